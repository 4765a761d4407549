"""Recomputing a workbook's xlspec formulas, and flagging stale values."""

import openpyxl
import pytest
import xlsxwriter

import xlspec
from tests.audit.support import QUICK, audited, run, texts, values
from xlspec import samples
from xlspec.audit.formulas import audit_formulas
from xlspec.workbooks import read_file
from xlspec.workbooks.formulas import write_spill

COUNTS, PAID = samples.load("claims_australia"), samples.load("taylor_ashe")
J = xlspec.katz_j(COUNTS, 4, replicates=0).statistic
BARTLETT = xlspec.bartlett_split(PAID, "accident 5").p_value


def workbook(folder, write):
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        sheet = book.add_worksheet("Tests")
        for name, rows in (("Motor's counts", COUNTS), ("Paid", PAID)):
            data = book.add_worksheet(name)
            for r, row in enumerate(rows):
                data.write_row(r, 0, row)
        sheet.write_row("H1", [4, "accident 5", "rule"])
        book.define_name("freqs", "='Motor''s counts'!$A$1:$B$7")
        book.define_name("moments", "=3")
        book.define_name("Tests!moments", "=Tests!$H$1")
        write(sheet)
    return folder / "book.xlsx"


def check(folder, formula, saved):
    path = workbook(folder, lambda sheet: sheet.write_formula("A1", formula, None, saved))
    (found,) = audit_formulas(read_file(path)).checks
    return found


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("""=KATZ_J('Motor''s counts'!$A$1:$B$7,4,,"statistic")""", J),
        ("""=katz_j('Motor''s counts'!A:B,H1,,"statistic")""", J),
        ('=[1]!KATZ_J(freqs,moments,,"statistic")', J),
        (r"""='C:\Users\a b\XLSTART\xlspec.xlam'!KATZ_J(FREQS,2+2,,"statistic")""", J),
        ('=_xludf.KATZ_J({565664;68714;5177;365;24;6},4,,"statistic")', J),
        ('=IFERROR(ROUND(-KATZ_J(freqs,4,,"statistic")*10%,2),"")', round(-J / 10, 2)),
        ('=INDEX(KATZ_J(freqs,4,,,"replicates="&99),3,2)', J),
        ('=KATZ_J(freqs,IF(FALSE(),3,IF(TRUE(),4,5)),,"statistic")', J),
        ('=BARTLETT_SPLIT(Paid!A1:K11,IF(J1="RULE",I1,Paid!A1:K11),,,"p_value")', BARTLETT),
        ('=BARTLETT_SPLIT(Paid!A1:M20,SPLIT_MAP(Paid!A1:K11,"accident 5"),,,"p_value")', BARTLETT),
    ],
)
def test_a_current_value_agrees_and_an_old_one_is_stale(tmp_path, formula, value):
    assert check(tmp_path, formula, value).status == "agrees"
    stale = check(tmp_path, formula, value * 1.001)
    assert (stale.status, stale.cell) == ("stale", "Tests!A1")
    assert f"recomputes as {value:.8g}" in stale.detail


@pytest.mark.parametrize(
    ("formula", "saved", "status", "words"),
    [
        ('=KATZ_J(freqs,4,,"verdict")', "not rejected", "stale", 'recomputes as "rejected"'),
        ('=KATZ_J(freqs,99,,"df")', 2, "stale", "#VALUE!"),
        ('=KATZ_J(freqs,99,,"df")', "#VALUE!", "agrees", "at most 10"),
        ('=KATZ_J(freqs,4,,"df")', "#NAME?", "no saved value", "gives 2"),
        ('=KATZ_J(OFFSET(freqs,0,0),4,,"df")', 2, "not checked", "OFFSET"),
        ('=KATZ_J([2]Other!A1:A7,4,,"df")', 2, "not checked", "another workbook"),
        ('=KATZ_J(unknown,4,,"df")', 2, "not checked", "not defined"),
    ],
)
def test_each_other_outcome_says_why(tmp_path, formula, saved, status, words):
    found = check(tmp_path, formula, saved)
    assert (found.status, words in found.detail) == (status, True), found.detail


def test_a_stale_cell_deep_in_a_spill_reaches_the_report(tmp_path):
    rows = xlspec.call("BARTLETT_SPLIT", PAID, "accident 5", "lognormal")
    formula = '=BARTLETT_SPLIT(Paid!A1:K11,"accident 5","lognormal")'
    path = workbook(tmp_path, lambda sheet: write_spill(sheet, 2, 0, formula, rows))
    assert [f["status"] for f in audited(path, *QUICK)["formulas"]] == ["agrees"]
    rows[3][4] = 0.5
    path = workbook(tmp_path, lambda sheet: write_spill(sheet, 2, 0, formula, rows))
    result = run("audit", path, *QUICK, "-o", tmp_path / "report.xlsx")
    assert (result.exit_code, "Tests!E6 was saved as 0.5" in result.stderr) == (0, True)
    report = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert {formula, "stale"} <= set(texts(report["Formulas"]))
    assert any("stale: 1" in text for text in texts(report["Summary"]))


def test_a_formula_sets_the_test_and_flags_override_it(tmp_path):
    formula = '=EXP(BARTLETT_SPLIT(Paid!A1:K11,I1,"lognormal",,"p_value","level=0.2"))'
    path = workbook(tmp_path, lambda sheet: sheet.write_formula("A1", formula, None, 1))
    for flags, model in (((), "lognormal"), (("--model", "odp"), "odp")):
        triangle, counts = audited(path, *flags, *QUICK)["datasets"]
        direct = xlspec.bartlett_split(PAID, "accident 5", model, level=0.2)
        assert values(triangle, "BARTLETT_SPLIT") == pytest.approx(dict(direct.values))
        assert counts["kind"] == "counts"
