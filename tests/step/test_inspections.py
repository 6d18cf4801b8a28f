"""Step hazards from interval-censored data."""

import json
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from support import oracles
from support.marks import allows_poor_coverage, allows_wrong_shape
from support.references import fit_example
from support.samples import fit_quietly, interval_censored, quick, tied_intervals

import shapehaz as sh
from shapehaz._solvers.cone_problems import LikelihoodProblem
from shapehaz._step.solver import bathtub
from shapehaz._step.solver.screen import Screen

NPSURV = json.loads(Path(__file__).with_name("npsurv_steps.json").read_text())


@pytest.mark.parametrize(("name", "peer"), NPSURV.items())
def test_reaches_npsurv(name, peer):
    assert (
        fit_example(sh.StepHazard("bathtub", variant="classical"), name).log_likelihood_
        >= peer - 1e-6
    )


@pytest.mark.parametrize("shape", ["increasing", "decreasing", "bathtub"])
@settings(quick, max_examples=10)
@given(rows=tied_intervals())
def test_against_a_convex_solver_at_every_turning_point(shape, rows):
    data = sh.Lifetimes.from_intervals(rows[0], rows[1], weights=rows[2])
    fit = sh.StepHazard(shape).fit(data)
    edges = np.unique(np.minimum([0, *rows[0], *rows[1]], fit.domain_[1]))
    size = edges.size - 1
    h = cp.Variable(size, nonneg=True)
    objective = oracles.interval_log_likelihood(
        data,
        edges[-1],
        lambda t: h[np.searchsorted(edges, t) - 1],
        lambda t: np.clip(t[:, None] - edges[:-1], 0, np.diff(edges)) @ h,
    )
    splits = {"increasing": [0], "decreasing": [size], "bathtub": range(size + 1)}[shape]
    best = max(
        oracles.maximise(
            objective, [np.sign(j - split + 1) * (h[j + 1] - h[j]) >= 0 for j in range(size - 1)]
        )
        for split in splits
    )
    assert fit.log_likelihood_ == pytest.approx(best, abs=1e-4)


@allows_poor_coverage
@allows_wrong_shape
@pytest.mark.parametrize("seed", range(40))
def test_search_finds_the_best_turning_point(seed):
    data = interval_censored(seed, 60)
    if data.left.max() > 0:
        fit = sh.StepHazard("bathtub").fit(data)
        ends = np.unique(np.minimum([0, *data.left, *data.right], fit.domain_[1]))
        best = max(
            sh.StepHazard("bathtub", turning_point=t).fit(data).log_likelihood_ for t in ends
        )
        assert fit.log_likelihood_ == pytest.approx(best, abs=2e-9 * data.total_weight)


@allows_wrong_shape
@pytest.mark.parametrize("variant", ["left-continuous", "classical"])
@pytest.mark.parametrize("shape", ["increasing", "decreasing", "bathtub"])
def test_agrees_with_the_closed_form_beside_a_negligible_interval(shape, variant):
    data, t = sh.datasets.load("gbsg"), np.arange(1.0, 2600, 7)
    mixed = sh.Lifetimes.from_intervals(
        [*data.left, 403], [*data.right, 1603], weights=[*data.weights, 1e-12]
    )
    fits = [sh.StepHazard(shape, variant=variant).fit(rows) for rows in (mixed, data)]
    assert fits[0].log_likelihood_ == pytest.approx(fits[1].log_likelihood_, abs=1e-6)
    assert_allclose(fits[0].hazard(t), fits[1].hazard(t), rtol=1e-5, atol=1e-12)


@allows_wrong_shape
def test_shrinking_intervals_tend_to_exact_times():
    time, t = sh.datasets.load("aircraft").time, [10.5, 100.5, 300.5]
    fit = sh.StepHazard("decreasing").fit(sh.Lifetimes.from_intervals(time - 1e-7, time))
    assert_allclose(fit.hazard(t), sh.StepHazard("decreasing").fit(time).hazard(t), rtol=1e-5)


def test_inference_says_what_it_needs():
    with pytest.raises(ValueError, match=r"NPMLE\.confidence_interval"):
        fit_example(sh.StepHazard("increasing"), "turbine").test(20, 0.01)


def two_visits(n, seed):
    rng = np.random.default_rng(seed)
    life, (first, last) = rng.exponential(size=n), np.sort(rng.uniform(0, 3, (2, n)), axis=0)
    entry = first * rng.random(n) * (rng.random(n) < 0.5) * (seed % 2)
    life += entry
    left = np.where(life <= first, 0, np.where(life <= last, first, last))
    right = np.where(life <= first, first, np.where(life <= last, last, np.inf))
    return sh.Lifetimes.from_intervals(left, right, entry=entry, weights=rng.integers(1, 3, n))


@pytest.mark.parametrize("seed", range(6))
def test_the_screen_loses_no_turning_point(seed, monkeypatch):
    """Each of its bounds holds for the exact fit, and the search ends where it would without."""
    data, bounds, bound = two_visits(3500, seed), [], Screen.bound

    def recorded(screen, first, last, kinks):
        bounds.append((screen.grid[[first, last + 1]], bound(screen, first, last, kinks)))
        return bounds[-1][1]

    monkeypatch.setattr(Screen, "bound", recorded)
    fit = fit_quietly(sh.StepHazard("bathtub"), data)
    monkeypatch.setattr(bathtub, "_ROWS_WORTH_SCREENING", np.inf)
    plain = fit_quietly(sh.StepHazard("bathtub"), data)
    assert fit.convergence_.converged
    assert fit.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=2e-5)
    assert bounds
    search = bathtub.BathtubSearch(LikelihoodProblem.of(fit._fitted._table, False), 1e-9, 500)
    for edges, value in bounds:
        assert search.exact.relax(*edges, None).objective <= value
