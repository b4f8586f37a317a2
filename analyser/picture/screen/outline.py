"""Proposes the outline of a lit screen that shows any pattern, for the user to confirm.

The frame is cut at many levels of brightness, and a quadrangle is laid round the bright parts of
each cut. The one wins that is large, and brighter than an even rim all the way round.
"""

from collections.abc import Iterator
from itertools import combinations

import cv2
import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.picture.screen.geometry import Corners, Screen, reduced, sample, transform

_WORKING_PX = 480
_CUTS_CODES = np.geomspace(6, 230, 20)
_LEAST_AREA = 0.015
"""As a share of the frame."""
_LEAST_LIKENESS = 0.2


def propose_outline(image: Array) -> Corners | None:
    """Clockwise from the top left and inside the frame. None if nothing looks like a screen."""
    small, back = reduced(image, _WORKING_PX / max(image.shape[:2]))
    # The strongest primary, because a blue field is as lit as a white one.
    bright = cv2.GaussianBlur(small, (0, 0), 0.7).max(axis=2)
    best, most = None, 0.0
    for hull in _hulls(bright):
        corners = _quadrangle(hull)
        if corners is None:
            continue
        in_frame = np.column_stack(transform(back, *corners.T))
        in_frame = np.clip(in_frame, 0, np.array(image.shape[1::-1]) - 1)
        try:
            screen = Screen.from_corners(in_frame.round(1).tolist(), image.shape)
        except InputError:
            continue
        width, height = screen.size_px
        if not 0.8 < width / height < 2.5:
            continue
        area = cv2.contourArea(corners.astype(np.float32))
        likeness = _likeness(bright, corners) * (cv2.contourArea(hull) / area) ** 2
        likeness *= min(width / height / 1.2, 1) ** 2  # few views make a screen look square
        if likeness > _LEAST_LIKENESS and likeness * area**0.5 > most:
            best, most = screen.corners, likeness * area**0.5
    return best


def _hulls(bright: Array) -> Iterator[Array]:
    """Round each bright part, and round groups of them, since black may part a picture."""
    rows, columns = bright.shape
    for cut in _CUTS_CODES:
        contours, _ = cv2.findContours(
            (bright > cut).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE
        )
        # Holes run the other way round, and so have a positive area.
        parts = [each for each in contours if cv2.contourArea(each, oriented=True) < -20]
        parts.sort(key=cv2.contourArea, reverse=True)
        free = [part for part in parts if part.min() > 0 and (part < (columns - 1, rows - 1)).all()]
        groups = [[part] for part in parts[:6]] + [list(two) for two in combinations(parts[:4], 2)]
        if len(free) > 1:
            groups.append(free)
        for group in groups:
            hull = cv2.convexHull(np.vstack(group))
            if cv2.contourArea(hull) > _LEAST_AREA * bright.size:
                yield hull


def _quadrangle(hull: Array) -> Array | None:
    """Drops sides, each time the one whose neighbours meet with the least gain in area."""
    points = cv2.approxPolyDP(hull, 1.0, closed=True)[:, 0] @ np.array([1, 1j])
    while len(points) > 4:
        index = np.arange(len(points))
        sides = points[(index + 1) % len(points)] - points
        before, after = sides[index - 1], sides[(index + 1) % len(points)]
        turn = (before.conj() * after).imag
        stretch = (sides.conj() * after).imag / np.maximum(turn, 1e-9)
        side = int(np.abs(stretch * (before.conj() * sides).imag).argmin())
        points[side] += stretch[side] * before[side]
        points = np.delete(points, (side + 1) % len(points))
    if len(points) < 4:
        return None
    sides = np.roll(points, -1) - points
    points = np.roll(points, -int((sides.real / np.maximum(np.abs(sides), 1e-9)).argmax()))
    return np.column_stack((points.real, points.imag))


def _likeness(bright: Array, corners: Array) -> float:
    """From 0 to 1. A side that lies on the frame's border says little either way."""
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*sides.T)
    if np.abs(np.log(lengths[:2] / lengths[2:])).max() > 0.5:
        return 0.0
    inwards = sides[:, ::-1] * (-1, 1) / lengths[:, None]
    along = corners[:, None] + np.linspace(0.04, 0.96, 240)[:, None] * sides[:, None]

    def band(depths_px: Array) -> Array:
        tracks = along + depths_px[:, None, None, None] * inwards[:, None]
        return np.array([sample(bright, *track.transpose(2, 0, 1)) for track in tracks])

    # The brightest of each stretch, so that the ends of a crosshatch's lines make a side.
    depths_px = np.linspace(1.5, 2 + lengths.min() / 40, 3)
    inside = band(depths_px).reshape(3, 4, 8, -1).max(axis=3).mean(axis=0)
    rim = band(np.array([-1.5, -3])).min(axis=0).reshape(4, 8, -1).max(axis=2)
    # Against the picture's own brightness, a cabinet that shows dimly in the dark is no step.
    spots = corners.mean(axis=0) + np.linspace(0, 0.9, 10)[:, None, None] * (
        along.reshape(-1, 2)[::8] - corners.mean(axis=0)
    )
    floor = 5 + np.percentile(sample(bright, spots[..., 0], spots[..., 1]), 95) / 2
    inside, rim = np.log(inside + floor), np.log(rim + floor)
    beyond = along[:, 120] - 3 * inwards
    seen = ((beyond >= 0) & (beyond <= np.array(bright.shape[::-1]) - 1)).all(axis=1)
    if seen.sum() < 2:
        return 0.0
    support = np.where(seen, np.tanh(np.maximum(inside - rim, 0) / 0.3).mean(axis=1), 0.4)
    unevenness = np.abs(rim[seen] - np.median(rim[seen])).mean()
    return float(support.prod() ** 0.5 * np.exp(-unevenness))
