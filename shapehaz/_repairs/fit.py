"""The queries of a mean cumulative count."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import as_query, refuse_rows
from .._data.fleet import Fleet
from .._data.histories import Histories, describe_histories
from .._data.repair_table import RepairTable
from .._data.risk_table import Counting
from .._display.repairs import plot_mean_count
from .._fits.facts import spanning
from .._fits.repairs import variation_facts
from .._inference.differences import Estimates
from .._inference.systems import student_bound, warn_of_few_systems
from .._util.exceptions import CoverageWarning, warn
from .._util.optional import import_extra
from .._util.options import check_level
from .._util.results import ConfidenceInterval, Forecast
from .._util.sides import Alternative, Sides
from .._util.typing import Floats, Values
from .inference import forecast_repairs
from .solver import MeanCount

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class MeanCountFit:
    def __init__(self, data: Histories, table: RepairTable, solution: MeanCount) -> None:
        self.data, self._table, self._solution = data, table, solution
        self._end, self._n_systems = float(table.ends.max()), table.ends.size

    def attributes(self) -> dict[str, Any]:
        return {"domain_": (0.0, self._end)}

    def facts(self) -> dict[str, str]:
        last = f"{self.count(self._end):.6g} by the end, with a standard error of "
        return {
            "data": describe_histories(self.data),
            "domain": spanning(0, self._end),
            "mean count": f"{last}{self.standard_error(self._end):.3g}",
            **variation_facts(self._variation, self._n_systems),
        }

    def count(self, t: ArrayLike) -> Values:
        """Return the mean number of repairs of a system by the age `t`.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The mean counts, which are NaN past the longest record.
        """
        return self._look_up(self._solution.mean, t)

    def standard_error(self, t: ArrayLike) -> Values:
        """Return Lawless and Nadeau's robust standard error of `count`.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The standard errors, which come from how the systems differ.
        """
        return np.sqrt(self._look_up(self._solution.variance, t))

    def count_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
    ) -> ConfidenceInterval:
        """Return pointwise confidence intervals for `count`.

        They are Student's t intervals on the log scale, and are never narrower than for a Poisson
        process.

        Parameters
        ----------
        t : array_like
            The ages.
        confidence_level : float
            The confidence level of the intervals.
        alternative : {"two-sided", "less", "greater"}
            "greater" gives only a lower bound, and "less" only an upper bound.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, each in the shape of `t`.
        """
        sides = Sides.of(confidence_level, alternative)
        level, times = sides.level, as_query("t", t)
        warn_of_few_systems(self._n_systems)
        count = np.asarray(self.count(times))
        variance = np.max([self._look_up(column, times) for column in self._solution[1:]], axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.exp(student_bound(self._n_systems, level) * np.sqrt(variance) / count)
            bursts = -np.log((1 - level) / 2) / self._table.watched_at(times)
        unseen = self._variation.dispersion * bursts
        limits = np.where(count == 0, [0 * count, unseen], [count / factor, count * factor])
        return sides.interval(limits, 0, np.inf)

    def difference(
        self, other: MeanCountFit, t: ArrayLike | None, confidence_level: float
    ) -> dict[str, Floats]:
        end = min(self._end, other._end)
        times = np.linspace(0, end, 21) if t is None else as_query("t", t).flatten()
        own, others = (
            Estimates(*np.array([fit.count(times), *fit.count_interval(times, confidence_level)]))
            for fit in (self, other)
        )
        return {"time": times, **own.minus(others)._asdict()}

    def at_risk(self, t: ArrayLike) -> Values:
        """Return the number of systems whose records reach the age `t`.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The numbers of systems.
        """
        return self._table.watched_at(as_query("t", t))[()]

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
    ) -> Forecast:
        """Forecast the number of repairs in a fleet.

        Each system is taken as one more like those in the data, whatever its own past. The
        interval allows for systems that differ, and for the estimate's error.

        Parameters
        ----------
        ages : array_like
            The age of each system.
        horizon : float or array_like
            For how much longer they run. With several, each field of the result is an array.
        weights : array_like, optional
            How many systems have each age.
        max_age : float, optional
            The age at which cover ends. No later repair counts.
        cumulative : bool
            Whether each count is the total up to its horizon, or only that since the one before.
        confidence_level : float
            The level of the prediction interval.
        extrapolate : bool
            Whether systems may pass the end of the data. The mean rate of the last quarter of the
            repairs then goes on. Otherwise that is an error.

        Returns
        -------
        Forecast
            The ``expected`` number, and the ends ``low`` and ``high`` of its prediction interval.
        """
        level = check_level(confidence_level)
        fleet = Fleet.checked(ages, horizon, weights, max_age, cumulative)
        ages = fleet.ages
        refuse_rows(
            "ages", "must be finite, and 0 or more", ~((ages >= 0) & (ages < np.inf)), ages
        )
        if not extrapolate:
            fleet.refuse_ages_past(self._end)
        fleet = fleet.covered()
        if (fleet.last_ages() > self._end).any():
            warn(
                f"Past {self._end:.6g} the rate of repairs is taken to stay level. The interval "
                "does not allow for a rate that goes on rising or falling.",
                CoverageWarning,
            )
        warn_of_few_systems(self._n_systems)

        def between(first: float, last: float) -> Forecast:
            ages, ends = fleet.ages_after(first), fleet.ages_after(last)
            return forecast_repairs(self._table, ages, ends, fleet.counts, level)

        return fleet.forecasts(between)

    def table(
        self, t: ArrayLike | None = None, confidence_level: float | None = 0.95
    ) -> dict[str, Floats]:
        """Return the estimate as named columns, with one row for each time.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default 21 that span the records.
        confidence_level : float or None
            The level of the confidence intervals. None leaves them out.

        Returns
        -------
        dict
            The columns "time", "count", "low", "high" and "standard_error".
        """
        times = np.linspace(0, self._end, 21) if t is None else as_query("t", t).flatten()
        columns = {"time": times, "count": self.count(times)}
        if confidence_level is not None:
            columns |= self.count_interval(times, confidence_level)._asdict()
        columns["standard_error"] = self.standard_error(times)
        return {name: np.asarray(column) for name, column in columns.items()}

    def to_frame(
        self, t: ArrayLike | None = None, confidence_level: float | None = 0.95
    ) -> pd.DataFrame:
        """Return `table` as a pandas data frame.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default 21 that span the records.
        confidence_level : float or None
            The level of the confidence intervals. None leaves them out.

        Returns
        -------
        pandas.DataFrame
            The columns of `table`.
        """
        return import_extra("pandas", "frames").DataFrame(self.table(t, confidence_level))

    def plot(
        self,
        /,
        *,
        ax: Axes | None = None,
        confidence_level: float | None = 0.95,
        **line_options: Any,
    ) -> Axes:
        """Draw `count` with its pointwise confidence intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of the intervals. None leaves them out.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        time, interval = np.append(0, self._table.time), None
        if confidence_level is not None:
            interval = np.array(self.count_interval(time, confidence_level))
        return plot_mean_count(time, self._solution.mean, interval, self._end, ax, line_options)

    @cached_property
    def _variation(self) -> Counting:
        return self._table.variation()

    def _look_up(self, column: Floats, t: ArrayLike) -> Values:
        times = as_query("t", t)
        values = column[self._table.time.searchsorted(times, side="right")]
        return np.where((times >= 0) & (times <= self._end), values, np.nan)[()]
