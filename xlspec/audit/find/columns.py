"""A table's headings and rows, and what each of its columns seems to hold."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xlspec.audit.find.blocks import is_figure, is_wording
from xlspec.errors import CellError
from xlspec.inputs import headings
from xlspec.inputs.dates import date_readings, is_date
from xlspec.inputs.grid import Cell, Grid, show
from xlspec.inputs.losses.band_text import band_ends, is_open
from xlspec.inputs.losses.columns import is_summary_under
from xlspec.inputs.numbers import is_missing, is_spoilt_number, rough_number
from xlspec.inputs.periods import leading_axis, placings
from xlspec.inputs.subtotals import subtotal_rows

_SAMPLE = 1000  # rows that are enough to tell what a column holds
_DETAILS = 10
_CLASS = re.compile(r"\D{0,12}(\d+)\D{0,16}")
_DATE = headings.Meaning("date datum fecha data$ day$ occur")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    cells: Sequence[Cell]  # the first of them, less blanks and errors

    def _mostly(self, count: int) -> bool:
        """One slip must not hide a column: its reader will name the cell."""
        return count >= 2 and count >= min(0.9 * len(self.cells), len(self.cells) - 1)

    @cached_property
    def values(self) -> NDArray[np.float64]:
        values = np.array([rough_number(cell) for cell in self.cells])
        return values[~np.isnan(values)]

    @property
    def numeric(self) -> bool:
        return self._mostly(len(self.values))

    @property
    def whole(self) -> bool:
        return self._mostly(int(np.sum((self.values >= 0) & (self.values % 1 == 0))))

    @property
    def rising(self) -> bool:
        """Limits of bands, of which the last may be open."""
        closed = [cell for cell in self.cells if not is_open(cell)]
        return len(self.values) >= max(len(closed) - 1, 2) and bool(np.all(np.diff(self.values) > 0))

    @property
    def serial(self) -> bool:
        """Numbers the rows."""
        return self.numeric and bool(np.mean(np.diff(self.values) == 1) > 0.8)

    @cached_property
    def periods(self) -> bool:
        """One row for each day, week, month, quarter or year."""
        if self.dates and len(self.cells) > 20 and all(isinstance(cell, dt.date) for cell in self.cells):
            steps = np.diff(np.array(self.cells, dtype="datetime64[D]")).astype(int)
            if len(set(steps)) == 1 and steps[0] in (1, 7):
                return True
        days = {date.day for cell in self.cells if is_date(cell) for date in date_readings(cell)[:1] if date}
        axis = leading_axis(dict.fromkeys(self.cells))
        distinct = len(axis) > 2 and len(set(self.cells)) == len(self.cells)
        on_any_day = len({day for day in days if 12 < day < 28}) > 1
        return (self._mostly(len(axis)) or distinct) and axis.dated and axis.nearly_even and not on_any_day

    @cached_property
    def dates(self) -> bool:
        """Dates or years, in any order."""
        if self._mostly(sum(map(is_date, self.cells))):
            return True
        if _DATE(self.name) and self._mostly(sum(any(date_readings(cell)) for cell in self.cells)):
            return True
        return self._mostly(sum("year" in placings(cell) for cell in self.cells))

    @cached_property
    def first_class(self) -> int | None:
        """0 or 1, if the column runs through numbers of claims: 0, 1, 2, 3, "4+"."""
        matches = [_CLASS.fullmatch(show(cell)) for cell in self.cells]
        numbers = sorted(int(match[1]) for match in matches if match)
        distinct = sorted(set(numbers))
        if len(numbers) < len(matches) - 1 or len(distinct) < max(len(numbers) - 1, 2):
            return None
        return distinct[0] if distinct[0] <= 1 and distinct[:3][-1] <= 4 else None

    @property
    def tallies(self) -> bool:
        """Small whole numbers that repeat, as the claims on each policy or in each month do."""
        return (
            self.whole
            and len(set(self.values.tolist())) <= len(self.values) / 2
            and bool(np.median(self.values) < 50)
        )

    @cached_property
    def bands(self) -> bool:
        bands = sum(band_ends(cell) is not None for cell in self.cells[:100])
        return bands >= max(0.6 * len(self.cells[:100]), 2) and not (self.periods or self.dates)

    @property
    def labels(self) -> bool:
        """A few names that repeat, such as lines of business."""
        words = not (self.dates or self.bands) and (not self.numeric or headings.SEGMENT(self.name))
        return words and 1 < len(set(self.cells)) <= len(self.cells) / 3


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: int | None
    rows: Sequence[int]
    titles: Sequence[str] = ()
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, block: Grid) -> "Table | None":
        """None for a block with no figures."""
        start = _first_record(block)
        if start is None:
            return None
        above = [r for r in range(start) if is_wording(block.rows[r]) or _heads_years(block, r)]
        widths = {r: block.width - block.rows[r].count(None) for r in above}
        used = block.width - block.rows[start].count(None)
        header = headings.heading_row(block, [r for r in above if widths[r] >= max(used - 1, min(used, 2))])
        if header is None and above and used == 2 and block.rows[above[-1]][0] is None:
            header = above[-1]
        titles = [
            show(c)
            for r in above[::-1]
            if header is None or r < header
            for c in block.rows[r]
            if headings.words(c)
        ]
        # A blank in a lone column is a missing value. A blank row in a wider table is only a gap.
        rows = [
            r
            for r in range(start, block.height)
            if block.width == 1 or any(c is not None for c in block.rows[r])
        ]
        notes = []
        while len(rows) > 1 and _is_footer(block, rows):
            notes.append(
                f"The row at {block.where(rows.pop(), 0)} is a total or a footnote, and was left out."
            )
        if subtotals := set(subtotal_rows(block, rows)):
            notes.append(
                f"Totals amid the rows were left out, the first at {block.where(min(subtotals), 0)}."
            )
            rows = [r for r in rows if r not in subtotals]
        while all(cell is None for cell in block.rows[rows[-1]]):
            rows.pop()
        return cls(block, header, rows, titles, notes[::-1])

    @cached_property
    def names(self) -> list[str]:
        return [""] * self.grid.width if self.header is None else [*map(show, self.grid.rows[self.header])]

    @cached_property
    def columns(self) -> list[Column]:
        records = [self.grid.rows[r] for r in self.rows[:_SAMPLE]]
        columns = (
            Column(
                c,
                name,
                [row[c] for row in records if not (is_missing(row[c]) or isinstance(row[c], CellError))],
            )
            for c, name in enumerate(self.names)
        )
        return [column for column in columns if column.cells]

    def pick(self, columns: Sequence[Column]) -> Grid:
        # A reader would take a heading such as 2023 for a figure.
        header = [] if self.header is None or any(map(is_figure, self.names)) else [self.header]
        return self.grid.pick([*header, *self.rows], sorted(column.index for column in columns))


def _first_record(block: Grid) -> int | None:
    rows = block.rows
    start = next((r for r, row in enumerate(rows) if any(map(is_figure, row))), None)
    if start is None:
        return None
    # Details such as "Exported on, 2024-01-31" may stand straight above the headings.
    for r in range(start, min(start + _DETAILS, block.height - 1)):
        if not isinstance(label := rows[r][0], str) or is_figure(label) or _is_slip(label):
            break
        if _heads_years(block, r) or (block.width > 1 and None not in rows[r] and _are_headings(rows[r])):
            return next((k for k in range(r + 1, block.height) if not _is_blank(rows[k])), start)
    # A first record with a slip in it must reach the reader, not pass for a heading.
    for r in range(start - 1, -1, -1):
        if any(map(_is_slip, rows[r])) and (r or None not in rows[r]):
            start = r
        elif not _is_blank(rows[r]):
            break
    return start


def _is_blank(cells: Sequence[Cell]) -> bool:
    return cells.count(None) == len(cells)


def _are_headings(cells: Sequence[Cell]) -> bool:
    return is_wording(cells) and not any(cell is not None and _is_slip(cell) for cell in cells)


def _is_slip(cell: Cell) -> bool:
    """Data that is no plain figure: an error, "n/a", a band, or text such as "about 400"."""
    if not isinstance(cell, str):
        return isinstance(cell, CellError)
    period = any(not style.startswith("lag") and " " not in style for style in placings(cell))
    return is_spoilt_number(cell) or band_ends(cell) is not None or period


def _heads_years(block: Grid, row: int) -> bool:
    """Headings such as: Claims, 2022, 2023."""
    label, *rest = block.rows[row]
    years = bool(rest) and all("year" in placings(cell) for cell in rest)
    return years and is_wording([label]) and row + 1 < block.height and is_figure(block.rows[row + 1][0])


def _is_remark(cell: Cell) -> bool:
    return not _is_slip(cell) and not is_open(cell) and (len(show(cell)) > 12 or not headings.words(cell))


def _is_footer(block: Grid, rows: list[int]) -> bool:
    last = block.rows[rows[-1]]
    label = next((c for c, cell in enumerate(last) if cell is not None), None)
    if label is None:
        return False
    if is_summary_under(last[label], [block.rows[r][label] for r in rows[: min(len(rows) - 1, _SAMPLE)]]):
        return True
    if is_wording(last):
        return last.count(None) == len(last) - 1 and _is_remark(last[label])
    if len(rows) < 5 or (label == 0 and block.width > 1):
        return False
    total = np.nansum([rough_number(block.rows[r][label]) for r in rows[:-1]])
    return bool(total > 10 and abs(rough_number(last[label]) - total) < 1e-9 * total)
