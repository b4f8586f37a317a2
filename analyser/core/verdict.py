"""What a judge answers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from analyser.core.messages import Label, joined


class Verdict(StrEnum):
    """A dead input looks like a perfect set, so any doubt about the chain is `invalid`."""

    PASS = "pass"
    FAIL = "fail"
    INVALID = "invalid"


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One impairment. `detected_s` is when a live measurement would have known of it."""

    start_s: float
    detected_s: float
    end_s: float
    margin_db: float

    def later(self, by_s: float) -> Self:
        return replace(
            self,
            start_s=self.start_s + by_s,
            detected_s=self.detected_s + by_s,
            end_s=self.end_s + by_s,
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Glitch(Event):
    """An event of a known kind, such as a digital set makes."""

    kind: str
    length_s: float
    size: float | None = None
    unit: str = ""
    """Of `size`: "dB" against the tone, "°", or "frames"."""
    channel: int | None = None

    @property
    def extent(self) -> str:
        return extent_of(self.length_s, self.size, self.unit)


def extent_of(length_s: float, size: float | None, unit: str) -> str:
    """Such as "24 ms, -41.0 dB"."""
    length = f"{length_s:.2f} s" if length_s >= 1 else f"{1000 * length_s:.0f} ms"
    if size is None:
        return length
    shown = f"{size:+.1f} {unit}".replace(" °", "°")
    shown = joined([f"{size:.0f}", Label("frames")]) if unit == "frames" else shown
    return joined([length, shown], ", ") if length_s else shown


@dataclass(frozen=True, slots=True, kw_only=True)
class Judgement:
    """A verdict with its evidence. Times count from the first sample or frame judged."""

    verdict: Verdict
    margin_db: float | None = None
    """How far the impairment lies under the criterion; negative is a failure."""
    uncertainty_db: float | None = None
    """Half the width of the margin's 95 % interval."""
    is_bound: bool = False
    """Nothing showed above the floor, so the true margin is at least `margin_db`."""
    known_s: float = 0.0
    fault: str | None = None
    events: tuple[Event, ...] = ()
    problems: tuple[str, ...] = ()
    too_close: bool = False
    """Invalid only because the criterion lies inside the uncertainty; the chain is sound."""
    suspect: str | None = None
    """Invalid, but the set's own fault by this name if it comes and goes with the RF."""
    channel: int | None = None
    """Of an input that has several, counted from 1."""


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """One failure is enough to fail; a pass needs at least one verdict, and no doubt."""
    seen = set(verdicts)
    if Verdict.FAIL in seen:
        return Verdict.FAIL
    return Verdict.PASS if seen == {Verdict.PASS} else Verdict.INVALID
