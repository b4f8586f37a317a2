"""The checks of one channel's continuity, in their order. The two lists are at the end.

Each takes the `Evidence`, and returns all that it finds. Every check is made, since a judgement
lists every event and every diagnostic. Any event fails the EUT. Without one, any diagnostic makes
the result invalid.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from analyser.audio.continuity.channel import ToneChannel
from analyser.audio.continuity.detector import EventDetector
from analyser.audio.continuity.options import ContinuityOptions
from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.core.messages import Message
from analyser.core.units import to_db
from analyser.core.verdict import Glitch

_ROUNDING_S = 1e-6
"""A duration is a sum of blocks, and may fall this far short of the dwell that it equals."""


class SampleLoss(NamedTuple):
    """Samples that the input lost or damaged."""

    time_s: float
    diagnostic: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Evidence:
    """All that is known of one channel. No check changes it."""

    options: ContinuityOptions
    channel: ToneChannel
    dwell_s: float
    duration_s: float
    stated_dbfs: float | None
    """The level that this channel's tone must have, if one was stated for it and not heard."""
    losses: Sequence[SampleLoss]
    detected: Sequence[Glitch]
    """What its detector found, by `detected_events`."""
    has_events: bool = False
    """The checks of the tone found some, even if a loss explains them. It is set after those."""


class Findings(NamedTuple):
    """What all the checks found on one channel."""

    events: list[Glitch]
    diagnostics: list[str]


def run_checks(evidence: Evidence) -> Findings:
    """Make every check, in order. An event that lost samples explain is not the EUT's."""
    events = [event for check in CHECKS_OF_THE_TONE for event in check(evidence)]
    evidence = replace(evidence, has_events=bool(events))
    diagnostics = [diagnostic for check in CHECKS_OF_A_PASS for diagnostic in check(evidence)]
    events_of_eut = [event for event in events if not is_at_a_loss(event, evidence.losses)]
    return Findings(events_of_eut, diagnostics)


def detected_events(channel: ToneChannel, options: ContinuityOptions) -> list[Glitch]:
    """All that a channel's detector has found, without what the ends of a file cause."""
    if not channel.tone:
        return []
    detector = channel.tone.detector
    events = detector.ended + detector.ongoing
    if options.padded.start:
        events = [event for event in events if not _is_at_the_start(event)]
    if options.padded.end:
        events = [event for event in events if not _is_at_the_end(event, detector)]
    return events


def _is_at_the_start(event: Glitch) -> bool:
    """Whether an event lies in a file's first moments, or is its opening silence."""
    if _is_opening_silence(event):
        return event.end_s < THRESHOLDS.file_padding_s
    return event.end_s < THRESHOLDS.file_edge_s


def _is_at_the_end(event: Glitch, detector: EventDetector) -> bool:
    """Whether an event lies in a file's last moments, or is its closing silence."""
    if detector.is_silent and event in detector.ongoing:
        return event.start_s >= detector.now_s - THRESHOLDS.file_padding_s
    return event.start_s > detector.now_s - THRESHOLDS.file_edge_s


def _is_opening_silence(event: Glitch) -> bool:
    return event.start_s == 0 and event.kind in ("dropout", "mute")


def _is_late_start(event: Glitch, evidence: Evidence) -> bool:
    """Whether this is silence before a tone that had never been heard, and so cannot be missed."""
    return _is_opening_silence(event) and not evidence.channel.reference_amplitude


def is_at_a_loss(event: Glitch, losses: Sequence[SampleLoss]) -> bool:
    """Whether the input lost samples there, which breaks the tone just as the EUT would."""
    return any(
        loss.time_s - THRESHOLDS.before_loss_s < event.start_s
        and event.end_s < loss.time_s + THRESHOLDS.after_loss_s
        for loss in losses
    )


def _untimed_event(evidence: Evidence, kind: str, start_s: float, end_s: float) -> Glitch:
    """Make an event that no detector has measured. Its times are rough, and its margin nominal."""
    return Glitch(
        kind=kind,
        start_s=start_s,
        detected_s=min(start_s + THRESHOLDS.lock_timeout_s, evidence.duration_s),
        end_s=end_s,
        length_s=end_s - start_s,
        margin_db=THRESHOLDS.required_click_db,
        channel=evidence.channel.number,
    )


def check_unbroken(evidence: Evidence) -> list[Glitch]:
    """The tone must go on with no click, dropout, jump of phase or change of level."""
    return [event for event in evidence.detected if not _is_late_start(event, evidence)]


def check_stated_level(evidence: Evidence) -> list[Glitch]:
    """The tone must have the level that was stated for it."""
    tone = evidence.channel.tone
    if not tone or evidence.stated_dbfs is None:
        return []
    error_db = to_db(tone.lock.amplitude) - evidence.stated_dbfs
    tolerance_db = tone.detector.level_tolerance_db
    if abs(error_db) <= tolerance_db:
        return []
    event = _untimed_event(evidence, "level-change", 0, evidence.duration_s)
    return [replace(event, size=error_db, unit="dB", margin_db=to_db(tolerance_db / abs(error_db)))]


def check_tone_lost(evidence: Evidence) -> list[Glitch]:
    """A tone that was heard before, and is now never steady, is muted or broken up."""
    channel = evidence.channel
    duration_s = evidence.duration_s
    if channel.tone or not channel.reference_amplitude or duration_s < THRESHOLDS.lock_s:
        return []
    silence = channel.silence
    if silence and silence.end_s > duration_s - THRESHOLDS.lock_timeout_s:
        # The tone may be back, and not yet locked on to.
        return [_untimed_event(evidence, "mute", silence.start_s, silence.end_s)]
    is_absent = channel.max_amplitude < THRESHOLDS.absent_fraction * channel.reference_amplitude
    return [_untimed_event(evidence, "mute" if is_absent else "burst", 0, duration_s)]


def check_lost_samples(evidence: Evidence) -> list[str]:
    """Samples that were lost or damaged could have held an event. The first loss is reported."""
    return [loss.diagnostic for loss in evidence.losses[:1]]


def check_late_start(evidence: Evidence) -> list[str]:
    """If the tone starts late, the EUT may have been mute until then, or not yet playing."""
    return [
        Message("continuity.starts-late", time_s=event.end_s)
        for event in evidence.detected
        if _is_late_start(event, evidence)
    ]


def check_clipping(evidence: Evidence) -> list[str]:
    """A tone that begins clipped could hide a click."""
    tone = evidence.channel.tone
    if tone and tone.lock.is_clipped:
        return [Message("sound.clipping", time_s=0)]
    return []


def check_line_noise(evidence: Evidence) -> list[str]:
    """A line must be so quiet that a click of the required size would show."""
    tone = evidence.channel.tone
    if not tone or tone.detector.click_limit is None:
        return []
    limit_db = to_db(tone.detector.click_limit / tone.lock.amplitude)
    required_db = THRESHOLDS.required_click_db
    if limit_db > required_db:
        return [Message("continuity.too-noisy", floor_db=limit_db, click_db=required_db)]
    return []


def check_room_noise(evidence: Evidence) -> list[str]:
    """A room must never have been so loud that a dropout could have hidden in it."""
    tone = evidence.channel.tone
    if tone and tone.detector.drowned_s is not None:
        return [Message("continuity.drowned", time_s=tone.detector.drowned_s)]
    return []


def check_tone_found(evidence: Evidence) -> list[str]:
    """If no tone was ever heard, a muted EUT cannot be told from a dead input."""
    channel = evidence.channel
    if channel.tone or channel.reference_amplitude or evidence.duration_s < THRESHOLDS.lock_s:
        return []
    return [Message("continuity.no-tone", hz=evidence.options.centre_hz)]


def check_dwell(evidence: Evidence) -> list[str]:
    """A pass needs the whole dwell. An event needs none."""
    duration_s = evidence.duration_s
    if duration_s < evidence.dwell_s - _ROUNDING_S and not evidence.has_events:
        return [Message("continuity.too-short", seconds=duration_s, least_s=evidence.dwell_s)]
    return []


CHECKS_OF_THE_TONE: tuple[Callable[[Evidence], list[Glitch]], ...] = (
    check_unbroken,
    check_stated_level,
    check_tone_lost,
)
"""Was the tone broken? A failure stands despite any diagnostic."""

CHECKS_OF_A_PASS: tuple[Callable[[Evidence], list[str]], ...] = (
    check_lost_samples,
    check_late_start,
    check_clipping,
    check_line_noise,
    check_room_noise,
    check_tone_found,
    check_dwell,
)
"""Could an event have been missed?"""
