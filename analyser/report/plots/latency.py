"""Latency trials as figures and as a plot."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analyser.report.plots import figures
from analyser.run.latency import LatencyTrial

PARTS = ("generator", "capture", "evidence", "computing")


def summarise(trials: Sequence[LatencyTrial]) -> list[dict[str, Any]]:
    """One row for each monitor and level. The parts are the median trial's, so they add up."""
    rows = []
    for channel, over_db in sorted({(trial.monitor, trial.over_db) for trial in trials}):
        own = [t for t in trials if (t.monitor, t.over_db) == (channel, over_db)]
        hits = [trial for trial in own if trial.outcome == "hit"]
        middle = sorted(hits, key=lambda t: t.total_s)[(len(hits) - 1) // 2 : len(hits) // 2 + 1]
        totals_ms = [1000 * trial.total_s for trial in hits]
        row: dict[str, Any] = {"channel": channel, "over_db": over_db, "trials": len(own)}
        for name, share in (("median", 50), ("p95", 95), ("p99", 99)):
            row[f"{name}_ms"] = float(np.percentile(totals_ms, share)) if hits else None
        for part in PARTS:
            values = [1000 * getattr(trial, f"{part}_s") for trial in middle]
            row[f"{part}_ms"] = float(np.mean(values)) if hits else None
        for key, outcome in (
            ("misses", "miss"),
            ("false_alarms", "false alarm"),
            ("invalid", "invalid"),
        ):
            row[key] = sum(trial.outcome == outcome for trial in own)
        rows.append(row | {"totals_ms": totals_ms})
    return rows


def longest_onset_s(trials: Sequence[LatencyTrial], channel: str) -> float | None:
    """At the strongest level, where the start of the impairment is the plainest."""
    hits = [t for t in trials if t.monitor == channel and t.outcome == "hit"]
    strongest = [t.onset_s for t in hits if t.over_db == max(each.over_db for each in hits)]
    return max(*strongest, 0.0) if strongest else None


def recommended_s(onset_s: float | None) -> float | None:
    """Half as long again, in steps of 50 ms."""
    return None if onset_s is None else max(math.ceil(1.5 * onset_s / 0.05), 1) / 20


def plot_latency(
    path: Path,
    alarms: Sequence[dict[str, Any]],
    verdicts: Sequence[dict[str, Any]],
    titles: dict[str, str],
    where: str,
) -> None:
    rows = [*alarms, *verdicts]
    figure = figures.new_figure(f"Time from RF on to the verdict, {where}", 1.4 + 0.5 * len(rows))
    axes = figure.subplots()
    left = np.zeros(len(rows))
    labels = [
        f"{titles[row['channel']]}{' alarm' * (place < len(alarms))}, {row['over_db']:g} dB over"
        for place, row in enumerate(rows)
    ]
    for part, colour in zip(
        PARTS, ("0.6", figures.BLUE, figures.ORANGE, figures.GREEN), strict=True
    ):
        widths = np.array([row[f"{part}_ms"] or 0.0 for row in rows])
        axes.barh(labels, widths, 0.5, left=left, color=colour, label=part)
        left += widths
    for place, row in enumerate(rows):
        totals = row["totals_ms"]
        axes.plot(totals, [place + 0.36] * len(totals), "k|", label=None if place else "each trial")
    axes.invert_yaxis()
    axes.set_xlabel("Milliseconds; each bar is the median trial")
    axes.grid(axis="x", alpha=0.25)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figures.save(figure, path)
