"""The verdict on one setting, from the responses to its exposures. It is a pure function."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from analyser.core.confirmation import MAX_UNJUDGED, ExposureResult, confirm
from analyser.core.messages import Label, Message
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.run.attribution.attribution import Response
from analyser.run.attribution.errored_seconds import Error, seconds_of
from analyser.run.attribution.exposure import Exposure, Setting
from analyser.search.trail import Observation

_WORST_FIRST = (
    ExposureResult.VOID,
    ExposureResult.UNJUDGED,
    ExposureResult.TOO_CLOSE,
    ExposureResult.CLEAN,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    """Does the EUT pass this setting, by these monitors and these exposures?"""

    monitors: tuple[Monitor, ...]
    """One, or all whose errors are counted together."""
    setting: Setting
    must_come_back: bool
    for_search: bool = False
    """A search is asking. It wants a new answer, and can use one that is too close to call."""
    first_number: int = 0
    last_number: float = math.inf


@dataclass(frozen=True, slots=True)
class Trial:
    """One exposure, with each monitor's response to it."""

    exposure: Exposure
    responses: Mapping[Monitor, Response]
    own_errors: Mapping[Monitor, Sequence[Error]]
    all_errors: Mapping[Monitor, Sequence[Error]]
    """With those that another exposure may have caused."""
    observed_s: float
    """The dwell, or as much of it as had been seen when it was cut short."""

    @property
    def is_open(self) -> bool:
        """Whether some of a response window is still to come."""
        return any(each.is_open for each in self.responses.values())

    @property
    def is_under_way(self) -> bool:
        """Whether RF is still at its setting."""
        return self.exposure.held_until_s == math.inf

    @property
    def has_too_many_errors(self) -> bool:
        """Whether the exposure would fail, if all errors that it may have caused were its own."""
        return _count(self.all_errors) > self.exposure.setting.allowed_errors

    def passes_on(self, monitor: Monitor) -> bool:
        """Whether this monitor judged all of it, and added nothing to too many errors."""
        adds_errors = self.has_too_many_errors and bool(self.all_errors[monitor])
        return self.responses[monitor].rest is ExposureResult.CLEAN and not adds_errors

    @property
    def is_late(self) -> bool:
        """Whether an impairment came later than the input's measured delay allows."""
        return any(each.is_late for each in self.responses.values())

    @property
    def is_only_suspect(self) -> bool:
        """Whether all of its own impairments look like faults of the bench."""
        own = [each for response in self.responses.values() for each in response.own]
        return bool(own) and all(each.is_suspect for each in own)

    def result(self, *, for_search: bool = False) -> ExposureResult:
        """Sum the responses up as one result, for clause 5.1.2 to go by."""
        allowed = self.exposure.setting.allowed_errors
        responses = self.responses.values()
        if _count(self.own_errors) > allowed or self.is_only_suspect:
            return ExposureResult.IMPAIRED
        if self.has_too_many_errors:
            return ExposureResult.SHARED
        rest = min((each.rest for each in responses), key=_WORST_FIRST.index)
        if for_search and rest is ExposureResult.UNJUDGED:
            unjudged = [
                each.judgement for each in responses if each.rest is ExposureResult.UNJUDGED
            ]
            if all(each.too_close and Observation.of(0.0, each) for each in unjudged):
                return ExposureResult.TOO_CLOSE
        return rest


@dataclass(frozen=True, slots=True)
class Outcome:
    """The answer to a question, with the exposures that it rests on."""

    question: Question
    trials: Sequence[Trial]
    verdict: Verdict | None
    """None while another exposure is needed."""
    deciding: Trial | None
    remarks: tuple[str, ...] = ()

    @property
    def is_open(self) -> bool:
        """Whether a response that is still to come could change it."""
        return self.verdict is not Verdict.FAIL and any(each.is_open for each in self.trials)

    def judgement(self, monitor: Monitor) -> Judgement:
        """The verdict, with this monitor's reading of the exposure that decided it."""
        if self.deciding is None:
            return Judgement(verdict=Verdict.INVALID, problems=self.remarks)
        judgement = self.deciding.responses[monitor].judgement
        if self.verdict is Verdict.FAIL and judgement.suspect:
            return _blamed_on_the_eut(judgement)
        if self.verdict is Verdict.PASS and self.remarks:
            return Judgement(verdict=Verdict.PASS, problems=self.remarks)
        if self.verdict is Verdict.INVALID and judgement.verdict is not Verdict.INVALID:
            return Judgement(verdict=Verdict.INVALID, problems=(Message("run.unsettled"),))
        return judgement


def decide(question: Question, trials: Sequence[Trial]) -> Outcome:
    """Apply clause 5.1.2 to a setting's trials."""
    results = [each.result(for_search=question.for_search) for each in trials]
    impaired = [
        t for t, result in zip(trials, results, strict=True) if result is ExposureResult.IMPAIRED
    ]
    must_come_back = question.must_come_back or all(each.is_only_suspect for each in impaired)
    verdict = confirm(results, must_come_back=must_come_back)
    wanted = {
        Verdict.FAIL: (ExposureResult.IMPAIRED,),
        Verdict.PASS: (ExposureResult.CLEAN,),
        Verdict.INVALID: (
            ExposureResult.TOO_CLOSE,
            ExposureResult.UNJUDGED,
            ExposureResult.SHARED,
            ExposureResult.IMPAIRED,
        ),
        None: (),
    }[verdict]
    fitting = [t for t, result in zip(trials, results, strict=True) if result in wanted]
    if verdict is Verdict.INVALID and _lack_only_frames(trials, results):
        return Outcome(
            question, trials, Verdict.PASS, fitting[-1], (Message("run.frames-lacking"),)
        )
    return Outcome(question, trials, verdict, (fitting or trials)[-1] if verdict else None)


def _lack_only_frames(trials: Sequence[Trial], results: Sequence[ExposureResult]) -> bool:
    """Whether each of several tries lacked only a few frames, which will not be the same ones."""
    if set(results) - {ExposureResult.UNJUDGED, ExposureResult.VOID}:
        return False
    lacking = [
        trial
        for trial, result in zip(trials, results, strict=True)
        if result is ExposureResult.UNJUDGED
        and all(e.lacks_frames or e.rest is ExposureResult.CLEAN for e in trial.responses.values())
    ]
    return len(lacking) >= MAX_UNJUDGED


def _count(errors: Mapping[Monitor, Sequence[Error]]) -> int:
    """Count the errored seconds of all monitors together."""
    return len(seconds_of(chain(*errors.values())))


def _blamed_on_the_eut(judgement: Judgement) -> Judgement:
    """Turn what looked like a fault of the bench into the EUT's failure, since it follows RF."""
    return replace(
        judgement,
        verdict=Verdict.FAIL,
        fault=judgement.suspect,
        margin_db=None,
        uncertainty_db=None,
        is_bound=False,
        too_close=False,
        problems=(Message("run.fault-follows-rf", suspect=Label(judgement.suspect or "")),),
    )
