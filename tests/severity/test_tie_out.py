"""The figures that docs/tie-out/severity.md gives as xlspec's."""

import pytest

from examples.papers.klugman_parsa_1993 import DATA, FIGURES
from tests.documents import formula_rows, page


def test_every_formula_gives_its_figure():
    rows = formula_rows(page("tie-out/severity.md"))
    assert [row.before[1] for row in rows] == [figure[1] for figure in FIGURES]
    for row in rows:
        ours = row.before[-1]
        last_digit = 10.0 ** -len(ours.partition(".")[2])
        assert row.value(DATA) == pytest.approx(float(ours), abs=last_digit / 2, rel=1e-5), row.formula
