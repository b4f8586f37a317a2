"""Prepares the sound for a run: the reference level, and the baseline with RF off."""

import io
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from analyser.audio import AudioMeter, Readings, Reference, ReferenceMeter, SoundJudge
from analyser.core.errors import BenchError, InputError
from analyser.core.signals import Array, AudioBlock
from analyser.procedure.bench import Bench
from analyser.procedure.pickup import STRICTER_DB
from analyser.procedure.programme import Programme
from analyser.procedure.wanted import WantedSignal
from analyser.procedure.watch import Watch

_BASELINE_S = 1.0
_REFERENCE_S = 1.0
_OPERATOR_S = 60.0
_QUIETEST_SET_DB = 90.0
_REFERENCE_DRIFT_DB = 0.5
FLOOR_FALL_DB = 4.0


class _Ear:
    def __init__(self, bench: Bench, wanted: WantedSignal, channel: int, delay_s: float) -> None:
        assert bench.sound
        self._source, self._clock, self._operator = bench.sound, bench.clock, bench.operator
        self._wanted = wanted
        self._channel = channel
        self._delay_s = delay_s

    def _hear(self, duration_s: float) -> Array:
        self._operator.between_probes()
        self._source.skip_to(self._clock.now_s() + self._delay_s)
        blocks = []
        while duration_s > 0 and (block := self._source.read()) is not None:
            duration_s -= len(block.samples) / block.rate_hz
            blocks.append(block.samples)
        return np.concatenate(blocks)

    def _readings(self, duration_s: float) -> Readings:
        meter = AudioMeter(self._source.rate_hz, channel=self._channel)
        meter.push(self._hear(duration_s))
        return meter.readings()

    def baseline(self, duration_s: float) -> Readings:
        for _ in range(3):  # a card can drop samples as it starts
            baseline = self._readings(duration_s)
            if not baseline.problems:
                return baseline
        raise BenchError(" ".join(baseline.problems))

    def _tone(self, patience_s: float) -> Reference:
        deadline_s = self._clock.now_s() + patience_s
        while True:
            meter = ReferenceMeter(self._source.rate_hz, channel=self._channel)
            meter.push(self._hear(_REFERENCE_S))
            try:
                reference = meter.reference()
                if reference.duration_s > 0.6 * _REFERENCE_S:
                    return reference
                raise BenchError("The reference tone comes and goes. Leave it on, and run again.")
            except BenchError:
                if self._clock.now_s() > deadline_s:
                    raise

    def reference(self) -> Reference:
        """Without a wanted generator it follows the operator by ear, so no key is needed."""
        if self._wanted.controlled:
            self._wanted.modulate(on=True)
            try:
                return self._tone(2.0)
            finally:
                self._wanted.modulate(on=False)
        tell = self._operator.tell
        tell(
            f"For the reference, switch the wanted signal's modulation ON: "
            f"{self._wanted.signal.words}."
        )
        reference = self._tone(_OPERATOR_S)
        tell(f"The reference is {reference.level.dbfs:.2f} dBFS. Now switch the modulation OFF.")
        deadline_s = self._clock.now_s() + _OPERATOR_S
        while self._clock.now_s() < deadline_s:
            level = self._readings(0.3).selective
            if level is None or level.dbfs < reference.level.dbfs - 20:
                self._clock.sleep(0.5)  # for the set's own gain to recover
                break
        return reference


def watch_sound(
    programme: Programme, bench: Bench, wanted: WantedSignal, *, pickup: bool = False
) -> Watch:
    settings, source, calibration = programme.plan.audio, bench.sound, bench.audio_calibration
    assert settings and source
    card_s = calibration.loopback.delay_s if calibration and calibration.loopback else 0.0
    delay_s = max(settings.delay_s or 0.0, card_s)
    ear, mode = _Ear(bench, wanted, settings.channel, delay_s), programme.mode
    controlled = wanted.controlled and not pickup
    stated_dbfs = settings.reference_dbfs
    if stated_dbfs is None and calibration and calibration.reference:
        stated_dbfs = calibration.reference.level_dbfs
    if pickup and stated_dbfs is None:
        raise InputError("A pick-up run has no tone to measure. Add reference_dbfs under [audio].")
    reference = ear.reference() if controlled or stated_dbfs is None else stated_dbfs
    reference_dbfs = reference.level.dbfs if isinstance(reference, Reference) else reference
    baseline = ear.baseline(_BASELINE_S * (2 if mode == "weighted" else 1))
    notes = [*baseline.notes, *(calibration.notes_for(source.name) if calibration else ())]
    if stated_dbfs is not None and abs(reference_dbfs - stated_dbfs) > _REFERENCE_DRIFT_DB:
        notes.append(
            f"The reference was stated as {stated_dbfs:g} dBFS, but measures {reference_dbfs:.1f}. "
            "The measured level is used; check the set's volume."
        )
    if not pickup:
        notes += _check_baseline(baseline, reference_dbfs)

    def new_judge(dwell_s: float) -> SoundJudge:
        return SoundJudge(
            source.rate_hz,
            reference,
            criterion_db=programme.criterion_db + STRICTER_DB * pickup,
            mode=mode,
            dwell_s=dwell_s,
            channel=settings.channel,
            baseline=baseline,
            own_noise=settings.own_noise,
            microphone=settings.microphone,
        )

    def recheck() -> str | None:
        """A gain that has been turned down would make every set look better."""
        if controlled:
            now_dbfs = ear.reference().level.dbfs
            if abs(now_dbfs - reference_dbfs) > _REFERENCE_DRIFT_DB:
                return moved("reference tone", now_dbfs - reference_dbfs)
        elif not settings.microphone and baseline.quietest_dbfs is not None:
            floor_dbfs = ear.baseline(_BASELINE_S).quietest_dbfs
            if floor_dbfs is not None and floor_dbfs < baseline.quietest_dbfs - FLOOR_FALL_DB:
                return moved("sound with RF off", floor_dbfs - baseline.quietest_dbfs)
        return None

    def floor_change_db(seen: Any) -> float:
        now_dbfs = seen.readings.quietest_dbfs if hasattr(seen, "readings") else None
        if settings.microphone or now_dbfs is None or baseline.quietest_dbfs is None:
            return 0.0
        return float(now_dbfs - baseline.quietest_dbfs)

    def evidence(_judge: Any, blocks: Sequence[AudioBlock]) -> dict[str, bytes]:
        import soundfile

        samples = np.concatenate([block.samples[:, settings.channel - 1] for block in blocks])
        clip = io.BytesIO()
        samples = np.clip(np.nan_to_num(samples), -1, 1)
        soundfile.write(clip, samples, round(source.rate_hz), "PCM_24", format="FLAC")
        return {"sound.flac": clip.getvalue()}

    return Watch(
        name="audio",
        source=source,
        new_judge=new_judge,
        evidence=evidence,
        slope=1.0 if programme.limit.internal else 2.0,  # a beat, or square-law demodulation
        resolution_db=0.25,
        delay_s=delay_s,
        delay_known=bench.simulated or settings.delay_s is not None,  # the set has a delay too
        recheck=recheck,
        floor_change_db=floor_change_db,
        facts={
            "source": source.name,
            "rate_hz": source.rate_hz,
            "reference_dbfs": reference_dbfs,
            "reference_measured": isinstance(reference, Reference),
            "criterion_db": programme.criterion_db,
            "mode": mode,
            "microphone": settings.microphone,
            "baseline": asdict(baseline),
            "calibration": calibration.model_dump(mode="json") if calibration else None,
        },
        notes=tuple(notes),
    )


def check_same_chain(
    facts: dict[str, Any], sittings: Sequence[dict[str, Any]], tuned_mhz: float | None
) -> None:
    """With a stated reference, a resumed run must not learn a turned-down input as normal."""
    first = next((s["audio"] for s in sittings if s["wanted"]["tuned_mhz"] == tuned_mhz), None)
    if first is None or facts["reference_measured"] or facts["microphone"]:
        return
    now_dbfs, then_dbfs = (each["baseline"]["quietest_dbfs"] for each in (facts, first))
    if None not in (now_dbfs, then_dbfs) and now_dbfs < then_dbfs - FLOOR_FALL_DB:
        raise BenchError(moved("sound with RF off", now_dbfs - then_dbfs))


def moved(what: str, change_db: float) -> str:
    return (
        f"The {what} has changed by {change_db:+.1f} dB since the run began. Check the set's "
        "volume, the input's gain and the lead, then continue with --resume."
    )


def _check_baseline(baseline: Readings, reference_dbfs: float) -> list[str]:
    if baseline.selective and baseline.selective.dbfs > reference_dbfs - 10:
        raise BenchError(
            "The 1 kHz tone is still there with RF off. Switch the wanted signal's modulation "
            "off, leave its carrier on, and run again. If it is off, the sound comes late: state "
            "delay_s under [audio]."
        )
    if baseline.band and reference_dbfs - baseline.band.dbfs > _QUIETEST_SET_DB:
        return [
            f"With RF off the sound is {reference_dbfs - baseline.band.dbfs:.0f} dB under the "
            "reference, which is quieter than most sets. Check that the lead is connected."
        ]
    return []
