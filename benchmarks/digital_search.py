"""Errored seconds: the search for the cliff, the verdict near it, and the time of a sweep."""

import tempfile
from pathlib import Path

import numpy as np
import tomlkit
from common import RANDOM, run_parts, signed, table

from analyser import run_plan
from analyser.jobs.plans.loading import PLAN_FILES, dry_run, load_programme
from analyser.tables.toml_file import read_toml
from tests.rigs.cliffs import LIMIT, DigitalSet, measured


def thresholds() -> None:
    """500 random sets: tenfold in 0.15 to 1.5 dB, outages to 3 s, relock to 6 s, delays to 2 s."""
    rows = []
    for seed in range(500):
        point, seconds = measured(tv := DigitalSet.at_random(RANDOM), seed)
        found = point.findings["audio"]
        error_db = np.inf if found.threshold is None else found.threshold - tv.threshold
        rows.append((error_db, found.threshold_uncertainty_db or 0.0, seconds))
    errors_db, intervals_db, seconds = np.transpose(rows)
    shares = (np.mean(np.abs(errors_db) <= each) for each in (1, intervals_db))
    header = ("Within 1 dB", "Within its interval", "Median interval, dB", "Median error, dB")
    middles = (f"±{np.median(intervals_db):.2f}", signed(np.median(errors_db)))
    table(
        (*header, "Median time, s"),
        [(*(f"{100 * each:.1f} %" for each in shares), *middles, round(np.median(seconds)))],
    )


def verdicts() -> None:
    """How many of 100 sets pass, by where their threshold lies. The short cut is 3 dB."""
    places_db, rows = (-2, -1, -0.5, 0, 1), []
    for tenfold_db in (0.5, 1, 3):
        for overtest_db in (0, 3):
            counts = [
                sum(
                    measured(
                        DigitalSet(LIMIT + db, tenfold_db), seed, "never", overtest_db=overtest_db
                    )[0].verdict
                    == "pass"
                    for seed in range(100)
                )
                for db in places_db
            ]
            rows.append((tenfold_db, "yes" if overtest_db else "no", *counts))
    table(("Tenfold in, dB", "Short cut", *(f"{signed(db)} dB" for db in places_db)), rows)


def sweep() -> None:
    """255 points on a simulated set that passes, with its sound judged, in the bench's own time."""
    content = read_toml(PLAN_FILES / "digital.toml", "plan")
    content["test"]["frequencies_mhz"] = np.geomspace(0.15, 2.9, 255).round(4).tolist()
    content["simulator"]["set"] = "good"
    with tempfile.TemporaryDirectory() as folder:
        (plan := Path(folder, "plan.toml")).write_text(tomlkit.dumps(content), "utf-8")
        run, expected = run_plan(plan, Path(folder, "a.run")), dry_run(load_programme(plan))[0]
    seconds = max(p["time_s"] + p["observed_s"] for each in run.probes.values() for p in each)
    share = f"{seconds / (20 * len(run.points)):.3f}"
    row = (len(run.points), run.verdict, round(seconds), round(expected["expected_s"]), share)
    table(("Points", "Verdict", "Seconds", "Dry run's estimate", "Over 20 s a point"), [row])


if __name__ == "__main__":
    run_parts(__doc__, thresholds, verdicts, sweep)
