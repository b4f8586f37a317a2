"""The wanted signal: set by a second generator where one can, and otherwise by the operator."""

from analyser.audio.pilot.tone import USUAL_FRACTION
from analyser.core.errors import DeviceLost
from analyser.core.messages import Label, Message
from analyser.core.modulation import CARRIER, Signal
from analyser.plan.schema import WantedSignalSettings
from analyser.run.bench.bench import Bench
from analyser.standard import channels
from analyser.standard.criteria import reference_signal, wanted_level
from analyser.standard.tuning import Tuning

_SETTLE_S = 0.4
"""For the EUT's automatic gain to recover, after the modulation has been switched."""
_SIMULATED_MHZ = 98.0
"""The carrier for a simulated EUT that has no tuner."""


class WantedSignal:
    """The signal that the EUT is tuned to, whose modulation is the reference tone."""

    def __init__(self, settings: WantedSignalSettings | None, bench: Bench, tuning: Tuning) -> None:
        """Work out the wanted signal for this tuning, and whether a generator can give it."""
        self._bench = bench
        self._tuning = tuning
        self._level_dbm = (settings.level_dbm if settings else None) or 0.0
        self.signal = reference_signal(tuning, settings.deviation_khz if settings else None)
        # A plain generator has no stereo coder and no video, and a TV gets only its sound.
        is_plain = tuning.tuned_mhz and not tuning.stereo and tuning.system != "satellite"
        self._generator = bench.wanted if is_plain or bench.simulated else None
        self._with_tone_off = CARRIER
        self._carrier_mhz = tuning.tuned_mhz or _SIMULATED_MHZ
        if tuning.system == "tv":
            self._carrier_mhz += channels.SOUND_OFFSET_MHZ

    @property
    def controlled(self) -> bool:
        """Whether a generator switches the tone, and no person need do so."""
        return self._generator is not None

    def tune(self, *, wait: bool) -> None:
        """Set the carrier, and tell the operator how to tune. With `wait`, wait for that."""
        tuning = self._tuning
        operator = self._bench.operator
        self.modulate(on=False)
        if tuning.tuned_mhz is None or self._bench.simulated:
            return
        label = tuning.label
        level = wanted_level(tuning)
        if not self.controlled:
            signal = Label("stereo wanted signal") if tuning.stereo else Label("wanted signal")
            sentence = Message("operator.tune-and-feed", label=label, signal=signal, level=level)
        elif tuning.system == "tv":
            sentence = Message("operator.tune-and-feed-bars", label=label, level=level)
        else:
            sentence = Message("operator.tune", label=label)
        if wait:
            operator.ask_to(sentence)
        else:
            operator.tell(sentence)

    def keep_pilot(self, pilot_hz: float) -> None:
        """From now on, have the generator give a pilot whenever the tone is switched off."""
        self._with_tone_off = self.signal.as_pilot(pilot_hz, USUAL_FRACTION)

    def modulate(self, *, on: bool) -> None:
        """Switch the reference tone on or off, if a generator gives it. The carrier stays on."""
        if self._generator is None:
            return
        signal: Signal = self.signal if on else self._with_tone_off
        try:
            self._generator.apply(1e6 * self._carrier_mhz, self._level_dbm, signal)
        except DeviceLost:
            self._generator.recover()
            self._generator.apply(1e6 * self._carrier_mhz, self._level_dbm, signal)
        self._bench.clock.sleep(_SETTLE_S)

    def facts(self) -> dict[str, object]:
        """Describe the signal for the run file."""
        generator = self._generator
        return {
            "tuned_mhz": self._tuning.tuned_mhz,
            "generator": generator.identity if generator else "set by hand",
            "level_dbm": self._level_dbm if generator else None,
            "reference_modulation": self.signal.description,
        }
