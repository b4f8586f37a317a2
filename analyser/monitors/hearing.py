"""How the sound's monitor listens with RF off: to the quiet set, and to the reference tone."""

from abc import ABC
from typing import Annotated

import numpy as np
from pydantic import Field

from analyser.audio import AudioMeter, Readings, Reference, ReferenceMeter, SoundJudge
from analyser.audio.readings import Mode
from analyser.core.errors import BenchError
from analyser.core.messages import Message, joined
from analyser.core.signals import Array
from analyser.monitors.base import Monitor, Tone
from analyser.plan.keys import MonitorSettings, Number, Text, Word

LISTEN_S = 1.0
_OPERATOR_S = 60.0


class SoundSettings(MonitorSettings):
    reference_dbfs: Annotated[Number, Field(ge=-100, le=0)] | None = None
    channel: Annotated[int, Field(ge=1, le=256)] = 1
    mode: Annotated[Mode | None, Word] = None
    criterion_db: Annotated[Number, Field(ge=0, le=140)] | None = None
    own_noise: bool = False
    microphone: bool = False
    calibration: Text | None = None


class Hearing(Monitor, ABC):
    settings: SoundSettings
    _heard: Array = np.zeros(0)
    """What the last `readings` were of."""

    def readings(self, duration_s: float) -> Readings:
        meter = AudioMeter(self.source.rate_hz, channel=self.settings.channel)
        meter.push(samples := self._hear(duration_s))
        self._heard = samples[:, self.settings.channel - 1]
        return meter.readings()

    def _hear(self, duration_s: float, judge: SoundJudge | None = None) -> Array:
        self.operator.between_probes()
        blocks = []
        for block in self.fresh_items(judge):
            blocks.append(block.samples)
            duration_s -= len(block.samples) / block.rate_hz
            if duration_s <= 0:
                break
        return np.concatenate(blocks)

    def _quiet(self, duration_s: float, tries: int) -> Readings:
        for _ in range(tries):  # a card can drop samples as it starts
            baseline = self.readings(duration_s)
            if not baseline.problems:
                return baseline
        raise BenchError(joined(baseline.problems))

    def _reference_meter(self, duration_s: float) -> ReferenceMeter:
        meter = ReferenceMeter(self.source.rate_hz, channel=self.settings.channel)
        meter.push(self._hear(duration_s))
        return meter

    def _steady_tone(self, patience_s: float) -> Reference:
        deadline_s = self.clock.now_s() + patience_s
        while True:
            meter = self._reference_meter(LISTEN_S)
            try:
                reference = meter.reference()
                if reference.duration_s > 0.6 * LISTEN_S:
                    return reference
                raise BenchError.of("reference.comes-and-goes")
            except BenchError:
                if self.clock.now_s() > deadline_s:
                    raise

    def _switched_tone(self, tone: Tone) -> Reference:
        """Without a wanted generator it follows the operator by ear, so no key is needed."""
        if tone.controlled:
            tone.modulate(on=True)
            try:
                return self._steady_tone(2.0)
            finally:
                tone.modulate(on=False)
        tell = self.operator.tell
        tell(Message("reference.ask-on", signal=tone.signal.words))
        reference = self._steady_tone(_OPERATOR_S)
        tell(Message("reference.ask-off", dbfs=reference.level.dbfs))
        deadline_s = self.clock.now_s() + _OPERATOR_S
        while self.clock.now_s() < deadline_s:
            level = self.readings(0.3).selective
            if level is None or level.dbfs < reference.level.dbfs - 20:
                self.clock.sleep(0.5)  # for the set's own gain to recover
                break
        return reference
