"""Gives each impairment to the steps that can have caused it, and makes a step's point.

Nothing can be exposed again to settle a doubt, since the host has the generator. So an impairment
fails each step in whose own window it lies, and is named at every step that it may belong to.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analyser.core.messages import Message
from analyser.core.results import Finding, Point
from analyser.core.verdict import Verdict, overall
from analyser.run.host.history import History
from analyser.run.host.observation import EDGE_S, Observation
from analyser.run.host.steps import Step
from analyser.run.host.windows import Windows
from analyser.run.timeline.intervals import Impairment
from analyser.standard.coverage import USUAL_DWELL_S

_TIMING_S = 0.05
"""A dwell may seem this much shorter than it was, through the network."""
_RF_BEFORE_NAME_S = 1.0
"""A host may level a step for this long before it gives the frequency."""
_DECIMALS = 3
"""Of the times and margins in a step's rows."""


@dataclass(frozen=True, slots=True)
class StepView:
    """What one monitor makes of one step."""

    observation: Observation
    """Its impairments are those that fail the step."""
    verdict: Verdict
    remarks: tuple[str, ...]


def view_of(step: Step, steps: Sequence[Step], history: History, windows: Windows) -> StepView:
    """Judge a step on one monitor. `steps` has its neighbours too, in order."""
    noun = history.timeline.monitor.traits.noun
    seen = history.within(windows.own(step))
    failing = list(seen.impairments)
    after = history.within(windows.possible(step)) if step.is_left else Observation()
    sharing: list[Step] = []
    is_in_doubt = False
    for impairment in seen.impairments or after.impairments:
        origins = [each for each in steps if may_have_begun(each, impairment, windows)]
        if seen.impairments:
            sharing += [step, *origins]
        elif not any(windows.own(each).holds(impairment) for each in steps):
            failing.append(impairment)  # it came between two steps, or after the last
            sharing += [step, *_named_soon_after(impairment, step, steps, windows)]
        elif step in origins:
            sharing += [*origins, *(each for each in steps if windows.own(each).holds(impairment))]
            is_in_doubt |= step.may_have_gone_on
    doubt = seen.doubt or (after.fault if step.may_have_gone_on else None)
    seen = replace(seen, impairments=tuple(failing), doubt=doubt)
    verdict = seen.judgement.verdict
    remarks = list(seen.judgement.problems if verdict is not Verdict.PASS else ())
    if len(set(sharing)) > 1:
        first, *_, last = sorted(set(sharing), key=lambda each: each.number)
        remarks.append(Message("host.shared", monitor=noun, first=name(first), last=name(last)))
    if failing and not any(map(windows.own(step).holds, failing)):
        remarks.append(Message("host.after-step", monitor=noun))
    if is_in_doubt and verdict is Verdict.PASS:
        verdict = Verdict.INVALID
    return StepView(seen, verdict, (*remarks, *_lesser_remarks(step, seen, history, windows)))


def _named_soon_after(
    impairment: Impairment, step: Step, steps: Sequence[Step], windows: Windows
) -> list[Step]:
    """The next step, if its RF may have been on when an impairment after this one began."""
    latest_s = impairment.start_s + _RF_BEFORE_NAME_S
    following = [each for each in steps if each.number == step.number + 1]
    return [each for each in following if windows.stamp_at(each.named_s) < latest_s]


def may_have_begun(step: Step, impairment: Impairment, windows: Windows) -> bool:
    """Whether an impairment began when it could have been the response to this step.

    One that began after the step's dwell was known to be over, and outlasted its RF, is the next's.
    """
    start_s, end_s = windows.possible(step)
    is_the_nexts = impairment.end_s > end_s + EDGE_S and not windows.own(step).holds(impairment)
    if step.has_known_end and is_the_nexts:
        return False
    return start_s <= impairment.detected_s and impairment.start_s <= end_s


def _lesser_remarks(
    step: Step, seen: Observation, history: History, windows: Windows
) -> Iterator[str]:
    """What was seen at a step, and does not change its verdict."""
    if seen.lacks_frames:
        yield Message("host.frames-dropped")
    if not seen.impairments and history.within(windows.forgotten(step)).impairments:
        yield Message("host.forgotten", monitor=history.timeline.monitor.traits.noun)


def name(step: Step) -> str:
    """Name a step by its number, counted from 1, and any frequency."""
    if step.frequency_hz is None:
        return Message("host.step", number=step.number + 1)
    return Message("host.step-at", number=step.number + 1, mhz=step.frequency_hz / 1e6)


def point_of(step: Step, views: Mapping[str, StepView], started: str) -> Point:
    """Make a step's point from each monitor's view. `started` is its date and time."""
    problems = [remark for view in views.values() for remark in view.remarks]
    if step.is_left and step.dwell_s < USUAL_DWELL_S - _TIMING_S:
        dwell_s = round(step.dwell_s, 1)
        problems.append(Message("scope.short-dwell", dwell_s=dwell_s, usual_s=USUAL_DWELL_S))
    return Point(
        number=step.number,
        frequency_hz=step.frequency_hz or 0,
        limit=step.level,
        verdict=overall(view.verdict for view in views.values()),
        signal="",
        tuned_mhz=None,
        findings={monitor: _finding(view) for monitor, view in views.items()},
        problems=tuple(dict.fromkeys(problems)),
        started=started,
    )


def _finding(view: StepView) -> Finding:
    if view.verdict is Verdict.INVALID:
        return Finding(verdict=view.verdict)
    judgement = view.observation.judgement
    return Finding(
        verdict=view.verdict,
        margin_db=judgement.margin_db,
        margin_uncertainty_db=judgement.uncertainty_db,
        margin_is_bound=judgement.is_bound and judgement.margin_db is not None,
        fault=judgement.fault,
        channel=judgement.channel,
    )


def rows_of(step: Step, views: Mapping[str, StepView], zero_s: float) -> Iterator[dict[str, Any]]:
    """A step's rows in the run file's `probes`, one for each monitor. Times count from `zero_s`."""
    for monitor, view in views.items():
        finding = _finding(view)
        yield {
            "time_s": round(step.from_s - zero_s, _DECIMALS),
            "channel": monitor,
            "frequency_hz": step.frequency_hz or 0,
            "level": step.level,
            "level_dbm": None,
            "verdict": finding.verdict,
            "margin_db": finding.margin_db,
            "uncertainty_db": finding.margin_uncertainty_db,
            "is_bound": finding.margin_is_bound,
            "fault": finding.fault,
            "input_channel": finding.channel,
            "observed_s": round(step.until_s - step.from_s, _DECIMALS),
            "events": [
                {
                    "kind": each.kind,
                    "start_s": round(each.start_s - step.from_s, _DECIMALS),
                    "length_s": round(each.length_s, _DECIMALS),
                }
                for each in view.observation.impairments
            ],
        }
