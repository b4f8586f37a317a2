"""The small charts of a failure's sound: its spectrum, or its level over time.

A report may hold 120 of them. Their margins are fixed, since fitting a layout would draw each
twice. They have only numbers and units, so they suit either language.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from analyser.core.signals import Array
from analyser.report.content import STATUS_COLOURS
from analyser.report.plots import figures

_SIZE_IN = (2.5, 1.4)
_DPI = 200
"""The resolution of a chart."""
_AXES_FRACTIONS = (0.13, 0.13, 0.85, 0.82)
"""The left, bottom, width and height of the axes, as fractions of the figure."""
_LABEL_SIZE_PT = 7
"""The type size of the labels."""
_LINE_WIDTH_PT = 0.8
"""The width of a drawn line."""
_GRID_STEP_DB = 40
"""Between the ticks of the level axis."""
_TICK_ROUNDING_DB = 10
"""Each tick stands at a multiple of this, in the calibration's unit."""
_FREQUENCY_LABELS = {100: "100 Hz", 1000: "1 kHz", 10_000: "10 kHz"}
_LEVEL_BOTTOM_DBFS = -80.0
"""The bottom of the chart of level against time."""


def spectrum_chart(
    edges_hz: Array,
    levels_dbfs: Array,
    bottom_dbfs: float,
    criterion_dbfs: float | None,
    full_scale_db: float,
) -> Image.Image:
    """Draw the level of each band between `edges_hz`, with the criterion as a red line."""
    axes = _new_axes(bottom_dbfs, full_scale_db)
    # The logarithm is taken here, as Matplotlib's logarithmic axis is slower to set up.
    log_edges = np.log10(edges_hz)
    log_centres = (log_edges[:-1] + log_edges[1:]) / 2
    if criterion_dbfs is not None:
        shown_dbfs = np.clip(criterion_dbfs, bottom_dbfs, 0)
        axes.axhline(shown_dbfs, color=STATUS_COLOURS["fail"], lw=_LINE_WIDTH_PT, clip_on=False)
    levels_dbfs = np.clip(levels_dbfs, bottom_dbfs, 0)
    axes.plot(log_centres, levels_dbfs, color=figures.BLUE, lw=_LINE_WIDTH_PT, clip_on=False)
    axes.set_xlim(log_edges[0], log_edges[-1])
    axes.set_xticks(np.log10(list(_FREQUENCY_LABELS)), _FREQUENCY_LABELS.values())
    return _rendered(axes)


def level_chart(
    lowest_dbfs: Array, highest_dbfs: Array, duration_s: float, full_scale_db: float
) -> Image.Image:
    """Draw the range of the level in each of some equal steps of time."""
    axes = _new_axes(_LEVEL_BOTTOM_DBFS, full_scale_db)
    axes.stairs(
        np.clip(highest_dbfs, _LEVEL_BOTTOM_DBFS, 0),
        np.linspace(0, duration_s, len(highest_dbfs) + 1),
        baseline=np.clip(lowest_dbfs, _LEVEL_BOTTOM_DBFS, 0),
        fill=True,
        facecolor=figures.BLUE,
        edgecolor=figures.BLUE,
        linewidth=_LINE_WIDTH_PT,  # the outline shows a steady level, whose range has no height
        clip_on=False,
    )
    axes.set_xlim(0, duration_s)
    axes.set_xticks([duration_s], [f"{duration_s:.1f} s"])
    return _rendered(axes)


def _new_axes(bottom_dbfs: float, full_scale_db: float) -> Axes:
    """Return the axes of a new chart, from `bottom_dbfs` up to full scale, which is labelled so.

    They have no frame, which would hide a level that is held at the top or the bottom.
    """
    axes = Figure(figsize=_SIZE_IN, dpi=_DPI).add_axes(_AXES_FRACTIONS, frameon=False)
    axes.tick_params(labelsize=_LABEL_SIZE_PT, length=0)
    axes.grid(color="#cccccc", linewidth=_LINE_WIDTH_PT / 2)
    axes.set_axisbelow(True)
    axes.set_ylim(bottom_dbfs, 0)
    top_tick_db = _TICK_ROUNDING_DB * np.floor(full_scale_db / _TICK_ROUNDING_DB)
    ticks_db = np.arange(top_tick_db, full_scale_db + bottom_dbfs - 1e-6, -_GRID_STEP_DB)
    axes.set_yticks(
        ticks_db - full_scale_db, [f"{each:z.0f}".replace("-", "−") for each in ticks_db]
    )
    return axes


def _rendered(axes: Axes) -> Image.Image:
    axes.get_xticklabels()[-1].set_horizontalalignment("right")  # it stands at the figure's edge
    assert isinstance(axes.figure, Figure)
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
