"""The short texts that name a test or a law, such as "KATZ_J(4)" and "poisson(2) + gamma(shape=3)"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.numbers import NumberReader, is_number, readings

_TERM = re.compile(r"([A-Za-z][\w -]*)(?:\(([^()]*)\))?[\s+,;*/-]*")


@dataclass(frozen=True)
class Term:
    """A name with its arguments, as text."""

    name: str
    unnamed: list[str]
    named: dict[str, str]

    def arguments(self, order: Sequence[str]) -> dict[str, str]:
        """By name, the unnamed ones taking these names in turn. Empty ones are skipped, as in a formula."""
        given = {name: text for name, text in zip(order, self.unnamed, strict=False) if text}
        if len(self.unnamed) > len(order) or given.keys() & self.named.keys():
            raise InputError(f"{self.name} was given too many arguments. Here it takes: {', '.join(order)}.")
        return given | self.named


def _items(text: str, separators: str) -> list[str]:
    # Where semicolons separate, as in many countries' formulas, a comma is the decimal mark.
    marks = next((mark for mark in separators if mark in text), ",")
    return [item.strip(" \"'") for item in text.split(marks)] if text.strip() else []


def read_terms(text: str, example: str) -> list[Term]:
    terms: list[Term] = []
    position, text = 0, text.strip().removeprefix("=")
    while position < len(text) or not terms:
        match = _TERM.match(text, position)
        if match is None:
            raise InputError(f'"{text[:80]}" cannot be read. Write it like "{example}".')
        items = _items(match[2] or "", ";")
        pairs = [item.split("=", 1) for item in items if "=" in item]
        named = {key.strip().lower(): value.strip(" \"'") for key, value in pairs}
        if len(named) < len(pairs):
            raise InputError(f'"{text[:80]}" gives one argument twice. Keep one of them.')
        terms.append(Term(match[1].strip(), [item for item in items if "=" not in item], named))
        position = match.end()
    return terms


def read_number(text: str, name: str) -> float:
    meanings = readings(text)
    if not meanings or ("," in text and len(set(meanings.values())) > 1):
        raise InputError(f'{name} cannot be "{text[:40]}". Use a plain number, such as 0.5.')
    return next(iter(meanings.values()))


def only_text(grid: Grid) -> str | None:
    """The text of a range that holds nothing else."""
    grid = grid.trimmed()
    cell = grid.rows[0][0]
    return cell if grid.height * grid.width == 1 and isinstance(cell, str) else None


def read_dispersions(grid: Grid) -> list[float]:
    """From cells, or a text such as "1, 3.5" or "1:3.5". A lone ratio is of the second part to the first."""
    text, grid = only_text(grid), grid.trimmed()
    if text is not None:
        found = [read_number(item, "A dispersion") for item in _items(text, ";:")]
    else:
        reader = NumberReader(grid)
        cells = [(r, c) for r in range(grid.height) for c in range(grid.width)]
        headed = isinstance(grid.rows[0][0], str) and not is_number(grid.rows[0][0])
        found = [number for cell in cells[headed:] if (number := reader.read(*cell)) is not None]
    return [1.0, *found] if len(found) == 1 else found
