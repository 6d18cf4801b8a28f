"""One group's survival, mean life and hazard from a common age, with what their errors need."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from .._adaptive.estimator import AdaptiveHazard
from .._core.threads import inner
from .._data.lifetimes import (
    Lifetimes,
    column_of,
    has_column,
    is_right_censored,
    sorted_rows,
    with_columns,
)
from .._data.samples import number_at_risk, risk_table, within
from .._data.small_risk_sets import warn_of_thin_start
from .._inference.differences import Estimates
from .._util.exceptions import silenced
from .._util.limit_laws import critical_value
from .._util.sums import totals
from .._util.typing import Floats, Indices
from .intervals import Pooled
from .risk_sets import Failures

Quantity = Literal["survival", "mean"]


class ProductLimit:
    """Kaplan and Meier's estimate. Rows with the column "cluster" get a robust variance."""

    def __init__(self, data: Lifetimes, start: float) -> None:
        later = within(data, start, np.inf)
        assert later is not None
        self.data, self.start = sorted_rows(later), start
        if later.entry is not None:
            warn_of_thin_start(risk_table(later))
        self.failures = failures = Failures.of(self.data)
        self.levels = np.exp(-np.append(0, np.cumsum(failures.rises())))
        survivors = failures.survivors()
        # The change of -log S for each unit of a cell's residual. After S is 0 nothing matters.
        self.leverage = 1 / np.where(survivors > 0, survivors, np.inf)
        self.greenwood = self.leverage * failures.counts / failures.at_risk
        self.end = float(self.data.time[-1]) if self.levels[-1] else np.inf
        self.is_robust = has_column(data, "cluster")

    def estimates(self, quantity: Quantity, t: Floats, level: float) -> Estimates:
        bound, passed = critical_value("normal", level), self._passed(t)
        if quantity == "mean":
            mean = np.array([self._areas(upper).sum() for upper in t])
            margin = bound * np.sqrt(self._variances(quantity, t))
            return Estimates(mean, mean - margin, mean + margin)
        survival, variance = self.levels[passed], self._variances(quantity, t)
        is_flat = variance <= 0
        sizes = survival * (1 - survival) / np.where(is_flat, 1, variance)
        # As Dorey and Korn do, allow for those who have left since the last failure.
        sizes *= np.minimum(number_at_risk(self.data, t) * np.append(0, self.leverage)[passed], 1)
        sizes[is_flat] = self._sizes_without_variance(t[is_flat])
        return _wilson(survival, sizes, bound)

    def influences(self, quantity: Quantity, t: Floats, n_clusters: int = 0) -> Iterator[Floats]:
        """Yield each cluster's part of the error at each time: the infinitesimal jackknife."""
        for time in t:
            parts = self.failures.residuals(self._slopes(quantity, time) * self.leverage)
            yield totals(column_of(self.data, "cluster"), parts, n_clusters)

    def _variances(self, quantity: Quantity, t: Floats) -> Floats:
        if self.is_robust:
            return np.array([inner(parts, parts) for parts in self.influences(quantity, t)])
        if quantity == "survival":
            sums = np.append(0, np.cumsum(self.greenwood))
            return np.asarray((self.levels**2 * sums)[self._passed(t)])
        return np.array([inner(self._slopes(quantity, time) ** 2, self.greenwood) for time in t])

    def _slopes(self, quantity: Quantity, t: float) -> Floats:
        """Return how fast the quantity falls with each cell's rise of -log S."""
        if quantity == "mean":
            return np.cumsum(self._areas(t)[:0:-1])[::-1]
        is_passed = self.failures.times <= t
        return np.asarray(self.levels[np.count_nonzero(is_passed)] * is_passed)

    def _areas(self, upper: float) -> Floats:
        """Return the area under each step of the curve, up to a time."""
        last = min(upper, self.data.time[-1])
        edges = np.minimum(self.failures.times, last)
        return np.asarray(self.levels * np.diff(edges, prepend=self.start, append=last))

    def _passed(self, t: Floats) -> Indices:
        return self.failures.times.searchsorted(t, side="right")

    def _sizes_without_variance(self, t: Floats) -> Floats:
        """Where S is 1 or 0, take Peto's size: the number at risk, over the S just before."""
        times = self.failures.times
        t = np.minimum(t, times[np.argmin(self.levels) - 1] if not self.levels[-1] else np.inf)
        sizes = number_at_risk(self.data, t)
        if self.is_robust:
            squares = number_at_risk(with_columns(self.data, weights=self.data.weights**2), t)
            sizes = sizes**2 / np.where(squares > 0, squares, 1)
        return np.asarray(sizes / self.levels[times.searchsorted(t)])


class Smooth:
    """The adaptive hazard. Rows with the column "cluster" count by their design effect."""

    def __init__(self, data: Lifetimes, start: float) -> None:
        if has_column(data, "cluster"):
            data = with_columns(data, weights=data.weights / _design_effect(data))
        self.fit, self.start = AdaptiveHazard().fit(data), start
        self.end = self.fit.domain_[1]

    def estimates(self, quantity: Quantity, t: Floats, level: float) -> Estimates:
        fit, given = self.fit, self.start or None  # from 0, a failure at 0 counts
        with silenced():  # the weights are the comparison's to warn of
            if quantity == "survival":
                columns = (
                    fit.survival(t, given=given),
                    *fit.survival_interval(t, level, given=given),
                )
            elif given is None:
                columns = fit.mean(t), *fit.mean_interval(t, level)
            else:
                interval = fit.mean_residual_life_interval(given, t, level)
                columns = fit.mean_residual_life(given, t), *interval
        return Estimates(*np.array(columns))

    def log_hazards(self, t: Floats, level: float) -> Estimates:
        with silenced():
            hazards = [self.fit.hazard(t), *self.fit.confidence_interval(t, level)]
        return Estimates(*np.log(hazards))


def _wilson(shares: Floats, sizes: Floats, bound: float) -> Estimates:
    """Return Wilson's interval for shares of so many subjects."""
    total = sizes + bound**2
    centre = (sizes * shares + bound**2 / 2) / total
    margin = bound * np.sqrt(sizes * shares * (1 - shares) + bound**2 / 4) / total
    return Estimates(shares, centre - margin, centre + margin)


def _design_effect(data: Lifetimes) -> float:
    """Return the robust variance of the hazard's level, over that if the weights were counts."""
    data = sorted_rows(data)
    if is_right_censored(data):
        failures = Failures.of(data)
        parts = failures.residuals(np.ones(failures.times.size))
    else:
        pooled = Pooled.of(data, None)
        parts = data.weights * pooled.scores(-np.expm1(-pooled.rises))
    if not parts.any():  # as with no failures
        parts = data.weights
    sums = totals(column_of(data, "cluster"), parts)
    return max(inner(sums, sums) / inner(parts, parts / data.weights), float(data.weights.min()))
