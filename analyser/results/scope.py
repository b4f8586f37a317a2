"""What a verdict does not cover. It follows from what a run file holds, whatever its version."""

from collections.abc import Collection

from analyser.core.messages import Message
from analyser.core.results import Run
from analyser.monitors.base import Conditions
from analyser.monitors.kinds import kinds
from analyser.plan.points import tunings_of
from analyser.plan.schema import Device
from analyser.standard.coverage import USUAL_DWELL_S, CoveredPoint, dwell_s_of, shortfalls
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.limits import LIMITS, Limit


def scope_of(run: Run, places: Collection[CoveredPoint] | None = None) -> tuple[str, ...]:
    """List the ways in which a run falls short of the whole test, as reservations.

    For a plan that has not been run, `places` gives the points that it would measure.
    """
    if run.outline.pickup:
        found: list[str] = [Message("run.is-pickup")]
    elif run.is_hosted:
        found = [Message("host.applied"), *_shortest_dwell(run), *_monitor_shortfalls(run, None)]
    else:
        limit = LIMITS.get(run.outline.limit)
        found = _sweep_shortfalls(run, limit, places) + _monitor_shortfalls(run, limit)
        if not run.plan.get("power_meter"):
            found.append(Message("proof.level-not-measured"))
    if run.simulated:
        found.append(Message("run.simulated"))
    return tuple(dict.fromkeys(filter(None, found)))


def _sweep_shortfalls(
    run: Run, limit: Limit | None, places: Collection[CoveredPoint] | None
) -> list[str]:
    """Where the sweep covers less than the limit requires, or dwells too briefly."""
    tunings = []
    if limit:
        tunings = tunings_of(Device.model_validate(run.plan["device"]), limit)
    if places is None:
        places = [(point.tuned_mhz, point.frequency_hz, point.signal) for point in run.points]
    found = shortfalls(run.outline, limit, tunings, places)
    dwell_s = dwell_s_of(run)
    if dwell_s < USUAL_DWELL_S:
        found.append(Message("scope.short-dwell", dwell_s=dwell_s, usual_s=USUAL_DWELL_S))
    return found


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
