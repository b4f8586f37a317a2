"""Finds the kinds of monitor in this folder, and makes those that a plan names."""

import inspect
import pkgutil
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from analyser import monitors
from analyser.core.results import Point
from analyser.monitors.base import Conditions, Monitor
from analyser.plan.programme import Programme
from analyser.plan.schema import Plan, plan_model
from analyser.standard.criteria import KINDS
from analyser.standard.errored import Rule


def kinds() -> dict[str, type[Monitor]]:
    found = {
        kind.name: kind
        for module in pkgutil.iter_modules(monitors.__path__, f"{monitors.__name__}.")
        for _, kind in inspect.getmembers(import_module(module.name), inspect.isclass)
        if issubclass(kind, Monitor) and hasattr(kind, "name")
    }
    taken = found.keys() & {*Plan.model_fields, *Point.__slots__}
    assert not taken, f"a plan or a point already has the key {taken}"
    return dict(sorted(found.items()))


def full_plan() -> type[Plan]:
    """The model of a plan, with a table for every kind."""
    return plan_model(tuple((name, kind.Settings) for name, kind in kinds().items()))


def conditions_of(programme: Programme, **changes: Any) -> Conditions:
    plan = programme.plan
    usual = Conditions(
        folder=programme.folder,
        device=KINDS[plan.device.kind],
        limit=programme.limit,
        simulated=plan.simulated,
        ruled=plan.test.rule is not None and not changes.get("pickup"),
    )
    return replace(usual, **changes)


def rule_for(programme: Programme, watching: Sequence[Monitor]) -> Rule | None:
    """None where the set degrades by degrees, and one short look at its margin is enough."""
    test = programme.plan.test
    counted = test.rule or any(monitor.counts_errors for monitor in watching)
    if not counted or watching[0].conditions.pickup:
        return None
    return Rule(
        name=test.rule or "no-error",
        dwell_s=test.dwell_s,
        overtest_db=test.overtest_db,
        relock_s=test.relock_s,
    )


def monitors_for(programme: Programme, **changes: Any) -> list[Monitor]:
    """`changes` replace fields of the `Conditions`."""
    conditions, known = conditions_of(programme, **changes), kinds()
    return [known[name](table, conditions) for name, table in programme.plan.monitors.items()]
