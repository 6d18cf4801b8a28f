"""The intervals for every answer of a fitted hazard, from many curves that the data allow."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .._curves.hazard import from_rises
from .._data.columns import as_query
from .._inference.ensemble import Ensemble
from .._util.options import check_costs
from .._util.progress import offers_progress
from .._util.results import ConfidenceInterval
from .._util.sides import Alternative, Sides
from .._util.typing import Flags, Floats
from .extrapolation import LEVEL, Answer
from .fit import ages_and_uppers, as_probabilities, paired
from .hazard import HazardFit, Pointwise
from .replacement import warn_of_late_start


class IntervalFit(HazardFit):
    """A subclass supplies an `_ensemble`, and may replace any of the `_limits` by exact ones.

    To extrapolate, each interval first asks for its estimate, which warns if it goes far.
    """

    @offers_progress
    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return a pointwise interval for the hazard at each time.

        It is a credible interval for `AdaptiveHazard`, and a confidence interval for a law.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, in the shape of `t`.
        """
        sides = Sides.of(confidence_level, alternative)
        self._warn_of_weights()
        self._warn_where_unsound()
        if extrapolate:
            self.hazard(t, extrapolate=True)
        limits = self._evaluate(lambda x: self._hazard_limits(x, sides.level), t, extrapolate)
        return sides.interval(limits, 0, np.inf)

    @offers_progress
    def survival_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        given: ArrayLike | None = None,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return a pointwise interval for `survival` at each time.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The probability that each interval covers the truth.
        given : array_like, optional
            An age that the subject is known to have reached.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, as probabilities.
        """
        sides = self._sides(confidence_level, alternative)
        times, ages = paired(as_query("t", t), given)
        if extrapolate:
            self.survival(times, given=ages, extrapolate=True)
        is_known = self._covers(times, extrapolate) & self._has_survivors(ages, extrapolate)
        rises = np.full((2, *times.shape), np.nan)
        rises[:, is_known] = self._rise_limits(times[is_known], _at(ages, is_known), sides.level)
        return sides.interval(from_rises("survival", rises), 0, 1)

    @offers_progress
    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = 0.95,
        *,
        given: ArrayLike | None = None,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return an interval for each `quantile`, such as the median or the B10 life.

        Parameters
        ----------
        p : array_like
            The shares that have failed, from 0 to 1: 0.5 for the median, 0.1 for the B10 life.
        confidence_level : float
            The probability that each interval covers the truth.
        given : array_like, optional
            An age that the subject is known to have reached.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether the ends may lie past the data. Otherwise ``low`` stops at the end of the data,
            and a ``high`` beyond it is ``inf``.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, as ages.
        """
        sides = self._sides(confidence_level, alternative)
        shares, ages = paired(as_probabilities(p), given)
        if extrapolate:
            self.quantile(shares, given=ages, extrapolate=True)
        is_known = ~np.isnan(shares) & self._has_survivors(ages, extrapolate)
        with np.errstate(divide="ignore"):
            rises = -np.log1p(-shares[is_known])
        limits = np.full((2, *shares.shape), np.nan)
        limits[:, is_known] = self._quantile_limits(rises, _at(ages, is_known), sides.level)
        if ages is not None:
            limits = np.maximum(limits, ages)
        earliest = self._domain[0] if ages is None else ages
        return sides.interval(self._within_data(limits, extrapolate), earliest, np.inf)

    @offers_progress
    def mean_interval(
        self,
        upper: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return an interval for the restricted `mean`.

        Parameters
        ----------
        upper : array_like
            The age at which to stop counting. With ``inf`` there is no restriction.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, in the shape of `upper`.
        """
        sides, uppers = self._sides(confidence_level, alternative), as_query("upper", upper)
        if extrapolate:
            self.mean(uppers, extrapolate=True)
        ensemble, life = self._ensemble(sides.level), self._life()
        limits = self._evaluate(lambda x: ensemble.means(life, x, None), uppers, extrapolate)
        return sides.interval(np.minimum(limits, uppers), life.start, uppers)

    @offers_progress
    def mean_residual_life_interval(
        self,
        t: ArrayLike,
        upper: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return an interval for `mean_residual_life`.

        Parameters
        ----------
        t : array_like
            The ages reached.
        upper : array_like
            The age at which to stop counting. With ``inf`` there is no restriction.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, as lengths of time.
        """
        sides = self._sides(confidence_level, alternative)
        ages, uppers = ages_and_uppers(t, upper)
        if extrapolate:
            self.mean_residual_life(ages, uppers, extrapolate=True)
        is_known = self._covers(uppers, extrapolate) & self._has_survivors(ages, extrapolate)
        limits = np.full((2, *ages.shape), np.nan)
        limits[:, is_known] = self._ensemble(sides.level).means(
            self._life(), uppers[is_known], ages[is_known]
        )
        longest = uppers - np.where(is_known, ages, np.nan)
        return sides.interval(np.minimum(limits, longest), 0, longest)

    @offers_progress
    def replacement_interval(
        self,
        planned_cost: float,
        failure_cost: float,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return an interval for the age of `optimal_replacement`.

        Parameters
        ----------
        planned_cost : float
            The whole cost of a planned replacement.
        failure_cost : float
            The whole cost of a replacement after a failure.
        confidence_level : float
            The probability that the interval covers the best age.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether the ends may lie past the data. Otherwise ``low`` stops at the end of the data,
            and a ``high`` beyond it is ``inf``.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. The second is ``inf`` if running to failure may be as
            good.
        """
        sides = self._sides(confidence_level, alternative)
        costs = check_costs(planned_cost, failure_cost)
        limits = np.full(2, np.inf)
        if costs[0] < costs[1]:
            if extrapolate:
                self.optimal_replacement(*costs, extrapolate=True)
            else:
                warn_of_late_start(*self._domain)
            until = np.inf if extrapolate else self._domain[1]
            limits = self._ensemble(sides.level).replacement_ages(self._life(), until, costs)
            limits = self._within_data(limits, extrapolate)
        return sides.interval(limits, self._domain[0], np.inf)

    @abstractmethod
    def _ensemble(self, level: float) -> Ensemble:
        """Return the curves whose answers give two-sided intervals of this level."""

    def _hazard_limits(self, t: Floats, level: float) -> Floats:
        return self._ensemble(level).hazards(t)

    def _rise_limits(self, t: Floats, given: Floats | None, level: float) -> Floats:
        return self._ensemble(level).rises(t, given)

    def _quantile_limits(self, rises: Floats, given: Floats | None, level: float) -> Floats:
        return self._ensemble(level).quantiles(rises, given)

    def _warn_where_unsound(self) -> None:
        """Warn if intervals for the hazard hold too seldom on these data."""

    def _warn_where_survival_is_unsound(self) -> None:
        """Do the same for all the other answers."""
        self._warn_where_unsound()

    def _sides(self, confidence_level: float, alternative: str) -> Sides:
        """Check the options of an interval that follows from survival, and warn of any doubt."""
        sides = Sides.of(confidence_level, alternative)
        self._warn_of_weights()
        self._warn_where_survival_is_unsound()
        return sides

    def _within_data(self, ages: Floats, extrapolate: bool) -> Floats:
        (low, high), end = ages, np.inf if extrapolate else self._domain[1]
        return np.array([np.minimum(low, end), np.where(high > end, np.inf, high)])

    def _interval_of(self, answer: Answer) -> ConfidenceInterval:
        query, point, given, _ = answer
        if query == "hazard":
            return self.confidence_interval(point, LEVEL, extrapolate=True)
        if query == "quantile":
            return self.quantile_interval(point, LEVEL, given=given, extrapolate=True)
        if query == "mean":
            return self.mean_interval(point, LEVEL, extrapolate=True)
        if query == "mean_residual_life" and given is not None:
            return self.mean_residual_life_interval(given, point, LEVEL, extrapolate=True)
        t = np.array([point])
        if query == "density":
            return ConfidenceInterval(*self._ensemble(LEVEL).densities(t)[:, 0])
        rises = self._rise_limits(t, None if given is None else np.array([given]), LEVEL)
        return ConfidenceInterval(*from_rises(query, rises[:, 0]))

    def _best_ages(self, planned_cost: float, failure_cost: float) -> ConfidenceInterval:
        return self.replacement_interval(planned_cost, failure_cost, LEVEL, extrapolate=True)

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise:
        return Pointwise(self.confidence_interval(t, confidence_level))

    def _cumulative_band(self, t: Floats, confidence_level: float) -> Floats:
        return self._rise_limits(t, None, self._sides(confidence_level, "two-sided").level)


def _at(ages: Floats | None, is_known: Flags) -> Floats | None:
    return None if ages is None else ages[is_known]
