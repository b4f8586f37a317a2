"""What the judge of S/I answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from analyser.audio.checks.criterion import Margin
from analyser.audio.checks.evidence import CheckResult, Evidence
from analyser.audio.meters.readings import Readings
from analyser.core.diagnostics import verdict_from
from analyser.core.messages import Label, Message
from analyser.core.verdict import Event, Glitch, Judgement, Verdict

_WORST_FIRST = (Verdict.FAIL, Verdict.INVALID, Verdict.PASS)
_SILENCES = ("mute", "dropout")
"""These name a failure before any interference does."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundJudgement(Judgement):
    """A verdict on S/I, with the three readings. An S/I is None until there is enough sound."""

    criterion_db: float
    """The S/I that the EUT was held to."""
    si_db: float | None
    """S/I by the reading that the mode names."""
    selective_si_db: float | None
    band_si_db: float | None
    weighted_si_db: float | None
    beat_hz: float | None = None
    """Set when the selective reading passes and the band reading fails on a tone elsewhere."""
    by_band: bool = False
    """The margin is the band's, on sound that RF has brought. `si_db` is still selective."""
    readings: Readings
    unlike_baseline: bool = False
    """The EUT's own hum or hiss has fallen."""
    channels: tuple["SoundJudgement", ...] = ()
    """Where several were judged, the judgement of each. This one is of the worst."""
    gain_db: float | None = None
    """The mean change of gain that a pilot showed. The readings are corrected for it."""

    def of_event(self, event: Event) -> Self:
        """Give this failure as far as it concerns one event. A break has no margin of S/I."""
        if isinstance(event, Glitch):
            return replace(self, fault=event.kind, margin_db=None, events=(event,))
        return replace(self, fault="interference", margin_db=event.margin_db, events=(event,))


def judgement_from(
    evidence: Evidence, answer: CheckResult, band_margin: Margin | None
) -> SoundJudgement:
    """Put the deciding check's answer together with the readings."""
    criterion = evidence.criterion
    readings = evidence.readings
    margin = band_margin or evidence.margin
    judgement = SoundJudgement(
        verdict=Verdict.FAIL if answer.is_failure else verdict_from(answer.diagnostics),
        problems=answer.diagnostics,
        too_close=answer.too_close,
        suspect=answer.suspect,
        beat_hz=answer.beat_hz,
        events=answer.events or evidence.events,
        margin_db=margin.db if margin else None,
        uncertainty_db=margin.uncertainty_db if margin else None,
        is_bound=bool(margin and margin.is_bound),
        by_band=band_margin is not None,
        known_s=readings.duration_s,
        channel=evidence.analysis.channel,
        criterion_db=criterion.si_db,
        si_db=criterion.si_db_of(getattr(readings, evidence.mode)),
        selective_si_db=criterion.si_db_of(readings.selective),
        band_si_db=criterion.si_db_of(readings.band),
        weighted_si_db=criterion.si_db_of(readings.weighted),
        readings=readings,
        unlike_baseline=not evidence.pilot and evidence.hum_and_hiss.is_unlike_baseline,
        gain_db=evidence.pilot.gain_db if evidence.pilot else None,
    )
    return _with_events(judgement) if answer.is_failure else judgement


def _with_events(failure: SoundJudgement) -> SoundJudgement:
    """Mark a failure as interference, known from its first event. One with none gets one.

    If the mean passes, the worst event gives the margin.
    """
    end_s = failure.known_s
    whole = Event(start_s=0.0, detected_s=end_s, end_s=end_s, margin_db=failure.margin_db or 0.0)
    events = failure.events or (whole,)
    if failure.margin_db is None or failure.margin_db >= 0:
        worst_db = min(event.margin_db for event in events)
        failure = replace(failure, margin_db=worst_db, si_db=failure.criterion_db + worst_db)
    return replace(
        failure, fault="interference", is_bound=False, events=events, known_s=events[0].detected_s
    )


def with_breaks(judgement: SoundJudgement, breaks: Sequence[Glitch]) -> SoundJudgement:
    """Add the breaks that a pilot has shown to a judgement of S/I. Any of them is a failure.

    Whatever kept S/I from being judged stays among the diagnostics, but for too short a dwell.
    """
    interference = judgement.events if judgement.verdict is Verdict.FAIL else ()
    breaks = [each for each in breaks if not _is_onset_of(interference, each)]
    if not breaks:
        return judgement
    events = tuple(sorted((*interference, *breaks), key=lambda event: event.start_s))
    known_s = min(event.detected_s for event in events)
    worst = min(breaks, key=lambda each: (each.kind not in _SILENCES, -each.length_s))
    if interference and worst.kind not in _SILENCES:
        return replace(judgement, events=events, known_s=known_s)
    problems = [
        each for each in judgement.problems if getattr(each, "code", "") != "sound.too-short"
    ]
    return replace(
        judgement,
        verdict=Verdict.FAIL,
        fault=worst.kind,
        problems=(Message("pilot.broken", kind=Label(worst.kind)), *problems),
        events=events,
        known_s=known_s,
        margin_db=None,
        too_close=False,
        suspect=None,
    )


def _is_onset_of(interference: Sequence[Event], event: Glitch) -> bool:
    """Whether a burst is only the start of interference that fails the EUT by itself."""
    overlaps = any(e.start_s <= event.end_s and event.start_s <= e.end_s for e in interference)
    return event.kind == "burst" and overlaps


def deciding_si_db(judgement: Judgement) -> float | None:
    """The one S/I to display: the band's where that decided, and otherwise the mode's."""
    if not isinstance(judgement, SoundJudgement) or judgement.margin_db is None:
        return None
    return judgement.criterion_db + judgement.margin_db


def severity(judgement: SoundJudgement) -> tuple[int, bool, bool, float]:
    """A key that sorts the worst first. Of invalid ones, that is one whose chain is at fault."""
    is_invalid = judgement.verdict is Verdict.INVALID
    has_chain_fault = is_invalid and bool(judgement.suspect or judgement.readings.problems)
    margin_db = round(judgement.margin_db or 0.0, 2)  # so that twin channels keep their order
    if judgement.fault in _SILENCES:
        margin_db = -math.inf
    return (
        _WORST_FIRST.index(judgement.verdict),
        not has_chain_fault,
        judgement.too_close,
        margin_db,
    )
