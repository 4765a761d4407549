"""COMPOUND_GOF against a plain loop over replicates."""

import numpy as np
from scipy import special, stats

import xlspec

PERIODS, REPLICATES = 192, 999
# The same trapezoid rule in ln t as the engine's, so that both are equally accurate.
T = 2.0 ** np.arange(-10, 9.5, 0.5)
WEIGHTS = T * np.log(2) / 2


def simulate(rng, mean, shape, scale):
    return rng.gamma(shape * rng.poisson(mean, PERIODS), scale)


def measure(totals):
    """The Poisson-gamma fit from the share of zeros, and its KS, CvM, S and T."""
    n, positive = len(totals), np.sort(totals[totals > 0])
    zeros = n - len(positive)
    mean = -np.log(max(zeros, 0.5) / n)
    shape = 1 / np.clip(mean * totals.var() / totals.mean() ** 2 - 1, 0.02, 20)
    scale = totals.mean() / mean / shape

    p0, k = np.exp(-mean), np.arange(1, stats.poisson.isf(1e-8, mean) + 1)
    fitted = p0 + stats.poisson.pmf(k, mean) @ special.gammainc(shape * k[:, None], positive / scale)
    gaps, at_zero = fitted - (np.arange(zeros, n) + 0.5) / n, p0 - zeros / n
    ks = np.sqrt(n) * max(abs(at_zero), np.abs(gaps).max() + 0.5 / n)
    cvm = gaps @ gaps + len(positive) / (12 * n**2) + n * at_zero**2 * (p0 - at_zero / 3)

    y, theta = totals / positive.mean(), scale / positive.mean()
    decay = np.exp(-np.outer(T, y))
    transform, slope = decay.mean(axis=1), decay @ y / n
    claim = (1 + theta * T) ** -shape
    s = n * WEIGHTS @ ((transform - np.exp(mean * (claim - 1))) ** 2 * np.exp(-0.1 * T))
    t = (
        n
        * WEIGHTS
        @ ((slope * (1 + theta * T) / (shape * theta * claim) - mean * transform) * np.exp(-T)) ** 2
    )
    return (mean, shape, scale), [ks, cvm, s, t]


def loop(totals):
    rng = np.random.default_rng(1)
    fit, observed = measure(totals)
    simulated = np.array([measure(simulate(rng, *fit))[1] for _ in range(REPLICATES)])
    return observed, (1 + (simulated >= observed).sum(axis=0)) / (REPLICATES + 1)


def cases():
    totals = simulate(np.random.default_rng(2022), 1.86, 1.89, 687_000)
    column = totals[:, None].tolist()

    def ours():
        return xlspec.call("COMPOUND_GOF", column, "poisson", "gamma")

    table = np.array([row[1:] for row in ours()[2:6]], dtype=float)
    statistics, p_values = loop(totals)
    np.testing.assert_allclose(table[:, 0], statistics, rtol=1e-5)
    np.testing.assert_allclose(table[:, 2], p_values, atol=4 * np.sqrt(2 * 0.25 / REPLICATES))
    return [("COMPOUND_GOF, Poisson-gamma, n = 192, 999 replicates", ours, lambda: loop(totals), 50.0)]
