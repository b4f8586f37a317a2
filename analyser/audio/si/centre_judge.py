"""Judges S/I on one channel, at one centre frequency."""

import math
from dataclasses import replace

import numpy as np

from analyser.audio.alarm.alarm import HOLD_S, Spell
from analyser.audio.baseline.background import Background
from analyser.audio.checks import advice
from analyser.audio.checks.alive import HumAndHiss
from analyser.audio.checks.band_guard import BandGuard
from analyser.audio.checks.criterion import Criterion, check_dwell_range
from analyser.audio.checks.evidence import Evidence
from analyser.audio.checks.in_band import band_margin, band_warning, find_new_sound
from analyser.audio.checks.off_pitch import OffPitchFinder, OffPitchTone
from analyser.audio.checks.options import SoundOptions
from analyser.audio.checks.sequence import (
    CHECKS_OF_A_PASS,
    CHECKS_OF_HUM_AND_HISS,
    CHECKS_OF_THE_PILOT,
    CHECKS_OF_THE_READING,
    first_answer,
)
from analyser.audio.continuity.checks import SampleLoss, is_at_a_loss
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.hum_line import AmplitudeRange, HumPhaseHold
from analyser.audio.meters.readings import Level, Readings, highest, reading_for, widened
from analyser.audio.meters.recorder import through_codec
from analyser.audio.meters.reference import Reference
from analyser.audio.pilot.follower import PilotFollower, PilotOptions
from analyser.audio.pilot.remover import check_rate_carries
from analyser.audio.pilot.tone import Pilot
from analyser.audio.si.judgement import SoundJudgement, judgement_from, with_breaks
from analyser.audio.thresholds import ALIVE, HUM, NEW_SOUND, VERDICT
from analyser.core.messages import Message
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Glitch, Verdict


class CentreJudge:
    """Measures the sound, gathers the `Evidence`, and puts it to the checks in their order.

    `pitch_in_doubt` says that the reference tone was off pitch, so that the disturbance may be too.
    With a `pilot`, the sound is read without it and at the gain that was learnt.
    """

    def __init__(
        self,
        rate_hz: float,
        channel: int,
        reference: Reference | float,
        baseline: Readings | None,
        options: SoundOptions,
        *,
        pilot: Pilot | None = None,
        pitch_in_doubt: bool = False,
    ) -> None:
        """Work out the criterion, and set up the meters and guards that the options call for."""
        measured = reference if isinstance(reference, Reference) else None
        learnt = baseline or measured
        background = learnt.background if learnt else None
        is_auto = options.mode == "auto" or (options.mode is None and background is not None)

        self.mode = reading_for(options.mode)
        check_dwell_range(options.dwell_s)
        self.criterion = Criterion(reference, baseline, options)
        self._options = options
        self._has_baseline = baseline is not None
        self._is_narrow = self.mode == "selective" and options.bandwidth_hz is None
        self._band_has_failed = False
        self._next_band_review_s = 0.0

        limit = self.criterion.limit
        hum = self.criterion.hum
        self.analysis = Analysis(
            rate_hz,
            options.centre_hz,
            channel,
            limit,
            hum,
            bandwidth_hz=options.bandwidth_hz,
            digital=options.digital,
            whole_band=self.mode == "band" or (is_auto and background is not None),
            microphone=options.microphone,
        )
        self.pilot = self._follow(pilot) if pilot else None
        self._losses: list[SampleLoss] = []
        self._teach_alarm(background)
        if options.changes_only:
            at_most = HUM.change_fraction * limit
            self.analysis.selective.initial_interference = AmplitudeRange(0.0, at_most)

        self._hum_and_hiss = HumAndHiss(rate_hz, measured, baseline, options)
        self.analysis.spectrum.on_segments.append(self._hum_and_hiss.add)
        self._band_guard = BandGuard(background, rate_hz, limit, hum) if is_auto else None
        self._off_pitch: OffPitchFinder | None = None
        if self._is_narrow and (is_auto or pitch_in_doubt):
            whistle_limit = limit if options.microphone else math.inf
            self._off_pitch = OffPitchFinder(self.analysis, background, whistle_limit)

    def _follow(self, pilot: Pilot) -> PilotFollower:
        """Put a follower of the pilot before the meters. Raises InputError for too low a rate."""
        analysis = self.analysis
        options = self._options
        check_rate_carries(pilot.hz, analysis.rate_hz)
        pilot_options = PilotOptions(
            centre_hz=options.centre_hz,
            reference_amplitude=from_db(self.criterion.reference.dbfs),
            limit_amplitude=self.criterion.limit,
            microphone=options.microphone,
            lossy=options.lossy,
            padded=options.padded,
            judges_level=options.limit_dbfs is not None,
        )
        follower = PilotFollower(analysis.rate_hz, analysis.channel, pilot, pilot_options)
        analysis.use_pilot(follower)
        return follower

    def _without_pilot(self, block: Array) -> Array:
        """Take any pilot out of sound from before the stream."""
        if not self.pilot:
            return block
        without = block.astype(float)
        column = self.analysis.channel - 1
        without[:, column] = self.pilot.remove_from_earlier(block[:, column])
        return without

    def prime_alarm(self, before: Array) -> None:
        """Show the filters and the alarm the sound just before the stream."""
        self.analysis.lead_in(self._without_pilot(before))

    def _teach_alarm(self, background: Background | None) -> None:
        """Let the alarm learn from a baseline's baseband, if that was mixed down as this is."""
        analysis = self.analysis
        tuning = (analysis.centre_hz, analysis.timing.baseband_period_s)
        if analysis.onset and background and background.baseband_tuning == tuning:
            analysis.onset.learn(np.array(background.baseband).view(complex))

    @property
    def dwell_s(self) -> float:
        """The dwell that was asked for, or as much longer as the reading takes to settle."""
        options = self._options
        settling_s = 0.0
        if self.mode == "weighted":
            settling_s = VERDICT.weighted_dwell_s
        elif options.bandwidth_hz:
            settling_s = VERDICT.filter_time_constants / options.bandwidth_hz
        return max(options.dwell_s, settling_s)

    @property
    def has_strong_hum(self) -> bool:
        """Whether hum on the centre is strong enough to matter at the criterion."""
        return self.criterion.hum > HUM.matters_fraction * self.criterion.limit

    def hold_hum_phase(self, before_rf: Array) -> None:
        """Learn the phase of any hum on the centre from the samples just before RF came on.

        Hum adds to the interference as a vector, and could otherwise cancel it.
        """
        analysis = self.analysis
        if hum := self.criterion.hum:
            before_rf = self._without_pilot(before_rf)
            analysis.hum_phase_hold = HumPhaseHold(
                analysis.rate_hz, analysis.centre_hz, analysis.channel, hum, before_rf
            )

    def push(self, block: Array, *, after_gap: bool) -> None:
        """Measure the next block. `after_gap` says that samples were lost before it."""
        analysis = self.analysis
        if after_gap and (time_s := analysis.duration_s) > 0:
            self._losses.append(SampleLoss(time_s, Message("sound.samples-lost", time_s=time_s)))
            if analysis.health.gap_s is None:
                analysis.health.gap_s = time_s
        analysis.push(block)

    def note_joint(self) -> None:
        """Note that another recording begins with the next block, which breaks a pilot."""
        if self.pilot:
            self.pilot.note_joint(self.analysis.duration_s)

    def _breaks(self) -> list[Glitch]:
        """The pilot's breaks, but for those that the input's own faults explain."""
        health = self.analysis.health
        if not self.pilot or health.clipped_s is not None or health.not_a_number_s is not None:
            return []
        return [event for event in self.pilot.events if not is_at_a_loss(event, self._losses)]

    @property
    def alarm_spells(self) -> list[Spell]:
        """Each time that the provisional alarm has stood. A failure that it missed counts too."""
        analysis = self.analysis
        spells = [
            Spell(max(rose_s, 0.0), last_s)
            for rose_s, last_s in analysis.alarm.spells
            if last_s > -HOLD_S  # otherwise it was over before the judged sound began
        ]
        events = analysis.log(self.mode).events
        failures = [Spell(event.detected_s, event.detected_s) for event in events]
        return [*spells, *failures]

    @property
    def alarm_ratio(self) -> float | None:
        """The amplitude that the alarm last read, over the limit's. None unless it stands."""
        alarm = self.analysis.alarm
        if alarm.spells and self.analysis.duration_s < alarm.spells[-1].last_cause_s + HOLD_S:
            return alarm.ratio
        return None

    def is_alarmed(self) -> bool:
        """Whether there is a failure or a fault of the chain, so that there is no need to wait."""
        analysis = self.analysis
        if analysis.duration_s >= self._next_band_review_s and self._is_band_loud:
            self._next_band_review_s = analysis.duration_s + VERDICT.review_interval_s / 2
            self._band_has_failed |= self.conclude().verdict is Verdict.FAIL
        may_be_the_room = self._options.microphone and not self._is_narrow
        has_failed = bool(analysis.log(self.mode).events) and not may_be_the_room
        has_failed = has_failed or self._band_has_failed or bool(self._breaks())
        return has_failed or bool(analysis.health.problems())

    @property
    def _is_band_loud(self) -> bool:
        """Whether a line input's band has been louder than the baseline and a pass together."""
        if self._band_guard is None or self._options.microphone:
            return False
        return self._band_guard.lenient.is_band_loud(self.analysis)

    def conclude(self) -> SoundJudgement:
        """Give the verdict on everything pushed so far."""
        evidence = self._evidence()
        answer = first_answer(CHECKS_OF_THE_READING, evidence)
        if answer is None:
            evidence = replace(evidence, new_sound=find_new_sound(evidence))
            of_life = CHECKS_OF_THE_PILOT if self.pilot else CHECKS_OF_HUM_AND_HISS
            answer = first_answer((*CHECKS_OF_A_PASS, *of_life), evidence) or band_warning(evidence)
        judgement = judgement_from(evidence, answer, band_margin(evidence))
        remarks = self._remarks(evidence, has_passed=judgement.verdict is Verdict.PASS)
        judgement = replace(judgement, problems=(*judgement.problems, *remarks))
        return with_breaks(judgement, self._breaks())

    def _evidence(self) -> Evidence:
        """Gather all that has been measured so far, for the checks.

        A tone beside the centre may take the place of the selective reading. The level is widened
        by the errors that its noise does not show.
        """
        analysis = self.analysis
        summary = analysis.selective.summary()
        off_pitch = None
        whistle_hz = None
        if self._off_pitch and summary:
            off_pitch, whistle_hz = self._off_pitch.findings()
        readings = analysis.readings(summary)
        level: Level | None = getattr(readings, self.mode)
        moved_to = None
        if level and off_pitch and self._takes_the_place_of(level, off_pitch):
            moved_to = off_pitch
            whistle_hz = None
            readings = replace(readings, tone_hz=analysis.centre_hz + off_pitch.offset_hz)
        if level:
            level = self._with_unseen_errors(level, moved_to)
            readings = replace(readings, **{self.mode: level})  # type: ignore[arg-type]
        hum = self.criterion.hum
        chain_faults = readings.problems
        lost_floor = None if self.pilot else self._hum_and_hiss.lost_floor(readings, hum)
        if lost_floor and not chain_faults:
            chain_faults = (lost_floor,)
        return Evidence(
            options=self._options,
            mode=self.mode,
            is_narrow=self._is_narrow,
            dwell_s=self.dwell_s,
            criterion=self.criterion,
            analysis=analysis,
            hum_and_hiss=self._hum_and_hiss,
            pilot=self.pilot,
            band_guard=self._band_guard,
            readings=readings,
            summary=summary,
            margin=self.criterion.margin(level) if level else None,
            events=analysis.log(self.mode).as_events(hum if self._is_narrow else 0.0),
            moved_to=moved_to,
            whistle_hz=whistle_hz,
            chain_faults=chain_faults,
        )

    def _takes_the_place_of(self, on_centre: Level, off_pitch: OffPitchTone) -> bool:
        """Whether a tone beside the centre is the disturbance's, with a generator or clock off."""
        guard = self._band_guard
        if not (on_centre.is_bound or (guard and guard.knows_background)):
            return False  # with nothing known of RF off, a second line is more likely hum
        if off_pitch.amplitude <= highest(on_centre):
            return False
        if guard and not self._options.microphone:  # it may be one line of a buzz
            return off_pitch.amplitude**2 > NEW_SOUND.dominant_power_fraction * guard.new_power(
                self.analysis
            )
        return True

    def _with_unseen_errors(self, level: Level, moved_to: OffPitchTone | None) -> Level:
        """Widen a reading by what its noise does not show: hum that was missed, and a codec."""
        if moved_to:
            level = moved_to.level
        elif self._band_guard and not self.criterion.hum:
            missed_hum = min(advice.likely_hum(self.analysis), self.criterion.max_missed_hum)
            level = widened(level, missed_hum)
        if self._options.lossy:
            masker = self.analysis.masker_amplitude(from_db(level.dbfs)) if self._is_narrow else 0.0
            level = through_codec(level, masker)
        return level

    def _remarks(self, evidence: Evidence, *, has_passed: bool) -> list[str]:
        """What the reader should know of how the reading was made. None changes the verdict."""
        criterion = self.criterion
        remarks = [*criterion.notes, *evidence.readings.notes]
        if self.pilot and abs(self.pilot.gain_db) > ALIVE.steady_gain_db:
            remarks.append(Message("pilot.gain-corrected", gain_db=self.pilot.gain_db))
        if not self._is_narrow:
            return remarks
        if evidence.moved_to:
            remarks.append(Message("sound.centre-moved", hz=evidence.readings.tone_hz))
        set_aside_s = self.analysis.selective.set_aside_s
        is_band_judged = self._band_guard and not self._options.microphone
        if set_aside_s is not None and has_passed and not is_band_judged:
            remarks.append(Message("sound.room-sound-set-aside", time_s=set_aside_s))
        if self.has_strong_hum:
            si_db = criterion.reference.dbfs - to_db(criterion.hum)
            remarks.append(Message("sound.hum-removed", si_db=si_db))
        elif not self._has_baseline and not has_passed:
            remarks += advice.may_be_hum(self.analysis)
        return remarks
