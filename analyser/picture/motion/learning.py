"""Finds what moves in the clean picture, and chooses how that is to be judged."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.motion.activity import Scene
from analyser.picture.motion.damage import DamageFinder, Slack
from analyser.picture.motion.loop import Loop, find_loop
from analyser.picture.screen.background import Background
from analyser.picture.screen.element import CELL_PX, Element, find_element
from analyser.picture.screen.thresholds import ELEMENT
from analyser.picture.thresholds import LOOP, MOTION

_FRAMES_FOR_MEDIAN = 15
"""The picture behind what moves is the median of about so many frames."""


class Shot(NamedTuple):
    """One clean frame, in cells."""

    cells: Array
    time_s: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Motion:
    """What moves in the clean picture. With the defaults, nothing does."""

    element: Element | None = None
    """One small thing, which is followed wherever it goes."""
    loop: Loop | None = None
    scene: Scene | None = None
    area: Array | None = None
    """Where the loop or the scene moves, in cells. None if all that moves is the element."""

    @property
    def shortest_freeze_s(self) -> float | None:
        """A picture that is held for this long is noticed. None if nothing moves."""
        if self.scene:
            return self.scene.activity.max_still_s
        moving = self.element or self.loop
        return moving.shortest_freeze_s if moving else None

    @property
    def picture_s(self) -> float | None:
        """The time by which frozen pictures are counted. None if they cannot be."""
        if self.element:
            return self.element.pace.picture_s if self.element.pace else None
        return LOOP.picture_s if self.loop else None

    @property
    def zone(self) -> Array | None:
        """`area`, in pixels of the grid."""
        return None if self.area is None else self.area.repeat(CELL_PX, 0).repeat(CELL_PX, 1)


class _Film:
    """Clean frames with no gap between them, to which more can be added."""

    def __init__(self, first: Sequence[Shot], later: Iterator[Shot], judged: Array) -> None:
        self.shots = list(first)
        self.judged = judged
        self._later = later
        self._began_s = first[0].time_s
        self.interval_s = (first[-1].time_s - first[0].time_s) / max(len(first) - 1, 1)
        self.interval_s = max(self.interval_s, ELEMENT.min_interval_s)

    @property
    def frames(self) -> list[Array]:
        """The cells of each."""
        return [each.cells for each in self.shots]

    @property
    def watched_s(self) -> float:
        """The time since the very first frame."""
        return self.shots[-1].time_s - self._began_s

    def extend(self, length_s: float) -> bool:
        """Add the frames of this much more time. Returns whether there were any."""
        last = self.shots[-1]
        for shot in self._later:
            if shot.time_s - self.shots[-1].time_s > MOTION.gap_intervals * self.interval_s:
                self.shots = []
            self.shots.append(shot)
            if shot.time_s >= max(last.time_s, self.shots[0].time_s) + length_s:
                break
            if self.watched_s > length_s + 2 * MOTION.max_film_s:  # it has had gap after gap
                break
        return self.shots[-1] is not last

    def changes(self) -> tuple[Array, Array]:
        """Mark the cells that clearly change, and the area around them that changes at all."""
        frames = self.frames
        some = np.sort(frames[:: max(len(frames) // _FRAMES_FOR_MEDIAN, 1)], axis=0, kind="stable")
        background = Background(some[len(some) // 2], self.judged)
        swept = np.zeros(self.judged.shape, bool)
        greatest_codes = np.zeros(self.judged.shape, np.uint8)
        for frame in frames:
            swept |= background.foreground(frame)
            np.maximum(greatest_codes, background.change_codes(frame), out=greatest_codes)
        has_changed = _widened(greatest_codes > MOTION.noise_codes)
        _, labels = cv2.connectedComponents(has_changed.view(np.uint8))
        return swept, np.isin(labels, labels[swept]) & has_changed & self.judged


def _widened(marked: Array) -> Array:
    """Close the gaps between marked cells, and add a margin."""
    margin = np.ones((2 * MOTION.margin_cells + 1,) * 2, np.uint8)
    path = np.ones((MOTION.closing_cells,) * 2, np.uint8)
    widened = cv2.dilate(marked.view(np.uint8), margin)
    return np.asarray(cv2.morphologyEx(widened, cv2.MORPH_CLOSE, path) > 0)


def learn_motion(
    first: Sequence[Shot],
    later: Iterator[Shot],
    judged: Array,
    finder: DamageFinder,
    *,
    loop_s: float,
    may_be_scene: bool,
) -> Motion:
    """Learn what moves. The `later` frames are read only as far as that takes.

    Args:
        first: The baseline's own frames.
        later: The frames that follow them.
        judged: The cells that are not masked.
        finder: Compares frames of this camera.
        loop_s: The longest that the picture may take to repeat, if the user has said. Or else 0.
        may_be_scene: Whether a picture that never repeats can be what the user meant.

    Raises:
        BenchError: The picture changes and does not go on changing, or is not the stated loop.
    """
    film = _Film(first, later, judged)
    element = None
    is_still = False
    with suppress(BenchError):  # more than one small thing changes
        element = find_element(np.array(film.frames), film.interval_s, judged)
        is_still = element is None
    if loop_s:
        film.extend(loop_s + MOTION.film_step_s)
    elif is_still:
        return Motion()

    swept, area = film.changes()
    if not element and swept.sum() < ELEMENT.min_swept_cells:
        if is_still:
            return Motion()
        raise BenchError.of("picture.reference-changes")
    loop, area = _watch_until_it_repeats(film, swept, area, finder)
    if loop:
        return _as_loop(loop, element, area, judged)
    if loop_s:
        raise BenchError.of("picture.no-loop", loop_s=loop_s, watched_s=film.watched_s)
    area = _window_around(area) & judged
    times_s = [each.time_s for each in film.shots]
    is_window = area.any() and (not element or _fills_a_window(element, swept))
    if may_be_scene and is_window and (scene := Scene.learn(film.frames, times_s, area)):
        return Motion(scene=scene, area=area)
    if element:
        return Motion(element=element)
    raise BenchError.of("picture.reference-changes")


def _as_loop(loop: Loop, element: Element | None, area: Array, judged: Array) -> Motion:
    """Choose where a loop is compared: around its one element, in its area, or everywhere."""
    if element and _is_small_and_steady(element):
        if not loop.is_exact:
            loop.slack = Slack.ELEMENT
        return Motion(element=element, loop=loop)
    is_nearly_all = np.mean(judged & ~area) < MOTION.min_still_fraction
    return Motion(loop=loop, area=judged if is_nearly_all else area)


def _watch_until_it_repeats(
    film: _Film, swept: Array, area: Array, finder: DamageFinder
) -> tuple[Loop | None, Array]:
    """Give the loop, if there is one, and the area that has changed by then."""
    while True:
        loop = find_loop(film.frames, film.interval_s, area, swept, finder) if swept.any() else None
        # Each search takes longer than the last, and a live camera's frames must not be dropped.
        step_s = max(MOTION.film_step_s, film.watched_s / 2)
        step_s = min(step_s, MOTION.max_film_s + MOTION.film_step_s - film.watched_s)
        if loop or film.watched_s > MOTION.max_film_s or not film.extend(step_s):
            return loop, area
        swept, area = film.changes()


def _is_small_and_steady(element: Element) -> bool:
    """Whether an element of a loop is worth following, since it times a freeze more finely."""
    box_cells = np.prod(element.appearance.box_size)
    screen_cells = np.prod(element.background.codes.shape[:2])
    return bool(element.pace and box_cells <= MOTION.max_element_fraction * screen_cells)


def _fills_a_window(element: Element, swept: Array) -> bool:
    """Whether what was taken for an element is large, and stays in one place."""
    box_cells = np.prod(element.appearance.box_size)
    _, _, width, height = cv2.boundingRect(swept.view(np.uint8))
    is_large = box_cells > MOTION.min_window_fraction * swept.size
    return bool(is_large and box_cells > MOTION.window_filled_fraction * width * height)


def _window_around(area: Array) -> Array:
    """Give all that may come to move in a scene: one box around a small area, or else all."""
    left, top, width, height = cv2.boundingRect(area.view(np.uint8))
    if width * height > MOTION.max_window_fraction * area.size:
        return np.ones_like(area)
    window = np.zeros_like(area)
    window[top : top + height, left : left + width] = True
    return window
