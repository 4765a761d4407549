"""What the user asked for and where the search stands: all that the finders of each kind share."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlspec.audit.datasets import Dataset, Kind, Skipped
from xlspec.audit.find.blocks import Box, is_figure
from xlspec.inputs import headings
from xlspec.inputs.grid import Cell, Grid, show

Found = Dataset | Skipped
_TITLE_REACH = 4  # rows above a block in which its title may stand
_LONGEST_NAME = 60
_AS_AT = re.compile(
    r"(?:(?:data|valued|evaluated) )?(?:as (?:of|at)|valuation date|stand|stichtag|au|per) .*\d"
)


@dataclass(frozen=True)
class Search:
    sheet: str
    by: Sequence[str]
    amount: str | None
    kind: Kind | None  # forced on every block
    options: Mapping[str, Any]
    chosen: bool  # the user gave the address, so nothing there is passed over for its title
    alone: bool = False  # there is no other block, so this one is what the user means
    headings_seen: dict[str, str] = field(default_factory=dict)  # to check `by` and `amount` against

    def columns_named(self, wanted: Sequence[str], names: Sequence[str]) -> list[int]:
        """The positions of these headings, or none unless the table has them all."""
        self.headings_seen.update({name.casefold(): name for name in names if name})
        folded = [name.casefold() for name in names]
        keys = [name.strip().casefold() for name in wanted]
        return [folded.index(key) for key in keys] if set(keys) <= set(folded) else []

    def name(self, titles: Sequence[str], *labels: str) -> str:
        """From the segment and the column where there are any, else the title, else the sheet."""
        name = " ".join((", ".join(filter(None, labels)) or headline(titles) or self.sheet).split())
        return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."

    def triangle_settings(self, titles: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
        """The user's options, and the basis that the nearest title states if the user states none."""
        settings = {key: value for key, value in self.options.items() if key not in ("decimal", "amount")}
        for title in () if "basis" in settings else titles:
            if basis := headings.stated_basis(title):
                return settings | {"basis": basis}, [f'Read as {basis}, going by the words "{title}".']
        return settings, []


def titles_above(grid: Grid, box: Box) -> list[str]:
    """The text over a block, nearest first, less captions such as "Development year"."""
    titles: list[str] = []
    reach = _TITLE_REACH
    for r in range(box.rows.start - 1, -1, -1):
        if box.rows.start - r > reach:
            break
        cells = grid.rows[r][box.columns.start : box.columns.stop]
        if box.columns.start and not any(cells):
            cells = grid.rows[r][box.columns.start - 1 : box.columns.start]
        if sum(map(is_figure, cells)) > 1:
            break
        texts = _texts(cells)
        if texts and is_caption(texts[0]):  # the upper row of a two-row header
            texts = [text for text in texts if headings.CLAIMS(text) or headings.stated_basis(text)]
        titles += [text for text in texts if not is_caption(text)]
        reach += bool(_texts(cells)) and not headline(titles) and reach < 2 * _TITLE_REACH
    return titles


def _texts(cells: Sequence[Cell]) -> list[str]:
    """The text in a row. A label such as "Currency:" is one with the cell that follows it."""
    texts: list[str] = []
    for cell in cells:
        if cell is not None and texts and texts[-1].endswith(":"):
            texts[-1] += f" {show(cell)}"
        elif isinstance(cell, str):
            texts.append(cell)
    return texts


def headline(titles: Sequence[str]) -> str:
    """The nearest title that says what the data are, and not their source, date or unit."""
    asides = (headings.is_remark, headings.is_unit, lambda text: _AS_AT.match(headings.words(text)))
    return next((title for title in titles if not any(is_aside(title) for is_aside in asides)), "")


def is_caption(text: str) -> bool:
    if is_figure(text) or not headings.words(text):
        return True
    axis = headings.ORIGIN(text) or headings.LAG(text) or headings.VALUATION(text) or headings.EXPOSURE(text)
    subject = headings.PAID_OR_INCURRED(text) or headings.DERIVED(text) or headings.stated_basis(text)
    return axis and not subject and len(headings.words(text).split()) <= 4


def segments(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> dict[str, list[int]]:
    """The rows of each segment, in order of first appearance."""
    if not columns:
        return {"": list(rows)}
    groups: dict[tuple[Any, ...], list[int]] = {}
    for r in rows:
        groups.setdefault(tuple(map(grid.rows[r].__getitem__, columns)), []).append(r)
    named: dict[str, list[int]] = {}
    spelling: dict[str, str] = {}  # Motor and MOTOR are one segment, as in a pivot table
    for key, members in groups.items():
        name = ", ".join(show(cell) or "(blank)" for cell in key)
        named.setdefault(
            spelling.setdefault(unicodedata.normalize("NFKC", name).casefold(), name), []
        ).extend(members)
    return {name: sorted(members) for name, members in named.items()}


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
