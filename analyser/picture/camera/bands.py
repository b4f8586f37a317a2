"""The bands that a pulsed backlight, or a tube's scan, lays along a camera's lines.

They are a few sine waves of fixed pitch and depth, and only their phase is free. So they are taken
out wholly, and whatever else then had their shape, as a hum bar may, is kept as a doubt.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from analyser.core.signals import Array

_MOST_WAVES = 4
_FAINTEST = 0.003  # a codec leaves ripples nearly so deep
_PLAINLY_STANDING = 0.008  # shading and glare leave less than this in one sine wave
_DEEPEST = 0.4


def _waves(cycles: Array, count: int) -> Array:
    """As `[line, wave]`: a constant, then a cosine and a sine for each."""
    turns = 2 * np.pi * np.outer(np.linspace(-0.5, 0.5, count), cycles)
    return np.column_stack(
        (np.ones(count), np.dstack((np.cos(turns), np.sin(turns))).reshape(count, -1))
    )


def _left(profiles: Array, weights: Array, basis: Array) -> Array:
    basis, profiles = basis * weights[:, None], profiles * weights
    return profiles - profiles @ np.linalg.pinv(basis, 1e-6).T @ basis.T


def _pitches(profiles: Array, weights: Array, others: Array, most: int, faintest: float) -> Array:
    """In cycles over all the lines, the deepest first. `others` are shapes that are no band."""
    count, found = len(weights), np.zeros(0)

    def left(cycles: Array) -> Array:
        return _left(profiles, weights, np.column_stack((others, _waves(cycles, count))))

    while len(found) < most:
        rest = left(found)
        powers = (np.abs(np.fft.rfft(rest * weights, 8 * count)) ** 2).mean(axis=0)[8:]
        peak = int(powers.argmax())
        around = np.median(powers[: max(4 * peak, 160)])
        if (
            2 * np.sqrt(powers[peak]) / (weights @ weights) < faintest / (3 if len(found) else 1)
            or powers[peak] < 12 * around
        ):
            break
        start = np.append(found, 1 + peak / 8)
        found = optimize.least_squares(
            lambda c: left(c).ravel(), start, max_nfev=6, diff_step=1e-4
        ).x
    return found


@dataclass(frozen=True, slots=True)
class Bands:
    cycles: Array
    """Of each wave, over all the camera's lines that cross the screen."""
    basis: Array
    solver: Array
    centres: Array
    depths: Array
    """As its phase turns, each wave goes round a circle with this centre and this radius."""
    roaming: Array
    """Which waves went round in the clean frames. The others should stay where they were."""

    @staticmethod
    def learn(profiles: Array, standing: Array | None, weights: Array) -> "Bands | None":
        """Each line's light as a logarithm: over the mean frame's, and that over flat bars."""
        count = len(weights)
        _, sizes, shapes = np.linalg.svd(profiles * (weights > 0), full_matrices=False)
        chief = (sizes[:, None] * shapes)[: 2 * _MOST_WAVES]
        chief *= np.sqrt(len(chief) / len(profiles))
        cycles = _pitches(chief, weights, np.zeros((count, 0)), _MOST_WAVES, _FAINTEST)
        if not len(cycles) and standing is not None:
            shading = np.vander(np.linspace(-1, 1, count), 4)[:, :3]
            cycles = _pitches(standing[None], weights, shading, 1, _PLAINLY_STANDING)
        if not len(cycles):
            return None
        if np.abs(cycles - 2 * cycles[0]).min() > 0.5:  # a sine's logarithm has this harmonic
            cycles = np.append(cycles, 2 * cycles[0])
        basis = _waves(cycles, count)
        solver = (np.linalg.pinv(basis * weights[:, None], 1e-2) * weights)[1:]
        points = np.ascontiguousarray(profiles @ solver.T).view(complex).T
        circles = [_circle(each) for each in points]
        return Bands(cycles, basis[:, 1:], solver, *map(np.array, zip(*circles, strict=True)))

    def take_out(self, profile: Array) -> tuple[Array, Array]:
        """The gain for each line, and the depth of each wave that bands do not explain."""
        points = (self.solver @ profile).view(complex)
        points *= np.minimum(1, (_DEEPEST + self.depths) / (np.abs(points) + 1e-9))
        strays = np.where(self.roaming, np.abs(points - self.centres) - self.depths, np.abs(points))
        return np.exp(-self.basis @ points.view(float)).astype(np.float32), np.abs(strays)


def _circle(points: Array) -> tuple[complex, float, bool]:
    terms = np.column_stack((2 * points.real, 2 * points.imag, np.ones(len(points))))
    x, y, _ = np.linalg.lstsq(terms, np.abs(points) ** 2, rcond=None)[0]
    radii = np.abs(points - complex(x, y))
    round_enough = len(points) > 5 and radii.std() < 0.2 * points.std() < 0.2 * _DEEPEST
    return (
        complex(x, y),
        float(min(radii.mean(), _DEEPEST)),
        bool(round_enough and radii.mean() < 3 * points.std()),
    )
