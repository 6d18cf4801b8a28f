"""The adaptive estimator of a hazard."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.estimator import as_probabilities
from .._base.hazard_estimator import HazardEstimator, per_unit
from .._base.results import ConfidenceInterval
from .._curves.power import PowerCurve
from .._data.risk_table import IntervalWindow, RiskTable
from .._data.ties import with_ties_spread
from .._util.options import check_choice, check_level
from .._util.typing import Floats
from .curves import SHAPES, as_curve, shaped
from .posterior import N_DRAWS, Posterior, gamma_draws, prior_weights

_TIMES_AT_ONCE = 256


class AdaptiveHazard(HazardEstimator):
    """A smooth hazard with nothing to choose, for any kind of censoring.

    It averages about 150 small models of the log hazard by their evidence: textbook laws, sums of
    competing causes, jumps, bends and penalised splines. So it is nearly parametric where a simple
    law fits, and flexible where none does. Its limits are Bayesian, with measured coverage.

    Parameters
    ----------
    shape : {None, "increasing", "decreasing", "unimodal", "bathtub"}
        A shape that the hazard is known to have. The curve then has it exactly.

    Attributes
    ----------
    model_weights_ : dict
        The posterior weights of a "constant", a "weibull" and a "gompertz" hazard, and of all
        "other" models. They sum to 1.
    domain_ : tuple of float
        From the first entry, or 0, to the last finite time.

    Notes
    -----
    The limits come from 1,000 fixed draws of the posterior, so there is no seed to pass. With
    ``extrapolate=True`` the hazard goes on as a power of time, and the limits widen.

    Examples
    --------
    >>> from shapehaz import AdaptiveHazard, datasets
    >>> fit = AdaptiveHazard().fit(datasets.load("aircraft"))
    >>> low, high = fit.quantile_interval(0.1)  # the B10 life
    >>> print(f"{low:.0f} < {fit.quantile(0.1):.0f} < {high:.0f}")
    7 < 9 < 11
    """

    model_weights_: dict[str, float]
    _posterior: Posterior
    _shape: str | None

    _PLOTS_RATES = True

    def __init__(
        self, shape: Literal["increasing", "decreasing", "unimodal", "bathtub"] | None = None
    ) -> None:
        self.shape = shape

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for the hazard, with equal posterior tails."""
        level = check_level(confidence_level)

        def limits(times: Floats) -> Floats:
            logs = _quantiles(self._draws.log_hazard, times, level)
            with np.errstate(over="ignore"):
                return _holding(np.exp(logs) / self._draws.unit, self._curve.hazard(times))

        low, high = self._evaluate(limits, t, extrapolate)
        return ConfidenceInterval(low, high)

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for `survival`."""
        level, jumps = check_level(confidence_level), self._initial_jumps()

        def limits(times: Floats) -> Floats:
            found = _quantiles(lambda part: self._draws.cumulative(part) + jumps, times, level)
            return _holding(found, self._curve.cumulative(times) + self._initial_jump())

        high, low = np.exp(-self._evaluate(limits, t, extrapolate))
        return ConfidenceInterval(low, high)

    def quantile_interval(
        self, p: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return limits ``(low, high)`` for a quantile, such as the B10 life at `p` = 0.1.

        Unless `extrapolate`, they say no more than the data: past `domain_` a lower limit is its
        end, and an upper limit is ``inf``.
        """
        level, jumps = check_level(confidence_level), self._initial_jumps()
        probabilities = as_probabilities(p)
        is_given = ~np.isnan(probabilities)
        given = probabilities[is_given]
        with np.errstate(divide="ignore"):
            targets = -np.log1p(-given)
        found = _quantiles(
            lambda part: self._draws.inverse(np.maximum(part[:, None] - jumps, 0)), targets, level
        )
        low, high = _holding(found, np.asarray(self.quantile(given, extrapolate=True)))
        limits = np.full((2, *probabilities.shape), np.nan)
        end = np.inf if extrapolate else self.domain_[1]
        limits[:, is_given] = np.minimum(low, end), np.where(high > end, np.inf, high)
        return ConfidenceInterval(limits[0][()], limits[1][()])

    @cached_property
    def _draws(self) -> PowerCurve:
        return as_curve(self._log_draws(), self._shape, self._posterior.bins, self._table.end)

    def _log_draws(self) -> Floats:
        posterior = self._posterior
        if self._shape is None:
            return posterior.draws()
        return shaped(posterior.draws(), self._shape, posterior.bins, posterior.mean())

    def _initial_jumps(self) -> Floats:
        """Return draws of the cumulative hazard's jump at time 0."""
        failures = self._table.failures_at_start
        if not failures:
            return np.zeros(N_DRAWS)
        return self._initial_jump() * gamma_draws(max(failures, 1), column=2) / max(failures, 1)

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval:
        return self.confidence_interval(t, confidence_level)

    def _interval_window(self) -> IntervalWindow:
        return "whole"

    def _facts(self) -> dict[str, str]:
        weights = self.model_weights_
        return super()._facts() | {
            "model weights": f"constant {weights['constant']:.0%}, Weibull {weights['weibull']:.0%}, "
            f"Gompertz {weights['gompertz']:.0%}, other {weights['other']:.0%}"
        }

    def _fit_table(self, table: RiskTable) -> None:
        self._shape = shape = (
            None if self.shape is None else check_choice("shape", self.shape, SHAPES)
        )
        self._posterior = posterior = Posterior.of(with_ties_spread(table), prior_weights(shape))
        logs, bins = posterior.mean(), posterior.bins
        per_unit(
            np.exp(logs) * bins.rate, table.end
        )  # refuses a unit in which the hazard overflows
        if shape is not None:
            # The mean of curves that turn at different times can turn twice.
            logs = shaped(self._log_draws().mean(axis=0), shape, bins, logs)
        self._curve = as_curve(logs, shape, bins, table.end)
        named = posterior.group_weights()[:3].tolist()
        weights = *named, max(1 - sum(named), 0)
        self.model_weights_ = dict(
            zip(("constant", "weibull", "gompertz", "other"), weights, strict=True)
        )


def _quantiles(draws_at: Callable[[Floats], Floats], points: Floats, level: float) -> Floats:
    """Return rows of the lower and upper quantiles of the draws at each point."""
    rank = max(round((1 - level) / 2 * (N_DRAWS + 1)) - 1, 0)
    limits = np.empty((2, points.size))
    for first in range(0, points.size, _TIMES_AT_ONCE):
        part = slice(first, first + _TIMES_AT_ONCE)
        limits[:, part] = np.sort(draws_at(points[part]), axis=1)[:, [rank, -1 - rank]].T
    return limits


def _holding(limits: Floats, estimate: Floats) -> Floats:
    return np.array([np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)])
