"""A stretch of a monitor's input, with the judge that is fed it."""

import math
import time
from typing import Any

from analyser.core.protocols import Judge
from analyser.core.verdict import Judgement

EVIDENCE_S = 0.25
"""A failure is known sooner than this, but its size and its clip are not."""


def end_of(item: Any) -> float:
    """When an item ends. A frame or a reading has no length."""
    return float(item.time_s + getattr(item, "duration_s", 0.0))


class Window:
    """A judge that gets each item from `from_s` on. `Timeline` decides when it ends."""

    def __init__(self, judge: Judge[Any], from_s: float) -> None:
        self.judge = judge
        self.from_s = from_s
        self.until_s = math.inf
        self.first_s: float | None = None
        """The stamp of its first item, from which its judge's times count."""
        self.reached_s = from_s
        self.is_alarmed = False
        self.computing_s = 0.0
        """What the judge took for the last item."""

    @property
    def length_s(self) -> float:
        """How much of the input it has been fed."""
        return 0.0 if self.first_s is None else self.reached_s - self.first_s

    def feed(self, item: Any) -> None:
        """Give the judge the next item, and note how long it took."""
        if self.first_s is None:
            self.first_s = item.time_s
        began_s = time.perf_counter()
        self.judge.feed(item)
        self.is_alarmed = self.judge.alarmed
        self.computing_s = time.perf_counter() - began_s
        self.reached_s = end_of(item)


class Stretch(Window):
    """One of the overlapping windows by which a timeline judges every instant."""

    def __init__(self, judge: Judge[Any], from_s: float) -> None:
        super().__init__(judge, from_s)
        self.reported_s = -math.inf
        """Up to here, its judgement is in the record."""
        self.clean_until_s = -math.inf
        self.next_poll_s = -math.inf
        self.is_cut = False
        """The stretch ends at `until_s` even if its judge would like more."""


class Reading(Window):
    """A window that someone has placed, to get one judgement of it.

    It ends as soon as its judge decides, but not before `min_length_s` and not after `until_s`.
    """

    def __init__(
        self, judge: Judge[Any], from_s: float, min_length_s: float, rf_off_from_s: float | None
    ) -> None:
        super().__init__(judge, from_s)
        self._min_length_s = min_length_s
        self.rf_off_from_s = rf_off_from_s
        """Where the time with RF off begins that its judge is primed with."""
        self.judgement: Judgement | None = None

    def decision(self) -> Judgement | None:
        """The judgement, if the reading may end now."""
        return None if self.length_s < self._min_length_s else self.judge.decision()
