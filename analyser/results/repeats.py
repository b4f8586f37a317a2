"""Takes together the files of one configuration: the parts of a sweep, and repeats."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import datetime

from analyser.core.configuration import comparable_name
from analyser.core.results import Run
from analyser.core.verdict import Verdict
from analyser.core.watch import Watch
from analyser.results.scope import places_of, scope_of, scope_of_watch
from analyser.results.stored_result import SampleTest
from analyser.standard.required import standard_of
from analyser.standard.screening import Screening


def taken_together(tests: Sequence[SampleTest], kind: str | None) -> list[SampleTest]:
    """Assess each test in the light of the others. `kind` is that of the sample, if it is known.

    A sweep's coverage adds up over finished runs. A stopped one has not had its closing checks, so
    it adds none. A repeat replaces a stopped or otherwise invalid test, but never a failure.
    """
    set_ups = [_set_up_of(test) for test in tests]
    assessed = []
    for test, set_up in zip(tests, set_ups, strict=True):
        alike = [
            other.result
            for other, other_set_up in zip(tests, set_ups, strict=True)
            if set_up and other_set_up == set_up and other is not test
        ]
        assessed.append(_assess(test, alike, kind))
    return assessed


def _set_up_of(test: SampleTest) -> Hashable:
    """All that two files must share to be of one test. It is None if the test has no name."""
    configuration = test.configuration
    if not configuration.test:
        return None
    facts: list[Hashable] = [comparable_name(test.sample), configuration.comparable()]
    if isinstance(run := test.result, Run):
        facts += [run.simulated, run.plan["device"].get("stereo", False)]
        facts.append(run.plan.get("turntable", {}).get("angle_deg"))
        if not standard_of(configuration.test):  # two limit files may have one name
            facts.append(repr(run.outline.curves[0]["corners"]))
    return tuple(facts)


def _assess(
    test: SampleTest, alike: Sequence[Run | Watch | Screening], kind: str | None
) -> SampleTest:
    """Give a test its reservations afresh, and say whether one of the `alike` replaces it."""
    result = test.result
    if isinstance(result, Watch):
        watches = [each for each in alike if isinstance(each, Watch) and each.finished]
        result = replace(result, scope=scope_of_watch(result, result.kind or kind, watches))
        is_repeated = any(_repeats_watch(each, result) for each in watches if _is_valid(each))
    elif isinstance(result, Run) and alike:
        runs = [each for each in alike if isinstance(each, Run) and each.finished]
        result = replace(result, scope=scope_of(result, others=runs))
        is_repeated = any(_repeats_run(each, result) for each in runs if _is_valid(each))
    else:
        return test
    return replace(test, result=result, is_replaced=is_repeated and not _is_valid(result))


def _is_valid(result: Run | Watch) -> bool:
    return result.verdict is not Verdict.INVALID


def _is_no_earlier(time: str, other_time: str) -> bool:
    """Compare two times in ISO 8601, which may be of different zones."""
    return (
        datetime.fromisoformat(time).timestamp() >= datetime.fromisoformat(other_time).timestamp()
    )


def _repeats_watch(repeat: Watch, earlier: Watch) -> bool:
    """Whether a watch came later, asked as much, and had each of the earlier one's monitors."""
    return (
        _is_no_earlier(repeat.started, earlier.started)
        and repeat.required <= earlier.required
        and set(repeat.monitors) >= set(earlier.monitors)
    )


def _repeats_run(repeat: Run, earlier: Run) -> bool:
    """Whether a run came later, and did all that the earlier one had done or was to do."""
    if earlier.sittings and not _is_no_earlier(
        repeat.sittings[-1]["started"], earlier.sittings[-1]["started"]
    ):
        return False
    limits = places_of(repeat)
    has_each_point = all(
        place in limits and (limits[place] or 0.0) >= (limit or 0.0)
        for place, limit in places_of(earlier).items()
    )
    has_each_range = all(
        any(
            curve["tuned_mhz"] == planned["tuned_mhz"]
            and curve["from_mhz"] <= planned["from_mhz"]
            and curve["to_mhz"] >= planned["to_mhz"]
            for curve in repeat.outline.curves
        )
        for planned in earlier.outline.curves
    )
    return has_each_point and has_each_range and set(repeat.monitors) >= set(earlier.monitors)
