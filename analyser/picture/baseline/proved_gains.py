"""How much of a fault a camera shows, from what it showed of the proof clip's like faults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.proof import Delivery, Proof, extrapolate
from analyser.picture.thresholds import PROOF

_LEVELS_JND = np.geomspace(0.8, 5, 8)
"""A pattern's gain is worked out at these levels, which reach a little beyond the clip's."""
_MIN_RISE = 1e-3
"""Keeps a stronger level's reading over a weaker one's, so that they can be interpolated."""


@dataclass(frozen=True, slots=True)
class Shape:
    """The form, size and rate of the luminance fault that a frame shows."""

    form: str
    cpd: float
    hz: float


class ProvedGains:
    """Gives the reading over the truth, for patterns and for snow.

    A codec makes any one part of the clip read a dB or two off. So a smooth surface over size, rate
    and level is fitted to all of the patterns, by Gaussian-process regression.
    """

    def __init__(self, proof: Proof) -> None:
        patterns = [each for each in proof.deliveries if each.form in ("pattern", "gauge")]
        cpd, hz, jnd = np.transpose([(each.cpd, each.hz, each.jnd) for each in patterns])
        self._range_cpd = (cpd.min(), cpd.max())
        self._places = _places(cpd, hz, jnd)
        scatter = PROOF.scatter_fraction**2 * np.eye(len(patterns))
        likeness = _likeness(self._places, self._places)
        self._weights = np.linalg.solve(likeness + scatter, _log_gains(patterns))
        (self._snow,) = proof.deliveries_by_kind("snow").values()

    def gain(self, read_jnd: float, shapes: Sequence[Shape]) -> float | None:
        """Give the gain for a fault whose frames have these shapes, or None if it is not known.

        It is never over 1. What a codec added to the clip, it need not add to a real fault.
        """
        shape = _typical_shape(shapes)
        min_cpd, max_cpd = self._range_cpd
        if shape.form == "snow":
            levels_jnd = np.array([each.jnd for each in self._snow])
            log_gains = _log_gains(self._snow)
        elif PROOF.min_size_ratio * min_cpd < shape.cpd < PROOF.max_size_ratio * max_cpd:
            levels_jnd = _LEVELS_JND
            places = _places(np.clip(shape.cpd, min_cpd, max_cpd), shape.hz, levels_jnd)
            log_gains = _likeness(places, self._places) @ self._weights
        else:
            return None
        if log_gains.max() <= np.log(PROOF.lost_gain_margin * PROOF.min_pattern_gain):
            return None
        gain = _gain_at_reading(read_jnd, log_gains, np.log(levels_jnd))
        return float(np.clip(gain, PROOF.min_pattern_gain, 1))


def _log_gains(deliveries: Sequence[Delivery]) -> Array:
    return np.log([max(each.gain, PROOF.min_pattern_gain) for each in deliveries])


def _places(cpd: Array | float, hz: Array | float, jnd: Array) -> Array:
    """Give each pattern a point, such that the gain changes about equally in every direction."""
    coordinates = np.broadcast_arrays(
        np.log(cpd) / PROOF.size_reach,
        np.log1p(hz) / PROOF.rate_reach,
        np.log(jnd) / PROOF.level_reach,
    )
    return np.stack(coordinates, axis=-1)


def _likeness(places: Array, others: Array) -> Array:
    """Give the covariance of two patterns' gains: a part that all share, and one by nearness."""
    squared_distances = np.square(places[:, None] - others).sum(axis=-1)
    return np.asarray(1 + np.exp(-squared_distances / 2))


def _typical_shape(shapes: Sequence[Shape]) -> Shape:
    """Give the commonest form, with its median size and rate."""
    forms = [each.form for each in shapes]
    form = max(sorted(set(forms)), key=forms.count)
    cpd, hz = np.median([(each.cpd, each.hz) for each in shapes if each.form == form], axis=0)
    return Shape(form, cpd, hz)


def _gain_at_reading(read_jnd: float, log_gains: Array, log_true_jnd: Array) -> float:
    """Interpolate the gain between the readings that these levels would give."""
    log_readings = np.maximum.accumulate(log_gains + log_true_jnd)
    log_readings = log_readings + _MIN_RISE * np.arange(len(log_gains))
    log_reading = np.log(read_jnd)
    if log_reading <= log_readings[-1]:
        return float(np.exp(np.interp(log_reading, log_readings, log_gains)))
    # A codec loses less of a stronger fault, and never more.
    return float(np.exp(max(extrapolate(log_reading, log_readings, log_gains), log_gains[-1])))
