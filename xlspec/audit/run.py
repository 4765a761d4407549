"""An audit from start to finish: read the files, find the data, test each data set."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from xlspec.audit import batteries
from xlspec.audit.cases import Case, Outcome, run_calls, with_tables
from xlspec.audit.datasets import Dataset, Kind, Skipped
from xlspec.audit.find import find_datasets
from xlspec.audit.formulas import FormulaAudit, FormulaCheck, audit_formulas
from xlspec.audit.portfolio import Workers, adjusted_p_values
from xlspec.audit.report.record import is_report
from xlspec.errors import explain
from xlspec.results import NO_VERDICT
from xlspec.workbooks import read_file

DETAILS = 20


@dataclass(frozen=True)
class Request:
    files: Sequence[Path]
    address: str | None = None
    by: Sequence[str] = ()
    amount: str | None = None
    kind: Kind | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # these win over what a workbook says
    details: int = DETAILS
    jobs: int | None = None
    tables: bool = True  # only a report needs them


@dataclass
class Audit:
    request: Request
    digests: dict[str, str] = field(default_factory=dict)  # each file's SHA-256
    outcomes: list[Outcome] = field(default_factory=list)
    adjusted: list[float | None] | None = None  # for a portfolio
    detailed: list[int] = field(default_factory=list)  # the numbers, from 1, of those tested in full
    skipped: list[tuple[str, Skipped]] = field(default_factory=list)  # each with its file
    unread: list[tuple[str, str]] = field(default_factory=list)  # whole files, each with the reason
    formulas: list[tuple[str, FormulaCheck]] = field(default_factory=list)

    def place(self, file: str, source: str) -> str:
        """An address, with its file where there are several."""
        return f"{file}, {source}" if len(self.request.files) > 1 and source != file else source


def run_audit(request: Request) -> Audit:
    audit = Audit(request)
    found = _distinctly_named(
        [pair for name, path in _named(request.files) for pair in _search(audit, name, path)]
    )
    in_full = partial(_in_full, tables=request.tables)
    at_once = len(found) <= request.details
    with Workers(request.jobs) as workers:
        tested = workers.map(partial(_test, run=in_full if at_once else _verdict_only), found, "Testing")
        for (file, _), result in zip(found, tested, strict=True):
            if isinstance(result, Skipped):
                audit.skipped.append((file, result))
            else:
                audit.outcomes.append(result)
        outcomes = audit.outcomes
        audit.detailed = sorted(by_concern(outcomes)[: request.details])
        chosen = [] if at_once else [outcomes[number - 1].case for number in audit.detailed]
        for number, outcome in zip(audit.detailed, workers.map(in_full, chosen, "Diagnostics"), strict=False):
            outcomes[number - 1] = outcome
    kinds, files = {o.case.kind for o in outcomes}, {o.case.file for o in outcomes}
    if len(files) > 1 or len(kinds) < len(outcomes):
        audit.adjusted = adjusted_p_values([outcome.p_value for outcome in outcomes])
    return audit


def by_concern(outcomes: Sequence[Outcome]) -> list[int]:
    """The data sets' numbers, the smallest p-value first and those with no verdict last."""

    def concern(number: int) -> tuple[bool, float]:
        outcome = outcomes[number - 1]
        return outcome.verdict == NO_VERDICT, outcome.p_value or 0

    return sorted(range(1, len(outcomes) + 1), key=concern)


def _named(files: Sequence[Path]) -> list[tuple[str, Path]]:
    """Each file once, so that none counts twice in a portfolio, under its shortest clear name."""
    paths = list({path.resolve(): path for path in files}.values())
    uses = Counter(path.name for path in paths)
    return [(path.name if uses[path.name] == 1 else str(path), path) for path in paths]


def _search(audit: Audit, file: str, path: Path) -> list[tuple[str, Dataset]]:
    request = audit.request
    try:
        book = read_file(path)
        audit.digests[file] = book.sha256
        if is_report(book):
            reason = "This is an xlspec report. Check it with xlspec verify."
            audit.skipped.append((file, Skipped(path.stem, file, reason, bad_input=False)))
            return []
        formulas = FormulaAudit() if request.address else audit_formulas(book)
        found = find_datasets(
            book,
            address=request.address,
            by=tuple(request.by),
            amount=request.amount,
            kind=request.kind,
            options=batteries.reading_options(request.settings),
            taken=tuple(formulas.taken),
        )
    except Exception as error:
        reason = explain(error)
        audit.unread.append((file, reason if path.name in reason else f"{file}: {reason}"))
        return []
    audit.formulas += [(file, check) for check in formulas.checks]
    audit.skipped += [(file, block) for block in found if isinstance(block, Skipped)]
    return [
        (file, batteries.with_settings(dataset, request.settings))
        for dataset in (*formulas.datasets, *found)
        if isinstance(dataset, Dataset)
    ]


def _distinctly_named(found: list[tuple[str, Dataset]]) -> list[tuple[str, Dataset]]:
    """Names that repeat gain their file's name and, if that is not enough, their address."""
    lengthenings: tuple[Callable[[str, Dataset], str], ...] = (
        lambda file, dataset: f"{Path(file).with_suffix('')}: {dataset.name}",
        lambda file, dataset: f"{dataset.name} ({dataset.source})",
    )
    for longer in lengthenings:
        uses = Counter(dataset.name for _, dataset in found)
        clashes = [(file, dataset) for file, dataset in found if uses[dataset.name] > 1]
        if len({longer(*clash) for clash in clashes}) > len({dataset.name for _, dataset in clashes}):
            found = [(f, replace(d, name=longer(f, d)) if uses[d.name] > 1 else d) for f, d in found]
    return found


def _test(found: tuple[str, Dataset], run: Callable[[Case], Outcome]) -> Outcome | Skipped:
    file, dataset = found
    try:
        return run(batteries.prepare(dataset, file))
    except Exception as error:
        return Skipped(dataset.name, dataset.source, explain(error))


def _in_full(case: Case, tables: bool) -> Outcome:
    return with_tables(run_calls(case), tables)


def _verdict_only(case: Case) -> Outcome:
    return with_tables(run_calls(case, ()), False)
