"""A fit's log-likelihood is that of its curve, and its gap is true."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from support import oracles
from support.marks import allows_poor_coverage
from support.samples import quick, tied_intervals, tied_rows

import shapehaz as sh

SHAPES = ("increasing", "decreasing", "bathtub")
MAKERS = [
    *(partial(sh.ConvexHazard, shape) for shape in SHAPES),
    *(partial(sh.StepHazard, shape) for shape in SHAPES),
    *(partial(sh.StepHazard, shape, variant="classical") for shape in SHAPES),
]
every_likelihood = pytest.mark.parametrize("make", MAKERS, ids=lambda make: repr(make()))


def assert_scores_its_curve(fit, data):
    expected = oracles.curve_log_likelihood(fit, data)
    assert fit.log_likelihood_ == pytest.approx(expected, rel=1e-9, abs=1e-9 * data.total_weight)


@every_likelihood
@quick
@given(rows=tied_intervals())
def test_log_likelihood_of_intervals(make, rows):
    data = sh.Lifetimes.from_intervals(rows[0], rows[1], weights=rows[2])
    assert_scores_its_curve(make().fit(data), data)


@allows_poor_coverage
@pytest.mark.parametrize("make", [*MAKERS, partial(sh.StepHazard, "unimodal")])
@quick
@given(rows=tied_rows())
def test_log_likelihood_of_times(make, rows):
    data = sh.Lifetimes(rows[0], rows[1], weights=rows[2])
    assert_scores_its_curve(make().fit(data), data)


@quick
@given(rows=tied_intervals())
def test_log_likelihood_of_the_npmle(rows):
    data = sh.Lifetimes.from_intervals(rows[0], rows[1], weights=rows[2])
    fit = sh.NPMLE().fit(data)
    assert fit.log_likelihood_ == pytest.approx(oracles.npmle_certificate(fit, data)[0], abs=1e-9)


@allows_poor_coverage
def test_classical_steps_with_failures_at_the_last_time():
    data = sh.Lifetimes.from_intervals([1, 2], [2, 2], weights=[200, 100])
    fit = sh.StepHazard("increasing", variant="classical").fit(data)
    assert fit.hazard(2) == pytest.approx(np.log(3))
    assert fit.log_likelihood_ == pytest.approx(200 * np.log(2 / 3) + 100 * np.log(1 / 3))


def test_intervals_across_eighty_orders_of_magnitude():
    data = sh.Lifetimes.from_intervals(
        [1e-90, 1e-87, 0, 1e-38, 1e-17, 1e-84], [1e-44, 1e-29, 1e-28, 1e-36, 1e-12, 1e-81]
    )
    fit = sh.StepHazard("bathtub").fit(data)
    assert_scores_its_curve(fit, data)
    assert fit.convergence_.converged
    assert sh.NPMLE().fit(data).log_likelihood_ > fit.log_likelihood_ > -5


@every_likelihood
@pytest.mark.filterwarnings("ignore::shapehaz.ConvergenceWarning")
def test_no_iterate_beats_the_gap_on_extreme_times(make):
    for seed in range(15):
        ends = np.sort(10.0 ** np.random.default_rng(seed).integers(-89, 0, (2, 6)), axis=0)
        data = sh.Lifetimes.from_intervals(*ends)
        fits = [make(max_iter=count).fit(data) for count in (1, 30, 500)]
        assert_scores_its_curve(fits[-1], data)
        best = max(fit.log_likelihood_ for fit in fits)
        assert all(fit.log_likelihood_ + fit.convergence_.gap >= best - 1e-9 for fit in fits)


def test_median_where_the_hazard_pauses_at_exactly_a_half():
    for count in range(1, 12):
        data = sh.Lifetimes.from_intervals(
            [0, 5, 6], [1, 6, None], weights=[2 * count, count, count]
        )
        assert sh.StepHazard("bathtub").fit(data).quantile(0.5) == pytest.approx(1, abs=1e-4)
