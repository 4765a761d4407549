"""A workbook for each paper: its data, and each printed figure beside the live formula that gives ours."""

import datetime as dt
import io
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from examples.reproduce import PAPERS, Figure, figures, load
from xlspec import Grid
from xlspec.workbooks.example import build_example
from xlspec.workbooks.formulas import call_text, literal, saved

_COLUMNS = {"Figure": 38, "Printed": 13, "xlspec": 14, "Formula": 58, "Where they differ, why": 48}
_NAVY = "#1F3864"


def workbooks() -> dict[str, Callable[[], bytes]]:
    return {"demo.xlsx": build_example} | {f"{name}.xlsx": partial(build_paper, name) for name in PAPERS}


def formula(figure: Figure, data: dict[str, Any]) -> str:
    name, *position = [figure.output] if isinstance(figure.output, str) else figure.output
    arguments = [a if isinstance(a, str) and a in data else literal(a) for a in figure.arguments]
    text = call_text(figure.function, *arguments, output=str(name), options=literal(figure.options or None))
    return f"=INDEX({text},{position[0]},{position[1]})" if position else f"={text}"


def build_paper(name: str) -> bytes:
    paper, content = load(name), io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": dt.datetime(2026, 1, 1)})
        _write_figures(book, paper)
        for key, rows in paper.DATA.items():
            grid, sheet = Grid.of(rows), book.add_worksheet(key[:31])
            sheet.set_column(0, grid.width - 1, 12)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            for r, row in enumerate(grid.rows):
                sheet.write_row(r, 0, [str(cell) if cell == math.inf else cell for cell in row])
            book.define_name(key, f"='{key[:31]}'!{xl_range_abs(0, 0, grid.height - 1, grid.width - 1)}")
    return content.getvalue()


def _write_figures(book: Any, paper: Any) -> None:
    def look(**settings: Any) -> Any:
        return book.add_format({"valign": "top", "text_wrap": True, "font_size": 10, **settings})

    sheet, rule = book.add_worksheet("Tie-out"), {"bottom": 1, "bottom_color": "#D0D5DD"}
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(3)
    sheet.freeze_panes(4, 0)
    sheet.merge_range(0, 0, 0, 4, paper.TITLE, look(bold=True, font_size=13, font_color=_NAVY))
    sheet.merge_range(1, 0, 1, 4, paper.SOURCE, look(font_color="#595959"))
    sheet.set_row(0, 19 * (1 + len(paper.TITLE) // 135))
    sheet.set_row(1, 14 * (1 + len(paper.SOURCE) // 180))
    for c, (title, width) in enumerate(_COLUMNS.items()):
        placing = {"align": "right"} if c in (1, 2) else {"align": "left", "indent": 1}
        sheet.set_column(c, c, width)
        sheet.write(3, c, title, look(bold=True, font_color=_NAVY, bg_color="#EEF1F6", bottom=1, **placing))
    for r, figure in enumerate(figures(paper), 4):
        value, text = figure.ours(paper.DATA), formula(figure, paper.DATA)
        sheet.write_string(r, 0, figure.label, look(align="left", indent=1, **rule))
        sheet.write_string(r, 1, figure.printed, look(align="right", **rule))
        shown = look(align="right", bold=True, num_format=_digits(figure.printed, value), **rule)
        # Not an array formula: Calc recalculates those on opening, and shows #NAME? without the add-in.
        sheet.write_formula(r, 2, text, shown, saved(value))
        sheet.write_string(
            r, 3, text[1:], look(align="left", indent=1, font_size=9, font_color="#595959", **rule)
        )
        sheet.write_string(r, 4, figure.remark, look(align="left", indent=1, **rule))
    sheet.ignore_errors({"number_stored_as_text": f"B5:B{len(paper.FIGURES) + 4}"})


def _digits(printed: str, value: Any) -> str:
    """One more decimal than was printed."""
    if not isinstance(value, float):
        return "General"
    if 0 < abs(value) < 1e-5:
        return "0.00E+00"
    decimals = sum(letter.isdigit() for letter in printed.partition(".")[2])
    return "#,##0." + "0" * (decimals + 1) + ("%" if printed.endswith("%") else "")
