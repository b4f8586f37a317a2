"""Listening to the recordings or devices that `judge_sound` names, or to stretches of them."""

import math
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from analyser.audio import AudioMeter, Readings, Reference, ReferenceMeter
from analyser.audio.meters.channels import (
    ChannelMeters,
    Meter,
    References,
    problems_of,
    readings_in,
    references_in,
)
from analyser.audio.meters.hum_line import LEAD_S
from analyser.audio.meters.readings import Mode
from analyser.audio.meters.recorder import through_codec
from analyser.capture.sources import is_recording, open_sound
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import seconds_of
from analyser.jobs.sources import drain
from analyser.tables.quantities import plain

Times = str | tuple[float, float] | None
"""From and to, in seconds: "1.5-4", "0:58-1:02", "3-" or a pair."""
_LIVE_S = 2.0
_LONGEST_WAKING_S, _SHORTEST_WAKING_S = 2.0, 0.01
_LONGEST_GAP_S = 3.0  # by then, mains hum may have any phase
_FADE_IN_S = 0.05
_NOTHING = 2.0**-24
_TIME = r"((?:\d+:){0,2}(?:\d+(?:[.,]\d*)?|\.\d+))?\s*[s秒]?"


class Stretch(NamedTuple):
    name: str
    start_s: float = 0.0
    stop_s: float = math.inf


def stretch_of(name: str, times: Times) -> Stretch:
    if times is None:
        return Stretch(name)
    if not is_recording(name):
        open_sound(name, 1, SystemClock()).close()  # a mistyped file has an error of its own
        raise InputError.of("sound.times-of-a-device", name=name)
    ends = ("" if each in (None, math.inf) else str(each) for each in times)
    typed = times if isinstance(times, str) else "-".join(ends)
    if match := re.fullmatch(rf"{_TIME}\s*(?:-|~|to|到|至)\s*{_TIME}", plain(typed)):
        start_s, stop_s = (
            seconds_of(text.replace(",", ".")) for text in (match[1] or "0", match[2] or "inf")
        )
        if start_s + 0.01 < stop_s:
            return Stretch(name, start_s, stop_s)
    raise InputError.of("sound.bad-times", typed=typed)


class Excerpt:
    """A stretch of a source, less the zeros that a recorder writes before its input wakes.

    A `whole` one keeps those.
    """

    def __init__(self, stretch: Stretch, channel: int | None, *, whole: bool) -> None:
        self._source = source = open_sound(stretch.name, channel or 1, SystemClock())
        self.name, self.live, self.notes = source.name, source.live, source.notes
        self.rate_hz = source.rate_hz
        self.start_s = stretch.start_s
        """Where its first sample lies in the whole."""
        self._stretch, self._count = stretch, 0
        self._waking = not whole and not stretch.start_s

    @property
    def lossy(self) -> bool:
        return getattr(self._source, "lossy", False)

    @property
    def drops_hiss(self) -> bool:
        return getattr(self._source, "drops_hiss", False)

    def read(self) -> AudioBlock | None:
        stretch, rate_hz = self._stretch, self.rate_hz
        while self._count < stretch.stop_s * rate_hz - 0.5 and (block := self._source.read()):
            first, self._count = self._count, self._count + len(block.samples)
            if self._waking and not self._wakes(block, first):
                continue
            start = max(round(self.start_s * rate_hz) - first, 0)
            stop = round(min(stretch.stop_s * rate_hz, self._count)) - first
            if start < stop:
                time_s = block.time_s + start / rate_hz
                return replace(block, samples=block.samples[start:stop], time_s=time_s)
        length_s = self._count / rate_hz
        if self._waking and length_s > _SHORTEST_WAKING_S:
            raise BenchError.of("sound.digital-silence", time_s=0)
        if 0 < length_s <= stretch.start_s or length_s + 0.5 < stretch.stop_s < math.inf:
            raise InputError.of("sound.times-beyond-the-end", name=self.name, length_s=length_s)
        return None

    def _wakes(self, block: AudioBlock, first: int) -> bool:
        heard = np.flatnonzero(~(np.abs(block.samples) < _NOTHING).all(axis=1))
        silent_s = (first + (heard[0] if len(heard) else len(block.samples))) / self.rate_hz
        if silent_s > _LONGEST_WAKING_S:
            raise BenchError.of("sound.digital-silence", time_s=0)
        if len(heard) and silent_s > _SHORTEST_WAKING_S:
            self.start_s = float(silent_s + _FADE_IN_S)
        self._waking = not len(heard)
        return not self._waking

    def skip_to(self, time_s: float) -> None:
        self._source.skip_to(time_s)

    def close(self) -> None:
        self._source.close()


@dataclass(slots=True, kw_only=True)
class AudioInput:
    channel: int | None
    centre_hz: float
    bandwidth_hz: float | None
    digital: bool
    operator: Operator
    notes: list[str] = field(default_factory=list)

    def open(self, stretch: Stretch) -> Excerpt:
        return Excerpt(stretch, self.channel, whole=self.digital)

    def prompt(self, instruction: str) -> None:
        if self.operator.present:
            self.operator.ask_to(instruction)

    def references(self, stretch: Stretch) -> dict[int, Reference | None]:
        prompt = Message("sound.ask-tone-on")
        meters, lossy = self._take(ReferenceMeter, stretch, prompt, padded=True)
        found = references_in(meters)
        for number, each in found.items():
            if each and lossy:
                found[number] = replace(each, level=through_codec(each.level))
        return found

    def baselines(
        self, stretch: Stretch, mode: Mode, reference: References | float
    ) -> dict[int, Readings]:
        make = partial(AudioMeter, bandwidth_hz=self.bandwidth_hz, digital=self.digital)
        try:
            meters, _ = self._take(make, stretch, Message("sound.ask-tone-off"), padded=False)
            if reason := problems_of(found := readings_in(meters, reference)):
                raise BenchError(reason)
        except BenchError as error:
            raise BenchError.of("sound.baseline-unusable", reason=error) from None
        if any(getattr(each, mode) is None or each.duration_s < 0.25 for each in found.values()):
            raise BenchError.of("sound.baseline-too-short")
        return found

    def lead(self, baseline: Stretch, test: Stretch) -> Array | None:
        """From the end of the baseline up to the test, where one soon follows the other."""
        lead = Stretch(test.name, baseline.stop_s - LEAD_S, test.start_s)
        follows = 0 <= test.start_s - baseline.stop_s < _LONGEST_GAP_S
        if baseline.name != test.name or lead.start_s < baseline.start_s or not follows:
            return None
        with closing(Excerpt(lead, None, whole=True)) as source:
            return np.concatenate([block.samples for block in iter(source.read, None)])

    def _take(
        self, kind: Callable[..., Meter], stretch: Stretch, prompt: str, *, padded: bool
    ) -> tuple[dict[int, Meter], bool]:
        """The meters, and whether the source was lossy. If `padded`, any silence is kept."""
        if not is_recording(stretch.name):
            self.open(stretch).close()
            self.prompt(prompt)
        with closing(Excerpt(stretch, self.channel, whole=self.digital or padded)) as source:
            each = ChannelMeters(
                partial(kind, source.rate_hz, centre_hz=self.centre_hz), self.channel
            )
            seconds = _LIVE_S if source.live else None
            lost = drain(source, seconds, lambda block: each.push(block.samples), self.operator)
            self.notes += source.notes
        if lost:
            raise BenchError(lost[0])
        return each.meters, source.lossy
