"""Keeps the worst that has been seen until the host asks for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple

from analyser.core.verdict import Verdict, overall
from analyser.run.host.history import History
from analyser.run.host.observation import Observation, Stamps
from analyser.run.host.windows import Windows

_TOGETHER_S = 0.25
"""Two kinds of query that follow each other so closely are about the same time."""


class Query(Enum):
    """The kinds of query. Each can be the only one that a host uses."""

    VERDICT = auto()
    EXCESS = auto()
    SI = auto()


_SETTLED_BY = {Query.VERDICT: (Query.EXCESS, Query.SI), Query.EXCESS: (Query.SI,), Query.SI: ()}
"""Once the first has told of a failure, these need not tell of it at a later step."""


@dataclass(frozen=True, slots=True)
class Answer:
    """The worst that each monitor saw in some time."""

    from_s: float
    """When that time began, on the bench's clock."""
    observations: Mapping[str, Observation] = field(default_factory=dict)

    @property
    def verdict(self) -> Verdict:
        """Of all the monitors together."""
        return overall(each.judgement.verdict for each in self.observations.values())

    def joined(self, later: "Answer") -> "Answer":
        """Give the worst of this time and a later one."""
        seen = self.observations
        return Answer(self.from_s, {n: seen[n].joined(later.observations[n]) for n in seen})


class _LastAnswer(NamedTuple):
    """Who last asked and when, with what each kind of query has been given of that step."""

    asker: object
    time_s: float
    answers: dict[Query, Answer]


class Latch:
    """Keeps each failure and each doubt until a query has told the host of it."""

    def __init__(
        self, histories: Mapping[str, History], windows: Mapping[str, Windows], time_s: float
    ) -> None:
        self._histories = histories
        self._windows = windows
        self.forget(time_s)

    def forget(self, time_s: float) -> None:
        """Drop all that came before this time."""
        self._forgotten_s = time_s
        self.from_s = time_s
        """What arrives from this time on is in no answer yet."""
        self._known_numbers = dict.fromkeys(self._histories, 0)
        """For each monitor, the latest impairment that an answer could take in."""
        self._unread: dict[Query, Answer] = {}
        """What each kind of query has not been given, and no other has given a verdict on."""
        self._told: dict[Query, Answer] = {}
        """What it has not been given of the last step, whose verdict the host has."""
        self._last: _LastAnswer | None = None

    def note_new_setting(self) -> None:
        """Keep the size of an earlier setting's failure from being given for this one."""
        self._told = {}
        self._last = None

    def take_if_ready(self, query: Query, asker: object, time_s: float) -> Answer | None:
        """Give the step that this client has only just asked about, by another kind of query."""
        last = self._last
        if not last or last.asker != asker or time_s - last.time_s >= _TOGETHER_S:
            return None
        if query in last.answers:
            return None
        answer = self._deliver(query)
        last.answers[query] = last.answers.get(Query.VERDICT, answer)
        return last.answers[query]

    def take(self, query: Query, asker: object, asked_s: float, now_s: float) -> Answer:
        """Give the worst up to a query, whose window every timeline must have judged."""
        latest = Answer(self.from_s, {n: self._observe(n, asked_s) for n in self._histories})
        wait_s = max((each.wait_s for each in self._windows.values()), default=0.0)
        self.from_s = max(self.from_s, asked_s + wait_s)
        for each in Query:
            earlier = self._unread.get(each)
            self._unread[each] = earlier.joined(latest) if earlier else latest
        answer = self._deliver(query)
        self._last = _LastAnswer(asker, now_s, {query: answer})
        return answer

    def _deliver(self, query: Query) -> Answer:
        """Take out all that this kind of query has not been given."""
        parts = filter(None, (self._told.pop(query, None), self._unread.pop(query, None)))
        answer = reduce(Answer.joined, parts)
        for other in _SETTLED_BY[query]:
            if other in self._unread:
                self._told[other] = self._unread.pop(other)
        return answer

    def _observe(self, name: str, asked_s: float) -> Observation:
        """Sum up one timeline since the last answer.

        A judge may place an impairment in time that has been answered for. That counts now.
        """
        history = self._histories[name]
        windows = self._windows[name]
        window = Stamps(windows.stamp_at(self.from_s), windows.answered_until_s(asked_s))
        remembered = Stamps(windows.stamp_at(self._forgotten_s), window.end_s)
        record = history.timeline.record
        due = [each for each in record.impairments if each.start_s <= window.end_s]
        found_late = tuple(
            each
            for each in due
            if each.number > self._known_numbers[name]
            and remembered.holds(each)
            and not (each.is_suspect or record.is_made_by_a_loss(each))
        )
        self._known_numbers[name] = max([self._known_numbers[name], *(e.number for e in due)])
        seen = history.within(window)
        return replace(seen, impairments=tuple(dict.fromkeys((*seen.impairments, *found_late))))
