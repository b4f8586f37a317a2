"""A power meter over VISA. The commands are from makers' examples, and untried on an instrument."""

import math
from dataclasses import dataclass

from analyser.core.errors import BenchError, InputError
from analyser.instruments.link import Link, numbers_in

_READING_S = 10.0  # at a low level a meter averages for long
_INVALID = 9e37  # SCPI's infinity and not-a-number


@dataclass(frozen=True, slots=True, kw_only=True)
class MeterDialect:
    words: tuple[str, ...]
    """By which its identity is known."""
    prepare: tuple[str, ...] = ()
    tune: str
    """With {hz} or {mhz}. Like every message, it has an answer."""
    start: str = ""
    read: str
    in_watts: bool = False
    floor_dbm: float = -60.0
    has_queue: bool = True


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
        in_watts=True,
    ),
    "mini-circuits": MeterDialect(
        words=("mini", "pwr-"),
        tune=":FREQ:{mhz}",
        read=":POWER?",
        floor_dbm=-30.0,  # of the least sensitive models
        has_queue=False,
    ),
}


class PowerMeter:
    def __init__(self, link: Link, dialect: str | None = None) -> None:
        self._link = link
        try:
            self._open(dialect)
        except BaseException:
            link.close()
            raise

    def _open(self, name: str | None) -> None:
        link = self._link
        identity = link.ask_if_known("*IDN?") or ""
        if not (known := _named_in(identity)) and name in (None, "mini-circuits"):
            identity = link.ask_if_known(":MN?") or identity  # a Mini-Circuits sensor's model
            known = _named_in(identity)
        self.identity = (identity or link.ask("*IDN?"))[:200]
        if not (name := name or known):
            raise InputError.of(
                "meter.unknown-make", identity=self.identity, choices=", ".join(METER_DIALECTS)
            )
        self._dialect = dialect = METER_DIALECTS[name]
        self.floor_dbm = dialect.floor_dbm
        for message in dialect.prepare:
            link.ask(message, _READING_S)
        self._has_queue = dialect.has_queue and link.ask_if_known("SYST:ERR?") is not None
        if self._has_queue:
            link.errors()

    def read_dbm(self, frequency_hz: float) -> float | None:
        dialect, link = self._dialect, self._link
        # Tuned each time, since a meter that has been reset would read with a wrong correction.
        tuned = link.ask(
            dialect.tune.format(hz=round(frequency_hz), mhz=f"{frequency_hz / 1e6:.10g}")
        )
        errors = link.errors() if self._has_queue else []
        if errors or numbers_in(tuned)[:1] == [0]:
            reply = errors[0] if errors else tuned
            raise BenchError.of("meter.refuses-frequency", mhz=frequency_hz / 1e6, reply=reply)
        if dialect.start:
            link.ask(dialect.start, _READING_S)
        reply = link.ask(dialect.read, _READING_S)
        if self._has_queue:
            link.errors()  # remarks on a reading under its range, which must not count later
        value = next(iter(numbers_in(reply)), _INVALID)
        if value >= _INVALID:
            raise BenchError.of("meter.no-reading", reply=reply[:40])
        if dialect.in_watts:  # noise can make it negative
            return 10 * math.log10(1000 * value) if value > 0 else None
        return value if value > -98.5 else None

    def close(self) -> None:
        self._link.close()


def _named_in(identity: str) -> str | None:
    words = identity.lower()
    return next((n for n, d in METER_DIALECTS.items() if any(w in words for w in d.words)), None)
