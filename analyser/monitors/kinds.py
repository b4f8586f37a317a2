"""Finds the kinds of monitor in this folder, and makes those that a plan names."""

import inspect
import pkgutil
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from analyser import monitors
from analyser.core.results import Point
from analyser.monitors.abilities import SharesTable
from analyser.monitors.base import Conditions, Monitor
from analyser.plan.keys import MonitorSettings
from analyser.plan.programme import Programme
from analyser.plan.schema import Plan, plan_model
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.errored import ErroredSecondRule


def _classes() -> list[type[Monitor]]:
    """Import every file of this folder, and list each concrete kind of monitor once."""
    found: list[type[Monitor]] = []
    for module in pkgutil.iter_modules(monitors.__path__, f"{monitors.__name__}."):
        for _, kind in inspect.getmembers(import_module(module.name), inspect.isclass):
            if issubclass(kind, Monitor) and not inspect.isabstract(kind) and kind not in found:
                found.append(kind)
    return found


def kinds() -> dict[str, type[Monitor]]:
    """A kind for each table that a plan can have. Kinds that share a table describe it alike."""
    found = {kind.name: kind for kind in _classes()}
    taken = found.keys() & {*Plan.model_fields, *Point.__slots__}
    assert not taken, f"a plan or a point already has the key {taken}"
    return dict(sorted(found.items()))


def make_monitor(name: str, settings: MonitorSettings, conditions: Conditions) -> Monitor:
    """Make the monitor that this table asks for."""
    for kind in _classes():
        if kind.name != name:
            continue
        if not isinstance(kind, SharesTable) or kind.is_asked_for(settings, conditions):
            return kind(settings, conditions)
    raise KeyError(name)


def full_plan() -> type[Plan]:
    """The model of a plan, with a table for every kind."""
    return plan_model(tuple((name, kind.Settings) for name, kind in kinds().items()))


def conditions_of(programme: Programme, **changes: Any) -> Conditions:
    """What this programme's monitors need to know. `changes` replace fields of the result."""
    plan = programme.plan
    usual = Conditions(
        folder=programme.folder,
        device=EUT_KINDS[plan.device.kind],
        limit=programme.limit,
        simulated=plan.simulated,
        has_error_rule=plan.test.rule is not None and not changes.get("pickup"),
    )
    return replace(usual, **changes)


def rule_for(programme: Programme, in_use: Sequence[Monitor]) -> ErroredSecondRule | None:
    """The rule by which a run with these monitors counts the EUT's errors.

    None for a pick-up run, and where the EUT degrades by degrees, so that one short reading of its
    margin is enough.
    """
    test = programme.plan.test
    has_counter = any(monitor.traits.counts_errors for monitor in in_use)
    if not (test.rule or has_counter) or in_use[0].conditions.pickup:
        return None
    return ErroredSecondRule(
        name=test.rule or "no-error",
        dwell_s=test.dwell_s,
        overtest_db=test.overtest_db,
        relock_s=test.relock_s,
    )


def monitors_for(programme: Programme, **changes: Any) -> list[Monitor]:
    """Make a monitor for each table of the plan. `changes` replace fields of the `Conditions`."""
    conditions = conditions_of(programme, **changes)
    tables = programme.plan.monitors
    return [make_monitor(name, table, conditions) for name, table in tables.items()]
