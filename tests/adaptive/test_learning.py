"""The gradient by which the learned courses are refined."""

from pathlib import Path

import numpy as np
import pytest

from shapehaz._adaptive.learned import course_precisions


def test_the_gradient_through_a_fit_against_finite_differences(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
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
