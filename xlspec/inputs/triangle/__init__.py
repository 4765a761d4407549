"""A range to a run-off triangle, whatever shape it is kept in."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xlspec.errors import InputError
from xlspec.inputs import headings
from xlspec.inputs.grid import Grid
from xlspec.inputs.numbers import is_number
from xlspec.inputs.triangle import doubts, future, long, wide
from xlspec.inputs.triangle.basis import decide_basis
from xlspec.inputs.triangle.layout import Layout
from xlspec.triangles.data import Triangle


@dataclass(frozen=True)
class TriangleReading:
    triangle: Triangle
    basis: str
    notes: tuple[str, ...]
    given: Grid  # the range as given, blank margins and all
    layout: Layout  # ties each amount to its cell
    is_block: bool  # False for a long table or a listing


def read_triangle(
    grid: Grid,
    basis: str = "auto",
    *,
    orientation: str = "auto",
    valuation: str | None = None,
    period: str | None = None,
    amount: str | None = None,
    missing: str | None = None,
) -> TriangleReading:
    cells = grid.trimmed()
    table = long.long_table(cells)
    notes: list[str] = []
    if table is None:
        frame = wide.only_frame(cells)
        layout = wide.upright(wide.read_frame(cells, frame), orientation, valuation)
        title = " ".join(
            c for row in cells.rows[: frame.rows[0]] for c in row if isinstance(c, str) and not is_number(c)
        )
    else:
        column = long.amount_column(table, amount)
        title = table.names[column]
        if long.is_listing(table) or (
            period and long.has_duplicates(table) and not long.segment_columns(table)
        ):
            if basis == "cumulative":
                raise InputError(f"{cells.address} lists single payments. Set basis to incremental.")
            layout, basis = long.read_listing(table, column, period, valuation), "incremental"
        else:
            layout = long.read_long(table, column, valuation)
    steps = future.steps_per_origin(layout)
    layout, past = future.without_future(layout, steps, valuation)
    unsettled = table is None and orientation == "auto" and steps == 1
    if unsettled and valuation is None:
        doubts.refuse_premium_column(layout)
    holes = past & np.isnan(layout.amounts)
    if missing == "zero" and holes.any():
        layout = replace(layout, amounts=np.where(holes, 0.0, layout.amounts))
        notes.append(f"{int(holes.sum())} empty cells up to the latest diagonal were read as zero.")
    guessed = basis == "auto"
    basis, basis_notes = decide_basis(layout.amounts, basis, title, cells.address)
    if unsettled:
        notes += doubts.doubts_on_orientation(layout, basis, guessed, title)
    nil = _absent_rows(layout, holes, steps)
    if missing is None and basis == "incremental" and table is not None and nil.any():
        layout, holes = replace(layout, amounts=np.where(nil, 0.0, layout.amounts)), holes & ~nil
        notes.append(
            f"The table has no row for {int(nil.sum())} past cells, the first at "
            f"{layout.where(*np.argwhere(nil)[0])}, so they were read as nil. If they are unknown, set the "
            "option missing to unobserved."
        )
    if missing != "zero" and holes.any():
        notes.append(_holes_note(layout, holes, basis))
    layout = future.aggregated(layout, steps, basis == "cumulative", period)
    triangle = Triangle.of(layout.amounts, basis == "cumulative", layout.labels(0), layout.labels(1))
    notes = [*basis_notes, *layout.notes, *notes, *_not_payments(layout.amounts, title)]
    return TriangleReading(triangle, basis, tuple(notes), grid, layout, table is None)


def _absent_rows(layout: Layout, holes: NDArray[np.bool_], steps: int) -> NDArray[np.bool_]:
    """An extract of payments leaves out the cells with none. Diagonals before its first are unknown."""
    height, width = holes.shape
    calendar = steps * np.arange(height)[:, None] + np.arange(width)
    listed = layout.sources >= 0
    return holes & ~listed & (calendar >= calendar[listed].min(initial=calendar.max()))


def _holes_note(layout: Layout, holes: NDArray[np.bool_], basis: str) -> str:
    count, first = int(holes.sum()), layout.where(*np.argwhere(holes)[0])
    cells = f"The cell at {first} is" if count == 1 else f"{count} cells, the first at {first}, are"
    after = ", and so is the increment after each gap" if basis == "cumulative" else ""
    remedy = "If empty means nil, set the option missing to zero."
    return f"{cells} empty and left out as unobserved{after}. {remedy}"


def looks_like_factors(amounts: NDArray[np.float64]) -> bool:
    late = amounts[:, amounts.shape[1] // 2 :]
    late = late[~np.isnan(late)]
    return (
        len(late) >= 3 and bool(np.all(np.abs(late - 1.1) < 0.3)) and np.nanmean(amounts[:, 0]) > late.mean()
    )


def _not_payments(amounts: NDArray[np.float64], title: str) -> list[str]:
    if looks_like_factors(amounts):
        return ["Warning: these look like link ratios. The tests need the amounts that they came from."]
    if headings.RESERVES(title) and not headings.PAID_OR_INCURRED(title):
        return ["Warning: the heading suggests case reserves. The tests need paid or incurred amounts."]
    if headings.RATIO(title) or 0 < np.nanmax(np.abs(amounts)) < 2:
        return [
            "If these are loss ratios, each row has its own scale, which changes an over-dispersed Poisson "
            "fit. A common unit, such as millions, changes nothing."
        ]
    return []
