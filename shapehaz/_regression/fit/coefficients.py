"""The coefficients of a fitted regression, their table and their record."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._adaptive.fit import AdaptiveFit
from ..._adaptive.solver import AdaptiveOptions
from ..._convex.fit import ConvexLikelihoodFit
from ..._convex.solver import ConvexOptions
from ..._curves.discrete import RiseCurve
from ..._data.columns import as_query
from ..._data.covariates import Coding, Covariate
from ..._data.lifetimes import (
    Lifetimes,
    data_record,
    describe,
    read_data,
    with_columns,
)
from ..._data.risk_table import RiskTable
from ..._data.samples import (
    are_observed,
    number_at_risk,
    require_non_negative,
    warn_of_rounded_censoring,
)
from ..._fits.facts import aligned
from ..._fits.hazard import HazardFit
from ..._npmle.inference.identifiability import warn_if_undetermined
from ..._step.fit import StepFit
from ..._step.solver import StepOptions
from ..._util.exceptions import ConvergenceWarning, CoverageWarning, silenced, warn
from ..._util.limit_laws import student_critical_value
from ..._util.optional import import_extra
from ..._util.options import check_level
from ..._util.records import Record
from ..._util.results import (
    ConfidenceInterval,
    ProportionalityResult,
    ScopedConvergence,
    read_convergence,
)
from ..._util.typing import Floats, Values
from ..inference.doubts import warn_of_bias
from ..inference.proportionality import drift_test
from ..solver.fitting import (
    RegressionSolution,
    shaped_criterion,
    solve_free,
    solve_shaped,
    tabulated,
)
from ..solver.newton import UninformedError
from ..solver.partial import CoxCriterion, cox_baseline
from ..solver.rows import Rows
from ..solver.separation import infinite_coefficients
from ..solver.shaped import Baseline, BaselineOptions
from ..solver.sieve import Sieve

if TYPE_CHECKING:
    import pandas as pd

_PROOFS = {
    "all": "within {:.1e} of the maximum",
    "baseline": "within about {:.1e} of a maximum",
    "none": "on an estimating equation",
}
_BASELINE_FITS: dict[type, type[HazardFit]] = {
    StepOptions: StepFit,
    ConvexOptions: ConvexLikelihoodFit,
    AdaptiveOptions: AdaptiveFit,
}


class RegressionFit:
    residual_df: float | None = None  # of an estimated dispersion, which calls for Student's law

    def __init__(self, coding: Coding, ties: str, solution: RegressionSolution) -> None:
        self.coding, self.ties, self.solution = coding, ties, solution
        self.data, self.names, scales = solution.rows.data, coding.names(), solution.rows.scales
        self.coef = solution.coef / scales
        self.covariance = solution.covariance / np.outer(scales, scales)
        self.errors = np.where(solution.is_infinite, np.inf, np.sqrt(self.covariance.diagonal()))

    def attributes(self) -> dict[str, Any]:
        return {
            "names_": self.names,
            "reference_": self.references(),
            "coef_": self.coef,
            "covariance_": self.covariance,
            "standard_error_": self.errors,
            "log_likelihood_": self.solution.log_likelihood,
            "convergence_": self.solution.convergence,
        }

    def facts(self) -> dict[str, str]:
        converged, n_iter, gap = convergence = self.solution.convergence
        name = "partial log-likelihood" if self.solution.baseline is None else "log-likelihood"
        steps = f"{n_iter} step{'s' * (n_iter != 1)}"
        proof = _PROOFS[convergence.scope].format(gap)
        facts = {
            "data": describe(self.data),
            name: f"{self.solution.log_likelihood:.6f}",
            "converged": f"yes, after {steps}, {proof}" if converged else "NO",
        }
        if references := self.references():
            facts["compared with"] = ", ".join(f"{n}[{v}]" for n, v in references.items())
        return facts

    def review(self) -> None:
        solution, baseline = self.solution, self.solution.baseline
        warn_of_rounded_censoring(self.data)
        if isinstance(baseline, Baseline) and (table := baseline.table).intervals is None:
            # The check takes a tie as so many of those at risk, whose risks may sum to fewer.
            counts = np.where(
                table.failures > 1, table.at_risk.clip(table.failures), table.at_risk
            )
            self.fit_of(baseline._replace(table=table._replace(at_risk=counts))).review_shape()
        if solution.increments is not None and self.data.entry is not None:
            remedy = "The coefficients stand, but for curves use baseline=AdaptiveHazard()"
            warn_if_undetermined(*solution.increments, 0, remedy)
        if not self.warn_unless_converged() and self.names:
            warn_of_bias(self.data, len(self.names), solution.convergence.scope != "none")

    def warn_unless_converged(self) -> bool:
        """Also say whether it warned."""
        solution = self.solution
        if solution.is_infinite.any():
            warn(
                f"{self.infinite_words()}: the likelihood rises without end, as when a group has "
                "no failures or all fail first. The value is where the fit stopped, and has no "
                "interval or p-value.",
                ConvergenceWarning,
            )
        elif not solution.convergence.converged:
            warn(
                f"The fit did not converge in {solution.convergence.n_iter} steps. Its "
                f"coefficients are about {math.sqrt(2 * solution.decrement):.2g} standard errors "
                "from the best for its baseline.",
                ConvergenceWarning,
            )
        return bool(solution.is_infinite.any()) or not solution.convergence.converged

    def references(self) -> dict[str, str]:
        return {each.name: each.levels[0] for each in self.coding.covariates if each.levels}

    def infinite_words(self) -> str:
        names = [repr(self.names[j]) for j in np.flatnonzero(self.solution.is_infinite)]
        if len(names) == 1:
            return f"The coefficient of {names[0]} is infinite"
        return f"The coefficients of {', '.join(names)} are infinite"

    def at_risk(self, t: ArrayLike) -> Values:
        """Return how many subjects had entered before `t`, and are known to have reached it.

        One who failed in an interval counts up to its left end.
        """
        return number_at_risk(self.data, as_query("t", t))[()]

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return Wald's interval ``(low, high)`` for each coefficient; NaN for an infinite one."""
        margin = self.critical_value(check_level(confidence_level)) * self.errors
        margin[self.solution.is_infinite] = np.nan
        return ConfidenceInterval(self.coef - margin, self.coef + margin)

    def table(self, confidence_level: float = 0.95) -> dict[str, NDArray[Any]]:
        """Return a row for each coefficient. "low" and "high" bound its hazard ratio."""
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp([self.coef, *self.confidence_interval(confidence_level)])
        deviates = np.where(self.solution.is_infinite, np.nan, np.abs(self.coef / self.errors))
        return {
            "covariate": np.array(self.names, dtype=str),
            "coef": self.coef.copy(),
            "standard_error": self.errors.copy(),
            "hazard_ratio": ratio,
            "low": low,
            "high": high,
            "pvalue": self._pvalues(deviates),
        }

    def critical_value(self, level: float) -> float:
        return student_critical_value(self.residual_df, level)

    def _pvalues(self, deviates: Floats) -> Floats:
        if self.residual_df is None:
            return np.array([math.erfc(z / math.sqrt(2)) for z in deviates])
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.residual_df, -deviates))

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return `table` as a pandas data frame."""
        return import_extra("pandas", "frames").DataFrame(self.table(confidence_level))

    def ratios_text(self, confidence_level: float) -> str:
        if not self.names:
            return ""
        table = {name: column.tolist() for name, column in self.table(confidence_level).items()}
        logs = np.transpose([self.coef, *self.confidence_interval(confidence_level)])
        for row in range(len(self.names)):
            if self.solution.is_infinite[row]:
                for name in list(table)[1:]:
                    table[name][row] = "infinite" if name == "coef" else ""
            elif not 0 < table["low"][row] < table["high"][row] < np.inf:
                # The covariate's unit is so small or large that no float shows the ratio.
                for name, log in zip(("hazard_ratio", "low", "high"), logs[row], strict=True):
                    table[name][row] = f"exp({log:.4g})"
        level = f"{100 * confidence_level:g}% confidence interval for the hazard ratio"
        return f"{aligned(table, 4)}\n  low and high: {level}"

    def proportionality_test(self) -> ProportionalityResult:
        """Test whether the hazard ratios stay the same with age, from right-censored data.

        It is Grambsch and Therneau's score test in Cox's model, whatever the `baseline`. The
        result has the ``statistic`` and ``pvalue`` of all covariates, and those ``by_covariate``.
        """
        solution = self.solution
        if not solution.rows.has_only_times:
            raise ValueError(
                "proportionality_test needs exact or right-censored times. For intervals, fit "
                "AdaptiveHazard to each group and compare the plots."
            )
        if not self.names:
            raise ValueError("proportionality_test needs a fit with covariates.")
        if solution.baseline is not None:
            try:
                solution = solve_free(solution.rows, solution.rows.covariance(), self.ties)
            except UninformedError as error:
                reason = f"proportionality_test rests on Cox's model. {error.named(self.names)}"
                raise ValueError(reason) from None
        criterion = CoxCriterion(solution.rows, self.ties)
        expand = partial(criterion.expand, solution.coef)
        result = drift_test(expand, criterion.sets.failures(), self.coding)
        warn_of_infinite_test(solution)
        return result

    def actual_to_expected(self) -> dict[str, Floats]:
        """Compare the failures in each band of an `Exposures` with those that the model expects.

        The columns are those of `StepHazard.actual_to_expected`.
        """
        raise ValueError("actual_to_expected needs a model that was fitted to Exposures.")

    def fit_of(self, baseline: Baseline) -> HazardFit:
        return _BASELINE_FITS[type(baseline.options)](self.data, *baseline)

    @cached_property
    def rises(self) -> RiseCurve:
        """A free baseline."""
        if isinstance(self.solution.baseline, RiseCurve):
            return self.solution.baseline
        return cox_baseline(self.solution.rows, self.solution.coef)

    @cached_property
    def sieve(self) -> tuple[Floats, Floats]:
        """The nodes and means of the `Sieve`."""
        rows = self.solution.rows
        sieve = Sieve.of(rows, rows.risks(self.solution.coef), self.cumulative)
        return sieve.nodes, sieve.means

    @cached_property
    def adaptive(self) -> "RegressionFit | None":
        """The same rows under an adaptive baseline, unless only a shape informs a coefficient."""
        options = AdaptiveOptions()
        with silenced():
            rows, table = tabulated(self.solution.rows, options)
        try:
            solution = solve_shaped(rows, rows.covariance(), table, options)
        except UninformedError:
            return None
        return RegressionFit(self.coding, self.ties, solution)

    def cumulative(self, t: Floats) -> Floats:
        """Return the baseline's cumulative hazard."""
        if isinstance(baseline := self.solution.baseline, Baseline):
            return baseline.cumulative(t)
        return self.rises.finite_cumulative(t)

    def record(self) -> dict[str, Any]:
        solution, covariates = self.solution, self.coding.covariates
        rows, baseline, convergence = solution.rows, solution.baseline, solution.convergence
        fitted = self.fit_of(baseline) if isinstance(baseline, Baseline) else baseline
        return {
            "fit": {
                "coef": solution.coef,
                "covariance": solution.covariance,
                "infinite": solution.is_infinite.astype(int),
                "log_likelihood": solution.log_likelihood,
                "convergence": convergence._asdict() | {"scope": convergence.scope},
                "baseline": None if fitted is None else fitted.record(),
            },
            "covariates": {
                "names": [each.name for each in covariates],
                "levels": {each.name: each.levels for each in covariates if each.levels},
                "centres": rows.centres,
                "scales": rows.scales,
                "values": rows.x,
            },
            "data": self.data_record(),
        }

    def data_record(self) -> dict[str, Any]:
        return data_record(self.solution.rows.data)

    @classmethod
    def from_record(cls, document: Record, ties: str, options: BaselineOptions | None) -> Self:
        data, fit = read_data(document.record("data")), document.record("fit")
        is_in_order = (data.left[:-1] <= data.left[1:]).all()
        document.require(
            "data", is_in_order and are_observed(data).all(), "be observed, and in order"
        )
        coding, rows = read_covariates(document.record("covariates"), data)

        solution = read_coefficients(fit, rows)
        baseline: Baseline | RiseCurve | None = None
        if options is not None:
            baseline = _read_baseline(fit.record("baseline"), rows, solution.coef, options)
        elif not rows.has_only_times:
            baseline = RiseCurve.from_record(fit.record("baseline"))
        return cls(coding, ties, solution._replace(baseline=baseline))


def warn_of_infinite_test(solution: RegressionSolution) -> None:
    if solution.is_infinite.any():
        warn(
            "A coefficient of Cox's model is infinite, so these p-values mean nothing.",
            CoverageWarning,
        )


def read_coefficients(fit: Record, rows: Rows) -> RegressionSolution:
    """Return a saved solution, without its baseline."""
    coef = fit.array("coef", rows.centres.shape)
    covariance = fit.array("covariance", 2 * coef.shape)
    fit.require("covariance", (covariance.diagonal() > 0).all(), "have a positive diagonal")
    fit.require("coef", (np.abs(coef) < 1e100).all(), "be under 1e100")
    outcome = fit.record("convergence")
    scope = outcome.choice("scope", _PROOFS)
    convergence = ScopedConvergence.of(*read_convergence(outcome), scope)
    if fit.has("infinite"):
        is_infinite = fit.array("infinite", coef.shape, 0) > 0
    else:  # version 1 did not say which
        is_infinite = (
            np.zeros(coef.size, bool) if convergence.converged else infinite_coefficients(rows)
        )
    value = fit.number("log_likelihood", is_finite=False)
    return RegressionSolution(rows, coef, covariance, is_infinite, None, value, convergence)


def _read_baseline(record: Record, rows: Rows, coef: Floats, options: BaselineOptions) -> Baseline:
    require_non_negative(rows.data)
    kept, plain = tabulated(rows, options)
    record.require("domain", len(kept.data) == len(rows.data), "cover the data")
    return baseline_in(record, shaped_criterion(rows, options, plain).table_at(coef), options)


def baseline_in(record: Record, table: RiskTable, options: BaselineOptions) -> Baseline:
    return Baseline(
        table, options, _BASELINE_FITS[type(options)].read_solution(record, table, options)
    )


def read_covariates(record: Record, data: Lifetimes) -> tuple[Coding, Rows]:
    levels, covariates = record.record("levels"), []
    for name in record.texts("names"):
        labels = levels.texts(name) if levels.has(name) else []
        levels.require(name, len(labels) != 1, "hold two levels or more")
        covariates.append(Covariate(name, tuple(labels)))
    coding = Coding(tuple(covariates))
    shape = (len(coding.names()),)
    x, scales = (
        record.array("values", (len(data), *shape), -1),
        record.array("scales", shape, 1e-150),
    )
    record.require("values", (x <= 1).all(), "be at most 1")
    record.require("scales", (scales < 1e150).all(), "be under 1e150")
    return coding, Rows(with_columns(data, x=x), record.array("centres", shape), scales)
