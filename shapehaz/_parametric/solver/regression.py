"""The accelerated failure time model: log life is (a + x gamma + z) / b, for a standard z."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._curves.laws import Law
from ..._data.design import Design
from ..._data.lifetimes import Lifetimes, has_failed
from ..._regression.solver.rows import Rows
from ..._util.results import Convergence
from ..._util.typing import Floats
from .likelihood import Likelihood
from .newton import Objective, Point, flat_direction, maximise
from .solution import add_cutoffs, typical_time


class AcceleratedSolution(NamedTuple):
    rows: Rows
    likelihood: Likelihood
    optimum: Point
    convergence: Convergence
    # If there is no maximum, the way in which the likelihood goes on rising past `optimum`.
    escape: Floats | None = None

    def about(self, x: Floats) -> tuple[Objective, Point]:
        """Return the objective and its optimum, with the location that of the covariates x."""
        jacobian = np.eye(self.optimum.theta.size)
        jacobian[1, 2:] = -x
        objective = self.likelihood.objective()
        at = partial(_at_linear, objective, jacobian)
        theta = self.optimum.theta.copy()
        theta[1] += x @ theta[2:]
        return objective._replace(at=at), _in_terms_of(theta, self.optimum, jacobian)

    def along(self, column: int) -> tuple[Objective, Point]:
        """Do the same with one coefficient of log life, gamma / b, as the first free parameter."""
        size, own, objective = self.optimum.theta.size, column + 2, self.likelihood.objective()
        first, shape = (0, 1) if self.likelihood.law.has_shape else (1, 0)
        order = [index for index in range(size) if index != own]
        order.insert(first, own)

        def at(theta: Floats) -> Point:
            jacobian, plain = np.eye(size)[:, order], np.empty(size)
            plain[order] = theta
            plain[own] *= theta[shape]
            jacobian[own, [first, shape]] = theta[shape], theta[first]
            point = objective.at(plain)
            changed = _in_terms_of(theta, point, jacobian)
            changed.hessian[[first, shape], [shape, first]] += point.gradient[own]
            return changed

        theta = self.optimum.theta[order]
        theta[first] /= theta[shape]
        return objective._replace(at=at, positive=shape), at(theta)


def solve_regression(rows: Rows, law: Law) -> AcceleratedSolution:
    """Some row must have failed."""
    likelihood = regression_likelihood(rows, law)
    objective, n_held = likelihood.objective(), likelihood.n_held
    optimum = maximise(objective, likelihood.first_guess(rows.centres.size), n_held)
    convergence = Convergence(True, optimum.n_iter, optimum.gap)
    escape = flat_direction(objective, optimum, n_held)
    return AcceleratedSolution(rows, likelihood, optimum.point, convergence, escape)


def regression_likelihood(rows: Rows, law: Law) -> Likelihood:
    data = rows.data
    (failed,) = np.nonzero(has_failed(data))
    middles, counts = data.left[failed].clip(0) / 2 + data.right[failed] / 2, data.weights[failed]
    clock = law.clock(0, typical_time(middles, counts, law))
    likelihood = Likelihood(law, clock, float(counts.sum()))
    add_rows(likelihood, data, rows.design)
    return likelihood


def add_rows(likelihood: Likelihood, data: Lifetimes, x: Design | None = None) -> None:
    left, right, weights = np.maximum(data.left, 0), data.right, data.weights
    likelihood.add_points(left, weights * (left == right), weights, x)
    if data.entry is not None:
        likelihood.add_points(data.entry, np.zeros(left.size), -weights, x)
    (inside,) = np.nonzero((left < right) & (right < np.inf))
    spans = left[inside], right[inside], weights[inside]
    likelihood.add_spans(*spans, None if x is None else x.take(inside))
    add_cutoffs(likelihood, data, x)


def _at_linear(objective: Objective, jacobian: Floats, theta: Floats) -> Point:
    return _in_terms_of(theta, objective.at(jacobian @ theta), jacobian)


def _in_terms_of(theta: Floats, point: Point, jacobian: Floats) -> Point:
    hessian = jacobian.T @ point.hessian @ jacobian
    return Point(theta, point.value, point.gradient @ jacobian, hessian)
