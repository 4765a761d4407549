"""Simulated tables of claim counts, reduced at once to their moments."""

from collections.abc import Iterator

import numpy as np

from xlspec import progress
from xlspec.counts.laws import Law
from xlspec.counts.moments import Basis, Moments

# A count expected of fewer policies than this is cheaper to draw policy by policy.
_RARE = 0.5
_BLOCK_DRAWS = 500_000
_BLOCK_TABLES = 5_000
_LONG_RUN = 20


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
        drawn = rng.multinomial(n, cells, size)
        sums = common_values @ drawn[:, 1:].T.astype(np.float64)
        owners = np.repeat(np.arange(size), drawn[:, 0])
        claims = rare[np.searchsorted(rare_cumulative, rng.random(len(owners)) * rare_share)]
        for degree, values in enumerate(basis.at(claims, order)):
            sums[degree] += np.bincount(owners, values, size)
        yield Moments(basis, sums / n, n)
