"""The set's sound: S/I against a reference tone, over a baseline taken with RF off."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from analyser.audio import Readings, ReferenceMeter
from analyser.audio.alive import STEADY_DB
from analyser.audio.channels import (
    References,
    left_out,
    levels_dbfs,
    named,
    on_channel,
    problems_of,
    references_in,
)
from analyser.audio.every_channel import EveryChannel
from analyser.audio.hum_line import LEAD_S
from analyser.audio.onset import LEAD_IN_S
from analyser.audio.readings import Mode, Way, reading_for
from analyser.audio.tone_follower import LOCK_S
from analyser.calibration.audio_file import AudioCalibration
from analyser.calibration.audio_units import as_dbfs
from analyser.capture import portaudio
from analyser.capture.card import LATENCY_S
from analyser.capture.sources import reopening_card
from analyser.core.clock import Clock
from analyser.core.errors import AnalyserError, BenchError, InputError
from analyser.core.files import beside
from analyser.core.messages import Message, Say, joined, word
from analyser.core.protocols import Judge, Simulator, Source
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import to_db
from analyser.core.verdict import Judgement
from analyser.monitors.base import Conditions, Row, Tone
from analyser.monitors.hearing import LISTEN_S, SoundSettings
from analyser.monitors.sound_account import eased_sound, sound_rows
from analyser.monitors.sound_proof import Vouching
from analyser.monitors.tone_on import ToneOn
from analyser.plan.keys import SIMULATOR
from analyser.standard import marks
from analyser.standard.limits import Limit
from analyser.standard.marks import Basis
from analyser.store import calibration_file

_ON_DEMAND_S = 1.5  # longer, since it gets one try
_WEIGHTED_S = 1.3  # its needle is slow
_QUIETEST_SET_DB = 90.0
_PICKUP_STRICTER_DB = 10.0  # a pick-up run flags what comes within this of the criterion


class SoundMonitor(Vouching):
    name, title, input_title = "audio", "Sound", "Sound input"
    Settings, file_keys = SoundSettings, ("calibration",)
    slope, resolution_db, kept_items = 2.0, 0.25, 100
    shortest_failure_s = 0.25  # a failure is known sooner, but its size and its clip are not
    usual_early_s = LATENCY_S
    lead_in_s, kernels = LEAD_IN_S, ("analyser.audio",)

    def __init__(self, settings: SoundSettings, conditions: Conditions) -> None:
        super().__init__(settings, conditions)
        limit = conditions.limit
        # A signal at the antenna makes a beat, which misses 1 kHz. Elsewhere its AM is demodulated.
        self._beats = bool(limit and limit.internal)
        self.slope = self.slope_under(limit)
        usual: Way = "continuity" if conditions.ruled else "band" if self._beats else "auto"
        self.mode: Way = settings.mode or usual
        if conditions.ruled and self.mode != "continuity":
            raise InputError.of("continuity.needed-by-rule")
        usual_db = conditions.criterion_db
        self.criterion_db = usual_db if settings.criterion_db is None else settings.criterion_db
        known = AudioCalibration()
        if settings.calibration:
            known = calibration_file.load(
                AudioCalibration, beside(conditions.folder, settings.calibration)
            )
            known.check_usable()
        self._calibration = known if settings.calibration and not conditions.simulated else None
        self._limit_dbfs = as_dbfs(settings.level_limit, known) if settings.level_limit else None
        stated = settings.reference_dbfs
        if self._calibration and known.reference and stated is None:
            stated = known.reference.level_dbfs
        levels = stated if isinstance(stated, list) else [stated]
        self.stated = dict(enumerate(levels, 1)) if len(levels) > 1 else levels[0]
        if self._calibration and known.loopback:  # the set has a delay too, so it is not known yet
            self.delay_s = max(self.delay_s, known.loopback.delay_s)
        self._lead: list[Array] = []
        self.rechecking_s = LISTEN_S + self.delay_s + 0.05
        self.learning_s = self.rechecking_s * (2 if self.stated is None else 1)
        if self.tone_on and conditions.pickup:
            raise InputError.of("continuity.no-pickup")

    @property
    def reading(self) -> Mode:
        return reading_for(None if self.mode == "continuity" else self.mode)

    @property
    def tone_on(self) -> ToneOn | None:
        return ToneOn(self) if self.mode == "continuity" else None

    @property
    def counts_errors(self) -> bool:
        return self.mode == "continuity"

    @property
    def steps(self) -> bool:
        """A needle and a narrow filter are too slow to forget the point before."""
        return self.mode in ("auto", "selective", "band") and not self.settings.bandwidth_hz

    @property
    def _band_too(self) -> bool:
        return self.mode == "auto" and not self.settings.microphone

    def open(self, name: str, clock: Clock) -> Source[Any]:
        stated = self.stated if isinstance(self.stated, dict) else [1]
        return reopening_card(name, self.settings.channel or max(stated), clock)

    def simulated_source(self, simulator: Simulator) -> Source[Any]:
        stated = self.settings.reference_dbfs if self.conditions.simulated else None
        return simulator.sound(stated[0] if isinstance(stated, list) else stated)

    def learn(self, tone: Tone | None) -> dict[str, Any]:
        """In a run the reference is taken too. Outside one, that is a step of its own."""
        self.baselines, self.unproved, self._tone = {}, None, tone
        pickup, calibration = self.conditions.pickup, self._calibration
        stored = {"calibration": calibration.model_dump(mode="json") if calibration else None}
        if self.tone_on:
            self._tone = self._judge = None  # the tone proves the set, and every look its level
            return self.tone_on.learn(tone) | stored
        if tone:
            self._learn_reference(tone)
            baselines = self._quiet(LISTEN_S * (2 if self.mode == "weighted" else 1), tries=3)
        else:
            baselines = self._quiet(_ON_DEMAND_S, tries=1)
        self.notes += named({number: each.notes for number, each in baselines.items()}, baselines)
        self.notes += [] if self.settings.channel else left_out(self._heard.shape[1], baselines)
        if calibration:
            self.notes += calibration.notes_for(self.source.name) + calibration.notes_on(baselines)
        for number, baseline in {} if pickup else baselines.items():
            notes = self._check_baseline(number, baseline)
            self.notes += [on_channel(number, note, baselines) for note in notes]
        self.baselines = baselines
        if tone and not pickup:
            self._weigh_proof(tone)
        channels = [
            {
                "channel": number,
                "reference_dbfs": _level_of(self.reference, number),
                "criterion_db": self._criterion_db(_level_of(self.reference, number)),
                "baseline": asdict(replace(baseline, background=None)),
                "signature": (signature := self._signatures.get(number)) and asdict(signature),
            }
            for number, baseline in baselines.items()
        ]
        return channels[0] | {
            "rate_hz": self.source.rate_hz,
            "reference_measured": self._measured,
            "level_limit": self.settings.level_limit,
            "mode": self.reading,
            "band_too": self._band_too,
            "bandwidth_hz": self.settings.bandwidth_hz,
            "microphone": self.settings.microphone,
            "channels": channels,
            **stored,
        }

    def _criterion_db(self, reference_dbfs: Any) -> float:
        absolute = self._limit_dbfs is not None and reference_dbfs is not None
        return reference_dbfs - self._limit_dbfs if absolute else self.criterion_db

    def _learn_reference(self, tone: Tone) -> None:
        pickup, digital = self.conditions.pickup, self.settings.digital
        if pickup and self.stated is None:
            raise InputError.of("pickup.needs-reference")
        if digital and not (tone.controlled or self.operator.present or pickup):
            raise InputError.of("reference.digital-unattended")
        self.vouches_later = tone.controlled and not pickup
        measured = self.vouches_later or self.stated is None or (digital and not pickup)
        self.reference = self._switched_tone(tone) if measured else self.stated

    def _check_baseline(self, number: int, baseline: Readings) -> Iterator[str]:
        level_dbfs, stated_dbfs = _level_of(self.reference, number), _level_of(self.stated, number)
        if level_dbfs is None:
            return
        if stated_dbfs is not None and abs(level_dbfs - stated_dbfs) > STEADY_DB:
            yield Message("reference.not-as-stated", stated_dbfs=stated_dbfs, level_dbfs=level_dbfs)
        if baseline.band and baseline.band.dbfs > level_dbfs - 10:
            tone = ReferenceMeter(self.source.rate_hz, channel=number)
            tone.push(self._heard)
            if to_db(tone._strength()) > level_dbfs - 10:
                raise BenchError.of(
                    "reference.still-on-in-run" if self._tone else "reference.still-on"
                )
        under_db = level_dbfs - baseline.band.dbfs if baseline.band else 0.0
        if under_db > _QUIETEST_SET_DB and not self._digital:
            yield Message("sound.very-quiet", under_db=under_db)

    def take_reference(self) -> None:
        """Outside a run, with the tone on."""
        self.forget()
        self.reference = references_in(self._meters(ReferenceMeter, _ON_DEMAND_S))

    def forget(self) -> None:
        super().forget()
        self.reference, self.baselines, self.backgrounds = None, {}, None

    @property
    def ready(self) -> bool:
        return self.reference is not None

    @property
    def reference_dbfs(self) -> float | None:
        """Of the first channel that carries it."""
        reference = self.reference
        return (
            next(iter(levels_dbfs(reference).values()))
            if isinstance(reference, Mapping)
            else reference
        )

    def before_rf(self, settle_s: float) -> None:
        self._lead = []
        if self._judge and self._judge.wants_lead:
            self.clock.sleep(settle_s)
            with suppress(BenchError):  # the probe will find that the input is lost
                self._lead = [self.hear(LEAD_S)]

    def begin_look(self, dwell_s: float, from_s: float, *, rf_on: bool) -> Judge[AudioBlock]:
        """After a lead, the sound is followed without a break, to keep the phase of its hum."""
        if self.tone_on:
            return super().begin_look(dwell_s, from_s, rf_on=rf_on)
        judge, lead, self._lead = self._ratio_judge(dwell_s, rf_off=not rf_on), self._lead, []
        with suppress(BenchError):
            while rf_on and lead and (block := self.source.read()) and not block.after_gap:
                lead.append(block.samples)
                if block.time_s + len(block.samples) / block.rate_hz >= from_s:
                    judge.lead_in(heard := np.concatenate(lead))
                    judge.overhear(heard[-round(LEAD_IN_S * block.rate_hz) :])
                    return judge
        self.source.skip_to(from_s - LEAD_IN_S * rf_on)
        return judge

    def overhear(self, judge: Any, items: Sequence[AudioBlock]) -> None:
        unbroken = max((n for n, block in enumerate(items) if block.after_gap), default=0)
        if isinstance(judge, EveryChannel) and (before := items[unbroken:-1]):
            judge.overhear(np.concatenate([block.samples for block in before]))

    def new_judge(self, dwell_s: float) -> Judge[AudioBlock]:
        return self.tone_on.new_judge(dwell_s) if self.tone_on else self._ratio_judge(dwell_s)

    def _ratio_judge(self, dwell_s: float, *, rf_off: bool = False) -> EveryChannel:
        assert self.reference is not None
        settings, stricter_db = self.settings, _PICKUP_STRICTER_DB * self.conditions.pickup
        self._judge = EveryChannel(
            self.source.rate_hz,
            self.reference,
            {n: self._for_judging(each) for n, each in self.baselines.items()},
            settings.channel,
            gain_in_doubt=bool(self._tone and not self._tone.controlled),
            rf_off=rf_off,
            criterion_db=self.criterion_db + stricter_db,
            limit_dbfs=None if self._limit_dbfs is None else self._limit_dbfs - stricter_db,
            mode=self.mode,
            dwell_s=dwell_s,
            own_noise=settings.own_noise and bool(self.baselines),
            microphone=settings.microphone,
            bandwidth_hz=settings.bandwidth_hz,
            digital=self._digital,
        )
        return self._judge

    def _for_judging(self, baseline: Readings) -> Readings:
        """In a pick-up run the set is off, and need not sound alive."""
        if not (self.conditions.pickup and baseline.background):
            return baseline
        return replace(baseline, background=baseline.background.unsigned())

    def measure(self, dwell_s: float) -> Judgement:
        """It never listens on for a close call, so that a voltmeter's answer comes on time."""
        judge = self.new_judge(dwell_s)
        self.hear(self.reading_s(dwell_s), judge)
        return judge.conclude()

    def reading_s(self, dwell_s: float) -> float:
        return max(dwell_s, {"weighted": _WEIGHTED_S, "continuity": LOCK_S}.get(self.mode, 0.0))

    def doubt(self, seen: Any, with_rf_off: Callable[[], Any]) -> str | None:
        return None if self.tone_on else super().doubt(seen, with_rf_off)

    def changed_since(self, facts: dict[str, Any]) -> str | None:
        return self.tone_on.changed_since(facts) if self.tone_on else super().changed_since(facts)

    def glance(self) -> Sequence[str]:
        return [problems] if (problems := problems_of(self.readings(self.reading_s(0.4)))) else []

    def evidence(self, judge: Any, items: Sequence[AudioBlock]) -> dict[str, bytes]:
        column = judge.conclude().channel - 1
        samples = np.concatenate([block.samples[:, column] for block in items])
        return {"sound.flac": _flac(samples, items[0].rate_hz)}

    def kept_for_clip(self, item: AudioBlock) -> AudioBlock:
        return item

    def clip(self, kept: Sequence[tuple[float, AudioBlock]]) -> dict[str, bytes]:
        last = kept[-1][1]
        columns = [each["channel"] - 1 for each in self.facts["channels"]][:8]
        samples = np.concatenate([block.samples[:, columns] for _, block in kept])
        return {"sound.flac": _flac(samples, last.rate_hz)}

    def criterion(self) -> str:
        if self.tone_on:
            return self.tone_on.criterion()
        stated = Message("sound.criterion", mode=word(self.reading), criterion_db=self.criterion_db)
        if limit := self.settings.level_limit:
            stated = Message("sound.level-limit", mode=word(self.reading), limit=limit)
        return joined([stated, Message("sound.band-too")]) if self._band_too else stated

    def basis(self) -> list[Basis]:
        used = {
            marks.BAND_PASS: self.mode == "band" or self._band_too,
            marks.WEIGHTING: self.mode == "weighted",
            marks.CONTINUITY: self.mode == "continuity",
            marks.OWN_NOISE: self.settings.own_noise,
            marks.OWN_CRITERION: self.settings.criterion_db is not None
            or bool(self.settings.level_limit),
        }
        return [basis for basis in used if used[basis]]

    def caveats(self) -> list[str]:
        if self.tone_on:
            return self.tone_on.caveats()
        if self._beats and self.mode == "selective":
            return [Message("sound.misses-beats")]
        return []

    def as_set_up(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"microphone": True} if self.settings.microphone else {}
        if not isinstance(self.reference, Mapping):
            return keys | ({} if self.reference is None else {"reference_dbfs": self.reference})
        levels = levels_dbfs(self.reference)
        if len(levels) == 1:
            return keys | {"channel": min(levels), "reference_dbfs": self.reference_dbfs}
        return keys | {"reference_dbfs": list(levels.values())}

    @classmethod
    def missed(cls, conditions: Conditions) -> str:
        return Message("sound.not-judged")

    @classmethod
    def eased(
        cls, table: dict[str, Any], learnt: Sequence[dict[str, Any]], conditions: Conditions
    ) -> list[str]:
        return eased_sound(table, learnt, conditions)

    @classmethod
    def slope_under(cls, limit: Limit | None) -> float:
        return 1.0 if limit and limit.internal else cls.slope

    @classmethod
    def choices(cls) -> list[str]:
        cards: list[str] = []
        with suppress(AnalyserError):
            cards = [device.name for device in portaudio.devices("input")]
        return [*dict.fromkeys(cards), SIMULATOR]

    @classmethod
    def describe(cls, facts: dict[str, Any], sitting: dict[str, Any], say: Say) -> Iterator[Row]:
        return sound_rows(facts, sitting, say)

    @classmethod
    def delay_key(cls) -> tuple[str, str]:
        return "test", "settle_s"


def _flac(samples: Array, rate_hz: float) -> bytes:
    import soundfile

    content, samples = io.BytesIO(), np.clip(np.nan_to_num(samples), -1, 1)
    soundfile.write(content, samples, round(rate_hz), "PCM_24", format="FLAC")
    return content.getvalue()


def _level_of(reference: References | float | None, number: int) -> float | None:
    return levels_dbfs(reference).get(number) if isinstance(reference, Mapping) else reference
