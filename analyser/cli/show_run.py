"""A run, or what a plan would do, as a table in the terminal."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

from analyser.cli import output
from analyser.core.results import Outline, Run
from analyser.core.verdict import Verdict
from analyser.report.cells import margin_text, threshold_text

_MOST_ROWS = 120
_MOST_PLANNED = 60
_MOST_PROBLEMS = 20


def show_run(run: Run, truths: Mapping[str, Callable[[float], float]] | None = None) -> None:
    """With `truths`, a simulated set's true thresholds stand beside the found ones."""
    several = len({(point.tuned_mhz, point.signal) for point in run.points}) > 1
    headers = [*(["Tuned", "Signal"] if several else []), "MHz", "Limit", "Verdict"]
    at_limit = "errored" if run.outline.rule else "to criterion"
    for column in run.monitors:
        kinds = ("found", "true") if truths else (at_limit, "threshold")
        headers += [f"{column.title}\n{kind}" for kind in kinds]
    channels = run.several_channels
    headers += ["Channel"] * channels
    shown = run.points
    if len(shown) > _MOST_ROWS:
        shown = tuple(point for point in shown if point.verdict is not Verdict.PASS)[:_MOST_ROWS]
    rows = []
    for point in shown:
        cells = [output.number(point.tuned_mhz, ".7g", ""), point.signal] if several else []
        cells += [f"{point.frequency_hz / 1e6:.7g}", output.number(point.limit, ".1f", "none")]
        cells.append(point.verdict or "–")
        for column in run.monitors:
            finding = point.findings.get(column.name)
            if truths:
                cells += [threshold_text(finding), f"{truths[column.name](point.frequency_hz):.1f}"]
            else:
                cells += [margin_text(finding), threshold_text(finding)]
        rows.append(cells + [str(point.channel or "–")] * channels)
    outline = run.outline
    output.say(f"{run.name}: {outline.title} ({outline.source}), in {outline.unit}", "bold")
    if rows:
        output.say_table(headers, rows)
        for note in outline.rule_notes:
            output.say(note)
        if not (truths or outline.rule):
            output.say("To criterion: dB of S/I or visibility in hand, with the limit applied.")
    if len(rows) < len(run.points):
        output.say(f"{len(run.points) - len(rows)} more points are in the report.")
    counts = {each: sum(point.verdict is each for point in run.points) for each in (*Verdict, None)}
    words = "{pass} passed, {fail} failed, {invalid} invalid".format_map(
        {str(verdict): count for verdict, count in counts.items()}
    )
    words += f", {counts[None]} with no limit" if counts[None] else ""
    output.say_verdict(
        run.verdict, " ".join([f"{words}.", *run.reservations]) if run.reservations else words
    )
    others = [problem for problem in run.problems if problem not in run.reservations]
    output.say_problems([*others, *_point_problems(run)[:_MOST_PROBLEMS]])


def _point_problems(run: Run) -> list[str]:
    places: dict[str, list[str]] = {}
    for point in run.points:
        for problem in point.problems:
            if problem != run.stopped_by:
                places.setdefault(problem, []).append(f"{point.frequency_hz / 1e6:.7g}")
    return [
        f"At {', '.join(mhz[:5])}{' …' if len(mhz) > 5 else ''} MHz: {problem}"
        for problem, mhz in places.items()
    ]


def show_dry_run(name: str, outline: Outline, data: dict[str, Any]) -> None:
    output.say(f"{name}: {outline.title} ({outline.source}), in {outline.unit}", "bold")
    points = data["points"]
    every = -(-len(points) // _MOST_PLANNED)
    rows = [
        [
            output.number(point["tuned_mhz"], ".7g", ""),
            f"{point['frequency_hz'] / 1e6:.7g}",
            point["signal"],
            output.number(point["limit"], ".1f", "none"),
            output.number(point["level_dbm"], ".1f"),
            point["place"],
        ]
        for point in points[::every]
    ]
    output.say_table(["Tuned, MHz", "MHz", "Signal", "Limit", "dBm", "Where"], rows)
    shown = f" (one in {every} is shown; --json lists all)" if every > 1 else ""
    output.say(f"{len(points)} points{shown}.")
    if unlimited := sum(point["limit"] is None for point in points):
        output.say(f"{unlimited} have no limit: their threshold is measured, and gets no verdict.")
    if (highest_dbm := data["highest_level_dbm"]) is not None:
        hz = next(point["frequency_hz"] for point in points if point["level_dbm"] == highest_dbm)
        power = "dBm of forward power" if data["levelled"] else "dBm"
        output.say(f"The limit needs at most {highest_dbm:.1f} {power}, at {hz / 1e6:g} MHz.")
        if (over_dbm := data["highest_overtest_dbm"]) is not None:
            output.say(f"The brief looks over the limit go up to {over_dbm:.1f} {power}.")
    output.say(f"The generator never goes over {data['max_level_dbm']:g} dBm.")
    for criterion in data["criteria"]:
        output.say(criterion)
    least, most = (timedelta(seconds=round(data[key])) for key in ("expected_s", "longest_s"))
    worst = f", and {most} if every point fails" if most > least else ""
    output.say(f"Expect {least} if the set passes{worst}, besides the operator's time.")
    output.say_footnotes(data)
