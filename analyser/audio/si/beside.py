"""Where the selective reading has found no failure: the verdict on the rest of the band."""

from dataclasses import replace

from analyser.audio.checks import advice
from analyser.audio.checks.band_guard import BandGuard, NewSound
from analyser.audio.checks.criterion import Criterion
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.readings import highest
from analyser.audio.meters.recorder import through_codec
from analyser.audio.si.judgement import SoundJudgement, failure, is_over
from analyser.core.messages import Message
from analyser.core.units import to_db
from analyser.core.verdict import Event, Verdict

_ALIKE_DB = 6.0  # weaker bursts than this may be the background's


class Beside:
    """With no `guard`, the selective mode was asked for, and the band gives only a warning."""

    def __init__(
        self,
        analysis: Analysis,
        criterion: Criterion,
        guard: BandGuard | None,
        *,
        microphone: bool,
        lossy: bool,
    ) -> None:
        self._analysis, self._criterion, self._guard = analysis, criterion, guard
        self._microphone, self._lossy = microphone, lossy

    def vet(self, seen: SoundJudgement, held_hz: float | None) -> SoundJudgement:
        """`held_hz` is of a tone near the centre that stood over the limit for a while."""
        analysis, guard, tone = self._analysis, self._guard, seen.readings.selective
        if tone is None or (band_si_db := seen.band_si_db) is None:
            return seen
        if guard and self._microphone:
            if hz := held_hz or guard.whistle(analysis):
                problems = (Message("sound.whistle", hz=hz),)
                return replace(seen, verdict=Verdict.INVALID, too_close=True, problems=problems)
        elif guard and (stray := guard.stray(analysis, highest(tone))):
            lenient = guard.lenient
            least = stray if lenient is guard else lenient.stray(analysis, highest(tone))
            is_new = least is not None and least.level.dbfs > min(
                stray.level.dbfs - 1, to_db(self._criterion.limit)
            )
            seen = self._with_stray(seen, stray, guard.knows_background and is_new)
        if seen.verdict is not Verdict.PASS or band_si_db >= seen.criterion_db:
            return seen
        beat_hz = advice.beat_hz(analysis)
        if guard:
            code = "sound.band-is-the-rooms" if self._microphone else "sound.band-is-the-sets"
            warning = Message(code, band_si_db=band_si_db)
        elif beat_hz is None:
            warning = Message("sound.band-fails-on-noise", band_si_db=band_si_db)
        else:
            warning = Message("sound.band-fails-on-beat", band_si_db=band_si_db, hz=beat_hz)
        return replace(seen, beat_hz=beat_hz, problems=(warning, *seen.problems))

    def _with_stray(self, seen: SoundJudgement, stray: NewSound, is_new: bool) -> SoundJudgement:
        level = through_codec(stray.level) if self._lossy else stray.level
        margin_db, spread_db = self._criterion.margin(level)
        worse = replace(seen, margin_db=margin_db, uncertainty_db=spread_db, is_bound=False)
        si_db = seen.criterion_db + margin_db
        beat_hz = advice.beat_hz(self._analysis, advice.MOSTLY / 2)
        what = advice.stray_sound(beat_hz, is_burst=stray.span_s is not None)
        passes, fails = margin_db >= spread_db, is_over(worse)
        if passes and not (is_new and margin_db < (seen.margin_db or 0.0)):
            return seen
        if not is_new:
            problems = (Message("sound.band-unexplained", si_db=si_db, what=what),)
            return replace(
                seen, verdict=Verdict.INVALID, too_close=True, beat_hz=beat_hz, problems=problems
            )
        # One figure serves both `margin_db` and `si_db`.
        spread_db = max(spread_db, 0.0 if seen.is_bound else seen.uncertainty_db or 0.0)
        worse = replace(worse, uncertainty_db=spread_db, by_band=True)
        if passes:
            return worse
        worse = replace(worse, verdict=Verdict.INVALID, too_close=True, beat_hz=beat_hz)
        if not fails:
            reason = Message("sound.band-too-close", si_db=si_db, what=what, spread_db=spread_db)
            return replace(worse, problems=(reason,))
        if stray.span_s:
            start_s, end_s = stray.span_s
            burst = Event(start_s=start_s, detected_s=end_s, end_s=end_s, margin_db=margin_db)
            events = self._analysis.band.log.as_events(0.0)
            alike = (
                e
                for e in events
                if e.margin_db < margin_db + _ALIKE_DB and e.end_s - e.start_s < seen.known_s / 2
            )
            worse = replace(worse, events=tuple(alike) or (burst,))
        return failure(worse, (Message("sound.band-fails-with-rf", si_db=si_db, what=what),))
