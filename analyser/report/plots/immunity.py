"""Immunity against frequency, with the limit line."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analyser.core.results import Column, Finding, Point, Run
from analyser.report.plots import figures
from analyser.report.plots.limit import draw_curve, frequency_axis

Truths = Mapping[str, Callable[[float], float]]
# Shapes tell the kinds apart on a black-and-white print too.
_MARKS = {
    "Threshold": ("o", figures.BLUE, "full"),
    "Threshold under the limit": ("s", figures.ORANGE, "full"),
    "At least this": ("^", figures.GREEN, "none"),
    "At most this": ("v", figures.ORANGE, "none"),
    "Invalid": ("x", "#cc00aa", "full"),
}


def _place(point: Point, finding: Finding | None) -> tuple[str, float | None]:
    """A verdict at the limit, with no search, bounds the threshold at the limit."""
    if finding is None or finding.verdict == "invalid":
        return "Invalid", point.limit
    if (level := finding.decisive) is not None:
        return "Threshold under the limit" if finding.verdict == "fail" else "Threshold", level
    if finding.verdict == "fail" or finding.at_most is not None:
        return "At most this", finding.at_most or point.limit
    return "At least this", finding.at_least or point.limit


def _draw_points(axes: Axes, points: Sequence[Point], name: str) -> None:
    placed = [
        (*_place(point, point.findings.get(name)), point.frequency_hz / 1e6) for point in points
    ]
    for kind, (marker, colour, fill) in _MARKS.items():
        own = [(mhz, level) for each, level, mhz in placed if each == kind and level is not None]
        if own:
            size = 6 if len(points) < 150 or kind == "Invalid" else 3
            style: dict[str, Any] = {
                "color": colour,
                "fillstyle": fill,
                "markersize": size,
                "label": kind,
            }
            axes.plot(*zip(*own, strict=True), marker, **style)


def immunity_figure(
    run: Run,
    tuned_mhz: float | None,
    monitors: Sequence[Column],
    before: Run | None = None,
    truths: Truths | None = None,
) -> Figure:
    """One tuning of the set, with a panel for each of these monitors, and no words."""
    points = [point for point in run.points if point.tuned_mhz == tuned_mhz]
    curve = next(each for each in run.outline.curves if each["tuned_mhz"] == tuned_mhz)
    figure = figures.new_figure("", 0.4 + 2.5 * len(monitors))
    panels = figure.subplots(len(monitors), sharex=True, squeeze=False)[:, 0]
    all_mhz = [point.frequency_hz / 1e6 for point in points]
    low_mhz, high_mhz = min(all_mhz), max(all_mhz)
    for axes, column in zip(panels, monitors, strict=True):
        name = column.name
        draw_curve(axes, curve, "Limit", "Exception band")
        if not curve["corners"]:
            limits = [point.limit for point in points]
            axes.plot(all_mhz, limits, "k_", markersize=13, markeredgewidth=2, label="Limit")
        if truths:
            fine_mhz = np.geomspace(low_mhz, high_mhz, 600)
            true = [truths[name](1e6 * mhz) for mhz in fine_mhz]
            axes.plot(fine_mhz, true, color="grey", linewidth=0.8, label="The simulator's truth")
        if before:
            earlier = [
                (p.frequency_hz / 1e6, f.decisive)
                for p in before.points
                if p.tuned_mhz == tuned_mhz
                and (f := p.findings.get(name))
                and f.decisive is not None
            ]
            if earlier:
                axes.plot(*zip(*earlier, strict=True), "+", color="0.35", label="Earlier run")
        _draw_points(axes, points, name)
        frequency_axis(axes, low_mhz, high_mhz)
        axes.set_ylabel(run.outline.unit)
        axes.margins(y=0.12)
    panels[-1].set_xlabel("MHz")
    return figure


def plot_immunity(run: Run, path: Path, truths: Truths) -> None:
    figure = immunity_figure(run, run.points[0].tuned_mhz, run.monitors, truths=truths)
    entries: dict[str, Any] = {}
    for axes, column in zip(figure.axes, run.monitors, strict=True):
        axes.set_title(column.title)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)
    figures.save(figure, path)
