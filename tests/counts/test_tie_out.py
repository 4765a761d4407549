"""The figures that docs/tie-out/counts.md gives as xlspec's."""

import csv
import re

import pytest

import xlspec
from tests.support import ROOT
from xlspec import samples

PAGE = (ROOT / "docs" / "tie-out" / "counts.md").read_text(encoding="utf-8")
ROWS = re.findall(r"\| ([^|]+) \| `=(?:INDEX\()?(\w+)\((.*?)\)(?:, (\d+), (\d+)\))?` \|", PAGE)


def test_every_formula_is_checked():
    assert len(ROWS) == PAGE.count("`=") > 50


@pytest.mark.parametrize(("ours", "name", "text", "row", "column"), ROWS, ids=[row[2] for row in ROWS])
def test_the_formula_gives_its_figures(ours, name, text, row, column):
    arguments = next(csv.reader([text], skipinitialspace=True))
    cells = xlspec.call(name, *(samples.load(a) if a in samples.CREDITS else a or None for a in arguments))
    # As in INDEX, row 0 is the whole column.
    lines = cells[1:] if row == "0" else [cells[int(row or 1) - 1]]
    for figure, line in zip(ours.split(", "), lines, strict=False):
        # A simulated figure may move with numpy's random streams.
        simulated = '"rate"' in text or "bootstrap" in text
        noise = 6 * (float(figure) * (1 - float(figure)) / 1e4) ** 0.5 if simulated else 0
        tolerance = max(0.5 * 10.0 ** -len(figure.partition(".")[2]), noise)
        assert line[int(column or 1) - 1] == pytest.approx(float(figure), abs=tolerance)
