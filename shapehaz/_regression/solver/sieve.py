"""A baseline with a few free factors, whose information stands for that of any baseline."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..._data.lifetimes import has_failed, is_right_censored
from ..._util.typing import Floats
from .rows import Rows
from .terms import Spans, Terms, least_favourable, steps

_MOST_STRETCHES = 30
_DOMINANT = 10  # times the mean risk of those who leave later


class Sieve(NamedTuple):
    """The baseline times a free factor on each of a few stretches, in cumulative hazard."""

    terms: Terms  # without the exact failures
    nodes: Floats
    means: Floats  # on each stretch, the mean covariates of those at risk
    explained: Floats  # the part of the coefficients' information that the factors take
    information: Floats  # in the factors' logarithms

    @classmethod
    def of(cls, rows: Rows, risks: Floats, cumulative: Callable[[Floats], Floats]) -> Self:
        data = rows.data
        is_failure, left = has_failed(data), cumulative(data.left)
        entry = np.zeros(left.size) if data.entry is None else cumulative(data.entry)
        ends = left[is_failure] if is_right_censored(data) else cumulative(data.right[is_failure])
        is_inside = ends > left[is_failure]
        spans = Spans(entry, left, np.flatnonzero(is_failure)[is_inside], ends[is_inside])

        nodes = _stretches(ends, data.weights[is_failure], max(left.max(), ends.max(initial=0)))
        nodes = np.union1d(nodes, _spans_of_dominant_rows(entry, left, risks, data.weights))
        pieces = steps(nodes, np.ones(nodes.size - 1))
        terms = Terms.of(rows, risks, np.zeros(left.size), spans, pieces)
        mixed = terms.mixed(pieces) if rows.centres.size else np.empty((nodes.size - 1, 0))
        # These are the exact failures, but for noise. Where it is negative, a few are made up.
        failures, centre = terms.net_exposure(pieces), terms.centre()
        added = np.maximum(-failures, 0)
        mixed += np.outer(added, centre)
        information = np.diag(failures + added) + terms.in_baseline(pieces, added.size)
        means = least_favourable(information, mixed)
        explained = mixed.T @ means - added.sum() * np.outer(centre, centre)
        return cls(terms, nodes, means, explained, information)

    def in_factors(self, failed: Floats, part: slice = slice(None)) -> Floats:
        """Return some rows' derivatives in the factors' logarithms.

        `failed` is the weight of each row's exact failure.
        """
        terms, pieces = self.terms, steps(self.nodes, np.ones(self.nodes.size - 1))
        entry, left, inside, right = terms.spans
        start, stop, _ = part.indices(left.size)
        scores = pieces.design(entry[part], left[part]) * -terms.exposed[part, None]
        scores[np.arange(stop - start), self.nodes[1:-1].searchsorted(left[part])] += failed[part]
        own = slice(*inside.searchsorted([start, stop]))
        intervals = pieces.design(left[inside[own]], right[own])
        scores[inside[own] - start] += intervals * terms.slope[own, None]
        return scores


def _stretches(failure_times: Floats, weights: Floats, end: float) -> Floats:
    """Return the ends of stretches with equal shares of the failures."""
    order = np.argsort(failure_times, kind="stable")
    counts = np.cumsum(weights[order])
    size = int(np.clip(2 * counts[-1] ** 0.25, 2, _MOST_STRETCHES)) if counts.size else 1
    # Just short of round shares, where whole counts would fall on either side by rounding.
    shares = np.arange(1, size) / size * (1 - 1e-7)
    cuts = failure_times[order[counts.searchsorted(shares * counts.max(initial=0))]]
    return np.asarray(np.unique(np.concatenate([[0], cuts, [end or 1]])))


def _spans_of_dominant_rows(entry: Floats, left: Floats, risks: Floats, weights: Floats) -> Floats:
    """Return where rows enter and leave that hold most of the risk, as a wild covariate does.

    The mean covariates leap there, so no stretch may run across. `left` is in order.
    """
    starts = np.flatnonzero(np.diff(left, prepend=-np.inf) > 0)
    risk, count = (np.add.reduceat(x, starts) for x in (risks * weights, weights))
    later_risk, later_count = (np.cumsum(x[:0:-1])[::-1] for x in (risk, count))
    times_later = np.maximum(_DOMINANT * count[:-1] / later_count, 1)
    (groups,) = np.nonzero(risk[:-1] > times_later * later_risk)
    rows = [
        starts[group] + risks[starts[group] : starts[group + 1]].argmax()
        for group in groups[:_MOST_STRETCHES]
    ]
    return np.append(entry[rows], left[rows])
