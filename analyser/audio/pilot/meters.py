"""The meters of a baseline and of a reference, for sound that may carry a pilot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from analyser.audio.dsp.blocks import MAX_SAMPLE, as_channels
from analyser.audio.meters.channels import References, levels_dbfs, on_channel
from analyser.audio.meters.meter import AudioMeter
from analyser.audio.meters.reference import CROSSTALK, ReferenceMeter
from analyser.audio.pilot.opening import ToneSpanFinder
from analyser.audio.pilot.remover import PilotRemover, check_pilot_hz, pitch_near
from analyser.audio.pilot.thresholds import PILOT
from analyser.audio.pilot.tone import Pilot, PilotSearch, find_pilot
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.signals import Array
from analyser.core.units import to_db

_MAX_LEARNING_S = 10.0
"""A pilot is learnt from at most so much sound."""
_HARMONICS = (1.8, 3.2)
"""The second and third harmonics of a reference lie between these multiples of the centre."""


class PilotLearner:
    """Takes a pilot of unknown pitch out of one channel, and keeps the first sound to learn it."""

    def __init__(self, rate_hz: float, search: PilotSearch) -> None:
        check_pilot_hz(search.hz, search.centre_hz, rate_hz)
        self._rate_hz = rate_hz
        self._search = search
        self.start_samples = round(PILOT.min_learning_s * rate_hz)
        self._remover: PilotRemover | None = None
        self._kept: list[Array] = [np.zeros(0)]
        self._room_samples = round(_MAX_LEARNING_S * rate_hz)

    def keep(self, samples: Array) -> None:
        """Keep these samples for `pilot`, if there is room."""
        if self._room_samples > 0:
            self._kept.append(np.array(samples[: self._room_samples], float))
            self._room_samples -= len(samples)

    def follow(self, samples: Array) -> Array:
        """Keep the next samples, and give them without the pilot."""
        self.keep(samples)
        if self._remover is None:
            hz = pitch_near(samples[: self.start_samples], self._rate_hz, self._search.hz)
            self._remover = PilotRemover(self._rate_hz, hz)
        return self._remover.remove(samples)

    def pilot(self, start_s: float = 0.0, stop_s: float = _MAX_LEARNING_S) -> Pilot | None:
        """Measure the pilot between these times. None if it is not there."""
        start, stop = (round(time_s * self._rate_hz) for time_s in (start_s, stop_s))
        return find_pilot(np.concatenate(self._kept)[start:stop], self._rate_hz, self._search)


class PilotAudioMeter(AudioMeter):
    """An `AudioMeter` whose readings leave the pilot out."""

    def __init__(self, rate_hz: float, *, search: PilotSearch, **options: Any) -> None:
        super().__init__(rate_hz, **options)
        self._learner = PilotLearner(rate_hz, search)
        self._analysis.use_pilot(self._learner)

    def pilot(self) -> Pilot | None:
        """Give the pilot, or None if this channel has none."""
        return self._learner.pilot()


class PilotReferenceMeter(ReferenceMeter):
    """A `ReferenceMeter` that also measures any pilot that lies under the tone."""

    def __init__(self, rate_hz: float, *, search: PilotSearch, **options: Any) -> None:
        super().__init__(rate_hz, **options)
        self._learner = PilotLearner(rate_hz, search)
        self._tone_span = ToneSpanFinder(rate_hz, search)

    def push(self, block: Array) -> None:
        """Take the next block of sound."""
        super().push(block)
        samples = as_channels(block, self._channel)[:, self._channel - 1]
        if (np.abs(samples) < MAX_SAMPLE).all():
            self._learner.keep(samples)
            self._tone_span.push(samples)

    def pilot(self) -> Pilot | None:
        """Give the pilot while the tone stood, or None if there was none."""
        span = self._tone_span.steady_s
        pilot = self._learner.pilot(*span) if span else None
        return pilot and replace(pilot, may_be_low=self._is_distorted())

    def _is_distorted(self) -> bool:
        """Whether the tone has a low harmonic, as from an amplifier that compresses."""
        harmonic = self._spectrum.strongest(*(each * self._centre_hz for each in _HARMONICS))
        limit = PILOT.max_harmonic_fraction * self.strongest_amplitude()
        return harmonic is not None and harmonic.amplitude > limit


def pilots_in(meters: Mapping[int, Any]) -> dict[int, Pilot]:
    """Give the pilot of each channel that carries it, and has more than another's crosstalk."""
    found = {number: pilot for number, meter in meters.items() if (pilot := meter.pilot())}
    min_dbfs = max((pilot.dbfs for pilot in found.values()), default=0.0) + to_db(CROSSTALK)
    return {number: pilot for number, pilot in found.items() if pilot.dbfs > min_dbfs}


def pilots_under(reference: References, meters: Mapping[int, Any]) -> dict[int, Pilot]:
    """Give the pilots under the reference tone, or none unless each of its channels has one."""
    pilots = pilots_in(meters)
    levels = levels_dbfs(reference)
    if not all(n in pilots and _fits(pilots[n], dbfs) for n, dbfs in levels.items()):
        return {}
    return {number: pilots[number] for number in levels}


def _fits(pilot: Pilot, reference_dbfs: float) -> bool:
    lowest_db, highest_db = PILOT.under_reference_db
    return lowest_db <= reference_dbfs - pilot.dbfs <= highest_db


def pilots_of_baseline(
    meters: Mapping[int, Any],
    pilot_hz: float,
    reference: References | float | None,
    under_tone: Mapping[int, Pilot],
) -> dict[int, Pilot]:
    """Give the pilot of each channel that is to be judged.

    Raises:
        BenchError: A channel with the reference has no pilot, or its pilot does not fit that
            reference.
    """
    pilots = pilots_in(meters)
    references_dbfs: Mapping[int, float | None] = dict.fromkeys(pilots)
    if not isinstance(reference, Mapping):
        references_dbfs = dict.fromkeys(pilots, reference)
    elif len(reference) == len(meters):
        references_dbfs = levels_dbfs(reference)
    if not pilots:
        raise BenchError.of("pilot.absent", hz=pilot_hz)
    for number, reference_dbfs in references_dbfs.items():
        if fault := _fault_of(pilots.get(number), pilot_hz, reference_dbfs, under_tone.get(number)):
            raise BenchError(on_channel(number, fault, meters))
    measured = {
        number: _louder_of(pilots[number], under_tone.get(number)) for number in references_dbfs
    }
    return {**under_tone, **measured}  # a mono baseline lacks a stereo reference's second channel


def _fault_of(
    pilot: Pilot | None, pilot_hz: float, reference_dbfs: float | None, under_tone: Pilot | None
) -> str | None:
    """Say why one channel's pilot cannot serve, if so."""
    if pilot is None:
        return Message("pilot.absent", hz=pilot_hz)
    if under_tone and abs(pilot.dbfs - under_tone.dbfs) > PILOT.max_change_from_reference_db:
        return Message("pilot.gain-changed", change_db=pilot.dbfs - under_tone.dbfs)
    if reference_dbfs is not None and not _fits(pilot, reference_dbfs):
        return Message("pilot.wrong-level", under_db=reference_dbfs - pilot.dbfs)
    return None


def _louder_of(pilot: Pilot, under_tone: Pilot | None) -> Pilot:
    """A pilot that has fallen since the reference shows a fall of gain, which must be undone."""
    if under_tone and under_tone.dbfs > pilot.dbfs + PILOT.same_level_db:
        return replace(pilot, dbfs=under_tone.dbfs)
    return pilot
