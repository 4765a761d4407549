"""The batteries for claim counts, aggregate losses, dated claims and loss distributions."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

from xlspec.audit.batteries.plan import Plan
from xlspec.audit.cases import Case, Rows, Source
from xlspec.inputs.claims import read_claims
from xlspec.inputs.counts import frequency_table, read_frequencies
from xlspec.inputs.grid import Grid
from xlspec.inputs.losses import LossOptions, read_losses
from xlspec.inputs.totals import read_totals

_COMMON = ("level", "seed", "replicates")


def prepare_counts(plan: Plan) -> Case:
    data, notes = read_frequencies(plan.data, **plan.take("KATZ_J", "layout", "open_class", "truncated"))
    table = frequency_table(data)
    rows, freqs = [table.header, *table.rows], Source("counts")
    asked = plan.settings.get("function", "MIXING_J" if "family" in plan.settings else "KATZ_J")
    # With an open or missing class the moments are unknown, and only a likelihood fit can be tested.
    if asked == "COUNT_FIT" or not data.complete:
        decisive = plan.call("COUNT_FIT", only=None if asked == "COUNT_FIT" else _COMMON, freqs=freqs)
    else:
        decisive = plan.call(asked, freqs=freqs)
        plan.call("COUNT_FIT", only=_COMMON, freqs=freqs)
    routine = read_frequencies(replace(Grid.of(rows), name="freqs"))[1]
    return plan.case({"counts": rows}, decisive, f"The claim counts of {data.n:,} policies.", notes, routine)


def prepare_totals(plan: Plan) -> Case:
    data = read_totals(plan.data, **plan.take("COMPOUND_GOF", "counts", "amounts", "blanks"))
    rows = _plain(data.rows())
    columns = {"totals": rows[0].index("Total")} | (
        {} if data.counts is None else {"counts": len(rows[0]) - 1}
    )
    sources: dict[str, Any] = {name: Source("totals", column=column) for name, column in columns.items()}
    decisive = plan.call("COMPOUND_GOF", amounts="totals", **sources)
    description = f"{len(data):,} totals of claims{'' if data.counts is None else ', each with its count'}."
    return plan.case({"totals": rows}, decisive, description, data.notes)


def prepare_claims(plan: Plan) -> Case:
    claims = read_claims(plan.data)
    plan.take("COMPOUND_GOF", "counts", "amounts", "blanks")
    dates, amounts = Source("claims", column=0), Source("claims", column=1)
    periods = plan.call("CLAIMS_BY_PERIOD", dates=dates, amounts=amounts)
    totals, counts = (Source(periods, "by_period", column) for column in (1, 2))
    decisive = plan.call("COMPOUND_GOF", totals=totals, counts=counts, amounts="totals")
    plan.call("CLAIM_TAIL", only=("above", "below"), unwanted=("severities",), amounts=amounts)
    plan.call("SEVERITY_FIT", only=("level", "seed"), data=amounts)
    description = f"A listing of {len(claims.amounts):,} dated claims."
    return plan.case({"claims": _plain(claims.rows())}, decisive, description, claims.notes)


def prepare_losses(plan: Plan) -> Case:
    stated = plan.take("SEVERITY_FIT", *(field.name for field in fields(LossOptions)))
    reading = read_losses(plan.data, **stated)
    table = reading.table()
    rows = [table.header, *table.rows]
    decisive = plan.call("SEVERITY_FIT", data=Source("losses"))
    routine = read_losses(replace(Grid.of(rows), name="data")).notes
    description = f"Losses in {len(table.rows):,} rows: {', '.join(table.header).lower()}."
    return plan.case({"losses": rows}, decisive, description, reading.notes, routine)


def _plain(rows: Iterable[Iterable[Any]]) -> Rows:
    """Dates as ISO text, which no program reads in two ways."""
    return [[cell.isoformat() if isinstance(cell, dt.date) else cell for cell in row] for row in rows]
