"""Judges S/I on one channel, and decides as early as the evidence allows."""

from dataclasses import replace

from analyser.audio.alarm.alarm import Spell, merged
from analyser.audio.checks.criterion import centred_on
from analyser.audio.checks.options import SoundOptions
from analyser.audio.dsp.tone_fit import TRACKING_HZ
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.reference import Reference
from analyser.audio.meters.trace import Trace
from analyser.audio.pilot.tone import Pilot
from analyser.audio.si.centre_judge import CentreJudge
from analyser.audio.si.judgement import SoundJudgement, severity
from analyser.audio.thresholds import VERDICT
from analyser.core.signals import Array
from analyser.core.units import to_db


class ChannelJudge:
    """Judges at the centre frequency, and at the reference tone's pitch if that is another.

    The disturbance may come from the generator that gave the reference, and be as far off pitch.
    """

    def __init__(
        self,
        rate_hz: float,
        channel: int,
        reference: Reference | float,
        baseline: Readings | None,
        options: SoundOptions,
        pilot: Pilot | None = None,
    ) -> None:
        """Make a judge for the centre, and a second one if the reference was off pitch."""
        pitch_hz = reference.tone_hz if isinstance(reference, Reference) else options.centre_hz
        is_off_pitch = abs(pitch_hz - options.centre_hz) > TRACKING_HZ
        self._main = CentreJudge(
            rate_hz, channel, reference, baseline, options, pilot=pilot, pitch_in_doubt=is_off_pitch
        )
        self.analysis = self._main.analysis
        self.criterion = self._main.criterion
        self.pilot = self._main.pilot
        self.centres = [self._main]
        if is_off_pitch:
            at_pitch = replace(
                options, centre_hz=pitch_hz, criterion_db=self.criterion.si_db, own_noise=False
            )
            baseline = baseline and centred_on(baseline, pitch_hz)
            self.centres.append(
                CentreJudge(rate_hz, channel, reference, baseline, at_pitch, pilot=pilot)
            )
        if options.traced:
            self.analysis.trace = Trace(self.analysis.selective)
        self._next_review_s = self._main.dwell_s

    def push(self, block: Array, *, after_gap: bool = False) -> None:
        """Measure the next block. `after_gap` says that samples were lost before it."""
        for centre in self.centres:
            centre.push(block, after_gap=after_gap)

    @property
    def latest_dbfs(self) -> float | None:
        """The level just now, for a display. It may be read from another thread."""
        return self.analysis.needle_dbfs(self._main.mode)

    @property
    def alarm_spells(self) -> list[Spell]:
        """Each time that the provisional alarm has stood, at either centre."""
        return merged(spell for centre in self.centres for spell in centre.alarm_spells)

    @property
    def alarms(self) -> tuple[float, ...]:
        """The times at which the provisional alarm has risen, withdrawn ones too."""
        return tuple(rose_s for rose_s, _ in self.alarm_spells)

    @property
    def alarm_db(self) -> float | None:
        """How far over the criterion the provisional alarm last read. None unless it stands."""
        ratios = [ratio for each in self.centres if (ratio := each.alarm_ratio) is not None]
        if self.analysis.log(self._main.mode).is_open:  # a failure that is under way holds it up
            ratios.append(1.0)
        return to_db(max(ratios)) if ratios else None

    @property
    def alarmed(self) -> bool:
        """Whether there is a failure or a fault of the chain, so that there is no need to wait."""
        answers = [centre.is_alarmed() for centre in self.centres]  # each reviews its own band
        return any(answers)

    def decision(self) -> SoundJudgement | None:
        """Give the verdict once it is safe to stop, and None while more sound is wanted."""
        if self.alarmed:
            return self.conclude()
        duration_s = self.analysis.duration_s
        if duration_s < self._next_review_s:
            return None
        self._next_review_s = duration_s + VERDICT.review_interval_s
        judgement = self.conclude()
        patience_s = max(VERDICT.max_dwells * self._main.dwell_s, VERDICT.min_patience_s)
        if duration_s >= patience_s or not _may_change(judgement):
            return judgement
        return None

    def conclude(self) -> SoundJudgement:
        """Give the verdict on everything pushed so far: the worse of the centres'."""
        return min((centre.conclude() for centre in self.centres), key=severity)


def _may_change(judgement: SoundJudgement) -> bool:
    """Whether the reading is so near the criterion that more sound could change its verdict."""
    if judgement.margin_db is None or judgement.uncertainty_db is None:
        return False
    needed_db = VERDICT.early_stop_uncertainties * judgement.uncertainty_db
    is_clear = judgement.is_bound or abs(judgement.margin_db) >= needed_db
    return judgement.too_close or not is_clear
