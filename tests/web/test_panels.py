from pytest import approx

from analyser.audio.checks.options import SoundOptions
from analyser.audio.si.every_channel import EveryChannel
from analyser.core.events import Captured
from analyser.core.signals import AudioBlock
from analyser.monitors.base import Conditions
from analyser.monitors.sound_ratio import RatioMonitor
from analyser.monitors.sound_settings import SoundSettings
from analyser.web.panels import panel_for
from tests.support import RATE, hiss, tone


def test_the_alarm_shows_before_the_verdict(monkeypatch):
    monkeypatch.setattr("analyser.web.panels.time.monotonic", lambda: 100.0)
    panel = panel_for(RatioMonitor(SoundSettings(source="card"), Conditions()))
    judge, shown = EveryChannel(RATE, -10, {}, 1, SoundOptions()), []
    for samples in (hiss(-70, 0.5), tone(-45, 0.005)):
        judge.feed(block := AudioBlock(samples[:, None], RATE, 0.0))
        panel.take(Captured("audio", block, judge))
        shown.append((panel.reading(running=True)["alarm"], judge.alarmed))
    assert shown == [(False, False), (True, False)]
    panel.begin_exposure()
    assert not panel.reading(running=True)["alarm"]


def test_the_ratio_does_not_blink_when_a_new_judge_begins(monkeypatch):
    panel = panel_for(RatioMonitor(SoundSettings(source="card"), Conditions()))
    shown = []
    for now_s, length_s in ((100.0, 0.5), (100.2, 0.01), (101.0, 0.01)):
        monkeypatch.setattr("analyser.web.panels.time.monotonic", lambda now_s=now_s: now_s)
        judge = EveryChannel(RATE, -10, {}, 1, SoundOptions())
        judge.feed(block := AudioBlock(tone(-55, length_s)[:, None], RATE, 0.0))
        panel.take(Captured("audio", block, judge))
        shown.append(panel.reading(running=True)["si_db"])
    assert shown == [approx(45, abs=0.1), approx(45, abs=0.1), None]
