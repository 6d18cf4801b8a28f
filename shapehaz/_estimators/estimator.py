"""The estimators of one sample: fitting, scoring, and the queries that they pass on."""

from __future__ import annotations

from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._data.band_table import BandTable
from .._data.exposures import Exposures
from .._data.hazard_table import hazard_table
from .._data.histories import Histories
from .._data.lifetimes import Lifetimes
from .._data.repair_table import RepairTable
from .._data.risk_table import RiskTable
from .._data.sources import Source, as_source, read_source, source_record
from .._fits.discrete import DiscreteFit
from .._fits.exposures import ExposureFit
from .._fits.fit import Fit
from .._fits.hazard import HazardFit
from .._fits.repairs import RepairRateFit
from .._solvers.hazard import HazardOptions, HazardSolution
from .._util.progress import offers_progress
from .._util.records import Record
from .._util.typing import Floats
from .model import Model, model_record, query
from .registry import require_kinds

Restored = TypeVar("Restored", bound="Estimator")


class Estimator(Model):
    _fitted: Fit

    @offers_progress
    def fit(
        self,
        time: ArrayLike | Source,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        progress: bool = False,
    ) -> Self:
        """Fit the estimator to data.

        Parameters
        ----------
        time : array_like, Lifetimes, Histories, Exposures or scipy.stats.CensoredData
            When each subject failed or was last seen alive, or else all the data. From `Histories`
            a hazard estimator fits the rate of repairs.
        event : array_like, optional
            1 or True for a failure, 0 or False for a censored time. By default all failed.
        entry : array_like, optional
            The age at which each subject came under observation.
        weights : array_like, optional
            How many subjects each row stands for.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        Self
            This estimator, now fitted.
        """
        self._forget()
        options, data = self._options(), as_source(time, event, entry, weights)
        require_kinds(data, self._takes(), self)
        fit = self._fit(data, options)
        fit.review()
        return self._hold(fit)

    def score(
        self,
        time: ArrayLike | Source,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        window: tuple[float, float] | None = None,
    ) -> float:
        """Return the log-likelihood of other data under this fit.

        Parameters
        ----------
        time : array_like, Lifetimes, Histories or Exposures
            When each subject failed or was last seen alive, or else all the data.
        event : array_like, optional
            1 or True for a failure, 0 or False for a censored time. By default all failed.
        entry : array_like, optional
            The age at which each subject came under observation.
        weights : array_like, optional
            How many subjects each row stands for.
        window : pair of float, optional
            Score only what happens in ``(start, end]``: subjects enter at `start` and are censored
            at `end`. Scores of different fits compare only on one window. By default a hazard is
            scored from the start of its domain, and extrapolated past the end.

        Returns
        -------
        float
            The sum over the rows. Higher is better, and it is ``-inf`` if the fit gives some row
            no probability.
        """
        fit, data = self._fitted, as_source(time, event, entry, weights)
        if not isinstance(data, Lifetimes) or data.cutoff is not None:
            require_kinds(data, self._takes(), self)
        return fit.score(data, window)

    at_risk = query(Fit.at_risk)
    mean = query(Fit.mean)
    mean_residual_life = query(Fit.mean_residual_life)
    forecast = query(Fit.forecast)
    table = query(Fit.table)
    to_frame = query(Fit.to_frame)

    def _options(self) -> Any:
        """Check the constructor's arguments, and return them as the solver takes them."""
        raise NotImplementedError

    def _fit(self, data: Any, options: Any, saved: Record | None = None) -> Fit:
        """Solve, or else take the solution that was `saved`."""
        raise NotImplementedError

    def _document(self, **replaced: object) -> dict[str, Any]:
        fit = self._fitted
        return model_record(self, **replaced) | {
            "fit": fit.record(),
            "data": source_record(fit.source),
        }

    def _read(self, document: Record) -> Self:
        return restored(self, read_source(document.record("data")), document.record("fit"))


def options_of(estimator: Estimator) -> Any:
    """Return an estimator's arguments, checked, as its solver takes them."""
    return estimator._options()


def restored(estimator: Restored, data: Source, saved: Record) -> Restored:
    """Give an estimator the fit to these data that was saved."""
    require_kinds(data, estimator._takes(), estimator)
    return estimator._hold(estimator._fit(data, estimator._options(), saved))


class HazardEstimator(Estimator):
    domain_: tuple[float, float]
    # Only of a fit to counts.
    dispersion_: float
    frailty_: float

    _SOLVE: ClassVar[staticmethod[[RiskTable, Any], HazardSolution]]
    _FIT: ClassVar[type[HazardFit]]
    _EXPOSURE_FIT: ClassVar[type[ExposureFit]] = ExposureFit
    _REPAIR_FIT: ClassVar[type[RepairRateFit]] = RepairRateFit

    hazard = query(HazardFit.hazard)
    cumulative_hazard = query(HazardFit.cumulative_hazard)
    survival = query(HazardFit.survival)
    cdf = query(HazardFit.cdf)
    density = query(HazardFit.density)
    failure_probability = query(HazardFit.failure_probability)
    actual_to_expected = query(HazardFit.actual_to_expected)
    quantile = query(HazardFit.quantile)
    sample = query(HazardFit.sample)
    optimal_replacement = query(HazardFit.optimal_replacement)
    plot = query(HazardFit.plot)

    def _fit(self, data: Source, options: HazardOptions, saved: Record | None = None) -> Fit:
        if isinstance(data, Histories):
            repairs = RepairTable.of(data)
            records = Lifetimes(repairs.ends, np.zeros(repairs.ends.size, bool))
            family = self._fit_table(records, repairs.risk_table(), options, saved)
            return self._REPAIR_FIT(data, family, repairs)
        if isinstance(data, Exposures):
            bands = BandTable.of(data)
            table = bands.risk_table(bands.dispersion())
            family = self._fit_table(bands.stand_in(), table, options, saved)
            return self._EXPOSURE_FIT(data, family, bands)
        return self._fit_table(data, hazard_table(data, options.window(data)), options, saved)

    def _fit_table(
        self, data: Lifetimes, table: RiskTable, options: HazardOptions, saved: Record | None
    ) -> HazardFit:
        if saved is None:
            return self._FIT(data, table, options, self._SOLVE(table, options))
        return self._FIT(data, table, options, self._FIT.read_solution(saved, table, options))


class DiscreteEstimator(Estimator):
    support_: Floats
    mass_: Floats

    cdf = query(DiscreteFit.cdf)
    survival = query(DiscreteFit.survival)
    cumulative_hazard = query(DiscreteFit.cumulative_hazard)
    quantile = query(DiscreteFit.quantile)
    sample = query(DiscreteFit.sample)
