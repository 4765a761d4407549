"""Tables of counts, totals, claims and losses are told apart, and reach their readers whole."""

import datetime as dt

import numpy as np
import pytest

from tests.inputs.support import beside, changed, find, labelled, reading_of, turned
from xlspec.audit.datasets import Dataset, Skipped
from xlspec.audit.find import find_datasets
from xlspec.errors import InputError
from xlspec.inputs.claims import read_claims
from xlspec.inputs.counts import read_frequencies
from xlspec.inputs.grid import Grid
from xlspec.inputs.losses import read_losses
from xlspec.inputs.totals import read_totals
from xlspec.samples import load
from xlspec.workbooks import read_file

COUNTS, TOTALS, CLAIMS, LAGS = map(
    load, ("claims_australia", "simulated_totals", "simulated_claims", "report_lags")
)
AMOUNTS = [[row[1]] for row in CLAIMS[1:]]
BANDS = [["Band", "Claims"], ["0-1,000", 50], ["1,001-5,000", 80], ["5,001-10,000", 40], ["over 10,000", 9]]
EDGES = [["From", "To", "Count"], [0, 1000, 50], [1000, 5000, 80], [5000, 10000, 40], [10000, None, 9]]
PER_POLICY = [["Claims"], *([row[2]] for row in TOTALS[1:])]
TERMS = [["Loss", "Deductible", "Limit"], *([500 + round(amount), 500, 90_000] for (amount,) in AMOUNTS)]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SUMS = [["total"], *([row[1]] for row in TOTALS[1:])]


def content(kind, data, **settings):
    """What the tests would be run on."""
    if kind == "counts":
        return read_frequencies(data)[0].policies.tolist()
    if kind == "totals":
        rows = read_totals(data, **settings).rows()
        return [row[rows[0].index("Total") :] for row in rows[1:]]
    return read_claims(data).rows() if kind == "claims" else read_losses(data).table().rows


def numbered(heading, rows):
    return [[heading, *rows[0]], *([k, *row] for k, row in enumerate(rows[1:], 1))]


# name: (kind, rows, the clean form)
TABLES = {
    "counts": ("counts", COUNTS, COUNTS),
    "counts, columns swapped": ("counts", [row[::-1] for row in COUNTS], COUNTS),
    "counts across": ("counts", turned(COUNTS), COUNTS),
    "counts with a total": ("counts", [*COUNTS, ["Total", 639950]], COUNTS),
    "counts with an open class": ("counts", changed(COUNTS, 6, 0, "5+"), COUNTS),
    "counts in German": ("counts", [["Schäden", "Verträge"], *COUNTS[1:]], COUNTS),
    "counts under a year": ("counts", [["Claims", 2023], *COUNTS[1:]], COUNTS),
    "counts under details": ("counts", [["Exported", "2024-01-31"], *COUNTS], COUNTS),
    "counts with gaps": ("counts", [COUNTS[0], [], *COUNTS[1:4], [], *COUNTS[4:]], COUNTS),
    "counts beside a fit": (
        "counts",
        [[*COUNTS[0], "Poisson"], *([*r, r[1] + 1] for r in COUNTS[1:])],
        COUNTS,
    ),
    "frequencies alone": ("counts", [row[1:] for row in COUNTS], COUNTS),
    "counts by policy": ("counts", numbered("Policy", PER_POLICY), PER_POLICY),
    "totals": ("totals", TOTALS, TOTALS),
    "totals in German": ("totals", [["Monat", "Schadenaufwand", "Anzahl"], *TOTALS[1:]], TOTALS),
    "totals by year and month": (
        "totals",
        [
            ["Year", "Month", "Total", "Claims"],
            *([*map(int, row[0].split("-")), *row[1:]] for row in TOTALS[1:]),
        ],
        TOTALS,
    ),
    "totals a year to a row": (
        "totals",
        [
            ["Total claims"],
            ["Year", *MONTHS],
            *([2010 + y, *(r[1] for r in TOTALS[1 + 12 * y : 13 + 12 * y])] for y in range(12)),
        ],
        SUMS,
    ),
    "totals by policy": ("totals", numbered("Policy", [row[1:] for row in TOTALS]), TOTALS),
    "totals alone": ("totals", SUMS, SUMS),
    "claims": ("claims", CLAIMS, CLAIMS),
    "claims among other columns": (
        "claims",
        [
            ["Claim no", "Status", "Paid", "Loss date"],
            *([k, "closed", a, d] for k, (d, a) in enumerate(CLAIMS[1:])),
        ],
        CLAIMS,
    ),
    "upper limits": ("losses", LAGS, LAGS),
    "bands as text": ("losses", BANDS, EDGES),
    "lower and upper": ("losses", EDGES, EDGES),
    "single amounts": ("losses", numbered("Claim no", [["Amount"], *AMOUNTS]), AMOUNTS),
    "amounts and their sum": ("losses", [["Amount"], *AMOUNTS, [], [sum(a for (a,) in AMOUNTS)]], AMOUNTS),
    "losses with their terms": ("losses", TERMS, TERMS),
}


def check(dataset, kind, clean):
    assert isinstance(dataset, Dataset), dataset.reason
    assert dataset.kind == kind
    assert content(kind, dataset.data, **dataset.settings) == content(kind, Grid.of(clean))


@pytest.mark.parametrize("table", TABLES)
def test_a_table_is_recognised_among_others(table, tmp_path):
    kind, rows, clean = TABLES[table]
    triangle, dataset = find(
        tmp_path, sheets={"Paid": labelled(), "Table": [[], *([None, *r] for r in rows)]}
    )
    assert triangle.kind == "triangle"
    check(dataset, kind, clean)
    assert dataset.notes[0].startswith("Found as")


@pytest.mark.parametrize(
    "table", ["counts", "frequencies alone", "totals", "claims", "upper limits", "bands as text"]
)
def test_a_file_with_no_header(table, tmp_path):
    kind, rows, clean = TABLES[table]
    (dataset,) = find(tmp_path, rows[1:], "csv")
    check(dataset, kind, clean)


def test_a_row_of_classes_does_not_head_the_triangle_below(tmp_path):
    counts, triangle = find(tmp_path, [*turned(COUNTS), [], [], *labelled()])
    check(counts, "counts", COUNTS)
    assert triangle.source == "Data!A5:K15"


def test_every_kind_on_one_sheet(tmp_path):
    blocks = {"Counts": COUNTS, "Totals": TOTALS, "Paid": labelled(), "Claims": CLAIMS, "Lags": LAGS}
    found = find(tmp_path, beside(*([[title], *rows] for title, rows in blocks.items())))
    kinds = {dataset.name: dataset.kind for dataset in found}
    assert kinds == {
        "Counts": "counts",
        "Totals": "totals",
        "Paid": "triangle",
        "Claims": "claims",
        "Lags": "losses",
    }


@pytest.mark.parametrize("table", ["counts", "totals", "upper limits"])
def test_segments_of_a_table(table, tmp_path):
    kind, (header, *rows), clean = TABLES[table]
    found = find(tmp_path, [["Line", *header], *([line, *row] for line in ("Motor", "Fire") for row in rows)])
    assert [dataset.name for dataset in found] == ["Motor", "Fire"]
    check(found[1], kind, clean)


def test_claims_are_pooled_unless_the_user_divides_them(tmp_path):
    rows = [["Line", *CLAIMS[0]], *(["AB"[k % 2], *row] for k, row in enumerate(CLAIMS[1:]))]
    (pooled,) = find(tmp_path, rows)
    assert '--by "Line"' in pooled.notes[-1]
    check(find(tmp_path, rows, by=("Line",))[0], "claims", [CLAIMS[0], *CLAIMS[1::2]])


UNKNOWN = {
    "premium": [["Year", "Earned premium"], *([2000 + k, 1000 + k**2] for k in range(15))],
    "yield curve": [["Term", "Spot"], *([k, 0.01 + k / 900] for k in range(1, 30))],
    "payment pattern": [["Lag", "Paid %"], *([k, 0.5**k] for k in range(12))],
    "mortality": [["Age", "Lives"], *([k, 100_000 - k**2] for k in range(60))],
    "policies by age": [
        ["Age band", "Policies"],
        ["18-25", 40],
        ["26-40", 90],
        ["41-60", 70],
        ["over 60", 20],
    ],
    "correlations": [[None, "A", "B", "C"], ["A", 1, 0.5, 0.2], ["B", 0.5, 1, 0.3], ["C", 0.2, 0.3, 1]],
    "ragged results": [[3, 4.4, 0.1, 7], ["Misfit", 2, 3], [5, 1], [6]],
    "assumptions": [["Inflation", 0.03], ["Discount", 0.02], ["Tail", 1.05]],
    "plain numbers": np.random.default_rng(1).gamma(2, 500, (12, 5)).tolist(),
}


@pytest.mark.parametrize("block", UNKNOWN)
def test_other_numbers_are_listed_and_not_guessed_at(block, tmp_path):
    _, other = find(tmp_path, [*labelled(), [], [], [], *UNKNOWN[block]])
    assert isinstance(other, Skipped)
    assert other.source.startswith("Data!A15:")
    assert (other.bad_input, "--kind" in other.reason) == (False, True)


@pytest.mark.parametrize(
    ("rows", "kind", "clean"),
    [(CLAIMS, "losses", AMOUNTS), (TOTALS, "counts", PER_POLICY), (AMOUNTS, "totals", AMOUNTS)],
)
def test_the_user_may_name_the_kind(rows, kind, clean, tmp_path):
    (dataset,) = find(tmp_path, rows, kind=kind)
    check(dataset, kind, clean)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed(COUNTS, 6, 0, 1e9), "A7"),
        (changed(COUNTS, 1, 1, "#REF!"), "#REF!, at B2"),
        ([["Claims", "Share"], [0, 0.8], [1, 0.15], [2, 0.05]], "whole"),
        ([["Amount"], ["#REF!"], *AMOUNTS], "#REF!, at A2"),
        ([["Amount"], ["about 400"], *AMOUNTS], '"about 400" at A2'),
        (changed(BANDS, 1, 1, None), "B2 is missing"),
        ([["Month", "Average cost", "Claims"], *TOTALS[1:]], "amounts=averages"),
    ],
)
def test_a_slip_reaches_the_reader_that_can_name_it(rows, message, tmp_path):
    (dataset,) = find(tmp_path, rows, "csv")
    with pytest.raises(InputError, match=message):
        content(dataset.kind, dataset.data, **dataset.settings)


def test_a_listing_of_a_million_rows(tmp_path):
    rng = np.random.default_rng(1)
    days = [str(dt.date(2011, 1, 1) + dt.timedelta(k)) for k in range(3653)]
    loss, paid = np.sort(rng.integers(len(days), size=(2, 1_000_000)), axis=0).tolist()
    amounts = rng.integers(1, 9999, 1_000_000).tolist()
    lines = (f"{days[a]},{days[b]},{amount}\n" for a, b, amount in zip(loss, paid, amounts, strict=True))
    (tmp_path / "payments.csv").write_text("Loss date,Payment date,Amount\n" + "".join(lines))
    (dataset,) = find_datasets(read_file(tmp_path / "payments.csv"))
    increments = reading_of(dataset).triangle.incremental
    assert (increments.shape, np.nansum(increments)) == ((10, 10), sum(amounts))
