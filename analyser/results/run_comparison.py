"""Compares a run with an earlier one, as before and after a change to the EUT."""

from typing import NamedTuple

from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict


class PointPair(NamedTuple):
    """Two points, one from each run, with the same tuning, frequency and signal."""

    before: Point
    after: Point


def pairs_not_passed(run: Run, earlier: Run) -> list[PointPair]:
    """Return the points that both runs measured, and that failed or were invalid in either."""
    earlier_points = {_setting_of(point): point for point in earlier.points}
    pairs = []
    for after in run.points:
        before = earlier_points.get(_setting_of(after))
        if before and {before.verdict, after.verdict} & {Verdict.FAIL, Verdict.INVALID}:
            pairs.append(PointPair(before, after))
    return pairs


def _setting_of(point: Point) -> tuple[float | None, int, str]:
    """The key that matches a point between runs: its tuning (or None), frequency and signal."""
    return point.tuned_mhz, point.frequency_hz, point.signal
