"""The wanted signal: set by a second generator where one can, and otherwise by the operator."""

from analyser.core.errors import Lost
from analyser.core.messages import Label, Message
from analyser.core.modulation import CARRIER, Signal
from analyser.plan.schema import Wanted
from analyser.run.bench.bench import Bench
from analyser.standard import channels
from analyser.standard.criteria import reference_signal, wanted_level
from analyser.standard.tuning import Tuning

_SETTLE_S = 0.4  # for the set's own gain to recover
_SIMULATED_MHZ = 98.0


class WantedSignal:
    def __init__(self, settings: Wanted | None, bench: Bench, tuning: Tuning) -> None:
        self._bench = bench
        self._tuning = tuning
        self._level_dbm = (settings.level_dbm if settings else None) or 0.0
        self.signal = reference_signal(tuning, settings.deviation_khz if settings else None)
        # A plain generator has no stereo coder and no video, and a TV set gets only its sound.
        plain = tuning.tuned_mhz and not tuning.stereo and tuning.system != "satellite"
        self._generator = bench.wanted if plain or bench.simulated else None
        self._carrier_mhz = tuning.tuned_mhz or _SIMULATED_MHZ
        self._carrier_mhz += channels.SOUND_MHZ if tuning.system == "tv" else 0.0

    @property
    def controlled(self) -> bool:
        return self._generator is not None

    def tune(self, *, wait: bool) -> None:
        """With `wait`, the run does not go on until the operator has tuned the set."""
        tuning, operator = self._tuning, self._bench.operator
        self.modulate(on=False)
        if tuning.tuned_mhz is None or self._bench.simulated:
            return
        label, level = tuning.label, wanted_level(tuning)
        if not self.controlled:
            signal = Label("stereo wanted signal") if tuning.stereo else Label("wanted signal")
            sentence = Message("operator.tune-and-feed", label=label, signal=signal, level=level)
        elif tuning.system == "tv":
            sentence = Message("operator.tune-and-feed-bars", label=label, level=level)
        else:
            sentence = Message("operator.tune", label=label)
        (operator.ask_to if wait else operator.tell)(sentence)

    def modulate(self, *, on: bool) -> None:
        if self._generator is None:
            return
        signal: Signal = self.signal if on else CARRIER
        try:
            self._generator.apply(1e6 * self._carrier_mhz, self._level_dbm, signal)
        except Lost:
            self._generator.recover()
            self._generator.apply(1e6 * self._carrier_mhz, self._level_dbm, signal)
        self._bench.clock.sleep(_SETTLE_S)

    def facts(self) -> dict[str, object]:
        generator = self._generator
        return {
            "tuned_mhz": self._tuning.tuned_mhz,
            "generator": generator.identity if generator else "set by hand",
            "level_dbm": self._level_dbm if generator else None,
            "reference_modulation": self.signal.words,
        }
