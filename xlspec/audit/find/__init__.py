"""Find the data in a workbook: every triangle and table on every sheet, and how each was recognised."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlspec.audit.datasets import Dataset, Kind, Skipped
from xlspec.audit.find.address import cells_at
from xlspec.audit.find.blocks import Box, blocks, closed_up, is_figure, unnumbered, without
from xlspec.audit.find.columns import Table
from xlspec.audit.find.long_tables import long_triangles
from xlspec.audit.find.search import Found, Search, titles_above
from xlspec.audit.find.tables import table_datasets
from xlspec.audit.find.triangles import bare_triangles, labelled_frames, labelled_triangles
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.triangle.long import long_table
from xlspec.limits import MAX_PERIODS
from xlspec.workbooks.book import Book

__all__ = ["find_datasets"]


def find_datasets(
    book: Book,
    *,
    address: str | None = None,
    by: Sequence[str] = (),
    amount: str | None = None,
    kind: Kind | None = None,
    options: Mapping[str, Any] | None = None,
    taken: Sequence[Grid] = (),
) -> list[Dataset | Skipped]:
    """Each block of numbers as a data set, or with the reason why it is none, in the order of the sheets.

    Raises InputError only for an address, `by` or `amount` that names nothing in the file.
    """
    options = {key: value for key, value in (options or {}).items() if value not in (None, "auto")}
    sheets = dict([cells_at(book, address)] if address else book.sheets)
    for name, grid in sheets.items():
        grid = without(grid, (_box(cells, grid) for cells in taken if cells.sheet == grid.sheet))
        sheets[name] = closed_up(replace(unnumbered(grid), decimal=options.get("decimal", grid.decimal)))
    search = Search("", by, amount or options.get("amount"), None, options, chosen=address is not None)
    found = _search(book, sheets, search, alone=not taken)
    if kind is not None and not any(isinstance(item, Dataset) and item.kind == kind for item in found):
        found = _search(book, sheets, replace(search, kind=kind), alone=not taken)
    for flag, name in [*(("--by", name) for name in by), ("--amount", search.amount or "")]:
        if name and name.strip().casefold() not in search.headings_seen:
            known = ", ".join([*search.headings_seen.values()][:30])
            remedy = f"Use one of: {known}." if known else f"Leave {flag} out."
            raise InputError(f'No table in {book.path.name} has a column "{name}" for {flag}. {remedy}')
    return _named_apart([_of_kind(item, kind) for item in found])


def _box(cells: Grid, within: Grid) -> Box:
    top, left = cells.top - within.top, cells.left - within.left
    return Box(range(top, top + cells.height), range(left, left + cells.width))


def _search(book: Book, sheets: Mapping[str, Grid], search: Search, alone: bool) -> list[Found]:
    boxes = {name: blocks(grid) for name, grid in sheets.items()}
    with_figures = sum(_has_figures(sheets[name], box) for name in sheets for box in boxes[name])
    found: list[Found] = []
    for name, grid in sheets.items():
        here = replace(search, sheet=name, alone=alone and with_figures == 1)
        for _, item in sorted(_on_sheet(grid, boxes[name], here), key=lambda pair: pair[0]):
            if name in book.hidden and isinstance(item, Dataset):
                item = replace(item, notes=(*item.notes, "Its sheet is hidden."))
            found.append(item)
    return found


def _has_figures(grid: Grid, box: Box) -> bool:
    cells = (grid.rows[r][c] for r in box.rows[:50] for c in box.columns[:20])
    return sum(map(is_figure, cells)) >= 3


def _on_sheet(grid: Grid, boxes: list[Box], search: Search) -> Iterator[tuple[tuple[int, int], Found]]:
    """Long tables first, since they may be huge. Then labelled triangles, which may span blank cells."""
    done = []
    wants_triangles = search.kind in (None, "triangle")
    for box in boxes:
        block = box.of(grid)
        if wants_triangles and (table := long_table(block)):
            items = long_triangles(table, titles_above(grid, box), search)
        elif block.height > MAX_PERIODS and not labelled_frames(block.part(range(50), range(block.width))):
            items = _unlabelled(grid, box, search)
        else:
            continue
        yield from ((_corner(box), item) for item in items)
        done.append(box)
    if len(done) == len(boxes):
        return
    grid = without(grid, done)
    frames = labelled_frames(grid) if wants_triangles or not (search.alone or search.chosen) else []
    triangles, used = labelled_triangles(grid, frames, search)
    yield from zip(map(_corner, used), triangles, strict=True)
    grid = without(grid, used)
    if used:
        search = replace(search, alone=False, chosen=False, kind=None)
    for box in blocks(grid):
        yield from ((_corner(box), item) for item in _unlabelled(grid, box, search))


def _corner(box: Box) -> tuple[int, int]:
    return box.rows.start, box.columns.start


def _unlabelled(grid: Grid, box: Box, search: Search) -> Iterator[Found]:
    table = Table.of(box.of(grid))
    if table is None:
        return
    titles = titles_above(grid, box)
    small = len(box.rows) <= 2 * MAX_PERIODS and search.kind in (None, "triangle")
    found = list(bare_triangles(grid, box, search)) if small else []
    if not found and search.kind == "triangle":
        settings, said = search.triangle_settings([*table.titles, *titles])
        notes = ("Read as a triangle, as asked.", *said)
        found = [Dataset(search.name(titles), "triangle", table.grid.address, table.grid, settings, notes)]
    yield from found or table_datasets(table, titles, search)


def _of_kind(item: Found, kind: Kind | None) -> Found:
    if isinstance(item, Dataset) and kind not in (None, item.kind):
        return Skipped(
            item.name, item.source, f"Its kind is {item.kind}, and only {kind} was asked for.", False
        )
    return item


def _named_apart(found: list[Found]) -> list[Found]:
    """Namesakes are told apart by their sheets or, failing that, by their addresses."""
    datasets = [item for item in found if isinstance(item, Dataset)]
    tested, listed = (Counter(item.name for item in items) for items in (datasets, found))
    on_sheet = Counter((item.name, item.data.sheet) for item in datasets)

    def name(item: Found) -> str:
        if (tested if isinstance(item, Dataset) else listed)[item.name] == 1:
            return item.name
        if isinstance(item, Dataset) and on_sheet[item.name, item.data.sheet] == 1:
            return item.name if item.name == item.data.sheet else f"{item.data.sheet}, {item.name}"
        return f"{item.name} ({item.source})"

    return [replace(item, name=name(item)) for item in found]
