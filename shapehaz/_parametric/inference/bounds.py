"""What the data still bound where the likelihood has no maximum, but only a least upper bound.

Parameters are ruled out if they make the data 20 times less likely than that bound. Where the
trouble is that nothing failed, this is the exact test at 5%.
"""

import math

import numpy as np

from ..._curves.laws import LawCurve
from ..solver.existence import EndlessLifeError, NoMaximumError
from ..solver.regression import AcceleratedSolution
from .region import Profile, Region

_ROOT = math.sqrt(2 * math.log(20))
_MOVES = 0.05  # the least part that a coefficient has in a direction, to count as moving with it
_EXACT_FIT = 1e3  # a shape at which the failures have no scatter left


def with_least_median(error: EndlessLifeError) -> NoMaximumError:
    """Add the lower bound of the median life, from the point at which the search gave up."""
    likelihood, point, start = error.search
    region = Region(likelihood.objective(), point, likelihood.law.has_shape)
    b, a = region.edge(math.erf(_ROOT / math.sqrt(2)))
    curves = LawCurve(likelihood.law, likelihood.clock, a, b, start)
    least = curves.inverse(np.array([[math.log(2)]])).min()
    bound = f"With 95% confidence the median life is at least {least:.4g}, if the law holds."
    return NoMaximumError(error.law_title, error.reason, f"{bound} {error.remedy}")


def no_regression_maximum(solution: AcceleratedSolution, names: list[str]) -> NoMaximumError:
    """Name the coefficients that run off, and bound them on their other side."""
    law, theta, escape = solution.likelihood.law, solution.optimum.theta, solution.escape
    assert escape is not None
    if theta[0] > _EXACT_FIT:
        return NoMaximumError(
            law.title,
            "the model can pass through every failure, so the data do not bound the scatter",
            "It needs more failures, or fewer covariates. AcceleratedLife('exponential') takes "
            "the scatter as known.",
        )
    data = solution.rows.data
    if not (data.left > (0 if data.entry is None else data.entry)).any():
        reason = "every subject had failed when first seen, so a shorter life always fits better"
        return NoMaximumError(law.title, reason, "The data give only an upper bound on life.")
    (columns,) = np.nonzero(np.abs(escape[2:]) > _MOVES)
    if not columns.size or theta[0] < 1 / _EXACT_FIT:
        reason = (
            "the failures do not determine the law's shape and scale, whatever the covariates do"
        )
        return NoMaximumError(law.title, reason, "Fit ParametricHazard to these rows to see why.")
    bounds = [_coefficient_bound(solution, column, names[column]) for column in columns[:3]]
    bounded = ", and that of ".join(filter(None, bounds))
    listed = ", ".join(repr(names[column]) for column in columns[:3]) + ", ..." * (
        columns.size > 3
    )
    return NoMaximumError(
        law.title,
        f"the effect of {listed} can grow without bound, as when the failures are all at one "
        "stress, or a group has none, or had all failed when first seen",
        f"With 95% confidence the coefficient of {bounded}. "
        * bool(bounded)
        + "ParametricHazard gives the life in a group that had failures, and "
        "ParametricHazard('exponential') a lower bound in one that had none.",
    )


def _coefficient_bound(solution: AcceleratedSolution, column: int, name: str) -> str:
    objective, point = solution.along(column)
    index = solution.likelihood.n_held
    profile = Profile(objective, point, index, 2 * abs(point.theta[index]) + 20)
    low, high = (
        profile.value_at(profile.reach(z)) / solution.rows.scales[column] for z in (-_ROOT, _ROOT)
    )
    if math.isinf(low) == math.isinf(high):
        return ""
    side = f"at least {low:.4g}" if math.isinf(high) else f"at most {high:.4g}"
    return f"{name!r} is {side}"
