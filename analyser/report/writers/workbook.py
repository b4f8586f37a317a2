"""Writes a document as an Excel workbook, with a sheet for each test."""

import io
import math
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import openpyxl
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from analyser.report import content
from analyser.report.content import (
    STATUS_COLOURS,
    TEXT_WIDTH_MM,
    Document,
    printable,
    status_of,
    width_of,
)

# Each sheet is a grid of equal columns, which are merged to make wider cells.
_GRID_COLUMNS = 12
"""The number of the grid's columns."""
_GRID_WIDTH_CHARACTERS = 114
"""The whole grid's width, in Excel's unit of column width."""
_PX_PER_CHARACTER = 7
"""The pixels in that unit of column width."""
_PX_PER_MM = 4.6
"""The scale at which pictures are placed."""
_PT_PER_PX = 0.75
"""72 points to the inch, over 96 pixels to the inch."""
_PICTURE_GAP_PT = 4
"""Added to the height of a row of pictures."""
_LINE_HEIGHT_PT = 15
"""Of text at `_TEXT_SIZE_PT`."""
_TEXT_SIZE_PT = 10
"""The type size of paragraphs and tables."""
_HEADING_SIZE_PT = 12
"""The type size of headings."""
_VERDICT_SIZE_PT = 15
"""The type size of the verdict."""
_TITLE_SIZE_PT = 16
"""The type size of the title."""
_UNDERLINE = Border(bottom=Side("thin", color="CCCCCC"))

# Excel's limits
_MAX_CELL_CHARACTERS = 32_767
"""A longer text is cut."""
_MAX_SHEET_NAME_CHARACTERS = 31
"""A longer name is cut."""
_MAX_ROW_HEIGHT_PT = 409
"""The tallest row that Excel allows."""
_MAX_FOOTER_NUMBER_CHARACTERS = 100
"""A whole footer may have 255, and each "&" in it takes two."""
_FORBIDDEN_IN_SHEET_NAME = r"[][:*?/\\']"
_FORMULA_STARTS = tuple("=+-@")


def as_xlsx(document: Document) -> bytes:
    """Return a document as an Excel file. Each part of it begins a new sheet."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    writer = _SheetWriter(book, document.title, document)
    if document.logo:
        writer.add_pictures([document.logo], *content.MAX_LOGO_SIZE_MM)
    writer.add_line(document.title, _TITLE_SIZE_PT, bold=True)
    writer.add_line(document.subtitle)
    writer.add_line(document.number)
    for block in (*document.blocks, *document.closing):
        if isinstance(block, content.Heading) and block.starts_part:
            writer = _SheetWriter(book, block.text, document)
        writer.add_block(block)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


class _SheetWriter:
    """Adds a sheet to a workbook, and fills it from the top down."""

    def __init__(self, book: Any, name: str, document: Document) -> None:
        """Add a sheet with a name that Excel allows, and set its grid, A4 page and footer."""
        name = re.sub(_FORBIDDEN_IN_SHEET_NAME, " ", printable(name))
        sheet = book.create_sheet(name[:_MAX_SHEET_NAME_CHARACTERS])
        column_width = _GRID_WIDTH_CHARACTERS / _GRID_COLUMNS
        for column in range(1, _GRID_COLUMNS + 1):
            sheet.column_dimensions[get_column_letter(column)].width = column_width
        sheet.sheet_view.showGridLines = False
        sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
        sheet.page_setup.fitToHeight = 0  # one page wide, and as many long as it takes
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        number = printable(document.number)[:_MAX_FOOTER_NUMBER_CHARACTERS]
        sheet.oddFooter.left.text = number.replace("&", "&&")
        sheet.oddFooter.right.text = document.page_label.format(page="&P", pages="&N")
        self._sheet = sheet
        self._row = 1

    def add_block(self, block: content.Block) -> None:
        """Add any kind of block."""
        match block:
            case content.Heading(text):
                if self._row > 1:
                    self._row += 1  # a blank row above it
                self.add_line(text, _HEADING_SIZE_PT, bold=True)
            case content.Paragraph(text, is_bold):
                self.add_line(text, bold=is_bold)
            case content.VerdictBox(status, headline, lines):
                colour = STATUS_COLOURS[status].removeprefix("#")
                self.add_line(headline, _VERDICT_SIZE_PT, bold=True, color=colour)
                for line in lines:
                    self.add_block(line)
            case content.Table():
                self._add_table(block)
            case content.Gallery():
                self._add_gallery(block)

    def add_line(self, text: str, size_pt: float = _TEXT_SIZE_PT, **font: Any) -> None:
        """Add text across the whole width. `font` has further arguments for openpyxl's `Font`."""
        (cell,) = self._add_row([text], [0, _GRID_COLUMNS], size_pt)
        cell.font = Font(size=size_pt, **font)

    def add_pictures(
        self,
        pictures: Sequence[content.Picture],
        max_width_mm: float,
        max_height_mm: float = content.MAX_PICTURE_HEIGHT_MM,
        columns_apart: int = 1,
    ) -> None:
        """Add a row of pictures. The width is that on a page, and is scaled to the grid's."""
        fitted_width_mm = (
            max_width_mm * _GRID_WIDTH_CHARACTERS * _PX_PER_CHARACTER / _PX_PER_MM / TEXT_WIDTH_MM
        )
        tallest_px = 0.0
        for index, picture in enumerate(pictures):
            image = Image(io.BytesIO(picture.content))
            size_mm = picture.fitted_size_mm(fitted_width_mm, max_height_mm)
            image.width = round(_PX_PER_MM * size_mm.width)
            image.height = round(_PX_PER_MM * size_mm.height)
            column_letter = get_column_letter(1 + index * columns_apart)
            self._sheet.add_image(image, f"{column_letter}{self._row}")
            tallest_px = max(tallest_px, image.height)
        self._end_row(_PT_PER_PX * tallest_px + _PICTURE_GAP_PT)

    def _add_gallery(self, gallery: content.Gallery) -> None:
        columns_apart = _GRID_COLUMNS // gallery.column_count
        edges = range(0, _GRID_COLUMNS + 1, columns_apart)
        for row in gallery.rows:
            self._add_row([picture.caption for picture in row], edges)
            self.add_pictures(row, gallery.picture_width_mm, columns_apart=columns_apart)
        if gallery.legend:
            self.add_line("    ".join(f"{each.symbol} {each.meaning}" for each in gallery.legend))

    def _add_table(self, table: content.Table) -> None:
        """Add a table on the grid. The cells of its numeric columns are stored as numbers."""
        edges = _column_edges(table)
        for row in table.rows_with_headers:
            background = table.background(row)
            cells = self._add_row(row, edges)
            for column, (cell, text) in enumerate(zip(cells, row, strict=True)):
                colour = STATUS_COLOURS.get(status_of(text), content.TEXT_COLOUR).removeprefix("#")
                cell.font = Font(size=_TEXT_SIZE_PT, bold=table.is_bold(row, column), color=colour)
                cell.border = _UNDERLINE
                if background:
                    cell.fill = PatternFill("solid", fgColor=background.removeprefix("#"))
                horizontal: Any = table.alignment(column)
                cell.alignment = Alignment(horizontal, "top", wrap_text=True)
                if column in table.numeric_columns:
                    _store_as_number(cell, text)

    def _add_row(
        self, texts: Sequence[str], edges: Sequence[int], size_pt: float = _TEXT_SIZE_PT
    ) -> list[Any]:
        """Add a row of texts, each between two `edges` of the grid, and return its cells.

        Excel does not fit a row's height to merged cells, so that is done here.
        """
        cells = []
        line_count = 1
        for text, (start, stop) in zip(texts, pairwise(edges), strict=False):
            cell = self._sheet.cell(self._row, start + 1, printable(text)[:_MAX_CELL_CHARACTERS])
            cell.data_type = "s"  # text, and never a formula
            cell.quotePrefix = text.startswith(_FORMULA_STARTS)
            cell.alignment = Alignment(wrap_text=True, vertical="top")
            if stop - start > 1:
                self._sheet.merge_cells(None, self._row, start + 1, self._row, stop)
            line_count = max(line_count, _wrapped_line_count(text, stop - start, size_pt))
            cells.append(cell)
        height_pt = line_count * _LINE_HEIGHT_PT * size_pt / _TEXT_SIZE_PT + 1
        self._end_row(min(height_pt, _MAX_ROW_HEIGHT_PT))
        return cells

    def _end_row(self, height_pt: float) -> None:
        self._sheet.row_dimensions[self._row].height = height_pt
        self._row += 1


def _column_edges(table: content.Table) -> list[int]:
    """Return the lines of the grid between which a table's columns lie.

    A table of numbers has no merged cells, so that it can be sorted. Any other fills the width.
    """
    fractions = table.width_fractions
    if table.numeric_columns:
        return list(range(len(fractions) + 1))
    spare_columns = max(_GRID_COLUMNS - len(fractions), 0)
    edges = [0]
    for count, fraction_so_far in enumerate(accumulate(fractions), 1):
        edges.append(count + round(spare_columns * fraction_so_far))
    edges[-1] = max(edges[-1], _GRID_COLUMNS)
    return edges


def _wrapped_line_count(text: str, grid_columns: int, size_pt: float) -> int:
    characters = grid_columns * _GRID_WIDTH_CHARACTERS / _GRID_COLUMNS * _TEXT_SIZE_PT / size_pt
    return sum(math.ceil(width_of(line) / characters) for line in text.split("\n"))


def _store_as_number(cell: Any, text: str) -> None:
    """Make a cell a number with the same decimals, if its text is no more than one."""
    if match := re.fullmatch(r"[-+]?\d+(\.\d+)?", text):
        decimals = match[1] or ""
        cell.value = float(text)
        cell.quotePrefix = False
        cell.number_format = "0" + re.sub(r"\d", "0", decimals)
