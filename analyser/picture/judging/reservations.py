"""What a pass against one reference does not cover, by the kind of fault."""

from collections.abc import Iterator

from analyser.core.messages import Message
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.thresholds import DETECTION_LIMITS, MOTION

_USUAL_FRAMES_UNMOVED = 2.5
"""An element in full view is seen to move in every frame, or in every second one."""


def reservations_on(reference: PictureReference, scale: float = 1.0) -> list[str]:
    """List the reservations, apart from those among the reference's own advice.

    `scale` is that of `PictureOptions`.
    """
    found = list(_on_motion(reference))
    if reference.masked.any():
        found.append(Message("scope.masked", share=float(reference.masked.mean())))
    if reference.is_monochrome:
        found.append(Message("picture.colour-unseen"))
    if reference.judges_faint_faults:
        found += _on_losses(reference, scale)
    return found


def on_hidden_element(reference: PictureReference, blind_s: float) -> list[str]:
    """Say so if the element was hidden for long enough to hide a freeze. A run waits that out."""
    element = reference.element
    if element and blind_s > element.shortest_freeze_s + _USUAL_FRAMES_UNMOVED * element.interval_s:
        return [Message("picture.freeze-unseen", seconds=blind_s)]
    return []


def _on_motion(reference: PictureReference) -> Iterator[str]:
    """Where the picture moves, only some kinds of fault are judged."""
    share = reference.moving_fraction
    shows_bars = reference.screen.shows_standard_bars
    if scene := reference.motion.scene:
        yield Message("picture.scene-only", share=share)
        if not scene.min_chroma_codes:
            yield Message("picture.colour-unseen")
    elif share > (MOTION.max_share_on_bars if shows_bars else MOTION.max_unreserved_share):
        yield Message("picture.partly-moving", share=share)


def _on_losses(reference: PictureReference, scale: float) -> Iterator[str]:
    """A camera that averages its frames, or rations its bits, loses what is faint and moves."""
    profile = reference.profile
    is_lossy = profile.averages_over_time or profile.is_rate_controlled
    snow_jnd = scale * reference.limits.floors.snow
    if is_lossy and not reference.proof:
        snow_jnd *= DETECTION_LIMITS.lossy_snow_factor
    if snow_jnd >= DETECTION_LIMITS.max_limit_jnd:
        yield Message("picture.snow-unseen", jnd=min(snow_jnd, DETECTION_LIMITS.no_limit_jnd))
    spot_jnd = scale * reference.limits.floors.spot
    if spot_jnd >= DETECTION_LIMITS.max_limit_jnd:
        yield Message("picture.spot-unseen", jnd=min(spot_jnd, DETECTION_LIMITS.no_limit_jnd))
    if profile.averages_over_time:
        yield Message("picture.small-pattern-unseen")
