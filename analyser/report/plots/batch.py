"""Plots the immunity levels of a batch of units against frequency."""

import numpy as np
from matplotlib.figure import Figure

from analyser.report.plots import figures
from analyser.report.plots.limit import draw_curve, set_frequency_axis
from analyser.standard.batch import Batch

_HEIGHT_IN = 3.8
"""The figure's height."""
_UNIT_GREY = "0.55"


def batch_figure(batch: Batch) -> Figure:
    """Draw the limit, each unit's immunity level, and the figure that the t test compares."""
    figure = figures.new_figure("", _HEIGHT_IN)
    axes = figure.subplots()
    outline = batch.runs[0].outline
    frequencies_mhz = [row.point.frequency_hz / 1e6 for row in batch.rows]

    if len(outline.curves) == 1 and outline.curves[0]["corners"]:
        draw_curve(axes, outline.curves[0], "Limit")
    else:
        limits = np.array([row.point.limit for row in batch.rows])
        axes.plot(frequencies_mhz, limits, "k_", label="Limit")

    levels_by_unit = np.array([row.thresholds for row in batch.rows], float)
    unit_lines = axes.plot(frequencies_mhz, levels_by_unit, ".", color=_UNIT_GREY)
    unit_lines[0].set_label("Units")

    bounds = [(row.point.frequency_hz / 1e6, level) for row in batch.rows for level in row.bounds]
    if bounds:
        bounds_mhz, levels = np.array(bounds).T
        axes.plot(
            bounds_mhz, levels, "^", color=_UNIT_GREY, fillstyle="none", label="At least this"
        )

    assessments = [row.assessment for row in batch.rows]
    lower_limits = np.array([each.lower_limit if each else None for each in assessments], float)
    axes.plot(frequencies_mhz, lower_limits, "D", color=figures.BLUE, label="Mean − k·s")

    set_frequency_axis(axes, min(frequencies_mhz), max(frequencies_mhz))
    axes.set(xlabel="MHz", ylabel=outline.unit)
    return figure
