"""Finds out how late each monitor's input is, unless the plan or a calibration says.

A late input shows a failure during a later probe, or with RF off. The first failure on each is
therefore traced to its cause with long probes, and until then every check of the bench starts with
a long look with RF off. If no failure ever shows, no delay can have hidden one. A delay can grow,
so each later check of the bench times that first failure again.
"""

from collections.abc import Mapping, Sequence

from analyser.core.errors import AnalyserError
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.observe import Sighting, observe
from analyser.run.probe import Prober
from analyser.standard.internal import Case

LONGEST_S = 4.0
_SLACK_S, _ALIKE_S = 0.05, 0.2
Suspects = list[tuple[Case, float]]


class LateInput(AnalyserError):
    """An input is later than was allowed for, so its earlier readings mean nothing."""


def is_timed(prober: Prober, monitor: Monitor) -> bool:
    return monitor.delay_known or monitor in prober.traced


def _latest(prober: Prober) -> Suspects:
    since_s = prober.recent[-1][0] - LONGEST_S if prober.recent else 0.0
    return [(case, level) for end_s, case, level in prober.recent if end_s > since_s]


def trace_failure(
    prober: Prober, monitor: Monitor, among: Suspects | None = None, *, failed: bool = False
) -> None:
    """Raises LateInput, having corrected the monitor's delay.

    If it has `failed` and not been seen to recover, what it shows must not be learnt as clean.
    """
    now_s, suspects = prober.bench.clock.now_s(), list(among or _latest(prober))
    if monitor in prober.traced:
        suspects.append(prober.traced[monitor])
    allowed_s, monitor.delay_s = monitor.delay_s, 0.0
    try:
        _drain(prober, monitor, now_s, failed=failed)
        for case, level in dict.fromkeys(reversed(suspects)):
            if (delay_s := _time_failure(prober, monitor, case, level)) is None:
                continue
            late_s = allowed_s + prober.settle_s + _SLACK_S
            if prober.rule and delay_s > late_s:  # a rare error may be late by chance
                again_s = _time_failure(prober, monitor, case, level)
                if again_s is None or (again_s > late_s and abs(again_s - delay_s) > _ALIKE_S):
                    continue
                delay_s = min(delay_s, again_s)
            prober.traced[monitor] = (case, level)
            if delay_s > late_s:
                allowed_s = delay_s + 3 * _SLACK_S
                raise LateInput.of("run.input-late", monitor=monitor.noun, delay_s=delay_s)
            return
    finally:
        monitor.delay_s = allowed_s


def _time_failure(prober: Prober, monitor: Monitor, case: Case, level: float) -> float | None:
    sighting = prober.expose([monitor], case, level, dwell_s=LONGEST_S)[monitor]
    if sighting.judgement.verdict is not Verdict.FAIL and not sighting.judgement.suspect:
        return None
    delay_s = onset_s(sighting) - prober.on_s
    prober.bench.clock.sleep(delay_s)
    prober.await_clean([monitor], failed=[monitor])
    return delay_s


def onset_s(sighting: Sighting) -> float:
    seen, first_s = sighting.judgement, sighting.first_s or 0.0
    if seen.events:
        return first_s + seen.events[0].start_s
    known_s = seen.known_s or sighting.items[-1].time_s - first_s
    # What shows only when the whole look is summed up, such as a lower floor, was there throughout.
    return first_s + (known_s if known_s < LONGEST_S - _SLACK_S else 0.0)


def look_for_stragglers(prober: Prober, monitors: Sequence[Monitor]) -> None:
    await_late_failures(prober, monitors)
    for monitor, (case, _) in list(prober.traced.items()):
        if any(other != case for _, other, _ in prober.recent):
            trace_failure(prober, monitor)


def await_late_failures(
    prober: Prober, monitors: Sequence[Monitor], amiss: Mapping[Monitor, Judgement] | None = None
) -> None:
    """Straight after the last probe. Those that are `amiss` have shown something already."""
    unknown = [monitor for monitor in monitors if not is_timed(prober, monitor)]
    if not unknown or not prober.recent or prober.recent[-1][0] <= prober.cleared_s:
        return
    suspects, shown = _latest(prober), dict(amiss or {})
    since_s = prober.recent[-1][0] - max(monitor.delay_s for monitor in unknown)
    quiet = observe([m for m in unknown if m not in shown], since_s, LONGEST_S, rf_on=False)
    shown |= {m: each.judgement for m, each in quiet.items() if not each.judgement.too_close}
    for monitor in unknown:
        if monitor in shown and shown[monitor].verdict is not Verdict.PASS:
            trace_failure(prober, monitor, suspects, failed=shown[monitor].verdict is Verdict.FAIL)
    prober.cleared_s = prober.bench.clock.now_s()


def _drain(prober: Prober, monitor: Monitor, since_s: float, *, failed: bool) -> None:
    """Let every frame and sample from before now go by."""
    while prober.bench.clock.now_s() < since_s + LONGEST_S:
        prober.bench.operator.between_probes()
        prober.bench.clock.sleep(0.2)
    prober.await_clean([monitor], failed=[monitor] * failed)
