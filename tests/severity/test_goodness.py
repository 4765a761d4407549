"""The test of fit: verdicts, the table of bands, thin bands and the bootstrap."""

import numpy as np
import pytest
from scipy import stats

import xlspec
from tests.severity.samples import LAGS, RECONSTRUCTED_COUNTS, SCIPY, banded, draw, estimates, with_terms

LIMITS = np.array([100, 250, 500, 1000, 2000, 3500, 6000.0])
SHAPES = {
    "bands": lambda amounts: banded(amounts, LIMITS),
    "amounts": lambda amounts: amounts,
    "records": lambda amounts: with_terms(amounts, 2),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["mle", "cdf", "lev", "iterated", "minimum_chi_square"])
def test_the_true_family_passes_and_a_wrong_one_is_rejected(shape, method):
    data = SHAPES[shape](draw("lognormal", 4000, 1))
    assert xlspec.severity_fit(data, "lognormal", method).verdict == "not rejected"
    wrong = xlspec.severity_fit(data, "weibull", method, replicates=0)
    assert wrong.verdict == "rejected"
    assert "of the misfit lies in" in wrong.finding


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["mle", "lev"])
def test_the_mixed_exponential_suits_a_falling_density_and_not_a_peaked_one(shape, method):
    falling, peaked = (
        xlspec.severity_fit(SHAPES[shape](draw(family, 2000, 3)), "mixed", method, replicates=99)
        for family in ("pareto", "burr")
    )
    assert (falling.verdict, peaked.verdict) == ("not rejected", "rejected")
    assert (falling.df, falling.p_value) == (None, None)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["mle", "cdf", "lev"])
def test_the_table_of_bands_gives_the_statistic(shape, method):
    result = xlspec.severity_fit(SHAPES[shape](draw("gamma", 1500, 4)), "gamma", method)
    observed, expected, contribution, adjusted = (
        np.array(result.bands.column(name)) for name in result.bands.header[2:]
    )
    assert (contribution.sum(), adjusted.sum()) == pytest.approx((result.quadratic_form, result.statistic))
    assert result.p_value == pytest.approx(stats.chi2.sf(result.statistic, result.df))
    if result.measure == "count":
        assert contribution == pytest.approx((observed - expected) ** 2 / expected)


def test_expected_counts_of_records_are_their_accumulated_hazards():
    rows = with_terms(draw("pareto", 3000, 5), 6)
    result = xlspec.severity_fit(rows, "pareto", limits="300 1000 4000")
    law, (amount, deductible, _) = SCIPY["pareto"](*estimates(result)), np.array(rows[1:]).T
    hazards = [
        np.sum(law.logsf(deductible) - law.logsf(np.clip(c, deductible, amount)))
        for c in (300, 1000, 4000, np.inf)
    ]
    assert np.cumsum(result.bands.column("expected")) == pytest.approx(hazards, rel=1e-6)
    assert result.df == 2


def test_thin_bands_hand_the_verdict_to_a_seeded_bootstrap():
    # One loss where 0.02 are expected makes the chi-square p-value far too small.
    data = [[1, 39], [2, 15], [3, 5], [4, 2], [9, 1], ["inf", 1]]
    result = xlspec.severity_fit(data, "exponential")
    assert result.p_value < 0.001 < 0.005 < result.bootstrap_p_value
    assert (result.replicates, result.seed, "bootstrap p" in result.conclusion) == (999, 1, True)
    again, other = (xlspec.severity_fit(data, "exponential", seed=seed).bootstrap_p_value for seed in (1, 2))
    assert result.bootstrap_p_value == again != other


@pytest.mark.parametrize(
    ("shape", "method", "options"),
    [
        *[("bands", method, {}) for method in ("mle", "cdf", "lev", "iterated", "minimum_chi_square")],
        ("bands", "iterated", {"functional": "lev"}),
        ("amounts", "mle", {}),
        ("records", "mle", {}),
    ],
)
def test_with_full_bands_the_bootstrap_is_optional_and_agrees_with_the_chi_square(shape, method, options):
    data = SHAPES[shape](draw("lognormal", 4000, 7))
    assert xlspec.severity_fit(data, "lognormal", method, **options).bootstrap_p_value is None
    result = xlspec.severity_fit(data, "lognormal", method, replicates=999, **options)
    assert result.bootstrap_p_value == pytest.approx(result.p_value, abs=0.05)


def test_a_rejection_that_stands_without_the_thin_bands_is_not_simulated_unless_asked():
    result = xlspec.severity_fit(LAGS, "burr", truncation_upper=168)
    assert (result.verdict, result.replicates) == ("rejected", 0)
    assert any("stands with them merged" in note for note in result.notes)
    assert xlspec.severity_fit(LAGS, "burr", truncation_upper=168, replicates=999).bootstrap_p_value < 0.005


def test_too_few_replicates_do_not_decide():
    result = xlspec.severity_fit(LAGS, "burr", truncation_upper=168, replicates=9)
    assert (result.verdict, "chi-square p" in result.conclusion) == ("rejected", True)


def test_thin_bands_can_be_merged_openly():
    result = xlspec.severity_fit(LAGS, "burr", truncation_upper=168, merge=True)
    assert min(result.bands.column("expected")) > 4.5
    assert sum(result.bands.column("observed")) == 463
    assert result.df == len(result.bands.rows) - 4 < 24
    assert any("merged" in note for note in result.notes)


def test_thousands_of_bands_are_merged_openly():
    result = xlspec.severity_fit(banded(draw("gamma", 50_000, 11), np.arange(1.0, 3001)), "gamma")
    assert (len(result.bands.rows), result.verdict) == (501, "not rejected")
    assert any("3,001 bands were merged in runs of 6" in note for note in result.notes)


def test_heaping_is_named():
    result = xlspec.severity_fit(RECONSTRUCTED_COUNTS, "pareto", replicates=0)
    assert "4,999 to 5,000" in result.finding
    assert "heap" in result.advice


@pytest.mark.parametrize("method", ["mle", "lev"])
def test_bands_whose_probability_underflows_are_merged(method):
    data = banded(draw("exponential", 2000, 8), np.array([*LIMITS, 1e7, 1e8]))
    result = xlspec.severity_fit(data, "exponential", method)
    assert (result.df, result.verdict) == (6, "not rejected")


def test_amounts_rounded_to_whole_units_are_not_rejected_for_their_ties():
    amounts = np.round(np.random.default_rng(9).gamma(9, 2, 3000))
    assert xlspec.severity_fit(amounts, "gamma").verdict == "not rejected"


def test_too_few_bands_to_fit_or_to_test():
    data = [[100, 40], [500, 30], ["inf", 12]]
    with pytest.raises(xlspec.InputError, match="Too few bands: the Burr has 3 parameters"):
        xlspec.severity_fit(data, "burr")
    saturated = xlspec.severity_fit(data, "gamma")
    assert (saturated.verdict, saturated.p_value) == ("no verdict", None)
    assert "no degrees of freedom" in saturated.conclusion
    assert xlspec.severity_fit(data).family == "exponential"


@pytest.mark.parametrize(
    ("rows", "limits", "message"),
    [
        ([[50, 0, 1e4], *[[a, 100, 1e4] for a in range(200, 2000, 50)]], None, "falls to zero at 50"),
        (
            [[a, d, 1500] for a in range(200, 2000, 50) for d in (0, 100)],
            "300 600 2500",
            "beyond the largest",
        ),
        ([[a, d, 1500] for a in range(200, 2000, 50) for d in (0, 100)], "300 310 900", "no uncensored loss"),
    ],
)
def test_kaplan_meier_refuses_what_it_cannot_estimate(rows, limits, message):
    with pytest.raises(xlspec.InputError, match=message):
        xlspec.severity_fit([["amount", "deductible", "limit"], *rows], "gamma", "cdf", limits=limits)


@pytest.mark.parametrize("size", [2, 3, 5, 9])
def test_a_handful_of_amounts_gets_an_estimate(size):
    amounts = draw("exponential", size, 10)
    assert estimates(xlspec.severity_fit(amounts, "exponential")) == pytest.approx([amounts.mean()])
    assert xlspec.severity_fit(amounts).ranking.rows[0][0] == 1


@pytest.mark.parametrize(("data", "family"), [(LAGS, "burr"), (draw("gamma", 300, 1, 10).tolist(), "gamma")])
def test_a_cell_that_asks_for_the_bootstrap_gets_it(data, family):
    def cell(options="", **preview):
        options += "; truncation_upper=168"
        return xlspec.call("SEVERITY_FIT", data, family, None, "bootstrap_p_value", options, **preview)[0][0]

    assert xlspec.severity_fit(data, family, truncation_upper=168).replicates == 0
    assert cell() == xlspec.severity_fit(data, family, truncation_upper=168, replicates=999).bootstrap_p_value
    assert cell("replicates=0").code == cell(simulate=False).code == "#N/A"


def test_kaplan_meier_says_what_it_cannot_do():
    few, many = (
        xlspec.severity_fit(
            with_terms(draw("lognormal", size, 5), 2), "exponential", "lev", limits=LIMITS, replicates=99
        )
        for size in (150, 3000)
    )
    assert few.verdict == many.verdict == "rejected"
    assert "Confirm the rejection" in str(few)
    assert "Confirm the rejection" not in str(many)
    assert "has no bootstrap" in str(many)


@pytest.mark.parametrize("method", ["cdf", "lev", "iterated", "minimum_chi_square"])
@pytest.mark.parametrize("data", [[10, 20, 45], [["amount", "deductible"], [10, 0], [20, 5], [45, 0]]])
def test_three_losses_are_too_few_for_a_distance(data, method):
    with pytest.raises(xlspec.InputError, match="Use method mle"):
        xlspec.severity_fit(data, None, method)
