import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import CensoredData

from shapehaz import NPMLE, Lifetimes

inf, nan = np.inf, np.nan


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"time": []}, ValueError, "time is empty"),
        ({"time": 3.0}, TypeError, "time must be a sequence"),
        ({"time": [[1, 2], [3, 4]]}, ValueError, r"shape \(2, 2\)"),
        ({"time": [[1, 2], [3]]}, ValueError, "time must be one-dimensional"),
        ({"time": [1, nan]}, ValueError, "time must not be missing, but row 1 is nan"),
        ({"time": [1, None]}, ValueError, "row 1 is nan"),
        ({"time": [1, inf]}, ValueError, "row 1 is inf.*event 0"),
        ({"time": ["1", "2"]}, TypeError, "row 0 is '1'"),
        ({"time": [True, False]}, TypeError, "order of the arguments"),
        ({"time": [1 + 1j]}, TypeError, "time must be numbers"),
        ({"time": np.array([1, 2], "m8[D]")}, TypeError, "timedeltas.*np.timedelta64"),
        ({"time": [datetime.timedelta(1)]}, TypeError, "Divide by the unit"),
        ({"time": np.array(["2020-01-01"], "M8[D]")}, TypeError, "dates.*Subtract"),
        ({"time": [datetime.date(2020, 1, 1)]}, TypeError, "Subtract"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, ValueError, "row 1 is masked"),
        ({"time": [1, 2**53 + 1]}, ValueError, "exact as 64-bit floats, but row 1"),
        ({"time": [1, 10**400]}, ValueError, "exact as 64-bit floats, but row 1"),
        ({"time": [1, 2], "event": [1]}, ValueError, "event .* has 1 where time has 2"),
        ({"time": [1, 2], "event": [1, 2]}, ValueError, "row 1 is 2.*event == 2"),
        ({"time": [1, 2], "event": [0, -1]}, ValueError, "event == code"),
        ({"time": [1, 2], "event": [1.5, 7]}, ValueError, "from_intervals"),
        ({"time": [1, 2], "event": [3, 3]}, ValueError, "from_intervals"),
        ({"time": [1, 2], "event": [1, nan]}, ValueError, "row 1 is nan.*unknown"),
        ({"time": [1, 2], "event": ["yes", "no"]}, TypeError, "event == label"),
        ({"time": [1, 2], "entry": [0, 3]}, ValueError, "later than time, but row 1 is 3.0"),
        ({"time": [1, 2], "entry": [0, nan]}, ValueError, "entry must not be missing"),
        ({"time": [1, 2], "weights": [1, -1]}, ValueError, "negative, but row 1 is -1.0"),
        ({"time": [1, 2], "weights": [inf, 1]}, ValueError, "weights must be finite"),
        ({"time": [1, 2], "weights": [0, 0]}, ValueError, "all zero"),
        ({"time": [1, 2], "weights": [1, 1e200]}, ValueError, "Rescale"),
        (
            {"time": pd.Series([1, 2]), "event": pd.Series([1, 0], index=[1, 0])},
            ValueError,
            "time and event .* different indexes: row 0",
        ),
    ],
)
def test_bad_input_names_its_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        Lifetimes(**arguments)


@pytest.mark.parametrize(
    ("left", "right", "message"),
    [
        ([], [], "left is empty"),
        ([1, 3], [2, 2], "greater than right, but row 1 is 3.0"),
        ([1, nan], [2, nan], "missing where right is too, but row 1"),
        ([inf], [inf], "left must be less than inf"),
        ([-inf], [-inf], "right must be greater than -inf"),
        ([1, 2], [3], "right must have one value for each row"),
    ],
)
def test_bad_intervals(left, right, message):
    with pytest.raises(ValueError, match=message):
        Lifetimes.from_intervals(left, right)


def test_bad_kinds_and_closure():
    with pytest.raises(ValueError, match="row 1 is 'Left'"):
        Lifetimes.doubly_censored([1, 2], ["exact", "Left"])
    with pytest.raises(ValueError, match="closed must be one of"):
        Lifetimes.from_intervals([1], [2], closed="left")


def test_constructors_give_the_intervals_that_they_describe():
    data = Lifetimes.from_intervals([nan, 1, 2], [1, 1, nan])
    doubly = Lifetimes.doubly_censored([1, 1, 2], ["left", "exact", "right"])
    for same in (data, doubly):
        assert_array_equal([same.left, same.right], [[-inf, 1, 2], [1, 1, inf]])
        assert same.censoring == "double"
    status = Lifetimes.current_status([3, 4], [True, False], weights=[2, 5])
    assert_array_equal([status.left, status.right], [[-inf, 4], [3, inf]])
    assert (status.censoring, status.total_weight) == ("current-status", 7)
    assert Lifetimes.from_intervals([0, 1], [1, 2]).censoring == "interval"
    with pytest.raises(AttributeError, match="Use left and right"):
        _ = data.time


def test_exact_and_open_intervals_are_right_censored_data():
    data = Lifetimes.from_intervals([2, 3], [2, inf])
    assert data.censoring == "right"
    assert_array_equal([data.time, data.event], [[2, 3], [1, 0]])


def test_data_are_private_and_immutable():
    time, left = np.array([2.0, 1.0]), np.array([nan, 1.0])
    data = Lifetimes(time)
    Lifetimes.from_intervals(left, time + 1)
    assert np.isnan(left[0])
    time[0] = 9
    assert data.time[0] == 2
    with pytest.raises(ValueError, match="read-only"):
        data.time[0] = 1


def test_selecting_rows_keeps_every_column():
    data = Lifetimes([2, 3, 4], [1, 0, 1], entry=[0, 1, 2], weights=[5, 6, 7])[[2, 1]]
    assert_array_equal(
        [data.time, data.event, data.entry, data.weights], [[4, 3], [1, 0], [2, 1], [7, 6]]
    )
    assert Lifetimes.from_intervals([1, 2], [3, 4], closed="both")[1:].closed == "both"


@pytest.mark.parametrize(
    "column",
    [
        pd.Series,
        lambda values: pd.Series(values).convert_dtypes(),
        lambda values: pd.Series(values).convert_dtypes(dtype_backend="pyarrow"),
        lambda values: pd.Series(values, dtype="category"),
        pl.Series,
        pa.array,
        lambda values: pa.chunked_array([values[:1], values[1:]]),
    ],
)
def test_data_frame_columns(column):
    data = Lifetimes(column([2.5, 1.0]), column([True, False]), weights=column([3, 4]))
    assert_array_equal([data.time, data.event, data.weights], [[2.5, 1], [1, 0], [3, 4]])
    assert_array_equal(Lifetimes.from_intervals(column([1, 2]), column([3, None])).right, [3, inf])
    with pytest.raises(ValueError, match="time must not be missing, but row 1"):
        Lifetimes(column([1, None]))
    with pytest.raises(ValueError, match=r"event .* row 1 is nan"):
        Lifetimes([1, 2], column([True, None]))


def test_decimals_and_large_exact_integers():
    assert_array_equal(Lifetimes([Decimal("1.5"), 2**60]).time, [1.5, 2.0**60])


def test_scipy_censored_data():
    data = CensoredData(uncensored=[1, 3], left=[2], right=[2.5], interval=[[0.5, 4]])
    same = Lifetimes.from_intervals([1, 3, -inf, 2.5, 0.5], [1, 3, 2, inf, 4])
    assert NPMLE().fit(data).log_likelihood_ == NPMLE().fit(same).log_likelihood_
    with pytest.raises(TypeError, match="only argument"):
        NPMLE().fit(data, weights=[1] * 5)


def test_entry_with_intervals():
    data = Lifetimes.from_intervals([0, 3, 4], [5, 6, None], entry=[2, 3, 1])
    assert data.left.tolist() == [2, 3, 4]
    assert data[[2, 0]].entry.tolist() == [1, 2]
    assert Lifetimes.current_status([5, 5], [1, 0], entry=[2, 2]).left.tolist() == [2, 5]
    assert Lifetimes.doubly_censored([5], ["left"], entry=[0]).entry is None
    rounded = Lifetimes.rounded([3, 4], direction="up", entry=[2.5, 1])
    assert rounded.left.tolist() == [2.5, 3]
    with pytest.raises(ValueError, match="entry must not be later than left, but row 1 is 4"):
        Lifetimes.from_intervals([0, 3], [5, 6], entry=[2, 4])
    with pytest.raises(ValueError, match=r"earlier than the time by which.*row 0 is 5"):
        Lifetimes.current_status([5], [1], entry=[5])
