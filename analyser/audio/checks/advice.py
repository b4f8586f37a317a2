"""What the spectrum adds to a sound verdict: stray tones, beats and mains harmonics."""

import math

import numpy as np

from analyser.audio.baseline.background import mains_between
from analyser.audio.dsp.filters import BAND_HZ, band_gain
from analyser.audio.dsp.spectrum import BIN_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.core.messages import Label, Message

MOSTLY = 0.6  # of a sound's power
_UNEVEN = 1.25  # how far one harmonic of the mains may stand over its neighbours


def stray(analysis: Analysis) -> str:
    centre_hz = analysis.centre_hz
    line = analysis.spectrum.strongest(centre_hz - 50, centre_hz + 50)
    hz = line.frequency_hz if line else centre_hz
    return Message("sound.stray-signal", hz=hz, centre_hz=centre_hz)


def likely_line(analysis: Analysis) -> float:
    """The amplitude that a mains harmonic on the centre may have, going by its neighbours."""
    spectrum, centre = analysis.spectrum, round(analysis.centre_hz / BIN_HZ)
    floor = spectrum.floor()
    lobes = np.convolve(spectrum.powers() - floor, np.ones(3), "same")
    lobes *= lobes > 8 * floor / math.sqrt(max(spectrum.count, 1))
    weaker = mains_between(lobes, np.array(centre))
    stronger = lobes[
        np.abs(np.abs(spectrum.frequencies_hz - analysis.centre_hz) - 100) < BIN_HZ
    ].max()
    # Hum does not pause, as a voice does.
    return _UNEVEN * math.sqrt(min(4 * weaker, stronger, analysis.health.quietest_power))


def may_be_hum(analysis: Analysis) -> list[str]:
    """A harmonic of 50 Hz has neighbours of about its own strength."""

    def strength(frequency_hz: float) -> float:
        line = analysis.spectrum.strongest(frequency_hz - 7, frequency_hz + 7)
        return line.amplitude if line else 0.0

    centre_hz = analysis.centre_hz
    neighbours = min(strength(centre_hz - 50), strength(centre_hz + 50))
    between = max(strength(centre_hz - 75), strength(centre_hz + 75))
    floor = math.sqrt(analysis.spectrum.floor()[round(centre_hz / BIN_HZ)])
    if neighbours <= max(strength(centre_hz) / 10, 3 * between, 10 * floor):
        return []
    return [Message("sound.may-be-hum", centre_hz=centre_hz)]


def beat_hz(analysis: Analysis, share: float = 0.2) -> float | None:
    """The frequency of a line off the centre, if it holds this share of the band."""
    spectrum = analysis.spectrum
    line = spectrum.strongest(0.8 * BAND_HZ[0], 1.2 * BAND_HZ[1], except_hz=analysis.centre_hz)
    inside = (spectrum.frequencies_hz >= BAND_HZ[0]) & (spectrum.frequencies_hz <= BAND_HZ[1])
    stands_out = (
        line
        and (line.amplitude * band_gain(np.array([line.frequency_hz]), 48_000)[0]) ** 2
        >= share * spectrum.powers()[inside].sum()
    )
    return line.frequency_hz if line and stands_out else None


def stray_sound(beat_hz: float | None, *, is_burst: bool) -> str:
    if is_burst:
        return Label("a burst")
    return Message("sound.a-tone-at", hz=beat_hz) if beat_hz else Label("noise or buzz")
