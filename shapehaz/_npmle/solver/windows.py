"""Right- or doubly truncated rows, each as the window of failure times that it could have had."""

from typing import NamedTuple, Self

import numpy as np

from ..._core.tables import sort_with_order
from ..._data.lifetimes import Lifetimes, has_negative_times
from ..._data.samples import are_observed
from ..._util.exceptions import RowError
from ..._util.typing import Flags, Floats, Indices


class WindowTable(NamedTuple):
    """A cell is a distinct time or interval of failure.

    Window i holds the cells `first[i]` to `after[i] - 1`. The windows are distinct, and in order.
    """

    support: Floats  # the ends of each cell
    failures: Floats  # in each cell
    first: Indices
    after: Indices
    weight: Floats
    start: float  # of the range in which some row could have been seen
    closed_left: bool

    @classmethod
    def of(cls, data: Lifetimes, given: float | None) -> Self:
        """Refuse data that overlap, and those whose likelihood has no single maximum."""
        assert data.cutoff is not None
        left, right, is_closed = data.left, data.right, data.closed == "both"
        is_kept, entry = are_observed(data), _open_entries(data)
        if given is not None:
            is_kept, entry = is_kept & (right > given), np.maximum(entry, given)
            if not is_kept.any():
                raise ValueError(f"given={given!r} must be before the last failure.")
        if not has_negative_times(data):
            left = np.maximum(left, 0)
        (rows,) = np.nonzero(is_kept)
        rights, order = sort_with_order(right[rows])
        rows = rows[order]
        is_new = np.append(True, rights[1:] > rights[:-1])
        (heads,) = np.nonzero(is_new)
        support = np.column_stack([left[rows[heads]], rights[heads]])
        _check_disjoint(left[rows], rights, is_new, rows, is_closed)

        first = _cells_until("entry", entry[rows], support, rows, given)
        after = _cells_until("cutoff", data.cutoff[rows], support, rows)
        reach = np.minimum.reduceat(first, heads), np.maximum.reduceat(after, heads)
        if (part := _closed_part(*reach)) is not None:
            raise ValueError(_gap_words(support, *reach, *part))

        weight = data.weights[rows]
        failures = np.add.reduceat(weight, heads)
        keys, order = sort_with_order(first * (heads.size + 1.0) + after)
        (runs,) = np.nonzero(np.append(True, keys[1:] > keys[:-1]))
        windows = first[order[runs]], after[order[runs]], np.add.reduceat(weight[order], runs)
        return cls(support, failures, *windows, float(entry[rows].min()), is_closed)


def _open_entries(data: Lifetimes) -> Floats:
    """Whoever is watched from birth can be seen to fail at 0."""
    if data.entry is None:
        return np.full(len(data), -np.inf)
    return np.where(data.entry == 0, -np.inf, data.entry) if data.entry.min() == 0 else data.entry


def _check_disjoint(
    left: Floats, right: Floats, is_new: Flags, rows: Indices, is_closed: bool
) -> None:
    """The rows are in the order of their right ends, and `is_new` marks each new one."""
    overlaps = left[1:] <= right[:-1] if is_closed else left[1:] < right[:-1]
    for at in np.flatnonzero(np.where(is_new[1:], overlaps, left[1:] != left[:-1]))[:1]:
        raise RowError(
            "left",
            "must not start an interval that overlaps another, in data with a cutoff",
            int(rows[at + 1]),
            repr(left.item(at + 1)),
            f"The rows from {left[at]:.10g} to {right[at]:.10g} and from {left[at + 1]:.10g} to "
            f"{right[at + 1]:.10g} overlap. Put all the rows, entries and cutoffs on one grid.",
        )


def _cells_until(
    name: str, times: Floats, support: Floats, rows: Indices, given: float | None = None
) -> Indices:
    """Count the cells that have ended by each time. None may lie inside a cell."""
    ordered, order = sort_with_order(times)
    counts = np.empty(times.size, np.intp)
    counts[order] = np.ascontiguousarray(support[:, 1]).searchsorted(ordered, side="right")
    is_inside = (times > np.append(support[:, 0], np.inf)[counts]) & (times < np.inf)
    for at in np.flatnonzero(is_inside)[:1]:
        start, end = support[counts[at]]
        rule = f"must not lie inside the interval from {start:.10g} to {end:.10g}"
        remedy = "The data do not say how many of its failures came before. Move it to an end."
        if times[at] == given:
            raise ValueError(f"given={given!r} {rule}. {remedy}")
        raise RowError(name, rule, int(rows[at]), repr(times.item(at)), remedy)
    return counts


def _closed_part(first: Indices, after: Indices) -> tuple[int, int] | None:
    """Return a run of cells, short of all, that the windows of its own rows do not leave.

    The rows of cell j reach from `first[j]` to `after[j] - 1`. There is no such run exactly if the
    graph of who could have been seen at whose time is strongly connected (Vardi, 1985).
    """
    size, cells = first.size, np.arange(first.size)
    # A run can only start at a cell that reaches no earlier one, and likewise at its end.
    starts = np.union1d(cells[first == cells], cells[1:][after[:-1] == cells[1:]])
    lows, highs = np.minimum.reduceat(first, starts), np.maximum.reduceat(after, starts)
    stack: list[tuple[int, int]] = []
    for start, end, low, high in np.transpose([starts, [*starts[1:], size], lows, highs]).tolist():
        while low < start:
            start, earlier_high = stack.pop()
            high = max(high, earlier_high)
        if high <= end and end - start < size:
            return start, end
        stack.append((start, high))
    return None


def _gap_words(support: Floats, first: Indices, after: Indices, start: int, end: int) -> str:
    low, high = support[start, 0], support[end - 1, 1]
    where = f"at {low:.10g}" if low == high else f"from {low:.10g} to {high:.10g}"
    sides, gaps = [], []
    for name, cell in (("earlier", start), ("later", end)):
        if 0 < cell < first.size:
            sides.append(name)
            gaps.append(f"between {support[cell - 1, 1]:.10g} and {support[cell, 0]:.10g}")
    is_reached = (after[:start] > start).any() or (first[end:] < end).any()
    verdict, reason = "is not unique", "nothing fixes their share of the probability"
    if is_reached:
        verdict, reason = "does not exist", "the likelihood rises as their probability falls to 0"
    return (
        f"The NPMLE {verdict}: the data have a gap {', and '.join(gaps)}. No subject that failed "
        f"{where} could have been seen at any {' or '.join(sides)} time of failure, so {reason}. "
        "Fit the rows on one side of the gap, as NPMLE(given=...) does for the later side, or "
        "group the times more coarsely."
    )
