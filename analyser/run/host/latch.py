"""Keeps the worst that has been seen until the host asks for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto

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


class Latch:
    """Gives each instant to each kind of query at most once, and always to the verdict's."""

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
        self._answered_s = -math.inf

    def note_new_setting(self) -> None:
        """Keep the size of an earlier setting's failure from being given for this one."""
        self._answered_s = -math.inf
        self._unread = {key: each for key, each in self._unread.items() if key is Query.VERDICT}

    def take_if_ready(self, query: Query, time_s: float) -> Answer | None:
        """Give the answer that another kind of query has only just had, if this one has not."""
        if time_s - self._answered_s < _TOGETHER_S:
            return self._unread.pop(query, None)
        return None

    def take(self, query: Query, asked_s: float, now_s: float) -> Answer:
        """Give the worst up to a query, whose window every timeline must have judged."""
        latest = Answer(self.from_s, {n: self._observe(n, asked_s) for n in self._histories})
        wait_s = max((each.wait_s for each in self._windows.values()), default=0.0)
        self.from_s = max(self.from_s, asked_s + wait_s)
        self._answered_s = now_s
        for each in Query:
            earlier = self._unread.get(each)
            self._unread[each] = earlier.joined(latest) if earlier else latest
        answer = self._unread.pop(query)
        if query is Query.VERDICT:  # the step is over, so the others are now about just that step
            self._unread = dict.fromkeys(self._unread, answer)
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
