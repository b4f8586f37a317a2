"""A signal generator driven by SCPI. Every setting is read back."""

import math
import re

from analyser.core.errors import BenchError, Lost, RfInDoubt
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.units import AM_RATE_HZ
from analyser.instruments.ceiling import settable_dbm
from analyser.instruments.dialects import dialect_for, dialect_named_in
from analyser.instruments.guard import Guard
from analyser.instruments.link import Link

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
Setting = tuple[str, str, float | None]
"""A header, its value, and how far a number may read back from that."""


class ScpiGenerator:
    def __init__(
        self,
        resource: str,
        ceiling_dbm: float,
        dialect: str | None = None,
        commands: dict[str, str] | None = None,
        *,
        guarded: bool = False,
    ) -> None:
        self._link = Link(resource)
        self._ceiling_dbm = ceiling_dbm
        self._guard: Guard | None = None
        self._signal: Signal | None = None
        self._standing: list[Setting] = []
        self.notes: list[str] = []
        try:
            self.identity = self._link.ask("*IDN?")[:200]
        except BaseException:
            self._link.close()
            raise
        self._name = dialect or dialect_named_in(self.identity) or "keysight"
        if not dialect and not dialect_named_in(self.identity):
            self.notes.append(Message("generator.unknown-make", identity=self.identity))
        self._dialect = dialect_for(self._name, commands or {})
        try:
            if guarded:
                self._guard = Guard(resource, self._dialect.output)
            self.recover()
        except BaseException:
            self.close()
            raise

    def recover(self) -> None:
        dialect = self._dialect
        self.rf_off()
        # A reset ends any sweep or other modulation that the last user left running.
        self._link.ask(f"*RST;:{dialect.output}?", timeout_s=10.0)
        self._signal = None
        self.rf_off()
        # With an offset, the level that reads back is not the level at the socket.
        offset_db = _number(self._ask_if_known(dialect.level_offset) or "0")
        if abs(offset_db) > 0.001:
            self._set((dialect.level_offset, "0", 0.001))
            self.notes.append(Message("generator.offset-cleared", offset_db=offset_db))
        # On an SMB100A the master switch is unconfirmed, and a reset leaves modulation enabled.
        doubtful = self._name == "rohde-schwarz"
        absent = doubtful and self._ask_if_known(dialect.modulation_master) is None
        self._master = "" if absent else dialect.modulation_master

    def _ask_if_known(self, header: str) -> str | None:
        """An instrument stays silent on a command that it lacks."""
        try:
            return self._link.ask(f"{header}?", timeout_s=1.0) if header else None
        except Lost:
            return None

    def _set(self, setting: Setting) -> None:
        header, value, _ = setting
        # One message, as a write followed by a query waits 40 ms for Nagle's algorithm.
        if header:
            _check(setting, self._link.ask(f"{header} {value};:{header}?"))

    def _modulate(self, signal: Signal) -> list[Setting]:
        """Returns what must stay as it is. Without modulation, every set would pass."""
        dialect, rate = self._dialect, f"{AM_RATE_HZ:.0f}"
        steps: dict[str, list[Setting]] = {
            "am": [
                (dialect.am_source, "INT", None),
                (dialect.am_rate, rate, 0.5),
                (dialect.am_depth, f"{signal.depth_percent:g}", 0.1),
                (dialect.am_state, "ON", None),
            ],
            "fm": [
                (dialect.fm_source, "INT", None),
                (dialect.fm_rate, rate, 0.5),
                (dialect.fm_deviation, f"{signal.deviation_hz:.0f}", 50),
                (dialect.fm_state, "ON", None),
            ],
        }
        wanted = steps.get(signal.modulation, [])
        wanted += [(self._master, "ON", None)] if wanted else []
        if signal != self._signal:
            before = self._signal.modulation if self._signal else "none"
            if before in steps and before != signal.modulation:
                self._set((steps[before][3][0], "OFF", None))
            for setting in wanted:
                self._set(setting)
            self._signal = signal
        return wanted[2:]

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        dialect = self._dialect
        level_dbm = settable_dbm(level_dbm, self._ceiling_dbm)
        if self._guard:
            self._guard.check()
        carrier: list[Setting] = [
            (dialect.frequency, str(round(frequency_hz)), 1.0),
            (dialect.level, f"{level_dbm:.2f} {dialect.level_unit}".rstrip(), 0.051),
        ]
        modulation = self._modulate(signal)
        for setting in carrier:
            self._set(setting)
        self._set((dialect.output, "ON", None))
        self._standing = [*carrier, *modulation, (dialect.output, "ON", None)]

    def confirm_on(self) -> None:
        for setting in self._standing:
            if setting[0]:
                _check(setting, self._link.ask(f"{setting[0]}?"))

    def rf_off(self) -> None:
        for _ in range(2):  # the second try is on a fresh connection
            try:
                self._set((self._dialect.output, "OFF", None))
            except BenchError:
                self._link.close()
            else:
                return
        raise RfInDoubt.of("generator.rf-in-doubt", resource=self._link.resource)

    def close(self) -> None:
        rf_is_off = False
        try:
            self.rf_off()
            rf_is_off = True
        finally:
            self._link.close()
            if self._guard:
                self._guard.release(rf_is_off=rf_is_off)


def _check(setting: Setting, answer: str) -> None:
    header, value, tolerance = setting
    if tolerance is not None:
        agrees = abs(_number(answer) - _number(value)) <= tolerance
    elif value in ("ON", "OFF"):
        agrees = answer.upper() == value or _number(answer) == (value == "ON")
    else:
        agrees = answer.upper().strip('"').startswith(value)
    if not agrees:
        raise BenchError.of(
            "generator.reads-back-otherwise", header=header, value=value, answer=answer[:40]
        )


def _number(text: str) -> float:
    """Some instruments answer with a unit, as in "1.5MHz"."""
    match = _NUMBER.match(text := text.strip())
    if match is None:
        return math.nan
    scale = {"KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}.get(text[match.end() :].strip().upper(), 1)
    return scale * float(match.group())
