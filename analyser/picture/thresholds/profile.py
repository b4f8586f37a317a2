"""The thresholds that tell what kind of camera it is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProfileThresholds:
    """What kind of camera it is. Set by trial on simulated cameras, and never on a real one.

    `benchmarks/cameras.py` shows what a change does to wrong passes and to refusals.
    """

    noiseless_fraction: float = 0.999
    """If so many pixels stay the same in every clean frame, the source has no noise."""
    repeating_fraction: float = 0.7
    """If more stay the same in a usual frame, a codec or a digital source is repeating them."""
    min_fresh_frames: float = 2.9
    """Noise is fresh, or new in each frame, only if it makes at least so many frames
    independent."""
    min_fresh_fraction: float = 0.4
    """Fresh noise must also make this fraction of all the clean frames independent."""
    averaging_blend: float = 0.15
    """A camera that keeps more than this of each frame averages over time.

    Noise that is more alike than this between frames gives `picture.cure-averaging`.
    """
    max_bit_rate_factor: float = 3.2
    """If the noise varies more than this between frames, the codec is rate-controlled."""
    max_averaged_bit_rate_factor: float = 2.3
    """Replaces `max_bit_rate_factor` if the camera averages over time, which evens its noise
    out."""
    held_fraction: float = 0.7
    """A codec holds the picture if fewer frames are independent, or more of the noise is still."""
    min_coded_noise_codes: float = 0.01
    """A digital source that was never compressed has less noise than this."""
    min_coded_grain_codes: float = 0.1
    """A digital source that was never compressed has less standing grain than this."""
    stalled_grain_codes: float = 0.25
    """Filmed bars with more grain than this, and no noise, are one frame shown again and again.

    The message is `picture.reference-stalled`.
    """
    screen_glow_fraction: float = 0.05
    """A dimmer room, against the screen's brightness, may be lit by the screen alone.

    Unless the exposure is locked, that gives `picture.dark-room`.
    """
    shaken_px: float = 0.5
    """A camera that moves further in the clean frames sets any moiré drifting, as a beat does."""
    moire_power_ratio: float = 300.0
    """Fringes this far over the noise are worth the warning `picture.moire`."""


PROFILE = ProfileThresholds()
