"""Judges S/I on each channel of an input, against its own reference. The worst is the verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from analyser.audio.alarm.alarm import merged
from analyser.audio.checks.options import SoundOptions
from analyser.audio.meters.channels import (
    References,
    levels_dbfs,
    problems_by_channel,
    unused_channel_notes,
)
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.reference import Reference
from analyser.audio.pilot.tone import Pilot
from analyser.audio.si.centre_judge import CentreJudge
from analyser.audio.si.channel_judge import ChannelJudge
from analyser.audio.si.judgement import SoundJudgement, severity
from analyser.audio.si.swapped import UnusedChannels
from analyser.audio.thresholds import RECORDER
from analyser.core.signals import Array, AudioBlock
from analyser.core.verdict import Event, Verdict

Learnt = TypeVar("Learnt", Reference, Readings)


@dataclass(frozen=True, slots=True)
class _Basis:
    """What one channel is judged against."""

    reference: Reference | float
    baseline: Readings | None
    is_spare: bool = False
    """The channel may have nothing wired to it, and counts only once it carries sound."""


class EveryChannel:
    """Judges `channel`, or with None each channel that carries the reference.

    With `pilots`, a channel that is not known to be wired counts once a pilot is heard on it.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: References | float,
        baselines: Mapping[int, Readings],
        channel: int | None,
        options: SoundOptions,
        pilots: Mapping[int, Pilot] | None = None,
    ) -> None:
        """Guess the number of channels from the reference or baselines, and make their judges."""
        self._rate_hz = rate_hz
        self._reference = reference
        self._baselines = baselines
        self._channel = channel
        self._options = options
        self._pilots = pilots or {}
        self._unused: UnusedChannels | None = None
        if options.may_be_swapped and not pilots:  # a pilot that has moved shows as a mute
            self._unused = _unused_channels(rate_hz, reference)
        self.judges: dict[int, ChannelJudge] = {}
        self._spare: set[int] = set()
        self._count = max((*baselines, *self._pilots), default=1)
        """How many channels the input has. It is a guess until the first block comes."""
        if isinstance(reference, Mapping):
            self._count = len(reference)
        self._make_judges()

    def _make_judges(self) -> None:
        numbers = [self._channel] if self._channel else list(range(1, self._count + 1))
        bases = _bases(numbers, self._reference, self._baselines)
        self._spare = {number for number, basis in bases.items() if basis.is_spare}
        self._spare -= self._pilots.keys()
        self.judges = {number: self._judge(number, basis) for number, basis in bases.items()}

    def _judge(self, number: int, basis: _Basis) -> ChannelJudge:
        """Make one channel's judge, without any hiss that the recording's codec may drop."""
        options = self._options
        reference = basis.reference
        baseline = basis.baseline
        if self._baselines and not baseline:  # its own noise is not known
            options = replace(options, own_noise=False)
        if options.drops_hiss and isinstance(reference, Reference):
            reference = _without_faint_hiss(reference)
        if options.drops_hiss and baseline:
            baseline = _without_faint_hiss(baseline)
        pilot = self._pilot_of(number)
        return ChannelJudge(self._rate_hz, number, reference, baseline, options, pilot)

    def _pilot_of(self, number: int) -> Pilot | None:
        """A channel's own pilot, or else the weakest, as it is held to the weakest reference."""
        weakest = min(self._pilots.values(), key=lambda each: each.dbfs, default=None)
        if weakest is None or (self._count == 1 and not self._channel):
            return weakest
        return self._pilots.get(number, replace(weakest, may_be_low=True))

    def _expect_channels(self, count: int) -> None:
        """Make the judges again if the first block shows another number of channels."""
        has_begun = next(iter(self.judges.values())).analysis.duration_s > 0
        if count != self._count and not self._channel and not has_begun:
            self._count = count
            self._make_judges()

    @property
    def _centres(self) -> list[CentreJudge]:
        return [centre for judge in self.judges.values() for centre in judge.centres]

    @property
    def has_strong_hum(self) -> bool:
        """Whether any channel has hum on the centre whose phase is worth learning before RF."""
        return any(centre.has_strong_hum for centre in self._centres)

    def hold_hum_phase(self, before_rf: Array) -> None:
        """Learn the phase of any hum on the centre from the samples just before RF came on."""
        self._expect_channels(before_rf.shape[1])
        if np.isfinite(before_rf).all():
            for centre in self._centres:
                centre.hold_hum_phase(before_rf)

    def prime_alarm(self, before: Array) -> None:
        """Show the alarm the sound just before the first block, so that it need not learn that."""
        self._expect_channels(before.shape[1])
        for centre in self._centres:
            centre.prime_alarm(before)

    def feed(self, item: AudioBlock) -> None:
        """Measure the next block on every channel."""
        self._expect_channels(item.samples.shape[1])
        if item.after_joint:
            for centre in self._centres:
                centre.note_joint()
        for judge in self.judges.values():
            judge.push(item.samples, after_gap=item.after_gap)
        if self._unused:
            self._unused.push(item.samples)

    @property
    def in_use(self) -> dict[int, ChannelJudge]:
        """The judges that count: all but those of idle spare channels, and at least one."""
        used = {
            number: judge
            for number, judge in self.judges.items()
            if number not in self._spare or _is_wired(judge)
        }
        return used or dict(list(self.judges.items())[:1])

    @property
    def references_dbfs(self) -> dict[int, float]:
        """The reference level that each channel is judged against."""
        return {number: judge.criterion.reference.dbfs for number, judge in self.judges.items()}

    @property
    def notes(self) -> list[str]:
        """A note of any channels that are left out, unless one channel was asked for."""
        return [] if self._channel else unused_channel_notes(self._count, self.in_use)

    @property
    def alarmed(self) -> bool:
        """Whether any channel has a failure or a fault of its chain."""
        return any(judge.alarmed for judge in self.in_use.values())

    @property
    def alarms(self) -> tuple[float, ...]:
        """The times at which the provisional alarm has risen. One alarm serves all channels."""
        spells = merged(spell for judge in self.judges.values() for spell in judge.alarm_spells)
        return tuple(rose_s for rose_s, _ in spells)

    @property
    def alarm_db(self) -> float | None:
        """How far over the criterion the worst channel's alarm stands, if any does."""
        standing_db = (judge.alarm_db for judge in self.judges.values())
        return max((db for db in standing_db if db is not None), default=None)

    @property
    def latest_si_db(self) -> float | None:
        """The worst channel's S/I just now, for a display. It may be read from another thread."""
        ratios_db = [
            judge.criterion.reference.dbfs - dbfs
            for judge in self.in_use.values()
            if (dbfs := judge.latest_dbfs) is not None
        ]
        return min(ratios_db, default=None)

    @property
    def latest_gain_db(self) -> float | None:
        """The lowest channel's gain just now, by its pilot. It may be read from another thread."""
        pilots = (judge.pilot for judge in self.in_use.values())
        return min((pilot.latest_gain_db for pilot in pilots if pilot), default=None)

    def decision(self) -> SoundJudgement | None:
        """Give the verdict once one channel has failed or all have decided, and else None."""
        judges = self.in_use
        decisions = {number: judge.decision() for number, judge in judges.items()}
        has_failed = any(each and each.verdict is Verdict.FAIL for each in decisions.values())
        if not (has_failed or all(decisions.values()) or self.alarmed):
            return None
        if len(judges) < len(self.judges):
            return self.conclude()
        return self._worst({n: decisions[n] or judges[n].conclude() for n in judges})

    def conclude(self) -> SoundJudgement:
        """Give the verdict on everything fed so far."""
        judgements = {number: judge.conclude() for number, judge in self.in_use.items()}
        is_first_idle = 1 in self._spare and 1 not in judgements
        is_mere_hiss = all(
            each.verdict is Verdict.PASS and not each.readings.tone_hz
            for each in judgements.values()
        )
        # The hiss may as well be the unused input's, and the silent first channel a muted EUT.
        if is_first_idle and is_mere_hiss and not (self._baselines or self._pilots):
            judgements[1] = self.judges[1].conclude()
        return self._worst(judgements)

    def _worst(self, judgements: Mapping[int, SoundJudgement]) -> SoundJudgement:
        """The worst channel's judgement. It is no pass if an unused channel may be the EUT's."""
        worst = _worst_of(judgements)
        if self._pilots:
            return _with_breaks_of_all(worst)
        limit = min(judge.criterion.limit for judge in self.judges.values())
        swapped = self._unused and self._unused.new_sound(limit)
        if swapped and worst.verdict is Verdict.PASS:
            return replace(worst, verdict=Verdict.INVALID, problems=(swapped, *worst.problems))
        return worst


def _is_wired(judge: ChannelJudge) -> bool:
    """Whether a spare channel has carried the pilot or, with none, any sound."""
    return judge.pilot.was_heard if judge.pilot else not judge.analysis.health.is_idle


def _unused_channels(rate_hz: float, reference: References | float) -> UnusedChannels | None:
    """Listen to the channels that a measured reference did not reach, if there were any."""
    references = reference.values() if isinstance(reference, Mapping) else ()
    for each in references:
        if isinstance(each, Reference) and each.unused_powers:
            return UnusedChannels(rate_hz, dict(each.unused_powers))
    return None


def _with_breaks_of_all(worst: SoundJudgement) -> SoundJudgement:
    """Give a failure the events of every channel, since each may spoil another second."""
    failures = [each for each in worst.channels if each.verdict is Verdict.FAIL]
    events = sorted((event for each in failures for event in each.events), key=_start_s)
    return replace(worst, events=tuple(events)) if failures else worst


def _start_s(event: Event) -> float:
    return event.start_s


def _bases(
    numbers: list[int], reference: References | float, baselines: Mapping[int, Readings]
) -> dict[int, _Basis]:
    """Give each channel its reference and baseline, or another's where it has none of its own."""
    only_baseline = next(iter(baselines.values())) if len(baselines) == 1 else None
    shared_baseline = _borrowed_baseline(only_baseline)
    if not isinstance(reference, Mapping):
        return {
            number: _Basis(
                reference, baselines.get(number, shared_baseline), number not in baselines
            )
            for number in numbers
        }
    levels = levels_dbfs(reference)
    fallback = only_baseline if len(levels) == 1 else shared_baseline
    bases = {
        number: _Basis(each, baselines.get(number, fallback))
        for number, each in reference.items()
        if each is not None
    }
    weakest = bases[min(levels, key=levels.__getitem__)]
    if len(numbers) == 1:  # a mono recording is held to the weaker of two references
        return {numbers[0]: weakest}
    if len(reference) > 1:
        return bases
    borrowed = _Basis(_borrowed_reference(weakest.reference), _borrowed_baseline(weakest.baseline))
    bases |= dict.fromkeys(numbers[1:], borrowed)
    return {
        number: replace(basis, is_spare=number in numbers and number not in baselines)
        for number, basis in bases.items()
    }


def _borrowed_reference(reference: Reference | float) -> Reference | float:
    """Another channel's reference, less what would take an unused input for a muted EUT."""
    if not isinstance(reference, Reference):
        return reference
    background = reference.background and reference.background.without_signature()
    return replace(reference, background=background, noise_dbfs=-math.inf)


def _borrowed_baseline(baseline: Readings | None) -> Readings | None:
    """Another channel's baseline, less what would take an unused input for a muted EUT."""
    if baseline is None:
        return None
    background = baseline.background and baseline.background.without_signature()
    return replace(baseline, background=background, quietest_dbfs=None)


def _without_faint_hiss(learnt: Learnt) -> Learnt:
    """Forget hiss so faint that a codec may drop it, so that its loss is not taken for a mute."""
    if learnt.background is None:
        return learnt
    signature = learnt.background.signature.without_noise_under(RECORDER.min_mp3_hiss_power)
    return replace(learnt, background=replace(learnt.background, signature=signature))


def _worst_of(judgements: Mapping[int, SoundJudgement]) -> SoundJudgement:
    """The worst channel's judgement, with any fault of another channel's chain."""
    worst, *others = sorted(judgements, key=lambda number: severity(judgements[number]))
    # Another channel may merely have been cut short by the worst one's failure.
    faulty = [number for number in others if judgements[number].readings.problems]
    problems = {number: judgements[number].problems for number in (worst, *faulty)}
    return replace(
        judgements[worst],
        problems=problems_by_channel(problems, judgements),
        channels=tuple(judgements.values()),
    )
