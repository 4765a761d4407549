"""Delimited text, as spreadsheets and databases in different countries write it."""

import codecs

import pytest

from xlspec import limits
from xlspec.errors import CellError, InputError
from xlspec.workbooks import read_file

TEXT = "année,payé\n2020,1234.5\n2021,-7\n"
CLEAN = [["année", "payé"], [2020, 1234.5], [2021, -7]]


def read(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (grid,) = read_file(path).sheets.values()
    return grid


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode().replace(b"\xc3\xa9", b"\xe9", 1),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r")),
        *(TEXT.replace(",", separator) for separator in (";", "\t", "|", " , ", "   ")),
        *(TEXT.replace(",", separator).replace(".", ",") for separator in ";\t"),
        "sep=:\r\n" + TEXT.replace(",", ":"),
        '"année","payé"\n="2020","1234,5"\n"2021","-7"',
    ],
)
def test_every_spelling_gives_the_same_cells(content, tmp_path):
    assert read(tmp_path, content).rows == CLEAN


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("amount\n1234,5\n17\n8,25\n", [["amount"], [1234.5], [17], [8.25]]),
        ("91,5\n17,25\n80,75\n", [[91.5], [17.25], [80.75]]),
        ("0,500\n1,70\n2,5\n", [[0, 500], [1, 70], [2, 5]]),
        ("claims,policies\n2,5\n1,70\n0,500\n", [["claims", "policies"], [2, 5], [1, 70], [0, 500]]),
        ("Title\na,b,c\n1,#N/A\n", [["Title", None, None], ["a", "b", "c"], [1, CellError("#N/A"), None]]),
    ],
)
def test_a_comma_may_divide_fields_or_stand_in_a_number(content, rows, tmp_path):
    assert read(tmp_path, content).rows == rows


def test_the_files_numbers_settle_the_decimal_mark_or_leave_it_open(tmp_path):
    settled, in_doubt = read(tmp_path, "a;b\n1.234;2,5\n"), read(tmp_path, "a;b\n1.234;2\n")
    assert (settled.decimal, in_doubt.decimal) == ("comma", None)
    assert settled.rows[1][0] == in_doubt.rows[1][0] == "1.234"
    assert settled.where(1, 1) == "B2"


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"", "data.csv", "is empty"),
        (b'a,b\n"x,1\ny,2\nz,3\n', "data.csv", "quotation mark on line 2"),
        (bytes(range(256)), "data.csv", "neither a workbook nor delimited text"),
        (b"<html><table></table></html>", "data.xls", "neither a workbook nor delimited text"),
    ],
)
def test_messages(content, name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, name)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_CELLS", "more than 5 cells"), ("MAX_UNPACKED_BYTES", "MB")]
)
def test_limits(limit, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT)
