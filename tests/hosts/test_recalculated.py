import openpyxl
import xlsxwriter

from tests.calc import recalculated


def test_a_wrong_saved_result_does_not_survive(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet().write_formula("A1", "=6*7", None, 41)
    saved = recalculated(tmp_path / "book.xlsx", tmp_path / "out")
    assert openpyxl.load_workbook(saved, data_only=True).active["A1"].value == 42
