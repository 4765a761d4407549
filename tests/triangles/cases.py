"""The reference cases as arguments."""

import numpy as np
import pytest

from tests.support import reference
from tests.triangles.simulate import sample


def each(section):
    cases = reference("chain-ladder")[section]
    keys = ("dataset", "model", "predictor", "statistic", "df")
    names = [case.get("id") or "-".join(str(case[key]) for key in keys if key in case) for case in cases]
    return pytest.mark.parametrize("case", cases, ids=names)


def grid(lines):
    rows = [[float(word) for word in line.split()] for line in lines]
    return [row + [None] * (len(rows[0]) - len(row)) for row in rows]


def amounts(name):
    """A sample's amounts, without labels, as a new array."""
    return sample(name).incremental


def triangle(case):
    found = np.array(grid(case["triangle"]), dtype=float) if "triangle" in case else amounts(case["dataset"])
    for origin, development, value in case.get("edits_origin_dev_value", ()):
        found[origin - 1, development - 1] = np.nan if value is None else value
    return found
