"""The triangles that are laid out as blocks, with period labels or without."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from xlspec.audit.datasets import Dataset, Skipped
from xlspec.audit.find.blocks import Box, filled_cells, is_figure, is_wording
from xlspec.audit.find.colours import coloured_split
from xlspec.audit.find.search import Found, Search, headline, is_caption, titles_above
from xlspec.errors import InputError
from xlspec.inputs import headings
from xlspec.inputs.grid import Grid, show
from xlspec.inputs.numbers import is_missing, rough_number
from xlspec.inputs.periods import leading_axis
from xlspec.inputs.triangle import looks_like_factors, wide
from xlspec.inputs.triangle.bare import bare_frames, tiny_frame
from xlspec.inputs.triangle.frames import Frame, extent, headed_frames

_FACTORS = headings.Meaning("factor faktor facteur link ldf cdf ata$ age_to_age")
_CASE_RESERVES = headings.Meaning("case$ outstanding os$ ibnr$ bulk$")
_WORKINGS = headings.Meaning("residual fitted average severit weights$ split")


def labelled_frames(grid: Grid) -> list[Frame]:
    return [frame for frame in headed_frames(grid) if _is_triangle(grid, frame)]


def _amounts(grid: Grid, frame: Frame) -> NDArray[np.float64]:
    """Near enough to judge the block by. The tests read it properly."""
    cells = ([grid.rows[r][c] for c in frame.columns] for r in frame.rows)
    return np.array([[rough_number(cell) for cell in row] for row in cells])


def _is_triangle(grid: Grid, frame: Frame) -> bool:
    reach = [extent(grid, row, frame.columns) for row in frame.rows]
    if min(len(reach) - reach.count(0), len(frame.columns)) < 3:
        return False
    if frame.across and frame.across.style == "lag q" and set(reach[:-1]) == {4}:
        return False  # the four quarters of each year
    if frame.down and frame.across and (frame.down.dated or frame.across.dated):
        return True
    amounts = _amounts(grid, frame)
    words = sum(
        is_wording([cell]) and not is_missing(cell)
        for cell in (grid.rows[r][frame.columns[0]] for r in frame.rows)
    )
    widening = sum(later > earlier for earlier, later in pairwise(reach))
    narrows = reach[-3] > reach[-2] > reach[-1] or (len(set(reach)) > 3 and not widening)
    if words > len(reach) // 5 or np.isnan(amounts).sum() > 0.75 * amounts.size:
        return narrows and frame.across is not None
    if narrows and widening <= len(reach) // 5:
        return True
    if min(amounts.shape) > 3 and wide.has_empty_half(amounts):
        return True
    corner = None if frame.header_row is None else grid.rows[frame.header_row][frame.left]
    return frame.down is not None and headings.ORIGIN(corner)


def labelled_triangles(grid: Grid, frames: Sequence[Frame], search: Search) -> tuple[list[Found], list[Box]]:
    """A data set for each frame, and the cells that they account for."""
    cores = [Box(range(f.rows[0], f.rows[-1] + 1), range(f.columns[0], f.columns[-1] + 1)) for f in frames]
    free = filled_cells(grid)
    boxes = [_with_labels(frame, core, cores) for frame, core in zip(frames, cores, strict=True)]
    for box in boxes:
        free[box.rows.start : box.rows.stop, box.columns.start : box.columns.stop] = False
    found, used = [], []
    for frame, box in zip(frames, boxes, strict=True):
        around = _with_margins(grid, box, free)
        used.append(around)
        titles = [*_segment(grid, frame, around, search), *titles_above(grid, _title_box(frame, around))]
        corner = None if frame.label_column is None else grid.rows[frame.top][frame.label_column]
        if isinstance(corner, str) and not is_caption(corner) and headings.CLAIMS(corner):
            titles.append(corner)
        found.append(_triangle(grid, frame, around, titles, search, only=len(frames) == 1))
    return found, used


def _title_box(frame: Frame, around: Box) -> Box:
    return Box(around.rows, range(around.columns.start, frame.columns[-1] + 1))


def _with_labels(frame: Frame, core: Box, cores: Sequence[Box]) -> Box:
    """The amounts with their labels, unless those stand beyond another triangle that shares them."""
    top, left = frame.top, frame.left
    for other in cores:
        if top < other.rows.start < core.rows.start and other.columns.start in core.columns:
            top = core.rows.start
        if left < other.columns.start < core.columns.start and other.rows.start in core.rows:
            left = core.columns.start
    return Box(range(top, core.rows.stop), range(left, core.columns.stop))


def _with_margins(grid: Grid, box: Box, free: NDArray[np.bool_]) -> Box:
    """With the ultimates, factors and names that touch it."""
    top, bottom, left, right = box.rows.start, box.rows.stop, box.columns.start, box.columns.stop
    if top and len(upper := leading_axis(grid.rows[top - 1][right - 3 : right])) == 3 and upper.even:
        top -= int(free[top - 1, right - 1])  # the upper row of a two-row header
    while left > 0 and free[top:bottom, left - 1].any() and not free[bottom : bottom + 3, left - 1].all():
        left -= 1
    while right < grid.width and free[top:bottom, right].any():
        right += 1
    while bottom < grid.height and (free[bottom, left:right] & _figures(grid, bottom, left, right)).any():
        bottom += 1
    free[top:bottom, left:right] = False
    return Box(range(top, bottom), range(left, right))


def _figures(grid: Grid, row: int, left: int, right: int) -> list[bool]:
    return [is_figure(cell) or not isinstance(cell, str) for cell in grid.rows[row][left:right]]


def _segment(grid: Grid, frame: Frame, around: Box, search: Search) -> list[str]:
    """The name that stands beside each of several triangles under one header."""
    beside = [c for c in range(max(frame.left - 4, 0), frame.columns[0]) if c != frame.label_column]
    names = [show(grid.rows[frame.top][c]) for c in beside]
    columns = [beside[k] for k in search.columns_named(search.by, names)] or [
        c
        for c, name in zip(beside, names, strict=True)
        if (c >= around.columns.start or name)
        and (headings.SEGMENT(name) or not is_figure(grid.rows[frame.rows[0]][c]))
        and all(grid.rows[r][c] in (None, grid.rows[frame.rows[0]][c]) for r in frame.rows)
    ]
    labels = [show(cell) for c in columns if not is_missing(cell := grid.rows[frame.rows[0]][c])]
    return [", ".join(labels)] if labels else []


def _triangle(grid: Grid, frame: Frame, around: Box, titles: list[str], search: Search, only: bool) -> Found:
    rows = [*([] if frame.header_row is None else [frame.header_row]), *frame.rows]
    columns = [*([] if frame.label_column is None else [frame.label_column]), *frame.columns]
    data, name = grid.pick(rows, columns), search.name(titles)
    source = frame.amounts(grid).address if frame.top not in around.rows else data.address
    if not (search.chosen or search.kind) and (what := _not_claims(_amounts(grid, frame), frame, titles)):
        reason = (
            f"It seems to hold {what}, not claim amounts. To test it all the same, select it with --range."
        )
        return Skipped(name, source, reason, bad_input=False)
    near, inner = _surroundings(grid, frame, around)
    try:
        wide.check_developments(grid, frame)
        wide.check_origins(near, inner)
    except InputError as error:
        return Skipped(name, source, str(error))
    settings, said = search.triangle_settings([*titles, *([search.sheet] if only else [])])
    is_split, on_colours = coloured_split(data, settings)
    if is_split:
        settings["splitmap"] = data
    how = "by its shape" if frame.header_row is None else "under its row of period labels"
    notes = (f"Found as a triangle {how}.", *wide.ignored(near, inner), *said, *on_colours)
    return Dataset(name, "triangle", source, data, settings, notes)


def _surroundings(grid: Grid, frame: Frame, around: Box) -> tuple[Grid, Frame]:
    """The frame with its margins and none of its neighbours, and its place among them."""
    rows, columns = sorted({frame.top, *around.rows}), sorted({frame.left, *around.columns})
    down, across = ({old: new for new, old in enumerate(kept)} for kept in (rows, columns))
    return grid.pick(rows, columns), replace(
        frame,
        rows=[down[r] for r in frame.rows],
        columns=[across[c] for c in frame.columns],
        header_row=None if frame.header_row is None else down[frame.header_row],
        label_column=None if frame.label_column is None else across[frame.label_column],
    )


def _not_claims(amounts: NDArray[np.float64], frame: Frame, titles: Sequence[str]) -> str | None:
    title = headline(titles)
    numbers = amounts[~np.isnan(amounts)]
    if not len(numbers):
        return "text"
    spans = frame.across is not None and frame.across.style.endswith("span")
    named = (_FACTORS(title) or spans) and 0.5 < np.median(numbers[numbers != 0].tolist() or [0]) < 5
    if named or (looks_like_factors(amounts) and "loss ratio" not in headings.words(title)):
        return "link ratios"
    # "Reserve review" says nothing of what the triangle holds.
    reserves = _CASE_RESERVES(title) or (headings.RESERVES(title) and len(title.split()) == 1)
    if reserves and not headings.PAID_OR_INCURRED(title):
        return "case reserves"
    if _WORKINGS(title) and ("split" not in headings.words(title) or len(set(numbers.tolist())) <= 12):
        return f'workings, going by its title "{title}"'
    return None


def bare_triangles(grid: Grid, box: Box, search: Search) -> Iterator[Found]:
    """The triangles in a block that has no row of period labels. Nothing, if it is not of that shape."""
    block = box.of(grid)
    if not search.kind and (tiny := tiny_frame(block)) and headings.ORIGIN(block.rows[tiny.top][0]):
        reason = (
            f"This triangle is {len(tiny.rows)} by {len(tiny.columns)}, too small to audit. It needs at "
            "least three origins and three development periods."
        )
        name = search.name(titles_above(grid, Box(box.rows[tiny.top :], box.columns)))
        yield Skipped(name, block.address, reason, bad_input=search.alone or search.chosen)
        return
    if min(block.height, block.width) < 3:
        return
    outer = titles_above(grid, box)
    try:
        frames = bare_frames(block)
    except InputError as error:
        whole = Frame(range(block.height), range(block.width))
        if _is_triangle(block, whole):
            yield Skipped(search.name(outer), block.address, str(error))
        return
    if not all(_is_triangle(block, frame) for frame in frames):
        return
    for frame in frames:
        own = Box(range(frame.top, frame.rows[-1] + 1), range(frame.left, frame.columns[-1] + 1))
        around = Box(range(block.height), range(block.width)) if len(frames) == 1 else own
        titles = [*titles_above(block, own), *outer]
        yield _triangle(block, frame, around, titles, search, only=search.alone and len(frames) == 1)
