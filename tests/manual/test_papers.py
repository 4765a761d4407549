"""The papers' examples: every figure ties out or says why not, and the workbooks are current."""

import shutil

import pytest

from examples import reproduce
from examples.workbooks import workbooks
from tests.hosts.live_calc import live_calc
from xlspec import CellError
from xlspec.audit.formulas import audit_formulas
from xlspec.workbooks import read_file


@pytest.mark.parametrize("name", reproduce.PAPERS)
def test_each_figure_agrees_with_print_or_has_a_remark(name):
    paper = reproduce.load(name)
    found = [(figure, figure.ours(paper.DATA)) for figure in reproduce.figures(paper)]
    assert [figure.label for figure, ours in found if isinstance(ours, CellError)] == []
    assert [(f.label, f.printed, ours) for f, ours in found if not (f.remark or f.agrees(ours))] == []


@pytest.mark.parametrize(
    ("printed", "near", "far"),
    [("0.08", 0.0794, 0.086), ("19.9%", 0.1994, 0.1996), ("1,234", 1234.4, 1235), ("<0.01", 0.002, 0.02)],
)
def test_agreement_is_to_the_printed_digits(printed, near, far):
    figure = reproduce.Figure("", printed, "", (), "", "", "")
    assert (figure.agrees(near), figure.agrees(far)) == (True, False)


@pytest.mark.parametrize("name", workbooks())
def test_the_workbooks_are_current(name, tmp_path):
    """If not, run: python -m examples.reproduce --workbooks"""
    (tmp_path / name).write_bytes(workbooks()[name]())
    fresh, kept = read_file(tmp_path / name), read_file(reproduce.HERE / name)
    assert (kept.formulas, list(kept.sheets)) == (fresh.formulas, list(fresh.sheets))
    for title, sheet in fresh.sheets.items():
        assert [pytest.approx(list(row)) for row in sheet.rows] == [list(r) for r in kept.sheets[title].rows]
    assert [check for check in audit_formulas(kept).checks if check.status != "agrees"] == []


def test_the_workbooks_recalculate_in_calc(tmp_path):
    with live_calc() as calc:
        for name in reproduce.PAPERS:
            paper = reproduce.load(name)
            calc.open(shutil.copy(reproduce.HERE / f"{name}.xlsx", tmp_path))
            calc.recalculate()
            shown = [value for (value,) in calc.read(f"Tie-out!C5:C{len(paper.FIGURES) + 4}")]
            assert shown == pytest.approx([figure.ours(paper.DATA) for figure in reproduce.figures(paper)])
