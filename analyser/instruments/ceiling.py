"""Checks a level against the plan's ceiling. Every kind of generator does this before RF on."""

import math

from analyser.core.errors import InputError
from analyser.core.messages import Message

_ROUNDING_ERROR = 1e-6
"""Allows for floating-point error, so that a level exactly on the ceiling is accepted."""


def settable_dbm(level_dbm: float, ceiling_dbm: float) -> float:
    """Round a level to 0.01 dB, never past the ceiling. One over it is refused, not clipped."""
    if not level_dbm <= ceiling_dbm + _ROUNDING_ERROR:  # written so that NaN is refused too
        raise InputError.of("generator.over-ceiling", level_dbm=level_dbm, ceiling_dbm=ceiling_dbm)
    max_settable_dbm = math.floor(ceiling_dbm * 100 + _ROUNDING_ERROR) / 100
    return min(round(level_dbm, 2), max_settable_dbm)


def level_limited(limit_dbm: float, needed_dbm: float) -> str:
    """The message for a generator whose own level limit is under the level that is needed."""
    return Message("generator.level-limited", limit_dbm=limit_dbm, needed_dbm=needed_dbm)
