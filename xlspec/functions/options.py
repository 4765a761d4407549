"""The options argument: "level=0.01; seed=7", or a range of names beside their values."""

import re
from typing import Any

from xlspec.errors import InputError
from xlspec.functions.declaration import Function
from xlspec.functions.parameters import COMMON_OPTIONS, squash
from xlspec.inputs.grid import Grid, show


def read_options(function: Function, given: Any) -> dict[str, Any]:
    known = {squash(name): name for name in (*COMMON_OPTIONS, *function.options)}
    options: dict[str, Any] = {}
    for key, value in option_pairs(Grid.of(given)):
        if squash(key) not in known:
            raise function.unknown_option(key.strip())
        name = known[squash(key)]
        if name in options:
            raise InputError(f"The option {name} is given twice. Keep one of them.")
        options[name] = value
    return options


def option_pairs(grid: Grid) -> list[tuple[str, Any]]:
    pairs: list[tuple[str, Any]] = []
    for r, row in enumerate(grid.rows):
        if all(cell is None for cell in row):
            continue
        if not isinstance(row[0], str):
            where = "the options" if grid.sheet is None else grid.where(r, 0)
            raise InputError(f'Found "{show(row[0])}" in {where}, where the name of an option belongs.')
        if grid.width > 1 and "=" not in row[0]:
            pairs.append((row[0], grid.part(range(r, r + 1), range(1, grid.width))))
            continue
        for item in re.split(r"[;\n]", ";".join(map(show, row))):
            key, equals, value = item.partition("=")
            if equals:
                pairs.append((key, value))
            elif item.strip():
                raise InputError(f'The option "{item.strip()}" has no value. Write "level=0.01; seed=7".')
    return pairs
