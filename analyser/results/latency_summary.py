"""Sums up latency trials, and recommends a plan's delay from them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from analyser.run.latency import LatencyTrial

LATENCY_PARTS = ("generator", "capture", "evidence", "computing")
"""The parts of a trial's total time. Each is a field of `LatencyTrial`, with "_s" added."""
_PERCENTILES = {"median": 50, "p95": 95, "p99": 99}
_COUNTED_OUTCOMES = {"misses": "miss", "false_alarms": "false alarm", "invalid": "invalid"}
_DELAY_SAFETY_FACTOR = 1.5
"""A recommended delay is half as long again as the longest measured. This is a chosen allowance."""
_DELAY_STEPS_PER_S = 20
"""A recommended delay is a whole number of steps, of which a second has this many."""
_DELAY_STEP_S = 1 / _DELAY_STEPS_PER_S


def summarise(trials: Sequence[LatencyTrial]) -> list[dict[str, Any]]:
    """Return a row of statistics for each monitor and level, with the keys of the JSON output."""
    rows = []
    for monitor, over_db in sorted({(trial.monitor, trial.over_db) for trial in trials}):
        group = [trial for trial in trials if (trial.monitor, trial.over_db) == (monitor, over_db)]
        rows.append({"channel": monitor, "over_db": over_db} | _statistics(group))
    return rows


def _statistics(trials: list[LatencyTrial]) -> dict[str, Any]:
    """Sum up the trials at one level. The parts are the median trial's, so they add up."""
    hits = [trial for trial in trials if trial.outcome == "hit"]
    totals_ms = [1000 * trial.total_s for trial in hits]
    by_total = sorted(hits, key=lambda trial: trial.total_s)
    median_trials = by_total[(len(hits) - 1) // 2 : len(hits) // 2 + 1]  # two, of an even count
    row: dict[str, Any] = {"trials": len(trials)}
    for name, percentile in _PERCENTILES.items():
        row[f"{name}_ms"] = float(np.percentile(totals_ms, percentile)) if hits else None
    for part in LATENCY_PARTS:
        times_ms = [1000 * getattr(trial, f"{part}_s") for trial in median_trials]
        row[f"{part}_ms"] = float(np.mean(times_ms)) if hits else None
    for key, outcome in _COUNTED_OUTCOMES.items():
        row[key] = sum(trial.outcome == outcome for trial in trials)
    row["totals_ms"] = totals_ms
    return row


def longest_onset_s(trials: Sequence[LatencyTrial], channel: str) -> float | None:
    """Return the longest time from RF on to an impairment, for the monitor named `channel`.

    Only the strongest level counts, where the start of the impairment is the plainest. Returns None
    if no trial was a hit.
    """
    hits = [trial for trial in trials if trial.monitor == channel and trial.outcome == "hit"]
    if not hits:
        return None
    strongest_db = max(trial.over_db for trial in hits)
    onsets_s = [trial.onset_s for trial in hits if trial.over_db == strongest_db]
    return max(*onsets_s, 0.0)


def recommended_delay_s(onset_s: float | None) -> float | None:
    """Return the delay to put in a plan: the onset with an allowance, rounded up to 50 ms."""
    if onset_s is None:
        return None
    step_count = math.ceil(_DELAY_SAFETY_FACTOR * onset_s / _DELAY_STEP_S)
    return max(step_count, 1) / _DELAY_STEPS_PER_S
