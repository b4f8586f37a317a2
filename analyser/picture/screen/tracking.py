"""Follows the camera's shake, and does not follow a picture that moves inside its screen."""

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.screen.geometry import UNIT_CORNERS, sample
from analyser.picture.screen.grid import STILL, Grid, shrink

SMALL = 4  # the coarse search, and the room, use the frame reduced by this much more
_FEWEST_POINTS, _MOST_POINTS = 20, 400
_FAINTEST_EDGE = 3.0  # codes a pixel
_DEAD_BAND_PX = 0.04
# Where the edges leave a direction open, as plain bars do, the pose stays as it is.
_DAMPING = np.diag([0.5, 0.5, 0.2] * 2 + [1e-3])
_Settled = tuple[Array, float, tuple[Array, ...]]
"""A pose, the size in pixels of the last step towards it, and the misfits before that step."""


class _Edges:
    """Points on edges, and the Lucas–Kanade step that brings a frame back onto them."""

    def __init__(self, image: Array, allowed: Array, scale: int, corners: Array) -> None:
        smooth: Array = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 1.0)
        soft = _slopes(smooth)
        strength = np.sqrt((soft**2).sum(axis=(2, 3)))
        usable = allowed & (strength > max(_FAINTEST_EDGE, 4 * float(np.median(strength))))
        down, across = np.nonzero(usable[3:-3, 3:-3])
        chosen = np.random.default_rng(0).permutation(len(down))[:_MOST_POINTS]
        down, across = down[chosen] + 3, across[chosen] + 3
        self.count = len(down)
        self._scale = scale
        self._points = np.column_stack((across, down))
        self._places = np.column_stack(((self._points + 0.5) * scale - 0.5, np.ones(self.count)))
        self._values = image[down, across].astype(float)
        self._sums = self._values.sum(axis=1) + 1e-6
        self._tolerance = strength[down, across].astype(float) + 4
        centre, span = corners.mean(axis=0), np.ptp(corners)
        self._to_pose = np.array([[1, 0, -centre[0]], [0, 1, -centre[1]], [0, 0, span]]) / span
        spread = self._places @ self._to_pose.T
        sharp = _slopes(image.astype(np.float32))

        def design(slopes: Array) -> Array:
            moves = np.einsum("pcd,pk->pcdk", slopes[down, across] / scale, spread)
            columns = (moves.reshape(-1, 3, 6), self._values[..., None])
            return np.ascontiguousarray(np.concatenate(columns, axis=2))

        # The smooth slopes carry little noise, and the sharp ones give the step its true length.
        self._probe, self._effect = design(soft), design(sharp)

    def fit(self, image: Array, pose: Array) -> tuple[Array, Array]:
        """The equations for a step, and each point's misfit, from 0 for a perfect match to 1."""
        if self.count < _FEWEST_POINTS:
            return np.zeros((7, 8)), np.zeros(1)
        at = self._points + self._places @ pose.T / self._scale
        seen = sample(image, at[None, :, 0], at[None, :, 1])[0].astype(float)
        ratios = np.partition(seen @ np.ones(3) / self._sums, self.count // 2)
        gain = max(ratios[self.count // 2], 0.3)
        return kernels.edge_fit(
            seen, self._values, self._tolerance, self._probe, self._effect, gain
        )

    def step(self, equations: Array) -> Array:
        damped = equations[:, :7] + _DAMPING / self._scale**2
        solution = cv2.solve(damped, equations[:, 7:], flags=cv2.DECOMP_SVD)[1]
        return solution[:6].reshape(2, 3) @ self._to_pose


class Anchor:
    """One clean frame, to which all others are aligned."""

    def __init__(self, reduced: Array, grid: Grid) -> None:
        corners = np.column_stack(grid.to_reduced(*UNIT_CORNERS.T))
        self._corners = np.column_stack((corners, np.ones(4)))
        self.most_px = max(8.0, 0.02 * grid.screen.size_px[1] / grid.factor)
        levels = []
        for image, scale in ((reduced, 1), (_soften(shrink(reduced, SMALL)), SMALL)):
            inside, screen = (screen_mask(grid, image.shape, scale, r) for r in (0.97, 1.0))
            away_px = cv2.distanceTransform((~screen).astype(np.uint8), cv2.DIST_L2, 3)
            near = away_px < 6 + 10 / scale  # past the rim's blur, and a JPEG block's ringing
            parts = (~near, near & ~inside, inside)  # the room, the screen's rim, the picture
            levels.append([_Edges(image, part, scale, corners) for part in parts])
        self._fine, self._coarse = levels
        self.holds_to_room = self._fine[0].count >= 5 * _FEWEST_POINTS
        self._thumbnail = _thumbnail(shrink(reduced, SMALL))

    def displaced(self, small: Array) -> bool:
        """Whether the frame is the clean one, moved as a whole, further than shake goes."""
        seen, clean = _thumbnail(small), self._thumbnail
        reach = min(seen.shape[:2]) // 4
        padded = cv2.copyMakeBorder(seen, reach, reach, reach, reach, cv2.BORDER_REPLICATE)
        errors = cv2.matchTemplate(padded, clean, cv2.TM_SQDIFF)
        shift_px = SMALL * np.hypot(*np.subtract(cv2.minMaxLoc(errors)[2], reach))
        return bool(
            shift_px >= self.most_px - SMALL / 2 and errors.min() < 0.1 * errors[reach, reach]
        )

    def shift_px(self, pose: Array) -> float:
        return float(np.hypot(*(pose @ self._corners.T)).max())

    def align(self, reduced: Array, small: Array, before: Array) -> Array:
        pose, step_px, misfits = self._settle(self._fine, reduced, before, 1)
        if step_px > 0.15 or max(each.mean() for each in misfits) > 0.3:
            pose, _, misfits = self._search(slice(None), reduced, small, before)
        # The bars may have slipped while the room, or failing that the rim, stood still.
        part = 0 if self.holds_to_room else 1
        misfit = misfits[part]
        if (misfit > 0.3).mean() > 0.08:
            other, _, (theirs,) = self._search(slice(part, part + 1), reduced, small, before)
            if (misfit - theirs > 0.2).sum() > 2 * (theirs - misfit > 0.2).sum() + 15:
                pose, misfit = other, theirs
        if misfit.mean() > (0.25 if part else 0.5) and misfits[2].mean() > 0.25:
            return before  # the picture is broken, and nothing else is left to hold on to
        if part and self.shift_px(pose) > self.most_px:
            return before  # that may be the picture itself; `displaced` looks into it
        return pose if self.shift_px(pose) > _DEAD_BAND_PX else STILL

    def _search(self, which: slice, reduced: Array, small: Array, pose: Array) -> _Settled:
        pose = self._settle(self._coarse[which], _soften(small), pose, 8)[0]
        return self._settle(self._fine[which], reduced, pose, 6)

    def _settle(self, groups: list[_Edges], image: Array, pose: Array, most: int) -> _Settled:
        for _ in range(most):
            equations, misfits = zip(*(each.fit(image, pose) for each in groups), strict=True)
            step = groups[0].step(np.sum(equations, axis=0))
            size_px = self.shift_px(step)
            pose = pose + step * min(1.0, self.most_px / max(size_px, 1e-9))
            if size_px < 0.1:
                break
        return pose, size_px, misfits


def _slopes(image: Array) -> Array:
    """`[rows, columns, colours, direction]`, across and then down."""
    return np.stack([np.gradient(image, axis=axis) for axis in (1, 0)], axis=-1)


def _thumbnail(small: Array) -> Array:
    return cv2.GaussianBlur(small.astype(np.float32), (0, 0), 1.5)


def _soften(small: Array) -> Array:
    return cv2.GaussianBlur(small, (7, 7), 1.3)


def screen_mask(grid: Grid, shape: tuple[int, ...], scale: int, reach: float) -> Array:
    """Which pixels of a frame, reduced by `scale`, lie within `reach` of the screen's middle."""
    side = np.linspace(-reach, reach, 9)
    edge = np.full(9, reach)
    x, y = np.concatenate((side, edge, -side, -edge)), np.concatenate((-edge, side, edge, -side))
    outline = (np.column_stack(grid.to_reduced(x, y)) + 0.5) / scale - 0.5
    mask = np.zeros(shape[:2], np.uint8)
    cv2.fillPoly(mask, [outline.round().astype(np.int32)], (1,))
    return mask > 0
