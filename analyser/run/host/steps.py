"""Works out the steps of a host's sweep from what it says, and when. It reads no clock.

A host may give each frequency or not, before the dwell or after it. It may ask once in a step,
often, or never. It seldom says when RF goes on or off.

    start_s ── named_s ── init_s ── dwell ── asked_s ── answered_s ── left_s
"""

import math
from dataclasses import dataclass, field

_MIN_DWELL_S = 0.1
"""No host dwells for less, so what it says within this time is about the same instant."""
_PROMPT_S = 0.25
"""A host that goes on so soon after our answer had ended its dwell when it asked."""
_LONGEST_TAIL_S = 5.0
"""A step's RF is taken to be off this long after the last that the host said of it."""


@dataclass(slots=True, kw_only=True, eq=False)
class Step:
    """One setting of the host's, as far as it is known. Times are on the bench's clock."""

    number: int
    start_s: float
    """Where the answers on earlier steps had ended."""
    named_s: float
    """When the host gave its frequency, or else first made it known."""
    frequency_hz: int | None
    level: float | None
    init_s: float | None
    """When the host last said to forget what came before."""
    given_s: dict[str, float] = field(default_factory=dict)
    """When each label was given for this step. Any other is carried over from the last."""
    dwell_start_s: float | None = None
    dwell_end_s: float | None = None
    first_asked_s: float | None = None
    asked_s: float | None = None
    answered_s: float | None = None
    left_s: float = math.inf
    """Its RF may have stayed on until then."""
    may_have_gone_on: bool = False
    """Its dwell may well have lasted beyond the last query."""
    has_known_end: bool = False
    """The host has said when its dwell ended, or has shown that by going on at once."""

    @property
    def is_left(self) -> bool:
        """Whether the host has gone on to something else."""
        return self.left_s < math.inf

    @property
    def from_s(self) -> float:
        """From when all that is seen counts against this step."""
        if self.first_asked_s is None:
            return self.named_s
        if self.init_s is None:
            return self.start_s
        has_dwelt_since = self.first_asked_s - self.init_s >= _MIN_DWELL_S
        return self.init_s if has_dwelt_since else min(self.init_s, self.named_s)

    @property
    def said_until_s(self) -> float | None:
        """When its dwell ended, if the host has said so or has asked."""
        ends_s = [each for each in (self.asked_s, self.dwell_end_s) if each is not None]
        return max(ends_s, default=None)

    @property
    def until_s(self) -> float:
        """When its dwell ended. It is infinite while nothing has shown that."""
        return self.left_s if self.said_until_s is None else self.said_until_s

    @property
    def dwell_s(self) -> float:
        """The longest that its dwell can have been."""
        from_s = self.from_s if self.dwell_start_s is None else self.dwell_start_s
        return (self.left_s if self.may_have_gone_on else self.until_s) - from_s

    @property
    def times_s(self) -> list[float]:
        """Every time so far at which one of its windows may yet begin or end."""
        times_s = (self.start_s, self.named_s, self.init_s, self.asked_s, self.dwell_end_s)
        known_s = [each for each in (*times_s, self.answered_s) if each is not None]
        return [*known_s, min(self.left_s, self._latest_rf_s)]

    @property
    def _latest_rf_s(self) -> float:
        if self.said_until_s is None:
            return math.inf
        return max(self.said_until_s, self.answered_s or -math.inf) + _LONGEST_TAIL_S

    def leave(self, time_s: float) -> None:
        """Note that the host has gone on to something else."""
        self.left_s = min(time_s, self._latest_rf_s)
        self.has_known_end = self.dwell_end_s is not None
        if self.asked_s is None or self.answered_s is None or self.has_known_end:
            return
        if _is_named(self) and self.asked_s - self.named_s >= _MIN_DWELL_S:
            self.has_known_end = time_s - self.answered_s <= _PROMPT_S
            self.may_have_gone_on = not self.has_known_end


class Steps:
    """Is told each thing that the host says, and lists the steps."""

    def __init__(self, time_s: float) -> None:
        self.open: list[Step] = []
        """In order. Whoever stores them takes them out."""
        self.current: Step | None = None
        self.frequency_hz: int | None = None
        self.level: float | None = None
        self.answered_until_s = time_s
        """What comes from here on will be in the next answer."""
        self._init_s: float | None = None
        self._count = 0
        self._goes_on_at_once = False

    def initiate(self, time_s: float) -> None:
        """The host says to forget what came before."""
        if self.current and self.current.said_until_s is not None:
            self.finish(time_s)
        self._init_s = self.answered_until_s = time_s
        if self.current:
            self.current.init_s = time_s

    def give_frequency(self, frequency_hz: int, time_s: float) -> None:
        """The host gives the frequency. Another one begins another step."""
        step = self.current
        if step and frequency_hz == self.frequency_hz:
            step.given_s.setdefault("frequency", time_s)
            return
        self.frequency_hz = frequency_hz
        if not (step and _may_be_labelled(step, "frequency", time_s)):
            step = self._begin(time_s)
        step.frequency_hz = frequency_hz
        step.given_s["frequency"] = time_s

    def give_level(self, level: float | None, time_s: float) -> None:
        """The host gives the level. Another one, at a known frequency, begins another step."""
        step = self.current
        is_new = level != self.level
        self.level = level
        if step and is_new and not _may_be_labelled(step, "level", time_s):
            if self.frequency_hz is None:
                self.finish(time_s)
                return
            step = self._begin(time_s)
        if step:
            step.level = level
            step.given_s.setdefault("level", time_s)

    def start_dwell(self, time_s: float) -> None:
        """The host says that a dwell begins. A second at one frequency is another step."""
        step = self.current
        if step is None or step.dwell_start_s is not None or step.dwell_end_s is not None:
            step = self._begin(time_s)
        step.dwell_start_s = time_s

    def end_dwell(self, time_s: float) -> None:
        """The host says that the dwell is over."""
        if self.current:
            self.current.dwell_end_s = time_s

    def ask(self, time_s: float, wait_s: float) -> Step:
        """The host asks, and its answer will take so long. Returns the step that it asks about.

        If nothing else tells the steps apart, each query ends one.
        """
        step = self.current
        if step and step.answered_s is not None and not _is_named(step):
            self.finish(step.answered_s)
            step = None
        step = step or self._begin(time_s)
        if step.first_asked_s is None:
            step.first_asked_s = time_s
        step.asked_s = time_s
        step.answered_s = self.answered_until_s = time_s + wait_s
        self._init_s = None
        return step

    def finish(self, time_s: float) -> None:
        """End the step in hand, if there is one."""
        if self.current:
            self.current.leave(time_s)
            self._goes_on_at_once = self.current.has_known_end
        self.current = None

    def close(self, time_s: float) -> None:
        """End the sweep. Its last step is taken to have ended as promptly as the one before."""
        step = self.current
        if step and step.answered_s is not None and self._goes_on_at_once:
            time_s = min(time_s, max(step.answered_s, step.dwell_end_s or 0.0) + _PROMPT_S / 2)
        self.finish(time_s)

    def _begin(self, time_s: float) -> Step:
        start_s = min(self.answered_until_s, time_s)
        init_s = self._init_s
        if self.current and self.current.asked_s is None:
            start_s = time_s  # the step before has that time to itself
            init_s = None
        self.finish(time_s)
        self.current = Step(
            number=self._count,
            start_s=start_s,
            named_s=time_s,
            frequency_hz=self.frequency_hz,
            level=self.level,
            init_s=init_s,
        )
        self._count += 1
        self.open.append(self.current)
        return self.current


def _is_named(step: Step) -> bool:
    """Whether the host will say when this step is over."""
    return step.frequency_hz is not None or step.dwell_start_s is not None


def _may_be_labelled(step: Step, label: str, time_s: float) -> bool:
    """Whether a new value of this label is about this step, and not about the next."""
    if step.said_until_s is not None:
        return False
    if label in step.given_s:
        return time_s - step.given_s[label] < _MIN_DWELL_S
    # A level may follow the levelling. A frequency that was carried over may have had its dwell.
    has_frequency = label == "frequency" and step.frequency_hz is not None
    return not has_frequency or time_s - step.named_s < _MIN_DWELL_S
