"""Rows reduced to runs of cells."""

from typing import NamedTuple, Self

import numpy as np

from ..._core.mixture import Mixture, innermost_intervals
from ..._core.tables import value_range
from ..._core.threads import shared_map
from ..._curves.discrete import DiscreteCurve
from ..._data.lifetimes import Lifetimes, given_weights, least_left, open_left
from ..._util.typing import Floats, Indices, Ints


class CellEnds(NamedTuple):
    """Where to find each cell's ends. Few cells get mass, so most are never looked up."""

    columns: tuple[Floats, Floats]  # of left and of right ends
    places: Ints  # in each of those
    least: float = -np.inf  # stands for an open left end

    def of(self, cells: Indices) -> Floats:
        def fill(side: int) -> None:
            ends[:, side] = self.columns[side].take(self.places[side].take(cells))

        ends = np.empty((cells.size, 2))
        shared_map(fill, (0, 1), cells.size)
        ends[0, 0] = max(ends.item(0), min(self.least, ends.item(1)))
        return ends

    def rights(self) -> Floats:
        return np.asarray(self.columns[1].take(self.places[1]))


class CellTable(NamedTuple):
    """Row i holds the cells ``lower[i]`` to ``upper[i] - 1``."""

    ends: CellEnds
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
        left = data.left if value_range(right)[0] > 0 else open_left(data)
        places, lower, upper, order = innermost_intervals(left, right, closed_left)
        ends, weights = CellEnds((left, right), places, least_left(data)), given_weights(data)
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
            CellEnds((starts, times), np.tile(np.arange(times.size, dtype=np.intc), (2, 1))),
            lower.astype(np.intc),
            upper.astype(np.intc),
            given_weights(data),
            closed_left,
        )

    @property
    def n_cells(self) -> int:
        return int(self.ends.places.shape[1])

    def canonical(self) -> Self:
        """Sort the rows and merge equal ones, so that resamples ignore their layout."""
        base = self.n_cells + 1
        keys, row_of = np.unique(
            self.lower.astype(np.int64) * base + self.upper, return_inverse=True
        )
        lower, upper = np.array(np.divmod(keys, base), dtype=np.intc)
        weight = np.bincount(row_of, self.weight).astype(float)
        return self._replace(lower=lower, upper=upper, weight=weight)

    def mixture(self) -> Mixture:
        return Mixture().set_rows(self.n_cells, self.lower, self.upper, self.weight)

    def curve(self, mass: Floats) -> DiscreteCurve:
        (cells,) = (mass != 0).nonzero()  # far sooner than of the floats
        return DiscreteCurve(self.ends.of(cells), mass[cells], self.closed_left)


def distinct_ends(data: Lifetimes) -> Floats:
    """Return the finite times that bound some row, in order."""
    ends = np.unique(np.concatenate([open_left(data), data.right]))
    return np.asarray(ends[np.isfinite(ends)])
