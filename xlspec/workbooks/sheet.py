"""One worksheet's cells, streamed.

openpyxl gives a cell's formula or its saved value, never both, and trusts the sheet's stated size. One
pass of our own gives both, and reads a long listing several times faster.
"""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import IO, TypeVar
from xml.parsers import expat

from openpyxl.formula.translate import Translator
from openpyxl.utils import column_index_from_string

from xlspec import limits
from xlspec.errors import CellError, InputError
from xlspec.inputs.grid import Cell, Grid, column_letters, sheet_prefix, to_cell
from xlspec.workbooks.book import Formula

UNSAVED = CellError("#VALUE!", "its formula has no saved value. Open the workbook, recalculate and save it.")
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main "
_ROW, _CELL, _VALUE, _FORMULA, _TEXT, _PHONETIC = (_MAIN + tag for tag in ("row", "c", "v", "f", "t", "rPh"))
_LAST_SERIAL = 2_950_000  # the year 9976
_LARGEST_PAINTED = 1_000_000  # cells up to which empty coloured cells may enlarge a sheet
T = TypeVar("T")


@dataclass(frozen=True)
class Shared:
    """What the sheets of a workbook have in common. Styles go by their number, as the cells spell it."""

    strings: Sequence[Cell]
    fills: Mapping[str, str]
    dates: frozenset[str]
    epoch: dt.date
    functions: re.Pattern[str]
    uncalculated: bool  # the workbook asks to be calculated when it is opened


class SheetReader:
    def __init__(self, name: str, shared: Shared, room: int) -> None:
        self.name, self.shared, self.room = name, shared, room
        self.formulas: list[Formula] = []
        self._rows: dict[int, list[Cell]] = {}
        self._fills: dict[int, dict[int, str]] = {}
        self._height = self._width = self._row = self._column = 0
        self._cell: Mapping[str, str] = {}
        self._formula: Mapping[str, str] | None = None
        self._pieces: list[str] = []
        self._value: str | None = None
        self._phonetic = False
        self._masters: dict[str, Translator] = {}
        self._days: dict[int, dt.date] = {}
        self._zeros: list[tuple[int, int]] = []
        self._calculated = False

    def read(self, source: IO[bytes]) -> Grid:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._pieces.append
        parser.StartDoctypeDeclHandler = _refuse_doctype
        while chunk := source.read(1 << 20):
            parser.Parse(chunk, False)
        parser.Parse(b"", True)
        if self.shared.uncalculated and not self._calculated and len(self._zeros) > 1:
            # Some writers save 0 for every formula, and leave the calculation to whoever opens the file.
            for row, column in self._zeros:
                self._rows[row][column - 1] = UNSAVED
        return self._grid()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == _CELL:
            self._cell, self._value, self._formula = attributes, None, None
            address = attributes.get("r")
            self._column = (
                column_index_from_string(address.rstrip("0123456789")) if address else self._column + 1
            )
        elif tag == _ROW:
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == _FORMULA:
            self._formula = attributes
        elif tag == _PHONETIC:
            self._phonetic = True
        self._pieces.clear()

    def _end(self, tag: str) -> None:
        if tag == _VALUE:
            self._value = "".join(self._pieces)
        elif tag == _CELL:
            self._store()
        elif tag == _TEXT and not self._phonetic:
            self._value = (self._value or "") + "".join(self._pieces)
        elif tag == _FORMULA and self._formula is not None:
            self._note_formula("".join(self._pieces), self._formula)
        elif tag == _PHONETIC:
            self._phonetic = False

    def _store(self) -> None:
        row, column, style = self._row, self._column, self._cell.get("s", "0")
        if style in self.shared.fills:
            self._fills.setdefault(row, {})[column] = self.shared.fills[style]
        kind = self._cell.get("t", "n")
        cell = self._saved(self._value, kind, style) if self._value else None
        if self._formula is not None:
            if self._value is None or (not self._value and kind != "str"):
                cell = UNSAVED
            elif cell == 0:
                self._zeros.append((row, column))
            else:
                self._calculated = True
        if cell is None:
            return
        if row > self._height or column > self._width:
            self._grow(row, column)
        cells = self._rows.setdefault(row, [])
        if len(cells) == column - 1:
            cells.append(cell)
        else:
            cells += [None] * (column - len(cells))
            cells[column - 1] = cell

    def _saved(self, text: str, kind: str, style: str) -> Cell:
        if kind == "n":
            number = float(text)
            if style not in self.shared.dates or not 61 <= number < _LAST_SERIAL:
                return number
            if (day := int(number)) not in self._days:
                self._days[day] = self.shared.epoch + dt.timedelta(days=day)
            return self._days[day]
        if kind == "s":
            return self.shared.strings[int(text)]
        if kind == "b":
            return text in ("1", "true")
        if kind == "d" and re.match(r"\d{4}-", text):
            return dt.date.fromisoformat(text[:10])
        return CellError(text) if kind == "e" else to_cell(text)

    def _grow(self, row: int, column: int) -> None:
        self._height, self._width = max(row, self._height), max(column, self._width)
        if self._height * self._width > self.room:
            raise InputError(
                f"With {sheet_prefix(self.name)}{column_letters(column)}{row} the file passes the limit of "
                f"{limits.MAX_CELLS:,} cells. Clear any stray cells, or copy the data to a smaller file."
            )

    def _note_formula(self, text: str, attributes: Mapping[str, str]) -> None:
        kind, group = attributes.get("t"), attributes.get("si", "")
        copied = kind == "shared" and not text and group in self._masters
        if not copied and not self.shared.functions.search(text):
            return
        address = f"{column_letters(self._column)}{self._row}"
        if copied:
            text = self._masters[group].translate_formula(address)[1:]
        elif kind == "shared":
            self._masters[group] = Translator(f"={text}", address)
        spill = attributes.get("ref") if kind == "array" else None
        self.formulas.append(Formula(self.name, self._row, self._column, text.removeprefix("="), spill))

    def _grid(self) -> Grid:
        # Empty coloured cells near the data may be a split. Those far away are stray formatting.
        near = (self._height + limits.MAX_PERIODS, self._width + limits.MAX_PERIODS)
        painted = [
            (row, max((column for column in fills if column <= near[1]), default=0))
            for row, fills in self._fills.items()
            if row <= near[0]
        ]
        height = max([self._height, *(row for row, column in painted if column)])
        width = max([self._width, *(column for _, column in painted)])
        if height * width > _LARGEST_PAINTED:
            height, width = self._height, self._width
        fills: dict[int, list[str | None]] = {
            row: list(map(colours.get, range(1, width + 1)))
            for row, colours in self._fills.items()
            if row <= height
        }
        return Grid(
            _dense(self._rows, height, width), _dense(fills, height, width) if fills else None, self.name
        )


def _dense(rows: Mapping[int, list[T | None]], height: int, width: int) -> list[list[T | None]]:
    blank: list[T | None] = [None] * width
    for row in rows.values():
        row += blank[len(row) :]
    return [rows.get(number, blank) for number in range(1, height + 1)]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a worksheet has no document type")  # its entities could swell without limit
