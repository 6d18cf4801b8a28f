"""The score test of proportional hazards (Grambsch and Therneau, 1994, Biometrika 81, 515-526)."""

from collections.abc import Callable

import numpy as np

from ..._data.covariates import Coding
from ..._inference.scores import chi_squared
from ..._util.results import ProportionalityResult, SignificanceResult
from ..._util.sums import totals
from ..._util.typing import Floats
from ..solver.newton import Expansion
from .influence import sum_of_squares


def drift_test(
    expand: Callable[[Floats], Expansion],
    times: Floats,
    failures: Floats,
    coding: Coding,
    cluster_scores: Callable[[Floats], Floats] | None = None,
) -> ProportionalityResult:
    """Each coefficient may be linear in the share of the failures that have come.

    `expand` takes a weight for each time or band, which has so many `failures`. So does
    `cluster_scores`, which makes the variance robust.
    """
    _, time_of = np.unique(times, return_inverse=True)
    pooled = totals(time_of, failures)
    shares = ((np.cumsum(pooled) - pooled / 2) / pooled.sum() - 0.5)[time_of]
    plain, mixed, square = (expand(shares**power) for power in range(3))
    explained = np.linalg.lstsq(plain.information, mixed.information, None)[0]
    variance = square.information - mixed.information @ explained
    if cluster_scores is not None:
        variance = sum_of_squares(cluster_scores(shares) - cluster_scores(shares**0) @ explained)

    def test(part: slice) -> SignificanceResult:
        sizes = square.information.diagonal()[part]
        return chi_squared(mixed.gradient[part], variance[part, part], sizes)[0]

    result = ProportionalityResult(*test(slice(None)))
    result.by_covariate = {name: test(part) for name, part in coding.slices()}
    return result
