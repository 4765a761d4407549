"""Linear algebra on one thread, where more would be slower."""

from contextlib import AbstractContextManager, nullcontext

_THREADED_FROM = 128  # periods: below this the libraries do not start threads for our matrices


def one_thread(periods: int) -> AbstractContextManager[object]:
    """numpy and scipy each bring a pool of threads. A loop that alternates between them sets the two pools
    fighting for the cores, which made a scan of 240 periods four times slower.
    """
    if periods < _THREADED_FROM:
        return nullcontext()
    import scipy.linalg  # noqa: F401  (only a pool that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
