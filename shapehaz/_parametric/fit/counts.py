"""A law that was fitted to exposures, or to repairs."""

from typing import Any

import numpy as np

from ..._fits.counted import CountedFit
from ..._fits.exposures import ExposureFit
from ..._fits.repairs import RepairRateFit
from ..._inference.systems import student_bound, warn_of_few_systems
from ..._util.exceptions import CoverageWarning, warn
from ..._util.limit_laws import critical_value
from ..._util.progress import offers_progress
from ..._util.results import ConfidenceInterval, SignificanceResult
from ..._util.sides import Alternative, Sides
from ..._util.typing import Floats
from ..solver import LawSolution
from .law import extrapolating

_STEP = 1e-5  # of a parameter's standard error


class _CountedLaw(CountedFit):
    """The AIC follows the log-likelihood, which is completed here."""

    def attributes(self) -> dict[str, Any]:
        found = super().attributes()
        return found | {"aic_": 2 * (self._family._n_parameters - found["log_likelihood_"])}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"AIC": f"{self.attributes()['aic_']:.3f}"}


@extrapolating
class ExposureLawFit(ExposureFit, _CountedLaw):
    pass


@extrapolating
class RepairLawFit(RepairRateFit, _CountedLaw):
    _solution: LawSolution

    distribution_ = None  # as no lifetime has it

    @offers_progress
    def parameter_interval(
        self,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        progress: bool = False,
    ) -> dict[str, ConfidenceInterval]:
        """Widen each interval as far as the systems vary beyond one Poisson process."""
        intervals = self._family.parameter_interval(confidence_level, alternative=alternative)
        level, count = Sides.of(confidence_level, alternative).level, self._repairs.ends.size
        warn_of_few_systems(count)
        if count < 2 or not self._solution.likelihood.n_failures:
            return dict(intervals)
        inflations = self._error_ratios() * student_bound(count, level)
        inflations = np.maximum(inflations / critical_value("normal", level), 1)
        for (name, value), inflation in zip(
            self.attributes()["params_"].items(), inflations, strict=True
        ):
            ends = np.array(intervals[name])
            with np.errstate(over="ignore"):
                is_signed = name == "growth"
                ends = (
                    value + inflation * (ends - value)
                    if is_signed
                    else value * (ends / value) ** inflation
                )
            intervals[name] = ConfidenceInterval(*ends)
        return dict(intervals)

    def goodness_of_fit(self) -> SignificanceResult:
        if self._counting.frailty and np.ptp(self._repairs.ends):
            warn(
                "The systems differ, and their records end at different ages. The observed rate "
                "then varies more than a single Poisson process's, so this test rejects a true "
                "law too often.",
                CoverageWarning,
            )
        result: SignificanceResult = self._family.goodness_of_fit()
        return result

    def _error_ratios(self) -> Floats:
        """Return each parameter's robust standard error, by system, over its Poisson one."""
        curve, optimum, repairs = self._family._curve, self._solution.optimum, self._repairs
        free = slice(self._solution.likelihood.n_held, None)
        # Steps along these directions move the log-likelihood alike, and independently.
        root = np.linalg.cholesky(np.linalg.inv(-optimum.hessian[free, free]))
        steps = np.zeros((2, len(root)))
        steps[free] = _STEP * root
        b, a = optimum.theta[:, None] + steps
        near, times = curve.with_parameters(a, b), np.where(repairs.time > 0, repairs.time, np.nan)
        scores = np.nan_to_num(np.log(near.hazard(times) / curve.hazard(times)[:, None])) / _STEP
        residuals = np.array([repairs.residuals(score) for score in scores.T])
        count, scale = repairs.ends.size, self._counting.dispersion
        variance = residuals @ residuals.T * count / (count - 1) / scale**2
        moves = np.array([x - curve.parameters()[name] for name, x in near.parameters().items()])
        moves /= np.abs(moves).max(axis=1, keepdims=True)
        return np.asarray(np.sqrt((moves @ variance * moves).sum(axis=1) / (moves**2).sum(axis=1)))
