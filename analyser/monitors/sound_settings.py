"""The plan's [audio] table."""

from typing import Annotated, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from analyser.audio.meters.readings import Way
from analyser.core.messages import Message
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
