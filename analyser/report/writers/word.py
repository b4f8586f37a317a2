"""Writes a document for Word, with real styles, so that a laboratory can edit it."""

import io
import re
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from analyser.report import content
from analyser.report.content import STATUS_COLOURS, TEXT_WIDTH_MM, Document, printable, status_of

_PAGE_WIDTH_MM = 210
"""The width of A4."""
_PAGE_HEIGHT_MM = 297
"""The height of A4."""
_TOP_AND_BOTTOM_MARGIN_MM = 17
"""Above and below the text."""
_FOOTER_DISTANCE_MM = 8
"""From the footer to the page's edge."""
_SIZE_PT_BY_STYLE = {
    "Normal": 9.5,
    "Title": 18,
    "Heading 1": 14,
    "Heading 2": 11.5,
    "Footer": 8,
    "Cell": 8.5,
}
_VERDICT_SIZE_PT = 17
"""The type size of the verdict."""
_SIGNATURE_SPACE_PT = 12
"""The space that is left for a signature."""
_FONT_BY_SCRIPT = {"ascii": "Arial", "hAnsi": "Arial", "eastAsia": "SimSun"}
_FIELD_BY_PLACEHOLDER = {"{page}": "PAGE", "{pages}": "NUMPAGES"}
# Word measures a border in eighths of a point, and a cell's margin in twentieths.
_BOX_BORDER_EIGHTHS = 12
"""The frame around the verdict."""
_ROW_BORDER_EIGHTHS = 4
"""The lines of a table."""
_CELL_MARGIN_TWENTIETHS = 60
"""At the left and the right of a cell."""


def as_docx(document: Document) -> bytes:
    """Return a document as a Word file."""
    file: Any = docx.Document()
    file.core_properties.title = document.title
    file.core_properties.author = ""
    file.core_properties.comments = ""
    _set_styles(file, document.language)
    _set_page(file)
    _set_footer(file, document)
    _add_title(file, document)
    blocks = document.blocks
    for before, block, after in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
        introduces_table = (
            isinstance(before, content.Heading)
            and isinstance(block, content.Paragraph)
            and isinstance(after, content.Table)
        )
        _add_block(file, block, keep_with_next=introduces_table)
    for block in document.closing:
        _add_block(file, block, keep_with_next=True)
    saved = io.BytesIO()
    file.save(saved)
    return saved.getvalue()


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    """Make an element of Word's XML, for what python-docx has no property for."""
    qualified = {qn(f"w:{name}"): str(value) for name, value in attributes.items()}
    element = OxmlElement(f"w:{tag}", qualified)
    element.extend(children)
    return element


def _set_styles(file: Any, language: str) -> None:
    """Set the file's fonts, sizes, spacing and language, and add a style for cells."""
    normal = file.styles["Normal"]
    cell_style = file.styles.add_style("Cell", normal.type)
    cell_style.base_style = normal
    for name, size_pt in _SIZE_PT_BY_STYLE.items():
        style = file.styles[name]
        style.font.size = Pt(size_pt)
        style.font.color.rgb = _rgb(content.TEXT_COLOUR)
        fonts = style.element.get_or_add_rPr().get_or_add_rFonts()
        fonts.attrib.clear()  # the theme's fonts would outrank these
        for script, font in _FONT_BY_SCRIPT.items():
            fonts.set(qn(f"w:{script}"), font)
        spacing = style.paragraph_format
        spacing.line_spacing = 1.0
        spacing.space_after = Pt(1 if name == "Cell" else 3)
        spacing.space_before = Pt(10 if "Heading" in name else 1)
    locale = "zh-CN" if language == "zh" else "en-GB"
    normal.element.rPr.append(_element("lang", val=locale, eastAsia="zh-CN"))


def _set_page(file: Any) -> None:
    page = file.sections[0]
    page.page_width = Mm(_PAGE_WIDTH_MM)
    page.page_height = Mm(_PAGE_HEIGHT_MM)
    page.footer_distance = Mm(_FOOTER_DISTANCE_MM)
    page.left_margin = page.right_margin = Mm((_PAGE_WIDTH_MM - TEXT_WIDTH_MM) / 2)
    page.top_margin = page.bottom_margin = Mm(_TOP_AND_BOTTOM_MARGIN_MM)


def _set_footer(file: Any, document: Document) -> None:
    """Put the report's number on the left of each page, and the page's number on the right."""
    tab_stops = file.styles["Footer"].paragraph_format.tab_stops
    tab_stops.clear_all()
    tab_stops.add_tab_stop(Mm(TEXT_WIDTH_MM), WD_TAB_ALIGNMENT.RIGHT)
    footer = file.sections[0].footer.paragraphs[0]
    _add_text(footer, f"{document.number}\t")
    for part in re.split("({.*?})", document.page_label):
        if field := _FIELD_BY_PLACEHOLDER.get(part):
            placeholder = footer.add_run("1")
            footer._p.append(_element("fldSimple", placeholder._r, instr=field))
        else:
            footer.add_run(part)


def _add_title(file: Any, document: Document) -> None:
    if logo := document.logo:
        paragraph = file.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        _add_picture(paragraph, logo, logo.fitted_size_mm(*content.MAX_LOGO_SIZE_MM).width)
    file.add_paragraph(document.title, "Title")
    for line in (document.subtitle, document.number):
        _add_text(file.add_paragraph(), line)


def _rgb(colour: str) -> RGBColor:
    return RGBColor.from_string(colour.removeprefix("#"))


def _add_text(paragraph: Any, text: str, is_bold: bool = False, colour: str | None = None) -> Any:
    """Add text to a paragraph, and return Word's "run" that holds it."""
    run = paragraph.add_run(printable(text))
    if is_bold:
        run.bold = True
    if colour:
        run.font.color.rgb = _rgb(colour)
    return run


def _add_picture(paragraph: Any, picture: content.Picture, width_mm: float) -> None:
    paragraph.add_run().add_picture(io.BytesIO(picture.content), Mm(width_mm))


def _add_block(file: Any, block: content.Block, *, keep_with_next: bool) -> None:
    """Add one block. `keep_with_next` keeps a paragraph or a table with what follows."""
    match block:
        case content.Heading(text, starts_part):
            heading = file.add_heading(printable(text), 1 if starts_part else 2)
            heading.paragraph_format.page_break_before = starts_part
        case content.Paragraph(text, is_bold):
            paragraph = file.add_paragraph()
            _add_text(paragraph, text, is_bold)
            keep = True if keep_with_next else None  # None leaves it to the style
            paragraph.paragraph_format.keep_with_next = keep
            paragraph.paragraph_format.keep_together = keep
        case content.VerdictBox():
            _add_verdict_box(file, block)
        case content.Table():
            _add_table(file, block, is_in_closing=keep_with_next)
        case content.Gallery():
            _add_gallery(file, block)


def _add_empty_table(
    file: Any,
    width_fractions: list[float],
    bordered_sides: tuple[str, ...] = (),
    border_eighths: int = 0,
    border_colour: str = "#ffffff",
) -> Any:
    """Add a table with columns of fixed widths and no rows yet, and return it."""
    follows_table = file.element.body[-2].tag == qn("w:tbl")
    if follows_table:  # Word would make one table of the two
        file.add_paragraph(style="Cell")
    table = file.add_table(0, len(width_fractions))
    table.autofit = False
    for column, fraction in zip(table.columns, width_fractions, strict=True):
        column.width = Mm(fraction * TEXT_WIDTH_MM)
    borders = [
        _element(side, val="single", sz=border_eighths, color=border_colour.removeprefix("#"))
        for side in bordered_sides
    ]
    margins = [_element(side, w=_CELL_MARGIN_TWENTIETHS, type="dxa") for side in ("left", "right")]
    layout = table._tbl.tblPr.find(qn("w:tblLayout"))  # Word insists on the schema's order
    layout.addprevious(_element("tblBorders", *borders))
    layout.addnext(_element("tblCellMar", *margins))
    return table


def _add_row(table: Any, *, is_header: bool = False) -> list[Any]:
    """Add a row that no page break can split, and return its cells. A header is on every page."""
    row = table.add_row()
    properties = row._tr.get_or_add_trPr()
    properties.append(_element("cantSplit"))
    if is_header:
        properties.append(_element("tblHeader"))
    return list(row.cells)


def _styled_paragraph(cell: Any) -> Any:
    """Return a cell's first paragraph, with the style for cells."""
    paragraph = cell.paragraphs[0]
    paragraph._p.style = "Cell"  # by its id: looking up a name takes most of the time
    return paragraph


def _add_verdict_box(file: Any, box: content.VerdictBox) -> None:
    """Add the verdict and its lines, in a frame of the verdict's colour."""
    colour = STATUS_COLOURS[box.status]
    sides = ("top", "left", "bottom", "right")
    table = _add_empty_table(file, [1.0], sides, _BOX_BORDER_EIGHTHS, colour)
    cell = table.add_row().cells[0]
    headline = _add_text(cell.paragraphs[0], box.headline, is_bold=True, colour=colour)
    headline.font.size = Pt(_VERDICT_SIZE_PT)
    for line in box.lines:
        _add_text(cell.add_paragraph(), line.text, line.is_bold)
    file.add_paragraph(style="Cell")


def _add_table(file: Any, block: content.Table, *, is_in_closing: bool) -> None:
    """Add a table. In the closing, it stays on one page and leaves space to sign."""
    sides = ("bottom", "insideH")
    table = _add_empty_table(file, block.width_fractions, sides, _ROW_BORDER_EIGHTHS, "#cccccc")
    for row in block.rows_with_headers:
        is_header = row is block.headers
        background = block.background(row)
        cells = _add_row(table, is_header=is_header)
        for column, (cell, text) in enumerate(zip(cells, row, strict=True)):
            paragraph = _styled_paragraph(cell)
            colour = STATUS_COLOURS.get(status_of(text))
            _add_text(paragraph, text, block.is_bold(row, column), colour)
            if block.numeric_columns:
                paragraph.alignment = getattr(WD_ALIGN_PARAGRAPH, block.alignment(column).upper())
            if is_in_closing or is_header:
                paragraph.paragraph_format.keep_with_next = True
            if is_in_closing:
                paragraph.paragraph_format.space_before = Pt(_SIGNATURE_SPACE_PT)
            if background:
                shading = _element("shd", val="clear", fill=background.removeprefix("#"))
                cell._tc.get_or_add_tcPr().append(shading)


def _add_gallery(file: Any, gallery: content.Gallery) -> None:
    """Add pictures in a grid, each under its caption. Any legend goes under the last."""
    table = _add_empty_table(file, [1 / gallery.column_count] * gallery.column_count)
    filled_cells = []
    for row in gallery.rows:
        for cell, picture in zip(_add_row(table), row, strict=False):
            _add_text(_styled_paragraph(cell), picture.caption)
            width_mm = picture.fitted_size_mm(gallery.picture_width_mm).width
            _add_picture(cell.add_paragraph(), picture, width_mm)
            filled_cells.append(cell)
    if gallery.legend:
        legend = filled_cells[-1].add_paragraph(style="Cell")
        for entry in gallery.legend:
            _add_text(legend, entry.symbol, colour=entry.colour)
            _add_text(legend, f"\u00a0{entry.meaning}    ")
