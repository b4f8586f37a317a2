"""The table that opens a report: each configuration that the standard asks, and how it went."""

from collections.abc import Iterator

from analyser.core.configuration import Configuration
from analyser.core.diagnostics import reservation_summary
from analyser.core.messages import Say
from analyser.core.results import Run
from analyser.core.units import FIELD, from_db
from analyser.core.watch import Watch
from analyser.report.content import StatusText, Table
from analyser.report.sections import common
from analyser.results.list_of_tests import Row
from analyser.results.sample import SampleResults
from analyser.results.stored_result import SampleTest
from analyser.standard.limits import LIMITS
from analyser.standard.required import SUCCESSOR_RF_TESTS
from analyser.standard.transients import TRANSIENTS

_MICROVOLTS_PER_VOLT = 1e6
_RF_METHODS = {"cispr35-conducted": "GB/T 17626.6", "cispr35-radiated": "GB/T 17626.3"}
"""The basic standard of each RF test of GB/T 9254.2. Their criterion is A."""


def summary_table(results: SampleResults, say: Say) -> Table:
    """Return a row for each result, and for each configuration that has none.

    Results that the sample's list of tests does not ask for come last.
    """
    headers = ("No.", "Test", "Limit", "Configuration", "Verdict", "Reservations")
    return Table([say(header) for header in headers], list(_rows(results, say)))


def _rows(results: SampleResults, say: Say) -> Iterator[list[str]]:
    numbers = {test.path: str(number) for number, test in enumerate(results.tests, 1)}
    for row in results.rows:
        if not row.tests:
            yield ["", *_cells_without_result(row, say)]
        for test in row.tests:
            yield [numbers.pop(test.path), *_result_cells(test, row.configuration, say)]
    for test in results.tests:
        if test.path in numbers:
            yield [numbers[test.path], *_result_cells(test, test.configuration, say)]


def _cells_without_result(row: Row, say: Say) -> list[str]:
    name = row.configuration.test
    if name in TRANSIENTS:
        limit = _transient_limit(name, TRANSIENTS[name].criterion, say)
    else:
        limit = say(LIMITS[name].source)
    status = StatusText(say("not done") if row.is_due else say("struck out"), "absent")
    return [say(row.title), limit, _details(row.configuration, say), status, row.struck_for]


def _result_cells(test: SampleTest, listed: Configuration, say: Say) -> list[str]:
    return [
        common.say_if_message(test.heading.title, say),
        _limit_text(test, say),
        configuration_text(test, listed, say),
        verdict_cell_of(test, say),
        "" if test.is_replaced else reservation_summary(test.reservations, say),
    ]


def configuration_text(test: SampleTest, listed: Configuration, say: Say) -> str:
    """Name a test's port, mode, face and polarisation. What it does not state is as `listed`."""
    merged = Configuration(*(a or b for a, b in zip(test.configuration, listed, strict=True)))
    return _details(merged._replace(port=merged.port or test.port), say)


def verdict_cell_of(test: SampleTest, say: Say) -> StatusText:
    """Return a test's verdict in its colour, or say that a repeat has replaced it."""
    if test.is_replaced:
        return StatusText(say("replaced"), "absent")
    verdict = test.result.verdict
    return StatusText(say(verdict), common.verdict_status(verdict, test.reservations))


def _details(configuration: Configuration, say: Say) -> str:
    return say(", ").join(common.say_if_message(each, say) for each in configuration.details())


def _limit_text(test: SampleTest, say: Say) -> str:
    """For GB/T 9254.2: the level, the criterion and the basic standard. Otherwise, the table."""
    result = test.result
    name = test.configuration.test
    if isinstance(result, Watch) and name in TRANSIENTS:
        return _transient_limit(name, result.required, say)
    if isinstance(result, Run) and name in SUCCESSOR_RF_TESTS and result.points:
        return _successor_limit(_levels_in_volts(result), "A", _RF_METHODS[name], say)
    return common.say_if_message(test.heading.source, say)


def _transient_limit(name: str, criterion: str, say: Say) -> str:
    transient = TRANSIENTS[name]
    return _successor_limit(say(transient.level), criterion, transient.method, say)


def _successor_limit(level: str, criterion: str, method: str, say: Say) -> str:
    return say("{}; criterion {}; {}").format(level, criterion, method)


def _levels_in_volts(run: Run) -> str:
    """The lowest and the highest limit that was applied, such as "1–3 V"."""
    limits_db = [point.limit for point in run.points if point.limit is not None]
    ends = [f"{from_db(db) / _MICROVOLTS_PER_VOLT:.3g}" for db in (min(limits_db), max(limits_db))]
    return f"{'–'.join(dict.fromkeys(ends))} {'V/m' if run.outline.unit == FIELD else 'V'}"
