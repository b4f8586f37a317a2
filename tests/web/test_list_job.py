"""One bench for all samples, and a list of tests that is run in order."""

import socket
import time
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
import tomlkit
from playwright.sync_api import expect

import analyser
from analyser.core.configuration import Configuration
from analyser.core.errors import BenchError, InputError
from analyser.core.events import RunEnded
from analyser.core.operator import Operator
from analyser.jobs.plans.tasks import tasks_of
from analyser.plan.bench import bench_in
from analyser.plan.particulars import particulars_in
from analyser.results.list_of_tests import list_of_tests
from analyser.web.folder import Folder
from analyser.web.page_state import PageState
from tests.results.test_list_of_tests import TV
from tests.support import shows
from tests.web.serving import ask, desk
from tests.web.test_file_routes import PLAN

BENCH = """
[generator]
resource = "simulator"
max_level_dbm = 0
[turntable]
resource = "simulator"
angle_deg = 10
[audio]
source = "simulator"
[[coupling]]
test = "cispr35-conducted"
port = "mains"
table = "cdn.csv"
max_level_dbm = 20
[[coupling]]
test = "cispr35-conducted"
port = "hdmi1"
level_at_0_dbm = 141
max_level_dbm = -5
[[coupling]]
test = "cispr35-conducted"
port = "other"
level_at_0_dbm = 142
[[coupling]]
test = "cispr35-radiated"
polarisation = "vertical"
stop_mhz = 1000
level_at_0_dbm = 143
[[coupling]]
test = "cispr35-radiated"
polarisation = "vertical"
start_mhz = 1800
level_at_0_dbm = 144
"""


@pytest.fixture(scope="module")
def tasks(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("lab"))
    (folder.base / "cdn.csv").write_text("MHz,dBuV emf\n0.1,140\n200,140", encoding="utf-8")
    folder.root = folder.new_sample_folder("A")
    sample = particulars_in(TV | {"device": {"name": "A", "kind": "monitor"}}, Path(), "")
    bench = bench_in(tomllib.loads(BENCH))
    return tasks_of(list_of_tests([], sample), bench, sample, folder.programme_from_bench)


def test_each_port_gets_its_own_coupling_and_no_higher_ceiling(tasks):
    found = {
        task.row.configuration.port: (
            task.programme.coupling.level_at_0_dbm(1e6),
            task.programme.plan.generator.max_level_dbm,
        )
        for task in tasks
        if task.row.configuration.test == "cispr35-conducted"
    }
    assert found == {"AC": (140, 0), "HDMI 1": (141, -5)}  # the antenna port has none


def test_only_the_turntable_turns_without_the_operator(tasks):
    field = [task for task in tasks if task.row.configuration.test == "cispr35-radiated"]
    assert {task.row.configuration.polarisation for task in field} == {"vertical"}
    assert [task.programme.plan.turntable.angle_deg for task in field] == [10, 190, 280, 100] * 4
    by_itself = [after for before, after in pairwise(tasks) if after.follows_by_itself(before)]
    assert by_itself == [task for task in field if task.row.configuration.face != "front"]


@pytest.mark.parametrize(
    "text", ["[test]\nport = 'AC'", "[device]\nname = 'A'", "[picture]\ncorners = []"]
)
def test_a_bench_holds_nothing_of_a_sample(text):
    with pytest.raises(InputError) as error:
        bench_in(tomllib.loads(BENCH + text))
    assert shows(error.value.message, "bench.key-of-sample")


def test_a_stop_between_two_runs_of_a_list_counts():
    state = PageState(Operator())
    state.is_running = True
    with state.as_one_job():
        state.notify(RunEnded("pass", ()))
        state.control(stopping=True)
        with pytest.raises(BenchError):
            state.between_probes()


def test_a_bench_with_a_made_up_coupling_is_refused_on_real_instruments(tmp_path):
    real = {"generator.resource": "TCPIP::127.0.0.1::9::SOCKET"}
    real |= {"audio.source": "USB", "picture.source": "0"}
    with desk(tmp_path) as url:
        errors = ask(url, "/form", {"file": "bench.toml", "values": real})[1]["errors"]
        assert shows(" ".join(errors.values()), "coupling.made-up")
        assert shows(ask(url, "/list", {})[1]["error"], "bench.not-described")


def test_a_strike_on_the_page_does_not_reach_a_port_that_is_listed_later(tmp_path):
    def save(values):
        assert ask(url, "/form", {"file": "sample.toml", "values": values})[1] == {"errors": {}}
        return [row["test"] for row in ask(url, "/list")[1]["rows"] if row["struck_for"]]

    with desk(tmp_path) as url:
        ask(url, "/strike", {"test": "burst-signal", "reason": "No signal port"})
        assert save({"scope.standard": "GB/T 9254.2"}) == ["burst-signal"]
        assert save({"ports.audio": "AV", "ports.other": "av"}) == []
        assert len(ask(url, "/list")[1]["rows"]) == 1 + 8 + 9


def test_a_plan_that_is_named_bench_stays_a_plan(tmp_path):
    (tmp_path / "bench.toml").write_text(PLAN, encoding="utf-8")
    with desk(tmp_path) as url:
        filled = {"file": "bench.toml", "values": {"test.dwell_s": "3"}}
        assert ask(url, "/form", filled)[1] == {"errors": {}}
        assert shows(ask(url, "/form?file=bench.toml&part=bench")[1]["error"], "bench.is-a-plan")


def test_no_prompt_comes_until_the_generator_has_confirmed_that_rf_is_off(tmp_path):
    with socket.socket() as closed, desk(tmp_path) as url:
        closed.bind(("127.0.0.1", 0))
        (tmp_path / "bench.toml").write_text(
            f'[generator]\nresource = "TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"\n'
            'max_level_dbm = 0\n[audio]\nsource = "USB"\n'
            '[[coupling]]\ntest = "cispr35-conducted"\nlevel_at_0_dbm = 140'
        )
        values = {"device.name": "A", "device.kind": "sound-bar", "scope.standard": "CISPR 35"}
        ask(url, "/form", {"file": "sample.toml", "values": values})
        assert ask(url, "/list", {})[0] == 200
        while not (state := ask(url, "/state")[1])["desk"]["free"]:
            assert state["prompt"] is None
            time.sleep(0.05)
        assert ask(url, "/state")[1]["rf"]["state"] == "doubt"


def describe_bench_and_sample(page, *, camera):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.click("#language")
    page.click("#bench-tab")
    page.fill("#bench-form [name='test.step_percent']", "1000")
    page.fill("#bench-form [name='picture.source']", "simulator" * camera)
    page.click("#bench-form summary")
    page.select_option("#bench-form [name='simulator.set']", "good")
    page.click("#save-bench")
    page.fill("#new-sample", "电视机 A")
    with page.expect_navigation():
        page.click("#make-sample")
    expect(page.get_by_label("当前样品")).to_have_value("电视机 A")
    page.get_by_label("样品类别").select_option("tv-receiver")
    page.get_by_label("标准", exact=True).select_option("GB/T 9254.2")
    page.get_by_label("数字接收或解码").check()
    page.get_by_label("工作模式，每行一个").fill("DTMB\nHDMI")
    for kind, name in (("mains", "交流电源"), ("antenna", "天线"), ("other", "HDMI 1")):
        page.fill(f"[name='ports.{kind}']", name)
    page.click("#update-list")
    expect(page.locator("#list-title")).to_contain_text("待测 42 项")


def work_through_list(page, url):
    """Do what the page asks until it has done. Give the prompts."""
    prompts = []
    page.click("#run-list-of-tests")
    expect(page.locator("#prompt")).to_be_visible()
    while not (state := ask(url, "/state")[1])["desk"]["free"]:
        if prompt := state["prompt"]:
            assert state["rf"]["state"] != "on"
            prompts.append(prompt["text"])
            ask(url, "/answer", {"number": prompt["number"], "yes": True})
        elif watch := state["watch"]:
            expect(page.locator("#stop")).to_have_text("结束监测")
            if watch["watched_s"] > 2.2:
                page.click("#stop")
                expect(page.locator("#watch")).to_be_hidden()
        time.sleep(0.1)
    return prompts


@pytest.mark.realtime
def test_two_samples_on_one_bench_from_an_empty_folder(page, tmp_path):
    first = tmp_path / "samples" / "电视机_A"
    struck = [{"mode": "HDMI"}, {"port": "天线"}, {"port": "HDMI 1"}]
    struck += [{"test": name} for name in ("cispr35-radiated", "burst-mains", "interruption")]
    struck += [{"test": name} for name in ("esd-air", "esd-planes", "esd-contact", "dip-long")]
    with desk(tmp_path) as url:
        page.goto(url)
        describe_bench_and_sample(page, camera=False)
        with (first / "sample.toml").open("a", encoding="utf-8") as file:
            file.write(
                "\n" + tomlkit.dumps({"struck": [each | {"reason": "无"} for each in struck]})
            )
        page.reload()
        expect(page.locator("#list-title")).to_contain_text("待测 3 项")
        page.locator("#list-rows tr", has_text="（短）").first.get_by_text("免测").click()
        page.keyboard.type("不适用\n")
        expect(page.locator("#list-title")).to_contain_text("待测 2 项")
        assert len(work_through_list(page, url)) == 3
        renamed = ask(url, "/form", {"file": "sample.toml", "values": {"device.name": "B"}})[1]
        assert shows(renamed["errors"]["device.name"], "page.name-has-results")

        files = {"files": ["cispr35-conducted-1.run", "surge-1.run"], "format": "html"}
        ask(url, "/form", {"file": "sample.toml", "values": {"customer.name": "Buyer of A"}})
        ask(url, "/form", {"file": "lab.toml", "values": {"laboratory.name": "Our lab"}})
        report = (first / ask(url, "/reports", files)[1]["file"]).read_text(encoding="utf-8")
        page.click("#steps [value=tests]")
        page.fill("#new-sample", "B")
        page.check("#copy-list")
        page.click("#make-sample")
        expect(page.locator("#list-title")).to_have_text("测试清单 · B · 待测 42 项，共 42 项")
        page.select_option("#sample-folder", first.name)
        expect(page.locator("#list-title")).to_contain_text("待测 1 项")  # the watch was short
        assert (first / ask(url, "/reports", files)[1]["file"]).read_text("utf-8") == report
    assert ("Buyer of A" in report, "Our lab" in report) == (True, True)
    assert [each.name for each in (tmp_path / "samples/B").iterdir()] == ["sample.toml"]
    assert "Buyer" not in (tmp_path / "samples/B/sample.toml").read_text(encoding="utf-8")
    results = analyser.read_run(first / "*.run", sample=first / "sample.toml")
    assert (results.verdict, results.not_done) == ("pass", [])
    assert results.tests[1].configuration == Configuration("surge", "交流电源", "DTMB")
