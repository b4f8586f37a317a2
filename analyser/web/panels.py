"""What the page draws for one monitor: its verdict, and whatever its kind of signal allows."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from analyser.audio.si.judgement import deciding_si_db
from analyser.calibration.audio_units import in_unit, level_text, usual_scale, usual_unit
from analyser.core.events import Captured
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import to_db
from analyser.core.verdict import Judgement
from analyser.monitors.base import Monitor
from analyser.monitors.picture import PictureMonitor
from analyser.monitors.sound import SoundMonitor
from analyser.report.sections import evidence

_STALE_S = 3.0
"""An input that has given nothing for this long shows no reading."""
_SI_HOLD_S = 0.5
"""A run begins a new judge at each exposure, which has no S/I for its first moments."""
_ALARM_HOLD_S = 0.5
"""An alarm is shown for this long after it ends, so that even the briefest can be seen."""
_SPECTRUM_S = 0.2
"""The spectrum and the level are of this much of the latest sound."""


class Panel:
    """Shows any monitor by its verdict and margin. A subclass adds a richer display."""

    display = "plain"
    """Tells the page how to draw it."""
    max_items = 2
    """How many of the input's latest items are kept."""

    def __init__(self, monitor: Any) -> None:
        self.monitor = monitor
        self.items: deque[Any] = deque(maxlen=self.max_items)
        self.judge: Any = None
        """The judge that the latest item went to, if any."""
        self.judgement: Judgement | None = None
        self._last_item_s = -math.inf
        self._last_alarm_s = -math.inf

    def take(self, captured: Captured) -> None:
        """Keep a block or frame that was just captured, and note any alarm of its judge."""
        now_s = time.monotonic()
        self.items.append(captured.item)
        self.judge = captured.judge
        self._last_item_s = now_s
        if getattr(captured.judge, "alarm_db", None) is not None:
            self._last_alarm_s = now_s

    def begin_exposure(self) -> None:
        """Forget the verdict and the alarm of the exposure before."""
        self.judgement = None
        self.judge = None
        self._last_alarm_s = -math.inf

    def heading(self) -> dict[str, str]:
        """Describe what the page needs to build the panel."""
        traits = self.monitor.traits
        return {
            "name": self.monitor.name,
            "look": self.display,
            "title": traits.title,
            "input_title": traits.input_title,
        }

    def reading(self, *, running: bool) -> dict[str, Any] | None:
        """Describe the latest result. `running` says whether a job has the input.

        It is None if nothing has come lately, so that an old reading never stands as a current one.
        """
        if time.monotonic() - self._last_item_s >= _STALE_S:
            return None
        judgement = self.judgement
        keys = ("verdict", "fault", "problems", "margin_db")
        reading = {key: getattr(judgement, key, None) for key in keys}
        reading["is_bound"] = bool(judgement and judgement.is_bound)
        has_recent_alarm = time.monotonic() < self._last_alarm_s + _ALARM_HOLD_S
        reading["alarm"] = has_recent_alarm and reading["verdict"] != "fail"
        return reading | self._details(judgement, running)

    def _details(self, judgement: Any, is_running: bool) -> dict[str, Any]:
        """Describe what only this kind of panel shows. `judgement` may be None."""
        return {}


class SoundPanel(Panel):
    """Adds the level, the spectrum and each channel's S/I."""

    display = "sound"
    max_items = 200
    """Enough of a card's shortest blocks for a spectrum."""
    _last_si: tuple[float, float | None] = (-math.inf, None)
    """When an S/I was last shown, and its value."""

    def _details(self, judgement: Any, is_running: bool) -> dict[str, Any]:
        """Describe the latest sound: its spectrum and level, and any S/I of each channel."""
        blocks = list(self.items.copy())
        channel = self._channel_to_show(judgement, blocks[-1])
        judged_channels = getattr(judgement, "channels", ()) if self.judge else ()
        samples = _latest_samples(blocks, channel)
        si_db = None
        if judged_channels:
            si_db = deciding_si_db(judgement)
        elif is_running and not judgement:
            si_db = self._steady_si_db()
        level_dbfs = to_db(2**0.5 * float(samples.std()))  # a full-scale sine is 0 dBFS
        calibration = self.monitor.calibration
        unit = usual_unit(calibration)
        scale = usual_scale(calibration)
        has_unit = unit != "dBFS" and math.isfinite(level_dbfs)
        return {
            "spectrum": evidence.spectrum_dbfs(samples, blocks[-1].rate_hz).round(1).tolist(),
            "level_dbfs": level_dbfs,
            "level": level_text(in_unit(level_dbfs, unit, calibration), unit) if has_unit else None,
            "scale_unit": scale.unit,
            "full_scale_db": scale.full_scale_db,
            "si_db": si_db,
            "criterion_db": getattr(judgement, "criterion_db", None) or self.monitor.criterion_db,
            "tone_on": self.monitor.mode == "continuity",
            "gain_db": getattr(self.judge, "latest_gain_db", None),
            "channel": channel,
            "channels": [_describe_channel(each) for each in judged_channels],
        }

    def _steady_si_db(self) -> float | None:
        """The S/I just now, or else the last one while a judge that has just begun has none."""
        now_s = time.monotonic()
        si_db = getattr(self.judge, "latest_si_db", None)
        if si_db is not None:
            self._last_si = (now_s, si_db)
        shown_s, last_si_db = self._last_si
        return last_si_db if now_s < shown_s + _SI_HOLD_S else None

    def _channel_to_show(self, judgement: Any, block: AudioBlock) -> int:
        """Choose the channel that is set, or else the one that decided, or else the loudest."""
        if channel := self.monitor.settings.channel:
            return channel
        if channel := getattr(judgement, "channel", None):
            return channel
        return int(np.nan_to_num(block.samples).std(axis=0).argmax()) + 1


def _latest_samples(blocks: list[AudioBlock], channel: int) -> Array:
    """Join the latest blocks of one channel, which is counted from 1."""
    column = min(channel, blocks[-1].samples.shape[1]) - 1
    latest = [block for block in blocks if block.time_s > blocks[-1].time_s - _SPECTRUM_S]
    return np.nan_to_num(np.concatenate([block.samples[:, column] for block in latest]))


def _describe_channel(judgement: Any) -> dict[str, Any]:
    return {
        "channel": judgement.channel,
        "verdict": judgement.verdict,
        "is_bound": judgement.is_bound,
        "si_db": deciding_si_db(judgement),
    }


class PicturePanel(Panel):
    """Adds the camera's view, the screen's outline, the visibility in JND and its heat map."""

    display = "picture"

    def _details(self, judgement: Any, is_running: bool) -> dict[str, Any]:
        """Describe the latest frame: its size, the screen's corners, and any reading in JND."""
        if judgement:
            jnd = getattr(judgement, "jnd", None)
        else:
            jnd = getattr(self.judge, "latest_jnd", None)
        height, width = self.items[-1].pixels.shape[:2]
        return {
            "size": (width, height),
            "corners": self._corners_in_job(judgement) if is_running else self.monitor.outline,
            "jnd": jnd if self.judge else None,
            "floor_jnd": getattr(judgement, "floor_jnd", None),
        }

    def _corners_in_job(self, judgement: Any) -> Any:
        """Return the screen's corners as last judged, or else as they were in the baseline."""
        return getattr(judgement, "corners", None) or self.monitor.learnt.facts.get("corners")

    def frame(self) -> Array | None:
        """Return the latest frame's pixels, if one has come."""
        return self.items[-1].pixels if self.items else None

    def heat_map(self) -> Array | None:
        """Return the judge's map of visibility over the screen, if it has one."""
        judge = self.judge
        if not hasattr(judge, "evidence"):
            return None
        picture_evidence = judge.evidence()
        return None if picture_evidence is None else picture_evidence.heat


def panel_for(monitor: Monitor) -> Panel:
    """Make the richest panel that there is for this kind of monitor."""
    if isinstance(monitor, SoundMonitor):
        return SoundPanel(monitor)
    if isinstance(monitor, PictureMonitor):
        return PicturePanel(monitor)
    return Panel(monitor)
