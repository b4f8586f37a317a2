"""A document as PDF."""

import io
import os
import re
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas

from analyser.report import content
from analyser.report.content import COLOURS, WIDTH_MM, Document, printable, tone_of

_WIDTH = WIDTH_MM * mm
_MARGIN = (A4[0] - _WIDTH) / 2
_CELL_PT, _PADDING_PT = 7.5, 3
_WINDOWS_FONTS = Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
_CHINESE_FONTS = (
    *(_WINDOWS_FONTS / name for name in ("msyh.ttc", "simhei.ttf", "simsun.ttc")),
    Path("/System/Library/Fonts/STHeiti Light.ttc"),
    Path("/usr/share/fonts/truetype/wqy/wqy-microhei.ttc"),
    Path("/usr/share/fonts/truetype/wqy/wqy-zenhei.ttc"),
)


@cache
def _latin_characters() -> frozenset[int]:
    """Registers the fonts that come with Matplotlib, which have every sign and unit."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    regular = TTFont("regular", str(folder / "DejaVuSans.ttf"))
    pdfmetrics.registerFont(regular)
    pdfmetrics.registerFont(TTFont("bold", str(folder / "DejaVuSans-Bold.ttf")))
    return frozenset(regular.face.charToGlyph) | {ord("\n")}


@cache
def _chinese_font() -> str:
    """The system's is embedded. Failing that, one that every PDF reader supplies is named."""
    for path in filter(Path.is_file, _CHINESE_FONTS):
        try:
            pdfmetrics.registerFont(TTFont("chinese", str(path)))
        except TTFError:
            continue
        return "chinese"
    pdfmetrics.registerFont(UnicodeCIDFont("STSong-Light"))
    return "STSong-Light"


def _marked(text: str) -> str:
    latin = _latin_characters()
    text = printable(text).replace("\t", " ")
    # The fonts end there, and a rare character of a name must not vanish.
    text = re.sub("[^\0-\uffff]", lambda rare: f"[U+{ord(rare[0]):X}]", text)
    others = "".join({each for each in text if ord(each) not in latin})
    marked = escape(text).replace("\n", "<br/>")
    if not others:
        return marked
    return re.sub(
        f"[{re.escape(others)}]+", rf'<font name="{_chinese_font()}">\g<0></font>', marked
    )


def _text(marked: str, size_pt: float = 8.5, bold: bool = False, **style: Any) -> Any:
    chinese = "<font name" in marked
    font = {"fontName": "bold" if bold else "regular", "fontSize": size_pt}
    wrap = {"leading": 1.4 * size_pt, "wordWrap": "CJK" if chinese else None}
    return platypus.Paragraph(marked, ParagraphStyle("text", **font, **wrap, **style))


def as_pdf(document: Document) -> bytes:
    class Numbered(Canvas):
        """Holds the pages back until their count is known."""

        held: list[dict[str, Any]] = []  # noqa: RUF012

        def showPage(self) -> None:
            self.held.append(dict(self.__dict__))
            self._startPage()

        def save(self) -> None:
            for number, page in enumerate(self.held, 1):
                self.__dict__.update(page)
                page_of = document.page_of.format(page=number, pages=len(self.held))
                for text, alignment in ((document.number, 0), (page_of, 2)):
                    line = _text(_marked(text), 7.5, alignment=alignment)
                    line.wrapOn(self, _WIDTH, 10 * mm)
                    line.drawOn(self, _MARGIN, 9 * mm)
                super().showPage()
            super().save()

    titles = [_text(_marked(document.title), 17, True)]
    titles += [_text(_marked(line)) for line in (document.subtitle, document.number)]
    logo = _image(document.logo, 50, 20) if document.logo else ""
    top = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("ALIGN", (1, 0), (1, 0), "RIGHT")]
    story = [_table([[titles, logo]], [0.7, 0.3], top)]
    for block, following in pairwise([*document.blocks, None]):
        if isinstance(block, content.Heading):
            story.append(_room_for(block, following))
        story += _flowables(block) if block else []
    closing = [each for block in document.closing for each in _flowables(block, closing=True)]
    saved, side = io.BytesIO(), _MARGIN - 6  # a frame has that much padding of its own
    margins = {"leftMargin": side, "rightMargin": side, "topMargin": side, "bottomMargin": 15 * mm}
    template = platypus.SimpleDocTemplate(saved, pagesize=A4, title=document.title, **margins)
    template.build([*story, platypus.KeepTogether(closing)], canvasmaker=Numbered)
    return saved.getvalue()


def _room_for(heading: content.Heading, following: content.Block | None) -> Any:
    """Keeping it with the whole of a long table would move that to a new page."""
    if heading.opens_part:
        return platypus.PageBreak()
    first = following.rows[0] if isinstance(following, content.Gallery) else ()
    heights_mm = [each.size_mm(getattr(following, "width_mm", 0))[1] for each in first]
    return platypus.CondPageBreak((32 + max(heights_mm, default=0)) * mm)


def _image(picture: content.Picture, *most_mm: float) -> Any:
    return platypus.Image(io.BytesIO(picture.content), *(mm * x for x in picture.size_mm(*most_mm)))


def _table(rows: list[list[Any]], shares: list[float], style: list[Any], **options: Any) -> Any:
    padding = {"LEFT": _PADDING_PT, "RIGHT": _PADDING_PT, "TOP": 1, "BOTTOM": 1}
    style = [*((f"{side}PADDING", (0, 0), (-1, -1), pt) for side, pt in padding.items()), *style]
    widths = [share * _WIDTH for share in shares]
    return platypus.LongTable(rows, widths, style=style, spaceBefore=3, spaceAfter=3, **options)


def _flowables(block: content.Block, *, closing: bool = False) -> list[Any]:
    match block:
        case content.Heading(text, opens_part):
            heading = _text(_marked(text), 13 if opens_part else 10.5, True, spaceBefore=9)
            rule = platypus.HRFlowable(width="100%", thickness=0.5, color="#999999", spaceAfter=3)
            return [heading, rule]
        case content.Paragraph(text, strong):
            return [_text(_marked(text), bold=strong, spaceAfter=2.5)]
        case content.Box(tone, headline, lines):
            rows = [[_text(_marked(headline), 15, True, textColor=COLOURS[tone])]]
            rows += [_flowables(line) for line in lines]
            style = [("BOX", (0, 0), (-1, -1), 1.5, COLOURS[tone])]
            style += [("LEFTPADDING", (0, 0), (-1, -1), 8), ("BOTTOMPADDING", (0, -1), (0, -1), 6)]  # type: ignore[list-item]
            return [platypus.Spacer(1, 4), _table(rows, [1.0], style, splitInRow=1)]
        case content.Table():
            return [_results(block, closing)]
    return _gallery(block)


def _results(block: content.Table, closing: bool) -> Any:
    rows = [block.headers] * bool(block.headers) + [*block.rows]
    every = ((0, 0), (-1, -1))
    style: list[Any] = [("LINEBELOW", *every, 0.4, "#cccccc"), ("VALIGN", *every, "TOP")]
    style += [("TOPPADDING", (0, 1), (-1, -1), 12)] * closing
    for number, row in enumerate(rows):
        if shade := block.shade(row):
            style.append(("BACKGROUND", (0, number), (-1, number), shade))
    cells = [
        [
            _text(
                _marked(text),
                _CELL_PT,
                row is block.headers or block.is_name(column) or tone_of(text) in content.SHADES,
                textColor=COLOURS.get(tone_of(text), "#111111"),
                alignment=("left", "center", "right").index(block.alignment(column)),
            )
            for column, text in enumerate(row)
        ]
        for row in rows
    ]
    long = any(len(text) > 2000 for row in rows for text in row)  # it may not fit on one page
    return _table(cells, block.shares, style, repeatRows=int(bool(block.headers)), splitInRow=long)


def _gallery(block: content.Gallery) -> list[Any]:
    rows: list[list[Any]] = [
        [[_text(_marked(each.caption), _CELL_PT), _image(each, block.width_mm)] for each in row]
        + [""] * (block.across - len(row))
        for row in block.rows
    ]
    if block.legend:
        entries = [
            f'<font color="{colour}">{_marked(sign)}</font>&nbsp;{_marked(meaning)}'
            for sign, colour, meaning in block.legend
        ]
        rows[-1][0].append(_text(" &nbsp; &nbsp; ".join(entries), _CELL_PT, alignment=1))
    style = [("VALIGN", (0, 0), (-1, -1), "BOTTOM"), ("BOTTOMPADDING", (0, 0), (-1, -1), 5)]
    return [_table(rows, [1 / block.across] * block.across, style)]
