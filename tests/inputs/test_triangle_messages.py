"""Shapes that give no number get a message with the cause, the cell and the remedy."""

from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlspec
from tests.inputs.support import (
    CUMULATIVE,
    PAID,
    PREMIUM,
    ROUTES,
    arrive,
    beside,
    cells,
    changed,
    labelled,
    records,
)
from tests.inputs.test_triangle_shapes import HEADER, listing, quarterly
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.triangle import read_triangle

RISING = np.where(np.isnan(PAID), np.nan, 1.4 ** np.arange(10) * np.c_[np.arange(101.0, 111)])
TWO_LINES = [["Line", *HEADER], *([line, *row] for line in ("Motor", "Fire") for row in records())]

MESSAGES = {
    "rising rows": (labelled(RISING), "could be cumulative or incremental. Set basis"),
    **{code: (changed(labelled(), 3, 2, code), f"{code}, at .*C4") for code in ("#N/A", "#VALUE!", "#REF!")},
    "text among the amounts": (changed(labelled(), 3, 2, "tbc"), '"tbc" at .*C4 is not a number'),
    "mistyped origin": (changed(labelled(), 10, 0, "2O20"), '"2O20" at .*A11 does not follow on'),
    "mistyped middle origin": (changed(labelled(), 6, 0, 216), '"216" at .*A7 does not follow on'),
    "mistyped lag": (changed(labelled(), 0, 7, "x"), '"x" at .*H1 does not follow on'),
    "mistyped early lag": (changed(labelled(), 0, 4, "x"), '"x" at .*E1 does not follow on'),
    "mistyped first lag": (changed(labelled(future=0), 0, 1, "l"), '"l" at .*B1 does not follow on'),
    "mistyped first origin": (changed(labelled(future="#N/A"), 1, 0, "x"), '"x" at .*A2 does not follow on'),
    "mistyped lag among zeros": (changed(labelled(future=0), 0, 8, "x"), '"x" at .*I1 does not follow on'),
    "text among bare amounts": (changed(cells(), 3, 0, "tbc"), '"tbc" at .*A4 is not a number'),
    "first origin missing": (changed(labelled()[1:], 0, 0, None), "origin at .*A1 is missing"),
    "stray amount": (changed(labelled(), 8, 7, 5000), "H9 lies beyond the diagonal"),
    "labels or amounts": (
        [[2011 + i, *row[: 9 - i]] for i, row in enumerate(cells())],
        "origin labels or amounts",
    ),
    "unlabelled premium": ([[p, *row] for p, row in zip(PREMIUM, cells(), strict=True)], "A1 may be premium"),
    "transposed increments": (cells(PAID.T), "develop down the columns|cumulative or incremental"),
    "transposed cumulatives": (cells(CUMULATIVE.T), "develop down the columns|cumulative or incremental"),
    "bare and newest first": (cells(PAID[::-1]), "upper right.*orientation"),
    "quarterly development": (quarterly(True), "4 development periods to each origin period.*option period"),
    "uneven lags": (labelled(lags=[*range(12, 109, 12), 114]), "108 is followed by 114"),
    "duplicate": (
        [HEADER, *records(), [2012, 3, 5]],
        "2012, development 3 appears twice, at .*A14 and .*A57",
    ),
    "mistyped first record": ([HEADER, ["2O11", 1, 5], *records()[1:]], '"2O11" at .*A2 is not a period'),
    "too many periods": ([HEADER, *records(), [2012, 1100, 5]], "limit is 600"),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("shape", MESSAGES)
def test_message(route, shape, tmp_path):
    rows, message = MESSAGES[shape]
    with pytest.raises(InputError, match=message):
        arrive(route, tmp_path, rows)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(("amounts", "basis"), [(PAID, "incremental"), (CUMULATIVE, "cumulative")])
def test_a_declared_basis_does_not_hide_a_transpose(route, amounts, basis, tmp_path):
    with pytest.raises(InputError, match="develop down the columns"):
        arrive(route, tmp_path, cells(amounts.T), basis=basis)


@pytest.mark.parametrize("route", ["cells", "xlsx"])
def test_text_with_two_readings(route, tmp_path):
    with pytest.raises(InputError, match=r'"1,234" at Data!C4 could be 1234 or 1\.234'):
        arrive(route, tmp_path, changed(labelled(), 3, 2, "1,234"))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([*labelled(), [], *labelled()], {}, "2 triangles in .*: Data!B2:K11; Data!B14:K23"),
        (beside(labelled(), labelled()), {}, "2 triangles in .*: Data!B2:K11; Data!N2:W11"),
        ([*cells(), [], *cells()], {}, "2 triangles"),
        (TWO_LINES, {}, '--by "Line"'),
        (TWO_LINES, {"period": "year"}, '--by "Line"'),
        (listing(), {}, "lists single payments. Set the option period"),
        ([[*HEADER, "Incurred"], *([*row, 2 * row[2]] for row in records())], {}, "one of: Paid, Incurred"),
        ([["Cumulative paid"], *labelled()], {}, "their heading says otherwise"),
        (labelled(), {"valuation": "1990"}, 'valuation cannot be "1990"'),
    ],
)
def test_a_formula_asks_where_the_audit_would_choose(rows, options, message):
    with pytest.raises(InputError, match=message):
        arrive("cells", None, rows, **options)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (labelled(CUMULATIVE[:-1, 1:] / CUMULATIVE[:-1, :-1]), "look like link ratios"),
        ([["Case reserves"], *labelled()], "suggests case reserves"),
    ],
)
def test_what_is_not_payments_draws_a_warning(rows, warning):
    assert warning in arrive("cells", None, rows, basis="incremental")[1]


def test_currency_cells_arrive_as_decimals():
    rows = [[cell and Decimal(cell) for cell in row] for row in cells()]
    assert_allclose(read_triangle(Grid.of(rows)).triangle.incremental, PAID)


def test_a_common_scale_leaves_the_p_value_alone():
    whole, thousands = (xlspec.bartlett_split(cells(a), "accident 5").values for a in (PAID, PAID / 1000))
    assert thousands["p_value"] == pytest.approx(whole["p_value"], rel=1e-7)


def summary(amounts, rule, model):
    rows = xlspec.call("BARTLETT_SPLIT", labelled(amounts), rule, model, "incremental")
    return " ".join(str(cell) for row in rows for cell in row)


@pytest.mark.parametrize("amount", [0.0, -500.0])
def test_a_model_that_cannot_take_a_cell_names_it_and_one_that_can(amount):
    text = summary(changed(PAID, 2, 6, amount), "accident 5", "lognormal")
    assert "no verdict" in text.lower()
    assert "origin 2013, development 7" in text
    assert "odp" in text.lower() or "Poisson" in text


def test_a_flat_tail_is_named():
    flat = np.where((np.arange(10) >= 5) & ~np.isnan(PAID), 0.0, PAID)
    text = summary(flat, "development 5", "odp")
    assert "no verdict" in text.lower()
    left_out = xlspec.call(
        "BARTLETT_SPLIT", labelled(flat), "development 5", "odp", "incremental", "left_out"
    )
    assert {str(row[1]) for row in left_out[1:]} == {"6", "7", "8", "9", "10"}


@pytest.mark.parametrize("size", [24, 120])
def test_smooth_monthly_increments_are_told_from_incurred_amounts_that_settle(size):
    lags = np.arange(size)
    noise = np.random.default_rng(1).normal(1, 0.01, (size, size))
    noise[np.add.outer(lags, lags) >= size] = np.nan
    assert read_triangle(Grid.of(1000 * noise * np.exp(-2 * lags / size))).basis == "incremental"
    with pytest.raises(InputError, match="could be cumulative or incremental"):
        read_triangle(Grid.of(1000 * noise * (0.35 + 0.65 * np.exp(-8 * lags / size))))
