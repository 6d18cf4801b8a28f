"""A law that was fitted to one sample."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._curves.laws import LAWS
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._data.rounding import is_coarse
from ..._data.samples import entries
from ..._fits.facts import likelihood_facts
from ..._util.exceptions import CoverageWarning, DataWarning, warn
from ..._util.progress import offers_progress
from ..._util.records import Record
from ..._util.results import SignificanceResult, read_convergence
from ..inference.doubts import few_failures, hidden_rounding
from ..inference.goodness import smooth_test
from ..inference.region import Region
from ..solver import LawSolution, likelihood_of
from .law import LawFit, LawOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ParametricFit(LawFit):
    _solution: LawSolution

    def __init__(
        self, data: Lifetimes, table: RiskTable, options: LawOptions, solution: LawSolution
    ) -> None:
        super().__init__(data, table, options, solution)
        self._region = Region(solution.objective, solution.optimum, solution.curve.law.has_shape)

    @property
    def _n_parameters(self) -> int:
        return 1 + self._curve.law.has_shape + (self._table.failures_at_start > 0)

    def attributes(self) -> dict[str, Any]:
        value = self._solution.log_likelihood + self._table.log_likelihood_at_start
        return super().attributes() | {
            "log_likelihood_": value,
            "aic_": 2 * (self._n_parameters - value),
            "convergence_": self._solution.convergence,
        }

    def facts(self) -> dict[str, str]:
        found, start = self.attributes(), self._domain[0]
        facts = super().facts()
        if start and self._table.counting is None:
            facts["survival"] = f"of those who reach {start:.6g}; pass given=0 for new units"
        facts |= likelihood_facts(found["log_likelihood_"], found["convergence_"])
        return facts | {"AIC": f"{found['aic_']:.3f}"}

    def record(self) -> dict[str, Any]:
        b, a = self._solution.optimum.theta
        return {"shape": b, "location": a, "convergence": self._solution.convergence._asdict()}

    def review(self) -> None:
        if not self._solution.likelihood.n_failures:
            when = " after time 0" if self._table.failures_at_start else ""
            warn(
                f"Nothing failed{when}, so the estimated hazard is 0 and the data give only a "
                "lower bound on life. The intervals give it exactly: see alternative='greater'.",
                DataWarning,
            )
        super().review()

    def log_likelihood_of(self, data: Lifetimes, window: object) -> float:
        """A law holds before the first entry too, so no row is cut short."""
        fit = self._from_birth
        value = LawFit.log_likelihood_of(fit, data, window)
        if data.cutoff is None:
            return value
        is_cut = (data.cutoff < np.inf) & (data.weights > 0)
        first, last = entries(data)[is_cut], data.cutoff[is_cut]
        rises = fit._curve.cumulative(last) - fit._curve.cumulative(first)
        with np.errstate(divide="ignore"):
            logs = np.log(-np.expm1(-rises - self._table.initial_jump * (first == 0)))
        return value if value == -np.inf else value - float(data.weights[is_cut] @ logs)

    def goodness_of_fit(self) -> SignificanceResult:
        """Test the law against the data, under their own censoring and truncation.

        The alternative is the law's hazard times a smooth curve with two more parameters.

        Returns
        -------
        SignificanceResult
            The chi-squared ``statistic`` and its ``pvalue``. A small p-value speaks against the
            law. A large one does not show that the law holds past the data, or that no other law
            fits better.
        """
        table, likelihood = self._table, self._solution.likelihood
        if not likelihood.n_failures:
            raise ValueError("Nothing failed, so there is nothing to test the law against.")
        at_risk, rows = table.at_risk, table.intervals
        n_free = int(np.count_nonzero(at_risk)) if table.is_banded else np.inf
        if rows is not None:  # who fails in an interval is at risk for about half of it
            size = table.edges.size
            inside = np.bincount(rows.lower, rows.weight, size)
            inside = (inside - np.bincount(rows.upper, rows.weight, size)).cumsum()[:-1]
            at_risk = at_risk + inside.clip(0) / 2
            n_free = np.inf if table.failures.any() else int(np.count_nonzero(table.at_risk))
        result = smooth_test(likelihood, self._curve, table.edges, at_risk, n_free)
        self._warn_of_weights()
        if self._data.cutoff is not None:
            warn(
                "With cutoffs, a 5% test rejects a true law about 8% of the time.", CoverageWarning
            )
        for doubt in self._doubts:
            warn(doubt, CoverageWarning)
        return result

    @offers_progress
    def plot(self, /, kind: Any = "hazard", *, progress: bool = False, **options: Any) -> "Axes":
        # With a cutoff, the rows at risk are not those of a cohort.
        if self._data.cutoff is not None and kind != "probability":
            if options.get("rates"):
                raise ValueError("Data with a cutoff have no observed rates.")
            options["empirical"] = False
        return super().plot(kind, **options)

    @classmethod
    def saved_solution(
        cls, record: Record, table: RiskTable, options: LawOptions, data: Lifetimes
    ) -> LawSolution:
        likelihood = likelihood_of(table, law := LAWS[options.law], data)
        theta = np.array([record.number("shape"), record.number("location")])
        record.require("shape", law.has_shape or theta[0] == 1, "be 1")
        record.require("shape", likelihood.n_failures or not law.has_shape, "suit the data")
        convergence = read_convergence(record.record("convergence"))
        solution = LawSolution.at(table, likelihood, likelihood.at(theta), convergence)
        record.require("location", solution.is_at_optimum(), "maximise the likelihood of the data")
        return solution

    def _warn_where_unsound(self) -> None:
        if self._table.failures_at_start:
            warn(
                "These intervals take the share that fails at time 0 as exact, and so are too "
                "narrow for early survival. Those of AdaptiveHazard allow for its error.",
                CoverageWarning,
            )
        for doubt in self._doubts:
            warn(doubt, CoverageWarning)

    @cached_property
    def _doubts(self) -> list[str]:
        table, likelihood = self._table, self._solution.likelihood
        if table.counting is not None:
            return list(filter(None, [few_failures(likelihood, False)]))
        is_fixed = table.failures[-1] > 0 or 2 * likelihood.n_failures > table.total_weight
        doubts, (cells,) = [few_failures(likelihood, is_fixed)], np.nonzero(table.failures > 0)
        if not is_coarse(table.failures):  # of which the fit has warned
            exact = table.edges[cells + 1], table.failures[cells]
            doubts.append(hidden_rounding(likelihood, self._solution.optimum, *exact))
        return list(filter(None, doubts))
