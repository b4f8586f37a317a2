"""What a job tells its operator. Each event is sent from the thread that does the work."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from analyser.core.results import Point, RunOutline
from analyser.core.verdict import Judgement, Verdict

RfState = Literal["on", "off", "unknown", "doubt", "uncontrolled"]
"""`RfChanged.state` says what each means."""


class JobEvent:
    """The base class of all that is sent to `Operator.notify`."""


@dataclass(frozen=True, slots=True)
class Notice(JobEvent):
    """Something that the terminal would print. It needs no answer."""

    message: str
    """An English sentence."""


@dataclass(frozen=True, slots=True)
class Prompt:
    """An instruction to follow, or a question to answer. It is sent to `Operator.ask`."""

    message: str
    """An English sentence."""
    kind: Literal["do", "ask"] = "do"
    """It is "do" for an instruction, and "ask" for a yes-or-no question."""
    switches_rf_off: bool = False
    """The prompt tells a person to switch RF off. So it must be shown, and waited for, even in a
    run that has been stopped."""


@dataclass(frozen=True, slots=True)
class Progress(JobEvent):
    """How far the job has come. A run sends it after each point."""

    done: int
    """How many points, or other steps of the job, are done."""
    total: int
    """How many there are in all."""


@dataclass(frozen=True, slots=True)
class RunBegun(JobEvent):
    """A run is about to start, or to resume."""

    name: str
    """The EUT's name."""
    outline: RunOutline
    path: Path
    """The run file."""
    points: tuple[Point, ...]
    """The points that the file holds already."""


@dataclass(frozen=True, slots=True)
class RfChanged(JobEvent):
    """The disturbance is being switched on or stepped, has gone off, or is in doubt."""

    state: RfState
    """One of these. Only "off" means that RF is known to be off.

    - "on": sent before the generator is told, also for each step with RF on.
    - "off": sent once the generator has confirmed it.
    - "doubt": it did not confirm, or a command may still arrive.
    - "unknown": the run never began, or crashed.
    - "uncontrolled": the page has no control of a generator. A run never sends it.
    """
    frequency_hz: float | None = None
    """The disturbance's frequency, where one applies."""
    level: float | None = None
    """The test level in the limit's unit, where one applies."""


@dataclass(frozen=True, slots=True)
class ProbeBegun(JobEvent):
    """An exposure has begun: the generator has confirmed its setting."""

    frequency_hz: float
    """The disturbance's frequency."""
    level: float
    """The test level, in the limit's unit."""
    monitors: tuple[str, ...]
    """The names of the monitors that are about to judge."""


@dataclass(frozen=True, slots=True)
class Captured(JobEvent):
    """A monitor has read one block or frame. It is sent for each, so its receiver must be quick."""

    monitor: str
    item: Any
    judge: Any = None
    """The judge that is being fed, if there is one."""


@dataclass(frozen=True, slots=True)
class Judged(JobEvent):
    """A monitor has reached a verdict, with RF on or off.

    It is not sent while the run steps straight on from point to point.
    """

    monitor: str
    """The monitor's name, such as "audio" or "picture"."""
    judgement: Judgement
    """The verdict, with its evidence."""


@dataclass(frozen=True, slots=True)
class PointStored(JobEvent):
    """A point is in the run file, which may be some points after it was measured.

    A failed check of the bench can still withdraw it.
    """

    point: Point
    """Its frequency, limit, verdict and findings."""


@dataclass(frozen=True, slots=True)
class RunEnded(JobEvent):
    """A run is over, whether it finished, was stopped or crashed."""

    verdict: Verdict
    points: tuple[Point, ...]
    """As they stand now: a failed check of the bench withdraws points that were sent before."""
    reservations: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class MonitorReplaced(JobEvent):
    """A monitor may have taken the place of the one that had its name, as for another mode."""

    monitor: Any


@dataclass(frozen=True, slots=True)
class Marked(JobEvent):
    """A mark was made in a watch. It is sent from the thread of whoever made the mark."""

    number: int
    time_s: float


@dataclass(frozen=True, slots=True)
class Needle(JobEvent):
    """A running reading, for a dial from `lowest` to `highest` with its target at `mark`."""

    text: str
    value: float | None
    lowest: float
    highest: float
    mark: float | None
