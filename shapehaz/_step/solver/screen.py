"""Quick bounds on the bathtubs that turn in a range, from a sketch of a large likelihood.

Any tangents to the rows' terms bound the likelihood by the sum of their intercepts, as long as no
step gains more from their slopes than it costs. A fit to the sketch supplies nearly the best ones.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._core.cone import Sketch, ripples
from ..._solvers.cone_problems import IntervalProblem
from ..._util.typing import Floats, Indices

_WIDEST_GAIN = 1e7  # over the least weight. Beyond it plain running sums lose too many digits.
_MOST_CELLS = 1200  # as the sketch holds their square
_CELLS_PER_CUBE_ROOT = 25  # of the rows: a dip that noise can make then spans some ten cells


class Screen(NamedTuple):
    grid: Indices  # the problem's edges that the sketch keeps
    edges: Floats
    sketch: Sketch
    intercepts: float  # of the reference's tangents
    row_weights: Floats  # that start in each cell, and that end in it
    exposure: Floats  # in each cell
    room: Floats  # by how much the sketch lowers that
    ripple: Floats  # how far a step's gain less cost can pass its chord: falling, and rising

    @classmethod
    def of(cls, problem: IntervalProblem, knots: Indices, cumulative: Floats) -> Self | None:
        """Sketch the likelihood about a cumulative hazard at some `knots`, if that is safe."""
        times, (lower, upper, weight) = problem.edges, problem.intervals
        integral = _row_integrals(problem, knots, cumulative)
        odds = 1 / np.expm1(integral.clip(1e-100, 100, out=integral))
        if not (weight * odds).max() < _WIDEST_GAIN * weight.min():
            return None
        count = min(round(_CELLS_PER_CUBE_ROOT * np.cbrt(weight.size)), _MOST_CELLS)
        grid, ripple = _level_grid(times, _running_surplus(problem, odds), knots, count)
        edges = times[grid]
        exposure = np.add.reduceat(problem.at_risk * np.diff(times), grid[:-1])
        room = np.minimum(_room_for(ripple), exposure / 2)
        cell = np.arange(grid.size - 1, dtype=np.intc).repeat(np.diff(grid))
        cell = np.append(cell, cell[-1])
        row_weights = np.array(
            [np.bincount(cell[end], weight, room.size) for end in (lower, upper)], float
        )
        intercepts = -float(weight @ (np.log1p(odds) + odds * integral))
        at_risk = (exposure - room) / np.diff(edges)
        sketch = Sketch(edges, at_risk, times, cell, lower, upper, weight, integral, odds)
        return cls(grid, edges, sketch, intercepts, row_weights, exposure, room, ripple)

    def bonus(self, kinks: Floats) -> float:
        """Return what a hazard gains in the sketch from the lowered exposure."""
        return float(np.diff(cumulative_at(self.edges, kinks)) / np.diff(self.edges) @ self.room)

    def bound(self, first: int, last: int, kinks: Floats) -> float:
        """Bound the bathtubs that turn in the cells `first` to `last`, by a fit to the sketch."""
        intercepts, slopes, ripple = self.sketch.tangents(cumulative_at(self.edges, kinks))
        widths = np.diff(self.edges)
        columns = slopes * widths - self.exposure, self.exposure
        falling, rising = self.ripple + ripple * widths
        # Each row's slope is divided by the ratios of the steps that reach it.
        constant = max(columns[0].sum() / self.exposure.sum(), 0)
        falls = _excess(*(column[: last + 1] for column in (*columns, falling)))[::-1]
        rises = _excess(*(column[first:][::-1] for column in (*columns, rising)))[::-1]
        starting, ending = self.row_weights
        loss = starting.sum() * np.log1p(constant)
        loss += _loss(falls, starting[last::-1])
        loss += _loss(rises, ending[first:])
        return self.intercepts + intercepts + float(loss)


def cumulative_at(times: Floats, kinks: Floats) -> Floats:
    integrals = np.cumsum(np.diff(kinks[0], prepend=kinks[0, 0]) * kinks[1])
    return np.asarray(np.interp(times, kinks[0], integrals))


def _row_integrals(problem: IntervalProblem, knots: Indices, cumulative: Floats) -> Floats:
    at_edges = np.interp(problem.edges, problem.edges[knots], cumulative)
    return np.asarray(at_edges[problem.intervals.upper] - at_edges[problem.intervals.lower])


def _running_surplus(problem: IntervalProblem, odds: Floats) -> Floats:
    """Return the gain less the cost of a step that falls at each edge."""
    (lower, upper, weight), size = problem.intervals, problem.edges.size
    steps = np.bincount(upper, weight * odds, size) - np.bincount(lower, weight * odds, size)
    surplus = np.cumsum(steps[:0:-1])[::-1] - problem.at_risk
    surplus *= np.diff(problem.edges)
    return np.append(0, np.cumsum(surplus, out=surplus))


def _graded_grid(size: int, count: int) -> Indices:
    """Return `count` evenly spaced edges, and more that crowd towards both ends."""
    graded = np.geomspace(1, size / count, 25).astype(np.intp)
    even = np.linspace(0, size, count + 1).astype(np.intp)
    return np.unique(np.concatenate([graded, even, size - graded]))


def _level_grid(
    times: Floats, running: Floats, knots: Indices, count: int
) -> tuple[Indices, Floats]:
    """Return about `count` edges between which `running` is nearly linear, and its ripples."""
    grid = np.union1d(knots, _graded_grid(times.size - 1, count // 3))
    for _ in range(4):
        worst = np.argsort(ripples(times, running, grid).max(axis=0))[-count // 6 :]
        grid = np.union1d(grid, (grid[worst] + grid[worst + 1]) // 2)
    return grid, ripples(times, running, grid)


def _room_for(ripple: Floats) -> Floats:
    """Return the cost to take off each cell, for all steps to lose as much as their ripple."""
    # Other tangents add a ripple of their own, which counts most where this one is small.
    ripple = np.minimum(3 * ripple, 1.25 * ripple.max())
    falling, rising = ripple[0], ripple[1, ::-1]
    early, late = (
        np.diff(np.maximum.accumulate(np.append(side[1:], 0)), prepend=0)
        for side in (falling, rising)
    )
    return np.asarray(early + late[::-1])


def _excess(surplus: Floats, cost: Floats, ripple: Floats) -> Floats:
    """Bound gain / cost - 1 for the steps that end in each of these cells, taken in turn."""
    surplus, cost = np.append(0, np.cumsum(surplus)), np.append(0, np.cumsum(cost))
    inside = np.where(ripple > 0, np.maximum(surplus[:-1], surplus[1:]) + ripple, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        at_end, within = surplus[1:] / cost[1:], inside / cost[:-1]
    return np.fmax(np.fmax(at_end, within), 0)


def _loss(excess: Floats, weight: Floats) -> float:
    """Bound what rows lose, if each is reached by the steps of its own cell and those before."""
    is_held = weight > 0
    return float(weight[is_held] @ np.log1p(np.maximum.accumulate(excess)[is_held]))
