"""The queries that a fitted discrete distribution answers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._curves.discrete import DiscreteCurve
from .._curves.life import Life
from .._data.columns import as_query
from .._data.lifetimes import Lifetimes
from .._data.samples import within
from .._util.options import check_window
from .._util.typing import Flags, Floats, Seed, Values
from .fit import Fit, as_probabilities, conditional, paired, uniform_draws
from .scoring import discrete_log_likelihood


class DiscreteFit(Fit):
    def __init__(self, data: Lifetimes, curve: DiscreteCurve) -> None:
        super().__init__(data)
        self._curve = curve

    def attributes(self) -> dict[str, Any]:
        return {"support_": self._curve.support.copy(), "mass_": self._curve.mass.copy()}

    def log_likelihood_of(self, data: Lifetimes, window: object) -> float:
        scored = data if window is None else within(data, *check_window(window))
        return 0.0 if scored is None else discrete_log_likelihood(self._curve, scored)

    def cdf(self, t: ArrayLike) -> Values:
        """Return the probability of having failed by each time.

        Past the data the curve stays level, and warns if the answer rests mostly on that.

        Parameters
        ----------
        t : array_like
            The times.

        Returns
        -------
        float or ndarray
            The cdf, with each mass at the right end of its interval.
        """
        times = as_query("t", t)
        return self._reviewed("cdf", self._curve.cdf(times), times)

    def survival(self, t: ArrayLike, *, given: ArrayLike | None = None) -> Values:
        """Return the probability of outliving each time.

        Past the data the curve stays level, and warns if the answer rests mostly on that.

        Parameters
        ----------
        t : array_like
            The times.
        given : array_like, optional
            An age that the subject is known to have reached.

        Returns
        -------
        float or ndarray
            The probability of a lifetime above `t`. With `given` it is NaN outside the ages at
            which subjects were seen.
        """
        times = as_query("t", t)
        if given is None:
            return self._reviewed("survival", self._curve.survival(times), times)
        life, ages = self._life(), as_query("given", given)
        is_known = (ages >= life.start) & (np.maximum(ages, times) <= life.end)
        return conditional(
            life.cumulative(times), np.where(is_known, life.cumulative(ages), np.nan)
        )

    def cumulative_hazard(self, t: ArrayLike) -> Values:
        """Return the cumulative hazard, which is minus the logarithm of `survival`.

        Parameters
        ----------
        t : array_like
            The times.

        Returns
        -------
        float or ndarray
            The cumulative hazard, which is ``inf`` once survival is 0.
        """
        times = as_query("t", t)
        return self._reviewed("cumulative_hazard", self._cumulative_at(times), times)

    def quantile(self, p: ArrayLike, *, given: ArrayLike | None = None) -> Values:
        """Return the age by which a share of the subjects have failed.

        Parameters
        ----------
        p : array_like
            The shares that have failed, from 0 to 1: 0.5 for the median, 0.1 for the B10 life.
        given : array_like, optional
            An age that the subjects have reached. The result is still an age: subtract `given` for
            the life that remains.

        Returns
        -------
        float or ndarray
            The first time at which `cdf` reaches `p`, to within the solver's accuracy, or ``inf``
            if it does not.
        """
        (shares, ages), error = paired(as_probabilities(p), given), self._solver_error()
        if ages is None:
            return self._curve.quantile(shares, error)[()]
        times = np.full(shares.shape, np.nan)
        for age in np.unique(ages[self._has_survivors(ages)]):
            times[ages == age] = self._curve.given(age).quantile(shares[ages == age], error)
        return times[()]

    def sample(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Values:
        """Draw random lifetimes from the fitted distribution.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default one lifetime is drawn.
        rng : int or numpy.random.Generator, optional
            A seed, or the source of randomness.

        Returns
        -------
        float or ndarray
            The lifetimes. Those from the mass beyond the last time are ``inf``.
        """
        return self.quantile(uniform_draws(size, rng))

    def _cumulative_at(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(0 - np.log(self._curve.survival(t)))

    def _reviewed(self, query: str, values: Floats, t: Floats) -> Values:
        if (t > self._last_seen()).any():
            self.review_extrapolation(query, values, t)
        return values[()]

    def _last_seen(self) -> float:
        """Mass that is left at the last time that anyone was seen may lie anywhere after it."""
        start, end = self._curve.support[-1].tolist()
        return float(start) if end == np.inf else np.inf

    def _life(self) -> Life:
        data, ends = self._data, self._curve.support[:, 1]
        start = -np.inf if data.entry is None else float(data.entry[data.weights > 0].min())
        return Life(self._cumulative_at, start, self._last_seen(), ends[ends < np.inf])

    def _has_survivors(self, ages: Floats) -> Flags:
        life = self._life()
        return np.asarray(
            (ages >= life.start) & (ages <= life.end) & (life.cumulative(ages) < np.inf)
        )

    def _solver_error(self) -> float:
        return 0.0

    def _span(self) -> tuple[float, float]:
        """Return a range of times that shows the whole estimate."""
        ends = np.concatenate([self._data.left, self._data.right])
        ends = ends[np.isfinite(ends)]
        first, last = (float(ends.min()), float(ends.max())) if ends.size else (0.0, 1.0)
        if 0 < first < last / 2 or 0 < first == last:
            first = 0.0
        return first, last if last > first else first + 1

    def _default_times(self) -> Floats:
        return np.linspace(*self._span(), 21)

    def _columns(self, t: Floats, confidence_level: float | None) -> dict[str, Floats]:
        """Past the data the interval beside each value says what a warning would."""
        columns = {
            "cdf": self._curve.cdf(t),
            **self._limit_columns(t, confidence_level),
            "cumulative_hazard": self._cumulative_at(t),
            "survival": self._curve.survival(t),
        }
        return {name: np.asarray(column) for name, column in columns.items()}

    def _limit_columns(self, t: Floats, confidence_level: float | None) -> dict[str, Values]:
        return {}
