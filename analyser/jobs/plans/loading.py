"""A plan with its monitors: loading it, what a run file keeps of it, and what it would do."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.results import Run, RunOutline
from analyser.core.verdict import Verdict
from analyser.instruments.driver_files import is_driver_file
from analyser.jobs.plans.outline import outline_of
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import full_plan, kinds, monitors_for, rule_for
from analyser.plan.keys import MANUAL
from analyser.plan.programme import Programme, build_programme
from analyser.plan.schema import Plan, load_plan
from analyser.plan.user_limit import is_limit_file
from analyser.results.scope import scope_of
from analyser.run.sweep.duration import expected_s, overtest_dbm
from analyser.run.sweep.pickup import load_flags
from analyser.tables.text import file_description
from analyser.tables.toml_file import validate

PLAN_FILES = Path(__file__).with_name("plan_files")
_FILE_KEYS = (
    ("coupling", "table"),
    ("power_meter", "table"),
    ("test", "pickup"),
    ("test", "limit"),
)
"""The tables and keys of a plan that may name a file, apart from monitors' and drivers."""
_IS_FILE_BY_KEY: dict[str, Callable[[str], bool]] = {
    "limit": is_limit_file,
    "driver": is_driver_file,
}
"""These keys may also name something that is built in."""


def load_programme(path: Path) -> Programme:
    """Read and check a plan file, and work out its points."""
    plan = load_plan(path, full_plan())
    return build_programme(plan, path.parent, file_description(Label("plan"), path))


def programme_of(content: dict[str, Any], folder: Path, where: str) -> Programme:
    """Check a plan's content, and work out its points.

    The files that it names are found from `folder`. An error calls the plan `where`.
    """
    plan = validate(full_plan(), content, where)
    return build_programme(plan, folder, where)


def demo_programme(*, digital: bool = False) -> Programme:
    """Load the built-in plan for the simulated TV, analogue or digital."""
    return load_programme(PLAN_FILES / ("digital.toml" if digital else "demo.toml"))


def at_one_frequency(plan: Plan, folder: Path, mhz: float, **tables: Any) -> Programme:
    """Narrow a plan to one frequency, for trials. `tables` replace those of the plan."""
    check_switchable(plan)
    content = plan.model_dump(exclude_none=True) | tables
    content["test"] |= {
        "start_mhz": None,
        "stop_mhz": None,
        "step_percent": None,
        "frequencies_mhz": [mhz],
        "sensitive_mhz": [],
        "refine_dips": 0,
    }
    return programme_of(content, folder, Message("plan.at-one-frequency", mhz=mhz))


def plan_for_failures(run: Run, file_name: str) -> dict[str, Any]:
    """Give a run's plan, narrowed to its points that did not pass, and naming its file.

    The reference and the corners are measured anew, since the EUT has probably been changed.
    """
    not_passed = [each for each in run.points if each.verdict in (Verdict.FAIL, Verdict.INVALID)]
    if run.is_hosted or run.outline.pickup or not not_passed:
        raise InputError.of("page.no-failures")
    plan = copy.deepcopy(run.plan)
    for key in ("start_mhz", "stop_mhz", "step_percent", "sensitive_mhz", "refine_dips"):
        plan["test"].pop(key, None)
    plan.get("audio", {}).pop("reference_dbfs", None)
    plan.get("picture", {}).pop("corners", None)
    frequencies_mhz = sorted({point.frequency_hz / 1e6 for point in not_passed})
    plan["test"] |= {"frequencies_mhz": frequencies_mhz, "before": file_name}
    return plan


def check_switchable(plan: Plan) -> None:
    """Refuse a plan whose generator is set by hand, for a job that must switch RF itself."""
    if plan.generator.resource == MANUAL:
        raise InputError.of("plan.needs-remote-generator")


def stored_plan(programme: Programme) -> dict[str, Any]:
    """Give the plan as a run file keeps it.

    That is only what the user wrote, so a later release's new defaults do not look like changes.
    """
    return programme.plan.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def files_named(content: dict[str, Any]) -> dict[tuple[str, str], str]:
    """List the files that a run of this plan reads, by table and key. The plan may be invalid."""
    monitor_keys = [(name, key) for name, kind in kinds().items() for key in kind.traits.file_keys]
    driver_keys = [(table, "driver") for table in content]
    files = {}
    for table, key in (*_FILE_KEYS, *monitor_keys, *driver_keys):
        if not isinstance(content.get(table), dict):
            continue
        name = content[table].get(key)
        if isinstance(name, str) and _IS_FILE_BY_KEY.get(key, bool)(name):
            files[table, key] = name
    return files


class DryRun(NamedTuple):
    """What a run of a plan would do."""

    data: dict[str, Any]
    """What `analyser run --dry-run --json` prints."""
    outline: RunOutline


def dry_run(programme: Programme) -> DryRun:
    """Work out a plan's points, levels, duration and reservations.

    It reads every file that the plan names, and touches no device.
    """
    monitors = monitors_for(programme)
    outline = outline_of(programme, monitors)
    load_flags(programme)
    points = _planned_points(programme)
    levels_dbm = [point["level_dbm"] for point in points if point["limit"] is not None]
    real_monitors = monitors_for(programme, simulated=False)
    criteria = [monitor.traits.criterion for monitor in monitors if monitor.traits.criterion]
    data = {
        "limit": outline.limit,
        "unit": outline.unit,
        "points": points,
        "highest_level_dbm": max(levels_dbm, default=None),
        "highest_overtest_dbm": _highest_overtest_dbm(programme, monitors),
        "levelled": programme.plan.power_meter is not None,
        "coupler_loss_db": _coupler_loss_db(programme),
        "max_level_dbm": programme.plan.generator.max_level_dbm,
        "expected_s": expected_s(programme, real_monitors),
        "longest_s": expected_s(programme, real_monitors, failing=True),
        "criteria": criteria + outline.rule_notes,
        "basis": outline.basis,
        "reservations": _planned_reservations(programme, outline),
        "problems": [*outline.notes, *_warnings(programme, outline)],
    }
    return DryRun(data | {"summary": list(_summary_lines(data))}, outline)


def _planned_points(programme: Programme) -> list[dict[str, Any]]:
    """Each planned point as a dictionary. Where there is no limit, "level_dbm" is None too."""
    return [
        {
            "frequency_hz": case.frequency_hz,
            "limit": case.limit,
            "level_dbm": None if case.limit is None else programme.to_dbm(case, case.limit),
            "signal": case.signal.name,
            "tuned_mhz": case.tuning.tuned_mhz,
            "place": case.place,
        }
        for case in programme.cases
    ]


def _coupler_loss_db(programme: Programme) -> list[float] | None:
    """The least and the greatest loss that is added to a reading. None without a meter."""
    losses_db = [programme.coupler.level_at_0_dbm(case.frequency_hz) for case in programme.cases]
    return [min(losses_db), max(losses_db)] if programme.plan.power_meter else None


def _highest_overtest_dbm(programme: Programme, monitors: Sequence[Monitor]) -> float | None:
    """The highest level of any brief exposure over the limit, if the plan's rule makes them."""
    rule = rule_for(programme, monitors)
    if not (rule and rule.brief_s):
        return None
    levels_dbm = [overtest_dbm(programme, case) for case in programme.cases]
    return max((dbm for dbm in levels_dbm if dbm is not None), default=None)


def _planned_reservations(programme: Programme, outline: RunOutline) -> list[str]:
    """What the verdict would not cover, even if every planned point were measured."""
    empty_run = Run(plan=stored_plan(programme), outline=outline, points=(), sittings=())
    places = [
        (case.tuning.tuned_mhz, case.frequency_hz, case.signal.name) for case in programme.cases
    ]
    return list(scope_of(empty_run, places))


def _warnings(programme: Programme, outline: RunOutline) -> Iterator[str]:
    """What the user may not have meant, and can still change."""
    yield from _search_warnings(programme)
    yield from _gain_warnings(programme)
    sound = programme.plan.monitors.get("audio")
    is_stated = sound and sound.model_fields_set & {"criterion_db", "level_limit"}
    if sound and not is_stated and is_limit_file(outline.limit):
        yield Message("dry-run.own-limit-criterion", db=outline.criterion_db)


def _search_warnings(programme: Programme) -> list[str]:
    """A warning if only the ceiling keeps a search from going far over the limit."""
    test = programme.plan.test
    limited = [(case, case.limit) for case in programme.cases if case.limit is not None]
    may_search = test.search != "never" or test.refine_dips
    if test.max_over_limit_db is not None or not (may_search and limited):
        return []
    over_db = max(programme.ceiling(case) - limit for case, limit in limited)
    if over_db == math.inf:
        return [Message("dry-run.search-unbounded")]
    return [Message("dry-run.search-over-limit", over_db=over_db)]


def _gain_warnings(programme: Programme) -> list[str]:
    """A warning if only the ceiling keeps a faulty meter from raising the power."""
    is_open = "power_meter" in programme.connections and programme.max_gain_db is None
    return [Message("dry-run.gain-not-stated")] if is_open else []


def _summary_lines(data: dict[str, Any]) -> Iterator[str]:
    """The figures of a dry run, as sentences."""
    points = data["points"]
    yield Message("dry-run.points", count=len(points))
    if unlimited := sum(point["limit"] is None for point in points):
        yield Message("dry-run.unlimited", count=unlimited)
    if (dbm := data["highest_level_dbm"]) is not None:
        hz = next(point["frequency_hz"] for point in points if point["level_dbm"] == dbm)
        power = Label("dBm of forward power") if data["levelled"] else "dBm"
        yield Message("dry-run.highest", dbm=dbm, power=power, mhz=hz / 1e6)
        if (over_dbm := data["highest_overtest_dbm"]) is not None:
            yield Message("dry-run.overtest", dbm=over_dbm, power=power)
    if losses_db := data["coupler_loss_db"]:
        yield Message("dry-run.coupler", least_db=losses_db[0], most_db=losses_db[1])
    yield Message("dry-run.ceiling", dbm=data["max_level_dbm"])
    expected = timedelta(seconds=round(data["expected_s"]))
    longest = timedelta(seconds=round(data["longest_s"]))
    if_all_fail = Message("dry-run.if-all-fail", most=longest) if longest > expected else ""
    yield Message("dry-run.time", least=expected, worst=if_all_fail)
