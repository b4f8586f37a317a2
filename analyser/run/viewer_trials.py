"""Runs the blind series of `calibrate viewer` on the bench."""

import random

from analyser.calibration.viewer_series import BLANKS, TRIALS, Anchored, run_series
from analyser.core.errors import BenchError
from analyser.core.messages import Message, joined
from analyser.plan.programme import Programme
from analyser.run.bench import Bench
from analyser.run.measure_point import Measurer
from analyser.run.measure_tuning import learn_clean_set
from analyser.run.operator_check import toggle
from analyser.run.probe import Prober

_BLANK_DB = 40.0  # a blank still switches the output, so that the relay's click gives nothing away


def anchor_viewer(
    programme: Programme, bench: Bench, heights_away: float, chance: random.Random
) -> Anchored:
    """The bench has one monitor, which stands in for the operator's eye."""
    (monitor,), case, operator = bench.monitors, programme.cases[0], bench.operator
    learn_clean_set(programme, bench, case.tuning)
    prober = Prober(programme, bench)
    measurer = Measurer(programme, prober)
    found = measurer.threshold(monitor, case)
    if (threshold := found.level_db) is None:
        raise BenchError(joined(found.problems) or Message("viewer.never-fails"))
    operator.ask_to(Message("viewer.take-seat", heights_away=heights_away, count=TRIALS + BLANKS))
    lowest, highest = measurer.range_at(case)
    numbers = iter(range(1, TRIALS + BLANKS + 1))

    def show(over_db: float | None) -> float:
        level = min(max(threshold + (-_BLANK_DB if over_db is None else over_db), lowest), highest)
        seen = toggle(prober, monitor, case, level).judgement
        # Under the camera's floor, a beat is taken to follow the level.
        return level - threshold if seen.margin_db is None or seen.is_bound else -seen.margin_db

    return run_series(
        show, lambda: operator.confirm(Message("viewer.trial", number=next(numbers))), chance
    )
