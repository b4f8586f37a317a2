"""Manual mode, on a generator behind a real socket."""

import time

import pytest
from playwright.sync_api import expect

from analyser.core.messages import Message
from analyser.monitors.sound import SoundMonitor
from analyser.run.by_hand import HOLD_S
from analyser.simulator.bench import SimulatedSound
from analyser.simulator.eut import SimulatedEut
from analyser.simulator.rf import Cable
from tests.support import plan_for
from tests.web.serving import ask, desk

pytestmark = pytest.mark.realtime


def until(holds):
    deadline_s = time.monotonic() + 40
    while not holds():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def test_rf_follows_the_hand_and_goes_off_with_the_page(page, rehearsal, tmp_path, monkeypatch):
    def sound(_monitor, _name, clock):
        return SimulatedSound(SimulatedEut(), rehearsal.cable, Cable(clock), clock)

    def generator(query):
        return float(rehearsal.instrument.answer(query))

    monkeypatch.setattr(SoundMonitor, "open", sound)
    plan = plan_for(tmp_path, rehearsal.resource, rehearsal.url)
    text = plan.read_text(encoding="utf-8").partition("[audio]")[0].partition("[picture]")[0]
    plan.write_text(text + '[audio]\nsource = "0"\nreference_dbfs = -10\n', encoding="utf-8")
    with desk(tmp_path, plan) as url:
        page.goto(url)
        page.click("#check")
        expect(page.locator("#checked .fit")).to_contain_text("Generator")
        page.get_by_text("Manual mode", exact=True).click()
        page.click("#hand-begin")
        page.fill("#hand-mhz", "10.7")
        page.fill("#hand-level", "135.1")  # the ceiling of 0 dBm gives 135
        page.click("#hand-on")
        expect(page.locator("#alarm")).to_contain_text("to 135.0")
        assert not generator("OUTP?")

        page.fill("#hand-level", "130")
        page.click("#hand-on")
        expect(page.locator("#audio-verdict")).to_contain_text("fail")
        time.sleep(HOLD_S + 0.5)
        assert [generator(q) for q in ("OUTP?", "FREQ?", "POW?")] == [1, 10.7e6, -5]
        page.fill("#hand-level", "100")
        page.press("#hand-level", "Enter")
        expect(page.locator("#rf")).to_contain_text("100.0")
        expect(page.locator("#audio-verdict")).to_have_text("pass")

        # A higher level that was typed is not applied on the way to the button that switches off.
        levels_dbm, put = [], rehearsal.cable.set
        rehearsal.cable.set = lambda drive: (levels_dbm.append(drive.level_dbm), put(drive))
        place = page.locator("#hand-off").bounding_box()
        page.fill("#hand-level", "999")
        page.press("#hand-level", "Enter")
        expect(page.locator("#alarm")).to_be_visible()
        assert page.locator("#hand-off").bounding_box() == place
        page.fill("#hand-level", "134")
        page.click("#hand-off", delay=700)
        until(lambda: not generator("OUTP?"))
        assert max(levels_dbm) == -35
        page.fill("#hand-level", "100")
        page.click("#hand-on")
        until(lambda: generator("OUTP?"))
        page.goto("about:blank")
        until(lambda: not generator("OUTP?"))

        # A browser that hangs says no farewell, and no other page holds RF on for it.
        page.goto(url)
        setting = {"mhz": 1, "level": 100}
        assert ask(url, "/by-hand/set", setting | {"mhz": 151})[0] == 409
        offs = ask(url, "/state")[1]["desk"]["by_hand"]["offs"]
        for harmless in ({}, {"page": "late", "offs": offs - 1}):
            ask(url, "/by-hand/set", setting | harmless)
            assert not ask(url, "/state")[1]["desk"]["by_hand"]["on"]
        page.click("#hand-on")
        until(lambda: generator("OUTP?"))
        ask(url, "/by-hand/set", setting | {"page": "hung", "offs": offs})
        expect(page.locator("#messages")).to_contain_text(Message("by-hand.page-gone"))
        until(lambda: not generator("OUTP?"))
        page.wait_for_timeout(500)  # for the page to learn of that
        page.click("#hand-on")
        until(lambda: generator("OUTP?"))
        page.click("#stop")
        expect(page.locator("#hand-begin")).to_be_enabled()
        assert not generator("OUTP?")
