"""A judge for each channel, each against its own reference. The worst is the verdict."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from analyser.audio.alarm.alarm import merged
from analyser.audio.meters.channels import References, is_idle, left_out, levels_dbfs, named
from analyser.audio.meters.hum_line import AmplitudeRange, HumPhaseHold
from analyser.audio.meters.readings import Readings
from analyser.audio.meters.recorder import FAINTEST_IN_MP3
from analyser.audio.meters.reference import Reference
from analyser.audio.meters.trace import Trace
from analyser.audio.si.judge import SoundJudge
from analyser.audio.si.judgement import SoundJudgement, severity
from analyser.core.signals import Array, AudioBlock
from analyser.core.verdict import Verdict


class EveryChannel:
    """Judges `channel`, or else each that carries the reference. `options` are `SoundJudge`'s.

    With one reference for all, a channel may have nothing wired to it. It is then spare, and
    counts only once it has a baseline or carries sound.
    """

    def __init__(
        self,
        rate_hz: float,
        reference: References | float,
        baselines: Mapping[int, Readings],
        channel: int | None,
        *,
        gain_in_doubt: bool = False,
        rf_off: bool = False,
        drops_hiss: bool = False,
        traced: bool = False,
        **options: Any,
    ) -> None:
        self._rate_hz, self._options, self._gain_in_doubt = rate_hz, options, gain_in_doubt
        self._reference, self._baselines, self._channel = reference, baselines, channel
        self._rf_off, self._drops_hiss, self._traced = rf_off, drops_hiss, traced
        self._spare: set[int] = set()
        self._count = 0
        self.judges: dict[int, SoundJudge] = {}
        self._set_up(
            len(reference) if isinstance(reference, Mapping) else max(baselines, default=1)
        )

    def _set_up(self, count: int) -> None:
        reference, baselines = self._reference, self._baselines
        self._count, self._spare = count, set()
        numbers = [self._channel] if self._channel else list(range(1, count + 1))
        pairs: dict[int, tuple[Any, Readings | None]]
        only = next(iter(baselines.values())) if len(baselines) == 1 else None
        shared = _borrowed(None, only)[1]
        if not isinstance(reference, Mapping):
            pairs = {number: (reference, baselines.get(number, shared)) for number in numbers}
            self._spare = set(numbers) - set(baselines)
        else:
            levels = levels_dbfs(reference)
            lacking = only if len(levels) == 1 else shared
            pairs = {
                number: (reference[number], baselines.get(number, lacking)) for number in levels
            }
            weakest = pairs[min(levels, key=levels.__getitem__)]
            if len(numbers) == 1:  # a mono recording is held to the weaker of two references
                pairs = {numbers[0]: weakest}
            elif len(reference) == 1:
                pairs |= dict.fromkeys(numbers[1:], _borrowed(*weakest))
                self._spare = set(numbers) - set(baselines)
        self.judges = {number: self._judge(number, *pair) for number, pair in pairs.items()}

    def _judge(self, number: int, reference: Any, baseline: Readings | None) -> SoundJudge:
        options: dict[str, Any] = self._options | (
            {"own_noise": False} if self._baselines and not baseline else {}
        )
        if self._drops_hiss:
            reference, baseline = _without_faint_hiss(reference), _without_faint_hiss(baseline)
        judge = SoundJudge(self._rate_hz, reference, channel=number, baseline=baseline, **options)
        if self._traced:
            judge._analysis.trace = Trace(judge._analysis.selective)
        for each in judge._centres:
            each._own_sound.gain_in_doubt = self._gain_in_doubt
            if self._rf_off:  # nothing can have cancelled a line, so only a change in it counts
                each._analysis.selective.at_first = AmplitudeRange(0.0, each._limit / 2)
        return judge

    @property
    def wants_lead(self) -> bool:
        """A line on the centre is strong enough to be worth carrying over from RF off."""
        return any(judge._line > judge._limit / 10 for judge in self._at_every_centre)

    @property
    def _at_every_centre(self) -> list[SoundJudge]:
        return [each for judge in self.judges.values() for each in judge._centres]

    def lead_in(self, lead: Array) -> None:
        """As `HumPhaseHold` takes it."""
        self._expect(lead.shape[1])
        for judge in self._at_every_centre if np.isfinite(lead).all() else ():
            if judge._line:
                heard = judge._analysis
                heard.carry = HumPhaseHold(
                    self._rate_hz, heard.centre_hz, heard.channel, judge._line, lead
                )

    def overhear(self, before: Array) -> None:
        """The sound just before the first block. It is not judged, and quickens the alarm."""
        self._expect(before.shape[1])
        for judge in self._at_every_centre:
            judge._analysis.lead_in(before)

    def _expect(self, count: int) -> None:
        first = next(iter(self.judges.values()))
        if count != self._count and not self._channel and not first._analysis.duration_s:
            self._set_up(count)

    def feed(self, item: AudioBlock) -> None:
        self._expect(item.samples.shape[1])
        for judge in self.judges.values():
            judge.feed(item)

    @property
    def in_use(self) -> dict[int, SoundJudge]:
        used = {
            number: judge
            for number, judge in self.judges.items()
            if number not in self._spare or not is_idle(judge._analysis)
        }
        return used or dict(list(self.judges.items())[:1])

    @property
    def references_dbfs(self) -> dict[int, float]:
        return {n: judge._criterion.reference.dbfs for n, judge in self.judges.items()}

    @property
    def notes(self) -> list[str]:
        return [] if self._channel else left_out(self._count, self.in_use)

    @property
    def alarmed(self) -> bool:
        return any(judge.alarmed for judge in self.in_use.values())

    @property
    def alarms(self) -> tuple[float, ...]:
        """One alarm serves all channels."""
        spells = merged(spell for judge in self.judges.values() for spell in judge._spells)
        return tuple(rose_s for rose_s, _ in spells)

    @property
    def alarm_db(self) -> float | None:
        standing = (judge.alarm_db for judge in self.judges.values())
        return max((db for db in standing if db is not None), default=None)

    @property
    def latest_si_db(self) -> float | None:
        """Of the worst channel just now, for a display. It may be read from another thread."""
        return min(
            (
                judge._criterion.reference.dbfs - dbfs
                for judge in self.in_use.values()
                if (dbfs := judge._analysis.needle_dbfs(judge._mode)) is not None
            ),
            default=None,
        )

    def decision(self) -> SoundJudgement | None:
        judges = self.in_use
        decided = {number: judge.decision() for number, judge in judges.items()}
        failed = any(seen and seen.verdict is Verdict.FAIL for seen in decided.values())
        if not (failed or all(decided.values()) or self.alarmed):
            return None
        if len(judges) < len(self.judges):
            return self.conclude()
        return _worst({n: seen or judges[n].conclude() for n, seen in decided.items()})

    def conclude(self) -> SoundJudgement:
        seen = {number: judge.conclude() for number, judge in self.in_use.items()}
        # Beside a silent first channel, mere hiss may as well be the input that is unused.
        mere_hiss = all(e.verdict is Verdict.PASS and not e.readings.tone_hz for e in seen.values())
        if 1 in self._spare - set(seen) and mere_hiss and not self._baselines:
            seen[1] = self.judges[1].conclude()
        return _worst(seen)


def _without_faint_hiss(learnt: Any) -> Any:
    """For a recording whose codec may have dropped it, so that its loss shows no mute."""
    if not isinstance(learnt, Reference | Readings) or learnt.background is None:
        return learnt
    signature = learnt.background.signature.over(FAINTEST_IN_MP3)
    return replace(learnt, background=replace(learnt.background, signature=signature))


def _borrowed(reference: Any, baseline: Readings | None) -> tuple[Any, Readings | None]:
    """Another channel's, less what would take an unused input for a muted set."""
    if isinstance(reference, Reference):
        background = reference.background and reference.background.unsigned()
        reference = replace(reference, background=background, noise_dbfs=-math.inf)
    if baseline:
        background = baseline.background and baseline.background.unsigned()
        baseline = replace(baseline, background=background, quietest_dbfs=None)
    return reference, baseline


def _worst(seen: Mapping[int, SoundJudgement]) -> SoundJudgement:
    order = sorted(seen, key=lambda number: severity(seen[number]))
    worst = seen[order[0]]
    # Another channel is heard only for a fault of its own, and not for having been cut short.
    told = [number for number in order if number == order[0] or seen[number].readings.problems]
    problems = named({number: seen[number].problems for number in told}, seen)
    return replace(worst, problems=problems, channels=tuple(seen.values()))
