"""The ribbon's buttons, pressed in the interpreter."""

from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from pyopenvba.apps.excel import Workbook
from pyopenvba.apps.excel._model import Workbooks
from pyopenvba.interpreter._objects import MemberSpec

import xlspec
from tests.hosts.examples import assert_same, coloured_triangle, write_book
from tests.hosts.excel_stand_in import Excel, IRibbonControl
from xlspec import Grid
from xlspec.functions import FUNCTIONS
from xlspec.hosts.excel import commands, vba
from xlspec.workbooks.templates import KINDS, build_template

BUTTONS = {item.get("id"): item for item in ElementTree.fromstring(vba.ribbon()).iterfind(".//{*}button")}
OK, CANCEL = 1, 2


@pytest.fixture
def excel(xlam, xlwings, tmp_path):
    return lambda *grids: Excel(xlam, xlwings, write_book(tmp_path / "book.xlsx", *grids))


@pytest.fixture
def opened(monkeypatch):
    """The files that Workbooks.Add was given. It and SaveCopyAs are beyond the interpreter."""
    paths = []

    def add(books, template):
        paths.append(Path(template))
        return books.Open(Filename=template)

    def save_copy(book, path):
        Path(path).write_bytes(Path(book.vba_get("FullName")).read_bytes())

    def from_template_only(books, template):
        return add(books, template) if isinstance(template, str) else plain.getter(books)

    plain = Workbooks._vba_members["add"]
    spec = MemberSpec("Add", "method", from_template_only, parameters=("Template",))
    monkeypatch.setitem(Workbooks._vba_members, "add", spec)
    spec = MemberSpec("SaveCopyAs", "method", save_copy, parameters=("Filename",))
    monkeypatch.setitem(Workbook._vba_members, "savecopyas", spec)
    return paths


def press(host, button, select=None):
    """Returns the messages that the press put up."""
    if select:
        host.do(f'Range("{select}").Select')
    host.app.dialogs.clear()
    assert BUTTONS[button].get("onAction") == "Buttons.OnButton"
    host.app.run("Buttons.OnButton", IRibbonControl(BUTTONS[button]))
    return [prompt for _, prompt, *_ in host.app.dialogs]


def test_marking_parts_splits_the_triangle_and_recalculates(excel):
    triangle = coloured_triangle(None, None)
    host = excel(triangle)
    assert press(host, "part_1", "C4:L7") == press(host, "part_2", "C8:L13") == []
    assert host.state.recalculations == 2
    formula = 'SPLIT_MAP(Range("B3:L13"), Range("B3:L13"))'
    assert [row[1] for row in host.cells(formula)[1:]] == ["blue"] * 4 + ["orange"] * 6
    host.do("Application.Calculation = xlCalculationManual")
    press(host, "part_none", "C8:L13")
    assert host.cells(formula)[-1][1] == "no fill"
    assert host.state.recalculations == 2


def test_colours_to_labels_asks_where_and_before_overwriting(excel):
    triangle = coloured_triangle()
    host = excel(triangle)
    assert press(host, "labels", "B3:L13") == []  # cancelled
    host.state.picked = host.app.evaluate('Range("B3")')
    host.app.answer_dialogs(CANCEL)
    assert press(host, "labels") == ["Replace what is in Data!B3:L13? This cannot be undone."]
    assert host.app.sheet().value("C4") == triangle.rows[1][1]
    host.state.picked = host.app.evaluate('Range("N3")')
    assert press(host, "labels") == []
    shown = host.cells('BARTLETT_SPLIT(Range("B3:L13"), Range("N3:X13"), , , "p_value")')
    assert_same(shown, xlspec.call("BARTLETT_SPLIT", triangle, "accident 5", None, None, "p_value"))


def test_in_the_template_the_buttons_set_the_split(xlam, xlwings, tmp_path):
    (tmp_path / "template.xlsx").write_bytes(build_template("triangle", 11))
    host = Excel(xlam, xlwings, tmp_path / "template.xlsx")
    host.app.answer_dialogs(OK)
    press(host, "labels", "B17")
    assert (host.app.sheet().value("B6"), host.app.sheet("Labels").value("B17")) == ("labels", "blue")
    press(host, "part_3")
    assert host.app.sheet().value("B6") == "colours"


def test_a_blank_coloured_grid_is_numbered():
    grid = Grid.of([[None] * 2] * 2, fills=[["FF0000", "00FF00"], ["FF0000", None]])
    assert commands.labels(grid) == [[1, 2], [1, ""]]


def test_a_refusal_comes_as_a_message(excel):
    (message,) = press(excel(coloured_triangle(None, None)), "labels", "B3:L13")
    assert "no fill colours" in message


def test_repair_removes_another_machines_path(excel):
    host = excel(Grid.of([[900], [90], [9]], sheet="Data"))
    # The interpreter cannot calculate an add-in's function in a cell, so the call is in a branch not taken.
    host.do(
        'Range("C1").Formula2 = "=IF(TRUE,1,_xludf.KATZ_J(A1:A3))"', 'Range("C2").Formula = "=SUM(A1:A3)"'
    )
    assert press(host, "repair") == []
    assert host.app.evaluate('Range("C1").Formula2') == "=IF(TRUE,1,KATZ_J(A1:A3))"
    assert host.state.recalculations == 1


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        (r"='C:\Users\O''Neil\XLSTART\xlspec.xlam'!KATZ_J(A1:A7)", "=KATZ_J(A1:A7)"),
        (
            "=1+xlspec.xlam!Katz_J('My data'!A1,xlspec.xlam!SPLIT_MAP(B1))",
            "=1+Katz_J('My data'!A1,SPLIT_MAP(B1))",
        ),
        (r"""='5" pipe'!A1+'D:\xlspec.xlam'!KATZ_J(A1,"x")""", """='5" pipe'!A1+KATZ_J(A1,"x")"""),
        ('="xlspec.xlam!KATZ_J("&other.xlam!KATZ_J(A1)', '="xlspec.xlam!KATZ_J("&other.xlam!KATZ_J(A1)'),
    ],
)
def test_only_links_to_the_add_in_are_removed(formula, wanted):
    assert commands.unlinked(formula) == wanted


def test_new_template_and_help_open_workbooks(excel, opened):
    assert [item.get("tag") for name, item in BUTTONS.items() if name.startswith("template")] == list(KINDS)
    host = excel(Grid.of(1, sheet="Data"))
    assert press(host, "template_counts") == []
    assert host.app.sheet().name == "Counts"
    assert press(host, "help") == []
    headings = [cell.value or "" for cell in openpyxl.load_workbook(opened[1]).active["A"]]
    assert {heading.partition("(")[0] for heading in headings} >= FUNCTIONS.keys()


def test_audit_opens_a_report_and_leaves_the_workbook_alone(excel, opened, tmp_path):
    host = excel(coloured_triangle())
    before = (tmp_path / "book.xlsx").read_bytes()
    assert press(host, "audit") == []
    assert "Summary" in openpyxl.load_workbook(opened[0]).sheetnames
    assert list(opened[0].parent.iterdir()) == opened  # the copy is gone
    assert (tmp_path / "book.xlsx").read_bytes() == before


def test_audit_of_a_workbook_without_data_says_why(excel, opened):
    (message,) = press(excel(Grid.of("minutes", sheet="Data")), "audit")
    assert ("book.xlsx" in message, opened) == (True, [])


def test_the_copy_has_an_extension_that_can_be_read():
    assert [commands.copy_path(name).name for name in ("Book1", "Q3.xlsm")] == ["Book1.xlsx", "Q3.xlsm"]
    with pytest.raises(xlspec.InputError, match=r"as \.xlsx"):
        commands.copy_path("old.xlsb")
