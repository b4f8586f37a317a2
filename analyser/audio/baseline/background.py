"""The EUT's sound with RF off: from a baseline, or else from what lies under the reference tone."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from analyser.audio.baseline.signature import Signature
from analyser.audio.dsp import filters
from analyser.audio.dsp.quantiles import LOWER_QUARTILE, quantiles
from analyser.audio.dsp.spectrum import BIN_HZ, HIGHEST_BIN, floor_of, powers_of
from analyser.audio.thresholds import BACKGROUND
from analyser.core.signals import Array

MAX_SEGMENTS = 120
"""A background is learnt from at most so many segments, or about 10 s."""
MIN_SEGMENTS = 2
"""With fewer segments no background is learnt. It is the least that gives an average."""
BIN_COUNT = round(8000 / BIN_HZ)
"""A background ends at 8 kHz. Beyond that, the band's filter is 40 dB down."""
COVERED_BINS = 7
"""A loud tone covers so many bins on each side."""
_MAINS_STEPS = (round(100 / BIN_HZ), round(120 / BIN_HZ))
"""The bins from one harmonic of 50 or 60 Hz to the next of like parity."""
_SEGMENTS_IN_A_CLICK = 2
"""So many of the loudest segments are left out of `loudest_power`. Segments overlap by half, so one
click lies in two."""


@lru_cache(maxsize=8)
def band_weights(rate_hz: float) -> Array:
    """Give the power gain of the 0.5–3 kHz band-pass in each of a background's bins."""
    frequencies_hz = np.arange(BIN_COUNT) * BIN_HZ
    is_under_nyquist = frequencies_hz < rate_hz / 2
    return filters.band_gain(frequencies_hz, rate_hz) ** 2 * is_under_nyquist


def low_bins(powers: Array) -> Array:
    """Give the first `BIN_COUNT` bins along the last axis. Any that are missing are zero."""
    padded = np.zeros((*powers.shape[:-1], BIN_COUNT), powers.dtype)
    padded[..., : powers.shape[-1]] = powers[..., :BIN_COUNT]
    return padded


def likely_hum_powers(powers: Array, bins: Array) -> Array:
    """Estimate what mains hum puts into these bins, from its harmonics on both sides of them."""
    last = powers.shape[-1] - 1
    estimates = []
    for step in _MAINS_STEPS:
        below = powers[..., np.abs(bins - step)]
        above = powers[..., np.minimum(bins + step, last)]
        estimates.append(np.minimum(below, above))
    return np.maximum(*estimates)


@dataclass(frozen=True, slots=True)
class Background:
    """A model of the sound with RF off.

    It holds plain numbers, so that `Readings` and `Reference` can still be written as JSON.
    """

    powers: tuple[float, ...]
    """The usual spectrum, in `Spectrum`'s bins."""
    segment_count: int
    """How many segments that is the mean of."""
    loudest_power: float
    """The band's power in the loudest moments, if those came more than once."""
    signature: Signature
    tone_hz: float | None = None
    """The frequency of the reference tone that it lay under. None for a baseline."""
    at_most: "Background | None" = None
    """Under a tone: the same with all that may be the EUT's, and not only what surely is."""
    baseband: tuple[float, ...] = ()
    """The last baseband samples of a baseline, as real and imaginary parts in turn."""
    baseband_tuning: tuple[float, float] | None = None
    """The centre in hertz that those were mixed down from, and their period in seconds."""

    @classmethod
    def learn(cls, rate_hz: float, segments: Array, signature: Signature | None = None) -> Self:
        """Learn from the powers of `Spectrum`'s segments, with their signature if none is given."""
        low = low_bins(segments)
        band_powers = low @ band_weights(rate_hz).astype(low.dtype)
        quiet_power = quantiles(band_powers, LOWER_QUARTILE)[0]
        usual = low[band_powers <= BACKGROUND.max_usual_over_quiet * quiet_power]
        loudest_rank = max(len(band_powers) - 1 - _SEGMENTS_IN_A_CLICK, 0)
        return cls(
            powers=tuple(usual.mean(axis=0).tolist()),
            segment_count=len(usual),
            loudest_power=float(np.sort(band_powers)[loudest_rank]),
            signature=signature or Signature.learn(rate_hz, segments[:, :HIGHEST_BIN]),
        )

    def line_at(self, frequency_hz: float) -> float:
        """Give the amplitude of the line at this frequency, or zero if none stands out."""
        powers = np.array(self.powers)
        centre = round(frequency_hz / BIN_HZ)
        lobe = slice(centre - 2, centre + 3)
        noise = float(floor_of(powers, self.segment_count)[lobe].sum())
        power = float(powers[lobe].sum()) - noise
        return math.sqrt(power) if power > BACKGROUND.line_over_noise * noise else 0.0

    def excused_powers(self, powers_now: Array) -> Array:
        """Give the power in each bin that is not to count as new in the spectrum `powers_now`.

        That is the background's, less what lay alike on both sides of the reference tone and now
        does not. Ripple and flutter put lines there that go with the tone. Hum stays on both sides.
        """
        powers = np.array(self.powers)
        if self.tone_hz is None:
            return powers
        tone_bin = self.tone_hz / BIN_HZ
        first = round((1 - BACKGROUND.sideband_offset) * tone_bin)
        stop = min(round((1 + BACKGROUND.sideband_offset) * tone_bin), BIN_COUNT)
        bins = np.arange(first, stop)
        mirror_bins = np.minimum(np.round(2 * tone_bin - bins).astype(int), BIN_COUNT - 1)
        mirror_then = maximum_filter1d(powers, 3)[mirror_bins]
        mirror_now = maximum_filter1d(low_bins(powers_now), 3)[mirror_bins]
        was_paired = mirror_then > powers[bins] / BACKGROUND.max_sideband_imbalance
        has_gone = was_paired & (mirror_now < mirror_then / BACKGROUND.sideband_gone_ratio)
        powers[bins[has_gone]] *= mirror_now[has_gone] / mirror_then[has_gone]
        return powers

    def without_signature(self) -> Self:
        """Give a copy with an empty signature, for a channel that need not sound like this one."""
        return replace(self, signature=replace(self.signature, lines=[], octaves=[]))

    @classmethod
    def under_tone(
        cls,
        rate_hz: float,
        segments: Array,
        tone_hz: float,
        spurious_power: float,
        covered_lines: Array,
    ) -> Self:
        """Learn what lies under the reference tone.

        Args:
            rate_hz: The sample rate.
            segments: `Spectrum`'s complex segments of the tone.
            tone_hz: The tone's frequency.
            spurious_power: Anything with less power than this may have come with the tone.
            covered_lines: The power in each bin of the lines that the tone covers.
        """
        powers = powers_of(segments)
        has_modulation_noise = _noise_follows_tone(segments, tone_hz)
        # Codecs put noise around a tone, and hum puts lines around it. So only the hum well under
        # it and the noise well over it can show that the EUT is still there.
        clear_hz = BACKGROUND.min_noise_over_tone * tone_hz
        signature = Signature.learn(rate_hz, powers, is_under_tone=True).within(
            max_line_hz=BACKGROUND.max_line_under_tone * tone_hz,
            min_noise_hz=math.inf if has_modulation_noise else clear_hz,
            min_power=spurious_power,
        )

        with_harmonics = low_bins(powers)
        bins = np.arange(BIN_COUNT)
        orders = np.maximum(np.round(bins * BIN_HZ / tone_hz), 1)
        covered = bins[np.abs(bins - orders * tone_hz / BIN_HZ) <= COVERED_BINS]
        powers = with_harmonics.copy()
        powers[:, covered] = np.maximum(likely_hum_powers(powers, covered), covered_lines[covered])
        possible_powers = np.where(orders > 1, with_harmonics, powers)
        if has_modulation_noise:  # only the lines are surely there without the tone
            mean = powers.mean(axis=0)
            powers *= mean > BACKGROUND.line_over_modulation_noise * floor_of(mean, len(powers))
        sure = cls.learn(rate_hz, powers, signature)

        # A codec's noise comes and goes, so only sound far from the tone shows a burst.
        far = cls.learn(rate_hz, powers * (bins * BIN_HZ > clear_hz), signature)
        usual_power = np.dot(sure.powers, band_weights(rate_hz))
        far_burst_power = max(far.loudest_power - np.dot(far.powers, band_weights(rate_hz)), 0.0)
        max_loudest_power = float(
            BACKGROUND.max_loudest_over_usual * usual_power
            + BACKGROUND.burst_over_far_part * far_burst_power
        )
        return replace(
            sure,
            loudest_power=min(sure.loudest_power, max_loudest_power),
            tone_hz=tone_hz,
            at_most=cls.learn(rate_hz, possible_powers, signature),
        )


def _noise_follows_tone(segments: Array, tone_hz: float) -> bool:
    """Tell whether the noise comes with the tone, and so will go with it.

    Noise that modulation brings swells and sinks with the tone's waveform, and hiss does not.
    Bins that lie a multiple of the tone apart then have related phases.
    """
    first = round(BACKGROUND.modulation_noise_over_tone * tone_hz / BIN_HZ)
    stop = round(BACKGROUND.modulation_noise_bin_fraction * segments.shape[1])
    segments = segments[:, first:stop]
    if not segments.size:
        return False
    # Lines have related phases too, and so has the leakage where a codec has dropped the noise.
    mean = powers_of(segments).mean(axis=0)
    floor = floor_of(mean, len(segments))
    is_noise = mean < BACKGROUND.max_noise_over_floor * floor
    is_noise &= floor > floor.max() / BACKGROUND.dropped_noise_ratio
    phasors = is_noise * segments / np.maximum(np.abs(segments), 1e-30)
    for order in (1, 2):
        shift = round(order * tone_hz / BIN_HZ)
        agreement = np.abs(np.sum(phasors[:, shift:] * phasors[:, :-shift].conj(), axis=1))
        pair_count = np.sum(is_noise[shift:] & is_noise[:-shift])
        min_agreement = BACKGROUND.min_phase_agreement * math.sqrt(pair_count)
        if pair_count > BACKGROUND.min_bin_pairs and np.median(agreement) > min_agreement:
            return True
    return False
