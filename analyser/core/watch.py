"""The results of a transient test (`analyser watch`), and each mark's performance criterion.

The fields of `WatchEntry`, `Mark` and `Watch` are keys in the watch file and in JSON.
"""

import math
from bisect import bisect_right
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Literal

from analyser.core.configuration import Configuration
from analyser.core.diagnostics import reservation_labels, reservations_in
from analyser.core.messages import Message
from analyser.core.results import MonitorColumn
from analyser.core.verdict import Verdict, describe_extent, overall

PerformanceCriterion = Literal["A", "B", "C"]
"""A: the EUT works throughout. B: it recovers by itself. C: it recovers once the user acts.
A later letter is worse, so they compare as strings."""

# These four times are this software's choice, and are in no standard.
MARK_LEAD_S = 2.0
"""A key is pressed a little after the discharge, so a mark covers this long before it."""
_MIN_WATCH_AFTER_MARK_S = 1.0
"""The last mark cannot be given criterion A unless the watch went on for this long after it."""
_RECOVERED_AFTER_S = 1.5
"""The EUT has recovered once it has worked for this long at the end of the watch."""
_MAX_BREAK_IN_OUTAGE_S = 0.5
"""Events that are no further apart than this are one outage."""


@dataclass(frozen=True, slots=True, kw_only=True)
class WatchEntry:
    """An event, or a gap in which a monitor could not judge. Times count from the watch's start."""

    number: int
    monitor: str
    kind: str
    """The kind of event, or "gap"."""
    start_s: float
    end_s: float
    size: float | None = None
    unit: str = ""
    """Of `size`, as in a `Glitch`."""
    reason: str | None = None
    """Why the monitor could not judge, if this is a gap."""

    @property
    def is_gap(self) -> bool:
        """Whether this is a monitoring gap, and not an event of the EUT."""
        return self.kind == "gap"

    @property
    def extent(self) -> str:
        """Its length and size in words, such as "24 ms, -41.0 dB"."""
        return describe_extent(self.end_s - self.start_s, self.size, self.unit)


@dataclass(frozen=True, slots=True, kw_only=True)
class Mark:
    """The operator's record of one discharge or test step.

    Number 0 stands for the time before the first.
    """

    number: int
    time_s: float
    label: str = ""
    acted: bool = False
    """The operator had to bring the EUT back."""
    acted_s: float | None = None
    """When the operator said so."""
    overruled: PerformanceCriterion | None = None
    """The criterion that the operator gave in place of the proposed one."""
    why: str = ""
    """The operator's reason for that."""
    overruled_s: float | None = None
    """When the operator overruled it, if that was during the watch."""


@dataclass(frozen=True, slots=True, kw_only=True)
class WatchStep:
    """A mark, with all that happened until the next."""

    mark: Mark
    entries: tuple[WatchEntry, ...]
    proposed: PerformanceCriterion | None
    """The best criterion that it can have. None if nothing showed, but not all was watched."""
    doubt: str | None
    """Why the true criterion may be worse."""
    operator_criterion: PerformanceCriterion | None
    """What the operator decided, unless more has happened since."""

    @property
    def criterion(self) -> PerformanceCriterion | None:
        """The criterion that counts: the operator's, or else the proposed one."""
        return self.operator_criterion or self.proposed

    def verdict(self, required: PerformanceCriterion) -> Verdict:
        """Compare the step with `required`. Only the operator can pass a step in doubt."""
        if self.criterion and self.criterion > required:
            return Verdict.FAIL
        if self.doubt and not self.operator_criterion:
            return Verdict.INVALID
        return Verdict.PASS


@dataclass(frozen=True, slots=True, kw_only=True)
class Watch:
    """One transient test: its settings, the operator's marks, and what the monitors recorded."""

    name: str
    required: PerformanceCriterion
    """The worst criterion that passes."""
    recovery_s: float
    """An EUT that is out for longer is not taken to have recovered by itself."""
    started: str
    """The date and time, in ISO 8601."""
    software: str
    monitors: tuple[MonitorColumn, ...]
    facts: dict[str, dict[str, Any]]
    """What each monitor learnt."""
    notes: list[str]
    simulated: bool = False
    configuration: Configuration = field(default_factory=Configuration)
    """Which row of the sample's list of tests it is for, as far as the user said."""
    kind: str | None = None
    """The kind of EUT, if a plan gave it."""
    scope: tuple[str, ...] = ()
    """Where it covered less, or asked less, than its test does."""
    watched_s: float = 0.0
    """Up to here, all was judged or is stated as a gap."""
    finished: bool = False
    """The watch was ended properly, and not cut off."""
    marks: tuple[Mark, ...] = ()
    entries: tuple[WatchEntry, ...] = ()
    proposals: dict[int, PerformanceCriterion | None] = field(default_factory=dict)
    """The proposed criteria by mark number, as they were stored when the watch ended."""

    def date_and_time_at(self, time_s: float) -> str:
        """The date and time, in ISO 8601, of a moment so long after the start."""
        moment = datetime.fromisoformat(self.started) + timedelta(seconds=time_s)
        return moment.isoformat(timespec="milliseconds")

    @property
    def steps(self) -> list[WatchStep]:
        """One step for each mark.

        The time before the first mark is left out if it earns criterion A, unless the operator
        overruled that or there is no other mark.
        """
        starts_s = self._step_starts_s()
        entries_by_step = self._entries_by_step(starts_s)
        ends_s = [*starts_s[1:], self.marks[-1].time_s + _MIN_WATCH_AFTER_MARK_S]
        steps = [
            self._step(mark, entries, end_s)
            for mark, entries, end_s in zip(self.marks, entries_by_step, ends_s, strict=True)
        ]
        if len(steps) > 1 and steps[0].proposed == "A" and not steps[0].mark.overruled:
            return steps[1:]
        return steps

    def _step_starts_s(self) -> list[float]:
        """When each step begins: a little before its mark, but at most halfway to the last one."""
        starts_s = [0.0]
        for previous, mark in pairwise(self.marks):
            earliest_s = (previous.time_s + mark.time_s) / 2 if previous.number else 0.0
            starts_s.append(max(mark.time_s - MARK_LEAD_S, earliest_s))
        return starts_s

    def _entries_by_step(self, starts_s: list[float]) -> list[list[WatchEntry]]:
        """Give each entry to the step in which it began, and to the later ones that it reaches."""
        mark_times_s = [mark.time_s for mark in self.marks]
        entries_by_step: list[list[WatchEntry]] = [[] for _ in self.marks]
        for entry in self.entries:
            first = max(bisect_right(starts_s, entry.start_s) - 1, 0)
            # An event reaches a later step only if the EUT was still out at that step's mark.
            boundaries_s = starts_s if entry.is_gap else mark_times_s
            last = max(bisect_right(boundaries_s, entry.end_s) - 1, first)
            for entries in entries_by_step[first : last + 1]:
                entries.append(entry)
        return entries_by_step

    def _step(self, mark: Mark, entries: list[WatchEntry], end_s: float) -> WatchStep:
        """Assess one mark. The watch must have lasted until `end_s` to have covered it."""
        events = [entry for entry in entries if not entry.is_gap]
        doubt = self._doubt(entries, end_s)
        proposed = self.proposals.get(mark.number, self._propose(mark, events, doubt))
        operator_criterion = mark.overruled
        if _has_overruling_lapsed(mark, entries):
            doubt = Message("watch.overruled-too-soon")
            operator_criterion = None
        return WatchStep(
            mark=mark,
            entries=tuple(entries),
            proposed=proposed,
            doubt=doubt,
            operator_criterion=operator_criterion,
        )

    def _is_still_out(self, events: list[WatchEntry]) -> bool:
        """Whether any of these events is too near the end of the watch to show a recovery."""
        return any(event.end_s > self.watched_s - _RECOVERED_AFTER_S for event in events)

    def _doubt(self, entries: list[WatchEntry], end_s: float) -> str | None:
        """Why a step with these entries may be worse than they show, or None."""
        if any(entry.is_gap for entry in entries):
            return Message("watch.step-has-gap")
        is_still_out = self._is_still_out(entries)
        if is_still_out and self.finished:
            return Message("watch.not-back")
        if is_still_out or self.watched_s < end_s:
            return Message("watch.step-unwatched")
        return None

    def _propose(
        self, mark: Mark, events: list[WatchEntry], doubt: str | None
    ) -> PerformanceCriterion | None:
        """The best criterion that these events allow."""
        if mark.acted:
            return "C"
        if not events:
            return None if doubt else "A"
        is_slow_to_recover = _longest_outage_s(events) > self.recovery_s
        never_recovered = self.finished and self._is_still_out(events)
        return "C" if is_slow_to_recover or never_recovered else "B"

    @property
    def verdict(self) -> Verdict:
        """The verdict on all steps. A watch that was cut off cannot pass."""
        verdicts = [step.verdict(self.required) for step in self.steps]
        if not self.finished:
            verdicts.append(Verdict.INVALID)
        return overall(verdicts)

    @property
    def problems(self) -> list[str]:
        """The diagnostics of the watch as a whole."""
        problems: list[str] = []
        if not self.finished:
            problems.append(Message("watch.cut-off", time_s=self.watched_s))
        if self.simulated:
            problems.append(Message("run.simulated"))
        return list(dict.fromkeys([*problems, *self.notes, *self.scope]))

    @property
    def reservations(self) -> list[str]:
        """The diagnostics that say what the verdict does not cover."""
        return reservations_in(self.problems)

    def as_dict(self) -> dict[str, Any]:
        """Give the watch as plain data.

        Returns:
            What `analyser report --format json` prints.
        """
        return {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(self.reservations),
            "reservations": self.reservations,
            "complete": self.finished,
            "simulated": self.simulated,
            "name": self.name,
            "required": self.required,
            "configuration": self.configuration._asdict(),
            "started": self.started,
            "watched_s": self.watched_s,
            "marks": [self._step_as_dict(step) for step in self.steps],
            "events": [self._entry_as_dict(entry) for entry in self.entries if not entry.is_gap],
            "gaps": [self._entry_as_dict(entry) for entry in self.entries if entry.is_gap],
            "problems": self.problems,
            "monitors": self.facts,
        }

    def _entry_as_dict(self, entry: WatchEntry) -> dict[str, Any]:
        return asdict(entry) | {"time": self.date_and_time_at(entry.start_s)}

    def _step_as_dict(self, step: WatchStep) -> dict[str, Any]:
        """One mark as a dictionary, with its criteria, verdict and entries' numbers."""
        return asdict(step.mark) | {
            "time": self.date_and_time_at(step.mark.time_s),
            "proposed": step.proposed,
            "criterion": step.criterion,
            "verdict": step.verdict(self.required),
            "doubt": step.doubt,
            "entries": [entry.number for entry in step.entries],
        }


def _has_overruling_lapsed(mark: Mark, entries: list[WatchEntry]) -> bool:
    """Whether more happened after the operator had decided this mark's criterion."""
    if not mark.overruled or mark.overruled_s is None:
        return False
    times_s = [entry.end_s for entry in entries]
    if mark.acted_s:
        times_s.append(mark.acted_s)
    return any(time_s > mark.overruled_s for time_s in times_s)


def _longest_outage_s(events: list[WatchEntry]) -> float:
    """The longest time for which the EUT was out. The events are in the order of their starts."""
    longest_s = 0.0
    start_s = 0.0
    end_s = -math.inf
    for event in events:
        if event.start_s > end_s + _MAX_BREAK_IN_OUTAGE_S:
            start_s = event.start_s
        end_s = max(end_s, event.end_s)
        longest_s = max(longest_s, end_s - start_s)
    return longest_s
