"""Single claims: reading a listing, CLAIMS_BY_PERIOD and CLAIM_TAIL."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import xlspec
from tests.compound.support import says
from xlspec import CellError, Grid, InputError, claim_tail, claims_by_period
from xlspec.inputs.claims import read_amounts, read_claims
from xlspec.samples import load

DATES = [dt.date(2020, 1, 31), dt.date(2020, 7, 1), dt.date(2020, 1, 1), dt.date(2020, 3, 31)]
AMOUNTS = [100.0, 40000.0, 20.5, 3.0]
SERIALS = [(date - dt.date(1899, 12, 30)).days for date in DATES]
QUARTERS = (("2020Q1", 123.5, 3), ("2020Q2", 0, 0), ("2020Q3", 40000, 1))


def beside(*columns):
    return [list(row) for row in zip(*columns, strict=True)]


SHAPES = {
    "two ranges": (DATES, AMOUNTS),
    "serial numbers": (SERIALS, AMOUNTS),
    "serial numbers as text": ([str(serial) for serial in SERIALS], AMOUNTS),
    "day first": ([date.strftime("%d/%m/%Y") for date in DATES], AMOUNTS),
    "month first": ([date.strftime("%m/%d/%Y") for date in DATES], AMOUNTS),
    "yyyymmdd": ([int(date.strftime("%Y%m%d")) for date in DATES], AMOUNTS),
    "months": ([date.strftime("%Y-%m") for date in DATES], AMOUNTS),
    "quarters": (["2020Q1", "2020Q3", "2020Q1", "2020Q1"], AMOUNTS),
    "across": ([DATES], [AMOUNTS]),
    "whole columns": (["Date", *DATES, *[None] * 999], ["Amount", *AMOUNTS, *[None] * 999]),
    "one range": (beside(DATES, AMOUNTS), None),
    "amounts first": (beside(AMOUNTS, SERIALS), None),
    "total row": ([*beside(DATES, AMOUNTS), [], ["Total", sum(AMOUNTS)]], None),
    "wide listing": (
        [
            ["Claim no", "Report date", "Loss date", "Cause", "Deductible", "Incurred"],
            *beside(
                [2001, 2002, 2003, 2004],
                DATES[::-1],
                DATES,
                ["Total loss", "Fire", "Hail", "Fire"],
                [50] * 4,
                AMOUNTS,
            ),
        ],
        None,
    ),
    "year and month": ([["Year", "Month", "Amount"], *beside([2020] * 4, [1, 7, 1, 3], AMOUNTS)], None),
    "year and date": ([["Accident year", "Date", "Amount"], *beside([2020] * 4, DATES, AMOUNTS)], None),
    "frame": (pd.DataFrame({"when": pd.to_datetime(DATES), "paid": AMOUNTS}), None),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_listing_in_any_shape(shape):
    assert claims_by_period(*SHAPES[shape], "quarter").by_period.rows == QUARTERS
    clean = read_claims(*(None if part is None else Grid.of(part) for part in SHAPES[shape])).rows()
    assert claims_by_period(clean, period="quarter").by_period.rows == QUARTERS


@pytest.mark.parametrize(("period", "rule"), [("month", "MS"), ("quarter", "QS"), ("year", "YS")])
def test_against_pandas(period, rule):
    dates, amounts = zip(*load("simulated_claims")[1:], strict=True)
    expected = pd.Series(amounts, pd.to_datetime(dates)).resample(rule)
    table = claims_by_period(dates, amounts, period).by_period
    assert table.column("Total") == pytest.approx(expected.sum().tolist())
    assert table.column("Claims") == expected.count().tolist()


def test_the_window():
    wide = claims_by_period(DATES, AMOUNTS, "quarter", start="2019Q4", end=2020)
    assert wide.by_period.rows == (("2019Q4", 0, 0), *QUARTERS, ("2020Q4", 0, 0))
    assert not wide.notes
    narrow = claims_by_period(DATES, AMOUNTS, start=dt.date(2020, 1, 15), end="2020-03")
    assert narrow.by_period.column("Total") == [100, 0, 3]
    assert says(narrow, "2 claims outside")
    assert says(narrow, "cuts through a month")
    assert claims_by_period(["2011-01-05"], [1], end="2011-12").periods == 12


def test_a_threshold_splits_the_claims_and_keeps_the_periods():
    small, large = (claims_by_period(DATES, AMOUNTS, "quarter", **{side: 100}) for side in ("below", "above"))
    assert small.by_period.column("Total") == [23.5, 0, 0]
    assert large.by_period.column("Total") == [100, 0, 40000]


def test_what_is_left_out_shows_beside_the_table():
    assert xlspec.call("CLAIMS_BY_PERIOD", DATES, AMOUNTS, "year") == [
        ["Period", "Total", "Claims"],
        [2020, 40123.5, 4],
    ]
    _, row = xlspec.call("CLAIMS_BY_PERIOD", DATES, [100, None, 0, 3], "year")
    assert row[:3] == [2020, 103, 2]
    assert "no amount were left out: row 2" in row[3]
    assert "zero were left out, and not counted: row 3" in row[3]


def test_payments_on_one_claim_draw_a_warning():
    def listing(names):
        return [["Claim ID", "Date", "Paid"], *beside(names, DATES, AMOUNTS)]

    assert says(claims_by_period(listing("abab")), '2 rows repeat a "Claim ID"')
    assert not says(claims_by_period(listing("abcd")), "repeat")


def test_a_mistyped_year_draws_a_warning():
    listing = load("simulated_claims")
    assert says(claims_by_period([*listing, ["2001-05-05", 10]]), "from 2001-06 to 2009-12")
    assert not says(claims_by_period(listing), "no claim in")


@pytest.mark.parametrize("period", ["month", "quarter", "year"])
def test_the_table_feeds_the_test(period):
    listing = [*load("simulated_claims"), ["2015-05-05", None]]
    months = claims_by_period(listing, period=period)
    chained = xlspec.compound_gof(xlspec.call("CLAIMS_BY_PERIOD", listing, None, period), replicates=99)
    assert (
        chained.values
        == xlspec.compound_gof(months.totals.rows, counts=months.counts.rows, replicates=99).values
    )


@pytest.mark.parametrize(
    ("dates", "amounts", "options", "words"),
    [
        (DATES, [1, -2, 3, 4], {}, "negative amount, -2, at row 2"),
        (DATES, [1, CellError("#N/A"), 3, 4], {}, "#N/A, at row 2"),
        (DATES, AMOUNTS[:3], {}, "differ in length"),
        (DATES, None, {}, "dates and their amounts"),
        (DATES, [0, 0, 0, 0], {}, "no amount above zero"),
        ([DATES[0], None, *DATES[2:]], AMOUNTS, {}, "row 2, column 1 of dates is not a date"),
        ([DATES[0], "soon", *DATES[2:]], AMOUNTS, {}, '"soon" at row 2'),
        (["01/02/2020", "03/04/2020"], [1, 2], {}, "day or the month"),
        ([2019, 2020, "x"], [1, 2, 3], {}, "row 3, column 1 of dates is not a period"),
        ([2019, 2020], [1, 2], {"period": "month"}, "only to the year"),
        (["2020-01-01", "9020-01-01"], [1, 2], {}, "mistyped date"),
        (DATES, AMOUNTS, {"start": 2021}, "No claim lies"),
        (DATES, AMOUNTS, {"end": "spring"}, "Write it like"),
        (DATES, AMOUNTS, {"below": 1}, "No claim lies in the range"),
        ([["Date", "Paid", "Incurred"], *beside(DATES, AMOUNTS, AMOUNTS)], None, {}, '"Paid", "Incurred"'),
    ],
)
def test_bad_listings(dates, amounts, options, words):
    with pytest.raises(InputError) as error:
        claims_by_period(dates, amounts, **options)
    assert words in str(error.value)


def test_a_million_claims():
    rng = np.random.default_rng(1)
    serials, amounts = rng.integers(40179, 43831, 1_000_000), rng.pareto(3, 1_000_000) + 1
    listing = Grid(np.column_stack([serials, amounts]).tolist())
    months = claims_by_period(listing)
    assert (months.claims, months.first, months.last) == (1_000_000, "2010-01", "2019-12")
    assert months.total == pytest.approx(amounts.sum())
    tail = claim_tail(listing)
    assert max(len(tail.hill_plot.rows), len(tail.mean_excess.rows)) <= 201
    assert tail.hill_plot.column("Hill")[-1] == pytest.approx(1 / 3, rel=0.01)


def test_amounts_read_back_the_same():
    claims = read_amounts(Grid.of(["Motor", "1 200,50", None, 30, 0]))
    assert claims.amounts.tolist() == read_amounts(Grid.of(claims.rows())).amounts.tolist() == [1200.5, 30]


def test_the_tail_of_a_known_law():
    amounts = stats.invweibull(2).rvs(5000, random_state=1)
    result = claim_tail(amounts)
    assert result.hill == pytest.approx(0.5, abs=3 * result.hill_standard_error)
    assert result.large_claims == result.k == (amounts >= result.threshold).sum()
    scaled = claim_tail(1e6 * amounts[::-1])
    assert (scaled.k, scaled.hill) == (result.k, pytest.approx(result.hill))
    assert says(claim_tail(amounts**3), "no finite mean")
    assert says(claim_tail(np.minimum(amounts, 20)), "policy limit")


def test_tail_tables_by_their_definitions():
    amounts = np.random.default_rng(2).lognormal(3, 1, 700).round(0) + 1
    result, descending = claim_tail(amounts), np.sort(amounts)[::-1]
    for threshold, excess, above in result.mean_excess.rows:
        assert above == (amounts > threshold).sum()
        assert excess == pytest.approx(amounts[amounts > threshold].mean() - threshold)
    for k, threshold, estimate, *_ in result.hill_plot.rows:
        assert threshold == descending[k - 1]
        assert estimate == pytest.approx(np.log(descending[:k] / descending[k]).mean())
    assert result.k in result.hill_plot.column("Largest claims")


@pytest.mark.parametrize(("amounts", "words"), [([1, 2, 3], "takes 20 claims"), ([5] * 50, "same size")])
def test_no_threshold(amounts, words):
    [[threshold]] = xlspec.call("CLAIM_TAIL", amounts, "threshold")
    assert threshold.code == "#N/A"
    assert words in threshold.message


@pytest.mark.parametrize(
    ("name", "law", "shape"),
    [
        ("gamma", stats.gamma, 0.4),
        ("inverse Gaussian", stats.invgauss, 3),
        ("lognormal", stats.lognorm, 2.5),
        ("Weibull", stats.weibull_min, 0.35),
    ],
)
def test_severities_pick_out_the_true_law(name, law, shape):
    amounts = law(shape, scale=900).rvs(2500, random_state=1)
    rows = claim_tail(amounts, replicates=99).severities.rows
    fitted = law(*law.fit(amounts, floc=0))
    assert rows[0][0] == name
    assert rows[0][1] == pytest.approx(4 - 2 * fitted.logpdf(amounts).sum())
    assert rows[0][2] == pytest.approx(stats.kstest(amounts, fitted.cdf).statistic, rel=1e-3)
    assert [row[7] > 0.05 for row in rows] == [True, False, False, False, False]


def test_one_claim_is_not_plural():
    result = xlspec.claims_by_period(["2020-01-15", "2021-03-02"], [10, 20], start="2020-01", end="2020-01")
    assert result.conclusion.startswith("1 claim in 1 month from")
    assert says(result, "Left out 1 claim outside")
