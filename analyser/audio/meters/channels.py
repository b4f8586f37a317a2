"""Which channels of an input carry the set, and the reference and baseline of each."""

from collections.abc import Callable, Collection, Mapping
from typing import Generic, TypeVar

from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.meter import AudioMeter
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.reference import CROSSTALK, Reference, ReferenceMeter
from analyser.core.errors import BenchError
from analyser.core.messages import Message, joined
from analyser.core.signals import Array

Meter = TypeVar("Meter", AudioMeter, ReferenceMeter)
References = Mapping[int, Reference | float | None]
"""For every channel of the reference's input. None where it does not carry the tone."""
_IDLE_PEAK = 2.5 / 32_768
_NO_TONE = ("reference.absent", "reference.off-pitch", "reference.on-other-channel")


def on_channel(channel: int, problem: str, among: Collection[int]) -> str:
    several = len(among) > 1
    return Message("sound.on-channel", channel=channel, problem=problem) if several else problem


def left_out(count: int, used: Collection[int]) -> list[str]:
    unused = ", ".join(str(number) for number in range(1, count + 1) if number not in used)
    return [Message("sound.channel-unused", channels=unused)] if unused else []


def is_idle(analysis: Analysis) -> bool:
    """Nothing is wired to it: it is digital silence, bar the last bit or two."""
    health = analysis.health
    return health.silent and (health.peak < _IDLE_PEAK or not health.heard)


def levels_dbfs(references: References) -> dict[int, float]:
    return {
        number: each.level.dbfs if isinstance(each, Reference) else each
        for number, each in references.items()
        if each is not None
    }


class ChannelMeters(Generic[Meter]):
    """A meter for one channel, or for as many as the first block shows."""

    def __init__(self, make: Callable[..., Meter], channel: int | None) -> None:
        self._make: Callable[..., Meter] = make
        self._channel = channel
        self.meters: dict[int, Meter] = {channel or 1: make(channel=channel or 1)}

    def push(self, block: Array) -> None:
        for number in range(len(self.meters) + 1, 1 if self._channel else block.shape[1] + 1):
            self.meters[number] = self._make(channel=number)
        for meter in self.meters.values():
            meter.push(block)


def references_in(meters: Mapping[int, ReferenceMeter]) -> dict[int, Reference | None]:
    """Raises BenchError if no channel carries the tone, or if any carries it badly."""
    strengths = {number: meter._strength() for number, meter in meters.items()}
    loudest = max(strengths, key=strengths.__getitem__)
    found: dict[int, Reference | None] = dict.fromkeys(meters)
    found[loudest] = meters[loudest].reference()
    for number in meters:
        try:
            if number != loudest and strengths[number] > CROSSTALK * strengths[loudest]:
                found[number] = meters[number].reference()
        except BenchError as error:
            if getattr(error.message, "code", "") not in _NO_TONE:
                raise BenchError(on_channel(number, error.message, meters)) from None
    return found


def readings_in(
    meters: Mapping[int, AudioMeter], reference: References | float | None
) -> dict[int, Readings]:
    """Of the channels in use: those with the reference, or else all that are not idle."""
    if isinstance(reference, Mapping) and len(reference) == len(meters):
        used = [number for number in meters if reference.get(number) is not None]
    else:
        used = [number for number, meter in meters.items() if not is_idle(meter._analysis)]
    return {number: meters[number].readings() for number in used or list(meters)[:1]}


def problems_of(readings: Mapping[int, Readings]) -> str:
    """Empty if there are none."""
    return joined(named({number: each.problems for number, each in readings.items()}, readings))


def named(problems: Mapping[int, tuple[str, ...]], among: Collection[int]) -> tuple[str, ...]:
    """What all of the channels say is said once."""
    said = [
        problem
        if all(problem in problems.get(each, ()) for each in among)
        else on_channel(number, problem, among)
        for number in problems
        for problem in problems[number]
        if getattr(problem, "values", {}).get("other") not in among  # the tone there is judged too
    ]
    return tuple(dict.fromkeys(said))
