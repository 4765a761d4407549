"""The battery for a run-off triangle. The user's split gives the verdict or, with none, the scan."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlspec.audit.batteries.plan import Plan
from xlspec.audit.cases import Case, Rows, Source
from xlspec.errors import InputError
from xlspec.functions.triangle_layout import TriangleLayout
from xlspec.inputs.grid import Grid, show
from xlspec.inputs.split import read_split
from xlspec.inputs.triangle import TriangleReading, read_triangle
from xlspec.palette import part_colours
from xlspec.results import Value
from xlspec.triangles.data import Triangle

_DIAGNOSTICS = ("CL_RESIDUALS", "CL_MODEL_CHOICE", "MACK_TESTS", "CL_BACKTEST")
_UPRIGHT = "origins_down"


def prepare(plan: Plan) -> Case:
    layout = plan.take("BARTLETT_SPLIT", "basis", *TriangleLayout.__annotations__)
    reading = read_triangle(plan.data, **layout)
    rows, again = _clean_form(reading)
    inputs, notes = {"triangle": rows}, list(reading.notes)
    data: dict[str, Any] = {"triangle": Source("triangle"), "basis": reading.basis, "orientation": _UPRIGHT}
    labels = []
    if splitmap := plan.take("BARTLETT_SPLIT", "splitmap").get("splitmap"):
        split, from_colours = read_split(splitmap, reading)
        cells = [[split.names[part] if part >= 0 else None for part in row] for row in split.parts.tolist()]
        inputs["split"] = [rows[0], *([old[0], *new] for old, new in zip(rows[1:], cells, strict=True))]
        if splitmap.height * splitmap.width == 1:
            notes.append(f'The split is the rule "{show(splitmap.rows[0][0])}".')
        else:
            notes.append(
                f"The split is that of the {'colours' if from_colours else 'labels'} in {splitmap.address}."
            )
        labels.append(plan.call("BARTLETT_SPLIT", splitmap=Source("split"), **data))
    labels.append(plan.call("SPLIT_SCAN", **data))
    for function in _DIAGNOSTICS:
        plan.call(function, **data)
    # These two are about the plain chain ladder, whatever predictor was chosen.
    plan.call("CL_DEVIANCE", only=("model", "form", "level"), **data)
    plan.call("CL_FORECAST", only=("model",), **data)
    origins, developments = reading.triangle.incremental.shape
    description = (
        f"A triangle of {reading.basis} amounts: {origins} origins by {developments} development periods."
    )
    return plan.case(inputs, labels[0], description, notes, again.notes)


def _clean_form(reading: TriangleReading) -> tuple[Rows, TriangleReading]:
    """The triangle as labelled rows that are known to read back as the same amounts."""
    triangle = reading.triangle
    amounts = triangle.cumulative if reading.basis == "cumulative" else triangle.incremental
    for labelled in (triangle, Triangle.of(amounts)):  # the user's labels or, failing those, 1, 2, 3, ...
        rows: list[list[Value]] = [["Origin", *map(_label, labelled.developments)]]
        for origin, row in zip(labelled.origins, amounts.tolist(), strict=True):
            rows.append([_label(origin), *(None if np.isnan(amount) else amount for amount in row)])
        try:
            again = read_triangle(
                replace(Grid.of(rows), name="triangle"), reading.basis, orientation=_UPRIGHT
            )
        except InputError:
            continue
        if np.array_equal(again.triangle.incremental, triangle.incremental, equal_nan=True):
            return rows, again
    raise InputError(
        f"The triangle in {reading.given.address} has too many gaps to be set out for testing. "
        "Fill them in or, if empty means nil, set the option missing to zero."
    )


def _label(text: str) -> Value:
    return int(text) if text.isascii() and text.isdecimal() and str(int(text)) == text else text


def split_fills(case: Case) -> tuple[dict[str, str], dict[tuple[int, int], str]]:
    """The colour of each part, and of each cell by its row and column in the clean form."""
    rows = case.inputs.get("split", ())
    labels = {
        (r, c): str(v) for r, row in enumerate(rows) for c, v in enumerate(row) if r and c and v is not None
    }
    colours = part_colours(labels.values())
    return colours, {cell: colours[label] for cell, label in labels.items()}
