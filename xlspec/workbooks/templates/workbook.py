"""A template under construction. It remembers what its names hold, to save each formula's result."""

import datetime as dt
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range, xl_range_abs, xl_rowcol_to_cell

from xlspec.functions import FUNCTIONS, call
from xlspec.functions.display import Rows
from xlspec.inputs.grid import Cell, Grid, sheet_prefix
from xlspec.workbooks.formulas import call_text, hide_filling, write_spill

FORMAT = 1
FORMAT_NAME = "xlspec_template_format"

INK, MUTED, RULE, PALE, ALERT = "#1F3552", "#5F6B7A", "#C9D1DB", "#F1F4F8", "#B3400B"
_SPARE_ROWS = 25


@dataclass(frozen=True)
class Call:
    """A call to an xlspec function. Each argument is a key of `Template.values`, or "" to omit it."""

    function: str
    arguments: tuple[str, ...]
    options: str = "options"

    def text(self, output: str | None = None) -> str:
        return call_text(self.function, *self.arguments, output=output, options=self.options)


class Template:
    def __init__(self) -> None:
        self._stream = io.BytesIO()
        self.book = xlsxwriter.Workbook(self._stream, {"in_memory": True})
        self.book.set_properties({"created": dt.datetime(2000, 1, 1)})  # the same file from every build
        self.book.define_name(FORMAT_NAME, f"={FORMAT}")
        self.values: dict[str, Grid] = {}  # what each defined name, or other argument text, comes to
        self._looks: dict[str, Any] = {}

    def to_bytes(self) -> bytes:
        self.book.close()
        return self._stream.getvalue()

    def look(self, **properties: Any) -> Any:
        key = repr(sorted(properties.items()))
        if key not in self._looks:
            self._looks[key] = self.book.add_format(properties)
        return self._looks[key]

    def sheet(self, name: str, title: str, *lines: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.set_row(0, 26)
        sheet.write_string(0, 0, title, self.look(bold=True, font_size=16, font_color=INK))
        for row, line in enumerate(lines, 1):
            sheet.write_string(row, 0, line, self.look(font_color=MUTED))
        return sheet

    def name(self, name: str, grid: Grid) -> None:
        self.values[name] = grid
        self.book.define_name(name, f"={sheet_prefix(grid.sheet or '')}{xl_range_abs(*corners(grid))}")

    def write(self, sheet: Any, row: int, column: int, cell: Cell, **properties: Any) -> None:
        """A constant. Text stays text, whatever it starts with."""
        if isinstance(cell, dt.date):
            sheet.write_datetime(row, column, cell, self.look(**properties | {"num_format": "yyyy-mm-dd"}))
        elif cell is None:
            sheet.write_blank(row, column, None, self.look(**properties))
        elif isinstance(cell, bool):
            sheet.write_boolean(row, column, cell, self.look(**properties))
        elif isinstance(cell, float | int) and math.isfinite(cell):
            sheet.write_number(row, column, cell, self.look(**properties))
        else:
            sheet.write_string(row, column, str(cell), self.look(**properties))

    def when(self, sheet: Any, area: Sequence[int], condition: str, **properties: Any) -> None:
        """A conditional format. The first whose condition holds is the only one applied."""
        rule = {"type": "formula", "criteria": f"={condition}", "format": self.book.add_format(properties)}
        sheet.conditional_format(*area, rule | {"stop_if_true": True})

    def result(self, formula: Call, output: str | None = None) -> Rows:
        given = [self.values[text] if text else None for text in formula.arguments]
        given += [None] * (len(FUNCTIONS[formula.function].arguments) - len(given))
        return call(formula.function, *given, output, self.values.get(formula.options))

    def spill(self, sheet: Any, row: int, column: int, formula: Call, least_width: int) -> None:
        """A function's default table. Its rows move with the data, so they are formatted by their contents.

        `least_width` keeps room in Calc for a full table where the saved result is only a message.
        """
        rows = self.result(formula)
        width = max(least_width, len(rows[0]))
        rows = [[*cells, *[""] * (width - len(cells))] for cells in rows]
        height = len(rows) + _SPARE_ROWS
        plain = self.look(align="left", num_format="0.0000")
        first = self.look(align="left", bold=True, font_color=INK)
        write_spill(
            sheet, row, column, formula.text(), rows, lambda r, c, _: plain if r else first, _SPARE_ROWS
        )
        hide_filling(self.book, sheet, row, column, height, width)
        area = (row + 1, column, row + height - 1, column + width - 1)
        cell = xl_rowcol_to_cell(row + 1, column)
        second, third, last = (
            xl_rowcol_to_cell(row + 1, column + c, col_abs=True) for c in (1, 2, width - 1)
        )
        self.when(
            sheet,
            area,
            f"AND(LEN({second})>0,LEN({third})>0,COUNT({second}:{last})=0)",
            bold=True,
            bg_color=PALE,
        )
        self.when(sheet, area, f"{cell}=INT({cell})", num_format="#,##0")
        self.when(sheet, area, f"ABS({cell})>=1000", num_format="#,##0.0")
        self.when(sheet, area, f"ABS({cell})<0.0001", num_format="0.0E+00")


def corners(grid: Grid) -> tuple[int, int, int, int]:
    """Top, left, bottom and right, counted from 0 as XlsxWriter does."""
    return grid.top - 1, grid.left - 1, grid.top + grid.height - 2, grid.left + grid.width - 2


def padded(rows: Sequence[Sequence[Any]], height: int, width: int) -> list[list[Any]]:
    return [[*row, *[None] * (width - len(row))] for row in [*rows, *[()] * (height - len(rows))]]


def margins(grid: Grid) -> str:
    """The row below an area and the column to its right, as arguments of COUNTA."""
    top, left, bottom, right = corners(grid)
    return f"{xl_range(bottom + 1, left, bottom + 1, right)},{xl_range(top, right + 1, bottom, right + 1)}"
