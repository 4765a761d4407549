"""Triangles as regulatory returns, published accounts, pivot tables and hurried typing leave them."""

import numpy as np
import pytest

from tests.inputs.support import (
    CUMULATIVE,
    PAID,
    ROUTES,
    YEARS,
    arrive,
    beside,
    cells,
    changed,
    find,
    labelled,
    reading_of,
    records,
    turned,
)
from xlspec import call, mack_tests
from xlspec.errors import InputError

SQUARE = PAID[:5, :6]
BANDS = [["From", "To", "Count"], [0, 10, 212], [10, 25, 245], [25, 50, 198], [50, None, 67]]
COUNTS = [["Claims", "Policies"], [0, 7840], [1, 1317], [2, 239], [3, 42], [4, 14], ["Total", 9452]]


def pivoted():
    rows = [["AY", "Lag", "Paid"]]
    for year, own in zip(YEARS, PAID, strict=True):
        rows += [[None if lag > 1 else y, lag, paid] for y, lag, paid in records() if y == year]
        rows.append([f"{year} Total", None, np.nansum(own)])
    return rows


SAME = {
    "N to N+9": labelled(lags=["N", *(f"N+{k}" for k in range(1, 10))]),
    "Solvency II": labelled(origins=[*(f"N-{9 - k}" for k in range(9)), "N"], lags=[*range(9), "9 & +"]),
    "published accounts": turned(
        labelled(
            lags=["At end of accident year", "1 year later", *(f"{k} years later" for k in range(2, 10))]
        )
    ),
    "totals and no labels": [[*row, total] for row, total in zip(cells(), np.nansum(PAID, 1), strict=True)],
    "pivot table": pivoted(),
    "a spare year of zeros": [*labelled(future=0), [2021, *[0] * 10]],
    "query footer": [["AY", "Lag", "Paid"], *records(), ["(55 rows affected)"]],
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("shape", SAME)
def test_layout_gives_the_clean_triangle(shape, route, tmp_path):
    triangle, notes = arrive(route, tmp_path, SAME[shape], basis="incremental")
    np.testing.assert_array_equal(triangle.incremental, PAID)
    assert ("Not read as claims" in notes) == (shape == "totals and no labels")
    assert ("Subtotals were left out" in notes) == (shape == "pivot table")


@pytest.mark.parametrize("route", ["cells", "xlsx"])
@pytest.mark.parametrize("typed", ["2O11", None, 20111])
@pytest.mark.parametrize(("row", "column", "cell"), [(1, 0, "A2"), (2, 0, "A3"), (0, 5, "F1"), (0, 6, "G1")])
def test_mistyped_label_does_not_shorten_a_square(row, column, cell, typed, route, tmp_path):
    with pytest.raises(InputError, match=f"Data!{cell}"):
        arrive(route, tmp_path, changed(labelled(SQUARE), row, column, typed), basis="incremental")


def test_ledger_signs_are_named():
    assert "change their sign" in " ".join(mack_tests(labelled(-PAID), "incremental").notes)
    assert "change their sign" not in " ".join(mack_tests(labelled(PAID), "incremental").notes)


def test_line_of_business_given_once_is_carried_down(tmp_path):
    rows = [[None if k else line, *row] for line in ("Motor", "Fire") for k, row in enumerate(records())]
    found = find(tmp_path, [["Line", "AY", "Lag", "Paid"], *rows])
    assert [item.name for item in found] == ["Motor", "Fire"]
    np.testing.assert_array_equal(reading_of(found[1]).triangle.incremental, PAID)


def test_headed_column_beside_a_square_is_passed_over(tmp_path):
    rows = beside(labelled(SQUARE), [["IBNR 2020"], *([400_000 + 7 * k] for k in range(5))], gap=0)
    triangle, notes = arrive("cells", tmp_path, rows, basis="incremental")
    np.testing.assert_array_equal(triangle.incremental, SQUARE)
    assert '"IBNR 2020"' in notes


@pytest.mark.parametrize("amounts", [PAID[-2:, :2], PAID[:1], PAID[:, :1]])
def test_tiny_labelled_triangle_is_called_too_small(amounts, tmp_path):
    rows = labelled(amounts, corner="AY")
    assert "Too few cells" in call("CL_RESIDUALS", rows, None, "incremental", "conclusion")[0][0]
    assert "too small" in find(tmp_path, rows)[0].reason


@pytest.mark.parametrize("size", [4, 10])
def test_square_without_labels_says_which_way_it_was_read(size, tmp_path):
    amounts = CUMULATIVE[-size:, :size]
    assert "origins down" in arrive("cells", tmp_path, cells(amounts), basis="cumulative")[1]
    assert "origins down" not in arrive("cells", tmp_path, labelled(amounts), basis="cumulative")[1]


def test_count_table_beside_a_header_is_no_part_of_it(tmp_path):
    found = find(tmp_path, beside([[], *labelled()], COUNTS))
    assert [item.kind for item in found] == ["counts", "triangle"]
    np.testing.assert_array_equal(reading_of(found[1]).triangle.incremental, PAID)


@pytest.mark.parametrize("table", [labelled(), COUNTS, BANDS])
@pytest.mark.parametrize(
    "lines",
    [
        [["in EUR 000"], ["Source: finance ledger"], []],
        [["As of December 31, 2020"], ["($000s omitted)"], ["Currency:", "USD"], [], []],
    ],
)
def test_name_is_the_title_and_not_its_source_or_unit(table, lines, tmp_path):
    assert [item.name for item in find(tmp_path, [["Motor claims"], *lines, *table])] == ["Motor claims"]


def test_upper_header_row_is_no_name(tmp_path):
    rows = [[year, 9e6 + year, *row] for year, row in zip(YEARS, cells(), strict=True)]
    header = [["Anfalljahr", "Verdiente", "Abwicklungsjahr"], [None, "Prämie", *range(10)]]
    assert find(tmp_path, [["Haftpflicht"], *header, *rows])[0].name == "Haftpflicht"


def test_unit_line_does_not_hide_case_reserves(tmp_path):
    assert "case reserves" in find(tmp_path, [["Case reserves"], ["£000"], *labelled()])[0].reason


def test_namesakes_take_their_sheets_names(tmp_path):
    found = find(tmp_path, sheets={name: [["Paid"], *labelled()] for name in ("Motor", "Fire")})
    assert [item.name for item in found] == ["Motor, Paid", "Fire, Paid"]
