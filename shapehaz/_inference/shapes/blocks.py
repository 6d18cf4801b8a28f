"""Simultaneous bounds on the hazard's mean over stretches of time, weighted by the number at risk.

A lower bound is kept as an upper bound on minus the hazard, so that one piece of code serves both.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._data.samples import require_whole_weights
from ..._data.sources import Source
from ..._util.typing import Floats, Indices
from .family import allowance, block_ranks
from .groups import OVERLAP, Groups

MOST_FAILURES = 1e15


class Stretches:
    """The stretches that bound one side, from `time[start]` to `time[end]`."""

    def __init__(
        self,
        start: Indices,
        end: Indices,
        lengths: Floats,
        count: float,
        exposure: Floats,
        moments: Floats,
        sign: int,
        frailties: Floats | None = None,
    ) -> None:
        """`exposure` and `moments`, its products with time, are those of each step of `time`.

        Each of any `frailties`, over its stretch's exposure, adds to the relative variance there.
        """
        total = _sums(exposure, start, end)
        is_kept = (lengths > 0) & (total > 0)
        lengths, total = lengths[is_kept], total[is_kept]
        self.start, self.end, self.sign = start[is_kept], end[is_kept], sign
        self.exposure, self.moments, self.total = exposure, moments, total
        # The effective number of failures.
        n_eff = lengths if frailties is None else 1 / (1 / lengths + frailties[is_kept] / total)
        self._rate, self._error = lengths / total, sign / (3 * np.sqrt(n_eff))
        self._root = 1 - 1 / (9 * n_eff) + allowance(lengths, count) * self._error

    def bounds(self, threshold: float) -> Floats:
        root = np.maximum(self._root + threshold * self._error, 0)
        return np.asarray(self.sign * self._rate * root * root * root)

    def least_before(self, bounds: Floats) -> Floats:
        """Return, at each time, the least bound of the stretches that have ended."""
        return np.minimum.accumulate(self._least_at(self.end, bounds))

    def least_after(self, bounds: Floats) -> Floats:
        """Return, at each time, the least bound of the stretches that start then or later."""
        return np.minimum.accumulate(self._least_at(self.start, bounds)[::-1])[::-1]

    def mean_of(self, integrals: Floats) -> Floats:
        """Divide each stretch's sum of these, one for each step of time, by its exposure."""
        return np.asarray(_sums(integrals, self.start, self.end) / self.total)

    @cached_property
    def centres(self) -> Floats:
        return self.mean_of(self.moments)

    @cached_property
    def by_centre(self) -> Indices:
        return np.argsort(self.centres)

    def _least_at(self, places: Indices, bounds: Floats) -> Floats:
        least = np.full(self.exposure.size + 1, np.inf if self.sign > 0 else 0.0)
        np.minimum.at(least, places, bounds)
        return least


class Blocks(NamedTuple):
    """Times are multiples of `unit`."""

    time: Floats
    latest: Floats  # that each time can truly be, if the data were rounded in another direction
    unit: float
    spacings: float  # one more than the failures
    upper: Stretches
    lower: Stretches

    def latest_of(self, t: float) -> float:
        """Look one of the times up in `latest`, both in the user's unit."""
        return self.latest.item(self.time.searchsorted(t / self.unit)) * self.unit


def checked_blocks(data: Source, table: RiskTable, user: str) -> Blocks:
    """Return the blocks, or say why these data have none. `user` names the caller."""
    groups = Groups.of(table)
    if groups is None:
        raise ValueError(f"{user} {OVERLAP}")
    if isinstance(data, Lifetimes) and table.counting is None:
        require_whole_weights(data, user, "AdaptiveHazard takes them.")
    return blocks_of(groups)


def blocks_of(groups: Groups) -> Blocks:
    """Lay the family's blocks on the groups. A block that ends inside a group takes all of it.

    An upper bound also tries none of it, which finds a quiet stretch between large groups. The
    start of observation is a group before the first, and its end one after the last.
    """
    counts = np.cumsum(groups.failures)
    size, spacings = counts.size, float(counts[-1:].sum() + 1)
    if spacings > MOST_FAILURES:
        raise ValueError(f"The check of shapes takes at most {MOST_FAILURES:g} failures.")
    starts, ends = block_ranks(int(spacings))
    ranks, rank_of = np.unique(np.append(starts, ends), return_inverse=True)
    early, late = np.split(np.where(ranks > 0, counts.searchsorted(ranks) + 1, 0)[rank_of], 2)

    def until(group: Indices) -> Floats:
        """Count the failures up to the end of each group."""
        return np.where(group > 0, counts[np.clip(group, 1, size) - 1] if size else 0, 0)

    def edge(column: Indices, group: Indices) -> Indices:
        inner = column[np.clip(group, 1, size) - 1] if size else 0
        return np.select([group == 0, group > size], [0, groups.edges.size - 1], inner)

    # Between two groups, the integral is at most that from the last failure of one to the first of
    # the other. Over both, it is at least that from the first failure to the last.
    before, after = early - (starts < until(early)), late + (ends > until(late - 1) + 1)
    is_apart = early < late
    between = _distinct(np.append(before, early[is_apart]), np.append(after, late[is_apart]))
    over = _distinct(early, np.minimum(late, size))
    sides = [
        (edge(groups.last, between[0]), edge(groups.first, between[1])),
        (edge(groups.first, over[0]), edge(groups.last, over[1])),
    ]
    lengths = (
        until(between[1] - 1) - until(between[0]) + 1,
        until(over[1]) - until(over[0] - 1) - (over[0] > 0),
    )

    kept = _sorted_set(np.concatenate([[0, groups.edges.size - 1], *sides[0], *sides[1]]))
    edges = groups.edges if groups.unit == 1 else groups.edges / groups.unit
    sums = [_exposures(edges, groups.fewest_at_risk, kept)]
    is_known = groups.most_at_risk is groups.fewest_at_risk
    sums.append(sums[0] if is_known else _exposures(edges, groups.most_at_risk, kept))
    upper, lower = (
        Stretches(
            kept.searchsorted(start),
            kept.searchsorted(end),
            length,
            spacings,
            *each,
            sign,
            groups.frailty * (edges[end] - edges[start]) if groups.frailty else None,
        )
        for (start, end), length, each, sign in zip(sides, lengths, sums, (1, -1), strict=True)
    )
    time = edges[kept]
    latest = (
        time
        if groups.lag is None
        else np.maximum.accumulate(time + groups.lag[kept] / groups.unit)
    )
    return Blocks(time, np.minimum(latest, time[-1]), groups.unit, spacings, upper, lower)


def _distinct(first: Indices, second: Indices) -> tuple[Indices, Indices]:
    base = int(second.max()) + 1
    pairs = _sorted_set(first.astype(np.int64) * base + second)
    return (pairs // base).astype(np.intp), (pairs % base).astype(np.intp)


def _sorted_set(values: NDArray[np.integer]) -> Indices:
    """As `np.unique`, whose hashing of integers takes several times as long."""
    values = np.sort(values)
    return np.asarray(values[np.diff(values, prepend=-1) > 0])


def _exposures(edges: Floats, at_risk: Floats, kept: Indices) -> tuple[Floats, Floats]:
    exposure = np.diff(edges) * at_risk
    moments = (edges[1:] + edges[:-1]) * exposure
    return np.add.reduceat(exposure, kept[:-1]), np.add.reduceat(moments, kept[:-1]) / 2


def _sums(terms: Floats, start: Indices, end: Indices) -> Floats:
    """Subtract running sums from whichever end is the smaller, so that short stretches survive."""
    before, after = np.append(0, np.cumsum(terms)), np.append(np.cumsum(terms[::-1])[::-1], 0)
    sums: Floats = np.where(
        before[end] < after[start], before[end] - before[start], after[start] - after[end]
    )
    return sums
