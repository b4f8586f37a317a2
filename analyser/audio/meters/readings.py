"""What the meters report, and the arithmetic of a level and its uncertainty."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from analyser.audio.baseline.background import Background
from analyser.audio.thresholds import SELECTIVE
from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db

Mode = Literal["selective", "band", "weighted"]
"""One of the three readings."""
MODES: tuple[Mode, ...] = ("selective", "band", "weighted")
RatioMode = Literal["auto", "selective", "band", "weighted"]
"""How S/I is to be judged. "auto" is selective, and also judges new sound in the band."""
RATIO_MODES: tuple[RatioMode, ...] = ("auto", *MODES)
SoundMode = RatioMode | Literal["continuity"]
"""How sound is to be judged: by S/I with the tone off, or by the continuity of the tone itself."""
SOUND_MODES: tuple[SoundMode, ...] = (*RATIO_MODES, "continuity")

_FILTER_ERROR_DB = 0.002
"""What the filters themselves may be off by on a steady sine."""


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
    """Of the strongest steady tone near the centre frequency."""
    band: Level | None
    """The RMS over 0.5–3 kHz."""
    weighted: Level | None
    """By the weighting and the quasi-peak detector of ITU-R BS.468."""
    tone_hz: float | None
    """The frequency to which the selective reading has locked."""
    quietest_dbfs: float | None
    """The band level of the quietest 0.2 s: the floor of the EUT and the chain together."""
    duration_s: float
    problems: tuple[str, ...] = ()
    """Faults of the measuring chain. With any of these, the readings are not to be trusted."""
    notes: tuple[str, ...] = ()
    """Diagnostics that leave the readings valid, such as a louder tone on another channel."""
    background: Background | None = field(default=None, repr=False)
    """What a judge needs, if these are its baseline. Its contents are not public."""


class PooledAmplitude(NamedTuple):
    """The mean amplitude of several fits, and its standard deviation."""

    amplitude: float
    sigma: float


def reading_for(mode: RatioMode | None) -> Mode:
    """Give the reading that a mode holds to the criterion. An unknown one is an InputError."""
    if mode not in (None, *RATIO_MODES):
        raise InputError.of("sound.unknown-mode", mode=mode, choices=", ".join(SOUND_MODES))
    if mode is None or mode == "auto":
        return "selective"
    return mode


def make_level(
    amplitude: float, uncertainty: float, floor: float, *, is_bound: bool = False
) -> Level:
    """Make a level from three amplitudes. A `floor` of 0 is one that is not known."""
    uncertainty_db = 20 / math.log(10) * uncertainty / amplitude
    return Level(
        dbfs=to_db(amplitude),
        uncertainty_db=math.hypot(uncertainty_db, _FILTER_ERROR_DB),
        floor_dbfs=to_db(floor) if floor > 0 else None,
        is_bound=is_bound,
    )


def pooled(amplitudes: Array, sigmas: Array) -> PooledAmplitude:
    """Give the weighted mean of fits. Its sigma is from their noise, or their scatter if more."""
    weights = sigmas**-2.0
    mean = float(np.average(amplitudes, weights=weights))
    from_noise = float(weights.sum()) ** -0.5
    from_scatter = math.sqrt(np.average((amplitudes - mean) ** 2, weights=weights) / len(weights))
    return PooledAmplitude(mean, max(from_noise, from_scatter))


def level_between(low: float, high: float, floor: float) -> Level:
    """Make a level that spans two amplitudes, or a bound where the low one says too little."""
    if low < high / SELECTIVE.max_range_ratio:
        return make_level(high, 0.0, floor, is_bound=True)
    middle = math.sqrt(low * high)
    return make_level(middle, middle * math.log(high / low) / 2, min(floor, middle))


def highest(level: Level) -> float:
    """Give the amplitude at the top of a level's interval."""
    if level.is_bound:
        return from_db(level.dbfs)
    return from_db(level.dbfs + level.uncertainty_db)


def widened(level: Level, amplitude: float) -> Level:
    """Allow for a further error of up to this amplitude, which no averaging takes out."""
    error_db = to_db(1 + amplitude / from_db(level.dbfs))
    if level.is_bound:
        return replace(level, dbfs=level.dbfs + error_db)
    return replace(level, uncertainty_db=level.uncertainty_db + error_db)
