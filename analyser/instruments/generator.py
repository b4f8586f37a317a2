"""A signal generator under remote control. Every setting is read back, and faults are asked for."""

import math

from analyser.core.errors import BenchError, InputError, RfInDoubt
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.protocols import OUTPUT
from analyser.core.units import AM_RATE_HZ
from analyser.instruments.ceiling import level_limited, settable_dbm
from analyser.instruments.connection import Connection
from analyser.instruments.driver import PERCENT_OR_FRACTION
from analyser.instruments.guard import Guard
from analyser.instruments.instrument import Instrument, Target
from analyser.instruments.recognition import opening
from analyser.instruments.replies import numbers_in

_RF_OFF_ATTEMPTS = 2
"""How often switching RF off is tried. The second attempt is made on a new connection."""

# How far a setting may read back from what was sent. These allow for an instrument's rounding, and
# none was checked on a real one. A driver's `resolution` can allow more.
_LEVEL_TOLERANCE_DB = 0.051
"""Just over half a step of 0.1 dB."""
_LEVEL_LIMIT_TOLERANCE_DB = 0.005
"""Half of the 0.01 dB in which levels are set."""
_OFFSET_TOLERANCE_DB = 0.001
"""A larger level offset is set to zero, and noted with `generator.offset-cleared`."""
_FREQUENCY_TOLERANCE_HZ = 50.0
"""For the carrier. It allows for steps of 100 Hz, and for a reply of nine digits up to 10 GHz."""
_RATE_TOLERANCE_HZ = 0.5
"""For the modulation's rate, which is sent in whole hertz."""
_DEVIATION_TOLERANCE_HZ = 50
"""For the FM deviation."""
_DEPTH_TOLERANCE_PERCENT = 0.1
"""For the AM depth."""

_TRIAL_DEPTH_PERCENT = 2.0
"""A depth that is valid in percent, and too large as a fraction."""
_OUTPUT_ON = Target(OUTPUT, "ON")
OUTPUT_OFF = Target(OUTPUT, "OFF")


def carrier_targets(frequency_hz: float, level_dbm: float) -> tuple[Target, Target]:
    """The settings for a carrier's frequency and its level."""
    return (
        Target("frequency", round(frequency_hz), _FREQUENCY_TOLERANCE_HZ),
        Target("level", level_dbm, _LEVEL_TOLERANCE_DB),
    )


def modulation_targets(instrument: Instrument, signal: Signal) -> list[Target]:
    """The settings for this signal's AM or FM, in order, less those that the model lacks."""
    kind = signal.modulation
    if kind not in ("am", "fm"):
        return []
    if kind == "am":
        amount = Target("am_depth", signal.depth_percent, _DEPTH_TOLERANCE_PERCENT)
    else:
        amount = Target("fm_deviation", round(signal.deviation_hz), _DEVIATION_TOLERANCE_HZ)
    state = Target(f"{kind}_state", "ON")
    if not {amount.name, state.name} <= instrument.settings.keys():
        raise InputError.of("generator.no-fm", name=instrument.driver.name)
    if signal.rate_hz != AM_RATE_HZ and f"{kind}_rate" not in instrument.settings:
        raise InputError.of("pilot.fixed-rate", name=instrument.driver.name)
    targets = []
    for name, usual_word in ((f"{kind}_mode", ""), (f"{kind}_source", "INT")):
        if name in instrument.settings:
            targets.append(Target(name, instrument.settings[name].value or usual_word))
    rate = Target(f"{kind}_rate", round(signal.rate_hz), _RATE_TOLERANCE_HZ)
    targets += [rate, amount, state, Target("modulation_master", "ON")]
    return [target for target in targets if target.name in instrument.settings]


def set_modulation(instrument: Instrument, target: Target) -> Target:
    """Make one setting of the modulation, and return it as it must read back from now on."""
    if instrument.settings[target.name].unit != PERCENT_OR_FRACTION:
        instrument.set(target)
        return target
    # Only what cannot hold a depth of 2 is sent a fraction. Any other would be left at 0.8 %.
    as_fraction = Target(target.name, float(target.value) / 100, target.tolerance / 100)
    instrument.check_errors()
    instrument.send_and_read(Target(target.name, 1.0))
    reply = instrument.send_and_read(Target(target.name, _TRIAL_DEPTH_PERCENT))
    held_depth = max(numbers_in(reply), default=_TRIAL_DEPTH_PERCENT)
    instrument.take_errors()  # the trial may have caused one
    if held_depth > 1:
        instrument.set(target)
        return target
    is_told_percent = abs(held_depth - _TRIAL_DEPTH_PERCENT / 100) < as_fraction.tolerance
    instrument.send_and_read(target if is_told_percent else as_fraction)
    instrument.confirm(as_fraction)
    return as_fraction


class RemoteGenerator:
    """A `Generator` under remote control. Opening it switches RF off and resets it."""

    by_hand = False

    def __init__(
        self, connection: Connection, ceiling_dbm: float, *, guarded: bool = False
    ) -> None:
        """Identify the instrument, and bring it to a known state.

        Args:
            connection: Its address, and any driver or commands that the plan gives.
            ceiling_dbm: A higher level is refused.
            guarded: Start a guard process, which switches RF off if this one dies.
        """
        self.limit_dbm = math.inf
        self._ceiling_dbm = ceiling_dbm
        self._guard: Guard | None = None
        self._signal: Signal | None = None
        self._preset: tuple[float, float, Signal] | None = None
        """The arguments of the last `preset`, while the instrument still holds them."""
        self._modulation: list[Target] = []
        self._targets_to_confirm: list[Target] = []
        """All that must stay as it is while RF is on."""
        self._level_dbm = -math.inf
        self._is_on = False
        with opening(connection) as self.instrument:
            self.identity = self.instrument.identity
            self.unconfirmed = self.instrument.unconfirmed
        try:
            if guarded:
                self._guard = Guard(connection.resource, self.instrument.driver)
            self._reset()
            self.instrument.find_what_it_lacks()
            self._set_up()
        except BaseException:
            self.close()
            raise

    def recover(self) -> None:
        """Switch RF off, and bring the instrument back to its known state."""
        self._reset()
        self._set_up()

    def _reset(self) -> None:
        """Reset the instrument, which ends any sweep or modulation that the last user left."""
        self.rf_off()
        self._signal = None
        self._preset = None
        self.instrument.reset()
        self.rf_off()

    def _set_up(self) -> None:
        """Make the known state, clear any level offset, and read any level limit."""
        instrument = self.instrument
        instrument.set_up()
        if not instrument.driver.reset:
            instrument.set(Target("am_state", "OFF"))
            instrument.set(Target("fm_state", "OFF"))
        # With an offset, the level that reads back is not the level at the socket.
        if "level_offset" in instrument.settings:
            offset_db = instrument.read_number("level_offset")
            if abs(offset_db) > _OFFSET_TOLERANCE_DB:
                instrument.set(Target("level_offset", 0.0, _OFFSET_TOLERANCE_DB))
                instrument.notes.append(Message("generator.offset-cleared", offset_db=offset_db))
        self._read_level_limit()
        instrument.take_errors()  # older ones

    def _read_level_limit(self) -> None:
        """Read the instrument's own cap on its output, which the level's read-back hides."""
        if "level_limit" in self.instrument.settings:
            self.limit_dbm = self.instrument.read_number("level_limit")

    def _change_modulation(self, signal: Signal) -> None:
        """Switch any other modulation off, and this signal's on."""
        previous_kind = self._signal.modulation if self._signal else "none"
        targets = modulation_targets(self.instrument, signal)
        if previous_kind in ("am", "fm") and previous_kind != signal.modulation:
            self.instrument.set(Target(f"{previous_kind}_state", "OFF"))
        self._modulation = [set_modulation(self.instrument, target) for target in targets]
        self._signal = signal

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
        self.instrument.set(_OUTPUT_ON)
        if self._guard:
            self._guard.note_switching_on(confirmed=True)

    def _tune(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Make every setting but the output's."""
        instrument = self.instrument
        self._preset = None
        step_db = instrument.settings["level"].resolution
        level_dbm = settable_dbm(level_dbm, self._ceiling_dbm, step_db)
        level_falls = self._is_on and level_dbm < self._level_dbm
        self._level_dbm = level_dbm
        self._check_level_limit()
        if self._guard:
            self._guard.check()
        frequency, level = carrier_targets(frequency_hz, level_dbm)
        # With RF on, no frequency or modulation may get the other's level if that is higher.
        if level_falls:
            instrument.set(level)
        if signal != self._signal:
            self._change_modulation(signal)
        instrument.set(frequency)
        if not level_falls:
            instrument.set(level)
        instrument.check_errors()
        self._targets_to_confirm = [frequency, level, *self._modulation, _OUTPUT_ON]

    def guard_for(self, duration_s: float) -> None:
        """Have the guard process switch RF off after this long, unless this is called again."""
        if self._guard:
            self._guard.allow(duration_s)

    def _check_level_limit(self) -> None:
        """Raise if the instrument's own limit would hold the output under the level that is set."""
        if self._level_dbm > self.limit_dbm + _LEVEL_LIMIT_TOLERANCE_DB:
            raise BenchError(level_limited(self.limit_dbm, self._level_dbm))

    def confirm_on(self) -> None:
        """Read back the carrier, the modulation and the output. Raise for any change or fault."""
        self.instrument.confirm(*self._targets_to_confirm)
        self._read_level_limit()  # someone may have lowered it meanwhile
        self._check_level_limit()
        self.instrument.check_statuses()
        self.instrument.check_errors()

    def rf_off(self) -> None:
        """Switch RF off and read that back. Raise RfInDoubt if no attempt is confirmed."""
        instrument = self.instrument
        for _ in range(_RF_OFF_ATTEMPTS):
            try:
                if OUTPUT in self.unconfirmed:
                    self._resolve_unconfirmed_on()
                elif not instrument.link.is_in_step:
                    instrument.send_at_once(OUTPUT_OFF)
                instrument.set(OUTPUT_OFF)
            except BenchError:
                instrument.link.close()
            else:
                self._is_on = False
                return
        raise RfInDoubt.of("generator.rf-in-doubt", resource=instrument.link.resource)

    def _resolve_unconfirmed_on(self) -> None:
        """Stop expecting an unanswered "on" if the output is on, since it has then arrived."""
        if self.instrument.reads_as(_OUTPUT_ON):
            self.unconfirmed.remove(OUTPUT)

    def close(self) -> None:
        """Switch RF off and disconnect. If RF is in doubt, raise, and leave the guard trying."""
        rf_is_off = False
        try:
            self.rf_off()
            if OUTPUT in self.unconfirmed:
                resource = self.instrument.link.resource
                raise RfInDoubt.of("generator.rf-in-doubt", resource=resource)
            rf_is_off = True
        finally:
            self.instrument.close()
            if self._guard:
                self._guard.release(rf_is_off=rf_is_off)
