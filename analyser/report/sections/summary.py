"""The table that opens a report: every test that the standard asks, and how it went."""

from analyser.core.diagnostics import reservation_summary
from analyser.core.messages import Say
from analyser.report.content import StatusText, Table
from analyser.report.sections import common
from analyser.results.sample import SampleResults, SampleTest
from analyser.standard.limits import LIMITS


def summary_table(results: SampleResults, say: Say) -> Table:
    """Return a row for each test, done or not. Those that the standard asks come first."""
    limit_names = dict.fromkeys([*results.required_limits, *(test.limit for test in results.tests)])
    rows = []
    for name in limit_names:
        if name in results.not_done:
            rows.append(_not_done_row(name, say))
        for number, test in enumerate(results.tests, 1):
            if test.limit == name:
                rows.append(_test_row(number, test, say))
    headers = (say("No."), say("Test"), say("Limit"), say("Port"), say("Verdict"))
    return Table((*headers, say("Reservations")), rows)


def _not_done_row(limit_name: str, say: Say) -> list[str]:
    limit = LIMITS[limit_name]
    return ["", say(limit.title), say(limit.source), "", StatusText(say("not done"), "absent"), ""]


def _test_row(number: int, test: SampleTest, say: Say) -> list[str]:
    names = [common.say_if_message(text, say) for text in (*test.heading, test.port)]
    verdict = test.result.verdict
    verdict_cell = StatusText(say(verdict), common.verdict_status(verdict, test.reservations))
    return [str(number), *names, verdict_cell, reservation_summary(test.reservations, say)]
