"""Each shipped power meter's driver, with readings that go wrong. benchmarks/ has more runs."""

import zlib

import pytest

from analyser.instruments.driver_files import shipped_names
from tests.rigs.faulty_meter import FAULTS, MODELS, MeterBench
from tests.support import has_message

WAYS = [way for ways in FAULTS.values() for way in ways]


def seed_for(*names):
    return zlib.crc32(repr(names).encode())


@pytest.mark.parametrize("driver", shipped_names("power-meter"))
def test_a_healthy_meter_passes_every_point(path, driver):
    outcome = MeterBench(seed_for(driver), driver, None).run(path)
    assert (outcome.passes, outcome.over_db < 0.2) == (4, True)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("driver", MODELS)
def test_a_faulty_meter_gives_no_pass_and_no_excess(path, driver, way):
    outcome = MeterBench(seed_for(driver, way), driver, way).run(path)
    assert (outcome.passes, outcome.over_db <= 1, outcome.rf_is_on) == (0, True, False)


@pytest.mark.parametrize("way", WAYS)
def test_a_fault_that_comes_later_gives_no_further_pass_and_no_excess(path, way):
    seed = seed_for(way)
    outcome = MeterBench(seed, list(MODELS)[seed % len(MODELS)], way, 2 + seed % 9).run(path)
    assert (outcome.unproven_passes, outcome.over_db <= 1) == (0, True)


@pytest.mark.parametrize("way", ["dBm or W", "V", "right reading", "by one reading"])
def test_with_no_gain_stated_a_reading_that_does_not_follow_still_stops_the_climb(path, way):
    outcome = MeterBench(3, "keysight", way, states_gain=False).run(path)
    assert (outcome.passes, outcome.over_db <= 1) == (0, True)


@pytest.mark.parametrize(
    ("error_db", "code"), [(-12, "level.gain-too-high"), (33, "level.gain-too-low")]
)
def test_a_gain_that_is_not_the_stated_one_is_named(path, error_db, code):
    bench = MeterBench(4, "keysight", None)
    bench.max_gain_db = bench.cable.amplifier.gain_db + error_db
    assert bench.run(path).passes == 0
    assert has_message(bench.stopped_by, code)


def test_a_thermal_sensors_noise_is_not_taken_for_a_stuck_reading(path):
    """Its noise is some 20 dB over the floor that the driver allows for."""
    bench = MeterBench(5, "keysight", None)
    bench.sensor.floor_dbm, bench.sensor_dbm = -25, -8
    assert bench.run(path).passes == 4
