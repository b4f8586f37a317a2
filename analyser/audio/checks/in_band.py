"""The checks on the rest of the band, where the selective reading has found no failure."""

from dataclasses import replace

from analyser.audio.checks import advice
from analyser.audio.checks.criterion import Margin
from analyser.audio.checks.evidence import CheckResult, Evidence, NewSoundInBand, close_call
from analyser.audio.meters.readings import highest
from analyser.audio.meters.recorder import through_codec
from analyser.audio.thresholds import ADVICE, VERDICT
from analyser.core.messages import Message
from analyser.core.units import to_db
from analyser.core.verdict import Event


def _has_band_beside_tone(evidence: Evidence) -> bool:
    """Whether the selective reading decides, and there is a band reading to set beside it."""
    readings = evidence.readings
    return evidence.mode == "selective" and bool(readings.selective and readings.band)


def find_new_sound(evidence: Evidence) -> NewSoundInBand | None:
    """Measure what the band holds besides the baseline and the tone on the centre.

    A microphone's band holds the room too, so `check_whistle` serves there.
    """
    guard = evidence.band_guard
    analysis = evidence.analysis
    if guard is None or evidence.options.microphone or not _has_band_beside_tone(evidence):
        return None
    if not (evidence.has_dwelt or guard.lenient.is_band_loud(analysis)):
        return None
    assert evidence.readings.selective
    tone = highest(evidence.readings.selective)
    found = guard.new_sound(analysis, tone)
    if found is None:
        return None
    at_least = found if guard.lenient is guard else guard.lenient.new_sound(analysis, tone)
    needed_dbfs = min(
        found.level.dbfs - VERDICT.new_sound_agreement_db, to_db(evidence.criterion.limit)
    )
    is_new = at_least is not None and at_least.level.dbfs > needed_dbfs
    level = through_codec(found.level) if evidence.options.lossy else found.level
    return NewSoundInBand(
        margin=evidence.criterion.margin(level),
        is_from_rf=guard.knows_background and is_new,
        burst_s=found.burst_s,
        beat_hz=advice.beat_hz(analysis, ADVICE.new_beat_power_fraction),
    )


def band_margin(evidence: Evidence) -> Margin | None:
    """The margin of the sound that RF has brought, if that is the one to report."""
    new_sound = evidence.new_sound
    if new_sound is None or not new_sound.is_from_rf:
        return None
    margin = new_sound.margin
    tone = evidence.margin
    assert tone
    if margin.is_clear and margin.db >= tone.db:
        return None
    # One uncertainty is stated for both this margin and the selective S/I.
    of_tone_db = 0.0 if tone.is_bound else tone.uncertainty_db
    return replace(margin, uncertainty_db=max(margin.uncertainty_db, of_tone_db))


def check_whistle(evidence: Evidence) -> CheckResult | None:
    """Through a microphone, a lasting tone off the centre may be the EUT's or the room's."""
    guard = evidence.band_guard
    if not (guard and evidence.options.microphone and _has_band_beside_tone(evidence)):
        return None
    hz = evidence.whistle_hz or guard.whistle_hz(evidence.analysis)
    return close_call(Message("sound.whistle", hz=hz)) if hz else None


def check_new_sound(evidence: Evidence) -> CheckResult | None:
    """Sound that RF has brought is held to the criterion, wherever in the band it lies."""
    new_sound = evidence.new_sound
    if new_sound is None or new_sound.margin.is_clear:
        return None
    beat_hz = new_sound.beat_hz
    si_db = evidence.criterion.si_db + new_sound.margin.db
    what = advice.kind_of_sound(beat_hz, is_burst=new_sound.burst_s is not None)
    if not new_sound.is_from_rf:
        return close_call(Message("sound.band-unexplained", si_db=si_db, what=what), beat_hz)
    if not new_sound.margin.is_failure:
        reported = band_margin(evidence)
        assert reported
        spread_db = reported.uncertainty_db
        reason = Message("sound.band-too-close", si_db=si_db, what=what, spread_db=spread_db)
        return close_call(reason, beat_hz)
    explanation = Message("sound.band-fails-with-rf", si_db=si_db, what=what)
    events = _bursts(evidence, new_sound)
    return CheckResult((explanation,), is_failure=True, beat_hz=beat_hz, events=events)


def _bursts(evidence: Evidence, new_sound: NewSoundInBand) -> tuple[Event, ...]:
    """The worst burst, with each other that is about as loud. Steady sound has none."""
    if new_sound.burst_s is None:
        return ()
    worst_db = new_sound.margin.db
    alike = tuple(
        each
        for each in evidence.analysis.band.log.as_events(0.0)
        if each.margin_db < worst_db + VERDICT.alike_burst_db
        and each.end_s - each.start_s < evidence.readings.duration_s / 2
    )
    start_s, end_s = new_sound.burst_s
    return alike or (Event(start_s=start_s, detected_s=end_s, end_s=end_s, margin_db=worst_db),)


def band_warning(evidence: Evidence) -> CheckResult:
    """The answer for a pass: with a warning, if a band reading by itself would not have passed."""
    criterion = evidence.criterion
    band_si_db = criterion.si_db_of(evidence.readings.band)
    if not _has_band_beside_tone(evidence) or band_si_db is None or band_si_db >= criterion.si_db:
        return CheckResult()
    beat_hz = advice.beat_hz(evidence.analysis, ADVICE.beat_power_fraction)
    if evidence.band_guard and evidence.options.microphone:
        warning = Message("sound.band-is-the-rooms", band_si_db=band_si_db)
    elif evidence.band_guard:
        warning = Message("sound.band-is-the-sets", band_si_db=band_si_db)
    elif beat_hz is None:
        warning = Message("sound.band-fails-on-noise", band_si_db=band_si_db)
    else:
        warning = Message("sound.band-fails-on-beat", band_si_db=band_si_db, hz=beat_hz)
    return CheckResult((warning,), beat_hz=beat_hz)
