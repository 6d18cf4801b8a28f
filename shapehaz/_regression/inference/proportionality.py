"""Grambsch and Therneau's score test, of coefficients that drift with time."""

from collections.abc import Callable

import numpy as np

from ..._data.covariates import Coding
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


def chi_squared(score: Floats, variance: Floats, sizes: Floats) -> tuple[SignificanceResult, int]:
    """Also returns the degrees of freedom: the directions whose variance is no mere rounding."""
    from scipy.special import chdtrc

    scale = 1 / np.sqrt(np.where(sizes > 0, sizes, np.inf))
    values, vectors = np.linalg.eigh(variance * np.outer(scale, scale))
    is_kept = values > 1e-9
    statistic = np.sum(((score * scale) @ vectors[:, is_kept]) ** 2 / values[is_kept])
    df = int(is_kept.sum())
    return SignificanceResult(statistic, np.float64(chdtrc(df, statistic) if df else 1)), df
