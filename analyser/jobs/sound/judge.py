"""`judge_sound`: checks the options, and hands over to the judge of S/I or of continuity."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from analyser.audio.checks.criterion import check_range
from analyser.audio.meters.readings import SoundMode, reading_for
from analyser.audio.pilot.remover import check_pilot_hz
from analyser.audio.pilot.tone import PilotSearch
from analyser.calibration import audio_units
from analyser.calibration.audio_file import AudioCalibration
from analyser.capture.sources import is_recording
from analyser.core.errors import InputError
from analyser.core.kernels import load_kernels
from analyser.core.messages import Label, Message
from analyser.core.operator import Operator
from analyser.jobs.sound.continuity import judge_continuity
from analyser.jobs.sound.excerpt import SoundSpan, Times, span_of
from analyser.jobs.sound.input import AudioInput
from analyser.jobs.sound.ratio import judge_ratio
from analyser.jobs.sound.request import SoundRequest
from analyser.jobs.sound.result import ResultBuilder, SoundResult
from analyser.jobs.sources import FilePath, SourceName, check_seconds
from analyser.monitors.sound_settings import SoundSettings
from analyser.store import calibration_file

_DEFAULT_CRITERION_DB = 40.0
"""The S/I that GB/T 9383 requires of FM and TV receivers."""
_MAX_CHANNEL = 256
"""A higher channel number is taken for a typing error."""


def judge_sound(
    source: SourceName,
    *,
    reference: SourceName | None = None,
    reference_dbfs: float | None = None,
    mode: SoundMode = "auto",
    criterion_db: float = _DEFAULT_CRITERION_DB,
    channel: int | None = None,
    centre_hz: float = 1000.0,
    baseline: SourceName | None = None,
    own_noise: bool = False,
    microphone: bool = False,
    dwell_s: float = 0.5,
    seconds: float | None = None,
    calibration: FilePath | None = None,
    unit: str | None = None,
    load_ohms: float | None = None,
    plot: FilePath | None = None,
    bandwidth_hz: float | None = None,
    level_limit: str | None = None,
    digital: bool = False,
    times: Times = None,
    reference_times: Times = None,
    baseline_times: Times = None,
    pilot_hz: float | None = None,
    operator: Operator | None = None,
) -> SoundResult:
    """Read the level of a sound and, given a reference, its S/I and verdict.

    This is `analyser audio`, with each flag as a keyword. docs/sound.md explains the method.

    Args:
        source: The EUT's sound under the disturbance: a file, or an input's name or index.
            "simulator" is a simulated TV, whose S/I is 46 dB.
        reference: A file or input with the EUT's reference tone.
        reference_dbfs: The reference's level, if it is known. With neither this nor `reference`,
            any level that is stored in `calibration` is used.
        mode: The reading that is judged: "selective", "band" or "weighted". "auto" is selective,
            and also judges any new sound in the band. With "continuity" the tone stays on, and
            must go on unbroken.
        criterion_db: The S/I that the EUT must keep: 40 for FM and TV, 26 for AM and car radios.
        channel: The channel to read, counted from 1. With None, each channel that carries the
            reference is judged, and the worst decides.
        centre_hz: The frequency of the tone, and the centre of the selective reading.
        baseline: A file or input with the EUT's sound while the tone and RF are off.
        own_noise: If the EUT's own noise comes within 3 dB of the criterion, judge at 3 dB under
            its S/N instead (GB/T 9383, 5.1.2). It needs a baseline.
        microphone: The input also hears the room, whose sounds must not fail the EUT.
        dwell_s: How much sound a pass needs.
        seconds: How long to read `source`. With None, a file is read whole and a device for 3 s.
        calibration: A file from `analyser calibrate audio`.
        unit: Also give the level in "V", "dBV", "dBu", "dBuV", "mW" or "dBSPL". It needs a
            calibration.
        load_ohms: The load, for a level in mW.
        plot: A file in which to draw the level over time, and for S/I the spectrum.
        bandwidth_hz: Read all that a band-pass of this width lets by, and not one tone alone.
        level_limit: A limit on the interference's level, in place of `criterion_db`, such as
            "-50 dBV". Any unit but dBFS needs a calibration.
        digital: The input may be truly silent, as a digital output is. For S/I, it needs a
            measured reference.
        times: The seconds of `source` to judge, as "4-7", "0:58-1:02", "3-" or a pair.
        reference_times: The seconds with the tone: in `reference`, or without that in `source`.
        baseline_times: The seconds with RF off: in `baseline`, or without that in `source`.
        pilot_hz: The wanted signal keeps a pilot of this frequency on. The baseline gives its
            level, or else the reference does. With no reference, `source` must open with the tone.
        operator: Is sent the running reading. If `present`, it is asked to switch the tone and
            the disturbance for a live input.

    Returns:
        A result whose attributes are the keys of the command's JSON. A fault of the measuring
        chain gives the verdict "invalid", with its cause in `problems`. A good reading of a level,
        with no reference and no `level_limit`, has the verdict None.

    Raises:
        InputError: An option is wrong or contradicts another, or an input cannot be read.
        BenchError: The device `source` cannot be opened, or the calibration marks it as unusable.
    """
    audio_calibration = calibration_file.load_audio(calibration)
    check_seconds(seconds)
    if channel is not None:
        check_range(Label("channel"), channel, 1, _MAX_CHANNEL)
    test_span = span_of(str(source), times)
    reference_span = _companion_span(test_span, reference, reference_times)
    baseline_span = _companion_span(test_span, baseline, baseline_times)
    reading = reading_for(None if mode == "continuity" else mode)
    if pilot_hz is not None:
        check_pilot_hz(pilot_hz, centre_hz)
    settings = SoundSettings.model_construct(
        source=test_span.name,
        mode=mode,
        channel=channel,
        criterion_db=criterion_db,
        own_noise=own_noise,
        microphone=microphone,
        bandwidth_hz=bandwidth_hz,
        digital=digital,
        pilot_hz=pilot_hz,
    )

    # Refuse options that contradict each other, before anything is measured.
    _check_continuity_options(settings, baseline_span, level_limit)
    limit_dbfs = _limit_dbfs(level_limit, settings, audio_calibration)
    _check_reference_options(settings, reference_span, reference_dbfs)
    plot_path = _checked_plot_path(plot)
    audio_calibration.check_usable()
    level_unit = _level_unit(unit, audio_calibration)
    convert = _converter_to(level_unit, load_ohms, audio_calibration)

    audio_input = AudioInput(
        channel=channel,
        centre_hz=centre_hz,
        bandwidth_hz=bandwidth_hz,
        digital=digital,
        pilot=None if pilot_hz is None else PilotSearch(pilot_hz, centre_hz, microphone),
        operator=operator or Operator(),
        leaves_tone_on=_leaves_tone_on(settings),
    )
    has_own_basis = baseline_span and (level_limit or audio_calibration.reference)
    if pilot_hz and not (reference_span or has_own_basis) and reference_dbfs is None:
        reference_span, test_span = _parts_of_clip(test_span, audio_input)
    if reference_span is None and reference_dbfs is None and audio_calibration.reference:
        reference_dbfs = audio_calibration.reference.level_dbfs
        audio_input.notes.append(Message("reference.from-calibration"))
    request = SoundRequest(
        test=test_span,
        reference=reference_span,
        baseline=baseline_span,
        reference_dbfs=reference_dbfs,
        limit_dbfs=limit_dbfs,
        settings=settings,
        calibration=audio_calibration,
        centre_hz=centre_hz,
        dwell_s=dwell_s,
        seconds=seconds,
        plot=plot_path,
    )
    builder = ResultBuilder(
        mode=reading,
        unit=None if level_unit == "dBFS" else level_unit,
        convert=convert,
        has_reference=request.has_reference,
    )
    return _carry_out(request, audio_input, builder)


def _parts_of_clip(test: SoundSpan, audio_input: AudioInput) -> tuple[SoundSpan | None, SoundSpan]:
    """Give the reference's span and the test's, if a recording opens as the pilot's clip does."""
    opening = audio_input.opening_tone(test.name) if is_recording(test.name) else None
    if opening is None or opening[1] >= test.stop_s:
        return None, test
    reference, rest_s = opening
    test = test._replace(start_s=max(test.start_s, rest_s))
    note = Message(
        "pilot.opening", from_s=reference.start_s, to_s=reference.stop_s, rest_s=test.start_s
    )
    audio_input.notes.append(note)
    return reference, test


def _carry_out(
    request: SoundRequest, audio_input: AudioInput, builder: ResultBuilder
) -> SoundResult:
    """Make the last checks, compile the kernels, and measure."""
    needs_criterion = request.settings.own_noise or request.baseline is not None
    needs_criterion |= request.settings.mode == "continuity" and audio_input.pilot is not None
    if needs_criterion and not request.has_reference and request.limit_dbfs is None:
        raise InputError.of("reference.needed")
    if is_recording(request.test.name):  # refuse an unreadable file before all else is read
        audio_input.open(request.test).close()
    load_kernels(audio_input.operator, "analyser.audio")
    if _leaves_tone_on(request.settings):
        return judge_continuity(request, audio_input, builder)
    return judge_ratio(request, audio_input, builder)


def _companion_span(test: SoundSpan, source: SourceName | None, times: Times) -> SoundSpan | None:
    """The span of the reference or the baseline. With times alone, it is in the test's file."""
    if source is None and times is None:
        return None
    name = test.name if source is None else str(source)
    span = span_of(name, times)
    overlaps = span.start_s < test.stop_s and test.start_s < span.stop_s
    if times is not None and span.name == test.name and overlaps:
        raise InputError.of("sound.times-overlap", name=test.name)
    return span


def _leaves_tone_on(settings: SoundSettings) -> bool:
    """Whether the reference tone itself is judged. A pilot gives continuity beside S/I instead."""
    return settings.mode == "continuity" and settings.pilot_hz is None


def _changes_criterion(settings: SoundSettings) -> bool:
    return settings.own_noise or settings.criterion_db != _DEFAULT_CRITERION_DB


def _check_continuity_options(
    settings: SoundSettings, baseline: SoundSpan | None, level_limit: str | None
) -> None:
    """With the tone left on, refuse the options that have a meaning only with it off."""
    if not _leaves_tone_on(settings):
        return
    if baseline or level_limit or settings.bandwidth_hz or _changes_criterion(settings):
        raise InputError.of("continuity.no-ratio")


def _limit_dbfs(
    level_limit: str | None, settings: SoundSettings, calibration: AudioCalibration
) -> float | None:
    """Convert a typed limit on the level. It is refused together with a criterion of S/I."""
    if level_limit is None:
        return None
    limit_dbfs = audio_units.as_dbfs(level_limit, calibration)
    if _changes_criterion(settings):
        raise InputError.of("sound.limit-and-criterion")
    return limit_dbfs


def _check_reference_options(
    settings: SoundSettings, reference: SoundSpan | None, stated_dbfs: float | None
) -> None:
    if reference is not None and stated_dbfs is not None:
        raise InputError.of("reference.given-twice")
    if stated_dbfs is not None and stated_dbfs > 0:
        raise InputError.of("reference.over-full-scale", stated_dbfs=stated_dbfs)
    is_silent = settings.mode != "continuity" and settings.pilot_hz is None
    if settings.digital and is_silent and reference is None:
        raise InputError.of("reference.needed-for-digital")


def _checked_plot_path(plot: FilePath | None) -> Path | None:
    """Check the plot's path, and return it. None if no plot was asked for."""
    if not plot:
        return None
    from analyser.report.plots.figures import check_plot_path

    check_plot_path(Path(plot))
    return Path(plot)


def _level_unit(typed: str | None, calibration: AudioCalibration) -> str:
    """The unit that was asked for, or else the one that the input was calibrated in."""
    if typed is not None:
        return audio_units.unit_named(typed)
    return audio_units.usual_unit(calibration)


def _converter_to(
    unit: str, load_ohms: float | None, calibration: AudioCalibration
) -> Callable[[float], float]:
    """Make the function from dBFS to this unit. By default, the load is the calibration's."""
    convert = partial(audio_units.in_unit, unit=unit, calibration=calibration, load_ohms=load_ohms)
    convert(0.0)  # so that a missing scale or load is refused before the measurement
    return convert
