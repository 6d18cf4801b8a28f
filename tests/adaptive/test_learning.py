"""The losses and gradients by which the courses and the weights are learned."""

from pathlib import Path

import numpy as np
import pytest

import shapehaz as sh
from shapehaz._adaptive.learned import course_precisions
from shapehaz._adaptive.weights import GROUPS, prior_weights


@pytest.fixture(autouse=True)
def tools_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])


def test_the_gradient_through_a_fit_against_finite_differences():
    from tools.course_examples import BASIS, N_BINS, N_SPLINES
    from tools.refine_courses import through_the_fit

    rng, precisions = np.random.default_rng(0), np.diag(course_precisions(3))
    course, direction = rng.normal(0, 0.3, (2, 3, N_SPLINES))
    failures, in_logs = rng.poisson(3, N_BINS), rng.normal(size=N_BINS)

    def fitted(course):
        rows, mode = course @ BASIS.T, np.zeros(3)
        mean, rows[0] = rows[0].copy(), 1
        for _ in range(20):
            logs = mean + mode @ rows
            expected = 3 * np.exp(logs)
            curvature = rows * expected @ rows.T + precisions
            mode += np.linalg.solve(curvature, rows @ (failures - expected) - precisions @ mode)
        penalty = mode @ precisions @ mode + np.linalg.slogdet(curvature)[1]
        return (
            in_logs @ logs + 2 * (failures @ logs - expected.sum() - penalty / 2),
            mode,
            expected,
        )

    _, mode, expected = fitted(course)
    counts = np.array([[failures], [expected]])
    gradient = through_the_fit(course, mode[None], counts, in_logs[None], np.array([[2]]))
    change = fitted(course + 1e-5 * direction)[0] - fitted(course - 1e-5 * direction)[0]
    assert (gradient * direction).sum() == pytest.approx(change / 2e-5, rel=1e-6)


@pytest.mark.parametrize("shape", [None, "increasing"])
def test_records_of_one_prior_give_the_loss_under_another_and_its_gradient(shape):
    from benchmarks.studies.designs import Design
    from tools.loss_records import Records, record

    design, n = Design(lambda t: 0.3 + t**2, 20), 500
    seeds = [[seed] for seed in range(6)]
    samples = [record(design, n, seed, prior_weights(None), shape) for seed in seeds]
    records = Records.stacked([Records.stacked(samples)])
    log_priors = prior_weights(shape).at(records.progress[..., None])
    (loss,), slopes = records.losses(log_priors)
    fits = [sh.AdaptiveHazard(shape).fit(*design.sample(n, seed)) for seed in seeds]
    estimates = np.array([fit.hazard(design.grid, extrapolate=True) for fit in fits])
    assert loss == pytest.approx(design.loss(estimates, n).mean(), rel=0.02)

    step = 0.01 * np.random.default_rng(0).normal(size=len(GROUPS))
    change = np.log(records.losses(log_priors + step)[0] / records.losses(log_priors - step)[0])
    assert slopes.sum(axis=1) @ step == pytest.approx(change / 2, rel=0.01)


def test_the_limits_are_widened_towards_a_truth_that_they_miss_and_else_narrowed():
    from tools.tune_limits import slopes_in_limits

    low = np.reshape([-0.5, 0.1, -1.1], (3, 1, 1))  # the true log hazard is 0
    is_widened = slopes_in_limits(low, low + 1).reshape(3, 2) < 0
    assert is_widened.tolist() == [[False, False], [True, False], [False, True]]
