"""One timeline's past in flat memory, however long the host keeps silent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any

from analyser.run.host.observation import Observation, Stamps, observe
from analyser.run.timeline.intervals import Impairment
from analyser.run.timeline.timeline import Timeline

Evidence = tuple[Any, list[Any]]
"""A judge and some items, from which a monitor makes its files."""


@dataclass(frozen=True, slots=True)
class _Summary:
    """All that is kept of a time which the timeline has forgotten."""

    stamps: Stamps
    observation: Observation
    evidence: dict[int, Evidence]
    """Of at most one of its impairments, by that one's number."""


class History:
    """Says what any window held: from the timeline's record, and from summaries of older time."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self._summaries: list[_Summary] = []
        self._summed_until_s = -math.inf

    def touching(self, window: Stamps) -> Observation:
        """Sum up a window, with every impairment that touches it."""
        parts = [
            each.observation
            for each in self._summaries
            if each.stamps.start_s < window.end_s and window.start_s < each.stamps.end_s
        ]
        recent = Stamps(max(window.start_s, self._summed_until_s), window.end_s)
        if recent.start_s < recent.end_s:
            parts.append(observe(self.timeline.record, recent))
        return reduce(Observation.joined, parts, Observation())

    def within(self, window: Stamps) -> Observation:
        """Sum up a window, with only the impairments that it holds."""
        seen = self.touching(window)
        return replace(seen, impairments=tuple(filter(window.holds, seen.impairments)))

    def evidence(self, impairment: Impairment) -> Evidence | None:
        """What shows this impairment, unless that has been let go."""
        kept = (each.evidence.get(impairment.number) for each in self._summaries)
        return self.timeline.impairments.evidence(impairment) or next(filter(None, kept), None)

    def sum_up(self, until_s: float, edges_s: Iterable[float]) -> None:
        """Replace the record up to this time by summaries, and drop what no window can need.

        `edges_s` are all the stamps at which a window may yet begin or end.
        """
        cuts_s = sorted({each for each in edges_s if each < until_s})
        summaries = self._summaries
        if cuts_s:
            from_s = max(cuts_s[0], self._summed_until_s)
            new_cuts_s = [from_s, *(each for each in cuts_s if each > from_s), until_s]
            summaries = summaries + [self._summary(Stamps(*e)) for e in pairwise(new_cuts_s)]
        self._summaries = []
        for summary in summaries:
            if not cuts_s or summary.stamps.end_s <= cuts_s[0]:
                continue
            if self._summaries and summary.stamps.start_s not in cuts_s:
                summary = _joined(self._summaries.pop(), summary)
            self._summaries.append(summary)
        self._summed_until_s = until_s
        self.timeline.forget_before(until_s)

    def _summary(self, stamps: Stamps) -> _Summary:
        observation = observe(self.timeline.record, stamps)
        for impairment in observation.impairments:
            if evidence := self.timeline.impairments.evidence(impairment):
                return _Summary(stamps, observation, {impairment.number: evidence})
        return _Summary(stamps, observation, {})


def _joined(earlier: _Summary, later: _Summary) -> _Summary:
    return _Summary(
        Stamps(earlier.stamps.start_s, later.stamps.end_s),
        earlier.observation.joined(later.observation),
        earlier.evidence or later.evidence,
    )
