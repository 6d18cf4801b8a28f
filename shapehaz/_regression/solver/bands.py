"""Poisson regression: a row's failures have the mean exposure * baseline rate * exp(x @ coef)."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ..._adaptive.solver import AdaptiveOptions, AdaptiveSolution
from ..._curves.piecewise import LinearCurve
from ..._data.band_table import BandTable
from ..._data.covariates import Labels
from ..._data.design import Design
from ..._data.dispersion import Squares
from ..._data.exposures import Exposures
from ..._data.lifetimes import Lifetimes, column_of, unchecked_lifetimes
from ..._data.risk_table import RiskTable
from ..._util.results import ScopedConvergence
from ..._util.sums import totals
from ..._util.typing import Floats
from .fitting import RegressionSolution
from .newton import Criterion, Expansion, Stratified, maximise
from .partial import proven_gap
from .rows import Rows
from .shaped import Baseline, BaselineOptions

_TOL = 1e-13  # for each failure


class BandRows(NamedTuple):
    """The rows that have any exposure, in the order of their strata and bands."""

    data: Exposures
    bands: BandTable
    rows: Rows

    @classmethod
    def of(cls, data: Exposures, design: Design, names: list[str], strata: Labels | None) -> Self:
        rows = Rows.of(stand_in(data), data.exposure > 0, Design.of(design.dense()), names, strata)
        data = data[column_of(rows.data, "place")]
        return cls(data, BandTable.of(data), rows)

    def by_stratum(self) -> list["BandRows"]:
        parts = [self.data[start:stop] for start, stop in pairwise(self.rows.bounds())]
        pairs = zip(parts, self.rows.by_stratum(), strict=True)
        return [BandRows(data, BandTable.of(data), rows) for data, rows in pairs]

    def within_bands(self, coef: Floats) -> Squares:
        """Return Pearson's statistic for a free rate in each band of each stratum."""
        expected, n_fitted = [], coef.size
        for part in self.by_stratum():
            risks, bands = part.rows.risks(coef), part.bands
            rates = bands.failures / bands.exposure(risks)
            expected.append(FreeCriterion(part).expected(rates, risks))
            n_fitted += int(np.count_nonzero(bands.failures))
        return Squares.pearson(self.bands.row_failures, np.concatenate(expected), n_fitted)


def stand_in(data: Exposures) -> Lifetimes:
    """Return rows that weigh as their exposure does, and as much in all as the failures."""
    weights = data.exposure * (max(data.failures.sum(), 1) / data.exposure.sum())
    return unchecked_lifetimes(left=data.left, event=data.failures > 0, weights=weights)


class FreeCriterion(Criterion):
    """Each band has a rate of its own, which is profiled out."""

    def __init__(self, table: BandRows) -> None:
        self.rows, self.bands, self.x = table.rows, table.bands, table.rows.design.dense()

    def expand(self, coef: Floats, band_weights: Floats | None = None) -> Expansion:
        """The gradient and the information may give each band a weight."""
        bands, risks = self.bands, self.rows.risks(coef)
        expected = self.expected(bands.failures / bands.exposure(risks), risks)
        weights = 1 if band_weights is None else band_weights[bands.band]
        centred = self.x - self.means(risks)[bands.band]
        gradient = (weights * (bands.row_failures - expected)) @ centred
        information = centred.T * (weights * expected) @ centred
        return Expansion(self.log_likelihood(expected), gradient, information)

    def means(self, risks: Floats) -> Floats:
        """Return each band's covariates, weighted by the rows' expected failures."""
        bands = self.bands
        shares = bands.row_exposure * risks / bands.exposure(risks)[bands.band]
        sums = [totals(bands.band, shares * column) for column in self.x.T]
        return np.reshape(sums, (-1, bands.left.size)).T

    def expected(self, rates: Floats, risks: Floats) -> Floats:
        return np.asarray(rates[self.bands.band] * risks * self.bands.row_exposure)

    def log_likelihood(self, expected: Floats) -> float:
        """Leave out the constant term."""
        failures, rates = self.bands.row_failures, expected / self.bands.row_exposure
        return float(failures @ np.log(np.where(failures > 0, rates, 1)) - expected.sum())


class ShapedBandCriterion(FreeCriterion):
    """The baseline is that of a hazard's solver."""

    def __init__(self, table: BandRows, options: BaselineOptions) -> None:
        super().__init__(table)
        self.options = options

    def expand(self, coef: Floats, band_weights: Floats | None = None) -> Expansion:
        """The information is that within the bands, plus what the baseline's pieces leave over."""
        bands, risks = self.bands, self.rows.risks(coef)
        baseline = Baseline.solved(bands.risk_table(1, risks), self.options)
        solution = baseline.solution
        assert not isinstance(solution, AdaptiveSolution)
        curve = solution.curve
        rates = bands.mean_rates(curve.cumulative)
        expected, means = self.expected(rates, risks), self.means(risks)
        centred, roots = self.x - means[bands.band], np.sqrt(totals(bands.band, expected))

        middles, knots = bands.left / 2 + bands.right / 2, curve.breaks()
        if isinstance(curve, LinearCurve):
            hats = np.transpose([np.interp(middles, knots, unit) for unit in np.eye(knots.size)])
            basis = hats / np.where(rates > 0, rates, np.inf)[:, None]
        else:
            basis = knots[1:-1].searchsorted(middles)[:, None] == np.arange(knots.size - 1)
        basis, between = basis * roots[:, None], means * roots[:, None]
        between -= basis @ np.linalg.lstsq(basis, between, None)[0]
        return Expansion(
            self.log_likelihood(expected),
            (bands.row_failures - expected) @ self.x,
            centred.T * expected @ centred + between.T @ between,
            solution.convergence.gap,
        )


def solve_bands(
    table: BandRows, spread: Floats, options: BaselineOptions | None
) -> RegressionSolution:
    """A step or convex baseline is maximised with the coefficients; an adaptive one follows them.

    The covariance is that under a free baseline, times the dispersion, plus the square of any
    distance by which a shape has moved the coefficients.
    """
    parts, bands = table.by_stratum(), table.bands
    free = Stratified(table.rows, list(map(FreeCriterion, parts)))
    tol = _TOL * float(bands.failures.sum())
    optimum = unshaped = maximise(free, spread, np.zeros(len(spread)), tol / 1e6)
    gap, scope = proven_gap(optimum.decrement, optimum.covariance), "all"
    if isinstance(options, AdaptiveOptions):
        gap, scope = np.inf, "none"
    elif options is not None:
        shaped = Stratified(table.rows, [ShapedBandCriterion(part, options) for part in parts])
        optimum = maximise(shaped, spread, optimum.coef, tol)
        gap, scope = optimum.expansion.error + optimum.decrement, "baseline"

    coef, scale = optimum.coef, table.within_bands(unshaped.coef).dispersion()
    covariance = scale * unshaped.covariance + np.outer(*[coef - unshaped.coef] * 2)
    baselines, value = None, optimum.expansion.value
    if options is not None:
        baselines, value = [Baseline.solved(baseline_table(p, coef), options) for p in parts], 0.0
        for part, baseline in zip(parts, baselines, strict=True):
            rates, own = (
                part.bands.mean_rates(baseline.solution.curve.cumulative),
                FreeCriterion(part),
            )
            value += own.log_likelihood(own.expected(rates, part.rows.risks(coef)))
    is_infinite = unshaped.is_infinite | optimum.is_infinite
    converged = optimum.converged and not is_infinite.any()
    return RegressionSolution(
        table.rows,
        coef,
        covariance,
        is_infinite,
        baselines,
        value + bands.constant_term(),
        ScopedConvergence.of(converged, optimum.n_iter, gap, scope),
        optimum.decrement,
    )


def baseline_table(table: BandRows, coef: Floats) -> RiskTable:
    """Return the table in which each row's exposure counts by its risk."""
    risks = table.rows.risks(coef)
    return table.bands.risk_table(table.bands.dispersion(risks, coef.size), risks)
