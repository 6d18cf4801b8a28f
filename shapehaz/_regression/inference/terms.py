"""Tests that all the coefficients of the model, or of one covariate, are 0."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data.covariates import Coding
from ..._inference.scores import chi_squared
from ..._util.typing import Flags, Floats
from ..solver.fitting import RegressionSolution, free_criterion
from ..solver.rows import Rows
from ..solver.terms import least_favourable
from .influence import by_cluster, efficient_scores, sum_of_squares

WHOLE_MODEL = "(all)"

Refit = Callable[[Rows], RegressionSolution]
# From the columns that are tested, the statistic and its degrees of freedom.
TermTest = Callable[[Flags], tuple[float, int]]


def likelihood_ratio(refit: Refit, full: RegressionSolution) -> TermTest:
    def test(is_tested: Flags) -> tuple[float, int]:
        loss = full.log_likelihood - refit(full.rows.keeping(~is_tested)).log_likelihood
        return max(2 * loss, 0), int(is_tested.sum())

    return test


def robust_score(refit: Refit, rows: Rows, ties: str) -> TermTest:
    """Test the score in Cox's model. A Wald's test with a sandwich rejects too often."""

    def test(is_tested: Flags) -> tuple[float, int]:
        without, coef = refit(rows.keeping(~is_tested)), np.zeros(is_tested.size)
        coef[~is_tested] = without.coef
        scores = by_cluster(rows, efficient_scores(without._replace(rows=rows, coef=coef), ties))
        others = free_criterion(rows, ties).expand(coef).information[~is_tested]
        explained = least_favourable(others[:, ~is_tested], others[:, is_tested])
        scores = np.ascontiguousarray(scores[:, is_tested] - scores[:, ~is_tested] @ explained)
        variance = sum_of_squares(scores)
        result, df = chi_squared(scores.sum(axis=0), variance, variance.diagonal())
        return float(result.statistic), df

    return test


def wald(coef: Floats, covariance: Floats, is_infinite: Flags) -> TermTest:
    def test(is_tested: Flags) -> tuple[float, int]:
        block = covariance[np.ix_(is_tested, is_tested)]
        result, df = chi_squared(coef[is_tested], block, block.diagonal())
        return np.nan if is_infinite[is_tested].any() else float(result.statistic), df

    return test


def term_table(coding: Coding, test: TermTest, method: str) -> dict[str, NDArray[Any]]:
    from scipy.special import chdtrc

    columns = np.arange(len(coding.names()))
    names, parts = zip((WHOLE_MODEL, slice(None)), *coding.slices(), strict=True)
    statistics, dfs = zip(*(test(np.isin(columns, columns[part])) for part in parts), strict=True)
    return {
        "term": np.array(names, dtype=str),
        "statistic": np.array(statistics, dtype=float),
        "df": np.array(dfs),
        "pvalue": chdtrc(dfs, statistics),
        "method": np.full(len(names), method),
    }
