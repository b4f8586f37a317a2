"""With RF off: waits until the EUT is clean again, and brings back what was lost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from analyser.core.diagnostics import verdict_from
from analyser.core.errors import AnalyserError, BenchError, DeviceLost
from analyser.core.events import Judged, RfChanged
from analyser.core.messages import Message, joined
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.abilities import Drifts, SeesRestarts
from analyser.monitors.base import Monitor
from analyser.run.attribution.exposure_log import ExposureLog
from analyser.run.bench.bench import Bench
from analyser.run.timeline.window import Reading
from analyser.standard.internal import Case

CLEAN_FOR_S = 0.2
"""The EUT has recovered once it has passed for this long with RF off."""
_REOPEN_AFTER_S = (0.5, 2.0, 4.0)
"""The waits before each try to open a lost device. A USB device takes seconds to come back."""
_MAX_REOPENINGS = 3
"""An input that is lost more often in one recovery has a fault that a person must mend."""
_SECOND_CHANCE_S = 2.0
"""After an input has been opened or learnt again, it gets at least this long to pass."""
_RESTART_S = 20.0
"""A clip that has started again is given this long. Its opening tone lasts 15 s."""
_SLOW_S = 1.8
"""A recovery that takes longer is worth a remark."""


class NotClean(BenchError):
    """The EUT is impaired, or cannot be judged, although RF is off."""

    def __init__(self, message: str, impaired: Sequence[Monitor] = ()) -> None:
        super().__init__(message)
        self.impaired = tuple(impaired)
        """The monitors that show the EUT itself to be impaired."""


@dataclass(slots=True)
class _Wait:
    """One wait for the EUT to be clean, with the remedies that have been tried in it."""

    deadline_s: float
    reopenings: int = 0
    has_seen_restart: bool = False
    learnt_again: set[Monitor] = field(default_factory=set)


class Recovery:
    """Waits between exposures, and keeps the remarks on what had to be put right."""

    def __init__(self, bench: Bench, log: ExposureLog, recovery_s: float) -> None:
        self._bench = bench
        self._log = log
        self._recovery_s = recovery_s
        self._remarks: list[str] = []
        self.changed_for_good: set[tuple[Monitor, Case]] = set()
        """Where a baseline had to be learnt again after a change that RF may have made."""
        self._clean_from_s = dict.fromkeys(bench.monitors, -float("inf"))

    def take_remarks(self) -> list[str]:
        """What has happened since this was last called, for the point in hand."""
        remarks = self._remarks
        self._remarks = []
        return remarks

    def was_unclean(self, monitor: Monitor) -> bool:
        """Whether a monitor has rested, or not been clean, since the EUT was last shown clean."""
        timeline = self._log.timelines[monitor]
        doubted_s = max(timeline.unclean_s, timeline.started_s)
        return not timeline.is_active or doubted_s > self._clean_from_s[monitor]

    def settled_s(self, monitor: Monitor) -> float:
        """From when this input is expected to show the EUT as it is with RF off."""
        return self._bench.rf.off_s + self._log.settle_s + self._log.delays[monitor].expected_s

    def await_clean(
        self, monitors: Sequence[Monitor], clean_for_s: float = CLEAN_FOR_S
    ) -> dict[Monitor, Judgement]:
        """Wait until each of these has passed for this long. Raises NotClean if one never does."""
        clock = self._bench.clock
        began_s = clock.now_s()
        wait = _Wait(deadline_s=began_s + self._recovery_s + clean_for_s)
        was_impaired = False
        latest: dict[Monitor, Judgement] = {}
        while monitors:
            latest |= self._judge_now(monitors, clean_for_s)
            monitors = [each for each in monitors if latest[each].verdict is not Verdict.PASS]
            was_impaired |= any(latest[each].verdict is Verdict.FAIL for each in monitors)
            if monitors:
                self._try_a_remedy({each: latest[each] for each in monitors}, wait)
        took_s = clock.now_s() - began_s
        if was_impaired and not wait.has_seen_restart and took_s > _SLOW_S + clean_for_s:
            self._remarks.append(Message("run.slow-recovery", seconds=took_s))
        return latest

    def _try_a_remedy(self, unclean: dict[Monitor, Judgement], wait: _Wait) -> None:
        """Do the first that applies: learn again, open again, give up, or wait a little longer."""
        clock = self._bench.clock
        self._allow_for_restart(unclean, wait)
        is_late = clock.now_s() > wait.deadline_s
        lost = [each for each in unclean if self._log.timelines[each].lost]
        drifted = [each for each in unclean if is_late and _drifted(each, unclean[each])]
        if monitor := next((each for each in drifted if each not in wait.learnt_again), None):
            wait.learnt_again.add(monitor)
            if self._learn_again_in_doubt(monitor):
                wait.deadline_s = clock.now_s() + _SECOND_CHANCE_S
        elif monitor := _to_reopen(unclean, lost, wait.reopenings, is_late=is_late):
            self._reopen(monitor, joined(unclean[monitor].problems))
            wait.reopenings += 1
            wait.deadline_s = max(wait.deadline_s, clock.now_s() + _SECOND_CHANCE_S)
        elif is_late or lost:
            self._give_up(unclean)
            wait.deadline_s = clock.now_s() + self._recovery_s
        else:
            self._log.reader.read_until(clock.now_s() + CLEAN_FOR_S)

    def _allow_for_restart(self, unclean: dict[Monitor, Judgement], wait: _Wait) -> None:
        """Wait longer, once, if a clip has started again.

        The break still counts as an impairment, since RF may have made the player start again.
        """
        if wait.has_seen_restart or not any(_restarted(*each) for each in unclean.items()):
            return
        wait.has_seen_restart = True
        wait.deadline_s = max(wait.deadline_s, self._bench.clock.now_s() + _RESTART_S)
        self._remarks.append(Message("run.clip-restarted"))
        self._bench.operator.tell(self._remarks[-1])

    def _judge_now(self, monitors: Sequence[Monitor], dwell_s: float) -> dict[Monitor, Judgement]:
        """Judge one window on each, as soon as the last exposure's response can be over."""
        log = self._log
        judgements = {}
        readings: dict[Monitor, Reading] = {}
        for monitor in monitors:
            timeline = log.timelines[monitor]
            if timeline.lost:
                judgements[monitor] = Judgement(verdict=Verdict.INVALID, problems=(timeline.lost,))
                continue
            from_s = max(timeline.reached_s, self.settled_s(monitor))
            if timeline.unclean_s > self._clean_from_s[monitor]:
                timeline.begin_stretch(from_s, alone=True)
            readings[monitor] = timeline.place(timeline.new_judge(dwell_s), from_s)
        log.reader.read_while(lambda: any(each.judgement is None for each in readings.values()))
        for monitor, reading in readings.items():
            assert reading.judgement
            judgements[monitor] = reading.judgement
            self._bench.operator.notify(Judged(monitor.name, reading.judgement))
            if reading.judgement.verdict is Verdict.PASS:
                self._clean_from_s[monitor] = reading.reached_s
        return judgements

    def renew_if_drifted(self, monitor: Monitor, latest: Judgement) -> None:
        """Learn the baseline again before a drift, which shows with RF off too, forbids a pass."""
        if not _drifted(monitor, latest):
            return
        self._log.await_responses(monitor)
        if self.was_unclean(monitor):
            return
        if _drifted(monitor, self.await_clean([monitor])[monitor]) and self._learn_again(monitor):
            self._remarks.append(Message("picture.learnt-again"))
            self.await_clean([monitor])

    def _learn_again_in_doubt(self, monitor: Monitor) -> bool:
        """Learn the baseline again, unless the EUT has failed for good. Returns whether it did.

        The EUT may as well have kept what RF did to it, so the exposures since prove nothing.
        """
        log = self._log
        timeline = log.timelines[monitor]
        since_s = max(timeline.clean_until_s, self._clean_from_s[monitor])
        recent = [each for each in timeline.impairments.all() if each.end_s > since_s]
        # The instant at which the brightness changed is a fault by itself, of the same kind.
        kinds_in_doubt = {each.kind for each in recent if each.is_suspect}
        if any(each.kind not in kinds_in_doubt for each in recent):
            return False  # it has failed, and has not been seen to recover
        if not self._learn_again(monitor):
            return False
        for exposure in log.exposures:
            if log.delays[monitor].window(exposure)[1] + CLEAN_FOR_S > since_s:
                self.changed_for_good.add((monitor, exposure.setting.case))
        return True

    def _learn_again(self, monitor: Monitor) -> bool:
        assert isinstance(monitor, Drifts)
        timeline = self._log.timelines[monitor]
        timeline.rest()
        try:
            return monitor.learn_again()
        finally:
            timeline.start(self._bench.clock.now_s())

    def _reopen(self, monitor: Monitor, reason: str) -> None:
        """Open a lost or dead input again. Raises NotClean if it does not come back."""
        bench = self._bench
        source: Any = monitor.input.source
        timeline = self._log.timelines[monitor]
        timeline.rest()
        bench.operator.tell(Message("run.retrying-input", reason=reason))
        for wait_s in _REOPEN_AFTER_S:
            bench.clock.sleep(wait_s)
            bench.operator.between_probes()
            with suppress(AnalyserError):
                source.reopen()
                source.read()
                self._remarks.append(Message("run.input-reopened", name=source.name))
                timeline.start(bench.clock.now_s())
                return
        raise NotClean(reason)

    def _give_up(self, left: dict[Monitor, Judgement]) -> None:
        """Raise NotClean, unless the operator puts things right."""
        reason = joined(self._why(monitor, judgement) for monitor, judgement in left.items())
        operator = self._bench.operator
        if operator.present and operator.confirm(Message("run.ask-if-put-right", reason=reason)):
            self._remarks.append(Message("run.put-right", reason=reason))
            for monitor in left:
                self._log.timelines[monitor].start(self._bench.clock.now_s())
            return
        try:
            if self._bench.wanted:
                self._bench.wanted.confirm_on()
        except BenchError as error:  # an EUT that has lost its wanted signal has not failed
            raise NotClean(joined([reason, error.message])) from error
        impaired = [m for m, each in left.items() if _is_impaired(each) or each.suspect]
        raise NotClean(reason, impaired)

    def _why(self, monitor: Monitor, judgement: Judgement) -> str:
        if not _is_impaired(judgement):
            return joined(judgement.problems)
        return Message(
            "run.still-impaired", monitor=monitor.traits.noun, recovery_s=self._recovery_s
        )

    def recover_generator(self, error: DeviceLost) -> None:
        """Open a lost generator again, with RF off. Raises the error if that cannot be done."""
        bench = self._bench
        if bench.rf.stopped:  # switching off has failed on the way out of a stop
            raise error
        bench.operator.tell(Message("run.retrying-generator", error=error))
        for wait_s in _REOPEN_AFTER_S:
            bench.clock.sleep(wait_s)
            with suppress(DeviceLost):
                bench.rf.recover()
                self._log.note_rf_off(bench.clock.now_s())
                bench.operator.notify(RfChanged("off"))
                bench.operator.tell(Message("run.generator-back"))
                self._remarks.append(Message("run.generator-reopened"))
                return
        raise error


def _to_reopen(
    unclean: dict[Monitor, Judgement], lost: Sequence[Monitor], reopenings: int, *, is_late: bool
) -> Monitor | None:
    """The first input that is lost. A frozen camera or a silent card gets one try too, at last."""
    if reopenings >= _MAX_REOPENINGS:
        return None
    candidates = list(lost)
    if is_late and not reopenings:
        candidates += [each for each in unclean if _is_dead(unclean[each])]
    return next((each for each in candidates if hasattr(each.input.source, "reopen")), None)


def _is_impaired(judgement: Judgement) -> bool:
    """Whether the EUT is failing now. A stalled camera may only be showing an old failure."""
    return judgement.verdict is Verdict.FAIL and verdict_from(judgement.problems) is Verdict.PASS


def _is_dead(judgement: Judgement) -> bool:
    """Whether a judgement that is no pass blames the input, and not the EUT or a close call."""
    return not (_is_impaired(judgement) or judgement.too_close)


def _restarted(monitor: Monitor, judgement: Judgement) -> bool:
    return isinstance(monitor, SeesRestarts) and monitor.has_restarted(judgement)


def _drifted(monitor: Monitor, judgement: Judgement) -> bool:
    return isinstance(monitor, Drifts) and monitor.has_drifted(judgement)
