"""Likelihood-ratio intervals for the distribution function, from intervals with delayed entry."""

import bisect
import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..._curves.discrete import DiscreteCurve
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import IntervalRows
from ..._data.small_risk_sets import heavy_early_loss
from ..._util.exceptions import CoverageWarning, warn
from ..._util.typing import Floats
from ..solver.increments import EntryTable, Maximum
from ..solver.iteration import NEWTON_ITERATIONS
from .means import MeanProfile
from .multipliers import (
    LARGEST_REFIT_GAP,
    ProfilePoint,
    Search,
    check_refit,
    extreme_log_probability,
    refit_tolerance,
)


class EntryProfile(NamedTuple):
    """An extra subject enters at the edge `since`, and moves F(t) by failing by t or surviving it.

    As for exact times, hazard may go only to t and to where some subject may have failed.
    """

    table: EntryTable
    maximum: Maximum
    since: int
    total_weight: float

    @classmethod
    def of(cls, rows: Lifetimes) -> Self:
        table, total = EntryTable.of(rows), rows.total_weight
        return cls(table, table.maximise(refit_tolerance(total), NEWTON_ITERATIONS), 0, total)

    def given(self, age: float) -> Self:
        start, following = self.table.edges[self.since : self.since + 2].tolist()
        if age <= start or (age < following and age == self.table.times()[self.since]):
            return self  # as at 0, unless some rows failed just then
        (table, since), maximum = self.table.cut_at(age), self.maximum
        if table is not self.table:
            maximum = self._refit(table, np.insert(maximum.rises, since - 1, 0))
        return self._replace(table=table, maximum=maximum, since=since)

    def tempered_curve(self) -> DiscreteCurve:
        return self.table.curve(self.maximum.rises, self.maximum.first).tempered()

    def least_curve(self) -> DiscreteCurve:
        """Return the estimate with all the hazard that can lie before `since` put there."""
        rises = self.maximum.rises.copy()
        if (cell := self.maximum.cell_across(self.since)) is not None:
            rises[cell] = 0
        return self.table.curve(rises, self.maximum.first, self.since).distribution()

    def warn_of_blind_start(self, t: Floats) -> None:
        edges, rises = self.table.times()[self.since :], self.maximum.rises[self.since :]
        loss = heavy_early_loss(edges, self.table.at_risk[self.since :], rises)
        if loss and (t > edges[0]).any():
            warn(
                "A few early entrants decide this estimate, so its confidence intervals cover "
                "the truth far less often than they claim. Start later, with "
                f"given={loss.end!r}, or use AdaptiveHazard.",
                CoverageWarning,
            )

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        # The intervals change only at the edges, and just after each.
        probes = np.nextafter(self.table.edges[self.since :], np.inf)
        times = np.append(self.table.times()[self.since :], np.inf)
        rise = -math.log1p(-min(p, 1 - 1e-16))
        reached = np.cumsum(self.maximum.rises[self.since :]) >= rise
        estimate = int(np.argmax(np.append(reached, True)))
        upper, lower = (
            partial(self._extreme_rise, critical=critical, is_upper=side, search=Search(p, side))
            for side in (True, False)
        )
        low = bisect.bisect_left(probes, rise, hi=estimate, key=upper)
        high = bisect.bisect_left(probes, rise, lo=estimate, key=lower)
        return [float(times[low]), float(times[high])]

    def mean_limits(self, upper: float, critical: float) -> list[float]:
        table, later, best = self.table, slice(self.since, None), self._greatest_likelihood()
        rises = self.maximum.rises

        def refit(change: Floats) -> tuple[Floats, float]:
            nonlocal rises
            at_risk = table.at_risk + np.append(np.zeros(self.since), change)
            maximum = self._refit(table._replace(at_risk=at_risk), rises)
            rises, is_moved = maximum.rises, change != 0
            tilt = float(np.sum(change[is_moved] * rises[later][is_moved]))
            return rises[later].copy(), 2 * (best - maximum.log_likelihood - tilt)

        cells = table.times()[later], table.at_risk[later], table.is_covered()[later]
        return MeanProfile(*cells, rises[later], refit).limits(upper, critical)

    def limit(
        self, t: float, critical: float, is_upper: bool, search: Search | None = None
    ) -> float:
        return -math.expm1(-self._extreme_rise(t, critical, is_upper, search))

    def _extreme_rise(
        self, t: float, critical: float, is_upper: bool, search: Search | None
    ) -> float:
        """Return an end of the interval for the cumulative hazard."""
        edges = self.table.edges
        if t <= edges[self.since]:
            return 0.0
        if is_upper and t > edges[-1]:
            return math.inf
        table, edge = self.table.cut_at(min(t, edges.item(-1)))
        inside, rises = slice(self.since, edge), self.maximum.rises
        if table is not self.table:
            rises = np.insert(rises, edge - 1, 0)
        if is_upper:
            is_open = table.is_covered()
            is_open[edge - 1] = True
            table = table._replace(at_risk=np.where(is_open, table.at_risk, np.inf))
            if not table.at_risk[inside].all():
                return math.inf
        elif not rises[inside].any():
            return 0.0
        return self._trace(table, inside, rises, critical, is_upper, search)

    def _refit(self, table: EntryTable, start: Floats, extra_weight: float = 0.0) -> Maximum:
        tol = refit_tolerance(self.total_weight)
        maximum = table.maximise(tol, NEWTON_ITERATIONS, start)
        if maximum.convergence.gap > LARGEST_REFIT_GAP:  # a start far from the maximum can stall
            afresh = table.maximise(tol, NEWTON_ITERATIONS)
            maximum = min(maximum, afresh, key=lambda found: found.convergence.gap)
        _, n_iter, gap = maximum.convergence
        check_refit(n_iter, gap, tol * (self.total_weight + extra_weight))
        return maximum

    def _greatest_likelihood(self) -> float:
        if self.maximum.convergence.gap > 1e-4:
            return self._refit(self.table, self.maximum.rises).log_likelihood
        return self.maximum.log_likelihood

    def _trace(
        self,
        table: EntryTable,
        inside: slice,
        rises: Floats,
        critical: float,
        is_upper: bool,
        search: Search | None,
    ) -> float:
        best = self._greatest_likelihood()
        with_extra_row = _with_failures if is_upper else _with_survivors

        def refit(multiplier: float) -> ProfilePoint:
            nonlocal rises
            maximum = self._refit(with_extra_row(table, inside, multiplier), rises, multiplier)
            rises = maximum.rises
            own = _log_probability(float(rises[inside].sum()), is_upper)
            return ProfilePoint(own, 2 * (best - maximum.log_likelihood + multiplier * own))

        fitted = _log_probability(float(rises[inside].sum()), is_upper)
        own = extreme_log_probability(refit, critical, self.total_weight, fitted, search)
        return _rise_of(own, is_upper)


def _log_probability(rise: float, has_failed: bool) -> float:
    if not has_failed:
        return -rise
    return math.log(-math.expm1(-rise)) if rise else -math.inf


def _rise_of(log_probability: float, has_failed: bool) -> float:
    if not has_failed:
        return 0 - log_probability
    return -math.log(-math.expm1(log_probability)) if log_probability else math.inf


def _with_failures(table: EntryTable, inside: slice, weight: float) -> EntryTable:
    extra = inside.start, inside.stop, weight
    risks = None if table.risks is None else np.append(table.risks, 1)
    return table._replace(rows=IntervalRows(*map(np.append, table.rows, extra)), risks=risks)


def _with_survivors(table: EntryTable, inside: slice, weight: float) -> EntryTable:
    at_risk = table.at_risk.copy()
    at_risk[inside] += weight
    return table._replace(at_risk=at_risk)
