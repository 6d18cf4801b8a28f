"""The data container, and the one place where data are validated."""

import copy
from collections.abc import Iterable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.tables import are_exact_or_open, value_range
from .._util.options import check_choice, check_positive
from .._util.typing import Flags, Floats
from .columns import as_column, as_flags, check_alignment, check_length, refuse_rows
from .dates import Unit, ages
from .rounding import OFFSETS, rounded_ends
from .rules import (
    checked_ends,
    checked_entries,
    checked_interval_entries,
    checked_times,
    checked_weights,
    life_table_rows,
)

Censoring = Literal["right", "current-status", "double", "interval"]

_INTERVAL_REMEDY = (
    "If these are the ends of intervals, pass Lifetimes.from_intervals(left, right)."
)


class Lifetimes:
    """A validated, immutable sample of lifetimes with any kind of censoring.

    The constructor takes right-censored data; the class methods take the other kinds.

    Parameters
    ----------
    time : array_like
        When each subject failed or was last seen alive.
    event : array_like, optional
        1 or True for a failure, 0 or False for a censored time. By default all failed.
    entry : array_like, optional
        When each subject came under observation. It is at risk on ``(entry, time]``.
    weights : array_like, optional
        How many subjects each row stands for.

    Examples
    --------
    >>> from shapehaz import Lifetimes
    >>> Lifetimes([2, 4, 4, 9], [1, 1, 1, 0])
    Lifetimes(4 rows: 3 exact, 1 right-censored)
    >>> Lifetimes.from_intervals([0, 1, 2], [1, 2, None], weights=[30, 50, 20])
    Lifetimes(3 rows of total weight 100: 30 left-censored, 20 right-censored, 50 in intervals)
    """

    __slots__ = ("_closed", "_entry", "_event", "_least", "_left", "_right", "_weights")

    # Right-censored data have `_event` and need no `_right`; all others the reverse.
    _left: Floats
    _right: Floats | None
    _event: Flags | None
    _entry: Floats | None
    _weights: Floats | None
    _closed: str
    _least: float  # of `_left`

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        if type(time) is not np.ndarray or entry is not None or weights is not None:
            check_alignment({"time": time, "event": event, "entry": entry, "weights": weights})
        self._left, self._least = checked_times("time", time)
        size = self._left.size
        if event is None:
            self._event = np.ones(size, dtype=bool)
        else:
            self._event = as_flags("event", event, _INTERVAL_REMEDY)
            check_length("event", self._event, "time", size)
        self._entry = None if entry is None else checked_entries(entry, self._left)
        self._weights = None if weights is None else checked_weights(weights, "time", size)
        self._right = None
        self._closed = "right"

    @classmethod
    def from_intervals(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        closed: Literal["right", "both"] = "right",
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
        """
        check_alignment({"left": left, "right": right, "entry": entry, "weights": weights})
        self = cls.__new__(cls)
        self._closed = check_choice("closed", closed, ("right", "both"))
        self._left, self._right = checked_ends(left, right)
        self._least = value_range(self._left)[0]
        self._entry = self._event = None
        if entry is not None:
            self._entry = checked_interval_entries(entry, open_left(self), self._right)
        if self._entry is not None:
            self._left = np.maximum(self._left, self._entry)
            self._least = value_range(self._left)[0]
        self._weights = (
            None if weights is None else checked_weights(weights, "left", self._left.size)
        )
        if self._least > -np.inf and are_exact_or_open(self._left, self._right):
            self._event, self._right = self._left == self._right, None
        return self

    @classmethod
    def current_status(
        cls,
        time: ArrayLike,
        failed: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Take subjects that were each inspected once.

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
        """
        check_alignment({"time": time, "failed": failed, "entry": entry, "weights": weights})
        times, _ = checked_times("time", time)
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
        """Take times that are exact, or bounds on either side.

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
        """
        check_alignment({"time": time, "kind": kind, "entry": entry, "weights": weights})
        times, _ = checked_times("time", time)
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
    ) -> Self:
        """Take right-censored times that were rounded, as the intervals that they stand for.

        Parameters
        ----------
        time, event, entry, weights
            As for the constructor. A censored time and an entry stay as they are.
        direction : {"up", "down", "nearest"}
            A failure at t lies in ``(t - resolution, t]`` for "up", as with "in month 3". It lies
            in ``(t, t + resolution]`` for "down", as with an age in completed years, and within
            half the resolution of t for "nearest". No interval passes 0 unless some time does.
        resolution : float
            The unit that the times were rounded to.

        Examples
        --------
        >>> from shapehaz import Lifetimes
        >>> data = Lifetimes.rounded([1, 3, 3], [1, 1, 0], direction="up")
        >>> data.left, data.right
        (array([0., 2., 3.]), array([ 1.,  3., inf]))
        """
        check_choice("direction", direction, OFFSETS)
        rows = cls(time, event, entry=entry, weights=weights)
        unit = check_positive("resolution", resolution)
        ends = rounded_ends(rows.time, rows.event, rows._entry, direction, unit)
        return cls.from_intervals(*ends, entry=rows._entry, weights=rows._weights)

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
            When the records begin. Who started earlier enters late, at its age then.
        until : date or array_like of dates, optional
            The date of the data, at which the rows without an end are censored.
        weights : array_like, optional
            How many subjects each row stands for.

        Examples
        --------
        >>> from shapehaz import Lifetimes
        >>> data = Lifetimes.from_dates("2024-01-01", ["2024-01-31", None], until="2024-03-01")
        >>> data.time, data.event
        (array([30., 60.]), array([ True, False]))
        """
        others = {"observed_from": observed_from, "until": until, "weights": weights}
        check_alignment({"start": start, "end": end, "event": event, **others})
        time, failed, entry = ages(start, end, event, unit, observed_from, until)
        return cls(time, failed, entry=entry, weights=weights)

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

        Examples
        --------
        >>> from shapehaz import NPMLE, Lifetimes
        >>> NPMLE().fit(Lifetimes.from_life_table([0, 1, 5], [10, 18, 72])).survival([1, 5])
        array([0.9 , 0.72])
        """
        check_alignment({"age": age, "deaths": deaths, "withdrawn": withdrawn})
        left, right, weights = life_table_rows(age, deaths, withdrawn)
        entry = np.full(left.size, left[0]) if left[0] else None
        return cls.from_intervals(left, right, entry=entry, weights=weights)

    @classmethod
    def concatenate(cls, samples: "Iterable[Lifetimes]") -> Self:
        """Take the rows of several samples, in order. One without entries was watched from 0."""
        each = list(samples)
        if not each or not all(isinstance(data, Lifetimes) for data in each):
            raise TypeError("samples must hold one Lifetimes or more, and nothing else.")
        if len({data.closed for data in each}) > 1:
            raise ValueError("samples must all have the same ends closed.")
        extras: dict[str, Any] = {"closed": each[0].closed}
        if any(data._entry is not None for data in each):
            extras["entry"] = np.concatenate(
                [np.zeros(len(data)) if data._entry is None else data._entry for data in each]
            )
        if any(data._weights is not None for data in each):
            extras["weights"] = np.concatenate([data.weights for data in each])
        left, right = np.hstack([(data.left, data.right) for data in each])
        return cls.from_intervals(left, right, **extras)

    @classmethod
    def _from_sides(
        cls,
        time: Floats,
        is_left: Flags,
        is_right: Flags,
        entry: ArrayLike | None,
        weights: ArrayLike | None,
    ) -> Self:
        return cls.from_intervals(
            np.where(is_left, -np.inf, time),
            np.where(is_right, np.inf, time),
            entry=None if entry is None else checked_entries(entry, time),
            weights=None if weights is None else checked_weights(weights, "time", time.size),
        )

    @property
    def time(self) -> Floats:
        """The time of failure or censoring. Only right-censored data have it."""
        self._require_right_censored("time")
        return _read_only(self._left)

    @property
    def event(self) -> Flags:
        """Whether each row is a failure. Only right-censored data have it."""
        return _read_only(self._require_right_censored("event"))

    @property
    def entry(self) -> Floats | None:
        """The times of entry, or None without delayed entry."""
        return None if self._entry is None else _read_only(self._entry)

    @property
    def weights(self) -> Floats:
        """The weight of each row."""
        return _read_only(np.ones(len(self)) if self._weights is None else self._weights)

    @property
    def left(self) -> Floats:
        """The left end of each row's interval."""
        return _read_only(self._left)

    @property
    def right(self) -> Floats:
        """The right end of each row's interval."""
        if self._right is None:
            return _read_only(np.where(self.event, self._left, np.inf))
        return _read_only(self._right)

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
        return float(len(self) if self._weights is None else self._weights.sum())

    @property
    def censoring(self) -> Censoring:
        """The narrowest of "right", "current-status", "double" and "interval" that fits."""
        if self._event is not None:
            return "right"
        counts = _weight_by_kind(self)
        if counts["in intervals"]:
            return "interval"
        return "double" if counts["exact"] else "current-status"

    def __len__(self) -> int:
        return self._left.size

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        """Select rows by a slice, a boolean mask or an array of positions."""
        if isinstance(rows, tuple) and len(rows) == 2 and rows[1] is Ellipsis:
            rows = rows[0]
        index = rows if isinstance(rows, slice) else np.atleast_1d(np.asarray(rows))
        weights = None if self._weights is None else self._weights[index]
        entry = None if self._entry is None else self._entry[index]
        if self._event is None or self._closed == "both":
            closed: Any = self._closed
            return self.from_intervals(
                self._left[index], self.right[index], entry=entry, weights=weights, closed=closed
            )
        return type(self)(self._left[index], self._event[index], entry=entry, weights=weights)

    def __array__(self, *args: object, **kwargs: object) -> NDArray[Any]:
        raise TypeError("Lifetimes is not an array. Use its time, event, left or right.")

    def __repr__(self) -> str:
        return f"Lifetimes({describe(self)})"

    def _require_right_censored(self, attribute: str) -> Flags:
        if self._event is None:
            raise AttributeError(
                f"Interval-censored data have no {attribute}. Use left and right."
            )
        return self._event


def is_right_censored(data: Lifetimes) -> bool:
    """Say, without a pass over the rows, whether `censoring` is "right"."""
    return data._event is not None


def has_failed(data: Lifetimes) -> Flags:
    """Mark the rows that are known to have failed, at a time or in an interval."""
    return data.right < np.inf if data._event is None else data._event


def given_weights(data: Lifetimes) -> Floats | None:
    """Return the weights, or None if none were given, which spares making a column of ones."""
    return data._weights


def times_and_events(data: Lifetimes) -> tuple[Floats, Flags]:
    """Return the columns of right-censored data, without the cost of making them read-only."""
    return data._left, data._require_right_censored("event")


def least_left(data: Lifetimes) -> float:
    """Return the least of the times or left ends."""
    return data._least


def with_entry(data: Lifetimes, entry: Floats | None) -> Lifetimes:
    """Return the same rows with other entries, which are not checked."""
    entered = copy.copy(data)
    entered._entry = entry
    return entered


def describe(data: Lifetimes) -> str:
    """Count the rows of each kind, in one line."""
    rows = f"{len(data):,} row{'s' * (len(data) > 1)}"
    if data._weights is not None:
        rows += f" of total weight {data.total_weight:,.10g}"
    kinds = [f"{count:,.10g} {kind}" for kind, count in _weight_by_kind(data).items() if count]
    return f"{rows}: {', '.join(kinds)}{'' if data._entry is None else '; delayed entry'}"


def _weight_by_kind(data: Lifetimes) -> dict[str, float]:
    right = data.right
    is_exact, is_right = data._left == right, right == np.inf
    is_left = (open_left(data) == -np.inf) & ~is_right
    kinds = {
        "exact": is_exact,
        "left-censored": is_left,
        "right-censored": is_right,
        "in intervals": ~(is_exact | is_left | is_right),
    }
    weights = data.weights
    return {kind: float(weights[rows].sum()) for kind, rows in kinds.items()}


def open_left(data: Lifetimes) -> Floats:
    """Return the left ends, with -inf for every left-censored row.

    Beside negative times, 0 is an end like any other.
    """
    if data._right is None or has_negative_times(data):
        return data._left
    is_open = (data._left == 0) & (data._right > 0) & (data._right < np.inf)
    return np.where(is_open, -np.inf, data._left)


def has_negative_times(data: Lifetimes) -> bool:
    if data._least > -np.inf:
        return data._least < 0
    return bool(((data._left < 0) & (data._left > -np.inf)).any() or (data.right < 0).any())


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.setflags(write=False)
    return view
