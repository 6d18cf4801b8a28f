"""The full likelihood, with the baseline that a hazard estimator fits to the weighted table."""

import math

import numpy as np

from .._base.hazard_estimator import HazardEstimator
from .._core.regression import Pieces
from .._core.threads import inner
from .._curves.piecewise import LinearCurve, StepCurve
from .._data.risk_table import RiskTable
from .._data.samples import entries
from .._util.exceptions import silenced
from .._util.typing import Flags, Floats
from .newton import Criterion, Expansion
from .rows import Rows
from .tables import RiskTables
from .terms import Spans, Terms, imitation, steps
from .uncertainty import Sieve


class BaselineCriterion(Criterion):
    """Failures at time 0 are no rate, so the criterion is that of the others."""

    def __init__(self, rows: Rows, baseline: HazardEstimator, plain: RiskTable) -> None:
        self.rows, self.baseline, self.tables = rows, baseline, RiskTables(rows.data, plain)
        left, right = rows.data.left, rows.data.right
        is_exact = (left == right) & (left > plain.start)
        if baseline._drops_last():
            is_exact &= left < plain.end
        self.failed = rows.data.weights * is_exact

    def fit_baseline(self, coef: Floats) -> tuple[Floats, float]:
        """Return the risks, and the sum of the exact failures' log risks."""
        risks, own = self.rows.risks_and_sum(coef, self.failed)
        with silenced():
            self.baseline._fit_to(self.tables.at(risks))
        return risks, own


class ShapedCriterion(BaselineCriterion):
    """The profile likelihood of a step or convex baseline. Times are multiples of `unit`."""

    def __init__(self, rows: Rows, baseline: HazardEstimator, plain: RiskTable) -> None:
        super().__init__(rows, baseline, plain)
        self.unit = unit = math.ldexp(0.5, math.frexp(plain.end)[1])
        data, inside = rows.data, self.tables.inside
        ends = (np.clip(t, plain.start, plain.end) / unit for t in (entries(data), data.left))
        self.spans = Spans(next(ends), next(ends), inside, data.right[inside] / unit)
        (cells,) = np.nonzero(plain.failures[: -1 if baseline._drops_last() else None])
        self.times, self.failures = plain.edges[cells + 1], plain.failures[cells]

    def expand(self, coef: Floats) -> Expansion:
        risks, own = self.fit_baseline(coef)
        curve = self.baseline._curve
        assert isinstance(curve, StepCurve | LinearCurve)
        pieces, is_free = self._pieces(curve)
        terms = Terms.of(self.rows, risks, self.failed, self.spans, pieces)
        gradient, information = terms.in_coefficients()
        if coef.size:
            in_baseline = pieces.curvature(self._counted_times(curve) / self.unit, self.failures)
            in_baseline += terms.in_baseline(pieces, is_free.size)
            mixed = terms.mixed(pieces)[is_free]
            information -= mixed.T @ imitation(in_baseline[is_free][:, is_free], mixed)
        fitted = vars(self.baseline)
        value = own + fitted["log_likelihood_"] - self.baseline._log_likelihood_at_start()
        return Expansion(value, gradient, information, fitted["convergence_"].gap)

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


class AdaptiveCriterion(BaselineCriterion):
    """The score of the coefficients at the adaptive baseline, with that baseline's level free.

    The information is that of a baseline of any course, which the models' average can take.
    """

    IS_MAXIMISED, MOST_STEPS = False, 8

    def expand(self, coef: Floats) -> Expansion:
        risks, own = self.fit_baseline(coef)
        curve, data, plain = self.baseline._curve, self.rows.data, self.tables.plain
        sieve = Sieve.of(self.rows, risks, lambda t: curve.cumulative(np.maximum(t, plain.start)))
        terms = sieve.terms._replace(score=sieve.terms.score + self.failed)
        gradient, information = terms.in_coefficients()
        is_exact = self.failed > 0
        exact = inner(self.failed[is_exact], np.log(curve.hazard(data.left[is_exact])))
        value = own + exact + terms.log_likelihood
        return Expansion(value, gradient, information - sieve.imitated)
