"""Camera-assisted judgement: the camera finds the level, and the operator has the last word."""

import math
from dataclasses import replace
from functools import partial

from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.run.assessment.assessor import Assessor
from analyser.run.attribution.exposure import Setting

_STEP_DB = 3.0
"""Between the levels that the operator is shown. A person cannot tell finer steps reliably."""
_FURTHEST_DB = 15.0
"""How far from the camera's threshold the operator's is looked for."""
_TOGGLES = 2
"""RF goes on and off so many times for each question, since a change is easier to see than a state.
The standard asks for several times where there is doubt."""
_ON_S = 1.0
"""How long RF is on in each toggle. The standard gives no figure."""
_OFF_S = 0.8
"""How long RF is off after each toggle. The standard gives no figure."""


def toggle(assessor: Assessor, monitor: Monitor, setting: Setting) -> Judgement:
    """Switch the disturbance on and off for a person to watch. Returns what the camera saw."""
    log = assessor.log
    for _ in range(_TOGGLES):
        assessor.show(monitor, setting, _ON_S)
        log.reader.read_until(assessor.bench.clock.now_s() + _OFF_S)
    exposure = log.exposures[-1]
    log.await_window(monitor, exposure.off_s + log.delays[monitor].expected_s)
    return log.attribution(monitor).response_to(exposure).worst


def _sees_a_fault(assessor: Assessor, monitor: Monitor, setting: Setting) -> bool:
    """Show the operator this setting, and ask whether the picture was impaired."""
    operator = assessor.bench.operator
    assessor.close_windows([monitor])
    operator.ask_to(Message("operator.watch-screen", mhz=setting.case.frequency_hz / 1e6))
    toggle(assessor, monitor, setting)
    answer = operator.confirm(Message("operator.fault-seen"))
    assessor.close_windows([monitor])
    return answer


def settle(
    assessor: Assessor, monitor: Monitor, setting: Setting, by_camera: Judgement
) -> Judgement:
    """Get the operator's verdict at the limit, where the camera could give none."""
    verdict = Verdict.FAIL if _sees_a_fault(assessor, monitor, setting) else Verdict.PASS
    return Judgement(verdict=verdict, problems=(*by_camera.problems, Message("operator.decided")))


class _Answers:
    """The levels that the operator has been shown at one point, and what they said of each."""

    def __init__(self, assessor: Assessor, monitor: Monitor, setting: Setting) -> None:
        self._sees_a_fault = partial(_sees_a_fault, assessor, monitor)
        self._setting = setting
        self.by_level: dict[float, bool] = {}

    def is_impaired_at(self, level: float) -> bool:
        """Ask about this level, unless that has been done."""
        if level not in self.by_level:
            self.by_level[level] = self._sees_a_fault(replace(self._setting, level=level))
        return self.by_level[level]

    def step_until_it_changes(self, level: float, lowest: float, highest: float) -> None:
        """Go down from a level that is impaired, or up from one that is not."""
        at_first = self.is_impaired_at(level)
        end = lowest if at_first else highest
        step_db = -_STEP_DB if at_first else _STEP_DB
        while level != end and self.is_impaired_at(level) == at_first:
            level = min(max(level + step_db, lowest), highest)
            self.is_impaired_at(level)

    @property
    def highest_clean(self) -> float:
        """The highest level at which the operator saw no fault, or −∞ if there is none."""
        return max((each for each in self.by_level if not self.by_level[each]), default=-math.inf)

    @property
    def lowest_impaired(self) -> float:
        """The lowest level at which the operator saw a fault, or ∞ if there is none."""
        return min((each for each in self.by_level if self.by_level[each]), default=math.inf)

    @property
    def threshold(self) -> float | None:
        """The level midway between the highest clean one and the lowest impaired one.

        It is the lowest level tried if even that was impaired, and None if no level was.
        """
        if self.lowest_impaired == math.inf:
            return None
        if self.highest_clean == -math.inf:
            return self.lowest_impaired
        return (self.highest_clean + self.lowest_impaired) / 2


def ask_operator(
    assessor: Assessor,
    monitor: Monitor,
    setting: Setting,
    finding: Finding,
    reach: tuple[float, float],
) -> Finding:
    """Have the operator confirm the camera's threshold, or else find their own, which decides.

    They agree by seeing the fault just over the camera's level, and not just under it.
    """
    assert finding.threshold is not None
    lowest = max(reach[0], finding.threshold - _FURTHEST_DB)
    highest = min(reach[1], finding.threshold + _FURTHEST_DB)
    just_over = min(finding.threshold + _STEP_DB / 2, highest)
    answers = _Answers(assessor, monitor, setting)
    answers.step_until_it_changes(just_over, lowest, highest)
    agrees = list(answers.by_level.values()) == [True, False]
    limit = setting.case.limit
    if agrees or limit is None:
        return replace(finding, operator_agrees=agrees, operator_threshold=answers.threshold)
    if answers.highest_clean < limit < answers.lowest_impaired:
        answers.is_impaired_at(limit)
    verdict = Verdict.FAIL if answers.lowest_impaired <= limit else Verdict.PASS
    return replace(
        finding, verdict=verdict, operator_agrees=False, operator_threshold=answers.threshold
    )
