"""Plots the immunity levels of one run against frequency, with the limit line."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analyser.core.results import MonitorColumn, Point, Run
from analyser.report.plots import figures
from analyser.report.plots.limit import draw_curve, set_frequency_axis
from analyser.results.run_margins import LevelKind, immunity_level

TrueLevels = Mapping[str, Callable[[float], float]]
"""By monitor, a simulated EUT's true immunity level as a function of frequency in Hz."""


class _Marker(NamedTuple):
    """How one kind of level is drawn. Shapes tell them apart on a black-and-white print too."""

    label: str
    shape: str
    colour: str
    fill: Any


_MARKERS = {
    LevelKind.MEASURED: _Marker("Threshold", "o", figures.BLUE, "full"),
    LevelKind.MEASURED_FAILURE: _Marker("Threshold under the limit", "s", figures.ORANGE, "full"),
    LevelKind.LOWER_BOUND: _Marker("At least this", "^", figures.GREEN, "none"),
    LevelKind.UPPER_BOUND: _Marker("At most this", "v", figures.ORANGE, "none"),
    LevelKind.INVALID: _Marker("Invalid", "x", "#cc00aa", "full"),
}
_MARKER_SIZE_PT = 6
"""The usual size of a point's marker."""
_CROWDED_MARKER_SIZE_PT = 3
"""A marker's size in a crowded plot."""
_CROWDED_POINTS = 150
"""From so many points on, the markers are small, except those of invalid points."""
_PANEL_HEIGHT_IN = 2.5
"""The height of each panel."""
_AXIS_HEIGHT_IN = 0.4
"""The height that is added for the frequency axis."""
_TRUE_CURVE_POINTS = 600
"""The simulated EUT's true threshold is drawn through this many points."""


def immunity_figure(
    run: Run,
    tuned_mhz: float | None,
    monitors: Sequence[MonitorColumn],
    before: Run | None = None,
    true_levels: TrueLevels | None = None,
) -> Figure:
    """Draw one tuning of the EUT, with a panel for each of these monitors.

    The figure has no title or legend, so that it suits either language. `before` is an earlier run
    to show for comparison.
    """
    points = [point for point in run.points if point.tuned_mhz == tuned_mhz]
    curve = next(each for each in run.outline.curves if each["tuned_mhz"] == tuned_mhz)
    figure = figures.new_figure("", _AXIS_HEIGHT_IN + _PANEL_HEIGHT_IN * len(monitors))
    panels = figure.subplots(len(monitors), sharex=True, squeeze=False)[:, 0]
    frequencies_mhz = [point.frequency_hz / 1e6 for point in points]
    low_mhz = min(frequencies_mhz)
    high_mhz = max(frequencies_mhz)
    for axes, monitor in zip(panels, monitors, strict=True):
        draw_curve(axes, curve, "Limit")
        if not curve["corners"]:  # the standard lists points, and gives no line
            limits = [point.limit for point in points]
            axes.plot(
                frequencies_mhz, limits, "k_", markersize=13, markeredgewidth=2, label="Limit"
            )
        if true_levels:
            _draw_true_level(axes, true_levels[monitor.name], low_mhz, high_mhz)
        if before:
            _draw_earlier_run(axes, before, tuned_mhz, monitor.name)
        _draw_points(axes, points, monitor.name)
        set_frequency_axis(axes, low_mhz, high_mhz)
        axes.set_ylabel(run.outline.unit)
        axes.margins(y=0.12)
    panels[-1].set_xlabel("MHz")
    return figure


def _draw_true_level(
    axes: Axes, level_at_hz: Callable[[float], float], low_mhz: float, high_mhz: float
) -> None:
    frequencies_mhz = np.geomspace(low_mhz, high_mhz, _TRUE_CURVE_POINTS)
    levels = [level_at_hz(1e6 * mhz) for mhz in frequencies_mhz]
    axes.plot(frequencies_mhz, levels, color="grey", linewidth=0.8, label="The simulator's truth")


def _draw_earlier_run(axes: Axes, run: Run, tuned_mhz: float | None, monitor_name: str) -> None:
    """Draw an earlier run's thresholds for this tuning and monitor, as grey crosses."""
    frequencies_mhz = []
    levels = []
    for point in run.points:
        finding = point.findings.get(monitor_name)
        if point.tuned_mhz == tuned_mhz and finding and finding.decisive_threshold is not None:
            frequencies_mhz.append(point.frequency_hz / 1e6)
            levels.append(finding.decisive_threshold)
    if levels:
        axes.plot(frequencies_mhz, levels, "+", color="0.35", label="Earlier run")


def _draw_points(axes: Axes, points: Sequence[Point], monitor_name: str) -> None:
    """Draw each point's immunity level, with a marker that shows which kind of level it is."""
    positions: dict[LevelKind, list[tuple[float, float]]] = {kind: [] for kind in _MARKERS}
    for point in points:
        kind, level = immunity_level(point, monitor_name)
        if level is not None:
            positions[kind].append((point.frequency_hz / 1e6, level))
    for kind, marker in _MARKERS.items():
        if not positions[kind]:
            continue
        frequencies_mhz, levels = zip(*positions[kind], strict=True)
        is_small = len(points) >= _CROWDED_POINTS and kind is not LevelKind.INVALID
        axes.plot(
            frequencies_mhz,
            levels,
            marker.shape,
            color=marker.colour,
            fillstyle=marker.fill,
            markersize=_CROWDED_MARKER_SIZE_PT if is_small else _MARKER_SIZE_PT,
            label=marker.label,
        )


def plot_immunity(run: Run, path: Path, truths: TrueLevels) -> None:
    """Save a plot of a simulated run's first tuning, over the EUT's true immunity levels."""
    figure = immunity_figure(run, run.points[0].tuned_mhz, run.monitors, true_levels=truths)
    artist_by_label: dict[str, Any] = {}
    for axes, monitor in zip(figure.axes, run.monitors, strict=True):
        axes.set_title(monitor.title)
        artists, labels = axes.get_legend_handles_labels()
        artist_by_label.update(zip(labels, artists, strict=True))
    figure.legend(
        artist_by_label.values(),
        artist_by_label.keys(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    figures.save(figure, path)
