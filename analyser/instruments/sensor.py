"""Takes a reading from a power meter or a field probe, and refuses one that is impossible."""

import math
import re
import time

from analyser.core.errors import BenchError, DeviceLost
from analyser.core.messages import Message
from analyser.core.units import MAX_SENSOR_NOISE_DBM
from analyser.instruments.connection import Connection
from analyser.instruments.instrument import Instrument, Target
from analyser.instruments.recognition import opening
from analyser.instruments.replies import NUMBER, found_in, picked, quoted, with_decimal_point

_ZERO_TIMEOUT_S = 40.0
"""The slowest sensors of an E4418B take 20 s."""
_UNKNOWN_COMMAND = "-113"
"""SCPI's error for it. A meter that cannot be zeroed at all may still be used."""
_FREQUENCY_TOLERANCE_FRACTION = 1e-3
"""The frequency only chooses a correction, which hardly changes over so little."""
_NOISE_OVER_FLOOR_DB = 10.0
"""A reading that is no further over the floor may be mostly noise."""
_UNDER_RANGE_DBM = -98.5
"""A reading at or under this, such as -99, is taken as a meter's sign for "under range"."""
_MAX_FIELD_DBUV_M = 200.0
"""This is 10 kV/m. A probe's reply that is larger is taken for something other than a field."""
_DECIBELS_BY_UNIT = {
    "dBm": (None, 0.0),
    "dBW": (None, 30.0),
    "mW": (10, 0.0),
    "W": (10, 30.0),
    "dBuV/m": (None, 0.0),
    "V/m": (20, 120.0),
}
"""For each unit: the dB in a decade if it is linear, and what to add for dBm or dBµV/m."""


def zero(instrument: Instrument) -> None:
    """Zero the sensor, if its driver says how. RF must be off."""
    assert instrument.driver.reading
    if command := instrument.driver.reading.zero:
        instrument.take_errors()
        instrument.send(command, _ZERO_TIMEOUT_S)
        if errors := instrument.take_errors():
            problem = Message("sensor.not-zeroed", role=instrument.link.role, reply=errors[0])
            if not errors[0].startswith(_UNKNOWN_COMMAND):
                raise BenchError(problem)
            instrument.notes.append(problem)


def tune(instrument: Instrument, frequency_hz: float) -> None:
    """Tell the instrument the frequency, if it takes one."""
    tolerance_hz = _FREQUENCY_TOLERANCE_FRACTION * frequency_hz
    instrument.set(Target("frequency", round(frequency_hz), tolerance_hz))
    if errors := instrument.take_errors():
        raise BenchError.of(
            "sensor.refuses-frequency",
            role=instrument.link.role,
            mhz=frequency_hz / 1e6,
            reply=errors[0],
        )


def measure(instrument: Instrument) -> float | None:
    """Take a reading, in dBm or dBµV/m. None means that there is too little to read."""
    reading = instrument.driver.reading
    assert reading
    if reading.start:
        instrument.send(reading.start, reading.timeout_s)
    if reading.settle_s:
        time.sleep(reading.settle_s)
    reply = instrument.link.ask(reading.query, reading.timeout_s)
    errors = instrument.take_errors()
    if any(found_in(reading.under_range, each) for each in (reply, *errors)):
        return None
    for name, pattern in reading.faults.items():
        if found_in(pattern, reply):
            raise instrument.status_as_fault(name, reading.query, reply)
    level_db = _level_in(instrument, reply, errors)
    if errors:
        # In its noise a meter may ask to be zeroed. Such a reading says nothing either way.
        if level_db is not None and level_db > reading.floor_dbm + _NOISE_OVER_FLOOR_DB:
            raise instrument.errors_as_fault(errors)
        return None
    instrument.check_statuses()
    return level_db


def _level_in(instrument: Instrument, reply: str, errors: list[str]) -> float | None:
    """Convert a reply, which must be one number in the driver's unit and in a sensor's range."""
    reading = instrument.driver.reading
    assert reading
    is_meter = instrument.driver.kind == "power-meter"
    number = re.fullmatch(
        rf"({NUMBER})\s*(?:{re.escape(reading.unit)})?",
        with_decimal_point(picked(reading.reply, reply)).strip(),
        re.IGNORECASE,
    )
    if number:
        value = float(number[1])
        db_per_decade, offset_db = _DECIBELS_BY_UNIT[reading.unit]
        if db_per_decade is None:
            level_db = value + offset_db
        elif value:
            level_db = db_per_decade * math.log10(abs(value)) + offset_db
        else:
            return None
        if db_per_decade and value < 0:
            # Noise can make a power a little negative. More is a reading in some other unit.
            if is_meter and level_db < MAX_SENSOR_NOISE_DBM:
                return None
        elif level_db <= (reading.max_dbm if is_meter else _MAX_FIELD_DBUV_M):
            return level_db if level_db > _UNDER_RANGE_DBM else None
    raise BenchError.of(
        "sensor.no-reading",
        role=instrument.link.role,
        reply="; ".join([quoted(reply), *errors[:1]]),
        unit=reading.unit,
    )


class Sensor:
    """A power meter or a field probe under remote control."""

    def __init__(self, connection: Connection, *, may_clear_corrections: bool = True) -> None:
        """Identify the instrument, bring it to a known state, and zero it. RF must be off.

        Without `may_clear_corrections`, an instrument that has an offset or a table switched on
        is refused.
        """
        with opening(connection) as instrument:
            instrument.reset()
            instrument.find_what_it_lacks()
            instrument.set_up(may_clear_corrections=may_clear_corrections)
            zero(instrument)
            instrument.take_errors()
        reading = instrument.driver.reading
        assert reading
        self.instrument = instrument
        self.identity = instrument.identity
        self.floor_dbm = reading.floor_dbm
        self.reading_s = reading.settle_s + reading.timeout_s + instrument.link.settings.timeout_s
        self._checked_hz: float | None = None
        """The frequency at which the known state was last read back."""

    @property
    def takes_frequency(self) -> bool:
        """Whether it is told the frequency, and so corrects its own readings."""
        return "frequency" in self.instrument.settings

    def read_level(self, frequency_hz: float) -> float | None:
        """A new reading at this frequency in dBm or dBµV/m, or None if it is under the range."""
        instrument = self.instrument
        try:
            if frequency_hz != self._checked_hz:
                instrument.take_errors()  # those of a lost connection
                instrument.confirm(*instrument.known_state())
            # Tuned each time, since a meter that has been reset would read with a wrong correction.
            tune(instrument, frequency_hz)
            level_db = measure(instrument)
        except DeviceLost:
            self._checked_hz = None
            raise
        self._checked_hz = frequency_hz
        return level_db

    def close(self) -> None:
        """Disconnect."""
        self.instrument.close()
