"""The first promise: a program written against a release keeps working."""

import json
import time
import urllib.request
from importlib import import_module
from operator import attrgetter

import pytest
import typer
from pytest import approx

from analyser.cli.app import app
from analyser.core.modulation import CARRIER, STANDARD_AM
from analyser.core.operator import Operator
from analyser.jobs.bench.opening import simulated_bench
from analyser.jobs.measure.host import Hosting
from analyser.jobs.measure.meters import Meters
from analyser.jobs.plans.loading import demo_programme
from analyser.monitors.kinds import monitors_for
from analyser.remote.session import Session
from analyser.remote.voltmeter import Voltmeter
from analyser.web.bench_page import controller_page
from tests.released.make import flags, parameters
from tests.released.releases import RELEASES

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
SCPI = """
    *IDN? *RST *CLS *OPC? *OPC *WAI SYSTem:ERRor? SYSTem:ERRor:NEXT? REFerence:AUDio
    REFerence:AUDio:LEVel_-10 REFerence:AUDio:LEVel? REFerence:BASeline REFerence:PICTure
    CONFigure:MODE_BAND CONFigure:MODE? CONFigure:CRITerion_26 CONFigure:CRITerion?
    CONFigure:DWELl_0.2 CONFigure:DWELl? CONFigure:SETTle_0 CONFigure:SETTle?
    MEASure:LEVel? MEASure:SI? MEASure:JND? MEASure:VERDict?
"""
STATE = "sound picture rf running paused prompt messages sweep points desk"
DESK = "inputs advice busy reference_dbfs has_baseline has_picture criterion_db can_run"
SOUND = "verdict fault problems spectrum level_dbfs si_db is_bound criterion_db"
PICTURE = "verdict fault problems size corners jnd floor_jnd"


def promised(release, name):
    return json.loads((release / name).read_text(encoding="utf-8")).items()


@each_release
def test_every_command_keeps_its_flags_and_its_arguments(release):
    now = flags(typer.main.get_command(app))
    for command, then in promised(release, "commands.json"):
        assert set(then) <= set(now[command]), command
        old, new = ([name for name in each if name[0] != "-"] for each in (then, now[command]))
        assert new[: len(old)] == old, command


@each_release
def test_every_python_name_takes_what_it_took(release):
    for name, then in promised(release, "python.json"):
        module, attribute = name.split(":")
        now = parameters(attrgetter(attribute)(import_module(module)))
        if name.startswith("analyser.audio:SoundJudge") and release.name == "c31f538":
            # With no mode stated, a failure in the band used to pass. None tells the two apart.
            now = [[*each[:2], "'selective'"] if each[0] == "mode" else each for each in now]
        by_place = [each for each in then if each[1] != "KEYWORD_ONLY"]
        assert now[: len(by_place)] == by_place, name
        assert all(each in now for each in then), name
        assert all(each in then or each[2] is not None for each in now) or not then, name


@pytest.mark.usefixtures("small_camera")
def test_every_scpi_command_is_obeyed():
    programme = demo_programme()
    bench = simulated_bench(programme, monitors_for(programme), Operator())
    session = Session(Voltmeter(Hosting(Meters(bench.monitors, bench.clock))))
    for command in SCPI.split():
        bench.wanted.apply(98e6, 0, STANDARD_AM if command == "REFerence:AUDio" else CARRIER)
        answer = session.answer(command.replace("_", " "))
        assert (answer is not None, answer != "9.91E37") == (command.endswith("?"), True), command
        assert session.answer("SYST:ERR?") == '0,"No error"', command


@pytest.mark.slow
@pytest.mark.usefixtures("small_camera")
def test_every_route_of_the_page_answers_as_it_did(tmp_path):
    def ask(route, body=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(url + route, data, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.read()

    def state_when(wanted):
        deadline_s = time.monotonic() + 120
        while not wanted(state := json.loads(ask("state?since=0"))):
            assert time.monotonic() < deadline_s, state
            time.sleep(0.1)
        return state

    with controller_page(None, {}, tmp_path, ("127.0.0.1", 0), "en", Operator()) as url:
        assert all(map(ask, ("", "index.html", "style.css", "app.js", "charts.js", "words.js")))
        for channel, names in json.loads(ask("choices")).items():
            ask("choose", {"channel": channel, "name": names[-1]})
        for route, body in (("reference", {}), ("corners", {"corners": None}), ("clean", {})):
            ask(route, body)
        state = state_when(lambda s: not s["desk"]["busy"] and (s["picture"] or {}).get("verdict"))
        parts = (state, state["desk"], state["sound"], state["picture"])
        for part, keys in zip(parts, (STATE, DESK, SOUND, PICTURE), strict=True):
            assert set(keys.split()) <= part.keys()
        assert state["desk"]["reference_dbfs"] == approx(-10, abs=0.02)
        assert ask("frame.jpg").startswith(b"\xff\xd8")
        assert ask("heat.jpg")[:2] in (b"", b"\xff\xd8")
        ask("start", {})
        state = state_when(lambda s: s["rf"]["state"] == "on")
        assert (state["rf"]["frequency_hz"], state["sweep"]["planned"]) == (500_000, 8)
        ask("answer", {"number": 1, "yes": True})
        ask("pause", {"paused": True})
        state_when(lambda s: s["paused"])
        ask("stop", {})
        state = state_when(lambda s: s["desk"]["can_run"] and not s["running"])
        assert (state["rf"]["state"], state["sweep"]["verdict"]) == ("off", "invalid")
        assert {"audio", "picture", "verdict", "frequency_hz"} <= state["points"][0].keys()
        assert "未完成" in ask("report?lang=zh").decode()
