import openpyxl
import pytest
import xlsxwriter

from xlspec import CellError
from xlspec.workbooks.formulas import literal, write_spill


def test_a_spill_keeps_its_results_and_text_stays_text(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        results = [[CellError("#VALUE!"), "=1+1"], [0.25, ""]]
        write_spill(book.add_worksheet(), 1, 1, "KATZ_J(A1:A7)", results, spare_rows=1)
    saved = openpyxl.load_workbook(tmp_path / "book.xlsx", data_only=True).active
    assert [[cell.value or None for cell in row] for row in saved["B2:C4"]] == [
        ["#VALUE!", "=1+1"],
        [0.25, None],
        [None, None],
    ]
    sheet = openpyxl.load_workbook(tmp_path / "book.xlsx").active
    assert (sheet["B2"].value.ref, sheet["B2"].value.text) == ("B2:C4", "=KATZ_J(A1:A7)")
    assert (saved["B2"].data_type, sheet["C2"].data_type) == ("e", "s")


@pytest.mark.parametrize(("value", "text"), [('a "b"', '"a ""b"""'), (4, "4"), (0.05, "0.05"), (None, "")])
def test_literals(value, text):
    assert literal(value) == text
