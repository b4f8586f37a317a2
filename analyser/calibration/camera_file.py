"""What is known about one camera before one screen, and about one laboratory's operator."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field

from analyser.core.messages import Label, Message
from analyser.tables.toml_file import Table

Luminance = Annotated[float, Field(gt=0, le=10_000)]
Three = Annotated[list[Annotated[float, Field(ge=-20, le=20)]], Field(min_length=3, max_length=3)]
Size = Annotated[float, Field(ge=0, le=1e6)]
Passed = Annotated[float, Field(ge=0, le=5)]


class ScreenLight(Table):
    black_cd_m2: Luminance
    magenta_cd_m2: Luminance
    white_cd_m2: Luminance


class Delivered(Table):
    """One fault of the proof clip, and what the camera made of it."""

    form: Literal["pattern", "colour", "spot", "snow", "dimming", "tint"]
    cpd: Size
    hz: Size
    jnd: Annotated[float, Field(gt=0, le=100)]
    read_jnd: Size
    most_jnd: Size


class FilmedProof(Table):
    height_px: Annotated[float, Field(gt=0, le=10_000)]
    interval_s: Size
    step: Size
    memory: Size
    faults: list[Delivered]


class CameraCalibration(Table):
    format: str = "analyser-camera-calibration"
    version: int = 1
    source: str = ""
    measured: datetime | date | None = None
    frame_px: Annotated[list[int], Field(min_length=2, max_length=2)]
    gamma: Annotated[float, Field(ge=0.9, le=5)]
    toe: Annotated[float, Field(ge=0, le=0.5)]
    colour: Annotated[list[Three], Field(min_length=3, max_length=3)]
    blur: Annotated[list[Passed], Field(min_length=11, max_length=11)] | None = None
    noise_codes: float | None = None
    floor_jnd: float | None = None
    delay_s: Annotated[float, Field(ge=0, le=60)] | None = None
    locked: list[str] = Field(default_factory=list)
    screen: ScreenLight
    proof: FilmedProof | None = None


class ViewerCalibration(Table):
    format: str = "analyser-viewer-calibration"
    version: int = 1
    operator: str = ""
    measured: datetime | date | None = None
    offset_db: Annotated[float, Field(ge=-20, le=20)]
    """How far over the model's 1 JND the operator just sees a pattern."""
    uncertainty_db: Annotated[float, Field(ge=0)] | None = None
    frequency_mhz: float | None = None
    trials: int | None = None
    false_alarms: int | None = None

    @property
    def note(self) -> str:
        how = Label("more lenient") if self.offset_db > 0 else Label("stricter")
        whose = f'"{self.operator}"' if self.operator else Label("the laboratory's operator")
        return Message(
            "calibration.viewer-anchored", whose=whose, offset_db=abs(self.offset_db), how=how
        )
