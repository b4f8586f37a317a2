"""The numbers by which the picture is judged, other than the viewer model's."""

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
    min_fresh_fraction: float = 0.4
    """Noise is fresh if it makes both so many frames, and this fraction of all, independent."""
    averaging_blend: float = 0.15
    """A camera that keeps more than this of each frame averages over time."""
    max_noise_swing: float = 3.2
    """Above this ratio of noise between frames, the codec is taken to be rate-controlled."""
    max_averaged_noise_swing: float = 2.3
    """The same for a camera that averages over time, which evens its noise out."""
    held_fraction: float = 0.7
    """A codec holds the picture if fewer frames are independent, or more of the noise is still."""
    min_coded_noise_codes: float = 0.01
    min_coded_grain_codes: float = 0.1
    """A digital source that was never compressed has less noise, and less standing grain."""
    stalled_grain_codes: float = 0.25
    """Filmed bars with more grain than this, and no noise, are one frame shown again and again."""
    screen_glow_fraction: float = 0.05
    """A dimmer room, against the screen's brightness, may be lit by the screen alone."""
    shaken_px: float = 0.5
    """A camera that moves further in the clean frames sets any moiré drifting, as a beat does."""
    moire_power_ratio: float = 300.0
    """Fringes this far over the noise are worth a warning."""


@dataclass(frozen=True)
class ReferenceThresholds:
    """When the clean frames make a usable reference. Set by trial on simulated cameras."""

    black_codes: float = 25.0
    """Frames with no brighter patch show nothing."""
    edge_codes: float = 10.0
    """More than shading and noise make across a thirtieth of the frame."""
    min_judged_fraction: float = 0.5
    """Masks and the moving element must leave this much of the screen."""
    enough_frames: int = 8
    """With fewer, the noise is poorly known, and the user is told so."""
    min_uncovered_frames: int = 3
    """The picture behind a moving element is known if it was in view in so many frames."""
    lit_codes: float = 60.0
    """A codec's rounding is measured where the screen is brighter than this."""
    plain_beat_jnd: float = 2.0
    """A beat this visible in the clean frames forbids a pass. A PAL decoder's residue reads 0.5."""
    coarse_spot_jnd: float = 2.0
    holding_blend: float = 0.5
    coarse_spot_factor: float = 2.0
    """A camera that hides a spot of `coarse_spot_jnd`, or whose codec keeps `holding_blend` of
    each frame, can itself make spots that are this many times its detection limit."""
    crept_moire_fraction: float = 0.4
    """So much of any moiré may be left at the rim and the edges, once the tripod has crept."""
    usual_blur_px: float = 0.7
    """The deviation of a webcam's blur, for where the picture has no edge to measure it on."""


@dataclass(frozen=True)
class JudgeThresholds:
    """From readings to a verdict. Set by trial on simulated cameras, and never on a real one."""

    uncertainty_db: float = 2.0
    """Of a plain camera's reading against the viewer model; see docs/accuracy.md."""
    min_frames: int = 6
    """A spot stands out of a camera's noise only in the mean of so many."""
    max_unseen_fraction: float = 0.02
    """So much of the screen may be overexposed, or always behind the moving element."""
    filled_memory_fraction: float = 0.8
    """Until the viewer's memory is so full, only what is certain of a reading counts."""
    gross_jnd: float = 4.0
    """A failure this plain does not wait for the viewer's memory to fill."""
    receded_jnd: float = 0.7
    """A reading that falls under this is no longer on its way to a failure."""
    event_gap_s: float = 0.3
    """Failures with a longer pause between them are two events."""
    residue_fraction: float = 0.45
    """Taking out the camera's bands may leave this fraction of them behind."""
    coded_bands_jnd: float = 4.0
    """Bands can move the contours that a coarse codec draws by this much."""
    distrust_before_fault_s: float = 0.5
    """A hand that covers the lens looks like a failure for this long first."""
    dropped_frame_intervals: float = 1.6
    """A wait of more than so many usual intervals means that a frame was dropped."""
    wide_fault_fraction: float = 0.1
    wide_fault_energy_ratio: float = 100.0
    """A fault is wide if this fraction of the screen is within this ratio of its worst energy."""

    # The cure for a detection limit that is too high

    short_reference_samples: float = 8.0
    short_reference_frames: int = 16
    """With fewer independent frames and fewer frames, a longer reference is the cure for a spot."""
    slow_interval_s: float = 0.045
    """Under about 22 frames a second, a faster camera is the cure for a fast pattern."""
    small_screen_px: float = 480.0
    """With fewer rows on the screen, a closer view is the cure for a fine pattern."""
    coarse_step_ratio: float = 4.0
    """A codec whose step is so many times the noise is the cause of what is lost."""

    # The camera itself

    max_exposure_change: float = 0.5
    """As a natural logarithm. Beyond this, the noise and the tone curve are other ones."""
    dark_screen_change: float = -1.0
    """As a natural logarithm. A screen that has dimmed further has gone dark."""
    black_frame_codes: int = 24
    """In a dark room, a frame with nothing brighter may as well be a covered lens."""
    max_gap_s: float = 0.3
    """Dropped frames for longer than this could hide a failure."""
    stalled_pauses: float = 3.0
    """A camera has stalled if nothing is new in so many times the clean frames' longest pause."""

    # The moving element

    max_hidden_s: float = 3.0
    """An element that is not seen to move for longer no longer shows that the EUT is playing."""
    moved_step_fraction: float = 0.25
    """It has moved if it has changed by this fraction of its usual step."""
    slowing_step_fraction: float = 0.5
    slowing_steps: int = 3
    slowing_patience: int = 4
    """After so many steps under that fraction, it may be a pendulum at its end. A freeze must then
    last `slowing_patience` times as long."""


PROFILE = ProfileThresholds()
REFERENCE = ReferenceThresholds()
JUDGE = JudgeThresholds()
