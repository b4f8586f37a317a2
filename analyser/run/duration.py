"""How long a run will take, from the waits that its plan sets. docs/accuracy.md has the error."""

from collections.abc import Sequence
from itertools import groupby

from analyser.monitors.base import Monitor
from analyser.monitors.follow import hold_s
from analyser.monitors.kinds import rule_for
from analyser.plan.programme import Programme
from analyser.run.late_inputs import LONGEST_S
from analyser.run.measure_tuning import _RECHECK_S
from analyser.run.probe import RECOVERY_DWELL_S
from analyser.run.stepping import FIRST_ALONE, may_step
from analyser.standard.internal import Case

_OPENING_S = 3.5  # the program's start, the devices, and the report at the end
_COMMANDS_S = 0.01
_LAST_ITEM_S = 0.07  # a look that ends in RF off waits for its last block or frame


def expected_s(
    programme: Programme, monitors: Sequence[Monitor], *, failing: bool = False
) -> float:
    """If every point passes, or if every one is `failing`. The operator's time is left out."""
    plan, test, rule = programme.plan, programme.plan.test, rule_for(programme, monitors)
    setting_s = _COMMANDS_S + (plan.power_meter.settle_s if plan.power_meter else 0.0)

    def look_s(among: Sequence[Monitor], dwell_s: float) -> float:
        longest_s = max(each.delay_s + each.reading_s(dwell_s) for each in among)
        return test.settle_s + longest_s + _LAST_ITEM_S

    def search_s(monitor: Monitor) -> float:
        """Two levels pass, and one fails twice, each time with a wait for the set to recover."""
        failure_s = test.settle_s + monitor.delay_s + max(monitor.shortest_failure_s, 0.25)
        failure_s += _LAST_ITEM_S + look_s([monitor], RECOVERY_DWELL_S)
        return 4 * _COMMANDS_S + 2 * (look_s([monitor], test.dwell_s) + failure_s)

    def alone_s(case: Case) -> float:
        whole_s = total_s = setting_s + look_s(monitors, test.dwell_s)
        if case.limit is None:
            total_s = 0.0
        elif rule and rule.brief_s and overtest_dbm(programme, case) is not None:
            total_s = setting_s + look_s(monitors, rule.brief_s) + whole_s * failing
        if case.limit is None or test.search == "always" or (failing and test.search != "never"):
            cliff_s = 5 * whole_s + 12 * (test.relock_s + 2)
            total_s += cliff_s if rule else sum(map(search_s, monitors))
        return total_s + whole_s * (failing and not rule)

    def steps(case: Case) -> bool:
        passing = not (rule or failing or test.search == "always")
        return passing and may_step(programme, monitors, case)

    step_s = setting_s + max(hold_s(each, test.settle_s, test.dwell_s) for each in monitors)
    clean_s = look_s(monitors, RECOVERY_DWELL_S)
    untimed_s = 0.0 if all(each.delay_known for each in monitors) else LONGEST_S
    recheck_s = untimed_s + clean_s + sum(each.rechecking_s for each in monitors)
    total_s = _OPENING_S
    for _, cases in groupby(programme.cases, lambda case: case.tuning):
        points_s = sum(
            step_s if number >= FIRST_ALONE and steps(case) else alone_s(case)
            for number, case in enumerate(cases)
        )
        total_s += sum(each.learning_s for each in monitors) + clean_s + points_s
        total_s += recheck_s * (1 + points_s // _RECHECK_S)
    return total_s


def overtest_dbm(programme: Programme, case: Case) -> float | None:
    """The setting for a brief look over the limit, if the ceiling leaves room for it."""
    if case.limit is None:
        return None
    dbm = programme.to_dbm(case, case.limit) + programme.plan.test.overtest_db
    return dbm if dbm <= programme.ceiling_dbm + 1e-9 else None
