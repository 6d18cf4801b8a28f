"""The NPMLE of the sub-distribution functions, from intervals.

It is a mixture over cells of time and cause (Hudgens, Satten and Longini, 2001, Biometrics 57,
74-80). With weights w that sum to 1 it maximises sum(w log P) - sum(p) over masses p >= 0, where P
is the mass that a row covers. Few cells get mass, so a primal-dual interior-point method does that
on a working set of them, which grows until no other cell would raise the likelihood.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._core.causes import CauseRows
from ..._core.threads import inner
from ..._data.causes import CENSORED, cause_codes
from ..._data.lifetimes import Lifetimes
from ..._npmle.solver.increments import open_ends
from ..._util.progress import count_step
from ..._util.results import Convergence
from ..._util.typing import Flags, Floats, Indices

_STEP_TOL, _MOST_GRADIENTS = 0.05, 3000  # for the conjugate gradients of each Newton step
_FIRST_CELLS = 2048  # in the working set, beside any that a row needs
_TO_BOUNDARY = 0.995
_FASTEST_FALL = 0.05  # of the barrier, after a whole step


class CauseCells(NamedTuple):
    """Cells and rows as `CauseRows` takes them. The last cause has only the cell past the data."""

    support: Floats
    starts: Indices
    by_time: Indices
    lower: Indices
    upper: Indices
    weight: Floats

    @classmethod
    def of(cls, rows: Lifetimes, n_causes: int) -> Self:
        """Reduce rows without entries to their maximal intersections, and merge equal ones."""
        _, left, right, closed_ends = open_ends(rows)
        codes = cause_codes(rows)
        survivors = left[codes == CENSORED]
        outlived = np.append(-np.inf, np.sort(survivors))
        lower, upper = np.empty((2, len(rows)), np.intp)
        cells, starts = [], [0]
        for code in range(n_causes):
            is_own = codes == code
            cells.append(_innermost(left[is_own], right[is_own], outlived))
            for places, ends in ((lower, left), (upper, right)):
                places[is_own] = starts[-1] + cells[-1][:, 1].searchsorted(ends[is_own], "right")
            starts.append(starts[-1] + len(cells[-1]))
        # Mass stays past the data only if no failure can lie as late as the last survivor.
        is_open = outlived[-1] >= right[codes != CENSORED].max()
        support = np.vstack([*cells, np.tile([outlived[-1], np.inf], (int(is_open), 1))])
        size, by_time = len(support), np.argsort(support[:, 1])
        lower[codes == CENSORED] = size + support[by_time, 1].searchsorted(survivors, "right")
        upper[codes == CENSORED] = 2 * size
        is_closed = np.isin(np.nextafter(support[:, 0], np.inf), closed_ends)
        support[is_closed, 0] = np.nextafter(support[is_closed, 0], np.inf)
        starts.append(size)
        return cls(support, np.array(starts), by_time, lower, upper, rows.weights)._merged()

    def only(self, is_kept: Flags) -> Self:
        """Leave out the other cells. Each row must cover one that is kept."""
        is_kept_by_time = is_kept[self.by_time]
        before = np.append(0, np.append(is_kept, is_kept_by_time).cumsum())
        places = self.starts, self.by_time[is_kept_by_time], self.lower, self.upper
        starts, by_time, lower, upper = (before[x] for x in places)
        support = self.support[is_kept]
        return type(self)(support, starts, by_time, lower, upper, self.weight)._merged()

    def evenly_spaced(self, count: int) -> Flags:
        """Mark about so many cells, and the last one of each row that covers none of those."""
        is_marked = np.arange(size := self.by_time.size) % (size // count + 1) == 0
        cells = np.append(np.arange(size), self.by_time)
        before = np.append(0, is_marked[cells].cumsum())
        is_marked[cells[self.upper[before[self.lower] == before[self.upper]] - 1]] = True
        return np.asarray(is_marked)

    def _merged(self) -> Self:
        base = 2 * self.by_time.size + 1
        keys, row_of = np.unique(self.lower * base + self.upper, return_inverse=True)
        lower, upper = np.divmod(keys, base)
        weight = np.bincount(row_of, self.weight).astype(float)
        return self._replace(lower=lower, upper=upper, weight=weight)


class SubDistributions(NamedTuple):
    """The cells that have mass. The one past the data has the code after the last cause's."""

    support: Floats
    mass: Floats
    codes: Indices
    log_likelihood: float
    convergence: Convergence


def solve(cells: CauseCells, tol: float = 1e-9, max_iter: int = 200) -> SubDistributions:
    """Add to the working set each cell at which the derivative in its mass peaks above 1."""
    whole, is_working, n_iter = _Problem(cells), cells.evenly_spaced(_FIRST_CELLS), 0
    while True:
        mass = np.zeros(is_working.size)
        mass[is_working], n_steps = _interior_point(cells.only(is_working), tol, max_iter)
        n_iter += n_steps
        mass, value, derivatives = whole.expand(mass)
        gap, padded = _gap(derivatives), np.concatenate([[0], derivatives, [0]])
        is_peak = derivatives >= np.maximum(padded[:-2], padded[2:]).clip(1)
        is_new = ~is_working & (is_peak | (n_steps == max_iter))  # a stalled fit is no guide
        if gap <= tol or not is_new.any():
            break
        is_working |= is_new
    total = float(cells.weight.sum())
    (kept,) = np.nonzero(mass)
    codes = cells.starts[1:].searchsorted(kept, side="right")
    convergence = Convergence(gap <= tol, n_iter, total * gap)
    return SubDistributions(cells.support[kept], mass[kept], codes, total * value, convergence)


def _interior_point(cells: CauseCells, tol: float, max_iter: int) -> tuple[Floats, int]:
    """Follow the central path until the masses that it leaves positive are proved optimal."""
    problem, size = _Problem(cells), len(cells.support)
    mass = np.full(size, 1 / size)
    barrier, accuracy = 1 / size, _STEP_TOL
    slack = (problem.alone + barrier) / mass
    for n_iter in range(1, max_iter + 1):
        count_step()
        mass, slack, length = problem.step(mass, slack, barrier, accuracy)
        # A rough step is most often cut short by a light cell, which it has all but ignored.
        accuracy = min(max(accuracy * (4 if length > 0.3 else 0.1), 1e-10), _STEP_TOL)
        if barrier * size < tol:
            # A cell is empty in the limit if its slack stays while its mass falls.
            positive = np.where((mass > slack**2) | (problem.alone > 0), mass, 0)
            if _gap(problem.expand(positive)[2]) <= tol:
                return positive, n_iter
        barrier = max(barrier * max(1 - length, _FASTEST_FALL), 1e-14 * tol / size)
    return mass, max_iter


def _gap(derivatives: Floats) -> float:
    """By Jensen's inequality no masses gain more than the log of the greatest derivative."""
    return max(math.log(derivatives.max()), 0.0)


class _Problem:
    """The rows that cover one cell `alone` act as the barrier does, and are kept apart with it."""

    def __init__(self, cells: CauseCells) -> None:
        _, starts, by_time, lower, upper, weight = cells
        is_alone, weight = upper - lower == 1, weight / weight.sum()
        places = np.append(np.arange(by_time.size), by_time)[lower[is_alone]]
        self.alone = np.bincount(places, weight[is_alone], by_time.size).astype(float)
        self.rows = CauseRows(starts, by_time, lower[~is_alone], upper[~is_alone])
        self.weight = weight[~is_alone]

    def step(
        self, mass: Floats, slack: Floats, barrier: float, accuracy: float
    ) -> tuple[Floats, Floats, float]:
        """Take a damped Newton step towards mass * slack = alone + barrier. Give its length."""
        covered, target = self.rows.covered(mass), self.alone + barrier
        shares = self.weight / covered
        gradient = self.rows.spread(shares) - 1 + target / mass
        move = self.rows.newton_step(
            shares / covered, slack / mass, gradient, accuracy, _MOST_GRADIENTS
        )
        relative, moved = move / mass, self.rows.covered(move) / covered
        length, slope = _longest_step(relative), inner(gradient, move)
        for _ in range(30):
            # The part of the gain that the slope leaves out, found without cancellation.
            bend = inner(self.weight, np.log1p(length * moved) - length * moved)
            bend += inner(target, np.log1p(length * relative) - length * relative)
            if bend + 0.9 * length * slope >= 0:
                break
            length /= 2
        change = target / (mass * slack) - 1 - relative
        dual_length = _longest_step(change)
        return mass + length * move, slack * (1 + dual_length * change), min(length, dual_length)

    def expand(self, mass: Floats) -> tuple[Floats, float, Floats]:
        """Return the normalised masses, their mean log-likelihood, and its derivatives."""
        mass = mass / mass.sum()
        covered, is_held = self.rows.covered(mass), self.alone > 0
        if not (covered > 0).all():
            return mass, -math.inf, np.full(mass.size, math.inf)
        derivatives = self.rows.spread(self.weight / covered)
        derivatives[is_held] += self.alone[is_held] / mass[is_held]
        value = inner(self.weight, np.log(covered)) + inner(
            self.alone[is_held], np.log(mass[is_held])
        )
        return mass, value, derivatives


def _longest_step(relative: Floats) -> float:
    return _TO_BOUNDARY / max(-float(relative.min()), _TO_BOUNDARY)


def _innermost(left: Floats, right: Floats, outlived: Floats) -> Floats:
    """Return a cause's cells: from the last left end, a survivor's too, to the next right end."""
    ends = np.unique(right)
    starts = np.maximum(*(x[x.searchsorted(ends) - 1] for x in (np.sort(left), outlived)))
    return np.column_stack([starts, ends])[starts >= np.append(-np.inf, ends[:-1])]
