"""One small triangle, and the three routes by which any shape of it can arrive."""

import csv

import numpy as np
import openpyxl
from openpyxl.styles import PatternFill

from xlspec.audit.datasets import Dataset, Skipped
from xlspec.audit.find import find_datasets
from xlspec.errors import InputError
from xlspec.inputs.grid import Grid, show
from xlspec.inputs.triangle import read_triangle
from xlspec.samples import load
from xlspec.workbooks import read_file

ROUTES = ("cells", "csv", "xlsx")
PAID = np.array([row[1:] for row in load("taylor_ashe")[1:]], dtype=float)
CUMULATIVE = np.cumsum(PAID, axis=1)
YEARS = list(range(2011, 2021))
LAGS = list(range(1, 11))
PREMIUM = [9_000_000 + 411_111 * k for k in range(10)]


def cells(amounts=PAID, future=None):
    return [[future if np.isnan(amount) else amount for amount in row] for row in amounts.tolist()]


def labelled(amounts=PAID, origins=YEARS, lags=LAGS, future=None, corner="Origin"):
    rows = zip(origins, cells(amounts, future), strict=False)
    return [[corner, *lags[: amounts.shape[1]]], *([origin, *row] for origin, row in rows)]


def records(amounts=PAID, origin=lambda i: 2011 + i, development=lambda i, j: j + 1):
    return [
        [origin(i), development(i, j), amounts[i, j].item()]
        for i, j in np.argwhere(~np.isnan(amounts)).tolist()
    ]


def beside(*blocks, gap=1):
    height = max(map(len, blocks))
    rows = [[] for _ in range(height)]
    for block in blocks:
        width = max(map(len, block)) + gap
        for row, own in zip(rows, [*block, *[[]] * (height - len(block))], strict=True):
            row += [*own, *[None] * (width - len(own))]
    return rows


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def changed(table, row, column, value):
    table = table.copy() if isinstance(table, np.ndarray) else [list(cells) for cells in table]
    table[row][column] = value
    return table


def write(folder, route, rows=None, *, sheets=None, colour=None):
    """A csv or xlsx file. `colour` gives the fill of a cell from its row and column, counted from 0."""
    path = folder / f"data.{route}"
    if route == "csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([[show(cell) for cell in row] for row in rows])
        return path
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, table in (sheets or {"Data": rows}).items():
        sheet = workbook.create_sheet(name)
        for r, row in enumerate(table):
            for c, value in enumerate(row):
                cell = sheet.cell(r + 1, c + 1, value)
                if colour and (fill := colour(r, c)):
                    cell.fill = PatternFill("solid", fgColor=fill)
    workbook.save(path)
    return path


def find(folder, rows=None, route="xlsx", *, sheets=None, colour=None, **request):
    return find_datasets(read_file(write(folder, route, rows, sheets=sheets, colour=colour)), **request)


def reading_of(dataset):
    assert isinstance(dataset, Dataset), dataset.reason
    assert dataset.kind == "triangle"
    return read_triangle(dataset.data, **{k: v for k, v in dataset.settings.items() if k != "splitmap"})


def arrive(route, folder, rows, **options):
    """The triangle and every note on it, or InputError with the message that a user would get."""
    if route == "cells":
        reading = read_triangle(Grid.of(rows, sheet="Data"), **options)
        return reading.triangle, " ".join(reading.notes)
    found = find(folder, rows, route, options=options)
    if refusals := [item.reason for item in found if isinstance(item, Skipped) and item.bad_input]:
        raise InputError(refusals[0])
    assert len(found) == 1, [(item.source, getattr(item, "reason", "")) for item in found]
    reading = reading_of(found[0])
    return reading.triangle, " ".join([*found[0].notes, *reading.notes])
