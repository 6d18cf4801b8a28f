"""Newton's method on a smooth log-likelihood of a few parameters, of which some may be held."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..._util.progress import count_step
from ..._util.typing import Floats

_USUAL_STEPS, _MOST_STEPS = 15, 80
_FEW_HALVINGS, _MOST_HALVINGS = 8, 40
_LEAST_SHAPE = 1e-3  # lower than even times over 90 orders of magnitude call for
_STRIDE = 3.0  # no step changes a parameter by more than so many times its size
_ROUNDING = 1e-13  # of the log-likelihood's terms
_STILL = 1e-3  # the longest Newton step from a maximum, over each parameter's size
_FLAT = 1e-8  # information for each failure, below which a direction is not determined


class Point(NamedTuple):
    """The log-likelihood at some parameters. It is -inf where floats cannot hold it."""

    theta: Floats
    value: float
    gradient: Floats
    hessian: Floats

    @classmethod
    def impossible(cls, theta: Floats) -> Self:
        return cls(theta, -math.inf, np.zeros(theta.size), -np.eye(theta.size))

    def tangent(self, index: int) -> Floats:
        """Return how the best later parameters move with one of them."""
        tangent, later = np.zeros(self.theta.size), slice(index + 1, None)
        tangent[index] = 1
        if index + 1 < tangent.size:
            tangent[later] = _solved(-self.hessian[later, later], self.hessian[later, index])
        return tangent


class Objective(NamedTuple):
    """A log-likelihood. `positive` is the index of any parameter that must stay above 0."""

    at: Callable[[Floats], Point]
    n_failures: float
    positive: int | None

    def sizes(self, theta: Floats) -> Floats:
        """Return what counts as a large change in each parameter."""
        sizes = np.maximum(np.abs(theta), 1)
        if self.positive is not None:
            sizes[self.positive] = theta[self.positive]
        return sizes


class Optimum(NamedTuple):
    point: Point
    n_iter: int
    gap: float  # the squared Newton decrement: twice what the next step was expected to gain
    is_settled: bool


def ascend(
    objective: Objective,
    point: Point,
    n_held: int = 0,
    tolerance: float = 0.0,
    most_steps: int = _MOST_STEPS,
) -> Optimum:
    """Maximise over all but the first `n_held` parameters.

    The last step, which gains less than `tolerance` or than rounding hides, is taken on trust.
    """
    gap, tolerance = math.inf, max(tolerance, 1e-14 * objective.n_failures)
    if n_held == point.theta.size:
        return Optimum(point, 0, 0.0, True)
    for n_iter in range(1, most_steps + 1):
        count_step()
        if point.value == -math.inf:
            break
        step = _step(objective, point, n_held)
        if (gap := float(point.gradient @ step)) <= tolerance:
            return Optimum(_extrapolated(objective, point, step), n_iter, abs(gap), True)
        slack = _ROUNDING * (abs(point.value) + objective.n_failures)
        is_late = n_iter > _USUAL_STEPS
        for _ in range(_FEW_HALVINGS if is_late else _MOST_HALVINGS):
            trial = objective.at(point.theta + step)
            if is_late and not n_held:  # a curved ridge, whose crest is followed
                trial = objective.at(ascend(objective, trial, 1, most_steps=4).point.theta)
            if trial.value >= point.value - slack:
                break
            step /= 2
        else:
            break
        is_stuck, point = trial.value <= point.value and gap < 1e3 * slack, trial
        if is_stuck:
            return Optimum(point, n_iter, gap, True)
    return Optimum(point, n_iter, gap, False)


def maximise(objective: Objective, start: Point, n_held: int) -> Optimum:
    """Ascend, and take nothing on trust."""
    optimum = ascend(objective, start, n_held)
    return optimum._replace(point=objective.at(optimum.point.theta))


def is_optimum(objective: Objective, point: Point, n_held: int) -> bool:
    """Say whether parameters that were found earlier are a maximum, to a hundredth of an error."""
    if flat_direction(objective, Optimum(point, 0, 0.0, True), n_held) is not None:
        return False
    return (
        float(point.gradient @ _step(objective, point, n_held))
        < 1e-4 + 1e-9 * objective.n_failures
    )


def flat_direction(objective: Objective, optimum: Optimum, n_held: int) -> Floats | None:
    """Return the direction in which the likelihood has no maximum, or None if it has one."""
    sizes = objective.sizes(optimum.point.theta)[n_held:]
    information = -optimum.point.hessian[n_held:, n_held:] * np.outer(sizes, sizes)
    if optimum.point.value == -math.inf:
        return np.ones(optimum.point.theta.size)
    values, vectors = np.linalg.eigh(information)
    # On the way to an asymptote the steps gain nothing, but do not shrink.
    is_still = np.abs(_step(objective, optimum.point, n_held)[n_held:] / sizes).max() < _STILL
    is_inside = (
        objective.positive is None or optimum.point.theta[objective.positive] > _LEAST_SHAPE
    )
    if optimum.is_settled and is_still and is_inside and values[0] > _FLAT * objective.n_failures:
        return None
    return np.append(np.zeros(n_held), vectors[:, 0])


def _step(objective: Objective, point: Point, n_held: int) -> Floats:
    step, free = np.zeros(point.theta.size), slice(n_held, None)
    step[free] = _solved(-point.hessian[free, free], point.gradient[free])
    sizes, index = objective.sizes(point.theta), objective.positive
    if index == n_held and step[index] < -0.75 * sizes[index]:
        # Shortening the whole step would jam the others against this one's bound.
        step = -0.75 * sizes[index] * point.tangent(index) + _step(objective, point, n_held + 1)
    longest = float(np.abs(step / sizes).max()) / _STRIDE
    if index is not None:
        longest = max(longest, -step[index] / sizes[index] / 0.75)
    return step / max(longest, 1)


def _solved(information: Floats, gradient: Floats) -> Floats:
    """Negative curvature counts by its size, so that the result leads uphill."""
    if gradient.size == 1:
        return np.asarray(gradient / (abs(information.item()) + 1e-100))
    roots = np.sqrt(np.abs(information.diagonal()) + 1e-100)
    values, vectors = np.linalg.eigh(information / roots / roots[:, None])
    return np.asarray(vectors @ (gradient / roots @ vectors / (np.abs(values) + 1e-14)) / roots)


def _extrapolated(objective: Objective, point: Point, step: Floats) -> Point:
    """A long step that gains nothing runs along a level ridge, and is not worth taking."""
    if np.abs(step / objective.sizes(point.theta)).max() > _STILL:
        return point
    change = point.hessian @ step
    value = point.value + float((point.gradient + change / 2) @ step)
    return Point(point.theta + step, value, point.gradient + change, point.hessian)
