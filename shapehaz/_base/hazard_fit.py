"""The queries that every fitted hazard answers from its curve."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._curves.hazard import HazardCurve
from .._curves.life import Life
from .._data.columns import as_query
from .._data.rates import observed_rates
from .._data.risk_table import RiskTable
from .._data.ties import with_ties_spread
from .._display.axes import LABELS
from .._display.hazards import Curve, Failures, Limits, Rates, plot_hazard
from .._shapes.bounds import Evidence
from .._util.exceptions import DataWarning, warn
from .._util.options import check_choice, check_positive
from .._util.typing import Floats, Seed, Values
from .fit import Fit, as_probabilities, conditional, uniform_draws
from .results import ConfidenceInterval, HazardBand, Replacement

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_SAVING = 0.005  # of the cost, below which a saving is within any fit's error
_FEW_RUNNING = 0.05  # a share of the units, whose later fate hardly changes the cost


class HazardFit(Fit):
    """A fitted hazard on `domain_`, and a point mass for any failures at time 0."""

    domain_: tuple[float, float]
    _curve: HazardCurve
    _table: RiskTable
    _contradiction: Sequence[Evidence] = ()

    _PLOTS_RATES: ClassVar[bool] = False

    def hazard(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the rate of failure at `t` among those alive.

        This and the other queries give NaN outside `domain_`. With `extrapolate` they continue
        the last piece past its end.
        """
        return self._evaluate(self._curve.hazard, t, extrapolate)[()]

    def cumulative_hazard(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return minus the logarithm of `survival`."""
        return (self._evaluate(self._curve.cumulative, t, extrapolate) + self._initial_jump())[()]

    def survival(
        self, t: ArrayLike, *, given: ArrayLike | None = None, extrapolate: bool = False
    ) -> Values:
        """Return the probability of a lifetime above `t`, for a subject alive at the age `given`.

        By default that is the start of the domain.
        """
        spent = self.cumulative_hazard(t, extrapolate=extrapolate)
        if given is None:
            return np.exp(-spent)
        ages = as_query("given", given)
        return conditional(spent, self.cumulative_hazard(ages, extrapolate=extrapolate))

    def cdf(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the probability of a lifetime of at most `t`."""
        return -np.expm1(-self.cumulative_hazard(t, extrapolate=extrapolate))

    def density(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the probability density at `t`."""
        survival = self.survival(t, extrapolate=extrapolate)
        return np.where(survival == 0, 0, self.hazard(t, extrapolate=extrapolate)) * survival

    def quantile(self, p: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the first time at which `cdf` reaches `p`, or ``inf`` if it does not."""
        probabilities = as_probabilities(p)
        end = self.domain_[1]
        t = np.where(np.isnan(probabilities), np.nan, self.domain_[0])
        is_later = probabilities > self._table.mass_at_start
        later = probabilities[is_later]
        with np.errstate(divide="ignore"):
            times = self._curve.inverse(np.maximum(-np.log1p(-later) - self._initial_jump(), 0))
        # Decided on the scale of p, so that quantile(cdf(end)) is never lost to rounding.
        is_reached = (later <= self.cdf(end)) & (later < 1)
        t[is_later] = np.where(
            is_reached, np.minimum(times, end), times if extrapolate else np.inf
        )
        return t[()]

    def sample(
        self,
        size: int | tuple[int, ...] | None = None,
        *,
        rng: Seed = None,
        extrapolate: bool = False,
    ) -> Values:
        """Draw lifetimes. Those that outlast `domain_` are ``inf``, unless `extrapolate`."""
        return self.quantile(uniform_draws(size, rng), extrapolate=extrapolate)

    def optimal_replacement(
        self, planned_cost: float, failure_cost: float, *, extrapolate: bool = False
    ) -> Replacement:
        """Return the ``age`` at which to renew a unit that has not failed, and the ``cost_rate``.

        The age is ``inf``, and ``run_to_failure`` true, if no age saves 0.5% of the cost. Unless
        `extrapolate`, only ages within the data are tried, and running to failure costs what
        the failures up to their end do.

        Parameters
        ----------
        planned_cost, failure_cost : float
            The whole cost of a planned replacement, and of one that follows a failure.
        """
        planned_cost = check_positive("planned_cost", planned_cost)
        costs = planned_cost, check_positive("failure_cost", failure_cost)
        life, (start, end) = self._life(), self.domain_
        if start > end / 20:
            warn(
                f"The data start at the age {start:.6g}, so the costs take no unit to fail before "
                "then.",
                DataWarning,
            )
        until = np.inf if extrapolate else end
        age = life.cheapest_age(until, *costs)
        rate, last_rate = life.cost_rates(np.array([age, until]), *costs).tolist()
        pays = rate < (1 - _LEAST_SAVING) * last_rate and planned_cost < failure_cost
        running = 0.0 if extrapolate else float(self.survival(end))
        if running > _FEW_RUNNING and planned_cost < failure_cost:
            # Running to failure, if the hazard stayed as it ends, costs the ratio of these.
            hazard = float(self.hazard(end))
            cost, lived = failure_cost * hazard, self.mean(end) * hazard + running
            if not pays or cost < (1 + _LEAST_SAVING) * rate * lived:
                doubt = "running to failure may cost less" if pays else "a later age may pay"
                warn(
                    f"The data end at {end:.6g}, with {running:.0%} of the units still running, "
                    f"so {doubt}. See extrapolate=True.",
                    DataWarning,
                )
        if pays:
            return Replacement(age, rate)
        return Replacement(np.inf, life.cost_rates(np.array([until]), 0, failure_cost).item())

    def plot(
        self,
        kind: Literal["hazard", "cumulative_hazard", "survival", "cdf", "density"] = "hazard",
        *,
        ax: "Axes | None" = None,
        confidence_level: float | None = 0.95,
        empirical: bool = True,
        rates: bool | None = None,
        band: HazardBand | None = None,
        **line_options: Any,
    ) -> "Axes":
        """Draw the estimate and return the axes.

        A spike that would flatten the rest of the curve runs off the top, under a small arrow.

        Parameters
        ----------
        kind : {"hazard", "cumulative_hazard", "survival", "cdf", "density"}
            The function to draw.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of the pointwise intervals around a hazard, where the fit has them.
        empirical : bool
            Whether to draw right-censored data too: as a rug of failures under a hazard or a
            density, and otherwise as the Nelson-Aalen or Kaplan-Meier curve.
        rates : bool, optional
            Whether to draw the observed rates in a few bins over a hazard, as points. By default
            `AdaptiveHazard` does, and so does a fit that its data contradict. That one also
            draws the bounds that it breaks.
        band : HazardBand, optional
            A ``confidence_band`` to draw around a hazard, in place of the pointwise intervals.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.
        """
        check_choice("kind", kind, LABELS)
        end = self.domain_[1]
        typical = np.minimum(self.quantile(np.linspace(0.01, 0.99, 99) * self.cdf(end)), end)
        knots = getattr(self, "knots_", np.empty(0))
        curve = Curve(kind, getattr(self, kind), self.domain_, knots, typical)
        limits = failures = points = None
        if band is not None:
            if kind != "hazard" or not isinstance(band, HazardBand):
                raise ValueError("band must be a hazard fit's confidence_band, and kind 'hazard'.")
            limits = Limits(band.time.repeat(2)[1:-1], band.low.repeat(2), band.high.repeat(2))
        elif kind == "hazard" and confidence_level is not None:
            t = self._limit_times(curve.drawing_times())
            if interval := self._pointwise_interval(t, confidence_level):
                limits = Limits(t, *map(np.asarray, interval))
        if empirical and self._table.intervals is None:
            times, shares = self._table.hazard_jumps(math.nextafter(end, math.inf))
            failures = Failures(times, np.append(self._table.mass_at_start, shares.clip(max=1)))
        if rates is None:
            rates = self._PLOTS_RATES or bool(self._contradiction)
        if kind == "hazard" and rates:
            points = Rates(
                *observed_rates(with_ties_spread(self._table), end), self._contradiction
            )
        return plot_hazard(curve, limits, failures, points, ax, line_options)

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval | None:
        """Return the default intervals for the hazard, or None if this fit has none."""
        return None

    def _limit_times(self, t: Floats) -> Floats:
        """Return those of a plot's times at which to compute intervals."""
        return t

    def _evaluate(
        self, function: Callable[[Floats], Floats], t: ArrayLike, extrapolate: bool = False
    ) -> Floats:
        """Apply a function where it is defined. It may return several values for each time."""
        times = as_query("t", t)
        start, end = self.domain_
        is_covered = (times >= start) & (times <= (np.inf if extrapolate else end))
        covered = function(times[is_covered])
        values = np.full(covered.shape[:-1] + times.shape, np.nan)
        values[..., is_covered] = covered
        return values

    def _life(self) -> Life:
        curve, jump = self._curve, self._initial_jump()
        return Life(lambda t: curve.cumulative(t) + jump, *self.domain_, curve.breaks(), curve)

    def _initial_jump(self) -> float:
        mass = self._table.mass_at_start
        return math.inf if mass == 1 else -math.log1p(-mass)

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {"domain": "{:.6g} to {:.6g}".format(*self.domain_)}

    def _default_times(self) -> Floats:
        return np.linspace(*self.domain_, 21)

    def _columns(self, t: Floats, confidence_level: float | None) -> dict[str, Floats]:
        columns = {"hazard": self.hazard(t)}
        if confidence_level is not None:
            interval = self._pointwise_interval(t, confidence_level)
            if interval is not None:
                columns.update(low=interval.low, high=interval.high)
        columns.update(cumulative_hazard=self.cumulative_hazard(t), survival=self.survival(t))
        return {name: np.asarray(column) for name, column in columns.items()}
