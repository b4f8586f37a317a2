"""Levelled sweeps with each shipped power meter's driver, whose readings go wrong."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from common import run_parts, table

from tests.rigs.faulty_meter import FAULTS, MODELS, MeterBench

_WAYS = [(kind, way) for kind, ways in FAULTS.items() for way in ways] + [("none", None)]
_FIRST_BAD_READINGS = range(14)
"""A healthy sweep of four points takes 14 readings or more."""
_MAX_OVER_DB = 1.0


def _one_run(numbered):
    seed, (driver, (_, way), from_reading, _) = numbered
    with tempfile.TemporaryDirectory() as folder:
        return MeterBench(seed, driver, way, from_reading).run(Path(folder) / "a.run")


def campaign():
    """Each driver and way, from each of the first 14 readings on, on two random benches each."""
    cases = list(product(MODELS, _WAYS, _FIRST_BAD_READINGS, range(2)))
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        outcomes = list(pool.map(_one_run, enumerate(cases), chunksize=8))
    rows = []
    for kind, way in _WAYS:
        own = [each for case, each in zip(cases, outcomes, strict=True) if case[1] == (kind, way)]
        over_db = [each.over_db for each in own]
        rows.append(
            (
                f"{kind}: {way}" if way else kind,
                len(own),
                f"{max(over_db):.2f}",
                sum(db > _MAX_OVER_DB for db in over_db),
                sum(each.unproven_passes > 0 for each in own),
                sum(each.passes == 4 for each in own),
                sum(each.rf_is_on for each in own),
            )
        )
    headers = ("fault", "runs", "most dB over", "over 1 dB", "pass after it", "all pass", "RF on")
    table(headers, rows)
    if any(row[3] or row[4] or row[6] for row in rows):
        raise SystemExit(1)


if __name__ == "__main__":
    run_parts(__doc__, campaign)
