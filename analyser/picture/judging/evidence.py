"""What a judge keeps to show a failure."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from analyser.core.signals import Array
from analyser.picture.screen.element import CELL_PX
from analyser.picture.screen.grid import shrink
from analyser.picture.thresholds import JUDGE


class ClipFrame(NamedTuple):
    """The screen, upright and small, at a time from the judge's first frame."""

    pixels: Array
    time_s: float


@dataclass(frozen=True, slots=True)
class Evidence:
    """The frame that shows a failure best, and the frames around its start."""

    pixels: Array
    time_s: float
    heat: Array | None
    """JND at each point of fixation, over the rectified screen. None if it would show nothing, as
    for a freeze."""
    unjudged: dict[str, list[Array]]
    """The outlines in the frame of what is "masked", "clipped" or under the moving "element"."""
    clip: tuple[ClipFrame, ...] = ()


class ClipKeeper:
    """Keeps the latest frames until there is a failure, and then those that follow it."""

    def __init__(self) -> None:
        self._frames: deque[ClipFrame] = deque()
        self._until_s: float | None = None

    def add(self, codes: Array, time_s: float, *, has_failed: bool) -> None:
        """Take the next rectified frame."""
        if has_failed and self._until_s is None:
            self._until_s = time_s + JUDGE.clip_after_s
        if self._until_s is None or time_s <= self._until_s:
            self._frames.append(ClipFrame(shrink(codes, CELL_PX), time_s))
        while self._until_s is None and self._frames[0].time_s < time_s - JUDGE.clip_before_s:
            self._frames.popleft()

    @property
    def clip(self) -> tuple[ClipFrame, ...]:
        """The frames around the first failure. There are none before one."""
        return () if self._until_s is None else tuple(self._frames)
