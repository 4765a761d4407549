"""The table of worksheet functions, one module to a subject, and `call`."""

from xlspec.functions import compound, counts, power, severity, triangles  # noqa: F401  (fills the table)
from xlspec.functions.declaration import FUNCTIONS
from xlspec.functions.dispatch import call

__all__ = ["FUNCTIONS", "call"]
