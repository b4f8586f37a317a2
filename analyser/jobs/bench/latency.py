"""Trials of the time from RF on to a verdict, and the delays that they recommend."""

import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analyser.core.errors import BenchError, InputError
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.jobs.bench.opening import open_bench
from analyser.jobs.plans.loading import (
    at_one_frequency,
    check_switchable,
    demo_programme,
    load_programme,
)
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import kinds, monitors_for
from analyser.monitors.sound import SoundMonitor
from analyser.report.plots import latency as report
from analyser.report.plots.figures import check_plot_path
from analyser.run.latency import Series, measure_latency

_SIMULATORS_MHZ = 18.0


@dataclass(frozen=True, slots=True)
class Timing:
    data: dict[str, Any]
    where: str
    stopped: bool
    onsets_s: dict[Monitor, float | None]


def delay_key(name: str) -> tuple[str, str]:
    """The table and key of a plan for which the trials recommend a figure, for this monitor."""
    return ("test", "settle_s") if name == SoundMonitor.name else (name, "delay_s")


def time_bench(
    plan: Path | None, mhz: float | None, over_db: str, trials: int, plot: Path, operator: Operator
) -> Timing:
    try:
        overs_db = sorted({float(part) for part in over_db.replace("，", ",").split(",")})
    except ValueError:
        overs_db = []
    if not overs_db or not all(0 < each <= 40 for each in overs_db):
        raise InputError.of("latency.bad-levels", over_db=over_db)
    check_plot_path(plot)
    programme = load_programme(plan) if plan else demo_programme()
    if mhz is not None or plan is None:
        mhz = _SIMULATORS_MHZ if mhz is None else mhz
        programme = at_one_frequency(programme.plan, programme.folder, mhz)
    check_switchable(programme.plan)
    series, stopped, simulated = Series(), False, programme.plan.simulated
    monitors = monitors_for(programme)
    try:
        with open_bench(programme, monitors, operator) as bench:
            measure_latency(programme, bench, overs_db, trials, random.Random(), series)
    except (BenchError, KeyboardInterrupt) as error:
        if not series.trials:
            raise
        stopped = True
        interrupted = Message("latency.interrupted")
        series.problems.insert(0, getattr(error, "message", interrupted))
    problems = list(dict.fromkeys(series.problems))
    if simulated:
        problems.append(Message("latency.simulated"))
    rows = report.summarise(series.trials)
    alarms = report.summarise([trial.alarm for trial in series.trials if trial.alarm])
    if (fewest := min(row["trials"] for row in rows)) < 100:
        problems.append(Message("latency.few-trials", fewest=fewest))
    frequency_hz, unit = programme.cases[0].frequency_hz, programme.limit.unit
    where = Message(
        "latency.where", mhz=frequency_hz / 1e6, how=Label(" (simulated)") if simulated else ""
    )
    try:
        report.plot_latency(
            plot, alarms, rows, {each.name: each.traits.title for each in monitors}, where
        )
    except InputError as error:  # the figures are still worth having
        problems.append(error.message)
    data: dict[str, Any] = {"frequency_hz": frequency_hz, "unit": unit, "levels": rows}
    data["alarms"] = alarms
    for name in kinds():
        table, key = delay_key(name)
        onset_s = report.longest_onset_s(series.trials, name)
        data[f"{name}_threshold"] = series.thresholds.get(name)
        data[f"recommended_{table}_{key}".replace("_test_", "_")] = report.recommended_s(onset_s)
    onsets_s = {each: report.longest_onset_s(series.trials, each.name) for each in monitors}
    return Timing(data | {"plot": str(plot), "problems": problems}, where, stopped, onsets_s)
