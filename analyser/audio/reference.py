"""The first of S/I's two readings: the set's output with the wanted carrier modulated."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from analyser.audio.blocks import WILDEST_SAMPLE, as_channels, own_channel
from analyser.audio.frontend import FrontEnd
from analyser.audio.readings import Level, make_level
from analyser.audio.spectrum import Spectrum
from analyser.audio.tone import TRACKING_HZ, Tone, fit_slices, student
from analyser.core.errors import BenchError
from analyser.core.messages import word
from analyser.core.signals import Array
from analyser.core.units import to_db

LONGEST_S = 600.0
_STEADY_DB = 1.0
_WEAKEST = 10 ** (-70 / 20)  # a tone under this is crosstalk or hum, not a reference


@dataclass(frozen=True, slots=True, kw_only=True)
class Reference:
    level: Level
    tone_hz: float
    noise_dbfs: float
    """The band's noise under the tone."""
    duration_s: float
    """How long the tone stood."""


class ReferenceMeter:
    """Finds the tone in a stream that may have silence before and after it, and checks it."""

    def __init__(self, rate_hz: float, *, centre_hz: float = 1000.0, channel: int = 1) -> None:
        self._front_end = FrontEnd(rate_hz, centre_hz)
        self._spectrum = Spectrum(rate_hz, centre_hz, channel)
        self._rate_hz = rate_hz
        self._centre_hz = centre_hz
        self._channel = channel
        self._rows: list[tuple[complex, float, float, bool]] = []

    def push(self, block: Array) -> None:
        """Add a block, as for `AudioMeter`. Only the first ten minutes are looked at."""
        if len(self._rows) * self._front_end.timing.hop_s > LONGEST_S:
            return
        block = as_channels(block, self._channel)
        if not (np.abs(block) < WILDEST_SAMPLE).all():
            raise BenchError.of("reference.damaged")
        self._spectrum.push(block)
        self._rows += [
            (piece.centre, piece.beside_power, piece.peak, piece.clipped)
            for piece in self._front_end.push(own_channel(block, self._channel))
        ]

    def reference(self) -> Reference:
        """Raises BenchError if the tone is absent, clipped, unsteady or at the wrong pitch."""
        if len(self._rows) < 4:
            raise BenchError.of("reference.too-short")
        centres, besides, peaks, clipped = (np.array(c) for c in zip(*self._rows, strict=True))
        span = _plateau(np.abs(centres))
        timing = self._front_end.timing
        # Short pieces, so that a lost sample or a cough spoils one and not the whole.
        count = max(len(span) // 25, min(len(span) // 8, 4), 1)
        tones = [
            fit_slices(centres[piece], besides[piece], timing)
            for piece in np.array_split(span, count)
        ]
        amplitudes = np.array([tone.amplitude for tone in tones])
        middle = float(np.median(amplitudes))
        offset_hz = float(np.median([tone.offset_hz for tone in tones]))
        self._check_present(middle, offset_hz, tones, float(np.median(besides[span])))
        self._check_unclipped(middle, float(peaks[span].max()), float(clipped[span].mean()))
        self._check_steady(tones, len(span) * timing.hop_s / count)

        weights = np.array([tone.sigma for tone in tones]) ** -2.0
        amplitude = float(np.average(amplitudes, weights=weights))
        scatter = math.sqrt(np.average((amplitudes - amplitude) ** 2, weights=weights) / count)
        freedom = min(sum(tone.freedom for tone in tones), 1000)
        spread = student(freedom, 0.025) * max(float(weights.sum()) ** -0.5, scatter)
        band = self._spectrum.powers()[self._spectrum.frequencies_hz >= 500].sum()
        noise = math.sqrt(band * self._spectrum.noise_shares()[0])
        return Reference(
            level=make_level(amplitude, spread, 0),
            tone_hz=self._centre_hz + offset_hz,
            noise_dbfs=to_db(noise),
            duration_s=len(span) * timing.hop_s,
        )

    def _check_present(
        self, amplitude: float, offset_hz: float, tones: list[Tone], beside_power: float
    ) -> None:
        centre = f"{self._centre_hz:g} Hz"
        louder = self._spectrum.louder_channel()
        if louder is not None:
            raise BenchError.of(
                "reference.on-other-channel", other=louder[0], channel=self._channel
            )
        line = self._spectrum.strongest(0.3 * self._centre_hz, self._rate_hz / 2)
        stands = (
            amplitude > _WEAKEST
            and amplitude**2 > 30 * beside_power
            and sum(tone.detected for tone in tones) > len(tones) / 2
        )
        rival = line is not None and line.amplitude > 2 * amplitude
        if stands and not rival and abs(offset_hz) <= TRACKING_HZ + 0.5:
            return
        total = self._spectrum.powers().sum()
        if line is not None and line.amplitude > _WEAKEST and line.amplitude**2 > 0.25 * total:
            if abs(line.frequency_hz - self._centre_hz) > TRACKING_HZ:
                raise BenchError.of(
                    "reference.off-pitch",
                    hz=line.frequency_hz,
                    within_hz=TRACKING_HZ,
                    centre=centre,
                )
            raise BenchError.of("reference.broken-up")
        raise BenchError.of("reference.absent", centre=centre)

    def _check_unclipped(self, amplitude: float, peak: float, clipped_share: float) -> None:
        # Flattened crests leave the fundamental taller than any sample, wherever they clip.
        missed_crest = math.cos(math.pi * self._centre_hz / self._rate_hz)
        squared_off = amplitude * missed_crest > 1.03 * peak or (amplitude > 1.002 >= peak)
        if clipped_share > 0.02 or squared_off:
            raise BenchError.of("reference.clipping")

    def _check_steady(self, tones: list[Tone], piece_s: float) -> None:
        lows = np.array([tone.amplitude - 3 * tone.sigma for tone in tones])
        highs = np.array([tone.amplitude + 3 * tone.sigma for tone in tones])
        levels = np.array([max(tone.amplitude, tone.sigma) for tone in tones])
        # A fade inside a piece counts as that piece's noise, so also compare the two ends.
        drift_db = abs(to_db(levels[0] / levels[-1]))
        if to_db(lows.max() / highs.min()) <= _STEADY_DB and drift_db <= 2 * _STEADY_DB:
            return
        top, bottom = int(levels.argmax()), int(levels.argmin())
        how = word("fell") if top < bottom else word("rose")
        change_db, within_s = to_db(levels[top] / levels[bottom]), (abs(top - bottom) + 1) * piece_s
        raise BenchError.of("reference.unsteady", how=how, change_db=change_db, within_s=within_s)


def _plateau(amplitudes: Array) -> Array:
    """The indices of the longest stretch within 20 dB of the top, less its two ends."""
    smooth = ndimage.median_filter(amplitudes, 9, mode="nearest")
    present = ndimage.maximum_filter1d(smooth >= 0.1 * smooth.max(), 9)
    labels, _ = ndimage.label(present)
    run = np.flatnonzero(labels == np.argmax(np.bincount(labels)[1:]) + 1)
    trim = min(6 + len(run) // 10, 30, (len(run) - 4) // 3 if len(run) > 10 else 0)
    return run[trim : len(run) - trim]
