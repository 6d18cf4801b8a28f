"""Rows reduced to runs of cells."""

from typing import NamedTuple, Self

import numpy as np

from .._core.mixture.mixture import Mixture
from .._core.mixture.turnbull import innermost_intervals
from .._curves.discrete import DiscreteCurve
from .._data.lifetimes import Lifetimes, given_weights, least_left, open_left
from .._util.typing import Floats, Ints


class CellTable(NamedTuple):
    """Row i holds the cells ``lower[i]`` to ``upper[i] - 1``, whose ends are in `ends`."""

    ends: Floats
    lower: Ints
    upper: Ints
    weight: Floats | None  # None for all ones
    closed_left: bool

    @classmethod
    def innermost(cls, data: Lifetimes) -> Self:
        """Reduce to Turnbull's innermost intervals."""
        closed_left = data.closed == "both"
        right = data.right
        # A left end of 0 differs from an open one only if some mass can lie at 0.
        left = data.left if right.min() > 0 else open_left(data)
        ends, lower, upper, order = innermost_intervals(left, right, closed_left)
        ends[0, 0] = max(ends[0, 0], min(least_left(data), ends[0, 1]))
        weights = given_weights(data)
        return cls(ends, lower, upper, None if weights is None else weights[order], closed_left)

    @classmethod
    def at_every_end(cls, data: Lifetimes) -> Self:
        """Make the paper's cells: one for each of `distinct_ends`, and one for the mass beyond."""
        left, right, closed_left = open_left(data), data.right, data.closed == "both"
        times = np.append(distinct_ends(data), np.inf)
        is_closed = (left == right) | closed_left
        lower = np.where(
            is_closed, np.searchsorted(times, left), np.searchsorted(times, left, side="right")
        )
        starts = np.concatenate([[min(least_left(data), times[0])], times[:-1]])
        points = lower[is_closed & (left > -np.inf)]
        starts[points] = times[points]
        upper = np.searchsorted(times, right, side="right")
        return cls(
            np.column_stack([starts, times]),
            lower.astype(np.intc),
            upper.astype(np.intc),
            given_weights(data),
            closed_left,
        )

    def canonical(self) -> Self:
        """Sort the rows and merge equal ones, so that resamples ignore their layout."""
        base = len(self.ends) + 1
        keys, row_of = np.unique(
            self.lower.astype(np.int64) * base + self.upper, return_inverse=True
        )
        lower, upper = np.array(np.divmod(keys, base), dtype=np.intc)
        weight = np.bincount(row_of, self.weight).astype(float)
        return self._replace(lower=lower, upper=upper, weight=weight)

    def mixture(self) -> Mixture:
        return Mixture().set_rows(len(self.ends), self.lower, self.upper, self.weight)

    def curve(self, mass: Floats) -> DiscreteCurve:
        (cells,) = np.nonzero(mass != 0)  # far sooner than of the floats
        return DiscreteCurve(self.ends.take(cells, axis=0), mass[cells], self.closed_left)


def distinct_ends(data: Lifetimes) -> Floats:
    """Return the finite times that bound some row, in order."""
    ends = np.unique(np.concatenate([open_left(data), data.right]))
    return np.asarray(ends[np.isfinite(ends)])
