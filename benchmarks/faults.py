"""Whole sweeps with a fault of the bench in each, and what became of their verdicts."""

import math
import os
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from common import run_parts, table
from fault_bench import CAMERA, FAULTS, FaultyBench

from analyser import AnalyserError, read_run
from tests.support import has_message

# Within this of its threshold, in dB of RF, a set may get either verdict.
_EITHER_DB = {False: 0.25, True: 1.5}
_MISTAKES = ("wrong pass", "no remark", "wrong failure", "lost", "RF on")
_COUNTED = ("runs", "struck", "invalid", "reserved", "as a hang", *_MISTAKES)
_UNREMARKABLE = {"runs", "struck", "reserved", "as a hang"}
_TELLS_OF_IMPAIRMENT = {"run.glitch", "run.not-repeated-here", "run.impaired-before-resuming"}
_TELLS_OF_IMPAIRMENT |= {"run.glitch-in-steps"}  # in release 940ab20
# A burst under a small fall of gain; clicks before a mute; clicks while levelling; a weak mute; a
# wanted generator that resets under a digital EUT; a trip before clicks are shown to be such;
# clicks on an input that grows late; a mute just after they are shown; and an open lead that hums.
_HARD_SEEDS = (558, 715, 886, 906, 1459, 2060, 2962, 3500, 4364)
_TELLS_OF_RANGE = {"run.hung-in-steps", "run.error-not-placed"}


def one_run(seed, pilot=False):
    """Then the fault is mended and the run resumed, and both of its states are counted."""
    random = np.random.default_rng([9383, seed])
    camera_share = 0.0 if pilot else 0.04
    shares = [camera_share if fault in CAMERA else 1.0 for fault in FAULTS] + [8.0]
    fault = [*FAULTS, None][random.choice(len(shares), p=np.divide(shares, sum(shares)))]
    camera = fault in CAMERA or (fault is None and random.random() < 0.008 and not pilot)
    bench, found = FaultyBench(seed, fault, camera=camera, pilot=pilot), {"runs"}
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


def _margin_db(bench, point):
    """Of RF, from the limit up to the EUT's threshold."""
    return bench.eut.weaknesses[point.frequency_hz].threshold_dbm - bench.need_dbm


def _needless(bench, run):
    """A point at the criterion itself cannot be called, and is rightly invalid."""
    either_db = _EITHER_DB[bench.camera]
    return any(p.verdict == "invalid" and abs(_margin_db(bench, p)) > either_db for p in run.points)


def _looks_hung(bench, run, point):
    """A pilot that stops for good under RF cannot be told from an EUT that RF has hung."""
    has_stopped = bench.pilot and bench.hidden_s[0] < math.inf
    problems = [*point.problems, *(run.problems if point is run.points[-1] else ())]
    return has_stopped and has_message(problems, "run.still-impaired")


def _mistakes(bench, run):
    found, either_db = set(), _EITHER_DB[bench.camera]
    reserved = any(each.code == "proof.not-alive" for each in run.reservations)
    hidden_from_s, hidden_until_s = bench.hidden_s
    for point in run.points:
        hz, codes = point.frequency_hz, {getattr(each, "code", "") for each in point.problems}
        most_dbm = bench.need_dbm + 0.2
        fails_always = _margin_db(bench, point) < -either_db
        fails_always &= bench.eut.weaknesses[hz].chance == 1
        if point.verdict == "pass" and fails_always:
            found.add("reserved" if reserved and bench.hidden_s[0] < math.inf else "wrong pass")
        elif point.verdict == "pass" and not codes & _TELLS_OF_IMPAIRMENT:
            failures_s = bench.eut.failures(hz, most_dbm, either_db + 0.2)
            if any(not hidden_from_s < each < hidden_until_s for each in failures_s):
                found.add("no remark")
        has_failed = bench.eut.failures(hz, most_dbm, -either_db, shortest_s=0.001)
        if point.verdict == "fail" and not (has_failed or codes & _TELLS_OF_RANGE):
            found.add("as a hang" if _looks_hung(bench, run, point) else "wrong failure")
    return found | ({"lost"} if set(bench.stored) - {p.number for p in run.points} else set())


def tally(seeds, workers=1, *, pilot=False):
    counts = {name: Counter() for name in (*FAULTS, "none")}
    with ProcessPoolExecutor(workers) as pool:
        outcomes = pool.map(partial(one_run, pilot=pilot), seeds, chunksize=4)
        for seed, (fault, found) in zip(seeds, outcomes, strict=True):
            counts[fault].update(found)
            if found - _UNREMARKABLE - ({"invalid"} if fault != "none" else set()):
                print(
                    f"Seed {seed}, {fault}: {', '.join(sorted(found - {'runs', 'struck'}))}",
                    flush=True,
                )
    return counts


def _show(seeds, *, pilot=False):
    counts = tally(seeds, os.cpu_count(), pilot=pilot)
    counts["all"] = sum(counts.values(), Counter())
    table(("fault", *_COUNTED), [(n, *(c[key] for key in _COUNTED)) for n, c in counts.items()])
    if any(counts["all"][key] for key in _MISTAKES):
        raise SystemExit(1)


def campaign():
    """5,000 runs. Each figure counts the runs in which that happened at any point."""
    _show(range(5000))


def brief():
    """The first 60 of them, and those that are hardest to get right."""
    _show([*range(60), *_HARD_SEEDS])


def pilot():
    """1,000 runs with a pilot, from a clip or from the wanted generator."""
    _show(range(1000), pilot=True)


if __name__ == "__main__":
    run_parts(__doc__, brief, campaign, pilot)
