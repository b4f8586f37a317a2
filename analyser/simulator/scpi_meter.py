"""A power meter of each make, which is also a field probe, for `analyser simulate`."""

import re
import threading

from analyser.core.clock import Clock
from analyser.core.protocols import SIMULATED_MAKER
from analyser.core.units import from_db
from analyser.simulator.amplifier import AmplifiedCable, SimulatedSensor
from analyser.simulator.sets import USUAL_COUPLING_DB

_NAMES = {"keysight": "Keysight U2000A", "rohde-schwarz": "Rohde&Schwarz NRP18A"}
_RESPONSE_DB = 0.8  # what it misreads by, unless it has been told the frequency
_UNDER_RANGE_DBM = -30.0


class ScpiMeter:
    def __init__(
        self, sensor: SimulatedSensor, cable: AmplifiedCable, clock: Clock, make: str
    ) -> None:
        self._sensor, self._cable, self._clock, self._make = sensor, cable, clock, make
        self._tuned_hz = 50e6
        self._held_dbm: float | None = None
        self._lock = threading.Lock()

    def answer(self, line: str) -> str | None:
        with self._lock:
            replies = [self._obey(part.strip().upper()) for part in line.split(";") if part.strip()]
        return ";".join(reply for reply in replies if reply is not None) or None

    def _measure(self) -> float:
        frequency_hz = self._cable.at(self._clock.now_s()).frequency_hz
        mistuned = abs(frequency_hz - self._tuned_hz) > 0.01 * frequency_hz
        return self._sensor.read_dbm(frequency_hz) + _RESPONSE_DB * mistuned

    def _obey(self, command: str) -> str | None:
        if command == "FIELD?":  # in V/m
            at_set = self._cable.at(self._clock.now_s())
            return f"{at_set.on * from_db(at_set.level_dbm + USUAL_COUPLING_DB - 120):.3f}"
        if self._make == "mini-circuits":
            return self._obey_mini_circuits(command)
        keysight = self._make == "keysight"
        if tuned := re.fullmatch(r"FREQ (\d+)" if keysight else r"SENS:FREQ (\d+)", command):
            self._tuned_hz = float(tuned[1])
        elif command == "*RST":
            self._tuned_hz, self._held_dbm = 50e6, None
        elif command == "MEAS?" and keysight:
            return f"{self._measure():+.8E}"
        elif command == "INIT:IMM":
            self._held_dbm = self._measure()
        elif command == "FETCH?":  # the last one that was started, in watts
            return "9.91E37" if self._held_dbm is None else f"{10 ** (self._held_dbm / 10 - 3):.6E}"
        identity = f"{SIMULATED_MAKER} {_NAMES[self._make]},0,1"
        return {"*IDN?": identity, "*OPC?": "1", "SYST:ERR?": '0,"No error"'}.get(command)

    def _obey_mini_circuits(self, command: str) -> str:
        if tuned := re.fullmatch(r":FREQ:(\d+\.?\d*)", command):
            self._tuned_hz = 1e6 * float(tuned[1])
            return "1"
        if command == ":POWER?":
            dbm = self._measure()
            return f"{dbm if dbm > _UNDER_RANGE_DBM else -99:.3f} dBm"
        return "MN=PWR-simulated" if command == ":MN?" else "-99 Unrecognized Command"
