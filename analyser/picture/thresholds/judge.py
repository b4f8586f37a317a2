"""The thresholds that lead from the frames' readings to a verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class JudgeThresholds:
    """From readings to a verdict. Set by trial on simulated cameras, and never on a real one."""

    uncertainty_db: float = 2.0
    """Of a plain camera's reading against the viewer model; see docs/accuracy.md.

    A reading within this of 1 JND gives `picture.too-close`.
    """
    min_frames: int = 6
    """A spot stands out of a camera's noise only in the mean of so many.

    With fewer, the message is `picture.too-brief`, unless one frame would show a spot. It advises
    0.5 s, which is rounder and longer: 6 frames are 0.24 s at 25 a second.
    """
    max_hidden_fraction: float = 0.02
    """So much of the screen may be overexposed, or always behind the moving element.

    More gives `picture.blind-where-clipped` or `picture.blind-behind-element`.
    """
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
    """A fault is wide if it impairs more than this fraction of the screen."""
    wide_fault_energy_ratio: float = 100.0
    """A cell counts as impaired if its energy is within this ratio of the worst cell's."""
    min_timed_fraction: float = 0.9
    """A freeze names a failure if it lasts at least this fraction as long as any visible fault."""
    clip_before_s: float = 0.4
    clip_after_s: float = 0.4
    """The clip of a failure has so much from before it was known, and from after."""
    plain_screen_codes: float = 6.0
    """A screen whose codes deviate by less is blank. A codec may then repeat its frames."""

    # The cure for a detection limit that is too high

    short_reference_samples: float = 8.0
    """A reference is short if it has fewer independent frames than this, and also fewer frames than
    `short_reference_frames`."""
    short_reference_frames: int = 16
    """A short reference that could hide a spot gives `picture.reference-too-short`.

    The message advises 1 s, which is rounder and longer: 16 frames are 0.64 s at 25 a second.
    """
    slow_interval_s: float = 0.045
    """Under about 22 frames a second, a faster camera is the cure for a fast pattern.

    The message `picture.cure-rate` advises the usual rate of 25, or more.
    """
    small_screen_px: float = 480.0
    """With fewer rows on the screen, the cure for a fine pattern is `picture.cure-view`."""
    coarse_step_ratio: float = 4.0
    """A codec whose step is over so many times the noise is the cause of what is lost.

    The message `picture.cure-codec` advises a JPEG quality of 80. The quality itself is not read.
    """

    # The camera itself

    max_exposure_change: float = 0.5
    """A greater change of the room's light, as a natural logarithm, gives `picture.view-changed`.
    Beyond it, the noise and the tone curve are other ones."""
    dark_screen_change: float = -1.0
    """As a natural logarithm. A screen that has dimmed further has gone dark."""
    black_frame_codes: int = 24
    """In a dark room, a frame with nothing brighter may be a covered lens:
    `picture.frame-black`."""
    min_frames_for_stall: int = 3
    """Fewer frames that are all the same do not show that the camera has stalled."""
    max_gap_s: float = 0.3
    """Dropped frames for longer than this could hide a failure: `picture.frames-dropped`."""
    stalled_pauses: float = 3.0
    """A camera has stalled if nothing is new in so many times the clean frames' longest pause.

    The message is `picture.camera-stalled`.
    """

    # The moving element

    max_hidden_s: float = 3.0
    """An element that is not seen to move for longer no longer shows that the EUT is playing.

    The message is `picture.motion-unseen`.
    """
    moved_step_fraction: float = 0.25
    """The element has moved if it has changed by this fraction of its usual step."""
    slowing_step_fraction: float = 0.5
    """A step under this fraction of the usual one is slow."""
    slowing_steps: int = 3
    """After so many slow steps in a row, the element may be a pendulum at its end."""
    slowing_patience: int = 4
    """After those slow steps, a freeze must last so many times as long."""


@dataclass(frozen=True)
class MeterThresholds:
    """From one frame to its reading. Set by trial on simulated cameras."""

    full_shake_px: float = 0.3
    """A shift of this much makes a codec round every block anew, and counts as a full shake."""
    shaken_moire_factor: float = 4.0
    """A fringe that turns over differs from the clean one by four times its power."""
    noise_per_exposure_change: float = 1.2
    """The noise's power may rise by this times the logarithm of a change of exposure."""
    restart_means_jnd: float = 6.0
    """After a plainer frame the running means start again, or they would show it for seconds."""

    # The shape of a fault, by which the proof clip corrects its reading

    min_spectral_fraction: float = 0.6
    """A fault has a shape only if the spectrum of luminance shows so much of its energy."""
    max_snow_purity: float = 0.2
    """A fault whose `Energy.purity` is no higher is snow."""
    min_pattern_purity: float = 0.4
    """A fault with at least this purity is a pattern. Between the two it has no shape."""
    shaped_one_frame_in: int = 3
    """An impression has a shape if more than one in so many of its frames have one."""
    min_moving_hz: float = 0.5
    """A faster pattern is plainly moving, and so is not the camera's spot or moiré."""


@dataclass(frozen=True)
class PixelShiftThresholds:
    """When a steady shift gives `picture.pixel-shift`. Set by trial on simulated cameras."""

    max_heights: float = 0.012
    """The greatest shift, as a fraction of the picture's height. That is 13 pixels of 1080."""
    min_px: float = 0.25
    step_px: float = 0.125
    """The least shift and the step of the search, in pixels of the grid."""
    cost_per_px: float = 0.02
    """Of two shifts that fit alike, as on upright bars, this makes the smaller one win."""
    max_residue: float = 0.2
    """The shift must leave less than this fraction of the frame's error."""
    steady_px: float = 0.4
    """It must stay within this of where it first was."""


JUDGE = JudgeThresholds()
METER = MeterThresholds()
PIXEL_SHIFT = PixelShiftThresholds()
