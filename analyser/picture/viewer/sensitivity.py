"""Contrast sensitivity over space, time and colour, as calibration/fit_viewer.py fitted it.

"cpd" is a spatial frequency, in cycles a degree of the viewer's angle.
"""

from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array

KINDS = range(3)
LUMINANCE, RED_GREEN, YELLOW_VIOLET = KINDS
"""The three kinds of contrast."""
APERTURES_DEG = (0.3, 3.0)
"""Energy is summed under a narrow and a wide Gaussian around the point looked at."""
MEMORY_S = 0.25
"""Energy is averaged over this long."""
USUAL_CD_M2 = 30.0
"""The mean luminance at which the fitted temporal frequencies hold as they stand."""
ERROR_DB = 4.3
"""The model's RMS error, on studies that were left out of the fit, with one gain for each."""

CONES_TO_XYZ = np.array(
    [
        [2.629129, -3.780202, 10.294956],
        [0.865649, 1.215556, -0.984176],
        [-0.008887, 0.081613, 51.371025],
    ]
)
"""From CIE 2006 cone excitations, scaled so that L + M is close to the luminance."""
RGB_TO_XYZ = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)
"""From linear BT.709 RGB."""
_RGB_TO_CONES = np.linalg.solve(CONES_TO_XYZ, RGB_TO_XYZ)
_RGB_TO_CONES /= _RGB_TO_CONES.sum(axis=1, keepdims=True)  # grey excites the three alike

# These are part of the model's form, and were held fixed in the fit.
_LOW_CUT_POWER = 1.5
"""How sharply the inhibition and the surround end, as the spatial frequency rises."""
_FERRY_PORTER_RANGE_CD_M2 = (1, 300)
"""Beyond this range of luminance, the eye's speed is taken to change no more."""
_MIN_EXCITATION = 1e-6
"""Keeps a black background from dividing by zero."""


@dataclass(frozen=True, slots=True)
class Channel:
    """A gain that falls as exp(−(x / scale)^power), in spatial and in temporal frequency."""

    gain: float
    scale_cpd: float
    spatial_power: float
    scale_hz: float
    temporal_power: float

    def at(self, cpd: Array, hz: Array) -> Array:
        """The gain at these spatial and temporal frequencies."""
        spatial = np.exp(-((cpd / self.scale_cpd) ** self.spatial_power))
        temporal = np.exp(-((hz / self.scale_hz) ** self.temporal_power))
        return self.gain * spatial * temporal


@dataclass(frozen=True, slots=True, kw_only=True)
class Sensitivity:
    """The eye's gains: two channels for luminance, and one for each kind of colour contrast."""

    sustained: Channel
    inhibition_cpd: float
    """The sustained channel loses gain below this."""
    uninhibited_fraction: float
    """The fraction of that gain left for a uniform field."""
    transient: Channel
    transient_onset_hz: float
    """The transient channel answers only to change, and has half of its gain at this rate."""
    surround_cpd: float
    """Below this a surround cancels both channels, so a wide field adds little to a small one."""
    surround_residue_fraction: float
    """The fraction of their gain that it leaves, for a still and uniform field."""
    surround_hz: float
    """The surround is slow, and leaves faster flicker alone."""
    ferry_porter_power: float
    """The power of the luminance by which the eye gets faster: the law of Ferry and Porter."""
    red_green: Channel
    yellow_violet: Channel
    dim_cd_m2: tuple[float, float, float]
    """Below these, each kind of contrast needs more than Weber's law says."""
    violet_floor: float
    """The S cones' own noise, as a fraction of the luminance. It matters on red and yellow."""
    wide_weight: float
    """Of the energy under the wide aperture, where that under the narrow one has 1."""

    def gain(self, kind: int, cpd: Array, hz: Array, cd_m2: Array | float = USUAL_CD_M2) -> Array:
        """The gain for one kind of contrast, at these spatial and temporal frequencies.

        `cd_m2` is the mean luminance of the whole picture.
        """
        if kind == RED_GREEN:
            return self.red_green.at(cpd, hz)
        if kind == YELLOW_VIOLET:
            return self.yellow_violet.at(cpd, hz)
        dimness = USUAL_CD_M2 / np.clip(cd_m2, *_FERRY_PORTER_RANGE_CD_M2)
        return self._luminance_gain(cpd, hz * dimness**self.ferry_porter_power)

    def _luminance_gain(self, cpd: Array, hz: Array) -> Array:
        """The gain of both luminance channels together, at the usual luminance."""
        inhibition = np.exp(-((cpd / self.inhibition_cpd) ** _LOW_CUT_POWER))
        sustained = self.sustained.at(cpd, hz) * (1 - (1 - self.uninhibited_fraction) * inhibition)
        onset = hz**2 / (hz**2 + self.transient_onset_hz**2)
        transient = self.transient.at(cpd, hz) * onset
        spatial_exponent = (cpd / self.surround_cpd) ** _LOW_CUT_POWER
        surround = np.exp(-spatial_exponent - (hz / self.surround_hz) ** 2)
        return (sustained + transient) * (1 - (1 - self.surround_residue_fraction) * surround)

    def contrasts(self, adapted: Array) -> Array:
        """For each `[..., RGB]` background, the matrix from a change of RGB to three contrasts."""
        to_long, to_middle, to_short = _RGB_TO_CONES.astype(adapted.dtype)
        to_luminance = RGB_TO_XYZ[1].astype(adapted.dtype)

        def excitation(weights: Array) -> Array:
            return np.maximum(adapted @ weights, _MIN_EXCITATION)[..., None]

        luminance = excitation(to_luminance)
        short = excitation(to_short)
        violet_change = to_short - to_luminance * short / luminance
        by_kind = (
            to_luminance / luminance,
            to_long / excitation(to_long) - to_middle / excitation(to_middle),
            violet_change / (short + self.violet_floor * luminance),
        )
        rows = []
        for weber_row, dim_cd_m2 in zip(by_kind, self.dim_cd_m2, strict=True):
            rows.append(weber_row / np.sqrt(1 + dim_cd_m2 / luminance))
        return np.stack(rows, axis=-2)


FITTED = Sensitivity(
    sustained=Channel(
        gain=1292, scale_cpd=3.163, spatial_power=0.6957, scale_hz=11.63, temporal_power=1.057
    ),
    inhibition_cpd=4.426,
    uninhibited_fraction=0.1908,
    transient=Channel(
        gain=2164, scale_cpd=2.415, spatial_power=1.579, scale_hz=8.465, temporal_power=1.319
    ),
    transient_onset_hz=6.803,
    surround_cpd=0.7052,
    surround_residue_fraction=0.08083,
    surround_hz=20.63,
    ferry_porter_power=0.1354,
    red_green=Channel(
        gain=498.2, scale_cpd=5.08, spatial_power=0.6884, scale_hz=9.151, temporal_power=1
    ),
    yellow_violet=Channel(
        gain=171.8, scale_cpd=4.111, spatial_power=0.6884, scale_hz=9.151, temporal_power=1
    ),
    dim_cd_m2=(3.594, 25.8, 25.8),
    violet_floor=0.9003,
    wide_weight=0.04624,
)
