"""The confidence intervals of a discrete estimate, by inverting its likelihood ratio."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core.threads import shared_map
from ..._curves.bands import ConfidenceBand
from ..._data.columns import as_query
from ..._data.lifetimes import Lifetimes, has_negative_times
from ..._data.rounding import is_coarse
from ..._display.distributions import Band, plot_distribution
from ..._fits.discrete import DiscreteFit
from ..._fits.fit import as_probabilities
from ..._util.exceptions import CoverageWarning, warn
from ..._util.limit_laws import critical_value
from ..._util.options import check_choice, check_level
from ..._util.results import CalibratedInterval
from ..._util.typing import Floats, Values
from ..inference.profiles import Profile
from ..solver.table import distinct_ends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Calibration = Literal["auto", "chi-squared", "banerjee-wellner"]

_MOST_LIMITS, _MANY_ROWS = 40, 20_000  # in a plot, as each limit takes several fits


class ProfiledFit(DiscreteFit):
    _rows: Lifetimes  # those that the estimate rests on

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, calibration: Calibration = "auto"
    ) -> CalibratedInterval:
        """Return pointwise limits ``(low, high)`` for the cdf, by inverting the likelihood ratio.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The coverage to aim at.
        calibration : {"auto", "chi-squared", "banerjee-wellner"}
            The ratio's limit law. "auto" takes chi-squared where the masses are shares of
            subjects, as with exact times or shared visits, and the other where the rows' ends
            vary freely. The result's ``calibration`` names the choice.
        """
        profile, times = self._profile(check_level(confidence_level)), as_query("t", t)
        profile.warn_of_blind_start(times.ravel())
        if not np.isin(times, self._curve.support).all():
            self._warn_of_rounding("The limits for the cdf between them")
        return self._invert(
            lambda time, critical: [profile.limit(time, critical, side) for side in (False, True)],
            times,
            confidence_level,
            calibration,
        )

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, calibration: Calibration = "auto"
    ) -> CalibratedInterval:
        """Return the limits of `confidence_interval` as limits for `survival`."""
        cdf = self.confidence_interval(t, confidence_level, calibration=calibration)
        interval = CalibratedInterval(1 - cdf.high, 1 - cdf.low)
        interval.calibration = cdf.calibration
        return interval

    def quantile_interval(
        self, p: ArrayLike, confidence_level: float = 0.95, *, calibration: Calibration = "auto"
    ) -> CalibratedInterval:
        """Return limits ``(low, high)`` for a quantile, such as the median at `p` = 0.5.

        They enclose the times whose `confidence_interval` holds `p`, and take its options.
        """
        profile = self._profile(check_level(confidence_level))
        self._warn_of_rounding("The limits for a quantile")
        profile.warn_of_blind_start(np.ravel(self.quantile(p)))
        earliest = -np.inf if has_negative_times(self._rows) else 0

        def limits(probability: float, critical: float) -> Floats:
            # The quantile at 0 is where failures start, and so that of the least share.
            return np.maximum(profile.quantile_limits(probability or 1e-100, critical), earliest)

        return self._invert(limits, as_probabilities(p), confidence_level, calibration)

    def plot(
        self,
        /,
        kind: Literal["survival", "cdf", "cumulative_hazard"] = "survival",
        *,
        ax: "Axes | None" = None,
        confidence_level: float | None = 0.95,
        band: ConfidenceBand | None = None,
        **line_options: Any,
    ) -> "Axes":
        """Draw the estimate, with a box on each support interval, and return the axes.

        Parameters
        ----------
        kind : {"survival", "cdf", "cumulative_hazard"}
            The function to draw.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of a seeded ``confidence_band``, where one is valid and the data have at most
            20,000 rows. Otherwise it is that of `confidence_interval`, at up to 40 times.
        band : ConfidenceBand, optional
            A band to draw instead.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.
        """
        if band is None and confidence_level is not None:
            band = self._default_band(confidence_level)
        limits = None
        if band is not None:
            limits = Band(band.time, band.low, band.high, is_stepped=True)
        elif confidence_level is not None:
            limits = self._pointwise_band(confidence_level)
        return plot_distribution(self._curve, self._span(), kind, ax, limits, line_options)

    def _default_band(self, level: float) -> ConfidenceBand | None:
        return None

    def _pointwise_band(self, level: float) -> Band:
        """The limits change only at the rows' ends. Of many, take some that span both axes."""
        t = distinct_ends(self._rows)
        t = t[t >= self._span()[0]]
        count = _MOST_LIMITS if len(self._rows) <= _MANY_ROWS else _MOST_LIMITS // 3
        if not (is_whole := t.size <= count):
            position = self.cdf(t) / (self.cdf(t[-1]) or 1) + (t - t[0]) / (t[-1] - t[0])
            t = np.unique(t[position[:-1].searchsorted(np.linspace(0, 2, count))])
        low, high = map(np.asarray, self.confidence_interval(t, level))
        return Band(t, low, high, is_whole)

    @abstractmethod
    def _profile(self, level: float) -> Profile: ...

    @abstractmethod
    def _calibration(self) -> str:
        """Return the limit law that suits the data."""

    def _warn_of_rounding(self, limits: str) -> None:
        data = self._data
        is_exact = data.left == data.right
        _, time_of = np.unique(data.left[is_exact], return_inverse=True)
        if is_coarse(np.bincount(time_of, data.weights[is_exact]).astype(float)):
            warn(
                f"Many failures share the same few times. {limits} do not hold if those times "
                "were rounded. In that case fit Lifetimes.rounded(time, event, direction=...).",
                CoverageWarning,
            )

    def _invert(
        self,
        limits_at: Callable[[float, float], ArrayLike],
        points: Floats,
        confidence_level: float,
        calibration: str,
    ) -> CalibratedInterval:
        check_choice("calibration", calibration, ("auto", "chi-squared", "banerjee-wellner"))
        if calibration == "auto":
            calibration = self._calibration()
        critical = critical_value(calibration, check_level(confidence_level))
        limits, is_given = np.full((*points.shape, 2), np.nan), ~np.isnan(points)
        # Each limit takes a few refits, so that fewer rows repay a thread.
        work = 10 * len(self._rows)
        found = shared_map(lambda x: limits_at(x, critical), points[is_given].tolist(), work)
        limits[is_given] = np.reshape(np.array(found, dtype=float), (-1, 2))
        interval = CalibratedInterval(limits[..., 0][()], limits[..., 1][()])
        interval.calibration = calibration
        return interval

    def _limit_columns(self, t: Floats, confidence_level: float | None) -> dict[str, Values]:
        if confidence_level is None:
            return {}
        return self.confidence_interval(t, confidence_level)._asdict()
