"""What every kind of report has: the verdict, the basis, the number and the signatures."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from analyser.core.diagnostics import headline, reservation_summary, without_plan
from analyser.core.messages import Label, Message, Say, translate
from analyser.core.verdict import Verdict
from analyser.plan.particulars import Confirmation
from analyser.report.content import (
    BLANK,
    Block,
    Document,
    Heading,
    Paragraph,
    Picture,
    StatusText,
    Table,
    VerdictBox,
)
from analyser.standard import marks

_SENTENCE_END = re.compile(r"(?<=\. )(?=[A-Z`])|(?<=。)")
_SOFTWARE_HINT = re.compile(
    r"`|(?<![\w-])--[a-z]|\[[a-z_]+]|[a-z]_[a-z]|[a-z] = (true|false)", re.ASCII
)
"""Matches a command, a flag, or a table or key of a plan."""


def say_for_assessor(text: str, language: str) -> str:
    """Translate a text. A message loses any later sentence that tells how to work the software."""
    translated = translate(without_plan(text), language)
    if not isinstance(text, Message) or isinstance(text, Label):
        return translated
    first, *later = _SENTENCE_END.split(translated)
    return "".join([first, *(each for each in later if not _SOFTWARE_HINT.search(each))]).rstrip()


def say_if_message(text: str, say: Say) -> str:
    """Translate a message, and never a user's text that happens to read like a label."""
    return say(text) if isinstance(text, Message) else text


def verdict_status(verdict: Verdict, reservations: Sequence[str]) -> str:
    """Return the status that colours a verdict. Only a pass with no reservation is green."""
    if verdict is Verdict.PASS and reservations:
        return "reserved"
    return verdict


def verdict_cell(verdict: str | None, say: Say) -> StatusText:
    """Return a verdict in its colour, or a dash if there is none."""
    return StatusText(say(verdict or "–"), verdict)


def conclusion(verdict: Verdict, reservations: Sequence[str], say: Say) -> Paragraph:
    """Return the line that states the verdict above the signatures."""
    return Paragraph(headline(verdict, reservations, say), is_bold=True)


def verdict_box(
    verdict: Verdict,
    reservations: Sequence[str],
    findings: Sequence[Paragraph],
    say: Say,
    spelt_out: Sequence[str] | None = None,
) -> VerdictBox:
    """Return a box with the verdict, its reservations in brief, and the findings.

    It ends with the reservations in full: those of `spelt_out`, or by default all.
    """
    title = say(verdict).upper()
    lines = []
    if reservations:
        if verdict is Verdict.PASS:
            title = say("{}, with reservations").format(title)
        lines.append(Paragraph(reservation_summary(reservations, say), is_bold=True))
    lines += findings
    if spelt_out is None:
        spelt_out = reservations
    lines += [Paragraph(f"• {say(reservation)}") for reservation in spelt_out]
    return VerdictBox(verdict_status(verdict, reservations), title, lines)


def basis_blocks(
    basis: Sequence[dict[str, Any]],
    has_picture: bool,
    say: Say,
    confirmed: Confirmation | None = None,
) -> Iterator[Block]:
    """Yield the section on what was used that is not in the standard's text, if anything was.

    Each item of `basis` is a `marks.Basis` as a dict. `has_picture` says that a camera judged.
    """
    if basis or has_picture:
        yield Heading(say("Figures that are not from the standard's text"))
    if has_picture:
        yield Paragraph(
            say(
                "The standard has a person judge the picture. Here a camera and a model of a "
                "viewer stand in for one. The model is checked against published laboratory "
                "thresholds, and not against operators watching real receivers."
            )
        )
    rows = [(_standing(each, confirmed, say), say(each["what"])) for each in basis]
    if rows:
        yield Table((say("Standing"), say("Figure")), list(dict.fromkeys(rows)))


def _standing(figure: dict[str, Any], confirmed: Confirmation | None, say: Say) -> str:
    if confirmed and marks.name_of(figure["what"]) in confirmed.figures:
        return say("confirmed by {}").format(confirmed.by)
    return say(figure["mark"])


def document(
    title: str,
    subtitle: str,
    number: str,
    language: str,
    blocks: Sequence[Block],
    conclusion: Sequence[Paragraph],
    *,
    tested_by: str = "",
    reviewed_by: str = "",
    approved_by: str = "",
    logo: Picture | None = None,
) -> Document:
    """Make a document of these blocks, closed by the conclusion, the signatures and an end mark."""
    say = partial(translate, language=language)
    signers = (
        (say("Tested by"), tested_by),
        (say("Reviewed by"), reviewed_by),
        (say("Approved by"), approved_by),
    )
    signatures = Table(
        (say("Role"), say("Person"), say("Signature"), say("Date")),
        [(role, name or BLANK, BLANK * 2, BLANK) for role, name in signers],
    )
    end_mark = Paragraph(say("— End of the report —"))
    return Document(
        title=title,
        subtitle=subtitle,
        language=language,
        number=say("Report No. {}").format(number),
        page_label=say("Page {page} of {pages}"),
        blocks=blocks,
        closing=[Heading(say("Conclusion")), *conclusion, signatures, end_mark],
        logo=logo,
    )
