"""The first of S/I's two readings: the EUT's output with the wanted carrier modulated."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analyser.audio.baseline.background import (
    COVERED_BINS,
    MAX_SEGMENTS,
    MIN_SEGMENTS,
    Background,
    band_weights,
    low_bins,
)
from analyser.audio.dsp.blocks import MAX_SAMPLE, as_channels, single_channel
from analyser.audio.dsp.frontend import FrontEnd
from analyser.audio.dsp.mixer import HOP_LENGTH, HOPS_PER_FRAME, Timing, retuned
from analyser.audio.dsp.spectrum import (
    BIN_HZ,
    HIGHEST_BIN,
    SEGMENT_S,
    Spectrum,
    floor_of,
    powers_of,
)
from analyser.audio.dsp.tone_fit import MAX_FREEDOM, TRACKING_HZ, ToneFit, fit_frames, student_95
from analyser.audio.meters.fine_spectrum import fine_spectrum, lines_near_tone
from analyser.audio.meters.readings import Level, make_level, pooled, widened
from analyser.audio.meters.recorder import Quantisation
from analyser.audio.meters.steady_tone import MIN_FRAMES
from analyser.audio.thresholds import REFERENCE
from analyser.core.errors import BenchError
from analyser.core.messages import Label
from analyser.core.signals import Array
from analyser.core.units import to_db

CROSSTALK = REFERENCE.crosstalk_ratio
"""A channel with less than this fraction of the loudest one's tone has only crosstalk."""
_MAX_DURATION_S = 600.0
"""Later sound is left out, so that memory is bounded."""
_MAX_FINE_SAMPLES = 4000
"""The lines next to the tone are sought in so many baseband samples, or 4 s."""
_MAX_WANDER_BINS = 0.5
"""The Hann window's loss is made up for up to this far from the centre."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Reference:
    """A measured reference tone, as `ReferenceMeter` gives it."""

    level: Level
    tone_hz: float
    noise_dbfs: float
    """The band's noise under the tone."""
    duration_s: float
    """How long the tone stood."""
    background: Background | None = field(default=None, repr=False)
    """What lay under the tone. Its contents are not public."""
    unused_powers: tuple[tuple[int, float], ...] = field(default=(), repr=False)
    """Each channel without the tone, and the power in its band. This is not public."""


class _Envelope(NamedTuple):
    """The tone without its phase, which wow and flutter move."""

    amplitudes: Array
    """One for each frame. They are complex for the fit, but have no imaginary part."""
    offset_hz: float
    """The tone's median offset from the frames' centre."""


class ReferenceMeter:
    """Finds the reference tone in a stream that may have silence around it, and checks it.

    Args:
        rate_hz: The sample rate.
        centre_hz: The frequency that the tone should have.
        channel: The channel to read, counted from 1.

    Raises:
        InputError: The rate or the centre is out of its range.
    """

    def __init__(self, rate_hz: float, *, centre_hz: float = 1000.0, channel: int = 1) -> None:
        self._front_end = FrontEnd(rate_hz, centre_hz)
        self._timing = self._front_end.timing
        self._spectrum = Spectrum(rate_hz, centre_hz, channel, steep=True)
        self._rate_hz = rate_hz
        self._centre_hz = centre_hz
        self._channel = channel
        self._quantisation = Quantisation()
        self._baseband: list[Array] = []
        self._frame_peaks: list[float] = []
        self._frames_clipped: list[float] = []
        self._tone_segments: dict[float, Array] = {}
        """The segments with the tone in them, by the time of their middle."""

    def push(self, block: Array) -> None:
        """Take the next block of sound. Only the first ten minutes count.

        Args:
            block: As for `AudioMeter.push`.

        Raises:
            InputError: The block is not audio, or lacks the channel.
            BenchError: It has samples that are not numbers.
        """
        if len(self._frame_peaks) * self._timing.hop_s > _MAX_DURATION_S:
            return
        block = as_channels(block, self._channel)
        if not (np.abs(block) < MAX_SAMPLE).all():
            raise BenchError.of("reference.damaged")
        first_number = self._spectrum.segment_count + 1
        for number, segment in enumerate(self._spectrum.push(block), first_number):
            if len(self._tone_segments) < MAX_SEGMENTS and self._is_mostly_tone(segment):
                self._tone_segments[number * SEGMENT_S / 2] = segment[:HIGHEST_BIN].copy()
        samples = single_channel(block, self._channel)
        self._quantisation.add(samples)
        baseband, frames = self._front_end.push(samples)
        self._baseband.append(baseband.samples)
        if frames:
            self._frame_peaks += frames.peaks.tolist()
            self._frames_clipped += frames.is_clipped.tolist()

    def _is_mostly_tone(self, segment: Array) -> bool:
        """Tell whether over half of a segment's power, from half the centre up, lies near it."""
        powers = powers_of(segment)
        centre_bin = self._centre_hz / BIN_HZ
        low, high = (round(fraction * centre_bin) for fraction in REFERENCE.tone_range)
        return powers[low:high].sum() > powers[round(centre_bin / 2) :].sum() / 2

    def strongest_amplitude(self) -> float:
        """Give the amplitude of the strongest line near the centre, fit to use or not."""
        range_hz = 2 * REFERENCE.max_pitch_error * self._centre_hz
        line = self._spectrum.strongest(self._centre_hz - range_hz, self._centre_hz + range_hz)
        return line.amplitude if line else 0.0

    def power_beside_tone(self) -> float:
        """Give the mean power in the band, less that of the strongest line near the centre."""
        power = float(low_bins(self._spectrum.powers()) @ band_weights(self._rate_hz))
        return max(power - self.strongest_amplitude() ** 2, 0.0)

    def reference(self) -> Reference:
        """Measure the tone, over the longest stretch for which it stood.

        Returns:
            The reference, for a `SoundJudge`.

        Raises:
            BenchError: The tone is absent, too short, clipped, unsteady, at the wrong pitch or on
                another channel.
        """
        if len(self._frame_peaks) < MIN_FRAMES:
            raise BenchError.of("reference.too-short")
        timing = self._timing
        baseband = np.concatenate(self._baseband)[HOP_LENGTH:]  # as the frames begin
        offset_hz = self._strongest_offset_hz(baseband)
        _, centres, side_powers = retuned(baseband, offset_hz, timing)
        plateau = _plateau(np.abs(centres))
        pieces = _pieces(plateau)

        tones = [fit_frames(centres[piece], side_powers[piece], timing) for piece in pieces]
        median_amplitude = float(np.median([tone.amplitude for tone in tones]))
        side_power = float(np.median(side_powers[plateau]))
        self._check_channel()
        self._check_present(median_amplitude, offset_hz, tones, side_power)
        self._check_unclipped(median_amplitude, plateau)

        envelope = _envelope(centres, side_powers, plateau, timing)
        tones = [
            fit_frames(envelope.amplitudes[piece], side_powers[piece], timing) for piece in pieces
        ]
        duration_s = len(plateau) * timing.hop_s
        _check_steady(tones, duration_s / len(tones))

        amplitude, sigma = pooled(*np.array([(tone.amplitude, tone.sigma) for tone in tones]).T)
        freedom = min(sum(tone.freedom for tone in tones), MAX_FREEDOM)
        level = make_level(amplitude, student_95(freedom) * sigma, 0)
        tone_hz = self._centre_hz + offset_hz + envelope.offset_hz
        segments = self._segments_within(plateau)
        if len(segments) >= MIN_SEGMENTS:
            of_plateau = baseband[plateau[0] * HOP_LENGTH : plateau[-1] * HOP_LENGTH]
            background = self._background(segments, of_plateau, tone_hz, amplitude)
            noise = floor_of(powers_of(segments).mean(axis=0), len(segments), 2 * COVERED_BINS)
        else:
            background = None
            noise = self._spectrum.floor()
        return Reference(
            level=widened(level, self._quantisation.max_error(amplitude)),
            tone_hz=tone_hz,
            noise_dbfs=to_db(math.sqrt(low_bins(noise) @ band_weights(self._rate_hz))),
            duration_s=duration_s,
            background=background,
        )

    def _strongest_offset_hz(self, baseband: Array) -> float:
        """Find how far from the centre the strongest line lies, of those that may be the tone."""
        padded = np.pad(baseband, len(baseband) // 2)  # so that the window spares a tone at an end
        offsets_hz, powers = fine_spectrum(padded, self._timing.baseband_period_s)
        range_hz = max(REFERENCE.max_pitch_error * self._centre_hz, TRACKING_HZ)
        is_in_range = np.abs(offsets_hz) <= range_hz + REFERENCE.pitch_slack_hz
        return float(offsets_hz[np.argmax(powers * is_in_range)])

    def _segments_within(self, plateau: Array) -> Array:
        """Give the tone's segments that lie wholly within these frames."""
        hop_s = self._timing.hop_s
        first_middle_s = (plateau[0] + HOPS_PER_FRAME) * hop_s + SEGMENT_S / 2
        last_middle_s = (plateau[-1] + HOPS_PER_FRAME // 2) * hop_s - SEGMENT_S / 2
        segments = [
            segment
            for middle_s, segment in self._tone_segments.items()
            if first_middle_s <= middle_s <= last_middle_s
        ]
        return np.array(segments)

    def _background(
        self, segments: Array, baseband: Array, tone_hz: float, amplitude: float
    ) -> Background:
        """Learn what lies under the tone, from its segments and its baseband samples."""
        covered_lines = lines_near_tone(
            baseband[:_MAX_FINE_SAMPLES], self._timing.baseband_period_s, tone_hz, self._centre_hz
        )
        spurious_power = max(
            REFERENCE.spurious_power_fraction * amplitude**2, 2 * self._quantisation.step**2
        )
        return Background.under_tone(
            self._rate_hz, segments, tone_hz, spurious_power, covered_lines
        )

    def _check_channel(self) -> None:
        """Raise BenchError if this channel has no more than the crosstalk of another's tone."""
        louder = self._spectrum.louder_channel(1 / CROSSTALK)
        if louder is not None:
            raise BenchError.of(
                "reference.on-other-channel", other=louder.channel, channel=self._channel
            )

    def _check_present(
        self, amplitude: float, offset_hz: float, tones: list[ToneFit], side_power: float
    ) -> None:
        """Raise BenchError, with the likeliest cause, unless a tone stands out near the centre."""
        lowest_hz = REFERENCE.lowest_rival_fraction * self._centre_hz
        line = self._spectrum.strongest(lowest_hz, self._rate_hz / 2)
        stands_out = (
            amplitude > REFERENCE.min_amplitude
            and amplitude**2 > REFERENCE.min_over_side_power * side_power
            and sum(tone.is_detected for tone in tones) > len(tones) / 2
        )
        has_rival = line is not None and line.amplitude > REFERENCE.max_rival_ratio * amplitude
        within_hz = TRACKING_HZ
        if amplitude > REFERENCE.max_hum_amplitude:
            within_hz = max(REFERENCE.max_pitch_error * self._centre_hz, TRACKING_HZ)
        offset_hz += float(np.median([tone.offset_hz for tone in tones]))
        if stands_out and not has_rival and abs(offset_hz) <= within_hz + REFERENCE.pitch_slack_hz:
            return

        centre = f"{self._centre_hz:g} Hz"
        min_power = REFERENCE.min_line_power_fraction * self._spectrum.powers().sum()
        if line and line.amplitude > REFERENCE.min_amplitude and line.amplitude**2 > min_power:
            if abs(line.frequency_hz - self._centre_hz) > within_hz:
                raise BenchError.of(
                    "reference.off-pitch", hz=line.frequency_hz, within_hz=within_hz, centre=centre
                )
            raise BenchError.of("reference.broken-up")
        raise BenchError.of("reference.absent", centre=centre)

    def _check_unclipped(self, amplitude: float, plateau: Array) -> None:
        """Raise BenchError if the tone's samples stand at full scale, or its crests are flat."""
        peak = float(np.array(self._frame_peaks)[plateau].max())
        clipped_fraction = float(np.array(self._frames_clipped)[plateau].mean())
        # Flattened crests leave the fundamental taller than any sample, wherever they clip.
        # A pure tone's crest can also fall between two samples, which then read this much of it.
        sampled_crest = math.cos(math.pi * self._centre_hz / self._rate_hz)
        max_ratio = REFERENCE.max_amplifier_flattening
        if peak > REFERENCE.near_full_scale:
            max_ratio = REFERENCE.max_input_flattening
        is_flattened = amplitude * sampled_crest > max_ratio * peak
        is_over_range = peak <= REFERENCE.full_scale < amplitude
        if clipped_fraction > REFERENCE.max_clipped_fraction or is_flattened or is_over_range:
            raise BenchError.of("reference.clipping")


def _check_steady(tones: list[ToneFit], piece_s: float) -> None:
    """Raise BenchError if the level moves between the fits of pieces of this length."""
    lows = np.array([tone.amplitude - REFERENCE.steady_sigmas * tone.sigma for tone in tones])
    highs = np.array([tone.amplitude + REFERENCE.steady_sigmas * tone.sigma for tone in tones])
    levels = np.array([max(tone.amplitude, tone.sigma) for tone in tones])
    sure_change_db = to_db(lows.max() / highs.min())
    drift_db = abs(to_db(levels[0] / levels[-1]))
    if sure_change_db <= REFERENCE.max_change_db and drift_db <= REFERENCE.max_drift_db:
        return
    top = int(levels.argmax())
    bottom = int(levels.argmin())
    raise BenchError.of(
        "reference.unsteady",
        how=Label("fell") if top < bottom else Label("rose"),
        change_db=to_db(levels[top] / levels[bottom]),
        within_s=(abs(top - bottom) + 1) * piece_s,
    )


def _envelope(centres: Array, side_powers: Array, plateau: Array, timing: Timing) -> _Envelope:
    """Take the phase off the frames, and correct each for noise and for the Hann window's loss."""
    between_frames_hz = np.angle(centres[1:] * centres[:-1].conj()) / (2 * np.pi * timing.hop_s)
    midpoints = np.arange(len(between_frames_hz)) + 0.5
    offsets_hz = np.interp(np.arange(len(centres)), midpoints, between_frames_hz)
    offset_bins = np.clip(offsets_hz * timing.window_s, -_MAX_WANDER_BINS, _MAX_WANDER_BINS)
    # Noise across the tone lengthens it by half of the noise's power.
    max_noise = REFERENCE.max_noise_over_median * np.median(side_powers[plateau])
    noise_powers = np.minimum(side_powers, max_noise)
    magnitudes = np.sqrt(np.maximum(powers_of(centres) - noise_powers / 2, 0.0))
    amplitudes = magnitudes * (1 - offset_bins**2) / np.sinc(offset_bins)
    return _Envelope(amplitudes + 0j, float(np.median(offsets_hz[plateau])))


def _plateau(amplitudes: Array) -> Array:
    """Give the indices of the longest stretch of frames near the top level, less its two ends."""
    smooth = ndimage.median_filter(amplitudes, REFERENCE.smoothing_frames, mode="nearest")
    is_high = smooth >= REFERENCE.plateau_fraction * smooth.max()
    labels, _ = ndimage.label(ndimage.maximum_filter1d(is_high, REFERENCE.smoothing_frames))
    longest_label = np.argmax(np.bincount(labels)[1:]) + 1
    run = np.flatnonzero(labels == longest_label)
    if len(run) <= REFERENCE.max_untrimmed_frames:
        return run
    trim = REFERENCE.min_trimmed_frames + len(run) // REFERENCE.frames_per_trimmed
    trim = min(trim, REFERENCE.max_trimmed_frames, (len(run) - MIN_FRAMES) // 3)
    return run[trim : len(run) - trim]


def _pieces(plateau: Array) -> list[Array]:
    """Cut the plateau into short pieces, so that a lost sample or a cough spoils only one."""
    usual_count = len(plateau) // REFERENCE.piece_frames
    count_if_short = min(len(plateau) // REFERENCE.min_piece_frames, REFERENCE.wanted_pieces)
    return np.array_split(plateau, max(usual_count, count_if_short, 1))
