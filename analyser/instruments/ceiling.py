"""The last guard before the output, shared by every kind of generator."""

import math

from analyser.core.errors import InputError
from analyser.core.messages import Message


def settable_dbm(level_dbm: float, ceiling_dbm: float) -> float:
    """The level in steps of 0.01 dB. One over the ceiling is refused, not clipped."""
    if not level_dbm <= ceiling_dbm + 1e-6:
        raise InputError.of("generator.over-ceiling", level_dbm=level_dbm, ceiling_dbm=ceiling_dbm)
    return min(round(level_dbm, 2), math.floor(ceiling_dbm * 100 + 1e-6) / 100)


def level_limited(limit_dbm: float, needed_dbm: float) -> str:
    return Message("generator.level-limited", limit_dbm=limit_dbm, needed_dbm=needed_dbm)
