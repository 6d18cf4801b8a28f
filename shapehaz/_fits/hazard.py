"""The queries that every fitted hazard answers from its curve."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._curves.bands import HazardBand
from .._curves.hazard import from_rises
from .._curves.life import Life
from .._data.columns import as_query
from .._data.hazard_table import warn_of_rounding
from .._data.lifetimes import Lifetimes
from .._data.rates import needs_log_axis, observed_rates
from .._data.risk_table import RiskTable
from .._data.small_risk_sets import warn_of_early_spike
from .._data.ties import with_ties_spread
from .._display.axes import LABELS
from .._display.hazards import RATES, Curve, Failures, Rates, Shading, plot_hazard
from .._inference.shapes.contradiction import Contradiction, find_contradiction
from .._solvers.hazard import HazardOptions, HazardSolution
from .._util.exceptions import CoverageWarning, ShapeWarning, silenced, warn
from .._util.options import check_choice, check_costs, check_positive
from .._util.progress import offers_progress
from .._util.records import Record
from .._util.results import ConfidenceInterval, Replacement
from .._util.typing import Flags, Floats, Seed, Values
from .facts import spanning
from .fit import Fit, as_probabilities, conditional, paired, uniform_draws
from .paper import PaperRequest, is_paper, plot_on_paper
from .replacement import best_replacement, warn_of_late_start
from .scoring import hazard_log_likelihood, rows_to_score

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# A stretch of time, and the shapes that the hazard has there.
Claim = tuple[tuple[float, float], tuple[str, ...]]


class Pointwise(NamedTuple):
    """Intervals for the hazard. If they are another model's, this has its name and estimate."""

    interval: ConfidenceInterval
    model: str = ""
    estimate: Values | None = None


class HazardFit(Fit):
    """A fitted hazard on its domain, and a point mass for any failures at time 0."""

    _PLOTS_RATES: ClassVar[bool] = False

    def __init__(
        self, data: Lifetimes, table: RiskTable, options: HazardOptions, solution: HazardSolution
    ) -> None:
        super().__init__(data)
        self._table, self._options, self._solution = table, options, solution
        self._curve, self._domain = solution.curve, solution.domain

    @property
    def solution(self) -> Any:
        return self._solution

    @classmethod
    def read_solution(cls, record: Record, table: RiskTable, options: Any) -> Any:
        """Return the solution in a `record`, if it suits the table."""
        solution = cls._solution_in(record, table, options)
        start, end = domain = tuple(record.array("domain", (2,), 0).tolist())
        is_sound = domain == solution.domain and table.start == start < end <= table.end
        record.require("domain", is_sound, "match the curve and the data")
        return solution

    def attributes(self) -> dict[str, Any]:
        return {"domain_": self._domain}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"domain": spanning(*self._domain)}

    def review(self) -> None:
        super().review()
        table = self._table
        warn_of_rounding(table)
        is_inspected_late = table.intervals and table.has_late_entry
        if is_inspected_late and self._options.window(self._data) in ("decreasing", "bathtub"):
            warn_of_early_spike(table, self._curve.cumulative(table.edges))
        self.review_shape()

    def review_shape(self) -> None:
        """Warn if the data rule out the shape that the fit assumes."""
        for contradiction in self._contradictions():
            warn(contradiction.message, ShapeWarning)

    def log_likelihood_of(self, data: Lifetimes, window: object) -> float:
        is_cut = "upper_" in self.attributes()
        scored = rows_to_score(data, window, self._domain, self._table.end if is_cut else None)
        return 0.0 if scored is None else hazard_log_likelihood(self._curve, self._table, scored)

    def hazard(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the hazard: the rate of failure among those still alive.

        Parameters
        ----------
        t : array_like
            The times.
        extrapolate : bool
            Whether to continue the curve past the end of the data, rather than give NaN. An answer
            that rests mostly on that comes with an `ExtrapolationWarning`.

        Returns
        -------
        float or ndarray
            Failures for each unit of time at risk, in the shape of `t`. It is NaN before the fit
            starts.
        """
        return self._reviewed("hazard", self._evaluate(self._curve.hazard, t, extrapolate), t)

    def cumulative_hazard(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the cumulative hazard, which is minus the logarithm of `survival`.

        Parameters
        ----------
        t : array_like
            The times.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The hazard's integral up to each time.
        """
        return self._reviewed("cumulative_hazard", self._cumulative_at(t, extrapolate), t)

    def survival(
        self, t: ArrayLike, *, given: ArrayLike | None = None, extrapolate: bool = False
    ) -> Values:
        """Return the probability of outliving each time.

        Parameters
        ----------
        t : array_like
            The times.
        given : array_like, optional
            An age that the subject is known to have reached. By default, the start of the fit.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The probability of a lifetime above `t`.
        """
        times, ages = paired(as_query("t", t), given)
        cumulative = self._cumulative_at(times, extrapolate)
        alive = (
            np.exp(-cumulative)
            if ages is None
            else conditional(cumulative, self._cumulative_at(ages, extrapolate))
        )
        return self._reviewed("survival", alive, times, ages)

    def cdf(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the probability of having failed by each time.

        Parameters
        ----------
        t : array_like
            The times.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            One minus `survival`.
        """
        return self._reviewed("cdf", -np.expm1(-self._cumulative_at(t, extrapolate)), t)

    def failure_probability(
        self, t: ArrayLike, horizon: float = 1.0, *, extrapolate: bool = False
    ) -> Values:
        """Return the probability that a subject who has reached an age fails within a horizon.

        Parameters
        ----------
        t : array_like
            The ages reached.
        horizon : float
            The length of time. For ages in years, the default gives a life table's q.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The probability of a failure after `t` and by ``t + horizon``.
        """
        ages, horizon = as_query("t", t), check_positive("horizon", horizon)
        first, last = (
            self._evaluate(self._curve.cumulative, x, extrapolate) for x in (ages, ages + horizon)
        )
        with np.errstate(invalid="ignore"):
            chances = -np.expm1(-np.maximum(last - first, 0))
        return self._reviewed("cdf", chances, ages + horizon, ages)

    def actual_to_expected(self) -> dict[str, Floats]:
        """Compare the failures in each band of an `Exposures` with those that the fit expects.

        Returns
        -------
        dict of ndarray
            The columns "left", "right", "exposure", "actual", "expected", the "ratio" of those
            two, and Pearson's "residual", which is their difference over the root of "expected".
        """
        raise ValueError("actual_to_expected needs an estimator that was fitted to Exposures.")

    def density(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the probability density of the lifetime.

        Parameters
        ----------
        t : array_like
            The times.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The product of `hazard` and `survival`.
        """
        survival = np.exp(-self._cumulative_at(t, extrapolate))
        hazard = np.where(survival == 0, 0, self._evaluate(self._curve.hazard, t, extrapolate))
        return self._reviewed("density", hazard * survival, t)

    def quantile(
        self, p: ArrayLike, *, given: ArrayLike | None = None, extrapolate: bool = False
    ) -> Values:
        """Return the age by which a share of the subjects have failed.

        Parameters
        ----------
        p : array_like
            The shares that have failed, from 0 to 1: 0.5 for the median, 0.1 for the B10 life.
        given : array_like, optional
            An age that the subjects have reached. The result is still an age: subtract `given` for
            the life that remains.
        extrapolate : bool
            Whether to look past the end of the data.

        Returns
        -------
        float or ndarray
            The first time at which `cdf` reaches `p`, or ``inf`` if it does not.
        """
        shares, ages = paired(as_probabilities(p), given)
        times = self._quantile(shares, ages, extrapolate)
        if extrapolate:
            self.review_extrapolation(
                "quantile", times, shares, ages, np.where(shares < 1, times, 0)
            )
        return times[()]

    def sample(
        self,
        size: int | tuple[int, ...] | None = None,
        *,
        rng: Seed = None,
        extrapolate: bool = False,
    ) -> Values:
        """Draw random lifetimes from the fitted distribution.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default one lifetime is drawn.
        rng : int or numpy.random.Generator, optional
            A seed, or the source of randomness.
        extrapolate : bool
            Whether to continue the curve past the end of the data. Otherwise a lifetime that
            outlasts them is ``inf``.

        Returns
        -------
        float or ndarray
            The lifetimes.
        """
        return self._quantile(uniform_draws(size, rng), None, extrapolate)[()]

    def optimal_replacement(
        self, planned_cost: float, failure_cost: float, *, extrapolate: bool = False
    ) -> Replacement:
        """Find the cheapest age at which to replace a unit that has not failed.

        Parameters
        ----------
        planned_cost : float
            The whole cost of a planned replacement.
        failure_cost : float
            The whole cost of a replacement after a failure.
        extrapolate : bool
            Whether to try ages past the end of the data. Otherwise the cost of running to failure
            is that of the failures up to their end.

        Returns
        -------
        Replacement
            The ``age``, and the long-run ``cost_rate`` for each unit of time. If no age saves 0.5%
            of the cost, the age is ``inf`` and ``run_to_failure`` is true.
        """
        costs = check_costs(planned_cost, failure_cost)
        warn_of_late_start(*self._domain)
        best = best_replacement(self._life(), costs, extrapolate)
        if extrapolate and costs[0] < costs[1]:
            age = best.age
            self.review_extrapolation(
                "optimal_replacement", age, age, interval_of=lambda _: self._best_ages(*costs)
            )
        return best

    @offers_progress
    def plot(
        self,
        /,
        kind: Literal[
            "hazard", "cumulative_hazard", "survival", "cdf", "density", "probability"
        ] = "hazard",
        *,
        law: str | None = None,
        ax: Axes | None = None,
        confidence_level: float | None = 0.95,
        empirical: bool = True,
        rates: bool | None = None,
        band: HazardBand | None = None,
        log: bool | None = None,
        progress: bool = False,
        **line_options: Any,
    ) -> Axes:
        """Draw the estimate, with its intervals and the data.

        A spike that would flatten the rest of the curve runs off the top, under a small arrow.

        Parameters
        ----------
        kind : {"hazard", "cumulative_hazard", "survival", "cdf", "density", "probability"}
            The function to draw. "probability" is a probability plot: the cdf on axes that make
            one law a straight line, with the observed shares, that law's fit and the adaptive
            curve.
        law : str, optional
            The law of a probability plot, as for `ParametricHazard`. By default the fit's own, or
            else "weibull".
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of the pointwise intervals around the curve, where the fit has them.
        empirical : bool
            Whether to draw right-censored data too: as a rug of failures under a hazard or a
            density, and otherwise as the Nelson-Aalen or Kaplan-Meier curve.
        rates : bool, optional
            Whether to draw the observed rates in a few bins over a hazard, as points. By default
            `AdaptiveHazard` does, and so does a fit whose shape the data rule out. That one also
            draws the bounds that it violates.
        band : HazardBand, optional
            A ``confidence_band`` to draw around a hazard, in place of the pointwise intervals.
        log : bool, optional
            Whether the vertical axis is logarithmic. By default it is for a hazard whose rates in
            the bands of an `Exposures` differ over fifty-fold.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if is_paper(check_choice("kind", kind, [*LABELS, "probability"]), law):
            request = PaperRequest(law, ax, confidence_level, line_options, empirical)
            return plot_on_paper(self, request)
        end = self._domain[1]
        knots = self.attributes().get("knots_", np.empty(0))
        curve = Curve(kind, getattr(self, kind), self._domain, knots, self._typical_times())
        limits = failures = points = None
        if band is not None:
            if kind != "hazard" or not isinstance(band, HazardBand):
                raise ValueError("band must be a hazard fit's confidence_band, and kind 'hazard'.")
            limits = Shading(band.time.repeat(2)[1:-1], band.low.repeat(2), band.high.repeat(2))
        elif kind == "hazard" and confidence_level is not None:
            t = self._interval_times(curve.drawing_times())
            if found := self._pointwise(t, confidence_level):
                low, high = map(np.asarray, found.interval)
                limits = Shading(t, low, high, found.model, found.estimate)
        elif kind not in RATES and confidence_level is not None:
            t = curve.drawing_times()
            if (rises := self._cumulative_band(t, confidence_level)) is not None:
                limits = Shading(t, *from_rises(kind, rises))
        if empirical and self._table.intervals is None and not self._table.is_banded:
            times, shares = self._table.hazard_jumps(math.nextafter(end, math.inf))
            failures = Failures(times, np.append(self._table.mass_at_start, shares.clip(max=1)))
        violated = [bound for each in self._contradictions() for bound in each.evidence]
        if kind == "hazard" and (self._PLOTS_RATES or violated if rates is None else rates):
            points = Rates(*observed_rates(with_ties_spread(self._table), end), violated)
        log = kind == "hazard" and needs_log_axis(self._table) if log is None else log
        return plot_hazard(curve, limits, failures, points, ax, line_options, log)

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> HazardSolution:
        raise NotImplementedError(f"{cls.__name__} is loaded through its model.")

    def _claims(self) -> list[Claim]:
        """Return what the fit assumes of the hazard's shape."""
        return []

    def _contradictions(self) -> list[Contradiction]:
        found = (find_contradiction(self._data, self._table, *claim) for claim in self._claims())
        return list(filter(None, found))

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise | None:
        """Return the default intervals for the hazard, or None if this fit has none."""
        return None

    def _cumulative_band(self, t: Floats, confidence_level: float) -> Floats | None:
        """Return pointwise intervals for the cumulative hazard, if this fit has them."""
        return None

    def _best_ages(self, planned_cost: float, failure_cost: float) -> ConfidenceInterval | None:
        """Return this fit's own interval for an extrapolated replacement age, if it has one."""
        return None

    def _last_seen(self) -> float:
        return self._domain[1]

    def _cumulative_at(self, t: ArrayLike, extrapolate: bool) -> Floats:
        return self._evaluate(self._curve.cumulative, t, extrapolate) + self._table.initial_jump

    def _reviewed(
        self, query: str, values: Values, t: ArrayLike, given: Floats | None = None
    ) -> Values:
        self.review_extrapolation(query, values, as_query("t", t), given)
        return np.asarray(values)[()]

    def _warn_of_weights(self) -> None:
        if self._table.counting is None:  # otherwise the rows only stand in for counts
            super()._warn_of_weights()

    def _quantile(self, p: Floats, given: Floats | None, extrapolate: bool) -> Floats:
        start, end = self._domain
        is_known = ~np.isnan(p) & self._has_survivors(given, extrapolate)
        t = np.where(is_known, start if given is None else given, np.nan)
        is_later = is_known & (p > (self._table.mass_at_start if given is None else 0))
        later, ages = p[is_later], t[is_later]
        cumulative = -self._table.initial_jump if given is None else self._curve.cumulative(ages)
        with np.errstate(divide="ignore"):
            times = self._curve.inverse(np.maximum(cumulative - np.log1p(-later), 0))
        # Decided on the scale of p, so that quantile(cdf(end)) is never lost to rounding.
        reached = -np.expm1(np.minimum(cumulative - self._curve.cumulative(np.array([end])), 0))
        is_reached = (later <= reached) & (later < 1)
        times = np.where(is_reached, np.minimum(times, end), times if extrapolate else np.inf)
        t[is_later] = np.maximum(times, ages)
        return t

    def _covers(self, t: Floats, extrapolate: bool) -> Flags:
        start, end = self._domain
        return np.asarray((t >= start) & (t <= (np.inf if extrapolate else end)))

    def _has_survivors(self, ages: Floats | None, extrapolate: bool) -> Flags:
        """Mark the ages that can be given. Without any, every query starts at the start."""
        if ages is None:
            return np.array(True)
        cumulative = self._evaluate(self._life().cumulative, ages, extrapolate)
        return np.asarray((cumulative < np.inf) & (ages < np.inf))

    def _typical_times(self) -> Floats:
        end = self._domain[1]
        return np.asarray(
            np.minimum(self.quantile(np.linspace(0.01, 0.99, 99) * self.cdf(end)), end)
        )

    def _interval_times(self, t: Floats) -> Floats:
        """Return those of a plot's times at which to compute intervals."""
        return t

    def _evaluate(
        self, function: Callable[[Floats], Floats], t: ArrayLike, extrapolate: bool = False
    ) -> Floats:
        """Apply a function where it is defined. It may return several values for each time."""
        times = as_query("t", t)
        is_covered = self._covers(times, extrapolate)
        covered = function(times[is_covered])
        values = np.full(covered.shape[:-1] + times.shape, np.nan)
        values[..., is_covered] = covered
        return values

    def _life(self) -> Life:
        curve, jump = self._curve, self._table.initial_jump
        return Life(lambda t: curve.cumulative(t) + jump, *self._domain, curve.breaks(), curve)

    def _default_times(self) -> Floats:
        return np.linspace(*self._domain, 21)

    def _columns(self, t: Floats, confidence_level: float | None) -> dict[str, Floats]:
        columns, others = {"hazard": self.hazard(t)}, {}
        if confidence_level is not None and (found := self._pointwise(t, confidence_level)):
            if found.estimate is not None:
                others[f"{found.model}_hazard"] = found.estimate
            columns.update(found.interval._asdict())
        with silenced():  # the hazard has spoken of any extrapolation
            columns.update(
                cumulative_hazard=self.cumulative_hazard(t), **self._survival_columns(t)
            )
        return {name: np.asarray(column) for name, column in (columns | others).items()}

    def _survival_columns(self, t: Floats) -> dict[str, Values]:
        return {"survival": self.survival(t)}


def warn_if_outside(interval: ConfidenceInterval, hazard: Values, reason: str) -> None:
    """An interval is never stretched to hold an estimate that it was not built around."""
    low, high = interval
    if count := np.count_nonzero((hazard < low * (1 - 1e-6)) | (hazard > high * (1 + 1e-6))):
        where = "there" if np.size(hazard) == 1 else f"at {count} of the times"
        warn(f"The fitted hazard lies outside its interval {where}. {reason}", CoverageWarning)
