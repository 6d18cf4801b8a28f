"""Credible intervals, as quantiles of the posterior's draws."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._inference.ensemble import in_parts
from .._util.typing import Floats
from .solver.normals import N_DRAWS, normal_quantile

_THINNEST_TAIL = 0.01  # that so few draws resolve


def log_interval(logs: Floats, level: float, window: float) -> Floats:
    """Return rows of the lower and upper ends, from a row of finite logarithms for each point.

    A quantile is a weighted mean of the order statistics within `window` standard errors of its
    rank, so it varies smoothly from point to point. Tails that the draws are too few for are
    continued as a normal law's.
    """
    tail = max((1 - level) / 2, _THINNEST_TAIL)
    rank = tail * N_DRAWS - 0.5
    weights = np.maximum(window * rank**0.5 + 1 - np.abs(np.arange(N_DRAWS) - rank), 0)
    (ranks,), ordered = np.nonzero(weights), np.sort(logs, axis=1)
    tails = np.array([ordered.take(ranks, axis=1), ordered.take(-1 - ranks, axis=1)])
    # A matrix product's last bits would depend on how many points are asked for.
    ends = (tails * (weights[ranks] / weights.sum())).sum(axis=2)
    if tail > (1 - level) / 2:
        stretch = normal_quantile((1 - level) / 2) / normal_quantile(tail) - 1
        ends += np.diff(ends, axis=0) * np.array([[-stretch / 2], [stretch / 2]])
    return np.asarray(ends)


def ends_of(values: Floats, level: float, window: float) -> Floats:
    """Do the same for any quantity that is not negative."""
    with np.errstate(divide="ignore", over="ignore"):
        # So far beyond the logarithm of any float that 0 and inf outweigh their neighbours.
        return np.exp(log_interval(np.log(values).clip(-1e9, 1e9), level, window))


def interval_of(
    draws_at: Callable[[Floats], Floats], points: Floats, level: float, window: float
) -> Floats:
    ends = partial(ends_of, level=level, window=window)
    return in_parts(lambda rows: ends(draws_at(points[rows])), points.size)
