"""A rough first position of the bars, from six patches of the right hues in the right order."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.signals import Array

_HUES_DEG = (60, 180, 120, 300, 0, 240)  # yellow to blue
_WORKING_WIDTH = 480
# From vivid to washed out. Glare adds white, which leaves the spread between the channels alone.
_SPREADS = (60, 35, 20, 10)


@dataclass(frozen=True, slots=True)
class _Patch:
    points: Array
    centre: Array
    area: int


def rough_homographies(image: Array) -> Iterator[Array]:
    scale = min(_WORKING_WIDTH / max(image.shape[:2]), 1.0)
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small.astype(np.float32), (0, 0), 0.8)
    hue_deg = cv2.cvtColor(small, cv2.COLOR_BGR2HSV)[..., 0]
    spread = small.max(axis=2) - small.min(axis=2)
    for least in _SPREADS:
        by_hue = [
            _patches((np.abs((hue_deg - hue + 180) % 360 - 180) < 30) & (spread > least))
            for hue in _HUES_DEG
        ]
        for first in by_hue[0]:
            if (chain := _chain(first, by_hue[1:])) and (found := _place(chain)) is not None:
                grow = np.array([[1, 0, 0.5 - scale / 2], [0, 1, 0.5 - scale / 2], [0, 0, scale]])
                yield grow @ found


def _patches(mask: Array) -> list[_Patch]:
    opened = cv2.morphologyEx(mask.astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    _, labels, stats, centres = cv2.connectedComponentsWithStats(opened, connectivity=4)
    largest = 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:6]
    return [
        _Patch(np.argwhere(labels == label)[:, ::-1], centres[label], int(area))
        for label in largest
        if (area := stats[label, cv2.CC_STAT_AREA]) >= 60
    ]


def _chain(first: _Patch, following: list[list[_Patch]]) -> list[_Patch] | None:
    chain = [first]
    for candidates in following:
        last = chain[-1]
        alike = [patch for patch in candidates if 1 / 3 < patch.area / last.area < 3]
        if not alike:
            return None
        chain.append(min(alike, key=lambda patch: float(np.hypot(*(patch.centre - last.centre)))))
    steps = np.diff([patch.centre for patch in chain], axis=0)
    along = steps @ steps.mean(axis=0) / max(float(np.sum(steps.mean(axis=0) ** 2)), 1e-9)
    return chain if ((along > 0.4) & (along < 1.9)).all() else None


def _place(chain: list[_Patch]) -> Array | None:
    right = chain[-1].centre - chain[0].centre
    ends = []
    for patch in chain:
        offsets = patch.points - patch.centre
        axis = np.linalg.eigh(offsets.T @ offsets)[1][:, 1]
        axis *= np.sign(right[0] * axis[1] - right[1] * axis[0])  # downwards in the picture
        ends += [patch.centre + end * axis for end in np.percentile(offsets @ axis, (0.5, 99.5))]
    ideal = [(-0.625 + 0.25 * bar, y) for bar in range(6) for y in (-1, 1)]
    # Glare can eat the end of a bar or two, so outliers are left out.
    tolerance_px = max(float(np.hypot(*right)) / 25, 2.0)
    return cv2.findHomography(np.array(ideal), np.array(ends), cv2.RANSAC, tolerance_px)[0]
