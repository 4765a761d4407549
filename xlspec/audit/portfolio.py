"""Many data sets at once: work spread over the cores, and p-values adjusted for their number."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from xlspec.progress import track

T = TypeVar("T")
R = TypeVar("R")

_WORTH_A_POOL = 8  # a worker takes about a second to start
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_MOST_WORKERS = 61  # Windows' limit


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A pool that starts only when there is enough to do. Use it in a `with` block."""

    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = min(jobs or cores(), _MOST_WORKERS)
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *failure: Any) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[T], R], items: Sequence[T], description: str) -> list[R]:
        if self._jobs == 1 or len(items) < _WORTH_A_POOL:
            return list(track(map(work, items), description, len(items)))
        if self._pool is None:
            # Spawning is all that Windows has, so every platform takes that route.
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._jobs, context, _leave_interrupts_to_the_parent)
        with _one_thread_each():
            results = self._pool.map(work, items, chunksize=max(1, min(8, len(items) // (8 * self._jobs))))
        return list(track(results, description, len(items)))


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Workers inherit this. Left alone, each one's linear algebra would claim every core."""
    added = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def adjusted_p_values(p_values: Sequence[float | None]) -> list[float | None]:
    """Benjamini and Hochberg's adjustment for the false discovery rate, over the tests with a verdict."""
    from scipy.stats import false_discovery_control

    tested = np.array([p for p in p_values if p is not None])
    adjusted = iter(np.atleast_1d(false_discovery_control(tested)).tolist() if len(tested) else ())
    return [None if p is None else next(adjusted) for p in p_values]
