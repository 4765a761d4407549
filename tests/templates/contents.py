"""What a workbook holds, for comparing templates."""

import io

import openpyxl
from openpyxl.worksheet.formula import ArrayFormula


def load(content, saved=True):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=saved)


def named(book, name):
    ((sheet, cells),) = book.defined_names[name].destinations
    return book[sheet][cells.replace("$", "")]


def saved_results(content):
    """The saved values of every formula, by the address of all the cells that it fills."""
    saved, results = load(content), {}
    for sheet in load(content, saved=False):
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            address = cell.value.ref if isinstance(cell.value, ArrayFormula) else cell.coordinate
            rows = saved[sheet.title][address if ":" in address else f"{address}:{address}"]
            results[f"{sheet.title}!{address}"] = [
                ["" if c.value is None else c.value for c in row] for row in rows
            ]
    return results
