"""What a camera would not have shown, whatever it read, and the cure for that."""

from dataclasses import asdict

from analyser.core.messages import Label, Message, joined
from analyser.picture.baseline.detection_limits import HIGHEST_FLOOR_JND
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera import colour
from analyser.picture.thresholds import JUDGE, PROFILE
from analyser.picture.viewer.sensitivity import LUMINANCE

_FAULT_NAMES = {
    "coarse": Label("a coarse pattern"),
    "fine": Label("a fine pattern"),
    "fast": Label("a fast pattern"),
    "snow": Label("snow"),
    "spot": Label("a small spot"),
    "steady": Label("a steady change of brightness or colour"),
}
_HIGHEST_QUOTED_JND = 10
"""A detection limit beyond this is only a rough figure."""


def why_nothing_can_pass(reference: PictureReference, scale: float = 1.0) -> str | None:
    """Say why nothing can pass against this reference, if so. `scale` is `PictureOptions`'."""
    if reference.is_featureless:
        return Message("picture.featureless")
    if reference.is_monochrome and colour.is_staircase(reference.contrasts.codes):
        return Message("picture.bars-without-colour")
    if not reference.judges_faint_faults:
        return None
    if (fraction := float(reference.clipped.mean())) > JUDGE.max_hidden_fraction:
        return Message("picture.blind-where-clipped", share=fraction)
    if (fraction := float(reference.covered.mean())) > JUDGE.max_hidden_fraction:
        return Message("picture.blind-behind-element", share=fraction)
    if reference.is_impaired:
        return Message("picture.reference-not-clean")
    floors = reference.limits.floors
    form = floors.too_high(scale)
    hides_spot = scale * floors.spot >= HIGHEST_FLOOR_JND
    if form in (None, "spot") and hides_spot and _is_short(reference):
        return Message("picture.reference-too-short", count=reference.frames)
    if form is None:
        return None
    jnd = min(scale * asdict(floors)[form], _HIGHEST_QUOTED_JND)
    cure = _cure(reference, form)
    return Message("picture.floor-too-high", what=_FAULT_NAMES[form], jnd=jnd, cure=cure)


def _is_short(reference: PictureReference) -> bool:
    """Whether the reference has so few frames that a longer one is the cure for a hidden spot."""
    has_few_samples = reference.noise[LUMINANCE].independent_frames < JUDGE.short_reference_samples
    return has_few_samples and reference.frames < JUDGE.short_reference_frames


def _cure(reference: PictureReference, form: str) -> str:
    """Name the change to the camera that is likeliest to lower this detection limit."""
    losses = reference.losses
    interval_s = reference.limits.interval_s
    if form == "steady":
        return Message("picture.cure-automatic")
    if form == "fast" and interval_s > JUDGE.slow_interval_s:
        return Message("picture.cure-rate", rate_hz=1 / interval_s)
    if form == "fine" and reference.screen.size_px[1] < JUDGE.small_screen_px:
        return Message("picture.cure-view")
    if losses.noise_correlation > PROFILE.averaging_blend:
        cure = Message("picture.cure-averaging")
        return cure if reference.proof else joined([cure, Message("picture.cure-proof")])
    if losses.step > JUDGE.coarse_step_ratio * losses.dither_codes:
        return Message("picture.cure-codec")
    return Message("picture.cure-view")
