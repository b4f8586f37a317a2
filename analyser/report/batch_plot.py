"""Every unit's immunity, and the level that the batch is sure of."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from analyser.report import figures
from analyser.report.limit_plot import draw_curve, frequency_axis
from analyser.standard.batch import Batch


def batch_figure(batch: Batch, say: Callable[[str], str]) -> Figure:
    figure = figures.new_figure("", 3.8)
    axes, outline = figure.subplots(), batch.runs[0].outline
    mhz = [row.point.frequency_hz / 1e6 for row in batch.rows]
    if len(outline.curves) == 1 and outline.curves[0]["corners"]:
        draw_curve(axes, outline.curves[0], say("Limit"), say("Exception band"))
    else:
        axes.plot(mhz, np.array([r.point.limit for r in batch.rows]), "k_", label=say("Limit"))
    units = axes.plot(mhz, np.array([r.thresholds for r in batch.rows], float), ".", color="0.55")
    units[0].set_label(say("Units"))
    if bounds := [
        (f, level) for f, row in zip(mhz, batch.rows, strict=True) for level in row.bounds
    ]:
        axes.plot(
            *np.array(bounds).T, "^", color="0.55", fillstyle="none", label=say("At least this")
        )
    lower = [row.assessment.lower_limit if row.assessment else None for row in batch.rows]
    axes.plot(mhz, np.array(lower, float), "D", color=figures.BLUE, label=say("Mean − k·s"))
    frequency_axis(axes, min(mhz), max(mhz))
    axes.set(xlabel=say("Frequency (MHz)"), ylabel=outline.unit)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
