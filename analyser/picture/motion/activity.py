"""What can be asked of an area that never repeats: that it keeps changing, and keeps a picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.response import TO_YCC
from analyser.picture.screen.background import Background
from analyser.picture.screen.grid import shrink
from analyser.picture.thresholds import ACTIVITY, MOTION

_COARSE_CELLS = 4
"""A scene's look is taken from means of so many cells to a side, in which snow is plain grey."""
_CHROMA = TO_YCC[1:].T.astype(np.float32)


class ChangeCounter:
    """Counts the cells of an area that differ from one frame, beyond noise, shake and exposure."""

    def __init__(self, cells: Array, area: Array) -> None:
        self._background = Background(cells, area)
        self._level = cv2.mean(cells)[1] + 1

    def count(self, cells: Array) -> int:
        """Count them in a later frame."""
        ratio = self._level / (cv2.mean(cells)[1] + 1)
        ratio = float(np.clip(ratio, 1 / ACTIVITY.max_drift_ratio, ACTIVITY.max_drift_ratio))
        changes_codes = self._background.change_codes(cv2.convertScaleAbs(cells, alpha=ratio))
        return int(np.count_nonzero(changes_codes > MOTION.noise_codes))


@dataclass(frozen=True, slots=True, kw_only=True)
class Activity:
    """How an area keeps changing in the baseline."""

    area: Array
    min_changed_cells: float
    max_still_s: float
    """If it stands for longer, it has frozen."""

    @staticmethod
    def learn(frames: Sequence[Array], times_s: Sequence[float], area: Array) -> "Activity | None":
        """Measure its changes and its pauses. None unless it changes all through these frames."""
        counts = np.array([ChangeCounter(a, area).count(b) for a, b in pairwise(frames)])
        plain_counts = counts[counts >= ACTIVITY.min_changed_cells]
        usual = float(np.median(plain_counts)) if len(plain_counts) else 0.0
        min_cells = max(ACTIVITY.min_changed_cells, ACTIVITY.usual_change_fraction * usual)
        changes_s = []
        counter = ChangeCounter(frames[0], area)
        for cells, time_s in zip(frames, times_s, strict=True):
            if counter.count(cells) >= min_cells:
                counter = ChangeCounter(cells, area)
                changes_s.append(time_s)
        pause_s = float(np.diff([times_s[0], *changes_s, times_s[-1]]).max())
        length_s = times_s[-1] - times_s[0]
        max_pause_s = min(ACTIVITY.max_pause_s, ACTIVITY.max_pause_fraction * length_s)
        if len(changes_s) < ACTIVITY.min_changes or pause_s > max_pause_s:
            return None
        max_still_s = ACTIVITY.pause_factor * pause_s + ACTIVITY.pause_margin_s
        return Activity(area=area, min_changed_cells=min_cells, max_still_s=max_still_s)


@dataclass(frozen=True, slots=True)
class Look:
    """How plain and how colourful an area is."""

    plain_fraction: float
    chroma_codes: float
    """The deviation of its colour differences, which a tint of the whole does not change."""

    @staticmethod
    def of(cells: Array, area: Array) -> "Look":
        """Measure the area in one frame."""
        coarse_area = shrink(area.view(np.uint8), _COARSE_CELLS) > 0
        colours = shrink(cells, _COARSE_CELLS)[coarse_area].astype(np.float32)
        distances_codes = np.abs(colours - np.median(colours, axis=0)).max(axis=1)
        plain_fraction = float(np.mean(distances_codes < ACTIVITY.plain_codes))
        return Look(plain_fraction, float(np.linalg.norm((colours @ _CHROMA).std(axis=0))))


@dataclass(frozen=True, slots=True)
class Scene:
    """A part of the screen, or all of it, whose picture never repeats."""

    activity: Activity
    min_chroma_codes: float
    """With less it has lost its colour. This is 0 if it has none to lose."""

    @staticmethod
    def learn(frames: Sequence[Array], times_s: Sequence[float], area: Array) -> "Scene | None":
        """Learn it from clean frames. None if it stands for long, or is all but blank."""
        activity = Activity.learn(frames, times_s, area)
        looks = [Look.of(each, area) for each in frames]
        if not activity or max(e.plain_fraction for e in looks) > ACTIVITY.max_plain_fraction:
            return None
        chroma_codes = min(each.chroma_codes for each in looks)
        if chroma_codes < ACTIVITY.min_chroma_codes:
            chroma_codes = 0.0
        return Scene(activity, ACTIVITY.lost_chroma_fraction * chroma_codes)

    def fault_in(self, cells: Array) -> str | None:
        """Give "no-picture" or "colour" if this frame has lost the one or the other."""
        look = Look.of(cells, self.activity.area)
        if look.plain_fraction > ACTIVITY.blank_fraction:
            return "no-picture"
        return "colour" if look.chroma_codes < self.min_chroma_codes else None
