"""A fitted regression on lifetimes: its strata, its warnings, and the checks of its model."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..._adaptive.fit import AdaptiveFit
from ..._adaptive.solver import AdaptiveOptions
from ..._convex.fit import ConvexLikelihoodFit
from ..._convex.solver import ConvexOptions
from ..._data.lifetimes import Lifetimes
from ..._data.samples import warn_of_rounded_censoring
from ..._fits.hazard import HazardFit
from ..._npmle.inference.identifiability import warn_if_undetermined
from ..._step.fit import StepFit
from ..._step.solver import StepOptions
from ..._util.exceptions import CoverageWarning, silenced, warn
from ..._util.options import check_choice
from ..._util.progress import offers_progress
from ..._util.results import ProportionalityResult
from ..._util.typing import Floats
from ..inference import influence, terms
from ..inference.concordance import concordance
from ..inference.doubts import (
    review_sandwich,
    warn_of_bias,
    warn_of_coarse_bins,
    warn_of_few_clusters,
    warn_of_small_strata,
)
from ..inference.proportionality import drift_test
from ..inference.residuals import Spent
from ..inference.uncertainty import Uncertainty
from ..solver.fitting import RegressionSolution, solve
from ..solver.newton import UninformedError
from ..solver.partial import CoxCriterion
from ..solver.rows import Rows
from ..solver.shaped import Baseline, BaselineOptions
from ..solver.strata import Stratum
from .coefficients import CoefficientFit

BASELINE_FITS: dict[type, type[HazardFit]] = {
    StepOptions: StepFit,
    ConvexOptions: ConvexLikelihoodFit,
    AdaptiveOptions: AdaptiveFit,
}
Residual = Literal["martingale", "deviance", "schoenfeld", "dfbeta"]


class RegressionFit(CoefficientFit):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._strata: dict[int, Stratum] = {}
        self._uncertainties: dict[int, Uncertainty] = {}

    def review(self) -> None:
        solution = self.solution
        warn_of_rounded_censoring(self.data)
        self.warn_of_weights()
        for index in range(len(solution.baselines or ())):
            with (stratum := Stratum(solution, index)).rows.concerned():
                _review_baseline(stratum, solution)
        self.review_coefficients()

    def review_coefficients(self) -> None:
        solution, rows = self.solution, self.solution.rows
        if self.warn_unless_converged():
            return
        if self.is_robust:
            review_sandwich(rows, solution.covariance, self.names)
        if self.names:
            warn_of_bias(rows.data, len(self.names), solution.convergence.scope != "none")
            if isinstance(self.settings.options, AdaptiveOptions):
                warn_of_coarse_bins(rows.data)
            if not self.is_partial:
                warn_of_small_strata(rows, solution.covariance)

    def stratum(self, index: int) -> Stratum:
        if index not in self._strata:
            self._strata[index] = Stratum(self.solution, index)
        return self._strata[index]

    def uncertainty(self, index: int) -> Uncertainty:
        if index not in self._uncertainties:
            stratum, solution = self.stratum(index), self.solution
            self._uncertainties[index] = (
                Uncertainty.robust(stratum, solution, self.settings.ties)
                if self.is_robust
                else Uncertainty.of(stratum, solution.covariance)
            )
        return self._uncertainties[index]

    @cached_property
    def adaptive(self) -> RegressionFit | None:
        """The same rows under an adaptive baseline, unless only a shape informs a coefficient."""
        settings = self.settings._replace(options=AdaptiveOptions())
        try:
            solution = self._refit(self.solution.rows, settings.options)
        except UninformedError:
            return None
        sandwich = influence.sandwich(solution, "efron", self.names) if self.is_robust else None
        return RegressionFit(self.coding, settings, solution, sandwich)

    @cached_property
    def concordance(self) -> float:
        rows = self.solution.rows
        return concordance(rows.data, rows.design.times(self.solution.coef), rows.has_only_times)

    def residuals(self, kind: Residual = "martingale") -> Floats:
        """Return residuals, with which to check the model or to find the rows that drive it.

        Parameters
        ----------
        kind : {"martingale", "deviance", "schoenfeld", "dfbeta"}
            "martingale" is a row's observed minus its expected failures, and "deviance" is a more
            symmetric form of that. "dfbeta" is about how much each coefficient would fall without
            the row, with all its weight. "schoenfeld" is a failure's covariates minus their mean
            among those at risk, and needs exact times.

        Returns
        -------
        ndarray
            A value for each row that `fit` was given, or for "dfbeta" a row of them. One that was
            never at risk has NaN. Schoenfeld's have a row for each failure, in the order of the
            strata and then of time, as in R.
        """
        check_choice("kind", kind, ("martingale", "deviance", "schoenfeld", "dfbeta"))
        solution, rows, ties = self.solution, self.solution.rows, self.settings.ties
        if kind == "schoenfeld":
            self._require_times("Schoenfeld residuals need")
            criterion = influence.cox_criterion(solution, ties)
            residuals = criterion.schoenfeld_residuals(solution.coef)
            places, failing = rows.column("place"), rows.data.event
            if places is not None:  # tied failures come as they were given
                residuals = residuals[np.lexsort((places[failing], criterion.sets.after[failing]))]
            return residuals * rows.scales
        if kind == "dfbeta":
            places = rows.column("place")
            bread = influence.bread_and_bias(solution, ties)[0]
            values = influence.efficient_scores(solution, ties) @ (bread / rows.scales)
        else:
            spent = self._spent()
            places, values = spent.places, getattr(spent, kind)()
        if places is None:
            raise ValueError(
                "This fit was saved without the order of its rows, so residuals cannot be matched "
                "to them. Fit it again."
            )
        ordered = np.full((rows.n_given, *values.shape[1:]), np.nan)
        ordered[places] = values
        return ordered

    @offers_progress
    def term_tests(self, *, progress: bool = False) -> dict[str, NDArray[Any]]:
        """Test the whole model, and each covariate given the others.

        A factor is tested as a whole. These are likelihood-ratio tests, each from a refit. An
        adaptive baseline maximises no likelihood, so it gets the tests of Cox's model. With robust
        errors, time-varying effects or overdispersed `Exposures`, they are Wald tests of `coef_`.

        Parameters
        ----------
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict
            The columns "term", "statistic", "df", "pvalue" and "method". The first row, "(all)",
            is the whole model.
        """
        self._review_test("term_tests")
        solution, options = self.solution, self.settings.options
        if self.is_robust or not self._has_likelihood_ratios():
            test = terms.wald(self.coef, self.covariance, solution.is_infinite)
            return terms.term_table(self.coding, test, "Wald")
        if isinstance(options, AdaptiveOptions):
            solution, options = self._cox("term_tests"), None
            warn_of_bias(self.data, 0, True)
        test = terms.likelihood_ratio(partial(self._refit, options=options), solution)
        return terms.term_table(self.coding, test, "likelihood ratio")

    def proportionality_test(self) -> ProportionalityResult:
        """Test whether the hazard ratios stay the same with age.

        It is Grambsch and Therneau's score test in Cox's model, whatever the `baseline`, and is
        robust if the standard errors are. It needs right-censored data or `Exposures`.

        Returns
        -------
        ProportionalityResult
            The ``statistic`` and ``pvalue`` of all covariates together, and of each one in
            ``by_covariate``. A small p-value says that a ratio changes.
        """
        self._require_times("proportionality_test needs", " For intervals, use varying.")
        self._review_test("proportionality_test")
        solution = self._cox("proportionality_test")
        criterion = CoxCriterion(solution.rows, self.settings.ties)
        cluster_scores: Callable[[Floats], Floats] | None = None
        if self.is_robust:

            def cluster_scores(time_weights: Floats) -> Floats:
                return influence.by_cluster(
                    solution.rows, criterion.scores(solution.coef, time_weights)
                )

        expand, sets = partial(criterion.expand, solution.coef), criterion.sets
        result = drift_test(expand, sets.times, sets.failures(), self.coding, cluster_scores)
        warn_of_infinite_test(solution)
        return result

    def actual_to_expected(self) -> dict[str, Floats]:
        """Compare the failures in each band of an `Exposures` with those that the model expects.

        Returns
        -------
        dict
            The columns of `StepHazard.actual_to_expected`, after any "stratum".
        """
        raise ValueError("actual_to_expected needs a model that was fitted to Exposures.")

    def _spent(self) -> Spent:
        return Spent.of(self.solution, self.settings.ties)

    def _has_likelihood_ratios(self) -> bool:
        return True

    def _refit(self, rows: Rows, options: BaselineOptions | None) -> RegressionSolution:
        with silenced():
            return solve(rows, rows.covariance(), self.settings.ties, options)

    def _cox(self, user: str) -> RegressionSolution:
        """Return the solution under a free baseline."""
        if self.is_partial or self.solution.increments:
            return self.solution
        try:
            return self._refit(self.solution.rows, None)
        except UninformedError as error:
            raise ValueError(f"{user} rests on Cox's model. {error.named(self.names)}") from None

    def _require_times(self, user: str, advice: str = "") -> None:
        if not self.solution.rows.has_only_times:
            raise ValueError(f"{user} exact or right-censored times.{advice}")

    def _review_test(self, name: str) -> None:
        if not self.names:
            raise ValueError(f"{name} needs a fit with covariates.")
        self.warn_of_weights()
        if self.is_robust:
            warn_of_few_clusters(self.solution.rows, len(self.names))


def baseline_fit(data: Lifetimes, baseline: Baseline) -> HazardFit:
    return BASELINE_FITS[type(baseline.options)](data, *baseline)


def warn_of_infinite_test(solution: RegressionSolution) -> None:
    if solution.is_infinite.any():
        warn(
            "A coefficient of Cox's model is infinite, so these p-values are not valid.",
            CoverageWarning,
        )


def _review_baseline(stratum: Stratum, solution: RegressionSolution) -> None:
    data, baseline = stratum.rows.data, stratum.baseline
    if isinstance(baseline, Baseline) and (table := baseline.table).intervals is None:
        # The check takes a tie as so many of those at risk, whose risks may sum to fewer.
        counts = np.where(table.failures > 1, table.at_risk.clip(table.failures), table.at_risk)
        baseline_fit(data, baseline._replace(table=table._replace(at_risk=counts))).review_shape()
    if solution.increments and data.entry is not None:
        remedy = "The coefficients are still valid, but for curves use baseline=AdaptiveHazard()"
        warn_if_undetermined(*solution.increments[stratum.index], 0, remedy)
