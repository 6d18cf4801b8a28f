"""The likelihood of a hazard, and of effects, that are constant on each of a few bins of time.

In bin b a row has the log hazard a[b] + z'f[b] + x'c, where z are the covariates whose effects
vary and x the others. The parameters run in that order: a, each curve of f, and c.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._data.samples import entries
from ..._util.typing import Flags, Floats, Indices
from .newton import Expansion, added
from .rows import Rows, bounded

_ROWS_AT_ONCE = 2048


class _Block(NamedTuple):
    """Some of the rows, with a column for each bin."""

    weights: Floats
    z: Floats  # after a column of ones
    x: Floats
    watched: Floats  # the cumulative hazard while each is known to be alive
    inside: Indices  # the rows that failed in an interval
    within: Floats  # the cumulative hazard across those
    exact: tuple[Indices, Indices]  # the other failures, and their bins
    exact_logs: Floats

    def odds(self) -> Floats:
        """Return each interval's odds of being outlived."""
        return np.asarray(1 / np.expm1(self.within.sum(axis=1).clip(1e-150, 600)))

    def curvatures(self) -> Floats:
        """Return the failures that each row expects, less those that its interval imputes."""
        excess = self.watched.copy()
        excess[self.inside] -= self.odds()[:, None] * self.within
        return np.asarray(excess * self.weights[:, None])

    def in_parameters(self, in_bins: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """Carry some rows' derivatives in their log hazards over to the parameters."""
        z, x = self.z[rows], self.x[rows]
        curves = (z[:, :, None] * in_bins[:, None]).reshape(len(z), z.shape[1] * in_bins.shape[1])
        return np.hstack([curves, in_bins.sum(axis=1)[:, None] * x])

    def scores(self) -> Floats:
        residuals = -self.curvatures()
        residuals[self.exact] += self.weights[self.exact[0]]
        return self.in_parameters(residuals)

    def expand(self) -> Expansion:
        weights, z, x, odds, excess = self.weights, self.z, self.x, self.odds(), self.curvatures()
        value = weights[self.exact[0]] @ self.exact_logs - weights @ self.watched.sum(axis=1)
        value -= weights[self.inside] @ np.log1p(odds)

        roots = np.sqrt(weights[self.inside] * odds * (1 + odds))
        slopes = self.in_parameters(roots[:, None] * self.within, self.inside)
        information = slopes.T @ slopes
        bins = np.arange(excess.shape[1])
        size = bins.size * z.shape[1]
        for j, column in enumerate(z.T):
            own, weighted = j * bins.size + bins, excess.T * column
            information[own[:, None], bins[:, None] + bins.size * np.arange(z.shape[1])] += (
                weighted @ z
            )
            information[own, size:] += (mixed := weighted @ x)
            information[size:, own] += mixed.T
        information[size:, size:] += x.T * excess.sum(axis=1) @ x
        return Expansion(float(value), self.scores().sum(axis=0), information)


class BinnedRows(NamedTuple):
    """One stratum's rows. Hazards are multiples of `rate`. Failures at the start are no rate."""

    rows: Rows
    is_varying: Flags
    edges: Floats
    rate: float

    def expand(self, parameters: Floats) -> Expansion:
        """With intervals the information need not be definite. What is negative is left out."""
        blocks = (block.expand() for _, block in self._blocks(parameters))
        value, gradient, information, *_ = reduce(lambda *pair: added(pair), blocks)
        sizes = np.sqrt(np.abs(information.diagonal()) + 1)
        values, vectors = np.linalg.eigh(information / np.outer(sizes, sizes))
        roots = vectors * sizes[:, None] * np.sqrt(values.clip(0))
        return Expansion(value, gradient, roots @ roots.T)

    def scores(self, parameters: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield some rows at a time, with their parts of the gradient."""
        return ((part, block.scores()) for part, block in self._blocks(parameters))

    def spent(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return each row's cumulative hazard while it is seen alive, and across its interval."""
        watched, within = np.zeros((2, len(self.rows.data)))
        for part, block in self._blocks(parameters):
            watched[part] = block.watched.sum(axis=1)
            within[part.start + block.inside] = block.within.sum(axis=1)
        return watched, within

    def _blocks(self, parameters: Floats) -> Iterator[tuple[slice, _Block]]:
        data, design, start = self.rows.data, self.rows.design, self.edges[0]
        size = (self.edges.size - 1) * (1 + np.count_nonzero(self.is_varying))
        curves, coef = parameters[:size].reshape(-1, self.edges.size - 1), parameters[size:]
        columns = entries(data), data.left, data.right, data.weights
        for first in range(0, len(data), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            (entry, left, right, weights), x = (
                (c[part] for c in columns),
                design.take(part).dense(),
            )
            z, x = (
                np.column_stack([np.ones(len(x)), x[:, self.is_varying]]),
                x[:, ~self.is_varying],
            )
            logs = bounded(z @ curves + (x @ coef)[:, None])
            hazards, reached = self.rate * np.exp(logs), self._passed(left)
            (inside,) = np.nonzero((left < right) & (start < right) & (right < np.inf))
            (failing,) = np.nonzero((left == right) & (left > start))
            exact = failing, self.edges[1:-1].searchsorted(left[failing])
            watched = hazards * (reached - self._passed(entry)).clip(0)
            within = hazards[inside] * (self._passed(right[inside]) - reached[inside])
            exact_logs = logs[exact] + np.log(self.rate)
            yield part, _Block(weights, z, x, watched, inside, within, exact, exact_logs)

    def _passed(self, t: Floats) -> Floats:
        """Return how much of each bin lies before each time."""
        return np.asarray((t[:, None] - self.edges[:-1]).clip(0, np.diff(self.edges)))
