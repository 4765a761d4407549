"""KATZ_J with its bootstrap, beside a loop over multinomial tables."""

import math
from functools import partial

import numpy as np
from scipy import stats

import xlspec

Q, REPLICATES = 4, 9999
SHAPE, SUCCESS = 3.5, 0.9654  # near the fit to the Australian counts


def table(policies):
    """Drawn from a negative binomial, so that the p-values to compare are not tiny."""
    return np.random.default_rng(3).multinomial(policies, stats.nbinom.pmf(np.arange(30), SHAPE, SUCCESS))


def statistic(freqs):
    """The adjusted J of one table, by the recurrence of the orthonormal polynomials. NaN if undefined."""
    k, n = np.arange(len(freqs)), freqs.sum()
    mean = freqs @ k / n
    y = k - mean
    variance = freqs @ y**2 / n
    if variance == 0 or mean**2 < (Q - 0.5) * (mean - variance):
        return math.nan
    excess = variance / mean - 1
    before, current, norm, z, d = np.zeros(len(k)), np.ones(len(k)), 0.0, [], [1.0]
    for r in range(1, Q + 1):
        step = math.sqrt(r * (variance + (r - 1) * excess * (1 + excess)))
        before, current, norm = (
            current,
            ((y - (r - 1) * (1 + 2 * excess)) * current - norm * before) / step,
            step,
        )
        if r > 2:
            z.append(freqs @ current / n)
            d.append(-(r - 1) * excess * d[-1] / step)
    return n * (np.dot(z, z) - np.dot(z, d[1:]) ** 2 / np.dot(d, d))


def loop(freqs):
    k, n = np.arange(len(freqs)), freqs.sum()
    mean = freqs @ k / n
    variance = freqs @ (k - mean) ** 2 / n
    probabilities = stats.nbinom.pmf(k, mean**2 / (variance - mean), mean / variance)
    rng = np.random.default_rng(2)
    simulated = np.array([statistic(rng.multinomial(n, probabilities)) for _ in range(REPLICATES)])
    return (1 + np.sum(simulated >= statistic(freqs) * (1 - 1e-9))) / (1 + np.isfinite(simulated).sum())


def ours(freqs, output="bootstrap_p_value"):
    rows = [[int(policies)] for policies in np.trim_zeros(freqs, "b")]
    return xlspec.call("KATZ_J", rows, Q, None, output, f"replicates={REPLICATES}")[0][0]


def cases():
    found = []
    for policies in (10**3, 10**6, 10**9):
        freqs = table(policies)
        assert math.isclose(ours(freqs, "statistic"), statistic(freqs), rel_tol=1e-6)
        p_value = loop(freqs)
        assert abs(ours(freqs) - p_value) < 4 * math.sqrt(2 * p_value * (1 - p_value) / REPLICATES)
        name = f"KATZ_J, q = {Q}, {REPLICATES:,} replicates, {policies:,} policies"
        found.append((name, partial(ours, freqs), partial(loop, freqs), 50.0))
    return found
