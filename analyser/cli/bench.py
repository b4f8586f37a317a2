"""`analyser devices`, `selftest` and `latency`: the bench itself."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import output
from analyser.cli.options import Json, option

if TYPE_CHECKING:
    from analyser.jobs.latency import Timing

_TIMES = {"median": "Median", "generator": "in generator", "capture": "in capture"}
_TIMES |= {"evidence": "in evidence", "computing": "in computing"}
_TIMES |= {"p95": "95th percentile", "p99": "99th percentile"}


def devices(as_json: Json = False) -> int:
    """List the sound inputs, sound outputs and cameras."""
    from analyser.jobs.devices import list_devices

    found = list_devices()
    if as_json:
        output.print_json(found)
    else:
        for key in ("sound_inputs", "sound_outputs", "cameras"):
            form = "{index:3}  {name}" + "  ({system}, {channels} channels)" * (key != "cameras")
            output.say(key.replace("_", " ").capitalize(), "bold")
            output.say("\n".join(form.format(**device) for device in found[key]) or "  none")
        for problem in found["problems"]:
            output.tell(problem)
    return 2 if found["problems"] else 0


def selftest(
    out: Annotated[
        Path | None, option("The record, as HTML. Default: named by date and time.")
    ] = None,
    as_json: Json = False,
) -> int:
    """Put known signals through the installed meters, and write a dated record."""
    from analyser.jobs.selftest import self_test

    record = self_test(out)
    if as_json:
        output.print_json(record)
    else:
        keys, checks = ("name", "expected", "measured", "verdict"), record["checks"]
        rows = [[str(check[key]) for key in keys] for check in checks]
        output.say_table(["Check", "Expected", "Measured", "Result"], rows, left=True)
        passed = f"{sum(check['verdict'] == 'pass' for check in checks)} of {len(checks)}"
        output.say_verdict(record["verdict"], f"{passed} checks. Saved in {record['path']}")
    return output.STATUS[record["verdict"]]


def latency(
    plan: Annotated[Path | None, typer.Argument(help="Your bench. Default: the simulator.")] = None,
    mhz: Annotated[
        float | None, option("Where the set fails. Default: the plan's first point.")
    ] = None,
    over_db: Annotated[str, option("Levels of RF over the threshold.")] = "2,6",
    trials: Annotated[int, option("For each level.", min=1, max=10_000)] = 10,
    plot: Annotated[Path, option("The plot to write.")] = Path("latency.png"),
    as_json: Json = False,
) -> int:
    """Measure the time from RF on to a verdict, and recommend the plan's settling time."""
    from analyser.cli.terminal import Terminal
    from analyser.jobs.latency import time_bench

    with Terminal(counted="trials") as terminal:
        timing = time_bench(plan, mhz, over_db, trials, plot, terminal)
    if as_json:
        output.print_json(timing.data)
    else:
        _show_timing(timing)
    return 3 if timing.stopped else 0


def _show_timing(timing: "Timing") -> None:
    from analyser.report.latency import recommended_s

    data = timing.data
    output.say(f"Milliseconds from RF on to the verdict, {timing.where}", "bold")
    for monitor, onset_s in timing.onsets_s.items():
        if own := [row for row in data["levels"] if row["channel"] == monitor.name]:
            rows = [
                [label, *(output.number(row[f"{key}_ms"], ".0f") for row in own)]
                for key, label in _TIMES.items()
            ]
            rows += [
                [key.replace("_", " ").capitalize(), *(str(row[key]) for row in own)]
                for key in ("trials", "misses", "false_alarms", "invalid")
            ]
            output.say_table([monitor.title, *(f"{row['over_db']:g} dB over" for row in own)], rows)
        if (threshold := data[f"{monitor.name}_threshold"]) is not None:
            output.say(f"{monitor.title} threshold: {threshold:.1f} {data['unit']}")
        if onset_s is not None:
            table, key = monitor.delay_key()
            output.say(
                f"  The impairment starts within {1000 * onset_s:.0f} ms by the input's time "
                f"stamps. Under [{table}], set {key} = {recommended_s(onset_s):g}"
            )
    output.say_problems(data["problems"])
    output.say(f"The plot is in {data['plot']}")
