"""Level over time, and the spectrum, of one sound measurement."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from analyser.audio.dsp.filters import BAND_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.core.verdict import Event
from analyser.report.plots import figures

_CURVES = (
    ("Selective", figures.BLUE),
    ("0.5–3 kHz band", figures.ORANGE),
    ("BS.468 quasi-peak", figures.GREEN),
)
_DEPTH_DB = 130
_MOST_NAMED = 40


def plot_sound(
    analysis: Analysis,
    path: Path,
    title: str,
    limit_dbfs: float | None,
    events: Sequence[Event],
    start_s: float,
) -> None:
    figure = figures.new_figure(title, 7)
    over_time, spectrum = figure.subplots(2)
    assert analysis.trace
    table = analysis.trace.table()
    table[:, 0] += start_s
    for column, (label, colour) in enumerate(_CURVES, start=1):
        amplitudes = np.where(table[:, column] > 1e-9, table[:, column], np.nan)
        levels = 20 * np.log10(amplitudes)
        over_time.plot(table[:, 0], levels, color=colour, label=label, lw=1.1, zorder=5 - column)
    for number, event in enumerate(events):
        label = "" if number else "Event"
        over_time.axvspan(event.start_s, event.end_s, color="red", alpha=0.12, label=label)
    span_s = (start_s, start_s + max(analysis.duration_s, 0.1))
    over_time.set(xlabel="Time (s)", ylabel="Level (dBFS)", xlim=span_s)

    powers = analysis.spectrum.powers()[1:]
    # A Hann window spreads a sine over 1.5 bins; this puts its peak at its level.
    levels = 10 * np.log10(np.where(powers > 1e-20, 1.5 * powers, np.nan))
    frequencies_hz = analysis.spectrum.frequencies_hz[1:]
    spectrum.plot(frequencies_hz, levels, color="black", linewidth=0.8)
    spectrum.axvspan(*BAND_HZ, color=figures.ORANGE, alpha=0.1)
    spectrum.axvline(analysis.centre_hz, color=figures.BLUE, alpha=0.35, linewidth=3, zorder=0)
    if line := analysis.spectrum.strongest(*BAND_HZ):
        place = (line.frequency_hz, 20 * np.log10(line.amplitude))
        if line.amplitude**2 > 50 * np.median(powers):
            label = f"{line.frequency_hz:.0f} Hz"
            spectrum.annotate(label, place, xytext=(6, -4), textcoords="offset points")
    spectrum.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Average spectrum (dBFS)")
    spectrum.set_xlim(20, frequencies_hz[-1])
    spectrum.xaxis.set_major_formatter("{x:g}")
    for axes in (over_time, spectrum):
        if limit_dbfs is not None:
            axes.axhline(limit_dbfs, color="red", linestyle="--", linewidth=1, label="Criterion")
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(min(bottom, top - 10), top - _DEPTH_DB), top + 2)
        axes.grid(which="both", alpha=0.25)
    over_time.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    figures.save(figure, path)


def plot_continuity(
    path: Path,
    title: str,
    traces: Mapping[int, Sequence[tuple[float, float, float]]],
    events: Sequence[Event],
    start_s: float,
    duration_s: float,
) -> None:
    """Each trace has times, with the tone's lowest and highest amplitude up to each."""
    figure = figures.new_figure(title, 4.5)
    axes = figure.subplots()
    colours = cycle((figures.BLUE, figures.ORANGE, figures.GREEN))
    top_dbfs = -_DEPTH_DB
    for (channel, trace), colour in zip(traces.items(), colours, strict=False):
        times_s, *amplitudes = np.reshape(trace, (-1, 3)).T
        low, high = 20 * np.log10(np.maximum(amplitudes, 1e-9))
        label = f"Channel {channel}"
        axes.fill_between(
            start_s + times_s, low, high, step="pre", color=colour, alpha=0.6, label=label
        )
        top_dbfs = high.max(initial=top_dbfs)
    for number, event in enumerate(events):
        axes.axvspan(event.start_s, event.end_s, color="red", alpha=0.25)
        if len(events) <= _MOST_NAMED:
            place = (event.start_s, top_dbfs + 1.5 + 3 * (number % 4))
            axes.annotate(getattr(event, "kind", ""), place, color="red", fontsize=8)
    axes.set(xlabel="Time (s)", ylabel="The tone (dBFS)", ylim=(top_dbfs - 50, top_dbfs + 14))
    axes.set_xlim(start_s, start_s + max(duration_s, 0.1))
    axes.grid(alpha=0.25)
    if traces:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=8, frameon=False)
    figures.save(figure, path)
