"""A regression on `Exposures`, and the curve of one of its subjects."""

import math
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._curves.hazard import ScaledCurve
from ..._curves.piecewise import StepCurve
from ..._data.band_table import BandTable, warn_of_dispersion
from ..._data.covariates import Coding
from ..._data.exposures import describe_exposures, exposures_record, read_exposures
from ..._data.risk_table import RiskTable
from ..._fits.exposures import band_facts, comparison
from ..._fits.fit import as_probabilities
from ..._fits.hazard import HazardFit, Pointwise
from ..._inference.widening import widened
from ..._step.solver import StepOptions
from ..._step.solver.cells import Cells
from ..._util.options import check_level
from ..._util.records import Record
from ..._util.results import ConfidenceInterval, ProportionalityResult
from ..._util.typing import Floats, Values
from ..inference.doubts import warn_of_few_failures
from ..inference.proportionality import drift_test
from ..solver.bands import BandRows, FreeCriterion, baseline_table, solve_bands, stand_in
from ..solver.fitting import RegressionSolution
from ..solver.rows import bounded
from ..solver.shaped import Baseline, BaselineOptions
from .coefficients import (
    RegressionFit,
    baseline_in,
    read_coefficients,
    read_covariates,
    warn_of_infinite_test,
)

_BISECTIONS = 50


class BandRegressionFit(RegressionFit):
    def __init__(
        self, coding: Coding, ties: str, solution: RegressionSolution, table: BandRows
    ) -> None:
        super().__init__(coding, ties, solution)
        self.band_rows, self.bands, self.data = table, table.bands, table.bands.stand_in()
        self.risks = table.rows.risks(solution.coef)
        squares = self.bands.within_bands(self.risks, solution.coef.size)
        self.dispersion = squares.dispersion()
        if self.dispersion > 1:
            self.residual_df = squares.mean

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"dispersion_": self.dispersion}

    def facts(self) -> dict[str, str]:
        facts = {name.removeprefix("partial "): fact for name, fact in super().facts().items()}
        facts["data"] = describe_exposures(self.band_rows.data)
        return facts | band_facts(self.bands, self.dispersion)

    def review(self) -> None:
        self.bands.warn_of_gaps()
        self.bands.warn_of_open_band()
        warn_of_dispersion(self.dispersion)
        self.baseline.review_shape()
        if not self.warn_unless_converged():
            warn_of_few_failures(float(self.bands.failures.sum()), len(self.names))

    def actual_to_expected(self) -> dict[str, Floats]:
        rates = self.bands.mean_rates(self.baseline._curve.cumulative)
        return comparison(self.bands, rates * self.bands.exposure(self.risks))

    def proportionality_test(self) -> ProportionalityResult:
        if not self.names:
            raise ValueError("proportionality_test needs a fit with covariates.")
        table, free = self.band_rows, FreeCriterion(self.band_rows)
        solution = solve_bands(table, table.rows.covariance(), None)
        warn_of_infinite_test(solution)
        return drift_test(
            lambda weights: free.expand(solution.coef, weights / self.dispersion),
            self.bands.failures,
            self.coding,
        )

    @cached_property
    def baseline(self) -> HazardFit:
        """The fit at the rows' centres."""
        if isinstance(self.solution.baseline, Baseline):
            return self.fit_of(self.solution.baseline)
        return FreeRatesFit(self.bands, baseline_table(self.band_rows, self.solution.coef))

    def data_record(self) -> dict[str, Any]:
        return exposures_record(self.band_rows.data)

    @classmethod
    def from_record(cls, document: Record, ties: str, options: BaselineOptions | None) -> Self:
        data, fit = read_exposures(document.record("data")), document.record("fit")
        document.require("data", data.exposure.all(), "have exposure in every row")
        coding, rows = read_covariates(document.record("covariates"), stand_in(data))
        table, solution = BandRows(data, BandTable.of(data), rows), read_coefficients(fit, rows)
        if options is not None:
            rates = baseline_table(table, solution.coef)
            solution = solution._replace(
                baseline=baseline_in(fit.record("baseline"), rates, options)
            )
        return cls(coding, ties, solution, table)


class _Rates(NamedTuple):
    curve: StepCurve
    domain: tuple[float, float]


class FreeRatesFit(HazardFit):
    """A rate for each band. A gap has that of the band after it."""

    def __init__(self, bands: BandTable, table: RiskTable) -> None:
        cells = Cells.of(table)
        self._counts, self._spent = cells.failures, cells.exposure * cells.unit
        self._rates = StepCurve(cells.edges, self._counts / self._spent)
        solution = _Rates(self._rates, (table.start, table.end))
        super().__init__(bands.stand_in(), table, StepOptions("free"), solution)

    def confidence_interval(self, t: Floats, level: float) -> ConfidenceInterval:
        band = self._rates.edges[1:-1].searchsorted(t)
        low, high = _poisson_interval(self._counts[band], self._counts[band] + 1, level)
        is_seen = self._table.at_risk[self._table.cell_of(t)] > 0
        spent = self._spent[band]
        return ConfidenceInterval(low / spent * is_seen, np.where(is_seen, high / spent, np.inf))

    def survival_interval(self, t: Floats, level: float) -> ConfidenceInterval:
        """Fay and Feuer's gamma interval, for a weighted sum of Poisson counts."""
        edges = self._rates.edges
        band, weights = edges[1:-1].searchsorted(t), np.diff(edges) / self._spent
        last = (t - edges[band]) / self._spent[band]
        variance = np.append(0, np.cumsum(weights**2 * self._counts))[band]
        variance += last**2 * self._counts[band]
        greatest = np.maximum(np.append(0, np.maximum.accumulate(weights))[band], last)
        means = self._rates.cumulative(t) + np.array([0 * greatest, greatest])
        scales = (variance + np.array([0 * greatest, greatest**2])) / np.maximum(means, 1e-300)
        shapes = means / np.maximum(scales, 1e-300)
        low, high = scales * _poisson_interval(shapes[0], shapes[1], level)
        return ConfidenceInterval(np.exp(-high), np.exp(-low))


def _poisson_interval(fewer: Floats, more: Floats, level: float) -> Floats:
    """Return the lower and the upper quantile of gamma variables of these two shapes."""
    from scipy.special import gammaincinv

    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]])
    return np.asarray(gammaincinv(np.maximum([fewer, more], 1e-300), tails))


class BandSubject:
    """Covariates `x`, on the scale of the model's rows."""

    def __init__(self, model: BandRegressionFit, x: Floats) -> None:
        self.model, self.x = model, x

    def ratio_to_mean(self) -> float:
        return self.ratio(self.x - self.model.solution.rows.means())

    def ratio(self, x: Floats) -> float:
        return math.exp(bounded(x[None] @ self.model.solution.coef)[0])

    def fit(self) -> "BandSubjectFit":
        return BandSubjectFit(self.model, self.x, self.ratio(self.x))


class BandSubjectFit(HazardFit):
    """The baseline's curve and intervals times a factor, widened by the coefficients' error."""

    _RESTS_ON_RISK_SETS, _PLOTS_RATES = False, True

    def __init__(self, model: BandRegressionFit, x: Floats, factor: float) -> None:
        fit = model.baseline
        table = fit._table._replace(at_risk=fit._table.at_risk / factor)
        super().__init__(model.data, table, fit._options, fit._solution)
        self._curve, self._factor, self._model = ScaledCurve(fit._curve, factor), factor, model
        self._baseline: Any = fit
        self._distances = x - FreeCriterion(model.band_rows).means(model.risks)

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"knots_": self._curve.breaks()[1:-1].copy()}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"data": describe_exposures(self._model.band_rows.data)}

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95
    ) -> ConfidenceInterval:
        """Return pointwise intervals ``(low, high)`` for the hazard."""
        level, ends = check_level(confidence_level), self._model.bands.right

        def limits(times: Floats) -> Floats:
            known = self._baseline.confidence_interval(times, level)
            distances = self._distances[ends[:-1].searchsorted(times)]
            return self._widened(np.array(known), self._curve.hazard(times), distances, level)

        return ConfidenceInterval(*self._evaluate(limits, t))

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95
    ) -> ConfidenceInterval:
        """Return pointwise intervals ``(low, high)`` for `survival`.

        Only a free or an adaptive baseline has them.
        """
        level, bands = check_level(confidence_level), self._model.bands
        if not hasattr(self._baseline, "survival_interval"):
            raise ValueError(
                "A step or convex baseline has no such interval. Use baseline=AdaptiveHazard()."
            )
        # A cumulative hazard's distance is the mean of those of the bands that make it up.
        nodes = self._curve.cumulative(np.append(self._domain[0], bands.right))
        sums = np.cumsum(np.diff(nodes)[:, None] * self._distances, axis=0)

        def limits(times: Floats) -> Floats:
            spent, band = self._curve.cumulative(times), bands.right[:-1].searchsorted(times)
            rest = (nodes[band + 1] - spent)[:, None] * self._distances[band]
            distances = (sums[band] - rest) / np.where(spent > 0, spent, np.inf)[:, None]
            with np.errstate(divide="ignore"):
                known = -np.log(self._baseline.survival_interval(times, level))[::-1]
            return np.exp(-self._widened(known, spent, distances, level))[::-1]

        return ConfidenceInterval(*self._evaluate(limits, t))

    def quantile_interval(
        self, p: ArrayLike, confidence_level: float = 0.95
    ) -> ConfidenceInterval:
        """Return the times ``(low, high)`` at which the ends of `survival_interval` reach 1 - p.

        Past `domain_`, `low` is its end and `high` is ``inf``.
        """
        shares, (start, end) = as_probabilities(p), self._domain
        early, late = np.full((2, *shares.shape), start), np.full((2, *shares.shape), end)
        for _ in range(_BISECTIONS):
            middle = early / 2 + late / 2
            low, high = np.array(self.survival_interval(middle, confidence_level))
            is_reached = np.array([low[0], high[1]]) <= 1 - shares
            early, late = np.where(is_reached, early, middle), np.where(is_reached, middle, late)
        found = np.where(np.isnan(shares), np.nan, late)
        return ConfidenceInterval(found[0][()], np.where(found[1] == end, np.inf, found[1])[()])

    def _widened(self, known: Floats, estimate: Floats, distances: Floats, level: float) -> Floats:
        variances = np.sum(distances @ self._model.solution.covariance * distances, axis=1)
        margin = self._model.critical_value(level) * np.sqrt(np.maximum(variances, 0))
        low, high = self._factor * known
        return np.array(
            [widened(low, estimate, margin, False), widened(high, estimate, margin, True)]
        )

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise:
        return Pointwise(self.confidence_interval(t, confidence_level))

    def _interval_times(self, t: Floats) -> Floats:
        times: Floats = self._baseline._interval_times(t)
        return times

    def _survival_columns(self, t: Floats) -> dict[str, Values]:
        return super()._survival_columns(t) | {"failure_probability": self.failure_probability(t)}
