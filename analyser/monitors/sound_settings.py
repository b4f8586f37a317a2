"""The plan's [audio] table."""

from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from analyser.audio.meters.readings import SoundMode
from analyser.audio.pilot.thresholds import can_be_pilot
from analyser.core.messages import Message
from analyser.core.units import AM_RATE_HZ
from analyser.plan.keys import Keyword, MonitorSettings, Number, Text

_LEVEL = TypeAdapter[float](Annotated[Number, Field(ge=-100, le=0)])


def _validate_levels(given: Any) -> float | list[float]:
    """Check one level for all channels, or one for each. A union would give an error for both."""
    if given and isinstance(given, list):
        return [_LEVEL.validate_python(level) for level in given]
    return _LEVEL.validate_python(given)


class SoundSettings(MonitorSettings):
    """The keys of a plan's [audio] table. docs/plans.md explains each."""

    reference_dbfs: Annotated[float | list[float], PlainValidator(_validate_levels)] | None = None
    channel: Annotated[int, Field(ge=1, le=256)] | None = None
    mode: Annotated[SoundMode | None, Keyword] = None
    criterion_db: Annotated[Number, Field(ge=0, le=140)] | None = None
    own_noise: bool = False
    microphone: bool = False
    calibration: Text | None = None
    bandwidth_hz: Annotated[Number, Field(ge=10, le=1000)] | None = None
    level_limit: Text | None = None
    digital: bool = False
    pilot_hz: Number | None = None

    @model_validator(mode="after")
    def _refuse_conflicting_keys(self) -> Self:
        """Raise ValueError for keys that contradict each other."""
        if self.channel and isinstance(self.reference_dbfs, list):
            raise ValueError(Message("plan.references-and-channel"))
        if self.level_limit and (self.criterion_db is not None or self.own_noise):
            raise ValueError(Message("plan.limit-and-criterion"))
        ratio_keys = (self.criterion_db, self.own_noise, self.level_limit, self.bandwidth_hz)
        if self.pilot_hz is None:
            if self.mode == "continuity" and any(ratio_keys):
                raise ValueError(Message("continuity.no-ratio"))
        elif not can_be_pilot(self.pilot_hz, AM_RATE_HZ):
            raise ValueError(Message("plan.bad-pilot", hz=self.pilot_hz))
        return self
