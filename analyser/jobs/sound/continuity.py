"""`judge_sound` with the tone left on."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from analyser.audio.meters.channels import left_out, levels_dbfs
from analyser.capture.sources import is_recording
from analyser.core.clock import SystemClock
from analyser.core.errors import BenchError
from analyser.core.events import Needle
from analyser.core.messages import Label, Message, joined
from analyser.core.signals import AudioBlock
from analyser.core.verdict import Verdict
from analyser.jobs.sound.input import AudioInput, Excerpt, Stretch
from analyser.jobs.sound.result import Presenter, SoundResult
from analyser.jobs.sources import drain
from analyser.monitors.sound_continuity import ContinuityMonitor


def judge_continuity(
    monitor: ContinuityMonitor,
    ear: AudioInput,
    test: Stretch,
    tone: Stretch | None,
    stated_dbfs: float | None,
    present: Presenter,
    *,
    dwell_s: float,
    seconds: float | None,
    plot: Path | None,
) -> SoundResult:
    recorded, faults = is_recording(test.name), []
    reference: dict[int, float] | float | None = stated_dbfs
    try:
        reference = levels_dbfs(ear.references(tone)) if tone else reference
    except BenchError as error:
        faults.append(error.message)
    if not recorded and test == tone and not faults:
        ear.prompt(Message("continuity.ask-disturbance"))
    # A card gives zeros while it wakes. In a file they may as well be the set's silence.
    with closing(Excerpt(test, ear.channel, whole=recorded)) as sound:
        monitor.reference = reference
        monitor.input.attach(sound, SystemClock(), ear.operator)
        judge = monitor.new_judge(dwell_s)

        def take(block: AudioBlock) -> None:
            judge.feed(block)
            text = joined(
                [
                    f"{judge.duration_s:6.1f} s ",
                    Label("broken") if judge.alarmed else Label("unbroken"),
                ]
            )
            ear.operator.notify(Needle(text, float(judge.alarmed), 0, 1, None))

        faults += drain(sound, seconds, take, ear.operator)
    seen = judge.conclude()
    result = replace(present, start_s=sound.start_s).continuous(seen, reference)
    notes = (
        [] if ear.channel else left_out(len(judge.channels), [each.number for each in judge.in_use])
    )
    if monitor.settings.microphone:
        notes.append(Message("proof.no-clicks-by-microphone"))
    notes += seen.notes
    notes += [n for n in (*ear.notes, *sound.notes) if getattr(n, "code", "") != "recording.lossy"]
    if faults and result.verdict is Verdict.PASS:
        unproved = tuple(replace(each, verdict=Verdict.INVALID) for each in result.channels)
        result = replace(result, verdict=Verdict.INVALID, channels=unproved)
    result = replace(result, problems=[*faults, *result.problems, *dict.fromkeys(notes)])
    if plot:
        from analyser.report.plots.sound import plot_continuity

        traces = {each.number: each.trace or [] for each in judge.in_use}
        title = f"{Path(sound.name).name}: {str(result.verdict).upper()} (continuity)"
        plot_continuity(plot, title, traces, result.events, sound.start_s, judge.duration_s)
    return result
