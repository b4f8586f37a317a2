"""How far a moving element has gone, against how far it should have.

A set that holds a picture falls behind, and one that leaves pictures out runs ahead. Neither the
screen's rate nor the camera's need be known, as long as the element keeps one speed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analyser.core.signals import Array

_SCREEN_RATES_HZ = (25, 30, 50, 60)
_PICTURE_S = 1 / _SCREEN_RATES_HZ[0]
_ON_A_PICTURE = 0.08  # how nearly each step must be a whole number of them
_UNSURE_CELLS = 0.3  # in the element's place
_SLOW, _STOPPED, _STRAIGHT = 0.8, 0.3, 0.9
_WINDOW_S, _LONGEST_REPEAT_S = 0.25, 0.6
_ALONE_S = 0.22  # 25 pictures on a panel of 60 Hz keep a beat of 0.2 s


@dataclass(frozen=True, slots=True)
class Slip:
    kind: str
    """After a "repeat" it goes on from where it stood. A "freeze" is a hold and then a "skip"."""
    start_s: float
    end_s: float
    frames: int


@dataclass(frozen=True, slots=True)
class Pace:
    speed: float
    """In cells a second."""
    interval_s: float
    picture_s: float
    """How long the screen shows each picture, as far as this camera can tell."""
    hold_s: float
    """The element falls no further behind than this by the camera's own timing."""
    longest_s: float
    """Of the steps in the clean frames."""

    @staticmethod
    def learn(places: Sequence[Array | None], interval_s: float) -> "Pace | None":
        """None unless the element was seen whole for long enough, and at one speed."""
        steps = np.array(
            [
                math.dist(one, other)
                for one, other in pairwise(places)
                if one is not None and other is not None
            ]
        )
        window = max(round(_WINDOW_S / interval_s), 2)
        if len(steps) < 2 * window:
            return None
        steps = steps[steps < 5 * np.percentile(steps, 80)]  # a sweep starts again with a leap
        if not steps.any():
            return None
        speed, picture_s = _in_pictures(steps, float(steps.mean()) / interval_s)
        shown_s = steps / speed
        late_s = np.convolve(interval_s - shown_s, np.ones(window), "valid")
        if np.abs(late_s).max() > 1.25 * picture_s + interval_s or speed * picture_s < 0.5:
            return None
        behind_s = worst_s = 0.0
        for each_s in shown_s:
            behind_s = behind_s + interval_s - each_s if each_s < _SLOW * interval_s else 0.0
            worst_s = max(worst_s, behind_s)
        # What a turn cost in the clean frames is allowed for at each turn, and not here.
        hold_s = 1.25 * max(picture_s, worst_s - interval_s) + _UNSURE_CELLS / speed
        return Pace(speed, interval_s, picture_s, hold_s, float(shown_s.max()))

    @property
    def step_s(self) -> float:
        """What a turn, or a frame that the camera drops unnoticed, may take."""
        return max(self.picture_s, self.interval_s)


def _in_pictures(steps: Array, mean_speed: float) -> tuple[float, float]:
    """The speed, and the longest picture of which nearly every step is a whole number."""
    speeds = mean_speed * np.linspace(0.97, 1.15, 19)  # turns take something from the mean
    for rate_hz in _SCREEN_RATES_HZ:
        pictures = rate_hz * steps[steps > 0.1 * steps.mean()] / speeds[:, None]
        misses = np.percentile(np.abs(pictures - pictures.round()), 75, axis=1)
        if misses.min() < _ON_A_PICTURE:
            return float(speeds[misses.argmin()]), 1 / rate_hz
    return mean_speed, _PICTURE_S


class Loner:
    """Holds a slip of one frame back until it has proved to be alone.

    A screen with an uneven beat makes those too, but again and again.
    """

    def __init__(self) -> None:
        self.waiting: Slip | None = None
        self._quiet_from_s: float | None = None

    def offer(self, slip: Slip | None, time_s: float) -> None:
        """None is something of the kind, that cannot count itself."""
        alone = self._quiet_from_s is not None and time_s > self._quiet_from_s
        self.waiting, self._quiet_from_s = slip if alone else None, time_s + 3 * _ALONE_S

    def due(self, time_s: float) -> Slip | None:
        if self._quiet_from_s is None:
            self._quiet_from_s = time_s + _ALONE_S
        if not self.waiting or time_s < self.waiting.end_s + _ALONE_S:
            return None
        slip, self.waiting = self.waiting, None
        return slip


class Timekeeper:
    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._place: Array | None = None
        self._heading: Array | None = None
        self._time_s = self._moved_s = self._behind_s = self._owed_s = 0.0
        self._slow_steps: list[float] = []
        self._missed = False
        self._lost = Loner()

    @property
    def holding(self) -> bool:
        return self._behind_s > self._pace.hold_s or self._lost.waiting is not None

    def add(self, place: Array | None, time_s: float) -> Slip | None:
        """For each new frame. `place` is None unless the whole element is in view."""
        return self._step(place, time_s) or self._lost.due(time_s)

    def _step(self, place: Array | None, time_s: float) -> Slip | None:
        pace, before, took_s = self._pace, self._place, time_s - self._time_s
        bridged, self._missed = self._missed, place is None
        if place is None and not bridged:  # a long exposure smears a jump out of recognition
            return None
        self._place, self._time_s = place, time_s
        if place is None or before is None:
            self._heading, self._behind_s, self._slow_steps = None, 0.0, []
            self._moved_s = time_s
            return None
        shown_s = math.dist(place, before) / pace.speed
        # Frames come in bursts, so their times can excuse a long step but never accuse a short one.
        if shown_s < _SLOW * pace.interval_s:
            self._behind_s += pace.interval_s - shown_s
            self._slow_steps = [*self._slow_steps, shown_s / pace.interval_s][:2]
            return None
        heading = (place - before) / (shown_s * pace.speed)
        straight = self._heading is not None and float(heading @ self._heading) > _STRAIGHT
        ahead_s = shown_s - max(took_s, (1 + bridged) * pace.interval_s)
        slip = self._slip(ahead_s, time_s, straight=straight)
        self._owed_s = max(self._behind_s - max(ahead_s, 0.0), 0.0)
        self._heading, self._moved_s, self._behind_s, self._slow_steps = heading, time_s, 0.0, []
        return slip

    def _slip(self, ahead_s: float, time_s: float, *, straight: bool) -> Slip | None:
        pace, behind_s = self._pace, self._behind_s
        stopped = min(self._slow_steps, default=1.0) < _STOPPED  # a pendulum slows by degrees
        shown_s = ahead_s + pace.interval_s
        if stopped and behind_s - (0.0 if straight else pace.step_s) > pace.hold_s:
            resumed = straight and shown_s < pace.step_s + pace.picture_s / 2
            # In longer, it may have gone there and back.
            kind = "repeat" if resumed and behind_s < _LONGEST_REPEAT_S else "freeze"
            return Slip(kind, self._moved_s, time_s, round(behind_s / pace.picture_s))
        if straight and ahead_s - behind_s - self._owed_s > 1.3 * max(pace.hold_s, pace.step_s):
            return Slip("skip", self._moved_s, time_s, round((ahead_s - behind_s) / pace.picture_s))
        least_s = min(behind_s, ahead_s, shown_s - pace.longest_s)
        if stopped and least_s > 0.7 * _PICTURE_S:  # a picture was lost, or a sweep began again
            lost = Slip("freeze", self._moved_s, time_s, 1) if shown_s < 3 * pace.step_s else None
            self._lost.offer(lost, time_s)
        return None
