"""Instruments on real sockets, and their set's sound on the virtual clock."""

from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

from analyser.core.clock import VirtualClock
from analyser.instruments.connection import Connection
from analyser.instruments.driver_files import find_driver
from analyser.instruments.generator import RemoteGenerator
from analyser.jobs.measure.run import RunJob
from analyser.jobs.plans.loading import programme_of
from analyser.jobs.stored.reports import read_run
from analyser.simulator.bench import SimulatedSound
from analyser.simulator.camera import Optics
from analyser.simulator.eut import SimulatedEut
from analyser.simulator.ports import Rehearsal
from analyser.simulator.rf import Cable
from tests.support import Listener

SET = SimulatedEut(optics=Optics(columns=160, rows=120))


@contextmanager
def instruments(**settings):
    """`outputs` has every setting that the generator gave, and when."""
    clock = VirtualClock()
    with closing(Rehearsal(SET, scpi_port=0, video_port=0, clock=clock, **settings)) as made:
        made.clock, made.outputs, put = clock, [], made.cable.set

        def logged(drive):
            put(drive)
            if drive.is_on:
                made.outputs.append((drive, made.cable.at(clock.now_s())))

        made.cable.set = logged
        yield made


def generator_at(resource, driver=None, commands=None, ceiling_dbm=0):
    named = find_driver(driver, "generator", Path()) if driver else None
    return RemoteGenerator(Connection("generator", resource, named, commands or {}), ceiling_dbm)


def plan_on(made, mhz, ceiling_dbm=0, meter=None, **test):
    content = {
        "device": {"name": "Set", "kind": "tv-receiver"},
        "test": {"limit": "voltage-power", "frequencies_mhz": list(mhz), **test},
        "generator": {"resource": made.resource, "max_level_dbm": ceiling_dbm},
        "coupling": {"level_at_0_dbm": 135},
        "audio": {"source": "0", "reference_dbfs": -10, "delay_s": 0},
    }
    if made.meter_resource:
        content["coupling"] = {"level_at_0_dbm": 100, "power": "forward"}
        content["power_meter"] = {"resource": made.meter_resource, "offset_db": 40} | (meter or {})
    return content


def run_on(made, content, path):
    """The run, and why it stopped early."""
    job = RunJob(programme_of(content, path.parent, "the plan"), path)
    job.monitors[0].open = lambda *_: SimulatedSound(SET, made.cable, Cable(made.clock), made.clock)
    with patch("analyser.jobs.bench.opening.SystemClock", lambda: made.clock):
        stopped_by = job.carry_out(Listener())
    assert made.instrument.answer("OUTP?") == "0"
    return read_run(path), stopped_by
