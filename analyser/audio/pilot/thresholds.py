"""The numbers by which a pilot tone is followed. Neither standard provides for one."""

from dataclasses import dataclass

from analyser.audio.dsp.filters import BAND_HZ


@dataclass(frozen=True)
class PilotThresholds:
    """Set by trial on simulated faults, FFmpeg's codecs and recorded room sound, not on a real EUT.

    A "level" is the pilot's amplitude as a fraction of what was learnt. `benchmarks/pilot.py`
    shows what a change does to wrong passes and to refusals.
    """

    # Which tones can serve. `pilot.bad-frequency` quotes the first three.

    min_hz: float = 200.0
    """Lower down lies the strongest hum."""
    max_hz: float = 15_000.0
    """Broadcast sound ends here."""
    clearance_hz: float = 100.0
    """The pilot must be so far from the band, and from the selective reading's centre."""
    max_rate_fraction: float = 0.42
    """Over this fraction of the sample rate, an input's filter may weaken the pilot. A higher one
    gives `pilot.rate-too-low`."""
    pitch_range_fraction: float = 0.02
    """The pilot may be so far off pitch. A wider range would let hum at 300 Hz pass for 313 Hz."""
    under_reference_db: tuple[float, float] = (6.0, 36.0)
    """How far under the reference it may arrive, after de-emphasis and a loudspeaker. Outside this
    range it gives `pilot.wrong-level`."""
    max_change_from_reference_db: float = 4.0
    """A pilot under the reference tone may differ so much from the baseline's, since an amplifier
    near clipping weakens it. More gives `pilot.gain-changed`."""
    max_harmonic_fraction: float = 0.005
    """A reference tone with no stronger harmonic than this weakens the pilot by under 0.3 dB."""
    same_level_db: float = 0.5
    """Two readings of the pilot within this show no change of gain."""
    min_learning_s: float = 0.2
    """A pilot is not sought in less sound than this."""
    max_noise_level: float = 0.25
    """Lasting noise beside the pilot at this level could hide a dropout. It gives `pilot.drowned`,
    or with RF off `pilot.absent`."""
    wander_percentiles: tuple[float, float] = (10.0, 90.0)
    """With RF off, these percentiles of its level show how far it wanders."""
    min_steady_level: float = 0.6
    """If the lower is under this, it comes and goes, which also gives `pilot.absent`."""

    # Taking it out of the sound

    notch_width_hz: float = 100.0
    """This takes 0.07 dB from the weighted reading of white noise, which is near its peak there."""
    notch_order: int = 3
    """The pilot is then 55 dB down even with wow of 0.1 % at 6.3 kHz."""
    notch_settles_s: float = 0.15
    """In this time, the notch's ringing falls by over 100 dB."""

    # Following it

    min_window_s: float = 0.004
    """On a line, the pilot is measured over this time. A dropout of 1 ms then halves it."""
    room_window_s: float = 0.016
    """Through a microphone, a longer window lets in less of the room's sound."""
    window_periods: float = 3.0
    """A window also holds so many periods of the beat with the band's edge, to keep that out."""
    usual_s: float = 0.2
    """The usual level, or noise, is the median over this time."""

    # The gain

    max_lag_ratio: float = 1.12
    """On a line, the gain that is undone stays within this ratio, 1 dB, of the level just now."""
    wander_crest_power: float = 2.5
    """That ratio is wider for a pilot that wanders: this many times as many dB as it does."""
    min_rise_ratio: float = 1.26
    """A rise under this, 2 dB, is not credited. A codec can move the pilot by 0.9 dB each way."""
    min_gain: float = 0.1
    """A lower gain is not undone, since that would only magnify the input's own noise."""

    # Breaks

    dropout_level: float = 0.3
    """Under this the pilot has dropped out, as the tone of `mode = "continuity"` has. Once the gain
    has risen, it is a fraction of the highest usual level."""
    dip_level: float = 0.7
    """On a line, a dip to this fraction of the level on both sides is a brief dropout."""
    level_sigmas: float = 3.0
    """A dropout must be so many times as deep as the noise beside the pilot."""
    min_jump_degrees: float = 2.5
    """On a clean line, a step of phase counts from this. Losing 10 ms of 6,301 Hz gives 3.6°."""
    coarse_jump_degrees: float = 25.0
    """Through a codec or a room, a step counts from this. One lost frame of MP2 gives 81°."""
    jump_sigmas: float = 7.0
    """A step must also be so many times what the noise beside the pilot could make."""
    usual_jump_percentile: float = 90.0
    """With RF off, this percentile of the steps is taken as their usual size."""
    jump_crest_factor: float = 3.0
    """A step must also be this multiple of that usual size."""
    coder_trace_sigmas: float = 3.0
    """A usual step of so many times the noise shows a codec or wow, where noise alone gives 1.6."""
    min_coder_trace_degrees: float = 0.05
    """A smaller usual step shows neither, however quiet the line is."""
    click_high_pass_hz: float = 200.0
    """Clicks are sought over this frequency, so that hum does not hide them."""
    noise_crest_factor: float = 3.0
    """Noise is taken never to reach this multiple of its usual peak in a frame."""
    ringing_s: float = 0.03
    """A step of the pilot rings in the notch for this long, and that is no click."""
    calm_s: float = 0.04
    """A break has ended after this long with no other."""
    max_click_s: float = 0.02
    """A longer click is a burst."""


PILOT = PilotThresholds()


def clearance_hz(pilot_hz: float, centre_hz: float) -> float:
    """How far a pilot lies from the band and from the centre. Inside the band it is negative."""
    low_hz, high_hz = BAND_HZ
    return min(max(low_hz - pilot_hz, pilot_hz - high_hz), abs(pilot_hz - centre_hz))


def can_be_pilot(pilot_hz: float, centre_hz: float) -> bool:
    """Whether an EUT can play a tone of this frequency, and it spoils no reading."""
    is_clear = clearance_hz(pilot_hz, centre_hz) >= PILOT.clearance_hz
    return is_clear and PILOT.min_hz <= pilot_hz <= PILOT.max_hz
