"""Figures by key: the one look-up behind both the writing of a report and its verification."""

from collections.abc import Sequence
from typing import Any

from xlspec.audit.cases import Outcome
from xlspec.results import Value

SENTENCES = ("hypothesis", "conclusion", "finding", "advice")
ADJUSTED = "adjusted_p_value"  # belongs to the portfolio, not to one result


def figure(outcome: Outcome, key: Sequence[Any]) -> Value:
    _, label, output, *position = key
    result = outcome.results[label]
    if position:
        return result.tables[output].rows[position[0]][position[1]]
    return getattr(result, output) if output in SENTENCES else result.values[output]
