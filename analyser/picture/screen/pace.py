"""Counts repeated and skipped pictures, from how far a moving element has gone.

An EUT that holds a picture falls behind, and one that leaves pictures out runs ahead. Neither the
screen's rate nor the camera's need be known, as long as the element keeps one speed.

A *picture* is what the screen shows, and a *frame* is what the camera takes. The element's step
from one frame to the next is given as its *travel*: the time that the step takes at that speed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analyser.core.signals import Array
from analyser.picture.screen.thresholds import PACE

_SCREEN_RATES_HZ = (25, 30, 50, 60)
_LONGEST_PICTURE_S = 1 / _SCREEN_RATES_HZ[0]


@dataclass(frozen=True, slots=True)
class FrameFault:
    """A time in which the screen did not show each picture in its turn."""

    kind: str
    """After a "repeat" it goes on from where it stood. A "freeze" is a hold and then a "skip"."""
    start_s: float
    end_s: float
    frames: int
    """How many pictures were repeated or left out."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Pace:
    """The steady speed of an element, and how unevenly a clean camera shows it."""

    cells_per_s: float
    interval_s: float
    """Between two frames of the camera."""
    picture_s: float
    """How long the screen shows each picture, as far as this camera can tell."""
    max_lag_s: float
    """The element falls no further behind than this by the camera's own timing."""
    max_travel_s: float
    """Of the longest step in the clean frames."""

    @staticmethod
    def learn(positions: Sequence[Array | None], interval_s: float) -> "Pace | None":
        """Learn the pace from the element's position in each clean frame.

        None unless the element was seen whole for long enough, and at one speed.
        """
        steps_cells = _step_lengths(positions)
        window_frames = max(round(PACE.window_s / interval_s), 2)
        if len(steps_cells) < 2 * window_frames:
            return None
        leap_cells = PACE.leap_steps * np.percentile(steps_cells, PACE.step_percentile)
        steps_cells = steps_cells[steps_cells < leap_cells]
        if not steps_cells.any():
            return None

        cells_per_s, picture_s = _fit_speed_and_picture(steps_cells, interval_s)
        travels_s = steps_cells / cells_per_s
        drifts_s = np.convolve(interval_s - travels_s, np.ones(window_frames), "valid")
        if np.abs(drifts_s).max() > PACE.max_drift_pictures * picture_s + interval_s:
            return None
        if cells_per_s * picture_s < PACE.min_cells_per_picture:
            return None

        # What a turn cost in the clean frames is allowed for at each turn, and not here.
        clean_lag_s = max(picture_s, _worst_lag_s(travels_s, interval_s) - interval_s)
        uncertainty_s = PACE.position_uncertainty_cells / cells_per_s
        return Pace(
            cells_per_s=cells_per_s,
            interval_s=interval_s,
            picture_s=picture_s,
            max_lag_s=PACE.hold_factor * clean_lag_s + uncertainty_s,
            max_travel_s=float(travels_s.max()),
        )

    @property
    def step_s(self) -> float:
        """The time that a turn, or a frame that the camera drops unnoticed, may take."""
        return max(self.picture_s, self.interval_s)


def _step_lengths(positions: Sequence[Array | None]) -> Array:
    """The distance in cells between each two successive positions that are both known."""
    lengths = []
    for before, after in pairwise(positions):
        if before is not None and after is not None:
            lengths.append(math.dist(before, after))
    return np.array(lengths)


def _fit_speed_and_picture(steps_cells: Array, interval_s: float) -> tuple[float, float]:
    """Find the speed, and the longest picture of which nearly every step is a whole number.

    If there is none, they are the mean speed and a picture at the lowest rate.
    """
    mean_speed = float(steps_cells.mean()) / interval_s
    speeds = mean_speed * np.linspace(PACE.min_speed_ratio, PACE.max_speed_ratio, PACE.speed_count)
    moving_cells = steps_cells[steps_cells > PACE.min_moving_step_fraction * steps_cells.mean()]
    for rate_hz in _SCREEN_RATES_HZ:
        pictures = rate_hz * moving_cells / speeds[:, None]
        errors = np.abs(pictures - pictures.round())
        error_by_speed = np.percentile(errors, PACE.rounding_percentile, axis=1)
        if error_by_speed.min() < PACE.max_rounding_pictures:
            return float(speeds[error_by_speed.argmin()]), 1 / rate_hz
    return mean_speed, _LONGEST_PICTURE_S


def _worst_lag_s(travels_s: Array, interval_s: float) -> float:
    """The furthest that the element fell behind in any one run of slow steps."""
    lag_s = 0.0
    worst_s = 0.0
    for travel_s in travels_s:
        if travel_s < PACE.slow_step_fraction * interval_s:
            lag_s = lag_s + interval_s - travel_s
        else:
            lag_s = 0.0
        worst_s = max(worst_s, lag_s)
    return worst_s


class IsolatedFaultFilter:
    """Holds a fault of one frame back until it has proved to be isolated.

    A screen with an uneven beat makes those too, but again and again.
    """

    def __init__(self) -> None:
        self.waiting: FrameFault | None = None
        """The fault that is being held back."""
        self._isolated_after_s: float | None = None

    def offer(self, slip: FrameFault | None, time_s: float) -> None:
        """Hold this fault back, unless another came just before it. Then both are dropped.

        None stands for something of the kind, which spoils the isolation but cannot count itself.
        """
        is_isolated = self._isolated_after_s is not None and time_s > self._isolated_after_s
        self.waiting = slip if is_isolated else None
        self._isolated_after_s = time_s + PACE.quiet_isolations * PACE.isolation_s

    def release_if_isolated(self, time_s: float) -> FrameFault | None:
        """Release the waiting fault once no other has followed it. Call this for every frame."""
        if self._isolated_after_s is None:
            self._isolated_after_s = time_s + PACE.isolation_s
        fault = self.waiting
        if fault is None or time_s < fault.end_s + PACE.isolation_s:
            return None
        self.waiting = None
        return fault


class PictureCounter:
    """Is given the element's position in each frame, and reports repeated and skipped pictures."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._position: Array | None = None
        self._position_time_s = 0.0
        self._was_missing = False
        self._lost_pictures = IsolatedFaultFilter()
        # The last step at full speed: its direction, its time, and the lag that it did not make up.
        self._heading: Array | None = None
        self._moved_s = 0.0
        self._carried_lag_s = 0.0
        # The slow steps since then: the time lost, and the first few as fractions of a full step.
        self._lag_s = 0.0
        self._first_slow_steps: list[float] = []

    @property
    def is_undecided(self) -> bool:
        """Whether a fault may be under way, which more frames would confirm."""
        return self._lag_s > self._pace.max_lag_s or self._lost_pictures.waiting is not None

    def add(self, place: Array | None, time_s: float) -> FrameFault | None:
        """Take in a new frame, and return any fault that it completes.

        `place` is None unless the whole element is in view.
        """
        fault = self._advance(place, time_s)
        if fault is not None:
            return fault
        return self._lost_pictures.release_if_isolated(time_s)

    def _advance(self, position: Array | None, time_s: float) -> FrameFault | None:
        """Measure the step to this position. A fault is judged once the element moves on."""
        pace = self._pace
        was_missing = self._was_missing
        self._was_missing = position is None
        if position is None and not was_missing:
            return None  # one frame is bridged: a long exposure smears a jump out of recognition
        previous = self._position
        elapsed_s = time_s - self._position_time_s
        self._position = position
        self._position_time_s = time_s
        if position is None or previous is None:
            self._restart(None, time_s)
            return None

        travel_s = math.dist(position, previous) / pace.cells_per_s
        # Frames come in bursts, so their times can excuse a long step but never accuse a short one.
        if travel_s < PACE.slow_step_fraction * pace.interval_s:
            self._lag_s += pace.interval_s - travel_s
            if len(self._first_slow_steps) < PACE.abrupt_stop_frames:
                self._first_slow_steps.append(travel_s / pace.interval_s)
            return None
        frames = 2 if was_missing else 1
        lead_s = travel_s - max(elapsed_s, frames * pace.interval_s)

        heading = (position - previous) / (travel_s * pace.cells_per_s)
        fault = self._classify(lead_s, time_s, is_straight=self._goes_straight(heading))
        self._carried_lag_s = max(self._lag_s - max(lead_s, 0.0), 0.0)
        self._restart(heading, time_s)
        return fault

    def _goes_straight(self, heading: Array) -> bool:
        return self._heading is not None and float(heading @ self._heading) > PACE.straight_cosine

    def _restart(self, heading: Array | None, time_s: float) -> None:
        """Count the lag from this frame on."""
        self._heading = heading
        self._moved_s = time_s
        self._lag_s = 0.0
        self._first_slow_steps = []

    def _classify(self, lead_s: float, time_s: float, *, is_straight: bool) -> FrameFault | None:
        """Name the fault, if any, in the lag so far and a step that is too long by `lead_s`."""
        pace = self._pace
        lag_s = self._lag_s
        has_stopped = min(self._first_slow_steps, default=1.0) < PACE.stopped_step_fraction
        travel_s = lead_s + pace.interval_s  # as if the frames had come evenly

        turn_s = 0.0 if is_straight else pace.step_s
        if has_stopped and lag_s - turn_s > pace.max_lag_s:
            has_resumed = is_straight and travel_s < pace.step_s + pace.picture_s / 2
            kind = "repeat" if has_resumed and lag_s < PACE.max_repeat_s else "freeze"
            return FrameFault(kind, self._moved_s, time_s, round(lag_s / pace.picture_s))

        gained_s = lead_s - lag_s
        max_gain_s = PACE.skip_factor * max(pace.max_lag_s, pace.step_s)
        if is_straight and gained_s - self._carried_lag_s > max_gain_s:
            return FrameFault("skip", self._moved_s, time_s, round(gained_s / pace.picture_s))

        stop_and_jump_s = min(lag_s, lead_s, travel_s - pace.max_travel_s)
        if has_stopped and stop_and_jump_s > PACE.lost_picture_fraction * _LONGEST_PICTURE_S:
            if travel_s < PACE.max_lost_picture_steps * pace.step_s:
                self._lost_pictures.offer(FrameFault("freeze", self._moved_s, time_s, 1), time_s)
            else:  # a sweep began again
                self._lost_pictures.offer(None, time_s)
        return None
