"""Each row's influence on the coefficients, and the sandwich covariance that follows.

See Lin and Wei (1989), J. Amer. Statist. Assoc. 84, 1074-1078, and for sampling weights Binder
(1992), Biometrika 79, 139-147.
"""

from collections.abc import Iterator

import numpy as np

from ..._data.design import Design
from ..._util.typing import Floats
from ..solver.fitting import RegressionSolution
from ..solver.partial import CoxCriterion
from ..solver.rows import Rows
from ..solver.sieve import Sieve
from ..solver.strata import Stratum, strata_of
from ..solver.terms import least_favourable

_ROWS_AT_ONCE = 2**14
_NO_VARIANCE = 1e-8  # of that which the model gives


def cox_criterion(solution: RegressionSolution, ties: str) -> CoxCriterion:
    """Return the partial likelihood whose ties are nearest to the model's own."""
    if solution.baselines is not None:
        ties = "breslow" if _has_shape(solution) else "efron"
    return CoxCriterion(solution.rows, ties)


def bread_and_bias(solution: RegressionSolution, ties: str) -> tuple[Floats, Floats]:
    """Return the inverse information, and any distance from Cox's that a shape has caused."""
    if not (solution.rows.has_only_times and _has_shape(solution)):
        return solution.covariance, np.zeros(solution.coef.size)
    _, gradient, information, *_ = cox_criterion(solution, ties).expand(solution.coef)
    bread = least_favourable(information, np.eye(gradient.size))
    return bread, bread @ gradient


def _has_shape(solution: RegressionSolution) -> bool:
    return solution.convergence.scope == "baseline"


def efficient_scores(solution: RegressionSolution, ties: str) -> Floats:
    """Return each row's part of the score, less what a change in the baseline would explain."""
    if solution.rows.has_only_times:
        return cox_criterion(solution, ties).scores(solution.coef)
    parts = []
    for stratum in strata_of(solution):
        sieve, design = stratum.scoring_sieve(), stratum.rows.design
        own = sieve.terms.score + stratum.exact_failures()
        for part, in_factors in factor_scores(stratum, sieve):
            parts.append(own[part, None] * design.take(part).dense() - in_factors @ sieve.means)
    return np.concatenate(parts)


def factor_scores(stratum: Stratum, sieve: Sieve) -> Iterator[tuple[slice, Floats]]:
    """Yield some rows at a time, with their derivatives in the sieve's factors."""
    failed = stratum.exact_failures()
    for first in range(0, failed.size, _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        yield part, sieve.in_factors(failed, part)


def by_cluster(rows: Rows, values: Floats) -> Floats:
    """Sum the rows of each cluster. Without clusters, each row is one."""
    if (clusters := rows.column("cluster")) is None:
        return values
    return Design.of(values).sums_by(clusters, np.ones(clusters.size))


def sum_of_squares(values: Floats) -> Floats:
    ones = np.ones(len(values))
    return Design.of(values).moments(ones, ones)[2]


def sandwich(solution: RegressionSolution, ties: str, names: list[str]) -> Floats:
    bread, bias = bread_and_bias(solution, ties)
    totals = by_cluster(solution.rows, efficient_scores(solution, ties))
    covariance = bread @ sum_of_squares(totals) @ bread
    is_lost = ~(covariance.diagonal() > _NO_VARIANCE * bread.diagonal())
    for column in np.flatnonzero(is_lost & ~solution.is_infinite):
        raise ValueError(
            f"covariate {names[column]!r} has no robust error: its score is 0 in every cluster, "
            "as when only one cluster shows its effect. That needs more clusters."
        )
    return np.asarray(covariance + np.outer(bias, bias) + np.diag(bread.diagonal() * is_lost))
