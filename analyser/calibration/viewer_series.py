"""A short blind series that finds where an operator just sees a pattern, on the camera's scale.

Its numbers were set by trial on simulated operators.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from analyser.core.errors import BenchError

TRIALS = 20
"""The series has so many trials with a pattern."""
BLANKS = 6
"""The series also has so many trials without a pattern."""
_MAX_FALSE_ALARMS = 1
"""An operator who sees a pattern in more blanks than this is guessing."""

# The staircase. Levels are in dB over the camera's threshold.
_START_DB = 8.0
"""The level of the first trial."""
_LOWEST_DB = -20.0
"""The lowest level that is shown, and the lowest offset that the fit weighs."""
_HIGHEST_DB = 20.0
"""The highest level that is shown, and the highest offset that the fit weighs."""
_COARSE_STEP_DB = 4.0
"""The step until the answer first changes."""
_FINE_STEP_RANGE_DB = (1, 3)
"""After that, each step is drawn from this range."""

# The fit
_OFFSET_CANDIDATES = 401
"""So many offsets are weighed, which is one in each 0.1 dB."""
_CURVE_SCALE_DB = 1.5
"""The scale of the logistic curve from never seen to always seen."""
_SLIP_CHANCE = 0.03
"""Of a wrong key, or a guess."""
_MIN_RARER_ANSWERS = 3
"""With fewer of either answer, the series has not settled: `viewer.unsettled`."""
_MAX_DEVIATION_DB = 2
"""If the offset has a greater standard deviation, the series has not settled either."""


@dataclass(frozen=True, slots=True)
class ViewerOffset:
    """Where an operator just sees a pattern."""

    offset_db: float
    """Over the model's 1 JND."""
    uncertainty_db: float
    """Two standard deviations."""
    false_alarms: int
    """In how many blanks they saw a pattern."""


class _Answer(NamedTuple):
    """One trial: what the camera read, in dB over 1 JND, and what the operator said."""

    read_db: float
    is_visible: bool


def run_series(
    show: Callable[[float | None], float], ask_if_visible: Callable[[], bool], chance: random.Random
) -> ViewerOffset:
    """Run an up-and-down staircase with blanks among its trials, and fit the operator's threshold.

    Args:
        show: Presents a level in dB over the camera's threshold, or a blank for None. It returns
            what the camera then read, in dB over 1 JND.
        ask_if_visible: Asks the operator whether they saw a pattern.
        chance: Places the blanks, and draws the steps.

    Raises:
        BenchError: The operator saw patterns in the blanks, or the answers did not settle.
    """
    blanks = set(chance.sample(range(1, TRIALS + BLANKS), BLANKS))
    level_db = _START_DB
    false_alarms = 0
    answers: list[_Answer] = []
    for number in range(TRIALS + BLANKS):
        if number in blanks:
            show(None)
            if ask_if_visible():
                false_alarms += 1
        else:
            read_db = show(level_db)
            answers.append(_Answer(read_db, ask_if_visible()))
            level_db = _next_level_db(level_db, answers, chance)
    if false_alarms > _MAX_FALSE_ALARMS:
        raise BenchError.of("viewer.false-alarms", false_alarms=false_alarms, blanks=BLANKS)
    return _fit_offset(answers, false_alarms)


def _next_level_db(level_db: float, answers: list[_Answer], chance: random.Random) -> float:
    """Step down after a pattern that was visible, and up after one that was not."""
    has_reversed = len({answer.is_visible for answer in answers}) > 1
    step_db = chance.uniform(*_FINE_STEP_RANGE_DB) if has_reversed else _COARSE_STEP_DB
    if answers[-1].is_visible:
        return max(level_db - step_db, _LOWEST_DB)
    return min(level_db + step_db, _HIGHEST_DB)


def _fit_offset(answers: list[_Answer], false_alarms: int) -> ViewerOffset:
    """Average the possible offsets by their likelihood. Raises BenchError if that is too vague."""
    read_db = np.array([answer.read_db for answer in answers])
    is_visible = np.array([answer.is_visible for answer in answers])
    offsets_db = np.linspace(_LOWEST_DB, _HIGHEST_DB, _OFFSET_CANDIDATES)
    seeing_chances = special.expit((read_db - offsets_db[:, None]) / _CURVE_SCALE_DB)
    yes_chances = _SLIP_CHANCE + (1 - 2 * _SLIP_CHANCE) * seeing_chances
    likelihoods = np.where(is_visible, yes_chances, 1 - yes_chances).prod(axis=1)
    offset_db = float(np.average(offsets_db, weights=likelihoods))
    deviation_db = float(np.sqrt(np.average((offsets_db - offset_db) ** 2, weights=likelihoods)))
    rarer_answers = min(is_visible.sum(), (~is_visible).sum())
    if rarer_answers < _MIN_RARER_ANSWERS or deviation_db > _MAX_DEVIATION_DB:
        raise BenchError.of("viewer.unsettled")
    return ViewerOffset(round(offset_db, 1), round(2 * deviation_db, 1), false_alarms)
