"""The exposures since the last check of the bench, beside each monitor's timeline and delay."""

from collections import defaultdict
from dataclasses import replace

from analyser.core.confirmation import CLEAN_REPEATS
from analyser.monitors.abilities import JudgesChanges
from analyser.monitors.base import Monitor
from analyser.run.attribution import clicks
from analyser.run.attribution.attribution import Attribution, Response
from analyser.run.attribution.delay import Delay
from analyser.run.attribution.exposure import Exposure, Setting
from analyser.run.bench.bench import Bench
from analyser.run.timeline.reader import Reader
from analyser.run.timeline.timeline import STRETCH_S, Timeline
from analyser.run.timeline.window import Reading

_UNBROKEN_S = 0.25
"""A judge may take this long to see that one impairment has given way to another."""


class ExposureLog:
    """All that attribution goes by. It also learns each input's delay from what is attributed."""

    def __init__(self, bench: Bench, settle_s: float) -> None:
        self.settle_s = settle_s
        self.timelines = {monitor: _timeline_for(monitor) for monitor in bench.monitors}
        self.delays = {monitor: Delay.of(monitor.input) for monitor in bench.monitors}
        self.reader = Reader(list(self.timelines.values()), bench.clock, bench.operator)
        self.next_number = 0
        self.cleared_s = bench.clock.now_s()
        self._clock = bench.clock
        self._has_distrusted = False
        self._exposures: dict[int, Exposure] = {}
        self._readings: list[tuple[int, str, Reading]] = []
        """The readings that have not ended, each with its exposure's number and monitor's name."""

    def put(self, exposure: Exposure) -> None:
        """Log a new exposure, or more of one that is under way."""
        if known := self._exposures.get(exposure.number):
            exposure = replace(exposure, readings=known.readings)
        self._exposures[exposure.number] = exposure
        self.next_number = max(self.next_number, exposure.number + 1)

    def expect_reading(self, number: int, name: str, reading: Reading) -> None:
        """Have this reading's judgement put into its exposure's record, once it has one."""
        self._readings.append((number, name, reading))
        self._put_reading(number, name, reading)

    def _put_reading(self, number: int, name: str, reading: Reading) -> None:
        exposure = self._exposures[number]
        readings = {**exposure.readings, name: reading.judgement}
        self._exposures[number] = replace(exposure, readings=readings)

    @property
    def exposures(self) -> list[Exposure]:
        """The exposures in time order, each with those of its readings that have ended."""
        for entry in [each for each in self._readings if each[2].judgement]:
            self._put_reading(*entry)
            self._readings.remove(entry)
        return list(self._exposures.values())

    def note_rf_off(self, time_s: float) -> None:
        """Note that the last exposure, whose end was in doubt, may have lasted until this time."""
        if exposures := self.exposures:
            self.put(replace(exposures[-1], off_s=time_s))

    def attribution(self, monitor: Monitor) -> Attribution:
        """Assign this monitor's impairments to the exposures, as the log now stands."""
        exposures = self.exposures  # first, so that the record holds what their readings saw
        record = self.timelines[monitor].record
        return Attribution(monitor.name, exposures, record, self.delays[monitor], self.settle_s)

    def start_timelines(self) -> None:
        """Have every monitor judge from now on."""
        for monitor, timeline in self.timelines.items():
            timeline.start(self._clock.now_s() - monitor.input.early_s)

    def rest_timelines(self) -> None:
        """Stop judging, and leave the inputs to others."""
        for timeline in self.timelines.values():
            timeline.rest()

    def await_window(self, monitor: Monitor, until_s: float) -> None:
        """Read on until this monitor's timeline has been judged up to that time, or is lost."""
        timeline = self.timelines[monitor]
        timeline.report_at(until_s)
        self.reader.read_while(lambda: timeline.is_active and timeline.judged_until_s < until_s)

    def await_responses(self, monitor: Monitor, *, widest: bool = False) -> None:
        """Read on until every response window on this monitor has closed."""
        if exposures := self.exposures:
            self.await_window(monitor, self.delays[monitor].window(exposures[-1], widest=widest)[1])

    def clear(self) -> None:
        """Forget exposures whose windows have all closed, and whose points are vouched for."""
        self._exposures = {}
        self._readings = []
        self.cleared_s = self._clock.now_s()
        for timeline in self.timelines.values():
            timeline.forget_before(timeline.clean_until_s)

    def lasting(self, monitor: Monitor) -> int | None:
        """The number of the failure with which the EUT's present impairment began, if any."""
        timeline = self.timelines[monitor]
        first = None
        since_s = timeline.unclean_s
        kinds: set[str] = set()
        for each in sorted(timeline.impairments.all(), key=lambda each: -each.end_s):
            # One impairment may come and go. After a pause, another kind has a cause of its own.
            pause_s = STRETCH_S / 2 if each.kind in kinds or not kinds else _UNBROKEN_S
            if each.end_s < max(since_s - pause_s, timeline.clean_until_s):
                break
            kinds.add(each.kind)
            since_s = min(since_s, each.start_s)
            if not each.is_suspect:
                first = each.number
        return first

    @property
    def rests_on_measured_delay(self) -> bool:
        """Whether a delay is in use, or was, that only the next check of the bench will prove."""
        return self._has_distrusted or any(each.shown_by for each in self.delays.values())

    def distrust_delays(self) -> None:
        """Go back to the whole range of each delay, since there will be no check of it."""
        self._has_distrusted = self.rests_on_measured_delay
        self.delays = {m: each.forgotten(self.next_number) for m, each in self.delays.items()}

    def learn_delay(self, monitor: Monitor) -> None:
        """Take in what the impairments so far show of this input's delay."""
        attribution = self.attribution(monitor)
        delay = self.delays[monitor]
        learnt = _with_first_click(delay, attribution)
        if learnt is None and any(attribution.candidates.values()):
            learnt = self._delay_from_failures(monitor, attribution)
        self.delays[monitor] = learnt or delay

    def _delay_from_failures(self, monitor: Monitor, attribution: Attribution) -> Delay | None:
        """The delay, if the repeats of some setting show it to be longer, or shorter, or a lag."""
        delay = self.delays[monitor]
        onsets: list[tuple[float, Setting]] = []
        for setting, responses in self._responses_by_setting(attribution, delay).items():
            failures = [each for each in responses if each.own]
            if not failures:
                continue
            if failures[-1].is_late and sum(each.is_impaired for each in responses) > 1:
                return delay.forgotten(failures[0].exposure.number)
            lag_s = self._lag_of_clicks(monitor, responses)
            plain = [each.exposure for each in failures if each.exposure.is_plain]
            if lag_s is not None and clicks.are_enough(plain):
                return delay.with_click(lag_s, failures[0].exposure)
            if not self.may_all_be_clicks(monitor, responses):
                onsets += _onsets(setting, responses)
        # The earliest may have been a glitch that came by chance, so it takes two.
        onsets.sort(key=lambda onset: onset[0])
        return delay.narrowed(*onsets[1]) if len(onsets) > 1 else None

    def _responses_by_setting(
        self, attribution: Attribution, delay: Delay
    ) -> dict[Setting, list[Response]]:
        """The responses to each setting's repeats, since the delay last changed."""
        by_setting: dict[Setting, list[Response]] = defaultdict(list)
        for exposure in self.exposures:
            if exposure.number >= delay.measured_from and exposure.is_repeatable:
                by_setting[exposure.setting].append(attribution.response_to(exposure))
        return by_setting

    def may_all_be_clicks(self, monitor: Monitor, responses: list[Response]) -> bool:
        """Whether a setting's own impairments may yet prove to follow the switching of RF."""
        # An exposure that had too little RF to click is no sign that the others were not clicks.
        responses = [e for e in responses if e.is_impaired or e.exposure.applied.on_target]
        if not responses:
            return True
        if any(each.own and each.exposure.is_plain for each in responses):
            return self._lag_of_clicks(monitor, responses) is not None
        last = responses[-1]
        may_have_clicked = any(clicks.is_brief(each, self.settle_s) for each in last.shared)
        if last.exposure.is_plain and not may_have_clicked:
            return False
        impairments = [each for response in responses for each in response.own]
        return all(clicks.may_be_a_run(each, self.settle_s) for each in impairments)

    def _lag_of_clicks(self, monitor: Monitor, responses: list[Response]) -> float | None:
        """The lag after RF off at which each plain exposure has clicked, since the first did."""
        responses = [each for each in responses if each.exposure.is_plain]
        first = next((n for n, each in enumerate(responses) if each.own), len(responses))
        trials = [(each.exposure, each.own) for each in responses[first:]]
        return clicks.lag_after_rf_off(trials, self.delays[monitor], self.settle_s)


def _with_first_click(delay: Delay, attribution: Attribution) -> Delay | None:
    """The delay with its first lag, if a click has been placed at a timed switching of RF."""
    if delay.click_lags:
        return None
    for click, (exposure, switching) in attribution.clicks.items():
        if not (exposure.is_by_hand or switching.is_retuning):
            return delay.with_click(click.start_s - switching.sent_s, exposure)
    return None


def _onsets(setting: Setting, responses: list[Response]) -> list[tuple[float, Setting]]:
    """How soon after its RF each of a setting's own failures showed.

    One that repeats a shared impairment counts twice, and one that did not come back not at all.
    """
    impaired = [each for each in responses if each.is_impaired]
    if len(responses) - responses.index(impaired[-1]) > CLEAN_REPEATS and len(impaired) == 1:
        return []
    onsets_s = [
        min(impairment.detected_s for impairment in each.own) - each.exposure.start_s
        for each in impaired
        if each.own
    ]
    if len(onsets_s) == 1 < len(impaired):
        onsets_s *= 2
    return [(onset_s, setting) for onset_s in onsets_s]


def _timeline_for(monitor: Monitor) -> Timeline:
    if isinstance(monitor, JudgesChanges):
        return Timeline(monitor, monitor.new_change_judge)
    return Timeline(monitor)
