"""Checks, with RF off, that a monitor's measuring chain is still as it was learnt."""

from analyser.core.verdict import Judgement
from analyser.monitors.abilities import ChecksAlive
from analyser.monitors.base import Monitor
from analyser.run.assessment.assessor import Assessor
from analyser.run.assessment.recovery import NotClean
from analyser.run.attribution.outcome import Outcome


def recheck(assessor: Assessor, monitor: Monitor) -> str | None:
    """Say what has changed in this monitor's chain, if anything. Its timeline rests meanwhile."""
    if not isinstance(monitor, ChecksAlive):
        return None
    assessor.close_windows([monitor])
    timeline = assessor.log.timelines[monitor]
    timeline.rest()
    try:
        return monitor.recheck()
    finally:
        timeline.start(assessor.bench.clock.now_s() - monitor.input.early_s)


def check_alive(assessor: Assessor, monitor: Monitor, judgement: Judgement) -> None:
    """Raise NotClean if the chain has changed, so that this judgement proves nothing."""
    if not isinstance(monitor, ChecksAlive):
        return

    def with_rf_off() -> Judgement:
        return assessor.recovery.await_clean([monitor])[monitor]

    if doubt := monitor.reason_to_distrust(
        judgement, with_rf_off, lambda: recheck(assessor, monitor)
    ):
        raise NotClean(doubt)


def check_suspicion(assessor: Assessor, monitor: Monitor, failure: Outcome) -> None:
    """Raise NotClean if a failure that may have been the chain's is still there with RF off.

    The brief windows in which the EUT was seen to recover can miss a small fall of its sound.
    """
    own = [each for trial in failure.trials for each in trial.responses[monitor].own]
    if all(each.is_suspect for each in own) and (change := recheck(assessor, monitor)):
        raise NotClean(change)
