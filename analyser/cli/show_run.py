"""A run, or what a plan would do, as a table in the terminal."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from analyser.cli import output
from analyser.cli.language import say
from analyser.core.results import Outline, Run
from analyser.core.verdict import Verdict
from analyser.report.sections.cells import results

_MOST_ROWS = 120
_MOST_PLANNED = 60
_MOST_PROBLEMS = 20


def _say_title(name: str, outline: Outline) -> None:
    title, source, unit = map(say, (outline.title, outline.source, outline.unit))
    output.print_line(say("{}: {} ({}), in {}", name, title, source, unit), "bold")


def show_run(run: Run, truths: Mapping[str, Callable[[float], float]] | None = None) -> None:
    """With `truths`, a simulated set's true thresholds stand beside the found ones."""
    headers, rows = results(run, say)
    headers = [re.sub(r"[,，] ?dB$", "", each) for each in headers]  # to fit 80 columns
    if truths:
        own = -2 * len(run.monitors)
        headers[own:] = [
            f"{say(m.title)}\n{k}" for m in run.monitors for k in (say("found"), say("true"))
        ]
        for row, point in zip(rows, run.points, strict=True):
            row[own::2] = row[own + 1 :: 2]
            row[own + 1 :: 2] = [f"{truths[m.name](point.frequency_hz):.1f}" for m in run.monitors]
    channels, long = run.several_channels, len(rows) > _MOST_ROWS
    rows = [
        row + [str(point.channel or "–")] * channels
        for row, point in zip(rows, run.points, strict=True)
        if not (long and point.verdict is Verdict.PASS)
    ][:_MOST_ROWS]
    outline = run.outline
    _say_title(run.name, outline)
    if rows:
        output.say_table(headers + [say("Channel")] * channels, rows)
        for note in outline.rule_notes:
            output.print_line(note)
        if not (truths or outline.rule):
            output.print_line(
                say("To criterion: dB of S/I or visibility in hand, with the limit applied.")
            )
    if len(rows) < len(run.points):
        output.print_line(say("{} more points are in the report.", len(run.points) - len(rows)))
    *counts, unlimited = (sum(p.verdict is each for p in run.points) for each in (*Verdict, None))
    words = say("{} passed, {} failed, {} invalid", *counts)
    words += say(", {} with no limit", unlimited) if unlimited else ""
    output.say_verdict(run.verdict, words, run.reservations)
    others = [problem for problem in run.problems if problem not in run.reservations]
    output.say_problems([*others, *_point_problems(run)[:_MOST_PROBLEMS]])


def _point_problems(run: Run) -> list[str]:
    places: dict[str, list[str]] = {}
    for point in run.points:
        for problem in point.problems:
            if problem != run.stopped_by:
                places.setdefault(problem, []).append(f"{point.frequency_hz / 1e6:.7g}")
    return [
        say("At {} MHz: {}", ", ".join(mhz[:5]) + " …" * (len(mhz) > 5), problem)
        for problem, mhz in places.items()
    ]


def show_dry_run(name: str, outline: Outline, data: dict[str, Any]) -> None:
    _say_title(name, outline)
    points = data["points"]
    every = -(-len(points) // _MOST_PLANNED)
    rows = [
        [
            output.number(point["tuned_mhz"], ".7g", ""),
            f"{point['frequency_hz'] / 1e6:.7g}",
            point["signal"],
            output.number(point["limit"], ".1f", say("none")),
            output.number(point["level_dbm"], ".1f"),
            say(point["place"]),
        ]
        for point in points[::every]
    ]
    output.say_table(
        [say("Tuned, MHz"), "MHz", say("Signal"), say("Limit"), "dBm", say("Where")], rows
    )
    if every > 1:
        output.print_line(say("One point in {} is shown; --json lists all.", every))
    for sentence in (*data["summary"], *data["criteria"]):
        output.print_line(sentence)
    problems = dict.fromkeys([*data["reservations"], *data["problems"]])
    output.say_footnotes(data | {"problems": problems})
