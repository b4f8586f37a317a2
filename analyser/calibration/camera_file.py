"""What is known about one camera before one screen, and about one laboratory's operator."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field

from analyser.core.messages import Label, Message
from analyser.tables.toml_file import Table

Luminance = Annotated[float, Field(gt=0, le=10_000)]
ColourRow = Annotated[
    list[Annotated[float, Field(ge=-20, le=20)]], Field(min_length=3, max_length=3)
]
NonNegative = Annotated[float, Field(ge=0, le=1e6)]
ContrastPassed = Annotated[float, Field(ge=0, le=5)]


class ScreenLight(Table):
    """The luminances of the black, magenta and white bars on the screen."""

    black_cd_m2: Luminance
    magenta_cd_m2: Luminance
    white_cd_m2: Luminance


class FilmedFault(Table):
    """One fault of the proof clip, and what the camera made of it."""

    form: Literal["pattern", "gauge", "colour", "spot", "snow", "dimming", "tint"]
    cpd: NonNegative
    """Its pitch, in cycles per degree."""
    hz: NonNegative
    jnd: Annotated[float, Field(gt=0, le=100)]
    """Its visibility in the clip."""
    read_jnd: NonNegative
    most_jnd: NonNegative
    """What the judge read, and the most that this could stand for."""


class FilmedProof(Table):
    """What the camera made of the proof clip, and the camera's state for which that holds."""

    height_px: Annotated[float, Field(gt=0, le=10_000)]
    """Of the screen, in the frame."""
    interval_s: NonNegative
    """Between new frames."""
    step: NonNegative
    """By how much the codec rounds."""
    memory: NonNegative
    """How alike the noise of neighbouring frames is."""
    faults: list[FilmedFault]


class CameraCalibration(Table):
    """A calibration file of a camera, as `calibrate camera` writes it."""

    format: str = "analyser-camera-calibration"
    version: int = 2
    """Version 1 is the same, but its proof has no gauges."""
    source: str = ""
    measured: datetime | date | None = None
    frame_px: Annotated[list[int], Field(min_length=2, max_length=2)]
    """Columns and rows."""
    gamma: Annotated[float, Field(ge=0.9, le=5)]
    toe: Annotated[float, Field(ge=0, le=0.5)]
    """With `gamma`, the tone curve, in the form of sRGB's."""
    colour: Annotated[list[ColourRow], Field(min_length=3, max_length=3)]
    """The matrix from the camera's linear RGB to BT.709."""
    blur: Annotated[list[ContrastPassed], Field(min_length=11, max_length=11)] | None = None
    """The contrast that is passed at each of `BLUR_STEPS`."""
    noise_codes: float | None = None
    floor_jnd: float | None = None
    delay_s: Annotated[float, Field(ge=0, le=60)] | None = None
    locked: list[str] = Field(default_factory=list)
    """The automatic controls that were known to be off."""
    screen: ScreenLight
    proof: FilmedProof | None = None


class ViewerCalibration(Table):
    """A calibration file of an operator, as `calibrate viewer` writes it."""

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
        """The diagnostic that says whose criterion is in use, and how it differs."""
        how = Label("more lenient") if self.offset_db > 0 else Label("stricter")
        whose = f'"{self.operator}"' if self.operator else Label("the laboratory's operator")
        return Message(
            "calibration.viewer-anchored", whose=whose, offset_db=abs(self.offset_db), how=how
        )
