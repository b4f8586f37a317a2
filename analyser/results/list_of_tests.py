"""A sample's list of tests: each configuration that is required, with the results that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from analyser.core.configuration import Configuration, comparable_name
from analyser.core.diagnostics import diagnose, reservation_labels
from analyser.core.messages import Label
from analyser.core.results import Run
from analyser.core.verdict import Verdict, overall
from analyser.core.watch import Watch
from analyser.plan.particulars import Particulars
from analyser.results.stored_result import SampleTest
from analyser.standard.limits import LIMITS
from analyser.standard.required import (
    FACES,
    SIDES,
    Standard,
    configurations_of,
    standard_of,
    tests_of,
)
from analyser.standard.screening import Screening
from analyser.standard.transients import TRANSIENTS

_PARTIAL_CODES = {"scope.partial", "scope.partial-range", "scope.partial-watch"}
"""The reservations that more testing of the same kind would lift."""


def is_whole(result: Run | Watch | Screening) -> bool:
    """Whether a result is valid and, taken with the others of its row, leaves nothing out."""
    is_stopped = not isinstance(result, Screening) and not result.finished
    codes = {each.code for each in diagnose(result.reservations)}
    return not (is_stopped or result.verdict is Verdict.INVALID or codes & _PARTIAL_CODES)


@dataclass(frozen=True, slots=True)
class Row:
    """One configuration in which the sample is to be tested."""

    configuration: Configuration
    tests: tuple[SampleTest, ...]
    struck_for: str
    """The user's reason for leaving it out. A row with results is never struck."""

    @property
    def is_due(self) -> bool:
        """Whether it has neither a result nor a reason for having none."""
        return not self.tests and not self.struck_for

    @property
    def is_whole(self) -> bool:
        """Whether it has a valid result that leaves out none of its points or its time."""
        return any(is_whole(test.result) for test in self.tests)

    @property
    def title(self) -> str:
        """The title of its test."""
        name = self.configuration.test
        return TRANSIENTS[name].title if name in TRANSIENTS else Label(LIMITS[name].title)

    @property
    def verdict(self) -> Verdict | None:
        """The verdict on all its results, or None if it has none."""
        verdicts = [test.result.verdict for test in self.tests if not test.is_replaced]
        return overall(verdicts) if verdicts else None

    def as_dict(self) -> dict[str, Any]:
        """Give the row as plain data."""
        counted = [test for test in self.tests if not test.is_replaced]
        reservations = [each for test in counted for each in test.reservations]
        return self.configuration._asdict() | {
            "verdict": self.verdict,
            "verdict_with": reservation_labels(reservations),
            "struck_for": self.struck_for or None,
            "files": [str(test.path) for test in self.tests],
        }


def list_of_tests(tests: Sequence[SampleTest], particulars: Particulars) -> list[Row]:
    """List what is required by the sample's standard, and by each that it was tested to."""
    used = {particulars.scope.standard, *(standard_of(test.configuration.test) for test in tests)}
    kinds = [kind for kind in (*(test.kind for test in tests), particulars.device.kind) if kind]
    modes = particulars.scope.modes or _modes_named_in(tests)
    faces = FACES if particulars.scope.six_faces else SIDES
    rows = []
    for standard in [each for each in get_args(Standard) if each in used]:
        for name in tests_of(standard, kinds):
            required = list(configurations_of(name, dict(particulars.ports), modes, faces))
            results = [test for test in tests if test.configuration.test == name]
            rows += _rows_of_one_test(required, results, particulars)
    return rows


def _modes_named_in(tests: Sequence[SampleTest]) -> list[str]:
    """The operating modes that any test was made in, each in one spelling."""
    modes = [test.configuration.mode for test in tests if test.configuration.mode]
    return list({comparable_name(mode): mode for mode in modes}.values())


def _rows_of_one_test(
    required: Sequence[Configuration], tests: Sequence[SampleTest], particulars: Particulars
) -> list[Row]:
    """Give each result to its row. No result serves two rows, and some may serve none."""
    comparable = [each.comparable() for each in required]
    choices = [set(values) for values in zip(*comparable, strict=True)]
    completed = [_completed(test.configuration.comparable(), choices) for test in tests]
    rows = []
    for configuration, key in zip(required, comparable, strict=True):
        results = tuple(test for test, its in zip(tests, completed, strict=True) if its == key)
        reasons = [each.reason for each in particulars.struck if each.fits(configuration)]
        rows.append(Row(configuration, results, reasons[0] if reasons and not results else ""))
    return rows


def _completed(stated: Configuration, choices: Sequence[set[str]]) -> Configuration:
    """Fit what a file states to the rows of its test, which have these `choices` for each field.

    A file need not state what has only one choice. What the rows do not state is of no account.
    """
    fields = []
    for value, values in zip(stated, choices, strict=True):
        is_implied = values == {""} or (not value and len(values) == 1)
        fields.append(min(values) if is_implied else value)
    return Configuration(*fields)
