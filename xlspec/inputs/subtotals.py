"""Rows amid a list that add up others, as a pivot table or the Subtotal command leaves them."""

import math
from collections.abc import Sequence
from itertools import pairwise

from xlspec.inputs.grid import Cell, Grid
from xlspec.inputs.headings import is_summary
from xlspec.inputs.numbers import rough_number

_LABEL_COLUMNS = 3
_STEMS = ("tota", "sum", "somme", "gesamt", "ensemble")


def subtotal_rows(grid: Grid, rows: Sequence[int]) -> list[int]:
    """Labelled as a total, and equal to one. The label alone could be a cause, such as "Total loss"."""
    records = [grid.rows[r] for r in rows]
    columns = range(min(grid.width - 1, _LABEL_COLUMNS))
    texts = [cell for c in columns for row in records if type(cell := row[c]) is str]
    everything = " ".join(texts).lower()  # one search spares a long listing a look at every label
    labels = set(filter(is_summary, set(texts))) if any(stem in everything for stem in _STEMS) else set()
    if not labels:
        return []
    marked = [k for k, row in enumerate(records) if not labels.isdisjoint(row[:_LABEL_COLUMNS])]
    edges = [-1, *marked, len(records)]
    groups = [_sums(records[start + 1 : stop]) for start, stop in pairwise(edges)]
    whole = _sums([group for group in groups if group])
    # One claim may equal its neighbours' sum by chance, so every row with the same label must do so.
    for k, above, below in zip(marked, groups, groups[1:], strict=False):
        if not any(_repeats(records[k], sums) for sums in (above, below, whole)):
            labels.difference_update(records[k][:_LABEL_COLUMNS])
    return [rows[k] for k in marked if not labels.isdisjoint(records[k][:_LABEL_COLUMNS])]


def _sums(records: Sequence[Sequence[Cell]]) -> list[float]:
    numbers = (map(rough_number, column) for column in zip(*records, strict=True))
    return [sum(number for number in column if not math.isnan(number)) for column in numbers]


def _repeats(record: Sequence[Cell], sums: Sequence[float]) -> bool:
    pairs = [pair for pair in zip(map(rough_number, record), sums, strict=False) if pair[0] > 0]
    # The largest figure, since a count or a limit could agree by chance. Each may have been rounded.
    return bool(pairs) and math.isclose(*max(pairs), rel_tol=1e-5)
