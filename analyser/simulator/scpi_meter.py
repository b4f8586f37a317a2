"""A power meter of each make, which is also a field probe, for `analyser simulate`."""

import re
import threading

from analyser.core.clock import Clock
from analyser.core.protocols import SIMULATED_MAKER
from analyser.core.units import from_db
from analyser.simulator.amplifier import AmplifiedCable, SimulatedSensor
from analyser.simulator.eut import USUAL_COUPLING_DB
from analyser.simulator.scpi import join_replies, split_commands

_MODELS = {"keysight": "Keysight U2000A", "rohde-schwarz": "Rohde&Schwarz NRP18A"}
_SETTINGS_AT_RESET = {
    "UNIT:POW": "DBM",
    "INIT:CONT": "0",
    "SENS:AVER:COUN": "4",
    "SENS:AVER:COUN:AUTO": "1",
    "SENS:CORR:CSET2:STAT": "0",
    "SENS:CORR:GAIN2:STAT": "0",
    "SENS:CORR:OFFS:STAT": "0",
}
"""Each can be set and read back. Only the unit changes a reading."""
_RESET_FREQUENCY_HZ = 50e6
"""The frequency to which the meter is tuned at first, and after `*RST`."""
_MISTUNED_FRACTION = 0.01
"""The meter is mistuned if the frequency that it was told is off by more than this. Made up."""
_MISTUNED_ERROR_DB = 0.8
"""A mistuned meter reads this much too high. Made up."""
_SCPI_NOT_A_NUMBER = "9.91E37"
_UNDER_RANGE_DBM = -30.0
"""The bottom of the simulated Mini-Circuits meter's range."""
_UNDER_RANGE_READING_DBM = -99
"""What a Mini-Circuits meter answers for a power under its range."""
_ONE_VOLT_DBUV = 120
"""1 V is 10⁶ µV, or 120 dBµV."""


class ScpiMeter:
    """A meter that obeys SCPI messages, and reads the sensor on an amplifier's coupler."""

    def __init__(
        self, sensor: SimulatedSensor, cable: AmplifiedCable, clock: Clock, make: str
    ) -> None:
        self._sensor = sensor
        self._cable = cable
        self._clock = clock
        self._make = make
        self._lock = threading.Lock()
        self._reset()

    def _reset(self) -> None:
        self._tuned_hz = _RESET_FREQUENCY_HZ
        self._triggered_dbm: float | None = None
        self._settings = dict(_SETTINGS_AT_RESET)
        if self._make == "rohde-schwarz":
            self._settings["UNIT:POW"] = "W"

    def answer(self, line: str) -> str | None:
        """Obey one message, and return its reply if it has one."""
        with self._lock:
            replies = [self._obey(command) for command in split_commands(line)]
        return join_replies(replies)

    def _obey(self, command: str) -> str | None:
        """Carry out one command as this make does. None if it has no reply."""
        if command == "FIELD?":
            return f"{self._field_v_per_m():.3f}"
        if self._make == "mini-circuits":
            return self._obey_mini_circuits(command)
        return self._obey_scpi(command)

    def _obey_scpi(self, command: str) -> str | None:
        """Carry out a command as Keysight's or Rohde & Schwarz's meter. Unknown ones do nothing."""
        header, _, value = command.partition(" ")
        if header in ("FREQ", "SENS:FREQ"):
            self._tuned_hz = float(value) if value.isdecimal() else self._tuned_hz
        elif header in self._settings:
            self._settings[header] = {"ON": "1", "OFF": "0"}.get(value, value)
        elif command == "*RST":
            self._reset()
        elif command == "INIT:IMM":
            self._triggered_dbm = self._measure_dbm()
        elif command in ("MEAS?", "READ?"):
            return self._in_unit(self._measure_dbm())
        elif command == "FETCH?":
            return self._in_unit(self._triggered_dbm)
        replies = {f"{header}?": value for header, value in self._settings.items()} | {
            "*IDN?": f"{SIMULATED_MAKER} {_MODELS[self._make]},0,1",
            "*OPC?": "1",
            "SYST:ERR?": '0,"No error"',
        }
        return replies.get(command)

    def _obey_mini_circuits(self, command: str) -> str:
        """Carry out a command as Mini-Circuits' meter, which replies to every one."""
        tuning = re.fullmatch(r":FREQ:(\d+\.?\d*)", command)
        if tuning:
            self._tuned_hz = 1e6 * float(tuning[1])
            return "1"
        if command == ":POWER?":
            power_dbm = self._measure_dbm()
            if power_dbm <= _UNDER_RANGE_DBM:
                power_dbm = _UNDER_RANGE_READING_DBM
            return f"{power_dbm:.3f} dBm"
        if command == ":MN?":
            return "MN=PWR-simulated"
        return "-99 Unrecognized Command"

    def _in_unit(self, power_dbm: float | None) -> str:
        """The reply that gives a measurement. None is one that was never started."""
        if power_dbm is None:
            return _SCPI_NOT_A_NUMBER
        is_in_watts = self._settings["UNIT:POW"] == "W"
        return f"{10 ** (power_dbm / 10 - 3) if is_in_watts else power_dbm:+.8E}"

    def _measure_dbm(self) -> float:
        """Read the sensor, with an error if the meter is tuned to the wrong frequency."""
        frequency_hz = self._cable.at(self._clock.now_s()).frequency_hz
        power_dbm = self._sensor.read_level(frequency_hz)
        if abs(frequency_hz - self._tuned_hz) > _MISTUNED_FRACTION * frequency_hz:
            power_dbm += _MISTUNED_ERROR_DB
        return power_dbm

    def _field_v_per_m(self) -> float:
        """The field at the EUT just now, with the usual coupling. It is 0 with RF off."""
        at_eut = self._cable.at(self._clock.now_s())
        if not at_eut.is_on:
            return 0.0
        return from_db(at_eut.level_dbm + USUAL_COUPLING_DB - _ONE_VOLT_DBUV)
