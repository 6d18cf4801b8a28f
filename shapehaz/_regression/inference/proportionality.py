"""The score test of proportional hazards (Grambsch and Therneau, 1994, Biometrika 81, 515-526)."""

from collections.abc import Callable

import numpy as np

from ..._data.covariates import Coding
from ..._inference.scores import chi_squared
from ..._util.results import ProportionalityResult, SignificanceResult
from ..._util.typing import Floats
from ..solver.newton import Expansion


def drift_test(
    expand: Callable[[Floats], Expansion], failures: Floats, coding: Coding
) -> ProportionalityResult:
    """Each coefficient may be linear in the share of the failures that have come.

    `expand` takes a weight for each time or band, which has so many `failures`.
    """
    shares = (np.cumsum(failures) - failures / 2) / failures.sum() - 0.5
    plain, mixed, square = (expand(shares**power) for power in range(3))
    explained = np.linalg.lstsq(plain.information, mixed.information, None)[0]
    variance = square.information - mixed.information @ explained

    def test(part: slice) -> SignificanceResult:
        sizes = square.information.diagonal()[part]
        return chi_squared(mixed.gradient[part], variance[part, part], sizes)[0]

    result = ProportionalityResult(*test(slice(None)))
    result.by_covariate = {name: test(part) for name, part in coding.slices()}
    return result
