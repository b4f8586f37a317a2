"""Reads the amplifier's forward power, with the coupler's loss added."""

import math

from analyser.core.errors import BenchError
from analyser.core.modulation import CARRIER, Signal
from analyser.core.protocols import PowerSensor
from analyser.core.units import MAX_SENSOR_NOISE_DBM
from analyser.plan.programme import Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.rf import INSTRUMENT_S
from analyser.run.bench.tolerances import LEVELLING
from analyser.standard.internal import Case


def am_excess_db(signal: Signal) -> float:
    """How much more than its carrier an average-power sensor reads."""
    return 10 * math.log10(1 + (signal.depth_percent / 100) ** 2 / 2)


class ForwardPower:
    """The power meter, as levelling uses it. A reading is None under the sensor's range."""

    def __init__(self, programme: Programme, bench: Bench, sensor: PowerSensor) -> None:
        assert programme.plan.power_meter
        self._programme = programme
        self._bench = bench
        self._sensor = sensor
        self._settle_s = programme.plan.power_meter.settle_s

    def floor_dbm(self, case: Case) -> float:
        """The lowest forward power that the sensor can read at this frequency."""
        return self._sensor.floor_dbm + self._coupler_loss_db(case)

    def max_noise_dbm(self, case: Case) -> float:
        """The highest forward power that the sensor's own noise can look like."""
        clear_dbm = self._sensor.floor_dbm + LEVELLING.clear_of_floor_db
        return max(clear_dbm, MAX_SENSOR_NOISE_DBM) + self._coupler_loss_db(case)

    def _coupler_loss_db(self, case: Case) -> float:
        return self._programme.coupler.level_at_0_dbm(case.frequency_hz)

    def read_dbm(self, case: Case, count: int = 1) -> float | None:
        """Take the mean of so many readings. Raises BenchError if that is over the ceiling."""
        readings_dbm = []
        for _ in range(count):
            self._bench.rf.hold(max(INSTRUMENT_S, self._sensor.reading_s))
            readings_dbm.append(self._sensor.read_level(case.frequency_hz))
        self._bench.rf.hold(0.0)
        if None in readings_dbm:
            return None
        reading_dbm = sum(filter(None, readings_dbm)) / count + self._coupler_loss_db(case)
        ceiling_dbm = self._programme.ceiling_dbm
        if reading_dbm > ceiling_dbm + am_excess_db(case.signal) + LEVELLING.overshoot_db:
            raise BenchError.of(
                "level.over-ceiling", reading_dbm=reading_dbm, ceiling_dbm=ceiling_dbm
            )
        return reading_dbm

    def read_settled_dbm(self, case: Case, count: int = 1) -> float | None:
        """Wait for the sensor to settle after a change of RF, and then read it."""
        self._bench.rf.hold(self._settle_s)
        self._bench.clock.sleep(self._settle_s)
        return self.read_dbm(case, count)

    def apply_and_read_dbm(
        self, case: Case, drive_dbm: float, signal: Signal = CARRIER, count: int = 1
    ) -> float | None:
        """Set the generator to this drive, and read what comes of it. RF stays on."""
        self._bench.operator.waiting()
        self._bench.rf.apply(case.frequency_hz, drive_dbm, signal)
        return self.read_settled_dbm(case, count)
