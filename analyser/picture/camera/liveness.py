"""Tells a live camera from a stalled one, by the noise that a live one always has.

A compressed still scene repeats most of its pixels, and sometimes whole frames. So the clean
frames say how little change, for how long, is normal.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.thresholds import LIVENESS

_STRIDE = 4
"""Frames are compared in only one of so many rows or columns, for speed."""


def frame_change(reduced: Array, before: Array) -> float:
    """Sum the absolute differences of two frames, in codes, over some of their rows."""
    return float(cv2.norm(reduced[::_STRIDE], before[::_STRIDE], cv2.NORM_L1))


@dataclass(frozen=True, slots=True, kw_only=True)
class Liveness:
    """How much the clean frames change, from one to the next."""

    min_same_fraction: float
    usual_same_fraction: float
    """How many of the pixels stay the same from one clean frame to the next."""
    max_repeat_change: float
    """A frame whose `frame_change` is no more than this is a repeat."""
    pause_s: float
    """The longest run of repeats among the clean frames."""

    @staticmethod
    def learn(
        reduced: list[Array], times_s: list[float], rectified: list[Array], judged: Array
    ) -> "Liveness":
        """Measure how much the clean frames change.

        Repeats are sought in the whole `reduced` frames. Unchanged pixels are counted in the
        `rectified` ones, where `judged`.
        """
        if len(reduced) < 2:
            return Liveness(
                min_same_fraction=1.0, usual_same_fraction=0.0, max_repeat_change=0.0, pause_s=0.0
            )
        changes = np.array([frame_change(*pair) for pair in pairwise(reduced)])
        quiet_change = float(np.percentile(changes, LIVENESS.quiet_percentile))
        value_count = reduced[0][::_STRIDE].size
        quiet_change = min(quiet_change, LIVENESS.max_quiet_codes * value_count)
        max_repeat_change = LIVENESS.repeat_fraction * quiet_change
        new_s = [times_s[0], *np.array(times_s[1:])[changes > max_repeat_change], times_s[-1]]
        pause_s = float(np.diff(new_s).max() - np.median(np.diff(times_s)))
        same_fractions = _same_fractions(rectified, judged)
        # A screen that is slower than the camera doubles frames, harmlessly.
        of_changed = same_fractions[changes > 0]
        return Liveness(
            min_same_fraction=float(same_fractions.min()),
            usual_same_fraction=float(np.median(of_changed)) if len(of_changed) else 1.0,
            max_repeat_change=max_repeat_change,
            pause_s=max(pause_s, 0.0),
        )

    @property
    def stall_s(self) -> float:
        """How long frames may repeat before the camera counts as stalled."""
        return max(LIVENESS.min_stall_s, LIVENESS.stall_pauses * self.pause_s)


def _same_fractions(rectified: list[Array], judged: Array) -> Array:
    """Give the fraction of judged values that stay the same, for each pair of neighbours."""
    sampled = np.s_[::_STRIDE, ::_STRIDE]
    where = judged[sampled]
    if not where.any():  # a moving line may sweep all of it
        where = np.ones_like(where)
    return np.array([(a[sampled] == b[sampled])[where].mean() for a, b in pairwise(rectified)])
