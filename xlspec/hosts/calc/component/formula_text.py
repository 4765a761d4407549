"""Finding a function's calls in the text of a formula, as Calc's API spells it."""

from __future__ import annotations

import re
from functools import lru_cache

_QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'"""
_TOKEN = re.compile(rf"{_QUOTED}|[\w.]+\(|.", re.DOTALL)
_CHOICE = re.compile(r"(IF|CHOOSE)\(", re.IGNORECASE)


@lru_cache(maxsize=4096)
def calls(formula: str, names: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    """The arguments, as text, of each call to a function with one of these upper-case names."""
    return tuple(
        _arguments(formula, token.end())[0]
        for token in _TOKEN.finditer(formula)
        if token[0].endswith("(") and token[0][:-1].upper() in names
    )


def branches(argument: str) -> list[str]:
    """What an argument can come to: itself, or each of the outcomes of IF or CHOOSE."""
    choice = _CHOICE.match(argument)
    if choice:
        inner, end = _arguments(argument, choice.end())
        if end == len(argument) and len(inner) > 2:
            return [branch for outcome in inner[1:] for branch in branches(outcome)]
    return [argument]


def _arguments(formula: str, start: int) -> tuple[tuple[str, ...], int]:
    """The arguments that begin at `start`, and where their closing bracket ends."""
    found, depth = [], 0
    for token in _TOKEN.finditer(formula, start):
        text = token[0]
        if depth == 0 and text in (";", ")"):
            found.append(formula[start : token.start()].strip())
            start = token.end()
            if text == ")":
                break
        elif text.endswith("(") or text in ("{", "["):
            depth += 1
        elif text in (")", "}", "]"):
            depth -= 1
    return tuple(found), start
