import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import oracles
from support.references import REFERENCE, fit_example
from support.samples import fit_quietly, interval_censored, quick, right_censored, tied_intervals

import shapehaz as sh

METHODS = ("auto", "newton", "hybrid", "icm", "em")
EXAMPLE_5_1 = sh.Lifetimes.doubly_censored([1, 2, 3, 4], ["exact", "right", "left", "left"])
START = (0.1, 0.1, 0.1, 0.2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "expected"), REFERENCE["npmle"].items())
def test_reference_values(name, expected, method):
    assert fit_example(sh.NPMLE(method=method), name).log_likelihood_ == pytest.approx(
        expected, abs=1e-6
    )


def test_em_stops_at_a_self_consistent_estimate_and_says_so():
    with pytest.warns(sh.ConvergenceWarning, match="self-consistent"):
        fit = sh.NPMLE(method="em", start=START).fit(EXAMPLE_5_1)
    assert_allclose(fit.cdf([1, 2, 3, 4]), [2 / 3, 2 / 3, 2 / 3, 1])
    assert not fit.convergence_.converged
    assert fit.convergence_.gap == pytest.approx(4 * np.log(11 / 8))


@pytest.mark.parametrize(
    ("method", "start"), [*((m, START) for m in METHODS[:4]), ("em", (0.1, 0.1, 0.15, 0.2))]
)
def test_the_other_runs_of_example_5_1_reach_the_npmle(method, start):
    assert_allclose(
        sh.NPMLE(method=method, start=start).fit(EXAMPLE_5_1).cdf([1, 2, 3, 4]),
        [0.5, 0.5, 1, 1],
        atol=1e-7,
    )


@pytest.mark.parametrize("closed", ["right", "both"])
@pytest.mark.parametrize("method", METHODS[:3])
@quick
@given(rows=tied_intervals())
def test_gap_recomputed_with_ties(method, closed, rows):
    data = sh.Lifetimes.from_intervals(rows[0], rows[1], weights=rows[2], closed=closed)
    for start in (None, stats.logistic(5, 5).cdf):
        fit = sh.NPMLE(method=method, start=start).fit(data)
        assert_allclose(
            oracles.npmle_certificate(fit, data),
            [fit.log_likelihood_, fit.convergence_.gap],
            atol=1e-11,
        )


@pytest.mark.filterwarnings("ignore::shapehaz.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(30))
def test_methods_agree_to_within_their_true_gaps(seed):
    data = interval_censored(seed, 300)
    best = sh.NPMLE().fit(data).log_likelihood_
    for method in METHODS:
        fit = sh.NPMLE(method=method, max_iter=20_000).fit(data)
        gap, slack = fit.convergence_.gap, 1e-9 * data.total_weight
        assert_allclose(
            oracles.npmle_certificate(fit, data),
            [fit.log_likelihood_, gap],
            atol=slack / 10,
            rtol=1e-9,
        )
        assert -slack <= best - fit.log_likelihood_ <= gap + slack
        assert fit.convergence_.converged == (gap <= slack)
        assert fit.convergence_.converged or method in ("icm", "em")


@pytest.mark.parametrize("width", [0.01, 0.1, 1])
@pytest.mark.parametrize("exact", [0, 0.2])
def test_large_supports(width, exact):
    """Between them these reach the binned start and all three linear solvers."""
    rng = np.random.default_rng(0)
    x, reach = (
        1 + rng.weibull(2, 2500),
        width * rng.random((2, 2500)) * (rng.random(2500) >= exact),
    )
    data = sh.Lifetimes.from_intervals(x - reach[0], x + reach[1])
    fit = sh.NPMLE().fit(data)
    assert oracles.npmle_certificate(fit, data)[1] < 2500 * 1.01e-9
    assert fit.convergence_.n_iter < 15


@pytest.mark.parametrize("count", [500, pytest.param(10_000, marks=pytest.mark.slow)])
def test_auto_converges_on_hard_samples(count):
    for seed in range(count):
        assert sh.NPMLE().fit(interval_censored(seed)).convergence_.converged, seed


@pytest.mark.parametrize("name", ["marijuana", "baboon", "turbine"])
def test_weights_twelve_orders_apart(name):
    data = sh.datasets.load(name)
    weights = np.where(np.arange(len(data)) % 3, 1, 1e12)
    assert (
        sh.NPMLE()
        .fit(sh.Lifetimes.from_intervals(data.left, data.right, weights=weights))
        .convergence_.converged
    )


def test_closed_forms():
    data = sh.datasets.load("gbsg")
    fit, scipy = (
        sh.NPMLE().fit(data),
        stats.ecdf(stats.CensoredData.right_censored(data.time, ~data.event)).sf,
    )
    assert_allclose(fit.survival(scipy.quantiles), scipy.probabilities)
    assert fit.log_likelihood_ == pytest.approx(
        sh.NPMLE(method="newton").fit(data).log_likelihood_
    )
    assert (fit.method_, fit_example(sh.NPMLE(), "turbine").method_) == ("product-limit", "pava")


def test_product_limit_with_delayed_entry():
    data = sh.Lifetimes([2, 3, 5, 6], [1, 1, 1, 0], entry=[0, 0, 2, 1])
    assert_allclose(sh.NPMLE().fit(data).survival([2, 3, 5]), [2 / 3, 4 / 9, 2 / 9])
    with pytest.raises(ValueError, match="method='auto'"):
        sh.NPMLE(method="em").fit(data)


def test_support_bounds_and_quantiles():
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals([0, 2, 3, 6], [1, 2, 5, np.inf]))
    assert_array_equal(fit.support_, [[0, 1], [2, 2], [3, 5], [6, np.inf]])
    assert_allclose(
        4 * np.array(fit.cdf_bounds([0.5, 2, 3, 4, 7, np.inf])),
        [[0, 2, 2, 2, 3, 3], [1, 2, 2, 3, 4, 4]],
    )
    assert_array_equal(fit.quantile([0, 0.25, 0.5, 0.6, 0.8]), [1, 1, 2, 5, np.inf])


def test_zero_is_an_open_end_except_beside_negative_times():
    assert_allclose(sh.NPMLE().fit(sh.Lifetimes.from_intervals([0, 0], [0, 3])).cdf(0), 1)
    assert_allclose(
        sh.NPMLE().fit(sh.Lifetimes.from_intervals([-2, 0], [-1, 3])).cdf([-1, 3]), [0.5, 1]
    )


@pytest.mark.parametrize("method", METHODS[1:])
def test_history_rises(method):
    fit = fit_example(sh.NPMLE(method=method, keep_history=True), "marijuana")
    assert fit.history_.shape == (fit.convergence_.n_iter + 1, 2)
    assert np.diff(fit.history_[:, 0]).min() > -1e-11
    assert tuple(fit.history_[-1]) == (fit.log_likelihood_, fit.convergence_.gap)


@pytest.mark.filterwarnings("ignore::shapehaz.ConvergenceWarning")
def test_the_papers_rules_stop_when_first_met():
    data = sh.datasets.load("baboon")
    points, holds = oracles.membership(data)

    def measures(n_iter):
        old, new = (sh.NPMLE(method="em", max_iter=n).fit(data) for n in (n_iter - 1, n_iter))
        gradient = (
            1 / (holds[:, np.searchsorted(points, new.support_[:, 1])] @ new.mass_)
        ) @ holds
        last = gradient[np.searchsorted(points, new.support_[-1, 1])]
        return {
            "distance": np.abs(new.cdf(points) - old.cdf(points)).max(),
            "likelihood": new.log_likelihood_ - old.log_likelihood_,
            "fenchel": max(abs(152 - last), gradient.max() - last),
        }

    for stop in ("distance", "likelihood", "fenchel"):
        fit = sh.NPMLE(method="em", stop=stop, tol=1e-4).fit(data)
        assert (
            measures(fit.convergence_.n_iter)[stop]
            < 1e-4
            <= measures(fit.convergence_.n_iter - 1)[stop]
        )
        assert fit.convergence_.gap == pytest.approx(
            oracles.npmle_certificate(fit, data)[1], rel=1e-6
        )


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([0.5], "4 distinct finite ends"),
        ([0.3, 0.2, 0.5, 0.6], "row 1 is 0.2"),
        ([0, 0, 0.5, 1], "positive probability"),
    ],
)
def test_bad_starts(start, message):
    with pytest.raises(ValueError, match=message):
        sh.NPMLE(start=start).fit(EXAMPLE_5_1)


@pytest.mark.parametrize("method", METHODS[1:])
def test_multiplicative_against_a_convex_solver_with_more_support(method):
    rng = np.random.default_rng(0)
    event, weights = rng.random(25) < 0.4, rng.integers(1, 4, 25)
    time = (rng.gamma(3, size=25) * np.where(event, 1, rng.random(25))).round(1) + 0.1
    points = np.union1d(time, np.linspace(0.05, 9, 30))
    kernel = np.where(event[:, None], points == time[:, None], (points >= time[:, None]) / points)
    mass = cp.Variable(points.size, nonneg=True)
    best = oracles.maximise(weights @ cp.log(kernel @ mass), [cp.sum(mass) == 1])
    fit = sh.MultiplicativeNPMLE(method=method).fit(time, event, weights=weights)
    assert fit.log_likelihood_ == pytest.approx(best, abs=1e-5)
    density = kernel[:, np.searchsorted(points, fit.support_[:, 0])] @ fit.mass_
    gap = weights.sum() * np.log(((weights / density) @ kernel).max() / weights.sum())
    assert fit.convergence_.gap == pytest.approx(gap, abs=1e-11)


def test_multiplicative_converges_on_hard_samples():
    for data in map(right_censored, range(300)):
        assert fit_quietly(
            sh.MultiplicativeNPMLE(), data.time, data.event, weights=data.weights
        ).convergence_.converged
    with pytest.raises(ValueError, match="must be positive"):
        sh.MultiplicativeNPMLE().fit([0, 1])


@pytest.mark.parametrize("method", ["auto", "newton", "hybrid", "icm", "em"])
def test_median_on_a_level_of_exactly_a_half(method):
    data = sh.Lifetimes.from_intervals([3, 1, 1, 1, 4, 5], [6, 2, 3, 4, 5, 7])
    assert_array_equal(sh.NPMLE(method=method).fit(data).quantile([0.5, 0.501, 0.75]), [2, 5, 5])


@pytest.mark.parametrize("method", ["auto", "hybrid", "em"])
def test_weights_twenty_four_orders_apart(method):
    weights = np.array([1, 1e24, 1e19])
    fit = sh.NPMLE(method=method).fit(
        sh.Lifetimes.from_intervals([3, 3, 2], [3, 5, 2], weights=weights)
    )
    assert_allclose(fit.mass_, weights[[2, 0, 1]] / weights.sum(), atol=1e-14)
    assert fit.mass_.all()


@pytest.mark.parametrize("spread", [24, 100])
def test_extreme_weights_give_a_true_proof_or_a_refusal(spread):
    refusals = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        left, right = np.sort(rng.integers(1, 7, (2, 6)), axis=0).astype(float)
        right[rng.random(6) < 0.15] = np.inf
        weights = 10.0 ** rng.integers(-spread // 2, spread // 2, 6)
        data = sh.Lifetimes.from_intervals(left, right, weights=weights)
        try:
            fit = sh.NPMLE().fit(data)
        except ValueError as error:
            refusals.append(str(error))
        else:
            assert oracles.npmle_certificate(fit, data)[1] <= 2e-9 * data.total_weight
    assert all("64-bit floats" in message for message in refusals)
    assert spread > 24 or not refusals


def test_collapse_among_the_first_entrants_warns():
    with pytest.warns(sh.DataWarning, match="drops to 0 at 1, where 1 of only 1.*up to 3"):
        sh.NPMLE().fit([1, 5, 6, 7], entry=[0, 1, 1, 1])
    with pytest.warns(sh.DataWarning, match="loses 50% at 1"):
        sh.NPMLE().fit([1, 5, 6], entry=[0, 0, 2], weights=[1, 1, 30])
