"""Actual against expected on the latest diagonals, each forecast from the triangle before it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from xlspec.results import NO_VERDICT, REJECTED, Result, Table, Value, judge, no_verdict
from xlspec.triangles import mack, wording
from xlspec.triangles.data import Triangle
from xlspec.triangles.design import Floats, Integers
from xlspec.triangles.predictors import CALENDAR

_HYPOTHESIS = "The chain ladder predicts each of the latest diagonals within Mack's standard error."
_MIN_DF = 3  # behind the variances of one diagonal
_BATCH = 2000


@dataclass(frozen=True)
class _Diagonal:
    """The cells of one diagonal that the earlier ones can predict. Each is in a different step."""

    number: int  # from 0
    steps: Integers
    actual: Floats
    expected: Floats
    exposure: Floats  # process plus estimation variance, for each unit of sigma squared
    factors: mack.Factors

    @property
    def error(self) -> float:
        return float(np.sqrt(self.exposure @ self.factors.variance[self.steps]))


def _hold_out(cumulative: Floats, number: int) -> _Diagonal | None:
    origin, development = np.indices(cumulative.shape)
    factors = mack.Factors.of(np.where(origin + development < number, cumulative, np.nan))
    steps = np.arange(max(0, number - len(cumulative)), min(number, cumulative.shape[1] - 1))
    before, after = cumulative[number - 1 - steps, steps], cumulative[number - 1 - steps, steps + 1]
    usable = (before > 0) & (factors.volume[steps] > 0) & ~np.isnan(after + factors.variance[steps])
    steps, before, after = steps[usable], before[usable], after[usable]
    expected, exposure = before * (factors.factor[steps] - 1), before * (1 + before / factors.volume[steps])
    dfs = np.maximum(factors.ratios[steps] - 1, 0)[factors.variance[steps] > 0]
    return (
        _Diagonal(number, steps, after - before, expected, exposure, factors)
        if dfs.sum() >= _MIN_DF
        else None
    )


def backtest(
    triangle: Triangle, diagonals: int = 3, level: float = 0.05, seed: int = 1, replicates: int = 9999
) -> Result:
    cumulative = triangle.cumulative
    latest = int(np.argwhere(~np.isnan(cumulative)).sum(axis=1).max(initial=0))
    numbers = range(latest, max(latest - diagonals, 0), -1)
    held = [diagonal for number in numbers if (diagonal := _hold_out(cumulative, number))]
    if not held:
        reason = "Too few link ratios vary before the latest diagonal to give a variance. Combine segments."
        return no_verdict(_HYPOTHESIS, reason)
    scores = np.array([(diagonal.actual - diagonal.expected).sum() / diagonal.error for diagonal in held])
    statistic = float(scores @ scores)
    variances = np.nan_to_num(mack.Factors.of(cumulative).variance)
    rng, extreme = np.random.default_rng(seed), np.zeros(len(held) + 1)
    for start in range(0, replicates, _BATCH):
        squares = _simulated_scores(held, variances, rng, min(_BATCH, replicates - start)) ** 2
        extreme += np.r_[
            (squares >= scores[:, None] ** 2).sum(axis=1), (squares.sum(axis=0) >= statistic).sum()
        ]
    *each, combined = (1 + extreme) / (replicates + 1) if replicates else [None] * len(extreme)
    labels = [wording.period_label(triangle, CALENDAR, diagonal.number) for diagonal in held]
    rows = [
        (label, latest - d.number + 1, len(d.steps), d.actual.sum(), d.expected.sum(), d.error, z, p)
        for label, d, z, p in zip(labels, held, scores, each, strict=True)
    ]
    header = ("calendar", "dropped", "cells", "actual", "expected", "standard_error", "z", "p_value")
    tables = {"backtest": Table(header, rows), "detail": _detail(triangle, held, labels)}
    values: dict[str, Value] = {
        "statistic": statistic,
        "df": len(held),
        "p_value": combined,
        "chi_square_p_value": special.chdtrc(len(held), statistic),
        "seed": seed,
        "replicates": replicates,
    }
    notes = [
        "The back-test is xlspec's own addition. Each diagonal covers the cells that have a factor and a "
        "positive amount before them, so not the newest origin."
    ]
    if len(held) < diagonals:
        notes.append(f"Only {len(held)} of the {diagonals} diagonals have enough link ratios before them.")
    if combined is None or (replicates + 1) * level < 1:
        reason = (
            "The chi-square p-value rejects too often to give a verdict. Set replicates to 1/level or more."
        )
        return Result(_HYPOTHESIS, reason, {**values, "verdict": NO_VERDICT}, tables, notes)
    values["verdict"], conclusion = judge(combined, level, "calibrated")
    finding = advice = ""
    if values["verdict"] == REJECTED:
        notes += mack.erratic_warning(triangle)
        worst = int(np.abs(scores).argmax())
        actual, expected = (wording.amount(sums.sum()) for sums in (held[worst].actual, held[worst].expected))
        finding = (
            f"In calendar period {labels[worst]} the actual was {actual} against {expected} expected, "
            f"{abs(scores[worst]):.1f} standard errors {'above' if scores[worst] > 0 else 'below'}."
        )
        advice = (
            "Look for large claims or calendar effects in that period, and treat Mack's range as too narrow."
        )
    return Result(_HYPOTHESIS, conclusion, values, tables, notes, finding, advice)


def _simulated_scores(
    held: list[_Diagonal], variances: Floats, rng: np.random.Generator, size: int
) -> Floats:
    """The z-scores under Mack's model with normal errors, the variances being estimated afresh for each.

    Within a step, each link ratio's error of prediction from the earlier ones is independent of theirs, and
    its square is what it adds to the step's sum of squares. So no triangle needs to be built.
    """
    squares, counted = np.zeros((len(variances), size)), np.zeros(len(variances), dtype=np.int64)
    scores = []
    for diagonal in reversed(held):
        steps, dfs = diagonal.steps, np.maximum(diagonal.factors.ratios - 1, 0)
        new = dfs > counted
        squares[new] += rng.chisquare((dfs - counted)[new, None], (new.sum(), size))
        estimates = mack.extend_variances(squares * (variances / np.maximum(dfs, 1))[:, None], dfs == 0)
        errors = rng.standard_normal((len(steps), size))
        miss = np.sqrt(diagonal.exposure * variances[steps]) @ errors
        scores.append(miss / np.sqrt(diagonal.exposure @ estimates[steps] + 1e-24 * diagonal.error**2))
        counted = np.maximum(counted, dfs)
        squares[steps] += errors**2
        counted[steps] += 1
    return np.array(scores[::-1])


def _detail(triangle: Triangle, held: list[_Diagonal], labels: list[str]) -> Table:
    rows = []
    for label, diagonal in zip(labels, held, strict=True):
        errors = np.sqrt(diagonal.exposure * diagonal.factors.variance[diagonal.steps])
        for step, *figures in zip(diagonal.steps, diagonal.actual, diagonal.expected, errors, strict=True):
            origin = triangle.origins[diagonal.number - 1 - step]
            rows.append((label, origin, triangle.developments[step + 1], *figures))
    return Table(("calendar", "origin", "development", "actual", "expected", "standard_error"), rows)
