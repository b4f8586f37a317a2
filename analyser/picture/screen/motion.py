"""A moving element in the clean picture. Its motion is no fault, and its stopping is a freeze."""

from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.screen.grid import shrink

_CELL = 4
_CHANGE_CODES = 45
_LARGEST_SHARE = 0.4


@dataclass(frozen=True, slots=True)
class Motion:
    region: Array
    """Where the element may be, which is not judged."""
    pause_s: float
    """Standing still for longer than this is a freeze."""

    def moved(self, codes: Array, before: Array) -> bool:
        return bool(
            (_changes(codes, before) & (shrink(self.region * np.uint8(1), _CELL) > 0)).any()
        )


def _changes(codes: Array, before: Array) -> Array:
    """A shake changes thin lines along the edges, and they vanish in a cell's average."""
    now, then = (cv2.blur(shrink(each, _CELL), (2, 2)) for each in (codes, before))
    return cv2.absdiff(now, then).max(axis=2) > _CHANGE_CODES


def find_motion(views: list[Array], times_s: list[float]) -> Motion | None:
    """Raises BenchError if the picture changes in any way other than one small moving element."""
    swept = np.any([_changes(view, views[0]) for view in views], axis=0)
    if swept.sum() < 3:
        return None
    region = _track(swept)
    moves_s, last = [times_s[0]], views[0]
    for view, time_s in zip(views, times_s, strict=True):
        if _changes(view, last).any():
            moves_s.append(time_s)
            last = view
    longest_s = float(np.diff([*moves_s, times_s[-1]]).max())
    if region.mean() > _LARGEST_SHARE or longest_s > 0.5 * (times_s[-1] - times_s[0]):
        raise BenchError.of("picture.reference-changes")
    size = views[0].shape[1::-1]
    whole = cv2.resize(region.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST)
    return Motion(whole > 0, max(0.3, 2.5 * longest_s))


def _track(swept: Array) -> Array:
    """A short reference shows only a part of the element's path, so a straight one is extended."""
    left, top, width, height = cv2.boundingRect(swept.astype(np.uint8))
    margin = 2 + len(swept) // 40
    rows = slice(max(top - margin, 0), top + height + margin)
    columns = slice(max(left - margin, 0), left + width + margin)
    region = np.zeros_like(swept)
    if width > 1.2 * height:
        region[rows] = True
    elif height > 1.2 * width:
        region[:, columns] = True
    else:
        region[rows, columns] = True
    return region
