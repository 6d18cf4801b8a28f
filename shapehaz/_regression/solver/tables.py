"""Risk tables in which each subject counts by its risk, for the solvers of one sample."""

import math

import numpy as np

from ..._core.regression import sums_at_risk
from ..._core.tables import sorted_ranks
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import IntervalRows, RiskTable
from ..._util.typing import Floats, Indices


class RiskTables:
    """The rows, in the order of their left ends, placed on the cells of their `plain` table."""

    def __init__(self, data: Lifetimes, plain: RiskTable) -> None:
        self.plain, self.weights, edges = plain, data.weights, plain.edges
        self.after = sorted_ranks(edges[:-1], data.left)
        self.first = np.zeros_like(self.after)
        if data.entry is not None:
            self.first = np.minimum(edges.searchsorted(data.entry), self.after)
        self.inside = self.upper = self.after[:0]
        if plain.intervals is not None:
            (self.inside,) = np.nonzero((data.left < data.right) & (data.right <= plain.end))
            self.upper = edges.searchsorted(data.right[self.inside])
        self.failing_at_start = self.surviving_start = self.after[:0]
        if plain.failures_at_start:
            is_there = data.entry is None or data.entry == plain.start
            self.failing_at_start = np.flatnonzero(data.right == plain.start)
            self.surviving_start = np.flatnonzero((data.right > plain.start) & is_there)

    def at(self, risks: Floats) -> RiskTable:
        plain = self.plain
        at_risk = sums_at_risk(risks * self.weights, self.first, self.after, plain.failures.size)
        table = plain._replace(at_risk=at_risk, interval_risks=risks[self.inside])
        if plain.intervals is not None:
            rows = IntervalRows(self.after[self.inside], self.upper, self.weights[self.inside])
            table = table._replace(intervals=rows)
        if plain.failures_at_start:
            return with_initial_jump(table, self.initial_jump(risks)[0])
        return table._replace(at_risk_at_start=at_risk[:1].sum() or plain.at_risk_at_start)

    def initial_jump(self, risks: Floats) -> tuple[float, float]:
        """Return the cumulative hazard's jump at time 0, and the log-likelihood of that."""
        failing, weights = self.failing_at_start, self.weights
        if not failing.size:
            return 0.0, 0.0
        survivors = weights[self.surviving_start] @ risks[self.surviving_start]
        jump = tied_rises(0 * failing, weights[failing], risks[failing], np.array([survivors]))[0]
        failed = weights[failing] @ np.log(-np.expm1(-jump * risks[failing]))
        return float(jump), float(failed - (survivors and survivors * jump))


def with_initial_jump(table: RiskTable, jump: float) -> RiskTable:
    return table._replace(at_risk_at_start=table.failures_at_start / -math.expm1(-jump))


def tied_rises(time_of: Indices, weights: Floats, risks: Floats, survivors: Floats) -> Floats:
    """Return the likeliest rise at each time, from the failures' risks and the survivors' sum.

    It solves sum(weight * risk / expm1(risk * rise)) = survivors. The logarithm of the left side
    is convex, so Newton's steps climb to the root from the lower bound that they start at.
    """
    is_outlived = survivors > 0
    survivors = np.where(is_outlived, survivors, 1)

    def sums(values: Floats) -> Floats:
        return np.bincount(time_of, weights * values, survivors.size).astype(float)

    rises = sums(np.ones_like(risks)) / (survivors + sums(risks) / 2)
    for _ in range(100):
        odds = 1 / np.expm1(np.minimum(risks * rises[time_of], 600))
        total = sums(risks * odds)
        step = np.log(total / survivors) * total / sums(risks * odds * risks * (1 + odds))
        rises += step
        if (np.abs(step) <= 1e-8 * rises).all():
            break
    return np.where(is_outlived, rises, np.inf)
