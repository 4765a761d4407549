"""What an audit says in the terminal."""

import re
from collections import Counter
from collections.abc import Iterator

from xlspec.audit.cases import Outcome
from xlspec.audit.formulas import STALE
from xlspec.audit.run import Audit, by_concern
from xlspec.audit.wording import formula_tally, verdict_tally
from xlspec.results import format_p

_MOST = 20
_SHARED = 4  # a note that so many data sets share is said once
_OPTION = re.compile(r"\b(?:option|[Ss]et) (basis|model|[a-z_]+(?= to\b)|valuation|period|amount)\b")


def findings(audit: Audit) -> Iterator[str]:
    count = len(audit.outcomes)
    numbers = range(1, count + 1) if count <= _MOST else by_concern(audit.outcomes)[:_MOST]
    uses = Counter(note for outcome in audit.outcomes for note in _reading(outcome))
    for number in numbers:
        outcome = audit.outcomes[number - 1]
        case, result = outcome.case, outcome.decisive
        yield f"{case.name} ({audit.place(case.file, case.source)})"
        adjusted = audit.adjusted[number - 1] if audit.adjusted else None
        tail = "" if adjusted is None else f" Adjusted for the portfolio, {format_p(adjusted)}."
        yield f"  {case.call(case.decisive).function}: {result.conclusion}{tail}"
        if count <= _MOST:
            own = (note for note in _reading(outcome) if uses[note] < _SHARED)
            yield from (f"  {line}" for line in (result.finding, result.advice, *own) if line)
            yield ""
    if count > _MOST:
        yield f"and {count - _MOST:,} more, in the report."
    for note, times in uses.most_common(_MOST):
        if times >= _SHARED:
            yield f"For {times:,} of them: {note}"
    passed_over = [(file, block) for file, block in audit.skipped if not block.bad_input]
    for file, block in passed_over[:_MOST]:
        yield f"Passed over {audit.place(file, block.source)}: {block.reason}"
    if audit.formulas:
        yield formula_tally(audit)
    if count > 1:
        yield verdict_tally(audit)


def _reading(outcome: Outcome) -> list[str]:
    warnings = (note for note in outcome.decisive.notes if note.startswith("Warning"))
    return [outcome.case.description, *outcome.case.notes, *warnings]


def warnings(audit: Audit) -> list[str]:
    lines = [f"xlspec: {reason}" for _, reason in audit.unread]
    lines += [
        f"Not tested: {block.name} ({audit.place(file, block.source)}). {_with_flag(block.reason)}"
        for file, block in audit.skipped
        if block.bad_input
    ]
    lines += [
        f"Stale formula at {audit.place(file, check.cell)}: {check.detail}"
        for file, check in audit.formulas
        if check.status == STALE
    ]
    return lines if len(lines) <= _MOST else [*lines[:_MOST], f"and {len(lines) - _MOST:,} more warnings."]


def nothing_tested(audit: Audit) -> str:
    reasons = [reason for _, reason in audit.unread]
    blocks = sorted(audit.skipped, key=lambda skipped: not skipped[1].bad_input)
    if len(blocks) == 1 and not reasons:
        return f"{blocks[0][0]}: {_with_flag(blocks[0][1].reason)}"
    reasons += [f"{file}, {block.source}: {_with_flag(block.reason)}" for file, block in blocks]
    if len(reasons) > 1:
        return "\n  ".join(["Nothing could be tested.", *reasons[:_MOST]])
    return (
        reasons[0]
        if reasons
        else (
            f"No triangle or table of claims was found in {', '.join(audit.digests)}. "
            "Point to one with --range, and say what it is with --kind."
        )
    )


def _with_flag(reason: str) -> str:
    """Messages speak of a formula's options. Say how the command line takes them."""
    named = _OPTION.search(reason)
    if not named or "--" in reason:
        return reason
    own_flag = named[1] in ("basis", "model", "period", "valuation", "amount")
    return f"{reason} Here that is " + (f"--{named[1]}." if own_flag else f'--options "{named[1]}=...".')
