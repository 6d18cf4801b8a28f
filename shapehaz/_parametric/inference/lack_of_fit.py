"""The likelihood-ratio test of an accelerated life model against a law for each stress.

A stress is a set of rows with the same covariates. Where its failures cannot fix a shape of its
own, it keeps the model's, and only its location is free.
"""

import numpy as np

from ..._data.design import Design
from ..._data.lifetimes import has_failed
from ..._util.typing import Indices
from ..solver.likelihood import Likelihood
from ..solver.newton import flat_direction, maximise
from ..solver.regression import AcceleratedSolution, add_rows

_MOST_STRESSES = 20
# Failures at a stress: on average for any test, and for a shape of its own.
_FEWEST, _FEWEST_FOR_A_SHAPE = 3, 5


def lack_of_fit(solution: AcceleratedSolution) -> tuple[float, int]:
    """Return the chi-squared statistic and its degrees of freedom, or raise a ValueError."""
    rows, whole, theta = solution.rows, solution.likelihood, solution.optimum.theta
    stress, gain, shapes = _stresses(rows.design), 0.0, []
    if (count := int(stress.max()) + 1) > min(_MOST_STRESSES, whole.n_failures / _FEWEST):
        raise ValueError(
            "The test fits a law to each set of covariates, so it needs at most "
            f"{_MOST_STRESSES} different sets, with on average {_FEWEST} failures in each. "
            "Check the model on its probability plot instead."
        )
    for code in range(count):
        (members,) = np.nonzero(stress == code)
        data = rows.data[members]
        own = Likelihood(whole.law, whole.clock, float(data.weights[has_failed(data)].sum()))
        add_rows(own, data)
        location = theta[1] + rows.design.take(members[:1]).times(theta[2:])[0]
        start, objective = own.at(np.array([theta[0], location])), own.objective()
        best = 0.0  # with no failures, the limit as life grows without end
        if own.n_failures:
            best = (held := maximise(objective, start, 1)).point.value
            if whole.law.has_shape and own.n_failures >= _FEWEST_FOR_A_SHAPE:
                free = maximise(objective, held.point, 0)
                if flat_direction(objective, free, 0) is None:
                    best = free.point.value
                    shapes.append(own.n_failures)
        gain += best - start.value
    df = count - (theta.size - 1) + max(len(shapes) - 1, 0)
    if df < 1:
        raise ValueError(
            "The model already gives each set of covariates its own life, and the data cannot "
            "compare their shapes, so nothing is left to test."
        )
    # Bartlett's correction: a normal sample of n, with its own mean and variance, adds on average
    # about 2 + 11 / 6n to the statistic. Without it, many small samples reject a true model.
    excess = sum(11 / 6 / n for n in shapes)
    return max(2 * gain, 0.0) / (1 + excess / df), df


def _stresses(design: Design) -> Indices:
    """Number the distinct rows, but stop once there are too many."""
    if design.width >= _MOST_STRESSES:  # columns that are not collinear take more rows than that
        return np.arange(design.size)
    codes = np.zeros(design.size, np.intp)
    for column in design.dense().T:
        values, own = np.unique(column, return_inverse=True)
        codes = np.unique(codes * values.size + own, return_inverse=True)[1]
        if codes.max() >= _MOST_STRESSES:
            break
    return codes
