"""The triangles in a long table or a payment listing: one for each segment and each column of claims."""

from collections.abc import Iterator, Sequence

from xlspec.audit.datasets import Dataset, Skipped
from xlspec.audit.find.search import Found, Search, quoted, segments
from xlspec.inputs.triangle import long


def long_triangles(table: long.LongTable, titles: Sequence[str], search: Search) -> Iterator[Found]:
    grid, names, listing = table.grid, table.names, long.is_listing(table)
    above = grid.rows[: table.rows[0] if table.header_row is None else table.header_row]
    titles = [*(cell for row in above[::-1] for cell in row if isinstance(cell, str)), *titles]
    notes = [
        f"Found as {'a listing of payments' if listing else 'a long table'} in {grid.address}.",
        *table.notes,
    ]
    by = search.columns_named(search.by, names)
    if not by and not listing and (by := long.segment_columns(table)):
        notes.append(f"Origins repeat, so it was divided by {quoted([names[c] for c in by])}. --by chooses.")
    stated = search.columns_named([search.amount] if search.amount else [], names)
    amounts = stated or [c for c in table.amount_columns if c not in by]
    if not amounts:
        choices = quoted([names[c] for c in table.numeric])
        reason = f"No column of this long table is headed as claims. To test one of {choices}, use --amount."
        yield Skipped(search.name(titles), grid.address, reason, bad_input=False)
    if not stated and (others := [names[c] for c in table.numeric if c not in (*amounts, *by)]):
        notes.append(f"Not read as claims: {quoted(others)}. --amount chooses a column.")
    header = [] if table.header_row is None else [table.header_row]
    groups = segments(grid, table.rows, by)
    for column in amounts:
        settings, said = search.triangle_settings([] if listing else [names[column], *titles])
        if listing and "period" not in settings:
            settings["period"] = "year"
            said.append("No period was given, so the payments were added up by year.")
        if header:
            settings["amount"] = names[column]
        # A table with rows that repeat keeps all its columns, so that the message can say how they differ.
        whole = not by and not listing and long.has_duplicates(table)
        columns = range(grid.width) if whole else sorted((table.origin, table.development, column))
        for segment, rows in groups.items():
            data = grid.pick([*header, *rows], columns)
            name = search.name(titles, segment, names[column] if len(amounts) > 1 else "")
            if by and len(rows) < 3:
                where = grid.where(rows[0], by[0])
                reason = f"The segment at {where} has too few rows for a triangle. Check how it is spelt."
                yield Skipped(name, data.address, reason)
                continue
            again = long.long_table(data)
            if again is None or (listing and not long.is_listing(again) and not long.has_duplicates(again)):
                yield Skipped(
                    name, data.address, "It has too few amounts to make a triangle.", bad_input=False
                )
                continue
            which = [f"The rows with {quoted([names[c] for c in by])} = {segment}."] if by else []
            yield Dataset(name, "triangle", data.address, data, settings, (*notes, *which, *said))
