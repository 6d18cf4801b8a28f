"""The rows' terms of the full log-likelihood, and their derivatives.

A row of risk r = exp(x'b) is seen alive while the baseline accrues A, and may then fail exactly,
or while it accrues B more. Its term is

    -r A  +  log r + log h  (if exact)  +  log(1 - exp(-r B))  (if in an interval).

With the baseline at its best for each b, the profile's gradient is that in b alone. Its
information is that in b, less the part that the baseline explains: a Schur complement.
"""

from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from ..._core.regression import Pieces
from ..._core.threads import inner, shared_parts
from ..._data.design import Design
from ..._util.typing import Floats, Indices
from .rows import Rows

_ENTRIES_AT_ONCE = 2**20


class Spans(NamedTuple):
    """On any scale of time. The rows `inside` failed between their `left` and their `right`."""

    entry: Floats
    left: Floats
    inside: Indices
    right: Floats  # of those rows alone


class Terms(NamedTuple):
    """Derivatives in the log risk and in B, times the rows' weights."""

    design: Design
    spans: Spans
    exposed: Floats  # the risk
    score: Floats  # the first in the log risk
    curvature: Floats  # minus the second
    # For the rows in intervals:
    slope: Floats  # the first in B
    stiffness: Floats  # minus the second
    coupling: Floats  # minus the mixed one
    log_likelihood: float  # without the exact failures' terms

    @classmethod
    def of(cls, rows: Rows, risks: Floats, failed: Floats, spans: Spans, pieces: Pieces) -> Self:
        """`failed` is the weight of each row's exact failure, and `pieces` the baseline."""
        entry, left, inside, right = spans
        exposed = risks * rows.data.weights
        curvature = _integrals(pieces, entry, left)
        curvature *= exposed
        score, expected = failed - curvature, curvature.sum()

        risk, weight = risks[inside], rows.data.weights[inside]
        z = (risk * _integrals(pieces, left[inside], right)).clip(1e-150, 600)
        odds = 1 / np.expm1(z)
        bend = odds * (1 + odds)
        coupling = weight * (bend * z - odds)
        score[inside] += weight * odds * z
        curvature[inside] += coupling * z
        slope, stiffness = weight * risk * odds, weight * risk * risk * bend
        value = -float(expected) - inner(weight, np.log1p(odds))
        return cls(
            rows.design, spans, exposed, score, curvature, slope, stiffness, coupling * risk, value
        )

    def in_coefficients(self) -> tuple[Floats, Floats]:
        """Return the gradient and minus the Hessian, with the baseline held fixed.

        The gradient allows for a last step in the baseline's level, which may be a little off.
        """
        gradient, with_level, information = self.design.moments(self.score, self.curvature)
        return gradient - with_level / self._level_curvature() * self.score.sum(), information

    def centre(self) -> Floats:
        """Return the change of the baseline's log level that best offsets each coefficient's."""
        return self.design.sums(self.curvature) / self._level_curvature()

    def mixed(self, pieces: Pieces) -> Floats:
        """Return minus the derivatives in each of the pieces' unknowns and each coefficient."""
        return self._sums(pieces, self.design, self.coupling)

    def net_exposure(self, pieces: Pieces) -> Floats:
        """Return minus the derivative in each unknown, without the exact failures'."""
        return self._sums(pieces, Design.of(np.ones((self.score.size, 1))), -self.slope)[:, 0]

    def in_baseline(self, pieces: Pieces, size: int) -> Floats:
        """Return minus the Hessian of the intervals' terms, in the `size` unknowns."""
        left, right = self.spans.left[self.spans.inside], self.spans.right
        matrix, count = np.zeros((size, size)), _ENTRIES_AT_ONCE // size + 1
        for part in (slice(first, first + count) for first in range(0, right.size, count)):
            design = pieces.design(left[part], right[part])
            design *= np.sqrt(self.stiffness[part, None])
            matrix += design.T @ design
        return matrix

    def _level_curvature(self) -> float:
        return max(float(self.curvature.sum()), 1e-300)

    def _sums(self, pieces: Pieces, x: Design, in_intervals: Floats) -> Floats:
        entry, left, inside, right = self.spans
        sums = _summed(pieces, x, self.exposed, entry, left)
        return sums + _summed(pieces, x.take(inside), in_intervals, left[inside], right)


def _integrals(pieces: Pieces, start: Floats, stop: Floats) -> Floats:
    parts = shared_parts(lambda at: pieces.integrals(start[at], stop[at]), len(stop))
    return np.concatenate(parts)


def _summed(pieces: Pieces, x: Design, weight: Floats, start: Floats, stop: Floats) -> Floats:
    def of_part(part: slice) -> Floats:
        weights, starts, stops = weight[part], start[part], stop[part]
        blocks = x.take(part).blocks()
        sums = (pieces.sums(block, weights[at], starts[at], stops[at]) for at, block in blocks)
        return reduce(np.add, sums)

    return reduce(np.add, shared_parts(of_part, x.size))


def steps(nodes: Floats, levels: Floats) -> Pieces:
    return Pieces(nodes, np.arange(levels.size, dtype=np.intp).repeat(2).reshape(-1, 2), levels)


def least_favourable(in_baseline: Floats, mixed: Floats) -> Floats:
    """Return the least favourable direction of the baseline's unknowns, for each coefficient."""
    scale = 1 / np.sqrt(np.where(in_baseline.diagonal() > 0, in_baseline.diagonal(), np.inf))
    # The ridge is for unknowns that no row tells apart.
    matrix = in_baseline * np.outer(scale, scale) + 1e-12 * np.eye(scale.size)
    return np.asarray(scale[:, None] * np.linalg.solve(matrix, scale[:, None] * mixed))
