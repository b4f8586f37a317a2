"""What the meter reports."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analyser.audio.baseline.background import Background
from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db

Mode = Literal["selective", "band", "weighted"]
MODES: tuple[Mode, ...] = ("selective", "band", "weighted")
Choice = Literal["auto", "selective", "band", "weighted"]
CHOICES: tuple[Choice, ...] = ("auto", *MODES)
Way = Choice | Literal["continuity"]
"""A reading with the tone off, or the tone itself."""
WAYS: tuple[Way, ...] = (*CHOICES, "continuity")
_ARITHMETIC_DB = 0.002  # what the filters themselves may be off by on a steady sine


@dataclass(frozen=True, slots=True, kw_only=True)
class Level:
    """A level in dB from a full-scale sine."""

    dbfs: float
    uncertainty_db: float
    """Half the width of the 95 % interval."""
    floor_dbfs: float | None = None
    """The weakest interference that this reading could have told from noise."""
    is_bound: bool = False
    """Nothing showed above the floor: the interference is at most `dbfs`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Readings:
    """The three readings. One is None until there is enough signal for it."""

    selective: Level | None
    band: Level | None
    weighted: Level | None
    tone_hz: float | None
    """The frequency to which the selective reading has locked."""
    quietest_dbfs: float | None
    """The band level of the quietest 0.2 s: the floor of the set and the chain together."""
    duration_s: float
    problems: tuple[str, ...] = ()
    """Faults of the measuring chain. With any of these, the readings are not to be trusted."""
    notes: tuple[str, ...] = ()
    background: Background | None = field(default=None, repr=False)
    """What a judge needs, if these are its baseline. Its contents are not public."""


def reading_for(mode: Choice | None) -> Mode:
    if mode not in (None, *CHOICES):
        raise InputError.of("sound.unknown-mode", mode=mode, choices=", ".join(WAYS))
    return "selective" if mode is None or mode == "auto" else mode


def make_level(amplitude: float, spread: float, floor: float, *, is_bound: bool = False) -> Level:
    relative_db = 20 / math.log(10) * spread / amplitude
    return Level(
        dbfs=to_db(amplitude),
        uncertainty_db=math.hypot(relative_db, _ARITHMETIC_DB),
        floor_dbfs=to_db(floor) if floor > 0 else None,
        is_bound=is_bound,
    )


def pooled(amplitudes: Array, sigmas: Array) -> tuple[float, float]:
    """The weighted mean of some fits, and its sigma: from their noise, or their scatter if more."""
    weights = sigmas**-2.0
    mean = float(np.average(amplitudes, weights=weights))
    scatter = math.sqrt(np.average((amplitudes - mean) ** 2, weights=weights) / len(weights))
    return mean, max(float(weights.sum()) ** -0.5, scatter)


def level_between(low: float, high: float, floor: float) -> Level:
    """A bound, where the low end is too far down to say much."""
    if low < high / 3:
        return make_level(high, 0.0, floor, is_bound=True)
    middle = math.sqrt(low * high)
    return make_level(middle, middle * math.log(high / low) / 2, min(floor, middle))


def highest(level: Level) -> float:
    """The amplitude at the top of its interval."""
    return from_db(level.dbfs + (0.0 if level.is_bound else level.uncertainty_db))


def widened(level: Level, amplitude: float) -> Level:
    """With a further error of up to this amplitude, which no averaging takes out."""
    more_db = to_db(1 + amplitude / from_db(level.dbfs))
    if level.is_bound:
        return replace(level, dbfs=level.dbfs + more_db)
    return replace(level, uncertainty_db=level.uncertainty_db + more_db)
