"""The user's own regions of the camera's frame, such as a lamp or a clock, each with its check."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, Frame
from analyser.picture.motion.activity import Activity
from analyser.picture.screen.background import Background, colour_distance
from analyser.picture.screen.grid import shrink
from analyser.picture.thresholds import ACTIVITY

_CELL_PX = 2
_MIN_SIDE_PX = 8
"""A smaller region has too few cells to tell a change from noise. `picture.bad-region` says so."""


@dataclass(frozen=True, slots=True)
class Region:
    """A box of the frame that is judged by a check of its own. It need not lie on the screen."""

    name: str
    check: Literal["steady", "changing"]
    box: Sequence[float]
    """Left, top, right and bottom, in pixels."""

    def cells_of(self, pixels: Array) -> Array:
        """Cut the region out of a frame. Raises InputError if too little of it lies there."""
        left, right = sorted(max(round(each), 0) for each in self.box[::2])
        top, bottom = sorted(max(round(each), 0) for each in self.box[1::2])
        part = pixels[top:bottom, left:right]
        if min(part.shape[:2]) < _MIN_SIDE_PX:
            raise InputError.of("picture.bad-region", name=self.name)
        return shrink(part, _CELL_PX)


@dataclass(frozen=True, slots=True)
class SteadyRegion:
    """A region that must stay as it is in the baseline."""

    region: Region
    background: Background

    def has_changed(self, cells: Array) -> bool:
        """Whether it has clearly changed in this frame."""
        return bool(self.background.foreground(cells).sum() >= ACTIVITY.min_changed_cells)


@dataclass(frozen=True, slots=True)
class ChangingRegion:
    """A region that must go on changing as it does in the baseline."""

    region: Region
    activity: Activity


class RegionRecorder:
    """Keeps the regions of the clean frames that pass through it."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self._regions = regions
        self._cells: list[list[Array]] = [[] for _ in regions]
        self._times_s: list[float] = []

    def passing(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """Give each of these frames, once its regions have been kept."""
        for frame in frames:
            self._times_s.append(frame.time_s)
            for region, kept in zip(self._regions, self._cells, strict=True):
                kept.append(region.cells_of(frame.pixels))
            yield frame

    @property
    def wants_more(self) -> bool:
        """Whether a region that must keep changing has not been watched for long enough."""
        is_brief = self._times_s[-1] - self._times_s[0] < ACTIVITY.region_baseline_s
        return is_brief and any(each.check == "changing" for each in self._regions)

    def learn(self) -> list[SteadyRegion | ChangingRegion]:
        """Learn each region. Raises BenchError if one fails its own check with RF off."""
        return [self._learn(*each) for each in zip(self._regions, self._cells, strict=True)]

    def _learn(self, region: Region, frames: list[Array]) -> SteadyRegion | ChangingRegion:
        whole = np.ones(frames[0].shape[:2], bool)
        if region.check == "changing":
            if activity := Activity.learn(frames, self._times_s, whole):
                return ChangingRegion(region, activity)
            raise BenchError.of("picture.region-still", name=region.name)
        clean = np.median(frames, 0).astype(np.uint8)
        steady = SteadyRegion(region, Background(clean, whole))
        if any(map(steady.has_changed, frames)):
            raise BenchError.of("picture.region-changes", name=region.name)
        plain = np.full_like(clean, np.median(clean, (0, 1)))
        has_lamp = colour_distance(clean, plain).max() > ACTIVITY.lamp_codes
        if has_lamp and not steady.has_changed(plain):
            raise BenchError.of("picture.region-too-fine", name=region.name)
        return steady
