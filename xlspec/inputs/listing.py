"""A list with a record to each row (or to each column): its fields, their headings and what they hold."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from xlspec.errors import InputError
from xlspec.inputs.dates import is_date, month_number
from xlspec.inputs.grid import Cell, Grid, show, turned
from xlspec.inputs.headings import Meaning, is_summary, is_unit, words
from xlspec.inputs.numbers import NumberReader, is_missing, is_number, is_spoilt_number, is_stray
from xlspec.inputs.periods import placings
from xlspec.inputs.subtotals import subtotal_rows

Floats = NDArray[np.float64]

PERIOD = Meaning(
    "period month quarter qtr year yr$ ay$ uwy$ week day$ date time$ datum jahr monat quartal annee mois "
    "trimestre anno mese fecha mes$ ano$ jaar maand"
)
POLICY = Meaning("policy$ polic[ey]$ pol$ idpol contract vertrag polizza poliza insured$ member$ risk$")
IDENTIFIER = Meaning("id$ ref$ reference index$ code$ unnamed row$ claim_n[or]$ claim_number$ schadennummer")
COUNT = Meaning(
    "count$ counts$ number num$ numclaims nclaims n$ nb$ no$ freq anzahl schadenanzahl nombre numero aantal"
)
AVERAGE = Meaning("average avg mean$ severity$ per_claim durchschnitt moyen medio promedio gemiddeld")
AMOUNT = Meaning(
    "total aggregate amount amt$ loss cost claimcst paid payment incurred size$ severity$ sum_of betrag "
    "aufwand schadenaufwand schadenhohe montant cout charge importo importe costo bedrag"
)
NOT_AMOUNT = Meaning("sum_insured limit deductible excess$ ratio$ rate$ age$")
_PART = Meaning("month quarter qtr monat quartal mois trimestre mese mes$ maand")
_SAMPLED = 200  # cells, from which a field's kind is judged
_TITLE_ROWS = 12


@dataclass(frozen=True, eq=False)
class Field:
    """A column (or row) of a grid, from under its heading to the end of the list."""

    reader: NumberReader
    line: int
    across: bool
    start: int
    heading: Cell
    cells: Sequence[Cell]

    def __len__(self) -> int:
        return len(self.cells)

    def position(self, record: int) -> tuple[int, int]:
        along = self.start + int(record)
        return (self.line, along) if self.across else (along, self.line)

    def where(self, record: int) -> str:
        return self.reader.grid.where(*self.position(record))

    def places(self, records: NDArray[np.bool_]) -> str:
        """Where the first few of the marked records are."""
        marked = np.flatnonzero(records)
        more = f" and {len(marked) - 3:,} more" if len(marked) > 3 else ""
        return "; ".join(map(self.where, marked[:3])) + more

    @property
    def name(self) -> str:
        if self.heading is None:
            return f"the {'row' if self.across else 'column'} from {self.where(0)}"
        return f'"{show(self.heading)[:40]}"'

    @cached_property
    def sample(self) -> list[Cell]:
        return list(islice((cell for cell in self.cells if not is_missing(cell)), _SAMPLED))

    def mostly(self, marks: Iterable[object]) -> bool:
        return 2 * sum(map(bool, marks)) > len(self.sample)

    @cached_property
    def numeric(self) -> bool:
        return self.mostly(map(is_number, self.sample))

    @property
    def whole(self) -> bool:
        return self.numeric and all(cell.is_integer() for cell in self.sample if isinstance(cell, float))

    def numbers(self, skip: Iterable[int] = ()) -> Floats:
        """NaN for a missing or skipped cell. Anything else but a number is refused, with its position."""
        cells = list(self.cells)
        for record in skip:
            cells[record] = None
        if set(map(type, cells)) <= {float, type(None)}:
            numbers = np.array(cells, dtype=np.float64)
            if not np.isinf(numbers).any():
                return numbers
        read = (None if cell is None else self.reader.read(*self.position(k)) for k, cell in enumerate(cells))
        return np.array(list(read), dtype=np.float64)

    def shifted(self, records: int, length: int) -> "Field":
        """Without its first records, and cut or padded to a length."""
        cells = self.cells[records : records + length]
        return replace(self, start=self.start + records, cells=[*cells, *[None] * (length - len(cells))])

    @cached_property
    def lead(self) -> int:
        return next((k for k, cell in enumerate(self.cells) if cell is not None), 0)


def _is_words(cell: Cell) -> bool:
    if is_unit(cell):
        return True
    if not isinstance(cell, str) or is_missing(cell) or is_number(cell) or is_date(cell):
        return False
    return not (is_stray(cell) or placings(cell).keys() & {"date", "year"})


def read_fields(grid: Grid) -> tuple[list[Field], list[str]]:
    """The fields that hold anything, and a note on any text above them that is not their headings."""
    used = grid.trimmed()
    top, left = used.top - grid.top, used.left - grid.left
    across = _runs_across(used)
    records: Sequence[Sequence[Cell]] = list(zip(*used.rows, strict=True)) if across else used.rows
    first, offset = (left, top) if across else (top, left)
    header = _header(records)
    headings = [None] * len(records[0]) if header is None else records[header]
    skipped = list(records[: header or 0])
    if (
        header is not None
        and any(map(is_unit, units := next(iter(records[header + 1 :]), ())))
        and all(cell is None or _is_words(cell) for cell in units)
    ):
        header += 1
        skipped.append(units)
    body = records if header is None else records[header + 1 :]
    # With no heading to mark the start, blank records above the data keep two ranges in step.
    start, lead = (0, [None] * first) if header is None else (first + header + 1, [])
    reader = NumberReader(grid)
    fields = [
        Field(reader, offset + line, across, start, heading, lead + [record[line] for record in body])
        for line, heading in enumerate(headings)
    ]
    fields = [field for field in fields if field.sample]
    if not fields:
        raise InputError(f"There are no numbers in {grid.address}. Select the cells that hold the data.")
    titles = [show(cell)[:40] for record in skipped for cell in record if cell is not None]
    if header is not None and len(headings) == 1 and not _is_known(headings[0]):
        titles.append(show(headings[0])[:40])
    quoted = ", ".join(f'"{title}"' for title in titles[:4])
    return fields, [f"Taken as a title or heading, not as data: {quoted}."] if titles else []


def _is_known(heading: Cell) -> bool:
    return any(meaning(heading) for meaning in (AMOUNT, COUNT, AVERAGE, PERIOD)) or "claim" in words(heading)


def _runs_across(grid: Grid) -> bool:
    if grid.height == 1 or grid.width <= grid.height:
        return grid.width > grid.height
    if grid.height > 6:
        return False
    # A few records under a wide row of headings still run down.
    named = sum(
        _is_words(cell) and not month_number(str(cell)) and str(cell).isalpha() for cell in grid.rows[0]
    )
    return named < 2 and sum(map(is_number, grid.rows[-1])) >= max(2, grid.height)


def _header(records: Sequence[Sequence[Cell]]) -> int | None:
    """The last and fullest line of words near the top, below nothing but titles."""
    header, widest, widest_other = None, 0, 0
    for index, record in enumerate(records[:_TITLE_ROWS]):
        filled = [cell for cell in record if cell is not None]
        spoilt = len(record) == 1 and is_spoilt_number(record[0]) and not _is_known(record[0])
        if all(map(_is_words, filled)) and not (spoilt and not is_unit(record[0])):
            # Under a recognised heading, a line of other words is units, or stray text among the data.
            settled = header is not None and len(filled) == widest and any(map(_is_known, records[header]))
            settled = settled and header == index - 1 and not any(map(_is_known, filled))
            if len(filled) >= max(widest, widest_other + 1) and not settled:
                header, widest = index, len(filled)
        else:
            widest_other = max(widest_other, len(filled))
    return header


def line_up(main: Field, other: Field) -> tuple[Field, Field]:
    """Two fields from separate ranges, record against record."""
    if (main.heading is None) != (other.heading is None):
        # Without a heading, blank cells above the data may only be the space beside the other's heading.
        bare, headed = (main, other) if main.heading is None else (other, main)
        beside = bare.lead >= headed.start and len(bare) > len(headed)
        bare = bare.shifted(headed.start, len(bare) - headed.start) if beside else bare
        main, other = (bare, headed) if main.heading is None else (headed, bare)
    length = max(len(main), len(other))
    for field in (main, other):
        grid = field.reader.grid
        if field.start + length > (grid.width if field.across else grid.height):
            raise InputError(
                f"The ranges differ in length: {len(main):,} in {main.reader.grid.address} and "
                f"{len(other):,} in {other.reader.grid.address}. Select the same rows in both."
            )
    return main.shifted(0, length), other.shifted(0, length)


def summary_records(labels: Sequence[Field]) -> list[int]:
    """Records labelled as a total or an average of the others."""
    found: set[int] = set()
    for field in labels:
        texts = {cell for cell in field.cells if type(cell) is str}
        marked = set(filter(is_summary, texts))
        if not marked:
            continue
        grid = turned(field.reader.grid) if field.across else field.reader.grid
        found.update(
            r - field.start for r in subtotal_rows(grid, range(grid.height)[field.start :][: len(field)])
        )
        records = [k for k, cell in enumerate(field.cells) if cell in marked]
        named = field.mostly(_is_words(cell) and not month_number(show(cell)) for cell in field.sample)
        if named and not PERIOD(field.heading):
            # "Total loss" may be a cause of claim and "Total Ltd" a client. So may "Total", if labels repeat.
            records = [k for k in records if is_summary(field.cells[k], alone=True)]
            if len(records) > 1 and 2 * len(set(field.sample)) < len(field.sample):
                continue
        found.update(records)
    return sorted(found)


def without_summaries(field: Field, summaries: list[int]) -> tuple[Floats, NDArray[np.bool_], list[str]]:
    """A field's numbers, and which records are data: not labelled summaries, nor a sum under the rest."""
    numbers = field.numbers(summaries)
    data = np.ones(len(field), dtype=bool)
    data[summaries] = False
    filled = np.flatnonzero(~np.isnan(numbers))
    if np.count_nonzero(numbers[filled]) > 5:
        for end, rest in ((filled[-1], filled[:-1]), (filled[0], filled[1:])):
            # Both the figures and their sum may have been rounded.
            if 0 < numbers[end] < 1e300 and abs((numbers[rest] / numbers[end]).sum() - 1) < 1e-6:
                data[end] = False
    if data.all():
        return numbers, data, []
    return numbers, data, [f"Left out as a total or summary of the rest: {field.places(~data)}."]


def refuse_negative(field: Field, numbers: Floats, kept: NDArray[np.bool_], remedy: str) -> None:
    negative = kept & (numbers < 0)
    if negative.any():
        first = numbers[negative][0]
        raise InputError(f"There is a negative amount, {first:.15g}, at {field.places(negative)}. {remedy}")
    huge = kept & (numbers > 0) & ((numbers > 1e100) | (numbers < 1e-100))
    if huge.any():
        raise InputError(f"{numbers[huge][0]:.6g} at {field.places(huge)} cannot be an amount. Correct it.")


def _is_financial_year(cell: Cell) -> bool:
    """Such as 2010/11, where 2010-03 can only be a month."""
    match = re.fullmatch(r"(\d{4})\D+(?:\d\d)?(\d\d)", show(cell))
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def period_places(cells: Iterable[Cell]) -> tuple[dict[Cell, int], str] | None:
    """Each label's first month and the length of period, if all are years, or all quarters or months."""
    distinct = dict.fromkeys(cells)
    spans = ["year span"] if all(map(_is_financial_year, distinct)) else []
    for style in ("year", *spans, "date", "date quarter"):
        if distinct and all(style in placings(cell) for cell in distinct):
            places = {cell: int(placings(cell)[style]) for cell in distinct}
            if style.startswith("year"):
                return places, "year"
            if style == "date quarter" or all("q" in show(cell).lower() for cell in distinct):
                return places, "quarter"
            return places, "month"
    return None


def part_of_year(cell: Cell) -> int | None:
    """The first month, from 0, of a month or quarter given by name."""
    text = show(cell).lower().rstrip(".")
    if text in ("q1", "q2", "q3", "q4"):
        return 3 * int(text[1]) - 3
    month = month_number(text) if len(text) > 2 else None
    return None if month is None else month - 1


def within_year(fields: Sequence[Field], records: list[int]) -> tuple[NDArray[np.int64], str, Field] | None:
    """Each record's first month from 0, where a field beside the year gives the month or quarter."""
    for field in fields:
        if not field.sample or not (part_of_year(field.sample[0]) is not None or _PART(field.heading)):
            continue
        quarterly = any(words(cell).startswith(("q", "trim")) for cell in (field.heading, field.sample[0]))
        starts: dict[Cell, int] = {
            float(k): month for k, month in enumerate(range(0, 12, 3 if quarterly else 1), 1)
        }
        cells = [field.cells[record] for record in records]
        months = {cell: starts.get(cell, part_of_year(cell)) for cell in set(cells)}
        if None not in months.values():
            return np.array([months[cell] for cell in cells]), "quarter" if quarterly else "month", field
    return None
