"""Writing xlspec formulas with XlsxWriter, each with its saved results.

Names are written bare, KATZ_J(...), which is the only form that both Excel and Calc resolve on any machine.
"""

from collections.abc import Callable, Sequence
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlspec.errors import CellError
from xlspec.functions import FUNCTIONS
from xlspec.functions.display import Shown

# Given a cell's row and column within the result, from 0, and its value: an XlsxWriter format, or None.
Styler = Callable[[int, int, Shown], Any]


def literal(value: str | float | None) -> str:
    """A value as it is typed in a formula. None is an omitted argument."""
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return "" if value is None else f"{value:.15g}"


def call_text(name: str, *arguments: str, output: str | None = None, options: str = "") -> str:
    """A call, without "=". Arguments and options are formula text; commas carry `output` to its place."""
    omitted = [""] * (len(FUNCTIONS[name].arguments) - len(arguments))
    return f"{name}({','.join([*arguments, *omitted, literal(output), options]).rstrip(',')})"


def write_spill(
    sheet: Any,
    row: int,
    column: int,
    formula: str,
    results: Sequence[Sequence[Shown]],
    style: Styler | None = None,
    spare_rows: int = 0,
) -> None:
    """Write a formula that spills from (row, column), counted from 0, and `results` as its saved values.

    Excel resizes the spill as the result changes. Calc keeps the size that was saved, cutting a longer
    result short and filling out a shorter one with #N/A: `spare_rows` leaves it room, and
    `hide_filling` hides the #N/A.
    """
    width = len(results[0])
    rows = [*results, *[[""] * width] * spare_rows]
    bottom, right = row + len(rows) - 1, column + width - 1
    for r, values in enumerate(rows):
        for c, value in enumerate(values):
            look = style(r, c, value) if style else None
            if r == c == 0:
                sheet.write_dynamic_array_formula(row, column, bottom, right, formula, look, saved(value))
            elif isinstance(value, str | CellError):
                # XlsxWriter has no constant error cell, so the code stands as text until it is calculated.
                sheet.write_string(row + r, column + c, str(value), look)
            else:
                sheet.write_number(row + r, column + c, value, look)


def hide_filling(book: Any, sheet: Any, row: int, column: int, height: int, width: int) -> None:
    """Hide what Calc puts in the cells that a result does not reach. Every real row starts with a label."""
    unseen = book.add_format({"font_color": "#FFFFFF", "num_format": ";;;"})
    bottom, right = row + height - 1, column + width - 1
    below = f"=ISERROR({xl_rowcol_to_cell(row + 1, column, col_abs=True)})"
    beside = f"=ISNA({xl_rowcol_to_cell(row, column + 1, row_abs=True)})"
    for top, left, criteria in ((row + 1, column, below), (row, column + 1, beside)):
        if top <= bottom and left <= right:
            rule = {"type": "formula", "criteria": criteria, "format": unseen}
            sheet.conditional_format(top, left, bottom, right, rule)


def saved(value: Shown) -> str | float:
    """A result as XlsxWriter takes a formula's saved value."""
    return value.code if isinstance(value, CellError) else value
