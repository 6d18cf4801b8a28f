"""A risk table as the criterion that the support-reduction kernel maximises."""

import math
from typing import NamedTuple, Self

import numpy as np

from ._core.coarsen import coarsen
from ._core.criterion import Criterion
from ._core.interval_likelihood import IntervalLikelihood
from ._core.least_squares import LeastSquares
from ._core.likelihood import Likelihood
from ._core.tabulate import rebin
from ._risk_table import IntervalRows, RiskTable
from ._typing import Floats


class ConeProblem(NamedTuple):
    """A likelihood if it has `at_risk`, else least squares. Times are multiples of `unit`."""

    edges: Floats
    mass: Floats  # at each cell's end: failures, or jumps of the cumulative hazard
    at_risk: Floats | None
    unit: float
    total_weight: float
    intervals: IntervalRows | None = None

    @classmethod
    def likelihood(cls, table: RiskTable, drop_last: bool) -> Self:
        """With `drop_last`, failures at the last time count as censored."""
        failures, unit = table.failures, table.unit
        if drop_last and failures[-1]:
            failures = failures.copy()
            failures[-1] = 0
        edges = table.edges if unit == 1 else table.edges / unit
        rows = table.intervals if table.intervals and table.intervals.weight.size else None
        return cls(edges, failures, table.at_risk, unit, table.total_weight, rows)

    @classmethod
    def least_squares(cls, table: RiskTable, upper: float) -> Self:
        edges, jumps = table.hazard_jumps(upper)
        return cls(edges / table.unit, jumps, None, table.unit, table.total_weight)

    def criterion(self) -> Criterion:
        if self.at_risk is None:
            return LeastSquares(self.edges, self.mass)
        columns = (self.edges, self.mass, self.at_risk, self.total_weight)
        if self.intervals is None:
            return Likelihood(*columns)
        return IntervalLikelihood(*columns, *self.intervals)

    def coarsened(self, knots: Floats) -> Self:
        """Return a smaller problem with nearly the same solution, and all detail near `knots`."""
        edges, mass = coarsen(self.edges, self.mass, knots)
        at_risk = None
        if self.at_risk is not None:
            at_risk = rebin(self.edges, self.mass, self.at_risk, edges, 1)[1] / np.diff(edges)
        return self._replace(edges=edges, mass=mass, at_risk=at_risk)

    def in_user_units(self, objective: float) -> float:
        """Convert the kernel's objective to a log-likelihood, or to minus the sum of squares."""
        if self.at_risk is None:
            return objective / self.unit
        if self.unit == 1:
            return objective
        return objective - float(self.mass.sum()) * math.log(self.unit)
