"""A generator with no remote control: the operator sets it."""

import math

from analyser.core.events import Prompt
from analyser.core.messages import Message
from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.operator import Operator
from analyser.instruments.ceiling import settable_dbm


class ManualGenerator:
    """A `Generator` that makes each setting by asking the operator."""

    identity = "set by hand"
    limit_dbm = math.inf
    by_hand = True

    def __init__(self, ceiling_dbm: float, operator: Operator, name: str) -> None:
        """`name` says in each instruction which generator is meant."""
        self.unconfirmed: set[str] = set()
        self._ceiling_dbm = ceiling_dbm
        self._operator = operator
        self._name = name
        self._modulation_words = ""
        self._is_on = False

    def preset(self, frequency_hz: float, level_dbm: float, signal: Signal) -> None:
        """Ask for the modulation, if it is a new one."""
        if signal.description != self._modulation_words:
            self._operator.ask_to(
                Message("generator.set-modulation", name=self._name, signal=signal.description)
            )
            self._modulation_words = signal.description

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        """Ask for this setting with RF on, and wait until the operator has made it."""
        level_dbm = settable_dbm(level_dbm, self._ceiling_dbm)
        self.preset(frequency_hz, level_dbm, signal)
        self._is_on = True
        self._operator.ask_to(
            Message(
                "generator.set-and-switch-on",
                name=self._name,
                mhz=frequency_hz / 1e6,
                level_dbm=level_dbm,
            )
        )

    def confirm_on(self) -> None:
        """Do nothing, since only the operator can know whether RF is on."""

    def guard_for(self, duration_s: float) -> None:
        """Do nothing, since no process can switch it off."""

    def recover(self) -> None:
        """Have RF switched off. There is no other state to reset."""
        self.rf_off()

    def rf_off(self) -> None:
        """Ask for RF to be switched off, if it may be on, and wait until that is done."""
        if self._is_on:
            self._operator.ask(
                Prompt(Message("generator.switch-off", name=self._name), switches_rf_off=True)
            )
            self._is_on = False

    def close(self) -> None:
        """Have RF switched off. There is no connection to close."""
        self.rf_off()
