"""Rows that are each at risk on a run of cells, and sums over them by group."""

from typing import NamedTuple, Self

import numpy as np

from .._core.regression import sums_at_risk
from .._util.progress import tracked
from .._util.typing import Floats, Indices
from .grouping import split_by

_SHORTEST_BLOCK, _PRODUCTS_IN_A_BLOCK = 64, 2**22
_FEWEST_BLOCKS = 16  # to repay the sorting of the rows into blocks


class Runs(NamedTuple):
    """Row i covers the cells from `first[i]` to before `after[i]`, of `size` cells in all."""

    first: Indices
    after: Indices
    size: int

    def take(self, rows: Indices) -> Self:
        return self._replace(first=self.first[rows], after=self.after[rows])

    def along(self, values: Floats) -> Floats:
        """Sum a value of each cell over each row's run."""
        running = np.append(0, np.cumsum(values))
        return np.asarray(running[self.after] - running[self.first])

    def across(self, weights: Floats) -> Floats:
        """Sum a weight of each row over the rows that cover each cell."""
        return sums_at_risk(weights, self.first, self.after, self.size)

    def across_groups(self, weights: Floats, groups: Indices, n_groups: int) -> Floats:
        """Return a row of such sums for each group."""
        offsets = groups * self.size
        laid_out = Runs(self.first + offsets, self.after + offsets, n_groups * self.size)
        return laid_out.across(weights).reshape(n_groups, self.size)


def products_at_risk(
    runs: Runs, weights: Floats, groups: Indices, n_groups: int, factors: Floats
) -> Floats:
    """Return the sum over the cells of factor * y y', where y is each group's weight at risk.

    In a short block of cells few groups change. So y is split into the rows that cover a whole
    block, which take one product for the block, and the few that start or end in it. No term is
    negative, so groups that are never at risk together get exactly 0.
    """
    if n_groups**2 * runs.size < _FEWEST_BLOCKS * _PRODUCTS_IN_A_BLOCK:
        at_risk, roots = np.empty((n_groups, runs.size)), np.sqrt(factors)
        for sums, own in zip(at_risk, split_by(groups, n_groups), strict=True):
            np.multiply(runs.take(own).across(weights[own]), roots, out=sums)
        return at_risk @ at_risk.T
    length = max(_PRODUCTS_IN_A_BLOCK // n_groups**2, _SHORTEST_BLOCK)
    n_blocks = runs.size // length + 1
    opening, closing = -(-runs.first // length), runs.after // length
    whole = Runs(np.minimum(opening, closing), closing, n_blocks)
    steady = whole.across_groups(weights, groups, n_groups)

    # A run leaves a piece after its whole blocks, and may leave one before them.
    (late,) = np.nonzero((runs.first < opening * length) & (opening <= closing))
    rows = np.concatenate([np.arange(groups.size), late])
    blocks = np.concatenate([closing, opening[late] - 1])
    products, mixed = np.zeros((n_groups, n_groups)), np.empty_like(steady)
    for block, pieces in enumerate(tracked("block", split_by(blocks, n_blocks))):
        own, start = rows[pieces], block * length
        part = factors[start : start + length]
        is_changing = np.bincount(groups[own], minlength=n_groups) > 0
        (changing,) = np.nonzero(is_changing)
        first, after = ((ends[own] - start).clip(0, part.size) for ends in runs[:2])
        places = (np.cumsum(is_changing) - 1)[groups[own]]
        rest = Runs(first, after, part.size).across_groups(weights[own], places, changing.size)
        mixed[:, block] = steady[:, block] * (part.sum() / 2)
        mixed[changing, block] += rest @ part
        rest *= np.sqrt(part)
        entries = np.add.outer(changing * n_groups, changing).ravel()
        np.add.at(products.reshape(-1), entries, (rest @ rest.T).ravel())
    half = steady @ mixed.T
    return np.asarray(products + half + half.T)
