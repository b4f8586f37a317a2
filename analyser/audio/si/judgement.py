"""What the sound's judge answers."""

from dataclasses import dataclass, replace

from analyser.audio.meters.readings import Readings
from analyser.core.verdict import Event, Judgement, Verdict

_RESOLUTION_DB = 1.0  # a reading over the limit is a failure if it is at least this sharp


@dataclass(frozen=True, slots=True, kw_only=True)
class SoundJudgement(Judgement):
    criterion_db: float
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


def deciding_si_db(seen: Judgement) -> float | None:
    """For a display with room for one figure: the band's, where that is what decided."""
    if not isinstance(seen, SoundJudgement) or seen.margin_db is None:
        return None
    return seen.criterion_db + seen.margin_db


def severity(seen: SoundJudgement) -> tuple[int, bool, bool, float]:
    """The worst sorts first. Of those that are invalid, that is one whose chain is at fault."""
    verdicts = (Verdict.FAIL, Verdict.INVALID, Verdict.PASS)
    sound = seen.verdict is not Verdict.INVALID or not (seen.suspect or seen.readings.problems)
    return verdicts.index(seen.verdict), sound, seen.too_close, round(seen.margin_db or 0.0, 2)


def is_over(seen: SoundJudgement) -> bool:
    margin_db, uncertainty_db = seen.margin_db, seen.uncertainty_db
    if margin_db is None or uncertainty_db is None or seen.is_bound or margin_db >= 0:
        return False
    return uncertainty_db <= max(-margin_db / 1.5, _RESOLUTION_DB)


def failure(draft: SoundJudgement, problems: tuple[str, ...]) -> SoundJudgement:
    worst_db = min([event.margin_db for event in draft.events] or [draft.margin_db or 0.0])
    if draft.margin_db is None or draft.margin_db >= 0:
        draft = replace(draft, margin_db=worst_db, si_db=draft.criterion_db + worst_db)
    whole = Event(start_s=0.0, detected_s=draft.known_s, end_s=draft.known_s, margin_db=worst_db)
    events = draft.events or (whole,)
    return replace(
        draft,
        verdict=Verdict.FAIL,
        fault="interference",
        is_bound=False,
        too_close=False,
        events=events,
        known_s=events[0].detected_s,
        problems=problems,
    )
