"""Assigns a timeline's impairments to the exposures that can have caused them.

Nothing here reads a device or a clock. The same exposures and record give the same answers.

An impairment's "candidates" are the exposures in whose response windows it lies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from analyser.core.confirmation import CLEAN_REPEATS, ExposureResult
from analyser.core.messages import Message
from analyser.core.verdict import Judgement, Verdict
from analyser.run.attribution import clicks
from analyser.run.attribution.delay import Delay
from analyser.run.attribution.exposure import Exposure, Setting
from analyser.run.bench.rf import Switching
from analyser.run.timeline.intervals import Impairment, Interval, Record, State, uncovered

APART_S = 0.04
"""An exposure that begins this long after a window has closed is apart from it."""
_EDGE_S = 0.005
"""What begins this near to a window's end is the next setting's, within a judge's timing."""
_PLAINLY_WORSE_DB = 1.0
"""An event's size is the highest of many short readings, which noise lifts by less than this."""
_SHOWS_IN_S = 0.2
"""A steady response gives its margin in this time."""
_NOT_JUDGED = Judgement(verdict=Verdict.INVALID, problems=(Message("run.not-judged"),))


@dataclass(frozen=True, slots=True, kw_only=True)
class Response:
    """What one monitor's timeline holds in one exposure's response window."""

    exposure: Exposure
    own: tuple[Impairment, ...]
    """No other setting can have caused these."""
    shared: tuple[Impairment, ...]
    """Another setting can have caused these as well."""
    rest: ExposureResult
    """What the window shows apart from those."""
    judgement: Judgement
    """Of its worst own impairment, or else of the rest."""
    rest_judgement: Judgement
    """Of the rest, which has the margin that the EUT keeps between its errors."""
    is_open: bool
    """Some of the window is still to come."""
    is_late: bool
    """The window has an impairment that came later than the measured delay allows."""
    has_clicks: bool
    lacks_frames: bool
    """A few dropped frames are all that is wrong with the rest."""

    @property
    def is_impaired(self) -> bool:
        """Whether the window holds any impairment, whatever caused it."""
        return bool(self.own or self.shared)

    @property
    def worst(self) -> Judgement:
        """For a display: the worst in the window, whatever caused it."""
        return self.shared[0].judgement if self.shared and not self.own else self.judgement


class Attribution:
    """One monitor's responses to a run of exposures, which are in time order."""

    def __init__(
        self,
        name: str,
        exposures: Sequence[Exposure],
        record: Record,
        delay: Delay,
        settle_s: float,
    ) -> None:
        """Sort the record's impairments into switching clicks, and those with candidates.

        One that lost samples made is dropped. Where the delay has been narrowed by measurement, an
        impairment that did not come back on repeats gets its candidates from the whole range of
        delay instead.
        """
        self._name = name
        self._exposures = exposures
        self._record = record
        self._delay = delay
        self._settle_s = settle_s
        self.clicks: dict[Impairment, tuple[Exposure, Switching]] = {}
        """The impairments that are excused, each with the switching that made it."""
        self.candidates: dict[Impairment, list[Exposure]] = {}
        """Each other impairment, with the exposures that can have caused it."""
        self._late: set[Impairment] = set()
        for impairment in record.impairments:
            if record.is_made_by_a_loss(impairment):
                continue
            if switching := clicks.switching_of(impairment, exposures, delay, settle_s):
                self.clicks[impairment] = switching
            else:
                self.candidates[impairment] = self._windows_holding(impairment)
        if delay.greatest_s < delay.longest_s:
            self._widen_for_the_unexplained()

    def _windows_holding(self, impairment: Impairment, *, widest: bool = False) -> list[Exposure]:
        """The exposures in whose response windows this impairment lies."""
        holding = []
        for index, exposure in enumerate(self._exposures):
            start_s, end_s = self._delay.window(exposure, widest=widest)
            if not impairment.overlaps(start_s, end_s - _EDGE_S):
                continue
            # A judge may date an impairment back into a window that it had already passed.
            following = self._exposures[index + 1 : index + 2]
            next_s = following[0].start_s if following else math.inf
            if not end_s + APART_S <= next_s <= impairment.detected_s + self._delay.early_s:
                holding.append(exposure)
        return holding

    def _widen_for_the_unexplained(self) -> None:
        """Go back to the whole range of delay for each impairment that did not come back.

        The delay may have grown, or the EUT may have a slower way to fail.
        """
        failing = {
            exposures[0].setting
            for exposures in self.candidates.values()
            if _is_one_setting(exposures) and not self._did_not_come_back(exposures[0])
        }
        widened = {}
        for impairment, exposures in self.candidates.items():
            if not all(e.setting.is_within_limit and self._did_not_come_back(e) for e in exposures):
                continue
            wider = self._windows_holding(impairment, widest=True)
            if not any(each.setting in failing for each in wider):
                decisive = [each for each in wider if each.setting.is_within_limit]
                widened[impairment] = decisive
        self._late = {each for each in widened if len(widened[each]) > len(self.candidates[each])}
        self.candidates |= widened

    def _did_not_come_back(self, exposure: Exposure) -> bool:
        """Whether this exposure's setting has since been repeated enough, and was always clean."""
        impaired = {each.number for held in self.candidates.values() for each in held}
        repeats = [
            each
            for each in self._exposures
            if each.setting == exposure.setting and each.number > exposure.number
        ]
        clean = [each for each in repeats if each.is_complete and each.number not in impaired]
        return len(clean) >= CLEAN_REPEATS and not any(each.number in impaired for each in repeats)

    def is_explained(self, impairment: Impairment) -> bool:
        """Whether one of an impairment's candidates has a setting that has also failed alone."""
        failing = {held[0].setting for held in self.candidates.values() if _is_one_setting(held)}
        return any(each.setting in failing for each in self.candidates[impairment])

    def may_be_clicks(self, impairment: Impairment) -> bool:
        """Whether an impairment came just when setting up a candidate would have clicked."""
        return any(
            clicks.may_be_of_setting_up(impairment, each, self._delay, self._settle_s)
            for each in self.candidates[impairment]
        )

    def likeliest_first(self, impairment: Impairment) -> list[Exposure]:
        """An impairment's candidates, from the last that was on in time to cause it."""
        delay = self._delay
        stated_s = delay.greatest_s if delay.is_stated else 0.0
        caused_s = impairment.detected_s + delay.early_s - stated_s
        candidates = self.candidates.get(impairment, [])
        in_time = [each for each in candidates if each.start_s <= caused_s]
        return [*reversed(in_time), *candidates[len(in_time) :]]

    def response_to(self, exposure: Exposure) -> Response:
        """Say what this exposure's response window holds."""
        own, shared, follows_a_repeat = self._impairments_in(exposure)
        start_s, end_s = self._delay.window(exposure)
        is_reading = self._name in exposure.readings and exposure.readings[self._name] is None
        doubts = self._doubts(start_s, min(end_s, self._record.judged_until_s))
        doubts = [each for each in doubts if not self._reading_settles(exposure, each)]
        rest, judgement = self._rest(exposure, doubts, is_impaired=bool(own or shared))
        return Response(
            exposure=exposure,
            own=tuple(own),
            shared=tuple(shared),
            rest=ExposureResult.VOID if follows_a_repeat else rest,
            judgement=self._worst_of(exposure, own) if own else judgement,
            rest_judgement=judgement,
            is_open=is_reading or self._record.judged_until_s < end_s,
            is_late=any(each in self._late for each in (*own, *shared)),
            has_clicks=any(each.number == exposure.number for each, _ in self.clicks.values()),
            lacks_frames=bool(doubts) and all(each.state is State.DROPPED for each in doubts),
        )

    def _impairments_in(
        self, exposure: Exposure
    ) -> tuple[list[Impairment], list[Impairment], bool]:
        """An exposure's own impairments, its shared ones, and whether an earlier repeat has one."""
        own = []
        shared = []
        follows_a_repeat = False
        for impairment, exposures in self.candidates.items():
            if not any(each.number == exposure.number for each in exposures):
                continue
            if not _is_one_setting(exposures) or self.may_be_clicks(impairment):
                shared.append(impairment)
            elif exposures[0].number == exposure.number:
                own.append(impairment)
            else:
                follows_a_repeat = True  # one impairment must not confirm itself
        return own, shared, follows_a_repeat

    def _doubts(self, start_s: float, end_s: float) -> list[Interval]:
        """The parts of this time that no judge has judged, each with its reason."""
        near = [each for each in self._record.intervals if each.overlaps(start_s, end_s)]
        doubts = [each for each in near if each.state in (State.MISSING, State.DROPPED)]
        judged = [each for each in near if each.state is State.JUDGED]
        for gap in uncovered(start_s, end_s, judged):
            unjudged = [e for e in near if e.state is State.UNJUDGED and e.overlaps(*gap)]
            reasons = [each.judgement for each in unjudged] or [_NOT_JUDGED]
            reason = min(reasons, key=lambda each: (each.too_close, each.margin_db or 0.0))
            doubts.append(Interval(*gap, State.UNJUDGED, reason))
        return doubts

    def _reading_settles(self, exposure: Exposure, doubt: Interval) -> bool:
        """Whether the exposure's own reading, which passed, outweighs a stretch's close call.

        An exposure's edges blur a close call. A stretch holds them, and a reading does not. But a
        reading that is plainly better has missed something brief, and settles nothing.
        """
        reading = exposure.readings.get(self._name)
        if reading is None or reading.verdict is not Verdict.PASS:
            return False
        margin_db = doubt.judgement.margin_db or 0.0
        is_close = doubt.judgement.too_close and margin_db > 0
        saw_the_same = (reading.margin_db or 0.0) - margin_db <= _PLAINLY_WORSE_DB
        return is_close and saw_the_same and self._reading_is_its_own(exposure)

    def _reading_is_its_own(self, exposure: Exposure) -> bool:
        """Whether the exposure's reading began late enough to hold nothing of the one before."""
        delay = self._delay
        lag = delay.click_lag(exposure)
        needed_s = lag.lag_s if lag else delay.greatest_s
        return exposure.lags_s.get(self._name, 0.0) >= needed_s

    def _rest(
        self, exposure: Exposure, doubts: Sequence[Interval], *, is_impaired: bool
    ) -> tuple[ExposureResult, Judgement]:
        """What a window shows apart from its impairments."""
        reading = exposure.readings.get(self._name)
        if reading and reading.verdict is Verdict.FAIL:
            if not is_impaired:  # it has read a click, or the exposure before
                return ExposureResult.VOID, _NOT_JUDGED
            reading = None
        faults = [each for each in doubts if not each.judgement.too_close]
        if self._name not in exposure.monitors or not self._was_long_enough(exposure):
            return ExposureResult.VOID, faults[0].judgement if faults else _NOT_JUDGED
        if faults:
            worst = min(faults, key=lambda each: each.state is State.DROPPED)
            return ExposureResult.UNJUDGED, worst.judgement
        if reading and reading.verdict is Verdict.INVALID:
            is_final = reading.too_close and self._is_alone(exposure, exposure.on_s, exposure.on_s)
            return ExposureResult.TOO_CLOSE if is_final else ExposureResult.UNJUDGED, reading
        if doubts:
            return self._close_call(exposure, reading, doubts[0]), doubts[0].judgement
        return ExposureResult.CLEAN, self._margin(exposure, reading)

    def _close_call(
        self, exposure: Exposure, reading: Judgement | None, doubt: Interval
    ) -> ExposureResult:
        """A stretch's close call is final only if no repeat could do better."""
        if reading is not None and not self._reading_is_its_own(exposure):
            return ExposureResult.UNJUDGED  # a longer exposure gives a reading that may settle it
        return (
            ExposureResult.TOO_CLOSE
            if self._is_its_own_close_call(exposure, doubt)
            else ExposureResult.UNJUDGED
        )

    def _was_long_enough(self, exposure: Exposure) -> bool:
        """Whether an exposure had its dwell, and a failure as long as that would have shown."""
        window = self._delay.window(exposure)
        blind_s = [each.blind_s for each in self._record.intervals if each.overlaps(*window)]
        held_s = exposure.held_until_s - exposure.on_s
        return exposure.is_complete and max(blind_s, default=0.0) <= held_s

    def _is_its_own_close_call(self, exposure: Exposure, doubt: Interval) -> bool:
        """Whether the doubt is not the next exposure's, into which a stretch may have run on."""
        return any(
            self._is_alone(exposure, doubt.end_s, max(each.end_s, doubt.end_s))
            for each in self._record.intervals
            if each.judgement.too_close and each.overlaps(doubt.start_s, doubt.end_s)
        )

    def _is_alone(self, exposure: Exposure, from_s: float, until_s: float) -> bool:
        """Whether no other setting's response could arrive between these times."""
        windows = (
            self._delay.window(each) for each in self._exposures if each.setting != exposure.setting
        )
        is_shared = any(start_s < until_s and from_s < end_s for start_s, end_s in windows)
        return not (exposure.is_stepped or is_shared)

    def _margin(self, exposure: Exposure, reading: Judgement | None) -> Judgement:
        """The judgement of a clean exposure: its own reading, or else its worst stretch."""
        delay = self._delay
        if reading and (self._reading_is_its_own(exposure) or not delay.is_known):
            return reading
        passes = [] if reading is None else [reading]
        passes += self._passing_stretches(exposure)
        if not passes:
            return Judgement(verdict=Verdict.PASS)
        worst = min(passes, key=lambda each: each.margin_db or 0.0)
        return replace(worst, is_bound=True) if exposure.is_stepped else worst

    def _passing_stretches(self, exposure: Exposure) -> list[Judgement]:
        """The judgements of the stretches in which this exposure's response is expected."""
        delay = self._delay
        start_s = exposure.start_s - delay.early_s
        end_s = exposure.off_s + delay.expected_s
        shown_s = exposure.on_s + self._settle_s + delay.expected_s + _SHOWS_IN_S
        has_shown = False
        passes = []
        for interval in self._record.intervals:
            if start_s <= interval.start_s < end_s and interval.judgement.verdict is Verdict.PASS:
                is_mixed = not self._is_alone(exposure, end_s, max(interval.end_s, end_s))
                if is_mixed and has_shown and not exposure.is_stepped:
                    break
                # The worst moment of a mixed stretch may be a neighbour's.
                judgement = interval.judgement
                passes.append(replace(judgement, is_bound=True) if is_mixed else judgement)
                has_shown = interval.end_s >= shown_s
                if interval.end_s >= end_s:
                    break
        return passes

    def _worst_of(self, exposure: Exposure, impairments: Sequence[Impairment]) -> Judgement:
        """A failure's judgement: its reading's sharp mean, unless an event is plainly worse."""
        worst = min(impairments, key=lambda each: (each.is_suspect, each.judgement.margin_db or 0))
        reading = exposure.readings.get(self._name)
        if not reading or reading.verdict is not Verdict.FAIL:
            return worst.judgement
        worse_db = (reading.margin_db or 0.0) - (worst.judgement.margin_db or 0.0)
        return worst.judgement if worse_db > _PLAINLY_WORSE_DB else reading


def _is_one_setting(exposures: Sequence[Exposure]) -> bool:
    settings: set[Setting] = {each.setting for each in exposures}
    return len(settings) == 1
