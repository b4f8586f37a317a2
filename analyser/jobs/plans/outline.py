"""Makes a run's outline: the description of the test that its file holds for the report."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from analyser.audio.meters.readings import reading_for
from analyser.core.messages import Message
from analyser.core.results import MonitorColumn, RunOutline
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import kinds, rule_for
from analyser.monitors.sound import SoundMonitor, mode_for
from analyser.monitors.sound_settings import SoundSettings
from analyser.plan.keys import SIMULATOR
from analyser.plan.programme import Programme
from analyser.standard import marks
from analyser.standard.errored import TENFOLD_DB, ErroredSecondRule, max_errored_fraction

_MISS_PROBABILITY = 0.05
"""The chance that is left by the "95 % confidence" of `rule.no-error-briefly`."""


def column_of(monitor: Monitor) -> MonitorColumn:
    """Describe a monitor as a run file or a watch file lists it."""
    return MonitorColumn(monitor.name, monitor.traits.title, monitor.traits.by_eye)


def outline_of(programme: Programme, monitors: Sequence[Monitor]) -> RunOutline:
    """Describe the run of this programme with these monitors: its limit, criteria and notes."""
    limit = programme.limit
    conditions = monitors[0].conditions
    # The sound's criterion is part of every outline, even where the sound is not judged.
    sound = next((each for each in monitors if isinstance(each, SoundMonitor)), None)
    if sound:
        mode = sound.mode
        criterion_db = sound.criterion_db
    else:
        mode = mode_for(SoundSettings(source=SIMULATOR), conditions)
        criterion_db = conditions.criterion_db
    rule = rule_for(programme, monitors)
    return RunOutline(
        limit=limit.name,
        title=limit.title,
        source=limit.source,
        unit=limit.unit,
        planned=len(programme.cases),
        fingerprint=programme.fingerprint,
        criterion_db=criterion_db,
        mode=mode if mode == "continuity" else reading_for(mode),
        monitors=tuple(map(column_of, monitors)),
        curves=_limit_curves(programme),
        coupling=_coupling(programme),
        basis=_basis(programme, monitors, rule),
        notes=_notes(programme, monitors),
        simulated=programme.plan.simulated,
        pickup=conditions.pickup,
        rule=rule.name if rule else None,
        rule_notes=_rule_notes(rule) if rule else [],
    )


def _coupling(programme: Programme) -> dict[str, Any]:
    """The coupling's levels, and whatever its table records of its calibration."""
    record = programme.record
    recorded = {
        "date": record.date,
        "probe": record.probe,
        "polarisation": record.polarisation,
        "linearity_steps_db": list(record.rises_db.values()),
    }
    return {
        "frequencies_hz": programme.coupling.frequencies_hz,
        "levels_at_0_dbm": programme.coupling.levels,
        **{key: value for key, value in recorded.items() if value},
    }


def _limit_curves(programme: Programme) -> list[dict[str, Any]]:
    """The limit for each tuning, with the range of frequencies that is swept at that tuning."""
    curves = []
    for tuning in dict.fromkeys(case.tuning for case in programme.cases):
        swept_mhz = [case.frequency_hz / 1e6 for case in programme.cases if case.tuning == tuning]
        swept_range = {"from_mhz": min(swept_mhz), "to_mhz": max(swept_mhz)}
        curves.append(programme.limit.curve(tuning) | swept_range)
    return curves


def _basis(
    programme: Programme, monitors: Sequence[Monitor], rule: ErroredSecondRule | None
) -> list[dict[str, Any]]:
    """The figures in use that are not from the standard's text, each listed once."""
    figures = list(programme.basis())
    for monitor in monitors:
        figures += monitor.traits.basis
    if rule and rule.name == "esr5":
        figures.append(marks.ESR5)
    return [asdict(figure) for figure in dict.fromkeys(figures)]


def _notes(programme: Programme, monitors: Sequence[Monitor]) -> list[str]:
    """The plan's diagnostics, the monitors that it lacks, and what its monitors leave untested."""
    notes = list(programme.notes())
    for name, kind in kinds().items():
        if name in programme.plan.monitors:
            continue
        if missed := kind.traits.report.untested_if_absent(monitors[0].conditions):
            notes.append(missed)
    for monitor in monitors:
        notes += monitor.traits.reservations
    return notes


def _rule_notes(rule: ErroredSecondRule) -> list[str]:
    """Say what a rule for counting errors requires, and what a pass by it proves."""
    notes = [_rule_statement(rule)]
    if rule.brief_s is not None:
        notes.append(
            Message(
                "rule.brief", brief_s=rule.brief_s, over_db=rule.overtest_db, step_db=TENFOLD_DB
            )
        )
    return notes


def _rule_statement(rule: ErroredSecondRule) -> str:
    """State the errored-second rule in words, with what a pass proves at 95 % confidence."""
    dwell_s = rule.dwell_s
    fraction_if_clean = max_errored_fraction(0, dwell_s)
    if rule.allowed:
        return Message(
            "rule.esr5",
            dwell_s=dwell_s,
            allowed=rule.allowed,
            share=fraction_if_clean,
            most=max_errored_fraction(rule.allowed, dwell_s),
        )
    if dwell_s >= 1:
        return Message("rule.no-error", dwell_s=dwell_s, share=fraction_if_clean)
    # No whole second is counted. Errors at a rate r miss the dwell by a chance of exp(−r · dwell).
    max_errors_per_s = -math.log(_MISS_PROBABILITY) / dwell_s
    return Message("rule.no-error-briefly", dwell_s=dwell_s, per_s=max_errors_per_s)
