"""The figures that docs/tie-out/triangles.md gives as xlspec's."""

import csv
import re

import numpy as np
from scipy import special

import xlspec
from tests.support import ROOT
from tests.triangles.cases import as_printed
from xlspec import samples
from xlspec.triangles import bartlett

PAGE = (ROOT / "docs" / "tie-out" / "triangles.md").read_text(encoding="utf-8")


def test_every_formula_gives_its_figure():
    rows = re.findall(r"\| (\S+) \| (\S+) \| `=(?:INDEX\()?(\w+)\((.*?)\)(?:, (\d+), (\d+)\))?` \|", PAGE)
    assert len(rows) == PAGE.count("`=") > 50
    for printed, ours, name, text, row, column in rows:
        data, *others = next(csv.reader([text], skipinitialspace=True))
        cells = xlspec.call(name, samples.load(data), *(other or None for other in others))
        figure = cells[int(row or 1) - 1][int(column or 1) - 1]
        assert as_printed(figure, printed), text
        assert as_printed(figure, ours) or f"{figure:.1e}" == ours, text


def test_the_table_of_sizes():
    rows = re.findall(r"^\| ([\d, ]+) \| [\d., ]+ \| ([\d., ]+) \|$", PAGE, re.MULTILINE)
    assert len(rows) == 8
    for parts, ours in rows:
        dfs = np.array(parts.split(","), dtype=float)
        critical = special.chdtri(len(dfs) - 1, [0.1, 0.05, 0.01]) * bartlett.correction(dfs)
        assert ", ".join(f"{100 * bartlett.exact_p_value(dfs, ratio):.3f}" for ratio in critical) == ours
