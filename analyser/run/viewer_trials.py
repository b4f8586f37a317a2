"""Runs the blind series of `calibrate viewer` on the bench."""

import random

from analyser.calibration.viewer_series import BLANKS, TRIALS, ViewerOffset, run_series
from analyser.core.errors import BenchError
from analyser.core.messages import Message, joined
from analyser.plan.programme import Programme
from analyser.run.assessment.assessor import Assessor
from analyser.run.assessment.operator_check import toggle
from analyser.run.attribution.exposure import Setting
from analyser.run.bench.bench import Bench
from analyser.run.sweep.measure_point import Measurer
from analyser.run.sweep.tuning_session import learn_baseline

_BLANK_DB = 40.0
"""A blank is this far under the threshold. RF still goes on, so its relay gives nothing away."""


def anchor_viewer(
    programme: Programme, bench: Bench, heights_away: float, chance: random.Random
) -> ViewerOffset:
    """Find the operator's own threshold, on the scale of the bench's one monitor."""
    learn_baseline(programme, bench, programme.cases[0].tuning)
    assessor = Assessor(programme, bench)
    with assessor.judging():
        return _run_trials(programme, assessor, heights_away, chance)


def _run_trials(
    programme: Programme, assessor: Assessor, heights_away: float, chance: random.Random
) -> ViewerOffset:
    """Find the camera's threshold, and show the operator levels around it, and blanks.

    Raises BenchError if the camera finds no threshold.
    """
    (monitor,) = assessor.bench.monitors
    case = programme.cases[0]
    operator = assessor.bench.operator
    measurer = Measurer(programme, assessor)
    found = measurer.threshold(monitor, case)
    if (threshold := found.level_db) is None:
        raise BenchError(joined(found.problems) or Message("viewer.never-fails"))
    operator.ask_to(Message("viewer.take-seat", heights_away=heights_away, count=TRIALS + BLANKS))
    lowest, highest = measurer.range_at(case)
    numbers = iter(range(1, TRIALS + BLANKS + 1))

    def show(over_db: float | None) -> float:
        """Show a level, or a blank for None. Returns how far over 1 JND the camera read it."""
        wanted = threshold - _BLANK_DB if over_db is None else threshold + over_db
        level = min(max(wanted, lowest), highest)
        assessor.close_windows([monitor])
        assessor.clear()
        judgement = toggle(assessor, monitor, Setting(case, level, programme.plan.test.dwell_s))
        # Under the camera's floor, a beat is taken to follow the level.
        if judgement.margin_db is None or judgement.is_bound:
            return level - threshold
        return -judgement.margin_db

    return run_series(
        show, lambda: operator.confirm(Message("viewer.trial", number=next(numbers))), chance
    )
