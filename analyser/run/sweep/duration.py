"""How long a run will take, from the waits that its plan sets. docs/accuracy.md has the error."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from analyser.monitors.base import LONGEST_DELAY_S, Monitor
from analyser.monitors.kinds import rule_for
from analyser.plan.keys import MANUAL
from analyser.plan.programme import Programme
from analyser.run.assessment.exposer import hold_s
from analyser.run.assessment.recovery import CLEAN_FOR_S
from analyser.run.attribution.attribution import APART_S
from analyser.run.attribution.delay import Delay
from analyser.run.sweep.stepping import FIRST_ALONE
from analyser.run.timeline.window import EVIDENCE_S
from analyser.standard.internal import Case

RECHECK_S = 60.0
"""How often the bench is usually checked. A fault then costs at most this much of the sweep."""

# These were timed on the simulated bench.
_OPENING_S = 3.5
"""The program's start, the devices, and the report at the end."""
_COMMANDS_S = 0.01
"""The generator's commands for one exposure."""
_LAST_ITEM_S = 0.07
"""An exposure that ends in RF off waits for its last block or frame."""
_SEARCH_PAIRS = 2
"""A search usually makes so many exposures that pass, and as many that fail."""
_CLIFF_DWELLS = 5
"""A digital EUT's search usually takes so many whole dwells, on the simulated bench."""
_CLIFF_BRIEF_EXPOSURES = 12
"""A digital EUT's search usually takes so many brief exposures too, on the simulated bench."""
_CLIFF_BRIEF_S = 2
"""The usual length of each brief exposure, without the time to lock again."""


def check_interval_s(delays: Iterable[Delay]) -> float:
    """The time between two checks of the bench: `RECHECK_S` for each delay that was measured.

    A check times each such delay again, after a wait of 4 s for each. With two, checks every minute
    would take a sixth of the run. The points in between stay provisional until the check.
    """
    measured = sum(delay.shown_by is not None for delay in delays)
    return RECHECK_S * max(measured, 1)


def may_step(programme: Programme, case: Case) -> bool:
    """Whether a sweep may step to this point with RF on.

    A second carrier and a video signal come from other generators, or from a person.
    """
    signal = case.signal
    is_plain = case.limit is not None and not signal.spread_hz and signal.modulation != "video"
    return is_plain and programme.plan.generator.resource != MANUAL


def overtest_dbm(programme: Programme, case: Case) -> float | None:
    """The setting for a brief exposure over the limit, if that is within the ceiling."""
    if case.limit is None:
        return None
    dbm = programme.to_dbm(case, case.limit) + programme.plan.test.overtest_db
    return dbm if dbm <= programme.ceiling_dbm + 1e-9 else None


def expected_s(
    programme: Programme, monitors: Sequence[Monitor], *, failing: bool = False
) -> float:
    """Estimate a run in which all points pass, or all are `failing`, less the operator's time."""
    estimate = _PointEstimate(programme, monitors, is_failing=failing)
    stated_s = [monitor.input.stated_delay_s for monitor in monitors]
    closing_s = max(LONGEST_DELAY_S if each is None else each for each in stated_s)
    clean_s = CLEAN_FOR_S + _LAST_ITEM_S
    learning_s = sum(monitor.traits.learning_s for monitor in monitors)
    recheck_s = closing_s + clean_s + sum(monitor.traits.rechecking_s for monitor in monitors)
    total_s = _OPENING_S
    for _, cases in groupby(programme.cases, lambda case: case.tuning):
        points_s = sum(estimate.point_s(number, case) for number, case in enumerate(cases))
        total_s += learning_s + clean_s + points_s
        total_s += recheck_s * (1 + points_s // RECHECK_S)
    return total_s


class _PointEstimate:
    """The time for one point."""

    def __init__(
        self, programme: Programme, monitors: Sequence[Monitor], *, is_failing: bool
    ) -> None:
        self._programme = programme
        self._test = programme.plan.test
        self._monitors = monitors
        self._is_failing = is_failing
        self._rule = rule_for(programme, monitors)
        meter = programme.plan.power_meter
        self._setting_s = _COMMANDS_S + (meter.settle_s if meter else 0.0)

    def point_s(self, number: int, case: Case) -> float:
        """Estimate the point that has this place among those of its tuning."""
        only_passes = not self._is_failing and self._test.search != "always"
        if only_passes and number >= FIRST_ALONE and may_step(self._programme, case):
            return self._stepped_s(self._first_dwell_s(case))
        return self._alone_s(case)

    def _first_dwell_s(self, case: Case) -> float:
        rule = self._rule
        if rule and rule.brief_s and overtest_dbm(self._programme, case) is not None:
            return rule.brief_s
        return self._test.dwell_s

    def _stepped_s(self, dwell_s: float) -> float:
        holds_s = []
        for monitor in self._monitors:
            blur_s = (monitor.input.stated_delay_s or 0.0) + monitor.input.early_s
            holds_s.append(hold_s(monitor.traits, self._test.settle_s, dwell_s, blur_s))
        return self._setting_s + max(holds_s)

    def _alone_s(self, case: Case) -> float:
        """A point with RF off after each exposure: its verdict, any repeat, and any search."""
        test = self._test
        first_dwell_s = self._first_dwell_s(case)
        whole_s = self._setting_s + self._exposure_s(self._monitors, test.dwell_s)
        total_s = 0.0
        if case.limit is not None:
            total_s = self._setting_s + self._exposure_s(self._monitors, first_dwell_s)
        if self._is_failing and (not self._rule or first_dwell_s < test.dwell_s):
            total_s += whole_s
        searches = test.search == "always" or (self._is_failing and test.search != "never")
        if case.limit is not None and not searches:
            return total_s
        if self._rule:
            brief_s = _CLIFF_BRIEF_EXPOSURES * (test.relock_s + _CLIFF_BRIEF_S)
            return total_s + (_CLIFF_DWELLS * whole_s + brief_s)
        return total_s + sum(map(self._search_s, self._monitors))

    def _exposure_s(self, monitors: Sequence[Monitor], dwell_s: float) -> float:
        longest_s = max(hold_s(each.traits, self._test.settle_s, dwell_s, 0.0) for each in monitors)
        return longest_s + _response_s(monitors)

    def _search_s(self, monitor: Monitor) -> float:
        """Each failure ends early, and is followed by a wait for the EUT to recover."""
        test = self._test
        pass_s = self._exposure_s([monitor], test.dwell_s)
        failure_s = test.settle_s + monitor.input.delay_s + EVIDENCE_S + _LAST_ITEM_S
        recovery_s = test.settle_s + CLEAN_FOR_S + _response_s([monitor])
        return 2 * _SEARCH_PAIRS * _COMMANDS_S + _SEARCH_PAIRS * (pass_s + failure_s + recovery_s)


def _response_s(monitors: Sequence[Monitor]) -> float:
    """From RF off until the next exposure may begin."""
    return max(monitor.input.delay_s for monitor in monitors) + max(_LAST_ITEM_S, APART_S)
