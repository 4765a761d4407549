"""Data and short cuts shared by the tests of aggregate losses."""

from functools import cache

import numpy as np

from examples.papers import goffard_2022
from tests.support import outside_data, reference

REFERENCE = reference("compound")
TOTALS, COUNTS = REFERENCE["synthetic"]["totals"], REFERENCE["synthetic"]["counts"]


@cache
def italian():
    """The paper's ranges by name, and its figures by label."""
    data, figures = goffard_2022.figures_from(outside_data("itamtplcost.csv"))
    return data, {figure[0]: figure for figure in figures}


def label_of(case):
    place = "Text" if case["table"] == "text" else f"Table {case['table']}"
    return f"{place}, {case['data']}: {case['quantity']}"


def compound_gamma(periods, mean=2.0, shape=2.0, size=None, seed=0):
    """Totals and counts, drawn without the engine: Poisson counts, or negative binomial of this size."""
    rng = np.random.default_rng(seed)
    counts = (
        rng.poisson(mean, periods)
        if size is None
        else rng.negative_binomial(size, size / (size + mean), periods)
    )
    return rng.gamma(shape * counts, 500.0), counts


def says(result, words):
    return any(words in note for note in result.notes)
