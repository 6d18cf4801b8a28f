"""The profile likelihood of interval-censored data, with a baseline that is free to jump."""

import numpy as np

from ..._core.mixture import potentials
from ..._core.regression import sums_at_risk
from ..._core.tables import sort_with_order, sorted_ranks
from ..._data.risk_table import IntervalRows
from ..._npmle.solver.increments import EntryTable, Maximum, open_ends
from ..._npmle.solver.iteration import NEWTON_ITERATIONS
from ..._util.typing import Floats
from .newton import Criterion, Expansion
from .rows import Rows
from .terms import Spans, Terms, steps

_TOL = 1e-11
_RIDGE = 1e-12


class IncrementCriterion(Criterion):
    table: EntryTable
    maximum: Maximum | None = None

    def __init__(self, rows: Rows) -> None:
        self.rows, plain = rows, EntryTable.of(rows.data)
        entry, left, right, _ = open_ends(rows.data)
        (self.inside,) = np.nonzero(right < np.inf)
        self.after = plain.edges[:-1].searchsorted(left)
        self.first = np.zeros_like(self.after)
        if rows.data.entry is not None:
            self.first = np.minimum(plain.edges.searchsorted(entry), self.after)
        ends, order = sort_with_order(right[self.inside])
        upper = np.empty_like(order)
        upper[order] = sorted_ranks(plain.edges, ends)
        apart = IntervalRows(self.after[self.inside], upper, rows.data.weights[self.inside])
        self.table = plain._replace(rows=apart)

    def fit_baseline(self, risks: Floats) -> Maximum:
        exposed, size = risks * self.rows.data.weights, self.table.at_risk.size
        at_risk = sums_at_risk(exposed, self.first, self.after, size)
        self.table = self.table._replace(at_risk=at_risk, risks=risks[self.inside])
        start = None if self.maximum is None else self.maximum.rises
        self.maximum = self.table.maximise(_TOL, NEWTON_ITERATIONS, start)
        if not self.maximum.convergence.converged:
            # Rises that make some rows sure to fail leave no curvature by which to come down.
            # From below, where no row is near to that, they double with each step.
            low = np.full(size, 1 / (size * risks.max()))
            again = self.table.maximise(_TOL, NEWTON_ITERATIONS, low)
            self.maximum = min(self.maximum, again, key=lambda found: found.convergence.gap)
        return self.maximum

    def expand(self, coef: Floats) -> Expansion:
        risks = self.rows.risks(coef)
        maximum = self.fit_baseline(risks)
        gradient, information = np.zeros(coef.size), np.zeros((coef.size, coef.size))
        is_rising = (maximum.rises > 0) & (maximum.rises < np.inf)
        if coef.size and is_rising.any():
            # Time is counted in the cells that carry hazard. Only those can change a little.
            rises = maximum.rises[is_rising]
            pieces = steps(np.arange(rises.size + 1.0), rises)
            spans = self.spans(maximum, np.append(0.0, np.cumsum(is_rising)))
            terms = Terms.of(self.rows, risks, np.zeros(risks.size), spans, pieces)
            gradient, information = terms.in_coefficients()
            sources = np.ascontiguousarray(-np.diff(terms.mixed(pieces), axis=0, append=0).T)
            # Only rows that were sure to fail may tell two cells apart. Without a ridge on each
            # cell's log rise, rounding errors would be divided by their vanishing curvature.
            cells, ridge = np.arange(rises.size), _RIDGE * self.table.at_risk[is_rising] / rises
            lower = np.append(spans.left[spans.inside].astype(np.intp), cells)
            upper = np.append(spans.right.astype(np.intp), cells + 1)
            stiffness = np.append(terms.stiffness, ridge)
            information -= potentials(lower, upper, stiffness, sources) @ sources.T
        symmetric = (information + information.T) / 2
        value, gap = maximum.log_likelihood, maximum.convergence.gap
        return Expansion(value, gradient, symmetric, gap, (self.table, maximum))

    def spans(self, maximum: Maximum, scale: Floats) -> Spans:
        """Place the rows on a scale with this value at each edge.

        An interval that holds an infinite rise has the probability 1, and so is merely censored.
        """
        lower, upper, _ = self.table.rows
        infinite_before = np.append(0, np.cumsum(maximum.rises == np.inf))
        is_open = infinite_before[lower] == infinite_before[upper]
        ends = scale[self.first], scale[self.after]
        return Spans(*ends, self.inside[is_open], scale[upper[is_open]])
