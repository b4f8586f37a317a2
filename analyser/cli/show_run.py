"""A run, or what a plan would do, as a table in the terminal."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from analyser.cli import output
from analyser.cli.language import say
from analyser.core.results import Run, RunOutline
from analyser.core.verdict import Verdict
from analyser.report.sections.cells import mhz_text, results_table, rule_margin_notes

TrueThresholds = Mapping[str, Callable[[float], float]]
"""For each monitor, a simulated EUT's true threshold as a function of frequency in Hz."""

_MAX_ROWS = 120
"""Of a longer run, the points that passed are left out, and then any beyond this number."""
_MAX_PLANNED_ROWS = 60
"""A dry run of more points shows an even selection."""
_MAX_POINT_PROBLEMS = 20
"""No more of the points' diagnostics than this are printed."""
_MAX_FREQUENCIES_PER_PROBLEM = 5
"""A diagnostic lists no more of its frequencies than this."""


def _print_title(name: str, outline: RunOutline) -> None:
    title, source, unit = map(say, (outline.title, outline.source, outline.unit))
    if unit:
        output.print_line(say("{}: {} ({}), in {}", name, title, source, unit), "bold")
    else:
        output.print_line(say("{}: {}", name, say("{} ({})", title, source)), "bold")


def show_run(run: Run, truths: TrueThresholds | None = None) -> None:
    """Print a run's points, verdict and diagnostics.

    With `truths`, a simulated EUT's true thresholds stand beside the found ones.
    """
    headers, rows = results_table(run, say)
    headers = [re.sub(r"[,，] ?dB$", "", header) for header in headers]  # to fit 80 columns
    if truths:
        _put_in_true_thresholds(run, truths, headers, rows)
    if run.has_several_channels:
        headers.append(say("Channel"))
        for row, point in zip(rows, run.points, strict=True):
            row.append(str(point.channel or "–"))
    rows = _rows_to_show(run, rows)
    _print_title(run.name, run.outline)
    if rows:
        output.print_table(headers, rows)
        for note in (*run.outline.rule_notes, *rule_margin_notes(run, say)):
            output.print_line(note)
        if not (truths or run.outline.rule or run.is_hosted):
            output.print_line(
                say("To criterion: dB of S/I or visibility in hand, with the limit applied.")
            )
    if len(rows) < len(run.points):
        output.print_line(say("{} more points are in the report.", len(run.points) - len(rows)))
    output.print_verdict(run.verdict, _count_verdicts(run), run.reservations)
    other_problems = [problem for problem in run.problems if problem not in run.reservations]
    output.print_problems([*other_problems, *_point_problems(run)[:_MAX_POINT_PROBLEMS]])


def _put_in_true_thresholds(
    run: Run, truths: TrueThresholds, headers: list[str], rows: list[list[str]]
) -> None:
    """Change the table in place, to compare each monitor's found threshold with the true one.

    The table ends with two columns for each monitor: its margin, and its found threshold.
    """
    first_column = len(headers) - 2 * len(run.monitors)
    for index, monitor in enumerate(run.monitors):
        column = first_column + 2 * index
        headers[column] = f"{say(monitor.title)}\n{say('found')}"
        headers[column + 1] = f"{say(monitor.title)}\n{say('true')}"
        for row, point in zip(rows, run.points, strict=True):
            row[column] = row[column + 1]
            row[column + 1] = f"{truths[monitor.name](point.frequency_hz):.1f}"


def _rows_to_show(run: Run, rows: list[list[str]]) -> list[list[str]]:
    """Return all the rows of a short run. Of a long one, return the first that did not pass."""
    if len(rows) <= _MAX_ROWS:
        return rows
    pairs = zip(rows, run.points, strict=True)
    not_passed = [row for row, point in pairs if point.verdict is not Verdict.PASS]
    return not_passed[:_MAX_ROWS]


def _count_verdicts(run: Run) -> str:
    """Say how many points got each verdict."""

    def count(verdict: Verdict | None) -> int:
        return sum(point.verdict is verdict for point in run.points)

    counts = (count(Verdict.PASS), count(Verdict.FAIL), count(Verdict.INVALID))
    text = say("{} passed, {} failed, {} invalid", *counts)
    if without_limit := count(None):
        text += say(", {} with no limit", without_limit)
    return text


def _point_problems(run: Run) -> list[str]:
    """Give each diagnostic of the points once, with the first frequencies at which it arose."""
    frequencies_by_problem: dict[str, list[str]] = {}
    for point in run.points:
        for problem in point.problems:
            if problem != run.stopped_by:
                frequencies_mhz = frequencies_by_problem.setdefault(problem, [])
                frequencies_mhz.append(
                    str(point.number + 1) if run.is_hosted else mhz_text(point.frequency_hz)
                )
    sentences = []
    for problem, frequencies_mhz in frequencies_by_problem.items():
        listed = ", ".join(frequencies_mhz[:_MAX_FREQUENCIES_PER_PROBLEM])
        if len(frequencies_mhz) > _MAX_FREQUENCIES_PER_PROBLEM:
            listed += " …"
        sentences.append(
            say("At step {}: {}" if run.is_hosted else "At {} MHz: {}", listed, problem)
        )
    return sentences


def show_dry_run(name: str, outline: RunOutline, data: dict[str, Any]) -> None:
    """Print what a plan would do: its points and their levels, a summary, and any diagnostics."""
    _print_title(name, outline)
    points = data["points"]
    stride = math.ceil(len(points) / _MAX_PLANNED_ROWS)
    headers = [say("Tuned, MHz"), "MHz", say("Signal"), say("Limit"), "dBm", say("Where")]
    rows = [
        [
            output.format_number(point["tuned_mhz"], ".7g", ""),
            f"{point['frequency_hz'] / 1e6:.7g}",
            point["signal"],
            output.format_number(point["limit"], ".1f", say("none")),
            output.format_number(point["level_dbm"], ".1f"),
            say(point["place"]),
        ]
        for point in points[::stride]
    ]
    output.print_table(headers, rows)
    if stride > 1:
        output.print_line(say("One point in {} is shown; --json lists all.", stride))
    for sentence in (*data["summary"], *data["criteria"]):
        output.print_line(sentence)
    distinct_problems = dict.fromkeys([*data["reservations"], *data["problems"]])
    output.print_footnotes(data | {"problems": distinct_problems})
