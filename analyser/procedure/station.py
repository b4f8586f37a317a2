"""The two meters with their references, read on demand and with no generator.

The live page and the SCPI voltmeter are both faces on this.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from analyser.audio import (
    AudioMeter,
    Readings,
    Reference,
    ReferenceMeter,
    SoundJudge,
    SoundJudgement,
)
from analyser.audio.readings import Mode
from analyser.core.clock import Clock
from analyser.core.errors import BenchError, InputError
from analyser.core.protocols import PictureSource, SoundSource
from analyser.core.signals import AudioBlock
from analyser.picture.judge import PictureJudge, PictureJudgement
from analyser.picture.reference import PictureReference
from analyser.procedure.plan import USUAL_CAMERA_DELAY_S
from analyser.procedure.viewing import Viewing

_REFERENCE_S = 1.5


@dataclass(slots=True, kw_only=True)
class Station:
    clock: Clock
    sound: SoundSource | None = None
    camera: PictureSource | None = None
    channel: int = 1
    viewing: Viewing = field(default_factory=Viewing)
    camera_delay_s: float = USUAL_CAMERA_DELAY_S
    mode: Mode = "selective"
    criterion_db: float = 40.0
    dwell_s: float = 0.5
    settle_s: float = 0.1
    reference: Reference | float | None = None
    baseline: Readings | None = None
    picture: PictureReference | None = None
    tap: Callable[[str, Any, Any], None] = lambda channel, item, judge: None
    """Sees each block and frame, with the judge that it went to."""

    @property
    def reference_dbfs(self) -> float | None:
        return (
            self.reference.level.dbfs if isinstance(self.reference, Reference) else self.reference
        )

    def _card(self) -> SoundSource:
        if self.sound is None:
            raise InputError("No sound input is open. Name one.")
        return self.sound

    def _lens(self) -> PictureSource:
        if self.camera is None:
            raise InputError("No camera is open. Name one.")
        return self.camera

    def _hear(
        self, seconds: float, take: Callable[[AudioBlock], object], judge: Any = None
    ) -> None:
        """Only sound from after this call, and after the settling time, is used."""
        card = self._card()
        card.skip_to(self.clock.now_s() + self.settle_s)
        while seconds > 0 and (block := card.read()) is not None:
            take(block)
            self.tap("audio", block, judge)
            seconds -= len(block.samples) / block.rate_hz

    def readings(self, seconds: float | None = None) -> Readings:
        meter = AudioMeter(self._card().rate_hz, channel=self.channel)
        self._hear(seconds or self._sound_s, lambda block: meter.push(block.samples))
        return meter.readings()

    @property
    def _sound_s(self) -> float:
        return max(self.dwell_s, 1.3 if self.mode == "weighted" else 0.0)  # its needle is slow

    def take_reference(self) -> None:
        self.reference = self.baseline = None
        meter = ReferenceMeter(self._card().rate_hz, channel=self.channel)
        self._hear(_REFERENCE_S, lambda block: meter.push(block.samples))
        self.reference = meter.reference()

    def take_baseline(self) -> None:
        self.baseline = None
        baseline, reference_dbfs = self.readings(_REFERENCE_S), self.reference_dbfs
        if baseline.problems:
            raise BenchError(" ".join(baseline.problems))
        tone = baseline.selective
        if tone and reference_dbfs is not None and tone.dbfs > reference_dbfs - 10:
            raise BenchError("The 1 kHz tone is still there. Switch the modulation off first.")
        self.baseline = baseline

    def learn_picture(self) -> None:
        self.picture = None
        self._lens().skip_to(self.clock.now_s() + self.settle_s + self.camera_delay_s)
        self.picture = self.viewing.learn(self._lens())

    def judge_sound(self) -> SoundJudgement:
        """Over the whole dwell even for a failure, since the reading is wanted too."""
        if self.reference is None:
            raise InputError("There is no sound reference yet. Take one first.")
        judge = SoundJudge(
            self._card().rate_hz,
            self.reference,
            criterion_db=self.criterion_db,
            mode=self.mode,
            dwell_s=self.dwell_s,
            channel=self.channel,
            baseline=self.baseline,
        )
        self._hear(self._sound_s, judge.feed, judge)
        return judge.conclude()

    def judge_picture(self) -> PictureJudgement:
        if self.picture is None:
            raise InputError("There is no picture reference yet. Take one first.")
        camera = self._lens()
        judge = PictureJudge(self.picture, dwell_s=self.dwell_s, offset_db=self.viewing.offset_db)
        since_s = self.clock.now_s() + self.settle_s + self.camera_delay_s
        camera.skip_to(since_s)
        while (frame := camera.read()) is not None:
            judge.feed(frame)
            self.tap("picture", frame, judge)
            if frame.time_s >= since_s + self.dwell_s and (seen := judge.decision()):
                return seen
        return judge.conclude()
