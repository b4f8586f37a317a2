"""All the results of one sample, compared with the tests that the standard requires of it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from analyser.core.diagnostics import DiagnosticKind, of_kind, reservation_labels
from analyser.core.messages import Label, Message, joined
from analyser.core.results import Run
from analyser.core.verdict import Verdict, overall
from analyser.core.watch import Watch
from analyser.plan.particulars import Equipment, Particulars
from analyser.results.list_of_tests import Row, list_of_tests
from analyser.results.report_number import number_from
from analyser.results.stored_result import SampleTest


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
        tests_of_eut = [test for test in self._counted_tests if not test.is_pickup]
        return overall(test.result.verdict for test in tests_of_eut or self._counted_tests)

    @property
    def _counted_tests(self) -> list[SampleTest]:
        return [test for test in self.tests if not test.is_replaced]

    @property
    def _planned_devices(self) -> list[dict[str, Any]]:
        """The [device] table of each run's plan."""
        return [test.result.plan["device"] for test in self.tests if isinstance(test.result, Run)]

    @cached_property
    def rows(self) -> list[Row]:
        """The sample's list of tests: each configuration that is required, and its results."""
        return list_of_tests(self.tests, self.particulars)

    @property
    def not_done(self) -> list[str]:
        """The names of the required tests of which any configuration is still to be done."""
        return list(dict.fromkeys(row.configuration.test for row in self.rows if row.is_due))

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
        if due_count := sum(row.is_due for row in self.rows):
            found.append(Message("dossier.not-done", count=due_count, asked=len(self.rows)))
        elif self.rows and not any(names for _, names in self.particulars.ports):
            found.append(Message("dossier.no-ports"))
        equipment = self.particulars.equipment
        lapsed = [item.name or item.model for item in equipment if self.calibration_lapse_of(item)]
        if lapsed:
            found.append(Message("dossier.calibration", names=joined(lapsed, Label(", "))))
        if fault := self.particulars.climate_fault:
            found.append(fault)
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
        watches = [test for test in self.tests if isinstance(test.result, Watch)]
        unnamed = [test.path.name for test in watches if not test.sample]
        if names and unnamed:
            found.append(Message("dossier.unnamed", files=joined(unnamed, Label(", "))))
        serials = [device.get("serial", "") for device in self._planned_devices]
        planned = max(serials, default="")  # those that are not empty are all the same
        given = self.particulars.device.serial
        if planned and planned != given:
            found.append(Message("dossier.names-serial", planned=planned, given=given))
        return found

    @property
    def all_reservations(self) -> list[str]:
        """The reservations of every test and then of the sample, each listed once."""
        of_tests = [each for test in self._counted_tests for each in test.reservations]
        return list(dict.fromkeys([*of_tests, *self.reservations]))

    @property
    def problems(self) -> list[str]:
        """The diagnostics of every test, each listed once."""
        found = (each for test in self._counted_tests for each in test.result.problems)
        return list(dict.fromkeys(found))

    def as_dict(self) -> dict[str, Any]:
        """Give what `analyser report --format json` prints for several files."""
        return {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(self.all_reservations),
            "reservations": self.all_reservations,
            "number": self.number,
            "not_done": self.not_done,
            "list": [row.as_dict() for row in self.rows],
            "tests": [
                {"file": str(test.path), "limit": test.limit or None, "replaced": test.is_replaced}
                | test.result.as_dict()
                for test in self.tests
            ],
            "particulars": self.particulars.model_dump(mode="json"),
            "problems": self.problems,
        }
