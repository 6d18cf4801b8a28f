"""Triweight smoothing of a step function that continues as a constant past both ends."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import Polynomial

from .._core.isotonic import jump_sums
from .._util.records import Record
from .._util.typing import Floats
from .piecewise import StepCurve
from .smooth import SmoothCurve

TRIWEIGHT = 35 / 32 * Polynomial([1, 0, -1]) ** 3
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_PANELS = 512


class KernelCurve(SmoothCurve):
    """`bandwidths` are shares of the window: one, or several on an even grid to interpolate."""

    def __init__(self, steps: StepCurve, bandwidths: Floats) -> None:
        super().__init__(steps)
        self.bandwidths = bandwidths

    @classmethod
    def from_record(cls, record: Record) -> Self:
        bandwidths = record.array("bandwidths", (-1,), 1e-100)
        record.require("bandwidths", bandwidths.size and bandwidths.max() <= 1e8, "be shares")
        return cls(StepCurve.from_record(record), bandwidths)

    def record(self) -> dict[str, Any]:
        return self.given_steps.record() | {"bandwidths": self.bandwidths}

    def bandwidth_at(self, x: Floats) -> Floats:
        return np.interp(x, np.linspace(0, 1, self.bandwidths.size), self.bandwidths)

    def boundary_derivative(self, t: Floats) -> Floats:
        """Smooth the jumps with (a + b z) K(z), which has the moments of K inside the window."""
        x = self.position(t)
        bandwidth = self.bandwidth_at(x)
        low, high = np.maximum((x - 1) / bandwidth, -1), np.minimum(x / bandwidth, 1)
        integrals = [(TRIWEIGHT * Polynomial.basis(power)).integ() for power in range(3)]
        mass, first, second = (integral(high) - integral(low) for integral in integrals)
        _, _, plain, tilted = self._sums(x)
        slope = (second * plain - first * tilted) / (mass * second - first**2) / bandwidth
        return self.slope_in_user_units(t, slope)

    def _sums(self, x: Floats) -> Floats:
        return jump_sums(self.places, self.jumps, x, self.bandwidth_at(x))

    def _hazard(self, x: Floats) -> Floats:
        return np.asarray(self.steps.hazard(x) + self._sums(x)[1])

    def _derivative(self, x: Floats) -> Floats:
        _, _, plain, tilted = self._sums(x)
        cells = self.bandwidths.size - 1
        if cells:
            cell = np.minimum(x * cells, cells - 1).astype(np.intp)
            plain = plain - tilted * cells * np.diff(self.bandwidths)[cell]
        return np.asarray(plain / self.bandwidth_at(x))

    def _cumulative(self, x: Floats) -> Floats:
        if self.bandwidths.size == 1:
            added = self._sums(x)[0] - self._sums(np.zeros(1))[0]
            return np.asarray(self.steps.cumulative(x) + self.bandwidths[0] * added)
        # A varying bandwidth leaves no closed form, but the hazard is smooth on each panel.
        panel = (x * _PANELS).astype(np.intp)
        return self._running_integral[panel] + self._integrate(panel / _PANELS, x)

    @cached_property
    def _running_integral(self) -> Floats:
        edges = np.linspace(0, 1, _PANELS + 1)
        return np.append(0, np.cumsum(self._integrate(edges[:-1], edges[1:])))

    def _integrate(self, low: Floats, high: Floats) -> Floats:
        x = low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2
        return np.asarray(self._hazard(x.ravel()).reshape(x.shape) @ _WEIGHTS * (high - low) / 2)
