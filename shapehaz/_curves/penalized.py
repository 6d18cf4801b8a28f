"""The solution of h - s**2 h'' = step function, with fixed values or zero slopes at both ends.

Let f and g be sinh and cosh for fixed ends, and cosh and sinh for free ones. With all lengths
in multiples of s, a unit jump at u in a window of length a adds

    f(x) g(a - u) / sinh(a) before u, and 1 - f(a - x) g(u) / sinh(a) after it.

That is Groeneboom and Jongbloed's (4.2), and is plainly monotone. Below, every sinh and cosh is
divided by the exponential of its argument, and those exponentials are combined into one with a
non-positive argument. So nothing overflows for small s, and nothing cancels for large s.
"""

from typing import Any, Self

import numpy as np

from .._util.records import Record
from .._util.typing import Floats, Indices
from .piecewise import StepCurve
from .smooth import SmoothCurve


class PenalizedCurve(SmoothCurve):
    """`length` is s, the root of the smoothing parameter, as a share of the window."""

    def __init__(self, steps: StepCurve, length: float, is_fixed: bool) -> None:
        super().__init__(steps)
        self.length, self.is_fixed = length, is_fixed
        edges = self.steps.edges
        # For each piece, the sums over the jumps after it and before it, as seen from its ends.
        jumps = self.jumps / self._sinh(np.ones(1))
        self.ahead = np.append(jumps * self._g(1 - self.places), 0)
        self.behind = np.append(0, jumps * self._g(self.places))
        decay = np.exp(-np.diff(edges) / length)
        for piece in range(1, decay.size):
            self.behind[piece] += self.behind[piece - 1] * decay[piece - 1]
            self.ahead[-1 - piece] += self.ahead[-piece] * decay[-piece]
        whole = self._integrate(np.arange(decay.size), edges[1:])
        self.running = np.append(0, np.cumsum(whole))

    @classmethod
    def from_record(cls, record: Record) -> Self:
        record.require("length", (length := record.number("length", 1e-100)) <= 1e20, "be a share")
        return cls(StepCurve.from_record(record), length, record.flag("fixed_ends"))

    def record(self) -> dict[str, Any]:
        return self.given_steps.record() | {"length": self.length, "fixed_ends": self.is_fixed}

    def _sinh(self, distance: Floats) -> Floats:
        return -np.expm1(-2 * distance / self.length) / 2

    def _f(self, distance: Floats) -> Floats:
        return self._sinh(distance) if self.is_fixed else 1 - self._sinh(distance)

    def _g(self, distance: Floats) -> Floats:
        return 1 - self._sinh(distance) if self.is_fixed else self._sinh(distance)

    def _pulls(self, x: Floats) -> tuple[Indices, Floats, Floats]:
        edges, piece = self.steps.edges, np.searchsorted(self.places, x)
        ahead = self.ahead[piece] * np.exp((x - edges[piece + 1]) / self.length)
        return piece, ahead, self.behind[piece] * np.exp((edges[piece] - x) / self.length)

    def _hazard(self, x: Floats) -> Floats:
        piece, ahead, behind = self._pulls(x)
        return np.asarray(self.steps.levels[piece] + ahead * self._f(x) - behind * self._f(1 - x))

    def _derivative(self, x: Floats) -> Floats:
        _, ahead, behind = self._pulls(x)
        return (ahead * self._g(x) + behind * self._g(1 - x)) / self.length

    def _cumulative(self, x: Floats) -> Floats:
        piece = np.searchsorted(self.places, x)
        return np.asarray(self.running[piece] + self._integrate(piece, x))

    def _integrate(self, piece: Indices, x: Floats) -> Floats:
        """Integrate from the start of a piece: f has the integral 2 f(middle) sinh(half width)."""
        start, end = self.steps.edges[piece], self.steps.edges[piece + 1]
        middle = (start + x) / 2
        ahead = self.ahead[piece] * np.exp((x - end) / self.length) * self._f(middle)
        pull = ahead - self.behind[piece] * self._f(1 - middle)
        width = x - start
        added = 2 * self.length * self._sinh(width / 2) * pull
        return np.asarray(self.steps.levels[piece] * width + added)
