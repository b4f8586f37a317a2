"""What this camera can see: the most that its readings may stand for, and its floors."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.picture.bars import HEIGHTS_AWAY, picture_height_deg
from analyser.picture.baseline.proof import Proof
from analyser.picture.camera import fourier, noise
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.detector import LOCAL_HZ, TABLE_CPD, Detector, Noise, Worst
from analyser.picture.camera.exposure import Correction
from analyser.picture.camera.losses import Losses, over_time
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.response import gaussian_blur
from analyser.picture.screen.grid import Grid

FINEST_CPD, FASTEST_HZ = 12.0, 12.5
"""A pass covers patterns up to these."""
HIGHEST_FLOOR_JND = 2.0
"""For all but coarse patterns, whose floor must be under 1."""
_LEAST_BLUR_PX = 0.8  # of a lens, a colour mosaic and our own resampling together
_FINEST_CYCLES_PX = 0.36  # a colour mosaic resolves no more
_SNOW_UNSEEN = (
    1.4  # half of the energy of snow is too fine, or too coarse, for the rings that show it
)
_LEAST_LEFT = 0.03
_PATCH_DEG, _PATCH_CPD = 1.0, 1.5  # a small pattern: its deviation, and a pitch of whole blocks
_PROBES_CPD = (1.0, 2.0, 4.0, 6.0, 9.0, FINEST_CPD)
_PROBES_HZ = np.arange(0, FASTEST_HZ + 0.1, 0.25)


@dataclass(frozen=True, slots=True, kw_only=True)
class Floors:
    """The weakest of each, in JND, that is sure to show."""

    coarse: float
    """A pattern of 1 to 4 cycles a degree, still or slow."""
    fine: float
    fast: float
    snow: float
    spot: float
    steady: float = 0.0
    """Of brightness or colour. Only the proof clip shows whether automatic controls hide it."""

    def in_words(self, *, measured: bool) -> str:
        how = Label("the proof clip") if measured else Label("its noise")
        return Message(
            "picture.floors",
            how=how,
            **{k: min(v, 99) for k, v in asdict(self).items() if k != "steady"},
        )

    def too_high(self, scale: float) -> str | None:
        """Which of them forbids a pass the most, if any does."""
        over = {name: scale * jnd / HIGHEST_FLOOR_JND for name, jnd in asdict(self).items()}
        over["coarse"] = scale * self.coarse
        # What loses a still pattern loses a fast one too, and is then the thing to cure.
        names = [name for name in over if over[name] >= 1]
        return (
            "fast"
            if self.fast > 3 * max(self.coarse, self.fine) and "fast" in names
            else next(iter(names), None)
        )


class DetectionLimits:
    def __init__(
        self,
        contrasts: Contrasts,
        noises: list[Noise],
        grid: Grid,
        losses: Losses,
        profile: CameraProfile,
        *,
        interval_s: float,
        exposure_s: float,
        bands_cpd: Array,
        proof: Proof | None,
    ) -> None:
        """`interval_s` is between frames that are new, and `exposure_s` the longest possible."""
        self._contrasts, self._losses, self.interval_s = contrasts, losses, interval_s
        self._per_degree = min(grid.camera_px_per_degree)
        self._filmed = not profile.is_direct
        self._profile = profile
        # From nearer than the standard's distance, the same stripes on the screen are coarser.
        self._nearness = min(picture_height_deg(HEIGHTS_AWAY) / grid.size_deg[0], 1.0)
        shutter = np.abs(np.sinc(_PROBES_HZ * exposure_s))
        self._usually, self._over_time = (
            np.maximum(shutter * over_time(kept, _PROBES_HZ, interval_s), 1e-3)
            for kept in (losses.memory, losses.blend)
        )
        if proof:
            self._over_time = np.maximum(self._over_time, 0.8 * proof.over_time(_PROBES_HZ))
        self.worst = [self._worst(kind) for kind in range(3)]
        luminance = contrasts.detectors[0]
        by_colour = [contrasts.of_light(contrasts.clean * each) for each in np.eye(3, dtype="f4")]
        self._steady = self._products(by_colour)
        whole = fourier.inverse(np.sum([each[0] for each in by_colour], axis=0))
        self.unit = contrasts.pooling.jnd(contrasts.pooling.cells(whole))
        """The JND of a contrast of 1 all over the picture, for a sensitivity of 1."""
        turning = 2 * np.abs(np.sin(np.pi * _PROBES_HZ * max(interval_s, 0.02)))
        flutter = luminance.gains[0, : len(_PROBES_HZ)] / np.maximum(self._usually, 0.3)
        self._flutter = self.unit * float((flutter / np.maximum(turning, 1)).max())
        self._bands = self.unit * luminance.gains[np.minimum(16 * bands_cpd, 1023).astype(int)].max(
            axis=1
        )
        self.floors = _proved(proof) if proof else self._floors(noises[0])

    def _passed(self, detector: Detector) -> Array:
        """Sharpening and aliasing flatter the blur that an edge shows."""
        usual = gaussian_blur(_LEAST_BLUR_PX, detector.cpd / self._per_degree)
        return np.minimum(detector.passed, usual) if self._filmed else detector.passed

    def _worst(self, kind: int) -> Worst:
        detector = self._contrasts.detectors[kind]
        gains = detector.gains.copy()
        # A change faster than half the frame rate shows as a slower one.
        rate_hz = 1 / max(self.interval_s, 1e-3)
        shows_hz = np.abs((_PROBES_HZ + rate_hz / 2) % rate_hz - rate_hz / 2)
        for index, (hz, left) in enumerate(zip(shows_hz, self._over_time, strict=True)):
            column = round(4 * hz)
            own = detector.gains[:, index] / max(left, _LEAST_LEFT)
            gains[:, column] = np.maximum(gains[:, column], own)
        gains[:, len(_PROBES_HZ) :] /= max(self._over_time[-1], _LEAST_LEFT)
        left = self._passed(detector) * self._losses.over_space(detector.cpd / self._per_degree)
        claimed = detector.cpd < 1.1 * FINEST_CPD * self._nearness
        restore = np.where(claimed, 1 / np.maximum(left, _LEAST_LEFT), detector.restore)
        assumed, by_rate = round(4 * LOCAL_HZ), _gains_at(detector, _PATCH_CPD)
        local = 1 / float(self._usually[assumed])
        fastest = float((by_rate / np.maximum(self._over_time, _LEAST_LEFT)).max())
        haste = max(fastest / float(by_rate[assumed]) / local, 1.0)
        return Worst(gains, restore.astype(np.float32), local, haste)

    def _products(self, by_colour: list[list[Array]]) -> Array:
        """As `[colour × colour, place]`: the squared JND of a steady change of the gains."""
        pooling, total = self._contrasts.pooling, np.zeros((3, 3, *self._contrasts.pooling.shape))
        for kind, detector in enumerate(self._contrasts.detectors):
            gain = detector.gain(0.0) / detector.restore
            seen = [fourier.inverse(each[kind] * gain) for each in by_colour]
            for one, other in zip(*np.triu_indices(3), strict=True):
                more, less = (pooling.cells(seen[one] + sign * seen[other]) for sign in (1, -1))
                total[one, other] += pooling.squared_jnd((more - less) / 4)
                total[other, one] = total[one, other]
        return total[..., ::3, ::3].reshape(9, -1).astype(np.float32)

    def doubts(self, correction: Correction, strays: Array) -> Array:
        """In JND, what was put down to the camera: brightness, colour, flutter and bands."""
        common = correction.unproved.sum() / 3
        gains = np.array(((common,) * 3, correction.unproved - common), np.float32)
        squares = (gains[:, :, None] * gains[:, None]).reshape(2, 9) @ self._steady
        steady = np.sqrt(squares.max(axis=1, initial=0)).tolist()
        bands = float(np.linalg.norm(strays * self._bands))
        return np.array([*steady, self._flutter * correction.flutter, bands])

    def _floors(self, own: Noise) -> Floors:
        contrasts = self._contrasts
        detector = contrasts.detectors[0]
        per_code = contrasts.per_code
        least = []
        for cpd in np.multiply(_PROBES_CPD, self._nearness):
            ring = np.abs(detector.cpd / cpd - 1) < 0.15
            if not ring.any() or (self._filmed and cpd > _FINEST_CYCLES_PX * self._per_degree):
                least.append(np.full(len(_PROBES_HZ), np.inf))
                continue
            passed = max(float(np.median(self._passed(detector)[ring])), 1e-3)
            hidden = noise.least_line(detector, own, ring) * contrasts.pooling.even_jnd(1)
            dead = float(self._losses.dead_codes(np.array(cpd / self._per_degree))) * per_code
            gains = _gains_at(detector, cpd)
            # What averages over time weakens the noise between two frames nearly as much.
            dead *= self.unit / math.sqrt(2)
            least.append(
                (hidden / np.sqrt(self._usually) + dead / self._over_time) * gains / passed
            )
        table = np.minimum(least, 99)
        # Noise reduction weakens all that is new. A codec that swings passes whole blocks at times.
        # Noise that seldom crosses a step crosses it far more often with a little snow added.
        steep = float(np.clip(self._losses.step / (3.2 * self._losses.dither + 1e-3), 1, 2.2))
        coded = self._profile.is_rate_controlled
        kept = self._losses.memory if coded else self._losses.blend
        slow = _PROBES_HZ <= 2
        # A wide pattern meets levels that lie near a step of the codec. A small one may meet none.
        level = self._losses.level_codes * per_code * self.unit / math.sqrt(2)
        left = over_time(self._losses.blend, _PROBES_HZ, self.interval_s)
        patch = level * float((_gains_at(detector, _PATCH_CPD) / left).max())
        patch *= contrasts.pooling.patch_share(_PATCH_DEG)
        return Floors(
            coarse=float(table[:3, slow].max()),
            fine=float(table[3:, slow].max()),
            fast=min(max(float(table[:, ~slow].max()), patch), 99),
            snow=noise.least_snow(detector, own)
            * (1 if coded else _SNOW_UNSEEN / steep)
            * math.sqrt(1 + kept)
            / (1 - kept) ** (0.5 if coded else 1),
            spot=own.least_spot_jnd(),
        )


def _gains_at(detector: Detector, cpd: float) -> Array:
    """The viewer's, at each of the rates that a pass covers."""
    return detector.gains[np.searchsorted(TABLE_CPD, cpd), : len(_PROBES_HZ)]


def _proved(proof: Proof) -> Floors:
    patterns = [(cpd > 4, hz > 2, jnd) for (_, cpd, hz), jnd in proof.floors("pattern").items()]
    snow, spot, steady, colour = (
        max(proof.floors(*forms).values(), default=0.0)
        for forms in (("snow",), ("spot",), ("dimming", "tint"), ("colour",))
    )
    return Floors(
        coarse=max(jnd for fine, fast, jnd in patterns if not fine and not fast),
        fine=max(jnd for fine, fast, jnd in patterns if fine and not fast),
        fast=max(colour, *(jnd for _, fast, jnd in patterns if fast)),
        snow=snow,
        spot=spot,
        steady=steady,
    )
