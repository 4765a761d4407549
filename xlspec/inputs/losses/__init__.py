"""Losses from cells: counts in bands, limited expected values, single amounts or records with their terms."""

from typing import Any

from xlspec.inputs.grid import Grid
from xlspec.inputs.losses.bands import read_bands
from xlspec.inputs.losses.columns import find_columns
from xlspec.inputs.losses.reading import LossOptions, LossReading
from xlspec.inputs.losses.records import read_records

__all__ = ["LossOptions", "LossReading", "read_losses"]


def read_losses(grid: Grid, **stated: Any) -> LossReading:
    """`stated` takes the fields of `LossOptions`."""
    options = LossOptions(**stated)
    columns = find_columns(grid, options.layout)
    return read_bands(columns, options) if columns.grouped else read_records(columns, options)
