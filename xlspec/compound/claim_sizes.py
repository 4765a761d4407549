"""Claim-size laws fitted to single claims. Every array has a row for each sample."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from xlspec.compound.bootstrap import at_least, blocks, critical_values
from xlspec.compound.models import Samples
from xlspec.compound.severities import SEVERITIES, Array
from xlspec.compound.statistics import cdf_distances
from xlspec.results import Table, Value

# KS and CvM settle to their limiting laws well before this, so larger samples need not be simulated.
MOST_SIMULATED = 2000


def _mean(values: Array) -> Array:
    return values.mean(axis=1, keepdims=True)


class SizeLaw(ABC):
    """A law by its mean mu and squared coefficient of variation c. z is a claim over mu."""

    name: str

    def fit(self, claims: Array, method: str, ddof: int) -> tuple[Array, Array]:
        mu = _mean(claims)
        if method == "moments":
            return mu, (claims / mu).var(axis=1, keepdims=True, ddof=ddof)
        factor, c = self.likeliest(claims / mu)
        return mu * factor, c

    @abstractmethod
    def likeliest(self, z: Array) -> tuple[Array | float, Array]:
        """The maximum-likelihood mu and c, for claims whose mean is 1."""

    @abstractmethod
    def cdf(self, z: Array, c: Array) -> Array: ...

    @abstractmethod
    def log_density(self, z: Array, c: Array) -> Array: ...


class GammaSizes(SizeLaw):
    name = "gamma"

    def likeliest(self, z: Array) -> tuple[Array | float, Array]:
        gap = -_mean(np.log(z))
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(5):  # Newton's method, from within 1.5%
            shape -= (np.log(shape) - special.digamma(shape) - gap) / (
                1 / shape - special.polygamma(1, shape)
            )
        return 1.0, 1 / shape

    def cdf(self, z: Array, c: Array) -> Array:
        return special.gammainc(1 / c, z / c)

    def log_density(self, z: Array, c: Array) -> Array:
        return (np.log(z / c) - z) / c - np.log(z) - special.gammaln(1 / c)


class ExponentialSizes(GammaSizes):
    name = "exponential"

    def fit(self, claims: Array, method: str, ddof: int) -> tuple[Array, Array]:
        return _mean(claims), np.ones((len(claims), 1))

    def cdf(self, z: Array, c: Array) -> Array:
        return -np.expm1(-z)


class InverseGaussianSizes(SizeLaw):
    name = "inverse_gaussian"

    def likeliest(self, z: Array) -> tuple[Array | float, Array]:
        return 1.0, _mean(1 / z) - 1

    def cdf(self, z: Array, c: Array) -> Array:
        w = np.sqrt(c * z)
        return (
            special.ndtr((z - 1) / w)
            + np.exp(-(((z - 1) / w) ** 2) / 2) * special.erfcx((z + 1) / w / 2**0.5) / 2
        )

    def log_density(self, z: Array, c: Array) -> Array:
        return -(np.log(2 * np.pi * c) + 3 * np.log(z) + (z - 1) ** 2 / (c * z)) / 2


class LognormalSizes(SizeLaw):
    name = "lognormal"

    def likeliest(self, z: Array) -> tuple[Array | float, Array]:
        logs = np.log(z)
        variance = logs.var(axis=1, keepdims=True)
        return np.exp(_mean(logs) + variance / 2), np.expm1(variance)

    def cdf(self, z: Array, c: Array) -> Array:
        return special.ndtr(self._score(z, c))

    def log_density(self, z: Array, c: Array) -> Array:
        return -(self._score(z, c) ** 2 + np.log(2 * np.pi * np.log1p(c))) / 2 - np.log(z)

    def _score(self, z: Array, c: Array) -> Array:
        return (np.log(z) + np.log1p(c) / 2) / np.sqrt(np.log1p(c))


class WeibullSizes(SizeLaw):
    name = "weibull"

    def likeliest(self, z: Array) -> tuple[Array | float, Array]:
        logs = np.log(z)
        top = logs.max(axis=1, keepdims=True)
        logs -= top
        shape = 1.28 / logs.std(axis=1, keepdims=True)
        for _ in range(60):  # Newton's method on the profile likelihood's rising score
            weights = np.exp(shape * logs)
            first, second = (_mean(weights * power) / _mean(weights) for power in (logs, logs * logs))
            step = (first - 1 / shape - _mean(logs)) / (second - first**2 + 1 / shape**2)
            shape = np.maximum(shape - step, shape / 2)
            if (np.abs(step) < 1e-7 * shape).all():
                break
        log_scale = top + np.log(_mean(np.exp(shape * logs))) / shape
        first, second = special.gammaln(1 + 1 / shape), special.gammaln(1 + 2 / shape)
        return np.exp(log_scale + first), np.expm1(second - 2 * first)

    def cdf(self, z: Array, c: Array) -> Array:
        return -np.expm1(-np.exp(self._log_hazard(z, c)[1]))

    def log_density(self, z: Array, c: Array) -> Array:
        shape, log_hazard = self._log_hazard(z, c)
        return np.log(shape / z) + log_hazard - np.exp(log_hazard)

    def _log_hazard(self, z: Array, c: Array) -> tuple[Array, Array]:
        shape = SEVERITIES["weibull"].parameters(np.ones_like(c), c)["shape"]
        return shape, shape * (np.log(z) + special.gammaln(1 + 1 / shape))


SIZE_LAWS = (ExponentialSizes(), GammaSizes(), InverseGaussianSizes(), LognormalSizes(), WeibullSizes())


def _measure(law: SizeLaw, claims: Array, method: str, ddof: int) -> tuple[Array, Array, Array]:
    ordered = Samples(np.sort(claims, axis=1), None, claims.shape[1])
    mu, c = law.fit(claims, method, ddof)
    return mu, c, np.hstack(cdf_distances(ordered, law.cdf(ordered.totals / mu, c), np.zeros_like(c)))


def compare_sizes(amounts: Array, method: str, ddof: int, level: float, replicates: int, seed: int) -> Table:
    """Each law's fit, with KS and CvM calibrated by a bootstrap that refits. Likelihood fits rank by AIC."""
    n, simulated_size = len(amounts), min(len(amounts), MOST_SIMULATED)
    scale = np.array([np.sqrt(n), 1])  # KS is shown as the plain distance
    rows = []
    with np.errstate(all="ignore"):  # a law far from the data can overflow, and then shows no figure
        for law in SIZE_LAWS:
            severity = SEVERITIES[law.name]
            mu, c, observed = _measure(law, amounts[None], method, ddof)
            parameters = [(name, value.item()) for name, value in severity.parameters(mu, c).items()]
            aic = 2 * len(parameters) - 2 * (law.log_density(amounts / mu, c) - np.log(mu)).sum()
            critical: list[Value] = [None, None]
            p_values: list[Value] = [None, None]
            if replicates and np.isfinite(observed).all():
                rng = np.random.default_rng(seed)
                ones = (
                    np.ones((size, simulated_size), dtype=int) for size in blocks(replicates, simulated_size)
                )
                drawn = (np.maximum(severity.draw_totals(one, c, rng), 1e-300) for one in ones)
                simulated = np.concatenate([_measure(law, claims, method, ddof)[2] for claims in drawn])
                p_values = ((at_least(observed, simulated)[0] + 1) / (replicates + 1)).tolist()
                if (limits := critical_values(simulated, level)) is not None:
                    critical = (limits / scale).tolist()
            first, second = [*parameters, ("", "")][:2]
            ks, cvm = zip(observed[0] / scale, critical, p_values, strict=True)
            rows.append((severity.label, aic, *ks, *cvm, *first, *second))
    if method == "likelihood":
        rows.sort(key=lambda row: np.nan_to_num(row[1], nan=np.inf))
    distances = (f"{name}{part}" for name in ("KS", "CvM") for part in ("", " critical value", " p-value"))
    return Table(
        ("Severity", "AIC", *distances, "Parameter 1", "Estimate 1", "Parameter 2", "Estimate 2"), rows
    )
