"""Everything that a run works with: the devices, their calibrations, and the operator."""

from dataclasses import dataclass, field
from typing import Any

from analyser.calibration.audio_file import AudioCalibration
from analyser.calibration.camera_file import CameraCalibration, ViewerCalibration
from analyser.core.clock import Clock
from analyser.core.errors import BenchError
from analyser.core.protocols import Generator, PictureSource, SoundSource
from analyser.core.verdict import Judgement
from analyser.procedure.results import Point


class Operator:
    """Whoever watches the run. This one is absent; a terminal or a page overrides what it can."""

    present = False
    """Someone is likely to answer, so it is worth asking before giving up."""
    paced = False
    """Someone is watching the meters, so a simulation should run in real time."""

    def tell(self, sentence: str) -> None:
        """Show this, and go on."""

    def ask_to(self, instruction: str) -> None:
        raise BenchError(f'Nobody is there to follow "{instruction}" Run from a terminal.')

    def confirm(self, question: str) -> bool:
        raise BenchError(f'Nobody is there to answer "{question}" Run from a terminal.')

    def progress(self, done: int, total: int) -> None:
        """Counted in points."""

    def measured(self, point: Point) -> None:
        """Called after each point has been stored."""

    def exposing(self, frequency_hz: float | None, level: float | None = None) -> None:
        """RF is about to go on; or, with None, it is known to be off."""

    def saw(self, channel: str, item: Any, judge: Any) -> None:
        """Called for each block or frame. It must be quick, and may raise to stop the run."""

    def judged(self, channel: str, judgement: Judgement) -> None:
        """Called for each verdict, with RF on or off."""

    def waiting(self) -> None:
        """Called often while nothing else is. It may raise to stop the run."""

    def between_probes(self) -> None:
        """Called with RF off. It may wait, for a pause, or raise to stop the run."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Bench:
    clock: Clock
    generator: Generator
    sound: SoundSource | None
    camera: PictureSource | None
    wanted: Generator | None = None
    operator: Operator = field(default_factory=Operator)
    audio_calibration: AudioCalibration | None = None
    camera_calibration: CameraCalibration | None = None
    viewer: ViewerCalibration | None = None
    simulated: bool = False
    """The set tunes itself, and its inputs have no delay."""
