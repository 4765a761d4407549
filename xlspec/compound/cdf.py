"""The cdf of a total, for a batch of models at once, by inverting its Laplace transform.

On a window of totals, the cdf times a decaying exponential is a Fourier series whose coefficients are
values of the transform, so one FFT gives the whole window. Each window is four times as wide as the one
below it, which keeps the same relative resolution from a tiny total to a huge one. The cost does not
depend on the number of claims.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from xlspec.compound.models import Models
from xlspec.compound.severities import Array, NumericalSeverity, Severity

# A window holds the totals between 1/8 and 1/2 of the series' period, clear of the jump at 0.
_PERIOD = 2.0
_SMALLEST = 1e-150


@dataclass(frozen=True)
class Accuracy:
    terms: int  # of the series
    taper: int  # the last terms fade out, which confines the ringing from the jump at 0
    damping: float  # later periods of the series leak exp(-damping) into the cdf
    points: int  # per term, in the FFT
    step: float  # of the quadrature over claim sizes


FAST = Accuracy(terms=64, taper=44, damping=14, points=4, step=0.25)
PRECISE = Accuracy(terms=192, taper=110, damping=24, points=48, step=0.1)


def cdf(models: Models, totals: Array, accuracy: Accuracy) -> Array:
    """P(total <= x) for each x in a row of `totals`, under that row's model."""
    # Nearly equal claims give the density a bump at each count, and many claims give it a narrow peak.
    bulk = replace(models, c=np.minimum(models.c, 2)).deviation
    sharp = ((models.c < 0.15) | (models.nu > 3 * bulk)).ravel()
    probabilities = np.empty(totals.shape)
    for rows, factor in ((~sharp, 1), (sharp, 3)):
        if rows.any():
            finer = replace(accuracy, terms=factor * accuracy.terms)
            probabilities[rows] = _invert(models.take(rows), totals[rows] / models.mu[rows], finer)
    p0 = models.p0
    return np.where(totals > 0, np.clip(probabilities, p0, 1), p0)


def _invert(models: Models, z: Array, accuracy: Accuracy) -> Array:
    """The cdf at z mean claims."""
    # With many claims the windows start at an origin below which there is no probability to speak of.
    deviation = models.deviation
    origin = np.maximum(models.nu - 9 * deviation - 6, 0)
    x = np.where(z > 0, z, z.max(axis=1, keepdims=True))  # zeros need no window of their own
    x = np.maximum(x - origin, np.where(origin > 0, 2 * deviation, _SMALLEST))

    level = (np.frexp(x)[1] + 1) >> 1  # x lies between 4^(level - 1) and 4^level
    lowest = level.min()
    window = (level - lowest) * np.intp(len(models)) + np.arange(len(models))[:, None]
    used = np.zeros((level.max() - lowest + 1, len(models)), dtype=bool)
    used.ravel()[window] = True

    blend = _Blend(models.law, models.c)
    frequencies, weights, undamp = _series(accuracy)
    points = accuracy.points * accuracy.terms
    curves = []
    for height in np.flatnonzero(used.any(axis=1)):
        rows, period = used[height], _PERIOD * 4.0 ** (lowest + height)
        exponent = models.take(rows).log_pgf(blend.complement(rows, period, accuracy))
        if origin.any():
            exponent += origin[rows] * (frequencies / period)
        damped = np.fft.irfft(np.exp(exponent) * weights, points, norm="forward")
        curves.append(damped[:, : len(undamp)] * undamp)
    start = (np.cumsum(used) - 1) * len(undamp)
    position = np.ldexp(x, -2 * level) * (points / _PERIOD)
    return _cubic(np.concatenate(curves).ravel(), start[window], position)


@cache
def _series(accuracy: Accuracy) -> tuple[Array, Array, Array]:
    """For a period of 1: where the transform is needed, each term's weight, and the damping to undo."""
    frequencies = accuracy.damping + 2j * np.pi * np.arange(accuracy.terms)
    kaiser = np.kaiser(accuracy.taper, 0.37 * accuracy.taper)
    weights = 1 / frequencies  # from the transform of the density to that of the cdf
    weights[-accuracy.taper :] *= 1 - np.cumsum(kaiser) / kaiser.sum()
    points = accuracy.points * accuracy.terms
    return frequencies, weights, np.exp(accuracy.damping * np.arange(points / _PERIOD + 3) / points)


def _cubic(curves: Array, start: Array, position: Array) -> Array:
    """Lagrange interpolation through the four points around each position."""
    whole = position.astype(np.intp)
    u = position - whole
    first = start + whole - 1
    before, left, right, after = (curves[offset:].take(first) for offset in range(4))
    rise = right - left
    bend_left, bend_right = rise - (left - before), (after - right) - rise
    return left + u * (rise + (u - 1) / 6 * ((2 - u) * bend_left + (1 + u) * bend_right))


class _Blend:
    """The claim-size transform of many models, interpolated between a few Chebyshev nodes in ln c."""

    def __init__(self, law: Severity, c: Array) -> None:
        self.law = law
        if c.min() == c.max():
            self.nodes, self.weights = (float(c.min()),), np.ones_like(c)
            return
        # Rounding the range outwards lets one batch after another use the same nodes.
        low, high = np.clip([np.floor(np.log(c.min())), np.ceil(np.log(c.max()))], *np.log(law.bounds))
        middle, half, count = (low + high) / 2, (high - low) / 2, int(np.ceil(5 + 2 * (high - low)))
        nodes = np.polynomial.chebyshev.chebpts1(count)
        basis = np.polynomial.chebyshev.chebvander
        self.nodes = tuple(np.exp(middle + half * nodes))
        wanted = (np.log(c.ravel()) - middle) / half
        self.weights = basis(wanted, count - 1) @ np.linalg.inv(basis(nodes, count - 1))

    def complement(self, rows: Array, period: float, accuracy: Accuracy) -> Array:
        tabulate = _remembered if isinstance(self.law, NumericalSeverity) else _tabulate
        table = tabulate(self.law, self.nodes, period, accuracy)
        return (self.weights[rows] @ table.view(np.float64)).view(np.complex128)


def _tabulate(law: Severity, nodes: tuple[float, ...], period: float, accuracy: Accuracy) -> Array:
    return law.complement(_series(accuracy)[0] / period, np.array(nodes)[:, None], accuracy.step)


_remembered = lru_cache(maxsize=256)(_tabulate)  # quadrature is slow enough to be worth keeping
