"""How long a run will take, from the waits that its plan sets. docs/accuracy.md has the error."""

from collections.abc import Sequence
from itertools import groupby

from analyser.monitors.base import LONGEST_DELAY_S, Monitor
from analyser.monitors.kinds import rule_for
from analyser.plan.keys import MANUAL
from analyser.plan.programme import Programme
from analyser.run.assessment.exposer import hold_s
from analyser.run.assessment.recovery import CLEAN_FOR_S
from analyser.run.attribution.attribution import APART_S
from analyser.run.sweep.stepping import FIRST_ALONE
from analyser.run.timeline.window import EVIDENCE_S
from analyser.standard.internal import Case

RECHECK_S = 60.0
"""How often the bench is checked. A fault then costs at most this much of the sweep."""
_OPENING_S = 3.5
"""The program's start, the devices, and the report at the end."""
_COMMANDS_S = 0.01
_LAST_ITEM_S = 0.07
"""An exposure that ends in RF off waits for its last block or frame."""


def may_step(programme: Programme, case: Case) -> bool:
    """A second carrier and a video signal come from other generators, or from a person."""
    signal = case.signal
    is_plain = case.limit is not None and not signal.spread_hz and signal.modulation != "video"
    return is_plain and programme.plan.generator.resource != MANUAL


def expected_s(
    programme: Programme, monitors: Sequence[Monitor], *, failing: bool = False
) -> float:
    """If every point passes, or if every one is `failing`. The operator's time is left out."""
    plan = programme.plan
    test = plan.test
    rule = rule_for(programme, monitors)
    setting_s = _COMMANDS_S + (plan.power_meter.settle_s if plan.power_meter else 0.0)

    def response_s(among: Sequence[Monitor]) -> float:
        """From RF off until the next exposure may begin."""
        return max(each.input.delay_s for each in among) + max(_LAST_ITEM_S, APART_S)

    def exposure_s(among: Sequence[Monitor], dwell_s: float) -> float:
        longest_s = max(hold_s(each.traits, test.settle_s, dwell_s, 0.0) for each in among)
        return longest_s + response_s(among)

    def step_s(dwell_s: float) -> float:
        blurs_s = {m: (m.input.stated_delay_s or 0.0) + m.input.early_s for m in monitors}
        return setting_s + max(
            hold_s(m.traits, test.settle_s, dwell_s, blurs_s[m]) for m in monitors
        )

    def search_s(monitor: Monitor) -> float:
        """Two levels pass, and one fails twice, each time with a wait for the EUT to recover."""
        failure_s = test.settle_s + monitor.input.delay_s + EVIDENCE_S + _LAST_ITEM_S
        recovery_s = test.settle_s + CLEAN_FOR_S + response_s([monitor])
        return 4 * _COMMANDS_S + 2 * (exposure_s([monitor], test.dwell_s) + failure_s + recovery_s)

    def first_dwell_s(case: Case) -> float:
        if rule and rule.brief_s and overtest_dbm(programme, case) is not None:
            return rule.brief_s
        return test.dwell_s

    def alone_s(case: Case) -> float:
        whole_s = setting_s + exposure_s(monitors, test.dwell_s)
        total_s = 0.0
        if case.limit is not None:
            total_s = setting_s + exposure_s(monitors, first_dwell_s(case))
        if failing and (not rule or first_dwell_s(case) < test.dwell_s):
            total_s += whole_s
        if case.limit is None or test.search == "always" or (failing and test.search != "never"):
            cliff_s = 5 * whole_s + 12 * (test.relock_s + 2)
            total_s += cliff_s if rule else sum(map(search_s, monitors))
        return total_s

    def point_s(number: int, case: Case) -> float:
        passes = not failing and test.search != "always"
        if passes and number >= FIRST_ALONE and may_step(programme, case):
            return step_s(first_dwell_s(case))
        return alone_s(case)

    stated_s = [each.input.stated_delay_s for each in monitors]
    closing_s = max(LONGEST_DELAY_S if each is None else each for each in stated_s)
    clean_s = CLEAN_FOR_S + _LAST_ITEM_S
    recheck_s = closing_s + clean_s + sum(each.traits.rechecking_s for each in monitors)
    total_s = _OPENING_S
    for _, cases in groupby(programme.cases, lambda case: case.tuning):
        points_s = sum(point_s(number, case) for number, case in enumerate(cases))
        total_s += sum(each.traits.learning_s for each in monitors) + clean_s + points_s
        total_s += recheck_s * (1 + points_s // RECHECK_S)
    return total_s


def overtest_dbm(programme: Programme, case: Case) -> float | None:
    """The setting for a brief look over the limit, if the ceiling leaves room for it."""
    if case.limit is None:
        return None
    dbm = programme.to_dbm(case, case.limit) + programme.plan.test.overtest_db
    return dbm if dbm <= programme.ceiling_dbm + 1e-9 else None
