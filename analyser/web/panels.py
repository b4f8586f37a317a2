"""What the page draws for one monitor: its verdict, and whatever its kind of signal allows."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from analyser.audio.si.judgement import deciding_si_db
from analyser.core.events import Captured
from analyser.core.signals import Array
from analyser.core.units import to_db
from analyser.core.verdict import Judgement
from analyser.monitors.base import Monitor
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.report.sections import evidence

_STALE_S = 3.0
_ALARM_S = 0.5  # the briefest alarm is shown for long enough to be seen
_SPECTRUM_S = 0.2
_KEPT_BLOCKS = 200
"""Enough of a card's shortest blocks for a spectrum."""


class Panel:
    """Any monitor can be shown by its margin."""

    look = "plain"

    def __init__(self, monitor: Any) -> None:
        self.monitor = monitor
        self.items: deque[Any] = deque(
            maxlen=_KEPT_BLOCKS if isinstance(monitor, SoundMonitor) else 2
        )
        self.judge: Any = None
        self.judgement: Judgement | None = None
        self._seen_s = self._alarm_s = -math.inf

    def take(self, captured: Captured) -> None:
        self.items.append(captured.item)
        self.judge, self._seen_s = captured.judge, time.monotonic()
        if getattr(captured.judge, "alarm_db", None) is not None:
            self._alarm_s = self._seen_s

    def begin_probe(self) -> None:
        self.judgement, self.judge, self._alarm_s = None, None, -math.inf

    def heading(self) -> dict[str, str]:
        traits = self.monitor.traits
        titles = {"title": traits.title, "input_title": traits.input_title}
        return {"name": self.monitor.name, "look": self.look} | titles

    def reading(self, *, running: bool) -> dict[str, Any] | None:
        """None if nothing has come lately, so that an old reading never stands as a current one."""
        if time.monotonic() - self._seen_s >= _STALE_S:
            return None
        keys = ("verdict", "fault", "problems", "margin_db")
        found = {key: getattr(self.judgement, key, None) for key in keys}
        bound = bool(self.judgement and self.judgement.is_bound)
        alarm = time.monotonic() < self._alarm_s + _ALARM_S and found["verdict"] != "fail"
        return found | {"is_bound": bound, "alarm": alarm} | self._details(self.judgement, running)

    def _details(self, last: Any, running: bool) -> dict[str, Any]:
        return {}


class SoundPanel(Panel):
    look = "sound"

    def _details(self, last: Any, running: bool) -> dict[str, Any]:
        blocks = list(self.items.copy())
        loudest = int(np.nan_to_num(blocks[-1].samples).std(axis=0).argmax()) + 1
        channel = self.monitor.settings.channel or getattr(last, "channel", None) or loudest
        column = min(channel, blocks[-1].samples.shape[1]) - 1
        judged = getattr(last, "channels", ()) if self.judge else ()
        blocks = [block for block in blocks if block.time_s > blocks[-1].time_s - _SPECTRUM_S]
        samples = np.nan_to_num(np.concatenate([block.samples[:, column] for block in blocks]))
        latest_db = getattr(self.judge, "latest_si_db", None) if running and not last else None
        return {
            "spectrum": evidence.spectrum_dbfs(samples, blocks[-1].rate_hz).round(1).tolist(),
            "level_dbfs": to_db(2**0.5 * float(samples.std())),
            "si_db": deciding_si_db(last) if judged else latest_db,
            "criterion_db": getattr(last, "criterion_db", None) or self.monitor.criterion_db,
            "tone_on": self.monitor.mode == "continuity",
            "channel": channel,
            "channels": [
                {key: getattr(each, key) for key in ("channel", "verdict", "is_bound")}
                | {"si_db": deciding_si_db(each)}
                for each in judged
            ],
        }


class PicturePanel(Panel):
    look = "picture"

    def _details(self, last: Any, running: bool) -> dict[str, Any]:
        jnd = getattr(last, "jnd", None) if last else getattr(self.judge, "latest_jnd", None)
        seen_at = getattr(last, "corners", None) or self.monitor.learnt.facts.get("corners")
        return {
            "size": self.items[-1].pixels.shape[1::-1],
            "corners": seen_at if running else self.monitor.outline,
            "jnd": jnd if self.judge else None,
            "floor_jnd": getattr(last, "floor_jnd", None),
        }

    def frame(self) -> Array | None:
        return self.items[-1].pixels if self.items else None

    def heat(self) -> Array | None:
        found = judge.evidence() if (judge := self.judge) else None
        return None if found is None else found.heat


def panel_for(monitor: Monitor) -> Panel:
    if isinstance(monitor, SoundMonitor):
        return SoundPanel(monitor)
    return PicturePanel(monitor) if isinstance(monitor, PictureMonitor) else Panel(monitor)
