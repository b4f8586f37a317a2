"""Chooses frequencies that close in on the worst dips of a sweep."""

import math
from collections.abc import Mapping, Sequence

from analyser.core.results import Point

ROUNDS = 3
"""Each halves the distance to the neighbours, so a dip is placed to an eighth of a step."""
_CLOSEST = 1.0003
"""Frequencies within this ratio are not split further."""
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
    dips = []
    for index, depth in enumerate(depths):
        before = max(index - 1, 0)
        after = min(index + 1, len(points) - 1)
        has_fallen = index == 0 or depth < depths[before]
        if depth < math.inf and has_fallen and depth <= depths[after]:
            dips.append((depth, points[before].frequency_hz, points[after].frequency_hz))
    return [(low_hz, high_hz) for _, low_hz, high_hz in sorted(dips)[:count]]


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
