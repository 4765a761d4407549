"""The figures that docs/tie-out/compound.md gives as xlspec's."""

from tests.compound.support import REFERENCE, italian, label_of
from tests.documents import as_printed, formula_rows, page

PAGE = page("tie-out/compound.md")
ROWS = formula_rows(PAGE)


def test_the_page_holds_every_reference_figure():
    shown = {label: (printed, ours) for (label, printed, ours), *_ in ROWS}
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
    assert [row.before for row in ROWS if not as_printed(row.value(data), row.before[-1])] == []
