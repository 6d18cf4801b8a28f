"""A further column follows its row through every operation."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import shapehaz as sh
from shapehaz._data.lifetimes import column_of, distinct_rows, sorted_rows, with_columns
from shapehaz._data.samples import alive_from, observed_rows, within, without_weightless_rows

TIME = np.array([5.0, 2, 7, 2, 3, 4])
PLAIN = sh.Lifetimes(TIME, entry=[0, 1, 0, 1, 3, 2], weights=[1, 2, 0, 3, 1, 1])
DATA = with_columns(PLAIN, tag=10 * TIME, matrix=np.outer(TIME, [1, 2]))


@pytest.mark.parametrize(
    ("operation", "times"),
    [
        (lambda data: data[::2], [5, 7, 3]),
        (lambda data: data[TIME > 4], [5, 7]),
        (sorted_rows, [2, 2, 3, 4, 5, 7]),
        (distinct_rows, [2, 3, 4, 5, 7]),
        (without_weightless_rows, [5, 2, 2, 3, 4]),
        (lambda data: observed_rows(data, quiet=True), [5, 2, 2, 4]),
        (lambda data: within(data, 2.5, 9), [5, 3, 4]),
        (lambda data: alive_from(data, 3.5), [5, 4]),
        (lambda data: sh.Lifetimes.concatenate([data[:1], data[4:]]), [5, 3, 4]),
    ],
)
def test_columns_follow_their_rows(operation, times):
    data = operation(DATA)
    assert data.time.tolist() == times
    assert_array_equal(column_of(data, "tag"), 10 * data.time)
    assert_array_equal(column_of(data, "matrix"), np.outer(times, [1, 2]))


def test_rows_that_differ_in_any_column_are_not_merged():
    assert distinct_rows(DATA).weights[0] == 5
    assert len(distinct_rows(with_columns(DATA, cause=np.arange(6)))) == 6


def test_a_join_drops_no_column():
    with pytest.raises(ValueError, match="all have the column 'tag'"):
        sh.Lifetimes.concatenate([DATA, PLAIN])
