"""A risk table as each of the criteria that the support-reduction kernel maximises."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._core.cone import (
    Cone,
    Criterion,
    IntervalLikelihood,
    LeastSquares,
    Likelihood,
    coarsen,
    reduce_support,
)
from .._core.tables import rebin
from .._data.risk_table import IntervalRows, RiskTable
from .._util.typing import Floats

_CELLS_WORTH_COARSENING = 2000
_WARM_UP_TOL = 1e-5
_NO_KNOTS = np.empty(0)
_ROWS_WORTH_SAMPLING = 50_000
# One row in how many is kept, by the number of edges between its right end and the window's.
_STRIDES = np.repeat(2 ** np.arange(6, dtype=np.uint8), [256, 256, 512, 1024, 2048, 1])


@dataclass(eq=False)
class ConeProblem(ABC):
    """Times are multiples of `unit`."""

    edges: Floats
    mass: Floats  # at each cell's end: failures, or jumps of the cumulative hazard
    unit: float

    # Whether all that is seen are points. Only then can knots lie on a grid, or be told apart.
    has_only_points: ClassVar[bool] = True

    @abstractmethod
    def criterion(self) -> Criterion: ...

    @abstractmethod
    def coarsened(self, knots: Floats, least_cells: int) -> Self | None:
        """Return a smaller problem with nearly the same solution, and all detail near `knots`.

        Returns None unless this one has over `least_cells` cells, and can be made smaller.
        """

    @abstractmethod
    def scale(self, objective: float) -> float:
        """Return the size of the criterion, to which tolerances refer."""

    @abstractmethod
    def in_user_units(self, objective: float) -> float:
        """Convert the kernel's objective to a log-likelihood, or to minus the sum of squares."""

    def gap_in_user_units(self, gap: float) -> float:
        return gap

    def warm_up(self, cone: Cone, max_iter: int) -> None:
        """Fit ever finer approximations of a large problem, each from the one before."""
        if coarser := self.coarsened(_NO_KNOTS, _CELLS_WORTH_COARSENING):
            coarser.warm_up(cone, max_iter)
            reduce_support(cone, coarser.criterion(), _WARM_UP_TOL, max_iter)


@dataclass(eq=False)
class LeastSquaresProblem(ConeProblem):
    @classmethod
    def of(cls, table: RiskTable, upper: float) -> Self:
        edges, jumps = table.hazard_jumps(upper)
        return cls(edges / table.unit, jumps, table.unit)

    def criterion(self) -> Criterion:
        return LeastSquares(self.edges, self.mass)

    def coarsened(self, knots: Floats, least_cells: int) -> Self | None:
        if self.mass.size <= least_cells:
            return None
        edges, mass, _ = coarsen(self.edges, self.mass, knots)
        return replace(self, edges=edges, mass=mass)

    def scale(self, objective: float) -> float:
        return objective

    def in_user_units(self, objective: float) -> float:
        return objective / self.unit

    def gap_in_user_units(self, gap: float) -> float:
        return gap / self.unit


@dataclass(eq=False)
class LikelihoodProblem(ConeProblem):
    at_risk: Floats
    total_weight: float

    @staticmethod
    def of(table: RiskTable, drop_last: bool) -> "LikelihoodProblem":
        """With `drop_last`, failures at the last time count as censored."""
        is_banded = table.is_banded and bool(table.failures.any())
        if is_banded:
            table = table.as_rare_intervals()
        failures, unit = table.failures, table.unit
        if drop_last and failures[-1]:
            failures = failures.copy()
            failures[-1] = 0
        edges = table.edges if unit == 1 else table.edges / unit
        columns = edges, failures, unit, table.at_risk, table.total_weight
        if table.intervals and table.intervals.weight.size:
            kind = BandProblem if is_banded else IntervalProblem
            return kind(*columns, table.intervals, table.interval_risks)
        return LikelihoodProblem(*columns)

    def criterion(self) -> Criterion:
        return Likelihood(self.edges, self.mass, self.at_risk, self.total_weight)

    def coarsened(self, knots: Floats, least_cells: int) -> Self | None:
        if self.mass.size <= least_cells:
            return None
        edges, mass, at_risk = coarsen(self.edges, self.mass, knots, self.at_risk)
        return replace(self, edges=edges, mass=mass, at_risk=at_risk)

    def on_cells(self, edges: Floats, mass: Floats) -> Self:
        """Return the problem with these failures, and the mean number at risk in each cell."""
        at_risk = rebin(self.edges, self.mass, self.at_risk, edges, 1)[1] / np.diff(edges)
        return replace(self, edges=edges, mass=mass, at_risk=at_risk)

    def scale(self, objective: float) -> float:
        return self.total_weight

    def in_user_units(self, objective: float) -> float:
        if self.unit == 1:
            return objective
        return objective - float(self.mass.sum()) * math.log(self.unit)


@dataclass(eq=False)
class IntervalProblem(LikelihoodProblem):
    intervals: IntervalRows
    risks: Floats | None = None

    has_only_points = False

    def criterion(self) -> Criterion:
        columns = self.edges, self.mass, self.at_risk, self.total_weight
        return IntervalLikelihood(*columns, *self.intervals, self.risks)

    def coarsened(self, knots: Floats, least_cells: int) -> Self | None:
        """Keep a share of the rows and the edges, and all of those near the window's ends.

        That is too rough to place given `knots`, and pays only for very many rows.
        """
        lower, upper, weight = self.intervals
        if knots.size or weight.size <= _ROWS_WORTH_SAMPLING:
            return None
        index = np.arange(self.edges.size)
        strides = _STRIDES[np.minimum(index, index[::-1]).clip(max=_STRIDES.size - 1)]
        stride = strides[upper]
        (rows,) = np.nonzero(np.arange(weight.size) & (stride - 1) == 0)
        is_kept = index & (strides - 1) == 0
        is_kept[lower[rows]] = is_kept[upper[rows]] = True
        (kept,) = np.nonzero(is_kept)
        edges = self.edges[kept]
        sample = IntervalRows(
            kept.searchsorted(lower[rows]),
            kept.searchsorted(upper[rows]),
            weight[rows] * stride[rows],
        )
        coarse = self.on_cells(edges, np.add.reduceat(self.mass, kept[:-1]))
        risks = None if self.risks is None else self.risks[rows]
        return replace(coarse, intervals=sample, risks=risks)


@dataclass(eq=False)
class BandProblem(IntervalProblem):
    """Poisson counts in bands, from `RiskTable.as_rare_intervals`."""

    def coarsened(self, knots: Floats, least_cells: int) -> Self | None:
        return None

    def in_user_units(self, objective: float) -> float:
        """Turn each log of a risk times an integral into that of a mean rate."""
        assert self.risks is not None
        widths = np.diff(self.edges)[self.intervals.lower] * self.unit
        return objective - float(self.intervals.weight @ np.log(self.risks * widths))
