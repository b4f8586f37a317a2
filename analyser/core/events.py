"""What a job tells its operator. Each event is sent from the thread that does the work."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from analyser.core.results import Outline, Point
from analyser.core.verdict import Judgement, Verdict

RfState = Literal["on", "off", "unknown", "doubt", "uncontrolled"]


class JobEvent:
    """Goes to `Operator.notify`."""


@dataclass(frozen=True, slots=True)
class Notice(JobEvent):
    message: str


@dataclass(frozen=True, slots=True)
class Prompt:
    """Goes to `Operator.ask`: an instruction to follow, or a question to answer."""

    message: str
    kind: Literal["do", "ask"] = "do"
    switches_rf_off: bool = False
    """Then it must be put, and waited for, even in a run that has been stopped."""


@dataclass(frozen=True, slots=True)
class Progress(JobEvent):
    done: int
    total: int


@dataclass(frozen=True, slots=True)
class RunBegun(JobEvent):
    name: str
    outline: Outline
    path: Path
    points: tuple[Point, ...]
    """Those that the file holds already."""


@dataclass(frozen=True, slots=True)
class RfChanged(JobEvent):
    """ "on" is sent before the generator is told, and "off" after it has confirmed."""

    state: RfState
    frequency_hz: float | None = None
    level: float | None = None


@dataclass(frozen=True, slots=True)
class ProbeBegun(JobEvent):
    """The generator has confirmed its setting, and these monitors are about to judge."""

    frequency_hz: float
    level: float
    monitors: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Captured(JobEvent):
    """Sent for each block or frame, so whoever takes it must be quick."""

    monitor: str
    item: Any
    judge: Any = None


@dataclass(frozen=True, slots=True)
class Judged(JobEvent):
    """A verdict, with RF on or off."""

    monitor: str
    judgement: Judgement


@dataclass(frozen=True, slots=True)
class PointStored(JobEvent):
    point: Point


@dataclass(frozen=True, slots=True)
class RunEnded(JobEvent):
    verdict: Verdict
    points: tuple[Point, ...]
    """As they stand now: a failed check of the bench withdraws points that were sent before."""
    reservations: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Marked(JobEvent):
    """In a watch. It comes from the thread of whoever made the mark."""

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
