"""Values between Calc and the engine. Calc carries an error value as a NaN with the error's number in it."""

from __future__ import annotations

import struct
from typing import Any

_NUMBERS = {
    "#NUM!": 503,
    "#VALUE!": 519,
    "#NULL!": 521,
    "#REF!": 524,
    "#NAME?": 525,
    "#DIV/0!": 532,
    "#N/A": 32767,
}
_CODES = {number: code for code, number in _NUMBERS.items()}
_QUIET_NAN = 0x7FF8 << 48


def bare(value: Any) -> dict[str, Any] | None:
    """An argument whose cells are not known."""
    if value is None:
        return None
    rows = value if isinstance(value, tuple) else ((value,),)
    return {"rows": [[cell if cell == cell else _error(cell) for cell in row] for row in rows]}


def _error(nan: float) -> dict[str, str]:
    return {"error": _CODES.get(struct.unpack("<Q", struct.pack("<d", nan))[0] & 0xFFFF, "#VALUE!")}


def to_calc(cell: Any) -> float | str:
    if isinstance(cell, dict):
        number = _NUMBERS.get(cell["error"], _NUMBERS["#VALUE!"])
        return float(struct.unpack("<d", struct.pack("<Q", _QUIET_NAN | number))[0])
    return cell if isinstance(cell, str) else float(cell)
