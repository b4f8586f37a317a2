"""`analyser devices`, `selftest` and `latency`: the bench itself."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analyser.cli import language, output
from analyser.cli.language import say
from analyser.cli.options import Json, option

if TYPE_CHECKING:
    from analyser.jobs.bench.latency import Timing

_TIMES = {"median": "Median", "generator": "in generator", "capture": "in capture"}
_TIMES |= {"evidence": "in evidence", "computing": "in computing"}
_TIMES |= {"p95": "95th percentile", "p99": "99th percentile"}
_ALARM = {"median": "Alarm, median", "evidence": "in evidence"}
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
        titles = (say("Sound inputs"), say("Sound outputs"), say("Cameras"))
        for key, title in zip(("sound_inputs", "sound_outputs", "cameras"), titles, strict=True):
            form = "{index:3}  {name}" + say("  ({system}, {channels} channels)") * (
                key != "cameras"
            )
            output.print_line(title, "bold")
            output.print_line(
                "\n".join(form.format(**device) for device in found[key]) or say("  none")
            )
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
    from analyser.jobs.bench.selftest import self_test

    record = self_test(out, language.current())
    if as_json:
        output.print_json(record)
    else:
        keys, checks = ("expected", "measured", "verdict"), record["checks"]
        rows = [[say(check["name"]), *(say(str(check[key])) for key in keys)] for check in checks]
        output.say_table(
            [say("Check"), say("Expected"), say("Measured"), say("Verdict")], rows, left=True
        )
        passed = sum(check["verdict"] == "pass" for check in checks)
        detail = say("{} of {} checks. Saved in {}", passed, len(checks), record["path"])
        output.say_verdict(record["verdict"], detail)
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
    from analyser.jobs.bench.latency import time_bench

    with Terminal(counted=say("trials")) as terminal:
        timing = time_bench(plan, mhz, over_db, trials, plot, terminal)
    if as_json:
        output.print_json(timing.data)
    else:
        _show_timing(timing)
    return 3 if timing.stopped else 0


def _show_timing(timing: "Timing") -> None:
    from analyser.jobs.bench.latency import delay_key
    from analyser.report.plots.latency import recommended_s

    data = timing.data
    output.print_line(say("Milliseconds from RF on to the verdict, {}", timing.where), "bold")
    for monitor, onset_s in timing.onsets_s.items():
        if own := [row for row in data["levels"] if row["channel"] == monitor.name]:
            rows = [
                [say(label), *(output.number(row[f"{key}_ms"], ".0f") for row in own)]
                for key, label in _TIMES.items()
            ]
            rows += [
                [say(label), *(str(row[key]) for row in own)] for key, label in _COUNTS.items()
            ]
            alarms = {e["over_db"]: e for e in data["alarms"] if e["channel"] == monitor.name}
            if alarms:
                early = [alarms.get(row["over_db"], {}) for row in own]
                rows[:0] = [
                    [say(label), *(output.number(each.get(f"{key}_ms"), ".0f") for each in early)]
                    for key, label in _ALARM.items()
                ]
                counts = (str(each.get("false_alarms", 0)) for each in early)
                rows.append([say("Alarms withdrawn"), *counts])
            output.say_table(
                [monitor.traits.title, *(say("{:g} dB over", row["over_db"]) for row in own)], rows
            )
        if (threshold := data[f"{monitor.name}_threshold"]) is not None:
            output.print_line(
                say(
                    "{} threshold: {:.1f} {}",
                    say(monitor.traits.title),
                    threshold,
                    say(data["unit"]),
                )
            )
        if onset_s is not None:
            table, key = delay_key(monitor.name)
            advice = say(
                "The impairment starts within {:.0f} ms by the input's time stamps. "
                "Under [{}], set {} = {:g}"
            )
            output.print_line(
                "  " + advice.format(1000 * onset_s, table, key, recommended_s(onset_s))
            )
    output.say_problems(data["problems"])
    output.print_line(say("The plot is in {}", data["plot"]))
