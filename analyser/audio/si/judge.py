"""S/I against the criterion, decided as early as the evidence allows."""

import math
from dataclasses import replace

import numpy as np

from analyser.audio.alarm.alarm import HOLD_S, Spell, merged
from analyser.audio.checks import advice
from analyser.audio.checks.alive import OwnSound
from analyser.audio.checks.band_guard import BandGuard
from analyser.audio.checks.criterion import Criterion, centred_on, check_range
from analyser.audio.checks.off_pitch import OffPitchFinder, OffPitchTone
from analyser.audio.dsp.tone_fit import TRACKING_HZ
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.readings import Choice, Level, Readings, highest, reading_for, widened
from analyser.audio.meters.recorder import through_codec
from analyser.audio.meters.reference import Reference
from analyser.audio.meters.selective import SelectiveSummary
from analyser.audio.si.beside import Beside
from analyser.audio.si.judgement import SoundJudgement, failure, is_over, severity
from analyser.core.messages import Label, Message
from analyser.core.signals import Array, AudioBlock
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Verdict

_LOOK_EVERY_S = 0.25
_WEIGHTED_DWELL_S = 1.0
_LONGER_THAN_A_NOTE_S = 1.5


class SoundJudge:
    """Judges the set's output, with the wanted modulation off, against a reference level.

    `reference` is a measured `Reference`, or its level in dBFS. `baseline` holds the readings
    with RF off: it tells mains hum from interference, and a muted set from a quiet one. Without
    one, a measured reference tells what it can. `mode` is "auto" if there is either, and otherwise
    "selective". docs/sound.md explains the modes and the other options.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: Reference | float,
        *,
        criterion_db: float = 40.0,
        mode: Choice | None = None,
        dwell_s: float = 0.5,
        centre_hz: float = 1000.0,
        channel: int = 1,
        baseline: Readings | None = None,
        own_noise: bool = False,
        microphone: bool = False,
        bandwidth_hz: float | None = None,
        limit_dbfs: float | None = None,
        digital: bool = False,
        lossy: bool = False,
    ) -> None:
        measured = reference if isinstance(reference, Reference) else None
        background = getattr(baseline or measured, "background", None)
        auto = mode == "auto" or (mode is None and background is not None)
        self._mode = reading_for(mode)
        check_range(Label("dwell in seconds"), dwell_s, 0.05, 3600)
        self._criterion = Criterion(
            reference,
            criterion_db,
            limit_dbfs,
            baseline,
            self._mode,
            centre_hz,
            own_noise=own_noise,
        )
        self._limit, self._line = self._criterion.limit, self._criterion.line
        self._has_baseline, self._microphone, self._lossy = bool(baseline), microphone, lossy
        self._narrow = self._mode == "selective" and bandwidth_hz is None
        settled_s = 10 / bandwidth_hz if bandwidth_hz else 0.0  # its filter takes 6 of those
        self._dwell_s = max(dwell_s, _WEIGHTED_DWELL_S if self._mode == "weighted" else settled_s)
        self._next_look_s = self._dwell_s
        self._guard = BandGuard(background, rate_hz, self._limit, self._line) if auto else None
        self._analysis = analysis = Analysis(
            rate_hz,
            centre_hz,
            channel,
            self._limit,
            self._line,
            bandwidth_hz=bandwidth_hz,
            digital=digital,
            whole_band=self._mode == "band" or (auto and bool(background)),
            microphone=microphone,
        )
        if (
            analysis.onset
            and background
            and background.tuned == (centre_hz, analysis.timing.tick_s)
        ):
            analysis.onset.learn(np.array(background.ticks).view(complex))
        self._own_sound = OwnSound(
            rate_hz, measured, baseline, microphone=microphone, digital=digital, lossy=lossy
        )
        analysis.spectrum.on_frames.append(self._own_sound.add)
        self._beside = Beside(
            analysis, self._criterion, self._guard, microphone=microphone, lossy=lossy
        )
        self._off_pitch: OffPitchFinder | None = None
        self._at_pitch: SoundJudge | None = None
        """The disturbance may come from the reference's generator, so its pitch is watched too."""
        if measured and abs(measured.tone_hz - centre_hz) > TRACKING_HZ:
            self._at_pitch = SoundJudge(
                rate_hz,
                measured,
                criterion_db=self._criterion.si_db,
                limit_dbfs=limit_dbfs,
                mode=mode,
                dwell_s=dwell_s,
                centre_hz=measured.tone_hz,
                channel=channel,
                baseline=baseline and centred_on(baseline, measured.tone_hz),
                microphone=microphone,
                bandwidth_hz=bandwidth_hz,
                digital=digital,
                lossy=lossy,
            )
        if self._narrow and (auto or self._at_pitch):
            self._off_pitch = OffPitchFinder(
                analysis, background, self._limit if microphone else math.inf
            )
        self._band_failed, self._next_band_look_s = False, 0.0

    @property
    def _centres(self) -> list["SoundJudge"]:
        return [self, self._at_pitch] if self._at_pitch else [self]

    def push(self, block: Array, *, after_gap: bool = False) -> None:
        """Add a block, as for `AudioMeter`. Set `after_gap` when the driver reports a loss."""
        health = self._analysis.health
        if after_gap and self._analysis.duration_s > 0 and health.gap_s is None:
            health.gap_s = self._analysis.duration_s
        self._analysis.push(block)
        if self._at_pitch:
            self._at_pitch.push(block, after_gap=after_gap)

    def feed(self, item: AudioBlock) -> None:
        self.push(item.samples, after_gap=item.after_gap)

    @property
    def _spells(self) -> list[Spell]:
        """Of the provisional alarm. A failure that it missed raises it too."""
        spells: list[Spell] = []
        for judge in self._centres:
            spells += [(max(a, 0.0), b) for a, b in judge._analysis.alarm.spells if b > -HOLD_S]
            spells += [(e.detected_s,) * 2 for e in judge._analysis.log(judge._mode).events]
        return merged(spells)

    @property
    def alarms(self) -> tuple[float, ...]:
        """The times at which the provisional alarm has risen, withdrawn ones too."""
        return tuple(rose_s for rose_s, _ in self._spells)

    @property
    def alarm_db(self) -> float | None:
        """While the provisional alarm stands: how far over the criterion it last read."""
        now_s, overs = self._analysis.duration_s, [1.0] * self._analysis.log(self._mode).open
        for alarm in (judge._analysis.alarm for judge in self._centres):
            overs += [alarm.over for _, last_s in alarm.spells[-1:] if now_s < last_s + HOLD_S]
        return to_db(max(overs)) if overs else None

    @property
    def alarmed(self) -> bool:
        analysis = self._analysis
        failed = analysis.log(self._mode).events and (self._narrow or not self._microphone)
        if analysis.duration_s >= self._next_band_look_s and self._band_alarm:
            self._next_band_look_s = analysis.duration_s + _LOOK_EVERY_S / 2
            self._band_failed |= self._conclude().verdict is Verdict.FAIL
        elsewhere = self._at_pitch and self._at_pitch.alarmed
        return bool(failed or self._band_failed or elsewhere or analysis.health.problems())

    @property
    def _band_alarm(self) -> bool:
        return bool(
            self._guard and not self._microphone and self._guard.lenient.alarmed(self._analysis)
        )

    def decision(self) -> SoundJudgement | None:
        """The verdict once it is safe to stop; None while more signal is wanted.

        A failure comes at once and a pass after the dwell. Near the criterion, or in noise, it
        listens for up to eight dwells, and at least 4 s.
        """
        analysis = self._analysis
        if self.alarmed:
            return self.conclude()
        if analysis.duration_s < self._next_look_s:
            return None
        self._next_look_s = analysis.duration_s + _LOOK_EVERY_S
        judgement = self.conclude()
        if analysis.duration_s >= max(8 * self._dwell_s, 4.0):
            return judgement
        if judgement.margin_db is None or judgement.uncertainty_db is None:
            return judgement
        # Every look is another chance for noise to cross the line, so an early stop needs more.
        clear = judgement.is_bound or abs(judgement.margin_db) >= 1.5 * judgement.uncertainty_db
        return judgement if clear and not judgement.too_close else None

    def conclude(self) -> SoundJudgement:
        """The verdict on everything pushed so far."""
        return min((judge._conclude() for judge in self._centres), key=severity)

    def _conclude(self) -> SoundJudgement:
        summary = self._analysis.selective.summary()
        found, held_hz = self._off_pitch.look() if self._off_pitch and summary else (None, None)
        readings, moved = self._readings(summary, found)
        level: Level | None = getattr(readings, self._mode)
        margin_db, uncertainty_db = self._criterion.margin(level) if level else (None, None)
        draft = SoundJudgement(
            verdict=Verdict.INVALID,
            margin_db=margin_db,
            uncertainty_db=uncertainty_db,
            is_bound=bool(level and level.is_bound),
            known_s=readings.duration_s,
            events=self._analysis.log(self._mode).as_events(self._line * self._narrow),
            channel=self._analysis.channel,
            criterion_db=self._criterion.si_db,
            si_db=self._criterion.si_db_of(level),
            selective_si_db=self._criterion.si_db_of(readings.selective),
            band_si_db=self._criterion.si_db_of(readings.band),
            weighted_si_db=self._criterion.si_db_of(readings.weighted),
            readings=readings,
            unlike_baseline=self._own_sound.unlike_baseline,
        )
        judgement = self._decide(draft, summary, found if moved else None)
        early = self._band_alarm and judgement.problems == (self._too_short(draft),)
        if self._mode == "selective" and (
            judgement.verdict is Verdict.PASS or judgement.too_close or early
        ):
            judgement = self._beside.vet(judgement, None if moved else held_hz)
        if judgement.verdict is Verdict.PASS:
            judgement = self._own_sound.vet(judgement)
        remarks = self._remarks(judgement, moved=moved)
        return replace(judgement, problems=(*judgement.problems, *remarks))

    def _readings(
        self, summary: SelectiveSummary | None, found: OffPitchTone | None
    ) -> tuple[Readings, bool]:
        """With the errors that noise does not show, and whether the centre has moved."""
        analysis, readings = self._analysis, self._analysis.readings(summary)
        level: Level | None = getattr(readings, self._mode)
        if level is None:
            return readings, False
        # With nothing known of RF off, a line beside a tone on the centre is more likely hum.
        sure = level.is_bound or bool(self._guard and self._guard.knows_background)
        moved = bool(found and sure and found.amplitude > highest(level))
        if (
            found and moved and self._guard and not self._microphone
        ):  # unless it is one line of a buzz
            moved = found.amplitude**2 > advice.MOSTLY * self._guard.new_power(analysis)
        if found and moved:
            level = found.level
            readings = replace(readings, tone_hz=analysis.centre_hz + found.offset_hz)
        elif self._guard and not self._line:
            level = widened(level, min(advice.likely_line(analysis), self._criterion.unseen_line))
        if self._lossy:
            masker = analysis.masker(from_db(level.dbfs)) if self._narrow else 0.0
            level = through_codec(level, masker)
        return replace(readings, **{self._mode: level}), moved  # type: ignore[arg-type]

    def _decide(
        self, draft: SoundJudgement, summary: SelectiveSummary | None, moved_to: OffPitchTone | None
    ) -> SoundJudgement:
        health = self._analysis.health
        margin_db, uncertainty_db = draft.margin_db, draft.uncertainty_db
        problems = draft.readings.problems or self._own_sound.lost_floor(draft.readings, self._line)

        def invalid(*reasons: str, too_close: bool = False) -> SoundJudgement:
            return replace(draft, problems=(*problems, *reasons), too_close=too_close)

        if health.clipped_s is not None:
            return replace(invalid(), suspect="overload")
        if health.not_a_number_s is not None:
            return invalid()
        if reason := self._criterion.missed_without_rf:
            return replace(draft, problems=(*draft.readings.problems, reason))
        if draft.events or is_over(draft):
            paused = not self._narrow and self._analysis.log(self._mode).lowest_high < self._limit
            if self._microphone and (
                paused or (moved_to and draft.known_s < _LONGER_THAN_A_NOTE_S)
            ):
                return invalid(Message("sound.room-sound"), too_close=True)
            return failure(draft, problems)
        if problems:
            muted = health.silent or health.gap_s is None
            return replace(invalid(), suspect="mute" if muted else None)
        if margin_db is None or uncertainty_db is None or draft.known_s < self._dwell_s - 1e-6:
            return invalid(self._too_short(draft))
        assert summary
        if self._line > self._limit / 20 and (most := highest(summary.level)) > self._limit:
            line_db, most_db = (
                self._criterion.reference.dbfs - to_db(a) for a in (self._line, most)
            )
            reason = Message("sound.line-could-hide", line_db=line_db, si_db=most_db)
            return invalid(reason, too_close=True)
        if draft.is_bound and margin_db < 0:
            return invalid(Message("sound.floor-too-high", over_db=-margin_db), too_close=True)
        if not draft.is_bound and margin_db < uncertainty_db:
            reason = Message("sound.too-close", margin_db=margin_db, uncertainty_db=uncertainty_db)
            return invalid(reason, too_close=True)
        if self._narrow:
            # Chopping spreads a tone, and only about half of its power stays near the centre.
            explained = self._line + (moved_to.amplitude if moved_to else 0.0)
            stray_power = max(summary.stray**2 - explained**2, self._analysis.steady_hump())
            if 2 * stray_power > self._limit**2 * (1 - 10 ** (-margin_db / 10)):
                return invalid(advice.stray(self._analysis), too_close=True)
            if summary.blind_s is not None:
                start_s, end_s = summary.blind_s
                reason = Message("sound.blind-stretch", start_s=start_s, end_s=end_s)
                return invalid(reason, too_close=True)
        return replace(draft, verdict=Verdict.PASS)

    def _too_short(self, seen: SoundJudgement) -> str:
        return Message("sound.too-short", duration_s=seen.known_s, dwell_s=max(self._dwell_s, 0.08))

    def _remarks(self, judgement: SoundJudgement, *, moved: bool) -> list[str]:
        remarks = [*self._criterion.notes, *judgement.readings.notes]
        if not self._narrow:
            return remarks
        if moved:
            remarks.append(Message("sound.centre-moved", hz=judgement.readings.tone_hz))
        set_aside_s = self._analysis.selective.set_aside_s
        unguarded = self._microphone or not self._guard
        if set_aside_s is not None and judgement.verdict is Verdict.PASS and unguarded:
            remarks.append(Message("sound.room-sound-set-aside", time_s=set_aside_s))
        if self._line > self._limit / 10:
            si_db = self._criterion.reference.dbfs - to_db(self._line)
            remarks.append(Message("sound.hum-removed", si_db=si_db))
        elif not self._has_baseline and judgement.verdict is not Verdict.PASS:
            remarks += advice.may_be_hum(self._analysis)
        return remarks
