"""Triangles among the other things on an actuary's sheets."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.inputs.support import (
    CUMULATIVE,
    LAGS,
    PAID,
    PREMIUM,
    YEARS,
    beside,
    cells,
    changed,
    find,
    labelled,
    reading_of,
    records,
    write,
)
from tests.inputs.test_triangle_shapes import HEADER, listing
from xlspec.audit.datasets import Dataset, Skipped
from xlspec.audit.find import find_datasets
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.split import read_split
from xlspec.palette import PART_COLOURS
from xlspec.workbooks import read_file

MOTOR, FIRE = [["Motor"], *labelled()], [["Fire"], *labelled(2 * PAID)]
RATIOS = labelled(CUMULATIVE[:-1, 1:] / CUMULATIVE[:-1, :-1], lags=[f"{12 * j}-{12 * j + 12}" for j in LAGS])


def lines(rows):
    return [[line, *row[:-1], row[-1] * scale] for line, scale in (("Motor", 1), ("Fire", 2)) for row in rows]


def by_line(gap):
    motor, fire = ([[line, *row] for row in block[2:]] for line, block in (("Motor", MOTOR), ("Fire", FIRE)))
    return [["Line", *labelled()[0]], *motor, *gap, *fire]


TWO = {
    "stacked": [*MOTOR, [], [], *FIRE],
    "stacked and touching": [*MOTOR, *FIRE],
    "side by side": beside(MOTOR, FIRE),
    "side by side and touching": beside(MOTOR, FIRE, gap=0),
    "sharing their origins": beside(MOTOR, [["Fire"], LAGS, *cells(2 * PAID)]),
    "sharing their header": [*MOTOR, [], ["Fire"], *FIRE[2:]],
    "with a column for the line": by_line([]),
    "with a column for the line and a gap": by_line([[]]),
    "bare and stacked": [["Motor"], *cells(), [], ["Fire"], *cells(2 * PAID)],
    "bare and side by side": beside([["Motor"], *cells()], [["Fire"], *cells(2 * PAID)]),
    "long": [["Line", *HEADER], *lines(records())],
    "long and interleaved": [["Line", *HEADER], *sorted(lines(records()), key=lambda row: row[1:3])],
    "long and in two spellings": changed([["Line", *HEADER], *lines(records())], 9, 0, "MOTOR"),
    "long with two amounts": [[*HEADER[:2], "Motor", "Fire"], *([*row, 2 * row[2]] for row in records())],
}


def check_both(found):
    assert [dataset.name for dataset in found] == ["Motor", "Fire"]
    for scale, dataset in enumerate(found, 1):
        assert_allclose(reading_of(dataset).triangle.incremental, scale * PAID)


@pytest.mark.parametrize("route", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", TWO)
def test_two_triangles(layout, route, tmp_path):
    check_both(find(tmp_path, TWO[layout], route))


def test_sheets_lend_their_names(tmp_path):
    check_both(find(tmp_path, sheets={"Notes": [["Prepared by"]], "Motor": MOTOR[1:], "Fire": FIRE[1:]}))


def test_a_reserving_sheet(tmp_path):
    results = [
        ["Year", "Latest", "Ultimate", "IBNR"],
        *([y, p / 3, p / 2, p / 6] for y, p in zip(YEARS, PREMIUM, strict=True)),
    ]
    rows = [
        ["Valuation date", dt.date(2020, 12, 31)],
        [],
        *beside([["Cumulative paid"], *labelled(CUMULATIVE)], [[], *results]),
        [],
        ["Age-to-age factors"],
        *RATIOS,
        ["Selected", 3.5, 1.7, 1.5, 1.2, 1.1, 1.1, 1.05, 1.05, 1.02],
        [],
        ["Case reserves"],
        *labelled(PAID / 3),
    ]
    paid, *others = find(tmp_path, rows)
    assert (paid.name, paid.source, paid.settings) == (
        "Cumulative paid",
        "Data!A4:K14",
        {"basis": "cumulative"},
    )
    assert 'going by the words "Cumulative paid"' in paid.notes[-1]
    assert [(type(item), item.bad_input) for item in others] == [(Skipped, False)] * 3
    for item, words in zip(others, ['"Year", "Latest"', "link ratios", "case reserves"], strict=True):
        assert words in item.reason


def test_no_piece_of_a_triangle_is_tested_when_a_lag_is_mistyped(tmp_path):
    assert {type(item) for item in find(tmp_path, changed(labelled(), 0, 4, "x"))} == {Skipped}


@pytest.mark.parametrize("title", ["Reserve review 2020", "Paid plus case reserves", "Paid, for the factors"])
def test_a_passing_word_in_a_title_does_not_hide_a_triangle(title, tmp_path):
    (dataset,) = find(tmp_path, [[title], *labelled()])
    assert_allclose(reading_of(dataset).triangle.incremental, PAID)


def test_the_users_basis_beats_the_title(tmp_path):
    (dataset,) = find(tmp_path, [["Cumulative"], *labelled()], options={"basis": "incremental"})
    assert dataset.settings == {"basis": "incremental"}


def test_one_unreadable_block_does_not_stop_the_rest(tmp_path):
    broken, fire = find(tmp_path, [*changed(MOTOR, 11, 0, "2O20"), [], *FIRE])
    assert (type(broken), broken.bad_input) == (Skipped, True)
    assert "Data!A12" in broken.reason
    assert_allclose(reading_of(fire).triangle.incremental, 2 * PAID)


def test_a_segments_message_names_its_own_cell_and_spares_the_others(tmp_path):
    motor, fire = find(tmp_path, [*TWO["long"], ["Fire", 2011, 1, 5]])
    assert_allclose(reading_of(motor).triangle.incremental, PAID)
    with pytest.raises(InputError, match="twice, at Data!B57 and Data!B112"):
        reading_of(fire)


def test_segments_are_chosen_openly_or_by_the_user(tmp_path):
    assert 'divided by "Line"' in find(tmp_path, TWO["long"])[0].notes[1]
    rows = [["Book", *HEADER, "Incurred"], *([len(row[0]), *row[1:], 1] for row in lines(records()))]
    found = find(tmp_path, rows, by=("book",), amount="paid")
    assert [dataset.name for dataset in found] == ["5", "4"]
    assert_allclose(reading_of(found[1]).triangle.incremental, 2 * PAID)
    with pytest.raises(InputError, match='--by "Book"'):
        reading_of(find(tmp_path, rows, amount="Paid")[0])
    with pytest.raises(InputError, match=r'column "LOB" for --by\. Use one of: Book, Accident year'):
        find(tmp_path, rows, by=("LOB",))


def test_a_listing_is_added_up_by_year_and_says_so(tmp_path):
    header, *payments = listing()
    (dataset,) = find(tmp_path, listing())
    assert "added up by year" in dataset.notes[-1]
    assert_allclose(reading_of(dataset).triangle.incremental, PAID)
    check_both(find(tmp_path, [["Line", *header], *lines(payments)], by=("Line",)))


@pytest.mark.parametrize("address", ["Data!M2:W12", "m2:w12", "'data'!$M:$W", "Data!N3:W12", "FirePaid"])
def test_an_address_selects_one(address, tmp_path):
    book = read_file(write(tmp_path, "xlsx", sheets={"Data": TWO["side by side"], "Other": [[1]]}))
    book.names[None, "firepaid"] = "Data!$M$2:$W$12"
    (dataset,) = find_datasets(book, address=address)
    assert_allclose(reading_of(dataset).triangle.incremental, 2 * PAID)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("Paid!A1:B2", "no sheet .* one of: A, B"),
        ("A1:K12", "Several sheets"),
        ("A!AA100:AB200", "nothing at"),
        ("nonsense", "not a range"),
    ],
)
def test_a_bad_address(address, message, tmp_path):
    with pytest.raises(InputError, match=message):
        find(tmp_path, sheets={"A": MOTOR, "B": FIRE}, address=address)


def test_a_selected_block_is_tested_whatever_its_title(tmp_path):
    (dataset,) = find(tmp_path, [["Case reserves"], *labelled()], address="A1:K12")
    assert isinstance(dataset, Dataset)


def test_cells_that_formulas_have_taken_are_passed_over(tmp_path):
    taken = Grid.of(labelled(), sheet="Data", top=2)
    assert [dataset.name for dataset in find(tmp_path, TWO["side by side"], taken=[taken])] == ["Fire"]


def coloured(folder, fill, future=None):
    """`fill` takes the origin and development, from 0. The labels have a colour of their own."""
    rows = labelled(future=future)
    (dataset,) = find(folder, rows, colour=lambda r, c: fill(r - 1, c - 1) if r and c else "333399")
    return dataset


@pytest.mark.parametrize(
    ("fill", "sizes"),
    [
        (lambda i, j: "FFFF00" if i < 5 else "00B0F0", [40, 15]),
        (lambda i, j: "FFFF00" if j < 3 else None, [27, 28]),
        (lambda i, j: PART_COLOURS[(i + j > 3) + (i + j > 6)], [10, 18, 27]),
    ],
)
def test_parts_in_colour_are_a_split(fill, sizes, tmp_path):
    dataset = coloured(tmp_path, fill)
    split, _ = read_split(dataset.settings["splitmap"], reading_of(dataset))
    assert np.bincount(split.parts[split.parts >= 0]).tolist() == sizes
    assert "taken as the split" in dataset.notes[-1]


@pytest.mark.parametrize(
    ("fill", "noted"),
    [
        (lambda i, j: "FFFFCC", False),
        (lambda i, j: "D9D9D9" if i + j > 9 else "FFFFCC", False),
        (lambda i, j: "F2F2F2" if i % 2 else None, True),
        (lambda i, j: "F2F2F2" if j // 2 % 2 else "DDEBF7", True),
        (lambda i, j: "FFFF00" if i + j == 9 else None, True),
        (lambda i, j: "FFFF00" if i + j >= 8 else "FFFFCC", True),
        (lambda i, j: "FF0000" if (i, j) == (3, 3) else None, True),
    ],
)
def test_formatting_is_not_a_split(fill, noted, tmp_path):
    dataset = coloured(tmp_path, fill, future=0)
    assert "splitmap" not in dataset.settings
    assert ("not used as a split" in dataset.notes[-1]) == noted
