"""A law's log-likelihood, as terms at points and on spans of its clock.

The parameters are the shape b, the location a, and any coefficients that add to the location.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.laws import sum_points, sum_spans
from ..._core.threads import inner, shared_parts
from ..._curves.laws import Clock, Law
from ..._data.design import Design
from ..._util.typing import Flags, Floats, Indices
from .newton import Objective, Point, flat_direction, maximise

_NARROW = 1e-6  # of an interval's end. A difference of integrals would lose too many digits.

_PILOT_TERMS, _PILOT_FAILURES = 20_000, 50


class Points(NamedTuple):
    """Each adds `failures` log h - `leaving` H. Those who enter count as negative leavers."""

    y: Floats
    failures: Floats
    leaving: Floats
    x: Design | None = None

    def sums(self, family: int, a: float, b: float, at: slice, by_row: Floats | None) -> Floats:
        return sum_points(family, a, b, self.y[at], self.failures[at], self.leaving[at], by_row)


class Spans(NamedTuple):
    """Each adds `weight` times the log chance of failing within it, for one alive at its start.

    A cutoff has a negative weight. For Poisson counts the chance is the hazard's integral.
    """

    y: Floats
    right: Floats
    weight: Floats
    x: Design | None = None
    is_poisson: bool = False

    def sums(self, family: int, a: float, b: float, at: slice, by_row: Floats | None) -> Floats:
        ends = self.y[at], self.right[at]
        return sum_spans(family, a, b, *ends, self.weight[at], self.is_poisson, by_row)


class Likelihood:
    """It gathers terms, which come in the user's unit of time, and then sums them."""

    def __init__(self, law: Law, clock: Clock, n_failures: float) -> None:
        self.law, self.clock, self.n_failures = law, clock, n_failures
        self.terms: list[Points | Spans] = []
        self._constant = 0.0

    @property
    def n_held(self) -> int:
        """How many parameters are not free: the exponential law's shape is 1."""
        return 0 if self.law.has_shape else 1

    def objective(self) -> Objective:
        return Objective(self.at, self.n_failures, 0 if self.clock.is_log else None)

    def add_points(
        self, t: Floats, failures: Floats, leaving: Floats, x: Design | None = None
    ) -> None:
        """Those at the clock's origin, where nothing has accrued, add nothing."""
        is_kept = (t > self.clock.origin) & ((leaving != 0) | (failures != 0))
        if not is_kept.all():
            t, failures, leaving, x = (_taken(c, is_kept) for c in (t, failures, leaving, x))
        y = self.clock.reading(t)
        self._constant -= float(failures.sum()) * math.log(self.clock.unit)
        self._constant -= inner(failures, y) if self.clock.is_log else 0
        self.terms += [Points(y, failures, leaving, x)] * (t.size > 0)

    def add_spans(
        self,
        left: Floats,
        right: Floats,
        weight: Floats,
        x: Design | None = None,
        is_poisson: bool = False,
    ) -> None:
        if (is_narrow := right - left < _NARROW * right).any():
            widths, counts = (right - left)[is_narrow], weight[is_narrow]
            middles, rows = left[is_narrow] + widths / 2, _taken(x, is_narrow)
            # The chance is the hazard at the middle times the width, and survival to the middle.
            spent = counts * (not is_poisson)
            self.add_points(middles, counts, spent, rows)
            self.add_points(left[is_narrow], np.zeros(counts.size), -spent, rows)
            self._constant += inner(counts, np.log(widths))
            left, right, weight, x = (_taken(c, ~is_narrow) for c in (left, right, weight, x))
        ends = self.clock.reading(left), self.clock.reading(right)
        self.terms += [Spans(*ends, weight, x, is_poisson)] * (left.size > 0)

    def add_constant(self, value: float) -> None:
        self._constant += value

    def at(self, theta: Floats) -> Point:
        size = theta.size
        with np.errstate(all="ignore"):
            total = _added(
                [
                    part
                    for terms in self.terms
                    for part in shared_parts(_partial_sums(self.law, terms, theta), terms.y.size)
                ]
            )
        if not np.isfinite(total).all():
            return Point.impossible(theta)
        value, a, b, aa, ab, bb = total[:6].tolist()
        if size == 2:
            return Point(theta, value, np.array([b, a]), np.array([[bb, ab], [ab, aa]]))
        rows, hessian = total[6:].reshape(-1, size - 2), np.empty((size, size))
        hessian[:2, :2], hessian[:, 2:] = [[bb, ab], [ab, aa]], rows[1:]
        hessian[2:, :2] = rows[1:3].T
        return Point(theta, value, np.append([b, a], rows[0]), hessian)

    def in_full(self, value: float) -> float:
        """Add to a value of `at` what does not depend on the parameters."""
        return value + self._constant

    def first_guess(self, n_coefficients: int = 0) -> Point:
        """Start from the maximum for a few of the terms, if there are many and it has one."""
        if (step := max(terms.y.size for terms in self.terms) // _PILOT_TERMS) >= 5:
            pilot = Likelihood(self.law, self.clock, self.n_failures / step)
            pilot.terms = [_thinned(terms, step) for terms in self.terms]
            if pilot.n_failures > _PILOT_FAILURES * (1 + n_coefficients):
                optimum = maximise(
                    pilot.objective(), pilot._plain_guess(n_coefficients), self.n_held
                )
                if flat_direction(pilot.objective(), optimum, self.n_held) is None:
                    point = self.at(optimum.point.theta)
                    if point.value > step * optimum.point.value - self.n_failures:
                        return point
        return self._plain_guess(n_coefficients)

    def _plain_guess(self, n_coefficients: int) -> Point:
        """Take a level hazard, or a falling one if the times are spread very widely."""
        spans = [terms for terms in self.terms if isinstance(terms, Spans)]
        points = [terms for terms in self.terms if isinstance(terms, Points)]
        readings = [terms.y for terms in points] + [terms.right for terms in spans]
        b = 0.0
        if self.clock.is_log:
            farthest = max(max(-y.min(), y.max(), 1) for y in readings)
            b = min(1.0, 10 / farthest) if self.law.has_shape else 1.0

        def elapsed(y: Floats) -> Floats:
            return np.exp(b * y) if self.clock.is_log else y

        exposure = sum(inner(terms.leaving, elapsed(terms.y)) for terms in points)
        for each in spans:
            if not each.is_poisson:
                exposure += inner(each.weight.clip(0), elapsed(each.right) - elapsed(each.y)) / 2
        a = math.log(max(exposure / self.n_failures, 1e-10))
        for location in (a, a / 4, 0.0):  # the normal law's tail may underflow at the first
            point = self.at(np.array([b, location, *[0.0] * n_coefficients]))
            if point.value > -math.inf:
                break
        return point


def _partial_sums(law: Law, terms: Points | Spans, theta: Floats) -> Callable[[slice], Floats]:
    """Return a function that sums a stretch of the terms, as one flat array.

    After the kernel's six sums come, for covariates x, those of x times the derivatives in a, ab
    and aa, and that of x x' times the last.
    """
    b, a = theta[:2].tolist()

    def sums(at: slice) -> Floats:
        if terms.x is None or theta.size == 2:
            return terms.sums(law.family, a, b, at, None)
        x = terms.x.take(at)
        by_row = np.empty((3, x.size))
        by_row[0] = x.times(theta[2:])
        own = terms.sums(law.family, a, b, at, by_row)
        in_a, in_aa, squares = x.moments(by_row[0], by_row[1])
        return np.concatenate([own, in_a, x.sums(by_row[2]), in_aa, squares.ravel()])

    return sums


def _thinned(terms: Points | Spans, step: int) -> Points | Spans:
    rows = np.arange(0, terms.y.size, step)
    columns: list[Any] = [x if isinstance(x, bool) else _taken(x, rows) for x in terms]
    return type(terms)(*columns)


def _added(parts: Sequence[Floats]) -> Floats:
    return sum(parts[1:], parts[0])


def _taken(column: Any, rows: Flags | Indices) -> Any:
    if isinstance(column, Design):
        return column.take(rows)
    return None if column is None else column[rows]
