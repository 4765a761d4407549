"""Tracing a call back to its cells.

Calc gives an add-in either a range or a value, never whichever the user wrote. Our arguments must take both,
so they arrive as bare values: no address, no fills, dates as numbers, a lone blank as 0. The rest is traced
by finding the formulas that call the function and keeping those whose references hold the values received.
Whatever stays in doubt is left out, never guessed.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from . import formula_text, ranges
from .values import bare

Position = tuple[int, int, int]  # sheet, column, row
Argument = Any  # None, or a dict as the engine takes it

_FORMULAS = 16  # com.sun.star.sheet.CellFlags.FORMULA
_CIRCULAR = 522
_MOST_PROBED = 60  # each goes a level deeper into Python's stack
_NUMBER = re.compile(r"-?\d+(\.\d+)?")

# The cells whose calculation `_running` has set off, innermost last, each with its look-alikes.
_probed: list[tuple[Position, list[Position]]] = []


class Site(NamedTuple):
    """A call that could be the one in hand."""

    cell: Position
    readings: list[list[Argument]]  # for each argument, what it could be


def trace(
    document: Any, names: tuple[str, ...], received: Sequence[Any], coloured: Sequence[bool]
) -> list[Argument]:
    """The arguments with all that is certain about their cells. `names` are the function's spellings."""
    received, sites = [ranges.without_empty_tail(value) for value in received], []
    if document is not None and any(isinstance(value, tuple) or value == 0 for value in received):
        sites = list(_sites(document, names, received, coloured))
    if not sites or (any(coloured) and _called_from_a_name(document, names)):
        return [bare(value) for value in received]
    if not all(_alike(_readings(sites, k), "rows", "fills") for k in range(len(received))):
        sites = _running(document, sites)
    return [_certain(_readings(sites, k), value) for k, value in enumerate(received)]


def _readings(sites: list[Site], position: int) -> list[Argument]:
    return [reading for site in sites for reading in site.readings[position]]


def _alike(readings: list[Argument], *keys: str) -> bool:
    first = readings[0] or {}
    return all((other or {}).get(key) == first.get(key) for other in readings[1:] for key in keys)


def _certain(readings: list[Argument], value: Any) -> Argument:
    if value is None or not _alike(readings, "rows"):
        return bare(value)
    groups = (("rows",), ("fills",), ("sheet", "top", "left"))
    agreed = [key for keys in groups if _alike(readings, *keys) for key in keys]
    return {key: readings[0][key] for key in agreed if key in readings[0]}


def _sites(
    document: Any, names: tuple[str, ...], received: Sequence[Any], coloured: Sequence[bool]
) -> Iterator[Site]:
    for sheet in document.Sheets:
        known: dict[tuple[int, str], list[Argument]] = {}
        for cell, formula in _formulas(sheet, names):
            for texts in formula_text.calls(formula, names):
                written = [*texts, *[""] * (len(received) - len(texts))]
                if any(_other_literal(written[k], value) for k, value in enumerate(received)):
                    continue
                for k, text in enumerate(written[: len(received)]):
                    if (k, text) not in known:
                        known[k, text] = _could_be(document, sheet, text, received[k], coloured[k])
                    if not known[k, text]:
                        break
                else:
                    yield Site(cell, [known[k, written[k]] for k in range(len(received))])


def _formulas(sheet: Any, names: tuple[str, ...]) -> Iterator[tuple[Position, str]]:
    formulas = sheet.queryContentCells(_FORMULAS)
    if not formulas.Count:
        return
    # Calc's search is far quicker than reading every formula, but passes over rows hidden by a filter.
    if _size(formulas.queryVisibleCells()) == _size(formulas):
        search = formulas.createSearchDescriptor()
        search.SearchString = names[0]
        formulas = formulas.findAll(search)
    seen: set[tuple[int, int]] = set()
    for block in formulas or ():
        place = block.RangeAddress
        for r, row in enumerate(block.getFormulaArray(), place.StartRow):
            for c, formula in enumerate(row, place.StartColumn):
                if (c, r) not in seen and any(name in formula.upper() for name in names):
                    # Every cell of an array shows its formula, but the first one calculates it.
                    cells = _array_at(sheet, c, r) if formula.startswith("{") else [(c, r)]
                    seen.update(cells)
                    yield (place.Sheet, *cells[0]), formula


def _size(cells: Any) -> int:
    return sum((a.EndRow - a.StartRow + 1) * (a.EndColumn - a.StartColumn + 1) for a in cells.RangeAddresses)


def _array_at(sheet: Any, column: int, row: int) -> list[tuple[int, int]]:
    cursor = sheet.createCursorByRange(sheet.getCellByPosition(column, row))
    cursor.collapseToCurrentArray()
    place = cursor.RangeAddress
    columns, rows = range(place.StartColumn, place.EndColumn + 1), range(place.StartRow, place.EndRow + 1)
    return [(c, r) for c in columns for r in rows]


def _other_literal(text: str, value: Any) -> bool:
    """Whether the text is a constant, or an omission, that cannot have given this value."""
    if not text or value is None:
        return bool(text) or value is not None
    if _NUMBER.fullmatch(text):
        return not isinstance(value, float) or abs(float(text) - value) > 1e-12 * abs(value)
    return text[0] == text[-1] == '"' and text.count('"') == 2 and text[1:-1] != value


def _could_be(document: Any, sheet: Any, text: str, value: Any, with_fills: bool) -> list[Argument]:
    if value is None:
        return [None]
    rows = value if isinstance(value, tuple) else ((value,),)
    readings = []
    for branch in formula_text.branches(text):
        cells = ranges.referred_to(document, sheet, branch)
        if cells is None:
            if not _other_literal(branch, value):
                readings.append(bare(value))
        elif (holder := ranges.holding(cells, rows)) is not None:
            readings.append(ranges.describe(document, holder, with_fills))
    return readings


def _running(document: Any, sites: list[Site]) -> list[Site]:
    """Tell apart formulas with equal values, such as two copies of a triangle coloured differently.

    Asked for its result, a cell that is being calculated reports a circular reference. One that is still due
    is calculated on the spot, which brings us back here with one more cell running.
    """
    cells = list(dict.fromkeys(site.cell for site in sites))
    if not 1 < len(cells) <= _MOST_PROBED or document.IsIterationEnabled:
        return sites
    set_off = [cell for cell, among in _probed if among == cells]
    running = [cell for cell in cells if cell in set_off or _is_running(document, cell, cells)]
    if len(running) != len(set_off) + 1:
        return sites  # one of them depends on another
    innermost = (set_off or running)[-1]
    return [site for site in sites if site.cell == innermost]


def _is_running(document: Any, cell: Position, among: list[Position]) -> bool:
    sheet, column, row = cell
    _probed.append((cell, among))
    try:
        return bool(document.Sheets.getCellByPosition(column, row, sheet).getError() == _CIRCULAR)
    finally:
        _probed.pop()


def _called_from_a_name(document: Any, names: tuple[str, ...]) -> bool:
    """Such a call is in no cell's formula, so a cell with the same values could be taken for it."""
    scopes = [document, *document.Sheets]
    return any(
        formula_text.calls(defined.Content, names) for scope in scopes for defined in scope.NamedRanges
    )
