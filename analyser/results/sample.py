"""All the results of one sample, compared with the tests that the standard requires of it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from analyser.core.diagnostics import DiagnosticKind, of_kind, reservation_labels
from analyser.core.messages import Label, Message, joined
from analyser.core.results import Run
from analyser.core.verdict import Verdict, overall
from analyser.core.watch import Watch
from analyser.plan.particulars import Equipment, Particulars
from analyser.results.report_number import number_from
from analyser.standard.limits import LIMITS, REQUIRED_TESTS, SUCCESSOR_REQUIRED_TESTS
from analyser.standard.screening import Screening

_USUAL_PORTS = {
    "field": "Enclosure",
    "internal": "Antenna",
    "screening": "Antenna",
    "current-antenna": "Antenna",
    "cispr35-radiated": "Enclosure",
}
"""The port that a built-in limit applies to, by the limit's name or by its first word."""


class LimitHeading(NamedTuple):
    """How a report heads one test."""

    title: str
    source: str
    """Where its limit or criterion is laid down."""


@dataclass(frozen=True, slots=True)
class SampleTest:
    """One test of a sample: a run, a watch or a screening table, with its file."""

    path: Path
    result: Run | Watch | Screening

    @property
    def is_pickup(self) -> bool:
        """Whether this test is a pick-up run, which tests the bench and not the EUT."""
        return isinstance(self.result, Run) and self.result.outline.pickup

    @property
    def is_hosted(self) -> bool:
        """Whether this test is a sweep that another program applied."""
        return isinstance(self.result, Run) and self.result.is_hosted

    @property
    def limit(self) -> str:
        """The name of its limit. It is empty for a watch, a pick-up run or a host's sweep."""
        if isinstance(self.result, Screening):
            return self.result.limit.name
        if isinstance(self.result, Watch) or self.is_pickup:
            return ""
        return self.result.outline.limit

    @property
    def heading(self) -> LimitHeading:
        """Its title and the source of its limit. Those of a user's limit are not translated."""
        result = self.result
        if isinstance(result, Watch):
            criterion = Message("dossier.criterion", criterion=result.required)
            return LimitHeading(Label("Performance in transient tests"), criterion)
        if isinstance(result, Screening):
            return LimitHeading(Label(result.limit.title), Label(result.limit.source))
        outline = result.outline
        if outline.limit in LIMITS or self.is_hosted:
            return LimitHeading(Label(outline.title), Label(outline.source))
        return LimitHeading(outline.title, outline.source)

    @property
    def port(self) -> str:
        """The port that was tested: as the plan states, or the usual one, or else empty."""
        if isinstance(self.result, Run) and (stated := self.result.plan["test"].get("port")):
            return stated
        if self.limit not in LIMITS:
            return ""
        first_word = self.limit.partition("-")[0]
        usual = _USUAL_PORTS.get(self.limit) or _USUAL_PORTS.get(first_word)
        return Label(usual) if usual else ""

    @property
    def reservations(self) -> list[str]:
        """What this test's verdict does not cover."""
        return self.result.reservations

    @property
    def sample(self) -> str:
        """The name that this test gives to the sample. It is empty if it gives none."""
        if isinstance(self.result, Screening):
            return ""
        # A watch that was given no name has that of its file.
        if isinstance(self.result, Watch) and self.result.name == self.path.stem:
            return ""
        return self.result.name

    @property
    def started(self) -> list[str]:
        """When each of its sessions began, in ISO format. A screening table has no such time."""
        if isinstance(self.result, Run):
            return [session["started"] for session in self.result.sittings]
        if isinstance(self.result, Watch):
            return [self.result.started]
        return []


@dataclass(frozen=True)
class SampleResults:
    """Every test of one sample, with the particulars for its report."""

    tests: tuple[SampleTest, ...]
    particulars: Particulars
    today: date
    """Stands in for the day of testing, if no test has a date."""

    @property
    def verdict(self) -> Verdict:
        """The overall verdict. Pick-up runs count only if there is no other test."""
        tests_of_eut = [test for test in self.tests if not test.is_pickup]
        return overall(test.result.verdict for test in tests_of_eut or self.tests)

    @property
    def _planned_devices(self) -> list[dict[str, Any]]:
        """The [device] table of each run's plan."""
        return [test.result.plan["device"] for test in self.tests if isinstance(test.result, Run)]

    @property
    def required_limits(self) -> list[str]:
        """The names of the limits that are required, by each standard that was tested to.

        The standards are GB/T 9383, whose tests depend on the kind of EUT, and its successor.
        """
        kinds = [device["kind"] for device in self._planned_devices if "kind" in device]
        if self.particulars.device.kind:
            kinds.append(self.particulars.device.kind)
        done = {test.limit for test in self.tests} & LIMITS.keys()
        required: list[str] = []
        if done.difference(SUCCESSOR_REQUIRED_TESTS):
            required += [name for kind in kinds for name in REQUIRED_TESTS[kind]]
        if done.intersection(SUCCESSOR_REQUIRED_TESTS):
            required += SUCCESSOR_REQUIRED_TESTS
        return list(dict.fromkeys(required))

    @property
    def not_done(self) -> list[str]:
        """The names of the required limits that the sample was not tested to."""
        done = {test.limit for test in self.tests}
        return [name for name in self.required_limits if name not in done]

    @cached_property
    def days(self) -> list[date]:
        """The days of testing, in order."""
        starts = [started for test in self.tests for started in test.started]
        return sorted({date.fromisoformat(started[:10]) for started in starts})

    @property
    def _days_or_today(self) -> list[date]:
        return self.days or [self.today]

    @property
    def number(self) -> str:
        """The report's number: the laboratory's, or else one that follows from the results."""
        if self.particulars.report.number:
            return self.particulars.report.number
        results = [(test.started, test.limit, test.result.verdict) for test in self.tests]
        last_day = self._days_or_today[-1]
        return number_from(str(last_day), results, self.particulars.device)

    def calibration_lapse_of(self, item: Equipment) -> str | None:
        """Say why this instrument was not in calibration on every day of testing, if so."""
        days = self._days_or_today
        if item.due and item.due < days[-1]:
            return Label("overdue")
        if item.calibrated and item.calibrated > days[0]:
            return Label("after the test")
        return None

    @property
    def reservations(self) -> list[str]:
        """The reservations about the sample as a whole, without those of each test."""
        found: list[str] = []
        if self.not_done:
            found.append(
                Message(
                    "dossier.not-done", count=len(self.not_done), asked=len(self.required_limits)
                )
            )
        equipment = self.particulars.equipment
        lapsed = [item.name or item.model for item in equipment if self.calibration_lapse_of(item)]
        if lapsed:
            found.append(Message("dossier.calibration", names=joined(lapsed, Label(", "))))
        if self.deviations:
            found.append(Message("dossier.deviations"))
        return found + self._identity_conflicts()

    @property
    def deviations(self) -> list[str]:
        """The deviations from the method: those that the laboratory states, and each test's own."""
        found = [text for text in self.particulars.report.deviations if text]
        for test in self.tests:
            found += of_kind(DiagnosticKind.DEVIATION, test.result.problems)
        return list(dict.fromkeys(found))

    def _identity_conflicts(self) -> list[str]:
        """Reservations for files that disagree on the sample's name or serial number."""
        found: list[str] = []
        names = dict.fromkeys(test.sample for test in self.tests if test.sample)
        if len(names) > 1:
            found.append(Message("dossier.names", names=joined(names, Label(", "))))
        serials = [device.get("serial", "") for device in self._planned_devices]
        planned = max(serials, default="")  # those that are not empty are all the same
        given = self.particulars.device.serial
        if planned and planned != given:
            found.append(Message("dossier.names-serial", planned=planned, given=given))
        return found

    @property
    def all_reservations(self) -> list[str]:
        """The reservations of every test and then of the sample, each listed once."""
        of_tests = [each for test in self.tests for each in test.reservations]
        return list(dict.fromkeys([*of_tests, *self.reservations]))

    @property
    def problems(self) -> list[str]:
        """The diagnostics of every test, each listed once."""
        return list(dict.fromkeys(each for test in self.tests for each in test.result.problems))

    def as_dict(self) -> dict[str, Any]:
        """Give what `analyser report --format json` prints for several files."""
        return {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(self.all_reservations),
            "reservations": self.all_reservations,
            "number": self.number,
            "not_done": self.not_done,
            "tests": [
                {"file": str(test.path), "limit": test.limit or None} | test.result.as_dict()
                for test in self.tests
            ],
            "particulars": self.particulars.model_dump(mode="json"),
            "problems": self.problems,
        }
