"""A regression on `Exposures`, and the curve of one of its subjects."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._adaptive.inference import ends_of
from ..._adaptive.solver import AdaptiveSolution
from ..._adaptive.solver.normals import COEFFICIENTS, N_DRAWS, normal_draws
from ..._curves.hazard import ScaledCurve
from ..._curves.piecewise import StepCurve
from ..._curves.power import PowerCurve
from ..._data.band_table import BandTable, warn_of_dispersion
from ..._data.covariates import Coding
from ..._data.exposures import describe_exposures
from ..._data.risk_table import RiskTable
from ..._fits.exposures import band_facts, comparison
from ..._fits.hazard import HazardFit
from ..._fits.intervals import IntervalFit
from ..._inference.ensemble import Ensemble
from ..._inference.widening import widened
from ..._step.solver import StepOptions
from ..._step.solver.cells import Cells
from ..._util.exceptions import silenced
from ..._util.limit_laws import critical_value
from ..._util.results import ConfidenceInterval, ProportionalityResult
from ..._util.typing import Floats, Values
from ..inference.doubts import warn_of_few_failures
from ..inference.proportionality import drift_test
from ..solver.bands import BandRows, FreeCriterion, baseline_table, solve_bands
from ..solver.fitting import RegressionSolution
from ..solver.newton import Expansion, added
from ..solver.rows import Rows
from ..solver.shaped import Baseline, BaselineOptions
from .coefficients import Settings
from .model import RegressionFit, Residual, baseline_fit, warn_of_infinite_test
from .subjects import Subject

_BISECTIONS = 50
_NO_INTERVAL = "A step or convex baseline has no such interval. Use baseline=AdaptiveHazard()."


class BandRegressionFit(RegressionFit):
    def __init__(
        self, coding: Coding, settings: Settings, solution: RegressionSolution, table: BandRows
    ) -> None:
        super().__init__(coding, settings, solution)
        self.band_rows, self.parts, self.data = table, table.by_stratum(), table.bands.stand_in()
        squares = table.within_bands(solution.coef)
        self.dispersion = squares.dispersion()
        if self.dispersion > 1:
            self.residual_df = squares.mean

    @property
    def is_partial(self) -> bool:
        return False

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"dispersion_": self.dispersion}

    def facts(self) -> dict[str, str]:
        facts = super().facts() | {"data": describe_exposures(self.band_rows.data)}
        return facts | band_facts(self.band_rows.bands, self.dispersion)

    def review(self) -> None:
        for stratum, part in enumerate(self.parts):
            with part.rows.concerned():
                part.bands.warn_of_gaps()
                part.bands.warn_of_open_band()
                self.baseline(stratum).review_shape()
        warn_of_dispersion(self.dispersion)
        if not self.warn_unless_converged():
            warn_of_few_failures(float(self.band_rows.bands.failures.sum()), len(self.names))

    def warn_of_weights(self) -> None:
        """Exposures have none."""

    @property
    def concordance(self) -> float:
        raise AttributeError("Exposures have no subjects to pair, and so no concordance.")

    def residuals(self, kind: Residual = "martingale") -> Floats:
        raise ValueError("A fit to Exposures has its residuals in actual_to_expected.")

    def actual_to_expected(self) -> dict[str, Floats]:
        tables: list[dict[str, Any]] = []
        for stratum, (_, bands, rows) in enumerate(self.parts):
            rates = bands.mean_rates(self.baseline(stratum)._curve.cumulative)
            label = {"stratum": np.repeat(rows.strata, rates.size)} if rows.strata else {}
            exposure = bands.exposure(rows.risks(self.solution.coef))
            tables.append(label | comparison(bands, rates * exposure))
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    def proportionality_test(self) -> ProportionalityResult:
        self._review_test("proportionality_test")
        solution, bands = self._cox("proportionality_test"), self.band_rows.bands
        warn_of_infinite_test(solution)

        def expand(weights: Floats) -> Expansion:
            return added(
                FreeCriterion(part).expand(
                    solution.coef,
                    weights[bands.left.searchsorted(part.bands.left)] / self.dispersion,
                )
                for part in self.parts
            )

        return drift_test(expand, bands.left, bands.failures, self.coding)

    def baseline(self, stratum: int) -> HazardFit:
        """Return the fit at the rows' centres."""
        part, baselines = self.parts[stratum], self.solution.baselines
        if baselines is not None and isinstance(baseline := baselines[stratum], Baseline):
            return baseline_fit(part.bands.stand_in(), baseline)
        return FreeRatesFit(part.bands, baseline_table(part, self.solution.coef))

    def _has_likelihood_ratios(self) -> bool:
        return self.dispersion == 1

    def _refit(self, rows: Rows, options: BaselineOptions | None) -> RegressionSolution:
        with silenced():
            return solve_bands(self.band_rows._replace(rows=rows), rows.covariance(), options)


class _Rates(NamedTuple):
    curve: StepCurve
    domain: tuple[float, float]


class FreeRatesFit(HazardFit):
    """A rate for each band. A gap has that of the band after it."""

    def __init__(self, bands: BandTable, table: RiskTable) -> None:
        cells = Cells.of(table)
        self._counts, self._exposure = cells.failures, cells.exposure * cells.unit
        self._rates = StepCurve(cells.edges, self._counts / self._exposure)
        solution = _Rates(self._rates, (table.start, table.end))
        super().__init__(bands.stand_in(), table, StepOptions("free"), solution)

    def confidence_interval(self, t: Floats, level: float) -> ConfidenceInterval:
        band = self._rates.edges[1:-1].searchsorted(t)
        low, high = _poisson_interval(self._counts[band], self._counts[band] + 1, level)
        is_seen = self._table.at_risk[self._table.cell_of(t)] > 0
        spent = self._exposure[band]
        return ConfidenceInterval(low / spent * is_seen, np.where(is_seen, high / spent, np.inf))

    def cumulative_limits(self, t: Floats, level: float) -> Floats:
        """Fay and Feuer's gamma interval, for a weighted sum of Poisson counts."""
        edges = self._rates.edges
        band, weights = edges[1:-1].searchsorted(t), np.diff(edges) / self._exposure
        last = (t - edges[band]) / self._exposure[band]
        variance = np.append(0, np.cumsum(weights**2 * self._counts))[band]
        variance += last**2 * self._counts[band]
        greatest = np.maximum(np.append(0, np.maximum.accumulate(weights))[band], last)
        means = self._rates.cumulative(t) + np.array([0 * greatest, greatest])
        scales = (variance + np.array([0 * greatest, greatest**2])) / np.maximum(means, 1e-300)
        shapes = means / np.maximum(scales, 1e-300)
        return np.asarray(scales * _poisson_interval(shapes[0], shapes[1], level))

    def _posterior(self) -> PowerCurve:
        """Each rate has a gamma law, and the bands share Jeffreys' half a failure."""
        edges, unit = self._rates.edges / self._domain[1], self._domain[1]
        shapes = np.repeat(self._counts + 0.5 / self._counts.size, N_DRAWS).reshape(-1, N_DRAWS)
        rates = np.random.RandomState(0).gamma(shapes) * (unit / self._exposure)[:, None]
        # Two nodes to a band, next to its ends, keep each draw level within it.
        nodes = (edges[:-1, None] + np.diff(edges)[:, None] * [1e-6, 1]).ravel()
        logs = np.log(rates + 1e-100).repeat(2, axis=0)
        return PowerCurve(edges.item(0), nodes, logs, np.zeros(N_DRAWS), unit)


def _poisson_interval(fewer: Floats, more: Floats, level: float) -> Floats:
    """Return the lower and the upper quantile of gamma variables of these two shapes."""
    from scipy.special import gammaincinv

    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]])
    return np.asarray(gammaincinv(np.maximum([fewer, more], 1e-300), tails))


class BandSubject(Subject):
    model: BandRegressionFit

    def fit(self) -> "BandSubjectFit":
        return BandSubjectFit(self.model, self.stratum.index, self.x, self.factor)


class BandSubjectFit(IntervalFit):
    """The baseline's curve and intervals times a factor, widened by the coefficients' error."""

    _RESTS_ON_RISK_SETS, _PLOTS_RATES = False, True

    def __init__(self, model: BandRegressionFit, stratum: int, x: Floats, factor: float) -> None:
        fit, part = model.baseline(stratum), model.parts[stratum]
        table = fit._table._replace(at_risk=fit._table.at_risk / factor)
        super().__init__(fit.data, table, fit._options, fit._solution)
        self._curve, self._factor, self._model = ScaledCurve(fit._curve, factor), factor, model
        self._baseline: Any = fit
        self._part, self._ends = part, part.bands.right
        self._distances = x - FreeCriterion(part).means(part.rows.risks(model.solution.coef))

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"knots_": self._curve.breaks()[1:-1].copy()}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"data": describe_exposures(self._part.data)}

    def _ensemble(self, level: float) -> Ensemble:
        """Each draw of the baseline gets a draw of the coefficients' error."""
        if (draws := self._baseline._posterior()) is None:
            raise ValueError(_NO_INTERVAL)
        errors = self._errors(self._distances[self._ends[:-1].searchsorted(draws.breaks())])
        errors *= self._model.critical_value(level) / critical_value("normal", level)
        shifts = np.outer(errors, normal_draws(COEFFICIENTS)).clip(-100, 100)
        ends = partial(
            ends_of, level=level, window=AdaptiveSolution._field_defaults["rank_window"]
        )
        return Ensemble(draws.with_logs(draws.logs + math.log(self._factor) + shifts), ends)

    def _hazard_limits(self, t: Floats, level: float) -> Floats:
        if (t > self._domain[1]).any():
            return super()._hazard_limits(t, level)
        known = np.array(self._baseline.confidence_interval(t, level))
        distances = self._distances[self._ends[:-1].searchsorted(t)]
        return self._widened(known, self._curve.hazard(t), distances, level)

    def _rise_limits(self, t: Floats, given: Floats | None, level: float) -> Floats:
        is_exact = isinstance(self._baseline, FreeRatesFit) and (t <= self._domain[1]).all()
        if given is not None or not is_exact:
            return super()._rise_limits(t, given, level)
        # A cumulative hazard's distance is the mean of those of the bands that make it up.
        nodes = self._curve.cumulative(np.append(self._domain[0], self._ends))
        sums = np.cumsum(np.diff(nodes)[:, None] * self._distances, axis=0)
        spent, band = self._curve.cumulative(t), self._ends[:-1].searchsorted(t)
        rest = (nodes[band + 1] - spent)[:, None] * self._distances[band]
        distances = (sums[band] - rest) / np.where(spent > 0, spent, np.inf)[:, None]
        return self._widened(self._baseline.cumulative_limits(t, level), spent, distances, level)

    def _quantile_limits(self, rises: Floats, given: Floats | None, level: float) -> Floats:
        """Within the data, find where the exact ends for the cumulative hazard reach each rise."""
        drawn, (start, end) = super()._quantile_limits(rises, given, level), self._domain
        if given is not None or not isinstance(self._baseline, FreeRatesFit):
            return drawn
        early, late = np.full((2, rises.size), start), np.full((2, rises.size), end)
        for _ in range(_BISECTIONS):
            middle = early / 2 + late / 2
            low, high = self._rise_limits(middle.ravel(), None, level).reshape(2, 2, -1)
            is_reached = np.array([high[0], low[1]]) >= rises
            early, late = np.where(is_reached, early, middle), np.where(is_reached, middle, late)
        return np.where(late < end, late, np.maximum(drawn, np.nextafter(end, np.inf)))

    def _cumulative_band(self, t: Floats, confidence_level: float) -> Any:
        has_band = self._baseline._posterior() is not None
        return super()._cumulative_band(t, confidence_level) if has_band else None

    def _errors(self, distances: Floats) -> Floats:
        variances = np.sum(distances @ self._model.solution.covariance * distances, axis=1)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    def _widened(self, known: Floats, estimate: Floats, distances: Floats, level: float) -> Floats:
        margin = self._model.critical_value(level) * self._errors(distances)
        low, high = self._factor * known
        return np.array(
            [widened(low, estimate, margin, False), widened(high, estimate, margin, True)]
        )

    def _interval_times(self, t: Floats) -> Floats:
        times: Floats = self._baseline._interval_times(t)
        return times

    def _survival_columns(self, t: Floats) -> dict[str, Values]:
        return super()._survival_columns(t) | {"failure_probability": self.failure_probability(t)}
