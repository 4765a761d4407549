"""The data sets in a table of claim counts, totals, dated claims or losses: one for each segment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from xlspec.audit.datasets import Dataset, Skipped
from xlspec.audit.find.columns import Column, Table
from xlspec.audit.find.kinds import CLAIMS, NOT_A_CLASS, Choice, Clues, recognise
from xlspec.audit.find.search import Found, Search, headline, quoted, segments
from xlspec.errors import InputError
from xlspec.inputs import headings
from xlspec.inputs.grid import show, turned
from xlspec.inputs.totals.calendar import unfolded


def table_datasets(table: Table, titles: Sequence[str], search: Search) -> list[Found]:
    titles = [*table.titles, *titles]
    finders = (_counts_across, _totals_across, _in_columns, _in_rows, _unplaced)
    return next(filter(None, (list(find(table, titles, search)) for find in finders)), [])


def _choices(table: Table, titles: Sequence[str], search: Search) -> list[Choice]:
    stated = search.columns_named([search.amount] if search.amount else [], table.names)
    amount = next((c for c in table.columns if c.index in stated and c.numeric), None)
    forced = search.kind is not None
    # Among many columns with no headings, some pair is bound to look like something.
    telling = table.header is not None or len(table.columns) <= 4
    sure = forced or (telling and (search.alone or search.chosen))
    return recognise(Clues(table.columns, headline(titles), sure, amount, forced), search.kind)


def _division(table: Table, titles: Sequence[str], search: Search) -> tuple[list[int], list[str]]:
    """The columns that divide the table into segments, and what to say about that."""
    if by := search.columns_named(search.by, table.names):
        return by, []
    labels = [c for c in table.columns if c.labels]
    for column in labels:
        first = next(iter(segments(table.grid, table.rows, [column.index]).values()))
        choices = _choices(replace(table, rows=first), titles, search)
        if choices and choices[0].keyed and _repeats(table, choices[0].beside[0]):
            return [column.index], [f'Its labels repeat, so it was divided by "{column.name}". --by chooses.']
    named = [column.name for column in labels if column.name]
    return [], [f'All rows were taken together. --by "{name}" would divide them.' for name in named[:1]]


def _repeats(table: Table, key: Column) -> bool:
    """Whether the first segment's labels come again in the others."""
    own = set(key.cells)
    return sum(table.grid.rows[r][key.index] in own for r in table.rows) >= 1.5 * len(key.cells)


def _in_columns(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    by, notes = _division(table, titles, search)
    groups = segments(table.grid, table.rows, by)
    # The largest segment shows best what the columns hold.
    choices = _choices(replace(table, rows=max(groups.values(), key=len)), titles, search)
    used = {*by, *(c.index for choice in choices for c in _columns(choice))}
    others = [c for c in table.columns if c.index not in used and c.numeric and not (c.periods or c.serial)]
    if others:
        names = [c.name or f"from {table.grid.where(table.rows[0], c.index)}" for c in others]
        notes.append(f"Columns not read: {quoted(names)}. --amount chooses a column.")
    for choice in choices:
        for segment, rows in groups.items():
            part = replace(table, rows=rows)
            data = part.pick([choice.subject, *(c for c in choice.beside if c.index not in by)])
            settings: dict[str, Any] = {"counts": part.pick([choice.counts])} if choice.counts else {}
            if choice.kind == "claims" and "period" in search.options:
                settings["period"] = search.options["period"]
            source = part.pick(_columns(choice)).address if choice.counts else data.address
            name = search.name(titles, segment, choice.subject.name if len(choices) > 1 else "")
            yield Dataset(name, choice.kind, source, data, settings, (_how(choice), *table.notes, *notes))


def _columns(choice: Choice) -> list[Column]:
    columns = [choice.subject, *choice.beside, *([choice.counts] if choice.counts else [])]
    return sorted(columns, key=lambda column: column.index)


def _how(choice: Choice) -> str:
    names = [column.name for column in _columns(choice)]
    what = choice.what + (", with its number of claims" if choice.counts else "")
    return f"Found as {what}" + (f": {quoted(names)}." if all(names) else ", going by its shape.")


def _counts_across(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    """Numbers of claims along one row, and the numbers of policies along the next."""
    grid = table.grid
    if not 2 <= len(table.rows) <= 6 or grid.width < 3 or search.kind not in (None, "counts"):
        return
    rows = [[cell for cell in grid.rows[r] if cell is not None] for r in table.rows[:2]]
    label = show(rows[0][0])
    classes, policies = (Column(0, "", [c for c in row if any(map(str.isdigit, show(c)))]) for row in rows)
    if len(classes.cells) < 3 or not policies.numeric or not classes.rising or NOT_A_CLASS(label):
        return
    tails_off = policies.values[-1] < policies.values.max() and not headings.CLAIMS(rows[1][0])
    plain = classes.first_class == 0 and policies.whole and tails_off and len(classes.cells) > len(table.rows)
    if plain or (classes.first_class is not None and CLAIMS(label)):
        data = grid.pick(table.rows[:2], range(grid.width))
        notes = ["Found as a table of claim counts, laid across.", *table.notes]
        if len(table.rows) > 2:
            notes.append(f"The rows from {grid.where(table.rows[2], 0)} down were not read.")
        yield Dataset(search.name(titles), "counts", data.address, data, {}, tuple(notes))


def _totals_across(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    """A table of years against months or quarters."""
    about_claims = search.alone or search.chosen or any(map(headings.CLAIMS, titles))
    if len(table.rows) > 200 or search.kind not in (None, "totals") or not about_claims:
        return
    header = [] if table.header is None else [table.header]
    data = table.grid.pick([*header, *table.rows], range(table.grid.width))
    try:
        _, said = unfolded(data)
    except InputError as error:
        yield Skipped(search.name(titles), data.address, str(error))
        return
    if said:
        notes = ("Found as one total for each period, in a table by year.", *table.notes)
        yield Dataset(search.name(titles), "totals", data.address, data, {}, notes)


def _in_rows(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    """Totals or bands that run across, with their headings at the left."""
    grid = table.grid
    rows = [r for r, row in enumerate(grid.rows[:8]) if row.count(None) < grid.width - 1]
    if grid.height > 8 or not 2 <= len(rows) <= 4 < grid.width:
        return
    across = Table.of(turned(grid.pick(rows, range(grid.width))))
    for choice in _choices(across, titles, search) if across and across.header == 0 else ():
        if choice.keyed and choice.kind != "counts":
            data = grid.pick([rows[column.index] for column in _columns(choice)], range(grid.width))
            name = search.name(titles, choice.subject.name if len(rows) > data.height else "")
            yield Dataset(name, choice.kind, data.address, data, {}, (_how(choice),))


def _unplaced(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    grid, name = table.grid, search.name(titles)
    if search.kind is not None:
        yield Dataset(name, search.kind, grid.address, grid, {}, (f"Read as {search.kind}, as asked.",))
    elif sum(len(column.values) for column in table.columns) >= 3 or search.chosen:
        first = [n for n in table.names if n] or [show(c) for c in grid.rows[table.rows[0]] if c is not None]
        yield Skipped(
            name,
            grid.address,
            f"This block, which begins {quoted([text[:30] for text in first[:3]])}, is not recognisable as a "
            "triangle, claim counts, totals, dated claims or losses. To test it, select it with --range and "
            "set --kind.",
            bad_input=search.alone or search.chosen,
        )
