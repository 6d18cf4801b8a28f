"""Credible intervals, as quantiles of the posterior's draws."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._inference.ensemble import in_parts
from .._util.typing import Floats, Indices
from .solver.normals import N_DRAWS, normal_quantile

_THINNEST_TAIL = 0.01  # that so few draws resolve
_VALUES_AT_ONCE = 2**14


def log_interval(logs: Floats, level: float, window: float) -> Floats:
    """Return rows of the lower and upper ends, from a row of finite logarithms for each point.

    A quantile is a weighted mean of the order statistics within `window` standard errors of its
    rank, so it varies smoothly from point to point. Tails that the draws are too few for are
    continued as a normal law's.
    """
    tail, weights = _tail(level), _rank_weights(level, window)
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


def monotone_interval(
    draws_at: Callable[[Floats, Indices], Floats], points: Floats, level: float, window: float
) -> Floats:
    """Do the same for draws that rise with the points, and can be asked for by their numbers.

    Only the outermost few count. Between two points a draw lies between its values at them, which
    rules out most of the others, as the points are halved, without changing the result.
    """
    order, ends = np.argsort(points), np.empty((2, points.size))
    count = np.flatnonzero(_rank_weights(level, window))[-1]

    def fill(rows: Indices, draws: Indices, least: Floats, most: Floats) -> None:
        is_outer = (least <= np.sort(most)[count]) | (most >= np.sort(least)[-1 - count])
        draws, least, most = draws[is_outer], least[is_outer], most[is_outer]
        if rows.size * draws.size <= _VALUES_AT_ONCE:
            ends[:, rows] = ends_of(draws_at(points[rows], draws), level, window)
            return
        half = rows.size // 2
        (middle,) = draws_at(points[rows[half : half + 1]], draws)
        fill(rows[:half], draws, least, middle)
        fill(rows[half:], draws, middle, most)

    draws = np.arange(N_DRAWS)
    fill(order, draws, *draws_at(points[order[[0, -1]]], draws))
    return ends


def _tail(level: float) -> float:
    return max((1 - level) / 2, _THINNEST_TAIL)


def _rank_weights(level: float, window: float) -> Floats:
    rank = _tail(level) * N_DRAWS - 0.5
    return np.asarray(np.maximum(window * rank**0.5 + 1 - np.abs(np.arange(N_DRAWS) - rank), 0))
