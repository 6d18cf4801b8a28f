"""Fixed antimodes, and the papers' own algorithm."""

from functools import partial

import numpy as np
import pytest
from support import oracles
from support.samples import fit_quietly, right_censored

import shapehaz as sh

AIRCRAFT = sh.datasets.load("aircraft")
both_criteria = pytest.mark.parametrize(
    "make", [sh.ConvexHazard, sh.ConvexHazardLSE, partial(sh.ConvexHazardLSE, upper=300)]
)


def criterion(fit):
    return fit.criterion_ if isinstance(fit, sh.ConvexHazardLSE) else -fit.log_likelihood_


@pytest.mark.parametrize("share", [0, 0.1, 0.6, 1])
@pytest.mark.parametrize("seed", range(12))
def test_lemma_3_3(seed, share):
    data = right_censored(seed, 100)
    antimode = (1 - share) * oracles.entries(data).min() + share * data.time.max()
    fit = fit_quietly(sh.ConvexHazard(antimode=antimode), data)
    assert (
        oracles.convex_certificate(fit, data, "bathtub", antimode)[1] < 1.1e-9 * data.total_weight
    )
    assert fit.antimode_ == antimode
    assert fit.hazard(antimode) <= fit.hazard([*fit.domain_, *fit.knots_]).min() * (1 + 1e-12)


@both_criteria
def test_profile_is_a_bathtub_with_the_fit_at_its_bottom(make):
    fit = make().fit(AIRCRAFT)
    antimodes, slack = (
        np.sort([*np.linspace(*fit.domain_, 30), fit.antimode_]),
        1e-9 * abs(criterion(fit)),
    )
    values = fit.profile(antimodes)
    assert np.all(np.diff(values) * np.where(antimodes[1:] <= fit.antimode_, -1, 1) >= -slack)
    assert values.min() == pytest.approx(criterion(fit), abs=slack)
    assert values.max() > values.min() + 1000 * slack
    assert fit.profile(20) == criterion(make(antimode=20).fit(AIRCRAFT))
    with pytest.raises(ValueError, match="must lie in the domain"):
        fit.profile([-1])


@both_criteria
@pytest.mark.parametrize("shape", ["bathtub", "decreasing"])
def test_grids_approach_the_exact_fit_and_report_their_cost(make, shape):
    best, costs = criterion(make(shape).fit(AIRCRAFT)), []
    for method, size in (("grid", 10), ("grid", 100), ("grid", 1000), ("gridless", 10)):
        fit = make(shape, method=method, grid_size=size).fit(AIRCRAFT)
        costs.append((criterion(fit) - best) / abs(best))
        assert fit.convergence_.converged
        assert -1e-9 <= costs[-1] <= fit.convergence_.gap / abs(best) + 1e-15 <= costs[-1] + 2e-9
    assert min(costs[:2]) > costs[2]
    assert costs[2] < 1e-5
    assert costs[3] < costs[0]


def test_grid_knots_and_bisection_trace():
    fit = sh.ConvexHazard(method="grid", grid_size=67).fit(AIRCRAFT)
    assert np.all(np.isclose(fit.knots_ % 9, 0) | (fit.knots_ == fit.antimode_))
    assert fit.bisection_trace_[:5, 0].tolist() == [0, 150.75, 301.5, 452.25, 603]
    assert fit.bisection_trace_[:, 1].min() == -fit.log_likelihood_


@pytest.mark.parametrize("method", ["grid", "gridless"])
def test_a_fine_grid_does_not_fail(method):
    fit = sh.ConvexHazard(method=method, grid_size=10_000).fit(AIRCRAFT)
    assert fit.convergence_.converged
    assert fit.log_likelihood_ == pytest.approx(-1169.983165, abs=2e-6)


@both_criteria
@pytest.mark.parametrize("unit", [1e-9, 1e200])
def test_grid_rule_has_no_unit(make, unit):
    fit, scaled = make(method="grid"), make(method="grid")
    if getattr(scaled, "upper", None):
        scaled.upper *= unit
    assert scaled.fit(AIRCRAFT.time * unit).hazard(90 * unit) * unit == pytest.approx(
        fit.fit(AIRCRAFT).hazard(90), rel=1e-4
    )
