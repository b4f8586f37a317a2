"""A generator with no remote control: the operator sets it."""

from collections.abc import Callable

from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.protocols import SwitchOff
from analyser.instruments.ceiling import settable_dbm


class ManualGenerator:
    identity = "set by hand"

    def __init__(
        self, ceiling_dbm: float, instruct: Callable[[str], None], name: str = "the generator"
    ) -> None:
        """`instruct` shows a sentence, and returns when the operator has done it."""
        self.notes: list[str] = []
        self._ceiling_dbm = ceiling_dbm
        self._instruct = instruct
        self._name = name
        self._words = ""
        self._on = False

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        level_dbm = settable_dbm(level_dbm, self._ceiling_dbm)
        if signal.words != self._words:
            self._instruct(f"With RF off, set {self._name} to {signal.words}.")
            self._words = signal.words
        self._on = True
        self._instruct(
            f"Set {self._name} to {frequency_hz / 1e6:.6f} MHz and {level_dbm:.2f} dBm. "
            "Switch RF on."
        )

    def confirm_on(self) -> None:
        """Only the operator can know."""

    def recover(self) -> None:
        self.rf_off()

    def rf_off(self) -> None:
        if self._on:
            self._instruct(SwitchOff(f"Switch RF OFF on {self._name}."))
            self._on = False

    def close(self) -> None:
        self.rf_off()
