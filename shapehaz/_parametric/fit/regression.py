"""The coefficients of an accelerated life model, their table and their record."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._curves.laws import Law, LawCurve
from ..._data.columns import as_query
from ..._data.covariates import Coding
from ..._data.lifetimes import describe, has_failed
from ..._data.samples import are_observed, number_at_risk, warn_of_rounded_censoring
from ..._data.saved_rows import data_record, read_data
from ..._data.weights import warn_of_fractional_weights
from ..._fits.facts import likelihood_facts, ratio_table
from ..._regression.fit.records import covariates_record, read_covariates
from ..._util.exceptions import CoverageWarning, DataWarning, warn
from ..._util.limit_laws import critical_value
from ..._util.optional import import_extra
from ..._util.records import Record
from ..._util.results import ConfidenceInterval, SignificanceResult, read_convergence
from ..._util.sides import Alternative, Sides
from ..._util.typing import Floats, Values
from ..inference.doubts import few_failures, hidden_rounding
from ..inference.lack_of_fit import lack_of_fit
from ..inference.region import Profile
from ..solver.newton import is_optimum
from ..solver.regression import AcceleratedSolution, regression_likelihood

if TYPE_CHECKING:
    import pandas as pd

_MANY_FAILURES, _MANY_COEFFICIENTS = 1000, 30


class AcceleratedFit:
    def __init__(self, coding: Coding, solution: AcceleratedSolution) -> None:
        self.coding, self.solution, self.names = coding, solution, coding.names()
        rows, theta, likelihood = solution.rows, solution.optimum.theta, solution.likelihood
        self.data, self.law, b = rows.data, likelihood.law, theta[0]
        self.coef = theta[2:] / b / rows.scales
        self.intercept = math.log(likelihood.clock.unit) + theta[1] / b - self.coef @ rows.centres
        free = slice(likelihood.n_held, None)
        jacobian = np.c_[-theta[2:] / b, np.zeros(self.coef.size), np.eye(self.coef.size)]
        jacobian = jacobian[:, free] / b / rows.scales[:, None]
        self.covariance = jacobian @ np.linalg.solve(
            -solution.optimum.hessian[free, free], jacobian.T
        )
        self.errors = np.sqrt(self.covariance.diagonal())

    def attributes(self) -> dict[str, Any]:
        optimum, likelihood = self.solution.optimum, self.solution.likelihood
        value = likelihood.in_full(optimum.value)
        return {
            "names_": self.names,
            "reference_": {x.name: x.levels[0] for x in self.coding.covariates if x.levels},
            "intercept_": float(self.intercept),
            "coef_": self.coef,
            "scale_": float(1 / optimum.theta[0]),
            "standard_error_": self.errors,
            "covariance_": self.covariance,
            "log_likelihood_": value,
            "aic_": 2 * (optimum.theta.size - likelihood.n_held - value),
            "convergence_": self.solution.convergence,
        }

    def facts(self) -> dict[str, str]:
        found = self.attributes()
        law = f"intercept {self.intercept:.6g} and scale {found['scale_']:.6g} of log life"
        if self.law.name in ("weibull", "loglogistic"):
            law += f" (shape {1 / found['scale_']:.4g})"
        facts = {"data": describe(self.data), "law": f"{self.law.title}, with {law}"}
        facts |= likelihood_facts(found["log_likelihood_"], found["convergence_"])
        facts["AIC"] = f"{found['aic_']:.3f}"
        if references := found["reference_"]:
            facts["compared with"] = ", ".join(f"{n}[{v}]" for n, v in references.items())
        return facts

    def review(self) -> None:
        warn_of_rounded_censoring(self.data)
        design, (failed,) = self.solution.rows.design, np.nonzero(has_failed(self.data))
        # A few rows clear nearly every column.
        for column in np.flatnonzero(np.ptp(design.numbers[failed[:100]], axis=0) == 0):
            if not np.ptp(design.numbers[failed, column]):
                warn(
                    f"The failures all have one value of {self.names[design.places[column]]!r}, "
                    "so its coefficient rests only on the units that did not fail. Rely on its "
                    "confidence interval rather than on the estimate.",
                    DataWarning,
                )

    def warn_of_doubts(self) -> None:
        for doubt in self._doubts:
            warn(doubt, CoverageWarning)

    def curve_at(self, x: Floats) -> LawCurve:
        """Return the law of a subject whose covariates are on the scale of the rows."""
        theta = self.solution.optimum.theta
        return LawCurve(
            self.law, self.solution.likelihood.clock, theta[1] + x @ theta[2:], theta[0]
        )

    def log_factors(self, x: Floats) -> Floats:
        """Return the logarithm of that subject's life over each row's."""
        theta = self.solution.optimum.theta
        return np.asarray((x @ theta[2:] - self.solution.rows.design.times(theta[2:])) / theta[0])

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
        """Return a confidence interval for each coefficient of log life.

        It is a likelihood-ratio interval, or Wald's from 1,000 failures or 30 coefficients on.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.
        alternative : {"two-sided", "less", "greater"}
            "greater" gives only a lower bound, and "less" only an upper bound.

        Returns
        -------
        ConfidenceInterval
            The arrays ``low`` and ``high``, in the order of `names_`.
        """
        sides = Sides.of(confidence_level, alternative)
        warn_of_fractional_weights(self.data)
        self.warn_of_doubts()
        return sides.interval(
            self._interval(critical_value("normal", sides.level)), -np.inf, np.inf
        )

    def table(self, confidence_level: float = 0.95) -> dict[str, NDArray[Any]]:
        """Return the coefficients and time ratios as named columns.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.

        Returns
        -------
        dict
            The columns "covariate", "coef", "standard_error", "time_ratio", "low", "high" and
            "pvalue". The time ratio is the factor on life for one more unit of the covariate, and
            "low" and "high" are its confidence interval.
        """
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp([self.coef, *self.confidence_interval(confidence_level)])
        return {
            "covariate": np.array(self.names, dtype=str),
            "coef": self.coef.copy(),
            "standard_error": self.errors.copy(),
            "time_ratio": ratio,
            "low": low,
            "high": high,
            "pvalue": np.array([math.erfc(z / 2**0.5) for z in self._deviates()]),
        }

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

    def goodness_of_fit(self) -> SignificanceResult:
        """Test the model against a law of the same kind for each set of covariates.

        The likelihood-ratio test asks whether log life is linear in the covariates, with one shape
        throughout. It suits a test at a few stresses, and raises a ValueError for over 20 sets. A
        set with under 5 failures keeps the model's shape. The statistic has Bartlett's correction
        for small samples.

        Returns
        -------
        SignificanceResult
            The chi-squared ``statistic`` and its ``pvalue``. A small p-value speaks against the
            model. A large one does not show that it holds at other stresses, or that the law is
            the right one.
        """
        from scipy.special import chdtrc

        statistic, df = lack_of_fit(self.solution)
        warn_of_fractional_weights(self.data)
        self.warn_of_doubts()
        return SignificanceResult(np.float64(statistic), np.float64(chdtrc(df, statistic)))

    def ratios_text(self, confidence_level: float) -> str:
        if not self.names:
            return ""
        table, interval = self.table(confidence_level), self.confidence_interval(confidence_level)
        return ratio_table(table, "time_ratio", interval, confidence_level)

    def record(self) -> dict[str, Any]:
        solution = self.solution
        return {
            "fit": {
                "parameters": solution.optimum.theta,
                "convergence": solution.convergence._asdict(),
            },
            "covariates": covariates_record(self.coding, solution.rows),
            "data": data_record(self.data),
        }

    @classmethod
    def from_record(cls, document: Record, law: Law) -> Self:
        data, fit = read_data(document.record("data")), document.record("fit")
        is_sound = are_observed(data).all() and has_failed(data).any() and data.right.min() > 0
        document.require("data", is_sound, "be observed, and hold failures after time 0")
        coding, rows = read_covariates(document.record("covariates"), data)
        likelihood = regression_likelihood(rows, law)
        theta = fit.array("parameters", (rows.centres.size + 2,))
        optimum = likelihood.at(theta)
        is_best = is_optimum(likelihood.objective(), optimum, likelihood.n_held)
        fit.require(
            "parameters", is_best and (law.has_shape or theta[0] == 1), "maximise the likelihood"
        )
        convergence = read_convergence(fit.record("convergence"))
        return cls(coding, AcceleratedSolution(rows, likelihood, optimum, convergence))

    def _interval(self, z: float) -> Floats:
        if not self._profiles:
            return np.asarray(self.coef + np.outer([-z, z], self.errors))
        ends = [
            [profile.value_at(profile.reach(x)) for profile in self._profiles] for x in (-z, z)
        ]
        return np.asarray(np.array(ends) / self.solution.rows.scales)

    def _deviates(self) -> Floats:
        """Return how many standard errors each coefficient is from 0, by the same measure."""
        if not self._profiles:
            return np.asarray(np.abs(self.coef / self.errors))
        drops = np.array([profile.drop_at(-profile.centre) for profile in self._profiles])
        return np.asarray(
            np.where(drops < np.inf, np.sqrt(2 * drops), np.abs(self.coef / self.errors))
        )

    @cached_property
    def _profiles(self) -> list[Profile]:
        """Each coefficient's, unless they would be slow and all but Wald's parabolas."""
        likelihood, size = self.solution.likelihood, self.coef.size
        if likelihood.n_failures >= _MANY_FAILURES or size >= _MANY_COEFFICIENTS:
            return []
        return [Profile(*self.solution.along(column), likelihood.n_held) for column in range(size)]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_profiles"}

    @cached_property
    def _doubts(self) -> list[str]:
        data, (rows, likelihood, optimum, *_) = self.data, self.solution
        (exact,) = np.nonzero(data.left == data.right)
        failures = data.left[exact], data.weights[exact], rows.design.take(exact)
        doubts = (
            few_failures(likelihood, True, len(self.names)),
            hidden_rounding(likelihood, optimum, *failures),
        )
        return list(filter(None, doubts))
