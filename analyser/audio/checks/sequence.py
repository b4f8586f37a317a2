"""The checks of S/I, in their order. The first that has an answer decides.

Each takes the `Evidence`, and returns None if it has no objection. The lists are at the end.
"""

from collections.abc import Callable, Iterable

from analyser.audio.checks import advice
from analyser.audio.checks.capture_faults import check_interleaved, check_notch, check_raised_gain
from analyser.audio.checks.evidence import CheckResult, Evidence, close_call
from analyser.audio.checks.in_band import band_margin, band_warning, check_new_sound, check_whistle
from analyser.audio.meters.readings import highest
from analyser.audio.thresholds import ALIVE, HUM, VERDICT
from analyser.core.messages import Message
from analyser.core.units import to_db

Check = Callable[[Evidence], CheckResult | None]

_SHORTEST_READING_S = 0.08
"""The selective meter gives no level for less. `sound.too-short` asks for at least this."""


def first_answer(checks: Iterable[Check], evidence: Evidence) -> CheckResult | None:
    """Make these checks in order, until one has an answer."""
    for check in checks:
        if answer := check(evidence):
            return answer
    return None


def check_clipping(evidence: Evidence) -> CheckResult | None:
    """A clipped input reads too low. If RF caused that, the EUT has failed by overload."""
    if evidence.analysis.health.clipped_s is None:
        return None
    return CheckResult(evidence.chain_faults, suspect="overload")


def check_damaged_samples(evidence: Evidence) -> CheckResult | None:
    """Samples that are not numbers were read as zero, which could fail a good EUT."""
    if evidence.analysis.health.not_a_number_s is None:
        return None
    return CheckResult(evidence.chain_faults)


def check_baseline(evidence: Evidence) -> CheckResult | None:
    """An EUT that misses the criterion with RF off can be neither passed nor failed."""
    reason = evidence.criterion.missed_without_rf
    return CheckResult((*evidence.readings.problems, reason)) if reason else None


def check_criterion(evidence: Evidence) -> CheckResult | None:
    """The EUT fails if the reading, or any short window of it, is surely over the limit."""
    if not (evidence.events or (evidence.margin and evidence.margin.is_failure)):
        return None
    if not _may_be_the_room(evidence):
        return CheckResult(evidence.chain_faults, is_failure=True)
    diagnostics = (*evidence.chain_faults, Message("sound.room-sound"))
    return check_whistle(evidence) or CheckResult(diagnostics, too_close=True)


def _may_be_the_room(evidence: Evidence) -> bool:
    """Whether a microphone's excess paused, or was a tone off pitch no longer than a note."""
    if not evidence.options.microphone:
        return False
    quietest = evidence.analysis.log(evidence.mode).lowest_high
    has_paused = not evidence.is_narrow and quietest < evidence.criterion.limit
    is_brief = evidence.readings.duration_s < VERDICT.longest_note_s
    return has_paused or (evidence.moved_to is not None and is_brief)


def check_chain(evidence: Evidence) -> CheckResult | None:
    """Silence or lost samples forbid a pass. Silence that follows RF is the EUT's mute."""
    if not evidence.chain_faults:
        return None
    health = evidence.analysis.health
    may_be_mute = health.is_silent or health.gap_s is None
    return CheckResult(evidence.chain_faults, suspect="mute" if may_be_mute else None)


def check_dwell(evidence: Evidence) -> CheckResult | None:
    """A pass needs the whole dwell."""
    if evidence.has_dwelt:
        return None
    duration_s = evidence.readings.duration_s
    dwell_s = max(evidence.dwell_s, _SHORTEST_READING_S)
    return CheckResult((Message("sound.too-short", duration_s=duration_s, dwell_s=dwell_s),))


def check_hum(evidence: Evidence) -> CheckResult | None:
    """Hum on the centre may have cancelled interference that is over the limit."""
    criterion = evidence.criterion
    assert evidence.summary
    at_most = highest(evidence.summary.level)
    can_hide = criterion.hum > HUM.can_hide_fraction * criterion.limit
    if not (can_hide and at_most > criterion.limit):
        return None
    hum_db = criterion.reference.dbfs - to_db(criterion.hum)
    si_db = criterion.reference.dbfs - to_db(at_most)
    return close_call(Message("sound.line-could-hide", line_db=hum_db, si_db=si_db))


def check_margin(evidence: Evidence) -> CheckResult | None:
    """A pass needs a noise floor under the limit, and a margin as large as its uncertainty."""
    margin = evidence.margin
    assert margin
    if margin.is_bound and margin.db < 0:
        return close_call(Message("sound.floor-too-high", over_db=-margin.db))
    if not margin.is_bound and not margin.is_clear:
        return close_call(
            Message("sound.too-close", margin_db=margin.db, uncertainty_db=margin.uncertainty_db)
        )
    return None


def check_beside_tone(evidence: Evidence) -> CheckResult | None:
    """What lies near the centre, and the tone's fit leaves out, must fit within the margin."""
    if not evidence.is_narrow:
        return None
    assert evidence.summary
    assert evidence.margin
    criterion = evidence.criterion
    explained = criterion.hum + (evidence.moved_to.amplitude if evidence.moved_to else 0.0)
    stray_power = max(
        evidence.summary.stray**2 - explained**2, evidence.analysis.chopped_tone_power()
    )
    spare_power = criterion.limit**2 * (1 - 10 ** (-evidence.margin.db / 10))
    # Chopping spreads a tone, and only about half of its power stays near the centre.
    if 2 * stray_power > spare_power:
        return close_call(advice.stray_signal(evidence.analysis))
    return None


def check_masking(evidence: Evidence) -> CheckResult | None:
    """Other sound must not have hidden the centre for any long part of the dwell."""
    assert evidence.summary
    if not evidence.is_narrow or evidence.summary.blind_s is None:
        return None
    start_s, end_s = evidence.summary.blind_s
    return close_call(Message("sound.blind-stretch", start_s=start_s, end_s=end_s))


def check_like_baseline(evidence: Evidence) -> CheckResult | None:
    """The EUT's own hum and hiss must be as they were with RF off."""
    likeness = evidence.hum_and_hiss.against_baseline
    if not (likeness and evidence.hum_and_hiss.is_unlike_baseline):
        return None
    is_muted = likeness.deepest_db > ALIVE.muted_db
    return CheckResult(
        (Message("sound.own-sound-gone", fall_db=likeness.deepest_db),),
        too_close=not is_muted,
        suspect="mute" if is_muted else None,
        beat_hz=band_warning(evidence).beat_hz,
    )


def check_like_reference(evidence: Evidence) -> CheckResult | None:
    """The EUT's own hum and hiss must also be as they were under the reference tone.

    A loud tone can load the supply and add noise. So where there is a baseline to go by, only a
    fall that nothing of that kind explains counts.
    """
    likeness = evidence.hum_and_hiss.against_reference
    allowed_db = ALIVE.fallen_from_reference_db
    if evidence.hum_and_hiss.against_baseline:
        allowed_db = ALIVE.vanished_db
    if not (likeness and likeness.deepest_db > allowed_db):
        return None
    reason = Message("sound.quieter-than-under-tone", fall_db=likeness.deepest_db)
    return CheckResult((reason,), beat_hz=band_warning(evidence).beat_hz)


def check_gain(evidence: Evidence) -> CheckResult | None:
    """A slight fall of hum or hiss may be a loss of gain, so the margin must exceed it."""
    likeness = evidence.hum_and_hiss.against_baseline or evidence.hum_and_hiss.against_reference
    if likeness is None:
        return None
    margin = band_margin(evidence) or evidence.margin
    assert margin
    fall_db = likeness.possible_fall_db if evidence.options.gain_in_doubt else likeness.fall_db
    if fall_db > margin.db + ALIVE.steady_gain_db:
        reason = Message("sound.quieter-than-margin", fall_db=fall_db)
        return close_call(reason, band_warning(evidence).beat_hz)
    return None


def check_pilot_heard(evidence: Evidence) -> CheckResult | None:
    """Other sound must never have been so loud that a dropout of the pilot could hide in it."""
    if evidence.pilot is None or evidence.pilot.drowned_s is None:
        return None
    return close_call(Message("pilot.drowned", time_s=evidence.pilot.drowned_s))


def check_whistle_after_dwell(evidence: Evidence) -> CheckResult | None:
    """Only a whole dwell tells a lasting whistle from a note."""
    return check_whistle(evidence) if evidence.has_dwelt else None


CHECKS_OF_THE_READING: tuple[Check, ...] = (
    check_clipping,
    check_damaged_samples,
    check_baseline,
    check_raised_gain,
    check_criterion,
    check_chain,
)
"""Can the reading be believed, and does it fail? A failure stands despite later faults."""

CHECKS_OF_A_PASS: tuple[Check, ...] = (
    check_whistle_after_dwell,
    check_raised_gain,
    check_new_sound,
    check_dwell,
    check_hum,
    check_margin,
    check_beside_tone,
    check_masking,
    check_interleaved,
    check_notch,
)
"""The reading is sound and does not fail. Could it have missed a failure?"""

CHECKS_OF_HUM_AND_HISS: tuple[Check, ...] = (check_like_baseline, check_like_reference, check_gain)
"""With no pilot: was the EUT playing, and as loud?"""

CHECKS_OF_THE_PILOT: tuple[Check, ...] = (check_pilot_heard,)
"""With one: would it have shown that the EUT was not?"""
