"""A range of claim counts as headed columns, whichever way round it lies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from xlspec.counts.data import Floats
from xlspec.errors import CellError, InputError
from xlspec.inputs.grid import Cell, Grid, show
from xlspec.inputs.headings import is_remark, is_summary
from xlspec.inputs.numbers import NumberReader, is_missing, is_number, is_stray, not_a_number

NOT_OBSERVED = "not observed"

_SAMPLE = 200  # enough rows to tell what a column holds
_CLASS = re.compile(
    r"(?:(?P<from>>=|=>|\u2265|\u2267|\u2a7e|at least)|(?P<above>>|over|above|more than))? ?"
    r"(?P<claims>\d{1,15})(?: ?claims?)? ?"
    r"(?P<onwards>\+|plus|(?:or|and|&) (?:more|over|above|up)|(?:et|ou) plus|(?:und|oder) mehr)?"
    r"(?: ?claims?)?"
)
_BAND = re.compile(r"\d+ ?(?:-|\u2013|to) ?\d+|(?:<=?|\u2264) ?\d+")
_TOTAL = re.compile(r"(?:.* |sub-?)?totals?:?")
_MOST_FOOTERS = 6


def claims_class(cell: Cell) -> tuple[float, bool] | None:
    """The count that a label such as "2 claims" or "5+" starts at, and whether the class is open."""
    if not isinstance(cell, str):
        return None
    text = " ".join(cell.lower().split())
    if text in ("no claim", "no claims", "zero", "nil"):
        return 0.0, False
    match = _CLASS.fullmatch(text)
    if match is None or text.isdigit():
        return None
    return float(match["claims"]) + bool(match["above"]), any(match.group("from", "above", "onwards"))


def _is_figure(cell: Cell) -> bool:
    if isinstance(cell, str):
        return (
            is_number(cell.removesuffix("%")) or claims_class(cell) is not None or bool(_BAND.fullmatch(cell))
        )
    return isinstance(cell, float | CellError)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the data, or one row where they run across."""

    block: "Block"
    index: int
    heading: str
    cells: list[Cell]

    def position(self, entry: int) -> tuple[int, int]:
        line = self.block.body[entry]
        return (self.index, line) if self.block.across else (line, self.index)

    def where(self, entry: int) -> str:
        return self.block.grid.where(*self.position(entry))

    @property
    def name(self) -> str:
        line = "row" if self.block.across else "column"
        return f'the {line} "{self.heading[:40]}"' if self.heading else f"the {line} from {self.where(0)}"

    def numbers(self) -> tuple[Floats, list[int]]:
        """The numbers, with NaN for the missing ones, and the entries that are open classes."""
        numbers, open_classes = self._numbers
        return numbers.copy(), open_classes

    @cached_property
    def _numbers(self) -> tuple[Floats, list[int]]:
        if set(map(type, self.cells)) <= {float, type(None)}:
            return np.array(self.cells, dtype=np.float64), []
        known: dict[Cell, tuple[float | None, bool]] = {None: (None, False), NOT_OBSERVED: (None, False)}
        numbers, open_classes = np.empty(len(self.cells)), []
        for entry, cell in enumerate(self.cells):
            if isinstance(cell, float):
                numbers[entry] = cell
                continue
            if cell not in known:
                known[cell] = claims_class(cell) or (self._read(entry), False)
            numbers[entry], is_open = known[cell]
            if is_open:
                open_classes.append(entry)
        return numbers, open_classes

    def _read(self, entry: int) -> float | None:
        cell = self.cells[entry]
        if isinstance(cell, str) and cell.endswith("%"):
            raise InputError(
                f'"{cell[:60]}" at {self.where(entry)} is a percentage. The tests need whole counts, which '
                "carry the sample size: give the numbers of policies."
            )
        if isinstance(cell, str) and _BAND.fullmatch(cell):
            raise InputError(
                f'"{cell[:60]}" at {self.where(entry)} is a band of counts. Give each number of claims its '
                'own row. Only the last class may be open, such as "5+".'
            )
        return self.block.reader.read(*self.position(entry))


class Block:
    """The range without its titles and totals."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid = grid.trimmed()
        self.reader = NumberReader(grid)
        self.across = _runs_across(grid)
        self.lines: Sequence[Sequence[Cell]] = (
            list(zip(*grid.rows, strict=True)) if self.across else grid.rows
        )
        start = next((i for i, line in enumerate(self.lines) if any(map(_is_figure, line))), None)
        if start is None:
            raise InputError(f"There are no numbers in {grid.address}. Select the claim counts.")
        sample = self.lines[start : start + _SAMPLE]
        numeric = [c for c in range(len(sample[0])) if _holds_figures([line[c] for line in sample])]
        if not numeric:
            row, column = start, next(c for c, cell in enumerate(sample[0]) if _is_figure(cell))
            row += next(r for r, line in enumerate(sample) if line[column] and not _is_figure(line[column]))
            raise not_a_number(grid, *((column, row) if self.across else (row, column)))
        # A mark such as "n/a" above the first number is a bad value, not a heading.
        while start and any(_is_stray(self.lines[start - 1][c]) for c in numeric):
            start -= 1
        labels = [c for c in range(len(sample[0])) if c not in numeric]
        self.totals = self._totals(start, numeric, labels)
        self.body: Sequence[int] = range(start, len(self.lines))
        if self.totals:
            self.body = [i for i in self.body if i not in self.totals]
        if not self.body:
            raise InputError(f"There are only totals in {grid.address}. Select the claim counts.")
        self.labelled = any(self.lines[self.body[0]][c] is not None for c in labels)
        self.columns = [
            Column(self, c, self._heading(start, c), [self.lines[i][c] for i in self.body]) for c in numeric
        ]

    def _heading(self, start: int, column: int) -> str:
        """The nearest text above, and the line before that too where it is part of the same header."""
        above = [line for line in self.lines[max(start - 3, 0) : start] if any(c is not None for c in line)]
        if len(above) > 1 and (sum(cell is not None for cell in above[-2]) > 1 or above[-1][column] is None):
            return " ".join(show(line[column]) for line in above[-2:]).strip()
        return show(above[-1][column]) if above else ""

    def _totals(self, start: int, numeric: list[int], labels: list[int]) -> set[int]:
        """Lines of totals anywhere, and the averages and remarks that close a table."""
        found = set()
        for c in [*labels, numeric[0]] if len(self.lines[0]) > 1 else []:
            texts = ((i, line[c]) for i, line in enumerate(self.lines) if isinstance(line[c], str))
            found |= {
                i for i, text in texts if "otal" in str(text).lower() and _TOTAL.fullmatch(str(text).lower())
            }
        filled = (
            i for i in range(len(self.lines) - 1, start, -1) if any(c is not None for c in self.lines[i])
        )
        footers = list(islice(takewhile(lambda i: _is_footer(self.lines[i]), filled), _MOST_FOOTERS + 1))
        # More than a few are not footers, but data whose labels happen to look like them.
        found.update(footers if len(footers) <= _MOST_FOOTERS else [])
        return {i for i in found if i >= start}


def _is_footer(line: Sequence[Cell]) -> bool:
    first, *others = (cell for cell in line if cell is not None)
    if first == "More" and others[:1] == [0]:  # the empty last bin of Excel's Histogram tool
        return True
    return is_summary(first) if others else is_remark(first)


def _is_stray(cell: Cell) -> bool:
    return isinstance(cell, bool) or is_stray(cell) or (cell is not None and is_missing(cell))


def _holds_figures(cells: list[Cell]) -> bool:
    figures = sum(map(_is_figure, cells))
    return figures > 0 and 2 * figures >= sum(not is_missing(cell) for cell in cells)


def _runs_across(grid: Grid) -> bool:
    if grid.height > _SAMPLE:
        return False
    marks = np.array([[_is_figure(cell) for cell in row[:_SAMPLE]] for row in grid.rows])
    rows, columns = (np.flatnonzero(marks.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return False
    above = max((sum(isinstance(row[c], str) for c in columns) for row in grid.rows[: rows[0]]), default=0)
    beside = max((sum(isinstance(grid.rows[r][c], str) for r in rows) for c in range(columns[0])), default=0)
    if above > 1 and (len(rows) > 1 or len(columns) == 2):
        return False
    return len(columns) > len(rows) or (len(columns) == len(rows) and beside > 1)
