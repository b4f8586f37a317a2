"""One pass over the samples feeds the three readings, the spectrum and the health checks."""

import math
from collections.abc import Callable

import numpy as np

from analyser.audio.alarm.alarm import Alarm
from analyser.audio.alarm.onset import Onset
from analyser.audio.dsp.blocks import WILDEST_SAMPLE, as_channels, own_channel
from analyser.audio.dsp.events import EventLog
from analyser.audio.dsp.filters import band_around, band_gain
from analyser.audio.dsp.frontend import Baseband, FrontEnd
from analyser.audio.dsp.spectrum import Spectrum
from analyser.audio.meters.broadband import BandMeter, WeightedMeter
from analyser.audio.meters.health import Health
from analyser.audio.meters.hum_line import HumPhaseHold
from analyser.audio.meters.readings import Mode, Readings, widened
from analyser.audio.meters.recorder import Rounding
from analyser.audio.meters.selective import Selective, SelectiveSummary
from analyser.audio.meters.trace import Trace
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db

_LONGEST_BLOCK = 131_072
_DITHER = 10 ** (-130 / 20)


class Analysis:
    """`limit` is the amplitude over which a reading is an event. `line` raises the selective one.

    With `bandwidth_hz`, the selective reading is all that a band-pass of that width lets by.
    A `digital` input may be truly silent. It is given a faint hiss, which stands for its floor.
    With `whole_band`, new sound anywhere in the band raises the alarm, unless by `microphone`.
    """

    def __init__(
        self,
        rate_hz: float,
        centre_hz: float,
        channel: int,
        limit: float = math.inf,
        line: float = 0.0,
        *,
        bandwidth_hz: float | None = None,
        digital: bool = False,
        whole_band: bool = False,
        microphone: bool = False,
    ) -> None:
        self._front_end = FrontEnd(rate_hz, centre_hz)
        self.timing = self._front_end.timing
        self.centre_hz = centre_hz
        self.channel = channel
        self.selective = Selective(self.timing, limit, line)
        self.alarm = Alarm(self.timing.tick_s, limit + line, band=whole_band, room=microphone)
        self.onset: Onset | None = None
        if limit < math.inf:
            in_band = band_gain(np.array([centre_hz]), rate_hz)[0] > 0.97
            self.onset = Onset(self.timing, limit + line, self.alarm, in_band=in_band)
        self.band = BandMeter(self.timing.hop_s, limit)
        self.weighted = WeightedMeter(self.timing.hop_s, limit)
        self.health = Health(self.timing.hop_s, limit)
        self.spectrum = Spectrum(rate_hz, centre_hz, channel)
        self.trace: Trace | None = None
        self.rounding = Rounding()
        self.on_ticks: list[Callable[[Baseband], None]] = []
        self.carry: HumPhaseHold | None = None
        self._passed: tuple[FrontEnd, BandMeter] | None = None
        if bandwidth_hz is not None:
            widest_hz = min(centre_hz, 0.45 * rate_hz - centre_hz)
            if not 10 <= bandwidth_hz <= widest_hz:
                raise InputError.of("sound.bad-bandwidth", hz=bandwidth_hz, widest_hz=widest_hz)
            edges_hz = band_around(centre_hz, bandwidth_hz)
            meter = BandMeter(self.timing.hop_s, limit, edges_hz)
            self._passed = FrontEnd(rate_hz, centre_hz, edges_hz), meter
        self._dither = np.random.default_rng(0) if digital else None
        self.rate_hz = rate_hz
        self._samples = 0
        self._channels: int | None = None

    @property
    def duration_s(self) -> float:
        return self._samples / self.rate_hz

    def log(self, mode: Mode) -> EventLog:
        if mode == "selective":
            return (self._passed[1] if self._passed else self.selective).log
        return self.band.log if mode == "band" else self.weighted.log

    def lead_in(self, block: Array) -> None:
        """The sound just before the stream, which is not judged."""
        samples = own_channel(as_channels(block, self.channel), self.channel)
        if self.onset and not self._samples and (np.abs(samples) < WILDEST_SAMPLE).all():
            self.onset.take(self._front_end.lead_in(samples))

    def push(self, block: Array) -> None:
        block = as_channels(block, self.channel)
        if self._channels not in (None, block.shape[1]):
            raise InputError.of(
                "sound.channel-count-changed", now=block.shape[1], before=self._channels
            )
        self._channels = block.shape[1]
        for start in range(0, len(block), _LONGEST_BLOCK):
            self._push(block[start : start + _LONGEST_BLOCK])

    def _push(self, block: Array) -> None:
        if not -WILDEST_SAMPLE < block.min() <= block.max() < WILDEST_SAMPLE:
            sane = np.abs(block) < WILDEST_SAMPLE
            own = sane[:, self.channel - 1]
            if not own.all() and self.health.not_a_number_s is None:
                self.health.not_a_number_s = self.duration_s + int(own.argmin()) / self.rate_hz
            block = np.where(sane, block, 0.0)
        self._samples += len(block)
        self.rounding.add(block[:, self.channel - 1])
        if self._dither:
            block = block + self._dither.normal(0, _DITHER, (len(block), 1))
        self.spectrum.push(block)
        samples = own_channel(block, self.channel)
        if self.carry:
            self.carry.push(samples)
            self.selective.at_first = self.carry.span
        if self._passed and (passed := self._passed[0].push(samples)[1]):
            self._passed[1].add(passed)
        ticks, slices = self._front_end.push(samples)
        for listener in self.on_ticks:
            listener(ticks)
        self.selective.add(ticks, slices, self.onset.take(ticks) if self.onset else None)
        if slices:
            self.band.add(slices)
            self.weighted.add(slices)
            self.health.add(slices)
            if self.trace:
                self.trace.add(slices)

    def needle_dbfs(self, mode: Mode) -> float | None:
        """The level just now, for a display."""
        if mode == "selective" and self._passed:
            amplitude = self._passed[1].latest
        elif mode == "selective":
            tone = self.selective.lately(32)
            amplitude = max(tone.amplitude, tone.sigma) if tone else 0.0
        else:
            amplitude = self.band.latest if mode == "band" else self.weighted.latest
        return to_db(amplitude) if amplitude > 1e-11 else None

    def readings(self, summary: SelectiveSummary | None = None) -> Readings:
        summary = summary or self.selective.summary()
        band_share, weighted_share = self.spectrum.noise_shares()
        offset_hz = summary.offset_hz if summary else None
        quietest = self.health.quietest_power
        selective = summary.level if summary else None
        if summary and self._passed:
            selective = self._passed[1].level(0.0)
        if selective and (error := self.rounding.error(from_db(selective.dbfs))):
            selective = widened(selective, error)
        return Readings(
            selective=selective,
            band=self.band.level(band_share) if summary else None,
            weighted=self.weighted.level(weighted_share) if summary else None,
            tone_hz=None if offset_hz is None else self.centre_hz + offset_hz,
            quietest_dbfs=to_db(math.sqrt(quietest)) if 0 < quietest < math.inf else None,
            duration_s=self.duration_s,
            problems=tuple(self.health.problems()),
            notes=tuple(self._channel_notes()),
        )

    def steady_hump(self) -> float:
        """The power of a chopped tone, which never pauses as a voice does."""
        power = self.spectrum.hump(self.centre_hz)
        return power if self.health.quietest_power > 0.7 * power else 0.0

    def masker(self, amplitude: float) -> float:
        """The amplitude of all but this tone within the ear's band around the centre."""
        near = np.abs(self.spectrum.frequencies_hz / self.centre_hz - 1) < 0.1
        return math.sqrt(max(float(self.spectrum.powers()[near].sum()) - amplitude**2, 0.0))

    def _channel_notes(self) -> list[str]:
        louder = self.spectrum.louder_channel()
        if louder is None:
            return []
        channel, amplitude = louder
        return [
            Message(
                "sound.tone-on-other-channel",
                centre_hz=self.centre_hz,
                other=channel,
                dbfs=to_db(amplitude),
                channel=self.channel,
            )
        ]
