"""Reproduce the papers' figures.

python -m examples.reproduce                 print every paper's figures beside ours
python -m examples.reproduce harnau_2018     one paper
python -m examples.reproduce --workbooks     rebuild the workbooks in examples/
"""

import importlib
import re
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from types import ModuleType
from typing import Any

import xlspec
from xlspec.functions import FUNCTIONS

HERE = Path(__file__).parent
PAPERS = sorted(path.stem for path in (HERE / "papers").glob("[a-z]*.py"))


@dataclass(frozen=True)
class Figure:
    label: str
    printed: str
    function: str
    arguments: tuple[Any, ...]  # a key of the paper's DATA stands for that range
    output: str | tuple[str, int, int]  # a value's name, or a table's with a row and column as INDEX counts
    options: str | None
    remark: str  # why ours differs from print

    def ours(self, data: dict[str, Any]) -> Any:
        name, row, column = (self.output, 1, 1) if isinstance(self.output, str) else self.output
        given = [data.get(a, a) if isinstance(a, str) else a for a in self.arguments]
        omitted = [None] * (len(FUNCTIONS[self.function].arguments) - len(given))
        return xlspec.call(self.function, *given, *omitted, name, self.options)[row - 1][column - 1]

    def agrees(self, value: Any) -> bool:
        """To the digits that were printed."""
        number = re.fullmatch(r"([<>]?)\s*(-?[\d,.]+(?:[eE][-+]?\d+)?)\s*(%?)", self.printed)
        if not number or not isinstance(value, int | float):
            return str(value) == self.printed
        printed, scaled = Decimal(number[2].replace(",", "")), value * (100 if number[3] else 1)
        if number[1]:
            return scaled < printed if number[1] == "<" else scaled > printed
        return abs(scaled - float(printed)) <= 0.5000001 * 10.0 ** int(printed.as_tuple().exponent)


def load(name: str) -> ModuleType:
    return importlib.import_module(f"examples.papers.{name}")


def figures(paper: ModuleType) -> list[Figure]:
    return [Figure(*entry) for entry in paper.FIGURES]


def show(paper: ModuleType) -> None:
    print(f"\n{paper.TITLE}\n{paper.SOURCE}\n")
    width = max(len(figure.label) for figure in figures(paper))
    print(f"{'':{width}}  {'Printed':>14}  {'xlspec':>14}")
    for figure in figures(paper):
        value = figure.ours(paper.DATA)
        ours = str(value)
        if isinstance(value, float):
            ours = f"{100 * value:.5g}%" if figure.printed.endswith("%") else f"{value:,.7g}"
        print(f"{figure.label:{width}}  {figure.printed:>14}  {ours:>14}  {figure.remark}".rstrip())


def main(arguments: list[str]) -> None:
    if arguments == ["--workbooks"]:
        from examples.workbooks import workbooks

        for name, build in workbooks().items():
            (HERE / name).write_bytes(build())
    elif set(arguments) <= set(PAPERS):
        for name in arguments or PAPERS:
            show(load(name))
    else:
        sys.exit(f"Name any of: {', '.join(PAPERS)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
