"""Triangles that follow a model exactly, for tests and benchmarks."""

import numpy as np

from xlspec import samples
from xlspec.triangles.data import Triangle


def sample(name, cumulative=False):
    return Triangle.of(np.array([row[1:] for row in samples.load(name)[1:]], dtype=float), cumulative)


def expected(periods):
    """Means that rise and then die away, from about a million to a few thousand."""
    origin, development = np.indices((periods, periods))
    age = 8 * (development + 0.5) / periods
    return np.where(origin + development < periods, 2e6 * (1 + origin / periods) * age * np.exp(-age), np.nan)


def _like(means, amounts):
    return Triangle.of(np.where(np.isnan(means), np.nan, amounts))


def lognormal(medians, dispersion, rng):
    return _like(medians, medians * np.exp(np.sqrt(dispersion) * rng.standard_normal(medians.shape)))


def gamma(means, dispersion, rng):
    return _like(means, rng.gamma(np.nan_to_num(means) / dispersion, dispersion))


def compound(means, dispersion, rng):
    """A Poisson number of exponential payments, so thin cells are often zero."""
    return _like(means, rng.gamma(rng.poisson(2 * np.nan_to_num(means) / dispersion), dispersion / 2))


def signed(means, dispersion, rng):
    """A Poisson number of normal payments, one in six of them a recovery."""
    count = rng.poisson(2 * np.nan_to_num(means) / dispersion)
    return _like(means, dispersion / 2 * rng.normal(count, np.sqrt(count)))


def mack(first, factors, rng, law="gamma"):
    """Each cumulative amount is gamma or log-normal, with Mack's mean and variance given the one before."""
    amounts = np.full((len(first), len(first)), np.nan)
    amounts[:, 0] = first
    for step, (factor, variance) in enumerate(zip(factors.factor, factors.variance, strict=True)):
        mean, scale = amounts[: -step - 1, step] * factor, variance / factor
        if scale > 0 and law == "gamma":
            mean = rng.gamma(mean / scale, scale)
        elif scale > 0:
            spread = np.log1p(scale / np.maximum(mean, 1e-100))
            mean = mean * rng.lognormal(-spread / 2, np.sqrt(spread))
        amounts[: -step - 1, step + 1] = mean
    return Triangle.of(amounts, cumulative=True)
