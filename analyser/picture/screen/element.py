"""Learns and follows a moving element in the clean picture: a box, a line, a hand or a counter.

It is whatever differs most from the picture behind it, within a box of the size that the clean
frames showed. So its path need not be known, and only the place where it is now goes unjudged.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.screen.appearance import Appearance
from analyser.picture.screen.background import Background, learn_background
from analyser.picture.screen.grid import shrink
from analyser.picture.screen.pace import Pace
from analyser.picture.screen.thresholds import ELEMENT

CELL_PX = 2
"""The element is followed in cells, each this many pixels of the upright grid to a side."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ElementObservation:
    """The element in one frame."""

    zone: Array
    """The pixels of the grid that it covers, or has just left."""
    marks: Array
    """How plainly each cell of its box differs from the picture behind."""
    is_hidden: bool
    """The element is over its own colour, or off the screen."""
    foreign_cells: int
    """How many cells of its zone have neither its colour nor the picture's, nor a mixture."""
    is_broken: bool
    """The element is damaged, or has vanished where it could not hide."""
    is_intact: bool
    """The element has its whole area, with some to spare."""
    position: Array | None
    """Its middle, in cells across and down, if the whole of it is in view."""


class Element:
    """How the element looks and moves in the clean frames, which are given in cells.

    Raises BenchError if it moves too little, or too seldom, for a freeze to show.
    """

    def __init__(self, frames: Array, background: Background, interval_s: float) -> None:
        """Track the element through the clean frames, and learn its limits, step and pace."""
        self.background = background
        self.interval_s = interval_s
        """Between two frames of the camera."""
        self.appearance = Appearance(frames, background)

        # The rest is learnt by tracking it through the clean frames, at first with no limits.
        self.margins_cells = (ELEMENT.margin_cells, ELEMENT.margin_cells)
        """How far its zone goes beyond its box, down and across."""
        self.usual_strength = 0.0
        """The sum of its marks when it is in full view."""
        self.max_foreign_cells = math.inf
        self.is_blinking = False
        """The element comes and goes, which is then its way of moving."""
        observations = self._observe(frames)
        self._learn_limits(observations)

        steps = np.array(
            [step_size(one.marks, other.marks) for one, other in pairwise(observations)]
        )
        self.usual_step = float(np.percentile(steps, ELEMENT.step_percentile))
        """How far it moves in one frame, as `step_size` measures that."""
        pause_frames = _longest_pause_frames(steps, self.usual_step)
        self.freeze_frames = _freeze_frames(pause_frames, interval_s)
        """Standing still for this many frames more is a freeze."""
        if self.usual_step < ELEMENT.min_usual_step or pause_frames > len(frames) / 2:
            raise BenchError.of("picture.reference-changes")

        positions = [observation.position for observation in self._observe(frames)]
        self.pace = None if self.is_blinking else Pace.learn(positions, interval_s)
        """Its speed, if that is steady enough to count pictures by."""
        if self.pace:
            self.margins_cells = _margins_for_steps(positions)

    @property
    def shortest_freeze_s(self) -> float:
        """A picture that is held for this long is noticed, if the element is in view."""
        repeats = self.freeze_frames
        if self.pace:
            repeats = min(repeats, math.ceil(self.pace.max_lag_s / self.interval_s))
        return (repeats + 1) * self.interval_s

    def is_hidden(self, marks: Array) -> bool:
        """Whether these marks are too faint to be the element."""
        return bool(marks.sum() < ELEMENT.hidden_strength_fraction * self.usual_strength)

    def _observe(self, frames: Array) -> list[ElementObservation]:
        """Find the element in each frame alone, by what has been learnt so far."""
        return [ElementTracker(self).find(frame) for frame in frames]

    def _learn_limits(self, observations: list[ElementObservation]) -> None:
        """Learn the element's usual strength, its allowed foreign cells, and whether it blinks."""
        foreign_cells = max(each.foreign_cells for each in observations)
        self.max_foreign_cells = (
            ELEMENT.foreign_cells_factor * foreign_cells + ELEMENT.foreign_cells_margin
        )
        strengths = [each.marks.sum() for each in observations]
        self.usual_strength = float(np.percentile(strengths, ELEMENT.strength_percentile))
        is_hidden = np.array([self.is_hidden(each.marks) for each in observations])
        self.is_blinking = bool(
            np.count_nonzero(np.diff(is_hidden)) > ELEMENT.max_visibility_changes
        )


def _longest_pause_frames(steps: Array, usual_step: float) -> int:
    """The longest run of clean frames in which the element did not move."""
    has_moved = steps > ELEMENT.moved_step_fraction * usual_step
    moves = np.flatnonzero(np.concatenate(([True], has_moved, [True])))
    return int(np.diff(moves).max()) - 1


def _freeze_frames(pause_frames: int, interval_s: float) -> int:
    """How many still frames make a freeze, for an element that pauses by itself for so many."""
    by_time = int(np.ceil(ELEMENT.min_freeze_s / interval_s))
    by_pauses = pause_frames + 1 + pause_frames // ELEMENT.repeats_per_spare_frame
    return max(by_time, by_pauses, ELEMENT.min_freeze_frames)


def _margins_for_steps(positions: list[Array | None]) -> tuple[int, int]:
    """Margins, down and across, that hold one step.

    As the clocks drift, an exposure may come to span two of the element's positions.
    """
    steps = []
    for before, after in pairwise(positions):
        if before is not None and after is not None:
            steps.append(after - before)
    usual_cells = np.percentile(np.abs(steps), ELEMENT.step_percentile, axis=0)
    across, down = (np.ceil(usual_cells).astype(int) + ELEMENT.step_margin_cells).tolist()
    return max(down, ELEMENT.margin_cells), max(across, ELEMENT.margin_cells)


def step_size(marks: Array, before: Array) -> float:
    """How far the element has moved between two frames: from 0, to 1 for its own size or more."""
    return cv2.norm(marks, before, cv2.NORM_L1) / (cv2.sumElems(marks + before)[0] + 1)


@dataclass(frozen=True, slots=True)
class _Box:
    """A box of cells, which may leave the picture by one side and come in by the other."""

    top: int
    left: int
    rows: int
    columns: int
    picture_shape: tuple[int, ...]

    def with_margins(self, down: int, across: int) -> tuple[Array, ...]:
        """The index of its cells, and of so many more on each side."""
        rows = np.arange(self.top - down, self.top + self.rows + down)
        columns = np.arange(self.left - across, self.left + self.columns + across)
        return np.ix_(rows % self.picture_shape[0], columns % self.picture_shape[1])

    def touches(self, marked: Array, margin: int = 1) -> bool:
        """Whether any marked cell is in it, or within `margin` of it."""
        return bool(marked[self.with_margins(margin, margin)].any())


class ElementTracker:
    """Finds the element in one frame after another."""

    def __init__(self, element: Element) -> None:
        self._element = element
        trail_frames = max(round(ELEMENT.trail_s / element.interval_s), 1)
        self._recent_zones: deque[Array] = deque(maxlen=1 + trail_frames)
        self._was_near_cover = True

    def follow(self, codes: Array) -> ElementObservation:
        """Find the element in the next frame, which is on the upright grid."""
        return self.find(shrink(codes, CELL_PX))

    def find(self, cells: Array) -> ElementObservation:
        """Find the element in the next frame, which is already in cells."""
        element = self._element
        appearance = element.appearance
        changes = np.minimum(element.background.change_codes(cells), ELEMENT.max_mark_codes)
        changes = changes.astype(np.float32)
        box = self._strongest_box(changes)
        zone = np.zeros(changes.shape, bool)
        zone[box.with_margins(*element.margins_cells)] = True
        marks = np.maximum(changes - ELEMENT.min_mark_codes, 0) * zone

        is_hidden = element.is_hidden(marks)
        if is_hidden:
            is_broken = not self._was_near_cover and not element.is_blinking
            is_intact = False
            position = None
        else:
            near_cells = 2 * ELEMENT.margin_cells + min(box.rows, box.columns)
            self._was_near_cover = box.touches(appearance.may_hide_at, near_cells)
            area_cells = int((appearance.covered_cells(cells) & zone).sum())
            is_too_small = area_cells < appearance.min_area_cells
            is_broken = is_too_small and not box.touches(appearance.may_hide_at)
            is_intact = area_cells > ELEMENT.intact_area_factor * appearance.min_area_cells
            position = self._position(marks, box)

        self._recent_zones.append(zone)
        trail = np.logical_or.reduce(self._recent_zones)
        foreign_cells = appearance.count_foreign_cells(cells, trail)
        return ElementObservation(
            zone=trail.repeat(CELL_PX, 0).repeat(CELL_PX, 1),
            marks=marks,
            is_hidden=is_hidden,
            foreign_cells=foreign_cells,
            is_broken=is_broken or foreign_cells > element.max_foreign_cells,
            is_intact=is_intact,
            position=position,
        )

    def _strongest_box(self, changes: Array) -> _Box:
        """Put a box, one cell larger than the element, where it holds the greatest change."""
        height, width = changes.shape
        element_rows, element_columns = self._element.appearance.box_size
        rows = min(element_rows + 1, height)
        columns = min(element_columns + 1, width)
        wrapped = cv2.copyMakeBorder(changes**2, 0, rows - 1, 0, columns - 1, cv2.BORDER_WRAP)
        energies = cv2.boxFilter(wrapped, -1, (columns, rows), anchor=(0, 0))
        _, _, _, (left, top) = cv2.minMaxLoc(energies[:height, :width])
        return _Box(top, left, rows, columns, changes.shape)

    def _position(self, marks: Array, box: _Box) -> Array | None:
        """The centroid of the marks. None unless they are those of the whole element."""
        strength = marks.sum() / max(self._element.usual_strength, 1)
        if not ELEMENT.min_whole_strength_fraction < strength < ELEMENT.max_whole_strength_fraction:
            return None
        if box.touches(self._element.appearance.partly_hidden_at):
            return None
        moments = cv2.moments(marks)
        return np.array([moments["m10"], moments["m01"]]) / moments["m00"]


def find_element(frames: Array, interval_s: float, judged: Array) -> Element | None:
    """Learn the moving element from clean frames in cells. None if nothing moves.

    Raises BenchError if the picture changes in any way other than one small moving element.
    """
    background = learn_background(frames, judged)
    if background is None:
        return None
    picture_cells = frames.shape[1] * frames.shape[2]
    if not 0 < background.box_area(frames) <= ELEMENT.max_area_fraction * picture_cells:
        raise BenchError.of("picture.reference-changes")
    return Element(frames, background, max(interval_s, ELEMENT.min_interval_s))
