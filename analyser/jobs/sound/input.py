"""Opens the recordings or devices that `judge_sound` names, and measures them with RF off."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial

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
from analyser.audio.meters.hum_line import HUM_LEAD_S
from analyser.audio.meters.readings import Mode
from analyser.audio.meters.recorder import through_codec
from analyser.capture.sources import is_recording
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.signals import Array
from analyser.jobs.sound.excerpt import Excerpt, SoundSpan
from analyser.jobs.sources import read_into

_LIVE_READING_S = 2.0
"""How long a device is read for a reference or a baseline. Set by trial."""
_MIN_BASELINE_S = 0.25
"""A shorter baseline is refused. Set by trial."""
_MAX_HUM_GAP_S = 3.0
"""This long after the baseline, mains hum may have any phase."""


@dataclass(slots=True, kw_only=True)
class AudioInput:
    """Reads every span of one call of `judge_sound` in the same way, and gathers diagnostics."""

    channel: int | None
    centre_hz: float
    bandwidth_hz: float | None
    digital: bool
    """The input may be truly silent, so zeros at its start are kept."""
    operator: Operator
    notes: list[str] = field(default_factory=list)
    """The diagnostics so far that belong to no single reading."""

    def open(self, span: SoundSpan) -> Excerpt:
        """Open a span for reading. The caller closes it."""
        return Excerpt(span, self.channel, keeps_zeros=self.digital)

    def prompt(self, instruction: str) -> None:
        """Ask the operator to do something and wait for it, if there is one."""
        if self.operator.present:
            self.operator.ask_to(instruction)

    def measure_references(self, span: SoundSpan) -> dict[int, Reference | None]:
        """Measure the reference tone on each channel. A channel that lacks it has None."""
        instruction = Message("sound.ask-tone-on")
        meters, is_lossy = self._measure(ReferenceMeter, span, instruction, keeps_zeros=True)
        references = references_in(meters)
        for channel, reference in references.items():
            if reference and is_lossy:
                references[channel] = replace(reference, level=through_codec(reference.level))
        return references

    def measure_baselines(
        self, span: SoundSpan, mode: Mode, reference: References | float
    ) -> dict[int, Readings]:
        """Measure each channel with the tone and RF off. Raises BenchError if that is unusable."""
        new_meter = partial(AudioMeter, bandwidth_hz=self.bandwidth_hz, digital=self.digital)
        instruction = Message("sound.ask-tone-off")
        try:
            meters, _ = self._measure(new_meter, span, instruction, keeps_zeros=self.digital)
            baselines = readings_in(meters, reference)
            if reason := problems_of(baselines):
                raise BenchError(reason)
        except BenchError as error:
            raise BenchError.of("sound.baseline-unusable", reason=error) from None
        for readings in baselines.values():
            if getattr(readings, mode) is None or readings.duration_s < _MIN_BASELINE_S:
                raise BenchError.of("sound.baseline-too-short")
        return baselines

    def samples_before_rf(self, baseline: SoundSpan, test: SoundSpan) -> Array | None:
        """Read from `HUM_LEAD_S` before the baseline's end up to the test, for the hum's phase.

        It gives None unless the test soon follows a long enough baseline, in the same recording.
        """
        lead_in = SoundSpan(test.name, baseline.stop_s - HUM_LEAD_S, test.start_s)
        follows_soon = 0 <= test.start_s - baseline.stop_s < _MAX_HUM_GAP_S
        if baseline.name != test.name or lead_in.start_s < baseline.start_s or not follows_soon:
            return None
        with closing(Excerpt(lead_in, None, keeps_zeros=True)) as source:
            return np.concatenate([block.samples for block in iter(source.read, None)])

    def _measure(
        self,
        new_meter: Callable[..., Meter],
        span: SoundSpan,
        instruction: str,
        *,
        keeps_zeros: bool,
    ) -> tuple[dict[int, Meter], bool]:
        """Feed a span to one meter for each channel. For a device, give the instruction first.

        Returns:
            The meters by channel, and whether the source has been through a codec.
        """
        if not is_recording(span.name):
            self.open(span).close()  # refuse a wrong device before the operator is asked
            self.prompt(instruction)
        with closing(Excerpt(span, self.channel, keeps_zeros=keeps_zeros)) as source:
            channels = ChannelMeters(
                partial(new_meter, source.rate_hz, centre_hz=self.centre_hz), self.channel
            )
            seconds = _LIVE_READING_S if source.live else None
            faults = read_into(
                source, seconds, lambda block: channels.push(block.samples), self.operator
            )
            self.notes += source.notes
        if faults:
            raise BenchError(faults[0])
        return channels.meters, source.lossy
