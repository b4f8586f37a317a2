"""A power meter over VISA. The commands are from makers' examples, and untried on an instrument."""

import math
from dataclasses import dataclass

from analyser.core.errors import BenchError, InputError
from analyser.instruments.link import (
    MAX_IDENTITY_CHARACTERS,
    MAX_QUOTED_CHARACTERS,
    Link,
    first_number_in,
    numbers_in,
)

_READING_TIMEOUT_S = 10.0
"""At a low level a meter averages for a long time."""
_INVALID_READING = 9e37
"""SCPI's infinity (9.9e37) and not-a-number (9.91e37) lie above this."""
_UNDER_RANGE_DBM = -98.5
"""A reading at or under this, such as -99, is taken as a meter's sign for "under range"."""


@dataclass(frozen=True, slots=True, kw_only=True)
class MeterDialect:
    """One maker's messages to a power meter. Each of them has a reply."""

    words: tuple[str, ...]
    """The words by which the maker is recognised in the meter's identity."""
    prepare: tuple[str, ...] = ()
    """Sent once, on opening."""
    tune: str
    """Sets the frequency, with {hz} or {mhz} for its value."""
    start: str = ""
    """Triggers a measurement, if `read` does not."""
    read: str
    reads_watts: bool = False
    """The reading is in watts, and not in dBm."""
    floor_dbm: float = -60.0
    """The highest that the power can be when there is no reading."""
    has_error_queue: bool = True


METER_DIALECTS = {
    "keysight": MeterDialect(
        words=("keysight", "agilent", "hewlett"),
        prepare=("*RST;*OPC?",),  # which also clears any offset, and chooses dBm
        tune="FREQ {hz};*OPC?",
        read="MEAS?",
    ),
    "rohde-schwarz": MeterDialect(
        words=("rohde", "r&s", "nrp"),
        prepare=("*RST;*OPC?",),
        tune="SENS:FREQ {hz};*OPC?",
        start="INIT:IMM;*OPC?",
        read="FETCH?",
        reads_watts=True,
    ),
    "mini-circuits": MeterDialect(
        words=("mini", "pwr-"),
        tune=":FREQ:{mhz}",
        read=":POWER?",
        floor_dbm=-30.0,  # of the least sensitive models
        has_error_queue=False,
    ),
}


class PowerMeter:
    """A `PowerSensor` under remote control."""

    def __init__(self, link: Link, dialect: str | None = None) -> None:
        """`dialect` is a key of `METER_DIALECTS`. By default it follows from the identity."""
        self._link = link
        try:
            self._open(dialect)
        except BaseException:
            link.close()
            raise

    def _open(self, dialect_name: str | None) -> None:
        """Identify the meter, choose its dialect, and prepare it for readings."""
        link = self._link
        identity = link.ask_if_known("*IDN?") or ""
        make = _dialect_named_in(identity)
        if not make and dialect_name in (None, "mini-circuits"):
            identity = link.ask_if_known(":MN?") or identity  # a Mini-Circuits sensor's model
            make = _dialect_named_in(identity)
        if not identity:
            identity = link.ask("*IDN?")  # with the full wait, and an error if it stays silent
        self.identity = identity[:MAX_IDENTITY_CHARACTERS]
        dialect_name = dialect_name or make
        if not dialect_name:
            raise InputError.of(
                "meter.unknown-make", identity=self.identity, choices=", ".join(METER_DIALECTS)
            )
        self._dialect = METER_DIALECTS[dialect_name]
        self.floor_dbm = self._dialect.floor_dbm
        for message in self._dialect.prepare:
            link.ask(message, _READING_TIMEOUT_S)
        self._has_error_queue = (
            self._dialect.has_error_queue and link.ask_if_known("SYST:ERR?") is not None
        )
        self._take_errors()

    def _take_errors(self) -> list[str]:
        """Empty the error queue, if there is one, and return what it held."""
        return self._link.errors() if self._has_error_queue else []

    def read_dbm(self, frequency_hz: float) -> float | None:
        """A new reading at this frequency, or None if the power is under the meter's range."""
        # Tuned each time, since a meter that has been reset would read with a wrong correction.
        self._tune(frequency_hz)
        if self._dialect.start:
            self._link.ask(self._dialect.start, _READING_TIMEOUT_S)
        reply = self._link.ask(self._dialect.read, _READING_TIMEOUT_S)
        self._take_errors()  # a reading under its range may leave some, which must not count later
        reading = first_number_in(reply, default=_INVALID_READING)
        if reading >= _INVALID_READING:
            raise BenchError.of("meter.no-reading", reply=reply[:MAX_QUOTED_CHARACTERS])
        if self._dialect.reads_watts:  # noise can make it negative
            return 10 * math.log10(1000 * reading) if reading > 0 else None
        return reading if reading > _UNDER_RANGE_DBM else None

    def _tune(self, frequency_hz: float) -> None:
        """Set the frequency. A meter refuses one with an error, or with a reply of 0."""
        frequency_mhz = frequency_hz / 1e6
        message = self._dialect.tune.format(hz=round(frequency_hz), mhz=f"{frequency_mhz:.10g}")
        reply = self._link.ask(message)
        errors = self._take_errors()
        if errors or numbers_in(reply)[:1] == [0]:
            refusal = errors[0] if errors else reply
            raise BenchError.of("meter.refuses-frequency", mhz=frequency_mhz, reply=refusal)

    def close(self) -> None:
        """Disconnect from the meter."""
        self._link.close()


def _dialect_named_in(identity: str) -> str | None:
    """The first dialect with one of its words in the meter's identity. None if there is none."""
    for name, dialect in METER_DIALECTS.items():
        if any(word in identity.lower() for word in dialect.words):
            return name
    return None
