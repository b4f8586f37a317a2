"""A plan with its monitors: loading it, what a run file keeps of it, and what it would do."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any

from analyser.audio.meters.readings import reading_for
from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.results import Column, Outline, Run
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import full_plan, kinds, monitors_for, rule_for
from analyser.monitors.sound import SoundMonitor, mode_for
from analyser.monitors.sound_settings import SoundSettings
from analyser.plan.keys import MANUAL, SIMULATOR
from analyser.plan.own_limit import is_file
from analyser.plan.programme import Programme, work_out
from analyser.plan.schema import Plan, load_plan
from analyser.results.scope import scope_of
from analyser.run.sweep.duration import expected_s, overtest_dbm
from analyser.run.sweep.pickup import load_flags
from analyser.standard import marks
from analyser.standard.errored import TENFOLD_DB, Rule, highest_share
from analyser.standard.tuning import Tuning
from analyser.tables.text import named
from analyser.tables.toml_file import validate

PLAN_FILES = Path(__file__).with_name("plan_files")


def load_programme(path: Path) -> Programme:
    return work_out(load_plan(path, full_plan()), path.parent, named(Label("plan"), path))


def programme_of(content: dict[str, Any], folder: Path, where: str) -> Programme:
    return work_out(validate(full_plan(), content, where), folder, where)


def demo_programme(*, digital: bool = False) -> Programme:
    return load_programme(PLAN_FILES / ("digital.toml" if digital else "demo.toml"))


def at_one_frequency(plan: Plan, folder: Path, mhz: float, **tables: Any) -> Programme:
    """For trials. `tables` replace those of the plan."""
    check_switchable(plan)
    content = plan.model_dump(exclude_none=True) | tables
    ranged = dict.fromkeys(("start_mhz", "stop_mhz", "step_percent"))
    content["test"] |= ranged | {"frequencies_mhz": [mhz], "sensitive_mhz": [], "refine_dips": 0}
    return programme_of(content, folder, Message("plan.at-one-frequency", mhz=mhz))


def check_switchable(plan: Plan) -> None:
    if plan.generator.resource == MANUAL:
        raise InputError.of("plan.needs-remote-generator")


def stored_plan(programme: Programme) -> dict[str, Any]:
    """Only what the user wrote, so that a later release's new defaults do not look like changes."""
    return programme.plan.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def files_named(content: dict[str, Any]) -> dict[tuple[str, str], str]:
    """The files that measuring by this plan reads, by table and key. It need not be valid."""
    keys = [("coupling", "table"), ("power_meter", "table"), ("test", "pickup"), ("test", "limit")]
    keys += [(name, key) for name, kind in kinds().items() for key in kind.traits.file_keys]
    return {
        (table, key): name
        for table, key in keys
        if isinstance(content.get(table), dict)
        and isinstance(name := content[table].get(key), str)
        and (key != "limit" or is_file(name))
    }


def column_of(monitor: Monitor) -> Column:
    return Column(monitor.name, monitor.traits.title, monitor.traits.by_eye)


def outline_of(programme: Programme, monitors: Sequence[Monitor]) -> Outline:
    limit, conditions = programme.limit, monitors[0].conditions
    # The sound's criterion is part of every outline, even where the sound is not judged.
    sound = next((each for each in monitors if isinstance(each, SoundMonitor)), None)
    mode = sound.mode if sound else mode_for(SoundSettings(source=SIMULATOR), conditions)
    absent = [kind for name, kind in kinds().items() if name not in programme.plan.monitors]
    notes = [
        *programme.notes(),
        *filter(None, (kind.traits.account.missed(conditions) for kind in absent)),
    ]
    basis = [*programme.basis(), *(basis for each in monitors for basis in each.traits.basis)]
    tunings = dict.fromkeys(case.tuning for case in programme.cases)
    rule = rule_for(programme, monitors)
    basis += [marks.ESR5] * bool(rule and rule.name == "esr5")

    def ends(tuning: Tuning) -> dict[str, float]:
        own = [case.frequency_hz / 1e6 for case in programme.cases if case.tuning == tuning]
        return {"from_mhz": min(own), "to_mhz": max(own)}

    return Outline(
        limit=limit.name,
        title=limit.title,
        source=limit.source,
        unit=limit.unit,
        planned=len(programme.cases),
        fingerprint=programme.fingerprint,
        criterion_db=sound.criterion_db if sound else conditions.criterion_db,
        mode=mode if mode == "continuity" else reading_for(mode),
        monitors=tuple(map(column_of, monitors)),
        curves=[limit.curve(tuning) | ends(tuning) for tuning in tunings],
        coupling={
            "frequencies_hz": programme.coupling.frequencies_hz,
            "levels_at_0_dbm": programme.coupling.levels,
        },
        basis=[asdict(each) for each in dict.fromkeys(basis)],
        notes=[*notes, *(note for each in monitors for note in each.traits.caveats)],
        simulated=programme.plan.simulated,
        pickup=conditions.pickup,
        rule=rule.name if rule else None,
        rule_notes=_rule_notes(rule) if rule else [],
    )


def _rule_notes(rule: Rule) -> list[str]:
    dwell_s, share = rule.dwell_s, highest_share(0, rule.dwell_s)
    if rule.allowed:
        most = highest_share(rule.allowed, dwell_s)
        asks = Message("rule.esr5", dwell_s=dwell_s, allowed=rule.allowed, share=share, most=most)
    elif dwell_s >= 1:
        asks = Message("rule.no-error", dwell_s=dwell_s, share=share)
    else:
        asks = Message("rule.no-error-briefly", dwell_s=dwell_s, per_s=-math.log(0.05) / dwell_s)
    if rule.brief_s is None:
        return [asks]
    brief = Message(
        "rule.brief", brief_s=rule.brief_s, over_db=rule.overtest_db, step_db=TENFOLD_DB
    )
    return [asks, brief]


def dry_run(programme: Programme) -> tuple[dict[str, Any], Outline]:
    """Reads every file that the plan names, and touches no device."""
    monitors = monitors_for(programme)
    outline = outline_of(programme, monitors)
    load_flags(programme)
    points = [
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
    needs = [programme.to_dbm(c, c.limit) for c in programme.cases if c.limit is not None]
    rule = rule_for(programme, monitors)
    overtests = [overtest_dbm(programme, case) for case in programme.cases if rule and rule.brief_s]
    brief = [dbm for dbm in overtests if dbm is not None]
    on_a_bench = monitors_for(programme, simulated=False)
    planned = Run(plan=stored_plan(programme), outline=outline, points=(), sittings=())
    places = [(c.tuning.tuned_mhz, c.frequency_hz, c.signal.name) for c in programme.cases]
    data = {
        "limit": outline.limit,
        "unit": outline.unit,
        "points": points,
        "highest_level_dbm": max(needs, default=None),
        "highest_overtest_dbm": max(brief, default=None),
        "levelled": programme.plan.power_meter is not None,
        "max_level_dbm": programme.plan.generator.max_level_dbm,
        "expected_s": expected_s(programme, on_a_bench),
        "longest_s": expected_s(programme, on_a_bench, failing=True),
        "criteria": [each.traits.criterion for each in monitors if each.traits.criterion]
        + outline.rule_notes,
        "basis": outline.basis,
        "reservations": list(scope_of(planned, places)),
        "problems": [*outline.notes, *_unbounded_search(programme)],
    }
    return data | {"summary": list(_in_words(data))}, outline


def _unbounded_search(programme: Programme) -> list[str]:
    """A warning if only the ceiling keeps a search from going far over the limit."""
    test = programme.plan.test
    limited = [(case, case.limit) for case in programme.cases if case.limit is not None]
    searches = test.search != "never" or test.refine_dips
    if test.max_over_limit_db is not None or not (searches and limited):
        return []
    over_db = max(programme.ceiling(case) - limit for case, limit in limited)
    if over_db == math.inf:
        return [Message("dry-run.search-unbounded")]
    return [Message("dry-run.search-over-limit", over_db=over_db)]


def _in_words(data: dict[str, Any]) -> Iterator[str]:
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
    yield Message("dry-run.ceiling", dbm=data["max_level_dbm"])
    least, most = (timedelta(seconds=round(data[key])) for key in ("expected_s", "longest_s"))
    worst = Message("dry-run.if-all-fail", most=most) if most > least else ""
    yield Message("dry-run.time", least=least, worst=worst)
