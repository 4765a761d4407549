"""Reading a Calc range: where it is, its fills, and which of its numbers are dates."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
from collections.abc import Iterator
from typing import Any

_CELL = r"\$?[A-Z]{1,3}\$?\d+"
_AREA = rf"{_CELL}(?::{_CELL})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?\d+:\$?\d+"
_REFERENCE = re.compile(rf"(?:\$?('(?:[^']|'')+'|[^\s'.$:;()]+)\.)?({_AREA})")
_REPEATED_SHEET = re.compile(r"^(.+\.)([^:]+):\1")
_RELATIVE = re.compile(r"[.:][A-Z]|[A-Z]\d+(:|$)")
_LONG_RANGE = 5000
_DATE_FORMAT = 2  # com.sun.star.util.NumberFormat.DATE


def referred_to(document: Any, sheet: Any, text: str) -> Any:
    """The range that a plain reference or a defined name means on this sheet, or None for anything else."""
    reference = _REFERENCE.fullmatch(_REPEATED_SHEET.sub(r"\1\2:", text))
    if reference:
        name = reference[1] or sheet.Name
        name = name[1:-1].replace("''", "'") if name.startswith("'") else name
        if not document.Sheets.hasByName(name):
            return None
        return document.Sheets.getByName(name).getCellRangeByName(reference[2])
    for names in (sheet.NamedRanges, document.NamedRanges):
        if names.hasByName(text):
            defined = names.getByName(text)
            # What a relative name means depends on the cell that uses it.
            return None if _RELATIVE.search(defined.Content.rpartition("'")[2]) else defined.ReferredCells
    return None


def without_empty_tail(value: Any) -> Any:
    """Whole columns arrive as a million rows."""
    if not isinstance(value, tuple):
        return value
    height, empty = len(value), ("",) * len(value[0])
    while height > _LONG_RANGE and value[height - 1] == empty:
        height -= 1
    return value[:height]


def holding(cells: Any, rows: tuple[tuple[Any, ...], ...]) -> Any:
    """The range, less any empty tail, if these are the values that Calc would pass for it. Otherwise None."""
    height, width = len(rows), len(rows[0])
    if cells.Columns.Count == width and cells.Rows.Count > height >= _LONG_RANGE:
        cells = cells.getCellRangeByPosition(0, 0, width - 1, height - 1)
    if (cells.Rows.Count, cells.Columns.Count) != (height, width):
        return None
    values = cells.getDataArray()
    lone_blank = (values, rows) == ((("",),), ((0.0,),))  # it arrives as 0
    return cells if values == rows or lone_blank else None


def describe(document: Any, cells: Any, with_fills: bool) -> dict[str, Any]:
    """The range as the engine takes it."""
    place = cells.RangeAddress
    rows = [list(row) for row in cells.getDataArray()]
    fills: list[list[str | None]] = [[None] * len(row) for row in rows] if with_fills else []
    null = document.NullDate
    day_zero = dt.date(null.Year, null.Month, null.Day)
    for alike in cells.getUniqueCellFormatRanges():
        if with_fills and alike.CellBackColor >= 0:
            colour = f"{alike.CellBackColor & 0xFFFFFF:06X}"
            for r, c in _positions(alike, place):
                fills[r][c] = colour
        if document.NumberFormats.getByKey(alike.NumberFormat).Type & _DATE_FORMAT:
            for r, c in _positions(alike, place):
                with contextlib.suppress(TypeError, OverflowError):  # text, or too large for a date
                    rows[r][c] = {"date": (day_zero + dt.timedelta(rows[r][c])).isoformat()}
    return {
        "rows": rows,
        "fills": fills or None,
        "sheet": cells.Spreadsheet.Name,
        "top": place.StartRow + 1,
        "left": place.StartColumn + 1,
    }


def _positions(ranges: Any, within: Any) -> Iterator[tuple[int, int]]:
    for area in ranges.RangeAddresses:
        for row in range(area.StartRow, area.EndRow + 1):
            for column in range(area.StartColumn, area.EndColumn + 1):
                yield row - within.StartRow, column - within.StartColumn
