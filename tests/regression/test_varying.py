"""Effects that change with time, and the adaptive baseline's joint fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.marks import allows_poor_coverage
from support.regression import derivatives, regress, sample
from support.samples import fit_quietly
from support.studies import study

import shapehaz as sh
from shapehaz._data.design import Design
from shapehaz._regression.solver.binned import BinnedRows
from shapehaz._regression.solver.rows import Rows


def crossing(kind, n, seed=0):
    """The hazard is 1 without the treatment and 2 t with it, times exp(-0.4 dose)."""
    rng = np.random.default_rng(seed)
    treated, dose = rng.random(n) < 0.5, rng.normal(size=n)
    life = (rng.exponential(size=n) / np.exp(-0.4 * dose)) ** np.where(treated, 0.5, 1)
    data = sh.Lifetimes(np.minimum(life, 2), life < 2)
    if kind == "visits":
        visits = rng.uniform(0, 2, (n, 4))
        left = np.where(visits < life[:, None], visits, 0).max(axis=1)
        data = sh.Lifetimes.from_intervals(
            left, np.where(visits >= life[:, None], visits, np.inf).min(axis=1)
        )
    return data, {"treated": treated, "dose": dose}


@pytest.mark.parametrize("kind", ["right", "visits"])
def test_crossing_hazards_are_found(kind):
    data, x = crossing(kind, 4000)
    fit = sh.ProportionalHazards(varying=["treated"]).fit(data, covariates=x)
    assert fit.convergence_.converged
    t = np.array([0.15, 0.5, 1, 1.4])
    ratio = fit.hazard_ratio(t, "treated", 0.99)
    assert ((ratio["low"] < 2 * t) & (2 * t < ratio["high"])).all()
    assert ratio["high"][0] < 1 < ratio["low"][2]
    assert abs(fit.coef_[1] + 0.4) < 3 * fit.standard_error_[1]
    assert_allclose(fit.hazard_ratio(t, "dose")["estimate"], np.exp(fit.coef_[1]))
    for treated, truth in ((0, np.exp(-t)), (1, np.exp(-(t**2)))):
        curve = fit.at([treated, 0])
        low, high = curve.survival_interval(t, 0.999)
        assert ((low < truth) & (truth < high) & (high - low < 0.1)).all()
        assert_allclose(fit.predict_survival([treated, 0], t)[0], curve.survival(t))
    assert_allclose(
        fit.at([1, 0]).hazard(t) / fit.at([0, 0]).hazard(t), ratio["estimate"], rtol=0.01
    )
    assert np.isnan(fit.hazard_ratio([-1, 5], "treated")["estimate"]).all()
    assert abs(fit.residuals().mean()) < 0.005


def test_the_karnofsky_score_fades_in_the_veterans_trial():
    """Therneau, Crowson and Atkinson's time-dependent vignette has -0.05 up to day 90, then 0."""
    fit = study("veteran", varying=["karno"])
    ratio = fit.hazard_ratio([20, 200], "karno")
    assert ratio["low"][0] < np.exp(-0.05) < ratio["high"][0] < 0.98
    assert ratio["low"][1] < 1 < ratio["high"][1]


def test_the_binned_likelihood_has_the_derivatives_of_its_formula():
    data, x = sample("double", 200)
    rows = Rows.of(data, np.ones(200, bool), Design.of(x), ["a", "b"])
    edges, z = np.array([0, 0.4, 0.8, 2]), rows.design.numbers
    left, right = rows.data.left, rows.data.right

    def log_likelihood(p):
        hazards = np.exp(p[:3] + z[:, :1] * p[3:6] + z[:, 1:] * p[6])
        low, high = (
            (hazards * (t[:, None] - edges[:-1]).clip(0, np.diff(edges))).sum(axis=1)
            for t in (left, right)
        )
        at_time = hazards[np.arange(200), edges[1:-1].searchsorted(left)]
        chances = np.exp(-low) - np.exp(-high) * (right < np.inf)
        return np.log(np.where(left == right, at_time * np.exp(-low), chances)).sum()

    point = np.array([-1, 0, 0.8, 1, 1.5, 1, -3])
    found = BinnedRows(rows, np.array([True, False]), edges, 1.0).expand(point)
    gradient, information = derivatives(log_likelihood, point)
    assert found.value == pytest.approx(log_likelihood(point))
    assert_allclose(found.gradient, gradient, atol=1e-5)
    assert_allclose(found.information, information, atol=1e-4)


@allows_poor_coverage
def test_units_and_the_order_of_rows_change_nothing():
    (data, x), order = sample("visits entry", 200), np.random.default_rng(0).permutation(200)
    slower = sh.Lifetimes.from_intervals(data.left * 700, data.right * 700, entry=data.entry * 700)
    fit = regress(None, data, x, varying=["x1"])
    other = regress(None, slower[order], (x * [1, -30] + 1990)[order], varying="x1")
    found, expected = other.hazard_ratio([210, 700], "x1"), fit.hazard_ratio([0.3, 1], "x1")
    assert_allclose(found["low"] ** -30, expected["high"], rtol=1e-3)


def test_each_stratum_has_its_own_baseline():
    data, x = crossing("right", 1500)
    site = np.arange(1500) % 2
    x["dose"] = x["dose"] + 5 * site  # which only the baselines can absorb
    fit = sh.ProportionalHazards(varying=["treated"]).fit(data, covariates=x, strata=site)
    assert fit.coef_[1] == pytest.approx(-0.4, abs=0.08)
    assert fit.at([1, 5], stratum=1).survival(0.8) == pytest.approx(np.exp(-0.64), abs=0.06)


def test_mistakes_with_varying():
    data, x = sample("right")
    with pytest.raises(ValueError, match="varying must be one of 'x0', 'x1', not 'age'"):
        regress(None, data, x, varying=["age"])
    with pytest.raises(ValueError, match=r"must be None or AdaptiveHazard\(\)"):
        regress(sh.ConvexHazard(), data, x, varying=["x0"])
    with pytest.raises(ValueError, match="'x0' is infinite"):
        regress(None, data, ~data.event & (x[:, 0] > 0), varying=["x0"])
    with pytest.raises(ValueError, match="need constant effects"):
        regress(None, data, x, varying=["x0"]).residuals("dfbeta")


def test_the_adaptive_coefficients_zero_the_score_even_far_from_coxs():
    """Efron's approximation halves the effect, with so few distinct times."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    data = sh.Lifetimes(np.ceil(rng.exponential(size=2000) / np.exp(2 * x) / 2).clip(max=4))
    fit, cox = (regress(baseline, data, x) for baseline in (sh.AdaptiveHazard(), None))
    intervals = sh.Lifetimes.from_intervals(data.time - 1, data.time)
    assert fit.convergence_.converged
    assert fit.coef_[0] - cox.coef_[0] > 5 * cox.standard_error_[0]
    assert fit.coef_[0] == pytest.approx(regress(None, intervals, x).coef_[0], abs=0.02)


@pytest.mark.parametrize("kind", ["right", "visits entry"])
def test_the_adaptive_fits_residuals_are_uncorrelated_with_its_covariates(kind):
    data, x = sample(kind, 300)
    fit = fit_quietly(sh.ProportionalHazards(sh.AdaptiveHazard()), data, covariates=x)
    residuals = fit.residuals()
    score = (residuals - residuals.mean()) @ x
    assert np.abs(score * fit.standard_error_).max() < 0.05
