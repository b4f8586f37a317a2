"""A run's table in the terminal."""

from collections.abc import Callable, Mapping

from analyser.cli import output
from analyser.core.verdict import Verdict
from analyser.procedure.results import Run
from analyser.report.cells import TITLES, margin_text, threshold_text

_MOST_ROWS = 120
_MOST_PROBLEMS = 20


def show(run: Run, truths: Mapping[str, Callable[[float], float]] | None = None) -> None:
    """With `truths`, a simulated set's true thresholds stand beside the found ones."""
    several = len({(point.tuned_mhz, point.signal) for point in run.points}) > 1
    headers = [*(["Tuned", "Signal"] if several else []), "MHz", "Limit", "Verdict"]
    for name in run.channels:
        kinds = ("found", "true") if truths else ("to criterion", "threshold")
        headers += [f"{TITLES[name]}\n{kind}" for kind in kinds]
    shown = run.points
    if len(shown) > _MOST_ROWS:
        shown = tuple(point for point in shown if point.verdict is not Verdict.PASS)[:_MOST_ROWS]
    rows = []
    for point in shown:
        cells = [output.number(point.tuned_mhz, ".7g", ""), point.signal] if several else []
        cells += [f"{point.frequency_hz / 1e6:.7g}", output.number(point.limit, ".1f", "none")]
        cells.append(point.verdict or "–")
        for name in run.channels:
            finding = getattr(point, name)
            if truths:
                cells += [threshold_text(finding), f"{truths[name](point.frequency_hz):.1f}"]
            else:
                cells += [margin_text(finding), threshold_text(finding)]
        rows.append(cells)
    outline = run.outline
    output.say(f"{run.name}: {outline.title} ({outline.source}), in {outline.unit}", "bold")
    if rows:
        output.say_table(headers, rows)
        if not truths:
            output.say("To criterion: dB of S/I or visibility in hand, with the limit applied.")
    if len(rows) < len(run.points):
        output.say(f"{len(run.points) - len(rows)} more points are in the report.")
    counts = {each: sum(point.verdict is each for point in run.points) for each in (*Verdict, None)}
    words = "{pass} passed, {fail} failed, {invalid} invalid".format_map(
        {str(verdict): count for verdict, count in counts.items()}
    )
    output.say_verdict(
        run.verdict, words + (f", {counts[None]} with no limit" if counts[None] else "")
    )
    output.say_problems([*run.problems, *_point_problems(run)[:_MOST_PROBLEMS]])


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
