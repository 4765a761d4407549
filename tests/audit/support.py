"""Small files to audit, and ways to run the command and to read its reports."""

import csv
import json

import numpy as np
import openpyxl
from click.testing import CliRunner

from xlspec import samples
from xlspec.cli import main

QUICK = ("--options", "replicates=99")


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def audited(*arguments):
    """The audit's JSON."""
    result = run("audit", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def values(dataset, function):
    return next(result["values"] for result in dataset["results"] if result["function"] == function)


def write_csv(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def sample_csv(folder, name):
    return write_csv(folder / f"{name}.csv", samples.load(name))


def write_book(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def named_cell(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet.replace("''", "'")][address.replace("$", "")]


def texts(sheet):
    return [cell for row in sheet.iter_rows(values_only=True) for cell in row if isinstance(cell, str)]


def checks(path):
    """Every check in the Workings, as saved: the overall one first."""
    sheet = openpyxl.load_workbook(path, data_only=True)["Workings"]
    found = [(row[0], row[3]) for row in sheet.iter_rows(values_only=True) if row[3] not in (None, "Agrees")]
    return [(step, agrees is True or agrees == 1) for step, agrees in found]


def segments(sound, broken, size=10):
    """A long table of triangles from a true chain ladder, and of ones with a jump in calendar year 7."""
    rng = np.random.default_rng(3)
    rows = [["Segment", "Origin", "Development", "Incremental paid"]]
    for name in [*(f"sound {k}" for k in range(sound)), *(f"broken {k}" for k in range(broken))]:
        for i in range(size):
            for j in range(size - i):
                mean = 1e6 * 0.8**j * (3 if name.startswith("broken") and i + j >= 6 else 1)
                rows.append([name, 2010 + i, j + 1, round(rng.gamma(mean / 1000, 1000))])
    return rows
