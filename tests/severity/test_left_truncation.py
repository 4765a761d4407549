"""The Kaplan-Meier estimate with deductibles, against statsmodels."""

import numpy as np
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import xlspec
from tests.severity.samples import draw, with_terms
from xlspec.inputs.grid import Grid
from xlspec.inputs.losses import read_losses
from xlspec.severity.kaplan_meier import KaplanMeier

LIMITS = np.array([100, 250, 500, 1000, 3000, 8000.0])


@pytest.mark.parametrize("heaped", [False, True])
def test_kaplan_meier_with_entry_points_is_statsmodels(heaped):
    losses = draw("lognormal", 600, 3)
    rows = with_terms(np.ceil(losses / 50) * 50 if heaped else losses, 4)
    amounts, deductibles, limits = np.array(rows[1:]).T
    # A loss equal to the deductible is not reported. statsmodels counts a record as at risk from its entry.
    theirs = SurvfuncRight(amounts, amounts < limits, entry=deductibles + 1e-9)
    last = np.searchsorted(theirs.surv_times, LIMITS, side="right") - 1
    steps = np.diff(np.minimum([0, *theirs.surv_times, np.inf], LIMITS[:, None]))

    table = xlspec.severity_fit(rows, "lognormal", "cdf", limits=LIMITS).fitted
    assert 1 - np.array(table.column("empirical_cdf")) == pytest.approx(theirs.surv_prob[last], rel=1e-12)
    assert table.column("empirical_lev") == pytest.approx(steps @ [1, *theirs.surv_prob], rel=1e-12)
    covariance = KaplanMeier(read_losses(Grid.of(rows)).losses).cdf_covariance(LIMITS)
    assert np.sqrt(np.diag(covariance)) == pytest.approx(theirs.surv_prob_se[last], rel=1e-12)
