"""What the smooth monotone hazards share: a window rescaled to [0, 1], and numerical inversion."""

from abc import ABC, abstractmethod

import numpy as np

from .._util.roots import invert_increasing
from .._util.typing import Floats
from .piecewise import StepCurve


class SmoothCurve(ABC):
    """A smoothing of a monotone step function. Past the window it stays constant."""

    def __init__(self, steps: StepCurve) -> None:
        self.given_steps = steps
        self.start, self.span = steps.edges[0], steps.edges[-1] - steps.edges[0]
        self.steps = StepCurve((steps.edges - self.start) / self.span, steps.levels * self.span)
        self.places, self.jumps = self.steps.edges[1:-1], np.diff(self.steps.levels)

    def hazard(self, t: Floats) -> Floats:
        return np.asarray(self._bounded_hazard(self.position(t)) / self.span)

    def derivative(self, t: Floats) -> Floats:
        return self.slope_in_user_units(t, self._derivative(self.position(t)))

    def cumulative(self, t: Floats) -> Floats:
        last = self._bounded_hazard(np.ones(1))[0]
        with np.errstate(over="ignore"):
            beyond = last * np.maximum((t - self.start) / self.span - 1, 0) if last else 0
        return np.maximum(self._cumulative(self.position(t)), 0) + beyond

    def inverse(self, cumulative: Floats) -> Floats:
        grid = np.linspace(0, 1, 257)
        running = np.maximum.accumulate(self._cumulative(grid))
        inside = np.minimum(cumulative, running[-1])
        cell = np.searchsorted(running[1:-1], inside)
        x = invert_increasing(self._cumulative, self._hazard, inside, grid[cell], grid[cell + 1])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            later = 1 + (cumulative - inside) / self._bounded_hazard(np.ones(1))
            return np.asarray(self.start + self.span * np.where(cumulative > inside, later, x))

    def breaks(self) -> Floats:
        return np.asarray(self.start + self.span * self.steps.edges)

    def position(self, t: Floats) -> Floats:
        return np.asarray((np.minimum(t - self.start, self.span)) / self.span)

    def slope_in_user_units(self, t: Floats, slope: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(t - self.start > self.span, 0, slope / self.span / self.span)

    def _bounded_hazard(self, x: Floats) -> Floats:
        # An average of the levels lies between them, but for rounding.
        return np.clip(self._hazard(x), self.steps.levels.min(), self.steps.levels.max())

    @abstractmethod
    def _hazard(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _derivative(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _cumulative(self, x: Floats) -> Floats: ...
