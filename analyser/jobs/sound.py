"""`judge_sound`: the level of a recording or an input and, given a reference, its S/I."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from analyser.audio import AudioMeter, Level, Readings, Reference, ReferenceMeter, SoundJudge
from analyser.audio.analysis import Analysis
from analyser.audio.readings import MODES, Mode
from analyser.calibration import audio_units
from analyser.calibration.audio_file import AudioCalibration
from analyser.capture.sources import is_recording, open_sound
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.messages import Message, joined
from analyser.core.operator import Operator
from analyser.core.protocols import SoundSource
from analyser.core.signals import AudioBlock
from analyser.core.verdict import Event, Verdict
from analyser.jobs.sources import File, Named, check_seconds, drain
from analyser.store import calibration_file

_LIVE_S = 2.0
Meter = TypeVar("Meter", AudioMeter, ReferenceMeter)
_FROM_JUDGEMENT = ("si_db", *(f"{m}_si_db" for m in MODES), "criterion_db", "margin_db", "beat_hz")


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundResult:
    """Its fields are the keys of `analyser audio --json`."""

    verdict: Verdict | None
    """None for a good reading with no reference to judge it by."""
    mode: Mode
    level_dbfs: float | None
    uncertainty_db: float | None
    is_bound: bool
    floor_dbfs: float | None
    reference_dbfs: float | None
    si_db: float | None
    selective_si_db: float | None
    band_si_db: float | None
    weighted_si_db: float | None
    criterion_db: float | None
    margin_db: float | None
    beat_hz: float | None
    tone_hz: float | None
    duration_s: float
    readings: dict[str, Level | None]
    events: tuple[Event, ...]
    problems: list[str]
    level: float | None
    unit: str | None
    """Of `level`, which is there only with a calibration."""
    _convert: Callable[[float], float] = field(repr=False, compare=False)

    def as_dict(self) -> dict[str, Any]:
        absent = ("_convert",) if self.unit else ("_convert", "level", "unit")
        return {key: value for key, value in asdict(self).items() if key not in absent}

    def in_unit(self, dbfs: float) -> float:
        return self._convert(dbfs)


def judge_sound(
    source: Named,
    *,
    reference: Named | None = None,
    reference_dbfs: float | None = None,
    mode: Mode = "selective",
    criterion_db: float = 40.0,
    channel: int | None = None,
    centre_hz: float = 1000.0,
    baseline: Named | None = None,
    own_noise: bool = False,
    microphone: bool = False,
    dwell_s: float = 0.5,
    seconds: float | None = None,
    calibration: File | None = None,
    unit: str | None = None,
    load_ohms: float | None = None,
    plot: File | None = None,
    operator: Operator | None = None,
) -> SoundResult:
    """`analyser audio`, with each flag as a keyword.

    A file is read whole and a device for 3 s, unless `seconds` says otherwise. A fault of the
    chain gives the verdict "invalid". A wrong call or an unreadable input raises InputError.
    """
    known = AudioCalibration()
    if calibration:
        known = calibration_file.load(AudioCalibration, Path(calibration))
    check_seconds(seconds)
    needs_reference = own_noise or baseline is not None
    _check(mode, reference is not None, reference_dbfs, known, needs_reference)
    if plot:
        from analyser.report.figures import check_plot_path

        check_plot_path(Path(plot))
    known.check_usable()
    unit, convert = _dial(unit, load_ohms, known)
    ear = _Ear(known.channel if channel is None else channel, centre_hz, operator or Operator())
    name, live = str(source), not is_recording(str(source))
    if not live:  # refuse an unreadable file before all else is read
        ear.open(name).close()
    level: Reference | float | None = reference_dbfs
    quiet, judge, faults = None, None, []
    try:
        if reference is not None:
            prompt = Message("sound.ask-tone-on")
            level = ear.take(ReferenceMeter, str(reference), prompt).reference()
        elif level is None and known.reference:
            level = known.reference.level_dbfs
            ear.notes.append(Message("reference.from-calibration"))
        quiet = None if baseline is None else ear.baseline(str(baseline), mode)
    except BenchError as error:
        level, faults = None, [error.message]
    if live and name in (str(reference), str(baseline)) and not faults:
        ear.prompt(Message("sound.ask-disturbance"))
    reference_dbfs = level.level.dbfs if isinstance(level, Reference) else level
    with closing(ear.open(name)) as sound:
        if level is not None:
            judge = SoundJudge(
                sound.rate_hz,
                level,
                criterion_db=criterion_db,
                mode=mode,
                dwell_s=dwell_s,
                centre_hz=centre_hz,
                channel=ear.channel,
                baseline=quiet,
                own_noise=own_noise,
                microphone=microphone,
            )
        analysis = judge._analysis if judge else Analysis(sound.rate_hz, centre_hz, ear.channel)

        def take(block: AudioBlock) -> None:
            if judge:
                judge.feed(block)
            else:
                analysis.push(block.samples)
            ear.operator.notify(_needle(analysis, mode, reference_dbfs, criterion_db))

        faults += drain(sound, seconds, take, ear.operator)
        ear.notes += sound.notes + (known.notes_for(sound.name) if live else [])
    seen = judge.conclude() if judge else None
    readings = seen.readings if seen else analysis.readings()
    if readings.selective is None and not faults and not readings.problems:
        raise InputError.of("sound.nothing-to-read", name=sound.name, ms=1000 * readings.duration_s)
    faults += () if seen else readings.problems
    notes = seen.problems if seen else (*readings.notes, *_elsewhere(analysis, readings))
    read: Level | None = getattr(readings, mode)
    judged: dict[str, Any] = {key: getattr(seen, key, None) for key in _FROM_JUDGEMENT}
    result = SoundResult(
        verdict=Verdict.INVALID if faults else seen.verdict if seen else None,
        mode=mode,
        level_dbfs=read.dbfs if read else None,
        uncertainty_db=getattr(seen or read, "uncertainty_db", None),
        is_bound=bool(read and read.is_bound),
        floor_dbfs=read.floor_dbfs if read else None,
        reference_dbfs=reference_dbfs,
        **judged,
        tone_hz=readings.tone_hz,
        duration_s=readings.duration_s,
        readings={each: getattr(readings, each) for each in MODES},
        events=seen.events if seen else (),
        problems=[*faults, *notes, *dict.fromkeys(ear.notes)],
        level=convert(read.dbfs) if read and unit else None,
        unit=unit,
        _convert=convert,
    )
    if plot:
        _plot(Path(plot), Path(sound.name).name, result, analysis)
    return result


def _check(
    mode: str, measured: bool, stated_dbfs: float | None, known: AudioCalibration, needed: bool
) -> None:
    if mode not in MODES:
        raise InputError.of("sound.unknown-mode", mode=mode, choices=", ".join(MODES))
    if measured and stated_dbfs is not None:
        raise InputError.of("reference.given-twice")
    if stated_dbfs is not None and stated_dbfs > 0:
        raise InputError.of("reference.over-full-scale", stated_dbfs=stated_dbfs)
    if needed and not (measured or stated_dbfs is not None or known.reference):
        raise InputError.of("reference.needed")


def _dial(
    typed: str | None, load_ohms: float | None, known: AudioCalibration
) -> tuple[str | None, Callable[[float], float]]:
    scale = known.scale
    usual = "dBFS" if scale is None else "V" if scale.full_scale_volts else "dB SPL"
    unit = usual if typed is None else audio_units.unit_named(typed)
    if load_ohms is None and known.reference:
        load_ohms = known.reference.load_ohms
    convert = partial(audio_units.convert, unit=unit, scale=scale, load_ohms=load_ohms)
    convert(0.0)  # so that a missing scale or load is refused before the measurement
    return None if unit == "dBFS" else unit, convert


@dataclass(slots=True)
class _Ear:
    channel: int
    centre_hz: float
    operator: Operator
    notes: list[str] = field(default_factory=list)

    def open(self, name: str) -> SoundSource:
        return open_sound(name, self.channel, SystemClock())

    def prompt(self, instruction: str) -> None:
        if self.operator.present:
            self.operator.ask_to(instruction)

    def take(self, kind: type[Meter], name: str, prompt: str) -> Meter:
        if not is_recording(name):
            self.open(name).close()
            self.prompt(prompt)
        with closing(self.open(name)) as source:
            meter = kind(source.rate_hz, centre_hz=self.centre_hz, channel=self.channel)
            seconds = _LIVE_S if source.live else None
            lost = drain(source, seconds, lambda block: meter.push(block.samples), self.operator)
            self.notes += source.notes
        if lost:
            raise BenchError(lost[0])
        return meter

    def baseline(self, name: str, mode: Mode) -> Readings:
        prompt = Message("sound.ask-tone-off")
        baseline = self.take(AudioMeter, name, prompt).readings()
        if baseline.problems:
            raise BenchError.of("sound.baseline-unusable", reason=joined(baseline.problems))
        if getattr(baseline, mode) is None or baseline.duration_s < 0.25:
            raise BenchError.of("sound.baseline-too-short")
        return baseline


def _elsewhere(analysis: Analysis, readings: Readings) -> list[str]:
    """Say where the tone is, when it is plainly not where the selective reading looks."""
    line = analysis.spectrum.strongest(100, 20_000, except_hz=analysis.centre_hz)
    if line is None or readings.tone_hz is not None:
        return []
    if line.amplitude**2 < 0.8 * analysis.spectrum.powers().sum():
        return []
    return [Message("sound.tone-elsewhere", frequency_hz=line.frequency_hz)]


def _needle(
    analysis: Analysis, mode: Mode, reference_dbfs: float | None, criterion_db: float
) -> Needle:
    level_dbfs, time = analysis.needle_dbfs(mode), f"{analysis.duration_s:6.1f} s"
    if level_dbfs is None or reference_dbfs is None:
        text = "no signal" if level_dbfs is None else f"{level_dbfs:7.2f} dBFS"
        return Needle(f"{time}  {text}", level_dbfs, -120, 0, None)
    si_db = reference_dbfs - level_dbfs
    text = f"{time}  S/I {si_db:6.2f} dB  events: {len(analysis.log(mode).events)}"
    return Needle(text, si_db, criterion_db - 20, criterion_db + 40, criterion_db)


def _plot(path: Path, name: str, result: SoundResult, analysis: Analysis) -> None:
    from analyser.report.sound_plot import plot_sound

    limit_dbfs = None
    if result.criterion_db is not None and result.reference_dbfs is not None:
        limit_dbfs = result.reference_dbfs - result.criterion_db
    title = f"{name}: {result.verdict.upper()} ({result.mode})" if result.verdict else name
    plot_sound(analysis, path, title, limit_dbfs, result.events)
