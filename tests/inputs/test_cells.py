"""Grids, and the numbers, dates and period labels in their cells."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from xlspec.errors import CellError, InputError
from xlspec.inputs import grid as grids
from xlspec.inputs import headings
from xlspec.inputs.dates import read_dates
from xlspec.inputs.grid import Grid, column_letters, to_cell
from xlspec.inputs.numbers import NumberReader, is_number
from xlspec.inputs.periods import leading_axis

SQUARE = Grid.of(np.arange(16).reshape(4, 4), sheet="Bob's data", top=3, left=26)


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (np.int32(3), 3.0),
        (Decimal("1.50"), 1.5),
        (float("nan"), None),
        (pd.NA, None),
        (pd.NaT, None),
        (" \u00a0", None),
        (" a ", "a"),
        ("#REF!", CellError("#REF!")),
        (np.bool_(True), True),
        (dt.datetime(2024, 1, 31, 9), dt.date(2024, 1, 31)),
        (np.datetime64("2024-01-31T09:00:00.000000000"), dt.date(2024, 1, 31)),
    ],
)
def test_any_scalar_becomes_a_cell(value, cell):
    assert to_cell(value) == cell
    assert type(to_cell(value)) is type(cell)


def test_scalars_columns_ragged_rows_and_frames_become_rectangles():
    assert Grid.of(5).rows == [[5]]
    assert Grid.of([1, 2]).rows == [[1], [2]]
    assert Grid.of([[1, 2], [3]]).rows == [[1, 2], [3, None]]
    frame = pd.DataFrame({12: [1, 2], 24: [3, None]}, index=[2020, 2021])
    assert Grid.of(frame).rows == [[None, 12, 24], [2020, 1, 3], [2021, 2, None]]
    assert Grid.of(pd.DataFrame({"paid": [1, 2]}).iloc[::-1]).rows == [["paid"], [2], [1]]


def test_cells_keep_their_addresses():
    assert [column_letters(n) for n in (1, 26, 27, 16384)] == ["A", "Z", "AA", "XFD"]
    assert SQUARE.address == "'Bob''s data'!Z3:AC6"
    assert SQUARE.part(range(1, 3), range(2, 3)).address.endswith("!AB4:AB5")
    picked = SQUARE.pick([0, 2, 3], [0, 3])
    assert picked.rows == [[0, 3], [8, 11], [12, 15]]
    assert picked.where(1, 1).endswith("!AC5")
    assert picked.part(range(1, 3), range(1, 2)).address.endswith("!AC5:AC6")
    assert Grid.of([[1]]).where(0, 0) == "row 1, column 1 of the data"


def test_a_whole_column_is_trimmed():
    column = Grid.of([None, 1, 2, *[None] * 100_000], sheet="S")
    assert column.trimmed().address == "S!A2:A3"
    with pytest.raises(InputError, match="nothing in S!A1:A2"):
        Grid.of([None, ""], sheet="S").trimmed()


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(grids, "MAX_CELLS", 8)
    with pytest.raises(InputError, match="9 cells and the limit is 8"):
        Grid.of(np.ones((3, 3)))


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["432 782", "432\u202f782", "1'234'567", "12,34,567"], [432782, 432782, 1234567, 1234567]),
        (["(1,234.50)", "\u22125", "5-", "+5", "1.5E+03"], [-1234.5, -5, -5, 5, 1500]),
        (["$1,234.50", "1.234,50 \u20ac", "EUR 7", "\uff11\uff12"], [1234.5, 1234.5, 7, 12]),
        (["1,234", "5,5"], [1.234, 5.5]),
        (["1,234", "5.5"], [1234, 5.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["0,123", "NA", "-", None], [0.123, np.nan, np.nan, np.nan]),
    ],
)
def test_numbers_stored_as_text(texts, numbers):
    reader = NumberReader(Grid.of(texts))
    np.testing.assert_array_equal(reader.column(0), numbers)
    assert "stored as text" in reader.notes[0]


@pytest.mark.parametrize("cell", ["12%", "1 23", "1,23,4", "1_000", "inf", "10\u00b2", "2024-01", True])
def test_what_is_not_a_number(cell):
    assert not is_number(cell)
    with pytest.raises(InputError, match="at S!A1 is not a number"):
        NumberReader(Grid.of([cell], sheet="S")).read(0, 0)


@pytest.mark.parametrize("texts", [["1,234"], ["1.234", "7"], ["1,234", "5,5", "5.5"]])
def test_two_readings_are_refused(texts):
    with pytest.raises(InputError, match=r"could be .* option decimal"):
        NumberReader(Grid.of(texts)).column(0)


@pytest.mark.parametrize(
    "cells",
    [
        [dt.date(2024, 2, 1), dt.date(2024, 1, 31)],
        [45323, 45322.75],
        [20240201, 20240131],
        ["2024-02-01", "2024/1/31 10:30:00"],
        ["01/02/2024", "31/01/2024"],
        ["2/1/24", "1/31/24"],
        ["1.2.2024", "31.1.2024"],
        ["1-Feb-24", "January 31, 2024"],
    ],
)
def test_dates(cells):
    assert read_dates(Grid.of(cells), 0, range(2)).tolist() == [dt.date(2024, 2, 1), dt.date(2024, 1, 31)]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "03/04/2024"], "day or the month"),
        (["13/02/2024", "02/13/2024"], "day or the month"),
        (["2024-01-31", "2024-02-30"], '"2024-02-30" at S!A2 is not a date'),
        (["2024-01-31", "#N/A"], "#N/A, at S!A2"),
    ],
)
def test_doubtful_dates_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        read_dates(Grid.of(cells, sheet="S"), 0, range(2))


@pytest.mark.parametrize(
    ("labels", "step", "dated"),
    [
        ([2019, 2020, 2021], 12, True),
        (["2019Q4", "2020 Q1", "Q2 2020"], 3, True),
        ([201911, 201912, 202001], 1, True),
        (["Nov-19", "Dec-19", "Jan-20"], 1, True),
        (["2010-11", "2011-12", "2012-13"], 12, True),
        (["12 months", "24 months", "36 months"], 12, False),
        (["1st year", "2nd year", "3rd year"], 1, False),
    ],
)
def test_period_labels(labels, step, dated):
    axis = leading_axis(map(to_cell, [*labels, "Total"]))
    assert (len(axis), axis.step, axis.dated, axis.even) == (3, step, dated, True)


@pytest.mark.parametrize(
    ("heading", "basis"),
    [
        ("CumPaidLoss", "cumulative"),
        ("Zahlungen, kumuliert", "cumulative"),
        ("Paiements incrémentaux", "incremental"),
        ("Non-cumulative paid", "incremental"),
        ("Increments of the cumulative triangle", None),
        ("Incurred in Cumbria", None),
    ],
)
def test_headings_that_state_a_basis(heading, basis):
    assert headings.stated_basis(heading) == basis
