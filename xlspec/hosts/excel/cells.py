"""Excel's values and colours, as COM carries them."""

from collections.abc import Sequence
from typing import Any

from xlspec.errors import CellError
from xlspec.inputs.grid import Grid

# The numbers that CVErr takes.
ERROR_NUMBERS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
    "#GETTING_DATA": 2043,
    "#SPILL!": 2045,
    "#CONNECT!": 2046,
    "#BLOCKED!": 2047,
    "#UNKNOWN!": 2048,
    "#FIELD!": 2049,
    "#CALC!": 2050,
}
_CODES = {number: code for code, number in ERROR_NUMBERS.items()}

# An error value arrives as this integer plus its number. A cell's own numbers are always floats.
ERROR_BASE = -2146828288


def to_grid(values: Any, colours: Sequence[int | None] = (), **place: Any) -> Grid:
    """From a scalar, one row or rows. `colours` holds each cell's Interior.Color, row by row."""
    if not isinstance(values, tuple | list):
        values = (values,)
    if not (values and isinstance(values[0], tuple | list)):
        values = (values,)
    rows = [[_error_or_value(value) for value in row] for row in values]
    flat = [None if colour is None else from_excel_colour(colour) for colour in colours]
    fills = [flat[start : start + len(rows[0])] for start in range(0, len(flat), len(rows[0]) or 1)]
    return Grid.of(rows, fills=fills or None, **place)


def _error_or_value(value: Any) -> Any:
    if isinstance(value, int) and 0 <= value - ERROR_BASE <= 0xFFFF:
        return CellError(_CODES.get(value - ERROR_BASE, "#UNKNOWN!"))
    return value


def from_excel_colour(colour: int) -> str:
    """Excel keeps red in the lowest byte."""
    return colour.to_bytes(3, "little").hex().upper()


def to_excel_colour(rgb: str) -> int:
    return int.from_bytes(bytes.fromhex(rgb), "little")
