"""The figures that docs/tie-out/severity.md gives as xlspec's."""

import csv
import re

import pytest

import xlspec
from examples.papers.klugman_parsa_1993 import DATA, FIGURES
from tests.support import ROOT

PAGE = (ROOT / "docs" / "tie-out" / "severity.md").read_text(encoding="utf-8")


def test_every_formula_gives_its_figure():
    rows = re.findall(r"\| (\S+) \| (\S+) \| `=(?:INDEX\()?(\w+)\((.*?)\)(?:, (\d+), (\d+)\))?` \|", PAGE)
    assert [row[0] for row in rows] == [figure[1] for figure in FIGURES]
    for _, ours, name, text, row, column in rows:
        arguments = next(csv.reader([text], skipinitialspace=True))
        cells = xlspec.call(name, *(DATA.get(argument, argument or None) for argument in arguments))
        last_digit = 10.0 ** -len(ours.partition(".")[2])
        expected = pytest.approx(float(ours), abs=last_digit / 2, rel=1e-5)
        assert cells[int(row or 1) - 1][int(column or 1) - 1] == expected, text
