"""SEVERITY_FIT against a single Nelder-Mead fit of scipy's Burr, on the truncated report lags."""

from collections.abc import Callable

import numpy as np
from scipy import optimize, stats

import xlspec
from xlspec.samples import load

LAGS = load("report_lags")


def _baseline() -> np.ndarray:
    """The estimate alone, from a good start, to the five digits that the paper prints."""
    uppers, counts = np.array(LAGS[1:], dtype=float).T
    edges = np.append(0, uppers)

    def minus_loglik(logs: np.ndarray) -> float:
        alpha, scale, tau = np.exp(logs)
        cdf = stats.burr12.cdf(edges, tau, alpha, scale=scale)
        return -counts @ np.log(np.diff(cdf) / cdf[-1])

    start = np.log([0.5, 35, 3])
    return np.exp(optimize.minimize(minus_loglik, start, method="Nelder-Mead", options={"xatol": 1e-5}).x)


def _ours(options: str) -> list[list[object]]:
    return xlspec.call("SEVERITY_FIT", LAGS, "burr", None, None, f"truncation_upper=168; {options}")


def cases() -> list[tuple[str, Callable, Callable | None, float | None]]:
    estimates = [row[1] for row in _ours("") if row[0] in ("alpha", "lambda", "tau")]
    np.testing.assert_allclose(estimates, _baseline(), rtol=1e-4)
    return [
        (
            "SEVERITY_FIT, truncated Burr, with covariance and test",
            lambda: _ours(""),
            _baseline,
            1.0,
        ),
        ("the same, with a bootstrap of 999 refits", lambda: _ours("replicates=999"), _baseline, None),
    ]
