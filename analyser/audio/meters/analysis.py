"""One pass over the samples feeds the three readings, the spectrum and the health checks."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from analyser.audio.alarm.alarm import Alarm
from analyser.audio.alarm.onset import OnsetDetector
from analyser.audio.dsp.blocks import MAX_SAMPLE, as_channels, single_channel
from analyser.audio.dsp.events import EventLog
from analyser.audio.dsp.filters import band_around, band_gain
from analyser.audio.dsp.frontend import Baseband, FrontEnd
from analyser.audio.dsp.mixer import MAX_RATE_FRACTION
from analyser.audio.dsp.spectrum import Spectrum
from analyser.audio.meters.broadband import BandMeter, WeightedMeter
from analyser.audio.meters.health import ChainHealth
from analyser.audio.meters.hum_line import HumPhaseHold
from analyser.audio.meters.readings import Level, Mode, Readings, widened
from analyser.audio.meters.recorder import Quantisation
from analyser.audio.meters.selective import SelectiveDetector, SelectiveSummary
from analyser.audio.meters.trace import Trace
from analyser.audio.thresholds import CHAIN, ONSET, RECORDER, SPECTRUM
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db

_MAX_BLOCK_SAMPLES = 131_072
"""A longer block is taken in pieces, so that memory stays flat."""
_DITHER_RMS = 10 ** (-130 / 20)
"""Of the hiss that stands for a digital input's floor."""
_MIN_BANDWIDTH_HZ = 10
"""The narrowest band-pass, as `sound.bad-bandwidth` quotes. It already needs a dwell of 1 s: see
`VerdictThresholds.filter_time_constants`."""
_NEEDLE_FRAMES = 32
"""The selective level on a display is fitted to so many frames."""
_MIN_NEEDLE_AMPLITUDE = 1e-11
"""A display shows anything weaker as silence."""


class PilotFilter(Protocol):
    """Takes a pilot out of one channel."""

    start_samples: int
    """The first call of `follow` needs so many."""

    def follow(self, samples: Array) -> Array:
        """Give these samples as they would be without the pilot."""


class _BandPassReading:
    """The RMS of all that a band-pass around the centre lets by."""

    def __init__(self, rate_hz: float, centre_hz: float, bandwidth_hz: float, limit: float) -> None:
        """Design the band-pass. Raises InputError if the bandwidth is out of its range."""
        widest_hz = min(centre_hz, MAX_RATE_FRACTION * rate_hz - centre_hz)
        if not _MIN_BANDWIDTH_HZ <= bandwidth_hz <= widest_hz:
            raise InputError.of("sound.bad-bandwidth", hz=bandwidth_hz, widest_hz=widest_hz)
        edges_hz = band_around(centre_hz, bandwidth_hz)
        self._front_end = FrontEnd(rate_hz, centre_hz, edges_hz)
        self.meter = BandMeter(self._front_end.timing.hop_s, limit, edges_hz)

    def push(self, samples: Array) -> None:
        """Measure samples from `single_channel`."""
        _, frames = self._front_end.push(samples)
        if frames:
            self.meter.add(frames)


class Analysis:
    """Everything that is measured on one channel, at one centre frequency.

    Args:
        rate_hz: The sample rate.
        centre_hz: The frequency of the selective reading.
        channel: The channel to read, counted from 1.
        limit: The amplitude over which a reading is an event.
        hum: The amplitude of any hum on the centre. It raises the selective reading's limit.
        bandwidth_hz: The selective reading is all that a band-pass of this width lets by.
        digital: The input may be truly silent. It is given a faint hiss, to stand for its floor.
        whole_band: New sound anywhere in the band raises the alarm, unless by `microphone`.
        microphone: The input also hears the room.
    """

    def __init__(
        self,
        rate_hz: float,
        centre_hz: float,
        channel: int,
        limit: float = math.inf,
        hum: float = 0.0,
        *,
        bandwidth_hz: float | None = None,
        digital: bool = False,
        whole_band: bool = False,
        microphone: bool = False,
    ) -> None:
        """Set up the front end and the meters. Only a finite `limit` gets an onset detector."""
        self._front_end = FrontEnd(rate_hz, centre_hz)
        self.timing = timing = self._front_end.timing
        self.rate_hz = rate_hz
        self.centre_hz = centre_hz
        self.channel = channel
        self.selective = SelectiveDetector(timing, limit, hum)
        self.band = BandMeter(timing.hop_s, limit)
        self.weighted = WeightedMeter(timing.hop_s, limit)
        self.health = ChainHealth(timing.hop_s, limit)
        self.spectrum = Spectrum(rate_hz, centre_hz, channel)
        self.alarm = Alarm(
            timing.baseband_period_s, limit + hum, whole_band=whole_band, microphone=microphone
        )
        self.onset: OnsetDetector | None = None
        if limit < math.inf:
            is_in_band = band_gain(np.array([centre_hz]), rate_hz)[0] > ONSET.min_band_gain
            self.onset = OnsetDetector(timing, limit + hum, self.alarm, is_in_band=is_in_band)
        self.trace: Trace | None = None
        self.hum_phase_hold: HumPhaseHold | None = None
        self.on_baseband: list[Callable[[Baseband], None]] = []
        """Each is given the baseband samples, as they are completed."""
        self._band_pass: _BandPassReading | None = None
        if bandwidth_hz is not None:
            self._band_pass = _BandPassReading(rate_hz, centre_hz, bandwidth_hz, limit)
        self._quantisation = Quantisation()
        self._dither = np.random.default_rng(0) if digital else None
        self._sample_count = 0
        self.channel_count: int | None = None
        self._pilot: PilotFilter | None = None
        self._held: Array | None = None
        """The first samples, until there are enough for the pilot's filter."""

    def use_pilot(self, pilot: PilotFilter) -> None:
        """Read the sound as this filter gives it. A silence is then for the pilot to judge."""
        self._pilot = pilot
        self._dither = np.random.default_rng(0)
        self.health = ChainHealth(self.timing.hop_s, limit=0.0)

    @property
    def duration_s(self) -> float:
        """How much sound has been pushed."""
        return self._sample_count / self.rate_hz

    def log(self, mode: Mode) -> EventLog:
        """Give the log of events of this reading."""
        if mode == "band":
            return self.band.log
        if mode == "weighted":
            return self.weighted.log
        if self._band_pass:
            return self._band_pass.meter.log
        return self.selective.log

    def lead_in(self, block: Array) -> None:
        """Show the filters and the alarm the sound just before the stream. It is not judged."""
        samples = single_channel(as_channels(block, self.channel), self.channel)
        if self.onset and not self._sample_count and (np.abs(samples) < MAX_SAMPLE).all():
            self.onset.push(self._front_end.lead_in(samples))

    def push(self, block: Array) -> None:
        """Measure the next block, of `[samples]` or `[samples, channels]`."""
        block = as_channels(block, self.channel)
        if self.channel_count not in (None, block.shape[1]):
            raise InputError.of(
                "sound.channel-count-changed", now=block.shape[1], before=self.channel_count
            )
        self.channel_count = block.shape[1]
        for start in range(0, len(block), _MAX_BLOCK_SAMPLES):
            self._push_piece(block[start : start + _MAX_BLOCK_SAMPLES])

    def _push_piece(self, block: Array) -> None:
        """Mend one piece of a block, take any pilot out of it, and measure it."""
        block = self._without_damage(block)
        self._sample_count += len(block)
        self._quantisation.add(block[:, self.channel - 1])
        if self._pilot is None:
            self._measure(block, None)
            return
        if self._held is not None:
            block = np.concatenate((self._held, block))
        self._held = block if self._sample_count < self._pilot.start_samples else None
        if self._held is None:
            without_pilot = block.astype(float)
            without_pilot[:, self.channel - 1] = self._pilot.follow(block[:, self.channel - 1])
            self._measure(without_pilot, single_channel(block, self.channel))

    def _measure(self, block: Array, with_pilot: Array | None) -> None:
        """Pass a block through the front end, and on to every meter."""
        if self._dither:
            block = block + self._dither.normal(0, _DITHER_RMS, (len(block), 1))
        self.spectrum.push(block)
        samples = single_channel(block, self.channel)
        if self.hum_phase_hold:
            self.hum_phase_hold.push(samples)
            self.selective.initial_interference = self.hum_phase_hold.interference
        if self._band_pass:
            self._band_pass.push(samples)

        baseband, frames = self._front_end.push(samples, with_pilot)
        for listener in self.on_baseband:
            listener(baseband)
        early_failures = self.onset.push(baseband) if self.onset else []
        self.selective.add(baseband, frames, early_failures)
        if frames:
            self.band.add(frames)
            self.weighted.add(frames)
            self.health.add(frames)
            if self.trace:
                self.trace.add(frames)

    def _without_damage(self, block: Array) -> Array:
        """Zero the samples that are not numbers or are far too large. Note this channel's first."""
        if -MAX_SAMPLE < block.min() <= block.max() < MAX_SAMPLE:
            return block
        is_intact = np.abs(block) < MAX_SAMPLE
        is_intact_here = is_intact[:, self.channel - 1]
        if not is_intact_here.all() and self.health.not_a_number_s is None:
            first_damaged = int(is_intact_here.argmin())
            self.health.not_a_number_s = self.duration_s + first_damaged / self.rate_hz
        return np.where(is_intact, block, 0.0)

    def needle_dbfs(self, mode: Mode) -> float | None:
        """Give this reading's level just now, for a display, or None for silence."""
        amplitude = self._latest_amplitude(mode)
        return to_db(amplitude) if amplitude > _MIN_NEEDLE_AMPLITUDE else None

    def _latest_amplitude(self, mode: Mode) -> float:
        """This reading's amplitude just now. A tone that is lost in noise reads as that noise."""
        if mode == "band":
            return self.band.latest_amplitude
        if mode == "weighted":
            return self.weighted.latest_amplitude
        if self._band_pass:
            return self._band_pass.meter.latest_amplitude
        tone = self.selective.recent_fit(_NEEDLE_FRAMES)
        return max(tone.amplitude, tone.sigma) if tone else 0.0

    def readings(self, summary: SelectiveSummary | None = None) -> Readings:
        """Give the readings so far. A caller that has the selective `summary` saves its fit."""
        summary = summary or self.selective.summary()
        noise_fractions = self.spectrum.noise_fractions()
        tone_hz = None
        if summary and summary.offset_hz is not None:
            tone_hz = self.centre_hz + summary.offset_hz
        quietest = self.health.quietest_power
        return Readings(
            selective=self._selective_level(summary) if summary else None,
            band=self.band.level(noise_fractions.band) if summary else None,
            weighted=self.weighted.level(noise_fractions.weighted) if summary else None,
            tone_hz=tone_hz,
            quietest_dbfs=to_db(math.sqrt(quietest)) if 0 < quietest < math.inf else None,
            duration_s=self.duration_s,
            problems=tuple(self.health.problems()),
            notes=tuple(self._channel_notes()),
        )

    def _selective_level(self, summary: SelectiveSummary) -> Level | None:
        """Give the fit's level or the band-pass's, widened by any error of rounding."""
        level = self._band_pass.meter.level(0.0) if self._band_pass else summary.level
        if level and (error := self._quantisation.max_error(from_db(level.dbfs))):
            return widened(level, error)
        return level

    def chopped_tone_power(self) -> float:
        """Give the power of a tone smeared by lost samples. Unlike a voice, it never pauses."""
        power = self.spectrum.hump_power(self.centre_hz)
        is_lasting = self.health.quietest_power > SPECTRUM.min_lasting_fraction * power
        return power if is_lasting else 0.0

    def masker_amplitude(self, tone_amplitude: float) -> float:
        """Give the amplitude of all but the tone, within the critical band around the centre."""
        offsets = np.abs(self.spectrum.frequencies_hz / self.centre_hz - 1)
        power = float(self.spectrum.powers()[offsets < RECORDER.critical_band_offset].sum())
        return math.sqrt(max(power - tone_amplitude**2, 0.0))

    def _channel_notes(self) -> list[str]:
        """Say so if the tone is much louder on another channel."""
        louder = self.spectrum.louder_channel(CHAIN.louder_channel_ratio)
        if louder is None:
            return []
        note = Message(
            "sound.tone-on-other-channel",
            centre_hz=self.centre_hz,
            other=louder.channel,
            dbfs=to_db(louder.amplitude),
            channel=self.channel,
        )
        return [note]
