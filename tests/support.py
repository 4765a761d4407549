"""Reference values and data shared by the tests."""

import json
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@cache
def reference(subject):
    return json.loads((ROOT / "tests" / "reference" / f"{subject}.json").read_text(encoding="utf-8"))


def outside_data(name):
    """A data file whose licence keeps it out of the project. The test skips where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with xlspec; put it in ../shared/data to run this test")
    return path
