"""What one timeline holds between two times. Nothing here reads a device or a clock."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from analyser.core.messages import Message
from analyser.core.verdict import Judgement, Verdict
from analyser.run.timeline.intervals import Impairment, Interval, Record, State, uncovered
from analyser.run.timeline.timeline import NOTICED_S

EDGE_S = 0.1
"""A judge places the edge of an impairment to within this, and no item is longer."""
_LEAD_S = 2 * EDGE_S
"""After a neighbour's failure, a judge begins once that edge is over, with the next item."""
_MAX_IMPAIRMENTS = 20
"""Of a long window, only the first so many and the worst are kept."""
_IN_DOUBT = (State.UNJUDGED, State.MISSING)
_NOT_JUDGED = Judgement(verdict=Verdict.INVALID, problems=(Message("host.not-judged"),))


class Stamps(NamedTuple):
    """A window on one timeline."""

    start_s: float
    end_s: float

    def holds(self, impairment: Impairment) -> bool:
        """Whether an impairment lies in the window, and is not just a neighbour's blurred edge.

        Of two windows that follow each other, at least one holds any impairment that they touch.
        """
        if not impairment.overlaps(*self):
            return False
        is_dying_away = (
            impairment.start_s < self.start_s and impairment.end_s < self.start_s + EDGE_S
        )
        is_dated_back = (
            impairment.start_s > self.end_s - EDGE_S
            and impairment.detected_s > self.end_s
            and impairment.end_s >= self.end_s + EDGE_S
        )
        return not (is_dying_away or is_dated_back)


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """The worst that one monitor saw in a window."""

    impairments: tuple[Impairment, ...] = ()
    doubt: Judgement | None = None
    """Why some of the window was not judged."""
    worst_failure: Judgement | None = None
    worst_pass: Judgement | None = None
    lacks_frames: bool = False
    """A few frames were dropped, too few for the judge to refuse."""

    @property
    def judgement(self) -> Judgement:
        """The judgement that decides: of a failure, or else of a doubt, or else the worst pass."""
        if self.impairments:
            return self.worst_failure or self.worst_impairment.judgement
        return self.doubt or self.worst_pass or _NOT_JUDGED

    @property
    def fault(self) -> Judgement | None:
        """The doubt, if it is a fault such as a mute or a lost input, and no mere close call."""
        doubt = self.doubt
        return doubt if doubt and not doubt.too_close and doubt is not _NOT_JUDGED else None

    @property
    def worst_impairment(self) -> Impairment:
        """The one with the lowest margin. There must be one."""
        return min(self.impairments, key=lambda each: _margin_db(each.judgement))

    def joined(self, later: "Observation") -> "Observation":
        """Give the worst of this window and a later one."""
        by_number = {each.number: each for each in (*self.impairments, *later.impairments)}
        whole = Observation(
            impairments=tuple(by_number.values()),
            doubt=_gravest((self.doubt, later.doubt)),
            worst_failure=_lowest((self.worst_failure, later.worst_failure)),
            worst_pass=_lowest((self.worst_pass, later.worst_pass)),
            lacks_frames=self.lacks_frames or later.lacks_frames,
        )
        if len(by_number) <= _MAX_IMPAIRMENTS:
            return whole
        kept = (*whole.impairments[: _MAX_IMPAIRMENTS - 1], whole.worst_impairment)
        return replace(whole, impairments=tuple(dict.fromkeys(kept)))


def observe(record: Record, window: Stamps) -> Observation:
    """Sum up a window of the record, with every impairment that touches it."""
    near = _reports_on(window, record.intervals)
    judged = [each for each in near if each.state is State.JUDGED]
    judgements = _judgements_of(window, judged)
    touching = [each for each in record.impairments if each.overlaps(*window)]
    doubts = [each.judgement for each in near if each.state is State.MISSING]
    doubts += _reasons_for_gaps(window, near, judged)
    # Only switching RF could show that such a fault is the EUT's. It is dated back, and has no end.
    doubts += [
        each.judgement
        for each in record.impairments
        if each.is_suspect and window.start_s < each.start_s + NOTICED_S < window.end_s
    ]
    return Observation(
        impairments=tuple(
            each for each in touching if not (each.is_suspect or record.is_made_by_a_loss(each))
        ),
        doubt=_gravest(doubts),
        worst_failure=_lowest(each for each in judgements if each.verdict is Verdict.FAIL),
        worst_pass=_lowest(each for each in judgements if each.verdict is Verdict.PASS),
        lacks_frames=any(each.state is State.DROPPED for each in near),
    )


def _reports_on(window: Stamps, intervals: Iterable[Interval]) -> list[Interval]:
    """The intervals that overlap a window, less what a judge said after it had got past its end.

    That would mix in the next step, whose failure or silence could hide a close call in this one.
    """
    past_the_end: set[float] = set()
    reports = []
    for interval in intervals:
        is_judges = interval.state in (State.JUDGED, State.UNJUDGED)
        if interval.overlaps(*window) and not (is_judges and interval.start_s in past_the_end):
            reports.append(interval)
            if is_judges and interval.end_s >= window.end_s:
                past_the_end.add(interval.start_s)
    return reports


def _judgements_of(window: Stamps, judged: Sequence[Interval]) -> list[Judgement]:
    """The judgements of this window alone, or else those that hold some of a neighbour too."""
    start_s, end_s = window
    own = [e for e in judged if e.start_s >= start_s - EDGE_S and e.end_s <= end_s + EDGE_S]
    # A judge reports a failure again as it goes on, and its first reading is the roughest.
    judgements = list({(e.start_s, e.judgement.verdict): e.judgement for e in own}.values())
    if not own or uncovered(start_s + _LEAD_S, end_s - EDGE_S, own):
        passes = [each.judgement for each in judged if each.judgement.verdict is Verdict.PASS]
        judgements = [*(replace(each, is_bound=True) for each in passes), *judgements]
    return judgements


def _reasons_for_gaps(
    window: Stamps, near: Sequence[Interval], judged: Sequence[Interval]
) -> list[Judgement]:
    """Say why each part of the window that no judge has passed was not judged.

    A judge that has found a failure says nothing of close calls, so it vouches only for the edges.
    """
    passed = [each for each in judged if each.judgement.verdict is Verdict.PASS]
    # A judge that is begun at the window's start has its first item a moment later.
    starts_s = [e.start_s for e in judged if 0 <= e.start_s - window.start_s < EDGE_S]
    gaps = uncovered(min(starts_s, default=window.start_s), window.end_s, judged)
    gaps += uncovered(window.start_s + _LEAD_S, window.end_s - EDGE_S, passed)
    reasons = []
    for gap in gaps:
        unjudged = [e for e in near if e.state in _IN_DOUBT and e.overlaps(*gap)]
        reasons += [each.judgement for each in unjudged] or [_NOT_JUDGED]
    return reasons


def _margin_db(judgement: Judgement) -> float:
    """A judgement's margin. With none, a failure ranks as the worst and a pass as the best."""
    if judgement.margin_db is not None:
        return judgement.margin_db
    return math.inf if judgement.verdict is Verdict.PASS else -math.inf


def _lowest(judgements: Iterable[Judgement | None]) -> Judgement | None:
    return min(filter(None, judgements), key=_margin_db, default=None)


def _gravest(doubts: Iterable[Judgement | None]) -> Judgement | None:
    """The first fault of the bench, or else the first close call."""
    return min(filter(None, doubts), key=lambda e: (e.too_close, e is _NOT_JUDGED), default=None)
