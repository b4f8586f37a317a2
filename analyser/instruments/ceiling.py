"""Checks a level against the plan's ceiling. Every kind of generator does this before RF on."""

import math

from analyser.core.errors import InputError
from analyser.core.messages import Message

_ROUNDING_ERROR = 1e-6
"""Allows for floating-point error, so that a level exactly on the ceiling is accepted."""
_FINEST_STEP_DB = 0.01
"""No level is set more finely."""


def settable_dbm(level_dbm: float, ceiling_dbm: float, step_db: float | None = None) -> float:
    """Round a level to the generator's step, never past the ceiling.

    A level over the ceiling is refused, and not clipped.
    """
    if not level_dbm <= ceiling_dbm + _ROUNDING_ERROR:  # written so that NaN is refused too
        raise InputError.of("generator.over-ceiling", level_dbm=level_dbm, ceiling_dbm=ceiling_dbm)
    step_db = max(step_db or 0.0, _FINEST_STEP_DB)
    max_steps = math.floor(ceiling_dbm / step_db + _ROUNDING_ERROR)
    return round(min(round(level_dbm / step_db), max_steps) * step_db, 2)


def level_limited(limit_dbm: float, needed_dbm: float) -> str:
    """The message for a generator whose own level limit is under the level that is needed."""
    return Message("generator.level-limited", limit_dbm=limit_dbm, needed_dbm=needed_dbm)
