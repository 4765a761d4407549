"""The xlspec formulas in a workbook: recomputed, compared with their saved values, and audited in turn."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from xlspec.audit.datasets import Dataset
from xlspec.audit.formulas.datasets import datasets_of
from xlspec.audit.formulas.evaluate import Evaluator, cut, function_name
from xlspec.audit.formulas.parse import Application, Node, Reference, Unsupported, parse
from xlspec.errors import CellError
from xlspec.inputs.grid import Cell, Grid, column_letters, show
from xlspec.workbooks.book import Book, Formula
from xlspec.workbooks.templates import FORMAT_NAME

AGREES, STALE, UNSAVED, UNCHECKED = "agrees", "stale", "no saved value", "not checked"
_TOLERANCE = 1e-6  # as between machines
_SENTENCE = 30  # longer text in a table names cells and rounds figures, which the numbers already cover


@dataclass(frozen=True)
class FormulaCheck:
    cell: str
    formula: str
    status: str
    detail: str


@dataclass(frozen=True)
class FormulaAudit:
    checks: list[FormulaCheck] = field(default_factory=list)
    datasets: list[Dataset] = field(default_factory=list)
    taken: list[Grid] = field(default_factory=list)  # cells that the search for other data passes over


def audit_formulas(book: Book) -> FormulaAudit:
    checks, evaluators, taken = [], [], []
    for formula in book.formulas:
        evaluator = Evaluator(book, formula)
        saved = cut(
            book.sheets[formula.sheet], formula.spill or f"{column_letters(formula.column)}{formula.row}"
        )
        tree = None
        try:
            tree = parse(formula.text)
            if not any(_own_calls(tree)):
                continue  # the name stands only in a piece of text
            status, detail = _compare(saved, evaluator.value(tree), bool(formula.spill))
        except Unsupported as reason:
            status, detail = UNCHECKED, f"It {reason}."
            # The calls inside it still show which data are under test.
            for node in _own_calls(tree) if tree else ():
                with suppress(Unsupported):
                    evaluator.value(node)
        checks.append(FormulaCheck(saved.where(0, 0), _as_typed(formula), status, detail))
        evaluators.append(evaluator)
        taken.append(saved)
    datasets, used = datasets_of(evaluators)
    return FormulaAudit(checks, datasets, [*taken, *used, *_template_ranges(book)])


def _template_ranges(book: Book) -> list[Grid]:
    """A template's named ranges hold its settings and its spare split, which are not data."""
    if (None, FORMAT_NAME) not in book.names or not book.formulas:
        return []
    evaluator, ranges = Evaluator(book, book.formulas[0]), []
    for _, name in book.names:
        with suppress(Unsupported):
            ranges.append(evaluator.value(Reference(name)))
    return ranges


def _own_calls(node: Node) -> Iterator[Application]:
    if isinstance(node, Application) and function_name(node.name):
        yield node
    elif isinstance(node, Application):
        for argument in node.arguments:
            yield from _own_calls(argument)


def _as_typed(formula: Formula) -> str:
    return "=" + formula.text.replace("_xlfn.", "").replace("_xludf.", "")


def _compare(saved: Grid, fresh: Grid, is_array: bool) -> tuple[str, str]:
    first, result = saved.rows[0][0], fresh.rows[0][0]
    now = f"{show(result)}: {result.message}" if isinstance(result, CellError) else _quote(result)
    if isinstance(first, CellError) and (first.message or first.code == "#NAME?") and result is not None:
        return UNSAVED, f"It was saved without a result from xlspec. It gives {now}"
    single = fresh.height * fresh.width == 1
    different = []
    for r, row in enumerate(saved.rows):
        for c, was in enumerate(row):
            if isinstance(was, CellError) and was.message:
                was = None  # some programs save empty text as no value at all
            if r < fresh.height and c < fresh.width:
                if not _agree(was, fresh.rows[r][c], single):
                    different.append((r, c, fresh.rows[r][c]))
            # A fixed array that is larger than the result is filled up with #N/A, or with repeats.
            elif (
                isinstance(was, float)
                and was != fresh.rows[min(r, fresh.height - 1)][min(c, fresh.width - 1)]
            ):
                different.append((r, c, None))
    if not different:
        count = sum(isinstance(cell, float) for row in saved.rows for cell in row)
        return AGREES, f"{count} figures compared." if is_array and count > 1 else f"It gives {now}"
    r, c, value = next((d for d in different if isinstance(d[2], float)), different[0])
    others = f" In all, {len(different)} cells differ." if len(different) > 1 else ""
    return STALE, (
        f"{saved.where(r, c)} was saved as {_quote(saved.rows[r][c])} and recomputes as "
        f"{_quote(value)}.{others} "
        "Force a full recalculation and save again."
    )


def _agree(was: Cell, now: Cell, single: bool) -> bool:
    if isinstance(was, float) and isinstance(now, float):
        return math.isclose(was, now, rel_tol=_TOLERANCE, abs_tol=1e-12)
    if isinstance(was, CellError) or isinstance(now, CellError):
        return isinstance(was, CellError) and isinstance(now, CellError)  # Calc has fewer error values
    if not single and isinstance(was, str) and isinstance(now, str) and min(len(was), len(now)) > _SENTENCE:
        return True
    return show(was) == show(now).strip()


def _quote(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.8g}"
    return f'"{cell[:200]}"' if isinstance(cell, str) else show(cell) or "blank"
