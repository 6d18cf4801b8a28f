"""The proportional hazards model."""

import copy
import html
import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._adaptive.estimator import AdaptiveHazard
from .._base.facts import aligned
from .._base.limit_laws import critical_value
from .._base.model import Model, Refitting
from .._base.results import ConfidenceInterval, ProportionalityResult, ScopedConvergence
from .._convex.likelihood import ConvexHazard
from .._data.columns import check_alignment
from .._data.lifetimes import Lifetimes, has_failed
from .._data.samples import are_observed, as_lifetimes, require_non_negative
from .._step.likelihood import StepHazard
from .._util.exceptions import ConvergenceWarning, CoverageWarning, DataWarning, warn
from .._util.optional import import_extra
from .._util.options import check_choice, check_level
from .._util.typing import Floats
from .covariates import Coding, indexed_columns, read_covariates
from .curves import subject_fit
from .fitting import Outcome, Solution, fit_free, fit_shaped
from .newton import UninformedError
from .partial import CoxCriterion
from .proportionality import drift_test
from .rows import Rows, refuse_collinear

if TYPE_CHECKING:
    import pandas as pd

_FAILURES_PER_COEFFICIENT = 5
_PROOFS = {
    "all": "within {:.1e} of the maximum",
    "baseline": "within about {:.1e} of a maximum",
    "none": "on an estimating equation",
}


class ProportionalHazards(Model):
    r"""The model :math:`h(t \mid x) = h_0(t) \exp(x^\top \beta)`, for any kind of censoring.

    Parameters
    ----------
    baseline : StepHazard, ConvexHazard or AdaptiveHazard, optional
        The estimator of :math:`h_0`, with its shape and options. It is copied, and left unfitted.
        Without one this is Cox's model: the partial likelihood for right-censored data, and the
        semiparametric maximum likelihood estimate for intervals.
    ties : {"efron", "breslow"}
        How the partial likelihood counts tied failures.

    Attributes
    ----------
    coef_, standard_error_ : ndarray of shape (p,)
        The log hazard ratios, and their errors from the curvature of the profile likelihood.
    covariance_ : ndarray of shape (p, p)
        The coefficients' covariance.
    names_ : list of str
        The name of each coefficient. A label's is "column[level]", and an array's columns are
        "x0", "x1" and so on.
    reference_ : dict
        For each column of labels, the level that the others are compared with.
    log_likelihood_ : float
        The maximised partial log-likelihood of Cox's model, and otherwise the full one.
    convergence_ : ScopedConvergence
        Its ``scope`` says what its ``gap`` proves.

    Examples
    --------
    >>> from shapehaz import ProportionalHazards, datasets
    >>> therapy = {"therapy": datasets.labels("gbsg")}
    >>> fit = ProportionalHazards().fit(datasets.load("gbsg"), covariates=therapy)
    >>> fit.names_, fit.coef_.round(4), fit.standard_error_.round(4)
    (['therapy[no_hormone]'], array([0.364]), array([0.125]))
    >>> print(f"{fit.at('hormone').survival(1825):.3f}")
    0.569
    """

    coef_: Floats
    standard_error_: Floats
    covariance_: Floats
    names_: list[str]
    reference_: dict[str, str]
    log_likelihood_: float
    convergence_: ScopedConvergence
    _coding: Coding
    _solution: Solution

    def __init__(
        self,
        baseline: StepHazard | ConvexHazard | AdaptiveHazard | None = None,
        *,
        ties: Literal["efron", "breslow"] = "efron",
    ) -> None:
        self.baseline = baseline
        self.ties = ties

    def fit(
        self,
        time: ArrayLike | Lifetimes,
        event: ArrayLike | None = None,
        *,
        covariates: Any,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        reference: Mapping[str, Hashable] | None = None,
    ) -> Self:
        """Fit the model and return it.

        Parameters
        ----------
        time, event, entry, weights
            The data, as for any estimator's ``fit``.
        covariates : array_like, data frame or mapping of columns
            A row for each lifetime. A column of text or of categories becomes a contrast of each
            other level with its first category, or with its first level in sorted order.
        reference : mapping, optional
            Another level to compare with, by column. A column of numbers that is named here is
            taken as labels.
        """
        with Refitting(self):
            self._check_params()
            check_alignment({"time": time, "event": event, **indexed_columns(covariates)})
            data = as_lifetimes(time, event, entry, weights)
            if self.baseline is not None:
                require_non_negative(data)
            is_kept = are_observed(data)
            coding, matrix = read_covariates(covariates, is_kept, reference)
            rows = Rows.of(data, is_kept, matrix, names := coding.names())
            del matrix
            outcome = self._solve(rows, names)
            self.log_likelihood_, self.convergence_ = outcome.log_likelihood, outcome.convergence
            self._adopt(coding, outcome.solution)
            self._warn_of_doubts(outcome)
        return self

    def at(self, covariates: Any = None) -> Any:
        """Return the fitted curve of one subject, by default of one with the mean covariates.

        With a `baseline` it answers the queries of a hazard estimator, and without one those of
        `NPMLE`. Both have ``confidence_interval``, ``survival_interval`` and
        ``quantile_interval``, whose limits allow for the error in the coefficients.

        Parameters
        ----------
        covariates : mapping, row of a data frame, sequence or scalar
            A value for each column that `fit` was given, by name or in order.
        """
        rows, coding = self._solution.rows, self._coding
        x, values, shown = rows.means(), None, ""
        if covariates is not None:
            values = coding.values_of(covariates)
            x = (coding.encode(values) - rows.centres) / rows.scales
            shown = repr(dict(zip((each.name for each in coding.covariates), values, strict=True)))
        for column in np.flatnonzero(np.abs(x) > 2)[:1]:
            warn(
                f"covariate {self.names_[column]!r} is far outside the range of the data, so the "
                "curve rests on its effect staying linear.",
                DataWarning,
            )
        curve = subject_fit(self._solution, x, f"{self!r}.at({shown})")
        curve._origin = copy.copy(self), values
        return curve

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return Wald's limits ``(low, high)`` for each coefficient."""
        margin = critical_value("normal", check_level(confidence_level)) * self.standard_error_
        return ConfidenceInterval(self.coef_ - margin, self.coef_ + margin)

    def table(self, confidence_level: float = 0.95) -> dict[str, NDArray[Any]]:
        """Return a row for each coefficient. "low" and "high" bound its hazard ratio."""
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp([self.coef_, *self.confidence_interval(confidence_level)])
        deviates = np.abs(self.coef_ / self.standard_error_)
        return {
            "covariate": np.array(self.names_, dtype=str),
            "coef": self.coef_.copy(),
            "standard_error": self.standard_error_.copy(),
            "hazard_ratio": ratio,
            "low": low,
            "high": high,
            "pvalue": np.array([math.erfc(z / math.sqrt(2)) for z in deviates]),
        }

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return `table` as a pandas data frame."""
        return import_extra("pandas", "frames").DataFrame(self.table(confidence_level))

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return a few lines on the fit, and the hazard ratios with their limits and p-values."""
        return "\n\n".join(filter(None, [super().summary(), self._ratios(confidence_level)]))

    def proportionality_test(self) -> ProportionalityResult:
        """Test whether the hazard ratios stay the same with age, from right-censored data.

        It is Grambsch and Therneau's score test in Cox's model, whatever the `baseline`. The
        result has the ``statistic`` and ``pvalue`` of all covariates, and those ``by_covariate``.
        """
        solution = self._solution
        if not solution.rows.has_only_times:
            raise ValueError(
                "proportionality_test needs exact or right-censored times. For intervals, fit "
                "AdaptiveHazard to each group and compare the plots."
            )
        if not self.names_:
            raise ValueError("proportionality_test needs a fit with covariates.")
        if self.baseline is not None:
            solution = fit_free(solution.rows, solution.rows.covariance(), self.ties).solution
        return drift_test(CoxCriterion(solution.rows, self.ties), solution.coef, self._coding)

    def _curves_by_level(self) -> dict[str | None, Any]:
        """Return a curve for each level of the first column of labels, with the rest at means."""
        rows, curves = self._solution.rows, dict[str | None, Any]()
        for each, (name, part) in zip(self._coding.covariates, self._coding.slices(), strict=True):
            for level in () if curves else each.levels:
                x = rows.means()
                x[part] = (np.array(each.encode(level)) - rows.centres[part]) / rows.scales[part]
                curves[f"{name}: {level}"] = subject_fit(self._solution, x, level)
        return curves

    def _check_params(self) -> None:
        check_choice("ties", self.ties, ("efron", "breslow"))
        baseline = self.baseline
        if not isinstance(baseline, StepHazard | ConvexHazard | AdaptiveHazard | None):
            raise TypeError(
                "baseline must be a StepHazard, a ConvexHazard, an AdaptiveHazard or None, such "
                f"as StepHazard('increasing'), not {baseline!r}."
            )
        for name, value in (("turning_point", "leave-one-out"), ("method", "grid")):
            if str(given := getattr(baseline, name, "")).startswith(value):
                raise ValueError(
                    f"A baseline with {name}={given!r} does not maximise the likelihood, so it "
                    "has no profile in the coefficients. Leave that option out."
                )

    def _solve(self, rows: Rows, names: list[str]) -> Outcome:
        spread = rows.covariance()
        refuse_collinear(spread, names)
        if names and not has_failed(rows.data).any():
            raise ValueError("No subject failed, so the data say nothing of the hazard ratios.")
        try:
            if self.baseline is None:
                return fit_free(rows, spread, self.ties)
            return fit_shaped(rows, spread, self.baseline)
        except UninformedError as error:
            raise ValueError(
                f"The data say nothing of covariate {names[error.args[0]]!r}: among the subjects "
                "at risk when failures came, it is constant or follows from the other covariates."
            ) from None

    def _adopt(self, coding: Coding, solution: Solution) -> None:
        scales = solution.rows.scales
        self._coding, self._solution, self._data = coding, solution, solution.rows.data
        self.names_ = coding.names()
        self.reference_ = {each.name: each.levels[0] for each in coding.covariates if each.levels}
        self.coef_ = solution.coef / scales
        self.covariance_ = solution.covariance / np.outer(scales, scales)
        self.standard_error_ = np.sqrt(self.covariance_.diagonal())

    def _warn_of_doubts(self, outcome: Outcome) -> None:
        data, (infinite,) = self._data, np.nonzero(outcome.optimum.is_infinite)
        failures = float(data.weights[has_failed(data)].sum())
        if infinite.size:
            warn(
                f"The coefficient of {', '.join(repr(self.names_[j]) for j in infinite)} is "
                "infinite: the likelihood rises without end, as when a group has no failures or "
                "all fail first. The value is where the fit stopped, and its limits and p-value "
                "mean nothing.",
                ConvergenceWarning,
            )
        elif not self.convergence_.converged:
            warn(
                f"The fit did not converge in {self.convergence_.n_iter} steps. Its coefficients "
                f"are about {math.sqrt(2 * outcome.optimum.promise):.2g} standard errors from the "
                "best for its baseline.",
                ConvergenceWarning,
            )
        elif failures < _FAILURES_PER_COEFFICIENT * self.coef_.size:
            warn(
                f"With {failures:g} failures for {self.coef_.size} coefficients, the hazard "
                "ratios lie too far from 1, and their limits are rough.",
                CoverageWarning,
            )

    def _facts(self) -> dict[str, str]:
        converged, n_iter, gap = self.convergence_
        is_partial = self.baseline is None and self._solution.rows.has_only_times
        steps = f"{n_iter} step{'s' * (n_iter != 1)}"
        proof = _PROOFS[self.convergence_.scope].format(gap)
        facts = super()._facts() | {
            "partial " * is_partial + "log-likelihood": f"{self.log_likelihood_:.6f}",
            "converged": f"yes, after {steps}, {proof}" if converged else "NO",
        }
        if self.reference_:
            facts["compared with"] = ", ".join(f"{n}[{v}]" for n, v in self.reference_.items())
        return facts

    def _ratios(self, confidence_level: float) -> str:
        if not self.names_:
            return ""
        level = f"{100 * check_level(confidence_level):g}% limits for the hazard ratio"
        return f"{aligned(self.table(confidence_level), '.4g')}\n  low and high: {level}"

    def _repr_html_(self) -> str:
        ratios = self._ratios(0.95) if "_data" in self.__dict__ else ""
        return f"{super()._repr_html_()}<pre>{html.escape(ratios)}</pre>"
