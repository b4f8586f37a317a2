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
