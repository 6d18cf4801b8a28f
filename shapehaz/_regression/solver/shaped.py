"""The full likelihood, with the baseline that a hazard's solver fits to the weighted table."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..._adaptive.solver import AdaptiveOptions, AdaptiveSolution
from ..._adaptive.solver import solve as solve_adaptive
from ..._convex.solver import ConvexOptions, ConvexSolution
from ..._convex.solver import solve as solve_convex
from ..._core.regression import Pieces
from ..._curves.piecewise import LinearCurve, StepCurve
from ..._data.risk_table import RiskTable
from ..._data.samples import entries
from ..._step.solver import StepOptions, StepSolution
from ..._step.solver import solve as solve_step
from ..._util.typing import Flags, Floats
from .newton import Criterion, Expansion, Stratified
from .rows import Rows
from .tables import RiskTables
from .terms import Spans, Terms, least_favourable, steps

BaselineOptions = StepOptions | ConvexOptions | AdaptiveOptions


class Baseline(NamedTuple):
    """The hazard at the rows' centres, and the table in which each row counts by its risk."""

    table: RiskTable
    options: BaselineOptions
    solution: StepSolution | ConvexSolution | AdaptiveSolution

    @classmethod
    def solved(cls, table: RiskTable, options: BaselineOptions) -> Self:
        if isinstance(options, StepOptions):
            return cls(table, options, solve_step(table, options))
        if isinstance(options, ConvexOptions):
            return cls(table, options, solve_convex(table, options))
        return cls(table, options, solve_adaptive(table, options))

    def cumulative(self, t: Floats) -> Floats:
        return self.solution.curve.cumulative(np.maximum(t, self.table.start))


class BaselineCriterion(Criterion):
    """Failures at time 0 are no rate, so the criterion is that of the others."""

    def __init__(self, rows: Rows, options: BaselineOptions, plain: RiskTable) -> None:
        self.rows, self.options, self.tables = rows, options, RiskTables(rows.data, plain)
        left, right = rows.data.left, rows.data.right
        is_exact = (left == right) & (left > plain.start)
        if options.drops_last:
            is_exact &= left < plain.end
        self.failed = rows.data.weights * is_exact

    def table_at(self, coef: Floats) -> RiskTable:
        return self.tables.at(self.rows.risks(coef))

    def log_likelihood_at_start(self, coef: Floats) -> float:
        if not self.tables.plain.failures_at_start:
            return 0.0
        return self.tables.initial_jump(self.rows.risks(coef))[1]


class ShapedCriterion(BaselineCriterion):
    """The profile likelihood of a step or convex baseline. Times are multiples of `unit`."""

    def __init__(self, rows: Rows, options: BaselineOptions, plain: RiskTable) -> None:
        super().__init__(rows, options, plain)
        self.unit = unit = math.ldexp(0.5, math.frexp(plain.end)[1])
        data, inside = rows.data, self.tables.inside
        ends = (np.clip(t, plain.start, plain.end) / unit for t in (entries(data), data.left))
        self.spans = Spans(next(ends), next(ends), inside, data.right[inside] / unit)
        (cells,) = np.nonzero(plain.failures[: -1 if options.drops_last else None])
        self.times, self.failures = plain.edges[cells + 1], plain.failures[cells]

    def expand(self, coef: Floats) -> Expansion:
        risks, own = self.rows.risks_and_sum(coef, self.failed)
        baseline = Baseline.solved(self.tables.at(risks), self.options)
        solution = baseline.solution
        assert not isinstance(solution, AdaptiveSolution)
        curve = solution.curve
        pieces, is_free = self._pieces(curve)
        terms = Terms.of(self.rows, risks, self.failed, self.spans, pieces)
        gradient, information = terms.in_coefficients()
        if coef.size:
            in_baseline = pieces.curvature(self._counted_times(curve) / self.unit, self.failures)
            in_baseline += terms.in_baseline(pieces, is_free.size)
            mixed = terms.mixed(pieces)[is_free]
            information -= mixed.T @ least_favourable(in_baseline[is_free][:, is_free], mixed)
        value = own + solution.log_likelihood - baseline.table.log_likelihood_at_start
        return Expansion(value, gradient, information, solution.convergence.gap, baseline)

    def _pieces(self, curve: StepCurve | LinearCurve) -> tuple[Pieces, Flags]:
        """Also marks the unknowns that can move either way: a zero cannot, and a flat is one."""
        nodes = curve.edges / self.unit
        if isinstance(curve, StepCurve):
            return steps(nodes, curve.levels * self.unit), curve.levels > 0
        is_new = np.diff(curve.values, prepend=-1) != 0
        unknown, values = np.cumsum(is_new) - 1, curve.values[is_new]
        ends = np.column_stack([unknown[:-1], unknown[1:]]).astype(np.intp)
        return Pieces(nodes, ends, values * self.unit), values > 0

    def _counted_times(self, curve: StepCurve | LinearCurve) -> Floats:
        """Move each failure on a classical rising step into the piece that it counts in."""
        if not (isinstance(curve, StepCurve) and curve.takes_higher_side):
            return self.times
        is_rising = curve.hazard(self.times) > StepCurve(*curve[:2]).hazard(self.times)
        return np.where(is_rising, np.nextafter(self.times, np.inf), self.times)


class ShapedStrata(Stratified):
    """Each stratum has a step or convex baseline with these options, and its own plain table."""

    parts: Sequence[BaselineCriterion]

    def __init__(self, rows: Rows, options: BaselineOptions, tables: list[RiskTable]) -> None:
        pairs = zip(rows.by_stratum(), tables, strict=True)
        super().__init__(rows, [ShapedCriterion(part, options, table) for part, table in pairs])
        self.options = options
