"""The evidence kernels against direct optimisation, quadrature and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import isotonic_regression, minimize
from scipy.stats import norm

from shapehaz._adaptive.inference import log_interval
from shapehaz._core.evidence import BinnedLikelihood, Family, log_hazards_at, piece_means, project
from shapehaz._curves.power import PowerCurve
from shapehaz._data.rates import PooledRows
from shapehaz._data.risk_table import IntervalRows

N_BINS, SIZE = 12, 8


class Problem:
    """A banded basis and a dense column, with everything also as dense matrices."""

    def __init__(self, n_rows, reach, n_entries=3):
        rng = np.random.default_rng(0)
        self.failures, self.widths = rng.poisson(20, N_BINS) * 1.0, rng.uniform(0.1, 0.3, N_BINS)
        first = rng.integers(N_BINS, size=n_rows)
        last = np.minimum(first + rng.integers(reach, size=n_rows), N_BINS - 1)
        head, tail = rng.random(n_rows), rng.random(n_rows) * (last > first)
        self.weight, risk = rng.uniform(0.5, 2, n_rows), rng.uniform(0.5, 2, n_rows)
        self.rows = first.astype(np.intc), last.astype(np.intc), head, tail, self.weight, risk
        self.cover = np.zeros((n_rows, N_BINS))
        for row, a, b, *ends in zip(self.cover, first, last, tail, head, strict=True):
            row[a:b], row[b], row[a] = 1, *ends
        self.cover *= risk[:, None] * self.widths
        self.exposure = rng.uniform(20, 30, N_BINS)
        self.likelihood = BinnedLikelihood(self.failures, self.exposure, self.widths, *self.rows)

        band = np.arange(N_BINS)[:, None] * (SIZE - n_entries + 1) // N_BINS + range(n_entries - 1)
        self.columns = np.column_stack([band, np.full(N_BINS, SIZE - 1)])
        self.values, self.x = rng.random((1, N_BINS, n_entries)), np.zeros((N_BINS, SIZE))
        np.put_along_axis(self.x, self.columns, self.values[0], axis=1)
        differences = np.diff(np.eye(SIZE - 1, SIZE), 2, axis=0)
        self.prior = np.eye(SIZE), (differences.T @ differences)[None], np.array([[30.0], [0.1]])

    def family(self):
        return Family(self.likelihood, self.values, self.columns, *self.prior)

    def log_likelihood(self, logs):
        exact = self.failures @ logs - self.exposure @ np.exp(logs)
        return exact + self.weight @ np.log(-np.expm1(-self.cover @ np.exp(logs)))


def hessian(function, x, step=1e-3):
    steps = step * np.eye(x.size)
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    return np.array(
        [
            [sum(s * function(x + i * a + j * b) for i, j, s in corners) for a in steps]
            for b in steps
        ]
    ) / (4 * step**2)


@pytest.mark.parametrize("n_entries", [3, 4, 6])
@pytest.mark.parametrize(("n_rows", "reach"), [(0, 1), (30, 1), (30, 3), (30, 12)])
def test_mode_evidence_and_draws_against_a_general_optimiser(n_rows, reach, n_entries):
    problem = Problem(n_rows, reach, n_entries)
    family, (base, (penalty,), strengths) = problem.family(), problem.prior
    for model, (strength,) in enumerate(strengths):
        prior = base + strength * penalty

        def loss(b, prior=prior):
            return b @ prior @ b / 2 - problem.log_likelihood(problem.x @ b)

        best = minimize(loss, np.zeros(SIZE))
        precision, mode = hessian(loss, best.x), problem.x @ best.x
        volume = np.linalg.slogdet(prior)[1] - np.linalg.slogdet(precision)[1]
        assert problem.likelihood(mode) == pytest.approx(problem.log_likelihood(mode))
        assert_allclose(family.log_hazards[model], mode, atol=2e-3)
        assert family.log_evidence[model] == pytest.approx(volume / 2 - best.fun, abs=0.03)
        deviations = family.deviations(np.full(SIZE, model), np.eye(SIZE))
        covariance = problem.x @ np.linalg.solve(precision, problem.x.T)
        assert_allclose(deviations.T @ deviations, covariance, atol=0.03 * covariance.max())


@pytest.mark.parametrize("reach", [1, 2, 3, 12])
def test_rows_that_share_their_bins_count_as_they_do_apart(reach):
    problem = Problem(300, reach)
    first, last, head, tail, weight, risk = problem.rows
    # Heavier runs of rows would tighten the tolerance, and so change the number of steps.
    rows = first, last, head, tail, weight / 20, risk
    bins = problem.failures / 20, problem.exposure / 20, problem.widths
    found = []
    for order in (np.arange(300), np.lexsort([last, first])):
        problem.likelihood = BinnedLikelihood(*bins, *(x[order] for x in rows))
        family = problem.family()
        deviations = family.deviations(np.ones(SIZE, np.intp), np.eye(SIZE))
        found.append([family.log_evidence, family.log_hazards, deviations])
    for apart, together in zip(*found, strict=True):
        assert_allclose(together, apart, rtol=0, atol=1e-10)


def test_a_prior_that_is_not_definite_gives_its_model_no_weight():
    problem = Problem(0, 1)
    problem.prior = *problem.prior[:2], np.array([[-5.0], [1]])
    assert np.isfinite(problem.family().log_evidence).tolist() == [False, True]


def test_kernels_refuse_arrays_that_do_not_fit():
    problem, ones = Problem(5, 3), np.ones(N_BINS)
    first, last, *rest = problem.rows
    design = problem.likelihood, problem.values
    calls = [
        lambda: BinnedLikelihood(ones, ones[1:], ones, *problem.rows),
        lambda: BinnedLikelihood(ones, ones, ones, first, last[1:], *rest),
        lambda: BinnedLikelihood(ones, ones, ones, first, last + N_BINS, *rest),
        lambda: problem.likelihood(ones[1:]),
        lambda: Family(*design, problem.columns + 1, *problem.prior),
        lambda: Family(*design, problem.columns * 0, *problem.prior),
        lambda: Family(*design, problem.columns[1:], *problem.prior),
        lambda: Family(*design, problem.columns, *problem.prior[:2], np.ones((2, 2))),
        lambda: problem.family().deviations(np.array([2]), np.ones((1, SIZE))),
        lambda: problem.family().deviations(np.array([0]), np.ones((1, SIZE - 1))),
        lambda: project(np.ones((1, 3)), ones, True, True),
        lambda: piece_means(ones, np.ones((1, 3)), np.ones((1, 3))),
        lambda: log_hazards_at(ones, ones, np.ones((3, 1)), ones[:1]),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="must"):
            call()


@pytest.mark.parametrize("may_turn", [False, True])
@pytest.mark.parametrize("rises_first", [True, False])
def test_projection_against_every_split(rises_first, may_turn):
    rng = np.random.default_rng(0)
    hazards, exposure = rng.lognormal(size=(30, 9)), rng.random(9)

    def monotone(row, part, increasing):
        if not row[part].size:
            return []
        return isotonic_regression(row[part], weights=exposure[part], increasing=increasing).x

    found = hazards.copy()
    project(found, exposure, rises_first, may_turn)
    for row, result in zip(hazards, found, strict=True):
        fits = [
            np.append(
                monotone(row, slice(k), rises_first), monotone(row, slice(k, 9), not rises_first)
            )
            for k in (range(10) if may_turn else [9])
        ]
        assert_allclose(result, fits[np.argmax((row * np.log(fits) - fits) @ exposure)])


@pytest.mark.parametrize(
    ("level", "deviate"), [(0.5, 0.6745), (0.95, 1.96), (0.98, 2.3263), (0.9999, 3.8906)]
)
def test_intervals_are_quantiles(level, deviate):
    draws = np.random.default_rng(0).permutation(norm.ppf((np.arange(500) + 0.5) / 500))
    assert_allclose(log_interval(draws[None], level, 1.5), [[-deviate], [deviate]], rtol=0.02)


def test_with_no_window_an_interval_has_the_plain_quantiles():
    draws = np.random.default_rng(0).normal(size=(7, 500))
    expected = np.quantile(draws, [0.025, 0.975], axis=1, method="hazen")
    assert_allclose(log_interval(draws, 0.95, 0), expected)


def test_piece_means_against_quadrature():
    nodes, logs = np.array([1.0, 2, 4, 5]), np.log([[2, 1, 300, 0.5]])  # the first power is -1
    curve = PowerCurve(0, nodes, logs[0], np.array(0.0), 1)
    means = [
        quad(lambda x: curve.hazard(np.array([x]))[0], a, b)[0] / (b - a)
        for a, b in zip([0, *nodes], nodes, strict=False)
    ]
    assert_allclose(piece_means(nodes, logs, np.exp(logs)), [means])


@pytest.mark.parametrize("tail", [-3.0, -1.0, 0.0, 2.0])
def test_power_curve_against_quadrature(tail):
    nodes = np.array([0.2, 0.4, 0.5, 0.9])
    curve = PowerCurve(0.1, nodes, np.log([2, 1, 3, 0.5]), np.array(tail), 10)
    t = np.array([1, 1.5, 2, 3, 4.7, 9, 25])
    areas = [
        quad(lambda x: curve.hazard(np.array([x]))[0], 1, end, points=10 * nodes)[0] for end in t
    ]
    assert_allclose(curve.cumulative(t), areas, atol=1e-9)
    assert_allclose(curve.inverse(curve.cumulative(t)), t)
    assert np.isfinite(curve.cumulative(np.array([np.inf]))) == (tail < -1)


def test_power_curves_reach_small_integrals_at_their_first_level():
    hazards, targets = np.linspace(0.1, 9, 50), np.array([[0], [1e-300], [1e-20], [1e-3]])
    curves = PowerCurve(0, np.array([0.3, 1]), np.log([hazards, hazards]), np.zeros(50), 7)
    assert_allclose(curves.inverse(targets), 7 * targets / hazards, rtol=1e-14)


def test_power_curves_are_straight_in_log_time_between_and_beyond_their_nodes():
    nodes, logs = np.array([1.0, 4, 16]), np.log([[1, 8], [4, 2], [4, 8]])
    t = np.array([0, 5, 10, 20, 40, 80, 160, 320, np.nan])
    expected = np.array([[1, 1, 1, 2, 4, 4, 4, 16, np.nan], [8, 8, 8, 4, 2, 4, 8, 4, np.nan]])
    tails = np.array([2.0, -1])
    assert_allclose(PowerCurve(0, nodes, logs, tails, 10).hazard(t), expected.T / 10)
    single = PowerCurve(0, nodes, logs[:, 1], tails[1], 10)
    assert_allclose(single.hazard(t.reshape(3, 3)), expected[1].reshape(3, 3) / 10)


def test_pooled_rows_spread_and_impute_as_a_dense_matrix_does():
    rng = np.random.default_rng(0)
    ends, edges = np.sort([0, 1, *rng.random(40)]), np.linspace(0, 1, 9)
    lower, upper = np.sort([rng.choice(42, 2, replace=False) for _ in range(60)]).T
    rows = PooledRows.of(IntervalRows(lower, upper, rng.random(60)), ends, edges, rng.random(60))
    widths, rates = np.diff(edges), np.exp(10 * rng.normal(size=8))
    covered = np.zeros((rows.weight.size, 8))
    for row, (first, last, head, tail, _, risk) in zip(
        covered, zip(*rows, strict=True), strict=True
    ):
        row[first + 1 : last], row[last], row[first] = risk, risk * tail, risk * head
    covered *= widths
    assert rows.spread(rows.weight, widths) == pytest.approx(rows.weight @ covered)
    imputed = rates * (rows.weight / -np.expm1(-covered @ rates) @ covered)
    assert rows.imputed(rates, widths) == pytest.approx(imputed, rel=1e-10, abs=0)


@pytest.mark.parametrize("spread", [0, 0.01, 1, 10])
def test_rows_pooled_by_risk_keep_the_likelihood(spread):
    rng = np.random.default_rng(0)
    ends, weights, risks = np.arange(4.0), rng.random(5000), np.exp(spread * rng.normal(size=5000))
    lower, upper = np.sort(rng.permuted(np.tile(np.arange(4), (5000, 1)), axis=1)[:, :2]).T
    rows = PooledRows.of(IntervalRows(lower, upper, weights), ends, ends, risks)
    assert rows.weight.size < 1000
    for power in range(4):
        assert rows.weight @ rows.risk**power == pytest.approx(weights @ risks**power, rel=1e-9)

    likelihood = BinnedLikelihood(np.zeros(3), np.zeros(3), np.ones(3), *rows)

    def exact(hazards):
        cumulative = np.append(0, hazards.cumsum())
        return weights @ np.log(-np.expm1(-risks * (cumulative[upper] - cumulative[lower])))

    first, second = np.array([0.1, 0.5, 2]), np.array([0.3, 0.2, 0.4])
    change = likelihood(np.log(first)) - likelihood.copy()(np.log(second))
    assert change == pytest.approx(exact(first) - exact(second), abs=2e-4 * weights.sum())


def test_two_rows_of_different_risks_are_not_pooled():
    ends, edges = np.array([0, 0.1, 0.4, 0.6, 0.9, 1]), np.array([0, 0.5, 1])
    lower, upper, weights = np.array([1, 2]), np.array([3, 4]), np.array([3.0, 5])
    rows = PooledRows.of(IntervalRows(lower, upper, weights), ends, edges, np.array([1.2, 2]))
    assert_allclose(rows[2:], [[0.8, 0.2], [0.2, 0.8], [3, 5], [1.2, 2]])
