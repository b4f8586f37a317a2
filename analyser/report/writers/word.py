"""A document for Word, with real styles, so that a laboratory can edit it."""

import io
import re
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from analyser.report import content
from analyser.report.content import COLOURS, WIDTH_MM, Document, printable, tone_of

_SIZES_PT = {"Normal": 9.5, "Title": 18, "Heading 1": 14, "Heading 2": 11.5, "Footer": 8}
_SIZES_PT |= {"Cell": 8.5}


def as_docx(document: Document) -> bytes:
    file: Any = docx.Document()
    blocks = document.blocks
    properties = file.core_properties
    properties.title, properties.author, properties.comments = document.title, "", ""
    _set_styles(file, document.language)
    _set_page(file, document)
    if logo := document.logo:
        top = file.add_paragraph()
        top.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        top.add_run().add_picture(io.BytesIO(logo.content), Mm(logo.size_mm(50, 20)[0]))
    file.add_paragraph(document.title, "Title")
    for line in (document.subtitle, document.number):
        _write(file.add_paragraph(), line)
    for before, block, after in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
        introduces = isinstance(before, content.Heading) and isinstance(after, content.Table)
        _add(file, block, with_next=introduces and isinstance(block, content.Paragraph))
    for block in document.closing:
        _add(file, block, with_next=True)
    saved = io.BytesIO()
    file.save(saved)
    return saved.getvalue()


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()})
    element.extend(children)
    return element


def _set_styles(file: Any, language: str) -> None:
    file.styles.add_style("Cell", file.styles["Normal"].type).base_style = file.styles["Normal"]
    for name, size_pt in _SIZES_PT.items():
        style = file.styles[name]
        style.font.size, style.font.color.rgb = Pt(size_pt), RGBColor(17, 17, 17)
        fonts = style.element.get_or_add_rPr().get_or_add_rFonts()
        fonts.attrib.clear()  # the theme's fonts would outrank these
        for script, font in (("ascii", "Arial"), ("hAnsi", "Arial"), ("eastAsia", "SimSun")):
            fonts.set(qn(f"w:{script}"), font)
        spacing = style.paragraph_format
        spacing.line_spacing, spacing.space_after = 1.0, Pt(1 if name == "Cell" else 3)
        spacing.space_before = Pt(10 if "Heading" in name else 1)
    spoken = "zh-CN" if language == "zh" else "en-GB"
    file.styles["Normal"].element.rPr.append(_element("lang", val=spoken, eastAsia="zh-CN"))


def _set_page(file: Any, document: Document) -> None:
    page = file.sections[0]
    page.page_width, page.page_height, page.footer_distance = Mm(210), Mm(297), Mm(8)
    page.left_margin = page.right_margin = Mm((210 - WIDTH_MM) / 2)
    page.top_margin = page.bottom_margin = Mm(17)
    stops = file.styles["Footer"].paragraph_format.tab_stops
    stops.clear_all()
    stops.add_tab_stop(Mm(WIDTH_MM), WD_TAB_ALIGNMENT.RIGHT)
    footer = page.footer.paragraphs[0]
    _write(footer, f"{document.number}\t")
    for part in re.split("({.*?})", document.page_of):
        if field := {"{page}": "PAGE", "{pages}": "NUMPAGES"}.get(part):
            footer._p.append(_element("fldSimple", footer.add_run("1")._r, instr=field))
        else:
            footer.add_run(part)


def _write(paragraph: Any, text: str, bold: bool = False, colour: str | None = None) -> Any:
    run = paragraph.add_run(printable(text))
    if bold:
        run.bold = True
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour[1:])
    return run


def _add(file: Any, block: content.Block, *, with_next: bool = False) -> None:
    match block:
        case content.Heading(text, opens_part):
            heading = file.add_heading(printable(text), 1 if opens_part else 2)
            heading.paragraph_format.page_break_before = opens_part
        case content.Paragraph(text, strong):
            _write(paragraph := file.add_paragraph(), text, strong)
            paragraph.paragraph_format.keep_with_next = with_next or None
            paragraph.paragraph_format.keep_together = with_next or None
        case content.Box(tone, headline, lines):
            sides = ("top", "left", "bottom", "right")
            cell = _grid(file, [1.0], sides, 12, COLOURS[tone]).add_row().cells[0]
            _write(cell.paragraphs[0], headline, True, COLOURS[tone]).font.size = Pt(17)
            for line in lines:
                _write(cell.add_paragraph(), line.text, line.strong)
            file.add_paragraph(style="Cell")
        case content.Table():
            _add_table(file, block, with_next)
        case content.Gallery():
            _add_gallery(file, block)


def _grid(file: Any, shares: list[float], sides: tuple[str, ...], size: int, colour: str) -> Any:
    if file.element.body[-2].tag == qn("w:tbl"):  # Word would make one table of the two
        file.add_paragraph(style="Cell")
    table = file.add_table(0, len(shares))
    table.autofit = False
    for column, share in zip(table.columns, shares, strict=True):
        column.width = Mm(share * WIDTH_MM)
    lines = [_element(side, val="single", sz=size, color=colour[1:]) for side in sides]
    margins = [_element(side, w=60, type="dxa") for side in ("left", "right")]
    layout = table._tbl.tblPr.find(qn("w:tblLayout"))  # Word insists on the schema's order
    layout.addprevious(_element("tblBorders", *lines))
    layout.addnext(_element("tblCellMar", *margins))
    return table


def _unbroken_row(table: Any, *more: Any) -> list[Any]:
    row = table.add_row()
    row._tr.get_or_add_trPr().extend([_element("cantSplit"), *more])
    return list(row.cells)


def _add_table(file: Any, block: content.Table, with_next: bool) -> None:
    table = _grid(file, block.shares, ("bottom", "insideH"), 4, "#cccccc")
    for row in [block.headers] * bool(block.headers) + [*block.rows]:
        is_header, shade = row is block.headers, block.shade(row)
        cells = _unbroken_row(table, *[_element("tblHeader")] * is_header)
        for column, (cell, text) in enumerate(zip(cells, row, strict=True)):
            paragraph, tone = cell.paragraphs[0], tone_of(text)
            paragraph._p.style = "Cell"  # by its id: looking up a name takes most of the time
            bold = is_header or block.is_name(column) or tone in content.SHADES
            _write(paragraph, text, bold, COLOURS.get(tone))
            if block.figures:
                paragraph.alignment = getattr(WD_ALIGN_PARAGRAPH, block.alignment(column).upper())
            if with_next or is_header:
                paragraph.paragraph_format.keep_with_next = True
            if with_next:
                paragraph.paragraph_format.space_before = Pt(12)
            if shade:
                cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill=shade[1:]))


def _add_gallery(file: Any, block: content.Gallery) -> None:
    table = _grid(file, [1 / block.across] * block.across, (), 0, "#ffffff")
    for row in block.rows:
        for cell, picture in zip(_unbroken_row(table), row, strict=False):
            cell.paragraphs[0]._p.style = "Cell"
            _write(cell.paragraphs[0], picture.caption)
            width = Mm(picture.size_mm(block.width_mm)[0])
            cell.add_paragraph().add_run().add_picture(io.BytesIO(picture.content), width)
    legend = cell.add_paragraph(style="Cell") if block.legend else None
    for sign, colour, meaning in block.legend:
        _write(legend, sign, colour=colour)
        _write(legend, f"\u00a0{meaning}    ")
