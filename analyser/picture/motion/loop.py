"""Finds the period of a picture that repeats, and the phase of any frame in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.motion.damage import Damage, DamageFinder, Slack
from analyser.picture.thresholds import LOOP, MOTION

_MIN_PERIOD_FRAMES = 3


@dataclass(frozen=True, slots=True)
class Phase:
    """Where in the loop a frame lies, counted in the loop's frames."""

    best: int
    plausible: Array
    """For each of the loop's frames, whether this one may be it. A loop may pause, or turn back."""
    similar: Array
    """The same, more loosely. On its way back, a thing is filmed at slightly other places."""


class _Sampler:
    """Reads some of the cells that move, which is enough to tell frames apart."""

    def __init__(self, swept: Array) -> None:
        places = np.flatnonzero(swept)
        self._places = np.sort(np.random.default_rng(0).permutation(places)[: LOOP.sampled_cells])

    def of(self, cells: Array) -> Array:
        """Give one frame's samples, as a row."""
        return cells.reshape(-1, 3)[self._places].reshape(1, -1)


def _distances(samples: Array, others: Array) -> Array:
    """Sum how far one frame's samples are from those of each other frame, beyond the noise."""
    differences = cv2.absdiff(np.repeat(samples, len(others), axis=0), others)
    excess = np.maximum(differences, MOTION.noise_codes) - np.uint8(MOTION.noise_codes)
    return np.asarray(excess.sum(axis=1, dtype=np.int32), float)


class Loop:
    """One whole cycle of clean frames. The first follows the last."""

    def __init__(
        self, frames: Sequence[Array], interval_s: float, sampler: _Sampler, finder: DamageFinder
    ) -> None:
        """Keep the frames, and measure the loop's longest pause."""
        self.frames = frames
        self.interval_s = interval_s
        self.tolerance_factor = 1.0
        self.slack = Slack.WHOLE_THINGS
        self._sampler = sampler
        self._finder = finder
        self._samples = np.vstack([sampler.of(each) for each in frames])
        self.freeze_frames = max(math.ceil(LOOP.min_freeze_s / interval_s), 2)
        """Standing for so many frames longer than the loop does is a freeze."""
        longest_pause_frames = max(_run_around(self.phase_of(each)) for each in frames)
        self.shortest_freeze_s = (longest_pause_frames + self.freeze_frames) * interval_s
        """A picture that is held for this long is noticed at any phase."""

    @property
    def period_s(self) -> float:
        """How long the picture takes to repeat."""
        return len(self.frames) * self.interval_s

    @property
    def is_exact(self) -> bool:
        """Whether the baseline repeated code for code."""
        return self.slack is Slack.NONE

    def phase_of(self, cells: Array) -> Phase:
        """Find the loop's frames that are most like this one."""
        distances = _distances(self._sampler.of(cells), self._samples)
        limit = LOOP.alike_ratio * distances.min() + LOOP.alike_fraction * distances.max()
        loose_limit = max(limit, distances.min() + LOOP.similar_fraction * np.ptp(distances))
        return Phase(int(distances.argmin()), distances <= limit, distances <= loose_limit)

    def damage_in(self, cells: Array, phase: int, area: Array) -> Damage | None:
        """Compare an area of a frame with this phase of the loop. None if they agree."""
        reach = max(round(LOOP.picture_s / self.interval_s + 0.4), 1)
        steps = sorted({-reach, -math.ceil(reach / 2), math.ceil(reach / 2), reach})
        near = [self.frames[(phase + step) % len(self.frames)] for step in (0, *steps)]
        return self._finder.find(cells, near, area, self.tolerance_factor, slack=self.slack)


def phases_after(phases: Array, steps: range) -> Array:
    """Mark the phases that lie any of these steps after a marked one."""
    return np.asarray(np.any([np.roll(phases, step) for step in steps[: len(phases)]], axis=0))


def _run_around(phase: Phase) -> int:
    """Count the plausible frames in a row, from the best one on."""
    return int(np.append(np.roll(phase.plausible, -phase.best), False).argmin())


def find_loop(
    frames: Sequence[Array], interval_s: float, area: Array, swept: Array, finder: DamageFinder
) -> Loop | None:
    """Give the loop, if these frames go on long enough for it to begin again.

    `swept` marks the cells that clearly change, and `area` all that is to be compared.
    """
    sampler = _Sampler(swept)
    samples = np.vstack([sampler.of(each) for each in frames])
    for period in _likely_periods(samples, interval_s):
        loop = Loop(frames[:period], interval_s, sampler, finder)
        repeats = frames[period:]
        repeats = repeats[:: -math.ceil(len(repeats) / LOOP.max_checked_frames)]
        for factor in LOOP.tolerance_factors:
            loop.tolerance_factor = factor
            if not any(loop.damage_in(each, loop.phase_of(each).best, area) for each in repeats):
                loop.tolerance_factor = max(LOOP.tolerance_margin * factor, 1.0)
                if all(map(np.array_equal, frames, frames[period:])):
                    loop.slack = Slack.NONE
                return loop
    return None


def _likely_periods(samples: Array, interval_s: float) -> list[int]:
    """Give the shortest lags after which the first movement comes again, and the best of all.

    One part of a loop, such as a spinner, may come round several times before the whole does.
    """
    from_first = _distances(samples[:1], samples)
    start = max(int(np.argmax(from_first > LOOP.moved_fraction * from_first.max())) - 1, 0)
    overlap = max(round(LOOP.overlap_s / interval_s), LOOP.min_overlap_frames)
    lag_count = len(samples) - start - overlap + 1
    if lag_count <= _MIN_PERIOD_FRAMES:
        return []
    errors = np.sum(
        [
            _distances(samples[first : first + 1], samples[first : first + lag_count])
            for first in range(start, start + overlap)
        ],
        axis=0,
    )
    has_returned = errors < LOOP.max_return_fraction * np.maximum.accumulate(errors)
    after_last = LOOP.max_last_lag_fraction * errors[-2]  # the true period may lie beyond it
    is_least = (errors < np.roll(errors, 1)) & (errors <= np.append(errors[1:], after_last))
    lags = [e for e in np.flatnonzero(has_returned & is_least).tolist() if e >= _MIN_PERIOD_FRAMES]
    best = sorted(lags, key=lambda lag: errors[lag])[:1]
    return sorted({*lags[: LOOP.max_trials], *best})
