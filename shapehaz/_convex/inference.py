"""Likelihood-ratio intervals for a convex hazard, traced by the ordinary solver.

A Lagrange multiplier on h(t) acts as extra failures at t, or if negative as extra exposure. Among
all convex hazards with the resulting h(t), that fit has the greatest likelihood for the data. So
each multiplier gives one point of the profile, and the profile's slope there.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.cone import FreeKnotCone, coarsen, reduce_support
from .._curves.piecewise import LinearCurve
from .._data.risk_table import IntervalRows, RiskTable
from .._solvers.cone_problems import IntervalProblem, LikelihoodProblem
from .._util.progress import tracked
from .._util.typing import Floats

_MOST_CELLS = 2400
_MOST_REFITS = 60
_MAX_ITER = 500
# Gaps, as shares of the critical value. They are first-order bounds on errors of the second order.
_ROUGH_GAP, _FINE_GAP = 0.25, 3e-3
_NEAR_ENOUGH = 0.03  # in log(deviance); what is left after the last correction is its square
_SLIVER = 1e-7  # the share of a cell that takes the extra exposure


def pooled(problem: LikelihoodProblem) -> LikelihoodProblem:
    """Return a problem of a few thousand cells at most, with all but the same profile.

    Runs of failures are pooled at their centres, and the cells are also cut wherever the number
    at risk has changed by a set share.
    """
    edges, failures, at_risk = problem.edges, problem.mass, problem.at_risk
    if failures.size <= _MOST_CELLS or not problem.has_only_points:
        return problem
    centres, mass = edges, failures
    while np.count_nonzero(mass) > _MOST_CELLS // 2:
        centres, mass, _ = coarsen(centres, mass, np.empty(0))
    change = np.cumsum(np.abs(np.diff(at_risk)) / (at_risk[1:] + at_risk[:-1] + 1e-300))
    steps = edges[1 + change.searchsorted(np.linspace(0, change[-1], _MOST_CELLS // 4))]
    points = centres[1:][mass > 0]
    cuts = np.unique(np.concatenate([edges[[0, -1]], points, steps]))
    pooled_mass = np.bincount(cuts.searchsorted(points) - 1, mass[mass > 0], cuts.size - 1)
    return problem.on_cells(cuts, pooled_mass.astype(float))


class ProfilePoint(NamedTuple):
    """The best hazard with one value at t."""

    value: float
    deviance: float  # twice the log likelihood ratio
    slope: float  # the deviance's derivative in the value, without its sign


class ConvexProfile:
    """The profile likelihood of h(t), in the problem's unit of time."""

    def __init__(self, problem: LikelihoodProblem, antimode: float | None) -> None:
        self.problem = problem
        self.start, self.end = start, end = problem.edges.item(0), problem.edges.item(-1)
        self.last_falling, self.first_rising = (end, start) if antimode is None else [antimode] * 2
        cone = self.cone()
        self.best = reduce_support(cone, problem.criterion(), 1e-12, _MAX_ITER)[0]
        self.kinks, self.weights = cone.kinks(), cone.weights()
        # A difference of two log-likelihoods resolves no less than this.
        self.least_critical = 1e-10 * float(problem.mass.sum() or problem.total_weight)

    def cone(self) -> FreeKnotCone:
        return FreeKnotCone(self.start, self.end, self.last_falling, self.first_rising)

    def limits(self, t: Floats, critical: float) -> Floats:
        """Return rows of the least and greatest hazards whose deviance is within `critical`."""
        critical = max(critical, self.least_critical)
        limits = np.empty((2, t.size))
        for index, time in enumerate(tracked("interval", t.tolist())):
            site = ProfileAtTime(self, time)
            may_spike = time == self.start < self.last_falling or (
                time == self.end > self.first_rising
            )
            limits[0, index] = site.limit(critical, -1) if site.fitted > 0 else 0
            limits[1, index] = np.inf if may_spike else site.limit(critical, 1)
        return limits


class ProfileAtTime:
    """The problem with a sliver of a cell that ends at t, where the multiplier acts."""

    def __init__(self, profile: ConvexProfile, t: float) -> None:
        problem = profile.problem
        edges, failures, at_risk = problem.edges, problem.mass, problem.at_risk
        cell = max(int(edges.searchsorted(t)) - 1, 0)
        first, last = edges.item(cell), edges.item(cell + 1)
        if t == first:
            t = max(first + _SLIVER * (last - first), math.nextafter(first, last))
        before = min(t - _SLIVER * (t - first), math.nextafter(t, first))
        cuts = [cut for cut in (before, t) if first < cut < last]

        self.profile, self.t, self.width = profile, t, t - before
        self.edges = np.concatenate([edges[: cell + 1], cuts, edges[cell + 1 :]])
        self.failures = np.concatenate([failures[:cell], [0.0] * len(cuts), failures[cell:]])
        self.at_risk = np.concatenate(
            [at_risk[:cell], [at_risk[cell]] * len(cuts), at_risk[cell:]]
        )
        self.sliver = cell + (before > first)
        self.own = self.failures.item(self.sliver), self.at_risk.item(self.sliver)
        self.problem = replace(problem, edges=self.edges, mass=self.failures, at_risk=self.at_risk)
        if isinstance(self.problem, IntervalProblem):
            lower, upper, weight = self.problem.intervals
            moved = (ends + len(cuts) * (ends > cell) for ends in (lower, upper))
            self.problem.intervals = IntervalRows(next(moved), next(moved), weight)
        self.fitted = float(np.interp(t, *profile.kinks))

    def warm_cone(self) -> FreeKnotCone:
        cone = self.profile.cone()
        cone.set_weights(self.profile.weights)
        return cone

    def refit(self, cone: FreeKnotCone, multiplier: float, gap: float) -> ProfilePoint:
        """Refit with that many extra failures, or if it is negative that much extra exposure."""
        self.failures[self.sliver] = self.own[0] + max(multiplier, 0)
        self.at_risk[self.sliver] = self.own[1] - min(multiplier, 0) / self.width
        tol = gap / self.problem.total_weight
        objective = reduce_support(cone, self.problem.criterion(), tol, _MAX_ITER)[0]
        if multiplier > 0:
            value = float(np.interp(self.t, *cone.kinks()))
            added, force = multiplier * math.log(value), multiplier / value
        else:
            value = float(np.interp(self.t - self.width / 2, *cone.kinks()))
            added, force = multiplier * value, -multiplier
        return ProfilePoint(value, 2 * (self.profile.best - objective + added), 2 * force)

    def limit(self, critical: float, sign: int) -> float:
        """Adjust the multiplier until the deviance nears `critical`, and correct for the rest."""
        cone, fitted = self.warm_cone(), self.fitted
        multiplier, gap = self._first_multiplier(critical, sign), _ROUGH_GAP
        too_small, too_large, growth = 0.0, math.inf, 2.0
        previous = None
        for _ in range(_MOST_REFITS):
            value, deviance, slope = self.refit(cone, sign * multiplier, gap * critical)
            if sign < 0 and value <= 1e-6 * fitted and deviance + slope * value <= critical:
                return 0.0
            shortfall = math.log(critical / max(deviance, 1e-3 * critical))
            if gap == _FINE_GAP:
                if abs(shortfall) < _NEAR_ENOUGH:
                    # Nearby, the deviance is a power of the distance from the fit.
                    power = max(slope * abs(value - fitted) / deviance, 1)
                    return max(fitted + (value - fitted) * math.exp(shortfall / power), 0)
                too_small, too_large = (
                    (multiplier, too_large) if shortfall > 0 else (too_small, multiplier)
                )
            if previous is not None and previous[0] != multiplier:
                growth = (previous[1] - shortfall) / math.log(multiplier / previous[0])
            previous, gap = (multiplier, shortfall), _FINE_GAP
            multiplier *= math.exp(shortfall / min(max(growth, 0.7), 8))
            if not too_small < multiplier < too_large:
                multiplier = math.sqrt(too_small * too_large)
        # The deviance is convex, so its tangent errs on the safe side.
        return max(value + sign * (critical - deviance) / slope, 0)

    def _first_multiplier(self, critical: float, sign: int) -> float:
        """Guess as if h(t) were a rate over the exposure of its linear piece."""
        knots = self.profile.kinks[0]
        piece = int(knots.searchsorted(self.t))
        at_risk = self.own[1] or self.profile.problem.total_weight
        exposure = at_risk * (knots.item(piece) - knots.item(piece - 1))
        if sign > 0:
            return critical / 2 + 1.2 * math.sqrt(critical * self.fitted * exposure)
        return math.sqrt(critical * exposure / self.fitted)


def pivot_limits(table: RiskTable, curve: LinearCurve, critical: float, t: Floats) -> Floats:
    """Return the intervals of Deng, Han and Sen, from the linear piece that holds each time."""
    exposures, knots = table.binned(curve.edges)[1], curve.edges[1:-1]
    # A knot belongs to two pieces; the one with more exposure says more.
    exposure = np.maximum(
        exposures[knots.searchsorted(t, side="left")],
        exposures[knots.searchsorted(t, side="right")],
    )
    hazard = curve.hazard(t) * table.unit
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        margin = np.where(
            hazard > 0, critical * np.sqrt(hazard / exposure), critical**2 / exposure
        )
        return np.asarray(np.array([np.maximum(hazard - margin, 0), hazard + margin]) / table.unit)
