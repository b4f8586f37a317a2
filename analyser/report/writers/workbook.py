"""A document as an Excel workbook, with a sheet for each test."""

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
from analyser.report.content import COLOURS, WIDTH_MM, Document, printable, tone_of, width_of

_COLUMNS, _CHARACTERS = 12, 114
_PX_PER_MM, _ROW_PT = 4.6, 15
_LONGEST_CELL = 32_767
_UNDERLINE = Border(bottom=Side("thin", color="CCCCCC"))


def as_xlsx(document: Document) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    sheet = _Sheet(book, document.title, document)
    if document.logo:
        sheet.pictures([document.logo], 50, 20)
    sheet.line(document.title, bold=True, size=16)
    sheet.line(document.subtitle)
    sheet.line(document.number)
    for block in (*document.blocks, *document.closing):
        if isinstance(block, content.Heading) and block.opens_part:
            sheet = _Sheet(book, block.text, document)
        sheet.add(block)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


class _Sheet:
    def __init__(self, book: Any, name: str, document: Document) -> None:
        self._sheet = sheet = book.create_sheet(re.sub(r"[][:*?/\\']", " ", printable(name))[:31])
        self._row = 1
        for column in range(1, _COLUMNS + 1):
            sheet.column_dimensions[get_column_letter(column)].width = _CHARACTERS / _COLUMNS
        sheet.sheet_view.showGridLines = False
        sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = sheet.PAPERSIZE_A4, 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.oddFooter.left.text = printable(document.number)[:100].replace("&", "&&")
        sheet.oddFooter.right.text = document.page_of.format(page="&P", pages="&N")

    def add(self, block: content.Block) -> None:
        match block:
            case content.Heading(text):
                self._row += self._row > 1
                self.line(text, bold=True, size=12)
            case content.Paragraph(text, strong):
                self.line(text, bold=strong)
            case content.Box(tone, headline, lines):
                self.line(headline, bold=True, size=15, color=COLOURS[tone][1:])
                for each in lines:
                    self.add(each)
            case content.Table():
                self._table(block)
            case content.Gallery():
                for row in block.rows:
                    edges = [*range(0, _COLUMNS + 1, _COLUMNS // block.across)]
                    self._cells([each.caption for each in row], edges)
                    self.pictures(row, block.width_mm, 90, _COLUMNS // block.across)
                if block.legend:
                    self.line("    ".join(f"{sign} {meaning}" for sign, _, meaning in block.legend))

    def line(self, text: str, size: float = 10, **font: Any) -> None:
        (cell,) = self._cells([text], [0, _COLUMNS], size)
        cell.font = Font(size=size, **font)

    def pictures(
        self, row: Sequence[content.Picture], width_mm: float, height_mm: float, step: int = 1
    ) -> None:
        tallest_px = 0.0
        for index, picture in enumerate(row):
            image = Image(io.BytesIO(picture.content))
            size_mm = picture.size_mm(width_mm * _CHARACTERS * 7 / _PX_PER_MM / WIDTH_MM, height_mm)
            image.width, image.height = (round(_PX_PER_MM * each) for each in size_mm)
            self._sheet.add_image(image, f"{get_column_letter(1 + index * step)}{self._row}")
            tallest_px = max(tallest_px, image.height)
        self._sheet.row_dimensions[self._row].height = 0.75 * tallest_px + 4
        self._row += 1

    def _cells(self, texts: Sequence[str], edges: Sequence[int], size: float = 10) -> list[Any]:
        """Excel does not fit a row's height to merged cells, so that is done here."""
        cells, lines = [], 1
        for text, (start, stop) in zip(texts, pairwise(edges), strict=False):
            cell = self._sheet.cell(self._row, start + 1, printable(text)[:_LONGEST_CELL])
            cell.data_type, cell.quotePrefix = "s", text.startswith(tuple("=+-@"))
            cell.alignment = Alignment(wrap_text=True, vertical="top")
            if stop - start > 1:
                self._sheet.merge_cells(None, self._row, start + 1, self._row, stop)
            room = (stop - start) * _CHARACTERS / _COLUMNS * 10 / size
            lines = max(lines, sum(math.ceil(width_of(t) / room) for t in text.split("\n")))
            cells.append(cell)
        self._sheet.row_dimensions[self._row].height = min(lines * _ROW_PT * size / 10 + 1, 409)
        self._row += 1
        return cells

    def _table(self, table: content.Table) -> None:
        count = len(table.shares)
        spare = 0 if table.figures else max(_COLUMNS - count, 0)  # figures can then be sorted
        edges = [0, *(i + round(spare * at) for i, at in enumerate(accumulate(table.shares), 1))]
        edges[-1] = max(edges[-1], _COLUMNS) if not table.figures else edges[-1]
        for row in [table.headers] * bool(table.headers) + [*table.rows]:
            shade = table.shade(row)
            for column, (cell, text) in enumerate(zip(self._cells(row, edges), row, strict=True)):
                tone = tone_of(text)
                bold = row is table.headers or table.is_name(column) or tone in content.SHADES
                cell.font = Font(size=10, bold=bold, color=COLOURS.get(tone, "#111111")[1:])
                cell.border = _UNDERLINE
                if shade:
                    cell.fill = PatternFill("solid", fgColor=shade[1:])
                side: Any = table.alignment(column)
                cell.alignment = Alignment(side, "top", wrap_text=True)
                if side == "right" and (number := re.fullmatch(r"[-+]?\d+(\.\d+)?", text)):
                    cell.value, cell.quotePrefix = float(text), False
                    cell.number_format = re.sub(r"\d", "0", f"0{number[1] or ''}")
