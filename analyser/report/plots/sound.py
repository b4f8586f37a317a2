"""Plots one measurement of sound: its level over time and its spectrum, or a tone's continuity."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analyser.audio.dsp.filters import BAND_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.calibration.audio_units import DecibelScale
from analyser.core.verdict import Event
from analyser.report.plots import figures

_READINGS = (
    ("Selective", figures.BLUE),
    ("0.5–3 kHz band", figures.ORANGE),
    ("BS.468 quasi-peak", figures.GREEN),
)
"""In the order of the trace's columns, after that of time."""
_SILENT_AMPLITUDE = 1e-9
"""An amplitude up to this (−180 dBFS) counts as silence, whose logarithm cannot be drawn."""
_SILENT_POWER = 1e-20
"""A power up to this counts as silence, and is left out of the spectrum."""
_MIN_DURATION_S = 0.1
"""The shortest time axis."""
_MIN_FREQUENCY_HZ = 20
"""The start of the frequency axis."""
_MIN_RANGE_DB = 10
"""The narrowest level axis."""
_MAX_RANGE_DB = 130
"""The widest level axis."""
_HEADROOM_DB = 2
"""Added at the top of the level axis."""
_HANN_BANDWIDTH_BINS = 1.5
"""A Hann window spreads a sine over this many bins. Scaling by it puts its peak at its level."""
_MIN_LABELLED_LINE_RATIO = 50
"""The strongest line is labelled if its power is over this many times that of the median bin."""

# The plot of continuity. Levels are against the tone's highest.
_RANGE_UNDER_TONE_DB = 50
"""The level axis begins this far under the tone."""
_RANGE_OVER_TONE_DB = 14
"""The level axis ends this far over the tone, which leaves space for the labels."""
_MAX_LABELLED_EVENTS = 40
"""With more events than this, none is labelled."""
_LABEL_HEIGHTS_DB = (1.5, 4.5, 7.5, 10.5)
"""Events take these by turns, so that the labels of neighbours do not overlap."""


def plot_sound(
    analysis: Analysis,
    path: Path,
    title: str,
    limit_dbfs: float | None,
    events: Sequence[Event],
    start_s: float,
    scale: DecibelScale,
) -> None:
    """Save a plot of the readings over time, and of the average spectrum, with the criterion.

    `start_s` is the time at which the analysis began. The events' times already include it.
    """
    figure = figures.new_figure(title, height_in=7)
    time_axes, spectrum_axes = figure.subplots(2)
    _draw_readings(time_axes, analysis, events, start_s, scale)
    _draw_spectrum(spectrum_axes, analysis, scale)
    for axes in (time_axes, spectrum_axes):
        if limit_dbfs is not None:
            limit_db = limit_dbfs + scale.full_scale_db
            axes.axhline(limit_db, color="red", linestyle="--", linewidth=1, label="Criterion")
        bottom_db, top_db = axes.get_ylim()
        bottom_db = min(bottom_db, top_db - _MIN_RANGE_DB)
        bottom_db = max(bottom_db, top_db - _MAX_RANGE_DB)
        axes.set_ylim(bottom_db, top_db + _HEADROOM_DB)
        axes.grid(which="both", alpha=figures.GRID_ALPHA)
    time_axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    figures.save(figure, path)


def _draw_readings(
    axes: Axes, analysis: Analysis, events: Sequence[Event], start_s: float, scale: DecibelScale
) -> None:
    """Draw each reading over time, the first on top, and shade the events."""
    assert analysis.trace
    table = analysis.trace.table()
    table[:, 0] += start_s
    for column, (label, colour) in enumerate(_READINGS, start=1):
        amplitudes = np.where(table[:, column] > _SILENT_AMPLITUDE, table[:, column], np.nan)
        levels_db = 20 * np.log10(amplitudes) + scale.full_scale_db
        axes.plot(table[:, 0], levels_db, color=colour, label=label, lw=1.1, zorder=5 - column)
    for index, event in enumerate(events):
        label = "Event" if index == 0 else ""
        axes.axvspan(event.start_s, event.end_s, color="red", alpha=0.12, label=label)
    end_s = start_s + max(analysis.duration_s, _MIN_DURATION_S)
    axes.set(xlabel="Time (s)", ylabel=f"Level ({scale.unit})", xlim=(start_s, end_s))


def _draw_spectrum(axes: Axes, analysis: Analysis, scale: DecibelScale) -> None:
    """Draw the average spectrum, with the band, the centre frequency and the strongest line."""
    powers = analysis.spectrum.powers()[1:]  # a logarithmic axis has no place for 0 Hz
    frequencies_hz = analysis.spectrum.frequencies_hz[1:]
    peak_powers = np.where(powers > _SILENT_POWER, _HANN_BANDWIDTH_BINS * powers, np.nan)
    levels_db = 10 * np.log10(peak_powers) + scale.full_scale_db
    axes.plot(frequencies_hz, levels_db, color="black", linewidth=0.8)
    axes.axvspan(*BAND_HZ, color=figures.ORANGE, alpha=0.1)
    axes.axvline(analysis.centre_hz, color=figures.BLUE, alpha=0.35, linewidth=3, zorder=0)
    line = analysis.spectrum.strongest(*BAND_HZ)
    if line and line.amplitude**2 > _MIN_LABELLED_LINE_RATIO * np.median(powers):
        peak = (line.frequency_hz, 20 * np.log10(line.amplitude) + scale.full_scale_db)
        label = f"{line.frequency_hz:.0f} Hz"
        axes.annotate(label, peak, xytext=(6, -4), textcoords="offset points")
    axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel=f"Average spectrum ({scale.unit})")
    axes.set_xlim(_MIN_FREQUENCY_HZ, frequencies_hz[-1])
    axes.xaxis.set_major_formatter("{x:g}")


def plot_continuity(
    path: Path,
    title: str,
    traces: Mapping[int, Sequence[tuple[float, float, float]]],
    events: Sequence[Event],
    start_s: float,
    duration_s: float,
    scale: DecibelScale,
) -> None:
    """Save a plot of a tone's level over time, with its events.

    Each channel's trace has times, with the tone's lowest and highest amplitude up to each.
    """
    figure = figures.new_figure(title, height_in=4.5)
    axes = figure.subplots()
    colours = cycle((figures.BLUE, figures.ORANGE, figures.GREEN))
    tone_db = scale.full_scale_db - _MAX_RANGE_DB
    for (channel, trace), colour in zip(traces.items(), colours, strict=False):
        times_s, *amplitudes = np.reshape(trace, (-1, 3)).T
        low_db, high_db = (
            20 * np.log10(np.maximum(amplitudes, _SILENT_AMPLITUDE)) + scale.full_scale_db
        )
        label = f"Channel {channel}"
        axes.fill_between(
            start_s + times_s, low_db, high_db, step="pre", color=colour, alpha=0.6, label=label
        )
        tone_db = high_db.max(initial=tone_db)
    for event, height_db in zip(events, cycle(_LABEL_HEIGHTS_DB)):
        axes.axvspan(event.start_s, event.end_s, color="red", alpha=0.25)
        if len(events) <= _MAX_LABELLED_EVENTS:
            position = (event.start_s, tone_db + height_db)
            axes.annotate(getattr(event, "kind", ""), position, color="red", fontsize=8)
    range_db = (tone_db - _RANGE_UNDER_TONE_DB, tone_db + _RANGE_OVER_TONE_DB)
    axes.set(xlabel="Time (s)", ylabel=f"The tone ({scale.unit})", ylim=range_db)
    axes.set_xlim(start_s, start_s + max(duration_s, _MIN_DURATION_S))
    axes.grid(alpha=figures.GRID_ALPHA)
    if traces:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=8, frameon=False)
    figures.save(figure, path)
