"""A moving element in the clean picture: a box, a line, a hand or a counter.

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
from analyser.picture.screen.grid import shrink
from analyser.picture.screen.pace import Pace

_CELL = 2
_PLAIN_CODES = 40  # no noise, drift or band changes a cell by this much
_FAINT_CODES, _FULL_CODES = 14, 60
_MARGIN = 4  # cells, for a lens's blur and a codec's blocks
_TRAIL_S = 0.12  # for which a panel, noise reduction or a codec leaves a ghost
_LARGEST_SHARE = 0.4
_FREEZE_S = 0.075  # a picture shown three times over, at 25 a second
_HIDDEN = 0.15
_LIGHT = (np.arange(256) ** 2 / 255).astype(np.uint8)


@dataclass(frozen=True, slots=True)
class ElementObservation:
    zone: Array
    """The pixels that it covers, or has just left."""
    marks: Array
    """How plainly each cell of its box differs from the picture behind."""
    hidden: bool
    """It is over its own colour, or off the screen."""
    foreign: int
    """How many cells of its zone have neither its colour nor the picture's, nor a mixture."""
    broken: bool
    intact: bool = False
    """It has its whole area, with some to spare."""
    place: Array | None = None
    """Its middle, in cells, if the whole of it is in view."""


def _apart(one: Array, other: Array) -> Array:
    first, second, third = cv2.split(cv2.absdiff(one, other))
    return cv2.max(cv2.max(first, second), third)


def _extent(marked: Array) -> int:
    """The shortest run that holds every mark, since an element may leave by one side and wrap."""
    places = np.flatnonzero(marked)
    gaps = np.diff(places, append=places[:1] + len(marked))
    return int(len(marked) + 1 - gaps.max()) if len(places) else 0


def _solid(marked: Array) -> Array:
    """Without the specks that noise leaves."""
    return marked & (cv2.blur(marked * np.float32(1), (5, 5)) > 0.15)


class _Behind:
    """The picture without the element."""

    def __init__(self, codes: Array, judged: Array) -> None:
        self.codes = codes
        rise = _apart(*(each(codes, np.ones((3, 3), np.uint8)) for each in (cv2.erode, cv2.dilate)))
        self._slack = np.where(judged, rise // 4, 255).astype(np.uint8)  # a shake moves the edges

    def changes(self, cells: Array) -> Array:
        return cv2.subtract(_apart(cells, self.codes), self._slack)

    def box(self, frames: Array) -> tuple[int, int]:
        marked = [_solid(self.changes(each) > _PLAIN_CODES) for each in frames]
        rows, columns = (
            max(_extent(np.asarray(each.any(axis))) for each in marked) for axis in (1, 0)
        )
        return rows, columns


def _uncovered(frames: Array, usual: Array, swept: Array) -> Array:
    """For an element so slow that it is the usual colour: what best continues its surroundings."""
    hull = np.zeros(swept.shape, np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(swept.astype(np.uint8))), (1,))
    guess = cv2.inpaint(usual, cv2.dilate(hull, np.ones((5, 5))), 2, cv2.INPAINT_NS)
    misses = np.array([_apart(each, guess) for each in frames])
    nearest = np.take_along_axis(frames, misses.argmin(axis=0)[None, ..., None], axis=0)[0]
    return np.where(swept[..., None], nearest, np.where(hull[..., None], guess, usual))


class Element:
    def __init__(self, frames: Array, behind: _Behind, interval_s: float) -> None:
        self.behind, self.interval_s = behind, interval_s
        self.box = behind.box(frames)
        marked = [_solid(behind.changes(each) > _PLAIN_CODES) for each in frames]
        cores = [cv2.erode(each.astype(np.uint8), np.ones((3, 3))) > 0 for each in marked]
        inner = np.concatenate([each[core] for each, core in zip(frames, cores, strict=True)])
        every = np.concatenate([each[mask] for each, mask in zip(frames, marked, strict=True)])
        self.colour = np.median(inner if len(inner) > len(frames) else every, axis=0)
        self._plain = np.full(frames.shape[1:], self.colour, np.uint8)
        alike = np.abs(inner - self.colour).max(axis=1, initial=0) < _PLAIN_CODES
        areas = [(self.alike(each) & mask).sum() for each, mask in zip(frames, marked, strict=True)]
        solid = len(inner) > 0.3 * len(every) and alike.mean() > 0.8
        self.least_area = 0.7 * float(np.percentile(areas, 25)) if solid else 0.0
        """Of its own colour, if it has one."""
        self.fades = self.alike(behind.codes, 1.5)
        """Where it would not show whole."""
        self.fades[[0, -1]] |= self.box[0] < 0.8 * frames.shape[1]
        self.fades[:, [0, -1]] |= self.box[1] < 0.8 * frames.shape[2]
        self.hides = self.fades.copy()
        if not solid:  # it may turn, and its colour is not sure
            self.hides |= (behind.codes.min(axis=2) > 150) | (behind.codes.max(axis=2) < 70)
            if max(np.divide(self.box, frames.shape[1:3])) < 0.3:
                self.box = (max(self.box), max(self.box))
        self.margins = (_MARGIN, _MARGIN)
        self.strength, self.blinks, self.most_foreign = 0.0, False, math.inf
        seen = [ElementTracker(self).find(each) for each in frames]
        marks = [each.marks for each in seen]
        self.most_foreign = 2 * max(each.foreign for each in seen) + 8
        self.strength = float(np.percentile([each.sum() for each in marks], 75))
        steps = np.array([step(*pair) for pair in pairwise(marks)])
        faint = np.array([each.sum() < _HIDDEN * self.strength for each in marks])
        self.blinks = bool(np.count_nonzero(np.diff(faint)) > 2)
        """It comes and goes, which is then its way of moving."""
        self.usual_step = float(np.percentile(steps, 80))
        moves = np.flatnonzero(np.concatenate(([1], steps > 0.25 * self.usual_step, [1])))
        repeats = int(np.diff(moves).max()) - 1
        self.freeze_frames = max(
            int(np.ceil(_FREEZE_S / interval_s)), repeats + 1 + repeats // 3, 2
        )
        """Standing still for this many frames more is a freeze."""
        if self.usual_step < 0.01 or repeats > len(frames) / 2:
            raise BenchError.of("picture.reference-changes")
        places = [ElementTracker(self).find(each).place for each in frames]
        self.pace = None if self.blinks else Pace.learn(places, interval_s)
        if self.pace:  # an exposure may come to span two of its places, as the clocks drift
            ways = [b - a for a, b in pairwise(places) if a is not None and b is not None]
            across, down = np.ceil(np.percentile(np.abs(ways), 80, axis=0)).astype(int).tolist()
            self.margins = (max(down + 3, _MARGIN), max(across + 3, _MARGIN))

    @property
    def shortest_freeze_s(self) -> float:
        """A picture that is held for this long is noticed, if the element is in view."""
        repeats = self.freeze_frames
        if self.pace:
            repeats = min(repeats, math.ceil(self.pace.hold_s / self.interval_s))
        return (repeats + 1) * self.interval_s

    def alike(self, cells: Array, tolerance: float = 1.0) -> Array:
        return _apart(cells, self._plain) < tolerance * _PLAIN_CODES

    def covers(self, cells: Array) -> Array:
        """Where it stood for over a third of the exposure, which may span two of its places."""
        own, seen, behind = (cv2.LUT(e, _LIGHT) for e in (self._plain, cells, self.behind.codes))
        return np.asarray(self.alike(cells) | (_apart(seen, own) < 0.62 * _apart(behind, own)))

    def foreign(self, cells: Array, zone: Array) -> int:
        behind = self.behind.codes[zone].astype(np.float32)
        seen, own = cells[zone] - behind, self.colour.astype(np.float32) - behind
        shares = np.clip((seen * own).sum(axis=1) / ((own**2).sum(axis=1) + 1), 0, 1.3)
        strange = np.zeros(zone.shape, np.uint8)
        strange[zone] = np.abs(seen - shares[:, None] * own).max(axis=1) > _FULL_CODES
        strange &= self.behind.changes(cells) > _PLAIN_CODES
        return cv2.countNonZero(cv2.erode(strange, np.ones((2, 2), np.uint8)))


def step(marks: Array, before: Array) -> float:
    """From 0 if the element has not moved, to 1 if it has moved by its own size."""
    return cv2.norm(marks, before, cv2.NORM_L1) / (cv2.sumElems(marks + before)[0] + 1)


class ElementTracker:
    def __init__(self, element: Element) -> None:
        self._element = element
        self._lately: deque[Array] = deque(maxlen=1 + max(round(_TRAIL_S / element.interval_s), 1))
        self._may_hide = True

    def follow(self, codes: Array) -> ElementObservation:
        return self.find(shrink(codes, _CELL))

    def find(self, cells: Array) -> ElementObservation:
        element, shape = self._element, cells.shape[:2]
        changes = np.minimum(element.behind.changes(cells), _FULL_CODES).astype(np.float32)
        rows, columns = (min(size + 1, most) for size, most in zip(element.box, shape, strict=True))
        wrapped = cv2.copyMakeBorder(changes**2, 0, rows - 1, 0, columns - 1, cv2.BORDER_WRAP)
        sums = cv2.boxFilter(wrapped, -1, (columns, rows), anchor=(0, 0))
        left, top = cv2.minMaxLoc(sums[: shape[0], : shape[1]])[3]

        def around(down: int, across: int) -> tuple[Array, ...]:
            return np.ix_(
                np.arange(top - down, top + rows + down) % shape[0],
                np.arange(left - across, left + columns + across) % shape[1],
            )

        zone = np.zeros(shape, bool)
        zone[around(*element.margins)] = True
        marks = np.maximum(changes - _FAINT_CODES, 0) * zone
        hidden = bool(marks.sum() < _HIDDEN * element.strength)
        place, intact = None, False
        if hidden:
            broken = not self._may_hide and not element.blinks
        else:
            reach = 2 * _MARGIN + round(min(rows, columns))
            self._may_hide = bool(element.hides[around(reach, reach)].any())
            whole = not element.hides[around(1, 1)].any()
            area = int((element.covers(cells) & zone).sum())
            broken, intact = whole and area < element.least_area, area > 1.25 * element.least_area
            usual = 0.7 < marks.sum() / max(element.strength, 1) < 1.5
            if usual and not element.fades[around(1, 1)].any():
                moments = cv2.moments(marks)
                place = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
        self._lately.append(zone)
        zone = np.logical_or.reduce(self._lately)
        foreign = element.foreign(cells, zone)
        covered = zone.repeat(_CELL, 0).repeat(_CELL, 1)
        broken = broken or foreign > element.most_foreign
        return ElementObservation(covered, marks, hidden, foreign, broken, intact, place)


def find_element(views: list[Array], interval_s: float, judged: Array) -> Element | None:
    """Raises BenchError if the picture changes in any way other than one small moving element."""
    frames = np.array([shrink(view, _CELL) for view in views])
    counted = judged[::_CELL, ::_CELL]
    usual = _Behind(np.sort(frames, axis=0, kind="stable")[len(frames) // 2], counted)
    swept = np.any([_solid(usual.changes(each) > _PLAIN_CODES) for each in frames], axis=0)
    if swept.sum() < 12:
        return None
    other = (
        _Behind(_uncovered(frames, usual.codes, swept), counted)
        if swept.mean() < _LARGEST_SHARE
        else usual
    )
    behind = min(
        (usual, other), key=lambda each: np.prod(each.box(frames)) * (1 + 0.1 * (each is other))
    )
    if not 0 < np.prod(behind.box(frames)) <= _LARGEST_SHARE * swept.size:
        raise BenchError.of("picture.reference-changes")
    return Element(frames, behind, max(interval_s, 1e-3))
