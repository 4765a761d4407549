"""The figures that docs/tie-out/compound.md gives as xlspec's."""

import csv
import re

import xlspec
from tests.compound.support import REFERENCE, as_printed, italian, label_of
from tests.support import ROOT

PAGE = (ROOT / "docs" / "tie-out" / "compound.md").read_text(encoding="utf-8")
ROWS = re.findall(
    r"\| ([^|]+) \| (\S+) \| (\S+) \| `=(?:INDEX\()?(\w+)\((.*?)\)(?:, (\d+), (\d+)\))?` \|", PAGE
)


def test_the_page_holds_every_reference_figure():
    shown = {label: (printed, ours) for label, printed, ours, *_ in ROWS}
    for case in REFERENCE["published"]["cases"]:
        if "cell_tops" in case:
            assert f"| {case['published']} | {case['computed']:.3f} |" in PAGE
            continue
        printed, ours = shown.pop(label_of(case))
        assert printed == case["published"]
        assert as_printed(
            1 - case["computed"] if "1-p" in case["quantity"].split() else case["computed"], ours
        )
    assert not shown


def test_every_formula_gives_its_figure():
    data, _ = italian()
    assert len(ROWS) == PAGE.count("`=")
    for label, _, ours, name, text, row, column in ROWS:
        arguments = next(csv.reader([text], skipinitialspace=True))
        cells = xlspec.call(name, *(data.get(argument, argument or None) for argument in arguments))
        assert as_printed(cells[int(row or 1) - 1][int(column or 1) - 1], ours), label
