"""The dated record of the software's self-test."""

from functools import partial
from typing import Any

from analyser.core.messages import Say, translate
from analyser.report.content import Block, Document, Heading, Paragraph, Table
from analyser.report.sections import common
from analyser.results.report_number import number_from


def selftest_document(record: dict[str, Any], language: str) -> Document:
    """Make the document for a self-test's record: its verdict, checks and installation."""
    say = partial(translate, language=language)
    verdict = record["verdict"]
    scope = say(
        "Known signals, made in memory, were put through the installed meters. No sound card, "
        "camera or generator took part."
    )
    headers = (say("Check"), say("Expected"), say("Within"), say("Measured"), say("Verdict"))
    blocks: list[Block] = [
        common.verdict_box(verdict, (), [Paragraph(scope)], say),
        Table(headers, [_check_row(check, say) for check in record["checks"]]),
        Heading(say("Installation")),
        Table((), [(say(name), text) for name, text in record["installation"].items()]),
    ]
    return common.document(
        title=say("Software self-test"),
        subtitle=record["date"].replace("T", " "),
        number=number_from(record["date"], record["date"]),
        language=language,
        blocks=blocks,
        conclusion=[common.conclusion(verdict, (), say)],
    )


def _check_row(check: dict[str, Any], say: Say) -> list[str]:
    values = [say(str(check[key])) for key in ("expected", "tolerance", "measured")]
    return [say(check["name"]), *values, common.verdict_cell(check["verdict"], say)]
