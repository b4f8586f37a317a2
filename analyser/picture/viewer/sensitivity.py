"""Contrast sensitivity over space, time and colour, as calibration/fit_viewer.py fitted it."""

from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array

LUMINANCE, RED_GREEN, YELLOW_VIOLET = range(3)
APERTURES_DEG = (0.3, 3.0)
"""Energy is summed under a narrow and a wide Gaussian around the point looked at."""
MEMORY_S = 0.25
"""Energy is averaged over this long."""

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
    red_green: Channel
    yellow_violet: Channel
    dim_cd_m2: tuple[float, float, float]
    """Below these, each kind of contrast needs more than Weber's law says."""
    violet_floor: float
    """The S cones' own noise, as a share of the luminance; it matters on red and yellow."""
    wide_share: float

    def gain(self, kind: int, cpd: Array, hz: Array) -> Array:
        if kind != LUMINANCE:
            return (self.red_green if kind == RED_GREEN else self.yellow_violet).at(cpd, hz)
        inhibited = (1 - self.uninhibited) * np.exp(-((cpd / self.inhibition_cpd) ** 1.5))
        moving = hz**2 / (hz**2 + self.transient_onset_hz**2)
        return self.sustained.at(cpd, hz) * (1 - inhibited) + self.transient.at(cpd, hz) * moving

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
        gain=509.6, scale_cpd=7.627, spatial_power=0.9856, scale_hz=12.23, temporal_power=1.335
    ),
    inhibition_cpd=1.95,
    uninhibited=0.1063,
    transient=Channel(
        gain=1646, scale_cpd=3.269, spatial_power=3.823, scale_hz=5.976, temporal_power=1.041
    ),
    transient_onset_hz=6.379,
    red_green=Channel(
        gain=486.3, scale_cpd=5.721, spatial_power=0.7649, scale_hz=10.42, temporal_power=1.179
    ),
    yellow_violet=Channel(
        gain=162.3, scale_cpd=3.11, spatial_power=0.5592, scale_hz=9.288, temporal_power=0.9836
    ),
    dim_cd_m2=(7.484, 32.85, 14.53),
    violet_floor=0.8564,
    wide_share=0.04762,
)
