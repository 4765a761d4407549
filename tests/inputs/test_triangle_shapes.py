"""Each shape in which triangles are kept gives the clean form's amounts, in cells and in files alike."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.inputs.support import (
    CUMULATIVE,
    LAGS,
    PAID,
    PREMIUM,
    ROUTES,
    YEARS,
    arrive,
    beside,
    cells,
    changed,
    labelled,
    records,
    turned,
)
from xlspec.samples import load

pytestmark = pytest.mark.parametrize("route", ROUTES)

HEADER = ["Accident year", "Lag", "Paid"]
BODY = labelled()[1:]
FACTORS = [3.49, 1.75, 1.46, 1.17, 1.1, 1.09, 1.05, 1.08, 1.02]
BY_CALENDAR = np.array([np.roll(row, i) for i, row in enumerate(PAID)])
PROJECTED = np.where(np.isnan(PAID), 123_456.0, PAID)
CALENDAR = np.add.outer(range(10), range(10))


def as_text(style):
    return [labelled()[0], *([row[0], *(x and style(x) for x in row[1:])] for row in BODY)]


def year_end(year):
    return dt.date(year, 12, 31)


def quarterly(cumulative, spare=0):
    """Each year's development in four quarters, with `spare` quarters of a part year after the last."""
    amounts = np.repeat(np.nan_to_num(PAID, nan=4000.0), 4, axis=1) * np.tile([0.125, 0.25, 0.125, 0.5], 10)
    amounts[np.add.outer(4 * np.arange(10), np.arange(40)) >= 40 + spare] = np.nan
    return labelled(np.cumsum(amounts, axis=1) if cumulative else amounts, lags=list(range(3, 121, 3)))


def listing():
    rows = [["Claim", "Loss date", "Payment date", "Amount"]]
    for k, (i, j) in enumerate(np.argwhere(~np.isnan(PAID)).tolist()):
        loss = dt.date(2011 + i, 1 + k % 5, 2 + k % 25)
        rows += [
            [f"C{k}", loss, dt.date(2011 + i + j, month, 3 + k % 23), PAID[i, j] / 2] for month in (7, 12)
        ]
    return rows


# name: (rows, options, words of the note that says what was inferred)
SAME = {
    "bare increments": (cells(), {}, "Read as incremental"),
    "bare cumulatives": (cells(CUMULATIVE), {}, "Read as cumulative"),
    "declared": (cells(CUMULATIVE), {"basis": "cumulative"}, ""),
    "origins 1 to n": (load("taylor_ashe"), {}, ""),
    "no corner": (labelled(corner=None), {}, ""),
    "0 in the corner": (labelled(corner=0), {}, ""),
    "lags from 0": (labelled(lags=list(range(10))), {}, ""),
    "lags in months": (labelled(lags=list(range(12, 121, 12))), {}, ""),
    "worded labels": (labelled(origins=[f"AY {y}" for y in YEARS], lags=[f"Dev {j}" for j in LAGS]), {}, ""),
    "dated origins": (labelled(origins=[dt.date(y, 1, 1) for y in YEARS]), {}, ""),
    "quarters": (labelled(origins=[f"{2018 + k // 4}Q{k % 4 + 1}" for k in range(10)]), {}, ""),
    "financial years": (labelled(origins=[f"{y}/{y - 1999}" for y in YEARS]), {}, ""),
    "origins only": (BODY, {}, ""),
    "lags only": ([LAGS, *cells()], {}, ""),
    "blank margins": ([[], [], *([None, None, *row, None] for row in labelled()), []], {}, ""),
    "title and two-row header in French": (
        [["Règlements"], [], ["Année de", "Année de développement"], ["survenance", *LAGS], *BODY],
        {},
        "",
    ),
    "two rows of periods": ([["Lag", *LAGS], ["Months", *range(12, 121, 12)], *BODY], {}, ""),
    "Japanese headings": ([["支払保険金"], ["事故年度", *(f"{j}年目" for j in LAGS)], *BODY], {}, ""),
    "blank row under the header": ([labelled()[0], [], *BODY], {}, ""),
    "premium and a spacer": (
        [
            ["Year", "Premium", None, *LAGS],
            *([r[0], p, None, *r[1:]] for r, p in zip(BODY, PREMIUM, strict=True)),
        ],
        {},
        'the column "Premium"',
    ),
    "ultimates": (beside(labelled(), [["Ultimate"], *([p] for p in PREMIUM)], gap=0), {}, '"Ultimate"'),
    "factor rows": (
        [*labelled(CUMULATIVE), ["Factor", *FACTORS], ["Selected", *FACTORS]],
        {},
        'row "Factor"',
    ),
    "factors under bare amounts": ([*cells(CUMULATIVE), FACTORS], {}, "Not read as claims"),
    "totals": ([*labelled(), ["Total", *np.nansum(PAID, axis=0).tolist()]], {}, 'the row "Total"'),
    **{
        f"future {mark!r}": (labelled(CUMULATIVE, future=mark), {}, "")
        for mark in ("", " ", "NA", "-", "#N/A")
    },
    "future zeros but one": (changed(labelled(future=0), 10, 10, None), {}, "Zeros beyond the latest"),
    "future zeros": (labelled(future=0), {}, "Zeros beyond the latest diagonal"),
    "bare cumulatives with future zeros": (cells(CUMULATIVE, 0), {}, "Zeros beyond the latest diagonal"),
    "projections": (labelled(PROJECTED), {"valuation": "2020"}, "45 amounts after the valuation"),
    "calendar years across": (labelled(BY_CALENDAR, lags=YEARS), {}, "calendar periods across"),
    "calendar years down": (turned(labelled(BY_CALENDAR, lags=YEARS)), {}, "calendar periods down"),
    "transposed": (turned(labelled()), {}, "origins across"),
    "bare and transposed": (cells(PAID.T), {"orientation": "origins_across"}, "origins across"),
    "newest first": ([labelled()[0], *BODY[::-1]], {}, "oldest first"),
    "bare and newest first": (cells(PAID[::-1]), {"orientation": "newest_first"}, "newest origin first"),
    "quarterly increments": (quarterly(False), {"period": "year"}, "Every 4 development periods"),
    "quarterly cumulatives": (quarterly(True), {"period": "year"}, "Every 4 development periods"),
    "long": ([HEADER, *records()], {}, "long table"),
    "long under unknown headings": ([["Rok", "Okres", "Kwota"], *records()], {}, "long table"),
    "long with no header": (records(), {}, "long table"),
    "long sorted as text": ([HEADER, *sorted(records(), key=lambda row: str(row[1]))], {}, "long table"),
    "long with a row of units": ([HEADER, ["year", "years", "EUR"], *records()], {}, 'amount "Paid"'),
    "long by valuation date": (
        [
            ["Origin", "Valuation", "Paid"],
            *records(CUMULATIVE, development=lambda i, j: year_end(2011 + i + j)),
        ],
        {},
        "",
    ),
    "long with NA in the future": (
        [
            HEADER,
            *([2011 + i, j + 1, "NA" if i + j > 9 else PAID[i, j]] for i in range(10) for j in range(10)),
        ],
        {},
        "",
    ),
    "long with premium": ([[*HEADER, "Premium"], *([*r, PREMIUM[r[0] - 2011]] for r in records())], {}, ""),
    "long with a blank row and a total": (
        [HEADER, *records()[:20], [], *records()[20:], ["Total", None, np.nansum(PAID)]],
        {},
        "",
    ),
    "payment listing": (listing(), {"period": "year"}, "110 payments were added up by year"),
    "spaces between thousands": (as_text(lambda x: f" {x:,.0f} ".replace(",", " ")), {}, "stored as text"),
    "non-breaking spaces": (as_text(lambda x: f"{x:,.0f}".replace(",", "\u00a0")), {}, "stored as text"),
    "decimal commas": (as_text(lambda x: f"{x:.2f}".replace(".", ",")), {}, ""),
    "currency text": (as_text(lambda x: f"${x:,.0f}"), {}, "stored as text"),
}


@pytest.mark.parametrize("shape", SAME)
def test_same_as_the_clean_form(route, shape, tmp_path):
    rows, options, note = SAME[shape]
    triangle, notes = arrive(route, tmp_path, rows, **options)
    assert_allclose(triangle.incremental, PAID)
    assert note in notes
    assert "Warning" not in notes


NIL = changed(changed(PAID, 9, 0, 0.0), 0, 9, 0.0)
NIL[4, :6] = 0
OLD_MISSING = np.where(CALENDAR < 3, np.nan, CUMULATIVE)
LATE_ZERO = changed(PAID, 1, 7, 0.0)

# name: (rows, options, the increments, words of the note)
OTHER_AMOUNTS = {
    "true zeros": (labelled(NIL), {}, NIL, ""),
    "true zeros among future zeros": (labelled(NIL, future=0), {}, NIL, "Zeros beyond"),
    "negative": (labelled(changed(PAID, 2, 6, -500.0)), {}, changed(PAID, 2, 6, -500.0), ""),
    "bracketed negative": (changed(labelled(), 3, 7, "(500)"), {}, changed(PAID, 2, 6, -500.0), "as -500"),
    "a hole": (labelled(changed(PAID, 2, 3, np.nan)), {}, changed(PAID, 2, 3, np.nan), "E4 is empty"),
    "a hole declared nil": (
        labelled(changed(PAID, 2, 3, np.nan)),
        {"missing": "zero"},
        changed(PAID, 2, 3, 0),
        "as zero",
    ),
    "a cumulative hole": (
        labelled(changed(CUMULATIVE, 2, 3, np.nan)),
        {},
        changed(changed(PAID, 2, 3, np.nan), 2, 4, np.nan),
        "the increment after each gap",
    ),
    "old diagonals missing": (
        labelled(OLD_MISSING),
        {"basis": "cumulative"},
        np.diff(OLD_MISSING, axis=1, prepend=0),
        "6 cells",
    ),
    "trapezoid": (labelled(PAID[:, :7]), {"basis": "incremental"}, PAID[:, :7], ""),
    "bare trapezoid": (cells(PAID[:, :7]), {"basis": "incremental"}, PAID[:, :7], ""),
    "full square": (
        labelled(PROJECTED),
        {"basis": "incremental"},
        PROJECTED,
        "Warning: every origin is fully",
    ),
    "part-year diagonal": (
        quarterly(True, spare=2),
        {"period": "year", "basis": "cumulative"},
        PAID,
        "only part of a year",
    ),
    "absent payment rows": (
        [HEADER, *(row for row in records(LATE_ZERO) if row[2])],
        {},
        LATE_ZERO,
        "no row for 1 past cell",
    ),
    "absent origin": (
        [HEADER, *(row for row in records(CUMULATIVE) if row[0] != 2015)],
        {},
        changed(PAID, 4, slice(None), np.nan),
        "left out as unobserved",
    ),
    "absent old diagonals": (
        [HEADER, *records(np.where(CALENDAR < 2, np.nan, PAID))],
        {},
        np.where(CALENDAR < 2, np.nan, PAID),
        "3 cells",
    ),
    "thousands": (labelled(PAID / 1000), {}, PAID / 1000, ""),
    "loss ratios": (labelled(PAID / np.c_[PREMIUM]), {}, PAID / np.c_[PREMIUM], "each row has its own scale"),
    "contradicted declaration": (
        labelled(CUMULATIVE),
        {"basis": "incremental"},
        CUMULATIVE,
        "Warning: read as incremental, as declared",
    ),
}


@pytest.mark.parametrize("shape", OTHER_AMOUNTS)
def test_zero_missing_and_future_are_kept_apart(route, shape, tmp_path):
    rows, options, expected, note = OTHER_AMOUNTS[shape]
    triangle, notes = arrive(route, tmp_path, rows, **options)
    assert_allclose(triangle.incremental, expected)
    assert note in notes


def test_a_merged_heading(route, tmp_path):
    # A merged cell keeps its text at its top left, and its other cells are blank.
    rows = [["Accident year", "Development year"], [None, *LAGS], *BODY]
    assert_allclose(arrive(route, tmp_path, rows)[0].incremental, PAID)


def test_results_use_the_users_labels(route, tmp_path):
    triangle, _ = arrive(route, tmp_path, labelled(lags=list(range(12, 121, 12))))
    assert triangle.cell_name(2, 1) == "origin 2013, development 24"


def test_a_monthly_triangle_of_twenty_years(route, tmp_path):
    size = 240
    amounts = np.random.default_rng(1).gamma(5, 1e4 * 0.97 ** np.arange(size), (size, size)).round(2)
    amounts[np.add.outer(range(size), range(size)) >= size] = np.nan
    months = [f"{2001 + k // 12}-{k % 12 + 1:02}" for k in range(size)]
    triangle, _ = arrive(route, tmp_path, labelled(amounts, months, list(range(size))))
    assert_allclose(triangle.incremental, amounts)
