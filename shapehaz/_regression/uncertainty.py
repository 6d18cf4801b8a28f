"""How the error in the coefficients carries over to a subject's curve.

When the coefficients rise by d, the fitted log baseline at t falls by m(t)'d. For exact times m
is the mean covariate of those at risk. So a subject's log hazard has the error (x - m(t))'d, on
top of the independent error that the baseline would have if the coefficients were known.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from .._data.lifetimes import has_failed, is_right_censored
from .._util.typing import Floats
from .rows import Rows
from .terms import Spans, Terms, imitation, steps

_MOST_STRETCHES = 30
_WIDEST_SHARE = 2  # of a limit's log distance, that the coefficients' error is weighed against


class Sieve(NamedTuple):
    """The baseline times a free factor on each of a few stretches, in cumulative hazard."""

    terms: Terms  # without the exact failures
    nodes: Floats
    means: Floats  # m on each stretch
    imitated: Floats  # the part of the coefficients' information that the factors take

    @classmethod
    def of(cls, rows: Rows, risks: Floats, cumulative: Callable[[Floats], Floats]) -> Self:
        data = rows.data
        is_failure, left = has_failed(data), cumulative(data.left)
        entry = np.zeros(left.size) if data.entry is None else cumulative(data.entry)
        ends = left[is_failure] if is_right_censored(data) else cumulative(data.right[is_failure])
        is_inside = ends > left[is_failure]
        spans = Spans(entry, left, np.flatnonzero(is_failure)[is_inside], ends[is_inside])

        nodes = _stretches(ends, data.weights[is_failure], max(left.max(), ends.max(initial=0)))
        pieces = steps(nodes, np.ones(nodes.size - 1))
        terms = Terms.of(rows, risks, np.zeros(left.size), spans, pieces)
        mixed = terms.mixed(pieces) if rows.x.size else np.empty((nodes.size - 1, 0))
        # These are the exact failures, but for noise. Where it is negative, a few are made up.
        failures, centre = terms.net_exposure(pieces), terms.centre()
        added = np.maximum(-failures, 0)
        mixed += np.outer(added, centre)
        means = imitation(np.diag(failures + added) + terms.in_baseline(pieces, added.size), mixed)
        return cls(terms, nodes, means, mixed.T @ means - added.sum() * np.outer(centre, centre))


class CoefficientError(NamedTuple):
    """The standard errors that the coefficients give to one subject's curves, in logarithms.

    The methods take the baseline's cumulative hazard.
    """

    nodes: Floats
    distances: Floats  # x - m on each stretch
    covariance: Floats

    def of_hazard(self, cumulative: Floats) -> Floats:
        middles = (self.nodes[1:] + self.nodes[:-1]) / 2
        return np.interp(cumulative, middles, self._errors(self.distances))

    def of_cumulative(self, cumulative: Floats) -> Floats:
        reach = np.clip(cumulative, self.nodes[1], self.nodes[-1])[:, None]
        shares = np.diff(np.minimum(self.nodes, reach)) / reach
        return self._errors(shares @ self.distances)

    def _errors(self, distances: Floats) -> Floats:
        variances = np.sum(distances @ self.covariance * distances, axis=1)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))


def widened(limit: Floats, estimate: Floats, margin: Floats, is_upper: bool) -> Floats:
    """Add a margin to a limit's distance from the estimate, in squares of their logarithms."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        distance = np.fmin(np.abs(np.log(limit / estimate)), _WIDEST_SHARE)
        growth = np.minimum(np.hypot(distance, margin) - distance, 600)
        return np.asarray(limit * np.exp(growth if is_upper else -growth))


def _stretches(failure_times: Floats, weights: Floats, end: float) -> Floats:
    """Return the ends of stretches with equal shares of the failures."""
    order = np.argsort(failure_times, kind="stable")
    counts = np.cumsum(weights[order])
    size = int(np.clip(2 * counts[-1] ** 0.25, 2, _MOST_STRETCHES)) if counts.size else 1
    # Just short of round shares, where whole counts would fall on either side by rounding.
    shares = np.arange(1, size) / size * (1 - 1e-7)
    cuts = failure_times[order[counts.searchsorted(shares * counts.max(initial=0))]]
    return np.asarray(np.unique(np.concatenate([[0], cuts, [end or 1]])))
