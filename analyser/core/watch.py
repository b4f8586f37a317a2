"""What a watch finds, and the performance criterion that follows for each mark."""

import math
from bisect import bisect_right
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Literal

from analyser.core.diagnostics import in_brief, reservations_in
from analyser.core.messages import Message
from analyser.core.results import Column
from analyser.core.verdict import Verdict, extent_of, overall

Criterion = Literal["A", "B", "C"]
LEAD_S = 2.0
"""A key is pressed a little after the discharge, so a mark answers for this long before it."""
_SHORTEST_S = 1.0  # of watching after a mark
_BACK_S = 1.5  # a set has come back once it has worked for this long
_BETWEEN_S = 0.5  # and not in a shorter break between two events


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """An event, or a gap in which a monitor could not judge. Times count from the watch's start."""

    number: int
    monitor: str
    kind: str
    start_s: float
    end_s: float
    size: float | None = None
    unit: str = ""
    reason: str | None = None
    """Of a gap."""

    @property
    def is_gap(self) -> bool:
        return self.kind == "gap"

    @property
    def extent(self) -> str:
        return extent_of(self.end_s - self.start_s, self.size, self.unit)


@dataclass(frozen=True, slots=True, kw_only=True)
class Mark:
    """A discharge or a step. Number 0 stands for the time before the first."""

    number: int
    time_s: float
    label: str = ""
    acted: bool = False
    """The operator had to bring the set back."""
    acted_s: float | None = None
    overruled: Criterion | None = None
    why: str = ""
    overruled_s: float | None = None
    """When, if that was during the watch."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    """A mark, with all that happened until the next."""

    mark: Mark
    entries: tuple[Entry, ...]
    proposed: Criterion | None
    """The best that it can be. None if nothing showed, but not all was watched."""
    doubt: str | None
    """Why it may be worse."""
    decided: Criterion | None
    """The operator's, unless more has happened since."""

    @property
    def criterion(self) -> Criterion | None:
        return self.decided or self.proposed

    def verdict(self, required: Criterion) -> Verdict:
        if self.criterion and self.criterion > required:
            return Verdict.FAIL
        return Verdict.INVALID if self.doubt and not self.decided else Verdict.PASS


@dataclass(frozen=True, slots=True, kw_only=True)
class Watch:
    name: str
    required: Criterion
    recovery_s: float
    """A set that takes longer is not taken to have come back by itself."""
    started: str
    software: str
    monitors: tuple[Column, ...]
    facts: dict[str, dict[str, Any]]
    """What each monitor learnt."""
    notes: list[str]
    simulated: bool = False
    watched_s: float = 0.0
    """Up to here, all was judged or is stated as a gap."""
    finished: bool = False
    marks: tuple[Mark, ...] = ()
    entries: tuple[Entry, ...] = ()
    proposals: dict[int, Criterion | None] = field(default_factory=dict)
    """As they were stored when it ended."""

    def clock(self, time_s: float) -> str:
        moment = datetime.fromisoformat(self.started) + timedelta(seconds=time_s)
        return moment.isoformat(timespec="milliseconds")

    @property
    def steps(self) -> list[Step]:
        """The time before the first mark is one only if it has an entry, or if there is no mark."""
        marks, times_s = self.marks, [mark.time_s for mark in self.marks]
        starts_s = [0.0] + [
            max(mark.time_s - LEAD_S, (before.time_s + mark.time_s) / 2 if before.number else 0.0)
            for before, mark in pairwise(marks)
        ]
        own: list[list[Entry]] = [[] for _ in marks]
        for entry in self.entries:
            first = max(bisect_right(starts_s, entry.start_s), 1)
            # An event goes on to a later mark only if the set was still out at that mark.
            last = bisect_right(starts_s if entry.is_gap else times_s, entry.end_s)
            for entries in own[first - 1 : max(last, first)]:
                entries.append(entry)
        ends_s = [*starts_s[1:], marks[-1].time_s + _SHORTEST_S]
        steps = [self._step(*each) for each in zip(marks, own, ends_s, strict=True)]
        idle = len(steps) > 1 and steps[0].proposed == "A" and not steps[0].mark.overruled
        return steps[idle:]

    def _step(self, mark: Mark, entries: list[Entry], end_s: float) -> Step:
        events = [each for each in entries if not each.is_gap]
        lasting = any(each.end_s > self.watched_s - _BACK_S for each in events)
        slow = _longest_outage_s(events) > self.recovery_s
        doubt = None
        if len(events) < len(entries):
            doubt = Message("watch.step-has-gap")
        elif lasting and self.finished:
            doubt = Message("watch.not-back")
        elif lasting or self.watched_s < end_s:
            doubt = Message("watch.step-unwatched")
        proposed: Criterion | None = None if doubt else "A"
        if events or mark.acted:
            proposed = "C" if mark.acted or slow or (lasting and self.finished) else "B"
        proposed = self.proposals.get(mark.number, proposed)
        decided_s = math.inf if mark.overruled_s is None else mark.overruled_s
        last_s = max([mark.acted_s or -math.inf, *(each.end_s for each in entries)])
        stale = bool(mark.overruled) and last_s > decided_s
        return Step(
            mark=mark,
            entries=tuple(entries),
            proposed=proposed,
            doubt=Message("watch.overruled-too-soon") if stale else doubt,
            decided=None if stale else mark.overruled,
        )

    @property
    def verdict(self) -> Verdict:
        verdicts = [step.verdict(self.required) for step in self.steps]
        return overall(verdicts if self.finished else [*verdicts, Verdict.INVALID])

    @property
    def problems(self) -> list[str]:
        found: list[str] = [Message("watch.cut-off", time_s=self.watched_s)] * (not self.finished)
        return found + [Message("run.simulated")] * self.simulated + self.notes

    @property
    def reservations(self) -> list[str]:
        return reservations_in(self.problems)

    def as_dict(self) -> dict[str, Any]:
        """What `analyser report --format json` prints."""
        entries = [asdict(each) | {"time": self.clock(each.start_s)} for each in self.entries]
        marks = [
            asdict(step.mark)
            | {
                "time": self.clock(step.mark.time_s),
                "proposed": step.proposed,
                "criterion": step.criterion,
                "verdict": step.verdict(self.required),
                "doubt": step.doubt,
                "entries": [each.number for each in step.entries],
            }
            for step in self.steps
        ]
        return {
            "verdict": self.verdict,
            "verdict_with": in_brief(self.reservations),
            "reservations": self.reservations,
            "complete": self.finished,
            "simulated": self.simulated,
            "name": self.name,
            "required": self.required,
            "started": self.started,
            "watched_s": self.watched_s,
            "marks": marks,
            "events": [each for each in entries if each["kind"] != "gap"],
            "gaps": [each for each in entries if each["kind"] == "gap"],
            "problems": self.problems,
            "monitors": self.facts,
        }


def _longest_outage_s(events: list[Entry]) -> float:
    longest_s, start_s, end_s = 0.0, 0.0, -math.inf
    for event in events:
        start_s = event.start_s if event.start_s > end_s + _BETWEEN_S else start_s
        end_s = max(end_s, event.end_s)
        longest_s = max(longest_s, end_s - start_s)
    return longest_s
