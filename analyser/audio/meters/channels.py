"""Which channels of an input carry the EUT, and the reference and baseline of each."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

from analyser.audio.meters.meter import AudioMeter
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.reference import CROSSTALK, Reference, ReferenceMeter
from analyser.core.errors import BenchError
from analyser.core.messages import Message, joined
from analyser.core.signals import Array

Meter = TypeVar("Meter", AudioMeter, ReferenceMeter)
References = Mapping[int, Reference | float | None]
"""For every channel of the reference's input. None where it does not carry the tone."""
_NO_TONE_CODES = ("reference.absent", "reference.off-pitch", "reference.on-other-channel")
"""These errors show that a channel does not carry the tone. Any other is a fault."""


def on_channel(channel: int, problem: str, among: Collection[int]) -> str:
    """Put the channel's number before a problem, if it is `among` several."""
    if len(among) > 1:
        return Message("sound.on-channel", channel=channel, problem=problem)
    return problem


def unused_channel_notes(count: int, used: Collection[int]) -> list[str]:
    """Give a note that names those of `count` channels that are not `used`, if there are any."""
    unused = [str(number) for number in range(1, count + 1) if number not in used]
    if not unused:
        return []
    return [Message("sound.channel-unused", channels=", ".join(unused))]


def levels_dbfs(references: References) -> dict[int, float]:
    """Give the reference level of each channel that has one."""
    levels = {}
    for number, reference in references.items():
        if isinstance(reference, Reference):
            levels[number] = reference.level.dbfs
        elif reference is not None:
            levels[number] = reference
    return levels


class ChannelMeters(Generic[Meter]):
    """A meter for one `channel`, or with None for as many as the first block shows."""

    def __init__(self, make: Callable[..., Meter], channel: int | None) -> None:
        self._make: Callable[..., Meter] = make
        self._channel = channel
        first = channel or 1
        self.meters: dict[int, Meter] = {first: make(channel=first)}

    def push(self, block: Array) -> None:
        """Give `[samples, channels]` to every meter."""
        if not self._channel:
            for number in range(len(self.meters) + 1, block.shape[1] + 1):
                self.meters[number] = self._make(channel=number)
        for meter in self.meters.values():
            meter.push(block)


def references_in(meters: Mapping[int, ReferenceMeter]) -> dict[int, Reference | None]:
    """Give each channel's reference, or None where it has no tone or only crosstalk.

    Raises BenchError if no channel carries the tone, or if any carries it badly.
    """
    amplitudes = {number: meter.strongest_amplitude() for number, meter in meters.items()}
    loudest = max(amplitudes, key=amplitudes.__getitem__)
    references: dict[int, Reference | None] = dict.fromkeys(meters)
    references[loudest] = meters[loudest].reference()
    for number, meter in meters.items():
        if number != loudest and amplitudes[number] > CROSSTALK * amplitudes[loudest]:
            try:
                references[number] = meter.reference()
            except BenchError as error:
                if getattr(error.message, "code", "") not in _NO_TONE_CODES:
                    raise BenchError(on_channel(number, error.message, meters)) from None
    unused = tuple((n, meters[n].power_beside_tone()) for n, each in references.items() if not each)
    return {n: each and replace(each, unused_powers=unused) for n, each in references.items()}


def readings_in(
    meters: Mapping[int, AudioMeter], reference: References | float | None
) -> dict[int, Readings]:
    """Give the readings of the channels in use, and of at least one.

    Those are the ones with the reference, or else all that are not idle.
    """
    if isinstance(reference, Mapping) and len(reference) == len(meters):
        used = [number for number in meters if reference.get(number) is not None]
    else:
        used = [number for number, meter in meters.items() if not meter.is_idle]
    if not used:
        used = list(meters)[:1]
    return {number: meters[number].readings() for number in used}


def problems_of(readings: Mapping[int, Readings]) -> str:
    """Join the faults of every channel's measuring chain in one text, which is empty for none."""
    problems = {number: each.problems for number, each in readings.items()}
    return joined(problems_by_channel(problems, readings))


def problems_by_channel(
    problems: Mapping[int, tuple[str, ...]], among: Collection[int]
) -> tuple[str, ...]:
    """List the channels' problems, each with its channel. One that all have is listed once."""
    listed = []
    for number, of_channel in problems.items():
        for problem in of_channel:
            if getattr(problem, "values", {}).get("other") in among:
                continue  # it points to the tone on another channel, which is judged too
            if all(problem in problems.get(other, ()) for other in among):
                listed.append(problem)
            else:
                listed.append(on_channel(number, problem, among))
    return tuple(dict.fromkeys(listed))
