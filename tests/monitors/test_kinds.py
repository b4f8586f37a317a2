"""A kind that the package has never heard of, beside a real SCPI generator."""

import csv
import io
import math
import re
import shutil
import socketserver
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pytest import approx

import analyser
from analyser import monitors
from analyser.core.operator import Operator
from analyser.jobs.measure.host import open_hosting
from analyser.jobs.measure.meters import meters_from_plan
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter
from analyser.web.bench_page import controller_page
from tests.support import shows

ALLOWED_MA = 2.0
ONE_MA_DBM = {1e6: 10.0, 10e6: -12.0}  # the level at which the current has risen by 1 mA
THRESHOLD = 135 + ONE_MA_DBM[10e6] + 10 * math.log10(ALLOWED_MA)  # it rises with the RF's power
PLAN = """
[device]
name = "Sample"
kind = "tv-receiver"
[test]
limit = "voltage-power"
frequencies_mhz = [1, 10]
dwell_s = 0.1
settle_s = 0
[generator]
resource = "{generator}"
max_level_dbm = 0
[coupling]
level_at_0_dbm = 135
[supply]
source = "TCPIP::127.0.0.1::{port}::SOCKET"
allowed_ma = {allowed_ma}
delay_s = 0
"""


@pytest.fixture
def plan(virtual_rehearsal, tmp_path, monkeypatch):
    (folder := tmp_path / "monitors").mkdir()
    shutil.copy(Path(__file__).with_name("supply.py"), folder)
    monkeypatch.setattr(monitors, "__path__", [*monitors.__path__, str(folder)])

    class Multimeter(socketserver.StreamRequestHandler):
        def handle(self):
            for _ in self.rfile:
                on, hz, dbm = map(
                    float, virtual_rehearsal.instrument.answer("OUTP?;FREQ?;POW?").split(";")
                )
                rise_ma = 10 ** ((dbm - ONE_MA_DBM[hz]) / 10) if on else 0
                self.wfile.write(f"{(300 + rise_ma) / 1000}\n".encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Multimeter) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        values = {"generator": virtual_rehearsal.resource, "port": server.server_address[1]}
        (tmp_path / "plan.toml").write_text(PLAN.format(allowed_ma=ALLOWED_MA, **values), "utf-8")
        yield tmp_path / "plan.toml"
        server.shutdown()


def test_its_threshold_shows_in_the_run_file_json_csv_and_html(cli, plan, path, monkeypatch):
    ran = cli("run", plan, "--out", path)
    assert (ran.status, "Supply current" in ran.out, f"{THRESHOLD:.1f}" in ran.out) == (
        1,
        True,
        True,
    )
    immune, weak = analyser.read_run(path).points
    assert (immune.verdict, weak.findings["supply"].threshold) == (
        "pass",
        approx(THRESHOLD, abs=0.02),
    )

    point = cli("report", path, "--json").data["points"][1]
    assert point["supply_threshold"] == point["supply"]["threshold"] == approx(THRESHOLD, abs=0.02)
    assert (point["audio"], point["picture_threshold"]) == (None, None)
    _, row = csv.DictReader(io.StringIO(cli("report", path, "--format", "csv").out))
    assert float(row["supply_threshold"]) == approx(THRESHOLD, abs=0.02)

    for _ in ("with its file", "without it, as on a colleague's computer"):
        page = cli("report", path, "--format", "html").out
        for part in (">Supply current\n", f">{THRESHOLD:.1f}</td>", "clean_ma = 300", "supply.png"):
            assert part in page
        monkeypatch.undo()


def test_it_runs_beside_a_released_kind(plan, path, virtual_rehearsal):
    picture = f'[picture]\nsource = "{virtual_rehearsal.url}"\ndelay_s = 0.3\n'
    text = plan.read_text("utf-8").replace("[1, 10]", '[10]\nsearch = "never"')
    plan.write_text(text + picture, "utf-8")
    (point,) = analyser.run_plan(plan, path).points
    assert {name: each.verdict for name, each in point.findings.items()} == {
        "picture": "pass",
        "supply": "fail",
    }


def test_the_voltmeter_and_the_latency_trials_use_it(cli, plan, virtual_rehearsal):
    meters = meters_from_plan(plan)
    with open_hosting(meters, Operator()) as hosting:
        session = Session(Voltmeter(hosting))
        assert session.answer("MEAS:VERD?;:REF:CLE;:MEAS:VERD?") == "9.91E37;0"
        virtual_rehearsal.instrument.answer(f"FREQ 10e6;POW {THRESHOLD - 134};OUTP ON")
        assert session.answer("MEAS:VERD?") == "1"
    options = ("--mhz", 10, "--over-db", 2, "--trials", 2, "--plot", plan.with_suffix(".png"))
    seen = cli("latency", plan, *options, "--json").data
    assert seen["supply_threshold"] == approx(THRESHOLD, abs=0.1)
    assert [(row["channel"], row["misses"]) for row in seen["levels"]] == [("supply", 0)]


@pytest.mark.realtime
def test_the_page_shows_it(plan, page):
    with controller_page(plan, {}, plan.parent, ("127.0.0.1", 0), "en", Operator()) as url:
        page.goto(url)
        expect(page.locator("#supply-input")).to_have_value(re.compile("TCPIP"))
        page.click("#clean")
        expect(page.locator("#supply-verdict")).to_have_text("pass")
        page.click("#steps [value=review]")
        page.click("#start")
        expect(page.locator("#live-run .badge")).to_have_text("fail")
        expect(page.locator("#live-run .sweep")).to_contain_text("Supply current: threshold")


@pytest.mark.parametrize(
    ("old", "new", "code", "name"),
    [
        ("allowed_ma", "alowed_ma", "cure.did-you-mean", "allowed_ma"),
        (r'resource = ".*"', 'resource = "simulator"', "monitor.not-simulated", "supply"),
    ],
)
def test_its_table_is_checked_like_any_other(cli, plan, path, old, new, code, name):
    plan.write_text(re.sub(old, new, plan.read_text("utf-8")), "utf-8")
    refused = cli("run", plan, "--out", path)
    assert (refused.status, shows(refused.err, code, name=name), path.exists()) == (2, True, False)
