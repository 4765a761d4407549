"""Time and memory of whole audits, as the data grow: python -m benchmarks.audit_scale [WORD]"""

import csv
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import run_xlspec
from tests import cas

Rows = Iterable[Iterable[Any]]


def triangle(size: int) -> Iterator[list[Any]]:
    """Monthly increments from a true chain ladder."""
    amounts = np.random.default_rng(1).gamma(200 * np.exp(-2 * np.arange(size) / size), 500, (size, size))
    yield ["Origin", *range(1, size + 1)]
    for i in range(size):
        yield [f"{2000 + i // 12}-{i % 12 + 1:02}", *amounts[i, : size - i].round(2)]


def _losses(count: int) -> tuple[Any, Any, np.random.Generator]:
    rng = np.random.default_rng(1)
    dates = np.datetime64("2010-01-01") + rng.integers(0, 3652, count)
    return dates, rng.gamma(2, 1000, count).round(2) + 0.01, rng


def payments(count: int) -> Iterator[Iterable[Any]]:
    dates, amounts, rng = _losses(count)
    paid = dates + rng.exponential(700, count).astype(int)
    known = paid < np.datetime64("2020-01-01")
    # Those not yet paid are paid at once instead, so that the listing has exactly this many rows.
    yield "Loss date", "Payment date", "Paid"
    yield from zip(dates, np.where(known, paid, dates), amounts, strict=True)


def claims(count: int) -> Iterator[Iterable[Any]]:
    yield "Date", "Amount"
    yield from zip(*_losses(count)[:2], strict=True)


def policies(count: int) -> Iterator[Iterable[Any]]:
    yield "Policy", "Claims"
    yield from enumerate(np.random.default_rng(1).negative_binomial(2, 0.9, count), 1)


CASES: dict[str, Callable[[], Rows]] = {
    **{f"Triangle, {n} x {n}": partial(triangle, n) for n in (24, 76, 240)},
    **{
        f"{name}, {count:,} rows": partial(rows, count)
        for name, rows in (("Payment listing", payments), ("Dated claims", claims), ("Policies", policies))
        for count in (100_000, 1_000_000)
    },
}


def measure(name: str, source: Path, flags: Iterable[str], folder: str) -> None:
    report = Path(folder, "report.xlsx")
    figures = (*run_xlspec("audit", source, *flags, "-o", report), *run_xlspec("verify", report))
    print(f"| {name} | {' | '.join(f'{figure:,.0f}' for figure in figures)} |", flush=True)


def main(word: str = "") -> None:
    print("| Data | Audit, s | Audit, MB | Verify, s | Verify, MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        if word.lower() in "779 paid cas triangles":
            flags = ("--by", "GRCODE", "--by", "LOB", "--amount", "CumPaidLoss")
            measure("779 paid CAS triangles", cas.data_file(), flags, folder)
        for name, rows in CASES.items():
            if word.lower() in name.lower():
                with Path(folder, "data.csv").open("w", newline="", encoding="utf-8") as file:
                    csv.writer(file).writerows(rows())
                measure(name, Path(folder, "data.csv"), (), folder)


if __name__ == "__main__":
    main(*sys.argv[1:2])
