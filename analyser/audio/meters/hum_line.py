"""Tells interference from hum, a line that lies on the centre frequency with RF off.

The two add as vectors, so hum can cancel as much as its amplitude. They can be told apart where
their beat goes through a cycle, or where the hum's phase is held from just before RF came on.
Otherwise the reading only bounds the interference.
"""

import math
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp.blocks import as_channels, single_channel
from analyser.audio.dsp.mixer import HOPS_PER_FRAME, Mixer
from analyser.audio.dsp.spectrum import powers_of
from analyser.audio.dsp.tone_fit import SEARCH_HZ, fit_frames, frame_weights
from analyser.audio.thresholds import BEAT, HUM
from analyser.core.signals import Array

HUM_LEAD_S = 0.6
"""The hum's phase is learnt from so much sound with RF off."""
_LEAD_GUARD_FRAMES = 2
"""The last frames of that are left out."""
_HELD_FRAMES = 20
"""The phase is held for the first so many frames of the stream."""
_PHASE_ERROR_PER_LENGTH = math.sqrt(12)
"""Noise moves a fitted frequency, and so the phase by this many σ for each length of the fit."""

_COARSE_STEP_CYCLES = 0.1
"""The beat's rate is sought in steps of so many cycles in the whole duration."""
_FINE_STEP_COUNT = 21
"""The beat's rate is then sought at so many rates, within one coarse step on each side of the
best."""


class AmplitudeRange(NamedTuple):
    """Two amplitudes, between which a tone lies."""

    low: float
    high: float


def worst_case(lowest_sum: float, highest_sum: float, hum: float) -> AmplitudeRange:
    """Bound the interference at any phase, from the least and the greatest of its sum with hum."""
    low = max(highest_sum - hum, hum - lowest_sum, 0.0)
    return AmplitudeRange(low, highest_sum + hum)


class _BeatFit(NamedTuple):
    """A weighted least-squares fit of a constant and one sinusoid to the frames' powers."""

    rate_hz: float
    basis: Array
    """A row for each of the constant, the cosine and the sine."""
    inverse: Array
    """Of the normal equations' matrix."""
    coefficients: Array

    @property
    def mean_power(self) -> float:
        """The constant, which is H² + A² for tones of amplitudes H and A."""
        return self.coefficients[0]

    @property
    def beat_power(self) -> float:
        """The sinusoid's peak, which is 2 H A."""
        return math.hypot(*self.coefficients[1:])


def interference_from_beat(
    centres: Array, side_powers: Array, hum: float, hop_s: float
) -> AmplitudeRange | None:
    """Read the interference from its beat with the hum, or give None if these frames show none.

    The power of their sum is H² + A² + 2 H A cos(2π f t + φ), and the hum's amplitude H is known.
    """
    duration_s = len(centres) * hop_s
    if duration_s < BEAT.min_duration_s:
        return None
    weights = frame_weights(centres, side_powers)
    weights /= weights.sum()
    powers = powers_of(centres)
    beat = _fit_beat(powers, weights, hop_s)
    if beat.rate_hz * duration_s < BEAT.min_cycles:
        return None

    # Other lines beat faster, and do not move the fit. Interference that is switched on and off
    # makes steps, which leave over a tenth of their power to harmonics.
    misfit = np.fft.rfft(weights * (powers - beat.coefficients @ beat.basis))
    slow_hz = min(BEAT.misfit_harmonics * beat.rate_hz + BEAT.extra_hz, BEAT.max_misfit_hz)
    slow_misfits = powers_of(misfit[1 : int(slow_hz * duration_s) + 2])
    unexplained = 2 * float(slow_misfits.sum())
    if beat.beat_power**2 / 2 < BEAT.min_over_misfit * unexplained:
        return None
    if not _is_of_two_tones(beat, centres, weights, hum, hop_s):
        return None

    worst_misfit = float(np.sort(slow_misfits)[-BEAT.worst_misfit_bins :].mean())
    power_error = BEAT.error_sigmas * math.sqrt(2 * worst_misfit * beat.inverse[1:, 1:].trace())
    interference = _tone_that_is_not_hum(beat, power_error, hum)
    if interference is None:
        return None
    # The frames' Hann window weakens the tone that is further from the centre.
    offset_bins = beat.rate_hz * HOPS_PER_FRAME * hop_s
    droop = 1 - np.sinc(offset_bins) / (1 - offset_bins**2)
    return AmplitudeRange(interference.low, interference.high * (1 + droop))


def _fit_beat(powers: Array, weights: Array, hop_s: float) -> _BeatFit:
    """Find the rate of the beat on a coarse grid, and then on a fine one."""
    duration_s = len(powers) * hop_s
    slowest_hz = BEAT.min_cycles / 2 / duration_s
    rates_hz = np.arange(slowest_hz, SEARCH_HZ + BEAT.extra_hz, _COARSE_STEP_CYCLES / duration_s)
    coarse = _best_beat(powers, weights, hop_s, rates_hz)
    offsets_cycles = np.linspace(-_COARSE_STEP_CYCLES, _COARSE_STEP_CYCLES, _FINE_STEP_COUNT)
    return _best_beat(powers, weights, hop_s, coarse.rate_hz + offsets_cycles / duration_s)


def _best_beat(powers: Array, weights: Array, hop_s: float, rates_hz: Array) -> _BeatFit:
    """Fit a beat at each of these rates, and give the fit that explains the most."""
    times_s = np.arange(len(powers)) * hop_s
    angles = 2 * np.pi * np.outer(rates_hz, times_s)
    bases = np.stack((np.ones_like(angles), np.cos(angles), np.sin(angles)), axis=1)
    inverses = np.linalg.pinv((bases * weights) @ bases.transpose(0, 2, 1))
    projections = bases @ (weights * powers)
    coefficients = np.einsum("fab,fb->fa", inverses, projections)
    best = int(np.argmax(np.sum(coefficients * projections, axis=1)))
    return _BeatFit(rates_hz[best], bases[best], inverses[best], coefficients[best])


def _is_of_two_tones(
    beat: _BeatFit, centres: Array, weights: Array, hum: float, hop_s: float
) -> bool:
    """Tell a beat of two tones from one tone that is keyed.

    Two tones move the phase as well: the power times the angular frequency is the power times a
    constant, plus (A² − H²) π f. That shows nothing where they are about equal, and there their
    greatest sum must be about twice the hum.
    """
    power_difference = math.sqrt(max(beat.mean_power**2 - beat.beat_power**2, 0.0))
    if power_difference <= BEAT.equal_tones_fraction * beat.mean_power:
        greatest_sum = math.sqrt(beat.mean_power + beat.beat_power)
        tolerance = BEAT.equal_tones_tolerances * HUM.max_drift_fraction
        return abs(greatest_sum / (2 * hum) - 1) <= tolerance
    turning = (centres.conj() * np.gradient(centres, hop_s)).imag
    mean_turning, *beat_turning = beat.inverse @ beat.basis @ (weights * turning)
    in_step = float(np.dot(beat_turning, beat.coefficients[1:]))
    found = mean_turning - beat.mean_power * in_step / beat.beat_power**2
    expected = power_difference * math.pi * beat.rate_hz
    return abs(found) >= BEAT.min_phase_fraction * expected


def _tone_that_is_not_hum(beat: _BeatFit, power_error: float, hum: float) -> AmplitudeRange | None:
    """Of the beat's two tones, bound each whose partner can be the hum. None if neither can."""
    errors = np.array([-power_error, power_error])
    greatest_sums = np.sqrt(np.maximum(beat.mean_power + beat.beat_power + errors, 0.0))
    smallest_sums = np.sqrt(np.maximum(beat.mean_power - beat.beat_power + errors, 0.0))
    stronger = AmplitudeRange(*(greatest_sums + smallest_sums) / 2)
    weaker = AmplitudeRange(*(greatest_sums - smallest_sums[::-1]) / 2)
    min_hum = (1 - HUM.max_drift_fraction) * hum
    max_hum = (1 + HUM.max_drift_fraction) * hum
    candidates = [
        tone
        for partner, tone in ((stronger, weaker), (weaker, stronger))
        if partner.low < max_hum and partner.high > min_hum
    ]
    if not candidates:
        return None
    low = min(tone.low for tone in candidates)
    high = max(tone.high for tone in candidates)
    return AmplitudeRange(low, high)


class HumPhaseHold:
    """Learns the hum's phase with RF off, and takes the hum out of the start of the stream.

    `lead` is the sound just before the judged stream. Its first `HUM_LEAD_S` are with RF off.
    """

    def __init__(
        self, rate_hz: float, centre_hz: float, channel: int, hum: float, lead: Array
    ) -> None:
        self._mixer = Mixer(rate_hz, centre_hz)
        self._hum = hum
        mixed = self._mixer.push(single_channel(as_channels(lead, channel), channel))
        self._centres = mixed.centres
        self._side_powers = mixed.side_powers
        first_frame = len(self._centres) + HOPS_PER_FRAME  # the first that is wholly of the stream
        self._held = slice(first_frame, first_frame + _HELD_FRAMES)
        self.interference: AmplitudeRange | None = None
        """The interference as the stream began, once that is known."""

    def push(self, samples: Array) -> None:
        """Take the stream's next samples, until there are enough to read `interference`."""
        if len(self._centres) >= self._held.stop:
            return
        mixed = self._mixer.push(samples)
        self._centres = np.concatenate((self._centres, mixed.centres))
        self._side_powers = np.concatenate((self._side_powers, mixed.side_powers))
        if len(self._centres) >= self._held.stop:
            self.interference = self._without_hum()

    def _without_hum(self) -> AmplitudeRange | None:
        """Fit what the hum leaves of the held frames. None if the hum is not the baseline's."""
        timing = self._mixer.timing
        centres = self._centres
        side_powers = self._side_powers
        rf_off = slice(0, round((HUM_LEAD_S - timing.window_s) / timing.hop_s) - _LEAD_GUARD_FRAMES)
        hum_fit = fit_frames(centres[rf_off], side_powers[rf_off], timing)
        if abs(hum_fit.amplitude - self._hum) > HUM.max_drift_fraction * self._hum:
            return None

        times_s = (np.arange(len(centres)) - rf_off.stop / 2) * timing.hop_s
        phasors = np.exp(2j * np.pi * hum_fit.offset_hz * times_s)
        weights = frame_weights(centres[rf_off], side_powers[rf_off])
        hum = np.average(centres[rf_off] / phasors[rf_off], weights=weights) * phasors
        held = self._held
        rest = fit_frames(centres[held] - hum[held], side_powers[held], timing)

        ahead_s = float(times_s[held].mean())
        hum_sigma = hum_fit.sigma * (1 + _PHASE_ERROR_PER_LENGTH * ahead_s / HUM_LEAD_S)
        error = self._hum * HUM.max_wander_rad_s2 * ahead_s**2
        error += HUM.held_phase_sigmas * math.hypot(rest.sigma, hum_sigma)
        return AmplitudeRange(max(rest.amplitude - error, 0.0), rest.amplitude + error)
