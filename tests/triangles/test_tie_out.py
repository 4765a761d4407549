"""The figures that docs/tie-out/triangles.md gives as xlspec's."""

import re

import numpy as np
from scipy import special

from tests.documents import as_printed, formula_rows, page
from xlspec.triangles import bartlett

PAGE = page("tie-out/triangles.md")


def test_every_formula_gives_its_figure():
    rows = formula_rows(PAGE)
    assert len(rows) > 50
    for row in rows:
        assert all(as_printed(row.value(), figure) for figure in row.before[1:]), row.formula


def test_the_table_of_sizes():
    rows = re.findall(r"^\| ([\d, ]+) \| [\d., ]+ \| ([\d., ]+) \|$", PAGE, re.MULTILINE)
    assert len(rows) == 8
    for parts, ours in rows:
        dfs = np.array(parts.split(","), dtype=float)
        critical = special.chdtri(len(dfs) - 1, [0.1, 0.05, 0.01]) * bartlett.correction(dfs)
        assert ", ".join(f"{100 * bartlett.exact_p_value(dfs, ratio):.3f}" for ratio in critical) == ours
