"""Trials of the time from RF on to a verdict, and the delays that they recommend."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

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
from analyser.plan.programme import Programme
from analyser.report.plots.figures import check_plot_path
from analyser.report.plots.latency import plot_latency
from analyser.results.latency_summary import longest_onset_s, recommended_delay_s, summarise
from analyser.run.latency import Series, measure_latency

_SIMULATOR_MHZ = 18.0
"""The frequency of the trials if there is no plan. The simulated TV fails there."""
_MAX_OVER_DB = 40
"""The furthest over the threshold that a trial may be asked to go.

`latency.bad-levels` advises 0.1 to 40 dB, but any level above 0 and up to this is accepted.
"""
_TRIALS_FOR_PERCENTILES = 100
"""With fewer trials at a level, `latency.few-trials` says that the high percentiles are rough."""


@dataclass(frozen=True, slots=True)
class LatencyResults:
    """The results of the latency trials."""

    data: dict[str, Any]
    """What `analyser latency --json` prints."""
    where: str
    """The frequency, and whether the bench was simulated, in words."""
    stopped: bool
    """The trials ended early, by a fault or by Ctrl-C."""
    onsets_s: dict[Monitor, float | None]
    """For each monitor, the longest time from RF on to the start of the impairment."""


class PlanKey(NamedTuple):
    """Where a setting stands in a plan."""

    table: str
    key: str


def delay_key(name: str) -> PlanKey:
    """Give the setting of a plan for which the trials recommend a figure, for this monitor."""
    if name == SoundMonitor.name:
        return PlanKey("test", "settle_s")
    return PlanKey(name, "delay_s")


def run_latency_trials(
    plan: Path | None, mhz: float | None, over_db: str, trials: int, plot: Path, operator: Operator
) -> LatencyResults:
    """Make the latency trials, and plot them. If they are stopped, those so far are reported.

    Args:
        plan: The bench. With None, it is the simulator.
        mhz: A frequency at which the EUT fails. With None, it is the plan's first point.
        over_db: The levels of RF over the threshold, as typed: "2,6".
        trials: How many to make at each level.
        plot: The file to draw in.
        operator: Follows the trials.
    """
    overs_db = _parse_levels_db(over_db)
    check_plot_path(plot)
    programme = _trial_programme(plan, mhz)
    monitors = monitors_for(programme)
    series = Series()
    was_stopped = False
    try:
        with open_bench(programme, monitors, operator) as bench:
            measure_latency(programme, bench, overs_db, trials, random.Random(), series)
    except (BenchError, KeyboardInterrupt) as error:
        if not series.trials:
            raise
        was_stopped = True
        cause = error.message if isinstance(error, BenchError) else Message("latency.interrupted")
        series.problems.insert(0, cause)
    return _summarise(programme, monitors, series, plot, was_stopped=was_stopped)


def _parse_levels_db(over_db: str) -> list[float]:
    try:
        overs_db = sorted({float(part) for part in over_db.replace("，", ",").split(",")})
    except ValueError:
        overs_db = []
    if not overs_db or not all(0 < each <= _MAX_OVER_DB for each in overs_db):
        raise InputError.of("latency.bad-levels", over_db=over_db)
    return overs_db


def _trial_programme(plan: Path | None, mhz: float | None) -> Programme:
    """The programme at whose first point the trials are made."""
    programme = load_programme(plan) if plan else demo_programme()
    if plan is None and mhz is None:
        mhz = _SIMULATOR_MHZ
    if mhz is not None:
        programme = at_one_frequency(programme.plan, programme.folder, mhz)
    check_switchable(programme.plan)
    return programme


def _summarise(
    programme: Programme,
    monitors: Sequence[Monitor],
    series: Series,
    plot: Path,
    *,
    was_stopped: bool,
) -> LatencyResults:
    """Work out the statistics of the trials, and plot them."""
    verdict_rows = summarise(series.trials)
    alarm_rows = summarise([trial.alarm for trial in series.trials if trial.alarm])
    problems = list(dict.fromkeys(series.problems))
    how = ""
    if programme.plan.simulated:
        problems.append(Message("latency.simulated"))
        how = Label(" (simulated)")
    fewest_trials = min(row["trials"] for row in verdict_rows)
    if fewest_trials < _TRIALS_FOR_PERCENTILES:
        problems.append(Message("latency.few-trials", fewest=fewest_trials))

    frequency_hz = programme.cases[0].frequency_hz
    where = Message("latency.where", mhz=frequency_hz / 1e6, how=how)
    titles = {monitor.name: monitor.traits.title for monitor in monitors}
    try:
        plot_latency(plot, alarm_rows, verdict_rows, titles, where)
    except InputError as error:  # the figures are still worth having
        problems.append(error.message)

    data = {
        "frequency_hz": frequency_hz,
        "unit": programme.limit.unit,
        "levels": verdict_rows,
        "alarms": alarm_rows,
        **_thresholds_and_delays(series),
        "plot": str(plot),
        "problems": problems,
    }
    onsets_s = {each: longest_onset_s(series.trials, each.name) for each in monitors}
    return LatencyResults(data, where, was_stopped, onsets_s)


def _thresholds_and_delays(series: Series) -> dict[str, Any]:
    """For every kind of monitor, its threshold and its recommended delay, by their JSON keys."""
    figures: dict[str, Any] = {}
    for name in kinds():
        figures[f"{name}_threshold"] = series.thresholds.get(name)
        table, key = delay_key(name)
        json_key = f"recommended_{table}_{key}".replace("_test_", "_")
        figures[json_key] = recommended_delay_s(longest_onset_s(series.trials, name))
    return figures
