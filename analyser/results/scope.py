"""What a verdict does not cover. It follows from what a run file holds, whatever its version."""

from collections.abc import Collection, Sequence
from typing import Any

from analyser.core.messages import Message
from analyser.core.results import Run
from analyser.monitors.base import Conditions
from analyser.monitors.kinds import kinds
from analyser.plan.points import tunings_of
from analyser.plan.schema import Device
from analyser.standard.coverage import USUAL_DWELL_S, Place, dwell_s_of, shortfalls
from analyser.standard.criteria import KINDS
from analyser.standard.limits import LIMITS


def scope_of(run: Run, places: Collection[Place] | None = None) -> tuple[str, ...]:
    """`places` are those of a plan that has not been run."""
    plan, outline = run.plan, run.outline
    if outline.pickup:
        return (Message("run.is-pickup"), *[Message("run.simulated")] * run.simulated)
    limit = LIMITS.get(outline.limit)
    tunings = tunings_of(Device.model_validate(plan["device"]), limit) if limit else []
    if places is None:
        places = [(p.tuned_mhz, p.frequency_hz, p.signal) for p in run.points]
    found = shortfalls(outline, limit, tunings, places)
    if (dwell_s := dwell_s_of(run)) < USUAL_DWELL_S:
        found.append(Message("scope.short-dwell", dwell_s=dwell_s, usual_s=USUAL_DWELL_S))
    conditions = Conditions(device=KINDS[plan["device"]["kind"]], limit=limit)
    for name, kind in kinds().items():
        learnt: Sequence[dict[str, Any]] = [s[name] for s in run.sittings if s.get(name)]
        table = plan.get(name)
        account = kind.traits.account
        if table:
            found += account.eased(table, learnt, conditions)
        elif missed := account.missed(conditions):
            found.append(missed)
    found += [Message("proof.level-not-measured")] * (not plan.get("power_meter"))
    found += [Message("run.simulated")] * run.simulated
    return tuple(dict.fromkeys(filter(None, found)))
