"""The coefficients and their errors, against peers' values and likelihoods written out in full."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize
from support.marks import allows_poor_coverage
from support.references import REFERENCE
from support.regression import (
    derivatives,
    every_baseline,
    every_kind,
    partial_log_likelihood,
    regress,
    sample,
)
from support.samples import fit_quietly, quick, tied_rows

import shapehaz as sh

PEERS = REFERENCE["regression"]


def example(name, **options):
    is_named = sh.datasets.labels(name) == PEERS[name]["group"]
    return regress(None, sh.datasets.load(name), is_named, **options)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("name", ["gbsg", "channing"])
def test_cox_against_r(name, ties):
    fit, expected = example(name, ties=ties), PEERS[name][ties]
    assert_allclose([*fit.coef_, *fit.standard_error_], list(expected.values()), atol=1e-9)
    assert fit.convergence_.scope == "all"
    assert fit.convergence_.gap < 1e-9


def test_intervals_against_icenreg():
    fit, expected = example("cosmesis"), PEERS["cosmesis"]
    assert fit.coef_[0] == pytest.approx(expected["coef"], abs=1e-6)
    assert fit.log_likelihood_ == pytest.approx(expected["log_likelihood"], abs=1e-6)
    assert fit.standard_error_[0] == pytest.approx(expected["profile_standard_error"], abs=0.005)


def test_two_visits_against_icenreg():
    rng = np.random.default_rng(1)
    z = rng.standard_normal((1000, 5))
    x = np.sqrt(rng.exponential(size=1000) / np.exp(z @ np.linspace(-0.5, 0.5, 5)))
    u, v = np.sort(rng.uniform(0, 2, (2, 1000)), axis=0)
    ends = np.select([x <= u, x <= v], [0, u], v), np.select([x <= u, x <= v], [u, v], np.inf)
    fit = regress(None, sh.Lifetimes.from_intervals(*ends), z)
    assert_allclose([fit.log_likelihood_, fit.coef_[0]], [-599.593064, -0.658940], atol=1e-6)


def test_three_subjects_by_hand():
    # The likelihood r / (2 r + 1) * 1 / (r + 1) is greatest where 2 r**2 = 1.
    with pytest.warns(sh.CoverageWarning, match="3 failures"):
        fit = sh.ProportionalHazards().fit([1, 2, 3], covariates=[1, 0, 1])
    assert fit.coef_[0] == pytest.approx(-np.log(2) / 2)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("count", [1, 60])
def test_partial_likelihood_with_entry_ties_and_weights(ties, count):
    weights = np.random.default_rng(1).integers(1, 4, 80) * count
    data, x = sample("tied entry", weights=weights)
    fit, rows = regress(None, data, x, ties=ties), np.arange(80).repeat(weights)
    repeated = sh.Lifetimes(data.time[rows], data.event[rows], entry=data.entry[rows])

    def criterion(coef):
        return partial_log_likelihood(repeated, lambda t: x[rows] @ coef, ties)

    gradient, information = derivatives(criterion, fit.coef_)
    assert fit.log_likelihood_ == pytest.approx(criterion(fit.coef_), rel=1e-11)
    assert_allclose(gradient / count, 0, atol=1e-5)
    assert_allclose(fit.covariance_, np.linalg.inv(information), rtol=1e-4)


def best_over_sums(data, risks, hazards, integrals, failed):
    """Maximise the likelihood over positive sums of basis functions, by a general optimiser."""
    left, right = data.left, data.right
    inside = (left < right) & (right <= (np.inf if hazards is None else left.max()))
    inside &= right < np.inf
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    cost = risks @ (integrals(left) - integrals(entry))
    within = risks[inside, None] * (integrals(right[inside]) - integrals(left[inside]))
    points = risks[failed, None] * hazards(left[failed]) if failed.any() else within[:0]
    scale = np.maximum(cost, 1e-3 * cost.max())

    def loss(weights):
        z, h = within @ (weights / scale) + 1e-12, points @ (weights / scale) + 1e-12
        value = np.log(-np.expm1(-z)).sum() + np.log(h).sum() - cost @ (weights / scale)
        gradient = np.exp(-z) / -np.expm1(-z) @ within + 1 / h @ points - cost
        return -value, -gradient / scale

    options = {"ftol": 1e-16, "gtol": 1e-10, "maxiter": 20_000, "maxfun": 40_000, "maxcor": 30}
    bounds = [(0, None)] * cost.size
    return -minimize(loss, np.ones(cost.size), jac=True, bounds=bounds, options=options).fun


def profile_of(baseline, data, x):
    knots = np.unique(np.append(data.left, [0, *data.right[data.right < np.inf]]))
    if data.entry is not None:
        knots = np.union1d(knots, data.entry)
    failed, power = data.left == data.right, 1
    if baseline == "free":
        return lambda coef: best_over_sums(
            data, np.exp(x @ coef), None, lambda t: (t[:, None] >= knots[1:]) * 1.0, failed
        )
    knots = knots[knots < data.left.max()]
    if baseline == "convex":
        failed &= data.left < data.left.max()
        knots, power = np.union1d(knots, np.linspace(0, knots[-1], 150)), 2

    def hazards(t):
        rises = (t[:, None] > knots) * (t[:, None] - knots) ** (power - 1)
        return np.column_stack([np.ones(t.size), rises])

    def integrals(t):
        return np.column_stack([t, np.maximum(t[:, None] - knots, 0) ** power / power])

    return lambda coef: best_over_sums(data, np.exp(x @ coef), hazards, integrals, failed)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("free", "visits"),
        ("free", "visits entry"),
        *((name, kind) for name in ("step", "convex") for kind in ("tied entry", "double")),
        ("step", "visits entry"),
    ],
)
def test_profile_likelihood_against_a_general_optimiser(name, kind):
    shaped = {"step": sh.StepHazard("increasing"), "convex": sh.ConvexHazard("increasing")}
    data, x = sample(kind, 60)
    fit, profile = regress(shaped.get(name), data, x[:, 1]), profile_of(name, data, x[:, 1:])
    # The oracle's knots are fixed, which a longer step makes up for.
    share, tolerance = (0.5, 0.1) if name == "convex" else (0.2, 0.03)
    bias = (fit.coef_ - regress(None, data, x[:, 1], ties="breslow").coef_) * (
        kind == "tied entry"
    )
    step = share * np.sqrt(fit.standard_error_**2 - bias**2)
    below, top, above = (profile(fit.coef_ + shift * step) for shift in (-1, 0, 1))
    assert -1e-6 < fit.log_likelihood_ - top < (5e-3 if name == "convex" else 1e-5)
    assert abs(above - below) < share**2 / 15
    assert (2 * top - above - below) / share**2 == pytest.approx(1, abs=tolerance)


@allows_poor_coverage
@every_baseline
@every_kind
def test_without_covariates_it_is_the_one_sample_fit(baseline, kind):
    data, x = sample(kind)
    fit = regress(baseline, data, x[:, :0])
    single = fit_quietly(
        sh.NPMLE() if baseline is None else type(baseline)(**baseline.get_params()), data
    )
    t = np.array([0.31, 0.62, 0.93])
    assert_allclose(fit.at().survival(t), single.survival(t), rtol=1e-5)
    if hasattr(single, "log_likelihood_") and (baseline is not None or data.censoring != "right"):
        assert fit.log_likelihood_ == pytest.approx(single.log_likelihood_, abs=1e-6)
    ours = fit.at().table(t)
    for name, column in single.table(t).items():
        assert_allclose(ours[name], column, rtol=1e-3)


@allows_poor_coverage
@given(rows=tied_rows(min_size=12))
@quick
def test_weights_are_repeated_rows_in_any_order(rows):
    time, event, weights = rows
    # The last rows keep the coefficient finite.
    time, event = np.append(time, [1, 1, 40, 40]), np.append(event, [True] * 4)
    weights, x = (
        np.append(weights, [1] * 4),
        np.append(np.cos(np.arange(weights.size)), [-1, 1] * 2),
    )
    order = np.random.default_rng(0).permutation(np.arange(time.size).repeat(weights))
    fit = regress(None, sh.Lifetimes(time, event, weights=weights), x)
    other = regress(None, sh.Lifetimes(time[order], event[order]), x[order])
    assert_allclose(
        [other.coef_, other.standard_error_], [fit.coef_, fit.standard_error_], atol=1e-6
    )
    assert_allclose(other.at(1).survival_interval(15), fit.at(1).survival_interval(15), atol=1e-6)


@every_baseline
@pytest.mark.parametrize("kind", ["right", "visits entry"])
@allows_poor_coverage
def test_shifts_and_units_change_only_their_own_coefficient(baseline, kind):
    data, x = sample(kind)
    entry = None if data.entry is None else data.entry * 700
    slower = sh.Lifetimes.from_intervals(data.left * 700, data.right * 700, entry=entry)
    fit, other = regress(baseline, data, x), regress(baseline, slower, x * [1, -3e5] + [1990, 1e8])
    assert_allclose(other.coef_ * [1, -3e5], fit.coef_, rtol=1e-4)
    assert_allclose(other.standard_error_ * [1, 3e5], fit.standard_error_, rtol=1e-4)
    expected = fit.at([1, 0]).survival_interval(0.6)
    assert_allclose(other.at([1991, 1e8]).survival_interval(420), expected, rtol=1e-3)


@pytest.mark.parametrize("baseline", [None, sh.ConvexHazard(), sh.AdaptiveHazard()], ids=repr)
@pytest.mark.parametrize("kind", ["right", "visits entry"])
def test_large_samples_find_the_truth(baseline, kind):
    fit = regress(baseline, *sample(kind, 40_000))
    assert fit.convergence_.converged
    assert np.all(np.abs(fit.coef_ - [0.7, -0.4]) < 3 * fit.standard_error_)
    assert fit.at([1, 1]).cumulative_hazard(0.8) == pytest.approx(0.64 * np.exp(0.3), rel=0.06)


def profile_of_one_visit(failed, log_risks):
    """Pool adjacent violators in the log cumulative hazard. The rows are in the order of time."""

    def level(rows):
        def slope(log):
            z = np.exp(log + log_risks[rows])
            return np.where(failed[rows], z * np.exp(-z) / -np.expm1(-z), -z).sum()

        return (
            200 if failed[rows].all() else brentq(slope, -200, 200) if failed[rows].any() else -200
        )

    blocks = []
    for row in range(failed.size):
        blocks.append([row])
        while len(blocks) > 1 and level(blocks[-2]) >= level(blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    z = np.exp(log_risks + [level(rows) for rows in blocks for _ in rows])
    return np.where(failed, np.log(-np.expm1(-z)), -z).sum()


@allows_poor_coverage
@pytest.mark.parametrize("seed", [9, 13, 54, 61, 90, 255])
def test_an_effect_so_strong_that_some_rows_are_sure_to_fail(seed):
    rng = np.random.default_rng(seed)
    x, visit = rng.normal(size=100), rng.uniform(0, 2, 100)
    failed, order = rng.exponential(np.exp(-8 * x)) <= visit**1.5, visit.argsort()
    fit = regress(None, sh.Lifetimes.current_status(visit, failed), x)
    below, top, above = (
        profile_of_one_visit(failed[order], x[order] * (fit.coef_ + shift * fit.standard_error_))
        for shift in (-1e-3, 0, 1e-3)
    )
    assert fit.log_likelihood_ == pytest.approx(top, abs=1e-8)
    assert abs(above - below) < 1e-7
    assert (2 * top - above - below) * 1e6 == pytest.approx(1, abs=0.01)
