"""Plots the margin to the criterion at each step of a sweep that another program applied."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analyser.core.results import Finding, Run
from analyser.core.verdict import Verdict
from analyser.report.plots import figures
from analyser.report.plots.limit import set_frequency_axis

_HEIGHT_IN = 2.9
_MARKER_SIZE_PT = 4
_MARKERS = {
    "pass": ("o", figures.BLUE),
    "Passed by at least this": ("^", figures.GREEN),
    "fail": ("s", figures.ORANGE),
    "invalid": ("x", "#cc00aa"),
}
"""Shapes tell them apart on a black-and-white print too."""
_NO_MARGIN_HEIGHTS = {Verdict.FAIL: 0.04, Verdict.INVALID: 0.04, Verdict.PASS: 0.96}
"""A step with no margin is drawn at this fraction of the plot's height."""


def margins_figure(run: Run, monitor_name: str) -> Figure:
    """Draw one monitor's margins against frequency, or against the step's number if need be."""
    figure = figures.new_figure("", _HEIGHT_IN)
    axes = figure.subplots()
    has_frequencies = all(point.frequency_hz for point in run.points)
    places = [e.frequency_hz / 1e6 if has_frequencies else e.number + 1 for e in run.points]
    series: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    for place, point in zip(places, run.points, strict=True):
        finding = point.findings[monitor_name]
        height = finding.margin_db
        if height is None:
            height = _NO_MARGIN_HEIGHTS[finding.verdict or Verdict.INVALID]
        series.setdefault((_label(finding), finding.margin_db is None), []).append((place, height))

    axes.axhline(0, color="black", linewidth=1.6, label="Criterion")
    for (label, lacks_margin), positions in series.items():
        shape, colour = _MARKERS[label]
        axes.plot(
            *zip(*positions, strict=True),
            shape,
            color=colour,
            markersize=_MARKER_SIZE_PT,
            fillstyle="none" if shape == "^" else "full",
            label=label,
            transform=axes.get_xaxis_transform() if lacks_margin else axes.transData,
        )
    if has_frequencies:
        set_frequency_axis(axes, min(places), max(places))
    else:
        axes.set_xlim(0, max(places) + 1)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=figures.GRID_ALPHA)
    axes.set(xlabel="MHz" if has_frequencies else "No.", ylabel="dB")
    axes.margins(y=0.2)
    return figure


def _label(finding: Finding) -> str:
    if finding.verdict is Verdict.PASS and finding.margin_is_bound:
        return "Passed by at least this"
    return finding.verdict or Verdict.INVALID
