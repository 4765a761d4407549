"""What the search of a file hands to the tests: data sets, and blocks that could not be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from xlspec.inputs.grid import Grid

# totals: aggregate losses by period. claims: dated single claims. losses: data for a loss distribution.
Kind = Literal["triangle", "counts", "totals", "claims", "losses"]


@dataclass(frozen=True)
class Dataset:
    """One block of data, ready to be the first argument of its kind's worksheet functions."""

    name: str
    kind: Kind
    source: str  # its address, such as Paid!B3:L13
    data: Grid  # for claims: two columns, the date and the amount
    # Other arguments and options of those functions by name, such as splitmap, basis, counts or period.
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # how it was found and what was left out


@dataclass(frozen=True)
class Skipped:
    """A block that gives no test, with the cause and the remedy."""

    name: str
    source: str
    reason: str
    bad_input: bool = True  # False for a block that is rightly passed over, such as link ratios
