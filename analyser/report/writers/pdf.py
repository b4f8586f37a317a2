"""Writes a document as PDF, by ReportLab, whose lengths are in points."""

import io
import os
import re
from collections.abc import Sequence
from functools import cache, partial
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas

from analyser.report import content
from analyser.report.content import STATUS_COLOURS, TEXT_WIDTH_MM, Document, printable, status_of

_TEXT_WIDTH_PT = TEXT_WIDTH_MM * mm
_MARGIN_PT = (A4[0] - _TEXT_WIDTH_PT) / 2
_BOTTOM_MARGIN_PT = 15 * mm
_FOOTER_FROM_BOTTOM_PT = 9 * mm
_FRAME_PADDING_PT = 6
"""What ReportLab adds inside each margin."""
_CELL_PADDING_PT = {"LEFT": 3, "RIGHT": 3, "TOP": 1, "BOTTOM": 1}
_SIGNATURE_SPACE_PT = 12
"""The space that is left for a signature."""
_ROOM_UNDER_HEADING_MM = 32
"""A heading moves to the next page if less than this is left for it and its first lines."""
_TITLE_AND_LOGO_FRACTIONS = [0.7, 0.3]
_LONG_CELL_CHARACTERS = 2000
"""A longer cell may not fit on one page, so its row is allowed to split."""

_TITLE_SIZE_PT = 17
"""The type size of the title."""
_VERDICT_SIZE_PT = 15
"""The type size of the verdict."""
_PART_HEADING_SIZE_PT = 13
"""The type size of a heading that starts a part."""
_HEADING_SIZE_PT = 10.5
"""The type size of other headings."""
_TEXT_SIZE_PT = 8.5
"""The type size of paragraphs."""
_SMALL_SIZE_PT = 7.5
"""The type size of tables and captions."""
_LINE_SPACING = 1.4
"""As a multiple of the type size."""

_ALIGNMENTS = {"left": TA_LEFT, "center": TA_CENTER, "right": TA_RIGHT}
_ALL_CELLS = ((0, 0), (-1, -1))
"""A table's style names its first and last cell, each as (column, row)."""
_WINDOWS_FONTS = Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
_CHINESE_FONTS = (
    *(_WINDOWS_FONTS / name for name in ("msyh.ttc", "simhei.ttf", "simsun.ttc")),
    Path("/System/Library/Fonts/STHeiti Light.ttc"),
    Path("/usr/share/fonts/truetype/wqy/wqy-microhei.ttc"),
    Path("/usr/share/fonts/truetype/wqy/wqy-zenhei.ttc"),
)


def as_pdf(document: Document) -> bytes:
    """Return a document as a PDF file."""
    flowables = [_title_table(document)]
    for block, following in zip_longest(document.blocks, document.blocks[1:]):
        if isinstance(block, content.Heading):
            flowables.append(_page_break_before(block, following))
        flowables += _flowables(block)
    closing = []
    for block in document.closing:
        closing += _flowables(block, is_in_closing=True)
    flowables.append(platypus.KeepTogether(closing))
    saved = io.BytesIO()
    margin_pt = _MARGIN_PT - _FRAME_PADDING_PT
    template = platypus.SimpleDocTemplate(
        saved,
        pagesize=A4,
        title=document.title,
        leftMargin=margin_pt,
        rightMargin=margin_pt,
        topMargin=margin_pt,
        bottomMargin=_BOTTOM_MARGIN_PT,
    )
    template.build(flowables, canvasmaker=partial(_NumberedCanvas, document))
    return saved.getvalue()


class _NumberedCanvas(Canvas):
    """Holds the pages back until their count is known, and then gives each its footer."""

    def __init__(self, document: Document, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._report = document
        self._held_pages: list[dict[str, Any]] = []

    def showPage(self) -> None:
        """End a page, and keep the canvas's state for it."""
        self._held_pages.append(dict(self.__dict__))
        self._startPage()

    def save(self) -> None:
        """Write every page with its footer, and end the file."""
        for number, state in enumerate(self._held_pages, 1):
            self.__dict__.update(state)
            page_label = self._report.page_label.format(page=number, pages=len(self._held_pages))
            self._draw_footer(self._report.number, TA_LEFT)
            self._draw_footer(page_label, TA_RIGHT)
            super().showPage()
        super().save()

    def _draw_footer(self, text: str, alignment: int) -> None:
        line = _paragraph(text, _SMALL_SIZE_PT, alignment=alignment)
        line.wrapOn(self, _TEXT_WIDTH_PT, 10 * mm)
        line.drawOn(self, _MARGIN_PT, _FOOTER_FROM_BOTTOM_PT)


# Fonts and text


@cache
def _register_latin_fonts() -> frozenset[int]:
    """Register the fonts "regular" and "bold", and return the code points that they have.

    They come with Matplotlib, and have every sign and unit.
    """
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    regular = TTFont("regular", str(folder / "DejaVuSans.ttf"))
    pdfmetrics.registerFont(regular)
    pdfmetrics.registerFont(TTFont("bold", str(folder / "DejaVuSans-Bold.ttf")))
    return frozenset(regular.face.charToGlyph) | {ord("\n")}


@cache
def _chinese_font() -> str:
    """Register a Chinese font, and return its name.

    The system's is embedded. Failing that, one that every PDF reader supplies is named.
    """
    for path in filter(Path.is_file, _CHINESE_FONTS):
        try:
            pdfmetrics.registerFont(TTFont("chinese", str(path)))
        except TTFError:
            continue
        return "chinese"
    pdfmetrics.registerFont(UnicodeCIDFont("STSong-Light"))
    return "STSong-Light"


def _markup(text: str) -> str:
    """Turn plain text into ReportLab's markup, with the Chinese font wherever it is needed."""
    latin_code_points = _register_latin_fonts()
    text = printable(text).replace("\t", " ")
    # The fonts end at U+FFFF, and a rare character of a name must not vanish.
    text = re.sub("[^\0-\uffff]", lambda rare: f"[U+{ord(rare[0]):X}]", text)
    non_latin = "".join({each for each in text if ord(each) not in latin_code_points})
    markup = escape(text).replace("\n", "<br/>")
    if not non_latin:
        return markup
    in_chinese_font = rf'<font name="{_chinese_font()}">\g<0></font>'
    return re.sub(f"[{re.escape(non_latin)}]+", in_chinese_font, markup)


def _paragraph(
    text: str, size_pt: float = _TEXT_SIZE_PT, *, is_bold: bool = False, **style: Any
) -> Any:
    """Make a paragraph of plain text. `style` has further arguments for `ParagraphStyle`."""
    return _markup_paragraph(_markup(text), size_pt, is_bold=is_bold, **style)


def _markup_paragraph(markup: str, size_pt: float, *, is_bold: bool = False, **style: Any) -> Any:
    """Make a paragraph from ReportLab's markup. One with Chinese may break at any character."""
    has_chinese = "<font name" in markup
    paragraph_style = ParagraphStyle(
        "text",
        fontName="bold" if is_bold else "regular",
        fontSize=size_pt,
        leading=_LINE_SPACING * size_pt,
        wordWrap="CJK" if has_chinese else None,
        **style,
    )
    return platypus.Paragraph(markup, paragraph_style)


# Blocks


def _title_table(document: Document) -> Any:
    """Lay out the title, subtitle and number, with any logo on their right."""
    titles = [
        _paragraph(document.title, _TITLE_SIZE_PT, is_bold=True),
        _paragraph(document.subtitle),
        _paragraph(document.number),
    ]
    logo = _image(document.logo, *content.MAX_LOGO_SIZE_MM) if document.logo else ""
    style = [("VALIGN", *_ALL_CELLS, "TOP"), ("ALIGN", (1, 0), (1, 0), "RIGHT")]
    return _grid([[titles, logo]], _TITLE_AND_LOGO_FRACTIONS, style)


def _page_break_before(heading: content.Heading, following: content.Block | None) -> Any:
    """Return a page break for a new part, or else one that is taken only if too little is left.

    Keeping a heading with the whole of a long table would move that to a new page.
    """
    if heading.starts_part:
        return platypus.PageBreak()
    needed_mm: float = _ROOM_UNDER_HEADING_MM
    if isinstance(following, content.Gallery):
        width_mm = following.picture_width_mm
        needed_mm += max(picture.fitted_size_mm(width_mm).height for picture in following.rows[0])
    return platypus.CondPageBreak(needed_mm * mm)


def _flowables(block: content.Block, *, is_in_closing: bool = False) -> list[Any]:
    """Return what ReportLab must lay out for one block."""
    match block:
        case content.Heading(text, starts_part):
            size_pt = _PART_HEADING_SIZE_PT if starts_part else _HEADING_SIZE_PT
            rule = platypus.HRFlowable(width="100%", thickness=0.5, color="#999999", spaceAfter=3)
            return [_paragraph(text, size_pt, is_bold=True, spaceBefore=9), rule]
        case content.Paragraph(text, is_bold):
            return [_paragraph(text, is_bold=is_bold, spaceAfter=2.5)]
        case content.VerdictBox():
            return [platypus.Spacer(1, 4), _verdict_box(block)]
        case content.Table():
            return [_table(block, is_in_closing)]
    return [_gallery(block)]


def _image(picture: content.Picture, *max_size_mm: float) -> Any:
    size_mm = picture.fitted_size_mm(*max_size_mm)
    return platypus.Image(io.BytesIO(picture.content), mm * size_mm.width, mm * size_mm.height)


def _grid(
    rows: list[list[Any]], width_fractions: list[float], style: list[Any], **options: Any
) -> Any:
    """Make a ReportLab table of flowables, across the whole width of the text."""
    padding = [(f"{side}PADDING", *_ALL_CELLS, pt) for side, pt in _CELL_PADDING_PT.items()]
    widths_pt = [fraction * _TEXT_WIDTH_PT for fraction in width_fractions]
    return platypus.LongTable(
        rows, widths_pt, style=[*padding, *style], spaceBefore=3, spaceAfter=3, **options
    )


def _verdict_box(box: content.VerdictBox) -> Any:
    """Lay out the verdict and its lines, in a frame of the verdict's colour."""
    colour = STATUS_COLOURS[box.status]
    rows = [[_paragraph(box.headline, _VERDICT_SIZE_PT, is_bold=True, textColor=colour)]]
    rows += [_flowables(line) for line in box.lines]
    style = [
        ("BOX", *_ALL_CELLS, 1.5, colour),
        ("LEFTPADDING", *_ALL_CELLS, 8),
        ("BOTTOMPADDING", (0, -1), (0, -1), 6),
    ]
    return _grid(rows, [1.0], style, splitInRow=1)


def _table(table: content.Table, is_in_closing: bool) -> Any:
    """Lay a table out. In the closing, its rows leave space to sign."""
    rows = table.rows_with_headers
    style: list[Any] = [("LINEBELOW", *_ALL_CELLS, 0.4, "#cccccc"), ("VALIGN", *_ALL_CELLS, "TOP")]
    if is_in_closing:
        style.append(("TOPPADDING", (0, 1), (-1, -1), _SIGNATURE_SPACE_PT))
    paragraphs = []
    for number, row in enumerate(rows):
        if background := table.background(row):
            style.append(("BACKGROUND", (0, number), (-1, number), background))
        paragraphs.append([_cell(table, row, column) for column in range(len(row))])
    header_rows = 1 if table.headers else 0
    may_split = any(len(text) > _LONG_CELL_CHARACTERS for row in rows for text in row)
    fractions = table.width_fractions
    return _grid(paragraphs, fractions, style, repeatRows=header_rows, splitInRow=may_split)


def _cell(table: content.Table, row: Sequence[str], column: int) -> Any:
    """Make one cell of a table, in the colour of any status that its text has."""
    text = row[column]
    return _paragraph(
        text,
        _SMALL_SIZE_PT,
        is_bold=table.is_bold(row, column),
        textColor=STATUS_COLOURS.get(status_of(text), content.TEXT_COLOUR),
        alignment=_ALIGNMENTS[table.alignment(column)],
    )


def _gallery(gallery: content.Gallery) -> Any:
    """Lay out pictures in a grid, each under its caption. Any legend goes in the last row."""
    rows = []
    for pictures in gallery.rows:
        cells: list[Any] = [
            [_paragraph(picture.caption, _SMALL_SIZE_PT), _image(picture, gallery.picture_width_mm)]
            for picture in pictures
        ]
        empty_cells = [""] * (gallery.column_count - len(pictures))
        rows.append(cells + empty_cells)
    if gallery.legend:
        rows[-1][0].append(_legend(gallery.legend))
    style = [("VALIGN", *_ALL_CELLS, "BOTTOM"), ("BOTTOMPADDING", *_ALL_CELLS, 5)]
    return _grid(rows, [1 / gallery.column_count] * gallery.column_count, style)


def _legend(entries: Sequence[content.LegendEntry]) -> Any:
    markup = " &nbsp; &nbsp; ".join(
        f'<font color="{entry.colour}">{_markup(entry.symbol)}</font>&nbsp;{_markup(entry.meaning)}'
        for entry in entries
    )
    return _markup_paragraph(markup, _SMALL_SIZE_PT, alignment=TA_CENTER)
