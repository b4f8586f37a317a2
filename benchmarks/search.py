"""The threshold search beside three usual methods, on random sets of known threshold.

The sets are formulae, not the sample-level simulator, so that thousands can be tried. Each has a
slope that the search is not told, curvature, a floor, saturation and reading noise.
"""

import math
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import FIXTURES, RANDOM, cost, run_parts, table
from scipy import optimize

from analyser import Judgement, Verdict
from analyser.search import find_threshold

LIMIT_DB, LOWEST_DB, HIGHEST_DB = 130.0, 70.0, 145.0
PASS_S, FAILURE_S = 0.65, 0.75  # settling and the dwell; or the decision and the recovery


@dataclass
class Set:
    slope: float
    bend: float
    floor_db: float
    worst_db: float
    noise_db: float
    thresholds_db: np.ndarray
    """At 696 frequencies."""
    cliff: bool = False

    @staticmethod
    def random(channel: str) -> "Set":
        frequencies = np.geomspace(0.15, 150, 696)
        power = np.ones(696)
        for _ in range(RANDOM.integers(2, 7)):
            centre, quality = np.exp(RANDOM.uniform(np.log((0.3, 2)), np.log((140, 40))))
            detuning = frequencies / centre - centre / frequencies
            power += 10 ** RANDOM.uniform(0.5, 3.5) / (1 + (quality * detuning) ** 2)
        thresholds_db = RANDOM.uniform(128, 142) - 10 * np.log10(power)
        spread, bend = RANDOM.uniform(0.8, 1.25), RANDOM.uniform(-0.01, 0.01)
        if channel == "picture":
            return Set(spread, bend, RANDOM.uniform(6, 12), -35, 0.25, thresholds_db)
        floor_db, worst_db = RANDOM.uniform(15, 40), -RANDOM.uniform(25, 42)
        return Set(2 * spread, bend, floor_db, worst_db, 0.04, thresholds_db, channel == "cliff")


class Probe:
    def __init__(self, tv: Set, index: int) -> None:
        self.tv, self.true_db = tv, float(tv.thresholds_db[index])
        self.levels_db: list[float] = []
        self.time_s = 0.0

    def __call__(self, level_db: float) -> Judgement:
        tv, under_db = self.tv, self.true_db - level_db
        margin_db = tv.slope * under_db * math.exp(tv.bend * np.clip(under_db, -20, 20))
        margin_db = max(margin_db, tv.worst_db) + RANDOM.normal(0, tv.noise_db)
        if tv.cliff:
            margin_db = math.inf if under_db > 0 else -60.0
        self.levels_db.append(level_db)
        self.time_s += PASS_S if margin_db > 0 else FAILURE_S
        return Judgement(
            verdict=Verdict.PASS if margin_db > 0 else Verdict.FAIL,
            margin_db=min(margin_db, tv.floor_db),
            uncertainty_db=2 * tv.noise_db,
            is_bound=margin_db > tv.floor_db,
        )


Method = Callable[[Probe, Judgement, float | None, float], float | None]


def ours(probe: Probe, at_limit: Judgement, hint_db: float | None, step_db: float) -> float | None:
    return find_threshold(
        probe,
        lowest_db=LOWEST_DB,
        highest_db=HIGHEST_DB,
        hint_db=hint_db,
        slope=2 if step_db < 0.3 else 1,
        resolution_db=step_db,
        known={LIMIT_DB: at_limit},
        rest=lambda: None,
    ).level_db


def _bracket(at_limit: Judgement) -> tuple[float, float]:
    return (LIMIT_DB, HIGHEST_DB) if at_limit.verdict == "pass" else (LOWEST_DB, LIMIT_DB)


def bisection(probe: Probe, at_limit: Judgement, hint_db: float | None, step_db: float) -> float:
    low, high = _bracket(at_limit)
    while high - low > 2 * step_db:
        middle = (low + high) / 2
        low, high = (middle, high) if probe(middle).verdict == "pass" else (low, middle)
    return (low + high) / 2


def brent(probe: Probe, at_limit: Judgement, hint_db: float | None, step_db: float) -> float | None:
    def margin(level_db: float) -> float:
        return (at_limit if level_db == LIMIT_DB else probe(level_db)).margin_db

    with suppress(ValueError):
        return optimize.brentq(margin, *_bracket(at_limit), xtol=step_db)
    return None


def staircase(probe: Probe, at_limit: Judgement, hint_db: float | None, step_db: float) -> float:
    """Steps of twice the resolution, from the neighbour's threshold or else from the limit."""
    level_db = LIMIT_DB if hint_db is None else hint_db
    passed = (at_limit if hint_db is None else probe(level_db)).verdict == "pass"
    step_db *= 2 if passed else -2
    while LOWEST_DB < level_db < HIGHEST_DB:
        level_db += step_db
        if (probe(level_db).verdict == "pass") != passed:
            break
    return level_db - step_db / 2


METHODS: dict[str, Method] = {
    "analyser": ours,
    "Bisection": bisection,
    "Brent's method": brent,
    "Staircase": staircase,
}


def _measure(method: Method, tv: Set, index: int, hint_db: float | None, step_db: float):
    probe = Probe(tv, index)
    found_db = method(probe, probe(LIMIT_DB), hint_db, step_db)
    if method is not ours and found_db is not None:
        probe(probe.levels_db[-1])  # the off-and-on check that ours includes
    return found_db, probe


def _stretches(method: Method, sets: list[Set], starts: list[int], step_db: float) -> list[str]:
    cold, warm, errors, over = [], [], [], []
    for tv, start in zip(sets, starts, strict=True):
        hint_db = None
        for index in range(start, start + 13):
            hint_db, probe = _measure(method, tv, index, hint_db, step_db)
            levels = set(probe.levels_db) - {LIMIT_DB}
            (cold if index == start else warm).append(len(levels))
            errors.append(math.inf if hint_db is None else abs(hint_db - probe.true_db))
            over.append(max(levels, default=0) - probe.true_db)
    counts = (f"{np.mean(each):.1f}" for each in (cold, warm))
    return [*counts, f"{np.percentile(errors, 95):.2f}", f"{max(over):.1f}"]


def thresholds() -> None:
    """500 sets for each response: one point from cold, then the next 12 of a 1 % sweep."""
    rows = []
    for channel, step_db in (("sound", 0.25), ("picture", 0.5), ("cliff", 0.25)):
        sets = [Set.random(channel) for _ in range(500)]
        # Half of the stretches run through the set's worst dip.
        starts = [
            int(np.clip(tv.thresholds_db.argmin() - 6 if n % 2 else RANDOM.integers(683), 0, 683))
            for n, tv in enumerate(sets)
        ]
        for name, method in METHODS.items():
            rows.append((channel.capitalize(), name, *_stretches(method, sets, starts, step_db)))
    header = ("Response", "Method", "Levels from cold", "In a sweep", "95 % error, dB", "Over, dB")
    table(header, rows)


def sweep() -> None:
    """Bench time of 696 points with a sound threshold at each, over 20 sets."""
    sets, minutes = [Set.random("sound") for _ in range(20)], []
    for method in METHODS.values():
        total_s = 0.0
        for tv in sets:
            hint_db = None
            for index in range(696):
                hint_db, probe = _measure(method, tv, index, hint_db, 0.25)
                total_s += probe.time_s
        minutes.append(f"{total_s / len(sets) / 60:.0f}")
    table(("", *METHODS), [("Minutes for a sweep", *minutes)])


def scaling() -> None:
    """`analyser run` on the simulator."""
    text, rows = (FIXTURES / "simulated.toml").read_text(encoding="utf-8"), []
    for count in (7, 700, 7000):
        ranged = f"start_mhz = 41\nstop_mhz = 150\nstep_percent = {100 * 3.66 ** (1 / count) - 100}"
        plan = text.partition("[picture]")[0].replace("frequencies_mhz = [1, 10, 27]", ranged)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "plan.toml").write_text(plan, encoding="utf-8")
            rows.append((count, *cost("run", "plan.toml", "--out", "a.run", folder=folder)))
    table(("Points", "Seconds", "Peak MB"), rows)


if __name__ == "__main__":
    run_parts(__doc__, thresholds, sweep, scaling)
