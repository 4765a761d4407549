"""Aggregate losses from cells: a total for each period or policy, perhaps beside its number of claims."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xlspec.compound.claims import by_period
from xlspec.compound.data import Totals
from xlspec.errors import CellError, InputError
from xlspec.inputs import headings, listing
from xlspec.inputs.claims import read_claims
from xlspec.inputs.grid import Grid
from xlspec.inputs.listing import Field, Floats
from xlspec.inputs.totals.calendar import find_calendar, is_period, on_calendar, unfolded

MOST_CLAIMS_IN_A_PERIOD = 10_000_000
_POLICIES = headings.Meaning("policies contracts insureds vehicles lives$ policy_count policy_years")
_CLAIMS = headings.Meaning("claims$ schaden$ sinistres$ sinistri$ siniestros$")


@dataclass
class _Roles:
    amounts: Field
    counts: Field | None
    exposure: Field | None
    labels: list[Field]
    notes: list[str]


def read_totals(
    grid: Grid,
    counts: Grid | None = None,
    *,
    amounts: str | None = None,
    blanks: str = "skip",
    trials: float | None = None,
) -> Totals:
    """`amounts` says that they are "totals", "averages" or single "claims"; `trials` caps the counts."""
    if amounts == "claims":
        if counts is not None:
            raise InputError("A list of claims gives its own counts. Leave the argument counts out.")
        data = by_period(read_claims(grid))
        if trials is not None and data.counts is not None and data.counts.max() > trials:
            raise InputError(
                f"One period has {data.counts.max():,} claims, more than the size. Raise the size."
            )
        return data
    grid, notes = unfolded(grid)
    fields, titles = listing.read_fields(grid)
    roles = _roles(fields, amounts)
    notes += titles + roles.notes
    if counts is not None:
        notes += _add_counts(roles, counts)
    field = roles.amounts
    if amounts is None and listing.AVERAGE(field.heading):
        raise InputError(
            f"{field.name} looks like an average cost, not a total. Give the counts and set the option "
            "amounts=averages to multiply the two, or set amounts=totals if these are totals."
        )
    if amounts == "averages" and roles.counts is None:
        raise InputError("Average costs need their claim counts. Give them as the argument counts.")

    if amounts == "averages" and roles.counts is not None:
        field = _without_nil_averages(field, roles.counts)
    summaries = listing.summary_records(roles.labels)
    totals, kept, left_out = listing.without_summaries(field, summaries)
    listing.refuse_negative(
        field, totals, kept, "Totals of claims cannot be negative: use amounts before recoveries."
    )
    claims = None if roles.counts is None else roles.counts.numbers(np.flatnonzero(~kept))
    kept &= _in_use([field, *roles.labels, *([roles.counts] if roles.counts else [])], kept)
    notes += left_out
    if claims is not None and (unclaimed := kept & np.isnan(totals) & (claims == 0)).any():
        totals[unclaimed] = 0
        notes.append(f"A blank amount beside a count of zero was read as zero: {field.places(unclaimed)}.")
    calendar = find_calendar(roles.labels, kept)
    blank = kept & np.isnan(totals)
    if blank.any() and blanks == "zero":
        totals[blank] = 0
        notes.append(f"Blank totals were read as zero, as asked: {field.places(blank)}.")
    elif blank.any():
        kept &= ~blank
        notes.append(
            f"Blank totals were left out, not read as zero: {field.places(blank)}. If they mean no claims, "
            "the result is wrong: enter 0 there, or set the option blanks=zero."
        )
    if claims is not None and roles.counts is not None:
        claims[np.isnan(claims) & (totals == 0)] = 0
        _check_counts(roles.counts, claims, totals, kept, trials)
        claims = claims[kept].astype(np.int64)
    totals = totals[kept]
    if amounts == "averages" and claims is not None:
        totals = totals * claims
        notes.append("Each total is the count times the average cost.")
    if roles.exposure is not None:
        notes += _exposure_notes(roles.exposure, kept)
    notes += field.reader.notes + (roles.counts.reader.notes if roles.counts else [])
    data = Totals(totals, claims, None, tuple(notes))
    if calendar is None:
        return data
    # Each policy may have a date too, but its totals are not a series in time.
    policies = any(listing.POLICY(f.heading) and not listing.PERIOD(f.heading) for f in roles.labels)
    return on_calendar(data, calendar, kept, blanks, declared=amounts is not None, policies=policies)


def _without_nil_averages(averages: Field, counts: Field) -> Field:
    """A spreadsheet gives #DIV/0! as the average of no claims."""
    pairs = zip(averages.cells, counts.cells, strict=True)
    cells = [None if n == 0 and isinstance(x, CellError) and x.code == "#DIV/0!" else x for x, n in pairs]
    return replace(averages, cells=cells)


def _is_label(field: Field) -> bool:
    heading = field.heading
    if not field.numeric:
        return True
    if listing.IDENTIFIER(heading):
        # "Claim number" names a claim, unless it is zero again and again.
        return not (listing.COUNT(heading) and field.sample.count(0) > 1)
    if any(meaning(heading) for meaning in (listing.AMOUNT, listing.AVERAGE, _CLAIMS, _POLICIES)):
        # "Loss year" names a period, and "Loss in year" an amount.
        return listing.PERIOD(heading) and field.mostly(map(is_period, field.sample))
    if field.whole and (listing.PERIOD(heading) or listing.POLICY(heading)):
        return not (listing.COUNT(heading) and "claim" in headings.words(heading))
    numbers = np.array([cell for cell in field.sample if isinstance(cell, float)])
    if len(numbers) < 3 or not field.whole:
        return False
    steps = np.diff(numbers)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool((steps == 1).all() or (in_order and all(map(is_period, numbers.tolist()))))


def _roles(fields: list[Field], amounts: str | None) -> _Roles:
    if len(fields) == 1:
        return _Roles(fields[0], None, None, [], [])
    exposure = next(
        (f for f in fields if f.numeric and (headings.EXPOSURE(f.heading) or _POLICIES(f.heading))), None
    )
    labels = [f for f in fields if f is not exposure and _is_label(f)]
    figures = [f for f in fields if f is not exposure and f not in labels]
    figures = [f for f in figures if not (listing.NOT_AMOUNT(f.heading) or headings.CUMULATIVE(f.heading))]
    counted = [f for f in figures if listing.COUNT(f.heading) and not listing.AVERAGE(f.heading)]
    if not counted and len(figures) > 1:
        counted = [f for f in figures if _CLAIMS(f.heading) and f.whole and _are_counts(f, figures)]
    if not counted and len(figures) == 2:
        counted = [f for f in figures if f.heading is None and f.whole and _are_counts(f, figures)]
    money = [f for f in figures if f not in counted]
    averages = [f for f in money if listing.AVERAGE(f.heading)]
    others = [f for f in money if f not in averages]
    money = averages if averages and (amounts == "averages" or not others) else others
    if len(money) > 1:
        money = [f for f in money if listing.AMOUNT(f.heading)] or money
    if len(money) != 1 or len(counted) > 1:
        names = ", ".join(field.name for field in (figures or fields)[:6])
        raise InputError(
            f"Cannot tell which of these holds the totals: {names}. Select the totals alone, and give any "
            "claim counts as the argument counts."
        )
    counts = counted[0] if counted else None
    note = f"The amounts are {money[0].name}" + (
        f" and the claim counts are {counts.name}." if counts else "."
    )
    used = [money[0], counts, exposure, *(f for f in labels if not listing.COUNT(f.heading))]
    unused = [f.name for f in fields if f.numeric and f not in used]
    return _Roles(
        money[0], counts, exposure, labels, [note + (f" Not used: {', '.join(unused)}." * bool(unused))]
    )


def _are_counts(field: Field, figures: list[Field]) -> bool:
    """Whether another field could be the amounts of these claims: zero with them, and larger if whole."""

    def pairs(other: Field) -> list[tuple[float, float]]:
        both = zip(field.cells[:2000], other.cells, strict=False)
        return [(a, b) for a, b in both if isinstance(a, float) and isinstance(b, float)]

    def fits(other: Field) -> bool:
        found = pairs(other)
        together = sum((a == 0) == (b == 0) for a, b in found) >= 0.9 * len(found)
        return together and (not other.whole or sum(a < b for a, b in found) > sum(a > b for a, b in found))

    return any(fits(other) for other in figures if other is not field)


def _add_counts(roles: _Roles, grid: Grid) -> list[str]:
    fields, notes = listing.read_fields(grid)
    found = fields if len(fields) == 1 else [field for field in fields if not _is_label(field)]
    if len(found) != 1:
        raise InputError(f"{grid.address} must be one column or row, with a count for each total.")
    before = roles.amounts
    roles.amounts, counts = listing.line_up(before, found[0])
    if roles.counts is not None:
        notes.append(f"The argument counts was used in place of {roles.counts.name}.")
    roles.counts = counts
    moved, length = roles.amounts.start - before.start, len(roles.amounts)
    roles.labels = [field.shifted(moved, length) for field in roles.labels]
    roles.exposure = roles.exposure and roles.exposure.shifted(moved, length)
    return notes


def _in_use(fields: list[Field], data: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """From the first record that holds anything to the last. Among labels, an empty line is a spacer."""
    filled = np.zeros(len(data), dtype=bool)
    for field in fields:
        filled |= np.array([cell is not None for cell in field.cells])
    filled &= data
    if len(fields) == 1 and fields[0].heading is not None:
        filled[0] = True  # blanks under a heading are among the data
    if any(not field.numeric or _is_label(field) for field in fields[1:]):
        return filled
    return np.logical_or.accumulate(filled) & np.logical_or.accumulate(filled[::-1])[::-1]


def _check_counts(
    field: Field, counts: Floats, totals: Floats, kept: NDArray[np.bool_], trials: float | None
) -> None:
    most = MOST_CLAIMS_IN_A_PERIOD
    faults = [
        (np.isnan(counts), "is missing, though there is an amount. Enter it, or leave the counts out."),
        (counts > most, f"is above the limit of {most:,} claims. Check that these are counts, not amounts."),
        ((counts < 0) | (counts != np.rint(counts)), "must be a whole number of claims, zero or more."),
        (counts > (trials or most), "is more than the binomial size allows. Raise the option size."),
        ((counts == 0) & (totals > 0), "is zero, but its total is not. Check that the two line up."),
        ((counts > 0) & (totals == 0), "is not zero, but its total is. Count only claims with an amount."),
    ]
    for wrong, fault in faults:
        if (wrong & kept).any():
            raise InputError(f"The count at {field.places(wrong & kept)} {fault}")


def _exposure_notes(field: Field, kept: NDArray[np.bool_]) -> list[str]:
    exposure = field.numbers(np.flatnonzero(~kept))
    exposure = exposure[~np.isnan(exposure)]
    if not exposure.size or exposure.max() <= 1.05 * exposure.min():
        return []
    return [
        f"{field.name} runs from {exposure.min():,.6g} to {exposure.max():,.6g}. The test assumes equal "
        "exposure, and unequal exposure can itself cause rejection. Test a group with like exposure."
    ]
