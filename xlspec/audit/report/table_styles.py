"""How each kind of table is styled, cell by cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlspec.audit.report import styles
from xlspec.audit.report.page import NOT_AVAILABLE, Content, Figure, Styler, shown
from xlspec.audit.report.styles import Style


def table_style(
    rows: Sequence[Sequence[Content]], formats: dict[int, str] | None = None, all_right: bool = False
) -> Styler:
    """Numbers to the right in one format a column, text to the left, and verdicts in their colours."""
    columns: list[tuple[Style, Style]] = []
    for c, name in enumerate(rows[0]):
        values = [shown(row[c]) for row in rows[1:2000]]
        numeric = any(isinstance(value, int | float) or value == NOT_AVAILABLE for value in values)
        number_format = (formats or {}).get(c) or styles.number_format(values, str(shown(name)))
        align = "right" if all_right or (numeric and c) else "left"
        body = replace(styles.CELL, align=align, number_format=number_format)
        columns.append((replace(styles.HEADER, align=align), body))

    def style(row: int, column: int, value: Any) -> Style:
        found = columns[column][row > 0]
        fill = styles.VERDICT_FILLS.get(value) if row and isinstance(value, str) else None
        return replace(found, fill=fill, bold=True) if fill else found

    return style


def grid_style(
    rows: Sequence[Sequence[Content]], number_format: str = "", fills: Mapping[Any, str] | None = None
) -> Styler:
    """A table in a triangle's shape: one format for the whole, and fills by (row, column)."""
    cells = (shown(content) for row in rows[1:] for content in row[1:])
    body = replace(styles.CELL, align="right", number_format=number_format or styles.number_format(cells))
    across, down = replace(styles.HEADER, align="right"), replace(styles.CELL, bold=True, colour=styles.NAVY)
    filled = {fill: replace(body, fill=fill) for fill in set((fills or {}).values())}

    def style(row: int, column: int, value: Any) -> Style:
        if not row:
            return across if column else styles.HEADER
        return filled.get((fills or {}).get((row, column), ""), body) if column else down

    return style


def figure_style(rows: Sequence[Sequence[Content]]) -> Styler:
    """Each figure in the format that suits it. A row with no figure is a header."""

    def style(row: int, column: int, value: Any) -> Style:
        content, is_header = rows[row][column], not any(isinstance(cell, Figure) for cell in rows[row])
        found = styles.HEADER if is_header else styles.CELL
        name = content.key[2] if isinstance(content, Figure) else ""
        number_format = "0" if name == "seed" else styles.number_format([value], name)
        prose = isinstance(value, str) and value != NOT_AVAILABLE and len(value) > 24
        return replace(found, align="right" if column and not prose else "left", number_format=number_format)

    return style
