"""What the whole chain delivered of the proof clip's known faults, and what follows from that."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.picture.thresholds import PROOF

FaultKind = tuple[str, float, float]
"""A fault's form, its cycles a degree and its hertz. The clip has it at one level or two."""

_MIN_GAIN = 1e-3
"""Keeps the logarithm of a gain finite."""


class Axes(NamedTuple):
    """The sizes and the rates that some kinds of fault have, each in rising order."""

    sizes_cpd: list[float]
    rates_hz: list[float]


class CameraState(NamedTuple):
    """What a proof holds for. A change of the camera's place or settings shows in these."""

    height_px: float
    interval_s: float
    step: float
    noise_correlation: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
    """One fault of the clip, and what was read of it. The fields are keys of a calibration file."""

    form: str
    cpd: float
    hz: float
    jnd: float
    """As the clip holds it."""
    read_jnd: float
    most_jnd: float
    """As the judge gave them, with no correction."""

    @property
    def gain(self) -> float:
        """The reading over the truth."""
        return self.read_jnd / self.jnd

    @property
    def is_detected(self) -> bool:
        """Whether enough of the fault got through for it to count as detected."""
        if self.form == "pattern":
            return self.gain >= PROOF.min_pattern_gain
        return self.most_jnd >= PROOF.min_detected_jnd


@dataclass(frozen=True, slots=True)
class Proof:
    """The reading of a whole filmed clip. The fields are keys of a calibration file."""

    deliveries: tuple[Delivery, ...]
    height_px: float
    interval_s: float
    step: float
    memory: float
    """The `CameraState` as it was then. `memory` is its `noise_correlation`."""

    def holds(
        self, height_px: float, interval_s: float, step: float, noise_correlation: float
    ) -> bool:
        """Whether a camera in this `CameraState` is still much as it was."""
        averages_no_more = noise_correlation - self.memory < PROOF.max_correlation_change
        return averages_no_more and self.corrects(height_px, interval_s, step, noise_correlation)

    def corrects(
        self, height_px: float, interval_s: float, step: float, noise_correlation: float
    ) -> bool:
        """Whether it is as it was, or else only averages more, and so loses at least as much.

        H.264 does so by itself, in the first second of a recording.
        """
        max_interval_change_s = PROOF.max_interval_change_fraction * self.interval_s
        max_step_change = PROOF.max_step_change + PROOF.max_step_change_fraction * self.step
        return (
            abs(np.log(height_px / self.height_px)) < PROOF.max_height_change
            and abs(interval_s - self.interval_s) < max_interval_change_s
            and abs(step - self.step) < max_step_change
            and self.memory - noise_correlation < PROOF.max_correlation_change
        )

    @property
    def resolved_cpd(self) -> float:
        """The size up to which even the faintest patterns were detected, at every rate."""
        patterns = [each for each in self.deliveries if each.form == "pattern"]
        lost_cpd = min((each.cpd for each in patterns if not each.is_detected), default=np.inf)
        return max((each.cpd for each in patterns if each.cpd < lost_cpd), default=0.0)

    def deliveries_by_kind(self, *forms: str) -> dict[FaultKind, list[Delivery]]:
        """Group the faults of these forms by kind, each from its weaker level to its stronger."""
        kinds: dict[FaultKind, list[Delivery]] = {}
        for delivery in sorted(self.deliveries, key=lambda each: (each.cpd, each.hz, each.jnd)):
            if delivery.form in forms:
                kinds.setdefault((delivery.form, delivery.cpd, delivery.hz), []).append(delivery)
        return kinds

    def floors(self, *forms: str) -> dict[FaultKind, float]:
        """Give the weakest fault of each kind, in JND, that would not have passed."""
        return {
            kind: _detection_limit_jnd(levels)
            for kind, levels in self.deliveries_by_kind(*forms).items()
        }

    def over_time(self, hz: Array) -> Array:
        """Give what is left of the stronger patterns at each rate, as a rule."""
        kinds = self.deliveries_by_kind("pattern")
        rates_hz = axes_of(kinds).rates_hz
        stronger = [levels[-1] for levels in kinds.values()]
        gains = [np.median([e.gain for e in stronger if e.hz == rate_hz]) for rate_hz in rates_hz]
        log_gains = extrapolate(np.log1p(hz), np.log1p(rates_hz), np.log(np.add(gains, _MIN_GAIN)))
        return np.clip(np.exp(log_gains), _MIN_GAIN, 1)


def axes_of(kinds: Collection[FaultKind]) -> Axes:
    """List the sizes and the rates that these kinds of fault have."""
    return Axes(sorted({cpd for _, cpd, _ in kinds}), sorted({hz for _, _, hz in kinds}))


def _detection_limit_jnd(levels: list[Delivery]) -> float:
    """Estimate the limit for one kind of fault, from which of its levels were detected."""
    weak = levels[0]
    strong = levels[-1]
    if not strong.is_detected:
        return max(PROOF.undetected_jnd, strong.jnd)
    if not weak.is_detected:
        return float(np.sqrt(weak.jnd * strong.jnd))
    margin = weak.gain / PROOF.min_pattern_gain if weak.form == "pattern" else weak.most_jnd
    return weak.jnd / min(max(margin, PROOF.min_detected_jnd), PROOF.max_limit_reduction)


def extrapolate(places: Array | float, known: Array, values: Array) -> Array:
    """Interpolate linearly between the known places, and go on for a little way beyond them."""
    if len(known) < 2:
        return np.full(np.shape(places), values[0])
    lowest = known[0] - PROOF.extrapolation_below
    highest = known[-1] + PROOF.extrapolation_above
    places = np.clip(places, lowest, highest)
    index = np.clip(np.searchsorted(known, places), 1, len(known) - 1)
    slopes = np.diff(values)[index - 1] / np.diff(known)[index - 1]
    return values[index] + slopes * (places - known[index])
