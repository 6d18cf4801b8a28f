"""The regression's small kernels, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from shapehaz._core.regression import Cholesky, Covariates, rank_failures
from shapehaz._data.design import Design


@pytest.mark.parametrize("size", [0, 1, 2, 9])
def test_cholesky_solves_and_inverts(size):
    rng = np.random.default_rng(size)
    root, right_side = rng.normal(size=(size, size + 3)), rng.normal(size=size)
    matrix, sizes = root @ root.T, rng.uniform(1, 2, size)
    factor = Cholesky(matrix, sizes)
    assert_allclose(factor.solution(right_side), np.linalg.solve(matrix, right_side))
    assert_allclose(factor.inverse(), np.linalg.inv(matrix))
    pivots = np.linalg.cholesky(matrix).diagonal() ** 2 / sizes
    assert factor.least_pivot == pytest.approx(pivots.min(initial=np.inf))


@pytest.mark.parametrize("matrix", [[[1, 2], [2, 1]], [[0, 0], [0, 1]], [[1, 0], [0, np.nan]]])
def test_a_matrix_that_is_not_definite_has_no_positive_least_pivot(matrix):
    assert Cholesky(np.array(matrix, float), np.ones(2)).least_pivot == 0


@pytest.mark.parametrize("places", [[], [2, 6]])
def test_factors_held_as_codes_have_the_moments_of_their_columns(places):
    rng = np.random.default_rng(0)
    codes = np.column_stack([rng.choice([0, 1, 7], 200), rng.choice([3, 4, 5, 7], 200)])
    numbers = rng.normal(size=(200, len(places)))
    design = Design(numbers, np.array(places, np.intp), codes.astype(np.intc), 7)
    x, (first, second), coef = design.dense(), rng.normal(size=(2, 200)), rng.normal(size=7)
    for found, expected in zip(
        design.moments(first, second), (first @ x, second @ x, x.T * second @ x), strict=True
    ):
        assert_allclose(found, expected, atol=1e-12)
    logs, total = Covariates(*design).log_risks(coef, 1.0, first)
    assert_allclose(logs, (x @ coef).clip(-1, 1), atol=1e-14)
    assert total == pytest.approx(first @ logs)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 4), st.booleans()), min_size=1))
def test_failures_are_ranked_by_stratum_and_time(rows):
    rows = sorted(rows, key=lambda row: row[:2])
    stratum, time, event = map(np.array, zip(*rows, strict=True))
    marks, first, after = rank_failures(time.astype(float), event, stratum.astype(np.intp))
    failures = sorted({row[:2] for row in rows if row[2]})
    assert [rows[mark][:2] for mark in marks] == failures
    assert_array_equal(first, [sum(key[0] < row[0] for key in failures) for row in rows])
    assert_array_equal(after, [sum(key <= row[:2] for key in failures) for row in rows])
