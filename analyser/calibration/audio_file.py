"""What is known about one input of a sound card, at one gain setting."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from analyser.core.errors import BenchError
from analyser.core.messages import Message
from analyser.tables.toml_file import Table

Positive = Annotated[float, Field(gt=0)]


class Scale(Table):
    """What a full-scale sine stands for, as RMS volts or as sound pressure level."""

    full_scale_volts: Positive | None = None
    full_scale_db_spl: Annotated[float, Field(ge=0, le=250)] | None = None
    measured: datetime | date | None = None

    @model_validator(mode="after")
    def _require_one_scale(self) -> Self:
        if (self.full_scale_volts is None) == (self.full_scale_db_spl is None):
            raise ValueError(Message("calibration.one-scale"))
        return self


class Loopback(Table):
    """The result of the loop-back check, as it is stored."""

    linear: bool
    """The input is linear, over a range that is wide enough for S/I."""
    linearity_error_db: float
    checked_range_db: float
    floor_dbfs: float | None = None
    delay_s: Annotated[float, Field(ge=0, le=10)]
    """Out of the card, and in again."""
    measured: datetime | date | None = None


class EutReference(Table):
    """The level of the reference tone to which the EUT's volume was set, and its load."""

    level_dbfs: Annotated[float, Field(ge=-100, le=0)]
    load_ohms: Positive | None = None
    measured: datetime | date | None = None


class AudioCalibration(Table):
    """A calibration file of a sound input. Each step of `calibrate audio` adds one table."""

    format: str = "analyser-audio-calibration"
    version: int = 1
    source: str = ""
    channel: Annotated[int, Field(ge=1)] = 1
    scale: Scale | None = None
    loopback: Loopback | None = None
    reference: EutReference | None = None

    def check_usable(self) -> None:
        """Raise BenchError if the input failed its loop-back check."""
        if self.loopback and not self.loopback.linear:
            raise BenchError.of("calibration.loopback-failed")

    def notes_for(self, device: str) -> list[str]:
        """A diagnostic, if the calibration was made on another input than this."""
        if not self.source or self.source == device:
            return []
        return [Message("calibration.other-input", source=self.source, device=device)]

    def notes_on(self, channels: Collection[int]) -> list[str]:
        """A diagnostic, if its levels are to be used on a channel that was not calibrated."""
        if set(channels) <= {self.channel} or not (self.scale or self.reference):
            return []
        return [Message("calibration.other-channel", channel=self.channel)]
