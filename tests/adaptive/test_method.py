"""What the manual says of the method: its continuity, its reading of ties, and its draws."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.marks import allows_poor_coverage
from support.samples import quick

import shapehaz as sh
from shapehaz._adaptive.solver.grouping import with_ties_grouped
from shapehaz._adaptive.solver.models import KIND_OF_MODEL, LOG_PRIORS
from shapehaz._data.samples import risk_table

pytestmark = allows_poor_coverage
MGUS2 = Path(__file__).parents[2] / "benchmarks" / "corpus" / "mgus2.csv"


def columns_of(kind, n, rng):
    life, seen = rng.weibull(rng.uniform(0.6, 3), n), rng.uniform(0.2, 3, n)
    if kind == "rounded":
        life = np.ceil(20 * life) / 20
    left, right = np.minimum(life, seen), np.where(life <= seen, life, np.inf)
    if kind == "intervals":
        before = seen * rng.random(n)
        left = np.select([life <= before, life <= seen], [0, before], seen)
        right = np.select([life <= before, life <= seen], [before, seen], np.inf)
    return {"left": left, "right": right, "entry": np.zeros(n), "weights": np.ones(n)}


@settings(quick, max_examples=40)
@given(
    kind=st.sampled_from(["exact", "rounded", "intervals"]),
    change=st.sampled_from(["time", "entry", "weight", "row"]),
    shape=st.sampled_from([None, "bathtub"]),
    n=st.sampled_from([15, 60, 300]),
    seed=st.integers(0, 1000),
)
@pytest.mark.filterwarnings("ignore::shapehaz.ShapeWarning")
def test_a_small_change_to_the_data_makes_a_small_change_to_the_curve(
    kind, change, shape, n, seed
):
    rng = np.random.default_rng(seed)
    columns = columns_of(kind, n, rng)
    fit = sh.AdaptiveHazard(shape).fit(sh.Lifetimes.from_intervals(**columns))
    t, row = np.linspace(*fit.domain_, 22)[1:-1], rng.integers(n)
    if change == "time":
        columns["left"][row] *= 1 - 1e-6
        columns["right"][row] *= 1 - 1e-6
    elif change == "entry":
        columns["entry"][columns["left"].argmax()] = 1e-9
    elif change == "weight":
        columns["weights"][row] += 1e-6
    else:
        added = {"left": t[row % 20], "right": t[row % 20], "entry": 0, "weights": 1e-9}
        columns = {name: np.append(column, added[name]) for name, column in columns.items()}
    other = sh.AdaptiveHazard(shape).fit(sh.Lifetimes.from_intervals(**columns))
    assert_allclose(other.hazard(t), fit.hazard(t), rtol=0.01)
    assert_allclose(other.survival_interval(t), fit.survival_interval(t), atol=0.005)


def test_the_prior_is_a_distribution_over_the_models_that_the_manual_counts():
    assert np.exp(LOG_PRIORS).sum() == pytest.approx(1)
    assert KIND_OF_MODEL.size == 135


def test_ties_become_intervals_of_the_grids_step_whatever_a_stray_does():
    table = risk_table(sh.Lifetimes([1, 2, 2.9, 3, 4, 5], weights=[9, 8, 1, 7, 6, 5]))
    grouped = with_ties_grouped(table)
    lower, upper, weight = grouped.intervals
    assert_allclose(grouped.edges[upper] - grouped.edges[lower], 1)
    assert_array_equal(weight, [9, 8, 1, 7, 6, 5])
    assert not grouped.failures.any()
    assert grouped.exposure().sum() == pytest.approx(table.exposure().sum() - 36)


def test_counts_at_uneven_inspections_fill_their_gaps():
    ages = np.array([1, 2, 3, 6, 12, 24])
    counts = 1e4 * -np.diff([1, *np.exp(-0.1 * ages), 0])
    fit = sh.AdaptiveHazard().fit([*ages, 24], [1] * 6 + [0], weights=counts)
    assert_allclose(fit.hazard([0.5, 4, 8, 15, 23]), 0.1, rtol=0.02)


@pytest.mark.parametrize("with_covariate", [False, True])
def test_a_few_ties_on_the_first_day_make_no_spike(with_covariate):
    rng = np.random.default_rng(0)
    time = np.append(np.ceil(rng.exponential(500, 400)), [1] * 6)
    fit = sh.AdaptiveHazard().fit(time)
    if with_covariate:
        model = sh.ProportionalHazards(sh.AdaptiveHazard())
        fit = model.fit(time, covariates=rng.normal(size=(time.size, 1))).at([0])
    assert fit.hazard(np.linspace(0.5, 1.5, 1001)).max() < 2 * np.mean(time == 1)


@pytest.mark.skipif(not MGUS2.exists(), reason="The sdist has no corpus.")
def test_the_first_month_of_mgus2():
    time, event, weights = np.loadtxt(MGUS2, delimiter=",", skiprows=1).T
    low, high = sh.AdaptiveHazard().fit(time, event, weights=weights).survival_interval(1)
    assert low < 1 - weights @ (event * (time == 1)) / weights.sum() < high < low + 0.02


def test_no_model_runs_away_with_the_mean_when_the_last_subject_fails_in_an_interval():
    for seed in range(10):
        right = np.sort(np.random.default_rng(seed).exponential(size=50))
        fit = sh.AdaptiveHazard().fit(sh.Lifetimes.from_intervals([*right[:-1], right[-2]], right))
        assert fit.hazard(right[-1]) < 30


@pytest.mark.parametrize("with_covariate", [False, True])
def test_draws_give_the_intervals(with_covariate):
    data = sh.datasets.load("gbsg")
    fit = sh.AdaptiveHazard().fit(data)
    if with_covariate:
        x = np.random.default_rng(0).normal(size=(len(data), 1))
        fit = sh.ProportionalHazards(sh.AdaptiveHazard()).fit(data, covariates=x).at([2])
    t = np.linspace(0, 2000, 2001)
    draws = fit.draws(t)
    assert draws.shape == (500, t.size)
    tails = [0.025, 0.975]
    for end, tail in zip(fit.confidence_interval(t), tails, strict=True):
        assert_allclose(np.mean(draws < end, axis=0), tail, atol=0.015)
    survival = np.exp(-(draws[:, 1:] + draws[:, :-1]).sum(axis=1) / 2)
    assert_allclose(np.quantile(survival, tails), fit.survival_interval(2000), rtol=0.01)
    assert_allclose(draws.mean(axis=0)[200:], fit.hazard(t[200:]), rtol=0.03)


def test_draws_keep_the_shape_of_the_times_and_the_rules_of_the_domain():
    fit = sh.AdaptiveHazard("decreasing").fit(sh.datasets.load("aircraft"))
    assert fit.draws(10).shape == (500,)
    assert fit.draws([[1, 2, 3]]).shape == (500, 1, 3)
    assert np.isnan(fit.draws([-1, 1e4, np.nan])).all()
    assert (np.diff(fit.draws(np.linspace(0, 1e4, 300), extrapolate=True)) <= 1e-15).all()
