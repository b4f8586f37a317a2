"""The dated record of the software's self-test."""

from functools import partial
from typing import Any

from analyser.core.messages import translate
from analyser.report.content import Block, Document, Heading, Paragraph, Table, Toned
from analyser.report.sections import common
from analyser.results.report_number import number_from


def selftest_document(record: dict[str, Any], language: str) -> Document:
    say, verdict = partial(translate, language=language), record["verdict"]
    scope = say(
        "Known signals, made in memory, were put through the installed meters. No sound card, "
        "camera or generator took part."
    )
    rows = [
        [
            say(check["name"]),
            *(say(str(check[key])) for key in ("expected", "tolerance", "measured")),
            Toned(say(check["verdict"]), check["verdict"]),
        ]
        for check in record["checks"]
    ]
    headers = (say("Check"), say("Expected"), say("Within"), say("Measured"), say("Verdict"))
    blocks: list[Block] = [common.verdict_box(verdict, (), [Paragraph(scope)], say)]
    blocks += [Table(headers, rows), Heading(say("Installation"))]
    blocks.append(Table((), [(say(name), text) for name, text in record["installation"].items()]))
    return common.document(
        say("Software self-test"),
        record["date"].replace("T", " "),
        number_from(record["date"], record["date"]),
        language,
        blocks,
        [common.conclusion(verdict, (), say)],
    )
