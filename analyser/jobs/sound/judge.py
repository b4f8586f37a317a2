"""`judge_sound`: the level of a recording or an input and, given a reference, its S/I."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from analyser.audio import Readings
from analyser.audio.checks.criterion import check_dwell_range, check_range
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.channels import References
from analyser.audio.meters.readings import Mode, Way, reading_for
from analyser.audio.meters.trace import Trace
from analyser.audio.si.every_channel import EveryChannel
from analyser.calibration import audio_units
from analyser.calibration.audio_file import AudioCalibration
from analyser.capture.sources import is_recording
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message, joined
from analyser.core.operator import Operator
from analyser.core.signals import AudioBlock
from analyser.core.units import to_db
from analyser.core.verdict import Verdict
from analyser.jobs.sound.continuity import judge_continuity
from analyser.jobs.sound.input import AudioInput, Stretch, Times, stretch_of
from analyser.jobs.sound.result import Presenter, SoundResult
from analyser.jobs.sources import File, Named, check_seconds, drain
from analyser.monitors.base import Conditions
from analyser.monitors.sound import SoundMonitor
from analyser.monitors.sound_continuity import ContinuityMonitor
from analyser.monitors.sound_ratio import RatioMonitor
from analyser.monitors.sound_settings import SoundSettings
from analyser.store import calibration_file

_USUAL_DB = 40.0
Kind = TypeVar("Kind", bound=SoundMonitor)


def judge_sound(
    source: Named,
    *,
    reference: Named | None = None,
    reference_dbfs: float | None = None,
    mode: Way = "auto",
    criterion_db: float = _USUAL_DB,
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
    bandwidth_hz: float | None = None,
    level_limit: str | None = None,
    digital: bool = False,
    times: Times = None,
    reference_times: Times = None,
    baseline_times: Times = None,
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
    if channel is not None:
        check_range(Label("channel"), channel, 1, 256)
    test = stretch_of(str(source), times)
    tone, quiet = _beside(test, reference, reference_times), _beside(test, baseline, baseline_times)
    reading = reading_for(None if mode == "continuity" else mode)
    tone_off = (quiet, own_noise, level_limit, bandwidth_hz, criterion_db != _USUAL_DB)
    if mode == "continuity" and any(tone_off):
        raise InputError.of("continuity.no-ratio")
    limit_dbfs = None if level_limit is None else audio_units.as_dbfs(level_limit, known)
    if level_limit is not None and (own_noise or criterion_db != _USUAL_DB):
        raise InputError.of("sound.limit-and-criterion")
    _check(tone is not None, reference_dbfs, digital=digital and mode != "continuity")
    if plot:
        from analyser.report.plots.figures import check_plot_path

        check_plot_path(Path(plot))
    known.check_usable()
    unit, convert = _dial(unit, load_ohms, known)
    ear = AudioInput(
        channel=channel,
        centre_hz=centre_hz,
        bandwidth_hz=bandwidth_hz,
        digital=digital,
        operator=operator or Operator(),
    )
    if tone is None and reference_dbfs is None and known.reference:
        reference_dbfs = known.reference.level_dbfs
        ear.notes.append(Message("reference.from-calibration"))
    has_reference = tone is not None or reference_dbfs is not None
    if (own_noise or quiet) and not has_reference and limit_dbfs is None:
        raise InputError.of("reference.needed")
    live = not is_recording(test.name)
    if not live:  # refuse an unreadable file before all else is read
        ear.open(test).close()
    load_kernels(ear.operator, "analyser.audio")
    present = Presenter(
        mode=reading, unit=unit, convert=convert, start_s=0.0, has_reference=has_reference
    )
    settings = SoundSettings.model_construct(
        source=test.name,
        mode=mode,
        channel=channel,
        criterion_db=criterion_db,
        own_noise=own_noise,
        microphone=microphone,
        bandwidth_hz=bandwidth_hz,
        digital=digital,
    )
    if mode == "continuity":
        check_dwell_range(dwell_s)
        check_range(Label("reference level in dBFS"), reference_dbfs or 0.0, -120, 0)
        return judge_continuity(
            _monitor(ContinuityMonitor, settings, centre_hz, traced=bool(plot)),
            ear,
            test,
            tone,
            reference_dbfs,
            present,
            dwell_s=dwell_s,
            seconds=seconds,
            plot=Path(plot) if plot else None,
        )
    if own_noise and quiet is None:
        raise InputError.of("sound.own-noise-needs-baseline")
    monitor = _monitor(RatioMonitor, settings, centre_hz, traced=bool(plot))
    monitor.limit_dbfs = limit_dbfs
    # A limit on the level needs no reference, and any will do in its place.
    level: References | float | None = reference_dbfs if has_reference else limit_dbfs
    baselines, faults = {}, []
    try:
        level = ear.references(tone) if tone else level
        baselines = ear.baselines(quiet, reading, level) if quiet and level is not None else {}
    except BenchError as error:
        level, faults = None, [error.message]
    if live and test in (tone, quiet) and not faults:
        ear.prompt(Message("sound.ask-disturbance"))
    with closing(ear.open(test)) as sound:
        judge = None
        if level is not None:
            monitor.reference = level
            monitor.baselines = baselines
            monitor.input.attach(sound, SystemClock(), ear.operator)
            judge = monitor.new_judge(dwell_s)
            if judge.has_strong_hum and quiet and (lead := ear.lead(quiet, test)) is not None:
                judge.hold_hum_phase(lead)
        analysis = Analysis(
            sound.rate_hz, centre_hz, channel or known.channel, bandwidth_hz=bandwidth_hz
        )
        analysis.trace = Trace(analysis.selective) if plot else None

        def take(block: AudioBlock) -> None:
            if judge:
                judge.feed(block)
            else:
                analysis.push(block.samples)
            ear.operator.notify(_needle(judge, analysis, reading, has_reference))

        faults += drain(sound, seconds, take, ear.operator)
        ear.notes += sound.notes + (known.notes_for(sound.name) if live else [])
    present = replace(present, start_s=sound.start_s)
    if judge:
        seen = judge.conclude()
        result, readings = present.judged(seen, judge.references_dbfs), seen.readings
        result = present.with_alarms(result, judge)
        analysis = judge.judges[result.channel].analysis
        ear.notes += judge.notes + known.notes_on(judge.in_use)
    else:
        readings = analysis.readings()
        notes = [*readings.problems, *readings.notes, *_elsewhere(analysis, readings)]
        result = present.read(readings, analysis.channel, notes)
    if not any(result.readings.values()) and not faults and not readings.problems:
        raise InputError.of("sound.nothing-to-read", name=sound.name, ms=1000 * readings.duration_s)
    if faults or (readings.problems and not judge):
        unproved = tuple(replace(each, verdict=Verdict.INVALID) for each in result.channels)
        result = replace(result, verdict=Verdict.INVALID, channels=unproved)
    found = result.problems if readings.duration_s else []
    result = replace(result, problems=[*faults, *found, *dict.fromkeys(ear.notes)])
    if plot:
        _plot(Path(plot), Path(sound.name).name, result, analysis, sound.start_s)
    return result


def _monitor(kind: type[Kind], settings: SoundSettings, centre_hz: float, *, traced: bool) -> Kind:
    monitor = kind(settings, Conditions())
    monitor.centre_hz = centre_hz
    monitor.traced = traced
    return monitor


def _beside(test: Stretch, source: Named | None, times: Times) -> Stretch | None:
    """With times alone, it is a stretch of the test's own recording."""
    if source is None and times is None:
        return None
    stretch = stretch_of(test.name if source is None else str(source), times)
    overlaps = stretch.start_s < test.stop_s and test.start_s < stretch.stop_s
    if times is not None and stretch.name == test.name and overlaps:
        raise InputError.of("sound.times-overlap", name=test.name)
    return stretch


def _check(measured: bool, stated_dbfs: float | None, *, digital: bool) -> None:
    if measured and stated_dbfs is not None:
        raise InputError.of("reference.given-twice")
    if stated_dbfs is not None and stated_dbfs > 0:
        raise InputError.of("reference.over-full-scale", stated_dbfs=stated_dbfs)
    if digital and not measured:
        raise InputError.of("reference.needed-for-digital")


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


def _elsewhere(analysis: Analysis, readings: Readings) -> list[str]:
    """Say where the tone is, when it is plainly not where the selective reading looks."""
    line = analysis.spectrum.strongest(100, 20_000, except_hz=analysis.centre_hz)
    if line is None or readings.tone_hz is not None:
        return []
    if line.amplitude**2 < 0.8 * analysis.spectrum.powers().sum():
        return []
    return [Message("sound.tone-elsewhere", frequency_hz=line.frequency_hz)]


def _needle(judge: EveryChannel | None, analysis: Analysis, mode: Mode, as_si: bool) -> Needle:
    if judge:
        nearest = max(
            judge.in_use.values(),
            key=lambda each: (each.latest_dbfs or -math.inf) - to_db(each.criterion.limit),
        )
        analysis, criterion = nearest.analysis, nearest.criterion
    level_dbfs, time = analysis.needle_dbfs(mode), f"{analysis.duration_s:6.1f} s"
    if level_dbfs is None or not (judge and as_si):
        text = Label("no signal") if level_dbfs is None else f"{level_dbfs:7.2f} dBFS"
        return Needle(joined([time, text], "  "), level_dbfs, -120, 0, None)
    si_db, mark_db = criterion.reference.dbfs - level_dbfs, criterion.si_db
    text = Message("sound.needle", time=time, si_db=si_db, events=len(analysis.log(mode).events))
    return Needle(text, si_db, mark_db - 20, mark_db + 40, mark_db)


def _plot(path: Path, name: str, result: SoundResult, analysis: Analysis, start_s: float) -> None:
    from analyser.report.plots.sound import plot_sound

    name += f", channel {result.channel}" * (len(result.channels) > 1)
    how = "band" if result.by_band else result.mode
    title = f"{name}: {result.verdict.upper()} ({how})" if result.verdict else name
    plot_sound(analysis, path, title, result.limit_dbfs, result.events, start_s)
