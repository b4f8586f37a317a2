"""Compares a run with an earlier one, as before and after a change to the EUT."""

from typing import NamedTuple

from analyser.core.results import Point, Run
from analyser.core.verdict import Verdict

SHOWN_DIGITS = 7
"""A report gives a frequency to so many digits, and people copy it from there into a plan."""
_NOT_PASSED = {Verdict.FAIL, Verdict.INVALID}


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
        if before and {before.verdict, after.verdict} & _NOT_PASSED:
            pairs.append(PointPair(before, after))
    return pairs


def not_repeated(run: Run, earlier: Run) -> list[Point]:
    """Return the earlier run's points that did not pass, and that this run has not measured."""
    measured = set(map(_setting_of, run.points))
    not_passed = [point for point in earlier.points if point.verdict in _NOT_PASSED]
    return [point for point in not_passed if _setting_of(point) not in measured]


def _setting_of(point: Point) -> tuple[float | None, str, str]:
    """The key that matches a point between runs: its tuning (or None), frequency and signal."""
    return point.tuned_mhz, f"{point.frequency_hz / 1e6:.{SHOWN_DIGITS}g}", point.signal
