"""`Lifetimes.from_dates` and `Lifetimes.from_life_table`."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import shapehaz as sh

DAY = datetime.date
START, END = [DAY(2020, 2, 1), DAY(2020, 3, 1)], [DAY(2020, 3, 2), None]


@pytest.mark.parametrize(
    "column",
    [
        list,
        lambda days: [day and day.isoformat() for day in days],
        lambda days: np.array(days, "datetime64[D]"),
        lambda days: np.array(days, "datetime64[ns]"),
        pd.Series,
        pd.to_datetime,
        lambda days: pd.to_datetime(pd.Series(days)),
        lambda days: pd.Series(days, dtype="date32[pyarrow]"),
        pl.Series,
        lambda days: pl.Series(days).cast(pl.Datetime("ms")),
        pa.array,
        lambda days: pa.chunked_array([days]).cast(pa.timestamp("s")),
    ],
)
def test_the_date_types_of_each_library(column):
    data = sh.Lifetimes.from_dates(
        column(START), column(END), until="2020-03-11", observed_from=np.datetime64("2020-02-21")
    )
    assert_array_equal([data.time, data.event, data.entry], [[30, 10], [1, 0], [20, 0]])


@pytest.mark.parametrize("column", [pd.Series, pd.DatetimeIndex, pl.Series, pa.array, list])
def test_time_zones_count_the_hours_that_passed(column):
    start, end = pd.to_datetime(["2021-03-27 12:00", "2021-03-28 12:00"]).tz_localize(
        "Europe/Rome"
    )
    columns = column([start.to_pydatetime()]), column([end.to_pydatetime()])
    assert sh.Lifetimes.from_dates(*columns, unit="hours").time == [23]
    with pytest.raises(ValueError, match="start has a time zone"):
        sh.Lifetimes.from_dates(columns[0], [DAY(2021, 4, 1)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "end must not be missing, but row 1.*until"),
        ({"until": "2020-03-01"}, "end must not be later than until, but row 0"),
        ({"until": "2021-01-01", "event": [1, 1]}, "missing for a failure"),
        ({"until": "2021-01-01", "observed_from": "2020-06-01"}, "later than end, but row 0"),
        ({"until": "01/02/2021"}, "until must be dates"),
        ({"until": 44197}, "until must be dates"),
    ],
)
def test_bad_dates_name_their_row(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sh.Lifetimes.from_dates(START, END, **options)


def test_a_life_table_with_withdrawals():
    data = sh.Lifetimes.from_life_table([0, 1, 5], [10, 16, 60], withdrawn=[0, 10, 4])
    assert_allclose(sh.NPMLE().fit(data).survival([1, 5]), [0.9, 0.9 * 64 / 80])


def test_a_life_table_that_starts_late_is_conditional():
    fit = sh.ConvexHazard().fit(sh.Lifetimes.from_life_table([60, 70, 80], [20, 40, 40]))
    assert fit.domain_ == (60, 80)
    assert_allclose(fit.survival([70, 80]), [0.8, 0.4], rtol=1e-6)
    with pytest.raises(ValueError, match="age must rise from row to row, but row 1"):
        sh.Lifetimes.from_life_table([5, 5], [1, 1])


def test_far_ends_may_stand_for_none():
    data = sh.Lifetimes.from_dates(START, [END[0], "9999-12-31"], until="2020-03-11")
    assert_array_equal([data.time, data.event], [[30, 10], [1, 0]])
    with pytest.warns(sh.DataWarning, match="2999-12-31 is taken as a real date"):
        sh.Lifetimes.from_dates(START, [END[0], "2999-12-31"])
