"""The parts of a table of bands that its headings leave open, settled by content or refused."""

import numpy as np

from xlspec.errors import InputError
from xlspec.inputs.headings import Meaning
from xlspec.inputs.losses.columns import Columns
from xlspec.inputs.losses.edges import ends, stated_bands
from xlspec.severity.families import Array

_MONEY = Meaning("total sum$ aggregate amount loss$ paid pay incur cost sever")
_LAYOUTS = {"counts": "count", "cumulative": "cumulative", "lev": "lev"}


def _ambiguous(columns: Columns, column: int) -> InputError:
    return InputError(
        f"Cannot tell what {columns.name(column)} holds. Head the columns lower, upper, count, mean, "
        "total or lev "
        "for bands, and amount, deductible, limit or censored for single losses. For a block of single "
        'losses add the option "layout=amounts".'
    )


def settle_roles(columns: Columns, layout: str | None) -> None:
    """Leaves roles for the limits, for counts or limited expected values, and perhaps mean or total."""
    roles, free = columns.roles, columns.unknown
    for flag in ("censored", "uncensored"):
        if flag in roles:
            raise _ambiguous(columns, roles[flag])
    if "amount" in roles:
        free.append(roles.pop("amount"))
        free.sort()
    if "limit" in roles:
        if "upper" in roles or "band" in roles:
            raise InputError(
                f"Bands take one policy limit. Leave out {columns.name(roles['limit'])}, and set "
                "policy_limit."
            )
        roles["upper"] = roles.pop("limit")
    if layout is not None and _LAYOUTS[layout] not in roles:
        stated = next((role for role in ("count", "cumulative") if role in roles), None)
        if stated is not None:
            roles[_LAYOUTS[layout]] = roles.pop(stated)
    if "count" in roles and "cumulative" in roles:
        columns.leave_out(roles.pop("cumulative"))
    _find_limits(columns, layout)
    if not roles.keys() & {"count", "cumulative", "lev"}:
        _find_counts(columns, layout)
    elif "count" in roles and layout is None and _never_falls(columns.numbers(roles["count"]), 6):
        columns.notes.append(
            'The counts never fall. If they are cumulative, add the option "layout=cumulative".'
        )
    for column in free:
        role = _mean_or_total(columns, roles["count"], column) if "count" in roles else None
        if role is not None and not roles.keys() & {"mean", "total"}:
            roles[role] = column
            columns.notes.append(f"Read {columns.name(column)} as each band's {role} loss.")
        elif columns.headings[column]:
            columns.leave_out(column)
        else:
            raise _ambiguous(columns, column)
    if "mean" in roles and not roles.keys() & {"count", "cumulative"}:
        columns.leave_out(roles.pop("mean"))


def _find_limits(columns: Columns, layout: str | None) -> None:
    roles, free = columns.roles, columns.unknown
    needed = not roles.keys() & {"count", "cumulative", "lev"}
    if "band" in roles or "upper" in roles:
        spare = not roles.keys() & {"band", "lower"} and len(free) > needed and free[0] < roles["upper"]
        if spare and _abut(columns, free[0], roles["upper"]):
            roles["lower"] = free.pop(0)
        return
    if "lower" in roles:
        if len(free) > needed and _abut(columns, roles["lower"], free[0]):
            roles["upper"] = free.pop(0)
        return
    if len(free) <= needed:
        raise InputError(
            f"There are no limits of bands in {columns.grid.address}. Add a column headed upper."
        )
    if len(free) > 1 + needed and _abut(columns, free[0], free[1]):
        roles["lower"] = free.pop(0)
    roles["upper"] = free.pop(0)
    if "lower" not in roles:
        limits = ends(columns, roles["upper"])[1]
        consecutive = np.all(limits[1:] == limits[:-1] + 1)
        if needed and not layout and consecutive and (len(limits) > 24 or limits[0] > 1900):
            raise _ambiguous(columns, roles["upper"])  # more likely claim numbers or years
        columns.notes.append(f"Read {columns.name(roles['upper'])} as the limits of bands.")


def _abut(columns: Columns, first: int, second: int) -> bool:
    """Whether these are lower and upper ends, at least in most rows."""
    lower, upper = ends(columns, first)[1], ends(columns, second)[1]
    closed = upper[:2000][np.isfinite(upper[:2000])]
    meeting = np.abs(lower[:, None] - closed).min(axis=1, initial=np.inf) <= 1
    rising = np.mean(~(lower > upper)) > 0.7
    return bool(rising and (np.mean(meeting) >= 0.3 or np.all(np.diff(upper[:-1]) > 0)))


def _never_falls(numbers: Array, fewest: int) -> bool:
    numbers = numbers[~np.isnan(numbers)]
    return len(numbers) >= fewest and bool(np.all(np.diff(numbers) >= 0)) and numbers[-1] > numbers[0]


def _find_counts(columns: Columns, layout: str | None) -> None:
    roles, free = columns.roles, columns.unknown
    if not free:
        raise InputError(f"There are no counts in {columns.grid.address}. Add a column headed count.")
    if len(free) == 2 and _mean_or_total(columns, free[1], free[0]) and not _mean_or_total(columns, *free):
        free.reverse()
    column = free.pop(0)
    if layout is None:
        if _MONEY(columns.headings[column]) and not free:
            raise _ambiguous(columns, column)
        if _never_falls(columns.numbers(column), 4) and not (
            free and _mean_or_total(columns, column, free[0])
        ):
            raise InputError(
                f"The figures in {columns.name(column)} never fall, so they could be counts, "
                "cumulative counts or "
                "limited expected values. Head the column count, cumulative or lev, or add the "
                'option "layout=counts".'
            )
        if columns.headings[column]:
            columns.notes.append(f"Read {columns.name(column)} as the number of losses in each band.")
    roles[_LAYOUTS[layout or "counts"]] = column


def _mean_or_total(columns: Columns, counts_in: int, column: int) -> str | None:
    """Which of the two would put every band's mean loss inside the band."""
    noted = len(columns.notes)
    lower, upper, _ = stated_bands(columns)
    del columns.notes[noted:]
    lower = np.where(np.isnan(lower), np.append(0, upper[:-1]), lower - 1)
    counts, figures = columns.numbers(counts_in), columns.numbers(column)
    used = (counts > 0) & ~np.isnan(figures)
    for role, means in (("mean", figures[used]), ("total", figures[used] / counts[used])):
        if used.sum() > 1 and not np.any((means < lower[used] * 0.999) | (means > upper[used] * 1.001)):
            return role
    return None
