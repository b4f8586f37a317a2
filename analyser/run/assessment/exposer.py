"""Applies one exposure: RF on, the dwell, the proof of its level, and RF off or the next step."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from analyser.core.events import ProbeBegun, RfChanged
from analyser.monitors.abilities import Primed
from analyser.monitors.base import Monitor, Traits
from analyser.run.attribution import clicks
from analyser.run.attribution.errored_seconds import errors_in, seconds_of
from analyser.run.attribution.exposure import Exposure, Setting
from analyser.run.attribution.exposure_log import ExposureLog
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Applied, Drive
from analyser.run.bench.rf import Switching
from analyser.run.timeline.intervals import Impairment
from analyser.run.timeline.window import EVIDENCE_S, Reading

_FAR_OVER_DB = 10.0
"""A failure this far over the criterion ends its exposure at once, to spare the EUT."""
_CUT_ITEMS_S = 0.05
"""What a reading loses because its ends cut through blocks."""
_CLOSE_CALL_DWELLS = 8
"""For a close call, RF stays on for up to so many more dwells. It matches how long a judge of sound
listens: `VerdictThresholds.max_dwells`."""
_CLOSE_CALL_S = 4.5
"""RF may stay on for this long, however short the dwell is. It is a little over the judge's
`VerdictThresholds.min_patience_s`."""
_OVER_BLIND_TIME = 1.1
"""A dwell outlasts an input's blind time by this factor, since that varies by a frame or two."""
_CLOCK_ERROR_S = 1e-3
"""A sleep may end this much early."""
_LEASE_S = 0.25
"""While a judge listens on for a close call, RF is granted this much at a time."""


def needs_reading(traits: Traits) -> bool:
    """Whether a monitor needs a window of one exposure alone: for a mean, or a second opinion."""
    return traits.averages or traits.asks_operator


def hold_s(traits: Traits, settle_s: float, dwell_s: float, blur_s: float) -> float:
    """How long RF stays at a setting. A reading needs half a dwell, beyond the unsure `blur_s`."""
    min_s = traits.shortest_window_s
    if needs_reading(traits):
        min_s = blur_s + max(min_s, dwell_s / 2)
    return settle_s + max(dwell_s, min_s)


@dataclass(slots=True)
class _UnderWay:
    exposure: Exposure
    monitors: Sequence[Monitor]
    ends_s: float
    readings: list[tuple[Monitor, Reading]]


class Exposer:
    """Makes exposures, and logs each. It decides nothing about the EUT but when to cut RF short."""

    def __init__(
        self, bench: Bench, drive: Drive, log: ExposureLog, *, counts_together: bool = False
    ) -> None:
        self._counts_together = counts_together
        self._bench = bench
        self._drive = drive
        self._log = log
        self._current: _UnderWay | None = None

    @contextmanager
    def rf_scope(self) -> Iterator[None]:
        """Allow RF inside this block. However it ends, RF goes off and the exposure is closed."""
        try:
            with self._bench.rf.scope():
                try:
                    yield
                finally:
                    self._end_dwell()
        finally:
            self._close()

    def expose(
        self,
        monitors: Sequence[Monitor],
        setting: Setting,
        *,
        outlasting: Collection[Monitor] = (),
        for_evidence: bool = False,
        longer_s: float = 0.0,
        min_hold_s: float = 0.0,
    ) -> Exposure:
        """Make one exposure, with RF off before and after.

        It lasts beyond the greatest delay of the `outlasting` monitors. A failure cuts it short,
        but not to under `min_hold_s`. Whenever it would end, it stays on for `longer_s` more.
        """
        clock = self._bench.clock

        def has_failed() -> bool:
            return self._has_failed(monitors, for_evidence=for_evidence)

        with self.rf_scope():
            if self.begin(monitors, setting, outlasting=outlasting):
                assert self._current
                on_s = self._current.exposure.on_s
                is_whole = self.dwell(unless=has_failed)
                if is_whole:
                    self._await_readings(unless=has_failed)
                self._keep_on_until(max(clock.now_s() + longer_s, on_s + min_hold_s))
                self.confirm(is_whole=is_whole)
        return self._log.exposures[-1]

    def read_gain(self, setting: Setting) -> None:
        """Have the amplifier's gain read. That is RF too, so it is logged, for no monitor."""
        began_s = self._bench.clock.now_s()
        with self.rf_scope():
            try:
                self._drive.highest(setting.case)
            finally:
                self._open((), setting, began_s, is_stepped=False)

    def begin(
        self,
        monitors: Sequence[Monitor],
        setting: Setting,
        *,
        outlasting: Collection[Monitor] = (),
        is_stepped: bool = False,
    ) -> bool:
        """Switch RF on, or step on to this setting. Returns False if the level is too high."""
        bench = self._bench
        self._end_dwell()
        began_s = bench.clock.now_s()
        try:
            self._drive.switch_on(setting.case, setting.level)
        finally:
            self._close()
            self._open(monitors, setting, began_s, is_stepped=is_stepped)
        self._place_windows(outlasting)
        if too_high := self._drive.check_before_dwell():
            self._update(applied=too_high)
            return False
        names = tuple(monitor.name for monitor in monitors)
        bench.operator.notify(ProbeBegun(setting.case.frequency_hz, setting.level, names))
        return True

    def _open(
        self, monitors: Sequence[Monitor], setting: Setting, began_s: float, *, is_stepped: bool
    ) -> None:
        """Log the exposure that has just been switched on, and make it the one in hand."""
        rf = self._bench.rf
        switchings = tuple(each for each in rf.switchings if each.sent_s >= began_s)
        exposure = Exposure(
            number=self._log.next_number,
            setting=setting,
            monitors=frozenset(monitor.name for monitor in monitors),
            switchings=switchings or (Switching(began_s),),
            on_s=self._bench.clock.now_s(),
            applied=Applied(self._drive.drive_dbm, on_target=False),
            is_stepped=is_stepped,
            is_by_hand=rf.needs_person(setting.case.signal),
        )
        self._current = _UnderWay(exposure, monitors, exposure.on_s, [])
        self._log.put(exposure)

    def _update(self, **changes: object) -> None:
        assert self._current
        self._current.exposure = replace(self._current.exposure, **changes)  # type: ignore[arg-type]
        self._log.put(self._current.exposure)

    def _place_windows(self, outlasting: Collection[Monitor]) -> None:
        """Set when the dwell ends, start a new judge on each timeline, and place the readings."""
        current = self._current
        assert current
        log = self._log
        exposure = current.exposure
        blind_s = max(log.timelines[each].blind_s for each in current.monitors)
        dwell_s = max(exposure.setting.dwell_s, _OVER_BLIND_TIME * blind_s)
        lags_s = {m.name: self._lag_s(m, outlasts=m in outlasting) for m in current.monitors}
        self._update(lags_s=lags_s)
        current.ends_s += max(
            hold_s(m.traits, log.settle_s, dwell_s, lags_s[m.name] + m.input.early_s)
            for m in current.monitors
        )
        for monitor in current.monitors:
            timeline = log.timelines[monitor]
            early_s = monitor.input.early_s
            timeline.begin_stretch(exposure.start_s - early_s)
            if not needs_reading(monitor.traits) or not timeline.is_active:
                continue
            from_s = exposure.on_s + log.settle_s + lags_s[monitor.name]
            length_s = current.ends_s - early_s - from_s - _CUT_ITEMS_S
            reading = timeline.place(
                monitor.new_judge(length_s),
                from_s,
                min_length_s=min(EVIDENCE_S, length_s),
                rf_off_from_s=self._rf_off_from_s(monitor),
            )
            current.readings.append((monitor, reading))
            log.expect_reading(exposure.number, monitor.name, reading)

    def _lag_s(self, monitor: Monitor, *, outlasts: bool) -> float:
        """The delay that a monitor's reading allows for."""
        assert self._current
        exposure = self._current.exposure
        delay = self._log.delays[monitor]
        if lag := delay.click_lag(exposure):
            return max(lag.lag_s, 0.0)
        if outlasts or (delay.is_stated and exposure.is_stepped):
            return delay.greatest_s
        room_s = max(exposure.setting.dwell_s / 2 - delay.early_s, 0.0)  # within the usual dwell
        return min(delay.expected_s, room_s)

    def _rf_off_from_s(self, monitor: Monitor) -> float | None:
        """The start of the time with RF off that this monitor wants before an exposure.

        None if it wants none, or if the response to the last exposure may reach into that time.
        """
        assert self._current
        if not isinstance(monitor, Primed):
            return None
        from_s = self._current.exposure.start_s - monitor.input.early_s - monitor.rf_off_before_s
        before = self._log.exposures[-2:-1]
        if before and before[0].off_s + self._log.delays[monitor].expected_s > from_s:
            return None
        return from_s

    def dwell(self, unless: Callable[[], bool], fraction: float = 1.0) -> bool:
        """Keep RF on for this fraction of the exposure's time. Returns False if cut short."""
        assert self._current
        on_s = self._current.exposure.on_s
        self._bench.rf.hold(max(self._current.ends_s - self._bench.clock.now_s(), 0.0))
        until_s = on_s + fraction * (self._current.ends_s - on_s)
        self._log.reader.read_until(until_s, unless=lambda: self._has_lost_input() or unless())
        return self._bench.clock.now_s() >= until_s - _CLOCK_ERROR_S and not self._has_lost_input()

    def _has_lost_input(self) -> bool:
        assert self._current
        return any(self._log.timelines[each].lost for each in self._current.monitors)

    def _await_readings(self, unless: Callable[[], bool]) -> None:
        """Keep RF on while a judge listens on for a close call."""
        current = self._current
        assert current
        clock = self._bench.clock
        dwell_s = current.exposure.setting.dwell_s
        last_s = current.ends_s + max(_CLOSE_CALL_DWELLS * dwell_s, _CLOSE_CALL_S)

        def is_done() -> bool:
            return all(reading.judgement for _, reading in current.readings) or unless()

        while clock.now_s() < last_s and not is_done():
            self._bench.rf.hold(_LEASE_S)
            until_s = clock.now_s() + _LEASE_S
            self._log.reader.read_while(lambda: clock.now_s() < until_s and not is_done())  # noqa: B023

    def _keep_on_until(self, time_s: float) -> None:
        left_s = time_s - self._bench.clock.now_s()
        if left_s > 0 and not self._has_lost_input():
            self._bench.rf.hold(left_s)
            self._log.reader.read_until(time_s)

    def confirm(self, *, is_whole: bool) -> Applied:
        """Have the bench prove the level as the dwell ends."""
        applied = self._drive.confirm()
        self._update(applied=applied, is_complete=is_whole and applied.on_target)
        return applied

    def switch_off(self) -> None:
        """Switch RF off between two steps of a sweep."""
        self._end_dwell()
        self._bench.rf.switch_off()
        self._bench.operator.notify(RfChanged("off"))
        self._close()

    def _end_dwell(self) -> None:
        """Note that the command which ends the exposure in hand is about to be sent."""
        current = self._current
        if current and current.exposure.held_until_s == math.inf:
            now_s = self._bench.clock.now_s()
            self._update(held_until_s=now_s)
            for monitor, reading in current.readings:
                reading.until_s = now_s - monitor.input.early_s

    def _close(self) -> None:
        """Note that RF has surely left the setting of the exposure in hand."""
        current = self._current
        if current is None:
            return
        rf = self._bench.rf
        off_s = self._bench.clock.now_s()
        if rf.state != "doubt" and current.exposure.held_until_s < rf.off_s:
            off_s = rf.off_s
        self._update(off_s=off_s)
        self._current = None
        for monitor in current.monitors:
            self._log.timelines[monitor].report_at(off_s + self._log.delays[monitor].expected_s)

    def impairments_since(self, monitor: Monitor, time_s: float) -> list[Impairment]:
        """A monitor's impairments that reach beyond this time, less clicks at RF's switching."""
        log = self._log
        delay = log.delays[monitor]
        return [
            each
            for each in log.timelines[monitor].impairments.all()
            if each.end_s >= time_s - delay.early_s
            and not clicks.switching_of(each, log.exposures, delay, log.settle_s)
        ]

    def errored_too_often(self, monitors: Sequence[Monitor], *, for_evidence: bool = False) -> bool:
        """Whether these monitors together have seen more errored seconds than are allowed."""
        assert self._current
        exposure = self._current.exposure
        log = self._log
        errors = []
        for monitor in monitors:
            impairments = [
                each
                for each in self.impairments_since(monitor, exposure.start_s)
                if self._has_shown_enough(monitor, each, for_evidence=for_evidence)
            ]
            errors += errors_in(exposure, impairments, log.delays[monitor], log.settle_s)
        return len(seconds_of(errors)) > exposure.setting.allowed_errors

    def _has_failed(self, monitors: Sequence[Monitor], *, for_evidence: bool) -> bool:
        """Whether RF may go off. Errors are counted together; otherwise each must have failed."""
        if self._counts_together:
            return self.errored_too_often(monitors, for_evidence=for_evidence)
        return all(self.errored_too_often([each], for_evidence=for_evidence) for each in monitors)

    def _has_shown_enough(
        self, monitor: Monitor, impairment: Impairment, *, for_evidence: bool
    ) -> bool:
        """Whether an impairment has lasted long enough to measure, or is too bad to wait for."""
        assert self._current
        settled_s = self._current.exposure.on_s + self._log.settle_s - monitor.input.early_s
        shown_for_s = self._log.timelines[monitor].reached_s - max(impairment.start_s, settled_s)
        margin_db = impairment.judgement.margin_db
        is_far_over = margin_db is None or margin_db < -_FAR_OVER_DB
        return shown_for_s >= (0.0 if is_far_over and not for_evidence else EVIDENCE_S)
