"""The confidence intervals of a discrete estimate, by inverting its likelihood ratio."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core.threads import shared_map
from ..._curves.bands import ConfidenceBand
from ..._curves.hazard import from_rises
from ..._data.columns import as_query
from ..._data.lifetimes import Lifetimes, has_negative_times, is_right_censored
from ..._data.rounding import is_coarse
from ..._display.distributions import Band, FollowUp, plot_distribution
from ..._fits.discrete import DiscreteFit
from ..._fits.extrapolation import LEVEL, Answer
from ..._fits.fit import ages_and_uppers, as_probabilities, paired
from ..._fits.paper import PaperRequest, is_paper, plot_on_paper
from ..._util.exceptions import CoverageWarning, warn
from ..._util.limit_laws import critical_value
from ..._util.options import check_choice
from ..._util.progress import counting, offers_progress
from ..._util.results import CalibratedInterval, ConfidenceInterval
from ..._util.sides import Alternative, Sides
from ..._util.typing import Flags, Floats, Values
from ..inference.profiles import Profile
from ..solver.table import distinct_ends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Calibration = Literal["auto", "chi-squared", "banerjee-wellner"]

_MOST_LIMITS, _MANY_ROWS = 40, 20_000  # in a plot, as each limit takes several fits
_MOST_STEPS = 250  # or, for right-censored data, one root


class ProfiledFit(DiscreteFit):
    _rows: Lifetimes  # those that the estimate rests on

    @offers_progress
    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        calibration: Calibration = "auto",
        progress: bool = False,
    ) -> CalibratedInterval:
        """Return a pointwise likelihood-ratio confidence interval for the cdf at each time.

        For data with a cutoff it is a Wald interval instead.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        calibration : {"auto", "chi-squared", "banerjee-wellner"}
            The null distribution of the likelihood ratio. "auto" takes chi-squared for exact times
            and for visits that are shared or frequent, and the other for a few visits whose times
            vary freely.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        CalibratedInterval
            The ends ``low`` and ``high``, and the ``calibration`` that was used.
        """
        sides, law = Sides.of(confidence_level, alternative), self._law(calibration)
        limits = self._cdf_limits(as_query("t", t), None, sides.level, law)
        return _calibrated(sides.interval(limits, 0, 1), law)

    @offers_progress
    def survival_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        given: ArrayLike | None = None,
        alternative: Alternative = "two-sided",
        calibration: Calibration = "auto",
        progress: bool = False,
    ) -> CalibratedInterval:
        """Return a pointwise confidence interval for `survival` at each time.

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
        calibration : {"auto", "chi-squared", "banerjee-wellner"}
            The null distribution of the likelihood ratio, as for `confidence_interval`.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        CalibratedInterval
            The ends ``low`` and ``high``, and the ``calibration`` that was used.
        """
        sides, law = Sides.of(confidence_level, alternative), self._law(calibration)
        limits = self._cdf_limits(*paired(as_query("t", t), given), sides.level, law)
        return _calibrated(sides.interval(1 - limits[::-1], 0, 1), law)

    @offers_progress
    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = 0.95,
        *,
        given: ArrayLike | None = None,
        alternative: Alternative = "two-sided",
        calibration: Calibration = "auto",
        progress: bool = False,
    ) -> CalibratedInterval:
        """Return a confidence interval for each `quantile`, such as the median.

        It encloses the times whose `survival_interval` holds 1 - `p`.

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
        calibration : {"auto", "chi-squared", "banerjee-wellner"}
            The null distribution of the likelihood ratio, as for `confidence_interval`.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        CalibratedInterval
            The ends ``low`` and ``high``, and the ``calibration`` that was used.
        """
        sides, law = Sides.of(confidence_level, alternative), self._law(calibration)
        (shares, ages), critical = (
            paired(as_probabilities(p), given),
            critical_value(law, sides.level),
        )
        self._warn_of_rounding("The intervals for a quantile")
        limits = self._invert(
            # The quantile at 0 is where failures start, and so that of the least share.
            lambda profile, share: profile.quantile_limits(share or 1e-100, critical),
            shares,
            ages,
            np.asarray(self.quantile(shares, given=ages)),
            sides.level,
        )
        earliest = self._earliest() if ages is None else np.maximum(ages, self._earliest())
        return _calibrated(sides.interval(np.maximum(limits, earliest), earliest, np.inf), law)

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
        """Return a likelihood-ratio confidence interval for the restricted `mean`.

        Parameters
        ----------
        upper : array_like
            The age at which to stop counting. With ``inf`` there is no restriction.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN. The survivors then
            all fail at once for ``low``, and never for ``high``.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, which allow for each mass to lie anywhere in its
            interval.
        """
        sides, uppers = Sides.of(confidence_level, alternative), as_query("upper", upper)
        if extrapolate:  # for its warning
            self.mean(uppers, extrapolate=True)
        limits = self._mean_limits(uppers, None, sides.level, extrapolate)
        return sides.interval(limits, np.minimum(self._earliest(), uppers), uppers)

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
        """Return a likelihood-ratio confidence interval for `mean_residual_life`.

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
            Whether to answer past the end of the data, rather than give NaN. The survivors then
            all fail at once for ``low``, and never for ``high``.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, as lengths of time.
        """
        sides, (ages, uppers) = Sides.of(confidence_level, alternative), ages_and_uppers(t, upper)
        if extrapolate:
            self.mean_residual_life(ages, uppers, extrapolate=True)
        ages = np.where(np.isfinite(ages), ages, np.nan)
        limits = self._mean_limits(uppers, ages, sides.level, extrapolate)
        return sides.interval(np.maximum(limits - ages, 0), 0, uppers - ages)

    @offers_progress
    def plot(
        self,
        /,
        kind: Literal["survival", "cdf", "cumulative_hazard", "probability"] = "survival",
        *,
        law: str | None = None,
        ax: Axes | None = None,
        confidence_level: float | None = 0.95,
        band: ConfidenceBand | None = None,
        pointwise: bool = False,
        marks: bool = True,
        at_risk: bool | None = None,
        progress: bool = False,
        **line_options: Any,
    ) -> Axes:
        """Draw the estimate, with a box wherever the data do not say where a mass lies.

        Parameters
        ----------
        kind : {"survival", "cdf", "cumulative_hazard", "probability"}
            The function to draw. "probability" is a probability plot: the cdf as points, on axes
            that make one law a straight line, with that law's fit and the adaptive curve.
        law : str, optional
            The law of a probability plot, as for `ParametricHazard`. By default "weibull".
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of a seeded ``confidence_band``, where one is valid and the data have at most
            20,000 rows. Otherwise it is that of `confidence_interval`, at up to 40 times, or 250
            for right-censored data.
        band : ConfidenceBand, optional
            A band to draw instead.
        pointwise : bool
            Whether to draw `confidence_interval`, as journals do, even where a band is valid.
        marks : bool
            Whether a Kaplan-Meier curve has a tick at each censored time.
        at_risk : bool, optional
            Whether the numbers at risk stand under the axis, in a row that has the curve's colour
            and ``label``. By default they do for Kaplan-Meier curves, if there are at most six.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if is_paper(kind, law):
            return plot_on_paper(self, PaperRequest(law, ax, confidence_level, line_options))
        if band is None and confidence_level is not None and not pointwise:
            band = self._default_band(confidence_level)
        limits = None
        if band is not None:
            limits = Band(band.time, band.low, band.high, is_stepped=True)
        elif confidence_level is not None:
            limits = self._pointwise_band(confidence_level)
        rows = self._rows
        is_plain = is_right_censored(rows) and rows.cutoff is None
        follow_up = FollowUp(
            rows.time[~rows.event] if marks and is_plain else None,
            self.at_risk if (is_plain if at_risk is None else at_risk) else None,
        )
        span = self._span()
        return plot_distribution(self._curve, span, kind, ax, limits, line_options, follow_up)

    def _default_band(self, level: float) -> ConfidenceBand | None:
        return None

    def _pointwise_band(self, level: float) -> Band:
        """The intervals change only at the rows' ends. Of many, take some that span both axes."""
        t = distinct_ends(self._rows)
        t = t[t >= self._span()[0]]
        count = _MOST_STEPS if is_right_censored(self._rows) else _MOST_LIMITS
        count = count if len(self._rows) <= _MANY_ROWS else _MOST_LIMITS // 3
        if not (is_whole := t.size <= count):
            cdf = self._curve.cdf(t)
            position = cdf / (cdf[-1] or 1) + (t - t[0]) / (t[-1] - t[0])
            t = np.unique(t[position[:-1].searchsorted(np.linspace(0, 2, count))])
        low, high = map(np.asarray, self.confidence_interval(t, level))
        return Band(t, low, high, is_whole or count == _MOST_STEPS)

    @abstractmethod
    def _profile(self, level: float) -> Profile: ...

    @abstractmethod
    def _calibration(self) -> str:
        """Return the limit law that suits the data."""

    def _warn_of_rounding(self, what: str) -> None:
        data = self._data
        is_exact = data.left == data.right
        _, time_of = np.unique(data.left[is_exact], return_inverse=True)
        if is_coarse(np.bincount(time_of, data.weights[is_exact]).astype(float)):
            warn(
                f"Many failures share the same few times. {what} are not reliable if those times "
                "were rounded. In that case fit Lifetimes.rounded(time, event, direction=...).",
                CoverageWarning,
            )

    def _interval_of(self, answer: Answer) -> ConfidenceInterval:
        query, upper, given, _ = answer
        if not query.startswith("mean"):
            with np.errstate(divide="ignore"):
                rises = -np.log1p(-np.array(self.confidence_interval(upper, LEVEL)))
            return ConfidenceInterval(*from_rises(query, rises))
        if given is None:
            return self.mean_interval(upper, LEVEL, extrapolate=True)
        return self.mean_residual_life_interval(given, upper, LEVEL, extrapolate=True)

    def _earliest(self) -> float:
        return -np.inf if has_negative_times(self._rows) else 0.0

    def _law(self, calibration: str) -> str:
        check_choice("calibration", calibration, ("auto", "chi-squared", "banerjee-wellner"))
        return self._calibration() if calibration == "auto" else calibration

    def _cdf_limits(self, t: Floats, given: Floats | None, level: float, law: str) -> Floats:
        critical = critical_value(law, level)
        ages = t if given is None else np.append(t, given[given > 0])
        if not np.isin(ages, self._curve.support).all():
            self._warn_of_rounding("The intervals for the cdf between them")

        def limits_at(profile: Profile, time: float) -> list[float]:
            return [profile.limit(time, critical, side) for side in (False, True)]

        limits = self._invert(limits_at, t, given, t, level)
        return limits if given is None else limits * (t > given)

    def _mean_limits(
        self, upper: Floats, given: Floats | None, level: float, extrapolate: bool
    ) -> Floats:
        critical = critical_value("chi-squared", level)  # as a mean is smooth in the data
        self._warn_of_rounding("The intervals for a mean")
        upper = np.where(self._life().covers(upper, extrapolate), upper, np.nan)
        return self._invert(
            lambda profile, end: profile.mean_limits(end, critical), upper, given, upper, level
        )

    def _invert(
        self,
        limits_at: Callable[[Profile, float], list[float]],
        points: Floats,
        given: Floats | None,
        times: Floats,
        level: float,
    ) -> Floats:
        """Return rows of the lower and upper ends. Each point's answer reaches up to its time."""
        self._warn_of_weights()
        limits = np.full((2, *points.shape), np.nan)
        # Each limit takes a few refits, so that fewer rows repay a thread.
        work = 10 * len(self._rows)
        with counting("interval", points.size) as advance:

            def counted(profile: Profile, point: float) -> list[float]:
                found = limits_at(profile, point)
                advance(1)
                return found

            for profile, is_asked in self._profiles(~np.isnan(points), given, level):
                profile.warn_of_blind_start(times[is_asked])
                found = shared_map(partial(counted, profile), points[is_asked].tolist(), work)
                limits[:, is_asked] = np.reshape(np.array(found, dtype=float), (-1, 2)).T
        return limits

    def _profiles(
        self, is_asked: Flags, given: Floats | None, level: float
    ) -> Iterator[tuple[Profile, Flags]]:
        """Yield a profile and its points for each given age that someone was seen to outlive."""
        profile = self._profile(level)
        if given is None:
            yield profile, np.asarray(is_asked)
            return
        is_asked = is_asked & self._has_survivors(given) & (given < self._rows.left.max())
        for age in np.unique(given[is_asked]).tolist():
            yield profile.given(age), np.asarray(is_asked & (given == age))

    def _limit_columns(self, t: Floats, confidence_level: float | None) -> dict[str, Values]:
        if confidence_level is None:
            return {}
        return self.confidence_interval(t, confidence_level)._asdict()


def _calibrated(interval: ConfidenceInterval, law: str) -> CalibratedInterval:
    calibrated = CalibratedInterval(*interval)
    calibrated.calibration = law
    return calibrated
