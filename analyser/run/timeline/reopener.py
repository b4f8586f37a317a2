"""Brings back a lost input, while the other inputs go on being judged."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from analyser.core.clock import Clock
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.run.timeline.timeline import Timeline

_RETRY_S = 2.0
"""Between tries to open a lost input."""
_GAP_GROWS_S = 0.25
"""While an input is lost, its gap is lengthened this often."""


class _Attempt(NamedTuple):
    """One try to open an input, which runs in a thread of its own."""

    began_s: float
    outcome: Future[None]


class Reopener:
    """Keeps trying to open each lost input, and records the gap on its timeline."""

    def __init__(self, clock: Clock, operator: Operator) -> None:
        self._clock = clock
        self._operator = operator
        self._opener = ThreadPoolExecutor(thread_name_prefix="reopener")
        self._attempts: dict[Timeline, _Attempt] = {}

    def tend(self, timeline: Timeline) -> bool:
        """Do what is due for this timeline, if it is lost. Returns whether its record has grown."""
        reason = timeline.lost
        if reason is None:
            self._attempts.pop(timeline, None)
            return False
        now_s = self._clock.now_s()
        if timeline not in self._attempts:
            self._operator.tell(reason)
            self._try(timeline)
        began_s, outcome = self._attempts[timeline]
        if outcome.done() and outcome.exception() is None:
            del self._attempts[timeline]
            timeline.note_missing(now_s, reason)
            timeline.start(now_s)
            self._operator.tell(Message("watch.input-back", monitor=timeline.monitor.traits.noun))
            return True
        if outcome.done() and now_s > began_s + _RETRY_S:
            self._try(timeline)
        has_gap_grown = now_s > timeline.reached_s + _GAP_GROWS_S
        if has_gap_grown:
            timeline.note_missing(now_s, reason)
        return has_gap_grown

    def _try(self, timeline: Timeline) -> None:
        outcome = self._opener.submit(_reopen, timeline.monitor.input.source)
        self._attempts[timeline] = _Attempt(self._clock.now_s(), outcome)

    def close(self) -> None:
        """Wait for any try that is under way."""
        self._opener.shutdown()


def _reopen(source: Any) -> None:
    if hasattr(source, "reopen"):
        source.reopen()
    source.read()
