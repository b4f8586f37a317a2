"""The sound judge's sentences: what happened, and what to do about it."""

from analyser.audio.analysis import Analysis
from analyser.audio.filters import BAND_HZ

ROOM_SOUND = (
    "The reading crossed the criterion only at times, and through a microphone that may be the "
    "room. Measure again in quiet, or use the selective mode, which rejects room sound."
)


def too_short(duration_s: float, dwell_s: float) -> str:
    return (
        f"Only {duration_s:.2f} s of sound was measured, and a pass needs a dwell of "
        f"{max(dwell_s, 0.08):g} s. Measure for longer."
    )


def undecided(margin_db: float, uncertainty_db: float, *, is_bound: bool) -> str:
    if is_bound:
        return (
            f"Noise holds the meter's floor {-margin_db:.1f} dB above the criterion, so a failure "
            "could go unseen. Measure for longer or in quiet, or move the microphone closer."
        )
    return (
        f"The margin of {margin_db:+.2f} dB lies within its uncertainty of {uncertainty_db:.2f} "
        "dB, so neither verdict is safe. Measure for longer, or lower the noise."
    )


def blind(start_s: float, end_s: float) -> str:
    return (
        f"From {start_s:.1f} to {end_s:.1f} s the noise was too strong to rule out a failure. "
        "Measure again in quiet, or move the microphone closer."
    )


def stray(analysis: Analysis) -> str:
    centre_hz = analysis.centre_hz
    line = analysis.spectrum.strongest(centre_hz - 50, centre_hz + 50)
    return (
        f"A signal near {line.frequency_hz if line else centre_hz:.0f} Hz may be over the "
        f"criterion, but it is no steady tone within 5 Hz of {centre_hz:g} Hz. Check the "
        "generator's modulation frequency and the card for lost samples, or use the band mode."
    )


def fails_without_rf(own_si_db: float, criterion_db: float, rule_applies: bool) -> str:
    cure = "Remove the ground loop or the noise, or apply the own-noise rule."
    if not rule_applies:
        cure = (
            "Check that RF and the wanted modulation were off for the baseline, and remove any "
            "ground loop. The own-noise rule does not cover a lone tone, or so low an S/N."
        )
    return (
        f"With RF off the reading is already {own_si_db:.1f} dB, under the criterion of "
        f"{criterion_db:g} dB, so interference cannot be judged. {cure}"
    )


def own_noise(own_si_db: float) -> str:
    return (
        f"The set's own S/N is {own_si_db:.1f} dB, so the criterion is {own_si_db - 3:.1f} dB. "
        "This rule is unverified: it is not in the text of the standard at hand."
    )


def floor_fell(fall_db: float, than: str) -> str:
    return (
        f"The noise floor has vanished: it is {fall_db:.0f} dB lower than {than}, as when a cable "
        "is pulled or the sound is muted. Check the lead and the set, and take a new baseline."
    )


def set_aside(time_s: float) -> str:
    return (
        f"A short sound at {time_s:.2f} s touched the centre frequency together with other "
        "frequencies, and was taken for room sound. On a line input, check it in band mode."
    )


def hum_removed(hum_si_db: float) -> str:
    return (
        f"A tone {hum_si_db:.1f} dB under the reference is there with RF off, as the 20th mains "
        "harmonic would be. It is not counted as interference, and it widens the uncertainty."
    )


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
    return [
        f"Lines stand 50 Hz either side of {centre_hz:g} Hz, so this tone may be a mains harmonic. "
        "Give a baseline recorded with RF off to tell it from interference."
    ]


def band_fails(analysis: Analysis, band_si_db: float) -> tuple[float | None, str]:
    """The beat's frequency, if a line stands out, and the warning."""
    spectrum = analysis.spectrum
    opening = (
        f"The selective reading passes, but the 0.5–3 kHz band reading FAILS at {band_si_db:.1f} dB"
    )
    line = spectrum.strongest(0.8 * BAND_HZ[0], 1.2 * BAND_HZ[1], except_hz=analysis.centre_hz)
    inside = (spectrum.frequencies_hz >= BAND_HZ[0]) & (spectrum.frequencies_hz <= BAND_HZ[1])
    if line is None or line.amplitude**2 < 0.2 * spectrum.powers()[inside].sum():
        return None, (
            f"{opening}, on noise, hum or room sound rather than one beat. If it goes away with "
            "RF off, judge in band mode."
        )
    return line.frequency_hz, (
        f"{opening}: the interference is a beat at {line.frequency_hz:.0f} Hz, which the selective "
        "reading cannot see. Judge in band mode."
    )
