"""Tells a live camera from a stalled one, by the noise that a live one always has.

A compressed still scene repeats most of its pixels, and sometimes whole frames. So the clean
frames say how little change, for how long, is normal.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.signals import Array

_SHORTEST_STALL_S = 0.3


def restlessness(reduced: Array, before: Array) -> float:
    return float(cv2.norm(reduced[::4], before[::4], cv2.NORM_L1))


@dataclass(frozen=True, slots=True)
class Liveness:
    min_same_fraction: float
    usual_same_fraction: float
    """How many of the pixels stay the same from one clean frame to the next."""
    least: float
    """A frame that differs from the last by no more than this is a repeat."""
    pause_s: float
    """The longest run of repeats among the clean frames."""

    @staticmethod
    def learn(
        reduced: list[Array], times_s: list[float], views: list[Array], judged: Array
    ) -> "Liveness":
        if len(reduced) < 2:
            return Liveness(1.0, 0.0, 0.0, 0.0)
        steps = np.array([restlessness(*pair) for pair in pairwise(reduced)])
        least = 0.1 * float(np.percentile(steps, 10))
        fresh_s = [times_s[0], *np.array(times_s[1:])[steps > least], times_s[-1]]
        pause_s = max(float(np.diff(fresh_s).max() - np.median(np.diff(times_s))), 0.0)
        inner = judged[::4, ::4] | (not judged[::4, ::4].any())  # a line may sweep all of it
        same = np.array([(a[::4, ::4] == b[::4, ::4])[inner].mean() for a, b in pairwise(views)])
        changed = same[steps > 0]  # a screen slower than the camera doubles frames, harmlessly
        return Liveness(
            min_same_fraction=float(same.min()),
            usual_same_fraction=float(np.median(changed)) if len(changed) else 1.0,
            least=least,
            pause_s=pause_s,
        )

    @property
    def stall_s(self) -> float:
        return max(_SHORTEST_STALL_S, 4 * self.pause_s)
