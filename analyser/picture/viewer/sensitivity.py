"""Contrast sensitivity over space, time and colour, as calibration/fit_viewer.py fitted it."""

from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array

LUMINANCE, RED_GREEN, YELLOW_VIOLET = range(3)
APERTURES_DEG = (0.3, 3.0)
"""Energy is summed under a narrow and a wide Gaussian around the point looked at."""
MEMORY_S = 0.25
"""Energy is averaged over this long."""
USUAL_CD_M2 = 30.0
ERROR_DB = 4.3
"""RMS, on studies that were left out of the fit, with one gain for each."""

# CIE 2006 cone excitations, scaled so that L + M is close to the luminance.
CONES_TO_XYZ = np.array(
    [
        [2.629129, -3.780202, 10.294956],
        [0.865649, 1.215556, -0.984176],
        [-0.008887, 0.081613, 51.371025],
    ]
)
RGB_TO_XYZ = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)
_RGB_TO_CONES = np.linalg.solve(CONES_TO_XYZ, RGB_TO_XYZ)
_RGB_TO_CONES /= _RGB_TO_CONES.sum(axis=1, keepdims=True)  # grey excites the three alike


@dataclass(frozen=True, slots=True)
class Channel:
    """A gain that falls as exp(−(x / scale)^power), in spatial and in temporal frequency."""

    gain: float
    scale_cpd: float
    spatial_power: float
    scale_hz: float
    temporal_power: float

    def at(self, cpd: Array, hz: Array) -> Array:
        spatial = np.exp(-((cpd / self.scale_cpd) ** self.spatial_power))
        return self.gain * spatial * np.exp(-((hz / self.scale_hz) ** self.temporal_power))


@dataclass(frozen=True, slots=True, kw_only=True)
class Sensitivity:
    sustained: Channel
    inhibition_cpd: float
    """The sustained channel loses gain below this."""
    uninhibited: float
    """The share of that gain left for a uniform field."""
    transient: Channel
    transient_onset_hz: float
    surround_cpd: float
    """Below this a surround cancels both channels, so a wide field adds little to a small one."""
    unsurrounded: float
    surround_hz: float
    """The surround is slow, and leaves faster flicker alone."""
    quickening: float
    """The power of the luminance by which the eye gets faster: the law of Ferry and Porter."""
    red_green: Channel
    yellow_violet: Channel
    dim_cd_m2: tuple[float, float, float]
    """Below these, each kind of contrast needs more than Weber's law says."""
    violet_floor: float
    """The S cones' own noise, as a share of the luminance; it matters on red and yellow."""
    wide_share: float

    def gain(self, kind: int, cpd: Array, hz: Array, cd_m2: Array | float = USUAL_CD_M2) -> Array:
        """`cd_m2` is the mean luminance of the whole picture."""
        if kind != LUMINANCE:
            return (self.red_green if kind == RED_GREEN else self.yellow_violet).at(cpd, hz)
        hz = hz * (USUAL_CD_M2 / np.clip(cd_m2, 1, 300)) ** self.quickening
        inhibited = (1 - self.uninhibited) * np.exp(-((cpd / self.inhibition_cpd) ** 1.5))
        moving = hz**2 / (hz**2 + self.transient_onset_hz**2)
        both = self.sustained.at(cpd, hz) * (1 - inhibited) + self.transient.at(cpd, hz) * moving
        surround = np.exp(-((cpd / self.surround_cpd) ** 1.5) - (hz / self.surround_hz) ** 2)
        return both * (1 - (1 - self.unsurrounded) * surround)

    def contrasts(self, adapted: Array) -> Array:
        """For each `[..., RGB]` background, the matrix from a change of RGB to three contrasts."""
        long, middle, short = (row.astype(adapted.dtype) for row in _RGB_TO_CONES)
        bright = RGB_TO_XYZ[1].astype(adapted.dtype)
        luminance, by_long, by_middle, by_short = (
            np.maximum(adapted @ row, 1e-6)[..., None] for row in (bright, long, middle, short)
        )
        rows = (
            bright / luminance,
            long / by_long - middle / by_middle,
            (short - bright * by_short / luminance) / (by_short + self.violet_floor * luminance),
        )
        dimmed = (
            row / np.sqrt(1 + dim / luminance)
            for row, dim in zip(rows, self.dim_cd_m2, strict=True)
        )
        return np.stack(list(dimmed), axis=-2)


FITTED = Sensitivity(
    sustained=Channel(
        gain=1292, scale_cpd=3.163, spatial_power=0.6957, scale_hz=11.63, temporal_power=1.057
    ),
    inhibition_cpd=4.426,
    uninhibited=0.1908,
    transient=Channel(
        gain=2164, scale_cpd=2.415, spatial_power=1.579, scale_hz=8.465, temporal_power=1.319
    ),
    transient_onset_hz=6.803,
    surround_cpd=0.7052,
    unsurrounded=0.08083,
    surround_hz=20.63,
    quickening=0.1354,
    red_green=Channel(
        gain=498.2, scale_cpd=5.08, spatial_power=0.6884, scale_hz=9.151, temporal_power=1
    ),
    yellow_violet=Channel(
        gain=171.8, scale_cpd=4.111, spatial_power=0.6884, scale_hz=9.151, temporal_power=1
    ),
    dim_cd_m2=(3.594, 25.8, 25.8),
    violet_floor=0.9003,
    wide_share=0.04624,
)
