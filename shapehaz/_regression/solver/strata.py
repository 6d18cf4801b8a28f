"""One stratum of a solved model."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from ..._adaptive.solver import AdaptiveOptions
from ..._curves.discrete import RiseCurve
from ..._data.lifetimes import with_columns
from ..._npmle.solver.increments import open_ends
from ..._util.typing import Floats
from .fitting import RegressionSolution
from .marginal import with_coarse_ties_spread
from .partial import RiskSets, cox_baseline
from .shaped import Baseline
from .sieve import Sieve


class Stratum:
    """Its rows and its baseline. A model without strata has one."""

    def __init__(self, solution: RegressionSolution, index: int) -> None:
        self.index, self.rows, self.coef = index, solution.rows.within(index), solution.coef
        self.has_only_times = solution.rows.has_only_times
        self.baseline = None if solution.baselines is None else solution.baselines[index]

    @cached_property
    def rises(self) -> RiseCurve:
        """A free baseline."""
        if isinstance(self.baseline, RiseCurve):
            return self.baseline
        return cox_baseline(self.rows, self.coef)

    def cumulative(self, t: Floats) -> Floats:
        """Return the baseline's cumulative hazard."""
        if isinstance(self.baseline, Baseline):
            return self.baseline.cumulative(t)
        return self.rises.finite_cumulative(t)

    def as_fitted(self) -> Self:
        """Return a copy whose large ties are intervals, if its baseline read them so."""
        fitted = copy.copy(self)
        if isinstance(self.baseline, Baseline) and isinstance(
            self.baseline.options, AdaptiveOptions
        ):
            fitted.rows = with_coarse_ties_spread(self.rows)[0]
        return fitted

    def sieve(self) -> Sieve:
        return Sieve.of(self.rows, self.rows.risks(self.coef), self.cumulative)

    def scoring_sieve(self) -> Sieve:
        """Return one whose scores sum to 0. For exact times that takes Breslow's baseline."""
        rows, risks = self.rows, self.rows.risks(self.coef)
        if self.has_only_times:
            sets = RiskSets.of(rows.data)
            sums = np.cumsum(
                np.append(0, sets.failures() / sets.at_risk(risks * rows.data.weights))
            )
            return Sieve.of(rows, risks, lambda t: sums[sets.times.searchsorted(t, "right")])
        if isinstance(self.baseline, RiseCurve):
            # An exact time is an interval that holds one rise. One that holds an infinite rise
            # has the probability 1, as if it were open.
            entry, left, right, _ = open_ends(rows.data)
            ends = self.baseline.support[:-1, 1][self.baseline.rises == np.inf]
            is_sure = ends.searchsorted(right, "right") > ends.searchsorted(left, "right")
            right = np.where(is_sure, np.inf, right)
            rows = rows._replace(data=with_columns(rows.data, entry=entry, left=left, right=right))
        return Sieve.of(rows, risks, self.cumulative)

    def exact_failures(self) -> Floats:
        """Return each row's weight, if it failed at a time at which the baseline is a rate."""
        data = self.rows.data
        is_exact = (data.left == data.right) & (not isinstance(self.baseline, RiseCurve))
        if isinstance(self.baseline, Baseline):
            is_exact &= data.left > self.baseline.table.start
        return np.asarray(data.weights * is_exact)


def strata_of(solution: RegressionSolution) -> list[Stratum]:
    return [Stratum(solution, index) for index in range(len(solution.rows.strata) or 1)]
