"""How often the split tests reject when the parts of a triangle differ in dispersion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from xlspec.errors import InputError
from xlspec.triangles import bartlett
from xlspec.triangles.data import Split
from xlspec.triangles.design import Cells, Design


@dataclass(frozen=True)
class SplitPower:
    bartlett: float  # chi-square p-value at the level; simulated
    bartlett_in_verdict: float  # at its share of the combined level; simulated
    variance_ratio: float | None  # two parts only, two-sided; exact
    variance_ratio_one_sided: float | None  # against the side that is in fact more dispersed; exact


def part_dfs(split: Split, predictor: str = "AC") -> list[int]:
    """The degrees of freedom of each part, when every cell is usable."""
    return [Design(Cells.where(split.parts == part), predictor).df for part in range(len(split.names))]


def split_power(
    ratios: Sequence[float], dfs: Sequence[int], level: float = 0.05, replicates: int = 9999, seed: int = 1
) -> SplitPower:
    """Rejection rates when the parts' dispersions stand in the given ratios.

    Each part's deviance is its dispersion times a chi-square: exactly so for the log-normal model, and for
    the over-dispersed Poisson when no cell is thin.
    """
    if len(ratios) != len(dfs) or len(dfs) < 2:
        raise InputError(
            f"Give one dispersion for each of two or more parts, not {len(ratios)} for {len(dfs)}."
        )
    if min(dfs) < 1 or not all(1e-100 < ratio < 1e100 for ratio in ratios):
        raise InputError("Each part needs a positive dispersion and at least one degree of freedom.")
    if replicates < 1:
        raise InputError("The power of Bartlett's test is simulated. Set replicates to 1 or more.")
    df, rng = np.array(dfs, dtype=float), np.random.default_rng(seed)
    deviances = np.array([ratio * rng.chisquare(n, replicates) for ratio, n in zip(ratios, df, strict=True)])
    statistics = bartlett.likelihood_ratio(df, deviances) / bartlett.correction(df)
    alone, shared = (
        float(np.mean(statistics >= special.chdtri(len(df) - 1, alpha)))
        for alpha in (level, 1 - np.sqrt(1 - level))
    )
    if len(df) > 2:
        return SplitPower(alone, shared, None, None)

    def above(part: int, alpha: float) -> float:
        critical = bartlett.f_critical(alpha, df[part], df[1 - part])
        return float(special.fdtrc(df[part], df[1 - part], critical * ratios[1 - part] / ratios[part]))

    two_sided = above(0, level / 2) + above(1, level / 2)
    return SplitPower(alone, shared, two_sided, above(int(ratios[1] > ratios[0]), level))
