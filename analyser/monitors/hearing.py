"""How the sound's monitor listens with RF off: to the quiet set, and to the reference tone."""

from abc import ABC
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from analyser.audio import AudioMeter, Readings, Reference, ReferenceMeter
from analyser.audio.channels import (
    Each,
    Meter,
    References,
    levels_dbfs,
    problems_of,
    readings_in,
    references_in,
)
from analyser.audio.readings import Way
from analyser.audio.tone_follower import Background
from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.core.protocols import Judge
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import to_db
from analyser.monitors.base import Monitor, Tone
from analyser.plan.keys import MonitorSettings, Number, Text, Word

_LEVEL = TypeAdapter[float](Annotated[Number, Field(ge=-100, le=0)])
# One for all channels, or one for each. A plain union would report an error for both.
_LEVELS = PlainValidator(
    lambda given: (
        [*map(_LEVEL.validate_python, given)]
        if given and isinstance(given, list)
        else _LEVEL.validate_python(given)
    )
)
LISTEN_S = 1.0
OPERATOR_S = 60.0


class SoundSettings(MonitorSettings):
    reference_dbfs: Annotated[float | list[float], _LEVELS] | None = None
    channel: Annotated[int, Field(ge=1, le=256)] | None = None
    mode: Annotated[Way | None, Word] = None
    criterion_db: Annotated[Number, Field(ge=0, le=140)] | None = None
    own_noise: bool = False
    microphone: bool = False
    calibration: Text | None = None
    bandwidth_hz: Annotated[Number, Field(ge=10, le=1000)] | None = None
    level_limit: Text | None = None
    digital: bool = False

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.channel and isinstance(self.reference_dbfs, list):
            raise ValueError(Message("plan.references-and-channel"))
        if self.level_limit and (self.criterion_db is not None or self.own_noise):
            raise ValueError(Message("plan.limit-and-criterion"))
        tone_off = (self.criterion_db, self.own_noise, self.level_limit, self.bandwidth_hz)
        if self.mode == "continuity" and any(tone_off):
            raise ValueError(Message("continuity.no-ratio"))
        return self


class Hearing(Monitor, ABC):
    settings: SoundSettings
    reference: References | float | None = None
    backgrounds: Mapping[int, Background] | None = None
    """With the tone on, what lay under it on each channel."""
    _heard: Array = np.zeros((0, 1))
    """What was last listened to."""

    @property
    def _measured(self) -> bool:
        heard = self.reference.values() if isinstance(self.reference, Mapping) else ()
        return any(isinstance(each, Reference) for each in heard)

    @property
    def _digital(self) -> bool:
        """Silence is believed only of an output whose tone has been heard, or that is off."""
        return self.settings.digital and (self._measured or self.conditions.pickup)

    def readings(self, duration_s: float) -> dict[int, Readings]:
        """Of each channel that is in use."""
        make = partial(AudioMeter, bandwidth_hz=self.settings.bandwidth_hz, digital=self._digital)
        return readings_in(self._meters(make, duration_s), self.reference)

    def _meters(self, kind: Callable[..., Meter], duration_s: float) -> dict[int, Meter]:
        each = Each(partial(kind, self.source.rate_hz), self.settings.channel)
        each.push(self.hear(duration_s))
        return each.meters

    def hear(self, duration_s: float, judge: Judge[AudioBlock] | None = None) -> Array:
        self.operator.between_probes()
        blocks = []
        for block in self.fresh_items(judge):
            blocks.append(block.samples)
            duration_s -= len(block.samples) / block.rate_hz
            if duration_s <= 0:
                break
        self._heard = np.concatenate(blocks)
        return self._heard

    def _quiet(self, duration_s: float, tries: int) -> dict[int, Readings]:
        for _ in range(tries):  # a card can drop samples as it starts
            baselines = self.readings(duration_s)
            if not (problems := problems_of(baselines)):
                return baselines
        raise BenchError(problems)

    def steady_tone(self, patience_s: float) -> References:
        deadline_s = self.clock.now_s() + patience_s
        while True:
            meters = self._meters(ReferenceMeter, LISTEN_S)
            try:
                found = references_in(meters)
                if all(each.duration_s > 0.6 * LISTEN_S for each in found.values() if each):
                    return found
                raise BenchError.of("reference.comes-and-goes")
            except BenchError:
                if self.clock.now_s() > deadline_s:
                    raise

    def _switched_tone(self, tone: Tone) -> References:
        """Without a wanted generator it follows the operator by ear, so no key is needed."""
        if tone.controlled:
            tone.modulate(on=True)
            try:
                return self.steady_tone(2.0)
            finally:
                tone.modulate(on=False)
        tell = self.operator.tell
        tell(Message("reference.ask-on", signal=tone.signal.words))
        reference = self.steady_tone(OPERATOR_S)
        levels = levels_dbfs(reference)
        number = max(levels, key=levels.__getitem__)
        tell(Message("reference.ask-off", dbfs=levels[number]))
        deadline_s = self.clock.now_s() + OPERATOR_S
        while self.clock.now_s() < deadline_s:
            if to_db(self._meters(ReferenceMeter, 0.3)[number]._strength()) < levels[number] - 20:
                self.clock.sleep(0.5)  # for the set's own gain to recover
                break
        return reference
