"""What every fitted distribution of lifetimes answers, however it was estimated."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._curves.forecast import Chances, failure_chances
from .._curves.hazard import HazardCurve
from .._curves.life import Life
from .._data.columns import as_query, refuse_rows
from .._data.fleet import Fleet
from .._data.lifetimes import Lifetimes, describe
from .._data.samples import number_at_risk, warn_of_rounded_censoring
from .._data.sources import Source
from .._data.weights import warn_of_fractional_weights
from .._util.exceptions import is_silenced, silenced
from .._util.optional import import_extra
from .._util.options import check_level
from .._util.progress import offers_progress
from .._util.results import ConfidenceInterval, Forecast
from .._util.typing import Floats, Seed, Values
from .extrapolation import Answer, is_extrapolated, review_forecast
from .forecast import check_ages, forecast_fleet, warn_of_curve_error

if TYPE_CHECKING:
    import pandas as pd

# The methods that only a fit's estimator calls. All its other public ones are users' queries.
PLUMBING = frozenset(
    {"attributes", "data", "facts", "forecast_from", "log_likelihood_of", "solution"}
    | {"read_solution", "record", "review", "review_shape", "score", "source"}
    | {"review_extrapolation"}
)


class Fit(ABC):
    # Whether the curve is about as exact as a rate among those at risk in the data.
    _RESTS_ON_RISK_SETS: ClassVar[bool] = True

    def __init__(self, data: Lifetimes) -> None:
        self._data = data

    @property
    def data(self) -> Lifetimes:
        return self._data

    @property
    def source(self) -> Source:
        """The data as they were given. For counts, `data` only stands in for who was at risk."""
        return self._data

    def attributes(self) -> dict[str, Any]:
        """Return the public attributes, whose names end in an underscore."""
        return {}

    def facts(self) -> dict[str, str]:
        """Return the lines of a summary."""
        return {"data": describe(self._data)}

    def record(self) -> dict[str, Any]:
        """Return what a saved file holds of the solution."""
        raise NotImplementedError(f"{type(self).__name__} is saved through its model.")

    def review(self) -> None:
        """Warn of whatever makes a new fit doubtful."""
        warn_of_rounded_censoring(self._data)

    def review_extrapolation(
        self,
        query: str,
        values: ArrayLike,
        points: ArrayLike,
        given: Floats | None = None,
        reach: Floats | None = None,
        interval_of: Callable[[Answer], ConfidenceInterval | None] | None = None,
    ) -> None:
        """Warn once of the answers that rest mostly on ages past the data, and bound the farthest.

        Each looks from any `given` age up to its point, or else to its `reach`.
        """
        values, points, end = np.ravel(values), np.ravel(points), self._last_seen()
        reach = points if reach is None else reach.ravel()
        (rows,) = np.nonzero((reach > end) & ~np.isnan(values))
        if is_silenced() or not rows.size:
            return
        ages = None if given is None else given.ravel()[rows]
        is_mean = query.startswith("mean")
        life = self._life()
        rows = rows[is_extrapolated(life, end, ages, reach[rows], is_mean)]
        if rows.size:
            row = rows[reach[rows].argmax()]
            age = None if given is None else given.ravel().item(row)
            answer = Answer(query, points.item(row), age, values.item(row))
            with silenced():
                interval = (interval_of or self._interval_of)(answer)
            is_free = life.hazard is None and interval_of is None
            answer.warn(end, interval, rows.size - 1, is_free=is_free)

    def score(self, data: Source, window: object) -> float:
        if not isinstance(data, Lifetimes):
            raise ValueError(f"A fit to lifetimes does not score {type(data).__name__}.")
        return self.log_likelihood_of(data, window)

    @abstractmethod
    def log_likelihood_of(self, data: Lifetimes, window: object) -> float:
        """Score other data, on a window or with None on all that the fit covers."""

    def at_risk(self, t: ArrayLike) -> Values:
        """Count the subjects who are at risk at each time.

        Parameters
        ----------
        t : array_like
            The times.

        Returns
        -------
        float or ndarray
            The total weight of those who had entered before `t` and are known to have reached it.
            One who failed in an interval counts up to its left end.
        """
        return number_at_risk(self._data, as_query("t", t))[()]

    def mean(self, upper: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the restricted mean lifetime: the area under survival up to an age.

        Parameters
        ----------
        upper : array_like
            The age at which to stop counting. With ``inf`` there is no restriction.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The mean of the lifetime, or of `upper` if that comes first. Under delayed entry it is
            that of the subjects who reach the first entry.
        """
        life, uppers = self._life(), as_query("upper", upper)
        means, is_known = np.full(uppers.shape, np.nan), life.covers(uppers, extrapolate)
        means[is_known] = life.restricted_means(uppers[is_known])
        self.review_extrapolation("mean", means, uppers)
        return means[()]

    def mean_residual_life(
        self, t: ArrayLike, upper: ArrayLike, *, extrapolate: bool = False
    ) -> Values:
        """Return the mean time left to a subject who has reached an age.

        Parameters
        ----------
        t : array_like
            The ages reached.
        upper : array_like
            The age at which to stop counting. With ``inf`` there is no restriction.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The mean time lived from `t` to `upper`. It is NaN where nobody is left alive.
        """
        life, (times, uppers) = self._life(), ages_and_uppers(t, upper)
        is_known = np.isfinite(times) & (times >= life.start) & life.covers(uppers, extrapolate)
        means = np.full(times.shape, np.nan)
        means[is_known] = life.residual_means(times[is_known], uppers[is_known])
        self.review_extrapolation("mean_residual_life", means, uppers, times)
        return means[()]

    @offers_progress
    def forecast(
        self,
        ages: ArrayLike,
        horizon: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        max_age: float | None = None,
        cumulative: bool = True,
        confidence_level: float = 0.95,
        extrapolate: bool = False,
        progress: bool = False,
    ) -> Forecast:
        """Forecast the number of failures among units that are now running.

        A unit that fails is not replaced. The intervals of `AdaptiveHazard` and `ParametricHazard`
        allow for the curve's own error. The others do not, and warn where that matters.

        Parameters
        ----------
        ages : array_like
            The age of each unit.
        horizon : float or array_like
            For how much longer they run. With several, the result has an array of each field.
        weights : array_like, optional
            How many units have each age.
        max_age : float, optional
            The age at which cover ends, as under a warranty. No later failure counts.
        cumulative : bool
            Whether each count is the total up to its horizon, or only that since the one before.
        confidence_level : float
            The probability that the number lies from ``low`` to ``high``.
        extrapolate : bool
            Whether units may pass the end of the data. Otherwise that is an error.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        Forecast
            The ``expected`` number, and a prediction interval from ``low`` to ``high``.
        """
        draws = self._posterior()
        chances = Chances(
            partial(failure_chances, self._life().cumulative),
            None if draws is None else partial(failure_chances, draws.cumulative),
        )
        fleet = Fleet.checked(ages, horizon, weights, max_age, cumulative)
        return self.forecast_from(chances, fleet, confidence_level, extrapolate)

    def forecast_from(
        self, chances: Chances, fleet: Fleet, confidence_level: float, extrapolate: bool
    ) -> Forecast:
        """Forecast the failures that have these chances, which may be those of one cause."""
        level = check_level(confidence_level)
        check_ages(self._life(), fleet, extrapolate)
        fleet = fleet.covered()
        if not fleet.counts.size:
            return fleet.forecasts(lambda *_: Forecast(0.0, 0, 0))
        self._warn_of_weights()
        if chances.drawn is None:
            warn_of_curve_error(chances, fleet, self._data if self._RESTS_ON_RISK_SETS else None)
        found = forecast_fleet(chances, fleet, level)
        review_forecast(found, chances, fleet, self._last_seen(), level)
        return found

    @offers_progress
    def table(
        self,
        t: ArrayLike | None = None,
        confidence_level: float | None = 0.95,
        *,
        progress: bool = False,
    ) -> dict[str, Floats]:
        """Return the estimate as named columns, with one row for each time.

        Parameters
        ----------
        t : array_like, optional
            The times. By default 21 that span the estimate.
        confidence_level : float or None
            The level of the interval from "low" to "high", which is for the column before them. It
            is left out with None, and where the fit has no intervals.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict of ndarray
            "time", then "hazard" (for an NPMLE, "cdf"), any "low" and "high", "cumulative_hazard"
            and "survival". A fit to `Exposures` adds "failure_probability", and one to `Histories`
            has no "survival".
        """
        times = self._default_times() if t is None else as_query("t", t).flatten()
        return {"time": times, **self._columns(times, confidence_level)}

    @offers_progress
    def to_frame(
        self,
        t: ArrayLike | None = None,
        confidence_level: float | None = 0.95,
        *,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return `table` as a pandas data frame.

        Parameters
        ----------
        t : array_like, optional
            The times. By default 21 that span the estimate.
        confidence_level : float or None
            The level of the columns "low" and "high". None leaves them out.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        pandas.DataFrame
            One row for each time.
        """
        return import_extra("pandas", "frames").DataFrame(self.table(t, confidence_level))

    def _posterior(self) -> HazardCurve | None:
        """Return draws of the curve, if the fit has any."""
        return None

    def _last_seen(self) -> float:
        """Return the age past which answers are extrapolated."""
        return self._life().end

    def _interval_of(self, answer: Answer) -> ConfidenceInterval | None:
        """Return this fit's own interval for an answer past the data, if it has one."""
        return None

    def _warn_of_weights(self) -> None:
        """Every interval, band and test starts with this."""
        warn_of_fractional_weights(self._data)

    @abstractmethod
    def _life(self) -> Life: ...

    @abstractmethod
    def _default_times(self) -> Floats: ...

    @abstractmethod
    def _columns(self, t: Floats, confidence_level: float | None) -> dict[str, Floats]: ...


def ages_and_uppers(t: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    times, uppers = np.broadcast_arrays(as_query("t", t), as_query("upper", upper))
    refuse_rows("t", "must not exceed upper", (times > uppers).ravel(), times.ravel())
    return times, uppers


def paired(points: Floats, given: ArrayLike | None) -> tuple[Floats, Floats | None]:
    """Give the points of a query and any `given` ages one shape."""
    if given is None:
        return points, None
    points, ages = np.broadcast_arrays(points, as_query("given", given))
    return points, ages


def conditional(cumulative: Values, until_given: Values) -> Values:
    """Return survival given an age, from the cumulative hazards at both."""
    with np.errstate(invalid="ignore"):
        survival = np.exp(-np.maximum(cumulative - until_given, 0))
    return np.where(until_given < np.inf, survival, np.nan)[()]


def as_probabilities(p: ArrayLike) -> Floats:
    probabilities = as_query("p", p)
    is_bad = (probabilities < 0) | (probabilities > 1)
    refuse_rows("p", "must lie between 0 and 1", is_bad.ravel(), probabilities.ravel())
    return probabilities


def uniform_draws(size: int | tuple[int, ...] | None, rng: Seed) -> Floats:
    """Draw from (0, 1], as the quantile at 0 need not be a possible lifetime."""
    return np.asarray(1 - np.random.default_rng(rng).random(size))
