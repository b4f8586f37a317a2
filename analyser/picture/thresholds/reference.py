"""The thresholds for a usable reference, and for advice about the camera's view."""

from dataclasses import dataclass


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
class AdviceThresholds:
    """When the user is told to adjust the camera. Set by trial on simulated cameras."""

    wanted_cpd: float = 10.0
    """A camera that resolves patterns this fine needs no advice on sharpness."""
    min_screen_height_px: float = 360.0
    """Otherwise, a screen with fewer rows is said to be too small."""
    max_blur_px: float = 1.5
    """A small screen is also said to be blurred, if the blur has a greater deviation than this."""
    clipped_codes: int = 248
    """A channel this bright is clipped: a camera rolls its highlights off just under full scale."""
    washed_out_codes: float = 90.0
    """The bars are washed out if their darkest channel is usually brighter than this."""
    highlight_percentile: float = 96.0
    min_highlight_codes: float = 100.0
    """The picture is underexposed if that percentile of its brightest channel is darker."""
    overexposed_fraction: float = 0.03
    """The picture is overexposed if this fraction of its luminance is clipped."""
    overexposed_bar_fraction: float = 0.2
    """A bar is named if more than this fraction of its own luminance is clipped."""


REFERENCE = ReferenceThresholds()
ADVICE = AdviceThresholds()
