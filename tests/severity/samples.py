"""Data and scipy counterparts shared by the loss-distribution tests and benchmarks."""

import math

import numpy as np
from scipy import stats

from tests.support import reference
from xlspec.samples import load

LAGS = load("report_lags")
_LIABILITY = reference("severity")["liability"]
LIABILITY_LIMITS = _LIABILITY["limit"]
LIABILITY_LEVS = [["limit", "lev"], *zip(LIABILITY_LIMITS, _LIABILITY["lev"], strict=True)]
# A reconstruction that was not checked against print.
RECONSTRUCTED_COUNTS = [
    ["upper", "count"],
    *zip(LIABILITY_LIMITS, _LIABILITY["reconstructed_count"], strict=True),
]

SCIPY = {
    "exponential": lambda theta: stats.expon(scale=theta),
    "gamma": lambda alpha, theta: stats.gamma(alpha, scale=theta),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "weibull": lambda theta, tau: stats.weibull_min(tau, scale=theta),
    "pareto": lambda alpha, scale: stats.lomax(alpha, scale=scale),
    "burr": lambda alpha, scale, tau: stats.burr12(tau, alpha, scale=scale),
    "loglogistic": lambda scale, tau: stats.fisk(tau, scale=scale),
    "inverse_gaussian": lambda mu, shape: stats.invgauss(mu / shape, scale=shape),
}


def truth(family, scale=1000.0):
    return {
        "exponential": [scale],
        "gamma": [0.7, scale],
        "lognormal": [math.log(scale), 1.4],
        "weibull": [scale, 0.6],
        "pareto": [1.5, scale],
        "burr": [0.8, scale, 2.5],
        "loglogistic": [scale, 1.3],
        "inverse_gaussian": [scale, 0.3 * scale],
    }[family]


def draw(family, size, seed, scale=1000.0):
    return SCIPY[family](*truth(family, scale)).rvs(size, random_state=np.random.default_rng(seed))


def banded(amounts, limits):
    """Upper limit, count and total, with an open top band."""
    band = np.searchsorted(limits, amounts)
    counts, totals = (np.bincount(band, weights, len(limits) + 1) for weights in (None, amounts))
    return [["upper", "count", "total"], *zip([*limits, "inf"], counts, totals, strict=True)]


def with_terms(amounts, seed, deductibles=(0, 250, 500), limits=(3000, 10_000, 50_000)):
    """The records that policies with assorted deductibles and limits would keep of these losses."""
    rng = np.random.default_rng(seed)
    deductible, limit = rng.choice(deductibles, len(amounts)), rng.choice(limits, len(amounts))
    rows = np.column_stack([np.minimum(amounts, limit), deductible, limit])[amounts > deductible]
    return [["amount", "deductible", "limit"], *rows.tolist()]


def estimates(result):
    return np.array(result.parameters.column("estimate"), dtype=float)


def errors(result):
    return np.array(result.parameters.column("standard_error"), dtype=float)


def matrix(table):
    return np.array([row[1:] for row in table.rows], dtype=float)
