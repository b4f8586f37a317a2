"""Runs the blind series of `calibrate viewer` on the bench."""

import random

from analyser.calibration.viewer_series import BLANKS, TRIALS, Anchored, run_series
from analyser.core.errors import BenchError
from analyser.procedure.bench import Bench
from analyser.procedure.confirming import toggle
from analyser.procedure.measuring import Measurer
from analyser.procedure.prober import Prober
from analyser.procedure.programme import Programme
from analyser.procedure.viewing import watch_picture
from analyser.procedure.wanted import WantedSignal

_BLANK_DB = 40.0  # a blank still switches the output, so that the relay's click gives nothing away


def anchor_viewer(programme: Programme, bench: Bench, chance: random.Random) -> Anchored:
    settings, case, operator = programme.plan.picture, programme.cases[0], bench.operator
    assert settings
    bench.generator.rf_off()
    WantedSignal(programme.plan.wanted, bench, case.tuning).tune(wait=False)
    watch = watch_picture(settings, bench)
    prober = Prober(programme, bench)
    measurer = Measurer(programme, bench, prober, [watch])
    found = measurer.threshold(watch, case)
    if (threshold := found.level_db) is None:
        raise BenchError(
            " ".join(found.problems)
            or "The picture does not fail at this frequency under the ceiling. Choose another."
        )
    operator.ask_to(
        f"Sit {settings.heights_away:g} picture heights away, where you cannot see the "
        f"generator's display. In each of {TRIALS + BLANKS} trials, a pattern may come and go."
    )
    lowest, highest = measurer.range_at(case)
    numbers = iter(range(1, TRIALS + BLANKS + 1))

    def show(over_db: float | None) -> float:
        level = min(max(threshold + (-_BLANK_DB if over_db is None else over_db), lowest), highest)
        seen = toggle(prober, bench, watch, case, level).judgement
        # Under the camera's floor, a beat is taken to follow the level.
        return level - threshold if seen.margin_db is None or seen.is_bound else -seen.margin_db

    return run_series(
        show, lambda: operator.confirm(f"Trial {next(numbers)}: did you see it?"), chance
    )
