"""The limits of a fitted hazard that comes with draws of its posterior."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.fit import as_probabilities
from .._base.hazard_fit import HazardFit
from .._base.results import ConfidenceInterval, holding
from .._curves.power import PowerCurve
from .._util.options import check_level
from .._util.typing import Floats
from .draws import INITIAL_JUMP, N_DRAWS, gamma_draws, limits_of, log_limits


class PosteriorFit(HazardFit):
    _draws: PowerCurve

    _PLOTS_RATES = True

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for the hazard, with equal posterior tails.

        They can miss a jump, a peak or a cycle that is too brief for the data to show.
        """
        level = check_level(confidence_level)
        self._warn_where_unsound()

        def limits(times: Floats) -> Floats:
            draws = self._draws
            found = draws.through(log_limits(draws.logs, level).T).hazard(times).T
            if (is_late := times > draws.nodes[-1] * draws.unit).any():
                found[:, is_late] = limits_of(draws.hazard, times[is_late], level)
            return holding(found, self._curve.hazard(times))

        low, high = self._evaluate(limits, t, extrapolate)
        return ConfidenceInterval(low, high)

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for `survival`."""
        level, jumps = check_level(confidence_level), self._initial_jumps()
        self._warn_where_survival_is_unsound()

        def limits(times: Floats) -> Floats:
            found = limits_of(lambda part: self._draws.cumulative(part) + jumps, times, level)
            return holding(found, self._curve.cumulative(times) + self._initial_jump())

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
        self._warn_where_survival_is_unsound()
        probabilities = as_probabilities(p)
        is_given = ~np.isnan(probabilities)
        given = probabilities[is_given]
        with np.errstate(divide="ignore"):
            targets = -np.log1p(-given)
        found = limits_of(
            lambda part: self._draws.inverse(np.maximum(part[:, None] - jumps, 0)),
            targets,
            level,
        )
        low, high = holding(found, np.asarray(self.quantile(given, extrapolate=True)))
        limits = np.full((2, *probabilities.shape), np.nan)
        end = np.inf if extrapolate else self.domain_[1]
        limits[:, is_given] = np.minimum(low, end), np.where(high > end, np.inf, high)
        return ConfidenceInterval(limits[0][()], limits[1][()])

    def _posterior(self) -> PowerCurve:
        return self._draws

    def _warn_where_unsound(self) -> None:
        """Warn if the limits for the hazard are known to hold too seldom on such data."""

    def _warn_where_survival_is_unsound(self) -> None:
        """The same, for those of survival and quantiles."""

    def _initial_jumps(self) -> Floats:
        """Return draws of the cumulative hazard's jump at time 0."""
        failures = self._table.failures_at_start
        if not failures:
            return np.zeros(N_DRAWS)
        return (
            self._initial_jump() * gamma_draws(max(failures, 1), INITIAL_JUMP) / max(failures, 1)
        )

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval:
        return self.confidence_interval(t, confidence_level)
