"""What a verdict does not cover. It follows from what a run file holds, whatever its version."""

import math
from collections.abc import Collection, Sequence

from analyser.core.diagnostics import without_plan
from analyser.core.messages import Label, Message
from analyser.core.results import Run
from analyser.core.verdict import Verdict
from analyser.core.watch import Watch
from analyser.monitors.base import Conditions
from analyser.monitors.kinds import kinds
from analyser.plan.points import tunings_of
from analyser.plan.schema import Device
from analyser.standard.coverage import USUAL_DWELL_S, CoveredPoint, dwell_s_of, shortfalls
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS, Limit
from analyser.standard.transients import TRANSIENTS
from analyser.standard.tuning import Tuning
from analyser.tables.quantities import parse_quantity

_SAME_LEVEL_DB = 0.05
"""129.5 dBµV/m stands for 3 V/m, which is 0.04 dB more."""


def scope_of(
    run: Run, places: Collection[CoveredPoint] | None = None, others: Sequence[Run] = ()
) -> tuple[str, ...]:
    """List the ways in which a run falls short of the whole test, as reservations.

    For a plan that has not been run, `places` gives the points that it would measure. What `others`
    of the same test have covered is not missed.
    """
    if run.outline.pickup:
        found: list[str] = [Message("run.is-pickup")]
    elif run.is_hosted:
        found = [Message("host.applied"), *_shortest_dwell(run)]
        found += map(without_plan, _monitor_shortfalls(run, None))
    else:
        limit = LIMITS.get(run.outline.limit)
        places = places_of(run) if places is None else places
        found = _sweep_shortfalls(run, limit, places, others) + _monitor_shortfalls(run, limit)
        if not run.plan.get("power_meter"):
            found.append(Message("proof.level-not-measured"))
    if run.simulated:
        found.append(Message("run.simulated"))
    return tuple(dict.fromkeys(filter(None, found)))


def scope_of_watch(watch: Watch, kind: str | None, others: Sequence[Watch] = ()) -> tuple[str, ...]:
    """List the ways in which a watch falls short. An EUT of no known kind may have a picture.

    The time of the valid `others` of its test adds to its own.
    """
    valid = [each for each in others if each.verdict is not Verdict.INVALID]
    watched_s = sum(each.watched_s for each in (watch, *valid))
    found: list[str] = []
    if transient := TRANSIENTS.get(watch.configuration.test):
        if watched_s < transient.least_s:
            times_s = {"watched_s": math.floor(watched_s), "least_s": transient.least_s}
            found.append(Message("scope.partial-watch", **times_s))
        if len(watch.marks) == 1:  # the first stands for the time before any
            found.append(Message("scope.unmarked"))
        if watch.required > transient.criterion:
            criteria = {"criterion": watch.required, "usual": transient.criterion}
            found.append(Message("scope.eased-performance", **criteria))
    conditions = Conditions(device=EUT_KINDS[kind or "tv-receiver"])
    used = {monitor.name for monitor in watch.monitors}
    for name, each in kinds().items():
        if name not in used and (missed := each.traits.report.untested_if_absent(conditions)):
            found.append(without_plan(missed))
    return tuple(found)


def places_of(run: Run) -> dict[CoveredPoint, float | None]:
    """Give each point that a run measured, with its limit."""
    return {(each.tuned_mhz, each.frequency_hz, each.signal): each.limit for each in run.points}


def _sweep_shortfalls(
    run: Run, limit: Limit | None, places: Collection[CoveredPoint], others: Sequence[Run]
) -> list[str]:
    """Where the sweep covers less than the limit requires, is too weak, or dwells too briefly."""
    tunings = []
    if limit:
        for each in (run, *others):
            tunings += tunings_of(Device.model_validate(each.plan["device"]), limit)
    found = shortfalls(run.outline, limit, tunings, [places, *map(places_of, others)])
    level = run.plan["test"].get("level")
    if limit and level and _is_under(limit, tunings[0], level, places):
        found.append(Message("scope.low-level", level=level, source=Label(limit.source)))
    dwell_s = dwell_s_of(run)
    if dwell_s < USUAL_DWELL_S:
        found.append(Message("scope.short-dwell", dwell_s=dwell_s, usual_s=USUAL_DWELL_S))
    return found


def _is_under(limit: Limit, tuning: Tuning, level: str, places: Collection[CoveredPoint]) -> bool:
    """Whether a plan's own level is under the standard's at any of these places."""
    line = limit.line(tuning)
    highest_db = max((line.level(hz) or 0.0 for _, hz, _ in places), default=0.0)
    return parse_quantity(level).value < highest_db - _SAME_LEVEL_DB


def _shortest_dwell(run: Run) -> list[str]:
    """Of the remarks that a host's step was too short, the one on the shortest."""
    remarks = [
        problem
        for point in run.points
        for problem in point.problems
        if isinstance(problem, Message) and problem.code == "scope.short-dwell"
    ]
    return [*sorted(remarks, key=lambda remark: remark.values["dwell_s"])[:1]]


def _monitor_shortfalls(run: Run, limit: Limit | None) -> list[str]:
    """Each monitor whose settings eased the test, and each that was needed but not used."""
    conditions = Conditions(limit=limit)
    if kind_of_eut := run.plan["device"].get("kind"):  # a host's sweep may have had no plan
        conditions = Conditions(device=EUT_KINDS[kind_of_eut], limit=limit)
    found: list[str] = []
    for name, kind in kinds().items():
        account = kind.traits.report
        if settings := run.plan.get(name):
            learnt = [session[name] for session in run.sittings if session.get(name)]
            found += account.relaxations(settings, learnt, conditions)
        elif missed := account.untested_if_absent(conditions):
            found.append(missed)
    return found
