"""Which coefficients are infinite: monotone likelihood, or separation.

The likelihood never falls along a direction d in which every failure's x'd is at least that of all
who were then at risk (Bryson and Johnson, 1981, Technometrics 23, 381-383). Those directions form
a cone, and a coefficient has no finite estimate exactly if it moves within the cone.
"""

from typing import Any

import numpy as np

from ..._data.lifetimes import has_failed
from ..._npmle.solver.increments import open_ends
from ..._util.typing import Flags, Floats, Indices
from .rows import Rows, in_strata

_SLACK = 1e-9  # of a constraint whose greatest entry is 1
_ENTRIES_AT_ONCE = 2**21
_MOVES = 1e-6  # a direction's entries are at most 1


def infinite_coefficients(rows: Rows) -> Flags:
    """Push a blend of the coefficients not yet found as far as the cone lets it, each way."""
    cone, size = _Cone(rows), rows.centres.size
    is_infinite, rng = np.zeros(size, dtype=bool), np.random.default_rng(0)
    while not is_infinite.all():
        blend = rng.uniform(1, 2, size) * ~is_infinite
        moves = np.maximum(*(np.abs(cone.furthest(sign * blend)) for sign in (1, -1))) > _MOVES
        if not (moves & ~is_infinite).any():
            break
        is_infinite |= moves
    return is_infinite


class _Cone:
    """Of its many constraints, it lists only those that some trial has broken."""

    def __init__(self, rows: Rows) -> None:
        entry, alive_until, failed_by, _ = open_ends(rows.data)
        if rows.has_only_times:  # in the partial likelihood, tied failures are each other's rivals
            alive_until = rows.data.time
        entry, alive_until, failed_by = (
            in_strata(rows.data, t) for t in (entry, alive_until, failed_by)
        )
        (self.failing,) = np.nonzero(has_failed(rows.data))
        times, self.time_of = np.unique(failed_by[self.failing], return_inverse=True)
        self.first, self.after = (times.searchsorted(t, "right") for t in (entry, alive_until))
        self.x, self.n_times = rows.design, times.size
        self.constraints = np.empty((0, rows.centres.size))

    def furthest(self, objective: Floats) -> Floats:
        """Solve the linear programme by cutting planes."""
        from scipy.optimize import linprog

        options: Any = {"primal_feasibility_tolerance": _SLACK / 10}
        while True:
            bounds = np.zeros(len(self.constraints))
            found = linprog(-objective, self.constraints, bounds, bounds=(-1, 1), options=options)
            direction = np.zeros_like(objective) if found.x is None else found.x
            constraints = np.unique(np.vstack([self.constraints, self._broken(direction)]), axis=0)
            if len(constraints) == len(self.constraints):
                return direction
            self.constraints = constraints

    def _broken(self, direction: Floats) -> Floats:
        """Return the worst differences between a failure and the riskiest of its rivals."""
        scores = self.x.times(direction)
        rivals = self._riskiest(scores)[self.time_of]
        (beaten,) = np.nonzero((rivals >= 0) & (scores[rivals] > scores[self.failing]))
        lead = scores[rivals[beaten]] - scores[self.failing[beaten]]
        beaten = beaten[np.argsort(-lead)[: _ENTRIES_AT_ONCE // direction.size + 1]]
        differences = (
            self.x.take(rivals[beaten]).dense() - self.x.take(self.failing[beaten]).dense()
        )
        differences /= np.abs(differences).max(axis=1, keepdims=True) + 1e-300
        excess = differences @ direction
        worst = np.argsort(-excess)[: 50 * direction.size]
        return np.asarray(differences[worst[excess[worst] > _SLACK]])

    def _riskiest(self, scores: Floats) -> Indices:
        """Return the row of the highest score at risk at each time, or -1.

        Each row's run of times is covered by two blocks whose length is a power of two.
        """
        (rows,) = np.nonzero(self.after > self.first)
        rows = rows[np.argsort(scores[rows])]
        first, after = self.first[rows], self.after[rows]
        levels, best = np.frexp(after - first)[1] - 1, np.full(self.n_times, -1)
        for level in range(levels.max(initial=0), -1, -1):
            length = 2**level
            best[length:] = np.maximum(best[length:], best[:-length])
            (ranks,) = np.nonzero(levels == level)
            for starts in (first[ranks], after[ranks] - length):
                np.maximum.at(best, starts, ranks)
        return np.asarray(np.append(rows, -1)[best])
