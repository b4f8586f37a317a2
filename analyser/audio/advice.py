"""What the spectrum adds to a sound verdict: stray tones, beats and mains harmonics."""

from analyser.audio.analysis import Analysis
from analyser.audio.filters import BAND_HZ
from analyser.core.messages import Message


def stray(analysis: Analysis) -> str:
    centre_hz = analysis.centre_hz
    line = analysis.spectrum.strongest(centre_hz - 50, centre_hz + 50)
    hz = line.frequency_hz if line else centre_hz
    return Message("sound.stray-signal", hz=hz, centre_hz=centre_hz)


def may_be_hum(analysis: Analysis) -> list[str]:
    """A harmonic of 50 Hz has neighbours of about its own strength."""

    def strength(frequency_hz: float) -> float:
        line = analysis.spectrum.strongest(frequency_hz - 7, frequency_hz + 7)
        return line.amplitude if line else 0.0

    centre_hz = analysis.centre_hz
    neighbours = min(strength(centre_hz - 50), strength(centre_hz + 50))
    between = max(strength(centre_hz - 75), strength(centre_hz + 75))
    if neighbours < max(strength(centre_hz) / 3, 3 * between):
        return []
    return [Message("sound.may-be-hum", centre_hz=centre_hz)]


def band_fails(analysis: Analysis, band_si_db: float) -> tuple[float | None, str]:
    """The beat's frequency, if a line stands out, and the warning."""
    spectrum = analysis.spectrum
    line = spectrum.strongest(0.8 * BAND_HZ[0], 1.2 * BAND_HZ[1], except_hz=analysis.centre_hz)
    inside = (spectrum.frequencies_hz >= BAND_HZ[0]) & (spectrum.frequencies_hz <= BAND_HZ[1])
    if line is None or line.amplitude**2 < 0.2 * spectrum.powers()[inside].sum():
        return None, Message("sound.band-fails-on-noise", band_si_db=band_si_db)
    hz = line.frequency_hz
    return hz, Message("sound.band-fails-on-beat", band_si_db=band_si_db, hz=hz)
