"""Points on the edges of a clean frame, and the Lucas–Kanade step that brings a frame onto them.

A step has seven unknowns: the six terms of the pose, and the gain of the exposure.
"""

from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.kernels import kernel
from analyser.core.signals import Array
from analyser.picture.screen.geometry import sample
from analyser.picture.screen.thresholds import SHAKE

_POSE_TERMS = 6
"""A pose is a matrix of 2 × 3."""
_UNKNOWNS = _POSE_TERMS + 1
_ROW_DAMPING = [SHAKE.linear_damping, SHAKE.linear_damping, SHAKE.shift_damping]
_DAMPING = np.diag([*_ROW_DAMPING, *_ROW_DAMPING, SHAKE.gain_damping])
_BLACK_CODES = 1e-6
"""Keeps a black point from dividing by zero."""


class EdgeFit(NamedTuple):
    """How a frame, at one pose, matches a set of points."""

    equations: Array
    """The normal equations for a step, with their right-hand side as the last column."""
    misfits: Array
    """For each point, from 0 for a perfect match to 1."""


class EdgePoints:
    """A random choice of the points that lie on edges, in one region of a clean image.

    The image is the reduced frame, made smaller by `scale`. The screen's `corners`, and every
    pose, are in pixels of the reduced frame itself.
    """

    def __init__(self, image: Array, region: Array, scale: int, corners: Array) -> None:
        """Choose the points, and work out how their colours change with each unknown."""
        pixels = image.astype(np.float32)
        smooth_slopes = _slopes(cv2.GaussianBlur(pixels, (0, 0), SHAKE.slope_blur_px))
        steepness = np.sqrt((smooth_slopes**2).sum(axis=(2, 3)))
        down, across = _choose_points(steepness, region)
        self.count = len(down)
        self._scale = scale
        self._points = np.column_stack((across, down))
        in_reduced_frame = (self._points + 0.5) * scale - 0.5
        self._homogeneous = np.column_stack((in_reduced_frame, np.ones(self.count)))
        self._clean = image[down, across].astype(float)
        self._clean_sums = self._clean.sum(axis=1) + _BLACK_CODES
        self._tolerances_codes = steepness[down, across].astype(float) + SHAKE.noise_tolerance_codes

        # A step is solved for in coordinates that are centred on the screen, and scaled to it.
        centre = corners.mean(axis=0)
        span = np.ptp(corners)
        self._normalise = np.array([[1, 0, -centre[0]], [0, 1, -centre[1]], [0, 0, span]]) / span
        # The smooth slopes carry little noise, and the sharp ones give the step its true length.
        self._smooth_jacobian = self._jacobian(smooth_slopes[down, across])
        self._sharp_jacobian = self._jacobian(_slopes(pixels)[down, across])

    def _jacobian(self, slopes: Array) -> Array:
        """How the points' colours change with each unknown, as `[point, colour, unknown]`."""
        normalised = self._homogeneous @ self._normalise.T
        by_pose = np.einsum("pcd,pk->pcdk", slopes / self._scale, normalised)
        by_gain = self._clean[..., None]
        columns = (by_pose.reshape(-1, 3, _POSE_TERMS), by_gain)
        return np.ascontiguousarray(np.concatenate(columns, axis=2))

    def fit(self, image: Array, pose: Array) -> EdgeFit:
        """Compare an image with the clean one at this pose. Too few points give no equations."""
        if self.count < SHAKE.min_points:
            return EdgeFit(np.zeros((_UNKNOWNS, _UNKNOWNS + 1)), np.zeros(1))
        moved = self._points + self._homogeneous @ pose.T / self._scale
        colours = sample(image, moved[None, :, 0], moved[None, :, 1])[0].astype(float)
        gains = colours @ np.ones(3) / self._clean_sums
        median_gain = np.partition(gains, self.count // 2)[self.count // 2]
        equations, misfits = _normal_equations(
            colours,
            self._clean,
            self._tolerances_codes,
            self._smooth_jacobian,
            self._sharp_jacobian,
            max(median_gain, SHAKE.min_gain),
        )
        return EdgeFit(equations, misfits)

    def solve(self, equations: Array) -> Array:
        """Solve for the step of the pose. The equations may be a sum over regions of one scale."""
        damped = equations[:, :_UNKNOWNS] + _DAMPING / self._scale**2
        _, solution = cv2.solve(damped, equations[:, _UNKNOWNS:], flags=cv2.DECOMP_SVD)
        return solution[:_POSE_TERMS].reshape(2, 3) @ self._normalise


def _slopes(image: Array) -> Array:
    """The gradient, as `[row, column, colour, across or down]`."""
    return np.stack([np.gradient(image, axis=axis) for axis in (1, 0)], axis=-1)


def _choose_points(steepness: Array, region: Array) -> tuple[Array, Array]:
    """Draw pixels on the region's edges, the same ones each time. Gives their rows and columns."""
    over_noise = SHAKE.min_edge_median_ratio * float(np.median(steepness))
    is_usable = region & (steepness > max(SHAKE.min_edge_codes_per_px, over_noise))
    border = SHAKE.border_px
    down, across = np.nonzero(is_usable[border:-border, border:-border])
    chosen = np.random.default_rng(0).permutation(len(down))[: SHAKE.max_points]
    return down[chosen] + border, across[chosen] + border


@kernel("(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, :, ::1], f8[:, :, ::1], f8)", fastmath=True)
def _normal_equations(
    colours: Array,
    clean: Array,
    tolerances: Array,
    smooth_jacobian: Array,
    sharp_jacobian: Array,
    gain: float,
) -> tuple[Array, Array]:
    """Sum the two parts of an `EdgeFit`, with less weight for a point that matches badly.

    For 400 points it took 36 µs, against 55 µs in NumPy.
    """
    equations = np.zeros((_UNKNOWNS, _UNKNOWNS + 1))
    misfits = np.empty(len(clean))
    for point in range(len(clean)):
        squared = 0.0
        for colour in range(3):
            squared += (colours[point, colour] / gain - clean[point, colour]) ** 2
        squared /= tolerances[point] ** 2
        misfits[point] = min(squared, 1.0)
        weight = 1 / ((1 + squared) * tolerances[point]) ** 2
        for colour in range(3):
            residual = clean[point, colour] - colours[point, colour] / gain
            derivatives = sharp_jacobian[point, colour]
            for row in range(_UNKNOWNS):
                factor = weight * smooth_jacobian[point, colour, row]
                sums = equations[row]
                for column in range(_UNKNOWNS):
                    sums[column] += factor * derivatives[column]
                sums[_UNKNOWNS] += factor * residual
    return equations, misfits
