"""The commands that check the bench itself: `analyser devices`, `selftest` and `latency`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyser.cli import exit_status, language, output
from analyser.cli.language import say
from analyser.cli.options import Json, option

if TYPE_CHECKING:
    from analyser.jobs.bench.latency import LatencyResults
    from analyser.monitors.base import Monitor

# The rows of the table of latency: each one's key in the JSON, and its label.
# The key of a time also ends in "_ms".
_ALARM_TIMES = {"median": "Alarm, median", "evidence": "in evidence"}
_TIMES = {
    "median": "Median",
    "generator": "in generator",
    "capture": "in capture",
    "evidence": "in evidence",
    "computing": "in computing",
    "p95": "95th percentile",
    "p99": "99th percentile",
}
_COUNTS = {
    "trials": "Trials",
    "misses": "Misses",
    "false_alarms": "False alarms",
    "invalid": "Invalid",
}


def devices(as_json: Json = False) -> int:
    """List the sound inputs, sound outputs and cameras."""
    from analyser.jobs.bench.devices import list_devices

    found = list_devices()
    if as_json:
        output.print_json(found)
    else:
        camera_format = "{index:3}  {name}"
        sound_format = camera_format + say("  ({system}, {channels} channels)")
        _show_devices(say("Sound inputs"), found["sound_inputs"], sound_format)
        _show_devices(say("Sound outputs"), found["sound_outputs"], sound_format)
        _show_devices(say("Cameras"), found["cameras"], camera_format)
        for problem in found["problems"]:
            output.tell(problem)
    return exit_status.WRONG_CALL if found["problems"] else exit_status.OK


def _show_devices(title: str, listed: list[dict[str, Any]], line_format: str) -> None:
    """Print a title, and a line for each device."""
    output.print_line(title, "bold")
    lines = [line_format.format(**device) for device in listed]
    output.print_line("\n".join(lines) if lines else say("  none"))


def selftest(
    out: Annotated[
        Path | None, option("The record, as HTML. Default: named by date and time.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Put known signals through the installed meters, and write a dated record."""
    from analyser.jobs.bench.selftest import self_test

    record = self_test(out, language.current())
    if as_json:
        output.print_json(record)
    else:
        _show_self_test(record)
    return exit_status.BY_VERDICT[record["verdict"]]


def _show_self_test(record: dict[str, Any]) -> None:
    """Print a row for each check, and the verdict of them all."""
    checks = record["checks"]
    headers = [say("Check"), say("Expected"), say("Measured"), say("Verdict")]
    keys = ("expected", "measured", "verdict")
    rows = [[say(check["name"]), *(say(str(check[key])) for key in keys)] for check in checks]
    output.print_table(headers, rows, left=True)
    passed = sum(check["verdict"] == "pass" for check in checks)
    detail = say("{} of {} checks. Saved in {}", passed, len(checks), record["path"])
    output.print_verdict(record["verdict"], detail)


def latency(
    plan: Annotated[Path | None, typer.Argument(help="Your bench. Default: the simulator.")] = None,
    mhz: Annotated[
        float | None, option("Where the EUT fails. Default: the plan's first point.")
    ] = None,
    over_db: Annotated[str, option("Levels of RF over the threshold.")] = "2,6",
    trials: Annotated[int, option("For each level.", min=1, max=10_000)] = 10,
    plot: Annotated[Path, option("The plot to write.")] = Path("latency.png"),
    as_json: Json = False,
) -> int:
    """Measure the time from RF on to a verdict, and recommend the plan's settling time."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.bench.latency import run_latency_trials

    with Terminal(counted=say("trials")) as terminal:
        timing = run_latency_trials(plan, mhz, over_db, trials, plot, terminal)
    if as_json:
        output.print_json(timing.data)
    else:
        _show_timing(timing)
    return exit_status.INVALID if timing.stopped else exit_status.OK


def _show_timing(timing: "LatencyResults") -> None:
    """Print each monitor's latencies, its threshold, and the delay to put in the plan."""
    data = timing.data
    output.print_line(say("Milliseconds from RF on to the verdict, {}", timing.where), "bold")
    for monitor, onset_s in timing.onsets_s.items():
        _show_latency_table(monitor, data)
        threshold = data[f"{monitor.name}_threshold"]
        if threshold is not None:
            title = say(monitor.traits.title)
            output.print_line(say("{} threshold: {:.1f} {}", title, threshold, say(data["unit"])))
        if onset_s is not None:
            _show_recommended_delay(monitor, onset_s)
    output.print_problems(data["problems"])
    output.print_line(say("The plot is in {}", data["plot"]))


def _show_latency_table(monitor: "Monitor", data: dict[str, Any]) -> None:
    """Print one monitor's times and counts, with a column for each level over the threshold."""
    levels = [level for level in data["levels"] if level["channel"] == monitor.name]
    if not levels:
        return
    rows = _time_rows(_TIMES, levels)
    for key, label in _COUNTS.items():
        rows.append([say(label), *(str(level[key]) for level in levels)])
    alarms = {each["over_db"]: each for each in data["alarms"] if each["channel"] == monitor.name}
    if alarms:
        alarm_columns = [alarms.get(level["over_db"], {}) for level in levels]
        withdrawn = [str(column.get("false_alarms", 0)) for column in alarm_columns]
        rows = _time_rows(_ALARM_TIMES, alarm_columns) + rows
        rows.append([say("Alarms withdrawn"), *withdrawn])
    headers = [monitor.traits.title, *(say("{:g} dB over", level["over_db"]) for level in levels)]
    output.print_table(headers, rows)


def _time_rows(labels: dict[str, str], columns: list[dict[str, Any]]) -> list[list[str]]:
    """Make a row for each label, with its time in each column, in whole milliseconds."""
    rows = []
    for key, label in labels.items():
        times_ms = [output.format_number(column.get(f"{key}_ms"), ".0f") for column in columns]
        rows.append([say(label), *times_ms])
    return rows


def _show_recommended_delay(monitor: "Monitor", onset_s: float) -> None:
    """Print how soon the impairment starts, and which key of the plan to set from that."""
    from analyser.jobs.bench.latency import delay_key
    from analyser.results.latency_summary import recommended_delay_s

    table, key = delay_key(monitor.name)
    advice = say(
        "The impairment starts within {:.0f} ms by the input's time stamps. "
        "Under [{}], set {} = {:g}"
    )
    output.print_line(
        "  " + advice.format(1000 * onset_s, table, key, recommended_delay_s(onset_s))
    )
