"""The set's sound: S/I against a reference tone, over a baseline taken with RF off."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from analyser.audio import (
    Readings,
    Reference,
    SoundJudge,
    SoundJudgement,
)
from analyser.audio.alive import FALLEN_DB, AliveJudge, gone
from analyser.audio.readings import Mode
from analyser.audio.signature import Likeness, Signature
from analyser.calibration.audio_file import AudioCalibration
from analyser.capture import portaudio
from analyser.capture.sources import reopening_card
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.messages import Message, word
from analyser.core.protocols import Simulator, Source
from analyser.core.signals import AudioBlock
from analyser.monitors.base import Conditions, Row, Say, Tone
from analyser.monitors.hearing import LISTEN_S, Hearing, SoundSettings
from analyser.plan.keys import SIMULATOR
from analyser.standard import marks
from analyser.standard.marks import Basis
from analyser.store import calibration_file

_BRIEF_S = 0.2
_ON_DEMAND_S = 1.5  # longer, since it gets one try
_WEIGHTED_S = 1.3  # its needle is slow
_QUIETEST_SET_DB = 90.0
_REFERENCE_DRIFT_DB = 0.5
_PICKUP_STRICTER_DB = 10.0  # a pick-up run flags what comes within this of the criterion


class SoundMonitor(Hearing):
    name, title, input_title = "audio", "Sound", "Sound input"
    Settings, file_keys = SoundSettings, ("calibration",)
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
        self._signature: Signature | None = None
        self._likeness: Likeness | None = None

    def open(self, name: str, clock: Clock) -> Source[Any]:
        return reopening_card(name, self.settings.channel, clock)

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        return simulator.sound(self.settings.reference_dbfs if self.conditions.simulated else None)

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """In a run the reference is taken too. Outside one, that is a step of its own."""
        self._signature = self.unproved = None
        self.baseline, pickup, calibration = None, self.conditions.pickup, self._calibration
        if tone:
            self._learn_reference(tone)
            baseline = self._quiet(LISTEN_S * (2 if self.mode == "weighted" else 1), tries=3)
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
        if tone and not pickup:
            self._learn_signature(tone)
        return {
            "rate_hz": self.source.rate_hz,
            "reference_dbfs": level_dbfs,
            "reference_measured": isinstance(self.reference, Reference),
            "criterion_db": self.criterion_db,
            "mode": self.mode,
            "microphone": self.settings.microphone,
            "baseline": asdict(baseline),
            "signature": self._signature and asdict(self._signature),
            "calibration": calibration.model_dump(mode="json") if calibration else None,
        }

    def _learn_reference(self, tone: Tone) -> None:
        pickup, self._tone = self.conditions.pickup, tone
        if pickup and self.stated_dbfs is None:
            raise InputError.of("pickup.needs-reference")
        self.vouches_later = tone.controlled and not pickup
        measured = self.vouches_later or self.stated_dbfs is None
        self.reference = self._switched_tone(tone) if measured else self.stated_dbfs

    def _learn_signature(self, tone: Tone) -> None:
        """A microphone hears the room, which does not go with the set."""
        if not self.settings.microphone:
            self._signature = Signature.learn(self.source.rate_hz, self._heard)
        if tone.controlled:
            return
        if not self._signature or self._signature.dead_lead_db(LISTEN_S) <= FALLEN_DB:
            self.unproved = Message("proof.not-alive")
        elif self._signature.dead_lead_db(_BRIEF_S) <= FALLEN_DB:
            self.vouches_later = True  # only a recheck listens for long enough

    def take_reference(self) -> None:
        """Outside a run, with the tone on."""
        self.forget()
        self.reference = self._reference_meter(_ON_DEMAND_S).reference()

    def forget(self) -> None:
        super().forget()
        self.reference = self.baseline = self._signature = None

    @property
    def ready(self) -> bool:
        return self.reference is not None

    @property
    def reference_dbfs(self) -> float | None:
        reference = self.reference
        return reference.level.dbfs if isinstance(reference, Reference) else reference

    def new_judge(self, dwell_s: float) -> SoundJudge:
        assert self.reference is not None
        switched = bool(self._tone and self._tone.controlled)
        self._likeness = Likeness(self._signature) if self._signature else None
        return (partial(AliveJudge, self._likeness, switched) if self._likeness else SoundJudge)(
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

    def glance(self) -> Sequence[str]:
        return self.readings(self.reading_s(0.4)).problems

    def recheck(self) -> str | None:
        """A gain that has been turned down would make every set look better."""
        if self._tone and self._tone.controlled and not self.conditions.pickup:
            return self._tone_moved(self._tone)
        if self._floor_dbfs is None:
            return None
        fallen = _fallen(self._quiet(LISTEN_S, tries=3).quietest_dbfs, self._floor_dbfs)
        return fallen or self._unlike(self._signature)

    def _tone_moved(self, tone: Tone) -> str | None:
        change_db = self._switched_tone(tone).level.dbfs - (self.reference_dbfs or 0.0)
        drifted = abs(change_db) > _REFERENCE_DRIFT_DB
        return _moved(word("reference tone"), change_db) if drifted else None

    def _unlike(self, signature: Signature | None) -> str | None:
        if signature is None or signature.rate_hz != self.source.rate_hz:
            return None
        fall_db = Likeness(signature).push(self._heard).fall_db
        return gone(fall_db) if fall_db > FALLEN_DB else None

    def prove_alive(self) -> bool:
        assert self._tone
        self.operator.tell(Message("reference.once-more"))
        while True:
            try:
                change = self._tone_moved(self._tone)
                break
            except BenchError:  # the operator may be away, and a question waits for them
                self.operator.between_probes()
                if self.operator.confirm(Message("reference.ask-if-on")):
                    change = self._tone_moved(self._tone)
                    break
                if not self.operator.confirm(Message("reference.ask-to-retry")):
                    return False
        if change:
            raise BenchError(change)
        return True

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        """With a stated reference, a resumed run must not learn a dead or quiet set as normal."""
        if isinstance(self.reference, Reference):
            return None
        fallen = _fallen(self._floor_dbfs, facts["baseline"]["quietest_dbfs"])
        return fallen or self._unlike(facts.get("signature") and Signature(**facts["signature"]))

    def doubt(self, seen: Any, with_rf_off: Callable[[], Any]) -> str | None:
        """A pass needs the set's own sound as it was. If that is unclear, look with RF off."""
        now_dbfs, floor_dbfs = seen.readings.quietest_dbfs, self._floor_dbfs
        if now_dbfs is None or floor_dbfs is None:
            return None
        likeness = self._likeness
        unlike = likeness and max(likeness.deepest_db, likeness.fall_db) > FALLEN_DB
        if abs(now_dbfs - floor_dbfs) > FALLEN_DB or unlike:
            first = _fallen(with_rf_off().readings.quietest_dbfs, floor_dbfs)
            if fallen := first and _fallen(with_rf_off().readings.quietest_dbfs, floor_dbfs):
                return fallen
        return self.recheck() if unlike else None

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
    if now_dbfs is None or then_dbfs is None or now_dbfs >= then_dbfs - FALLEN_DB:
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
