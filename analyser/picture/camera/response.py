"""What a camera does to light: its tone curve, its colours and its blur."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analyser.core.signals import Array

BLUR_STEPS = np.linspace(0, 0.5, 11)
"""The spatial frequencies, in cycles per pixel, at which a blur is tabulated."""

TO_YCC = np.array([[0.114, 0.587, 0.299], [0.5, -0.3313, -0.1687], [-0.0813, -0.4187, 0.5]])
"""From B'G'R' to the luma and two colour differences that codecs store."""
FROM_YCC = np.linalg.inv(TO_YCC)
TO_LUMA = TO_YCC[0]
GREEN = 1
"""The channel of BGR that stands for brightness."""

_CODE_COUNT = 256
"""The number of values that an 8-bit pixel can have."""
_MIN_GAMMA_EXCESS = 1e-3
"""Keeps the knee finite for a gamma of 1."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CameraResponse:
    """A camera's calibration, and the conversions between its codes and light.

    The defaults are sRGB, with the brightest area of the picture at 80 cd/m².
    """

    gamma: float = 2.4
    toe: float = 0.055
    """The exponent and the offset of the tone curve."""
    colour: tuple[tuple[float, ...], ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    """From the camera's linear RGB to BT.709."""
    brightest_cd_m2: float = 80.0
    blur: tuple[float, ...] | None = None
    """The contrast passed at each of BLUR_STEPS; used if the picture has no edge to measure."""
    exposure_locked: bool = False
    exposure_s: float | None = None

    @property
    def _knee(self) -> float:
        """The fraction of full scale at which the straight foot meets the power law."""
        return max(self.toe / max(self.gamma - 1, _MIN_GAMMA_EXCESS), 1e-6)

    def linear(self, codes: Array | float) -> Array:
        """Turn codes into light, from 0 to 1, by a power law with a straight foot as in sRGB."""
        values = np.asarray(codes) / 255
        knee = self._knee
        curve = ((np.maximum(values, knee) + self.toe) / (1 + self.toe)) ** self.gamma
        return (curve * np.minimum(values / knee, 1)).astype(np.float32)

    @property
    def table(self) -> Array:
        """The light of each whole code."""
        return _table(self.gamma, self.toe)

    def codes(self, linear: Array) -> Array:
        """Turn light into codes: the inverse of `linear`, held to the range of a code."""
        knee = self._knee
        light = np.clip(np.asarray(linear, np.float32), 0, 1)
        knee_light = float(self.linear(255 * knee))
        curve = light ** np.float32(1 / self.gamma) * (1 + self.toe) - self.toe
        foot = light * (knee / knee_light)
        return (255 * np.where(light < knee_light, foot, curve)).astype(np.float32)

    @property
    def from_bgr(self) -> Array:
        """The colour matrix for pixels in OpenCV's order."""
        return np.array(self.colour, np.float32)[:, ::-1].copy()


def gaussian_blur(sigma_px: float, cycles_px: Array = BLUR_STEPS) -> Array:
    """Give the contrast that a Gaussian blur passes at each spatial frequency."""
    return np.exp(-2 * (np.pi * sigma_px * cycles_px) ** 2)


def blur_sigma_px(passed: Array) -> float:
    """Give the deviation of the Gaussian that falls to a half where this blur does."""
    half_cycles_px = np.interp(-0.5, -np.minimum.accumulate(passed), BLUR_STEPS)
    return float(np.sqrt(np.log(2) / 2) / np.pi / half_cycles_px)


@lru_cache(maxsize=8)
def _table(gamma: float, toe: float) -> Array:
    """Give the light of each whole code, for this tone curve."""
    return CameraResponse(gamma=gamma, toe=toe).linear(np.arange(_CODE_COUNT))
