"""Finds a small fault, which no part of the spectrum shows, by the place where it lies.

A place may stand out of the noise in one frame; in its energy over the last half second, as a
small moving pattern does; or in the mean of those frames, as a spot does.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.viewer.model import Pooling

AVERAGED = 12
"""Frames."""
_PLAIN = 1.4  # noise tops one frame's leeway once in hundreds of frames, but not by this much
_SURE = 3.0
_RECENT_FRAMES = 5
_SPARE = 1.3


def _over(pooling: Pooling, cells: Array, around: Array, leeway: float = 1.0) -> Array:
    """A codec is noisier on one level than on the next, and so on a whole bar at once."""
    ratios = pooling.nearby(cells) / around
    some = ratios[2::5]
    ratios /= np.maximum(np.sort(some, axis=0)[len(some) // 2], 1) * np.float32(leeway)
    return ratios


@dataclass(frozen=True, slots=True)
class Places:
    """The viewer's energy that the camera leaves in each cell, and that summed near each."""

    usual: Array
    rounding: Array
    """What a codec's blocks add, once they have rounded anew."""
    frozen: Array
    """What is the same in every frame of a recording, and other in the next."""
    rim: Array
    """What is added where the clean picture is less sure: at the bezel and an element's path."""
    leeway: float
    """How far over that a place may be in one frame."""
    energy_leeway: float
    mean_leeway: float

    @staticmethod
    def learn(
        pooling: Pooling,
        images: list[Array],
        even: float,
        rounded: Array,
        rim: Array,
        samples: float,
    ) -> "Places":
        """`even` is the energy of all the noise, with what these frames did not show."""
        maps = [pooling.cells(each) for each in images]
        usual: Array = (
            cv2.GaussianBlur(np.mean(maps, axis=0), (0, 0), 1.5 + 4 / samples) + 0.1 * even
        )
        frozen = np.full_like(usual, 2 * max(1.1 * even - float(usual.mean()), 0.0))
        rounded = cv2.GaussianBlur(rounded / 2, (0, 0), 1.0, sigmaY=8.0)  # half round the same way
        usual, rounding, frozen, rim = (
            np.array([each, pooling.nearby(each)]) for each in (usual, rounded, frozen, rim)
        )
        worst = max(
            float(_over(pooling, each, usual[1] + frozen[1] + rim[1]).max()) for each in maps
        )
        leeway = max(1.8 + 3 / samples, 1.25 * worst)
        if (half := len(images) // 2) < 4:
            return Places(usual, rounding, frozen, rim, leeway, 2 * (leeway - 1), leeway)
        # How the two halves of the clean frames differ says how far their means may stray.
        first, second = (np.mean(each, axis=0) for each in (maps[:half], maps[half:]))
        swing = max(float(_over(pooling, each, usual[1]).max()) for each in (first, second)) - 1
        apart = pooling.cells(np.mean(images[:half], axis=0) - np.mean(images[half:], axis=0))
        mean = float(_over(pooling, apart, usual[1] * 4 / samples + frozen[1] + rim[1]).max())
        energy = max(swing * math.sqrt(samples), 1.0)
        return Places(
            usual, rounding, frozen, rim, leeway, _SPARE * energy, _SPARE * max(mean, 2.0)
        )

    def least_jnd(self, variance: float) -> float:
        """Of a spot that is sure to show, over most of the picture."""
        leeway, share = (
            min((self.leeway, 1.0), (self.mean_leeway, variance), key=math.prod)
            if variance < 0.5
            else (self.leeway, 1.0)
        )
        return math.sqrt(leeway * float(np.percentile(share * self.usual[1] + self.frozen[1], 75)))


class Blemishes:
    def __init__(self, places: Places, pooling: Pooling, caution: float, haste: float) -> None:
        """`caution` is how much further a place must stand out to be sure, and not just to seem.

        What moves may be `haste` times as visible as it would be at the rate that is assumed.
        """
        self._places, self._pooling, self._caution, self._haste = places, pooling, caution, haste
        self._frames, self._level = 0, 1.0
        self._frames_since = 0  # a still has no second chance
        self._energy: Array = np.zeros(pooling.shape, np.float32)
        self._image: Array | None = None
        self._lasting: Array | None = None
        """What the means show surely, and what seemingly. None while they show nothing."""

    def start(self) -> None:
        self._frames_since = _RECENT_FRAMES

    def find(self, image: Array, level: float, rounding: float, left: float) -> Array | None:
        """The energy that surely is no noise, and that which seems not to be; or None for none.

        `level` is the noise against the usual, and `left` what a mean leaves of its variance.
        """
        places, pooling = self._places, self._pooling
        now, extra = pooling.cells(image), places.frozen + np.float32(rounding) * places.rounding
        usual = np.float32(level) * (places.usual + extra) + places.rim
        ratios = _over(pooling, now, usual[1], places.leeway)
        worst, again = float(ratios.max()), self._frames_since < _RECENT_FRAMES
        self._frames_since = 0 if worst > 1 else self._frames_since + 1
        self._frames += 1
        share = 1 / min(self._frames, AVERAGED)
        self._image = np.zeros_like(image) if self._image is None else self._image
        cv2.accumulateWeighted(now, self._energy, share)
        cv2.accumulateWeighted(image, self._image, share)
        self._level += share * (level - self._level)
        if left < 0.5 and self._frames % 3 == 0 and self._frames > 3:  # the means move slowly
            self._lasting = self._in_means(pooling.cells(self._image), extra, left)
        found = None
        if self._lasting is not None:
            sure, moving, still = np.minimum(self._lasting, 2 * now)
            found = np.array((sure, np.maximum(np.float32(self._haste**2) * moving, still)))
        if worst > (1 if again else _PLAIN):
            plain = np.maximum(now - usual[0], 0) * (ratios > 1)
            at_once = np.array((plain * (worst > self._caution), plain))
            found = at_once if found is None else np.maximum(found, at_once)
        return found

    def _in_means(self, still: Array, extra: Array, left: float) -> Array | None:
        places, usual = self._places, np.float32(self._level) * self._places.usual
        lasting = None
        for number, (mean, expected, leeway) in enumerate(
            (
                (
                    self._energy - still,
                    usual + extra / 4,
                    1 + places.energy_leeway * math.sqrt(left),
                ),
                (still, left * usual + extra + places.rim, places.mean_leeway),
            ),
            1,
        ):
            if (ratios := _over(self._pooling, mean, expected[1], leeway)).max() > 1:
                lasting = np.zeros((3, *mean.shape), np.float32) if lasting is None else lasting
                excess = np.maximum(mean - expected[0], 0)
                lasting[0] = np.maximum(lasting[0], excess * (ratios > _SURE * self._caution))
                lasting[number] = excess * (ratios > 1)
        return lasting
