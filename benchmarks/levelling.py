"""Levelling over real sockets, against the simulated amplifier's true output."""

import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import RANDOM, run_parts, table

from analyser import Operator, read_run
from analyser.core.clock import VirtualClock
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import programme_of
from analyser.simulator.amplifier import Amplifier
from analyser.simulator.bench import SimulatedSound
from analyser.simulator.eut import USUAL_COUPLING_DB, SimulatedEut
from analyser.simulator.ports import Rehearsal
from analyser.simulator.rf import Cable

_LIMIT = 130.0


def _sweep(mhz, search):
    """The run, the true level of every setting at each frequency, and the count of readings."""
    clock, tv, levels = VirtualClock(), SimulatedEut(), {}
    amplifier = Amplifier(gain_db=RANDOM.uniform(38, 55), phase=RANDOM.uniform(0, 7))
    made = Rehearsal(tv, scpi_port=0, video_port=0, amplifier=amplifier, clock=clock)
    put = made.cable.set

    def logged(drive):
        put(drive)
        if drive.is_on:
            level = made.cable.at(clock.now_s()).level_dbm + USUAL_COUPLING_DB
            levels.setdefault(drive.frequency_hz, []).append(level)

    made.cable.set = logged
    content = {
        "device": {"name": "Set", "kind": "audio-equipment"},
        "test": {"limit": "voltage-power", "frequencies_mhz": mhz, "search": search},
        "generator": {"resource": made.resource, "max_level_dbm": 5},
        "coupling": {"level_at_0_dbm": 100, "power": "forward"},
        "power_meter": {"resource": made.meter_resource, "offset_db": 40},
        "audio": {"source": "0", "reference_dbfs": -10, "delay_s": 0},
    }
    with closing(made), tempfile.TemporaryDirectory() as folder:
        job = RunJob(programme_of(content, Path(), "the plan"), Path(folder) / "a.run")
        job.monitors[0].open = lambda *_: SimulatedSound(tv, made.cable, Cable(clock), clock)
        with patch("analyser.jobs.bench.opening.SystemClock", lambda: clock):
            job.carry_out(Operator())
        return read_run(job.out), levels, made.sensor.readings


def sweeps():
    """Four amplifiers for each step, of 38 to 55 dB, with 3 dB of ripple and 1 dB of drift."""
    rows, truth = [], SimulatedEut().loudspeaker.threshold_dbm
    for percent, count in ((1, 60), (3, 40), (10, 25), (50, 8)):
        mhz = np.round(0.3 * (1 + percent / 100) ** np.arange(count), 5).tolist()
        errors, overs, readings, misses = [], [], 0, []
        for _ in range(4):
            _, levels, taken = _sweep(mhz, "never")
            errors += [abs(each[-1] - _LIMIT) for each in levels.values()]
            overs += [max(each) - _LIMIT for each in levels.values()]
            readings += taken / count / 4
        for point in _sweep(mhz[-8:], "always")[0].points:
            misses.append(abs(point.threshold - truth(point.frequency_hz, 40) - USUAL_COUPLING_DB))
        rows.append(
            [percent, *(f"{x:.2f}" for x in (max(errors), max(overs), readings, max(misses)))]
        )
    table(
        ("Step, %", "Worst error, dB", "Most over, dB", "Readings a point", "Threshold, dB"), rows
    )


if __name__ == "__main__":
    run_parts(__doc__, sweeps)
