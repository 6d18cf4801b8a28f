"""What every fit to competing causes answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._curves.forecast import Chances
from ..._data.causes import Causes, cause_codes
from ..._data.columns import as_query
from ..._data.fleet import Fleet
from ..._data.lifetimes import Lifetimes, describe
from ..._data.saved_rows import data_record
from ..._data.weights import warn_of_fractional_weights
from ..._display.axes import current_axes
from ..._display.causes import plot_incidences
from ..._fits.extrapolation import LEVEL, Answer
from ..._fits.fit import Fit
from ..._fits.paper import PaperRequest, is_paper, plot_on_paper
from ..._util.exceptions import concerning, silenced
from ..._util.optional import import_extra
from ..._util.options import check_choice, check_level
from ..._util.results import ConfidenceInterval, Forecast
from ..._util.sides import Alternative, Sides
from ..._util.typing import Floats, Values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LINES = 12  # of causes in a summary


class CompetingFit(ABC):
    """`data` has the observed rows with their causes, and `overall` the fit to all failures."""

    _IS_STEPPED: ClassVar[bool] = True

    def __init__(self, causes: Causes, data: Lifetimes, overall: Any) -> None:
        self.causes, self.data, self.overall = causes, data, overall

    def attributes(self) -> dict[str, Any]:
        return {"causes_": list(self.causes.values)}

    def facts(self) -> dict[str, str]:
        end = self._span()[1]
        failures = np.bincount(cause_codes(self.data) + 1, self.data.weights, self.n_causes + 1)[
            1:
        ]
        facts = {"data": describe(self.data), **self._method_facts()}
        for code in np.sort(np.argsort(-failures, kind="stable")[:_MOST_LINES]):
            count, share = failures[code], self._incidence(np.array([end]), code, False).item()
            facts[f"cause {self.causes.values[code]}"] = (
                f"{count:,.10g} failure{'s' * bool(count != 1)}; incidence {100 * share:.3g}% by "
                f"{end:.6g}{self._remark(code)}"
            )
        if self.n_causes > _MOST_LINES:
            facts["rarer causes"] = f"{self.n_causes - _MOST_LINES} more, listed by table()"
        return facts

    def record(self) -> dict[str, Any]:
        causes, data = self.causes.record(self.data), data_record(self.data)
        return {"fit": self._solution_record(), "causes": causes, "data": data}

    @property
    def n_causes(self) -> int:
        return len(self.causes.values)

    def incidence(self, t: ArrayLike, cause: object, *, extrapolate: bool = False) -> Values:
        """Return the cumulative incidence: the chance of failing of this cause by `t`.

        Parameters
        ----------
        t : array_like
            The ages.
        cause : label
            One of ``causes_``.
        extrapolate : bool
            Whether fitted hazards go on past ``domain_``, in place of NaN. With no estimator the
            incidence stays level after the last failure in either case. An answer that rests
            mostly on ages past the data comes with a warning.

        Returns
        -------
        float or ndarray
            The probabilities. Those of all causes and `survival` add up to 1.
        """
        times, code = as_query("t", t), self.causes.code_of(cause)
        values = self._incidence(times.ravel(), code, extrapolate)

        def interval_of(answer: Answer) -> ConfidenceInterval | None:
            ends = self._interval(np.array([answer.point]), code, LEVEL, True)
            return None if ends is None else ConfidenceInterval(*ends[:, 0])

        if extrapolate or self._IS_STEPPED:
            self.overall.review_extrapolation("incidence", values, times, interval_of=interval_of)
        return values.reshape(times.shape)[()]

    def incidence_interval(
        self,
        t: ArrayLike,
        cause: object,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        extrapolate: bool = False,
    ) -> ConfidenceInterval:
        """Return pointwise intervals for `incidence`.

        The Aalen-Johansen estimate has confidence intervals, on the log scale. A fit with
        `AdaptiveHazard` or `ParametricHazard` for every cause has credible intervals, from draws
        of the hazards. For any other fit this is an error.

        Parameters
        ----------
        t : array_like
            The ages.
        cause : label
            One of ``causes_``.
        confidence_level : float
            The confidence level of the intervals.
        alternative : {"two-sided", "less", "greater"}
            "greater" gives only a lower bound, and "less" only an upper bound.
        extrapolate : bool
            Whether fitted hazards go on past ``domain_``, in place of NaN.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, each in the shape of `t`.
        """
        times, code = as_query("t", t), self.causes.code_of(cause)
        sides = Sides.of(confidence_level, alternative)
        if (ends := self._interval(times.ravel(), code, sides.level, extrapolate)) is None:
            raise ValueError(
                "incidence_interval needs exact or right-censored times and no estimator, or "
                "AdaptiveHazard or a named law for every cause. Those also take intervals that do "
                "not overlap."
            )
        warn_of_fractional_weights(self.data)
        if extrapolate or self._IS_STEPPED:  # for its warning
            self.incidence(times, cause, extrapolate=True)
        return sides.interval(ends.reshape(2, *times.shape), 0, 1)

    def standard_error(self, t: ArrayLike, cause: object) -> Values:
        """Return the standard error of the Aalen-Johansen `incidence`.

        It needs exact or right-censored times, and no estimator.

        Parameters
        ----------
        t : array_like
            The ages.
        cause : label
            One of ``causes_``.

        Returns
        -------
        float or ndarray
            The infinitesimal jackknife's standard errors, as from R's ``survfit``.
        """
        raise ValueError(
            "standard_error needs exact or right-censored times and no estimator. See "
            "incidence_interval."
        )

    def survival(
        self, t: ArrayLike, *, given: ArrayLike | None = None, extrapolate: bool = False
    ) -> Values:
        """Return the chance of no failure of any cause by `t`.

        Parameters
        ----------
        t : array_like
            The ages.
        given : array_like, optional
            An age at which the subject is known to be alive.
        extrapolate : bool
            Whether fitted hazards go on past ``domain_``, in place of NaN.

        Returns
        -------
        float or ndarray
            The probabilities.
        """
        options = {} if self._IS_STEPPED else {"extrapolate": extrapolate}
        return np.asarray(self.overall.survival(t, given=given, **options))[()]

    def at_risk(self, t: ArrayLike) -> Values:
        """Return the number of subjects at risk: entered before `t`, and known to have reached it.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The numbers. A subject who failed in an interval counts up to its left end.
        """
        return np.asarray(self.overall.at_risk(t))[()]

    def forecast(
        self,
        ages: ArrayLike,
        horizon: ArrayLike,
        *,
        cause: object = None,
        weights: ArrayLike | None = None,
        max_age: float | None = None,
        cumulative: bool = True,
        confidence_level: float = 0.95,
        extrapolate: bool = False,
    ) -> Forecast:
        """Forecast the number of failures among units that are now running.

        Parameters
        ----------
        ages : array_like
            The age of each unit.
        horizon : float or array_like
            For how much longer they run. With several, each field of the result is an array.
        cause : label, optional
            Count only the failures of this cause. A unit that fails of another first is not one.
        weights : array_like, optional
            How many units have each age.
        max_age : float, optional
            The age at which cover ends. No later failure counts.
        cumulative : bool
            Whether each count is the total up to its horizon, or only that since the one before.
        confidence_level : float
            The level of the prediction interval.
        extrapolate : bool
            Whether units may pass the end of the data. Otherwise that is an error.

        Returns
        -------
        Forecast
            The ``expected`` number, and the ends ``low`` and ``high`` of its prediction interval.
        """
        overall: Fit = self.overall
        if cause is None:
            return overall.forecast(
                ages,
                horizon,
                weights=weights,
                max_age=max_age,
                cumulative=cumulative,
                confidence_level=confidence_level,
                extrapolate=extrapolate,
            )
        chances = self._chances(self.causes.code_of(cause), extrapolate)
        fleet = Fleet.checked(ages, horizon, weights, max_age, cumulative)
        return overall.forecast_from(chances, fleet, confidence_level, extrapolate)

    def table(
        self, t: ArrayLike | None = None, confidence_level: float | None = 0.95
    ) -> dict[str, NDArray[Any]]:
        """Return the incidences as named columns, with a row for each cause at each time.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default 21 that span the estimate.
        confidence_level : float or None
            The level of the incidences' intervals. None leaves them out.

        Returns
        -------
        dict
            The columns "cause", "time" and "incidence", its "low" and "high" if the fit has
            intervals, any "standard_error" or "hazard", and the "survival" from all causes.
        """
        times = np.linspace(*self._span(), 21) if t is None else as_query("t", t).flatten()
        level = None if confidence_level is None else check_level(confidence_level)
        with silenced():  # a level curve would warn of times past the data
            survival = self.survival(times)
        parts = []
        for code, label in enumerate(self.causes.labels()):
            part = {"cause": np.full(times.size, label), "time": times}
            part["incidence"] = self._incidence(times, code, False)
            if level and (ends := self._interval(times, code, level, False)) is not None:
                part.update(low=ends[0], high=ends[1])
            parts.append(part | self._columns(times, code) | {"survival": survival})
        if "low" in parts[0]:
            warn_of_fractional_weights(self.data)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def to_frame(
        self, t: ArrayLike | None = None, confidence_level: float | None = 0.95
    ) -> pd.DataFrame:
        """Return `table` as a pandas data frame.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default 21 that span the estimate.
        confidence_level : float or None
            The level of the incidences' intervals. None leaves them out.

        Returns
        -------
        pandas.DataFrame
            The columns of `table`.
        """
        return import_extra("pandas", "frames").DataFrame(self.table(t, confidence_level))

    def plot(
        self,
        /,
        kind: Literal["incidence", "hazard", "probability"] = "incidence",
        *,
        law: str | None = None,
        ax: Axes | None = None,
        confidence_level: float | None = 0.95,
        **options: Any,
    ) -> Axes:
        """Draw the stacked incidences, or each cause's hazard and their sum.

        Parameters
        ----------
        kind : {"incidence", "hazard", "probability"}
            "hazard" needs a hazard estimator. "probability" puts each cause on probability paper,
            with the other causes censored.
        law : str, optional
            The law of that paper, as for `ParametricHazard`. By default "weibull".
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of the intervals around each cause's hazard, where it has them.
        **options
            Passed to ``ax.stackplot``, or for hazards to ``ax.plot``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if is_paper(check_choice("kind", kind, ("incidence", "hazard", "probability")), law):
            ax = current_axes(ax)
            for code, label in enumerate(self.causes.labels()):
                request = PaperRequest(law, ax, confidence_level, {"label": label} | options)
                with concerning(f"cause {label!r}"):
                    plot_on_paper(self.only([code]), request)
            return ax
        if kind == "hazard":
            return self._plot_hazards(ax, confidence_level, options)
        t = self._drawing_times()
        curves = {
            x: self._incidence(t, code, False) for code, x in enumerate(self.causes.labels())
        }
        return plot_incidences(t, curves, self._IS_STEPPED, ax, options)

    @abstractmethod
    def only(self, codes: Collection[int]) -> Any:
        """Return the fit to the lifetime that these causes alone would give."""

    @abstractmethod
    def _incidence(self, t: Floats, code: int, extrapolate: bool) -> Floats: ...

    @abstractmethod
    def _method_facts(self) -> dict[str, str]: ...

    @abstractmethod
    def _solution_record(self) -> dict[str, Any]: ...

    @abstractmethod
    def _drawing_times(self) -> Floats: ...

    def _interval(self, t: Floats, code: int, level: float, extrapolate: bool) -> Floats | None:
        return None

    def _columns(self, t: Floats, code: int) -> dict[str, Floats]:
        return {}

    def _remark(self, code: int) -> str:
        return ""

    def _span(self) -> tuple[float, float]:
        start, end = self.overall.table(confidence_level=None)["time"][[0, -1]].tolist()
        return start, end

    def _chances(self, code: int, extrapolate: bool) -> Chances:
        def estimated(ages: Floats, ends: Floats) -> Floats:
            later, now = (self._incidence(t, code, extrapolate) for t in (ends, ages))
            with silenced():  # the forecast speaks of its own extrapolation
                alive = np.maximum(self.survival(ages, extrapolate=extrapolate), 1e-300)
            return np.asarray(((later - now) / alive).clip(0, 1))[:, None]

        return Chances(estimated, None)

    def _plot_hazards(self, ax: Axes | None, level: float | None, options: Any) -> Axes:
        raise ValueError("A plot of hazards needs an estimator: CompetingRisks(AdaptiveHazard()).")
