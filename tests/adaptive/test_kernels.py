"""The evidence kernels against direct optimisation, quadrature and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.interpolate import BSpline
from scipy.optimize import isotonic_regression, minimize

import shapehaz as sh
from shapehaz._adaptive.bins import Bins
from shapehaz._adaptive.survivors import survivors_shift
from shapehaz._core.evidence.bases import b_splines, cosines, fill_breaks, standardise
from shapehaz._core.evidence.binned import BinnedLikelihood
from shapehaz._core.evidence.binned_intervals import BinnedIntervals
from shapehaz._core.evidence.competing import FORMS, CompetingCauses
from shapehaz._core.evidence.learned import LearnedFamily
from shapehaz._core.evidence.linear import LinearFamily, RootFamily
from shapehaz._core.evidence.projection import project
from shapehaz._core.evidence.tails import tails
from shapehaz._curves.power import PowerCurve
from shapehaz._data.rates import PooledRows
from shapehaz._data.risk_table import IntervalRows, risk_table


def fit(family, n_bins):
    log_weights, log_hazards = np.empty(1), np.empty((1, n_bins))
    modes, _ = family.fit(np.zeros(1), -np.inf, log_weights, log_hazards)
    return log_weights[0], modes[0], log_hazards[0]


def hessian(function, x, step=1e-3):
    steps = step * np.eye(x.size)
    return np.array(
        [
            [
                function(x + a + b)
                - function(x + a - b)
                - function(x - a + b)
                + function(x - a - b)
                for a in steps
            ]
            for b in steps
        ]
    ) / (4 * step**2)


@pytest.mark.parametrize("has_intervals", [False, True])
@pytest.mark.parametrize("n_splines", [0, 6])
def test_mode_and_evidence_against_a_general_optimiser(has_intervals, n_splines):
    rng, edges = np.random.default_rng(0), np.arange(9.0)
    failures, exposure = rng.poisson(30, 8).astype(float), np.full(8, 40.0)
    likelihood, covered, weight = (
        BinnedLikelihood(failures, exposure),
        np.zeros((0, 8)),
        np.zeros(0),
    )
    if has_intervals:  # one row for each pair of bins, so that none is pooled
        first, last = np.triu_indices(8)
        ends = np.append(first + rng.uniform(0, 0.4, 36), last + rng.uniform(0.6, 1, 36))
        weight = rng.uniform(1, 9, 36)
        rows = PooledRows.of(IntervalRows(np.arange(36), np.arange(36, 72), weight), ends, edges)
        likelihood = BinnedIntervals(failures, exposure, np.full(8, 0.3), *rows)
        covered = 0.3 * np.diff(np.clip(edges, ends[:36, None], ends[36:, None]))

    columns, centres, precisions = (
        rng.normal(0, 0.5, (2, 8)),
        np.array([[0.3, -0.2]]),
        np.array([[2.0, 5]]),
    )
    design, prior, splines = columns.T, np.diag(precisions[0]), ()
    if n_splines:
        first, values = (
            np.repeat(np.arange(3), 3)[:8].astype(np.intc),
            rng.dirichlet(np.ones(4), 8),
        )
        basis = dense(first, values, 6)
        splines = np.tile([4.0, -1, 0.5, -0.2], (1, 6, 1)), first, values
        distance = np.abs(np.subtract.outer(range(6), range(6)))
        design, prior = np.hstack([basis, design]), np.diag([0.0] * 6 + [2, 5])
        prior[:6, :6] = np.array([4, -1, 0.5, -0.2, 0, 0])[distance]

    def loss(b):
        logs, offset = design @ b, b - np.append(np.zeros(n_splines), centres)
        intervals = weight @ np.log(-np.expm1(-covered @ np.exp(logs)))
        return offset @ prior @ offset / 2 - failures @ logs + exposure @ np.exp(logs) - intervals

    best = minimize(loss, np.zeros(len(prior)), tol=1e-10)
    volume = (np.linalg.slogdet(prior)[1] - np.linalg.slogdet(hessian(loss, best.x))[1]) / 2
    terms = np.array([[0, 1]], dtype=np.intp)
    family = LinearFamily(likelihood, columns, terms, centres, precisions, *splines)
    evidence, mode, _ = fit(family, 8)
    assert evidence == pytest.approx(volume - best.fun, abs=0.03)
    assert_allclose(mode, best.x, atol=2e-3)

    draws, size = np.empty((8, 2 * mode.size)), mode.size
    family.draw(mode[None], np.array([size], dtype=np.intp), np.eye(size), 0, draws)
    errors = (draws[:, :size] - draws[:, size:]) / 2
    assert_allclose(
        errors @ errors.T, design @ np.linalg.solve(hessian(loss, best.x), design.T), atol=1e-4
    )


def dense(first, values, n_splines):
    basis = np.zeros((first.size, n_splines))
    np.put_along_axis(basis, first[:, None] + np.arange(4), values, axis=1)
    return basis


def test_b_splines_against_scipy_and_straight_beyond_their_knots():
    x, splines = np.linspace(-0.5, 1.5, 81), BSpline(np.arange(-3, 10) / 6, np.eye(9), 3)
    inner = x.clip(0, 1)
    expected = splines(inner) + splines(inner, 1) * (x - inner)[:, None]
    assert_allclose(dense(*b_splines(x, 9), 9), expected, atol=1e-14)


def test_cosines_and_breaks():
    x, shares = np.linspace(0, 1, 11), np.random.default_rng(0).dirichlet(np.ones(11))
    waves = np.cos(2.1 * np.arange(1, 17)[:, None] * (x + 0.25))
    assert_allclose(cosines(x, 0.25, 2.1, 16), [x**0, x - 0.5, *waves], atol=1e-12)
    rows = np.empty((3, 11))
    fill_breaks(x, np.array([0.45]), rows)
    assert_allclose(rows, [x > 0.45, (x - 0.45).clip(0), (x - 0.45).clip(None, 0)])
    standardise(rows, shares)
    assert_allclose([rows @ shares, rows**2 @ shares], [[0] * 3, [1] * 3], atol=1e-14)


@pytest.mark.parametrize("has_stand_in", [False, True])
def test_a_learned_course_against_a_general_optimiser(has_stand_in):
    rng, splines = np.random.default_rng(0), b_splines(np.linspace(0, 1, 13), 7)
    failures, exposure = rng.poisson(30, 13).astype(float), np.full(13, 40.0)
    curves, precisions = rng.normal(0, 0.5, (2, 5, 7)), np.tile([0.01, 1, 1, 1, 1], (2, 1))
    likelihood = BinnedLikelihood(failures, exposure)
    family = LearnedFamily(likelihood, curves, 0 * precisions, precisions, *splines)
    evidence, logs = np.empty(2), np.empty((2, 13))
    stand_in = BinnedLikelihood(failures[::-1].copy(), exposure) if has_stand_in else None
    family.fit(np.array([0.0, 50]), -np.inf, evidence, logs, stand_in)

    for i, (mean, *variations) in enumerate(curves @ dense(*splines, 7).T):
        columns = np.array([mean**0, *variations])

        def loss(b, mean=mean, columns=columns):
            logs = mean + b @ columns
            return b**2 @ precisions[0] / 2 - failures @ logs + exposure @ np.exp(logs)

        best = minimize(loss, np.zeros(5), tol=1e-10)
        volume = (np.log(0.01) - np.linalg.slogdet(hessian(loss, best.x))[1]) / 2
        assert evidence[i] == pytest.approx(50 * i + volume - best.fun, abs=0.03)
        assert_allclose(logs[i], mean + best.x @ columns, atol=2e-3)


@pytest.mark.parametrize(
    ("form", "law"),
    [
        ("lognormal", lambda k: stats.lognorm(1 / k, scale=1.5)),
        ("gamma", lambda k: stats.gamma(k, scale=1.5 / k)),
        ("log-logistic", lambda k: stats.fisk(k, scale=1.5)),
    ],
)
@pytest.mark.parametrize("shape", [0.4, 2.5, 30])
def test_textbook_laws_against_scipy(form, law, shape):
    law, forms = law(shape), np.array([[FORMS.index(form)]], dtype=np.intc)
    x = law.ppf([1e-6, 0.01, 0.3, 0.6, 0.8, 0.99, 1 - 1e-6])
    no_data, centres = BinnedLikelihood(np.zeros(7), np.zeros(7)), np.log([[1, 1.5, shape]])
    family = CompetingCauses(no_data, np.array([x, np.log(x)]), forms, centres, np.ones((1, 3)))
    assert_allclose(fit(family, 7)[2], law.logpdf(x) - law.logsf(x), atol=1e-7)


def test_the_vector_logarithm_and_exponential_against_numpy():
    u = np.append(-2, np.geomspace(1e-3, 1e50, 500) * np.resize([1, -1], 500))
    no_data, one = BinnedLikelihood(*np.zeros((2, u.size))), np.ones((1, 1))
    found = fit(RootFamily(no_data, u[None], one, one), u.size)[2]
    assert_allclose(found, 2 * (np.arcsinh(3 + 1.5 * u) - np.arcsinh(3)), rtol=1e-15, atol=2e-15)

    # Log hazards are bounded, so only their tangent shows the logarithm of larger numbers.
    u = np.geomspace(1e50, 1e150, 200)
    family = RootFamily(BinnedLikelihood(*np.zeros((2, u.size))), u[None], one, one)
    assert_allclose(family.tangent(0, one[0])[0], 2 * (np.log(3 * u) - np.arcsinh(3)), rtol=1e-15)

    # A model with no coefficients has its likelihood for its evidence: here minus the hazard.
    none, exposed = np.empty((1, 0)), BinnedLikelihood(np.zeros(1), np.ones(1))
    for x in np.linspace(-40, 30, 301):
        family = LinearFamily(exposed, one, none.astype(np.intp), none, none, offset=x * one[0])
        assert fit(family, 1)[0] == pytest.approx(-np.exp(x), rel=1e-15, abs=0)


@pytest.mark.parametrize("rises_first", [True, False])
def test_projection_against_every_split(rises_first):
    rng = np.random.default_rng(0)
    curves, weights = rng.normal(size=(20, 12)), rng.uniform(0.1, 1, 12)
    found = curves.copy()
    project(found, weights, rises_first, True)

    def monotone(y, w, increasing):
        return isotonic_regression(y, weights=w, increasing=increasing).x if y.size else y

    for curve, projected in zip(curves, found, strict=True):
        fits = [
            np.append(
                monotone(curve[:k], weights[:k], rises_first),
                monotone(curve[k:], weights[k:], not rises_first),
            )
            for k in range(13)
        ]
        assert_allclose(projected, min(fits, key=lambda fit, y=curve: (fit - y) ** 2 @ weights))


@pytest.mark.parametrize("share", [0.01, 0.025, 0.4999])
def test_tails_are_quantiles(share):
    draws = np.random.default_rng(0).normal(size=(3, 500))
    expected = np.quantile(draws, [share, 1 - share], axis=1, method="hazen")
    assert_allclose(tails(draws, share * 500 - 0.5), expected)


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


def test_survivors_of_a_gamma_posterior_add_their_time_to_the_exposure():
    """From 12 failures in an exposure of 10, one who reaches t leaves Gamma(12, 10 + t)."""
    bins = Bins.of(risk_table(sh.Lifetimes(np.linspace(0.05, 1, 20))))
    rates = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, 12, scale=1 / 10)
    draws = np.tile(np.log(rates / bins.rate), (bins.middles.size, 1))
    shift = survivors_shift(draws, np.ones(rates.size), bins)
    held = bins.middles[np.argmax(shift == shift[-1])]
    assert 0.7 < held < 0.9
    assert_allclose(shift, np.log(10 / (10 + np.minimum(bins.middles, held))), rtol=2e-3)
