"""The data container, and the one place where data are validated."""

import math
import sys
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._columns import as_column, as_flags, as_floats, check_alignment, check_length, refuse_rows
from ._core.tabulate import value_range
from ._options import check_choice, check_positive
from ._rounding import OFFSETS, rounded_ends
from ._typing import Flags, Floats

Censoring = Literal["right", "current-status", "double", "interval"]

# The kernels square sums of weights and divide by them.
_LEAST_WEIGHT, _GREATEST_WEIGHT = 1e-50, 1e50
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

    __slots__ = ("_closed", "_entry", "_event", "_left", "_range", "_right", "_weights")

    # Right-censored data have `_event` and need no `_right`; all others the reverse.
    _left: Floats
    _right: Floats | None
    _event: Flags | None
    _entry: Floats | None
    _weights: Floats | None
    _closed: str
    _range: tuple[float, float]  # of `_left`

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
        self._left, self._range = _finite_times("time", time)
        size = self._left.size
        if event is None:
            self._event = np.ones(size, dtype=bool)
        else:
            self._event = as_flags("event", event, _INTERVAL_REMEDY)
            check_length("event", self._event, "time", size)
        self._entry = None if entry is None else _entries(entry, self._left)
        self._weights = None if weights is None else _weights(weights, "time", size)
        self._right = None
        self._closed = "right"

    @classmethod
    def from_intervals(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        closed: Literal["right", "both"] = "right",
    ) -> Self:
        """Take lifetimes that are known to lie in ``(left, right]``.

        Parameters
        ----------
        left, right : array_like
            Equal ends give an exact time. A `right` of ``inf`` is right-censored; a `left` of 0
            or ``-inf`` is left-censored. One missing end is an open end.
        weights : array_like, optional
            How many subjects each row stands for.
        closed : {"right", "both"}
            With "both" the intervals are ``[left, right]``.
        """
        check_alignment({"left": left, "right": right, "weights": weights})
        self = cls.__new__(cls)
        self._closed = check_choice("closed", closed, ("right", "both"))
        self._left, self._right = _interval_ends(left, right)
        self._range = value_range(self._left)
        self._weights = None if weights is None else _weights(weights, "left", self._left.size)
        self._entry = self._event = None
        is_exact = self._left == self._right
        is_other = ~is_exact & (self._right < np.inf)
        if self._range[0] > -np.inf and not is_other.any():
            self._event, self._right = is_exact, None
        return self

    @classmethod
    def current_status(
        cls, time: ArrayLike, failed: ArrayLike, *, weights: ArrayLike | None = None
    ) -> Self:
        """Take subjects that were each inspected once.

        Parameters
        ----------
        time : array_like
            When each subject was inspected.
        failed : array_like
            1 or True if it had failed by then.
        weights : array_like, optional
            How many subjects each row stands for.
        """
        check_alignment({"time": time, "failed": failed, "weights": weights})
        times, _ = _finite_times("time", time)
        has_failed = as_flags("failed", failed)
        check_length("failed", has_failed, "time", times.size)
        return cls._from_sides(times, has_failed, ~has_failed, weights)

    @classmethod
    def doubly_censored(
        cls, time: ArrayLike, kind: ArrayLike, *, weights: ArrayLike | None = None
    ) -> Self:
        """Take times that are exact, or bounds on either side.

        Parameters
        ----------
        time : array_like
            The lifetime or its bound.
        kind : array_like of {"exact", "right", "left"}
            "right" means a lifetime above `time`, and "left" one of at most `time`.
        weights : array_like, optional
            How many subjects each row stands for.
        """
        check_alignment({"time": time, "kind": kind, "weights": weights})
        times, _ = _finite_times("time", time)
        kinds = as_column("kind", kind).astype(str)
        check_length("kind", kinds, "time", times.size)
        is_left, is_right = kinds == "left", kinds == "right"
        is_unknown = ~(is_left | is_right | (kinds == "exact"))
        refuse_rows("kind", "must be 'exact', 'right' or 'left'", is_unknown, kinds)
        return cls._from_sides(times, is_left, is_right, weights)

    @classmethod
    def rounded(
        cls,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        direction: Literal["up", "down", "nearest"],
        resolution: float = 1,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Take right-censored times that were rounded, as the intervals that they stand for.

        Parameters
        ----------
        time, event, weights
            As for the constructor. A censored time stays as it is.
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
        rows = cls(time, event, weights=weights)
        unit = check_positive("resolution", resolution)
        ends = rounded_ends(rows.time, rows.event, direction, unit)
        return cls.from_intervals(*ends, weights=rows._weights)

    @classmethod
    def _from_sides(
        cls, time: Floats, is_left: Flags, is_right: Flags, weights: ArrayLike | None
    ) -> Self:
        return cls.from_intervals(
            np.where(is_left, -np.inf, time),
            np.where(is_right, np.inf, time),
            weights=None if weights is None else _weights(weights, "time", time.size),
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
        counts = self._weight_by_kind()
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
        if self._event is None or self._closed == "both":
            closed: Any = self._closed
            return self.from_intervals(
                self._left[index], self.right[index], weights=weights, closed=closed
            )
        entry = None if self._entry is None else self._entry[index]
        return type(self)(self._left[index], self._event[index], entry=entry, weights=weights)

    def __array__(self, *args: object, **kwargs: object) -> NDArray[Any]:
        raise TypeError("Lifetimes is not an array. Use its time, event, left or right.")

    def __repr__(self) -> str:
        return f"Lifetimes({self._describe()})"

    def _describe(self) -> str:
        rows = f"{len(self):,} row{'s' * (len(self) > 1)}"
        if self._weights is not None:
            rows += f" of total weight {self.total_weight:,.10g}"
        kinds = [
            f"{count:,.10g} {kind}" for kind, count in self._weight_by_kind().items() if count
        ]
        return f"{rows}: {', '.join(kinds)}{'' if self._entry is None else '; delayed entry'}"

    def _weight_by_kind(self) -> dict[str, float]:
        right = self.right
        is_exact, is_right = self._left == right, right == np.inf
        is_left = (self._open_left() == -np.inf) & ~is_right
        kinds = {
            "exact": is_exact,
            "left-censored": is_left,
            "right-censored": is_right,
            "in intervals": ~(is_exact | is_left | is_right),
        }
        weights = self.weights
        return {kind: float(weights[rows].sum()) for kind, rows in kinds.items()}

    def _open_left(self) -> Floats:
        """Return the left ends, with -inf for every left-censored row.

        Beside negative times, 0 is an end like any other.
        """
        if self._right is None or self._has_negative_times():
            return self._left
        is_open = (self._left == 0) & (self._right > 0) & (self._right < np.inf)
        return np.where(is_open, -np.inf, self._left)

    def _has_negative_times(self) -> bool:
        if self._range[0] > -np.inf:
            return self._range[0] < 0
        return bool(((self._left < 0) & (self._left > -np.inf)).any() or (self.right < 0).any())

    def _without_weightless_rows(self) -> Self:
        return self if self._weights is None or self._weights.all() else self[self._weights > 0]

    def _distinct_rows(self) -> Self:
        """Sort right-censored rows and merge equal ones, so that resamples ignore their layout."""
        data = self._without_weightless_rows()
        columns = [data.time, data.event, *([] if data.entry is None else [data.entry])]
        order = np.lexsort(columns[::-1])
        is_first = np.zeros(len(data), dtype=bool)
        is_first[0] = True
        for column in columns:
            is_first[1:] |= column[order[1:]] != column[order[:-1]]
        distinct = data[order[is_first]]
        distinct._weights = np.add.reduceat(data.weights[order], np.flatnonzero(is_first))
        return distinct

    def _within(self, start: float, end: float) -> Self | None:
        """Return what a study from `start` to `end` would have seen, or None if that is nobody."""
        left, right, weights = self._open_left(), self.right, self.weights
        is_censored = (right == np.inf) | ((left >= end) & (right > end))
        is_open = start <= 0 and not self._has_negative_times()  # no row can end before it
        remedy = "Move the window's ends to times at which every subject was seen."
        for edge in (end,) if is_open else (start, end):
            is_cut = (left < edge) & (edge < right) & (right < np.inf) & (weights > 0)
            refuse_rows(
                "left", f"must not start an interval across {edge!r}", is_cut, left, remedy
            )
        entry = self._entry
        is_seen = (weights > 0) & (is_open | (np.where(is_censored, left, right) > start))
        if entry is not None:
            is_seen &= entry < end
        if not is_seen.any():
            return None
        seen = self.from_intervals(
            np.minimum(self._left, end)[is_seen],
            np.where(is_censored, np.inf, right)[is_seen],
            weights=weights[is_seen],
        )
        seen._closed = self._closed
        if not is_open:
            entry = np.full(len(self), start) if entry is None else np.maximum(entry, start)
        seen._entry = None if entry is None else entry[is_seen]
        return seen

    def _require_non_negative(self) -> None:
        if self._range[0] >= 0 and self._entry is None:
            return
        rule = "must not be negative for a hazard"
        remedy = "Measure time from an earlier origin, or use NPMLE."
        if self._has_negative_times():
            is_negative = (self._left < 0) & (self._left > -np.inf)
            name = "left" if self._event is None else "time"
            refuse_rows(name, rule, is_negative, self._left, remedy)
            refuse_rows("right", rule, self.right < 0, self.right, remedy)
        if self._entry is not None:
            refuse_rows("entry", rule, self._entry < 0, self._entry, remedy)

    def _require_right_censored(self, attribute: str) -> Flags:
        if self._event is None:
            raise AttributeError(
                f"Interval-censored data have no {attribute}. Use left and right."
            )
        return self._event

    def _require_whole_weights(self, purpose: str) -> None:
        if self._weights is not None:
            refuse_rows(
                "weights",
                f"must be whole numbers for {purpose}",
                self._weights % 1 != 0,
                self._weights,
                "Fractional weights do not say how many subjects there were.",
            )


def as_lifetimes(
    time: "ArrayLike | Lifetimes",
    event: ArrayLike | None,
    entry: ArrayLike | None,
    weights: ArrayLike | None,
) -> Lifetimes:
    """Read the arguments of `fit` and its like."""
    stats = sys.modules.get("scipy.stats")
    if stats is not None and isinstance(time, stats.CensoredData):
        time = _from_scipy(time)
    if not isinstance(time, Lifetimes):
        return Lifetimes(time, event, entry=entry, weights=weights)
    if not (event is None and entry is None and weights is None):
        raise TypeError(
            "A Lifetimes or CensoredData holds all the data, so it must be the only argument. "
            "Give event, entry and weights to Lifetimes instead."
        )
    return time


def _from_scipy(data: Any) -> Lifetimes:
    # CensoredData has no public accessors.
    exact, below, above, between = data._uncensored, data._left, data._right, data._interval
    return Lifetimes.from_intervals(
        np.concatenate([exact, np.full(below.size, -np.inf), above, between[:, 0]]),
        np.concatenate([exact, below, np.full(above.size, np.inf), between[:, 1]]),
    )


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def _finite_times(name: str, values: ArrayLike) -> tuple[Floats, tuple[float, float]]:
    times = as_floats(name, values)
    if not times.size:
        raise ValueError(f"{name} is empty, but a sample needs at least one row.")
    least, greatest = value_range(times)
    if not (math.isfinite(least) and math.isfinite(greatest)):
        refuse_rows(name, "must not be missing", np.isnan(times), times, "Drop or fill that row.")
        remedy = "For a subject that never failed, give the last time seen, with event 0."
        refuse_rows(name, "must be finite", np.isinf(times), times, remedy * (name == "time"))
    return times, (least, greatest)


def _entries(entry: ArrayLike, time: Floats) -> Floats:
    entries, _ = _finite_times("entry", entry)
    check_length("entry", entries, "time", time.size)
    remedy = "Both are ages on one scale; time is not the duration since entry."
    refuse_rows("entry", "must not be later than time", entries > time, entries, remedy)
    return entries


def _weights(values: ArrayLike, first_name: str, size: int) -> Floats:
    column = as_column("weights", values)
    weights = as_floats("weights", column.astype(float) if column.dtype.kind == "b" else column)
    check_length("weights", weights, first_name, size)
    least, greatest = value_range(weights)
    if not _LEAST_WEIGHT <= least <= greatest <= _GREATEST_WEIGHT:
        refuse_rows("weights", "must be finite and not missing", ~np.isfinite(weights), weights)
        refuse_rows("weights", "must not be negative", weights < 0, weights)
        refuse_rows(
            "weights",
            f"must be 0 or lie between {_LEAST_WEIGHT} and {_GREATEST_WEIGHT}",
            (weights > _GREATEST_WEIGHT) | ((weights > 0) & (weights < _LEAST_WEIGHT)),
            weights,
            "Rescale them; the estimate does not change.",
        )
        if greatest == 0:
            raise ValueError("weights are all zero, but a sample needs at least one subject.")
    return weights


def _interval_ends(left: ArrayLike, right: ArrayLike) -> tuple[Floats, Floats]:
    lefts, rights = as_floats("left", left), as_floats("right", right)
    if not lefts.size:
        raise ValueError("left is empty, but a sample needs at least one row.")
    check_length("right", rights, "left", lefts.size)
    if not (lefts <= rights).all():
        no_left, no_right = np.isnan(lefts), np.isnan(rights)
        rule = "must not be missing where right is too"
        refuse_rows("left", rule, no_left & no_right, lefts, "Drop that row.")
        lefts[no_left], rights[no_right] = -np.inf, np.inf
        remedy = "Check the order of the two ends."
        refuse_rows("left", "must not be greater than right", lefts > rights, lefts, remedy)
    refuse_rows("left", "must be less than inf", lefts == np.inf, lefts)
    refuse_rows("right", "must be greater than -inf", rights == -np.inf, rights)
    return lefts, rights
