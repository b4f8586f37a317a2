"""What the spectrum adds to a sound verdict: stray tones, beats and mains harmonics."""

import math

import numpy as np

from analyser.audio.baseline.background import likely_hum_powers
from analyser.audio.dsp.filters import BAND_HZ, band_gain
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.audio.thresholds import ADVICE
from analyser.core.messages import Label, Message

_MAINS_HZ = 50
"""Of the mains' frequencies, only this one has a harmonic on 1 kHz."""
_BETWEEN_HARMONICS_HZ = 1.5 * _MAINS_HZ
_USUAL_RATE_HZ = 48_000
"""A beat is weighted by the band-pass at this rate, whatever the input's is."""


def stray_signal(analysis: Analysis) -> str:
    """Give the diagnostic for a signal near the centre that the fit has left out."""
    centre_hz = analysis.centre_hz
    range_hz = ADVICE.stray_range_hz
    line = analysis.spectrum.strongest(centre_hz - range_hz, centre_hz + range_hz)
    hz = line.frequency_hz if line else centre_hz
    return Message("sound.stray-signal", hz=hz, centre_hz=centre_hz)


def likely_hum(analysis: Analysis) -> float:
    """Give the amplitude that a mains harmonic on the centre may have, going by its neighbours."""
    spectrum = analysis.spectrum
    floor = spectrum.floor()
    line_powers = np.convolve(spectrum.powers() - floor, np.ones(3), "same")
    chance = ADVICE.harmonic_over_floor * floor / math.sqrt(max(spectrum.segment_count, 1))
    line_powers *= line_powers > chance
    weaker = likely_hum_powers(line_powers, np.array(round(analysis.centre_hz / BIN_HZ)))
    offsets_hz = np.abs(spectrum.frequencies_hz - analysis.centre_hz)
    stronger = line_powers[np.abs(offsets_hz - 2 * _MAINS_HZ) < BIN_HZ].max()
    lasting = analysis.health.quietest_power  # hum does not pause, as a voice does
    power = min(ADVICE.max_over_weaker_harmonic * weaker, stronger, lasting)
    return ADVICE.harmonic_unevenness * math.sqrt(power)


def may_be_hum(analysis: Analysis) -> list[str]:
    """Give a note if the tone has lines 50 Hz to each side, as a harmonic of the mains would."""
    centre_hz = analysis.centre_hz

    def amplitude_at(offset_hz: float) -> float:
        hz = centre_hz + offset_hz
        range_hz = ADVICE.harmonic_range_hz
        line = analysis.spectrum.strongest(hz - range_hz, hz + range_hz)
        return line.amplitude if line else 0.0

    neighbours = min(amplitude_at(-_MAINS_HZ), amplitude_at(_MAINS_HZ))
    between = max(amplitude_at(-_BETWEEN_HARMONICS_HZ), amplitude_at(_BETWEEN_HARMONICS_HZ))
    floor = math.sqrt(analysis.spectrum.floor()[round(centre_hz / BIN_HZ)])
    min_neighbours = max(
        amplitude_at(0) / ADVICE.max_tone_over_neighbours,
        ADVICE.neighbours_over_between * between,
        ADVICE.neighbours_over_floor * floor,
    )
    if neighbours <= min_neighbours:
        return []
    return [Message("sound.may-be-hum", centre_hz=centre_hz)]


def beat_hz(analysis: Analysis, min_power_fraction: float) -> float | None:
    """Give the frequency of a line off the centre, with this fraction of the band's power."""
    spectrum = analysis.spectrum
    line = spectrum.strongest(*ADVICE.beat_range_hz, except_hz=analysis.centre_hz)
    if line is None:
        return None
    low_hz, high_hz = BAND_HZ
    is_in_band = (spectrum.frequencies_hz >= low_hz) & (spectrum.frequencies_hz <= high_hz)
    gain = band_gain(np.array([line.frequency_hz]), _USUAL_RATE_HZ)[0]
    if (line.amplitude * gain) ** 2 >= min_power_fraction * spectrum.powers()[is_in_band].sum():
        return line.frequency_hz
    return None


def kind_of_sound(beat_hz: float | None, *, is_burst: bool) -> str:
    """Name new sound in the band, for use inside a message."""
    if is_burst:
        return Label("a burst")
    if beat_hz:
        return Message("sound.a-tone-at", hz=beat_hz)
    return Label("noise or buzz")
