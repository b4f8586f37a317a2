"""Makes every signal of the standard, with help for those that one generator cannot."""

from contextlib import ExitStack
from dataclasses import replace

from analyser.core.modulation import STANDARD_AM, Signal
from analyser.core.protocols import Generator


class Ensemble:
    def __init__(self, main: Generator, second: Generator, by_hand: Generator) -> None:
        """`second` makes the upper of two carriers, and `by_hand` a video-modulated signal."""
        self.identity = main.identity
        self._all = (main, second, by_hand)
        self._active: list[Generator] = [main]

    @property
    def limit_dbm(self) -> float:
        return min(generator.limit_dbm for generator in self._all)

    @property
    def notes(self) -> list[str]:
        return [note for generator in self._all for note in generator.notes]

    def apply(self, frequency_hz: float, level_dbm: float, signal: Signal = STANDARD_AM) -> None:
        main, second, by_hand = self._all
        if signal.spread_hz:  # the slow one, which may be a person, goes on first
            single = replace(signal, spread_hz=0.0)
            self._active = [main, second]
            second.apply(frequency_hz + signal.spread_hz, level_dbm, single)
            main.apply(frequency_hz - signal.spread_hz, level_dbm, single)
        else:
            self._active = [by_hand if signal.modulation == "video" else main]
            self._active[0].apply(frequency_hz, level_dbm, signal)

    def confirm_on(self) -> None:
        for generator in self._active:
            generator.confirm_on()

    def rf_off(self) -> None:
        with ExitStack() as stack:  # one that fails must not keep the other on
            for generator in reversed(self._active):
                stack.callback(generator.rf_off)

    def recover(self) -> None:
        for generator in self._active:
            generator.recover()

    def close(self) -> None:
        """Its members are closed by whoever opened them."""
        self.rf_off()
