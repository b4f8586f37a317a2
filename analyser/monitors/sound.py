"""The set's sound: S/I against a reference tone, over a baseline taken with RF off."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from analyser.audio import (
    AudioMeter,
    Readings,
    Reference,
    ReferenceMeter,
    SoundJudge,
    SoundJudgement,
)
from analyser.audio.readings import Mode
from analyser.calibration.audio_file import AudioCalibration
from analyser.capture import portaudio
from analyser.capture.sources import reopening_card
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.messages import Message, joined, word
from analyser.core.protocols import Simulator, Source
from analyser.core.signals import Array, AudioBlock
from analyser.monitors.base import Conditions, Monitor, Row, Say, Tone
from analyser.plan.keys import SIMULATOR, MonitorSettings, Number, Text, Word
from analyser.standard import marks
from analyser.standard.marks import Basis
from analyser.store import calibration_file

_LISTEN_S = 1.0
_ON_DEMAND_S = 1.5  # longer, since it gets one try
_WEIGHTED_S = 1.3  # its needle is slow
_OPERATOR_S = 60.0
_QUIETEST_SET_DB = 90.0
_REFERENCE_DRIFT_DB = 0.5
_FLOOR_FALL_DB = 4.0
_PICKUP_STRICTER_DB = 10.0  # a pick-up run flags what comes within this of the criterion


class SoundSettings(MonitorSettings):
    reference_dbfs: Annotated[Number, Field(ge=-100, le=0)] | None = None
    channel: Annotated[int, Field(ge=1, le=256)] = 1
    mode: Annotated[Mode | None, Word] = None
    criterion_db: Annotated[Number, Field(ge=0, le=140)] | None = None
    own_noise: bool = False
    microphone: bool = False
    calibration: Text | None = None


class SoundMonitor(Monitor):
    name, title, input_title = "audio", "Sound", "Sound input"
    Settings, file_keys = SoundSettings, ("calibration",)
    settings: SoundSettings
    slope, resolution_db, kept_items = 2.0, 0.25, 100
    shortest_failure_s = 0.25  # a failure is known sooner, but its size and its clip are not

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        limit = conditions.limit
        # A signal at the antenna makes a beat, which misses 1 kHz. Elsewhere its AM is demodulated.
        self._beats = bool(limit and limit.internal)
        self.slope = 1.0 if self._beats else 2.0
        self.mode: Mode = settings.mode or ("band" if self._beats else "selective")
        usual_db = (limit.criterion_db if limit else None) or conditions.device.criterion_db
        self.criterion_db = usual_db if settings.criterion_db is None else settings.criterion_db
        known = AudioCalibration()
        if settings.calibration:
            known = calibration_file.load(
                AudioCalibration, conditions.folder / settings.calibration
            )
            known.check_usable()
        self._calibration = known if settings.calibration and not conditions.simulated else None
        self.stated_dbfs = settings.reference_dbfs
        if self._calibration and known.reference and self.stated_dbfs is None:
            self.stated_dbfs = known.reference.level_dbfs
        if self._calibration and known.loopback:  # the set has a delay too, so it is not known yet
            self.delay_s = max(self.delay_s, known.loopback.delay_s)
        self.reference: Reference | float | None = None
        self.baseline: Readings | None = None
        self._tone: Tone | None = None

    def open(self, name: str, clock: Clock) -> Source[Any]:
        return reopening_card(name, self.settings.channel, clock)

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        return simulator.sound(self.settings.reference_dbfs if self.conditions.simulated else None)

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """In a run the reference is taken too. Outside one, that is a step of its own."""
        self.baseline, pickup, calibration = None, self.conditions.pickup, self._calibration
        if tone:
            self._learn_reference(tone)
            baseline = self._quiet(_LISTEN_S * (2 if self.mode == "weighted" else 1), tries=3)
        else:
            baseline = self._quiet(_ON_DEMAND_S, tries=1)
        self.notes += baseline.notes
        self.notes += calibration.notes_for(self.source.name) if calibration else ()
        level_dbfs, stated_dbfs = self.reference_dbfs, self.stated_dbfs
        if level_dbfs is not None and not pickup:
            if stated_dbfs is not None and abs(level_dbfs - stated_dbfs) > _REFERENCE_DRIFT_DB:
                self.notes.append(
                    Message(
                        "reference.not-as-stated", stated_dbfs=stated_dbfs, level_dbfs=level_dbfs
                    )
                )
            self.notes += _check_baseline(baseline, level_dbfs, in_run=tone is not None)
        self.baseline = baseline
        return {
            "rate_hz": self.source.rate_hz,
            "reference_dbfs": level_dbfs,
            "reference_measured": isinstance(self.reference, Reference),
            "criterion_db": self.criterion_db,
            "mode": self.mode,
            "microphone": self.settings.microphone,
            "baseline": asdict(baseline),
            "calibration": calibration.model_dump(mode="json") if calibration else None,
        }

    def _learn_reference(self, tone: Tone) -> None:
        pickup, self._tone = self.conditions.pickup, tone
        if pickup and self.stated_dbfs is None:
            raise InputError.of("pickup.needs-reference")
        self.vouches_later = tone.controlled and not pickup
        measured = self.vouches_later or self.stated_dbfs is None
        self.reference = self._switched_tone(tone) if measured else self.stated_dbfs

    def take_reference(self) -> None:
        """Outside a run, with the tone on."""
        self.forget()
        self.reference = self._reference_meter(_ON_DEMAND_S).reference()

    def forget(self) -> None:
        super().forget()
        self.reference = self.baseline = None

    @property
    def ready(self) -> bool:
        return self.reference is not None

    @property
    def reference_dbfs(self) -> float | None:
        reference = self.reference
        return reference.level.dbfs if isinstance(reference, Reference) else reference

    def new_judge(self, dwell_s: float) -> SoundJudge:
        assert self.reference is not None
        return SoundJudge(
            self.source.rate_hz,
            self.reference,
            criterion_db=self.criterion_db + _PICKUP_STRICTER_DB * self.conditions.pickup,
            mode=self.mode,
            dwell_s=dwell_s,
            channel=self.settings.channel,
            baseline=self.baseline,
            own_noise=self.settings.own_noise and self.baseline is not None,
            microphone=self.settings.microphone,
        )

    def measure(self, dwell_s: float) -> SoundJudgement:
        """It never listens on for a close call, so that a voltmeter's answer comes on time."""
        judge = self.new_judge(dwell_s)
        self._hear(self.reading_s(dwell_s), judge)
        return judge.conclude()

    def reading_s(self, dwell_s: float) -> float:
        return max(dwell_s, _WEIGHTED_S if self.mode == "weighted" else 0.0)

    def readings(self, duration_s: float) -> Readings:
        meter = AudioMeter(self.source.rate_hz, channel=self.settings.channel)
        meter.push(self._hear(duration_s))
        return meter.readings()

    def glance(self) -> Sequence[str]:
        return self.readings(self.reading_s(0.4)).problems

    def recheck(self) -> str | None:
        """A gain that has been turned down would make every set look better."""
        if self.vouches_later and self._tone and self.reference_dbfs is not None:
            change_db = self._switched_tone(self._tone).level.dbfs - self.reference_dbfs
            drifted = abs(change_db) > _REFERENCE_DRIFT_DB
            return _moved(word("reference tone"), change_db) if drifted else None
        if self._floor_dbfs is None:
            return None
        return _fallen(self._quiet(_LISTEN_S, tries=3).quietest_dbfs, self._floor_dbfs)

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """With a stated reference, a resumed run must not learn a turned-down input as normal."""
        measured = isinstance(self.reference, Reference)
        return None if measured else _fallen(self._floor_dbfs, facts["baseline"]["quietest_dbfs"])

    def doubt(self, passed: Any, with_rf_off: Callable[[], Any]) -> str | None:
        """A pass needs the floor where it was. If interference has hidden it, look with RF off."""
        now_dbfs, floor_dbfs = passed.readings.quietest_dbfs, self._floor_dbfs
        if now_dbfs is None or floor_dbfs is None or abs(now_dbfs - floor_dbfs) <= _FLOOR_FALL_DB:
            return None
        first = _fallen(with_rf_off().readings.quietest_dbfs, floor_dbfs)
        return first and _fallen(with_rf_off().readings.quietest_dbfs, floor_dbfs)

    @property
    def _floor_dbfs(self) -> float | None:
        """Through a microphone the floor is the room's, and says nothing of the gain."""
        baseline = None if self.settings.microphone else self.baseline
        return baseline.quietest_dbfs if baseline else None

    def evidence(self, judge: Any, items: Sequence[AudioBlock]) -> dict[str, bytes]:
        import soundfile

        samples = np.concatenate([block.samples[:, self.settings.channel - 1] for block in items])
        clip = io.BytesIO()
        samples = np.clip(np.nan_to_num(samples), -1, 1)
        soundfile.write(clip, samples, round(self.source.rate_hz), "PCM_24", format="FLAC")
        return {"sound.flac": clip.getvalue()}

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
            meter = self._reference_meter(_LISTEN_S)
            try:
                reference = meter.reference()
                if reference.duration_s > 0.6 * _LISTEN_S:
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

    def criterion(self) -> str:
        return Message("sound.criterion", mode=word(self.mode), criterion_db=self.criterion_db)

    def basis(self) -> list[Basis]:
        used = {
            marks.BAND_PASS: self.mode == "band",
            marks.WEIGHTING: self.mode == "weighted",
            marks.OWN_NOISE: self.settings.own_noise,
            marks.OWN_CRITERION: self.settings.criterion_db is not None,
        }
        return [basis for basis in used if used[basis]]

    def caveats(self) -> list[str]:
        if self._beats and self.mode == "selective":
            return [Message("sound.misses-beats")]
        return []

    def as_set_up(self) -> dict[str, Any]:
        return {"reference_dbfs": self.reference_dbfs}

    @classmethod
    def missed(cls, conditions: Conditions) -> str:
        return Message("sound.not-judged")

    @classmethod
    def choices(cls) -> list[str]:
        cards: list[str] = []
        with suppress(AnalyserError):
            cards = [device.name for device in portaudio.devices("input")]
        return [*dict.fromkeys(cards), SIMULATOR]

    @classmethod
    def describe(cls, facts: dict[str, Any], sitting: dict[str, Any], say: Say) -> Iterator[Row]:
        how = say("measured" if facts["reference_measured"] else "stated")
        modulation = say(sitting["wanted"]["reference_modulation"])
        yield "Sound input", f"{say(facts['source'])}, {facts['rate_hz'] / 1000:g} kHz"
        yield "Reference", f"{facts['reference_dbfs']:.1f} dBFS ({how}), {modulation}"
        criterion = (f"{facts['criterion_db']:g}", say(facts["mode"]))
        yield "Sound criterion", say("S/I of {} dB, by the {} reading").format(*criterion)
        yield "Sound calibration", calibration_file.in_brief(facts["calibration"])

    @classmethod
    def delay_key(cls) -> tuple[str, str]:
        return "test", "settle_s"


def _moved(what: str, change_db: float) -> str:
    return Message("sound.level-moved", what=what, change_db=change_db)


def _fallen(now_dbfs: float | None, then_dbfs: float | None) -> str | None:
    if now_dbfs is None or then_dbfs is None or now_dbfs >= then_dbfs - _FLOOR_FALL_DB:
        return None
    return _moved(word("sound with RF off"), now_dbfs - then_dbfs)


def _check_baseline(baseline: Readings, reference_dbfs: float, *, in_run: bool) -> list[str]:
    if baseline.selective and baseline.selective.dbfs > reference_dbfs - 10:
        if not in_run:
            raise BenchError.of("reference.still-on")
        raise BenchError.of("reference.still-on-in-run")
    if baseline.band and reference_dbfs - baseline.band.dbfs > _QUIETEST_SET_DB:
        return [Message("sound.very-quiet", under_db=reference_dbfs - baseline.band.dbfs)]
    return []
