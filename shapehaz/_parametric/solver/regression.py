"""The accelerated failure time model: log life is (a + x gamma + z) / b, for a standard z."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._curves.laws import Law
from ..._data.lifetimes import has_failed
from ..._regression.solver.rows import Rows
from ..._util.results import Convergence
from ..._util.typing import Floats
from .likelihood import Likelihood
from .newton import Point, Surface, flat_direction, maximise
from .solution import add_cutoffs, typical_time


class AcceleratedSolution(NamedTuple):
    rows: Rows
    likelihood: Likelihood
    peak: Point
    convergence: Convergence
    # If there is no maximum, the way in which the likelihood goes on rising past `peak`.
    escape: Floats | None = None

    def about(self, x: Floats) -> tuple[Surface, Point]:
        """Return the surface and its peak, with the location that of the covariates x."""
        jacobian = np.eye(self.peak.theta.size)
        jacobian[1, 2:] = -x
        surface = self.likelihood.surface()
        at = partial(_at_linear, surface, jacobian)
        theta = self.peak.theta.copy()
        theta[1] += x @ theta[2:]
        return surface._replace(at=at), _in_terms_of(theta, self.peak, jacobian)

    def along(self, column: int) -> tuple[Surface, Point]:
        """Do the same with one coefficient of log life, gamma / b, as the first free parameter."""
        size, own, surface = self.peak.theta.size, column + 2, self.likelihood.surface()
        first, shape = (0, 1) if self.likelihood.law.has_shape else (1, 0)
        order = [index for index in range(size) if index != own]
        order.insert(first, own)

        def at(theta: Floats) -> Point:
            jacobian, plain = np.eye(size)[:, order], np.empty(size)
            plain[order] = theta
            plain[own] *= theta[shape]
            jacobian[own, [first, shape]] = theta[shape], theta[first]
            point = surface.at(plain)
            changed = _in_terms_of(theta, point, jacobian)
            changed.hessian[[first, shape], [shape, first]] += point.gradient[own]
            return changed

        theta = self.peak.theta[order]
        theta[first] /= theta[shape]
        return surface._replace(at=at, positive=shape), at(theta)


def solve_regression(rows: Rows, law: Law) -> AcceleratedSolution:
    """Some row must have failed."""
    likelihood = regression_likelihood(rows, law)
    surface, n_held = likelihood.surface(), likelihood.n_held
    peak = maximise(surface, likelihood.first_guess(rows.centres.size), n_held)
    convergence = Convergence(True, peak.n_iter, peak.gap)
    escape = flat_direction(surface, peak, n_held)
    return AcceleratedSolution(rows, likelihood, peak.point, convergence, escape)


def regression_likelihood(rows: Rows, law: Law) -> Likelihood:
    data, x = rows.data, rows.design
    left, right, weights = np.maximum(data.left, 0), data.right, data.weights
    (failed,) = np.nonzero(has_failed(data))
    typical = typical_time(left[failed] / 2 + right[failed] / 2, weights[failed], law)
    likelihood = Likelihood(law, law.clock(0, typical), float(weights[failed].sum()))
    likelihood.add_points(left, weights * (left == right), weights, x)
    if data.entry is not None:
        likelihood.add_points(data.entry, np.zeros(left.size), -weights, x)
    inside = failed[left[failed] < right[failed]]
    likelihood.add_spans(left[inside], right[inside], weights[inside], x.take(inside))
    add_cutoffs(likelihood, data, x)
    return likelihood


def _at_linear(surface: Surface, jacobian: Floats, theta: Floats) -> Point:
    return _in_terms_of(theta, surface.at(jacobian @ theta), jacobian)


def _in_terms_of(theta: Floats, point: Point, jacobian: Floats) -> Point:
    hessian = jacobian.T @ point.hessian @ jacobian
    return Point(theta, point.value, point.gradient @ jacobian, hessian)
