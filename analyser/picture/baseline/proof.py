"""What the whole chain delivered of the proof clip's known faults, and what follows from that."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from analyser.core.signals import Array

LEAST_GAIN = 0.08
"""A pattern that is weakened further is not claimed to be seen."""
_UNSEEN_JND = 4.0  # stands for a floor over all that the clip holds


@dataclass(frozen=True, slots=True)
class Shape:
    """Of the luminance fault that a frame shows."""

    form: str
    cpd: float
    hz: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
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
        return self.read_jnd / self.jnd

    @property
    def seen(self) -> bool:
        return self.gain >= LEAST_GAIN if self.form == "pattern" else self.most_jnd >= 0.95


@dataclass(frozen=True, slots=True)
class Proof:
    deliveries: tuple[Delivery, ...]
    height_px: float
    interval_s: float
    step: float
    memory: float
    """The camera as it was then, by which a change of its settings shows."""

    def holds(self, height_px: float, interval_s: float, step: float, memory: float) -> bool:
        """Whether the camera is still much as it was."""
        placed = abs(np.log(height_px / self.height_px)) < 0.1
        timed = abs(interval_s - self.interval_s) < 0.2 * self.interval_s
        return (
            placed
            and timed
            and abs(step - self.step) < 0.5 + 0.2 * self.step
            and abs(memory - self.memory) < 0.2
        )

    @property
    def resolved_cpd(self) -> float:
        """Up to this, the faintest patterns were seen at every rate."""
        patterns = [each for each in self.deliveries if each.form == "pattern"]
        lost_cpd = min((each.cpd for each in patterns if not each.seen), default=np.inf)
        return max((each.cpd for each in patterns if each.cpd < lost_cpd), default=0.0)

    def of(self, *forms: str) -> dict[tuple[str, float, float], list[Delivery]]:
        """Each kind of fault, at its weaker and its stronger level."""
        kinds: dict[tuple[str, float, float], list[Delivery]] = {}
        for each in sorted(self.deliveries, key=lambda each: (each.cpd, each.hz, each.jnd)):
            if each.form in forms:
                kinds.setdefault((each.form, each.cpd, each.hz), []).append(each)
        return kinds

    def floors(self, *forms: str) -> dict[tuple[str, float, float], float]:
        """The weakest fault of each kind that would not have passed."""
        return {kind: _floor_jnd(levels) for kind, levels in self.of(*forms).items()}

    def over_time(self, hz: Array) -> Array:
        """What is left of the stronger patterns at each rate, as a rule."""
        kinds = self.of("pattern")
        rates = axes_of(kinds)[1]
        gains = [
            np.median([v[-1].gain for k, v in kinds.items() if k[2] == each]) for each in rates
        ]
        return np.clip(
            np.exp(_along(np.log1p(hz), np.log1p(rates), np.log(np.add(gains, 1e-3)))), 1e-3, 1
        )

    def gain(self, read_jnd: float, shapes: Sequence[Shape]) -> float | None:
        """The reading over the truth, or None for a fault that the clip says nothing of."""
        form = max(sorted({each.form for each in shapes}), key=[each.form for each in shapes].count)
        if not (kinds := self.of(form)):
            return None
        cpd, hz = np.median([(each.cpd, each.hz) for each in shapes if each.form == form], axis=0)
        sizes, rates = axes_of(kinds)
        if form == "pattern" and not 0.6 * sizes[0] < cpd < 1.15 * sizes[-1]:
            return None
        table = np.reshape(
            [
                [np.log([max(e.gain, LEAST_GAIN), e.jnd]) for e in levels]
                for levels in kinds.values()
            ],
            (len(sizes), len(rates), -1),
        )
        by_rate = np.apply_along_axis(
            lambda each: np.interp(np.sqrt(cpd), np.sqrt(sizes), each), 0, table
        )
        here = np.apply_along_axis(
            lambda each: _along(np.log1p(hz), np.log1p(rates), each), 0, by_rate
        )
        gains, trues = here[::2], here[1::2]
        if gains[-1] <= np.log(1.01 * LEAST_GAIN):
            return None
        reads = np.maximum.accumulate(gains + trues) + 1e-3 * np.arange(len(gains))
        # A codec loses less of a stronger fault, until it loses none.
        beyond = _along(np.log(read_jnd), reads, gains) if np.log(read_jnd) > reads[-1] else None
        if beyond is not None:
            return float(np.exp(np.clip(beyond, min(gains[-1], 0), max(gains[-1], 0))))
        return float(np.exp(np.interp(np.log(read_jnd), reads, gains)))


def _floor_jnd(levels: list[Delivery]) -> float:
    weak, strong = levels[0], levels[-1]
    if not strong.seen:
        return max(_UNSEEN_JND, strong.jnd)
    if not weak.seen:
        return float(np.sqrt(weak.jnd * strong.jnd))
    spare = weak.gain / LEAST_GAIN if weak.form == "pattern" else weak.most_jnd
    return weak.jnd / min(max(spare, 0.95), 2)


def axes_of(kinds: Collection[tuple[str, float, float]]) -> tuple[list[float], list[float]]:
    return sorted({cpd for _, cpd, _ in kinds}), sorted({hz for _, _, hz in kinds})


def _along(places: Array | float, known: Array, values: Array) -> Array:
    """Linear between the known places, and for a little way beyond them."""
    if len(known) < 2:
        return np.full(np.shape(places), values[0])
    places = np.clip(places, known[0] - 0.45, known[-1] + 0.3)
    index = np.clip(np.searchsorted(known, places), 1, len(known) - 1)
    slopes = np.diff(values)[index - 1] / np.diff(known)[index - 1]
    return values[index] + slopes * (places - known[index])
