"""Finds out how late the sound and the picture are, unless the plan or a calibration says.

A late input shows a failure during a later probe, or with RF off. The first failure on each is
therefore traced to its cause with long probes, and until then every check of the bench starts with
a long look with RF off. If no failure ever shows, no delay can have hidden one.
"""

from collections.abc import Sequence

from analyser.core.verdict import Judgement, Verdict
from analyser.procedure.bench import Bench
from analyser.procedure.prober import Prober
from analyser.procedure.watch import Watch, observe

LONGEST_S = 4.0
_SLACK_S = 0.05


class LateInput(Exception):
    """An input is later than was allowed for, so its earlier readings mean nothing."""


def trace_failure(prober: Prober, bench: Bench, watch: Watch) -> None:
    """Raises LateInput, having corrected the watch's delay."""
    now_s = bench.clock.now_s()
    latest_s = prober.recent[-1][0] if prober.recent else now_s
    suspects = [
        (case, level) for end_s, case, level in prober.recent if end_s > latest_s - LONGEST_S
    ]
    allowed_s, watch.delay_s = watch.delay_s, 0.0
    try:
        _drain(prober, bench, watch, now_s)
        for case, level in dict.fromkeys(reversed(suspects)):
            sighting = prober.expose([watch], case, level, dwell_s=LONGEST_S)[watch]
            seen = sighting.judgement
            if seen.verdict is Verdict.FAIL or seen.suspect:
                delay_s = (sighting.first_s or prober.on_s) + _onset_s(seen) - prober.on_s
                watch.delay_known = True
                bench.clock.sleep(delay_s)
                prober.await_clean([watch], failed=[watch])
                if delay_s > allowed_s + prober.settle_s + _SLACK_S:
                    allowed_s = delay_s + 3 * _SLACK_S
                    raise LateInput(f"The {watch.word} comes {delay_s:.1f} s late.")
                return
    finally:
        watch.delay_s = allowed_s


def _onset_s(seen: Judgement) -> float:
    if seen.events:
        return seen.events[0].start_s
    # What shows only when the whole look is summed up, such as a lower floor, was there throughout.
    return seen.known_s if seen.known_s < LONGEST_S - _SLACK_S else 0.0


def look_for_stragglers(prober: Prober, bench: Bench, watches: Sequence[Watch]) -> None:
    unknown = [watch for watch in watches if not watch.delay_known]
    if not unknown or not prober.recent:
        return
    since_s = prober.recent[-1][0] - max(watch.delay_s for watch in unknown)
    for watch, sighting in observe(unknown, since_s, LONGEST_S, bench).items():
        if sighting.judgement.verdict is not Verdict.PASS and not sighting.judgement.too_close:
            trace_failure(prober, bench, watch)


def _drain(prober: Prober, bench: Bench, watch: Watch, since_s: float) -> None:
    """Let every frame and sample from before now go by."""
    while bench.clock.now_s() < since_s + LONGEST_S:
        bench.operator.between_probes()
        bench.clock.sleep(0.2)
    prober.await_clean([watch])
