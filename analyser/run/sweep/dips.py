"""Chooses frequencies that close in on the worst dips of a sweep."""

import math
from collections.abc import Mapping, Sequence

from analyser.core.results import Point

ROUNDS = 3
_CLOSEST = 1.0003
Slopes = Mapping[str, float]
"""For each monitor, the margin usually lost for each dB of RF."""


def _headroom_db(point: Point, slopes: Slopes) -> float:
    """How far the threshold is over the limit, or else a guess from the margin at the limit."""
    if point.limit is None or point.verdict == "invalid":
        return math.inf
    found = []
    for name, finding in point.findings.items():
        if finding.threshold is not None:
            found.append(finding.threshold - point.limit)
        elif finding.margin_db is not None and not finding.margin_is_bound:
            found.append(finding.margin_db / slopes[name])
    return min(found, default=math.inf)


def worst_dips(points: Sequence[Point], slopes: Slopes, count: int) -> list[tuple[int, int]]:
    """For each of the deepest, the two planned frequencies between which it lies."""
    depths = [_headroom_db(point, slopes) for point in points]
    last = len(points) - 1
    around = [(max(i - 1, 0), i, min(i + 1, last)) for i in range(len(points))]
    dips = [
        (depths[i], points[low].frequency_hz, points[high].frequency_hz)
        for low, i, high in around
        if depths[i] < math.inf
        and (low == i or depths[i] < depths[low])
        and depths[i] <= depths[high]
    ]
    return [(low, high) for _, low, high in sorted(dips)[:count]]


def next_frequencies(
    points: Sequence[Point], slopes: Slopes, low_hz: int, high_hz: int
) -> list[int]:
    """Halfway from the lowest point so far to each of its neighbours."""
    inside = [point for point in points if low_hz <= point.frequency_hz <= high_hz]
    depths = [_headroom_db(point, slopes) for point in inside]
    best = depths.index(min(depths))
    middle_hz = inside[best].frequency_hz
    sides_hz = [inside[i].frequency_hz for i in (best - 1, best + 1) if 0 <= i < len(inside)]
    apart = [hz for hz in sides_hz if max(hz / middle_hz, middle_hz / hz) > _CLOSEST]
    return [round(math.sqrt(hz * middle_hz)) for hz in apart]
