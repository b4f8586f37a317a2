"""The page in headless Chromium, and its guards."""

import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from analyser.core.operator import Operator
from analyser.store.run_file import read_run
from analyser.web import server
from analyser.web.page_state import PageState
from tests.support import plan_for
from tests.web.serving import NAME, ask, live


@pytest.mark.realtime
def test_setting_up_on_the_simulator(page, tmp_path):
    with live(tmp_path) as url:
        page.goto(url)
        page.click("#steps [value=connect]")
        page.select_option("#audio-input", "simulator")
        page.select_option("#picture-input", "simulator")
        expect(page.locator("#si")).to_contain_text("dBFS")
        page.click("#reference")
        expect(page.locator("#taken")).to_contain_text("Reference -10.00 dBFS")
        page.click("#clean")
        for channel in ("audio", "picture"):
            expect(page.locator(f"#{channel}-verdict")).to_have_text("pass")

        handle, view = (
            page.locator(each).bounding_box() for each in ("[data-corner='0']", "#view")
        )
        page.mouse.move(handle["x"] + handle["width"] / 2, handle["y"] + handle["height"] / 2)
        page.mouse.down()
        page.mouse.move(view["x"] + view["width"] / 4, view["y"] + view["height"] / 4, steps=3)
        page.mouse.up()
        expect(page.locator("#taken")).to_contain_text("Working")
        second = page.locator("[data-corner='2']").bounding_box()
        x, y = second["x"] + second["width"] / 2, second["y"] + second["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x - 6, y - 6)
        page.mouse.up()
        page.click("#steps [value=review]")
        page.get_by_text("Run the demo on the simulator").click()
        expect(page.locator("#live-run .progress")).to_contain_text("1 of 8")
        page.click("#language")
        page.get_by_text("关断射频并停止").click()
        expect(page.locator("#live-run .badge")).to_have_text("无效")
    (sitting,) = read_run(tmp_path / "live-1.run").sittings
    assert sitting["picture"]["corners"][0] == pytest.approx([160, 120], abs=2)
    dragged = [(at - 6 - view[key]) * 640 / view["width"] for at, key in ((x, "x"), (y, "y"))]
    assert sitting["picture"]["corners"][2] == pytest.approx(dragged, abs=2)
    expect(page.locator("#alarm")).to_contain_text("连接已断开")


@pytest.mark.realtime
def test_a_pilot_is_set_up(page, tmp_path):
    with live(tmp_path) as url:
        page.goto(url)
        page.click("#steps [value=connect]")
        page.select_option("#audio-input", "simulator")
        page.fill("#pilot", "1000")
        page.press("#pilot", "Enter")
        expect(page.locator("#alarm")).to_contain_text("A pilot of 1000 Hz cannot be used")
        page.fill("#pilot", "6301")
        page.press("#pilot", "Enter")
        page.click("#reference")
        expect(page.locator("#taken")).to_contain_text("Reference -10.00 dBFS")
        page.click("#clean")
        expect(page.locator("#audio-verdict")).to_have_text("pass")
        expect(page.locator("#channels")).to_contain_text("Pilot 0.0 dB")


@pytest.mark.realtime
@pytest.mark.live
def test_a_failure_appears_and_stop_switches_rf_off(page, rehearsal, tmp_path):
    plan = plan_for(tmp_path, rehearsal.resource, rehearsal.url, audio=False)
    text = plan.read_text(encoding="utf-8").replace("Sample 1", NAME).replace("on-failure", "never")
    text = text.replace("[1, 10, 27]", "[27, 1]").replace("dwell_s = 0.5", "dwell_s = 60")
    plan.write_text(text + "delay_s = 0.3\n", encoding="utf-8")

    def rf_is_on():
        return rehearsal.instrument.answer("OUTP?") == "1"

    with live(tmp_path, plan) as url:
        page.goto(url)
        page.click("#steps [value=review]")
        page.click("#start")
        expect(page.locator("#live-run .title")).to_have_text(NAME)
        page.click("#pause")
        expect(page.locator("#pause")).to_have_text("Resume")
        assert not rf_is_on()
        page.click("#pause")
        expect(page.locator(".sweep .fail")).to_have_count(1)
        expect(page.locator("#rf")).to_contain_text("RF is ON · 1 MHz")
        assert rf_is_on()
        expect(page.locator("#picture-verdict")).to_have_text("judging")  # not the last probe's
        page.click("#pause")
        expect(page.locator("#pause")).to_have_text("Pausing…")
        page.click("#stop")
        expect(page.locator("#rf")).to_have_text("RF is off", timeout=5000)
        assert not rf_is_on()

        expect(page.locator("#carry-on")).to_be_enabled()
        rehearsal.instrument.answer("OUTP ON")  # the button works with no run in progress, too
        page.click("#stop")
        deadline_s = time.monotonic() + 10
        while rf_is_on():
            assert time.monotonic() < deadline_s
        page.goto(url + "report")
        expect(page.locator("header")).to_contain_text(NAME)


def test_the_operators_prompts_are_answered_on_the_page(page):
    board = PageState(Operator())
    with server.serving(board, None, "127.0.0.1", 0) as url, ThreadPoolExecutor() as pool:
        page.goto(url)
        for text, button, wanted in (("<i>Seen?</i>", "#no", False), ("Again?", "#yes", True)):
            answer = pool.submit(board.confirm, text)
            expect(page.locator("#question")).to_have_text(text)
            page.click(button)
            assert answer.result(10) is wanted


def status(url, method="GET", path="/state", **headers):
    return ask(url, path, method=method, **headers)[0]


def test_foreign_hosts_and_origins_are_refused():
    board = PageState(Operator())
    board.is_running = True
    with server.serving(board, None, "127.0.0.1", 0) as url:
        assert status(url) == status(url, Origin=url.rstrip("/")) == 200
        assert status(url, Host="example.test") == 403
        for origin in ("http://example.test", "http://127.0.0.1:1", "null"):
            assert status(url, "POST", "/stop", Origin=origin) == 403
        assert not board.is_stopping
        assert status(url, path="/..%2Fserver.py") == 404


def test_any_other_address_needs_its_token(monkeypatch):
    monkeypatch.setattr(server, "is_loopback", lambda listener: False)
    with server.serving(PageState(Operator()), None, "127.0.0.1", 0) as url:
        query = urlsplit(url).query
        assert status(url) == status(url, path="/state?token=%C3%A9") == 403
        assert status(url, path=f"/state?{query}") == 200
        assert status(url, Cookie=query.replace("token", "analyser")) == 200
