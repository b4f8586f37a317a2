"""Camera-assisted judgement: the camera finds the level, and the operator has the last word."""

import math
from dataclasses import replace

from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.observe import Sighting
from analyser.run.probe import Prober
from analyser.standard.internal import Case

_STEP_DB = 3.0
_FURTHEST_DB = 15.0
_TOGGLES = 2
_ON_S, _OFF_S = 1.0, 0.8


def toggle(prober: Prober, monitor: Monitor, case: Case, level: float) -> Sighting:
    """Clause 5.1.2: the disturbance goes on and off, for a person to watch."""
    for _ in range(_TOGGLES):
        sighting = prober.expose([monitor], case, level, at_least_s=_ON_S)[monitor]
        prober.bench.clock.sleep(_OFF_S)
    return sighting


def _sees_a_fault(prober: Prober, monitor: Monitor, case: Case, level: float) -> bool:
    operator = prober.bench.operator
    operator.ask_to(Message("operator.watch-screen", mhz=case.frequency_hz / 1e6))
    toggle(prober, monitor, case, level)
    return operator.confirm(Message("operator.fault-seen"))


def settle(
    prober: Prober, monitor: Monitor, case: Case, limit: float, seen: Judgement
) -> Judgement:
    """The operator's verdict at the limit, where the camera could give none."""
    verdict = Verdict.FAIL if _sees_a_fault(prober, monitor, case, limit) else Verdict.PASS
    prober.await_clean([monitor])
    return Judgement(verdict=verdict, problems=(*seen.problems, Message("operator.decided")))


def ask_operator(
    prober: Prober, monitor: Monitor, case: Case, finding: Finding, reach: tuple[float, float]
) -> Finding:
    """The operator agrees by seeing the fault just over the camera's level, and not just under."""
    camera = finding.threshold
    assert camera is not None
    lowest, highest = max(reach[0], camera - _FURTHEST_DB), min(reach[1], camera + _FURTHEST_DB)
    answers: dict[float, bool] = {}

    def ask(level: float) -> bool:
        if level not in answers:
            answers[level] = _sees_a_fault(prober, monitor, case, level)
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
    limit = case.limit
    if not agrees and limit is not None and (unseen or -math.inf) < limit < (seen or math.inf):
        ask(limit)
        unseen, seen = bracket()
    prober.await_clean([monitor])
    own = (unseen + seen) / 2 if unseen is not None and seen is not None else seen
    finding = replace(finding, operator_agrees=agrees, operator_threshold=own)
    if agrees:
        return finding
    prober.remarks.append(Message("operator.overruled"))
    if limit is not None and seen is not None and seen <= limit:
        return replace(finding, verdict=Verdict.FAIL)
    if limit is not None and unseen is not None and unseen >= limit:
        return replace(finding, verdict=Verdict.PASS)
    return finding
