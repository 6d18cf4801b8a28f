"""The log-rank scores of exact times: of right-censored lifetimes, and of repairs."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .._data.lifetimes import Lifetimes, with_columns
from .._regression.solver.partial import RiskSets
from .._util.progress import tracked
from .._util.sums import totals
from .._util.typing import Floats, Indices
from .cells import Runs
from .grouping import Grouping
from .scores import Scores, Weighting, cluster_variance, effective_failures, multinomial_variance


class Failures(NamedTuple):
    """A cell for each time of failure in each stratum. The strata lie end to end."""

    # For each row. One that fails does so in the last cell of its run.
    runs: Runs
    exposed: Floats
    failed: Floats
    # For each cell.
    times: Floats
    strata: Indices
    counts: Floats
    at_risk: Floats

    @classmethod
    def of(
        cls, data: Lifetimes, strata: Indices | None = None, exposed: Floats | None = None
    ) -> Self:
        """The rows must be in the order of their strata, and then of their times.

        By default they are `exposed` by their weights.
        """
        sets = RiskSets.of(with_columns(data, stratum=strata))
        runs, owners = (
            Runs(sets.first, sets.after, sets.times.size),
            np.zeros(sets.times.size, np.intp),
        )
        if strata is not None:
            owners[sets.after[data.event] - 1] = strata[data.event]
        exposed = data.weights if exposed is None else exposed
        at_risk = runs.across(exposed)
        return cls(runs, exposed, sets.failed, sets.times, owners, sets.failures(), at_risk)

    def survivors(self) -> Floats:
        """Return the weight that outlives each cell, which is exactly 0 if all at risk fail."""
        return self.runs._replace(after=self.runs.after - (self.failed > 0)).across(self.exposed)

    def rises(self) -> Floats:
        """Return the rises of minus the logarithm of Kaplan and Meier's estimate."""
        with np.errstate(divide="ignore"):
            return np.log1p(self.counts / self.survivors())

    def residuals(self, values: Floats) -> Floats:
        """Sum a value of each cell over each row's failure, less its expected failures."""
        expected = self.runs.along(values * self.counts / self.at_risk)
        return np.asarray(self.observed(values) - self.exposed * expected)

    def observed(self, values: Floats) -> Floats:
        return np.asarray(self.failed * np.append(0, values)[self.runs.after])


def risk_set_scores(failures: Failures, grouping: Grouping, weighting: Weighting) -> Scores:
    runs, exposed, counts, at_risk = failures.runs, failures.exposed, *failures[-2:]
    time_weights = np.ones(runs.size)
    if any(weighting):
        time_weights = weighting.of_cells(at_risk, failures.rises(), failures.strata)
    means = squares = cubes = runs.along(time_weights * counts / at_risk)
    if any(weighting):
        squares, cubes = (runs.along(time_weights**power * counts / at_risk) for power in (2, 3))
    residuals = failures.observed(time_weights) - exposed * means
    if grouping.clusters is None:
        variance = _hypergeometric(failures, grouping, time_weights)
        sizes = variance.diagonal()
    else:
        variance = cluster_variance(_parts(failures, grouping, time_weights, residuals), grouping)
        sizes = totals(grouping.groups, exposed**2 * squares, grouping.n_groups)
    excess = totals(grouping.groups, residuals, grouping.n_groups)
    return Scores(excess, variance, sizes, effective_failures(grouping, exposed, squares, cubes))


def _hypergeometric(failures: Failures, grouping: Grouping, time_weights: Floats) -> Floats:
    counts, at_risk = failures.counts, failures.at_risk
    # Drawing without replacement. With weights under 1 there may be fewer than one at risk.
    is_tied = counts > 1
    spread = counts.copy()
    spread[is_tied] *= np.maximum(at_risk - counts, 0)[is_tied] / (at_risk[is_tied] - 1)
    # Shares of the whole, so that no product of weights leaves the range of a float.
    total = failures.exposed.sum()
    factors = spread * (time_weights * total / at_risk) ** 2
    return multinomial_variance(failures.runs, failures.exposed / total, grouping, factors)


def _parts(
    failures: Failures, grouping: Grouping, time_weights: Floats, residuals: Floats
) -> Iterator[Floats]:
    """Yield Lin and Wei's score residuals for each group."""
    for rows in tracked("group", grouping.members()):
        shares = failures.runs.take(rows).across(failures.exposed[rows]) / failures.at_risk
        parts = -failures.residuals(time_weights * shares)
        parts[rows] += residuals[rows]
        yield parts
