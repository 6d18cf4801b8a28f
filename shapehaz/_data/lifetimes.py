"""The data container, and the functions that read and change its columns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.tables import are_exact_or_open, sort_with_order, value_range
from .._util.options import check_choice, check_positive
from .._util.typing import Flags, Floats
from . import rules
from .columns import as_array, as_column, as_flags, check_alignment, check_length, refuse_rows
from .dates import Unit, ages, cutoff_ages
from .description import describe_rows, weight_by_kind
from .float_noise import pooled_times, split_ties
from .risk_table import RiskTable, tabulate
from .rounding import OFFSETS, censoring_shifts, rounded_cutoffs, rounded_ends
from .shipments import shipment_rows
from .store import Columns, join_rows, read_only, runs_of_equal_rows, take_rows
from .time_columns import (
    TIMES,
    checked_columns,
    is_signed,
    mended_columns,
    open_left_ends,
    tied_columns,
    without_zero_entries,
)

Censoring = Literal["right", "current-status", "double", "interval"]

_DEFAULTS = {"entry": 0.0, "weights": 1.0, "cutoff": np.inf, "shift": 0}


class Lifetimes:
    """A validated, immutable sample of lifetimes with any kind of censoring.

    The constructor takes right-censored data: each subject either failed at its time, or was still
    running then. The class methods take the other kinds. Times that differ only by floating-point
    error, as durations found by subtraction do, become equal.

    ``len(data)`` counts the rows, and ``data[rows]`` selects some by a slice, a boolean mask or an
    array of positions.

    Parameters
    ----------
    time : array_like
        When each subject failed or was last seen alive.
    event : array_like, optional
        1 or True for a failure, 0 or False for a censored time. By default all failed.
    entry : array_like, optional
        When each subject came under observation (delayed entry, or left truncation). It is at
        risk on ``(entry, time]``.
    weights : array_like, optional
        How many subjects each row stands for.
    cutoff : array_like, optional
        Right truncation: each subject is in the data only because it had failed by this age.
        ``inf`` is no cutoff. `NPMLE` and `ParametricHazard` take such data.

    See Also
    --------
    read_lifetimes : Make a sample from a file or a data frame.

    References
    ----------
    .. [1] J. P. Klein and M. L. Moeschberger (1997). Survival Analysis: Techniques for Censored
       and Truncated Data. Springer.

    Examples
    --------
    >>> from shapehaz import Lifetimes
    >>> Lifetimes([2, 4, 4, 9], [1, 1, 1, 0])
    Lifetimes(4 rows: 3 exact, 1 right-censored)
    >>> Lifetimes.from_intervals([0, 1, 2], [1, 2, None], weights=[30, 50, 20])
    Lifetimes(3 rows of total weight 100: 30 left-censored, 20 right-censored, 50 in intervals)
    """

    __slots__ = ("_closed", "_columns", "_least", "_table")

    # "left", with "event" for right-censored data and otherwise "right"; and any others.
    _columns: Columns
    _closed: str
    _least: float  # of the left ends
    _table: RiskTable | None  # if the search for split ties has made it already

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> None:
        columns, table = tied_columns(rules.time_columns(time, event, entry, weights, cutoff))
        self._adopt(checked_columns(columns), "right", table)

    @classmethod
    def from_intervals(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        closed: Literal["right", "both"] = "right",
        cutoff: ArrayLike | None = None,
    ) -> Self:
        """Take lifetimes that are known to lie in ``(left, right]``.

        Parameters
        ----------
        left, right : array_like
            Equal ends give an exact time. A `right` of ``inf`` is right-censored; a `left` of 0
            or ``-inf`` is left-censored. One missing end is an open end.
        entry : array_like, optional
            When each subject came under observation, alive. A left-censored row failed after it.
        weights : array_like, optional
            How many subjects each row stands for.
        closed : {"right", "both"}
            With "both" the intervals are ``[left, right]``.
        cutoff : array_like, optional
            The age by which each subject had to fail, to be in the data.

        Returns
        -------
        Lifetimes
            The sample, with a row for each interval.
        """
        check_choice("closed", closed, ("right", "both"))
        columns, _ = tied_columns(rules.interval_columns(left, right, entry, weights, cutoff))
        return cls._of(checked_columns(columns), closed)

    @classmethod
    def current_status(
        cls,
        time: ArrayLike,
        failed: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Take subjects that were each inspected once, and found failed or not.

        Parameters
        ----------
        time : array_like
            When each subject was inspected.
        failed : array_like
            1 or True if it had failed by then.
        entry : array_like, optional
            When each subject came under observation, alive.
        weights : array_like, optional
            How many subjects each row stands for.

        Returns
        -------
        Lifetimes
            The sample, in which those that had failed are left-censored.
        """
        check_alignment({"time": time, "failed": failed, "entry": entry, "weights": weights})
        times = rules.checked_times("time", time)
        has_failed = as_flags("failed", failed)
        check_length("failed", has_failed, "time", times.size)
        return cls._from_sides(times, has_failed, ~has_failed, entry, weights)

    @classmethod
    def doubly_censored(
        cls,
        time: ArrayLike,
        kind: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Take times that are exact, right-censored or left-censored.

        Parameters
        ----------
        time : array_like
            The lifetime or its bound.
        kind : array_like of {"exact", "right", "left"}
            "right" means a lifetime above `time`, and "left" one of at most `time`.
        entry : array_like, optional
            When each subject came under observation, alive.
        weights : array_like, optional
            How many subjects each row stands for.

        Returns
        -------
        Lifetimes
            The sample, with a row for each time.
        """
        check_alignment({"time": time, "kind": kind, "entry": entry, "weights": weights})
        times = rules.checked_times("time", time)
        kinds = as_column("kind", kind).astype(str)
        check_length("kind", kinds, "time", times.size)
        is_left, is_right = kinds == "left", kinds == "right"
        is_unknown = ~(is_left | is_right | (kinds == "exact"))
        refuse_rows("kind", "must be 'exact', 'right' or 'left'", is_unknown, kinds)
        return cls._from_sides(times, is_left, is_right, entry, weights)

    @classmethod
    def rounded(
        cls,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        direction: Literal["up", "down", "nearest"],
        resolution: float = 1,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> Self:
        """Take right-censored times that were rounded, as the intervals that they stand for.

        Parameters
        ----------
        time : array_like
            When each subject failed or was last seen alive. A censored time is taken as exact. A
            fit warns if those seem rounded too, by enough to matter.
        event : array_like, optional
            1 or True for a failure, 0 or False for a censored time. By default all failed.
        direction : {"up", "down", "nearest"}
            A failure at t lies in ``(t - resolution, t]`` for "up", as with "in month 3". It lies
            in ``(t, t + resolution]`` for "down", as with an age in completed years, and within
            half the resolution of t for "nearest". No interval passes 0 unless some time does.
        resolution : float
            The unit that the times were rounded to.
        entry : array_like, optional
            When each subject came under observation. It is taken as exact.
        weights : array_like, optional
            How many subjects each row stands for.
        cutoff : array_like, optional
            The greatest rounded time with which each subject would have been in the data.

        Returns
        -------
        Lifetimes
            The sample, in which the failures are interval-censored.

        Examples
        --------
        >>> from shapehaz import Lifetimes
        >>> data = Lifetimes.rounded([1, 3, 3], [1, 1, 0], direction="up")
        >>> data.left, data.right
        (array([0., 2., 3.]), array([ 1.,  3., inf]))
        """
        check_choice("direction", direction, OFFSETS)
        rows = cls(time, event, entry=entry, weights=weights, cutoff=cutoff)
        unit = check_positive("resolution", resolution)
        left, right = rounded_ends(rows.time, rows.event, rows.entry, direction, unit)
        shift = censoring_shifts(rows.time, rows.event, direction, unit)
        columns = _changed(rows, left=left, right=right, shift=shift)
        if rows.cutoff is not None:
            cutoffs = rounded_cutoffs(rows.cutoff - rows.time, right, unit)
            columns, _ = tied_columns(columns | {"cutoff": cutoffs})
        return cls._of(checked_columns(columns), "right")

    @classmethod
    def from_dates(
        cls,
        start: Any,
        end: Any,
        event: ArrayLike | None = None,
        *,
        unit: Unit = "days",
        observed_from: Any = None,
        until: Any = None,
        weights: ArrayLike | None = None,
        cutoff: Any = None,
    ) -> Self:
        """Take lifetimes that run from one date to another.

        Dates are those of Python, NumPy, pandas, Polars or Arrow, or ISO text. For all but `end`
        a single date stands for every row.

        Parameters
        ----------
        start, end : array_like of dates
            When each life began, and ended or was last seen. A missing end is still running.
        event : array_like, optional
            1 or True if the end was a failure. By default every end was.
        unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}
            The unit of the lifetimes. A year has 365.25 days, and a month is a twelfth of it.
        observed_from : date or array_like of dates, optional
            When the records begin. A subject that started earlier has a delayed entry then.
        until : date or array_like of dates, optional
            The date of the data, at which the rows without an end are censored.
        weights : array_like, optional
            How many subjects each row stands for.
        cutoff : date or array_like of dates, optional
            When the records close, if they hold only the lives that had ended by then.

        Returns
        -------
        Lifetimes
            The right-censored ages, in `unit`.

        Examples
        --------
        >>> from shapehaz import Lifetimes
        >>> data = Lifetimes.from_dates("2024-01-01", ["2024-01-31", None], until="2024-03-01")
        >>> data.time, data.event
        (array([30., 60.]), array([ True, False]))
        """
        others = {"observed_from": observed_from, "until": until, "weights": weights}
        check_alignment({"start": start, "end": end, "event": event, **others, "cutoff": cutoff})
        time, failed, entry = ages(start, end, event, unit, observed_from, until)
        last = None if cutoff is None else cutoff_ages(start, end, cutoff, unit)
        return cls(time, failed, entry=entry, weights=weights, cutoff=last)

    @classmethod
    def from_life_table(
        cls, age: ArrayLike, deaths: ArrayLike, *, withdrawn: ArrayLike | None = None
    ) -> Self:
        """Take counts by age group. A table that starts after 0 is of those alive at its start.

        Parameters
        ----------
        age : array_like
            Where each group starts, in rising order. It ends at the next, and the last is open.
        deaths : array_like
            How many died in each group. For the last, that is all who reached it.
        withdrawn : array_like, optional
            How many left alive in each group. They are censored at its start.

        Returns
        -------
        Lifetimes
            Interval-censored rows, with the counts as weights.

        Examples
        --------
        >>> from shapehaz import NPMLE, Lifetimes
        >>> NPMLE().fit(Lifetimes.from_life_table([0, 1, 5], [10, 18, 72])).survival([1, 5])
        array([0.9 , 0.72])
        """
        check_alignment({"age": age, "deaths": deaths, "withdrawn": withdrawn})
        left, right, weights = rules.life_table_rows(age, deaths, withdrawn)
        entry = np.full(left.size, left[0]) if left[0] else None
        return cls.from_intervals(left, right, entry=entry, weights=weights)

    @classmethod
    def from_shipments(
        cls,
        shipped: ArrayLike,
        returns: Any,
        *,
        layout: Literal["calendar", "age"] | None = None,
        first_period: float = 1.0,
    ) -> Self:
        """Take a warranty chart, or Nevada chart. Ages are counted in its periods.

        A return in a row's first period failed in ``(0, 1]``, one in its second in ``(1, 2]``, and
        so on. The units that have not come back are censored at the end of the row's last period.

        Parameters
        ----------
        shipped : array_like
            How many units were sold in each period, in order.
        returns : array_like, list of lists or data frame
            A row for each period of sale, with how many of its units came back in each period.
            Cells before the sale or not yet seen are blank: NaN, None, or left off a row's end.
        layout : {"calendar", "age"}, optional
            With "calendar" the columns are dates, and each row starts one column later than the
            row above. With "age" every row starts in the first column. By default the blanks
            decide, or else a triangle of zeros before the sales.
        first_period : float
            How long a unit serves in its first period. Give 0.5 if sales are spread over a month,
            and the chart starts with the returns of that same month.

        Returns
        -------
        Lifetimes
            Interval-censored rows, with the counts as weights.

        Examples
        --------
        >>> from shapehaz import Lifetimes
        >>> data = Lifetimes.from_shipments([100, 140], [[3, 5], [None, 2]])
        >>> data.left, data.right
        (array([0., 1., 1., 2.]), array([ 1.,  2., inf, inf]))
        >>> data.weights
        array([  5.,   5., 138.,  92.])
        """
        left, right, weights = shipment_rows(shipped, returns, layout, first_period)
        return cls.from_intervals(left, right, weights=weights)

    @classmethod
    def concatenate(cls, samples: Iterable[Lifetimes]) -> Self:
        """Join several samples into one.

        Parameters
        ----------
        samples : iterable of Lifetimes
            If only some have entries, the others were observed from age 0.

        Returns
        -------
        Lifetimes
            All their rows, in order.
        """
        each = list(samples)
        if not each or not all(isinstance(data, Lifetimes) for data in each):
            raise TypeError("samples must hold one Lifetimes or more, and nothing else.")
        if len({data.closed for data in each}) > 1:
            raise ValueError("samples must all have the same ends closed.")
        parts = [_changed(data, right=data.right) for data in each]
        return cls._of(
            checked_columns(tied_columns(join_rows(parts, _DEFAULTS))[0]),
            each[0].closed,
        )

    @classmethod
    def _of(cls, columns: Columns, closed: str) -> Self:
        return cls.__new__(cls)._adopt(columns, closed)

    def _adopt(self, columns: Columns, closed: str, table: RiskTable | None = None) -> Self:
        """Take over validated columns. Intervals that are all exact or open become events."""
        left = columns["left"]
        if not left.size:
            raise ValueError("The selection is empty, but a sample needs at least one row.")
        self._columns, self._closed, self._table = columns, closed, table
        self._least = value_range(left)[0]
        is_bounded = "right" in columns and self._least > -np.inf
        if is_bounded and are_exact_or_open(left, columns["right"]):
            columns["event"] = left == columns.pop("right")
        return self

    @classmethod
    def _from_sides(
        cls,
        time: Floats,
        is_left: Flags,
        is_right: Flags,
        entry: ArrayLike | None,
        weights: ArrayLike | None,
    ) -> Self:
        columns, _ = tied_columns(
            {"left": time} | rules.optional_columns(entry, weights, "time", time.size)
        )
        time = checked_columns(columns)["left"]
        columns["left"] = np.where(is_left, -np.inf, time)
        columns["right"] = np.where(is_right, np.inf, time)
        return cls._of(checked_columns(columns), "right")

    @property
    def time(self) -> Floats:
        """The time of failure or censoring. Only right-censored data have it."""
        self._require_right_censored("time")
        return read_only(self._columns["left"])

    @property
    def event(self) -> Flags:
        """Whether each row is a failure. Only right-censored data have it."""
        return read_only(self._require_right_censored("event"))

    @property
    def entry(self) -> Floats | None:
        """The times of entry, or None without delayed entry."""
        return read_only(self._columns["entry"]) if "entry" in self._columns else None

    @property
    def cutoff(self) -> Floats | None:
        """The ages by which the subjects had to fail to be seen, or None if there are none."""
        cutoff = self._columns.get("cutoff")
        return None if cutoff is None or cutoff.min() == np.inf else read_only(cutoff)

    @property
    def weights(self) -> Floats:
        """The weight of each row."""
        weights = given_weights(self)
        return read_only(np.ones(len(self)) if weights is None else weights)

    @property
    def left(self) -> Floats:
        """The left end of each row's interval."""
        return read_only(self._columns["left"])

    @property
    def right(self) -> Floats:
        """The right end of each row's interval."""
        if is_right_censored(self):
            return read_only(np.where(self.event, self.left, np.inf))
        return read_only(self._columns["right"])

    @property
    def closed(self) -> str:
        """Which ends belong to the intervals: "right" or "both"."""
        return self._closed

    @property
    def shape(self) -> tuple[int]:
        """The number of rows, in the form by which scikit-learn knows that it can split them."""
        return (len(self),)

    @property
    def total_weight(self) -> float:
        """The number of subjects."""
        weights = given_weights(self)
        return float(len(self) if weights is None else weights.sum())

    @property
    def censoring(self) -> Censoring:
        """The narrowest of "right", "current-status", "double" and "interval" that fits."""
        if is_right_censored(self):
            return "right"
        counts = weight_by_kind(self._columns)
        if counts["in intervals"]:
            return "interval"
        return "double" if counts["exact"] else "current-status"

    def __len__(self) -> int:
        return self._columns["left"].size

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        """Select rows by a slice, a boolean mask or an array of positions."""
        if isinstance(rows, tuple) and len(rows) == 2 and rows[1] is Ellipsis:
            rows = rows[0]
        index = rows if isinstance(rows, slice) else np.atleast_1d(as_array(rows))
        columns = take_rows(self._columns, index)
        if "weights" in columns and columns["weights"].size and not columns["weights"].any():
            raise ValueError(rules.NO_WEIGHT)
        if "right" in columns or self._closed == "both":
            columns = without_zero_entries(columns)
        return self._of(columns, self._closed)

    def __array__(self, *args: object, **kwargs: object) -> NDArray[Any]:
        raise TypeError("Lifetimes is not an array. Use its time, event, left or right.")

    def __repr__(self) -> str:
        return f"Lifetimes({describe(self)})"

    def _require_right_censored(self, attribute: str) -> Flags:
        if not is_right_censored(self):
            raise AttributeError(
                f"Interval-censored data have no {attribute}. Use left and right."
            )
        return self._columns["event"]


def is_right_censored(data: Lifetimes) -> bool:
    """Say, without a pass over the rows, whether `censoring` is "right"."""
    return "event" in data._columns


def has_failed(data: Lifetimes) -> Flags:
    """Mark the rows that are known to have failed, at a time or in an interval."""
    return data.event if is_right_censored(data) else data.right < np.inf


def given_weights(data: Lifetimes) -> Floats | None:
    """Return the weights, or None if none were given, which spares making a column of ones."""
    return data._columns.get("weights")


def least_left(data: Lifetimes) -> float:
    """Return the least of the times or left ends."""
    return data._least


def column_of(data: Lifetimes, name: str) -> NDArray[Any]:
    """Return a column that `with_columns` added."""
    return data._columns[name]


def has_column(data: Lifetimes, name: str) -> bool:
    return name in data._columns


def with_columns(
    data: Lifetimes, *, closed: str | None = None, **columns: NDArray[Any] | None
) -> Lifetimes:
    """Return the same rows with these columns added, replaced or, for None, removed.

    Nothing is checked. Every column then follows its row wherever that is taken.
    """
    changed = data._of(_changed(data, **columns), closed or data.closed)
    if columns.keys().isdisjoint((*TIMES, "event", "weights")):
        changed._table = data._table
    return changed


def unchecked_lifetimes(closed: str = "right", /, **columns: NDArray[Any]) -> Lifetimes:
    """Make a sample from columns that are known to be valid."""
    return Lifetimes._of(columns, closed)


def sorted_rows(data: Lifetimes) -> Lifetimes:
    """Return the rows in the order of their times or left ends."""
    return data[sort_with_order(data.left)[1]]


def distinct_rows(data: Lifetimes) -> Lifetimes:
    """Sort the rows and merge equal ones, so that resamples ignore their layout."""
    keys = _changed(data, weights=None)
    order, starts = runs_of_equal_rows({"left": data.left, "event": has_failed(data)} | keys)
    return with_columns(data[order[starts]], weights=np.add.reduceat(data.weights[order], starts))


def tabulate_rows(data: Lifetimes) -> RiskTable:
    """Tabulate right-censored rows that were all observed."""
    return data._table or tabulate(data.time, data.event, data.entry, given_weights(data))


def tied_to(data: Lifetimes, known: Floats) -> Lifetimes:
    """Move times onto those `known` ones from which only floating-point error parts them."""
    times = [data._columns[name] for name in TIMES if name in data._columns]
    if (ties := split_ties(pooled_times(known, *times), data.right)) is None:
        return data
    known = np.append(np.sort(known), np.inf)
    nearest = known[known.searchsorted(ties.low)]
    ties = ties._replace(value=np.where(nearest <= ties.high, nearest, ties.value), steps=0)
    return data._of(mended_columns(data._columns, ties), data.closed)


def describe(data: Lifetimes) -> str:
    """Count the rows of each kind, in one line."""
    return describe_rows(_changed(data, right=data.right, cutoff=data.cutoff))


def open_left(data: Lifetimes) -> Floats:
    """Return the left ends, with -inf for every left-censored row.

    Beside negative times, 0 is an end like any other.
    """
    return (
        data.left
        if is_right_censored(data)
        else open_left_ends(data.left, data.right, data._least)
    )


def has_negative_times(data: Lifetimes) -> bool:
    return (
        data._least < 0
        if is_right_censored(data)
        else is_signed(data.left, data.right, data._least)
    )


def _changed(data: Lifetimes, **changes: NDArray[Any] | None) -> Columns:
    columns = data._columns | ({"event": None} if "right" in changes else {}) | changes
    return {name: values for name, values in columns.items() if values is not None}
