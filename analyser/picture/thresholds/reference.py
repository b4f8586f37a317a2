"""The thresholds for a usable reference, and for advice about the camera's view."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReferenceThresholds:
    """When the clean frames make a usable reference. Set by trial on simulated cameras."""

    black_codes: float = 25.0
    """Frames with no brighter patch show nothing: `picture.reference-black`."""
    edge_codes: float = 10.0
    """More than shading and noise make across a thirtieth of the frame.

    A frame with no such edge gives `picture.featureless`.
    """
    min_judged_fraction: float = 0.5
    """Masks and the moving element must leave this much of the screen.

    The message `picture.too-much-masked` quotes it as "half".
    """
    enough_frames: int = 8
    """With fewer frames the noise is poorly known, and the message is `picture.few-frames`.

    It advises 1 s, which is rounder and longer: 8 frames are 0.32 s at 25 a second.
    """
    min_uncovered_frames: int = 3
    """The picture behind a moving element is known if it was in view in so many frames."""
    lit_codes: float = 60.0
    """A codec's rounding is measured where the screen is brighter than this."""
    plain_beat_jnd: float = 2.0
    """A beat this visible in the clean frames forbids a pass. A PAL decoder's residue reads 0.5.

    The message is `picture.reference-not-clean`.
    """
    coarse_spot_jnd: float = 2.0
    """A camera whose detection limit for a spot is over this can itself make spots."""
    holding_blend: float = 0.5
    """A codec that holds the picture can make spots too, if it keeps more than this of each
    frame."""
    coarse_spot_factor: float = 2.0
    """Such a camera's own spots may be this many times its detection limit."""
    crept_moire_fraction: float = 0.4
    """So much of any moiré may be left at the rim and the edges, once the tripod has crept."""
    usual_blur_px: float = 0.7
    """The deviation of a webcam's blur, for where the picture has no edge to measure it on."""


@dataclass(frozen=True)
class AdviceThresholds:
    """When the user is told to adjust the camera. Set by trial on simulated cameras."""

    wanted_cpd: float = 10.0
    """A camera that resolves patterns this fine needs no advice on sharpness.

    Any other gets `picture.screen-too-small`, `picture.blurred` or both.
    """
    min_screen_height_px: float = 360.0
    """A screen with fewer rows gives `picture.screen-too-small`, unless it resolves `wanted_cpd`.

    The message advises 480 pixels or more, which is well over this trigger.
    """
    max_blur_px: float = 1.5
    """A small screen also gives `picture.blurred`, if the blur has a greater deviation than
    this."""
    clipped_codes: int = 248
    """A channel this bright is clipped: a camera rolls its highlights off just under full scale.

    `picture.overexposed`, `picture.bars-overexposed` and `picture.blind-where-clipped` advise a
    white of about 230, which is safely under this trigger.
    """
    washed_out_codes: float = 90.0
    """The bars are washed out if their darkest channel is usually brighter than this."""
    highlight_percentile: float = 96.0
    """This percentile of the pixels' brightest channel stands for the picture's highlights."""
    min_highlight_codes: float = 100.0
    """Darker highlights give `picture.underexposed`."""
    overexposed_fraction: float = 0.03
    """If this fraction of the luminance is clipped, the message is `picture.overexposed`."""
    overexposed_bar_fraction: float = 0.2
    """`picture.bars-overexposed` names a bar if more than this of its own luminance is clipped."""


REFERENCE = ReferenceThresholds()
ADVICE = AdviceThresholds()
