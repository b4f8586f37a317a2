"""What the judge of S/I answers."""

from dataclasses import dataclass, replace

from analyser.audio.checks.criterion import Margin
from analyser.audio.checks.evidence import CheckResult, Evidence
from analyser.audio.meters.readings import Readings
from analyser.core.diagnostics import verdict_from
from analyser.core.verdict import Event, Judgement, Verdict

_WORST_FIRST = (Verdict.FAIL, Verdict.INVALID, Verdict.PASS)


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
        unlike_baseline=evidence.hum_and_hiss.is_unlike_baseline,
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
    return (
        _WORST_FIRST.index(judgement.verdict),
        not has_chain_fault,
        judgement.too_close,
        margin_db,
    )
