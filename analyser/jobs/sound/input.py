"""Opens the recordings or devices that `judge_sound` names, and measures them with RF off."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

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
from analyser.audio.pilot.meters import (
    PilotAudioMeter,
    PilotReferenceMeter,
    pilots_of_baseline,
    pilots_under,
)
from analyser.audio.pilot.opening import ToneSpanFinder
from analyser.audio.pilot.tone import Pilot, PilotSearch
from analyser.capture.interleaved import source_is_interleaved
from analyser.capture.sources import is_recording
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.operator import Operator
from analyser.core.signals import INTERLEAVED_RATE_HZ, Array
from analyser.jobs.sound.excerpt import Excerpt, SoundSpan
from analyser.jobs.sound.simulated import SimulatedState, open_simulated
from analyser.jobs.sources import read_into
from analyser.plan.keys import SIMULATOR

_LIVE_READING_S = 2.0
"""How long a device is read for a reference or a baseline. Set by trial."""
_MIN_BASELINE_S = 0.25
"""A shorter baseline is refused. Set by trial."""
_MAX_HUM_GAP_S = 3.0
"""This long after the baseline, mains hum may have any phase."""
_MAX_OPENING_S = 120.0
"""The clip's opening tone must have ended so soon after the recording began."""
_AFTER_TONE_S = 0.5
"""So much after that tone is not judged, while an automatic gain recovers."""


@dataclass(slots=True, kw_only=True)
class AudioInput:
    """Reads every span of one call of `judge_sound` in the same way, and gathers diagnostics."""

    channel: int | None
    centre_hz: float
    bandwidth_hz: float | None
    digital: bool
    """The input may be truly silent, so zeros at its start are kept."""
    pilot: PilotSearch | None
    operator: Operator
    leaves_tone_on: bool = False
    notes: list[str] = field(default_factory=list)
    """The diagnostics so far that belong to no single reading."""

    pilots: Mapping[int, Pilot] = field(default_factory=dict)
    """Each channel's, from the baseline, or else from under the reference tone."""
    _has_interleaved: bool = False
    _wakes_late: bool = False
    """The recorder has been seen to begin with zeros."""

    def open(
        self,
        span: SoundSpan,
        *,
        keeps_zeros: bool | None = None,
        state: SimulatedState | None = None,
    ) -> Excerpt:
        """Open a span for reading. The caller closes it.

        By default, zeros at its start are skipped unless they may be the EUT's silence. The
        simulator is put into `state`, or else into that of the test.
        """
        if span.name == SIMULATOR and not is_recording(span.name):
            state = state or ("tone" if self.leaves_tone_on else "disturbed")
            source = open_simulated(state, self.pilot.hz if self.pilot else None, SystemClock())
            return Excerpt(span, self.channel, keeps_zeros=True, source=source)
        if keeps_zeros is None:
            may_be_mute = bool(self.pilot) and is_recording(span.name) and not self._wakes_late
            keeps_zeros = self.digital or may_be_mute
        excerpt = Excerpt(span, self.channel, keeps_zeros=keeps_zeros)
        if excerpt.rate_hz != INTERLEAVED_RATE_HZ:
            return excerpt
        with closing(excerpt):
            interleaved = source_is_interleaved(excerpt, like_another=self._has_interleaved)
        self._has_interleaved |= interleaved
        return Excerpt(span, self.channel, keeps_zeros=keeps_zeros, interleaved=interleaved)

    def opening_tone(self, name: str) -> tuple[SoundSpan, float] | None:
        """Find the tone with which the pilot's clip opens: its span, and when the rest begins."""
        assert self.pilot
        finders: list[ToneSpanFinder] = []
        with closing(self.open(SoundSpan(name), keeps_zeros=True)) as source, suppress(BenchError):
            heard_s = 0.0
            while heard_s < _MAX_OPENING_S and (block := source.read()):
                heard_s += block.duration_s
                columns = np.nan_to_num(block.samples).T
                finders = finders or [ToneSpanFinder(source.rate_hz, self.pilot) for _ in columns]
                for finder, samples in zip(finders, columns, strict=False):
                    finder.push(samples)
                    if finder.opens_the_sound and finder.steady_s:
                        return SoundSpan(name, *finder.steady_s), finder.end_s + _AFTER_TONE_S
        return None

    def prompt(self, instruction: str) -> None:
        """Ask the operator to do something and wait for it, if there is one."""
        if self.operator.present:
            self.operator.ask_to(instruction)

    def measure_references(self, span: SoundSpan) -> dict[int, Reference | None]:
        """Measure the reference tone on each channel. A channel that lacks it has None."""
        new_meter: Callable[..., ReferenceMeter] = ReferenceMeter
        if self.pilot:
            new_meter = partial(PilotReferenceMeter, search=self.pilot)
        meters, is_lossy = self._measure(new_meter, span, "tone", keeps_zeros=True)
        references = references_in(meters)
        if self.pilot:
            self.pilots = pilots_under(references, meters)
        for channel, reference in references.items():
            if reference and is_lossy:
                references[channel] = replace(reference, level=through_codec(reference.level))
        return references

    def measure_baselines(
        self, span: SoundSpan, mode: Mode, reference: References | float | None
    ) -> dict[int, Readings]:
        """Measure each channel with the tone and RF off. Raises BenchError if that is unusable."""
        try:
            baselines = self._baseline_readings(span, reference)
            if reason := problems_of(baselines):
                raise BenchError(reason)
        except BenchError as error:
            raise BenchError.of("sound.baseline-unusable", reason=error) from None
        for readings in baselines.values():
            if getattr(readings, mode) is None or readings.duration_s < _MIN_BASELINE_S:
                raise BenchError.of("sound.baseline-too-short")
        return baselines

    def _baseline_readings(
        self, span: SoundSpan, reference: References | float | None
    ) -> dict[int, Readings]:
        """Read the channels that are to be judged, and learn any pilot on them."""
        options: dict[str, Any] = {"bandwidth_hz": self.bandwidth_hz, "digital": self.digital}
        new_meter: Callable[..., AudioMeter] = partial(AudioMeter, **options)
        if self.pilot:
            new_meter = partial(PilotAudioMeter, search=self.pilot, **options)
        meters, _ = self._measure(new_meter, span, "quiet", keeps_zeros=self.digital)
        if not self.pilot:
            return readings_in(meters, reference)
        self.pilots = pilots_of_baseline(meters, self.pilot.hz, reference, self.pilots)
        return {number: meters[number].readings() for number in meters if number in self.pilots}

    def samples_before_rf(self, baseline: SoundSpan, test: SoundSpan) -> Array | None:
        """Read from `HUM_LEAD_S` before the baseline's end up to the test, for the hum's phase.

        It gives None unless the test soon follows a long enough baseline, in the same recording.
        """
        lead_in = SoundSpan(test.name, baseline.stop_s - HUM_LEAD_S, test.start_s)
        follows_soon = 0 <= test.start_s - baseline.stop_s < _MAX_HUM_GAP_S
        if baseline.name != test.name or lead_in.start_s < baseline.start_s or not follows_soon:
            return None
        with closing(self.open(lead_in, keeps_zeros=True)) as source:
            return np.concatenate([block.samples for block in iter(source.read, None)])

    def _measure(
        self,
        new_meter: Callable[..., Meter],
        span: SoundSpan,
        state: SimulatedState,
        *,
        keeps_zeros: bool,
    ) -> tuple[dict[int, Meter], bool]:
        """Feed a span to one meter for each channel. For a device, first ask for this state.

        Returns:
            The meters by channel, and whether the source has been through a codec.
        """
        if not is_recording(span.name):
            self.open(span).close()  # refuse a wrong device before the operator is asked
            wants_tone = state == "tone"
            self.prompt(Message("sound.ask-tone-on" if wants_tone else "sound.ask-tone-off"))
        with closing(self.open(span, keeps_zeros=keeps_zeros, state=state)) as source:
            channels = ChannelMeters(
                partial(new_meter, source.rate_hz, centre_hz=self.centre_hz), self.channel
            )
            seconds = _LIVE_READING_S if source.live else None
            faults = read_into(
                source, seconds, lambda block: channels.push(block.samples), self.operator
            )
            self.notes += source.notes
            self._wakes_late |= source.opens_with_zeros
        if faults:
            raise BenchError(faults[0])
        return channels.meters, source.lossy
