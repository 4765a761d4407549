"""Which kind of data a table holds: claim counts, aggregate totals, dated claims or losses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlspec.audit.datasets import Dataset, Kind, Skipped
from xlspec.audit.find.columns import Column, Table
from xlspec.audit.find.search import Found, Search, quoted, segments
from xlspec.inputs import headings
from xlspec.inputs.grid import show
from xlspec.inputs.headings import Meaning

_CLAIMS = Meaning("claim loss accident schad sinistr siniestr k$ x$ numclaim")
_POLICIES = Meaning("polic risks$ driver insureds$ contract vertrag police observed obs$ freq effectif")
_AMOUNT = Meaning(
    "amount total aggregate loss paid pay incur cost size severit claim betrag summe aufwand schad montant "
    "cout charge sinistr import siniestr bedrag gesamt"
)
_TOTAL = Meaning("total aggregate summe gesamt")
_AVERAGE = Meaning("average avg$ mean$ durchschnitt moyen")
_BAND = Meaning(
    "upper lower from$ to$ limit band bound size loss amount claim interval range layer lag delay von$ bis$"
)
_NOT_A_KEY = Meaning(
    "year month quarter period week lag dev age$ duration id$ policy$ row$ index rank jahr annee"
)
_RESERVING = Meaning("ult ibnr latest ldf cdf reserve factor")
_NOT_DATA = Meaning("poisson binomial model cum$ cumul share ratio prob insured$ age$ inflation tax$ expense")


@dataclass(frozen=True)
class Choice:
    kind: Kind
    what: str
    columns: Sequence[Column]
    counts: Column | None = None
    keyed: bool = True  # each row has a label of its own, so two segments cannot share the table


@dataclass(frozen=True)
class Clues:
    table: Table
    title: str
    sure: bool  # the user pointed at this block, so its shape is enough
    amount: Column | None
    forced: bool

    @property
    def columns(self) -> list[Column]:
        return self.table.columns

    def measures(self, *keys: Column) -> list[Column]:
        """The columns of numbers that are neither labels nor plainly something other than claims."""
        if self.amount is not None:
            return [self.amount]
        rest = [c for c in self.columns if c.numeric and c not in keys and not (c.dates or c.periods)]
        wanted = [c for c in rest if not _is_other(c.name) and not (c.serial and len(c.values) > 5)]
        return wanted or (rest if self.forced else [])

    def amounts(self, *keys: Column) -> list[Column]:
        measures = [c for c in self.measures(*keys) if c is self.amount or not _is_count(c)]
        named = [c for c in measures if c is self.amount or _AMOUNT(c.name)]
        untitled = self.sure or _AMOUNT(self.title)
        return named or (measures if len(measures) == 1 and untitled else [])

    def frequencies(self, *keys: Column) -> list[Column]:
        measures = self.measures(*keys)
        whole = [c for c in measures if c.whole]
        named = [c for c in whole if headings.COUNT(c.name) or _POLICIES(c.name)]
        return (
            named
            or [c for c in whole if not _AMOUNT(c.name) or _CLAIMS(c.name)]
            or measures[: len(measures) == 1]
        )


def _is_other(name: str) -> bool:
    return (
        (
            headings.NOT_CLAIMS(name.lower().replace("no. of", "").replace("no of", ""))
            and not headings.COUNT(name)
        )
        or any(meaning(name) for meaning in (_NOT_DATA, _RESERVING, headings.EXPOSURE))
        or (headings.DERIVED(name) and not _AMOUNT(name))
        or "%" in name
    )


def _is_count(column: Column) -> bool:
    if headings.COUNT(column.name) or (_POLICIES(column.name) and not _AMOUNT(column.name)):
        return column.whole
    return column.tallies and (_CLAIMS(column.name) or not _AMOUNT(column.name)) and column.values.max() < 200


def _count_table(clues: Clues) -> list[Choice]:
    for key in clues.columns:
        if key.first_class is None or (_NOT_A_KEY(key.name) and not _CLAIMS(key.name)):
            continue
        named = _CLAIMS(key.name) or headings.COUNT(key.name)
        others = [c for c in clues.columns if c is not key]
        frequencies = clues.frequencies(key) or others[: named and len(others) == 1]
        plain = key.first_class == 0 and (clues.sure or any(_POLICIES(c.name) for c in frequencies))
        frequencies = [c for c in frequencies if clues.forced or (_tails_off(key, c) and (named or plain))]
        if frequencies:
            return [Choice("counts", "a table of claim counts", [key, c]) for c in frequencies]
    return []


def _tails_off(key: Column, column: Column) -> bool:
    """Few policies have the most claims, which is not so of claims numbered 1, 2, 3 beside their amounts."""
    if len(column.values) < 2 or _POLICIES(column.name):
        return True
    end = column.values[0 if len(key.values) > 1 and key.values[0] > key.values[-1] else -1]
    amounts = _AMOUNT(column.name) and not headings.COUNT(column.name)
    return not amounts and end <= column.values.max() / 2 and (column.whole or column.values.sum() < 101)


def _grouped(clues: Clues) -> list[Choice]:
    keys = [c for c in clues.columns if c.bands][:1]
    if not keys:
        keys = [c for c in clues.columns if not (c.dates or c.periods or c.serial) and _are_limits(c)][:2]
        if len(keys) == 2 and not _adjoin(*keys):
            keys.pop()
    if not keys or _NOT_DATA(keys[0].name) or headings.EXPOSURE(keys[0].name):
        return []
    counts = [c for c in clues.frequencies(*keys) if c.whole or headings.COUNT(c.name)]
    counts = counts or [c for c in clues.columns if c not in keys and c.whole and headings.CUMULATIVE(c.name)]
    named = (keys[0].bands or _BAND(keys[0].name)) and all(
        headings.COUNT(c.name) or _CLAIMS(c.name) for c in counts
    )
    if not (named or (clues.sure and len(counts) == 1)):
        return []
    return [Choice("losses", "losses grouped in bands", [*keys, c]) for c in counts]


def _are_limits(column: Column) -> bool:
    stated = Meaning("upper lower bound")(column.name) and column.numeric
    return stated or (column.rising and len(column.cells) < 300 and not headings.COUNT(column.name))


def _adjoin(lower: Column, upper: Column) -> bool:
    if _BAND(lower.name) and _BAND(upper.name) and not _CLAIMS(upper.name):
        return True
    gaps = [abs(start - end) for start, end in zip(lower.values[1:], upper.values, strict=False)]
    return bool(np.median(gaps) <= 1)


def _period_totals(clues: Clues) -> list[Choice]:
    key = next((c for c in clues.columns if c.periods or (c.serial and _NOT_A_KEY(c.name))), None)
    if key is None or (any(_RESERVING(c.name) for c in clues.columns) and not (clues.forced or clues.amount)):
        return []
    if not key.periods and not Meaning("year month quarter period week jahr annee")(key.name):
        return []
    return _totals(clues, "one total for each period", clues.amounts(key), key)


def _totals(clues: Clues, what: str, amounts: list[Column], *keys: Column) -> list[Choice]:
    rest = replace(clues, amount=None).measures(*keys)
    counts = [c for c in rest if c not in amounts and _is_count(c) and not _POLICIES(c.name)]
    amounts = [c for c in amounts if not _AVERAGE(c.name) or c is clues.amount]
    count = counts[0] if len(counts) == 1 and len(amounts) == 1 else None
    return [Choice("totals", what, [c], count, keyed=bool(keys)) for c in amounts]


def _dated_claims(clues: Clues) -> list[Choice]:
    dates = [c for c in clues.columns if c.dates and (clues.forced or not c.periods)]
    if not dates:
        return []
    date = next((c for c in dates if headings.ORIGIN(c.name)), dates[0])
    amounts = [c for c in clues.amounts(*dates) if clues.forced or not _mostly_nil(c)]
    return [Choice("claims", "a list of dated claims", [date, c], keyed=False) for c in amounts]


def _mostly_nil(column: Column) -> bool:
    return bool(np.mean(column.values == 0) > 0.5)


def _policy_totals(clues: Clues) -> list[Choice]:
    counted = any(_is_count(c) for c in clues.columns if _CLAIMS(c.name) or headings.COUNT(c.name))
    amounts = [
        c
        for c in clues.amounts()
        if clues.forced
        or (len(c.values) >= 10 and (_TOTAL(c.name) or counted or np.mean(c.values == 0) > 0.05))
    ]
    return [] if _by_origin(clues) else _totals(clues, "one total for each policy or period", amounts)


def _by_origin(clues: Clues) -> bool:
    return not clues.forced and any(_RESERVING(c.name) for c in clues.columns)


def _policy_counts(clues: Clues) -> list[Choice]:
    measures = clues.measures()
    if len(clues.columns) == 1 and measures:
        (column,) = measures
        falls = column.whole and len(column.values) <= 30 and column.values[-1] <= column.values.max() / 20
        peak = int(column.values.argmax())
        falls = falls and bool(np.all(np.diff(column.values[peak:]) <= 3))
        if falls and (_POLICIES(column.name) or (clues.sure and not _AMOUNT(column.name))):
            return [
                Choice("counts", "the numbers of policies with 0, 1, 2, ... claims", measures, keyed=False)
            ]
    named = [
        c
        for c in measures
        if _is_count(c) and (_CLAIMS(c.name) or headings.COUNT(c.name) or c is clues.amount)
    ]
    named = [c for c in named if len(c.values) >= 10 and not _POLICIES(c.name)]
    columns = named or [
        c for c in measures if len(measures) == 1 and (clues.forced or (clues.sure and c.tallies))
    ]
    exposure = [c for c in clues.columns if c.numeric and Meaning("exposure")(c.name)][:1]
    return [Choice("counts", "one claim count for each row", [c, *exposure], keyed=False) for c in columns]


def _single_losses(clues: Clues) -> list[Choice]:
    if _by_origin(clues):
        return []
    amounts = [c for c in clues.amounts() if clues.forced or (len(c.values) >= 10 and not _AVERAGE(c.name))]
    return [Choice("losses", "a list of single amounts", [c], keyed=False) for c in amounts]


# In order of the evidence that each needs.
_RECOGNISERS: Sequence[tuple[Kind, Callable[[Clues], list[Choice]]]] = (
    ("counts", _count_table),
    ("totals", _period_totals),
    ("claims", _dated_claims),
    ("losses", _grouped),
    ("totals", _policy_totals),
    ("counts", _policy_counts),
    ("losses", _single_losses),
)


def _choices(table: Table, titles: Sequence[str], search: Search) -> list[Choice]:
    stated = search.columns_named([search.amount] if search.amount else [], table.names)
    amount = next((c for c in table.columns if c.index in stated), None)
    forced = search.kind is not None
    clues = Clues(table, next(iter(titles), ""), search.alone or search.chosen or forced, amount, forced)
    found = (recognise(clues) for kind, recognise in _RECOGNISERS if search.kind in (None, kind))
    return next(filter(None, found), [])


def table_datasets(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    titles, grid = [*table.titles, *titles], table.grid
    notes = list(table.notes)
    by = search.columns_named(search.by, table.names)
    labels = [c for c in table.columns if c.labels]
    for column in () if by else labels:
        first = next(iter(segments(grid, table.rows, [column.index]).values()))
        if any(choice.keyed for choice in _choices(replace(table, rows=first), titles, search)):
            by = [column.index]
            notes.append(f"Its labels repeat, so it was divided by {quoted([column.name])}. --by chooses.")
            break
    if labels and not by and labels[0].name:
        notes.append(f'All rows were taken together. --by "{labels[0].name}" would divide them.')
    groups = segments(grid, table.rows, by)
    # The largest segment shows best what the columns hold.
    choices = _choices(replace(table, rows=max(groups.values(), key=len)), titles, search)
    if not choices:
        yield from _unplaced(table, titles, search)
    used = {*by, *(c.index for choice in choices for c in (*choice.columns, choice.counts) if c)}
    if others := [
        c.name
        for c in table.columns
        if c.index not in used and c.numeric and c.name and not (c.periods or c.serial)
    ]:
        notes.append(f"Not read: {quoted(others)}. --amount chooses a column.")
    for choice in choices:
        for segment, rows in groups.items():
            part = replace(table, rows=rows)
            data = part.pick(choice.columns)
            settings = {"counts": part.pick([choice.counts])} if choice.counts else {}
            if choice.kind == "claims" and "period" in search.options:
                settings["period"] = search.options["period"]
            name = search.name(titles, segment, choice.columns[-1].name if len(choices) > 1 else "")
            yield Dataset(name, choice.kind, data.address, data, settings, (_how(choice), *notes))


def _how(choice: Choice) -> str:
    columns = [*choice.columns, *([choice.counts] if choice.counts else [])]
    names = [column.name for column in columns]
    what = choice.what + (", with its number of claims" if choice.counts else "")
    return f"Found as {what}" + (f": {quoted(names)}." if all(names) else ", going by its shape.")


def _unplaced(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    grid, name = table.grid, search.name(titles)
    if search.kind is not None:
        yield Dataset(name, search.kind, grid.address, grid, {}, (f"Read as {search.kind}, as asked.",))
    elif sum(len(column.values) for column in table.columns) >= 3 or search.chosen:
        first = [n for n in table.names if n] or [show(c) for c in grid.rows[table.rows[0]] if c is not None]
        yield Skipped(
            name,
            grid.address,
            f"This block, which begins {quoted(first[:3])}, is not recognisable as a triangle, claim counts, "
            "totals, dated claims or losses. To test it, select it with --range and set --kind.",
            bad_input=search.alone or search.chosen,
        )


def counts_across(table: Table, titles: Sequence[str], search: Search) -> Iterator[Found]:
    """Numbers of claims along one row, and the numbers of policies along the next."""
    grid = table.grid
    if not 2 <= len(table.rows) <= 6 or grid.width < 3 or search.kind not in (None, "counts"):
        return
    rows = [[cell for cell in grid.rows[r] if cell is not None] for r in table.rows[:2]]
    label = show(rows[0][0])
    classes, policies = (Column(0, "", [c for c in row if any(map(str.isdigit, show(c)))]) for row in rows)
    if len(classes.cells) < 3 or not policies.numeric or not classes.rising or _NOT_A_KEY(label):
        return
    if classes.first_class == 0 or (classes.first_class == 1 and _CLAIMS(label)):
        data = grid.pick(table.rows[:2], range(grid.width))
        notes = ["Found as a table of claim counts, laid across."]
        if len(table.rows) > 2:
            notes.append(f"The rows from {grid.where(table.rows[2], 0)} down were not read.")
        yield Dataset(search.name([*table.titles, *titles]), "counts", data.address, data, {}, tuple(notes))
