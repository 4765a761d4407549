"""Which column holds the claims and which the policies, from their headings and their shapes."""

import re
from dataclasses import dataclass

import numpy as np

from xlspec.counts.data import Floats
from xlspec.errors import InputError
from xlspec.inputs.counts.cells import Block, Column
from xlspec.inputs.headings import Meaning, words
from xlspec.limits import MAX_CLAIM_COUNT

TABLE, LISTING = "table", "listing"

_CLAIMS = re.compile(r"claim|clm|accidents|schaden|schade\b|sinist|siniest|nbsin|losses|events|^[kxj]$")
_POLICIES = re.compile(
    r"policies|policy ?(?:count|holders)|drivers|risks|insureds|contracts|vehicles|observed|actual|months|"
    r"policen|vertrage|polices|contrats|assures|polizas|polizze|^(?:[fn] ?[kxj]|f|obs)$"
)
_FREQUENCY = Meaning("freq frecuen haufig")
_COUNT = Meaning("count$ counts$ num nb n$ no$ anzahl nombre")
_EXPOSURE = Meaning("expo duration earned policy_years vehicle_years car_years years$ jahreseinheit")
_SHARE = Meaning("percent pct share proportion relative prob anteil")
_OTHER = Meaning(
    "amount cost claimcst paid incurred size severity prem fitted expected cumul id$ idpol date year$ month$ "
    "quarter$ period$ index$ age$ ref$"
)
_POLICY_NUMBER = re.compile(r"(?:policy|contract|row)(?: no| nr| number| num)?|claim (?:no|nr|ref)")
_PIVOT_COUNT = re.compile(r"(?:count of|anzahl von|nombre de) .*\b(?:id|idpol|ref|policy|no|nr)$")
_ASK = (
    "Set the option layout=table if they are the numbers of policies with 0, 1, 2, ... claims, or "
    "layout=listing if each is one policy's or one period's claims."
)


@dataclass(frozen=True)
class Layout:
    """A table has `policies`, and a listing has not. A lone column of policies has no `claims`."""

    claims: Column | None
    policies: Column | None
    exposure: Column | None = None


def role(heading: str) -> str:
    text = words(heading)
    if "%" in heading or _SHARE(text):
        return "share"
    if _PIVOT_COUNT.match(text):
        return "count"
    subject = re.split(r" (?:per|in|by|during) ", text)[0]  # "claims per year" is about claims
    if _OTHER(subject) or _POLICY_NUMBER.fullmatch(text):
        return "exposure" if _EXPOSURE(subject) else "other"
    claims, policies = _CLAIMS.search(subject), _POLICIES.search(subject)
    if claims and policies and policies[0] in ("observed", "actual"):
        return "claims"
    if claims and not (policies and policies.start() < claims.start()):
        return "claims"
    if _EXPOSURE(subject):
        return "exposure"
    return "policies" if policies or _FREQUENCY(subject) else "count" if _COUNT(subject) else ""


def find_layout(block: Block, layout: str) -> Layout:
    roles = {column: role(column.heading) for column in block.columns}

    def having(*names: str) -> list[Column]:
        return [column for column in block.columns if roles[column] in names]

    exposure = next(iter(having("exposure")), None)
    claims, policies = having("claims"), having("policies")
    if len(claims) > 1:
        frequencies = [column for column in claims if _FREQUENCY(column.heading)]
        claims = [column for column in claims if _COUNT(column.heading)] or claims
        if not policies and len(claims) == 1 and _lists_classes(claims[0]):
            policies = [column for column in frequencies if column not in claims]
    if len(claims) > 1 or (len(policies) > 1 and layout != LISTING):
        names = " and ".join(column.name for column in (claims if len(claims) > 1 else policies)[:2])
        raise InputError(f"Either of {names} could hold the counts. Select one set of counts at a time.")
    unnamed = having("", "count")
    if len(unnamed) > 1 or (unnamed and (claims or policies)):
        unnamed = [column for column in unnamed if _mostly_whole(column)]
    if (
        having("share")
        and not policies
        and len(claims + unnamed) < 2
        and layout != LISTING
        and exposure is None
    ):
        _refuse_shares(having("share")[0], claims + unnamed)
    if claims:
        return _with_claims(block, claims[0], policies or unnamed, bool(policies), exposure, layout)
    if policies and len(unnamed) > 1:  # row numbers may stand beside the classes, but start at 1
        unnamed = [c for c in unnamed if _lists_classes(c) and _present(c).min() == 0] or unnamed
    if policies and len(unnamed) == 1:
        return _with_claims(block, unnamed[0], policies, True, exposure, layout)
    candidates = [] if policies and any(map(_lists_classes, unnamed)) else policies or unnamed
    if len(candidates) == 2:
        return _unheaded_pair(candidates[0], candidates[1], exposure, layout)
    if len(candidates) == 1:
        return _lone(block, candidates[0], exposure, layout)
    if not (candidates or policies) and (unread := having("")):
        return Layout(None, unread[0])  # whose fractions are then refused by position
    raise InputError(
        f"The claim counts cannot be picked out of {block.grid.address}. Select only the counts, or head the "
        'columns "Claims" and, for a table, "Policies".'
    )


def _refuse_shares(shares: Column, others: list[Column]) -> None:
    if not others or _lists_classes(others[0]):
        raise InputError(
            f"{shares.name.capitalize()} at {shares.where(0)} holds percentages. The tests need whole "
            "counts, which carry the sample size: give the numbers of policies."
        )


def _with_claims(
    block: Block, claims: Column, others: list[Column], named: bool, exposure: Column | None, layout: str
) -> Layout:
    if layout == LISTING:
        return Layout(claims, None, exposure or (others[0] if named else None))
    is_table = _lists_classes(claims, named and not block.labelled)
    if len(others) == 1 and (layout == TABLE or (is_table and not _like_cell_totals(claims, others[0]))):
        return Layout(claims, others[0], exposure)
    if named:
        raise InputError(
            f"The numbers in {claims.name}, from {claims.where(0)}, repeat, skip or are out of order. Set "
            "the option layout=table if each row gives the policies with that many claims, or "
            "layout=listing if each row gives the total claims of a rating cell."
        )
    if len(block.columns) == 1 or layout == TABLE:
        return _lone(block, claims, exposure, layout)
    if _lists_classes(claims):
        # Claims of 0, 1, 2, ... head a table, whatever the column beside them is called.
        beside = [column for column in block.columns if column is not claims]
        if len(beside) == 1 and (not _mostly_whole(beside[0]) or beside[0] is exposure):
            return Layout(claims, beside[0])
        if others or _present(claims).min() == 0:
            raise InputError(
                f"It is not clear which column beside {claims.name} holds the numbers of policies. Head it "
                '"Policies", or set the option layout=listing if each row is one policy or period.'
            )
    return Layout(claims, None, exposure or _unheaded_exposure(block, claims))


def _unheaded_pair(first: Column, second: Column, exposure: Column | None, layout: str) -> Layout:
    ordered = [column for column in (first, second) if _lists_classes(column, any_order=True)]
    if not ordered and layout == TABLE:
        return Layout(first, second, exposure)
    if ordered:
        # Both can be in order, as the policies often fall steadily. The claims are the closer together.
        key = min(ordered, key=lambda c: (not c.numbers()[1], np.ptp(_present(c)), _present(c)[0]))
        other, classes = second if key is first else first, _present(key)
        shape = layout if layout != "auto" else shape_of(_present(other))
        if shape == LISTING and (layout == LISTING or len(classes) == np.ptp(classes) + 1):
            return Layout(other, None, exposure)
        years = classes.min() >= 1900 and classes.max() <= 2100
        plausible = shape == TABLE and not years and not _like_cell_totals(key, other)
        if layout == TABLE or key.numbers()[1] or classes.min() == 0 or plausible:
            return Layout(key, other, exposure)
    raise InputError(
        f"It is not clear whether {first.name} or {second.name} holds numbers of claims. Head a table "
        '"Claims" and "Policies". For one count per policy or period, select only that column and head it '
        '"Claims".'
    )


def _lone(block: Block, column: Column, exposure: Column | None, layout: str) -> Layout:
    for other in block.columns:
        paired = other is not column and not role(other.heading) and role(column.heading) != "policies"
        if paired and _lists_classes(column) and layout != LISTING:
            return Layout(column, other)  # whose fractions are then refused by position
    exposure = exposure or _unheaded_exposure(block, column)
    if layout == "auto":
        named, shape = role(column.heading), shape_of(_present(column))
        if (
            column.numbers()[1]
            or (len(block.columns) > 1 and named != "policies")
            or (named == "claims" and (shape != TABLE or block.labelled))
        ):
            layout = LISTING
        elif named == "policies" and shape != LISTING:
            layout = TABLE
        elif named not in ("claims", "policies") and shape:
            layout = shape
        else:
            raise InputError(f"The numbers in {column.name} can be read in two ways. {_ASK}")
    return Layout(column, None, exposure) if layout == LISTING else Layout(None, column, exposure)


def _unheaded_exposure(block: Block, claims: Column) -> Column | None:
    others = [column for column in block.columns if column is not claims and not column.heading]
    return next((column for column in others if not _mostly_whole(column)), None)


def _present(column: Column) -> Floats:
    numbers = column.numbers()[0]
    return numbers[np.isfinite(numbers)]


def _mostly_whole(column: Column) -> bool:
    numbers = [cell for cell in column.cells[:1000] if isinstance(cell, float)]
    return 2 * sum(number.is_integer() for number in numbers) > len(numbers) or not numbers


def _lists_classes(column: Column, any_order: bool = False) -> bool:
    """Whether these could be a table's numbers of claims: each once, and in order or close together."""
    numbers = _present(column)
    if not len(numbers) or len(np.unique(numbers)) < len(numbers):
        return False
    steps = np.diff(numbers)
    close = numbers.min() <= 1 and np.median(numbers) <= len(numbers)
    return bool((steps > 0).all() or (steps < 0).all() or (any_order and close))


def _like_cell_totals(claims: Column, policies: Column) -> bool:
    """A table skips only thinly filled classes. Wide gaps between well filled ones mean something else."""
    classes, filled = _present(claims), _present(policies)
    return bool(classes.min() > 1 and np.ptp(classes) >= 2 * len(classes) and (filled >= 5).all())


def has_total(numbers: Floats) -> bool:
    """Whether the last number is the sum of the others, and too large for that to be chance."""
    return bool(
        len(numbers) > 2 and numbers[-1] == np.nansum(numbers[:-1]) >= 10 and numbers[-1] not in numbers[:-1]
    )


def shape_of(numbers: Floats) -> str | None:
    """A table rises to a peak and tails off. A listing jumps about, or is long and sorted."""
    numbers = np.clip(numbers[:-1] if has_total(numbers) else numbers, 0, 1e18)
    size = len(numbers)
    if size > MAX_CLAIM_COUNT + 1:
        return LISTING
    if size < 8:
        return TABLE if size < 4 or numbers.sum() > size or not numbers.any() else None
    if not numbers.any():
        return LISTING
    peak, filled, steps = numbers.max(), numbers[numbers > 0], np.diff(numbers)
    zigzag = (np.abs(steps).sum() + numbers[0] + numbers[-1]) / (2 * peak)  # 1 for a single peak
    tails_off = filled[-1] <= max(peak / 10, min(2, peak / 3))
    repetitive = 4 * len(np.unique(filled)) < len(filled)
    if size < 30:
        smooth = zigzag == 1 or (tails_off and zigzag <= (2 if peak >= 20 else 1.5))
        return TABLE if smooth and (numbers.sum() > size or peak >= 5) and not repetitive else None
    if (steps >= 0).all() and len(filled) > 1:
        return LISTING if repetitive else None
    if (steps <= 0).all():
        return TABLE if tails_off and not repetitive and size - len(filled) < peak else None
    logs = np.log1p(numbers) - np.log1p(numbers).mean()
    persistence = logs[1:] @ logs[:-1] / (logs @ logs)
    fades = filled[-len(filled) // 10 :].mean() <= np.median(filled) / 2 and persistence >= 0.6
    if persistence >= 0.4 and tails_off and (zigzag <= 4 or (fades and numbers[0] == 0)) and peak >= 5:
        return TABLE
    # A thin table of large counts jumps about too, but opens with more zeros than chance would give.
    share = len(filled) / size
    chance = (1 - share) ** int(np.argmax(numbers > 0)) * (share if numbers[-1] else 1)
    peaks = (np.diff(np.sign(steps[steps != 0])) < 0).sum()
    return LISTING if persistence < 0.3 and peaks >= 3 and chance > min(0.01, 1e4 / size**2) else None
