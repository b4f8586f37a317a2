"""Why a picture that did not fail cannot be passed either."""

from dataclasses import asdict

from analyser.core.messages import Label, Message, joined
from analyser.core.units import from_db
from analyser.picture.baseline.detection_limits import HIGHEST_FLOOR_JND
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.chain import Trouble
from analyser.picture.judging.memory import Impression

UNCERTAINTY_DB = 2.0  # of a plain camera's reading against the viewer model; see docs/accuracy.md
FEWEST_FRAMES = 6
_MOST_UNSEEN = 0.02
_SUSPECTS = ("luminance", "colour", "luminance", "pattern")


def doubt_of_reading(jnd: float, highest: Impression) -> Trouble | None:
    """`jnd` is the worst reading, and `highest` the one that may stand for the most."""
    which, most_jnd = int(highest.doubts.argmax()), highest.most_jnd
    if most_jnd >= 1 and highest.doubts[which] > most_jnd / 2:
        sentence = (
            Message("picture.exposure-or-dimming", jnd=most_jnd),
            Message("picture.balance-or-tint", jnd=most_jnd),
            Message("picture.beat-or-flutter", jnd=most_jnd),
            Message("picture.bands-or-hum", jnd=most_jnd),
        )[which]
        return Trouble(sentence, 0.0, _SUSPECTS[which] if highest.doubts[which] >= 1 else None)
    if jnd * from_db(UNCERTAINTY_DB) >= 1:
        return Trouble(Message("picture.too-close", jnd=jnd, uncertainty_db=UNCERTAINTY_DB), 0.0)
    if most_jnd >= 1:
        return Trouble(Message("picture.may-be-more", jnd=jnd, most_jnd=most_jnd), 0.0)
    return None


def blindness(reference: PictureReference, scale: float = 1.0) -> str | None:
    """What this camera would not have shown, whatever it read."""
    if reference.featureless:
        return Message("picture.featureless")
    if (share := float(reference.clipped.mean())) > _MOST_UNSEEN:
        return Message("picture.blind-where-clipped", share=share)
    if (share := float(reference.covered.mean())) > _MOST_UNSEEN:
        return Message("picture.blind-behind-element", share=share)
    if reference.impaired:
        return Message("picture.reference-not-clean")
    floors = reference.sight.floors
    if not (form := floors.too_high(scale)):
        return None
    if form == "spot" and reference.noise[0].samples < 8 and reference.frames < 16:
        return Message("picture.reference-too-short", count=reference.frames)
    forms = {
        "coarse": Label("a coarse pattern"),
        "fine": Label("a fine pattern"),
        "fast": Label("a fast pattern"),
        "snow": Label("snow"),
        "spot": Label("a small spot"),
        "steady": Label("a steady change of brightness or colour"),
    }
    jnd = min(scale * asdict(floors)[form], 10)
    return Message("picture.floor-too-high", what=forms[form], jnd=jnd, cure=_cure(reference, form))


def too_brief(reference: PictureReference, scale: float, frames: int) -> str | None:
    """A spot stands out of a camera's noise only in the mean of some frames."""
    short = (
        frames < FEWEST_FRAMES and scale * reference.noise[0].least_spot_jnd(1) >= HIGHEST_FLOOR_JND
    )
    return Message("picture.too-brief", count=frames) if short else None


def _cure(reference: PictureReference, form: str) -> str:
    losses, sight = reference.losses, reference.sight
    if form == "steady":
        return Message("picture.cure-automatic")
    if form == "fast" and sight.interval_s > 0.045:
        return Message("picture.cure-rate", rate_hz=1 / sight.interval_s)
    if form == "fine" and reference.screen.size_px[1] < 480:
        return Message("picture.cure-view")
    if losses.memory > 0.15:
        cure = Message("picture.cure-averaging")
        return cure if reference.proof else joined([cure, Message("picture.cure-proof")])
    if losses.step > 4 * losses.dither:
        return Message("picture.cure-codec")
    return Message("picture.cure-view")
