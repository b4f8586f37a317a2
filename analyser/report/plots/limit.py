"""A limit against frequency."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from analyser.report.plots import figures
from analyser.standard.internal import Case
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning


def frequency_axis(axes: Axes, low_mhz: float, high_mhz: float) -> None:
    """Logarithmic, unless the range is narrow."""
    if high_mhz / low_mhz > 4:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(low_mhz / 1.12, high_mhz * 1.12)
    else:
        margin = max(high_mhz - low_mhz, 0.01 * low_mhz) / 20
        axes.set_xlim(low_mhz - margin, high_mhz + margin)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda mhz, _: f"{mhz:g}"))
    axes.grid(which="both", alpha=0.25)


def draw_curve(
    axes: Axes, curve: dict[str, Any], label: str, band_label: str, colour: str = "black"
) -> None:
    if corners := curve["corners"]:
        mhz, levels = np.array(corners, float).T
        axes.plot(mhz, levels, color=colour, linewidth=1.6, label=label)
        alone = np.isfinite(levels) & ~np.isfinite(np.roll(levels, 1)) & (mhz == np.roll(mhz, 1))
        axes.plot(mhz[alone], levels[alone], "_", color=colour, markersize=12, markeredgewidth=2)
    for number, band in enumerate(curve["bands"]):
        name = band_label if number == 0 else None
        axes.axvspan(
            band["from_mhz"], band["to_mhz"], color="0.85", linewidth=0.6, zorder=0, label=name
        )


def plot_limit(path: Path, limit: Limit, tunings: list[Tuning], cases: list[Case]) -> None:
    figure = figures.new_figure(f"{limit.title} ({limit.source})", 4.6)
    axes = figure.subplots()
    ends = [case.frequency_hz / 1e6 for case in cases]
    for number, tuning in enumerate(tunings if not cases else ()):
        curve = limit.curve(tuning)
        ends += [mhz for mhz, _ in curve["corners"]]
        label = f"Tuned to {tuning.label}" if tuning.label else "Limit"
        draw_curve(axes, curve, label, "Exception band", f"C{number}")
    for name, marker in zip(dict.fromkeys(c.signal.name for c in cases), "osv^DP", strict=False):
        own = [(case.frequency_hz / 1e6, case.limit) for case in cases if case.signal.name == name]
        axes.plot(*zip(*own, strict=True), marker, fillstyle="none", label=f"Signal {name}")
    if not cases and all(level is None for t in tunings for _, level in limit.line(t).curve()):
        axes.text(0.5, 0.5, "Under consideration", transform=axes.transAxes, ha="center")
    frequency_axis(axes, min(ends, default=1), max(ends, default=100))
    axes.set(xlabel="Frequency (MHz)", ylabel=f"Limit ({limit.unit})")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figures.save(figure, path)
