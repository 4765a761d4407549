"""Claim counts from cells: a table of claims and policies, or one count for each policy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlspec.counts.data import Floats, Frequencies, claims_text
from xlspec.errors import InputError
from xlspec.inputs.counts.cells import NOT_OBSERVED, Block, Column
from xlspec.inputs.counts.layout import LISTING, TABLE, Layout, find_layout, has_total, role
from xlspec.inputs.grid import Grid, show
from xlspec.limits import MAX_CLAIM_COUNT
from xlspec.results import Table, Value

LAYOUTS = ("auto", TABLE, LISTING)
MAX_POLICIES = 10**15  # whole numbers stay exact in floating point
_DASHES = ("-", "--", "\u2013", "\u2014")
_EXPOSURE_WARNING = "The tests take exposure as equal, and unequal exposure looks like over-dispersion."


class _Tally(NamedTuple):
    policies: Floats  # by number of claims
    first: int  # the smallest number of claims that the cells mention
    open_at: str = ""  # the cell of the open last class, if there is one
    declared_truncated: bool = False


def read_frequencies(
    grid: Grid, layout: str = "auto", open_class: str = "censored", truncated: bool | None = None
) -> tuple[Frequencies, list[str]]:
    """The counts, and notes on whatever was inferred or left out."""
    block = Block(grid)
    found = find_layout(block, layout)
    notes: list[str] = []
    if found.policies is not None:
        tally = _table(found.claims, found.policies, notes)
    else:
        assert found.claims is not None
        tally = _listing(found.claims, notes)
    if not tally.policies.any():
        raise InputError(f"There are no policies in {block.grid.address}: every frequency is zero or blank.")
    if tally.policies.sum() > MAX_POLICIES:
        raise InputError(
            f"There are over {MAX_POLICIES:,} policies in {block.grid.address}. Check the range."
        )
    open_last = _is_censored(tally, open_class, notes)
    lowest = _lowest(tally, found.policies is None, truncated, notes)
    data = Frequencies(np.trim_zeros(tally.policies, "b"), open_last, lowest)
    return data, [*notes, *_left_out(block, found, data), *block.reader.notes]


def frequency_table(data: Frequencies) -> Table:
    """The counts as a clean table, which `read_frequencies` reads back the same with no options."""
    claims = np.arange(data.lowest, data.largest + 1)
    if len(claims) > 100:
        claims = np.union1d([data.lowest], data.claims)
    rows: list[list[Value]] = [[int(k), int(data.policies[k])] for k in claims]
    if data.open_last:
        rows[-1][0] = f"{data.largest}+"
    return Table(("Claims", "Policies"), [[0, NOT_OBSERVED], *rows] if data.lowest else rows)


def _whole(column: Column, numbers: Floats, what: str, limit: float) -> Floats:
    """Refuses the first entry that is not a count. A formula's rounding error is forgiven."""
    rounded = np.round(numbers)
    with np.errstate(invalid="ignore"):
        bad = (numbers < 0) | (numbers > limit) | (np.abs(numbers - rounded) > 1e-9 + 1e-15 * numbers)
    if not bad.any():
        return rounded
    entry = int(np.argmax(bad))
    number, where = numbers[entry], column.where(entry)
    if number < 0:
        raise InputError(f"The number of {what} at {where} is negative, {number:.15g}. Correct that cell.")
    if number > limit:
        raise InputError(
            f"The number of {what} at {where} is {number:,.15g}, and the limit is {limit:,}. Check that the "
            "column holds counts, not amounts, and that it is the right one."
        )
    raise InputError(
        f"The number of {what} at {where}, {number:.15g}, is not a whole number. The tests need whole "
        "counts, which carry the sample size: give counts, not percentages, rates or exposures."
    )


def _open_cell(column: Column, claims: Floats, entries: list[int]) -> str:
    """Where the open class is. It must lie above every exact count."""
    if not entries:
        return ""
    exact = np.delete(claims, entries)
    start = claims[entries].min()
    if start < claims[entries].max() or (exact >= start).any():
        entry = entries[int(np.argmin(claims[entries]))]
        raise InputError(
            f'The open class "{show(column.cells[entry])}" at {column.where(entry)} overlaps another class. '
            "Only the largest number of claims may be open."
        )
    return column.where(entries[0])


def _listing(column: Column, notes: list[str]) -> _Tally:
    claims, open_classes = column.numbers()
    unlabelled = all(
        other.cells[-1] is None for other in column.block.columns if role(other.heading) == "other"
    )
    if has_total(claims) and len(claims) >= 8 and unlabelled and not open_classes:
        notes.append(f"The last number, at {column.where(len(claims) - 1)}, is the total and was left out.")
        claims = claims[:-1]
    claims = _whole(column, claims, "claims", MAX_CLAIM_COUNT)
    blank = np.isnan(claims)
    counts = claims[~blank].astype(np.int64)
    notes.append(f"Read {column.name} as the claims of {len(counts):,} policies or periods, one count each.")
    if blank.any():
        notes.append(
            f"Blank counts were left out, not taken as zero: {blank.sum():,}, the first at "
            f"{column.where(int(np.argmax(blank)))}. Enter 0 where there was no claim."
        )
    first = int(counts.min()) if len(counts) else 0
    return _Tally(np.bincount(counts).astype(np.float64), first, _open_cell(column, claims, open_classes))


def _table(classes: Column | None, column: Column, notes: list[str]) -> _Tally:
    policies, misplaced = column.numbers()
    if misplaced:
        raise InputError(
            f'"{show(column.cells[misplaced[0]])}" at {column.where(misplaced[0])} is not a number of '
            "policies. Enter the exact number."
        )
    claims, open_classes = (
        (np.arange(len(policies), dtype=np.float64), []) if classes is None else classes.numbers()
    )
    if classes is not None and show(classes.cells[0]).lower() == "none":
        claims[0] = 0
    dashes = [
        entry for entry in np.flatnonzero(np.isnan(policies)).tolist() if column.cells[entry] in _DASHES
    ]
    if dashes:
        policies[dashes] = 0
        notes.append(f"A dash was read as no policies, first at {column.where(dashes[0])}.")
    if has_total(policies) and (classes is None or np.isnan(claims[-1])):
        notes.append(f"The last number, at {column.where(len(policies) - 1)}, is the total and was left out.")
        policies[-1] = claims[-1] = np.nan
    claims = _whole(classes or column, claims, "claims", MAX_CLAIM_COUNT)
    policies = _whole(column, policies, "policies", MAX_POLICIES)
    known = ~np.isnan(policies)
    if classes is not None and (orphans := known & np.isnan(claims)).any():
        raise InputError(
            f"The number of claims at {classes.where(int(np.argmax(orphans)))} is missing. Enter it, or "
            "leave that row out of the range."
        )
    if not known.any():
        return _Tally(np.zeros(1), 0)
    declared = _check_gaps(column, claims, known, notes)
    first, last = int(claims[known].min()), int(claims[known].max())
    if classes is None:
        heading = f' under "{column.heading[:40]}"' if column.heading else ""
        notes.append(
            f"Read the numbers{heading} as the policies with {first} to {claims_text(last)}, in turn."
        )
    elif (role(classes.heading), role(column.heading)) != ("claims", "policies"):
        notes.append(f"Read {classes.name} as numbers of claims, and {column.name} as numbers of policies.")
    notes += _check_total(column, policies[known].sum())
    open_at = "" if classes is None else _open_cell(classes, claims, [e for e in open_classes if known[e]])
    summed = np.bincount(claims[known].astype(np.int64), policies[known]).astype(np.float64)
    return _Tally(summed, first, open_at, declared)


def _check_gaps(column: Column, claims: Floats, known: NDArray[np.bool_], notes: list[str]) -> bool:
    """Refuses a missing frequency within the table. True if its first classes are marked unobserved."""
    declared = False
    first, last = claims[known].min(), claims[known].max()
    gaps = np.flatnonzero(~known & ~np.isnan(claims)).tolist()
    for entry in gaps:
        if claims[entry] < first and column.cells[entry] == NOT_OBSERVED:
            declared = True
        elif claims[entry] <= last or column.cells[entry] is not None:
            raise InputError(
                f"The number of policies at {column.where(entry)} is missing. Enter it, or 0 if there are "
                "none."
            )
    if beyond := [
        entry for entry in gaps if claims[entry] > last and entry < len(claims) - 2 * np.isnan(claims[-1])
    ]:
        notes.append(f"The blank frequencies from {column.where(beyond[0])} on were read as no policies.")
    return declared


def _check_total(column: Column, policies: float) -> list[str]:
    block = column.block
    stated = [
        cell for line in sorted(block.totals) if isinstance(cell := block.lines[line][column.index], float)
    ]
    if stated and policies not in stated and max(stated) > policies / 2:
        return [
            f"Warning: the policies add up to {policies:,.0f}, but the table gives a total of "
            f"{max(stated):,.15g}. Check that no class is missing."
        ]
    if policies == 100:
        return [
            "The frequencies add up to 100. If they are percentages, give the numbers of policies instead."
        ]
    return []


def _is_censored(tally: _Tally, open_class: str, notes: list[str]) -> bool:
    if not tally.open_at:
        return False
    start, policies = len(tally.policies) - 1, tally.policies[-1]
    label = f"The open class {start}+ at {tally.open_at}"
    if not policies:
        notes.append(f"{label} is empty and was ignored.")
    elif open_class == "exact":
        notes.append(
            f"Warning: as asked, the {policies:,.0f} in the open class {start}+ were taken to have exactly "
            f"{claims_text(start)}. That shortens the tail, and can itself cause a rejection."
        )
    else:
        notes.append(f"{label} was read as censored: {policies:,.0f} with {claims_text(start)} or more.")
    return bool(policies) and open_class != "exact"


def _lowest(tally: _Tally, is_listing: bool, truncated: bool | None, notes: list[str]) -> int:
    """The smallest number of claims that could have been observed."""
    first, policies = tally.first, tally.policies
    if first == 0:
        if truncated and policies[0]:
            raise InputError("The option truncated is set, but some policies have no claims. Leave it out.")
        first = int(bool(truncated))
    if first == 0:
        return 0
    if truncated is None:
        # Large counts thin out well before zero. Data that start abruptly have lost their first classes.
        thin = policies[first] <= 5 and (4 * policies[first] <= policies.max() or first >= 5)
        truncated = tally.declared_truncated or not (thin or (is_listing and first > 1))
    if truncated:
        notes.append(
            f"There is no zero class: read as truncated, with nothing observed below {claims_text(first)}."
        )
    else:
        notes.append(
            f"There is no zero class: taken to mean that none had fewer than {claims_text(first)}. If they "
            "were left out of the data, set the option truncated=yes."
        )
    return first if truncated else 0


def _left_out(block: Block, found: Layout, data: Frequencies) -> list[str]:
    notes = []
    if block.totals:
        line = min(block.totals)
        where = block.grid.where(*((0, line) if block.across else (line, 0)))
        notes.append(f"Totals and remarks were left out, the first at {where}.")
    used = (found.claims, found.policies, found.exposure)
    if ignored := [column.name for column in block.columns if column not in used]:
        notes.append(f"Not used: {', '.join(ignored[:5])}{' and others' if len(ignored) > 5 else ''}.")
    if found.exposure is not None:
        notes += _exposure_notes(found.exposure, found.policies is None, data)
    elif found.policies is None and (block.labelled or ignored):
        notes.append(f"If the rows are rating cells or part years, take care. {_EXPOSURE_WARNING}")
    return notes


def _exposure_notes(column: Column, is_listing: bool, data: Frequencies) -> list[str]:
    exposure = column.numbers()[0]
    exposure = exposure[np.isfinite(exposure) & (exposure > 0) & (exposure < 1e100)]
    if not is_listing or not len(exposure):
        return [f"Warning: {column.name} was not used. {_EXPOSURE_WARNING}"]
    if np.ptp(exposure) == 0:
        return []
    index = 1 + data.mean * exposure.var() / exposure.mean() ** 2
    return [
        f"Warning: {column.name} shows unequal exposure, from {exposure.min():,.4g} to "
        f"{exposure.max():,.6g}. {_EXPOSURE_WARNING} Alone it would make the variance of Poisson counts "
        f"{index:,.3f} times their mean. Test policies of like exposure together."
    ]
