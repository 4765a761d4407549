"""Simulated tables of claim counts, reduced at once to their moments."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from xlspec import progress
from xlspec.counts.data import Floats, Integers
from xlspec.counts.laws import Law
from xlspec.counts.moments import Basis, Moments

# A count expected of fewer policies than this is cheaper to draw policy by policy.
_RARE = 0.5
_BLOCK_DRAWS = 500_000
_BLOCK_TABLES = 2_500  # keeps the arrays of a block in the processor's cache
_LONG_RUN = 50


def simulate(law: Law, n: int, tables: int, basis: Basis, order: int, seed: int) -> Iterator[Moments]:
    """Multinomial tables of n policies, in blocks. The tables do not depend on `basis` or `order`.

    The cost follows the number of counts that occur, not n.
    """
    # Cut the tail where about one table in a million would reach it.
    probabilities = law.support(1e-6 / n)
    is_common = probabilities * n >= _RARE
    common, rare = np.flatnonzero(is_common), np.flatnonzero(~is_common)
    common_values = basis.at(common, order)
    rare_cumulative = np.cumsum(probabilities[rare])
    rare_share = float(rare_cumulative[-1]) if len(rare) else 0.0
    # The rare counts go first, as one cell: the last cell would collect the rounding of all the others.
    cells = np.append(rare_share, probabilities[common])
    cells /= cells.sum()

    rng = np.random.default_rng(seed)
    block = int(np.clip(_BLOCK_DRAWS / (len(cells) + n * rare_share), 1, _BLOCK_TABLES))
    starts = range(0, tables, block)
    for start in progress.track(starts, "Simulating claim counts") if len(starts) > _LONG_RUN else starts:
        size = min(block, tables - start)
        drawn = multinomial(rng, n, cells, size)
        sums = common_values @ drawn[1:].astype(np.float64)
        owners = np.repeat(np.arange(size), drawn[0])
        claims = rare[np.searchsorted(rare_cumulative, rng.random(len(owners)) * rare_share)]
        for degree, values in enumerate(basis.at(claims, order)):
            sums[degree] += np.bincount(owners, values, size)
        yield Moments(basis, sums / n, n)


def multinomial(rng: np.random.Generator, n: int, cells: Floats, size: int) -> Integers:
    """Exact multinomial draws, a column to each table.

    Where one cell holds most policies, the others are drawn as independent Poisson counts, which costs half
    as much. Keeping each table in proportion to the Poisson probability of what is left for that cell makes
    it multinomial. A share of about sqrt(its probability) is kept.
    """
    main = int(np.argmax(cells))
    if cells[main] < 0.7 or n > 1e10:  # beyond that, gammaln's rounding would show
        return rng.multinomial(n, cells, size).T
    expected = n * cells[main]
    mode = math.floor(expected)
    rates = np.where(np.arange(len(cells)) == main, 0.0, n * cells)
    tables = np.empty((len(cells), 0), dtype=np.int64)
    while (needed := size - tables.shape[1]) > 0:
        tries = int(1.03 * needed / math.sqrt(cells[main])) + 10
        drawn = np.array([rng.poisson(rate, tries) for rate in rates], dtype=np.int64)
        left = drawn[main] = n - drawn.sum(axis=0)
        log_share = (left - mode) * math.log(expected) - gammaln(left + 1.0) + gammaln(mode + 1.0)
        kept = np.flatnonzero(rng.standard_exponential(tries) >= -log_share)[:needed]
        tables = np.hstack([tables, drawn.take(kept, axis=1)])
    return tables
