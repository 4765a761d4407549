"""A progress bar for long work, shown only in a terminal."""

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def track(steps: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    # A spreadsheet host may start Python with no standard error at all.
    if sys.stderr is None or not sys.stderr.isatty():
        return steps
    from rich import console, progress

    return progress.track(steps, description, total, console=console.Console(stderr=True), transient=True)
