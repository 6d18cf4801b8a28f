"""The rules that times, entries, weights and the ends of intervals must keep."""

import math
from numbers import Real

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
    time: ArrayLike,
    event: ArrayLike | None,
    entry: ArrayLike | None,
    weights: ArrayLike | None,
    cutoff: ArrayLike | None = None,
) -> Columns:
    """Return private copies of right-censored rows, with each column checked by itself."""
    if type(time) is not np.ndarray or not (entry is None and weights is None and cutoff is None):
        others = {"entry": entry, "weights": weights, "cutoff": cutoff}
        check_alignment({"time": time, "event": event, **others})
    times = checked_times("time", time)
    if event is None:
        failed = np.ones(times.size, dtype=bool)
    else:
        remedy = "If these are the ends of intervals, pass Lifetimes.from_intervals(left, right)."
        failed = as_flags("event", event, remedy)
        check_length("event", failed, "time", times.size)
    extras = optional_columns(entry, weights, "time", times.size, cutoff)
    return {"left": times, "event": failed} | extras


def interval_columns(
    left: ArrayLike,
    right: ArrayLike,
    entry: ArrayLike | None,
    weights: ArrayLike | None,
    cutoff: ArrayLike | None = None,
) -> Columns:
    """Do the same for intervals."""
    others = {"entry": entry, "weights": weights, "cutoff": cutoff}
    check_alignment({"left": left, "right": right, **others})
    lefts, rights = as_floats("left", left), as_floats("right", right)
    if not lefts.size:
        raise ValueError("left is empty, but a sample needs at least one row.")
    check_length("right", rights, "left", lefts.size)
    extras = optional_columns(entry, weights, "left", lefts.size, cutoff)
    return {"left": lefts, "right": rights} | extras


def optional_columns(
    entry: ArrayLike | None,
    weights: ArrayLike | None,
    first_name: str,
    size: int,
    cutoff: ArrayLike | None = None,
) -> Columns:
    columns = {}
    if entry is not None:
        columns["entry"] = checked_times("entry", entry)
        check_length("entry", columns["entry"], first_name, size)
    if weights is not None:
        columns["weights"] = _checked_weights(weights, first_name, size)
    if cutoff is not None:
        if isinstance(cutoff, Real):
            cutoff = np.full(size, cutoff)
        columns["cutoff"] = cutoffs = as_floats("cutoff", cutoff)
        check_length("cutoff", cutoffs, first_name, size)
        remedy = "For a row that would have been seen whenever it failed, give inf."
        refuse_rows("cutoff", "must not be missing", np.isnan(cutoffs), cutoffs, remedy)
    return columns


def check_cutoffs(cutoffs: Floats, failed_by: Floats) -> None:
    is_late = failed_by > cutoffs
    remedy = "Under a cutoff only failures are seen. If the study merely ended then, give none."
    rule = "must be inf for a subject that has not failed"
    refuse_rows("cutoff", rule, is_late & (failed_by == np.inf), cutoffs, remedy)
    remedy = "It is an age on the lifetimes' own scale, by which a subject had to fail to be seen."
    refuse_rows("cutoff", "must not be earlier than the failure", is_late, cutoffs, remedy)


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
