"""Whole sweeps with a fault of the bench in each, and what became of their verdicts."""

import os
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from common import run_parts, table
from fault_bench import CAMERA, FAULTS, FaultyBench

from analyser import AnalyserError, read_run

# Within this of its threshold, in dB of RF, a set may get either verdict.
_EITHER_DB = {False: 0.25, True: 1.5}
_COUNTED = ("runs", "struck", "wrong pass", "reserved", "wrong failure", "invalid", "lost", "RF on")


def one_run(seed):
    """Then the fault is mended and the run resumed, and both of its states are counted."""
    random = np.random.default_rng([9383, seed])
    shares = [0.3 if fault in CAMERA else 1.0 for fault in FAULTS] + [4.0]
    fault = [*FAULTS, None][random.choice(len(shares), p=np.divide(shares, sum(shares)))]
    camera = fault in CAMERA or (fault is None and random.random() < 0.05)
    bench, found = FaultyBench(seed, fault, camera=camera), {"runs"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.run"
        for resume in (False, True):
            with suppress(AnalyserError):  # a refusal before the first point
                bench.run(path, resume=resume)
            found |= {"RF on"} if bench.rf_is_on else set()
            found |= {"struck"} if fault and bench.struck and not resume else set()
            run = read_run(path) if path.exists() else None
            found |= _mistakes(bench, run) if run else set()
            if run and run.finished and all(p.verdict != "invalid" for p in run.points):
                break
            if not resume and (run is None or not run.finished or _needless(bench, run)):
                found.add("invalid")
            bench.mend()
    return f"{fault or 'none'}", found


def _needless(bench, run):
    """A point at the criterion itself cannot be called, and is rightly invalid."""
    return any(
        p.verdict == "invalid"
        and abs(bench.true_margin_db(p.frequency_hz)) > _EITHER_DB[bench.camera]
        for p in run.points
    )


def _mistakes(bench, run):
    found, either_db = set(), _EITHER_DB[bench.camera]
    reserved = any(each.code == "proof.not-alive" for each in run.reservations)
    for point in run.points:
        margin_db = bench.true_margin_db(point.frequency_hz)
        if point.verdict == "pass" and margin_db < -either_db:
            found.add("reserved" if reserved else "wrong pass")
        if point.verdict == "fail" and margin_db > either_db:
            found.add("wrong failure")
    return found | ({"lost"} if set(bench.stored) - {p.number for p in run.points} else set())


def tally(seeds, workers=1):
    counts = {name: Counter() for name in (*FAULTS, "none")}
    with ProcessPoolExecutor(workers) as pool:
        for seed, (fault, found) in zip(seeds, pool.map(one_run, seeds, chunksize=4), strict=True):
            counts[fault].update(found)
            if found - {"runs", "struck", "reserved"} - ({"invalid"} if fault != "none" else set()):
                print(
                    f"Seed {seed}, {fault}: {', '.join(sorted(found - {'runs', 'struck'}))}",
                    flush=True,
                )
    return counts


def _show(seeds):
    counts = tally(seeds, os.cpu_count())
    counts["all"] = sum(counts.values(), Counter())
    table(("fault", *_COUNTED), [(n, *(c[key] for key in _COUNTED)) for n, c in counts.items()])
    if any(counts["all"][key] for key in ("wrong pass", "lost", "RF on")):
        raise SystemExit(1)


def campaign():
    """2,000 runs. Each figure counts the runs in which that happened at any point."""
    _show(range(2000))


def brief():
    """The first 60 of them."""
    _show(range(60))


if __name__ == "__main__":
    run_parts(__doc__, brief, campaign)
