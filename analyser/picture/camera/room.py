"""The screen's surroundings. They change with the camera, and not with the set."""

from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.camera.response import CameraResponse
from analyser.picture.screen.grid import Grid, shrink
from analyser.picture.screen.tracking import SMALL, screen_mask

_PATCH = 4
_DARKEST_CODE = 8.0


@dataclass(frozen=True, slots=True)
class RoomView:
    gains: Array
    """The logarithm of each channel's change of brightness; zero if the room is too dark."""
    codes: Array


class Room:
    def __init__(
        self, smalls: list[Array], poses: list[Array], grid: Grid, response: CameraResponse
    ) -> None:
        self._table = response.table
        views = np.array([_steady(*each) for each in zip(smalls, poses, strict=True)], np.float32)
        self._codes = views.mean(axis=0)
        screen = screen_mask(grid, self._codes.shape, SMALL, 1.0).astype(np.uint8)
        away_px = cv2.distanceTransform(1 - screen, cv2.DIST_L2, 3)
        lasting = np.ptp(views, axis=0).max(axis=2) < 30 + 0.2 * self._codes.max(axis=2)
        self._outside = (away_px > 2.5) & lasting
        self._rim = self._outside & (away_px < 8)
        whole = shrink(self._outside.astype(np.float32), _PATCH) > 0.99
        codes = shrink(self._codes, _PATCH)
        usable = whole & (codes.min(axis=2) > _DARKEST_CODE / 2) & (codes.max(axis=2) < 235)
        brightness = codes.mean(axis=2)
        usable &= brightness > _DARKEST_CODE
        self.level_codes: float | None = None
        """How bright the part that shows the exposure is; None if there is no such part."""
        if usable.sum() >= 12:
            usable &= brightness >= 0.7 * np.percentile(brightness[usable], 60)
            self.level_codes = float(np.median(brightness[usable]))
        self._patches = np.ascontiguousarray(np.argwhere(usable))
        self._light = shrink(response.linear(self._codes), _PATCH)[usable].T.copy()
        self._green = self._codes[..., 1].copy()

    def view(self, small: Array, pose: Array) -> RoomView:
        codes = _steady(small, pose)
        gains = np.zeros(3)
        if self.level_codes is not None:
            light = kernels.patch_light(codes, self._table, self._patches, _PATCH)
            ratios = np.sort(np.log((light + 1e-6) / self._light))
            quarter = ratios.shape[1] // 4  # someone walking by is left out
            gains = ratios[:, quarter : ratios.shape[1] - quarter].mean(axis=1)
        return RoomView(gains, codes)

    def differs(self, view: RoomView) -> bool:
        """Whether it no longer looks like the same room."""
        expected = self._green * np.float32(np.exp(view.gains[1] / 2.2))
        seen = cv2.extractChannel(view.codes, 1).astype(np.float32)
        differs = np.abs(seen - np.minimum(expected, 255)) > 10 + 0.25 * np.maximum(seen, expected)
        return any(
            np.count_nonzero(differs & where) > share * np.count_nonzero(where) + 4
            for where, share in ((self._outside, 0.2), (self._rim, 0.04))
        )


def _steady(small: Array, pose: Array) -> Array:
    if not pose.any():
        return small
    return cv2.warpAffine(
        small,
        pose * (1, 1, 1 / SMALL) + np.eye(2, 3),
        small.shape[1::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
