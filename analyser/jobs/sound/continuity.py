"""`judge_sound` with the tone left on, which must go on unbroken."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from analyser.audio.checks.criterion import check_dwell_range, check_range
from analyser.audio.continuity.judge import ContinuityJudge
from analyser.audio.meters.channels import levels_dbfs, unused_channel_notes
from analyser.capture.sources import is_recording
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError
from analyser.core.events import Needle
from analyser.core.messages import Label, Message, joined
from analyser.core.signals import AudioBlock
from analyser.core.verdict import Verdict
from analyser.jobs.sound.excerpt import Excerpt
from analyser.jobs.sound.input import AudioInput
from analyser.jobs.sound.request import SoundRequest
from analyser.jobs.sound.result import ResultBuilder, SoundResult, made_invalid
from analyser.jobs.sources import read_into
from analyser.monitors.sound_continuity import ContinuityMonitor

_MIN_REFERENCE_DBFS = -120
"""The lowest level that may be stated for the tone, as for the reference of S/I."""


def judge_continuity(
    request: SoundRequest, audio_input: AudioInput, builder: ResultBuilder
) -> SoundResult:
    """Measure any reference, and then judge whether the tone goes on without a break."""
    check_dwell_range(request.dwell_s)
    stated_dbfs = request.reference_dbfs or 0.0
    check_range(Label("reference level in dBFS"), stated_dbfs, _MIN_REFERENCE_DBFS, 0)
    monitor = request.new_monitor(ContinuityMonitor)
    is_file = is_recording(request.test.name)

    faults: list[str] = []
    reference: dict[int, float] | float | None = request.reference_dbfs
    if request.reference:
        try:
            reference = levels_dbfs(audio_input.measure_references(request.reference))
        except BenchError as error:
            faults.append(error.message)
    if not is_file and request.test == request.reference and not faults:
        audio_input.prompt(Message("continuity.ask-disturbance"))

    # A card gives zeros while it wakes. In a file they may as well be the EUT's silence.
    with closing(audio_input.open(request.test, keeps_zeros=is_file)) as sound:
        monitor.reference = reference
        monitor.input.attach(sound, SystemClock(), audio_input.operator)
        judge = monitor.new_judge(request.dwell_s)

        def take(block: AudioBlock) -> None:
            judge.feed(block)
            audio_input.operator.notify(_needle(judge))

        faults += read_into(sound, request.seconds, take, audio_input.operator)

    judgement = judge.conclude()
    result = replace(builder, start_s=sound.start_s).from_continuity(judgement, reference)
    if faults and result.verdict is Verdict.PASS:
        result = made_invalid(result)
    notes = [*_settings_notes(request, judge), *judgement.notes, *_source_notes(audio_input, sound)]
    result = replace(result, problems=[*faults, *result.problems, *dict.fromkeys(notes)])
    if request.plot:
        _plot(request.plot, sound, judge, result)
    return result


def _needle(judge: ContinuityJudge) -> Needle:
    """The running display, which stands at 1 once the tone has broken, and otherwise at 0."""
    state = Label("broken") if judge.alarmed else Label("unbroken")
    text = joined([f"{judge.duration_s:6.1f} s ", state])
    return Needle(text, float(judge.alarmed), 0, 1, None)


def _settings_notes(request: SoundRequest, judge: ContinuityJudge) -> list[str]:
    """Say what was not judged: channels that were left out, and clicks through a microphone."""
    notes: list[str] = []
    if not request.settings.channel:
        notes += unused_channel_notes(
            len(judge.channels), [channel.number for channel in judge.in_use]
        )
    if request.settings.microphone:
        notes.append(Message("proof.no-clicks-by-microphone"))
    return notes


def _source_notes(audio_input: AudioInput, sound: Excerpt) -> list[str]:
    """The diagnostics of all that was read, but for the one that a recording is lossy."""
    notes = (*audio_input.notes, *sound.notes)
    return [note for note in notes if getattr(note, "code", "") != "recording.lossy"]


def _plot(path: Path, sound: Excerpt, judge: ContinuityJudge, result: SoundResult) -> None:
    from analyser.report.plots.sound import plot_continuity

    traces = {channel.number: channel.trace or [] for channel in judge.in_use}
    title = f"{Path(sound.name).name}: {str(result.verdict).upper()} (continuity)"
    plot_continuity(
        path, title, traces, result.events, sound.start_s, judge.duration_s, result.plot_scale
    )
