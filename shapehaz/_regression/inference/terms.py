"""Tests that all the coefficients of the model, or of one covariate, are 0."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data.covariates import Coding
from ..._inference.scores import chi_squared
from ..._util.progress import tracked
from ..._util.typing import Flags, Floats
from ..solver.fitting import RegressionSolution
from ..solver.rows import Rows

WHOLE_MODEL = "(all)"

# From the columns that are tested, the statistic and its degrees of freedom.
TermTest = Callable[[Flags], tuple[float, int]]


def likelihood_ratio(
    refit: Callable[[Rows], RegressionSolution], full: RegressionSolution
) -> TermTest:
    def test(is_tested: Flags) -> tuple[float, int]:
        loss = full.log_likelihood - refit(full.rows.keeping(~is_tested)).log_likelihood
        return max(2 * loss, 0), int(is_tested.sum())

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
    found = [test(np.isin(columns, columns[part])) for part in tracked("test", parts)]
    statistics, dfs = zip(*found, strict=True)
    return {
        "term": np.array(names, dtype=str),
        "statistic": np.array(statistics, dtype=float),
        "df": np.array(dfs),
        "pvalue": chdtrc(dfs, statistics),
        "method": np.full(len(names), method),
    }
