"""`judge_sound` with the tone off: the level of the interference and, given a reference, S/I."""

import math
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from analyser.audio import Readings
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.channels import References
from analyser.audio.meters.readings import Mode
from analyser.audio.meters.trace import Trace
from analyser.audio.pilot.meters import PilotLearner
from analyser.audio.pilot.tone import USUAL_FRACTION
from analyser.audio.si.every_channel import EveryChannel
from analyser.capture.sources import is_recording
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError, InputError
from analyser.core.events import Needle
from analyser.core.messages import Label, Message, joined
from analyser.core.signals import AudioBlock
from analyser.core.units import to_db
from analyser.core.verdict import Glitch
from analyser.jobs.sound.excerpt import Excerpt
from analyser.jobs.sound.input import AudioInput
from analyser.jobs.sound.request import SoundRequest
from analyser.jobs.sound.result import ResultBuilder, SoundResult, made_invalid
from analyser.jobs.sources import read_into
from analyser.monitors.sound_pilot import PilotMonitor
from analyser.monitors.sound_ratio import RatioMonitor
from analyser.monitors.sound_si import SiMonitor

_TONE_SEARCH_HZ = (100, 20_000)
"""Where a tone is searched for, if there is none on the centre frequency."""
_PLAIN_TONE_POWER_FRACTION = 0.8
"""A line with this much of all the power is plainly the tone. Set by trial."""

# The ends of the running display's dial
_DIAL_MIN_DBFS = -120
"""The bottom of the dial when it shows a level. Its top is 0 dBFS."""
_DIAL_UNDER_CRITERION_DB = 20
"""When the dial shows S/I, it begins this far under the criterion."""
_DIAL_OVER_CRITERION_DB = 40
"""When the dial shows S/I, it ends this far over the criterion."""


@dataclass(frozen=True, slots=True)
class _Basis:
    """What the test is judged against. With no reference, it can only be read."""

    reference: References | float | None
    baselines: dict[int, Readings] = field(default_factory=dict)
    faults: tuple[str, ...] = ()
    """Why the reference or the baseline could not be measured."""


@dataclass(frozen=True, slots=True)
class _Measurement:
    """A result, with what the channel that it is of has measured."""

    result: SoundResult
    readings: Readings
    analysis: Analysis


def judge_ratio(
    request: SoundRequest, audio_input: AudioInput, builder: ResultBuilder
) -> SoundResult:
    """Measure any reference and baseline, and then read the test and judge it against them."""
    if request.settings.own_noise and request.baseline is None:
        raise InputError.of("sound.own-noise-needs-baseline")
    monitor = request.new_monitor(PilotMonitor if audio_input.pilot else RatioMonitor)
    monitor.limit_dbfs = request.limit_dbfs
    is_live = not is_recording(request.test.name)

    basis = _measure_basis(request, audio_input, builder.mode)
    if is_live and request.test in (request.reference, request.baseline) and not basis.faults:
        audio_input.prompt(Message("sound.ask-disturbance"))

    with closing(audio_input.open(request.test)) as sound:
        judge = _new_judge(request, audio_input, monitor, basis, sound)
        analysis = _new_analysis(request, audio_input, sound.rate_hz)

        def take(block: AudioBlock) -> None:
            if judge:
                judge.feed(block)
                needle = _judge_needle(judge, builder.mode, shows_si=request.has_reference)
            else:
                analysis.push(block.samples)
                needle = _level_needle(analysis, analysis.needle_dbfs(builder.mode))
            audio_input.operator.notify(needle)

        faults = [*basis.faults, *read_into(sound, request.seconds, take, audio_input.operator)]
        audio_input.notes += sound.notes
        if is_live:
            audio_input.notes += request.calibration.notes_for(sound.name)

    builder = replace(builder, start_s=sound.start_s)
    if judge:
        measurement = _conclude_judged(judge, builder)
        audio_input.notes += judge.notes + request.calibration.notes_on(judge.in_use)
        if audio_input.pilot:
            audio_input.notes.append(Message("pilot.deviation", hz=audio_input.pilot.hz))
    else:
        measurement = _conclude_unjudged(analysis, builder)
        if audio_input.pilot and not faults:
            audio_input.notes.append(Message("pilot.no-opening"))
    result = _with_diagnostics(measurement, faults, audio_input.notes, sound.name)
    if request.plot:
        _plot(request.plot, sound, result, measurement.analysis)
    return result


def _measure_basis(request: SoundRequest, audio_input: AudioInput, mode: Mode) -> _Basis:
    """Measure the reference and then the baseline. A fault in either leaves no reference."""
    reference: References | float | None = request.reference_dbfs
    if not request.has_reference:
        # A limit on the level needs no reference, and any will do in its place.
        reference = request.limit_dbfs
    baselines = {}
    try:
        if request.reference:
            reference = audio_input.measure_references(request.reference)
        if request.baseline:
            known = reference if request.has_reference else None
            baselines = audio_input.measure_baselines(request.baseline, mode, known)
    except BenchError as error:
        return _Basis(reference=None, faults=(error.message,))
    if audio_input.pilots and not request.has_reference:  # a click is measured against it
        reference = max(each.dbfs for each in audio_input.pilots.values()) - to_db(USUAL_FRACTION)
    return _Basis(reference, baselines)


def _new_judge(
    request: SoundRequest,
    audio_input: AudioInput,
    monitor: SiMonitor,
    basis: _Basis,
    sound: Excerpt,
) -> EveryChannel | None:
    """Make the judge of this sound, or give None if there is nothing to judge it against."""
    if basis.reference is None:
        return None
    monitor.reference = basis.reference
    monitor.baselines = basis.baselines
    reference = request.reference
    is_one_recording = reference and reference.name == request.test.name and not sound.live
    monitor.may_be_swapped = not is_one_recording
    if isinstance(monitor, PilotMonitor):
        monitor.pilots = audio_input.pilots
    monitor.input.attach(sound, SystemClock(), audio_input.operator)
    judge = monitor.new_judge(request.dwell_s)
    if judge.has_strong_hum and request.baseline:
        before_rf = audio_input.samples_before_rf(request.baseline, request.test)
        if before_rf is not None:
            judge.hold_hum_phase(before_rf)
    return judge


def _new_analysis(request: SoundRequest, audio_input: AudioInput, rate_hz: float) -> Analysis:
    """Make the meters that read one channel where there is no judge."""
    channel = request.settings.channel or request.calibration.channel
    bandwidth_hz = request.settings.bandwidth_hz
    analysis = Analysis(rate_hz, request.centre_hz, channel, bandwidth_hz=bandwidth_hz)
    if audio_input.pilot:
        analysis.use_pilot(PilotLearner(rate_hz, audio_input.pilot))
    analysis.trace = Trace(analysis.selective) if request.plot else None
    return analysis


def _conclude_judged(judge: EveryChannel, builder: ResultBuilder) -> _Measurement:
    """The judge's verdict, which is that of its worst channel."""
    judgement = judge.conclude()
    result = builder.from_judgement(judgement, judge.references_dbfs)
    result = builder.with_alarms(result, judge)
    return _Measurement(result, judgement.readings, judge.judges[result.channel].analysis)


def _conclude_unjudged(analysis: Analysis, builder: ResultBuilder) -> _Measurement:
    """The readings alone. They have no verdict, unless a fault of the chain makes them invalid."""
    readings = analysis.readings()
    diagnostics = [*readings.problems, *readings.notes, *_tone_elsewhere(analysis, readings)]
    result = builder.from_readings(readings, analysis.channel, diagnostics)
    if readings.problems:
        result = made_invalid(result)
    return _Measurement(result, readings, analysis)


def _tone_elsewhere(analysis: Analysis, readings: Readings) -> list[str]:
    """Say where the tone is, when it is plainly not on the selective reading's centre."""
    line = analysis.spectrum.strongest(*_TONE_SEARCH_HZ, except_hz=analysis.centre_hz)
    if line is None or readings.tone_hz is not None:
        return []
    if line.amplitude**2 < _PLAIN_TONE_POWER_FRACTION * analysis.spectrum.powers().sum():
        return []
    return [Message("sound.tone-elsewhere", frequency_hz=line.frequency_hz)]


def _with_diagnostics(
    measurement: _Measurement, faults: list[str], notes: list[str], source_name: str
) -> SoundResult:
    """Add the faults, which make the result invalid, and the notes, which do not.

    Raises:
        InputError: There is no reading, and no fault that would explain that.
    """
    result = measurement.result
    readings = measurement.readings
    if not any(result.readings.values()) and not faults and not readings.problems:
        duration_ms = 1000 * readings.duration_s
        raise InputError.of("sound.nothing-to-read", name=source_name, ms=duration_ms)
    # A hole in a received stream is the dropout that the pilot has shown.
    has_break = any(isinstance(event, Glitch) for event in result.events)
    if faults and not has_break:
        result = made_invalid(result)
    of_the_reading = result.problems if readings.duration_s else []
    return replace(result, problems=[*faults, *of_the_reading, *dict.fromkeys(notes)])


def _judge_needle(judge: EveryChannel, mode: Mode, *, shows_si: bool) -> Needle:
    """The running display of the channel that stands highest against its limit."""
    worst = max(
        judge.in_use.values(),
        key=lambda channel: (channel.latest_dbfs or -math.inf) - to_db(channel.criterion.limit),
    )
    analysis = worst.analysis
    level_dbfs = analysis.needle_dbfs(mode)
    if level_dbfs is None or not shows_si:
        return _level_needle(analysis, level_dbfs)
    si_db = worst.criterion.reference.dbfs - level_dbfs
    criterion_db = worst.criterion.si_db
    event_count = len(analysis.log(mode).events)
    text = Message("sound.needle", time=_elapsed(analysis), si_db=si_db, events=event_count)
    lowest_db = criterion_db - _DIAL_UNDER_CRITERION_DB
    highest_db = criterion_db + _DIAL_OVER_CRITERION_DB
    return Needle(text, si_db, lowest_db, highest_db, criterion_db)


def _level_needle(analysis: Analysis, level_dbfs: float | None) -> Needle:
    """The running display of a level, where there is no S/I to show."""
    level = Label("no signal") if level_dbfs is None else f"{level_dbfs:7.2f} dBFS"
    text = joined([_elapsed(analysis), level], "  ")
    return Needle(text, level_dbfs, _DIAL_MIN_DBFS, 0, None)


def _elapsed(analysis: Analysis) -> str:
    return f"{analysis.duration_s:6.1f} s"


def _plot(path: Path, sound: Excerpt, result: SoundResult, analysis: Analysis) -> None:
    """Save the plot of the sound, with the source's name and any verdict as its title."""
    from analyser.report.plots.sound import plot_sound

    title = Path(sound.name).name
    if len(result.channels) > 1:
        title += f", channel {result.channel}"
    if result.verdict:
        deciding_reading = "band" if result.by_band else result.mode
        title += f": {result.verdict.upper()} ({deciding_reading})"
    plot_sound(
        analysis, path, title, result.limit_dbfs, result.events, sound.start_s, result.plot_scale
    )
