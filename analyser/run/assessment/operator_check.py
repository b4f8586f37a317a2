"""Camera-assisted judgement: the camera finds the level, and the operator has the last word."""

import math
from dataclasses import replace

from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.run.assessment.assessor import Assessor
from analyser.run.attribution.exposure import Setting

_STEP_DB = 3.0
_FURTHEST_DB = 15.0
_TOGGLES = 2
_ON_S, _OFF_S = 1.0, 0.8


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
    operator = assessor.bench.operator
    assessor.close_windows([monitor])
    operator.ask_to(Message("operator.watch-screen", mhz=setting.case.frequency_hz / 1e6))
    toggle(assessor, monitor, setting)
    is_seen = operator.confirm(Message("operator.fault-seen"))
    assessor.close_windows([monitor])
    return is_seen


def settle(assessor: Assessor, monitor: Monitor, setting: Setting, seen: Judgement) -> Judgement:
    """The operator's verdict at the limit, where the camera could give none."""
    verdict = Verdict.FAIL if _sees_a_fault(assessor, monitor, setting) else Verdict.PASS
    return Judgement(verdict=verdict, problems=(*seen.problems, Message("operator.decided")))


def ask_operator(
    assessor: Assessor,
    monitor: Monitor,
    setting: Setting,
    finding: Finding,
    reach: tuple[float, float],
) -> Finding:
    """The operator agrees by seeing the fault just over the camera's level, and not just under."""
    camera = finding.threshold
    assert camera is not None
    lowest, highest = max(reach[0], camera - _FURTHEST_DB), min(reach[1], camera + _FURTHEST_DB)
    answers: dict[float, bool] = {}

    def ask(level: float) -> bool:
        if level not in answers:
            answers[level] = _sees_a_fault(assessor, monitor, replace(setting, level=level))
        return answers[level]

    level = min(camera + _STEP_DB / 2, highest)
    first = ask(level)
    while lowest < level if first else level < highest:
        level = max(level - _STEP_DB, lowest) if first else min(level + _STEP_DB, highest)
        if ask(level) != first:
            break
    agrees = first and len(answers) == 2 and not all(answers.values())

    def bracket() -> tuple[float | None, float | None]:
        seen = min((level for level, yes in answers.items() if yes), default=None)
        return max((level for level, yes in answers.items() if not yes), default=None), seen

    unseen, seen = bracket()
    limit = setting.case.limit
    if not agrees and limit is not None and (unseen or -math.inf) < limit < (seen or math.inf):
        ask(limit)
        unseen, seen = bracket()
    own = (unseen + seen) / 2 if unseen is not None and seen is not None else seen
    finding = replace(finding, operator_agrees=agrees, operator_threshold=own)
    if agrees:
        return finding
    if limit is not None and seen is not None and seen <= limit:
        return replace(finding, verdict=Verdict.FAIL)
    if limit is not None and unseen is not None and unseen >= limit:
        return replace(finding, verdict=Verdict.PASS)
    return finding
