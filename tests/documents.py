"""The formulas in the manual's tables, and whether a figure is what a page prints."""

import csv
import re
from decimal import Decimal
from typing import NamedTuple

import xlspec
from tests.support import ROOT
from xlspec import samples

_ROW = re.compile(r"^\| (.+) \| `=((?:INDEX\()?(\w+)\((.*?)\)(?:, (\d+), (\d+)\))?)` \|", re.MULTILINE)


class Row(NamedTuple):
    before: list  # the row's cells to the left of the formula
    formula: str
    function: str
    arguments: list
    row: int  # as INDEX counts: 0 is a whole column
    column: int

    def value(self, data=None):
        """`data` holds the ranges by name. By default they are the samples."""
        data = data or {name: samples.load(name) for name in self.arguments if name in samples.CREDITS}
        cells = xlspec.call(self.function, *(data.get(given, given or None) for given in self.arguments))
        column = [line[self.column - 1] for line in cells]
        return column[self.row - 1] if self.row else column[1:]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def formula_rows(text):
    rows = [
        Row(
            before.split(" | "),
            formula,
            name,
            next(csv.reader([given], skipinitialspace=True)),
            int(r or 1),
            int(c or 1),
        )
        for before, formula, name, given, r, c in _ROW.findall(text)
    ]
    assert len(rows) == text.count("| `="), "a formula in a table was not understood"
    return rows


def as_printed(figure, text):
    return abs(figure - float(text)) <= 0.50001 * 10.0 ** Decimal(text).as_tuple().exponent
