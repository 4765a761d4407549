"""What a heading's words say about the column or row under it, in the commoner languages."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from xlspec.inputs.grid import Cell, Grid


@lru_cache(maxsize=4096)
def words(cell: Cell) -> str:
    """Lower-case words without accents: "AccidentYear" and "accident_year" both give "accident year"."""
    if not isinstance(cell, str):
        return ""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.lower()))


class Meaning:
    """Matches a heading in which a word starts with one of the stems. A stem ending in $ is a whole word."""

    def __init__(self, stems: str) -> None:
        choices = (stem.replace("$", r"\b").replace("_", " ?") for stem in stems.split())
        self._pattern = re.compile(rf"\b(?:{'|'.join(choices)})")

    def __call__(self, cell: Cell) -> bool:
        return bool(self._pattern.search(words(cell)))


ORIGIN = Meaning(
    "origin origen acc$ accident accyr ay$ uwy$ uy$ uw$ underwriting policy_y loss_y loss_date loss_period "
    "date_of_loss occur incident cohort anfall schadenjahr schadejaar unfall surven ocurr accadim skadear"
)
LAG = Meaning(
    "dev lag age$ delay maturity dy$ abwick entwick desarrollo desenvolv sviluppo ontwikkel utveckl"
)
VALUATION = Meaning(
    "valuation eval calendar cy$ as_of as_at payment_d payment_y pay_d paid_d transaction kalender "
    "date_paid date_of_pay paid_on$ payment_p payment_q payment_mo zahlungsdat zahlungsjahr date_de_paie"
)
CLAIMS = Meaning(
    "paid pay incur reported loss claim amount value cum incr "
    "zahlung betrag montant paiement reglement pagos importe"
)
EXPOSURE = Meaning("prem exposure ep$ gwp$ pramie primes$ prima$ primas$ beitrag")
RESERVES = Meaning("reserve outstanding case$(?!_incur) os$ ibnr bulk ruckstell provision")
SUMMARY = Meaning(
    "total sum$ summe somme suma gesamt ult tail factor faktor facteur ldf cdf ata$ link average avg mean$ "
    "weighted selected latest"
)
CUMULATIVE = Meaning("cum$ cumul kumul acumul accumul cumpaid")
INCREMENTAL = Meaning("incr$ increm inkrem")
PAID_OR_INCURRED = Meaning("paid pay incur reported")
RATIO = Meaning("ratio$ ratios$ lr$ quote$ schadenquote")
NOT_CLAIMS = Meaning(
    "prem exposure pramie primes$ reserve outstanding case$(?!_incur) ibnr bulk "
    "id$ no$ nr$ code grcode ref$ index$ unnamed ult payroll limit deductible"
)
# Derived from claims, but not amounts of them.
DERIVED = Meaning("severit average avg$ mean$ rate$ factor ldf cdf residual fitted expected percent pct$")
COUNT = Meaning("count$ counts$ number num$ numclaim no_of$ nb$ n$ freq anzahl nombre numero aantal antal")
SEGMENT = Meaning("segment lob$ line$ class$ code grcode id$ company group entity portfolio region sparte")
_NOT_CUMULATIVE = Meaning("non_cum not_cum de_cumul un_cumul nicht_kumul no_acumul")
_REMARK = re.compile(
    r"[*\u2020]|(?:(?:data )?sources?|notes?|nb|quelle|fuente|fonte|bron|hinweis|anmerkung|remarque|currency|"
    r"units?|w\u00e4hrung|einheit|devise|date|version) ?:|(?:sources?|notes?|quelle|prepared by|exported)\b",
    re.I,
)
_UNIT = re.compile(
    r"000s?|[km]|mn|bn|tsd|mio|thousands?|millions?|tausend|millionen|milliers|euros?|dollars?|pounds|"
    r"[kmt]?(?:eur|usd|gbp|chf|aud|cad|jpy)"
)
_AROUND_UNITS = re.compile(
    r"alle?|amounts|figures|values|angaben|betrage|montants|are|[ie]n|of|de?|omitted|s"
)
_TOTAL = r"(?:grand |sub-? ?)?(?:total[es]?|totaal|sum|summe|(?:ins)?gesamt\w*|somme|suma|ensemble)"
_AVERAGE = r"average|avg|mean|median|variance|mittelwert|durchschnitt|moyenne"
_SUMMARY_ALONE = re.compile(
    rf"(?:{_TOTAL}|{_AVERAGE}|min(?:imum)?|max(?:imum)?|count|skew(?:ness)?|"
    r"(?:st|std|standard)[. ]*dev(?:iation)?|standardabweichung|[e\u00e9]cart.type)[.:]?",
    re.I,
)
_SUMMARY_IN_WORDS = re.compile(
    rf"(?:\S+ ){{0,2}}(?:{_TOTAL}|{_AVERAGE})(?:[ :(].*)?|all(?! other)(?: \w+)?", re.I
)


def is_remark(cell: Cell) -> bool:
    """A source, a footnote or a detail of the export."""
    return isinstance(cell, str) and bool(_REMARK.match(cell))


def is_unit(cell: Cell) -> bool:
    """Such as "EUR", "Amounts in thousands" or "$000", which would otherwise read as a zero."""
    if not isinstance(cell, str) or cell.isdecimal():
        return False
    named = [word for word in words(cell.lower()).split() if not _AROUND_UNITS.fullmatch(word)]
    return (
        all(map(_UNIT.fullmatch, named)) if named else cell.strip("()")[-1:] in tuple("$\u00a3\u20ac\u00a5")
    )


def is_summary(cell: Cell, alone: bool = False) -> bool:
    """The label of a total or a statistic of other rows. `alone`: with no more words, unlike "Total loss"."""
    return isinstance(cell, str) and bool(
        _SUMMARY_ALONE.fullmatch(cell) or (not alone and _SUMMARY_IN_WORDS.fullmatch(cell))
    )


def heading_row(grid: Grid, rows: Sequence[int]) -> int | None:
    """Of these rows of text, the last, unless it only gives the units of the one before."""

    def worth(row: int) -> tuple[int, bool]:
        known = (ORIGIN, LAG, VALUATION, CLAIMS, COUNT, EXPOSURE)
        cells = grid.rows[row]
        return sum(any(meaning(cell) for meaning in known) for cell in cells), any(map(words, cells))

    if len(rows) < 2 or rows[-1] - rows[-2] > 1:
        return rows[-1] if rows else None
    if grid.width == 1:
        return rows[-2] if is_unit(grid.rows[rows[-1]][0]) else rows[-1]
    return max(rows[-1], rows[-2], key=worth)


def stated_basis(heading: Cell) -> str | None:
    """Cumulative or incremental, if the heading says one and not the other."""
    if _NOT_CUMULATIVE(heading):
        return "incremental"
    if CUMULATIVE(heading) == INCREMENTAL(heading):
        return None
    return "cumulative" if CUMULATIVE(heading) else "incremental"
