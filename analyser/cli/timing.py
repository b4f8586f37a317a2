"""The work of `analyser latency`."""

import random
from pathlib import Path
from typing import Any

from analyser.cli import output
from analyser.cli.demo import demo_programme
from analyser.cli.terminal import Terminal
from analyser.cli.wiring import open_bench
from analyser.core.errors import BenchError, InputError
from analyser.procedure.latency import Series, measure_latency
from analyser.procedure.plan import MANUAL
from analyser.procedure.programme import at_one_frequency, load_programme
from analyser.report import latency as report
from analyser.report.cells import TITLES

_SIMULATORS_MHZ = 18.0
_SETTINGS = {"audio": ("test", "settle_s"), "picture": ("picture", "delay_s")}


def time_bench(
    plan: Path | None,
    mhz: float | None,
    overs_db: list[float],
    count: int,
    plot: Path,
    *,
    as_json: bool,
) -> int:
    programme = load_programme(plan) if plan else demo_programme()
    if mhz is not None or plan is None:
        mhz = _SIMULATORS_MHZ if mhz is None else mhz
        programme = at_one_frequency(programme.plan, programme.folder, mhz)
    if programme.plan.generator.resource == MANUAL:
        raise InputError("This needs a generator that analyser can switch. Name one in the plan.")
    series, stopped, simulated = Series(), False, programme.plan.simulated
    try:
        with Terminal("trials") as terminal, open_bench(programme, terminal) as bench:
            measure_latency(programme, bench, overs_db, count, random.Random(), series)
    except (BenchError, KeyboardInterrupt) as error:
        if not series.trials:
            raise
        stopped = True
        series.problems.insert(0, str(error) or "The trials were interrupted. RF is off.")
    problems = list(dict.fromkeys(series.problems))
    if simulated:
        problems.append("The bench was simulated, so its generator and inputs add almost nothing.")
    rows = report.summarise(series.trials)
    if (fewest := min(row["trials"] for row in rows)) < 100:
        problems.append(f"With {fewest} trials the high percentiles are rough. Use --trials 100.")
    frequency_hz, unit = programme.cases[0].frequency_hz, programme.limit.unit
    where = f"at {frequency_hz / 1e6:g} MHz" + " (simulated)" * simulated
    onsets_s = {channel: report.longest_onset_s(series.trials, channel) for channel in _SETTINGS}
    try:
        report.plot_latency(plot, rows, where)
    except InputError as error:  # the figures are still worth having
        problems.append(str(error))
    if as_json:
        output.print_json(
            {
                "frequency_hz": frequency_hz,
                "unit": unit,
                **{f"{channel}_threshold": series.thresholds.get(channel) for channel in _SETTINGS},
                "levels": rows,
                "recommended_settle_s": report.recommended_s(onsets_s["audio"]),
                "recommended_picture_delay_s": report.recommended_s(onsets_s["picture"]),
                "plot": str(plot),
                "problems": problems,
            }
        )
    else:
        output.say(f"Milliseconds from RF on to the verdict, {where}", "bold")
        _show(rows)
        for channel, threshold in series.thresholds.items():
            output.say(f"{TITLES[channel]} threshold: {threshold:.1f} {unit}")
            if (onset_s := onsets_s[channel]) is not None:
                table, key = _SETTINGS[channel]
                output.say(
                    f"  The impairment starts within {1000 * onset_s:.0f} ms by the input's time "
                    f"stamps. Under [{table}], set {key} = {report.recommended_s(onset_s):g}"
                )
        output.say_problems(problems)
        output.say(f"The plot is in {plot}")
    return 3 if stopped else 0


def _show(rows: list[dict[str, Any]]) -> None:
    times = {"Median": "median", **{f"in {part}": part for part in report.PARTS}}
    times |= {"95th percentile": "p95", "99th percentile": "p99"}
    counts = ("trials", "misses", "false_alarms", "invalid")
    for channel in dict.fromkeys(row["channel"] for row in rows):
        own = [row for row in rows if row["channel"] == channel]
        output.say_table(
            [TITLES[channel], *(f"{row['over_db']:g} dB over" for row in own)],
            [
                *(
                    [label, *(output.number(row[f"{key}_ms"], ".0f") for row in own)]
                    for label, key in times.items()
                ),
                *(
                    [key.replace("_", " ").capitalize(), *(str(row[key]) for row in own)]
                    for key in counts
                ),
            ],
        )
