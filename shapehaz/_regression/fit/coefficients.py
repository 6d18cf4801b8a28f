"""The coefficients of a fitted regression, and their table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._data.columns import as_query
from ..._data.covariates import Coding, label_of, level_among, listed_levels
from ..._data.lifetimes import describe, has_failed
from ..._data.samples import number_at_risk
from ..._data.weights import warn_of_fractional_weights
from ..._fits.facts import ratio_table
from ..._util.exceptions import ConvergenceWarning, warn
from ..._util.limit_laws import student_critical_value
from ..._util.optional import import_extra
from ..._util.options import check_level
from ..._util.results import ConfidenceInterval
from ..._util.sides import Alternative, Sides
from ..._util.typing import Floats, Values
from ..solver.fitting import RegressionSolution
from ..solver.shaped import BaselineOptions

if TYPE_CHECKING:
    import pandas as pd

PROOFS = {
    "all": "within {:.1e} of the maximum",
    "baseline": "within about {:.1e} of a maximum",
    "none": "at the posterior mode",
}


class Settings(NamedTuple):
    """The constructor's arguments, checked."""

    ties: str
    options: BaselineOptions | None  # of the baseline's solver, or None for a free baseline
    robust: bool | None


class CoefficientFit:
    residual_df: float | None = None  # of an estimated dispersion, which calls for Student's t

    def __init__(
        self,
        coding: Coding,
        settings: Settings,
        solution: RegressionSolution,
        sandwich: Floats | None = None,
    ) -> None:
        """A `sandwich` takes the place of the solution's covariance, and is on its scale."""
        self.coding, self.settings, self.solution = coding, settings, solution
        self.sandwich, self.is_robust = sandwich, sandwich is not None
        self.data, self.names = solution.rows.as_given(), coding.names()
        scales, covariance = (
            solution.rows.scales,
            solution.covariance if sandwich is None else sandwich,
        )
        self.coef, self.covariance = solution.coef / scales, covariance / np.outer(scales, scales)
        self.errors = np.where(solution.is_infinite, np.inf, np.sqrt(self.covariance.diagonal()))

    @property
    def is_partial(self) -> bool:
        """Whether the likelihood is Cox's partial one."""
        return self.solution.baselines is None

    def attributes(self) -> dict[str, Any]:
        return {
            "names_": self.names,
            "reference_": self.references(),
            "strata_": list(self.solution.rows.strata),
            "coef_": self.coef,
            "covariance_": self.covariance,
            "standard_error_": self.errors,
            "log_likelihood_": self.log_likelihood(),
            "convergence_": self.solution.convergence,
        }

    def log_likelihood(self) -> float:
        """Return it for the weights as given. Sampling weights were scaled to be fitted."""
        rows, value = self.solution.rows, self.solution.log_likelihood
        if not rows.is_sampled:
            return value
        scale = rows.data.total_weight / self.data.total_weight
        if self.is_partial:
            value += float(rows.data.weights @ has_failed(rows.data)) * math.log(scale)
        return value / scale

    def facts(self) -> dict[str, str]:
        converged, n_iter, gap = convergence = self.solution.convergence
        steps, rows = f"{n_iter} step{'s' * (n_iter != 1)}", self.solution.rows
        nearness = PROOFS[convergence.scope].format(gap)
        facts = {"data": describe(self.data)}
        if rows.strata:
            facts["strata"] = f"{len(rows.strata):,}, each with a baseline of its own"
        facts["partial " * self.is_partial + "log-likelihood"] = f"{self.log_likelihood():.6f}"
        facts["converged"] = f"yes, after {steps}, {nearness}" if converged else "NO"
        if self.is_robust:
            clusters = rows.column("cluster")
            basis = (
                "independent rows"
                if clusters is None
                else f"{np.unique(clusters).size:,} clusters"
            )
            facts["standard errors"] = f"robust, from {basis}"
        if references := self.references():
            facts["compared with"] = ", ".join(f"{n}[{v}]" for n, v in references.items())
        return facts

    def warn_of_weights(self) -> None:
        if self.settings.robust is None and not self.is_robust:
            advice = "Set robust=True for those, or robust=False if they do count subjects."
            warn_of_fractional_weights(self.data, advice)

    def warn_unless_converged(self) -> bool:
        """Also say whether it warned."""
        solution = self.solution
        if solution.is_infinite.any():
            warn(
                f"{self.infinite_words()}: the likelihood has no maximum, as when a group has no "
                "failures or all of it fails first. The value shown is where the fit stopped, and "
                "has no confidence interval or p-value.",
                ConvergenceWarning,
            )
        elif not solution.convergence.converged:
            warn(
                f"The fit did not converge in {solution.convergence.n_iter} steps. Its "
                f"coefficients are about {math.sqrt(2 * solution.decrement):.2g} standard errors "
                "from the best ones for its baseline.",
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
        """Return the number of subjects at risk: entered before `t`, and known to have reached it.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The numbers. A subject who failed in an interval counts up to its left end.
        """
        return number_at_risk(self.data, as_query("t", t))[()]

    def confidence_interval(
        self, confidence_level: float = 0.95, *, alternative: Alternative = "two-sided"
    ) -> ConfidenceInterval:
        """Return a Wald confidence interval for each coefficient, the log hazard ratio.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.
        alternative : {"two-sided", "less", "greater"}
            "greater" gives only a lower bound, and "less" only an upper bound.

        Returns
        -------
        ConfidenceInterval
            The arrays ``low`` and ``high``, in the order of `names_`. An infinite coefficient has
            NaN.
        """
        sides = Sides.of(confidence_level, alternative)
        self.warn_of_weights()
        margin = self.critical_value(sides.level) * self.errors
        margin[self.solution.is_infinite] = np.nan
        return sides.interval(np.array([self.coef - margin, self.coef + margin]), -np.inf, np.inf)

    def table(self, confidence_level: float = 0.95) -> dict[str, NDArray[Any]]:
        """Return the coefficients and hazard ratios as named columns.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.

        Returns
        -------
        dict
            The columns "covariate", "coef", "standard_error", "hazard_ratio", "low", "high" and
            "pvalue". "low" and "high" are the confidence interval of the hazard ratio.
        """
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

    def hazard_ratio(
        self, t: ArrayLike, covariate: str | None = None, confidence_level: float = 0.95
    ) -> dict[str, Floats]:
        """Return one coefficient's hazard ratio at each time, with pointwise intervals.

        It changes with time only for a covariate in `varying`, and is then NaN outside the data.

        Parameters
        ----------
        t : array_like
            The times.
        covariate : str, optional
            One of `names_`, or the name of a column that has only one coefficient. A model of one
            coefficient needs none.
        confidence_level : float
            The level of the intervals.

        Returns
        -------
        dict
            The columns "time", "estimate", "low" and "high". For a number the ratio is that of one
            unit more, and for a label that to the reference.
        """
        times, column = as_query("t", t).flatten(), self.column_of(covariate)
        logs, errors = self.coefficient_at(times, column)
        margin = self.critical_value(check_level(confidence_level)) * errors
        margin[np.isinf(margin)] = np.nan
        self.warn_of_weights()
        with np.errstate(over="ignore"):
            estimate, low, high = np.exp([logs, logs - margin, logs + margin])
        return {"time": times, "estimate": estimate, "low": low, "high": high}

    def coefficient_at(self, t: Floats, column: int) -> tuple[Floats, Floats]:
        """Return its value and its standard error at each time."""
        ones = np.where(np.isnan(t), np.nan, 1)
        return self.coef[column] * ones, self.errors[column] * ones

    def column_of(self, covariate: object) -> int:
        if covariate is None and len(self.names) == 1:
            return 0
        for name, part in self.coding.slices():
            if name == str(covariate) and part.stop == part.start + 1:
                return int(part.start)
        if not self.names:
            raise ValueError("This fit has no covariates, and so no hazard ratios.")
        return self.names.index(level_among("covariate", covariate, self.names))

    def stratum_of(self, label: Any) -> int:
        strata = self.solution.rows.strata
        if label is None and len(strata) > 1:
            raise ValueError(
                "Each stratum has a baseline of its own, so a curve needs stratum=, one of "
                f"{listed_levels(strata)}."
            )
        if label is None:
            return 0
        if not strata:
            raise ValueError("This fit has no strata, so it takes no stratum.")
        if isinstance(label := self.coding.ordered_strata(label), Mapping):
            label = tuple(np.asarray(value, object).item() for value in label.values())
        label = ", ".join(map(label_of, label)) if isinstance(label, tuple) else label
        return strata.index(level_among("stratum", label, strata))

    def critical_value(self, level: float) -> float:
        return student_critical_value(self.residual_df, level)

    def _pvalues(self, deviates: Floats) -> Floats:
        if self.residual_df is None:
            return np.array([math.erfc(z / math.sqrt(2)) for z in deviates])
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.residual_df, -deviates))

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return `table` as a pandas data frame.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.

        Returns
        -------
        pandas.DataFrame
            The columns of `table`.
        """
        return import_extra("pandas", "frames").DataFrame(self.table(confidence_level))

    def ratios_text(self, confidence_level: float) -> str:
        if not self.names:
            return ""
        table, interval = self.table(confidence_level), self.confidence_interval(confidence_level)
        return ratio_table(table, "hazard_ratio", interval, confidence_level)
