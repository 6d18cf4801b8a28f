"""Martingale and deviance residuals, under any censoring.

For exact times see Therneau, Grambsch and Fleming (1990), Biometrika 77, 147-160, and for
intervals Farrington (2000), Biometrics 56, 473-482.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ..._util.typing import Flags, Floats, Indices
from ..solver.fitting import RegressionSolution
from ..solver.partial import CoxCriterion
from ..solver.strata import Stratum, strata_of


class Spent(NamedTuple):
    """Each row's fitted cumulative hazard."""

    watched: Floats  # while it is known to be alive
    within: Floats  # across the interval in which it failed, or 0
    is_exact: Flags
    places: Indices | None  # among the user's rows

    @classmethod
    def of(cls, solution: RegressionSolution, ties: str) -> Self:
        if solution.baselines is not None:
            return cls.joined(_spent(stratum.as_fitted()) for stratum in strata_of(solution))
        data, places = solution.rows.data, solution.rows.column("place")
        residuals = CoxCriterion(solution.rows, ties).martingale_residuals(solution.coef)
        watched = (data.event - residuals / data.weights).clip(0)
        return cls(watched, 0 * watched, data.event, places)

    @classmethod
    def joined(cls, parts: Iterable["Spent"]) -> Self:
        columns = zip(*parts, strict=True)
        return cls._make(None if each[0] is None else np.concatenate(each) for each in columns)

    def martingale(self) -> Floats:
        """Return the derivative of each row's log-likelihood in its log risk."""
        within = self.within.clip(1e-150, 600)
        return np.asarray(
            self.is_exact + (self.within > 0) * within / np.expm1(within) - self.watched
        )

    def deviance(self) -> Floats:
        """Return the signed root of twice what each row would gain by a risk of its own."""
        watched, within = np.maximum(self.watched, 1e-300), self.within.clip(1e-150, 600)
        ratio = np.minimum(within / watched, 1e150)
        in_interval = -np.log1p(ratio) / ratio - np.log1p(1 / ratio) - np.log(-np.expm1(-within))
        gains = self.watched + np.where(self.is_exact, -1 - np.log(watched), 0)
        gains += np.where(self.within > 0, in_interval, 0)
        return np.asarray(np.sign(self.martingale()) * np.sqrt(2 * gains.clip(0)))


def _spent(stratum: Stratum) -> Spent:
    risks = stratum.rows.risks(stratum.coef)
    sieve = stratum.sieve() if stratum.has_only_times else stratum.scoring_sieve()
    entry, left, inside, right = sieve.terms.spans
    within = np.zeros(left.size)
    within[inside] = right - left[inside]
    is_exact, places = stratum.exact_failures() > 0, stratum.rows.column("place")
    return Spent(risks * (left - entry).clip(0), risks * within, is_exact, places)
