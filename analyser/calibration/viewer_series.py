"""A short blind series that finds where an operator just sees a pattern, on the camera's scale."""

import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from analyser.core.errors import BenchError

TRIALS, BLANKS = 20, 6
_START_DB, _HIGHEST_DB, _LOWEST_DB = 8.0, 20.0, -20.0
_SPREAD_DB = 1.5  # of the logistic curve from never seen to always seen
_SLIPS = 0.03  # wrong keys, and guesses


@dataclass(frozen=True, slots=True)
class Anchored:
    offset_db: float
    uncertainty_db: float
    false_alarms: int


def run_series(
    show: Callable[[float | None], float], seen: Callable[[], bool], chance: random.Random
) -> Anchored:
    """`show` presents a level in dB over the camera's threshold, or a blank for None.

    It returns what the camera then read, in dB over 1 JND. `seen` asks the operator.
    """
    blanks = set(chance.sample(range(1, TRIALS + BLANKS), BLANKS))
    level_db, false_alarms = _START_DB, 0
    answers: list[tuple[float, bool]] = []
    for number in range(TRIALS + BLANKS):
        if number in blanks:
            show(None)
            false_alarms += seen()
            continue
        answers.append((show(level_db), seen()))
        step_db = 4.0 if len({yes for _, yes in answers}) == 1 else chance.uniform(1, 3)
        level_db += -step_db if answers[-1][1] else step_db
        level_db = min(max(level_db, _LOWEST_DB), _HIGHEST_DB)
    if false_alarms > 1:
        raise BenchError.of("viewer.false-alarms", false_alarms=false_alarms, blanks=BLANKS)
    read_db, yes = (np.array(column) for column in zip(*answers, strict=True))
    offsets_db = np.linspace(_LOWEST_DB, _HIGHEST_DB, 401)
    likely = _SLIPS + (1 - 2 * _SLIPS) * special.expit((read_db - offsets_db[:, None]) / _SPREAD_DB)
    weights = np.where(yes, likely, 1 - likely).prod(axis=1)
    offset_db = float(np.average(offsets_db, weights=weights))
    spread_db = float(np.sqrt(np.average((offsets_db - offset_db) ** 2, weights=weights)))
    if min(yes.sum(), (~yes).sum()) < 3 or spread_db > 2:
        raise BenchError.of("viewer.unsettled")
    return Anchored(round(offset_db, 1), round(2 * spread_db, 1), false_alarms)
