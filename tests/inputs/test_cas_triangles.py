"""Real triangles, with all their zeros and negatives, are read as they stand."""

from collections import Counter

import numpy as np
import pytest

from tests import cas
from tests.cas import in_form
from tests.inputs.support import reading_of
from xlspec.audit.find import find_datasets
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid
from xlspec.inputs.triangle import read_triangle
from xlspec.inputs.triangle.basis import evident_basis
from xlspec.workbooks import read_file


@pytest.mark.parametrize(("basis", "other"), [("cumulative", "incremental"), ("incremental", "cumulative")])
def test_auto_misreads_no_paid_triangle_and_few_incurred(basis, other):
    paid, incurred = (
        Counter(map(evident_basis, in_form(k, basis, large=True))) for k in ("paid", "incurred")
    )
    assert (paid.total(), incurred.total()) == (453, 481)
    assert paid[other] == 0
    assert paid[basis] >= 0.9 * paid.total()
    assert incurred[other] < 0.01 * incurred.total()


@pytest.mark.parametrize("future", [np.nan, 0.0])
@pytest.mark.parametrize("basis", ["cumulative", "incremental"])
@pytest.mark.parametrize("kind", ["paid", "incurred"])
def test_no_bare_triangle_is_refused_or_misread(kind, basis, future):
    for amounts in in_form(kind, basis):
        triangle = read_triangle(Grid.of(np.nan_to_num(amounts, nan=future)), basis).triangle
        assert np.array_equal(getattr(triangle, basis), amounts, equal_nan=True)


@pytest.mark.parametrize("basis", ["cumulative", "incremental"])
def test_nine_in_ten_bare_transposes_are_refused_or_draw_a_warning(basis):
    def noticed(amounts):
        try:
            return "develop down" in " ".join(read_triangle(Grid.of(amounts.T), basis).notes)
        except InputError as error:
            return "develop down" in str(error)

    assert np.mean([noticed(amounts) for amounts in in_form("paid", basis, large=True)]) > 0.9


def test_the_whole_database_is_found_in_its_csv_file():
    found = find_datasets(read_file(cas.data_file()), by=("GRCODE", "LOB"), amount="CumPaidLoss")
    assert found[0].name == "86, wkcomp"
    for dataset, amounts in zip(found, cas.triangles().values(), strict=True):
        assert np.array_equal(reading_of(dataset).triangle.cumulative, amounts, equal_nan=True)
