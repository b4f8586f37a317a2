"""A signal generator driven by SCPI. Every setting is read back, and its error queue is checked."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from analyser.core.errors import BenchError, RfInDoubt
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.protocols import OUTPUT
from analyser.core.units import AM_RATE_HZ
from analyser.instruments.ceiling import level_limited, settable_dbm
from analyser.instruments.dialects import DIALECTS, Command, commands_for, dialect_named_in
from analyser.instruments.guard import Guard
from analyser.instruments.link import (
    MAX_IDENTITY_CHARACTERS,
    MAX_QUOTED_CHARACTERS,
    Link,
    first_number_in,
    numbers_in,
    reads_as,
)

_DEFAULT_DIALECT = "keysight"
"""For a generator of no known make."""
_RESET_TIMEOUT_S = 10.0
"""A reset takes longer than any other command."""
_RF_OFF_ATTEMPTS = 2
"""How often switching RF off is tried. The second attempt is made on a new connection."""
_MAX_QUOTED_ERRORS = 3
"""A message quotes no more of the instrument's errors than this."""

# How far a setting may read back from what was sent. These allow for an instrument's rounding, and
# none was checked on a real one.
_LEVEL_TOLERANCE_DB = 0.051
"""Just over half a step of 0.1 dB."""
_LEVEL_LIMIT_TOLERANCE_DB = 0.005
"""Half of the 0.01 dB in which levels are set."""
_OFFSET_TOLERANCE_DB = 0.001
"""A larger level offset is set to zero, and noted with `generator.offset-cleared`."""
_MIN_FREQUENCY_TOLERANCE_HZ = 1.0
"""For the carrier, wherever the fraction below would allow less."""
_FREQUENCY_TOLERANCE_FRACTION = 1e-8
"""For an instrument that answers with nine digits."""
_RATE_TOLERANCE_HZ = 0.5
"""For the modulation's rate, which is sent in whole hertz."""
_DEVIATION_TOLERANCE_HZ = 50
"""For the FM deviation."""
_DEPTH_TOLERANCE_PERCENT = 0.1
"""For an AM depth that the instrument takes in percent."""
_DEPTH_TOLERANCE_FRACTION = 0.001
"""For an AM depth that the instrument takes as a fraction. It equals 0.1 %."""

_TRIAL_DEPTH_PERCENT = 2
"""A depth that is valid in percent, and too large as a fraction."""


class Setting(NamedTuple):
    """A value for one of the generator's commands."""

    name: str
    """A field of `Dialect`."""
    value: str
    tolerance: float | None = None
    """How far a number may read back from the value. None for a keyword, such as ON."""


_OUTPUT_ON = Setting(OUTPUT, "ON")
_OUTPUT_OFF = Setting(OUTPUT, "OFF")


class ScpiGenerator:
    """A `Generator` under remote control. Opening it switches RF off and resets it."""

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
        """Identify the instrument, and bring it to a known state.

        Args:
            link: The connection, which this generator closes in the end.
            ceiling_dbm: A higher level is refused.
            dialect: A key of `DIALECTS`. By default it follows from the instrument's identity.
            commands: The plan's headers or whole commands, in place of the dialect's.
            guarded: Start a guard process, which switches RF off if this one dies.
        """
        self.unconfirmed: set[str] = set()
        self.limit_dbm = math.inf
        self.notes: list[str] = []
        self._link = link
        self._ceiling_dbm = ceiling_dbm
        self._guard: Guard | None = None
        self._signal: Signal | None = None
        self._preset: tuple[float, float, Signal] | None = None
        """The arguments of the last `preset`, while the instrument still holds them."""
        self._modulation_settings: list[Setting] = []
        self._settings_to_confirm: list[Setting] = []
        """All that must stay as it is while RF is on."""
        self._level_dbm = -math.inf
        self._is_on = False
        try:
            self.identity = link.ask("*IDN?")[:MAX_IDENTITY_CHARACTERS]
        except BaseException:
            link.close()
            raise
        self._choose_commands(dialect, dict(commands or {}))
        try:
            if guarded:
                output = self._commands[OUTPUT]
                self._guard = Guard(link.resource, output.to("OFF"), output.query)
            self.rf_off()
            self._has_error_queue = link.ask_if_known("SYST:ERR?") is not None
            self._reset()
        except BaseException:
            self.close()
            raise

    def _choose_commands(self, dialect: str | None, overrides: dict[str, str | Command]) -> None:
        """Take the plan's dialect, or else the make's, and apply the plan's own commands to it."""
        make = dialect_named_in(self.identity)
        self._dialect_name = dialect or make or _DEFAULT_DIALECT
        if not dialect and not make:
            self.notes.append(Message("generator.unknown-make", identity=self.identity))
        chosen = DIALECTS[self._dialect_name]
        # The instrument has its level limit whichever dialect the plan prefers. Of the two
        # headers, `max` takes one that is not empty.
        native = DIALECTS[make] if make else chosen
        overrides.setdefault("level_limit", max(chosen.level_limit, native.level_limit))
        self._commands = commands_for(self._dialect_name, overrides)
        if isinstance(overrides.get("level"), Command):  # a whole command has its own unit
            self._level_suffix = ""
        else:
            unit = overrides.get("level_unit", chosen.level_unit)
            self._level_suffix = f" {unit}".rstrip()

    def recover(self) -> None:
        """Switch RF off, and reset the instrument to a known state."""
        self.rf_off()
        self._reset()

    def _reset(self) -> None:
        """Reset the instrument, clear any level offset, and read any level limit."""
        # A reset ends any sweep or other modulation that the last user left running.
        self._link.ask("*RST;*OPC?", timeout_s=_RESET_TIMEOUT_S)
        self._signal = None
        self._preset = None
        self.rf_off()
        # With an offset, the level that reads back is not the level at the socket.
        offset_db = self._read_if_known("level_offset")
        if offset_db is not None and abs(offset_db) > _OFFSET_TOLERANCE_DB:
            self._set(Setting("level_offset", "0", _OFFSET_TOLERANCE_DB))
            self.notes.append(Message("generator.offset-cleared", offset_db=offset_db))
        limit_dbm = self._read_if_known("level_limit")
        if limit_dbm is not None:
            self.limit_dbm = limit_dbm
        # On an SMB100A the master switch is unconfirmed, and a reset leaves modulation enabled.
        is_rohde_schwarz = self._dialect_name == "rohde-schwarz"
        if is_rohde_schwarz and self._read_if_known("modulation_master") is None:
            self._commands.pop("modulation_master", None)
        self._take_errors()  # older ones, and those of the queries above

    def _read_if_known(self, name: str) -> float | None:
        """Read a number that the instrument may lack. None if it does not answer."""
        if name not in self._commands:
            return None
        query = self._commands[name].query
        # A slow reply must not be taken for "no offset" or "no limit".
        reply = self._link.ask_if_known(query, wait_in_full=name.startswith("level"))
        if reply is not None:
            return first_number_in(reply, default=0.0)
        if name == "level_limit":
            self.notes.append(Message("generator.limit-unread", query=query))
        return None

    def _take_errors(self) -> list[str]:
        """Empty the error queue, if there is one, and return what it held."""
        return self._link.errors() if self._has_error_queue else []

    def _check_errors(self) -> None:
        """Raise for a queued error. An unlevelled output, and some refusals, show nowhere else."""
        if errors := self._take_errors():
            quoted = "; ".join(errors[:_MAX_QUOTED_ERRORS])
            raise BenchError.of("generator.reports-error", choices=quoted)

    def _send(self, name: str, value: str) -> str:
        """Send a value, wait until it is obeyed, and return what the setting then reads.

        That takes two messages: a setting and its query in one may be obeyed in either order.
        """
        could_harm = (name, value) != (OUTPUT, "OFF")  # if it were to arrive late
        if could_harm:
            self.unconfirmed.add(name)
        self._link.ask(f"{self._commands[name].to(value)};*OPC?")
        if could_harm:
            self.unconfirmed.remove(name)
        return self._read(name)

    def _read(self, name: str) -> str:
        return self._link.ask(self._commands[name].query)

    def _set(self, setting: Setting) -> None:
        """Make a setting and check that it reads back. One that the dialect lacks is skipped."""
        if setting.name in self._commands:
            reply = self._send(setting.name, setting.value)
            self._check_reply(setting, reply)

    def _check_reply(self, setting: Setting, reply: str) -> None:
        if not reads_as(reply, setting.value, setting.tolerance):
            command = self._commands[setting.name].to(setting.value)
            quoted = reply[:MAX_QUOTED_CHARACTERS]
            raise BenchError.of("generator.reads-back-other", command=command, reply=quoted)

    def _set_am_depth(self, percent: float) -> Setting:
        """Set the depth, and return the setting as it will read back.

        Siglent's documents disagree on whether a depth is in percent or a fraction. So that make
        is first tried with a depth of 2.
        """
        as_percent = Setting("am_depth", f"{percent:g}", _DEPTH_TOLERANCE_PERCENT)
        as_fraction = Setting("am_depth", f"{percent / 100:g}", _DEPTH_TOLERANCE_FRACTION)
        if self._dialect_name != "siglent":
            self._set(as_percent)
            return as_percent
        self._check_errors()
        # Only what cannot hold 2 is sent a fraction. Any other would be left at 0.8 %.
        self._send("am_depth", "1")
        reply = self._send("am_depth", str(_TRIAL_DEPTH_PERCENT))
        held_depth = max(numbers_in(reply), default=_TRIAL_DEPTH_PERCENT)
        self._take_errors()  # the trial may have caused one
        if held_depth > 1:
            self._set(as_percent)
            return as_percent
        if abs(held_depth - _TRIAL_DEPTH_PERCENT / 100) < _DEPTH_TOLERANCE_FRACTION:
            # It is told percent, and answers with a fraction.
            reply = self._send(as_percent.name, as_percent.value)
            self._check_reply(as_fraction, reply)
        else:
            self._set(as_fraction)
        return as_fraction

    def _set_modulation(self, signal: Signal) -> list[Setting]:
        """Change to this signal's modulation, and return the settings that must then stay.

        They are checked again later, since without modulation every EUT would pass.
        """
        kind = signal.modulation
        previous_kind = self._signal.modulation if self._signal else "none"
        if previous_kind in ("am", "fm") and previous_kind != kind:
            self._set(Setting(f"{previous_kind}_state", "OFF"))
        if kind not in ("am", "fm"):
            return []
        self._set(Setting(f"{kind}_source", "INT"))
        rate = Setting(f"{kind}_rate", f"{AM_RATE_HZ:.0f}", _RATE_TOLERANCE_HZ)
        self._set(rate)
        if kind == "am":
            amount = self._set_am_depth(signal.depth_percent)
        else:
            amount = Setting("fm_deviation", f"{signal.deviation_hz:.0f}", _DEVIATION_TOLERANCE_HZ)
            self._set(amount)
        switches = [Setting(f"{kind}_state", "ON"), Setting("modulation_master", "ON")]
        for setting in switches:
            self._set(setting)
        return [rate, amount, *switches]

    def preset(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Make this setting with RF off, so that `apply` has only the output left to switch."""
        self._tune(frequency_hz, level_dbm, signal)
        self._preset = (frequency_hz, level_dbm, signal)

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        """Switch RF on at this setting, or step to it if RF is on already."""
        if self._preset != (frequency_hz, level_dbm, signal):
            self._tune(frequency_hz, level_dbm, signal)
        self._preset = None
        if self._is_on:  # `confirm_on` finds an output that has gone off by itself
            return
        if self._guard:
            self._guard.note_switching_on(confirmed=False)
        self._is_on = True
        self._set(_OUTPUT_ON)
        if self._guard:
            self._guard.note_switching_on(confirmed=True)

    def _tune(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Make every setting but the output's."""
        self._preset = None
        level_dbm = settable_dbm(level_dbm, self._ceiling_dbm)
        level_falls = self._is_on and level_dbm < self._level_dbm
        self._level_dbm = level_dbm
        self._check_level_limit()
        if self._guard:
            self._guard.check()
        if signal != self._signal:
            self._modulation_settings = self._set_modulation(signal)
            self._signal = signal
        tolerance_hz = max(
            _MIN_FREQUENCY_TOLERANCE_HZ, _FREQUENCY_TOLERANCE_FRACTION * frequency_hz
        )
        frequency = Setting("frequency", str(round(frequency_hz)), tolerance_hz)
        level = Setting("level", f"{level_dbm:.2f}{self._level_suffix}", _LEVEL_TOLERANCE_DB)
        # With RF on, neither frequency may get the other's level if that is higher.
        if level_falls:
            self._set(level)
            self._set(frequency)
        else:
            self._set(frequency)
            self._set(level)
        self._check_errors()
        self._settings_to_confirm = [frequency, level, *self._modulation_settings, _OUTPUT_ON]

    def guard_for(self, duration_s: float) -> None:
        """Have the guard process switch RF off after this long, unless this is called again."""
        if self._guard:
            self._guard.allow(duration_s)

    def _check_level_limit(self) -> None:
        """Raise if the instrument's own limit would hold the output under the level that is set."""
        if self._level_dbm > self.limit_dbm + _LEVEL_LIMIT_TOLERANCE_DB:
            raise BenchError(level_limited(self.limit_dbm, self._level_dbm))

    def confirm_on(self) -> None:
        """Read back the carrier, the modulation and the output. Raise BenchError on any change."""
        for setting in self._settings_to_confirm:
            if setting.name in self._commands:
                self._check_reply(setting, self._read(setting.name))
        if self.limit_dbm < math.inf:  # someone may have lowered it meanwhile
            reply = self._read("level_limit")
            self.limit_dbm = min(numbers_in(reply), default=self.limit_dbm)
            self._check_level_limit()
        self._check_errors()

    def rf_off(self) -> None:
        """Switch RF off and read that back. Raise RfInDoubt if no attempt is confirmed."""
        for _ in range(_RF_OFF_ATTEMPTS):
            try:
                self._resolve_unconfirmed_on()
                self._set(_OUTPUT_OFF)
            except BenchError:
                self._link.close()
            else:
                self._is_on = False
                return
        raise RfInDoubt.of("generator.rf-in-doubt", resource=self._link.resource)

    def _resolve_unconfirmed_on(self) -> None:
        """Stop expecting an unanswered "on" if the output is on, since it has then arrived."""
        if OUTPUT in self.unconfirmed and reads_as(self._read(OUTPUT), "ON"):
            self.unconfirmed.remove(OUTPUT)

    def close(self) -> None:
        """Switch RF off and disconnect. If RF is in doubt, raise, and leave the guard trying."""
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
