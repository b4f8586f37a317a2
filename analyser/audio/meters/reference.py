"""The first of S/I's two readings: the set's output with the wanted carrier modulated."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from analyser.audio.baseline.background import (
    COVERED_BINS,
    FEWEST_FRAMES,
    MOST_FRAMES,
    Background,
    band_weights,
    low_bins,
)
from analyser.audio.dsp.blocks import WILDEST_SAMPLE, as_channels, own_channel
from analyser.audio.dsp.frontend import FrontEnd
from analyser.audio.dsp.mixer import HOP_TICKS, Timing, retuned
from analyser.audio.dsp.spectrum import BIN_HZ, FRAME_S, HIGHEST_BIN, Spectrum, floor_of, powers_of
from analyser.audio.dsp.tone_fit import TRACKING_HZ, ToneFit, fit_slices, student
from analyser.audio.meters.fine_spectrum import fine_spectrum, lines_beside
from analyser.audio.meters.readings import Level, make_level, pooled, widened
from analyser.audio.meters.recorder import Rounding
from analyser.core.errors import BenchError
from analyser.core.messages import Label
from analyser.core.signals import Array
from analyser.core.units import to_db

LONGEST_S = 600.0
PITCH_RANGE = 0.05  # an RC oscillator can be this far off; a wrong sample rate is further
CROSSTALK = 10 ** (-25 / 20)  # stereo separation is better than this, and balance is too
_STEADY_DB = 1.0
_WEAKEST = 10 ** (-70 / 20)  # a tone under this is crosstalk or hum, not a reference
_LOUDEST_HUM = 10 ** (-40 / 20)  # under this, a tone off pitch may be a harmonic of the mains
_DIRT = 1e-8  # of the tone's power: what any chain may put anywhere under it
_FLATTENED = 1.16  # the fundamental over the peak, at 14 % distortion; sets are rated at 10 %


@dataclass(frozen=True, slots=True, kw_only=True)
class Reference:
    level: Level
    tone_hz: float
    noise_dbfs: float
    """The band's noise under the tone."""
    duration_s: float
    """How long the tone stood."""
    background: Background | None = field(default=None, repr=False)
    """What lay under the tone. Its contents are not public."""


class ReferenceMeter:
    """Finds the tone in a stream that may have silence before and after it, and checks it."""

    def __init__(self, rate_hz: float, *, centre_hz: float = 1000.0, channel: int = 1) -> None:
        self._front_end = FrontEnd(rate_hz, centre_hz)
        self._spectrum = Spectrum(rate_hz, centre_hz, channel, steep=True)
        self._rate_hz = rate_hz
        self._centre_hz = centre_hz
        self._channel = channel
        self._rounding = Rounding()
        self._ticks: list[Array] = []
        self._rows: list[tuple[float, float]] = []
        self._frames: dict[float, Array] = {}
        """Those with the tone in them, by the time of their middle."""

    def push(self, block: Array) -> None:
        """Add a block, as for `AudioMeter`. Only the first ten minutes are looked at."""
        if len(self._rows) * self._front_end.timing.hop_s > LONGEST_S:
            return
        block = as_channels(block, self._channel)
        if not (np.abs(block) < WILDEST_SAMPLE).all():
            raise BenchError.of("reference.damaged")
        first, centre = self._spectrum.count + 1, self._centre_hz / BIN_HZ
        for number, frame in enumerate(self._spectrum.push(block), first):
            low, tone, high = (round(share * centre) for share in (0.5, 0.92, 1.08))
            powers = powers_of(frame)
            if len(self._frames) < MOST_FRAMES and powers[tone:high].sum() > powers[low:].sum() / 2:
                self._frames[number * FRAME_S / 2] = frame[:HIGHEST_BIN].copy()
        samples = own_channel(block, self._channel)
        self._rounding.add(samples)
        ticks, slices = self._front_end.push(samples)
        self._ticks.append(ticks.mixed)
        if slices:
            self._rows += zip(slices.peaks.tolist(), slices.clipped.tolist(), strict=True)

    def _strength(self) -> float:
        """The amplitude of the strongest line near the centre, whether or not it is fit to use."""
        reach_hz = 2 * PITCH_RANGE * self._centre_hz
        line = self._spectrum.strongest(self._centre_hz - reach_hz, self._centre_hz + reach_hz)
        return line.amplitude if line else 0.0

    def reference(self) -> Reference:
        """Raises BenchError if the tone is absent, clipped, unsteady or at the wrong pitch."""
        if len(self._rows) < 4:
            raise BenchError.of("reference.too-short")
        timing, ticks = self._front_end.timing, np.concatenate(self._ticks)[HOP_TICKS:]
        peaks, clipped = (np.array(column) for column in zip(*self._rows, strict=True))
        offsets_hz, powers = fine_spectrum(np.pad(ticks, len(ticks) // 2), timing.tick_s)
        reach_hz = max(PITCH_RANGE * self._centre_hz, TRACKING_HZ) + 0.5
        offset_hz = float(offsets_hz[np.argmax(powers * (np.abs(offsets_hz) <= reach_hz))])
        centres, besides = retuned(ticks, offset_hz, timing)
        span = _plateau(np.abs(centres))
        # Short pieces, so that a lost sample or a cough spoils one and not the whole.
        pieces = np.array_split(span, max(len(span) // 25, min(len(span) // 8, 4), 1))
        tones = [fit_slices(centres[piece], besides[piece], timing) for piece in pieces]
        middle = float(np.median([tone.amplitude for tone in tones]))
        self._check_present(middle, offset_hz, tones, float(np.median(besides[span])))
        envelope, wander_hz = _envelope(centres, besides, span, timing)
        tones = [fit_slices(envelope[piece], besides[piece], timing) for piece in pieces]
        self._check_unclipped(middle, float(peaks[span].max()), float(clipped[span].mean()))
        self._check_steady(tones, len(span) * timing.hop_s / len(tones))

        amplitude, sigma = pooled(*np.array([(tone.amplitude, tone.sigma) for tone in tones]).T)
        spread = student(min(sum(tone.freedom for tone in tones), 1000), 0.025) * sigma
        tone_hz = self._centre_hz + offset_hz + wander_hz
        if len(frames := self._frames_within(span)) >= FEWEST_FRAMES:
            ticks = ticks[span[0] * HOP_TICKS : span[-1] * HOP_TICKS][:4000]
            near = lines_beside(ticks, timing.tick_s, tone_hz, self._centre_hz)
            dirt = max(_DIRT * amplitude**2, 2 * self._rounding.step**2)
            background = Background.under_tone(self._rate_hz, frames, tone_hz, dirt, near)
            noise = floor_of(powers_of(frames).mean(axis=0), len(frames), 2 * COVERED_BINS)
        else:
            background, noise = None, self._spectrum.floor()
        return Reference(
            level=widened(make_level(amplitude, spread, 0), self._rounding.error(amplitude)),
            tone_hz=tone_hz,
            noise_dbfs=to_db(math.sqrt(low_bins(noise) @ band_weights(self._rate_hz))),
            duration_s=len(span) * timing.hop_s,
            background=background,
        )

    def _frames_within(self, span: Array) -> Array:
        first_s, last_s = (span[[0, -1]] + (4, 2)) * self._front_end.timing.hop_s
        first_s, last_s = first_s + FRAME_S / 2, last_s - FRAME_S / 2
        return np.array([each for at_s, each in self._frames.items() if first_s <= at_s <= last_s])

    def _check_present(
        self, amplitude: float, offset_hz: float, tones: list[ToneFit], beside_power: float
    ) -> None:
        centre = f"{self._centre_hz:g} Hz"
        louder = self._spectrum.louder_channel(1 / CROSSTALK)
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
        loud = amplitude > _LOUDEST_HUM
        within_hz = max(PITCH_RANGE * self._centre_hz * loud, TRACKING_HZ)
        offset_hz += float(np.median([tone.offset_hz for tone in tones]))
        if stands and not rival and abs(offset_hz) <= within_hz + 0.5:
            return
        total = self._spectrum.powers().sum()
        if line is not None and line.amplitude > _WEAKEST and line.amplitude**2 > 0.25 * total:
            if abs(line.frequency_hz - self._centre_hz) > within_hz:
                raise BenchError.of(
                    "reference.off-pitch",
                    hz=line.frequency_hz,
                    within_hz=within_hz,
                    centre=centre,
                )
            raise BenchError.of("reference.broken-up")
        raise BenchError.of("reference.absent", centre=centre)

    def _check_unclipped(self, amplitude: float, peak: float, clipped_share: float) -> None:
        # Flattened crests leave the fundamental taller than any sample, wherever they clip.
        missed_crest = math.cos(math.pi * self._centre_hz / self._rate_hz)
        allowed = 1.03 if peak > 0.9 else _FLATTENED  # further down, it is the set's amplifier
        squared_off = amplitude * missed_crest > allowed * peak or (amplitude > 1.002 >= peak)
        if clipped_share > 0.02 or squared_off:
            raise BenchError.of("reference.clipping")

    def _check_steady(self, tones: list[ToneFit], piece_s: float) -> None:
        lows = np.array([tone.amplitude - 3 * tone.sigma for tone in tones])
        highs = np.array([tone.amplitude + 3 * tone.sigma for tone in tones])
        levels = np.array([max(tone.amplitude, tone.sigma) for tone in tones])
        # A fade inside a piece counts as that piece's noise, so also compare the two ends.
        drift_db = abs(to_db(levels[0] / levels[-1]))
        if to_db(lows.max() / highs.min()) <= _STEADY_DB and drift_db <= 2 * _STEADY_DB:
            return
        top, bottom = int(levels.argmax()), int(levels.argmin())
        how = Label("fell") if top < bottom else Label("rose")
        change_db, within_s = to_db(levels[top] / levels[bottom]), (abs(top - bottom) + 1) * piece_s
        raise BenchError.of("reference.unsteady", how=how, change_db=change_db, within_s=within_s)


def _envelope(centres: Array, besides: Array, span: Array, timing: Timing) -> tuple[Array, float]:
    """The tone without its phase, which wow and flutter move, and its mean offset in hertz."""
    turns = np.angle(centres[1:] * centres[:-1].conj()) / (2 * np.pi * timing.hop_s)
    offsets_hz = np.interp(np.arange(len(centres)), np.arange(len(turns)) + 0.5, turns)
    bins = np.clip(offsets_hz * timing.window_s, -0.5, 0.5)
    # Noise across the tone lengthens it by half of the noise's power.
    noise = np.minimum(besides, 2 * np.median(besides[span]))
    lengths = np.sqrt(np.maximum(powers_of(centres) - noise / 2, 0.0))
    return lengths * (1 - bins**2) / np.sinc(bins) + 0j, float(np.median(offsets_hz[span]))


def _plateau(amplitudes: Array) -> Array:
    """The indices of the longest stretch within 20 dB of the top, less its two ends."""
    smooth = ndimage.median_filter(amplitudes, 9, mode="nearest")
    present = ndimage.maximum_filter1d(smooth >= 0.1 * smooth.max(), 9)
    labels, _ = ndimage.label(present)
    run = np.flatnonzero(labels == np.argmax(np.bincount(labels)[1:]) + 1)
    trim = min(6 + len(run) // 10, 30, (len(run) - 4) // 3 if len(run) > 10 else 0)
    return run[trim : len(run) - trim]
