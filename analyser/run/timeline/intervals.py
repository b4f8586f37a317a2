"""What a timeline records. Times are the stamps of the input's items, on the bench's clock."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

from analyser.core.verdict import Judgement

_RINGS_S = 0.04
"""The break that lost samples make in a tone ends within this of them."""


class State(Enum):
    """How far an interval was judged."""

    JUDGED = auto()
    """The interval was clean, apart from any impairments that are recorded in it."""
    UNJUDGED = auto()
    """The judge could not tell. Another, over the same time, may have."""
    DROPPED = auto()
    """A few frames are missing, too few for the judge to refuse."""
    MISSING = auto()
    """The input gave nothing, or lost some of what it had."""


@dataclass(frozen=True, slots=True)
class Interval:
    """A time that one judge has reported on, or in which the input gave nothing."""

    start_s: float
    end_s: float
    state: State
    judgement: Judgement
    """With the margin, or with the reason why there is none."""
    blind_s: float = 0.0
    """A failure no longer than this may have gone unseen, as while a moving element was hidden."""

    def overlaps(self, start_s: float, end_s: float) -> bool:
        """Whether the interval shares more than an instant with this time."""
        return self.start_s < end_s and start_s < self.end_s


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Impairment:
    """One spell in which the EUT was over the criterion, however many judges saw it."""

    number: int
    start_s: float
    detected_s: float
    """By then it had surely begun."""
    end_s: float
    judgement: Judgement
    """Of its worst moment."""
    kind: str
    size: float | None = None
    unit: str = ""
    is_suspect: bool = False
    """The impairment looks like a fault of the bench, such as a mute. It is the EUT's if it follows
    RF."""

    @property
    def length_s(self) -> float:
        """How long it lasted."""
        return self.end_s - self.start_s

    def overlaps(self, start_s: float, end_s: float) -> bool:
        """Whether the impairment overlaps or touches this time."""
        return self.start_s <= end_s and start_s <= self.end_s


@dataclass(frozen=True, slots=True)
class Record:
    """One monitor's timeline so far."""

    intervals: tuple[Interval, ...] = ()
    impairments: tuple[Impairment, ...] = ()
    judged_until_s: float = -math.inf
    """Everything before this has been judged, or is known not to have been."""

    def is_made_by_a_loss(self, impairment: Impairment) -> bool:
        """Whether an impairment lies where the card lost samples, which breaks a tone too."""
        return any(
            each.state is State.MISSING
            and each.start_s <= impairment.start_s
            and impairment.end_s <= each.end_s + _RINGS_S
            for each in self.intervals
        )


def uncovered(
    start_s: float, end_s: float, intervals: Iterable[Interval]
) -> list[tuple[float, float]]:
    """The parts of this time that none of the intervals holds."""
    gaps = []
    for interval in sorted(intervals, key=lambda each: each.start_s):
        if start_s < min(interval.start_s, end_s):
            gaps.append((start_s, min(interval.start_s, end_s)))
        start_s = max(start_s, interval.end_s)
    if start_s < end_s:
        gaps.append((start_s, end_s))
    return gaps
