"""J, the fits and the diagnostics against independently computed values."""

import math

import pytest

import xlspec
from tests.support import reference
from xlspec.counts.mixing_families import MIXING_FAMILIES
from xlspec.counts.moments import Basis, Moments
from xlspec.inputs.counts import read_frequencies

REFERENCE = reference("counts")
CASES = REFERENCE["datasets"] | REFERENCE["constructed_cases"]


def having(key):
    return [name for name, case in CASES.items() if key in case]


def check_j(result, expected):
    if expected is None:
        assert (result.verdict, result.statistic, result.p_value) == ("no verdict", None, None)
    else:
        assert result.statistic == pytest.approx(expected["J"], rel=1e-8, abs=1e-10)
        assert result.p_value == pytest.approx(expected["p"], rel=1e-6, abs=1e-300)


@pytest.mark.parametrize("variant", ["adjusted", "plugin", "diagonal"])
@pytest.mark.parametrize("name", CASES)
def test_katz_j(name, variant):
    for q, expected in CASES[name]["katz"][variant].items():
        check_j(xlspec.katz_j(CASES[name]["freqs"], int(q), variant, replicates=0), expected)


@pytest.mark.parametrize("family", MIXING_FAMILIES)
@pytest.mark.parametrize("name", CASES)
def test_mixing_j(name, family):
    freqs, expected = CASES[name]["freqs"], CASES[name]["mixing"][family]
    if expected is None:
        check_j(xlspec.mixing_j(freqs, family=family), None)
        return
    for variant in ("adjusted", "plugin"):
        for q, figures in expected[variant].items():
            check_j(xlspec.mixing_j(freqs, int(q), family, variant, replicates=0), figures)
    if "fitted" in expected:
        fitted = xlspec.mixing_j(freqs, family=family, replicates=0).fitted.column("Fitted")
        assert fitted == pytest.approx(expected["fitted"], abs=0.01)


@pytest.mark.parametrize("name", CASES)
def test_description(name):
    expected = CASES[name]["describe"]
    result = xlspec.count_fit(CASES[name]["freqs"], "katz")
    found = [result.n, result.mean, result.variance, result.i_index, result.s_index]
    assert found == pytest.approx([expected[key] for key in ("n", "mean", "variance", "I", "S")], rel=1e-9)
    assert result.parameters.column("Estimate") == pytest.approx(
        [expected["alpha"], expected["beta"]], rel=1e-9
    )
    if "u" in expected:
        assert result.ord_plot.column("Observed ratio") == pytest.approx(expected["u"], rel=1e-9)
        line = [expected["alpha"] + expected["beta"] * j for j in result.ord_plot.column("Claims")]
        assert result.ord_plot.column("Fitted ratio") == pytest.approx(line, rel=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_moments_of_the_rate(name):

    data, _ = read_frequencies(xlspec.Grid.of(CASES[name]["freqs"]))
    found = Moments.of(data, Basis.central(data.mean)).in_basis(Basis.charlier(data.mean), 4)[2:, 0]
    assert found == pytest.approx(CASES[name]["mixing_moments_c2_c3_c4"], rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("name", having("fits"))
def test_fits_and_pearson(name):
    families = {"poisson": "poisson", "katz_moments": "katz", "negbin_ml": "negative_binomial"}
    for key, expected in CASES[name]["fits"].items():
        result, pearson = xlspec.count_fit(CASES[name]["freqs"], families[key]), expected["pearson"]
        assert result.fitted.column("Fitted") == pytest.approx(expected["fitted"], abs=0.01)
        assert (result.statistic, result.df) == (pytest.approx(pearson["chi2"], rel=1e-8), pearson["df"])
        assert result.p_value == pytest.approx(pearson["p"], rel=1e-6, abs=0)
        starts = [int(str(label).rstrip("+").split()[0]) for label in result.cells.column("Claims")]
        assert starts == pearson["cell_starts"]
        assert sum(result.cells.column("Expected")) == pytest.approx(result.n)


@pytest.mark.parametrize("name", having("ord_lr"))
def test_ord_likelihood_ratio(name):
    result, expected = xlspec.count_fit(CASES[name]["freqs"], "poisson"), CASES[name]["ord_lr"]
    assert result.ord_statistic == pytest.approx(expected["LR"], abs=1e-3)
    assert result.ord_p_value == pytest.approx(expected["p"], rel=1e-3)
    logliks = [expected["loglik_katz"], expected["loglik_ord"]]
    assert result.ord_fit.column("Log-likelihood") == pytest.approx(logliks, abs=1e-3)
    assert result.ord_fit.rows[1][1:4] == pytest.approx(expected["alpha_beta_gamma"], abs=1e-3)


@pytest.mark.parametrize("name", having("katz_bootstrap_adjusted"))
def test_bootstrap(name):
    expected, replicates = CASES[name]["katz_bootstrap_adjusted"], 49_999
    table = xlspec.katz_j(CASES[name]["freqs"], replicates=replicates, bootstrap_by_q=True).by_q
    found = dict(zip(table.column("q"), table.column("Bootstrap p-value"), strict=True))
    for q, p in expected["p"].items():
        assert abs(found[int(q)] - p) < 4 * math.sqrt(p * (1 - p) * (1 / replicates + 1 / expected["B"]))


def published(part):
    cases = [case for case in REFERENCE["published_cases"] if part in case["id"]]
    return pytest.mark.parametrize("case", cases, ids=[case["id"] for case in cases])


@published("_p_q")
def test_published_katz_p_values(case):
    for variant, expected in case["computed"].items():
        result = xlspec.katz_j(CASES[case["data"]]["freqs"], int(case["id"][-1]), variant, replicates=0)
        check_j(result, expected)
    assert result.variant == "diagonal"
    if case["published"] == "< 1%":
        assert result.p_value < 0.01
    else:
        assert (abs(100 * result.p_value - float(case["published"][:-1])) < 0.1) == case["agrees"]


@published("_fitted_q")
def test_published_katz_frequencies(case):
    result = xlspec.katz_j(CASES[case["data"]]["freqs"], int(case["id"][-1]), "diagonal", replicates=0)
    fitted = result.fitted.column("Fitted")
    assert fitted == pytest.approx(case["computed"]["fitted"][: len(fitted)], abs=0.01)
    assert (fitted == pytest.approx(case["published"][: len(fitted)], abs=1)) == case["agrees"]


@published("mixing_uk_gamma")
def test_published_gamma_mixing(case):
    for variant in ("adjusted", "plugin"):
        result = xlspec.mixing_j(
            CASES[case["data"]]["freqs"], int(case["id"][-1]), "gamma", variant, replicates=0
        )
        check_j(result, case["computed"][variant])


@published("mixing_table7_negbin_chi2")
def test_published_negative_binomial_parameters(case):
    for key, method in (("katz_moments", "moments"), ("negbin_ml", "likelihood")):
        result, expected = (
            xlspec.count_fit(CASES[case["data"]]["freqs"], "nb", method=method),
            case["computed"][key],
        )
        found = [*result.parameters.column("Estimate")[1:], result.statistic]
        assert found == pytest.approx(
            [expected["shape"], expected["scale"], expected["pearson"]["chi2"]], rel=1e-8
        )
