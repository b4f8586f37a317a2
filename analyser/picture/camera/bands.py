"""Takes out the bands that a pulsed backlight, or a tube's scan, lays along a camera's lines.

They are a few sine waves of fixed pitch and depth, and only their phase is free. So they are taken
out wholly. Whatever else then had their shape, as a hum bar may, is reported as unexplained.

A profile is the light of each of the camera's lines, as the logarithm of a ratio.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from analyser.core.signals import Array
from analyser.picture.thresholds import BANDS

_BINS_PER_CYCLE = 8
"""A profile is padded to so many times its length, to place the peaks of its spectrum."""
_FIT_EVALUATIONS = 6
"""The fit of the pitches starts within a bin of its answer, so a few evaluations do."""
_FIT_RELATIVE_STEP = 1e-4
"""The step of that fit's derivatives, as a fraction of each pitch."""
_FIT_RCOND = 1e-6
"""While the pitches are sought, singular values under this fraction of the largest are dropped."""
_SOLVER_RCOND = 1e-2
"""The solver that is kept drops singular values under this fraction of the largest. Otherwise two
waves of nearly one pitch would magnify the noise."""
_SHADING_TERMS = 4
"""A lens's shading is taken to be a cubic."""


class BandCorrection(NamedTuple):
    """What undoes the bands in one frame, and what they do not account for."""

    line_gains: Array
    unexplained_depths: Array
    """For each wave, how far its depth differs from that which the clean frames showed."""


class _Circle(NamedTuple):
    """The path of one wave's phasor through the clean frames."""

    centre: complex
    radius: float
    is_followed: bool
    """The phasors do lie on it, and cover enough of it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Bands:
    """The waves that the bands of one camera and screen consist of."""

    cycles: Array
    """Of each wave, over all the camera's lines that cross the screen."""
    basis: Array
    """As `[line, term]`: a cosine and a sine for each wave."""
    solver: Array
    """The matrix from a profile to the sizes of those terms."""
    centres: Array
    depths: Array
    """As its phase turns, each wave goes round a circle with this centre and this radius."""
    is_rolling: Array
    """Which waves went round in the clean frames. The others should stay where they were."""

    @staticmethod
    def learn(profiles: Array, standing: Array | None, weights: Array) -> "Bands | None":
        """Find the bands in the clean frames, if there are any.

        `profiles` has each frame's light over the mean frame's. `standing` has the mean frame's
        over that of flat bars, where the pattern is known. `weights` says how much a line counts.
        """
        cycles = _moving_cycles(profiles, weights)
        if not len(cycles) and standing is not None:
            cycles = _standing_cycles(standing, weights)
        if not len(cycles):
            return None
        harmonic = 2 * cycles[0]  # a sine's logarithm has this one
        if np.abs(cycles - harmonic).min() > BANDS.same_wave_cycles:
            cycles = np.append(cycles, harmonic)
        basis = _wave_basis(cycles, len(weights))
        solver = (np.linalg.pinv(basis * weights[:, None], _SOLVER_RCOND) * weights)[1:]
        phasors_by_wave = np.ascontiguousarray(profiles @ solver.T).view(complex).T
        circles = [_fit_circle(each) for each in phasors_by_wave]
        return Bands(
            cycles=cycles,
            basis=basis[:, 1:],
            solver=solver,
            centres=np.array([each.centre for each in circles]),
            depths=np.array([each.radius for each in circles]),
            is_rolling=np.array([each.is_followed for each in circles]),
        )

    def take_out(self, profile: Array) -> BandCorrection:
        """Fit the waves to one frame's profile, and give the gains that undo them."""
        phasors = (self.solver @ profile).view(complex)
        phasors *= np.minimum(1, (BANDS.max_depth + self.depths) / (np.abs(phasors) + 1e-9))
        off_circle = np.abs(phasors - self.centres) - self.depths
        unexplained = np.where(self.is_rolling, off_circle, np.abs(phasors))
        line_gains = np.exp(-self.basis @ phasors.view(float)).astype(np.float32)
        return BandCorrection(line_gains, np.abs(unexplained))


def _moving_cycles(profiles: Array, weights: Array) -> Array:
    """Find the waves that move between frames. Each takes two of their principal components."""
    _, sizes, shapes = np.linalg.svd(profiles * (weights > 0), full_matrices=False)
    principal = (sizes[:, None] * shapes)[: 2 * BANDS.max_waves]
    principal *= np.sqrt(len(principal) / len(profiles))
    no_shapes = np.zeros((len(weights), 0))
    return _find_cycles(principal, weights, no_shapes, BANDS.max_waves, BANDS.min_depth)


def _standing_cycles(standing: Array, weights: Array) -> Array:
    """Find one wave that stands still, and that shading does not explain."""
    powers = np.vander(np.linspace(-1, 1, len(weights)), _SHADING_TERMS)
    shading = powers[:, :-1]  # the waves' basis has the constant
    return _find_cycles(standing[None], weights, shading, 1, BANDS.min_standing_depth)


def _find_cycles(
    profiles: Array, weights: Array, other_shapes: Array, max_waves: int, min_depth: float
) -> Array:
    """Find waves one by one, the deepest first, in cycles over all the lines.

    `other_shapes` are fitted along with them, and are no band.
    """
    line_count = len(weights)

    def residue(cycles: Array) -> Array:
        basis = np.column_stack((other_shapes, _wave_basis(cycles, line_count)))
        return _weighted_residue(profiles, weights, basis)

    found = np.zeros(0)
    while len(found) < max_waves:
        needed_depth = min_depth / BANDS.further_wave_divisor if len(found) else min_depth
        peak_cycles = _peak_cycles(residue(found), weights, needed_depth)
        if peak_cycles is None:
            break
        found = optimize.least_squares(
            lambda cycles: residue(cycles).ravel(),
            np.append(found, peak_cycles),
            max_nfev=_FIT_EVALUATIONS,
            diff_step=_FIT_RELATIVE_STEP,
        ).x
    return found


def _peak_cycles(residue: Array, weights: Array, min_depth: float) -> float | None:
    """Find the strongest wave of one cycle or more, if it is deep enough and stands out."""
    spectra = np.fft.rfft(residue * weights, _BINS_PER_CYCLE * len(weights))
    powers = (np.abs(spectra) ** 2).mean(axis=0)[_BINS_PER_CYCLE:]
    peak = int(powers.argmax())
    background_bins = max(
        BANDS.background_peak_multiple * peak, BANDS.min_background_cycles * _BINS_PER_CYCLE
    )
    background = np.median(powers[:background_bins])
    depth = 2 * np.sqrt(powers[peak]) / (weights @ weights)
    if depth < min_depth or powers[peak] < BANDS.min_peak_ratio * background:
        return None
    return 1 + peak / _BINS_PER_CYCLE


def _wave_basis(cycles: Array, line_count: int) -> Array:
    """Make the terms of a fit, as `[line, term]`: a constant, then a cosine and a sine a wave."""
    phases = 2 * np.pi * np.outer(np.linspace(-0.5, 0.5, line_count), cycles)
    waves = np.dstack((np.cos(phases), np.sin(phases))).reshape(line_count, -1)
    return np.column_stack((np.ones(line_count), waves))


def _weighted_residue(profiles: Array, weights: Array, basis: Array) -> Array:
    """Give what a weighted least-squares fit of the basis leaves of each profile."""
    basis = basis * weights[:, None]
    profiles = profiles * weights
    return profiles - profiles @ np.linalg.pinv(basis, _FIT_RCOND).T @ basis.T


def _fit_circle(phasors: Array) -> _Circle:
    """Fit a circle to one wave's phasors, by linear least squares."""
    terms = np.column_stack((2 * phasors.real, 2 * phasors.imag, np.ones(len(phasors))))
    x, y, _ = np.linalg.lstsq(terms, np.abs(phasors) ** 2, rcond=None)[0]
    centre = complex(x, y)
    radii = np.abs(phasors - centre)
    spread = phasors.std()
    is_followed = (
        len(phasors) >= BANDS.min_circle_frames
        and radii.std() < BANDS.max_radius_scatter * spread
        and spread < BANDS.max_depth
        and radii.mean() < BANDS.max_radius_ratio * spread
    )
    return _Circle(centre, float(min(radii.mean(), BANDS.max_depth)), bool(is_followed))
