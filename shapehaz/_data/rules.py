"""The rules that times, entries, weights and the ends of intervals must keep."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core.tables import hold_finite_times, value_range
from .._util.typing import Floats
from .columns import as_column, as_flags, as_floats, check_alignment, check_length, refuse_rows
from .store import Columns

# The kernels square sums of weights and divide by them.
_LEAST_WEIGHT, _GREATEST_WEIGHT = 1e-50, 1e50
NO_WEIGHT = "weights are all zero, but a sample needs at least one subject."


def checked_times(name: str, values: ArrayLike) -> Floats:
    """Return a private copy of finite times."""
    times = as_floats(name, values)
    if not times.size:
        raise ValueError(f"{name} is empty, but a sample needs at least one row.")
    least, greatest = value_range(times)
    if not (math.isfinite(least) and math.isfinite(greatest)):
        refuse_rows(name, "must not be missing", np.isnan(times), times, "Drop or fill that row.")
        remedy = "For a subject that never failed, give the last time seen, with event 0."
        refuse_rows(name, "must be finite", np.isinf(times), times, remedy * (name == "time"))
    return times


def time_columns(
    time: ArrayLike, event: ArrayLike | None, entry: ArrayLike | None, weights: ArrayLike | None
) -> Columns:
    """Return private copies of right-censored rows, with each column checked by itself."""
    if type(time) is not np.ndarray or entry is not None or weights is not None:
        check_alignment({"time": time, "event": event, "entry": entry, "weights": weights})
    times = checked_times("time", time)
    if event is None:
        failed = np.ones(times.size, dtype=bool)
    else:
        remedy = "If these are the ends of intervals, pass Lifetimes.from_intervals(left, right)."
        failed = as_flags("event", event, remedy)
        check_length("event", failed, "time", times.size)
    return {"left": times, "event": failed} | optional_columns(entry, weights, "time", times.size)


def interval_columns(
    left: ArrayLike, right: ArrayLike, entry: ArrayLike | None, weights: ArrayLike | None
) -> Columns:
    """Do the same for intervals."""
    check_alignment({"left": left, "right": right, "entry": entry, "weights": weights})
    lefts, rights = as_floats("left", left), as_floats("right", right)
    if not lefts.size:
        raise ValueError("left is empty, but a sample needs at least one row.")
    check_length("right", rights, "left", lefts.size)
    return {"left": lefts, "right": rights} | optional_columns(entry, weights, "left", lefts.size)


def optional_columns(
    entry: ArrayLike | None, weights: ArrayLike | None, first_name: str, size: int
) -> Columns:
    columns = {}
    if entry is not None:
        columns["entry"] = checked_times("entry", entry)
        check_length("entry", columns["entry"], first_name, size)
    if weights is not None:
        columns["weights"] = _checked_weights(weights, first_name, size)
    return columns


def check_entries(entries: Floats, time: Floats) -> None:
    remedy = "Both are ages on one scale; time is not the duration since entry."
    refuse_rows("entry", "must not be later than time", entries > time, entries, remedy)


def check_interval_entries(entries: Floats, left: Floats, right: Floats) -> None:
    """`left` is -inf for left-censored rows."""
    is_open = left == -np.inf
    remedy = "The subject was alive at its entry, so the interval starts there at the earliest."
    refuse_rows(
        "entry", "must not be later than left", ~is_open & (entries > left), entries, remedy
    )
    rule = "must be earlier than the time by which the subject had failed"
    refuse_rows("entry", rule, is_open & (entries >= right), entries)


def _checked_weights(values: ArrayLike, first_name: str, size: int) -> Floats:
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
            "Rescale them.",
        )
        if greatest == 0:
            raise ValueError(NO_WEIGHT)
    return weights


def check_ends(lefts: Floats, rights: Floats) -> None:
    """Also opens each missing end, in place."""
    if hold_finite_times(lefts, rights):
        return
    no_left, no_right = np.isnan(lefts), np.isnan(rights)
    rule = "must not be missing where right is too"
    refuse_rows("left", rule, no_left & no_right, lefts, "Drop that row.")
    lefts[no_left], rights[no_right] = -np.inf, np.inf
    remedy = "Check the order of the two ends."
    refuse_rows("left", "must not be greater than right", lefts > rights, lefts, remedy)
    refuse_rows("left", "must be less than inf", lefts == np.inf, lefts)
    refuse_rows("right", "must be greater than -inf", rights == -np.inf, rights)


def life_table_rows(
    age: ArrayLike, deaths: ArrayLike, withdrawn: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    """Return the left ends, the right ends and the weights: the deaths, then any withdrawn."""
    left = checked_times("age", age)
    refuse_rows("age", "must rise from row to row", np.diff(left, prepend=-np.inf) <= 0, left)
    right, counts = np.append(left[1:], np.inf), _checked_counts("deaths", deaths, left.size)
    if withdrawn is None:
        return left, right, counts
    others = _checked_counts("withdrawn", withdrawn, left.size)
    (rows,) = np.nonzero(others)
    ends = np.append(left, left[rows]), np.append(right, np.full(rows.size, np.inf))
    return *ends, np.append(counts, others[rows])


def _checked_counts(name: str, values: ArrayLike, size: int) -> Floats:
    counts = checked_times(name, values)
    check_length(name, counts, "age", size)
    refuse_rows(name, "must not be negative", counts < 0, counts)
    return counts
