"""Lists and tables with the statistics, footnotes and slips that working files have."""

import numpy as np
import pytest

from tests.inputs.support import changed, find, turned
from xlspec import call
from xlspec.audit.datasets import Dataset
from xlspec.inputs.grid import Grid
from xlspec.inputs.totals import read_totals

AMOUNTS = np.random.default_rng(1).lognormal(8, 1, 48).round(2).tolist()
MONTHLY = [
    ["Month", "Total claims"],
    *([f"{2019 + k // 12}-{k % 12 + 1:02}", x] for k, x in enumerate(AMOUNTS)),
]
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
BY_YEAR = [["Year", *MONTHS], *([2019 + k, *AMOUNTS[12 * k : 12 * k + 12]] for k in range(4))]
CLAIMS = [["Claim", "Loss"], *([f"C{k}", x] for k, x in enumerate(AMOUNTS))]
COUNTS = [["Claims", "Policies"], [0, 7840], [1, 1317], [2, 239], [3, 42], [4, 14]]
FREQUENCIES = [212, 245, 198, 67]


def bands(*labels):
    return [["Size of loss", "Number of claims"], *map(list, zip(labels, FREQUENCIES, strict=True))]


BANDS = bands("0-1000", "1000-2500", "2500-5000", "over 5000")


def by_region(heading):
    rows = [["Region", heading]]
    for region, amounts in (("North", AMOUNTS[:20]), ("South", AMOUNTS[20:])):
        rows += [*([region, x] for x in amounts), [f"{region} Total", sum(amounts)]]
    return [*rows, ["Grand Total", sum(AMOUNTS)]]


def figure(kind, data):
    if kind == "totals":
        return read_totals(Grid.of(data)).totals.tolist()
    arguments = {
        "counts": ("KATZ_J", data, None, None, "statistic"),
        "losses": ("SEVERITY_FIT", data, "lognormal", None, "loglik", "replicates=0"),
    }
    value = call(*arguments[kind])[0][0]
    assert isinstance(value, float), value
    return value


SAME = {
    "statistics under claims": ("losses", CLAIMS, [*CLAIMS, ["Average", 4000], ["Max", 30000]]),
    "statistics under totals": ("totals", MONTHLY, [*MONTHLY, ["Mean", 4000], ["Std. dev.", 3000]]),
    "subtotals amid claims": ("losses", CLAIMS, by_region("Loss")),
    "total over claims": ("losses", CLAIMS, [CLAIMS[0], ["Total", sum(AMOUNTS)], *CLAIMS[1:]]),
    "sum over claims": ("losses", CLAIMS, [["Loss"], [sum(AMOUNTS)], *([x] for x in AMOUNTS)]),
    "subtotals amid totals": ("totals", MONTHLY, by_region("Aggregate loss")),
    "pivot table of counts": ("counts", COUNTS, [["Row Labels", "Count of PolicyID"], *COUNTS[1:]]),
    "histogram tool": ("counts", COUNTS, [["Bin", "Frequency"], *COUNTS[1:], ["More", 0]]),
    "table from R": (
        "counts",
        COUNTS,
        [[None, "Var1", "Freq"], *([k + 1, *row] for k, row in enumerate(COUNTS[1:]))],
    ),
    "French total": ("counts", COUNTS, [*COUNTS, ["Ensemble", 9452]]),
    "footnote under bands": ("losses", BANDS, [*BANDS, ["Note: closed claims only"]]),
    "French bands": (
        "losses",
        BANDS,
        bands("moins de 1 000", "de 1 000 à 2 500", "de 2 500 à 5 000", "plus de 5 000"),
    ),
    "German claims": (
        "losses",
        CLAIMS,
        [["Schaden-Nr.", "Schadenhöhe"], *([7000 + k, x] for k, x in enumerate(AMOUNTS))],
    ),
    "total losses as a cause": (
        "losses",
        CLAIMS,
        [["Cause", "Loss"], *(["Total loss" if k % 8 > 5 else "Theft", x] for k, x in enumerate(AMOUNTS))],
    ),
    "totals across": ("totals", MONTHLY, turned(MONTHLY)),
    "bands across": ("losses", BANDS, turned(BANDS)),
    "months down, years across": ("totals", MONTHLY, [["Monthly claims"], *turned(BY_YEAR)]),
}


@pytest.mark.parametrize("shape", SAME)
def test_table_gives_the_clean_figure_in_cells_and_in_a_file(shape, tmp_path):
    kind, clean, rows = SAME[shape]
    (found,) = find(tmp_path, rows)
    assert found.kind == kind
    assert figure(kind, rows) == figure(kind, found.data) == figure(kind, clean)


def test_total_loss_that_equals_its_neighbours_by_chance_is_kept():
    rows = [["Theft", 1000], ["Theft", 1500], ["Total loss", 2500], *(["Fire", x] for x in AMOUNTS)]
    rows += [["Total loss", 9000], ["Theft", 400]]
    assert figure("losses", [["Cause", "Loss"], *rows]) == figure("losses", [[x] for _, x in rows])


def test_classes_that_cannot_be_told_from_row_numbers_are_refused():
    rows = [[None, "Var1", "Freq"], *([k, k, f] for k, f in enumerate(FREQUENCIES, 1))]
    assert "cannot be picked out" in call("COUNT_FIT", rows)[0][1]


def test_exhibit_column_numbers_are_not_negative_amounts(tmp_path):
    (found,) = find(tmp_path, [COUNTS[0], ["(1)", "(2)"], *COUNTS[1:]])
    assert figure("counts", found.data) == figure("counts", COUNTS)


@pytest.mark.parametrize("heading", [[], [["Amount"]]])
@pytest.mark.parametrize("stray", ["tbc", "12O4.5", "?", "1204*"])
@pytest.mark.parametrize("function", ["COMPOUND_GOF", "SEVERITY_FIT"])
def test_stray_first_cell_is_no_heading(function, stray, heading, tmp_path):
    rows = [*heading, [stray], *([x] for x in AMOUNTS)]
    for data in (rows, find(tmp_path, rows)[0].data):
        assert f'"{stray}" at' in call(function, data)[0][1]


def test_average_of_no_claims_may_be_a_division_error():
    rows = [["Number of claims", "Average cost"], [2, 50], [0, "#DIV/0!"], [1, 70]]
    assert read_totals(Grid.of(rows), amounts="averages").totals.tolist() == [100, 0, 70]
    message = call("COMPOUND_GOF", changed(rows, 2, 0, 3), None, None, None, None, "amounts=averages")[0][1]
    assert "#DIV/0!, at row 3, column 2" in message


@pytest.mark.parametrize(("age", "youngest"), [("Age", 18), ("Vehicle age", 0)])
def test_policies_with_ages_are_no_long_triangle(age, youngest, tmp_path):
    claims = np.random.default_rng(1).poisson(0.7, 300).tolist()
    rows = [[f"P{k}", youngest + 7 * k % 30, n, 1] for k, n in enumerate(claims)]
    (found,) = find(tmp_path, [["Policy", age, "NumClaims", "Exposure"], *rows])
    assert figure("counts", found.data) == figure("counts", [["Claims"], *([n] for n in claims)])


@pytest.mark.parametrize(("heading", "found"), [("Upper", 0), ("Loss", 1)])
def test_band_limits_without_their_counts_are_not_a_sample(heading, found, tmp_path):
    rows = [[heading], *([x] for x in sorted(AMOUNTS))]
    assert sum(isinstance(item, Dataset) for item in find(tmp_path, [["Losses"], [], *rows])) == found
