"""The chi-squared test of a vector of scores, and its form for a comparison of groups."""

import numpy as np

from .._util.results import LogRankResult, SignificanceResult
from .._util.typing import Floats

_FEWEST_EXPECTED = 3  # failures in each group, below which the chi-squared law is a poor guide


def chi_squared(score: Floats, variance: Floats, sizes: Floats) -> tuple[SignificanceResult, int]:
    """Also returns the degrees of freedom: the directions whose variance is no mere rounding."""
    from scipy.special import chdtrc

    scale = 1 / np.sqrt(np.where(sizes > 0, sizes, np.inf))
    values, vectors = np.linalg.eigh(variance * np.outer(scale, scale))
    is_kept = values > 1e-9
    statistic = np.sum(((score * scale) @ vectors[:, is_kept]) ** 2 / values[is_kept])
    df = int(is_kept.sum())
    return SignificanceResult(statistic, np.float64(chdtrc(df, statistic) if df else 1)), df


def compare_excesses(
    names: list[str],
    excess: Floats,
    variance: Floats,
    expected: Floats,
    sizes: Floats | None = None,
) -> tuple[LogRankResult, str]:
    """Test each group's failures over those `expected`. Also return any reason for doubt.

    A variance that is negligible beside its entry of `sizes` counts as 0.
    """
    test, df = chi_squared(excess, variance, variance.diagonal() if sizes is None else sizes)
    result, doubt = LogRankResult(*test), ""
    result.df, result.excess = df, dict(zip(names, excess.tolist(), strict=True))
    if df < len(names) - 1:
        doubt = (
            "Not every group was at risk beside the others when failures came, so only "
            f"{df} of the {len(names) - 1} comparisons count."
        )
    elif (fewest := expected.min()) < _FEWEST_EXPECTED:
        doubt = (
            f"Only {fewest:.2g} failures are expected in the group "
            f"{names[expected.argmin()]!r}, so a small p-value may be far too small."
        )
    return result, doubt
