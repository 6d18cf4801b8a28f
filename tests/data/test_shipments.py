"""Warranty charts, against the rows that they stand for, worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.samples import quick

import shapehaz as sh

SHIPPED, _ = [100, 140, 150], np.nan
CALENDAR = [[3, 3, 5], [_, 2, 4], [_, _, 4]]
ROWS = [[0, 1, 2, 1, 2, 3], [1, 2, 3, np.inf, np.inf, np.inf], [9, 7, 5, 146, 134, 89]]


def rows_of(*arguments, **options):
    data = sh.Lifetimes.from_shipments(*arguments, **options)
    return [data.left, data.right, data.weights]


@pytest.mark.parametrize(
    "returns",
    [
        CALENDAR,
        np.array(CALENDAR),
        np.ma.masked_invalid(CALENDAR),
        np.nan_to_num(CALENDAR).astype(int),
        [[3, 3, 5], [2, 4], [4]],
        [[3, 3, 5], [2, 4, None], [4, None, None]],
        [[_, 3, 3, 5], [_, _, 2, 4], [_, _, _, 4]],
        [[3, 3, 5], [0, 2, 4], [_, _, 4]],
    ],
)
def test_every_layout_gives_the_same_rows(returns):
    assert_array_equal(rows_of(SHIPPED, returns), ROWS)


def test_data_frames():
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    frame = pd.DataFrame(CALENDAR, ["Jun", "Jul", "Aug"], ["Jul", "Aug", "Sep"])
    for returns in (frame, frame.astype("Int64"), pl.DataFrame(frame.to_dict("list"))):
        assert_array_equal(rows_of(SHIPPED, returns), ROWS)
    with pytest.raises(ValueError, match=r"row 'Jul', column 'Sep' is 4, .* 6 returned of only 5"):
        rows_of(pd.Series([100, 5, 150], frame.index), frame)
    with pytest.raises(ValueError, match="different indexes"):
        rows_of(pd.Series(SHIPPED, frame.index[::-1]), frame)


def test_the_estimate_is_the_life_tables():
    fit = sh.NPMLE().fit(sh.Lifetimes.from_shipments(SHIPPED, CALENDAR))
    assert_allclose(fit.survival([1, 2, 3]), np.cumprod([381 / 390, 228 / 235, 89 / 94]))


def test_returns_in_the_month_of_sale_and_units_just_sold():
    left, right, weights = rows_of([100, 0, 30], [[1, 2], [], []], first_period=0.5)
    assert_array_equal([left, right], [[0, 0.5, 0, 1.5], [0.5, 1.5, np.inf, np.inf]])
    assert_array_equal(weights, [1, 2, 30, 97])


def test_cover_that_has_ended_and_rows_that_are_all_complete():
    expected = [[0, 1, 2], [1, 2, np.inf], [4, 6, 10]]
    assert_array_equal(rows_of([10, 10], [[1, 2, _], [_, 3, 4]]), expected)
    assert_array_equal(rows_of([10, 10], [[1, 2], [3, 4]]), expected)
    assert_array_equal(rows_of([10, 10], [[4, 2], [0, 4]], layout="age"), expected)


@given(st.lists(st.lists(st.integers(0, 9), min_size=6, max_size=6), min_size=1, max_size=6))
@quick
def test_no_unit_is_lost_and_both_layouts_agree(counts):
    by_age = [row[: 6 - i] for i, row in enumerate(counts)]
    shipped = [60] * len(counts)
    rows = rows_of(shipped, by_age)
    assert_array_equal(rows, rows_of(shipped, [[_] * i + row for i, row in enumerate(by_age)]))
    assert rows[2].sum() == sum(shipped)
    assert rows[2][rows[1] < np.inf].sum() == sum(map(sum, by_age))


@pytest.mark.parametrize(
    ("shipped", "returns", "complaint"),
    [
        ([100, 5, 150], CALENDAR, "row 1, column 2 is 4, which makes 6 returned of only 5"),
        (SHIPPED, [[3, -1, 5], [2, 4], [4]], "row 0, column 1 must be a count, but is -1"),
        (SHIPPED, [[3, _, 5], [2, 4], [4]], "row 0, column 1 is blank"),
        (SHIPPED, [[3, 3, 5], [_, _, 4], [_, _, 4]], "row 1, column 1 is blank"),
        (SHIPPED, [[3, 3, 5], [1, 2, 4], [_, _, 4]], "row 1, column 0 is 1, but lies before"),
        (SHIPPED, [[3, 3, 5], [2, 4, 0], [4, 0, 0]], "periods that have not yet come"),
        (SHIPPED, CALENDAR[:2], "has 2 where shipped has 3"),
        (SHIPPED, [3, 2, 4], "must be a table"),
        (SHIPPED, None, "must be a table"),
        ([100, -1, 150], CALENDAR, "shipped must not be negative, but row 1"),
        ([0, 0], [[0], [0]], "shipped is 0 in every row"),
    ],
)
def test_a_bad_chart_is_refused(shipped, returns, complaint):
    with pytest.raises(ValueError, match=complaint):
        sh.Lifetimes.from_shipments(shipped, returns)


def test_text_in_a_cell_is_named():
    with pytest.raises(TypeError, match="row 1, column 1 is 'n/a'"):
        sh.Lifetimes.from_shipments([9, 9], [[1, 2], [None, "n/a"]])


def test_a_blank_that_may_mean_no_returns_warns():
    with pytest.warns(sh.DataWarning, match="Row 1 of returns ends sooner"):
        sh.Lifetimes.from_shipments([9] * 3, [[1, 1, 1, 1], [_, 1, _, _], [_, _, 1, 1]])


@pytest.mark.parametrize(
    ("returns", "words"),
    [
        ([[3, 3, 5], [_, 2, 4], [_, _, _]], "Row 2 of returns ends sooner"),
        ([[3, 3, 5], [_, 2, _], [_, _, _]], "Row 1 of returns ends sooner"),
        ([[3, 3, 5, 11], [_, 2, 4, 6], [_, _, 4, 4]], "Column 3 of returns has the sum"),
        ([[1, 4, 2, 3], [0, 1, 1, 2], [1, 0, 1, 2], [0, 0, 0, 1]], "row 2, column 0 lies before"),
    ],
)
def test_a_chart_that_may_be_misread_warns(returns, words):
    with pytest.warns(sh.DataWarning, match=words):
        sh.Lifetimes.from_shipments([100] * len(returns), returns)


def test_a_cover_that_ends_and_a_sale_too_late_for_returns_are_no_short_rows():
    returns = [[3, 3, _, _], [_, 2, 4, _], [_, _, 4, _], [_, _, _, _]]
    assert_array_equal(rows_of([100] * 4, returns)[2], [9, 7, 100, 96, 188])
