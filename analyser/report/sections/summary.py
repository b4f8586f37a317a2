"""The table that opens a report: every test that the standard asks, and how it went."""

from collections.abc import Sequence

from analyser.core.diagnostics import briefly
from analyser.core.messages import Say
from analyser.report.content import Table, Toned
from analyser.report.sections import common
from analyser.results.sample import SampleResults
from analyser.standard.limits import LIMITS


def summary_table(dossier: SampleResults, say: Say) -> Table:
    own, numbered = common.ours(say), list(enumerate(dossier.tests, 1))
    rows: list[Sequence[str]] = []
    for name in dict.fromkeys([*dossier.asked, *(test.limit for test in dossier.tests)]):
        if name in dossier.not_done:
            title, source = say(LIMITS[name].title), say(LIMITS[name].source)
            rows.append(["", title, source, "", Toned(say("not done"), "absent"), ""])
        for number, test in numbered:
            if test.limit == name:
                verdict, reserved = test.result.verdict, test.reservations
                toned = Toned(say(verdict), common.tone(verdict, reserved))
                named = [*map(own, (*test.heading, test.port))]
                rows.append([str(number), *named, toned, briefly(reserved, say)])
    headers = (say("No."), say("Test"), say("Limit"), say("Port"), say("Verdict"))
    return Table((*headers, say("Reservations")), rows)
