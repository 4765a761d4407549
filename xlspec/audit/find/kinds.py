"""Which kind of data a table holds, and in which columns: claim counts, totals, dated claims or losses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlspec.audit.datasets import Kind
from xlspec.audit.find.columns import Column
from xlspec.inputs import headings, listing
from xlspec.inputs.headings import Meaning

CLAIMS = Meaning("claim loss accident schad sinistr siniestr k$ x$ numclaim nclaim")
NOT_A_CLASS = Meaning(
    "year month quarter period week lag dev age$ duration id$ policy$ row$(?!_label) index rank jahr"
)
_POLICIES = Meaning("polic risks$ driver insureds$ contract vertrag observed obs$ freq effectif")
_TOTAL = Meaning("total aggregate summe gesamt")
_MEAN = Meaning("average avg$ mean$")
_BAND = Meaning(
    "upper lower from$ to$ limit band bound size loss amount claim interval range lag delay von$ bis$"
)
_ENDS = Meaning("upper lower bound")
_LEV = Meaning("lev$ levs$ las$ limited")
_TERMS = Meaning(
    "deduct ded$ retention attach truncat franchise selbstbehalt threshold limit cap censor uncensor"
)
_EXPOSURE = Meaning("exposure policy_years")
_WITHIN_YEAR = Meaning("month quarter qtr monat quartal mois trimestre mes$")
_RESERVING = Meaning("ult ibnr latest ldf cdf factor")
_OTHER = Meaning(
    "poisson binomial model fitted expected cum$ cumul share ratio rate$ percent pct$ prob insured$ age$ "
    "inflation tax$ expense"
)
_FEWEST = 10  # rows of single figures, below which a column is more likely a summary than a sample


@dataclass(frozen=True)
class Choice:
    kind: Kind
    what: str
    subject: Column  # the amounts or frequencies
    beside: Sequence[Column] = ()  # their labels, and whatever else the reader should see
    counts: Column | None = None
    keyed: bool = False  # each row has a label of its own, so two segments cannot share the table


@dataclass(frozen=True)
class Clues:
    columns: Sequence[Column]
    title: str
    sure: bool  # the user pointed at this block, so its shape is enough
    amount: Column | None
    forced: bool  # the user named the kind

    def headed(self, meaning: Meaning) -> list[Column]:
        return [column for column in self.columns if meaning(column.name)]

    def measures(self, *keys: Column) -> list[Column]:
        """The columns of numbers that are neither labels nor plainly something other than claims."""
        if self.amount is not None:
            return [self.amount]
        rest = [c for c in self.columns if c.numeric and c not in keys and not (c.dates or c.periods)]
        wanted = [c for c in rest if not _is_other(c) and not (c.serial and len(c.values) > 5)]
        return wanted or (rest if self.forced else [])

    def amounts(self, *keys: Column) -> list[Column]:
        measures = [c for c in self.measures(*keys) if c is self.amount or not _is_count(c)]
        named = [c for c in measures if c is self.amount or _is_money(c.name) or CLAIMS(c.name)]
        untitled = self.sure or listing.AMOUNT(self.title) or CLAIMS(self.title)
        found = named or (measures if len(measures) == 1 and untitled else [])
        return [c for c in found if not listing.AVERAGE(c.name)] or found

    def frequencies(self, *keys: Column) -> list[Column]:
        measures = self.measures(*keys)
        whole = [c for c in measures if c.whole]
        named = [c for c in measures if listing.COUNT(c.name) or _POLICIES(c.name)]
        plain = [c for c in whole if not _is_money(c.name) or c.name.lower() in ("losses", "total")]
        return [c for c in named if c.whole] or named or plain or (measures if len(measures) == 1 else [])

    @property
    def reserving(self) -> bool:
        """A table of ultimates and factors has amounts by year, but they are estimates."""
        return bool(self.headed(_RESERVING)) and not (self.forced or self.amount)


def _is_money(name: str) -> bool:
    return listing.AMOUNT(name) or listing.AVERAGE(name)


def _is_other(column: Column) -> bool:
    name = column.name
    if listing.IDENTIFIER(name) or (listing.POLICY(name) and listing.COUNT(name) and not CLAIMS(name)):
        return not (
            listing.COUNT(name) and (column.tallies or column.first_class == 0 or "of" in name.split())
        )
    meanings = (_OTHER, _RESERVING, headings.EXPOSURE, headings.RESERVES, listing.NOT_AMOUNT)
    return "%" in name or any(meaning(name) for meaning in meanings) or _is_period_heading(column)


def _is_period_heading(column: Column) -> bool:
    return listing.PERIOD(column.name) and not (_is_money(column.name) or CLAIMS(column.name))


def _is_count(column: Column) -> bool:
    if listing.COUNT(column.name) or (_POLICIES(column.name) and not _is_money(column.name)):
        return column.whole or not _is_money(column.name)
    return column.tallies and not _is_money(column.name) and bool(np.quantile(column.values, 0.9) < 200)


def _count_table(clues: Clues) -> list[Choice]:
    for key in clues.columns:
        if key.first_class is None or (NOT_A_CLASS(key.name) and not CLAIMS(key.name)):
            continue
        named = CLAIMS(key.name) or listing.COUNT(key.name)
        others = [c for c in clues.columns if c is not key]
        frequencies = clues.frequencies(key) or (others if named and len(others) == 1 else [])
        plain = key.first_class == 0 and (clues.sure or any(_POLICIES(c.name) for c in frequencies))
        if frequencies := [
            c for c in frequencies if clues.forced or ((named or plain) and _tails_off(key, c))
        ]:
            return [Choice("counts", "a table of claim counts", c, [key], keyed=True) for c in frequencies]
    return []


def _tails_off(key: Column, column: Column) -> bool:
    """Few policies have the most claims, which is not so of claims numbered 1, 2, 3 beside their amounts."""
    if len(column.values) < 2 or _POLICIES(column.name):
        return True
    end = column.values[0 if len(key.values) > 1 and key.values[0] > key.values[-1] else -1]
    amounts = _is_money(column.name) and not listing.COUNT(column.name) and key.first_class == 1
    return not amounts and end <= column.values.max() / 2 and (column.whole or column.values.sum() < 101)


def _grouped(clues: Clues) -> list[Choice]:
    keys = [c for c in clues.columns if c.bands][:1] or [c for c in clues.columns if _are_limits(c)][:2]
    if len(keys) == 2 and not _adjoin(*keys):
        keys.pop()
    if not keys or _OTHER(keys[0].name) or headings.EXPOSURE(keys[0].name):
        return []
    rest = [c for c in clues.columns if c not in keys and c.numeric]
    counts = [
        c for c in clues.frequencies(*keys) if listing.COUNT(c.name) or (c.whole and not _is_money(c.name))
    ]
    counts = (
        counts
        or [c for c in rest if headings.CUMULATIVE(c.name) or _LEV(c.name) or c.name.lower() == "losses"][:1]
    )
    if not any(c.name for c in counts):
        counts = counts[:1]
    stated = all(listing.COUNT(c.name) or CLAIMS(c.name) or _LEV(c.name) for c in counts)
    banded = keys[0].bands or _ENDS(keys[0].name)
    if not ((stated and (banded or _BAND(keys[0].name))) or (clues.sure and len(counts) == 1)):
        return []
    # The reader makes use of means, totals and truncation points, and names the columns that it leaves out.
    beside = [*keys, *(c for c in rest if c not in counts and not c.labels)]
    return [Choice("losses", "losses grouped in bands", c, beside, keyed=True) for c in counts]


def _are_limits(column: Column) -> bool:
    if _ENDS(column.name):
        return column.numeric or column.rising
    label = column.dates or column.periods or listing.IDENTIFIER(column.name) or listing.COUNT(column.name)
    return (
        column.rising and len(column.cells) < 300 and not label and (_BAND(column.name) or not column.serial)
    )


def _adjoin(lower: Column, upper: Column) -> bool:
    if _ENDS(lower.name) and _ENDS(upper.name):
        return True
    gaps = [abs(start - end) for start, end in zip(lower.values[1:], upper.values, strict=False)]
    return bool(np.median(gaps) <= 1)


def _period_totals(clues: Clues) -> list[Choice]:
    keys = [c for c in clues.columns if c.periods or (c.serial and _is_period_heading(c))][:1]
    if not keys:
        years, parts = [c for c in clues.columns if c.dates][:1], clues.headed(_WITHIN_YEAR)[:1]
        if years and parts and years != parts:
            pairs = list(zip(years[0].cells, parts[0].cells, strict=False))
            keys = years + parts if len(set(pairs)) == len(pairs) else []
    if not keys or clues.reserving:
        return []
    return _totals(clues, "one total for each period", clues.amounts(*keys), keys)


def _totals(clues: Clues, what: str, amounts: list[Column], keys: list[Column]) -> list[Choice]:
    rest = replace(clues, amount=None).measures(*keys)
    counts = [c for c in rest if c not in amounts and _is_count(c) and not _POLICIES(c.name)]
    count = counts[0] if len(counts) == 1 and len(amounts) == 1 else None
    exposure = [c for c in clues.columns if c.numeric and (headings.EXPOSURE(c.name) or _POLICIES(c.name))]
    beside = [
        *keys,
        *[c for c in exposure if c not in amounts and not _is_money(c.name) and not c.serial][:1],
    ]
    amounts = [c for c in amounts if count or c is clues.amount or not listing.AVERAGE(c.name)]
    return [Choice("totals", what, c, beside, count, keyed=bool(keys)) for c in amounts]


def _dated_claims(clues: Clues) -> list[Choice]:
    dates = [c for c in clues.columns if c.dates and (clues.forced or not c.periods)]
    if not dates or clues.reserving:
        return []
    date = next((c for c in dates if headings.ORIGIN(c.name)), dates[0])
    # Amounts that are mostly nil belong to policies, which have dates too.
    amounts = [c for c in clues.amounts(*dates) if clues.forced or np.mean(c.values == 0) <= 0.5]
    return [Choice("claims", "a list of dated claims", c, [date]) for c in amounts]


def _policy_totals(clues: Clues) -> list[Choice]:
    counted = any(_is_count(c) and not _POLICIES(c.name) for c in replace(clues, amount=None).measures())
    amounts = [c for c in clues.amounts() if clues.forced or len(c.values) >= _FEWEST]
    nil = [c for c in amounts if np.mean(c.values == 0) > 0.05]
    single = bool(clues.headed(_TERMS)) or any(CLAIMS(c.name) for c in clues.headed(listing.IDENTIFIER))
    amounts = [c for c in amounts if clues.forced or counted or (not single and (_TOTAL(c.name) or c in nil))]
    return [] if clues.reserving else _totals(clues, "one total for each policy or period", amounts, [])


def _policy_counts(clues: Clues) -> list[Choice]:
    measures = clues.measures()
    lone = measures[0] if len(measures) == 1 else None
    meant = lone is not None and (_POLICIES(lone.name) or (clues.sure and not _is_money(lone.name)))
    if lone and meant and len(clues.columns) == 1 and _falls_away(lone):
        return [Choice("counts", "the numbers of policies with 0, 1, 2, ... claims", lone)]
    counts = [c for c in measures if _is_count(c) and len(c.values) >= _FEWEST and not _POLICIES(c.name)]
    counts = [
        c for c in counts if CLAIMS(c.name) or c is clues.amount or (listing.COUNT(c.name) and c.tallies)
    ]
    if not counts and lone and (clues.forced or (clues.sure and lone.tallies and not _is_money(lone.name))):
        counts = [lone]
    return [Choice("counts", "one claim count for each row", c, clues.headed(_EXPOSURE)[:1]) for c in counts]


def _falls_away(column: Column) -> bool:
    values = column.values
    if not column.whole or len(values) > 30 or values[-1] > values.max() / 20:
        return False
    return bool(np.all(np.diff(values[values.argmax() :]) <= 3))


def _single_losses(clues: Clues) -> list[Choice]:
    amounts = [c for c in clues.amounts() if c is clues.amount or not (_TERMS(c.name) or clues.reserving)]
    amounts = [c for c in amounts if clues.forced or (len(c.values) >= _FEWEST and not _MEAN(c.name))]
    # Band limits that have lost their counts are no sample.
    amounts = [c for c in amounts if clues.forced or c is clues.amount or not (_ENDS(c.name) and c.rising)]
    terms = [c for c in clues.headed(_TERMS) if c not in amounts]
    # Among other unexplained numbers, a column with no heading could be anything.
    if not clues.forced and sum(c.numeric and not c.serial for c in clues.columns) > 1:
        amounts = [c for c in amounts if c.name]
    return [Choice("losses", "a list of single amounts", c, terms) for c in amounts]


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


def recognise(clues: Clues, kind: Kind | None) -> list[Choice]:
    """One choice for each column that can be tested, or none if the table is of no known kind."""
    return next(filter(None, (find(clues) for its, find in _RECOGNISERS if kind in (None, its))), [])
