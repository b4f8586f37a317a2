"""Plots a limit against frequency."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from analyser.report.plots import figures
from analyser.standard.internal import Case
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning

_HEIGHT_IN = 4.6
"""The figure's height."""
_MAX_LINEAR_RATIO = 4
"""A range of frequencies whose ends are further apart than this has a logarithmic axis."""
_LOG_LABELS = (1, 2, 5)
"""In each decade."""
_LOG_MARGIN_RATIO = 1.12
"""A logarithmic axis reaches this factor beyond each end of the range."""
_MIN_SPAN_FRACTION = 0.01
"""Of the frequency, so that the axis of a single point still has a width."""
_SIGNAL_MARKERS = "osv^DP"


def set_frequency_axis(axes: Axes, low_mhz: float, high_mhz: float) -> None:
    """Make the x axis span these frequencies. It is logarithmic, unless the range is narrow."""
    if high_mhz / low_mhz > _MAX_LINEAR_RATIO:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=_LOG_LABELS))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(low_mhz / _LOG_MARGIN_RATIO, high_mhz * _LOG_MARGIN_RATIO)
    else:
        span_mhz = max(high_mhz - low_mhz, _MIN_SPAN_FRACTION * low_mhz)
        margin_mhz = span_mhz / 20
        axes.set_xlim(low_mhz - margin_mhz, high_mhz + margin_mhz)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda mhz, _: f"{mhz:g}"))
    axes.grid(which="both", alpha=figures.GRID_ALPHA)


def draw_curve(axes: Axes, curve: dict[str, Any], label: str, colour: str = "black") -> None:
    """Draw a limit line, as `Limit.curve` gives it, and shade its exception bands."""
    if corners := curve["corners"]:
        mhz, levels = np.array(corners, float).T
        axes.plot(mhz, levels, color=colour, linewidth=1.6, label=label)
        # A level that follows a gap at the same frequency may have no length, so it gets a dash.
        follows_gap = np.isfinite(levels) & ~np.isfinite(np.roll(levels, 1))
        dashed = follows_gap & (mhz == np.roll(mhz, 1))
        axes.plot(mhz[dashed], levels[dashed], "_", color=colour, markersize=12, markeredgewidth=2)
    for index, band in enumerate(curve["bands"]):
        band_label = "Exception band" if index == 0 else None
        axes.axvspan(
            band["from_mhz"],
            band["to_mhz"],
            color="0.85",
            linewidth=0.6,
            zorder=0,
            label=band_label,
        )


def plot_limit(path: Path, limit: Limit, tunings: list[Tuning], cases: list[Case]) -> None:
    """Save a plot of a limit: its listed `cases` if it has any, or else a line for each tuning."""
    figure = figures.new_figure(f"{limit.title} ({limit.source})", _HEIGHT_IN)
    axes = figure.subplots()
    drawn_mhz = _draw_cases(axes, cases) if cases else _draw_lines(axes, limit, tunings)
    set_frequency_axis(axes, min(drawn_mhz, default=1), max(drawn_mhz, default=100))
    axes.set(xlabel="Frequency (MHz)", ylabel=f"Limit ({limit.unit})")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figures.save(figure, path)


def _draw_cases(axes: Axes, cases: list[Case]) -> list[float]:
    """Draw the listed points, with a marker for each signal. Return their frequencies in MHz."""
    signal_names = dict.fromkeys(case.signal.name for case in cases)
    for name, marker in zip(signal_names, _SIGNAL_MARKERS, strict=False):
        signal_cases = [case for case in cases if case.signal.name == name]
        frequencies_mhz = [case.frequency_hz / 1e6 for case in signal_cases]
        limits = np.array([case.limit for case in signal_cases], float)
        axes.plot(frequencies_mhz, limits, marker, fillstyle="none", label=f"Signal {name}")
    return [case.frequency_hz / 1e6 for case in cases]


def _draw_lines(axes: Axes, limit: Limit, tunings: list[Tuning]) -> list[float]:
    """Draw the limit line of each tuning. Return the frequencies of their corners in MHz."""
    corners_mhz = []
    for index, tuning in enumerate(tunings):
        curve = limit.curve(tuning)
        corners_mhz += [mhz for mhz, _ in curve["corners"]]
        label = f"Tuned to {tuning.label}" if tuning.label else "Limit"
        draw_curve(axes, curve, label, colour=f"C{index}")
    if all(level is None for tuning in tunings for _, level in limit.line(tuning).curve()):
        axes.text(0.5, 0.5, "Under consideration", transform=axes.transAxes, ha="center")
    return corners_mhz
