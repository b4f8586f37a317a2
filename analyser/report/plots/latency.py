"""Plots latency trials, as bars that are split into the parts of the delay."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analyser.report.plots import figures
from analyser.results.latency_summary import (
    LATENCY_PARTS,
)

_PART_COLOURS = ("0.6", figures.BLUE, figures.ORANGE, figures.GREEN)
_FRAME_HEIGHT_IN = 1.4
"""The figure's height without its rows."""
_ROW_HEIGHT_IN = 0.5
"""The height of each row."""
_BAR_HEIGHT_ROWS = 0.5
"""A bar's thickness, as a fraction of a row."""
_TRIALS_BELOW_BAR_ROWS = 0.36
"""How far from a bar's centre its single trials are drawn."""


def plot_latency(
    path: Path,
    alarms: Sequence[dict[str, Any]],
    verdicts: Sequence[dict[str, Any]],
    titles: dict[str, str],
    where: str,
) -> None:
    """Save a plot with a bar for each row that `summarise` gave, and under it each trial's time.

    `titles` has each monitor's title by its name. `where` ends the plot's title.
    """
    rows = [*alarms, *verdicts]
    labels = [f"{titles[row['channel']]} alarm, {row['over_db']:g} dB over" for row in alarms]
    labels += [f"{titles[row['channel']]}, {row['over_db']:g} dB over" for row in verdicts]
    height_in = _FRAME_HEIGHT_IN + _ROW_HEIGHT_IN * len(rows)
    figure = figures.new_figure(f"Time from RF on to the verdict, {where}", height_in)
    axes = figure.subplots()
    starts_ms = np.zeros(len(rows))
    for part, colour in zip(LATENCY_PARTS, _PART_COLOURS, strict=True):
        lengths_ms = np.array([row[f"{part}_ms"] or 0.0 for row in rows])
        axes.barh(labels, lengths_ms, _BAR_HEIGHT_ROWS, left=starts_ms, color=colour, label=part)
        starts_ms += lengths_ms
    for index, row in enumerate(rows):
        totals_ms = row["totals_ms"]
        positions = [index + _TRIALS_BELOW_BAR_ROWS] * len(totals_ms)
        axes.plot(totals_ms, positions, "k|", label="each trial" if index == 0 else None)
    axes.invert_yaxis()
    axes.set_xlabel("Milliseconds; each bar is the median trial")
    axes.grid(axis="x", alpha=figures.GRID_ALPHA)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figures.save(figure, path)
