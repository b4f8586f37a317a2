"""What a judge answers: a verdict, with its margin and the impairments behind it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from analyser.core.messages import Label, joined

PLAIN_PICTURE_FAULTS = ("freeze", "no-picture")
"""Anyone sees these, so the viewer model and its error play no part in them."""


class Verdict(StrEnum):
    """The outcome of a test. Each member equals its string: "pass", "fail" or "invalid".

    A dead input looks like a perfect EUT, so any doubt about the measuring chain gives "invalid".
    Test for `verdict == "pass"`, and never for `verdict != "fail"`.
    """

    PASS = "pass"
    """The EUT met the criterion, and the measuring chain showed no fault."""
    FAIL = "fail"
    """The EUT was impaired beyond the criterion."""
    INVALID = "invalid"
    """The measurement shows neither. The result's `problems` say why."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One impairment of the EUT's sound or picture.

    In a `Judgement`, its times count from the first sample or frame that was judged.
    """

    start_s: float
    """When it began."""
    detected_s: float
    """When a live measurement would have known of it."""
    end_s: float
    """When it ended, or else when the judging did."""
    margin_db: float
    """Its margin to the criterion. The more negative, the worse the impairment."""

    def later(self, by_s: float) -> Self:
        """Shift the event in time, for example to count from the start of a recording.

        Args:
            by_s: What to add to each of its times.

        Returns:
            A copy with the shifted times.
        """
        return replace(
            self,
            start_s=self.start_s + by_s,
            detected_s=self.detected_s + by_s,
            end_s=self.end_s + by_s,
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Glitch(Event):
    """An event of a known kind, such as a digital EUT's click or freeze."""

    kind: str
    length_s: float
    size: float | None = None
    unit: str = ""
    """Of `size`: "dB" against the tone, "°", or "frames"."""
    channel: int | None = None
    """Of an input that has several, counted from 1."""

    @property
    def extent(self) -> str:
        """Its length and size in words, such as "24 ms, -41.0 dB"."""
        return describe_extent(self.length_s, self.size, self.unit)


def describe_extent(length_s: float, size: float | None, unit: str) -> str:
    """Put an event's length and size in words, such as "24 ms, -41.0 dB"."""
    length_text = f"{length_s:.2f} s" if length_s >= 1 else f"{1000 * length_s:.0f} ms"
    if size is None:
        return length_text
    size_text = _describe_size(size, unit)
    if not length_s:
        return size_text
    return joined([length_text, size_text], ", ")


def _describe_size(size: float, unit: str) -> str:
    if unit == "frames":
        return joined([f"{size:.0f}", Label("frames")])
    return f"{size:+.1f} {unit}".replace(" °", "°")


@dataclass(frozen=True, slots=True, kw_only=True)
class Judgement:
    """A judge's verdict on one window of sound or picture, with its evidence.

    Times count from the first sample or frame that was judged.
    """

    verdict: Verdict
    """Pass, fail or invalid."""
    margin_db: float | None = None
    """How far the impairment lies under the criterion; negative is a failure. None if there is no
    reading."""
    uncertainty_db: float | None = None
    """Half the width of the margin's 95 % interval."""
    is_bound: bool = False
    """Nothing showed above the noise floor, so the true margin is at least `margin_db`."""
    known_s: float = 0.0
    """When a live measurement would have known the verdict."""
    fault: str | None = None
    """The kind of the EUT's failure, such as "interference" or "pattern"."""
    events: tuple[Event, ...] = ()
    """The impairments that were found."""
    problems: tuple[str, ...] = ()
    """Diagnostics, as sentences: why the verdict is invalid, and any reservations or advice."""
    too_close: bool = False
    """Invalid only because the criterion lies inside the uncertainty. The measuring chain works."""
    suspect: str | None = None
    """Invalid, but the EUT's own fault by this name, such as "mute", if it comes and goes with the
    RF."""
    channel: int | None = None
    """The channel that this is about, of an input that has several. It is counted from 1."""
    may_last: bool = False
    """A failure that may have gone on unseen, as a dimming does once the exposure has adapted."""

    def of_event(self, event: Event) -> Self:
        """Give this failure as far as it concerns one of its events.

        Args:
            event: One of `events`.

        Returns:
            A copy with that event alone, and its margin.
        """
        return replace(self, margin_db=event.margin_db, events=(event,))


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """Combine verdicts. One failure fails; a pass needs at least one verdict, and none invalid."""
    distinct = set(verdicts)
    if Verdict.FAIL in distinct:
        return Verdict.FAIL
    return Verdict.PASS if distinct == {Verdict.PASS} else Verdict.INVALID
