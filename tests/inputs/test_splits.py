"""A split from a rule, from labels and from colours."""

import numpy as np
import pytest

from tests.inputs.support import PAID, cells, changed, labelled
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.split import label_grid, read_split
from xlspec.inputs.triangle import read_triangle
from xlspec.palette import PART_COLOURS

READING = read_triangle(Grid.of(labelled(), sheet="S"))
LATE = np.where(np.isnan(PAID), np.nan, np.c_[np.arange(10) >= 5] + 1.0)


def sizes(given, reading=READING, **fills):
    split, _ = read_split(Grid.of(given, sheet="S", **fills), reading)
    return dict(zip(split.names, np.bincount(split.parts[split.parts >= 0]).tolist(), strict=True))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("accident 5", [40, 15]),
        ("Origin: 2015", [40, 15]),
        ("development 3", [27, 28]),
        ("calendar 4, 7", [10, 18, 27]),
        ("four-way 5, 5, 5", [15, 10, 15, 15]),
    ],
)
def test_rules(rule, expected):
    assert list(sizes(rule).values()) == expected


@pytest.mark.parametrize("labels", [cells(LATE), labelled(LATE), cells(LATE, future=9)])
def test_labels_may_copy_the_amounts_or_the_whole_range(labels):
    assert sizes(labels) == {"1": 40, "2": 15}


def test_labels_follow_their_cells_when_the_triangle_is_turned():
    reading = read_triangle(Grid.of(cells(PAID.T)), orientation="origins_across")
    split, _ = read_split(Grid.of(cells(LATE.T)), reading)
    assert (split.parts[5:, 0] == 1).all()
    assert (split.parts[0] == 0).all()


def test_a_rules_grid_of_labels_gives_the_same_split():
    split, _ = read_split(Grid.of("fourway 5, 5, 5"), READING)
    again, _ = read_split(Grid.of(label_grid(split, READING).rows), READING)
    np.testing.assert_array_equal(again.parts, split.parts)


def test_colours():
    fills = [[PART_COLOURS[r > 5]] * 11 for r in range(11)]
    assert sizes(labelled(), fills=fills) == {"blue": 40, "orange": 15}
    with pytest.raises(InputError, match="no colour at S!C3"):
        sizes(labelled(), fills=changed(fills, 2, 2, None))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("sideways 3", "is not a split"),
        ("accident 10", "cuts outside the triangle"),
        ("fourway 5", "needs three cuts"),
        (cells(LATE)[:8], "8 by 10 cells"),
        (changed(cells(LATE), 1, 1, None), "no label at S!B2"),
        (cells(LATE * 0), "one part"),
        (labelled(), "no fill colours"),
    ],
)
def test_messages(given, message):
    with pytest.raises(InputError, match=message):
        sizes(given)
