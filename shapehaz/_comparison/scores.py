"""What the log-rank scores share under any censoring: weights of time, and variances."""

from collections.abc import Iterable, Mapping, Set
from numbers import Real
from typing import NamedTuple, Self

import numpy as np

from .._util.sums import totals
from .._util.typing import Floats, Indices
from .cells import Runs, products_at_risk
from .grouping import Grouping


class Weighting(NamedTuple):
    """The weight of a time: a power of the number at risk, of survival, and of its complement."""

    at_risk: float = 0
    survival: float = 0
    failure: float = 0

    @classmethod
    def checked(cls, weighting: object) -> Self:
        if weighting is None:
            return cls()
        if isinstance(weighting, str) and weighting == "gehan":
            return cls(at_risk=1)
        powers = list(weighting) if isinstance(weighting, Iterable) else []
        is_pair = len(powers) == 2 and not isinstance(weighting, bytes | Set | Mapping)
        if not (is_pair and all(isinstance(x, Real) and 0 <= float(x) < np.inf for x in powers)):
            raise ValueError(
                "weighting must be None, 'gehan', or a pair (p, q) of powers that are not "
                f"negative, not {weighting!r}."
            )
        return cls(0, *map(float, powers))

    def of_cells(self, at_risk: Floats, rises: Floats, strata: Indices) -> Floats:
        """`rises` are those of -log S. The cells are in order of their `strata`, and of time.

        An infinite rise, where all who are at risk fail, is passed over. It compares nobody, and
        would leave no weight for those who enter later.
        """
        weights = at_risk**self.at_risk
        if self.survival or self.failure:
            before = np.append(0, np.cumsum(np.where(rises < np.inf, rises, 0)))[:-1]
            spent = before - before[strata.searchsorted(strata)]
            weights *= np.exp(-self.survival * spent) * (-np.expm1(-spent)) ** self.failure
        return np.asarray(weights)


class Scores(NamedTuple):
    """Each group's part in a test."""

    excess: Floats  # its observed minus its expected failures
    variance: Floats
    sizes: Floats  # beside which a variance may be mere rounding
    expected: Floats  # its effective number of failures, if all groups had one hazard
    are_unequal: bool = False  # in a way that a permutation does not allow for


def effective_failures(
    grouping: Grouping, weights: Floats, squares: Floats, cubes: Floats
) -> Floats:
    """Return the failures expected in each group, discounted where they count unequally.

    `squares` and `cubes` are each row's expected failures, counted by those powers of the
    weighting of time. They give the mean of the Poisson count that is as skewed. Weights that do
    not count subjects give Kish's effective number, as in the regression.
    """

    def in_groups(terms: Floats) -> Floats:
        return totals(grouping.groups, weights * terms, grouping.n_groups)

    def over(above: Floats, below: Floats) -> Floats:
        return above / np.where(below > 0, below, np.inf)

    second = in_groups(squares)
    counts = second if cubes is squares else second * over(second, in_groups(cubes)) ** 2
    if grouping.clusters is None:
        return counts
    return counts * over(second, in_groups(weights * squares))


def multinomial_variance(
    runs: Runs, weights: Floats, grouping: Grouping, factors: Floats
) -> Floats:
    """Sum factor * (sum(y) diag(y) - y y') over the cells. y is each group's weight in a cell."""
    variance = -products_at_risk(runs, weights, grouping.groups, grouping.n_groups, factors)
    np.fill_diagonal(variance, 0)
    return np.asarray(variance - np.diag(variance.sum(axis=1)))


def cluster_variance(residuals: Iterable[Floats], grouping: Grouping) -> Floats:
    """Return the robust variance of the scores, from the rows' parts of each group's."""
    assert grouping.clusters is not None
    sums = np.empty((grouping.n_groups, grouping.clusters.max() + 1))
    for code, parts in enumerate(residuals):
        sums[code] = totals(grouping.clusters, parts)
    return sums @ sums.T
