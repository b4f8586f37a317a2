"""What every kind of report has: the verdict, the basis, the number and the signatures."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from analyser.core.diagnostics import briefly, headline
from analyser.core.messages import Message, Say, translate
from analyser.core.verdict import Verdict
from analyser.report.content import (
    BLANK,
    Block,
    Box,
    Document,
    Heading,
    Paragraph,
    Picture,
    Table,
)


def ours(say: Say) -> Say:
    """Translates a message, and never a user's text that happens to read like a label."""
    return lambda text: say(text) if isinstance(text, Message) else text


def tone(verdict: Verdict, reservations: Sequence[str]) -> str:
    """Only a pass with no reservation is green."""
    return "reserved" if verdict is Verdict.PASS and reservations else verdict


def conclusion(verdict: Verdict, reservations: Sequence[str], say: Say) -> Paragraph:
    return Paragraph(headline(verdict, reservations, say), strong=True)


def verdict_box(
    verdict: Verdict,
    reservations: Sequence[str],
    lines: Sequence[Paragraph],
    say: Say,
    spelt_out: Sequence[str] | None = None,
) -> Box:
    title = say(verdict).upper()
    if reservations:
        title = say("{}, with reservations").format(title) if verdict is Verdict.PASS else title
        lines = [Paragraph(briefly(reservations, say), strong=True), *lines]
    shown = reservations if spelt_out is None else spelt_out
    lines = [*lines, *(Paragraph(f"• {say(each)}") for each in shown)]
    return Box(tone(verdict, reservations), title, lines)


def basis_blocks(basis: Sequence[dict[str, Any]], by_eye: bool, say: Say) -> Iterator[Block]:
    if basis or by_eye:
        yield Heading(say("Figures that are not from the standard's text"))
    if by_eye:
        yield Paragraph(
            say(
                "The standard has a person judge the picture. Here a camera and a model of a "
                "viewer stand in for one. The model is checked against published laboratory "
                "thresholds, and not against operators watching real sets."
            )
        )
    if rows := dict.fromkeys((say(each["mark"]), say(each["what"])) for each in basis):
        yield Table((say("Standing"), say("Figure")), list(rows))


def document(
    title: str,
    subtitle: str,
    number: str,
    language: str,
    blocks: Sequence[Block],
    conclusion: Sequence[Paragraph],
    names: tuple[str, str] = ("", ""),
    logo: Picture | None = None,
) -> Document:
    """`names` are of who tested and who approved."""
    say = partial(translate, language=language)
    roles = zip((say("Tested by"), say("Approved by")), names, strict=True)
    signatures = Table(
        (say("Role"), say("Person"), say("Signature"), say("Date")),
        [(role, name or BLANK, BLANK * 2, BLANK) for role, name in roles],
    )
    end = Paragraph(say("— End of the report —"))
    return Document(
        title=title,
        subtitle=subtitle,
        language=language,
        number=say("Report No. {}").format(number),
        page_of=say("Page {page} of {pages}"),
        blocks=blocks,
        closing=[Heading(say("Conclusion")), *conclusion, signatures, end],
        logo=logo,
    )
