"""Makes the exposures that measure an input's delay, and that check it later."""

from contextlib import suppress

from analyser.core.messages import Message
from analyser.monitors.base import Monitor
from analyser.run.assessment.assessor import Assessor
from analyser.run.attribution.exposure import Setting
from analyser.run.bench.drive import Unlevelled

_TRIES = 3
"""A failure that comes by chance may stay away once or twice."""


def find_delays(assessor: Assessor) -> None:
    """Learn each monitor's delay by repeating exposures, likeliest cause first. RF goes on.

    Once the delay is known, most other exposures are no longer candidates, which saves 4 s each.
    """
    for monitor in assessor.bench.monitors:
        attribution = assessor.log.attribution(monitor)
        shared = [each for each, held in attribution.candidates.items() if len(held) > 1]
        causes = (cause for each in shared for cause in attribution.likeliest_first(each))
        for setting in dict.fromkeys(each.setting for each in causes if each.is_repeatable):
            if assessor.log.delays[monitor].is_known:
                break
            asked = assessor.bench.monitors if assessor.rule else [monitor]
            with suppress(Unlevelled):
                assessor.answer(assessor.questions(asked, setting), alone=[monitor])


def recheck_delays(assessor: Assessor) -> bool:
    """Time each measured delay again, if anything rests on it. Returns whether all held."""
    log = assessor.log
    has_held = True
    for monitor, delay in log.delays.items():
        was_unclean = log.timelines[monitor].unclean_s > log.cleared_s
        settings = {each.setting for each in log.exposures}
        if delay.shown_by is None or not was_unclean or settings <= {delay.shown_by}:
            continue
        if not any(_fails_in_time(assessor, monitor, delay.shown_by) for _ in range(_TRIES)):
            log.delays[monitor] = log.delays[monitor].forgotten(log.next_number)
            assessor.bench.operator.tell(Message("run.delay-changed", monitor=monitor.traits.noun))
            has_held = False
    return has_held


def _fails_in_time(assessor: Assessor, monitor: Monitor, setting: Setting) -> bool:
    """Apply a known failure with nothing else under way, and see whether it shows as soon."""
    log = assessor.log
    greatest_s = log.delays[monitor].greatest_s
    assessor.close_windows([monitor], widest=True)
    assessor.bench.operator.between_probes()
    exposure = None
    with suppress(Unlevelled), assessor.getting_over_mishap():
        exposure = assessor.exposer.expose([monitor], setting)
    if exposure is None:
        return False
    assessor.await_response([monitor], exposure)
    own = log.attribution(monitor).response_to(log.exposures[-1]).own
    assessor.recover([monitor])
    return any(each.detected_s - exposure.start_s <= greatest_s for each in own)
