"""Recognises a picture that has moved by a few pixels and stays there, as against burn-in."""

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.meter import RectifiedFrame
from analyser.picture.screen.grid import COVERED_FRACTION
from analyser.picture.thresholds import PIXEL_SHIFT, SYNC_NAMING

_BLUR_PX = (3, 3)


class PixelShiftWatch:
    """Is shown each frame, until one rules such a shift out."""

    def __init__(self, reference: PictureReference) -> None:
        self._reference = reference
        self._shift_px: Array | None = None
        """Down and across, in the first frame that had visibly changed."""
        self._is_ruled_out = not reference.judges_faint_faults

    @property
    def explains_all(self) -> bool:
        """Whether every frame since the first visible change has shown one small shift."""
        return self._shift_px is not None and not self._is_ruled_out

    def add(self, frame: RectifiedFrame, *, is_visible: bool) -> None:
        """Take in the next frame. Jitter changes from frame to frame, or comes and goes."""
        if self._is_ruled_out or (self._shift_px is None and not is_visible):
            return
        shift_px = self._shift_in(frame)
        if self._shift_px is None:
            self._shift_px = shift_px
        if shift_px is None or np.abs(shift_px - self._shift_px).max() > PIXEL_SHIFT.steady_px:
            self._is_ruled_out = True

    def _shift_in(self, frame: RectifiedFrame) -> Array | None:
        """Give the shift of the whole picture that explains this frame, if one does."""
        reference = self._reference
        contrasts = reference.contrasts
        codes = reference.response.codes(frame.correction.corrected_light(frame.codes))
        counts = contrasts.judged if frame.zone is None else contrasts.judged & ~frame.zone
        codes = cv2.blur(np.where(counts[..., None], codes, contrasts.codes), _BLUR_PX)
        clean = cv2.blur(contrasts.codes, _BLUR_PX)
        max_px = PIXEL_SHIFT.max_heights * len(clean)
        shift_px = np.array([_shift_along(codes, clean, axis, max_px) for axis in (1, 0)])
        if np.abs(shift_px).max() < PIXEL_SHIFT.min_px:
            return None
        move = np.array([[1, 0, shift_px[1]], [0, 1, shift_px[0]]], np.float32)
        moved = cv2.warpAffine(clean, move, clean.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
        noise = SYNC_NAMING.blurred_noise_fraction * reference.noise_codes**2
        error = float(np.mean((codes - clean) ** 2)) - noise
        inside = counts & _still_covered(shift_px, counts.shape)
        residue = float(np.sum((codes - moved)[inside] ** 2)) / codes.size - noise
        return shift_px if residue < PIXEL_SHIFT.max_residue * error else None


def _shift_along(codes: Array, clean: Array, axis: int, max_px: float) -> float:
    """Find the shift that best matches the means along this axis. It uncovers a black border."""
    profile, clean_profile = (each.mean(axis=axis) for each in (codes, clean))
    size = len(profile)
    beyond_px = size * (1 / COVERED_FRACTION - 1) / 2
    places = np.array([-beyond_px - 1.5, -beyond_px + 0.5, *range(1, size - 1)])
    places = np.append(places, size - 1 - places[1::-1])
    black = np.full((1, 3), clean.min())
    known = np.vstack((black, clean_profile, black))
    shifts_px = np.arange(-max_px, max_px, PIXEL_SHIFT.step_px)
    shifts_px -= shifts_px[np.abs(shifts_px).argmin()]
    sources = np.arange(size) - shifts_px[:, None]
    errors = sum(
        ((np.interp(sources, places, known[:, colour]) - profile[:, colour]) ** 2).sum(axis=1)
        for colour in range(3)
    )
    return float(shifts_px[np.argmin(errors * (1 + PIXEL_SHIFT.cost_per_px * np.abs(shifts_px)))])


def _still_covered(shift_px: Array, shape: tuple[int, ...]) -> Array:
    """Mark all but the border that a shift uncovers, and its blurred edge."""
    covered = np.ones(shape, bool)
    for lines, px in zip((covered, covered.T), shift_px, strict=True):
        if abs(px) >= PIXEL_SHIFT.min_px:
            (lines if px > 0 else lines[::-1])[: round(abs(px)) + _BLUR_PX[0] // 2] = False
    return covered
