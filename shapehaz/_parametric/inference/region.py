"""The likelihood's region of a law's shape and location, with any coefficients profiled out.

Any answer's likelihood-ratio interval is its range over the region, which it takes on the edge.
Both the edge and the draws come from signed roots: a parameter is `z` away from the optimum if the
best log-likelihood that it allows is z^2 / 2 lower.
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from ..._adaptive.solver.normals import N_DRAWS, normal_quantile
from ..._util.limit_laws import critical_value
from ..._util.typing import Floats
from ..solver.newton import Objective, Point, ascend

_FARTHEST = 1e7  # a search gives up so far away, or at this factor on a positive parameter
_UNBOUNDED = 1e6  # an end that differs from the estimate by this factor is given as 0 or inf
_SHARP = 2.0  # a second difference of logarithms, past which an extreme is no turning point
_MOST_TRIALS = 100
_EXACT, _ROUGH = 1e-4, 0.05  # errors in z that one more Newton step all but removes
_DRAWS_FOR_A_SHAPE, _LATTICE_STEP = 4, 47


class Profile:
    """One parameter's profile through an optimum. Earlier ones are held, and later ones free."""

    def __init__(
        self, objective: Objective, optimum: Point, index: int, farthest: float = _FARTHEST
    ) -> None:
        self.objective, self.optimum, self.index = objective, optimum, index
        self.limit = math.log(farthest) if objective.positive == index else farthest
        self.is_log = objective.positive == index
        self.centre = float(optimum.theta[index])
        curvature = abs(float(optimum.hessian[index] @ optimum.tangent(index)))
        size = float(objective.sizes(optimum.theta)[index])
        self.spread = min(1 / math.sqrt(curvature + 1e-100), 3 * size) / self._pace(self.centre)

    def value_at(self, offset: float) -> float:
        """An offset from the optimum is in logarithms for a positive parameter."""
        return self.centre * math.exp(offset) if self.is_log else self.centre + offset

    def moved(self, start: Point, offset: float) -> Point:
        """Return the profile's point at an offset, by a search from a point nearby."""
        index, value = self.index, self.value_at(offset)
        theta = start.theta + (value - start.theta[index]) * start.tangent(index)
        theta[index] = value
        if (positive := self.objective.positive) is not None and positive > index:
            theta[positive] = max(theta[positive], start.theta[positive] / 4)
        point = self.objective.at(theta)
        if index + 1 < theta.size and not point.value > start.value - 10:
            theta = np.where(np.arange(theta.size) == index, value, start.theta)
            point = max(point, self.objective.at(theta), key=lambda each: each.value)
        return ascend(self.objective, point, index + 1, 1e-7).point

    def reach(self, z: float, accuracy: float = _EXACT) -> float:
        """Return the offset at which the signed root is z, or an infinite one if it never is."""
        offset, is_found = self._search(z, accuracy)
        return offset if is_found else math.copysign(math.inf, z)

    def finite_reach(self, z: float, accuracy: float = _EXACT) -> float:
        """Stop where the search did, if the root is never reached."""
        return self._search(z, accuracy)[0]

    def _search(self, z: float, accuracy: float) -> tuple[float, bool]:
        if abs(z) < 1e-3:
            return z * self.spread, True
        side, goal = math.copysign(1, z), abs(z)
        limit = self.limit
        inside, near, far, distance = self.optimum, 0.0, math.inf, min(goal * self.spread, limit)
        is_lost = False  # whether `far` is only where floats give out
        for _ in range(_MOST_TRIALS):
            point = self.moved(inside, side * distance)
            root = math.sqrt(2 * max(self.optimum.value - point.value, 0))
            fall = -side * float(point.gradient[self.index]) * self._pace(point.theta[self.index])
            following = distance + (goal - root) * root / fall if fall > 0 else math.nan
            if abs(root - goal) < accuracy and near <= following <= far:
                return side * following, True
            if root < goal:
                inside, near = point, distance
            else:
                far, is_lost = distance, root == math.inf
            if near == limit or far - near < (0.01 if is_lost else 1e-9) * near:
                break
            # Far out the log-likelihood can fall exponentially, and Newton's steps then creep.
            if root > 3 * goal + 1 or not near < following < min(far, 3 * distance):
                following = 3 * distance if far == math.inf else (near + far) / 2
            distance = min(following, limit)
        return side * near, near < limit and not is_lost

    def drop_at(self, offset: float) -> float:
        """Return how far the profile has fallen at an offset, which may be a large one."""
        *_, (_, point) = self.walk(offset * np.array([0.1, 0.3, 0.6, 1]))
        return max(self.optimum.value - point.value, 0)

    def is_normal(self) -> bool:
        """Say whether the profile is all but a parabola, for three standard errors each way."""
        return all(abs(self.reach(z, _ROUGH) / self.spread - z) < _ROUGH for z in (-3, 3))

    def walk(self, offsets: Floats) -> Iterator[tuple[int, Point]]:
        """Yield the profile's points, with their places among the offsets, nearest first."""
        last = {True: self.optimum, False: self.optimum}
        for place in np.argsort(np.abs(offsets)).tolist():
            offset = float(offsets[place])
            last[offset > 0] = point = self.moved(last[offset > 0], offset)
            yield place, point

    def _pace(self, value: float) -> float:
        return float(value) if self.is_log else 1.0


class Region:
    """The first two parameters of the `objective` are the shape and the location."""

    def __init__(self, objective: Objective, optimum: Point, has_shape: bool = True) -> None:
        self.objective, self.optimum, self.has_shape = objective, optimum, has_shape
        self._edges: dict[float, Floats] = {}

    def edge(self, level: float) -> Floats:
        """Return rows of the shapes and locations on the edge, in order around it."""
        if level not in self._edges:
            self._edges[level] = self._trace(level)
        return self._edges[level]

    def shape_interval(self, level: float) -> Floats:
        profile, z = Profile(self.objective, self.optimum, 0), critical_value("normal", level)
        return np.array([profile.value_at(profile.reach(x)) for x in (-z, z)])

    @cached_property
    def draws(self) -> Floats:
        """Rows of equally likely shapes and locations: those whose signed roots are normal."""
        if not self.objective.n_failures:  # Jeffreys' posterior, a gamma law of half a failure
            return self._expecting(_normal_scores(2 * N_DRAWS)[:N_DRAWS] ** 2 / 2)
        # A lattice, which gives each shape a location from every quarter of the normal law.
        count, normals = N_DRAWS // _DRAWS_FOR_A_SHAPE, _normal_scores(N_DRAWS)
        of_shapes = normals.reshape(count, -1).mean(axis=1) * self.has_shape
        of_locations = normals.reshape(-1, count).T[np.arange(count) * _LATTICE_STEP % count]
        shape, location = (
            Profile(self.objective, self.optimum, 0),
            Profile(self.objective, self.optimum, 1),
        )
        if location.is_normal() and (not self.has_shape or shape.is_normal()):
            b = np.array([shape.value_at(z * shape.spread) for z in of_shapes])
            a = location.centre + (b - shape.centre) * self.optimum.tangent(0)[1]
            a = a[:, None] + of_locations * location.spread
            return np.array([b.repeat(_DRAWS_FOR_A_SHAPE), a.ravel()])
        optima = dict.fromkeys(range(count), self.optimum)
        if self.has_shape:
            roots = np.linspace(-3, 3, 13)
            offsets = [shape.finite_reach(z, _ROUGH) for z in roots.tolist()]
            optima = dict(shape.walk(np.interp(of_shapes, roots, offsets)))
        draws = []
        for place, own in enumerate(of_locations.tolist()):
            profile = Profile(self.objective, optima[place], 1)
            b = profile.optimum.theta[0]
            draws += [(b, profile.value_at(profile.finite_reach(z, _ROUGH))) for z in own]
        return np.array(draws).T

    def _trace(self, level: float) -> Floats:
        if not self.objective.n_failures:  # the exact bound, as there is no optimum to fall from
            return self._expecting(np.array([0, -math.log((1 - level) / 2)]))
        z = critical_value("normal", level)
        if not self.has_shape:
            profile = Profile(self.objective, self.optimum, 1)
            return np.array([[1, 1], [profile.value_at(profile.finite_reach(x)) for x in (-z, z)]])
        # The slices crowd towards both ends of the shape's interval, where the edge turns, and
        # thin out far from the optimum. Many failures make the edge an ellipse, which needs few.
        count = int(np.clip(150 / math.sqrt(self.objective.n_failures), 12, 40))
        shape = Profile(self.objective, self.optimum, 0)
        span = 2 * z * shape.spread
        low, high = (math.atan(shape.finite_reach(x) / span) for x in (-z, z))
        shares = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
        slices = np.empty((3, count + 1))
        for place, optimum in shape.walk(span * np.tan(low + (high - low) * shares)):
            profile = Profile(self.objective, optimum, 1)
            rest = math.sqrt(max(z * z - 2 * (self.optimum.value - optimum.value), 0))
            ends = (profile.value_at(profile.finite_reach(x)) for x in (-rest, rest))
            slices[:, place] = optimum.theta[0], *ends
        # Where the edge closes, its two sides meet in one point.
        first, last = (
            np.abs(slices[1] - slices[2])[[0, -1]] < 0.01 * np.abs(slices[1] - slices[2])[[1, -2]]
        )
        upper = slices[::2, int(first) : count + 1 - int(last)]
        return np.hstack([slices[:2], upper[:, ::-1]])

    def _expecting(self, failures: Floats) -> Floats:
        """Return the exponential laws under which a sample with no failures expected so many."""
        at_zero = -self.objective.at(np.array([1.0, 0.0])).value
        with np.errstate(divide="ignore"):
            return np.array([np.ones(failures.size), np.log(at_zero / failures)])


@cache
def _normal_scores(count: int) -> Floats:
    return np.array([normal_quantile((rank + 0.5) / count) for rank in range(count)])


def ends_on_edge(values: Floats, is_risk: bool = False) -> Floats:
    """Return the least and the greatest of each row of an answer's values around an edge.

    The answer is not negative. An extreme is that of the parabola through the logarithms of the
    three nearest values. One that is absurdly far from the row's middle stands for no bound.
    The cautious end may well be that far, and is kept: the upper one of a risk, and otherwise the
    lower one if the values turn there.
    """
    with np.errstate(all="ignore"):
        logs, ends, turns = np.log(values), [], []
        for sign in (-1, 1):
            best = np.where(np.isnan(logs), -np.inf, sign * logs).argmax(axis=1)[:, None]
            around = (best + np.array([-1, 0, 1])) % values.shape[1]
            before, top, after = np.take_along_axis(logs, around, axis=1).T
            gain = (after - before) ** 2 / (8 * (2 * top - before - after))
            is_smooth = np.isfinite(gain) & (values.shape[1] > 2) & (np.abs(gain) < 0.1)
            turns.append(np.abs(before + after - 2 * top) < _SHARP)
            ends.append(
                np.take_along_axis(values, best, 1)[:, 0] * np.exp(np.where(is_smooth, gain, 0))
            )
        low, high = ends
        middle = np.median(values, axis=1) if values.size else low
        is_judged = (middle > 0) & (middle < np.inf) & (values.shape[1] > 2)
        is_open = is_judged & (is_risk | ~turns[0]) & (low < middle / _UNBOUNDED)
        low = np.where(is_open, 0, low)
        is_judged &= not is_risk
        return np.array([low, np.where(is_judged & (high > middle * _UNBOUNDED), np.inf, high)])
