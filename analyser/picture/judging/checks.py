"""The checks on a picture that has not failed, in their order. The first with an answer decides.

Each returns None if it has no objection to a pass. The list is at the end.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyser.core.messages import Message
from analyser.core.units import from_db
from analyser.picture.baseline.detection_limits import HIGHEST_FLOOR_JND
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.blindness import why_nothing_can_pass
from analyser.picture.judging.chain import ChainFault
from analyser.picture.judging.memory import Impression
from analyser.picture.judging.options import PictureOptions
from analyser.picture.thresholds import JUDGE
from analyser.picture.viewer.sensitivity import LUMINANCE


@dataclass(frozen=True, slots=True, kw_only=True)
class Measured:
    """All that the checks go by. None of them changes it."""

    reference: PictureReference
    options: PictureOptions
    frames: int
    chain_fault: ChainFault | None
    jnd: float
    """The worst reading."""
    highest: Impression | None
    """The reading that may stand for the most, given what the camera loses or may be hiding."""


@dataclass(frozen=True, slots=True)
class Objection:
    """Why the picture cannot be passed."""

    diagnostic: str
    too_close: bool = True
    """The camera works, and it is only that it cannot tell."""
    suspect: str | None = None
    """The EUT's fault by this name, if it comes and goes with RF."""


def check_chain(measured: Measured) -> Objection | None:
    """The camera must have been live, and have kept its view."""
    fault = measured.chain_fault
    return Objection(fault.message, too_close=False, suspect=fault.suspect) if fault else None


def check_visible_correction(measured: Measured) -> Objection | None:
    """What was put down to the camera without proof must not be visible by itself."""
    correction = _deciding_correction(measured.highest)
    if correction is None or correction.jnd < 1:
        return None
    return Objection(correction.diagnostic, too_close=False, suspect=correction.fault)


def check_detection_limits(measured: Measured) -> Objection | None:
    """The camera must be able to show a fault, unless a person watches too."""
    if measured.options.assisted:
        return None
    reason = why_nothing_can_pass(measured.reference, measured.options.scale)
    return Objection(reason) if reason else None


def check_frame_count(measured: Measured) -> Objection | None:
    """There must be frames enough for a spot to stand out of the noise."""
    if measured.frames >= JUDGE.min_frames:
        return None
    spot_jnd = measured.options.scale * measured.reference.noise[LUMINANCE].spot_limit_jnd(1)
    if spot_jnd >= HIGHEST_FLOOR_JND:
        return Objection(Message("picture.too-brief", count=measured.frames))
    return None


def check_correction(measured: Measured) -> Objection | None:
    """A smaller unproved correction must not be visible together with the reading."""
    correction = _deciding_correction(measured.highest)
    return Objection(correction.diagnostic) if correction else None


def check_margin(measured: Measured) -> Objection | None:
    """The reading must be under 1 JND by its uncertainty."""
    uncertainty_db = JUDGE.uncertainty_db
    if measured.jnd * from_db(uncertainty_db) < 1:
        return None
    return Objection(Message("picture.too-close", jnd=measured.jnd, uncertainty_db=uncertainty_db))


def check_losses(measured: Measured) -> Objection | None:
    """The reading must be under 1 JND even if the camera has lost all that it may have."""
    if measured.highest is None or measured.highest.max_jnd < 1:
        return None
    max_jnd = measured.highest.max_jnd
    return Objection(Message("picture.may-be-more", jnd=measured.jnd, most_jnd=max_jnd))


@dataclass(frozen=True, slots=True)
class _Correction:
    """A change that was taken out as the camera's, and may be the EUT's `fault`."""

    diagnostic: str
    fault: str
    jnd: float


def _deciding_correction(highest: Impression | None) -> _Correction | None:
    """The correction that makes up most of a reading which may be visible, if one does."""
    if highest is None or highest.max_jnd < 1:
        return None
    jnd = highest.max_jnd
    unproved = highest.unproved
    corrections = (
        _Correction(
            Message("picture.exposure-or-dimming", jnd=jnd), "luminance", unproved.brightness_jnd
        ),
        _Correction(Message("picture.balance-or-tint", jnd=jnd), "colour", unproved.colour_jnd),
        _Correction(Message("picture.beat-or-flutter", jnd=jnd), "luminance", unproved.flutter_jnd),
        _Correction(Message("picture.bands-or-hum", jnd=jnd), "pattern", unproved.bands_jnd),
    )
    largest = corrections[np.argmax([each.jnd for each in corrections])]
    return None if largest.jnd <= jnd / 2 else largest


CHECKS: tuple[Callable[[Measured], Objection | None], ...] = (
    check_chain,
    check_visible_correction,
    check_detection_limits,
    check_frame_count,
    check_correction,
    check_margin,
    check_losses,
)


def first_objection(measured: Measured) -> Objection | None:
    """Make the checks in order, until one objects."""
    for check in CHECKS:
        if objection := check(measured):
            return objection
    return None
