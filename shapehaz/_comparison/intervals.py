"""The log-rank scores of interval-censored lifetimes, at the NPMLE of all the groups together.

Suppose that a row's cumulative hazard moves from H to H + b G. Its score in b at 0 is

    -G(entry, left]  +  G(left, right] / expm1(H(left, right]),

without the second term if it is right-censored. Each test takes G from the rises of H.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .._core.mixture import potentials
from .._core.threads import inner
from .._data.lifetimes import Lifetimes, has_failed, unchecked_lifetimes, with_columns
from .._npmle.solver.increments import open_ends
from .._regression.solver.increments import IncrementCriterion
from .._regression.solver.rows import Rows
from .._util.sums import totals
from .._util.typing import Flags, Floats, Indices
from .cells import Runs
from .grouping import Grouping
from .scores import Scores, Weighting, cluster_variance, effective_failures, multinomial_variance


class Pooled(NamedTuple):
    """The cells on which the NPMLE has a finite rise, and the rows on those."""

    rises: Floats
    strata: Indices
    weights: Floats
    alive: Runs  # where each row is known to have lived
    inside: Indices  # the rows that failed in an interval, unless that was sure
    failing: Runs  # their intervals
    is_resolved: Flags  # whether an interval's rise stands out from the running sum's rounding

    @classmethod
    def of(cls, data: Lifetimes, strata: Indices | None) -> Self:
        data, starts = (data, np.empty(0)) if strata is None else _end_to_end(data, strata)
        rows = Rows(with_columns(data, x=np.empty((len(data), 0))), np.empty(0), np.empty(0))
        criterion = IncrementCriterion(rows)
        maximum = criterion.fit_baseline(np.ones(len(data)))
        is_rising = (maximum.rises > 0) & (maximum.rises < np.inf)
        rises = maximum.rises[is_rising]
        spans = criterion.spans(maximum, np.append(0.0, np.cumsum(is_rising)))
        entry, left, right = (x.astype(np.intp) for x in (spans.entry, spans.left, spans.right))
        failing = Runs(left[spans.inside], right, rises.size)
        return cls(
            rises,
            starts.searchsorted(criterion.table.edges[1:][is_rising]),
            data.weights,
            Runs(entry, left, rises.size),
            spans.inside,
            failing,
            failing.along(rises) > 1e-12 * np.append(0, np.cumsum(rises))[right],
        )

    def within(self, steps: Floats) -> Floats:
        """Sum a step of each cell over each interval."""
        return np.where(self.is_resolved, self.failing.along(steps), steps[self.failing.first])

    def odds(self) -> Floats:
        """Return each interval's odds of being outlived."""
        return np.asarray(1 / np.expm1(self.within(self.rises).clip(1e-150, 600)))

    def scores(self, steps: Floats) -> Floats:
        """Return each row's score, for the G that has these steps."""
        scores = -self.alive.along(steps)
        scores[self.inside] += self.within(steps) * self.odds()
        return scores

    def may_be_at_risk(self) -> Runs:
        """Return each row's run from its entry until it is known to have failed or left."""
        after = self.alive.after.copy()
        after[self.inside] = self.failing.after
        return self.alive._replace(after=after)


def interval_scores(
    data: Lifetimes, grouping: Grouping, weighting: Weighting, method: str
) -> Scores:
    """Sun's G is the discrete cumulative hazard, and that of proportional hazards is H itself."""
    pooled, weights, groups = Pooled.of(data, grouping.strata), data.weights, grouping.groups
    rises, present = pooled.rises, pooled.may_be_at_risk()
    time_weights = weighting.of_cells(present.across(weights), rises, pooled.strata)
    steps = time_weights * (-np.expm1(-rises) if method == "sun" else rises)
    scores = pooled.scores(steps)
    expected = _expected(data, grouping, pooled, time_weights)
    if method == "sun" and grouping.clusters is None:
        return _by_permutation(scores, weights, grouping, expected)

    slopes = time_weights * (np.exp(-rises) if method == "sun" else 1)
    projection = _Projection.of(pooled, grouping, steps, slopes)
    if grouping.clusters is None:
        variance, sizes = projection.information()
    else:
        variance = cluster_variance(projection.parts(scores), grouping)
        sizes = totals(groups, (weights * scores) ** 2, grouping.n_groups)
    return Scores(projection.excess(), variance, sizes, expected)


class _Projection(NamedTuple):
    """What the groups' scores have in common with those of the baseline's rises."""

    pooled: Pooled
    grouping: Grouping
    steps: Floats
    slopes: Floats  # of the steps, in the rises
    curvature: Floats  # of each interval: minus its second derivative in its rise
    # A row for each group, and a column for each cell.
    shortfall: Floats  # minus its derivative in the cell's rise
    sources: Floats  # minus the derivative of its score in H at the cell's end
    offsets: Floats  # the change of H there that best offsets its b: the least favourable one

    @classmethod
    def of(cls, pooled: Pooled, grouping: Grouping, steps: Floats, slopes: Floats) -> Self:
        def in_intervals(terms: Floats) -> Floats:
            groups = grouping.groups[pooled.inside]
            return pooled.failing.across_groups(terms, groups, grouping.n_groups)

        odds, weights = pooled.odds(), pooled.weights[pooled.inside]
        curvature = weights * odds * (1 + odds)
        exposure = pooled.alive.across_groups(pooled.weights, grouping.groups, grouping.n_groups)
        shortfall = exposure - in_intervals(weights * odds)
        # At the exact maximum the groups' derivatives cancel.
        shortfall -= exposure * (shortfall.sum(axis=0) / exposure.sum(axis=0))
        mixed = slopes * shortfall + in_intervals(curvature * pooled.within(steps))
        sources = -np.diff(mixed, append=0)
        offsets = potentials(pooled.failing.first, pooled.failing.after, curvature, sources)
        return cls(pooled, grouping, steps, slopes, curvature, shortfall, sources, offsets)

    def excess(self) -> Floats:
        return np.asarray(-self.shortfall @ self.steps)

    def information(self) -> tuple[Floats, Floats]:
        """Return that of the profile likelihood, and its diagonal were the baseline known."""
        pooled, n_groups = self.pooled, self.grouping.n_groups
        terms = self.curvature * pooled.within(self.steps) ** 2
        own = totals(self.grouping.groups[pooled.inside], terms, n_groups)
        first, after, size = pooled.failing
        # In this form the offsets' own error, from an iterative solver, enters only as its square.
        explained = 2 * self.sources
        for row, offset in zip(explained, self.offsets, strict=True):
            pulls = self.curvature * pooled.failing.along(np.diff(offset, prepend=0))
            row -= (totals(after, pulls, size + 1) - totals(first, pulls, size + 1))[1:]
        explained = explained @ self.offsets.T
        diagonal = own + self.shortfall @ (self.slopes * self.steps)
        return np.diag(diagonal) - (explained + explained.T) / 2, own + np.abs(diagonal)

    def parts(self, scores: Floats) -> Iterator[Floats]:
        """Yield the rows' efficient scores for each group."""
        for code, offset in enumerate(self.offsets):
            shared = self.pooled.scores(np.diff(offset, prepend=0))
            yield self.pooled.weights * (scores * (self.grouping.groups == code) - shared)


def _end_to_end(data: Lifetimes, strata: Indices) -> tuple[Lifetimes, Floats]:
    """Give each stratum a stretch of time to itself, and return where those start.

    The NPMLE depends only on the order of the times, so one fit then serves all the strata.
    """
    times, ranks = np.unique(np.array(open_ends(data)[:3]), return_inverse=True)
    starts = 1.0 + times.size * np.arange(strata.max() + 1)
    entry, left, right = ranks.reshape(3, -1) + starts[strata]
    right[~has_failed(data)] = np.inf
    return unchecked_lifetimes(left=left, right=right, entry=entry, weights=data.weights), starts


def _expected(data: Lifetimes, grouping: Grouping, pooled: Pooled, time_weights: Floats) -> Floats:
    """Share out each stratum's failures among its rows, by their weights."""
    strata, weights = grouping.stratum_codes(), data.weights
    shares = (totals(strata, weights * has_failed(data)) / totals(strata, weights))[strata]
    counts = pooled.may_be_at_risk().across(weights) * -np.expm1(-pooled.rises)
    squares, cubes = (
        shares * (inner(counts, time_weights**power) / counts.sum() if counts.size else 1)
        for power in (2, 3)
    )
    return effective_failures(grouping, weights, squares, cubes)


def _by_permutation(
    scores: Floats, weights: Floats, grouping: Grouping, expected: Floats
) -> Scores:
    """Take the variance of the scores' sums, if the labels are shuffled within each stratum."""
    strata, groups = grouping.stratum_codes(), grouping.groups
    sizes = totals(strata, weights)
    scores = scores - (totals(strata, weights * scores) / sizes)[strata]
    spread = totals(strata, weights * scores**2) / np.where(sizes >= 2, sizes - 1, sizes)
    members = Runs(strata, strata + 1, sizes.size)
    shares = weights / sizes[strata]
    variance = multinomial_variance(members, shares, grouping, spread * sizes)
    excess = totals(groups, weights * scores, grouping.n_groups)
    is_informative = spread[strata] > 0
    standard = scores[is_informative] / np.sqrt(spread[strata[is_informative]])
    are_unequal = variance.diagonal().all() and _vary_unequally(
        standard, weights[is_informative], groups[is_informative]
    )
    return Scores(excess, variance, variance.diagonal(), expected, bool(are_unequal))


def _vary_unequally(scores: Floats, weights: Floats, codes: Indices) -> bool:
    """Permutation takes all groups' scores to vary alike, which matters if their sizes differ."""
    sizes, total = totals(codes, weights), weights.sum()
    squares = (scores - (totals(codes, weights * scores) / sizes)[codes]) ** 2
    own = totals(codes, weights * squares) / sizes
    pooled = sizes @ own / total
    shares = sizes / total
    # The variance of each group's sum, in truth and by permutation, and the noise in the first.
    others = (pooled - shares * own) / (1 - shares)
    actual = (1 - shares) * own + shares * others
    noise = np.sqrt(inner(weights, (squares - pooled) ** 2) / total / sizes / (1 - shares))
    return bool(
        (np.abs(actual - pooled) > 0.12 * pooled + 3 * noise * np.abs(1 - 2 * shares)).any()
    )
