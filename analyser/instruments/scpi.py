"""A signal generator driven by SCPI. Every setting is read back, and its error queue is heard."""

import math
from collections.abc import Mapping

from analyser.core.errors import BenchError, RfInDoubt
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.protocols import OUTPUT
from analyser.core.units import AM_RATE_HZ
from analyser.instruments.ceiling import level_limited, settable_dbm
from analyser.instruments.dialects import DIALECTS, Command, commands_for, dialect_named_in
from analyser.instruments.guard import Guard
from analyser.instruments.link import Link, numbers_in, reads_as

Setting = tuple[str, str, float | None]
"""A command's name, its value, and how far a number may read back from that."""


class ScpiGenerator:
    by_hand = False

    def __init__(
        self,
        link: Link,
        ceiling_dbm: float,
        dialect: str | None = None,
        commands: Mapping[str, str | Command] | None = None,
        *,
        guarded: bool = False,
    ) -> None:
        self._link, self._ceiling_dbm = link, ceiling_dbm
        self._guard: Guard | None = None
        self._signal: Signal | None = None
        self._preset: tuple[float, float, Signal] | None = None
        self.unconfirmed: set[str] = set()
        self._standing: list[Setting] = []
        self._modulation: list[Setting] = []
        self._level_dbm, self._on = -math.inf, False
        self.limit_dbm = math.inf
        self.notes: list[str] = []
        try:
            self.identity = link.ask("*IDN?")[:200]
        except BaseException:
            link.close()
            raise
        make, own = dialect_named_in(self.identity), dict(commands or {})
        self._name = dialect or make or "keysight"
        if not dialect and not make:
            self.notes.append(Message("generator.unknown-make", identity=self.identity))
        # The cap is there whichever dialect the plan prefers.
        limits = (DIALECTS[name].level_limit for name in (self._name, make or self._name))
        own.setdefault("level_limit", max(limits))
        self._commands = commands_for(self._name, own)
        unit = own.get("level_unit", DIALECTS[self._name].level_unit)
        self._unit = "" if isinstance(own.get("level"), Command) else f" {unit}".rstrip()
        try:
            if guarded:
                output = self._commands[OUTPUT]
                self._guard = Guard(link.resource, output.to("OFF"), output.query)
            self.rf_off()
            self._has_queue = link.ask_if_known("SYST:ERR?") is not None
            self._reset()
        except BaseException:
            self.close()
            raise

    def recover(self) -> None:
        self.rf_off()
        self._reset()

    def _reset(self) -> None:
        # A reset ends any sweep or other modulation that the last user left running.
        self._link.ask("*RST;*OPC?", timeout_s=10.0)
        self._signal = None
        self._preset = None
        self.rf_off()
        # With an offset, the level that reads back is not the level at the socket.
        if abs(offset_db := self._read_if_known("level_offset") or 0.0) > 0.001:
            self._set(("level_offset", "0", 0.001))
            self.notes.append(Message("generator.offset-cleared", offset_db=offset_db))
        if (limit_dbm := self._read_if_known("level_limit")) is not None:
            self.limit_dbm = limit_dbm
        # On an SMB100A the master switch is unconfirmed, and a reset leaves modulation enabled.
        if self._name == "rohde-schwarz" and self._read_if_known("modulation_master") is None:
            self._commands.pop("modulation_master", None)
        self._errors()  # older ones, and those of the questions above

    def _read_if_known(self, name: str) -> float | None:
        if name not in self._commands:
            return None
        query = self._commands[name].query
        reply = self._link.ask_if_known(query, patient=name.startswith("level"))
        if reply is None and name == "level_limit":
            self.notes.append(Message("generator.limit-unread", query=query))
        return None if reply is None else (numbers_in(reply) or [0.0])[0]

    def _errors(self) -> list[str]:
        return self._link.errors() if self._has_queue else []

    def _hear_errors(self) -> None:
        """An unlevelled output, and some refused settings, show nowhere else."""
        if errors := self._errors():
            raise BenchError.of("generator.reports-error", choices="; ".join(errors[:3]))

    def _send(self, name: str, value: str) -> str:
        """A setting and its query in one message may be obeyed in either order."""
        could_harm = (name, value) != (OUTPUT, "OFF")  # if it were to arrive late
        if could_harm:
            self.unconfirmed.add(name)
        self._link.ask(f"{self._commands[name].to(value)};*OPC?")
        if could_harm:
            self.unconfirmed.remove(name)
        return self._link.ask(self._commands[name].query)

    def _set(self, setting: Setting) -> None:
        if setting[0] in self._commands:
            self._check(setting, self._send(*setting[:2]))

    def _check(self, setting: Setting, reply: str) -> None:
        if not reads_as(reply, *setting[1:]):
            command = self._commands[setting[0]].to(setting[1])
            raise BenchError.of("generator.reads-back-other", command=command, reply=reply[:40])

    def _depth(self, percent: float) -> Setting:
        """Sets it. Siglent's documents disagree on whether a depth is in percent or a fraction."""
        whole, share = ("am_depth", f"{percent:g}", 0.1), ("am_depth", f"{percent / 100:g}", 0.001)
        if self._name != "siglent":
            self._set(whole)
            return whole
        self._hear_errors()
        # Only what cannot hold 2 takes a fraction. Any other would be left at 0.8 %.
        self._send("am_depth", "1")
        held = max(numbers_in(self._send("am_depth", "2")), default=2)
        self._errors()
        if held > 1:
            self._set(whole)
            return whole
        if abs(held - 0.02) < 0.001:  # it is told percent, and answers with a fraction
            self._check(share, self._send(*whole[:2]))
        else:
            self._set(share)
        return share

    def _modulate(self, signal: Signal) -> list[Setting]:
        """Returns what must stay as it is. Without modulation, every set would pass."""
        kind, before = signal.modulation, self._signal.modulation if self._signal else "none"
        if before in ("am", "fm") and before != kind:
            self._set((f"{before}_state", "OFF", None))
        if kind not in ("am", "fm"):
            return []
        self._set((f"{kind}_source", "INT", None))
        self._set(rate := (f"{kind}_rate", f"{AM_RATE_HZ:.0f}", 0.5))
        if kind == "am":
            size = self._depth(signal.depth_percent)
        else:
            self._set(size := ("fm_deviation", f"{signal.deviation_hz:.0f}", 50))
        switches: list[Setting] = [(f"{kind}_state", "ON", None), ("modulation_master", "ON", None)]
        for setting in switches:
            self._set(setting)
        return [rate, size, *switches]

    def preset(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        self._tune(frequency_hz, level_dbm, signal)
        self._preset = (frequency_hz, level_dbm, signal)

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        if self._preset != (frequency_hz, level_dbm, signal):
            self._tune(frequency_hz, level_dbm, signal)
        self._preset = None
        if self._on:  # `confirm_on` finds an output that has gone off by itself
            return
        if self._guard:
            self._guard.note_switching_on(confirmed=False)
        self._on = True
        self._set((OUTPUT, "ON", None))
        if self._guard:
            self._guard.note_switching_on(confirmed=True)

    def _tune(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Make every setting but the output's."""
        self._preset = None
        level_dbm = settable_dbm(level_dbm, self._ceiling_dbm)
        level_falls = self._on and level_dbm < self._level_dbm
        self._level_dbm = level_dbm
        self._check_limit()
        if self._guard:
            self._guard.check()
        if signal != self._signal:
            self._modulation = self._modulate(signal)
            self._signal = signal
        carrier: list[Setting] = [
            ("frequency", str(round(frequency_hz)), max(1.0, 1e-8 * frequency_hz)),  # nine digits
            ("level", f"{level_dbm:.2f}{self._unit}", 0.051),
        ]
        # With RF on, neither frequency may get the other's level if that is higher.
        for setting in reversed(carrier) if level_falls else carrier:
            self._set(setting)
        self._hear_errors()
        self._standing = [*carrier, *self._modulation, (OUTPUT, "ON", None)]

    def guard_for(self, duration_s: float) -> None:
        if self._guard:
            self._guard.allow(duration_s)

    def _check_limit(self) -> None:
        if self._level_dbm > self.limit_dbm + 0.005:
            raise BenchError(level_limited(self.limit_dbm, self._level_dbm))

    def confirm_on(self) -> None:
        for setting in self._standing:
            if setting[0] in self._commands:
                self._check(setting, self._link.ask(self._commands[setting[0]].query))
        if self.limit_dbm < math.inf:  # someone may have lowered it meanwhile
            reply = self._link.ask(self._commands["level_limit"].query)
            self.limit_dbm = min(numbers_in(reply), default=self.limit_dbm)
            self._check_limit()
        self._hear_errors()

    def rf_off(self) -> None:
        for _ in range(2):  # the second try is on a fresh connection
            try:
                self._look_for_late_on()
                self._set((OUTPUT, "OFF", None))
            except BenchError:
                self._link.close()
            else:
                self._on = False
                return
        raise RfInDoubt.of("generator.rf-in-doubt", resource=self._link.resource)

    def _look_for_late_on(self) -> None:
        """An output that is on shows that the unconfirmed command has arrived."""
        if OUTPUT in self.unconfirmed:
            reply = self._link.ask(self._commands[OUTPUT].query)
            if reads_as(reply, "ON"):
                self.unconfirmed.remove(OUTPUT)

    def close(self) -> None:
        rf_is_off = False
        try:
            self.rf_off()
            if OUTPUT in self.unconfirmed:
                raise RfInDoubt.of("generator.rf-in-doubt", resource=self._link.resource)
            rf_is_off = True
        finally:
            self._link.close()
            if self._guard:
                self._guard.release(rf_is_off=rf_is_off)
