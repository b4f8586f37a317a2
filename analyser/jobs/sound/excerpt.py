"""A span of time in a recording or an input, and a source that reads only that span."""

import math
import re
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.capture.interleaved import TwoChannels
from analyser.capture.sources import is_recording, open_sound
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.signals import NOT_PADDED, AudioBlock, PaddedEnds
from analyser.core.units import parse_time_s
from analyser.plan.keys import SIMULATOR
from analyser.tables.quantities import normalise_text

Times = str | tuple[float, float] | None
"""From and to, in seconds: "1.5-4", "0:58-1:02", "3-" or a pair."""

_TIME_PATTERN = r"((?:\d+:){0,2}(?:\d+(?:[.,]\d*)?|\.\d+))?\s*[s秒]?"
_SPAN_PATTERN = rf"{_TIME_PATTERN}\s*(?:-|~|to|到|至)\s*{_TIME_PATTERN}"
_MIN_SPAN_S = 0.01
"""Typed times must be further apart than this."""
_MAX_OVERRUN_S = 0.5
"""A span may end this long after its recording does, since people round what they type."""

# A recorder writes zeros until its input wakes. These times were set by trial.
_ZERO_AMPLITUDE = 2.0**-24
"""A sample under this, which is half a step at 24 bits, counts as zero."""
_MIN_LEADING_ZEROS_S = 0.01
"""Zeros at the start are skipped only if they last longer than this."""
_MAX_LEADING_ZEROS_S = 2.0
"""If they last longer than this, the input is taken to be dead."""
_FADE_IN_S = 0.05
"""This much more is skipped after them, in which the input may fade in."""


class SoundSpan(NamedTuple):
    """A recording or an input by name, and the times in it that are to be read."""

    name: str
    start_s: float = 0.0
    stop_s: float = math.inf


def span_of(name: str, times: Times) -> SoundSpan:
    """Make the span that the user's times give. With None, it is all of the source."""
    if times is None:
        return SoundSpan(name)
    if not is_recording(name):
        if name != SIMULATOR:
            open_sound(name, 1, SystemClock()).close()  # a mistyped file has an error of its own
        raise InputError.of("sound.times-of-a-device", name=name)
    typed = _as_typed(times)
    if match := re.fullmatch(_SPAN_PATTERN, normalise_text(typed)):
        start_s = _seconds_in(match[1] or "0")
        stop_s = _seconds_in(match[2] or "inf")
        if start_s + _MIN_SPAN_S < stop_s:
            return SoundSpan(name, start_s, stop_s)
    raise InputError.of("sound.bad-times", typed=typed)


def _as_typed(times: str | tuple[float, float]) -> str:
    """Write a pair of times as a user would type it, so that both forms are checked alike."""
    if isinstance(times, str):
        return times
    return "-".join("" if time_s in (None, math.inf) else str(time_s) for time_s in times)


def _seconds_in(text: str) -> float:
    return parse_time_s(text.replace(",", "."))


class Excerpt:
    """A sound source that gives only one span of a recording or an input.

    The zeros that a recorder writes before its input wakes are skipped, unless `keeps_zeros` is
    set or the span starts later than its source. If it is `interleaved`, its one channel holds two.
    """

    def __init__(
        self,
        span: SoundSpan,
        channel: int | None,
        *,
        keeps_zeros: bool,
        interleaved: bool = False,
        source: Any = None,
    ) -> None:
        """Open the span's source, unless one is given that stands in for it."""
        source = source or open_sound(span.name, 1 if interleaved else channel or 1, SystemClock())
        if interleaved:
            source = TwoChannels(source)
        self.name = source.name
        self.live = source.live
        self.notes = source.notes
        self.rate_hz = source.rate_hz
        self.start_s = span.start_s
        """Where its first sample lies in the source, after any zeros that were skipped."""
        self.opens_with_zeros = False
        """The source began as a recorder does whose input wakes late."""
        self._source = source
        self._span = span
        self._reached_sample = 0
        """How far the source has been read. In a recording, its holes count."""
        self._missing_s = 0.0
        """How much of the span lies in holes."""
        self._is_skipping_zeros = not keeps_zeros and not span.start_s

    @property
    def lossy(self) -> bool:
        """Whether the source has been through a codec."""
        return getattr(self._source, "lossy", False)

    @property
    def drops_hiss(self) -> bool:
        """Whether the source's codec may leave out faint hiss."""
        return getattr(self._source, "drops_hiss", False)

    @cached_property
    def padded_ends(self) -> PaddedEnds:
        """Which ends of the span are its recording's own."""
        if self.live:
            return NOT_PADDED
        span = self._span
        is_open_ended = span.stop_s == math.inf
        end = is_open_ended or not _lasts_beyond(span.name, span.stop_s + THRESHOLDS.file_padding_s)
        return PaddedEnds(start=span.start_s < THRESHOLDS.file_padding_s, end=end)

    def read(self) -> AudioBlock | None:
        """Give the next block of the span, or None at its end."""
        stop_sample = self._span.stop_s * self.rate_hz
        while self._reached_sample < stop_sample - 0.5 and (block := self._source.read()):
            first_sample = self._place(block)
            if not first_sample:
                opening = block.samples[: round(_MIN_LEADING_ZEROS_S * self.rate_hz)]
                self.opens_with_zeros = bool((np.abs(opening) < _ZERO_AMPLITUDE).all())
            if self._is_skipping_zeros:
                self._find_end_of_zeros(block, first_sample)
            if self._is_skipping_zeros:
                continue
            start = max(round(self.start_s * self.rate_hz) - first_sample, 0)
            stop = round(min(stop_sample, self._reached_sample)) - first_sample
            if start < stop:
                time_s = block.time_s + start / self.rate_hz
                return replace(block, samples=block.samples[start:stop], time_s=time_s)
        self._check_ending()
        return None

    def _place(self, block: AudioBlock) -> int:
        """Give the position of a block's first sample, and count any hole before it."""
        first_sample = self._reached_sample
        if not self.live:
            first_sample = round(block.time_s * self.rate_hz)
        if block.after_gap and not self.live:
            from_s = max(self._reached_sample / self.rate_hz, self._span.start_s)
            self._missing_s += max(min(block.time_s, self._span.stop_s) - from_s, 0.0)
        self._reached_sample = first_sample + len(block.samples)
        return first_sample

    def _find_end_of_zeros(self, block: AudioBlock, first_sample: int) -> None:
        """If the sound begins in this block, stop skipping, and move `start_s` past the zeros."""
        is_zero = (np.abs(block.samples) < _ZERO_AMPLITUDE).all(axis=1)
        sounding = np.flatnonzero(~is_zero)
        has_sound = len(sounding) > 0
        zeros_in_block = sounding[0] if has_sound else len(block.samples)
        zeros_s = (first_sample + zeros_in_block) / self.rate_hz
        if zeros_s > _MAX_LEADING_ZEROS_S:
            raise BenchError.of("sound.digital-silence", time_s=0)
        if has_sound and zeros_s > _MIN_LEADING_ZEROS_S:
            self.start_s = float(zeros_s + _FADE_IN_S)
        self._is_skipping_zeros = not has_sound

    def _check_ending(self) -> None:
        """Refuse a source that held nothing but zeros, or that does not fill the span."""
        length_s = self._reached_sample / self.rate_hz
        if self._is_skipping_zeros and length_s > _MIN_LEADING_ZEROS_S:
            raise BenchError.of("sound.digital-silence", time_s=0)
        starts_too_late = 0 < length_s <= self._span.start_s
        stops_too_late = length_s + _MAX_OVERRUN_S < self._span.stop_s < math.inf
        if starts_too_late or stops_too_late:
            raise InputError.of("sound.times-beyond-the-end", name=self.name, length_s=length_s)
        if self._missing_s:
            raise BenchError.of("recording.hole-in-span", name=self.name, missing_s=self._missing_s)

    def skip_to(self, time_s: float) -> None:
        """Pass on to the source a request to drop what it captured before this time."""
        self._source.skip_to(time_s)

    def close(self) -> None:
        """Close the source."""
        self._source.close()


def _lasts_beyond(name: str, time_s: float) -> bool:
    """Whether a recording has sound after this time."""
    with closing(open_sound(name, 1, SystemClock())) as source, suppress(BenchError):
        while block := source.read():
            if block.time_s + block.duration_s > time_s:
                return True
    return False
