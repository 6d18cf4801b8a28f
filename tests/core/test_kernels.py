"""The small kernels against NumPy and SciPy. The solvers are tested through their estimators."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression
from support import oracles
from support.samples import quick, right_censored

from shapehaz import Lifetimes
from shapehaz._core.cone import coarsen
from shapehaz._core.isotonic import isotonic
from shapehaz._core.mixture import innermost_intervals
from shapehaz._core.tables import close_pairs, sort_with_order, value_range
from shapehaz._data.lifetimes import tabulate_rows


@quick
@given(st.lists(st.floats(allow_nan=False), max_size=50))
def test_sort_of_any_floats(values):
    values = np.array(values)
    ordered, order = sort_with_order(values)
    assert_array_equal(ordered, np.sort(values))
    assert_array_equal(values[order], ordered)
    assert_array_equal(np.sort(order), np.arange(values.size))


@pytest.mark.parametrize("spread", [2**8, 2**26])
def test_sort_of_values_that_differ_in_their_last_bits(spread):
    values = -1 - np.random.default_rng(0).integers(spread, size=5000) * 2.0**-52
    ordered, order = sort_with_order(values)
    assert_array_equal([ordered, values[order]], [np.sort(values)] * 2)


@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("size", [300, 150_001])
def test_pava_agrees_with_scipy(increasing, size):
    total, weight = np.random.default_rng(1).exponential(size=(2, size))
    total *= np.linspace(1, 2, size)
    first, totals, weights = isotonic(total, weight, increasing)
    expected = isotonic_regression(total / weight, weights=weight, increasing=increasing).x
    assert_allclose(np.repeat(totals / weights, np.diff(first, append=size)), expected)


@pytest.mark.parametrize("seed", range(30))
def test_risk_table_by_counting(seed):
    data = right_censored(seed, 200)
    table = tabulate_rows(data)
    ends = table.edges[1:, None]
    assert_allclose(table.failures, ((data.time == ends) & data.event) @ data.weights)
    assert_allclose(
        table.at_risk, ((oracles.entries(data) < ends) & (data.time >= ends)) @ data.weights
    )


@pytest.mark.parametrize("decimals", [5, 6, 15])
def test_long_table_with_entries_by_ranking(decimals):
    entry, stay = np.random.default_rng(0).random((2, 200_000))
    entry, time = entry.round(decimals), (entry + stay + 0.01).round(decimals)
    table = tabulate_rows(Lifetimes(time, stay < 0.7, entry=entry))
    assert_array_equal(table.edges, np.union1d(entry, time))
    entered, left = (np.sort(x).searchsorted(table.edges[1:]) for x in (entry, time))
    assert_array_equal(table.at_risk, entered - left)
    assert_array_equal(table.failures, np.bincount(table.cell_of(time), stay < 0.7))


@quick
@given(st.lists(st.floats(), min_size=1, max_size=30))
def test_range_of_any_floats(values):
    assert_array_equal(value_range(np.array(values)), [np.min(values), np.max(values)])


def test_innermost_intervals_rank_tied_ends():
    left, right = np.array([0.0, 2, 2, 4]), np.array([2.0, 4, 2, np.inf])
    (openers, closers), lower, upper, order = innermost_intervals(left, right, False)
    assert_array_equal([left[openers], right[closers]], [[2, 2, 4], [2, 4, np.inf]])
    assert_array_equal(
        np.column_stack([lower, upper])[np.argsort(order)], [[0, 1], [1, 2], [0, 1], [2, 3]]
    )
    openers, closers = innermost_intervals(left, right, True)[0]
    assert_array_equal([left[openers], right[closers]], [[2, 4], [2, 4]])


@pytest.mark.parametrize("closed_left", [False, True])
@pytest.mark.parametrize("size", [1, 2, 300, 130_000])
@pytest.mark.parametrize(("offset", "decimals"), [(0, 15), (0, 1), (-1e10, 15), (1e13, 15)])
def test_innermost_intervals_match_a_plain_sort(size, offset, decimals, closed_left):
    rng = np.random.default_rng(size)
    left, right = np.sort(rng.random((2, size)), axis=0).round(decimals) + offset
    kind = rng.integers(6, size=size)
    left[kind == 0], right[kind == 1], right[kind == 2] = -np.inf, np.inf, left[kind == 2]
    values = np.concatenate([left, right])
    ranks = np.concatenate([np.where((left == right) | closed_left, 0, 2), np.ones(size)])
    by_end = np.lexsort([ranks, values])
    closes = np.diff(by_end >= size, prepend=False) & (by_end >= size)
    closed = np.cumsum(closes)[np.argsort(by_end)]

    (openers, closers), lower, upper, order = innermost_intervals(left, right, closed_left)
    assert_array_equal(left[openers], values[by_end[np.flatnonzero(closes) - 1]])
    assert_array_equal(right[closers], values[by_end[closes]])
    assert_array_equal([lower, upper], closed.reshape(2, size)[:, order])
    assert_array_equal(np.sort(order), np.arange(size))
    assert (np.diff(lower) >= 0).all()


def test_coarsening_keeps_two_moments_and_the_points_near_a_knot():
    rng = np.random.default_rng(2)
    edges, mass = np.cumsum(rng.random(20_001)), rng.integers(3, size=20_000).astype(float)
    at_risk = rng.random(20_000)
    new_edges, new_mass, new_at_risk = coarsen(edges, mass, edges[[9000]], at_risk)
    exposure = np.append(0, np.cumsum(at_risk * np.diff(edges)))
    assert_allclose(
        new_at_risk * np.diff(new_edges), np.diff(np.interp(new_edges, edges, exposure))
    )
    assert new_mass.size < 2000
    assert_allclose([new_mass.sum(), new_mass @ new_edges[1:]], [mass.sum(), mass @ edges[1:]])
    assert np.isin(edges[8991:9011][mass[8990:9010] > 0], new_edges).all()


@quick
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 5), st.booleans()), min_size=1))
def test_entries_without_weights_give_the_table_of_unit_weights(rows):
    entry, stay, event = np.transpose(rows)
    plain, weighted = (
        tabulate_rows(Lifetimes(entry + stay, event, entry=entry, weights=weights))
        for weights in (None, np.ones(len(rows)))
    )
    np.testing.assert_equal(plain, weighted)


@quick
@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 9))), st.sampled_from([0, 1e-15]))
def test_close_pairs_are_those_of_the_definition(points, reach):
    times = np.sort([100.0 * whole + 10.0**-8 * 0.1**places for whole, places in points])
    gaps = np.diff(times)
    is_close = (gaps > 0) & (gaps <= np.maximum(reach, 1e-12 * np.abs(times[:-1])))
    pairs, n_distinct = close_pairs(times, reach, 1e-12)
    assert_array_equal(pairs, np.flatnonzero(is_close))
    assert n_distinct == np.unique(times).size
