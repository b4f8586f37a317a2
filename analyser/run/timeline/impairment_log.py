"""A timeline's impairments, each of them once, with what it takes to show the latest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from analyser.run.timeline.intervals import Impairment
from analyser.run.timeline.window import EVIDENCE_S, end_of

_JOINED_S = 0.05
"""Two judges place the same edge to within this."""
_COMPARED = 64
"""A judge reports again all that it has seen, which is never more than so many."""
_KEPT_EVIDENCE = 8
"""A picture's judge holds some megabytes."""
_LONGEST_CLIP_S = 0.5
"""Enough to hear or see what the failure was, and little enough to store at every point."""


@dataclass(slots=True)
class _Evidence:
    judge: Any
    items: list[Any]


class ImpairmentLog:
    """Merges what overlapping judges report, so that one impairment has one number."""

    def __init__(self) -> None:
        self._impairments: list[Impairment] = []
        self._evidence: dict[int, _Evidence] = {}

    def all(self) -> tuple[Impairment, ...]:
        """The impairments, in the order in which they were first reported."""
        return tuple(self._impairments)

    def add(self, new: Impairment, judge: Any, history: Sequence[Any]) -> None:
        """Log an impairment, or lengthen the one that it touches."""
        impairments = self._impairments
        for index in reversed(range(max(len(impairments) - _COMPARED, 0), len(impairments))):
            old = impairments[index]
            if old.overlaps(new.start_s - _JOINED_S, new.end_s + _JOINED_S):
                if old.is_suspect != new.is_suspect:
                    continue
                impairments[index] = _merged(old, new)
                self._keep_evidence(impairments[index], judge, history, _is_worse(new, old))
                return
        impairments.append(new)
        self._keep_evidence(new, judge, history, is_worst=True)

    def _keep_evidence(
        self, impairment: Impairment, judge: Any, history: Sequence[Any], is_worst: bool
    ) -> None:
        """Keep the judge and the first items of this impairment, and let the oldest go."""
        kept = self._evidence.setdefault(impairment.number, _Evidence(judge, list(history)[-1:]))
        if is_worst:
            kept.judge = judge
        spare_s = max(EVIDENCE_S - impairment.length_s, 0.0) / 2  # around a click, to be heard
        from_s = impairment.start_s - spare_s
        until_s = min(impairment.end_s + spare_s, from_s + _LONGEST_CLIP_S)
        if history and history[0].time_s <= from_s:
            items = [each for each in history if from_s <= each.time_s and end_of(each) <= until_s]
            kept.items = items or kept.items
        while len(self._evidence) > _KEPT_EVIDENCE:
            del self._evidence[min(self._evidence)]

    def evidence(self, impairment: Impairment) -> tuple[Any, list[Any]] | None:
        """The judge that saw it at its worst, and its first items. None if it is too long ago."""
        kept = self._evidence.get(impairment.number)
        return (kept.judge, kept.items) if kept and kept.items else None

    def forget_before(self, time_s: float) -> None:
        """Drop those that ended before this time, with their evidence."""
        self._impairments = [each for each in self._impairments if each.end_s >= time_s]
        numbers = {each.number for each in self._impairments}
        self._evidence = {n: each for n, each in self._evidence.items() if n in numbers}


def _is_worse(new: Impairment, old: Impairment) -> bool:
    return (new.judgement.margin_db or 0.0) <= (old.judgement.margin_db or 0.0)


def _merged(old: Impairment, new: Impairment) -> Impairment:
    """Make one impairment of two reports. The longer names it, and the worse gives its size."""
    return replace(
        new if new.length_s >= old.length_s else old,
        number=old.number,
        start_s=min(old.start_s, new.start_s),
        detected_s=min(old.detected_s, new.detected_s),
        end_s=max(old.end_s, new.end_s),
        judgement=new.judgement if _is_worse(new, old) else old.judgement,
    )
