"""The rules that times, entries, weights and the ends of intervals must keep."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core.tables import hold_finite_times, value_range
from .._util.typing import Floats
from .columns import as_column, as_floats, check_length, refuse_rows

# The kernels square sums of weights and divide by them.
_LEAST_WEIGHT, _GREATEST_WEIGHT = 1e-50, 1e50


def checked_times(name: str, values: ArrayLike) -> tuple[Floats, float]:
    """Return a private copy of finite times, and the least of them."""
    times = as_floats(name, values)
    if not times.size:
        raise ValueError(f"{name} is empty, but a sample needs at least one row.")
    least, greatest = value_range(times)
    if not (math.isfinite(least) and math.isfinite(greatest)):
        refuse_rows(name, "must not be missing", np.isnan(times), times, "Drop or fill that row.")
        remedy = "For a subject that never failed, give the last time seen, with event 0."
        refuse_rows(name, "must be finite", np.isinf(times), times, remedy * (name == "time"))
    return times, least


def checked_entries(entry: ArrayLike, time: Floats) -> Floats:
    entries, _ = checked_times("entry", entry)
    check_length("entry", entries, "time", time.size)
    remedy = "Both are ages on one scale; time is not the duration since entry."
    refuse_rows("entry", "must not be later than time", entries > time, entries, remedy)
    return entries


def checked_interval_entries(entry: ArrayLike, left: Floats, right: Floats) -> Floats | None:
    """`left` is -inf for left-censored rows. Returns None for entries that change nothing."""
    entries, _ = checked_times("entry", entry)
    check_length("entry", entries, "left", left.size)
    is_open = left == -np.inf
    if not entries.any() and np.where(is_open, right, left).min() >= 0:
        return None
    remedy = "The subject was alive at its entry, so the interval starts there at the earliest."
    refuse_rows(
        "entry", "must not be later than left", ~is_open & (entries > left), entries, remedy
    )
    rule = "must be earlier than the time by which the subject had failed"
    refuse_rows("entry", rule, is_open & (entries >= right), entries)
    return entries


def checked_weights(values: ArrayLike, first_name: str, size: int) -> Floats:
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
            raise ValueError("weights are all zero, but a sample needs at least one subject.")
    return weights


def checked_ends(left: ArrayLike, right: ArrayLike) -> tuple[Floats, Floats]:
    lefts, rights = as_floats("left", left), as_floats("right", right)
    if not lefts.size:
        raise ValueError("left is empty, but a sample needs at least one row.")
    check_length("right", rights, "left", lefts.size)
    if hold_finite_times(lefts, rights):
        return lefts, rights
    no_left, no_right = np.isnan(lefts), np.isnan(rights)
    rule = "must not be missing where right is too"
    refuse_rows("left", rule, no_left & no_right, lefts, "Drop that row.")
    lefts[no_left], rights[no_right] = -np.inf, np.inf
    remedy = "Check the order of the two ends."
    refuse_rows("left", "must not be greater than right", lefts > rights, lefts, remedy)
    refuse_rows("left", "must be less than inf", lefts == np.inf, lefts)
    refuse_rows("right", "must be greater than -inf", rights == -np.inf, rights)
    return lefts, rights


def life_table_rows(
    age: ArrayLike, deaths: ArrayLike, withdrawn: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    """Return the left ends, the right ends and the weights: the deaths, then any withdrawn."""
    left, _ = checked_times("age", age)
    refuse_rows("age", "must rise from row to row", np.diff(left, prepend=-np.inf) <= 0, left)
    right, counts = np.append(left[1:], np.inf), _checked_counts("deaths", deaths, left.size)
    if withdrawn is None:
        return left, right, counts
    others = _checked_counts("withdrawn", withdrawn, left.size)
    (rows,) = np.nonzero(others)
    ends = np.append(left, left[rows]), np.append(right, np.full(rows.size, np.inf))
    return *ends, np.append(counts, others[rows])


def _checked_counts(name: str, values: ArrayLike, size: int) -> Floats:
    counts, _ = checked_times(name, values)
    check_length(name, counts, "age", size)
    refuse_rows(name, "must not be negative", counts < 0, counts)
    return counts
