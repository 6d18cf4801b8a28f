"""Harrell's concordance."""

import numpy as np

from ..._core.regression import count_pairs
from ..._core.tables import sort_with_order
from ..._data.lifetimes import Lifetimes
from ..._npmle.solver.increments import open_ends
from ..._util.typing import Floats, Indices
from ..solver.partial import RiskSets
from ..solver.rows import in_strata


def concordance(data: Lifetimes, risks: Floats, has_only_times: bool) -> float:
    """Return the share of the pairs of known order in which the riskier subject failed first.

    Equal risks count a half, and with no such pair it is NaN. Only rows of one stratum are paired.
    They must be in the order of their strata, and then of their times.
    """
    ordered, order = sort_with_order(risks)
    ranks = np.empty_like(order)
    ranks[order] = np.append(0, np.cumsum(ordered[1:] != ordered[:-1]))
    runs = _runs_of_times(data) if has_only_times else _runs_of_intervals(data)
    higher, equal, pairs = count_pairs(ranks, data.weights, *runs)
    return (higher + equal / 2) / pairs if pairs > 1e-9 * data.weights.min() ** 2 else np.nan


def _runs_of_times(data: Lifetimes) -> tuple[Indices, Indices, Indices, int]:
    times, first, after, _ = RiskSets.of(data)
    return np.where(data.event, after - 1, times.size), first, after - data.event, times.size


def _runs_of_intervals(data: Lifetimes) -> tuple[Indices, Indices, Indices, int]:
    """A row is outlived by those who were being watched when its interval ended."""
    entry, left, right, _ = open_ends(data)
    ends = in_strata(data, right)
    times = np.unique(ends[right < np.inf])
    first, until = (times.searchsorted(in_strata(data, t), "right") for t in (entry, left))
    return np.where(right < np.inf, times.searchsorted(ends), times.size), first, until, times.size
