"""What one call of `judge_sound` asks for, once its options have been checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from analyser.calibration.audio_file import AudioCalibration
from analyser.jobs.sound.excerpt import SoundSpan
from analyser.monitors.base import Conditions
from analyser.monitors.sound import SoundMonitor
from analyser.monitors.sound_settings import SoundSettings

MonitorKind = TypeVar("MonitorKind", bound=SoundMonitor)


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundRequest:
    """What to read, and what to judge it against."""

    test: SoundSpan
    """The sound under the disturbance."""
    reference: SoundSpan | None
    """The sound with the reference tone."""
    baseline: SoundSpan | None
    """The sound with the tone and RF off."""
    reference_dbfs: float | None
    """The reference's level, where it is stated or calibrated and not measured."""
    limit_dbfs: float | None
    """A limit on the interference's level, in place of a criterion of S/I."""
    settings: SoundSettings
    calibration: AudioCalibration
    centre_hz: float
    dwell_s: float
    seconds: float | None
    plot: Path | None

    @property
    def has_reference(self) -> bool:
        """Whether a reference is to be measured, or its level is known."""
        return self.reference is not None or self.reference_dbfs is not None

    def new_monitor(self, kind: type[MonitorKind]) -> MonitorKind:
        """Make a monitor with these settings, which keeps a trace if a plot is wanted."""
        monitor = kind(self.settings, Conditions())
        monitor.centre_hz = self.centre_hz
        monitor.traced = self.plot is not None
        return monitor
