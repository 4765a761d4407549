"""The figures that docs/tie-out/counts.md gives as xlspec's."""

import pytest

from tests.documents import formula_rows, page

ROWS = formula_rows(page("tie-out/counts.md"))


@pytest.mark.parametrize("row", ROWS, ids=[row.formula for row in ROWS])
def test_the_formula_gives_its_figures(row):
    values = [row.value()] if row.row else row.value()
    for figure, value in zip(row.before[-1].split(", "), values, strict=False):
        # A simulated figure may move with numpy's random streams.
        simulated = '"rate"' in row.formula or "bootstrap" in row.formula
        noise = 6 * (float(figure) * (1 - float(figure)) / 1e4) ** 0.5 if simulated else 0
        tolerance = max(0.5 * 10.0 ** -len(figure.partition(".")[2]), noise)
        assert value == pytest.approx(float(figure), abs=tolerance)
