"""One pass over the samples feeds the three readings, the spectrum and the health checks."""

import math

import numpy as np

from analyser.audio.blocks import WILDEST_SAMPLE, as_channels, own_channel
from analyser.audio.broadband import Band, Weighted
from analyser.audio.events import EventLog
from analyser.audio.frontend import FrontEnd
from analyser.audio.health import Health
from analyser.audio.onset import Onset
from analyser.audio.readings import Mode, Readings
from analyser.audio.selective import Selective
from analyser.audio.spectrum import Spectrum
from analyser.audio.trace import Trace
from analyser.core.errors import InputError
from analyser.core.messages import Message
from analyser.core.signals import Array
from analyser.core.units import to_db

_LONGEST_BLOCK = 65_536


class Analysis:
    """`limit` is the amplitude over which a reading is an event. `hum` raises the selective one."""

    def __init__(
        self,
        rate_hz: float,
        centre_hz: float,
        channel: int,
        limit: float = math.inf,
        hum: float = 0.0,
    ) -> None:
        self._front_end = FrontEnd(rate_hz, centre_hz)
        self.timing = self._front_end.timing
        self.centre_hz = centre_hz
        self.channel = channel
        self.selective = Selective(self.timing, limit + hum)
        self._onset = Onset(self.timing, self.selective) if limit < math.inf else None
        self.band = Band(self.timing.hop_s, limit)
        self.weighted = Weighted(self.timing.hop_s, limit)
        self.health = Health(self.timing.hop_s, limit)
        self.spectrum = Spectrum(rate_hz, centre_hz, channel)
        self.trace = Trace()
        self._rate_hz = rate_hz
        self._samples = 0
        self._channels: int | None = None

    @property
    def duration_s(self) -> float:
        return self._samples / self._rate_hz

    def log(self, mode: Mode) -> EventLog:
        if mode == "selective":
            return self.selective.log
        return self.band.log if mode == "band" else self.weighted.log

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
        if not np.abs(block).max() < WILDEST_SAMPLE:
            sane = np.abs(block) < WILDEST_SAMPLE
            own = sane[:, self.channel - 1]
            if not own.all() and self.health.not_a_number_s is None:
                self.health.not_a_number_s = self.duration_s + int(own.argmin()) / self._rate_hz
            block = np.where(sane, block, 0.0)
        self._samples += len(block)
        self.spectrum.push(block)
        onset = self._onset
        for piece in self._front_end.push(
            own_channel(block, self.channel), onset.take if onset else None
        ):
            if onset:
                onset.look_until(piece.end_s)
            self.selective.add(piece)
            self.band.add(piece)
            self.weighted.add(piece)
            self.health.add(piece)
            tone = self.selective.latest.get(8)
            shown = tone.amplitude if tone else 0.0
            self.trace.add(piece.end_s, shown, self.band.latest, piece.needle)
        if onset:
            onset.look_until(math.inf)

    def needle_dbfs(self, mode: Mode) -> float | None:
        """The level just now, for a display."""
        if mode == "selective":
            tone = self.selective.latest.get(32) or self.selective.latest.get(8)
            amplitude = max(tone.amplitude, tone.sigma) if tone else 0.0
        else:
            amplitude = self.band.latest if mode == "band" else self.weighted.latest
        return to_db(amplitude) if amplitude > 1e-11 else None

    def readings(self) -> Readings:
        summary = self.selective.summary()
        band_share, weighted_share = self.spectrum.noise_shares()
        offset_hz = summary.offset_hz if summary else None
        quietest = self.health.quietest_power
        return Readings(
            selective=summary.level if summary else None,
            band=self.band.level(band_share) if summary else None,
            weighted=self.weighted.level(weighted_share) if summary else None,
            tone_hz=None if offset_hz is None else self.centre_hz + offset_hz,
            quietest_dbfs=to_db(math.sqrt(quietest)) if 0 < quietest < math.inf else None,
            duration_s=self.duration_s,
            problems=tuple(self.health.problems()),
            notes=tuple(self._channel_notes()),
        )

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
