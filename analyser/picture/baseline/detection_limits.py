"""What this camera can detect: the weakest faults, and the most that a reading may stand for."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.picture.baseline.attenuation import COVERED_HZ, MIN_GAIN, Attenuation, viewer_gains
from analyser.picture.baseline.corrections import CorrectionMeter
from analyser.picture.baseline.proof import Proof
from analyser.picture.camera.contrast import Contrasts
from analyser.picture.camera.losses import averaging_gains
from analyser.picture.camera.noise_model import NoiseModel
from analyser.picture.camera.noise_visibility import beat_limit_contrast, snow_limit_jnd
from analyser.picture.thresholds import DETECTION_LIMITS
from analyser.picture.viewer.sensitivity import LUMINANCE

HIGHEST_FLOOR_JND = DETECTION_LIMITS.max_limit_jnd
"""A detection limit this high forbids a pass. Tests with a small, noisy camera replace it here."""
_TRIAL_CPD = np.array([*DETECTION_LIMITS.trial_cpd, DETECTION_LIMITS.finest_cpd])
_MIN_NOISE_STEP = 1e-3
"""Keeps a ratio finite where no codec was found."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Floors:
    """The detection limits: the weakest fault of each kind, in JND, that is sure to show.

    The names of the fields are keys in JSON and in run files.
    """

    coarse: float
    """A pattern of 1 to 4 cycles a degree, still or slow."""
    fine: float
    """A finer one, still or slow."""
    fast: float
    """A faster pattern of any size."""
    snow: float
    spot: float
    steady: float = 0.0
    """Of brightness or colour. Only the proof clip shows whether automatic controls hide it."""

    def in_words(self, *, measured: bool) -> str:
        """State the limits, and whether they were `measured` with the proof clip."""
        how = Label("the proof clip") if measured else Label("its noise")
        quoted = {
            name: min(jnd, DETECTION_LIMITS.no_limit_jnd)
            for name, jnd in asdict(self).items()
            if name != "steady"
        }
        return Message("picture.floors", how=how, **quoted)

    def too_high(self, scale: float) -> str | None:
        """Name a limit that forbids a pass, if any does. `scale` is that of `PictureOptions`.

        It is the first such field, since what loses a still pattern loses a fast one too, and is
        then the thing to cure. But "fast" comes first if it is far worse than the slow ones.
        """
        ratios = {name: scale * jnd / HIGHEST_FLOOR_JND for name, jnd in asdict(self).items()}
        ratios["coarse"] = scale * self.coarse
        for name in ("snow", "spot"):
            ratios[name] *= DETECTION_LIMITS.max_limit_jnd / DETECTION_LIMITS.max_reserved_jnd
        names = [name for name, ratio in ratios.items() if ratio >= 1]
        slow_jnd = max(self.coarse, self.fine)
        if "fast" in names and self.fast > DETECTION_LIMITS.fast_cause_ratio * slow_jnd:
            return "fast"
        return names[0] if names else None


class DetectionLimits:
    """What follows from a camera's noise and losses, or from the proof clip if there is one.

    `noise` is that of luminance, and `bands_cpd` has each wave of any bands.
    """

    def __init__(
        self,
        contrasts: Contrasts,
        noise: NoiseModel,
        attenuation: Attenuation,
        *,
        bands_cpd: Array,
        proof: Proof | None,
    ) -> None:
        """Work out each channel's worst case, and the detection limits."""
        self._contrasts = contrasts
        self._detector = contrasts.detectors[LUMINANCE]
        self._noise = noise
        self._attenuation = attenuation
        self.interval_s = attenuation.interval_s
        """Between frames that are new."""
        self.worst_cases = [attenuation.worst_case(each) for each in contrasts.detectors]
        """For each channel, the most that its reading may stand for."""
        self.corrections = CorrectionMeter(contrasts, attenuation, bands_cpd)
        self.floors = _floors_from_proof(proof) if proof else self._floors_from_noise()

    def _floors_from_noise(self) -> Floors:
        """Estimate the detection limits from the camera's noise and losses, with no proof clip."""
        limits = DETECTION_LIMITS
        by_size = [self._pattern_limits_jnd(e) for e in _TRIAL_CPD * self._attenuation.size_scale]
        patterns_jnd = np.minimum(by_size, limits.no_limit_jnd)
        is_coarse = np.less_equal(_TRIAL_CPD, limits.max_coarse_cpd)
        is_slow = np.less_equal(COVERED_HZ, limits.max_slow_hz)
        slow_jnd = patterns_jnd[:, is_slow]
        fast_jnd = max(float(patterns_jnd[:, ~is_slow].max()), self._small_pattern_limit_jnd())
        return Floors(
            coarse=float(slow_jnd[is_coarse].max()),
            fine=float(slow_jnd[~is_coarse].max()),
            fast=min(fast_jnd, limits.no_limit_jnd),
            snow=self._snow_limit_jnd(),
            spot=self._noise.spot_limit_jnd(),
        )

    def _pattern_limits_jnd(self, cpd: float) -> Array:
        """Give the limit for a wide pattern of this size, at each of COVERED_HZ.

        It is what the noise hides plus what the codec rounds away, before the camera weakened it.
        """
        limits = DETECTION_LIMITS
        detector = self._detector
        attenuation = self._attenuation
        in_ring = np.abs(detector.cpd / cpd - 1) < limits.trial_width_fraction
        mosaic_cpd = limits.finest_cycles_px * attenuation.camera_px_per_degree
        is_beyond_mosaic = not attenuation.profile.is_direct and cpd > mosaic_cpd
        if is_beyond_mosaic or not in_ring.any():
            return np.full(len(COVERED_HZ), np.inf)
        hidden = beat_limit_contrast(detector, self._noise, in_ring)
        hidden *= self._contrasts.pooling.uniform_jnd(1)
        cycles_px = np.array(cpd / attenuation.camera_px_per_degree)
        rounded = float(attenuation.losses.lost_wave_codes(cycles_px)) * self._contrasts.per_code
        rounded *= self.corrections.unit_jnd / math.sqrt(2)
        # What averages over time weakens the noise between two frames nearly as much.
        lost = hidden / np.sqrt(attenuation.usual_by_rate) + rounded / attenuation.min_by_rate
        blur_gain = max(float(np.median(attenuation.blur_gains(detector)[in_ring])), MIN_GAIN)
        return lost * viewer_gains(detector, cpd) / blur_gain

    def _small_pattern_limit_jnd(self) -> float:
        """Give the limit for a small pattern, at its worst rate.

        A wide pattern meets levels that lie near a step of the codec. A small one may meet none.
        """
        limits = DETECTION_LIMITS
        losses = self._attenuation.losses
        contrast = losses.lost_level_codes * self._contrasts.per_code
        rounded = contrast * self.corrections.unit_jnd / math.sqrt(2)
        camera_gains = averaging_gains(losses.blend, COVERED_HZ, self.interval_s)
        max_gain = float((viewer_gains(self._detector, limits.patch_cpd) / camera_gains).max())
        return rounded * max_gain * self._contrasts.pooling.patch_fraction(limits.patch_deg)

    def _snow_limit_jnd(self) -> float:
        """Give the limit for snow, before the camera weakened it."""
        limits = DETECTION_LIMITS
        losses = self._attenuation.losses
        shown_jnd = snow_limit_jnd(self._detector, self._noise)
        if self._attenuation.profile.is_rate_controlled:  # it passes whole blocks at times
            correlation = losses.noise_correlation
            return shown_jnd * math.sqrt(1 + correlation) / (1 - correlation) ** 0.5
        # Noise that seldom crosses a step crosses it far more often with a little snow added.
        noise_step = limits.steep_step_ratio * losses.dither_codes + _MIN_NOISE_STEP
        steep_factor = float(np.clip(losses.step / noise_step, 1, limits.max_steep_factor))
        shown_jnd *= limits.snow_outside_rings_factor / steep_factor
        # Noise reduction weakens all that is new.
        return shown_jnd * math.sqrt(1 + losses.blend) / (1 - losses.blend)


def _floors_from_proof(proof: Proof) -> Floors:
    """Take each limit from the worst of the proof clip's faults of that kind."""

    def worst_jnd(*forms: str) -> float:
        return max(proof.floors(*forms).values(), default=0.0)

    coarse_jnd = []
    fine_jnd = []
    fast_jnd = [worst_jnd("colour")]
    for (_, cpd, hz), jnd in proof.floors("pattern").items():
        if hz > DETECTION_LIMITS.max_slow_hz:
            fast_jnd.append(jnd)
        elif cpd > DETECTION_LIMITS.max_coarse_cpd:
            fine_jnd.append(jnd)
        else:
            coarse_jnd.append(jnd)
    return Floors(
        coarse=max(coarse_jnd),
        fine=max(fine_jnd),
        fast=max(fast_jnd),
        snow=worst_jnd("snow"),
        spot=worst_jnd("spot"),
        steady=worst_jnd("dimming", "tint"),
    )
