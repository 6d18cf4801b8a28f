"""The monotone `steps`, and their smoothing by a `bandwidth` that a `pilot` estimate chooses."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._curves.kernel import KernelCurve
from ..._curves.penalized import PenalizedCurve
from ..._curves.piecewise import StepCurve
from ..._data.interval_table import IntervalWindow
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._util.options import check_choice, check_number
from ..._util.typing import Floats
from .bandwidth import FIXED_ENDS, FREE_ENDS, TRIWEIGHT, global_bandwidth, local_bandwidths
from .pilot import Pilot
from .steps import penalised_steps


class MonotoneOptions(NamedTuple):
    shape: str
    upper: float | None
    penalty: tuple[float, float] | None  # None for the plug-in choice
    width: float | str = "auto"  # the bandwidth or the smoothing, or the rule that chooses it
    has_fixed_ends: bool = True

    @classmethod
    def checked(cls, shape: str, upper: float | None, penalty: object) -> Self:
        check_choice("shape", shape, ("increasing", "decreasing"))
        if isinstance(penalty, str) and penalty == "auto":
            return cls(shape, upper, None)
        given = list(penalty) if isinstance(penalty, tuple | list | np.ndarray) else [penalty]
        values = [check_number("penalty", value, "'auto'") for value in given]
        if not (values == [0] or (len(values) == 2 and min(values) >= 0)):
            raise ValueError(
                f"penalty must be 'auto', 0 or a pair of non-negative numbers, not {penalty!r}."
            )
        return cls(shape, upper, (values[0], values[-1]))

    def window(self, data: Lifetimes) -> IntervalWindow:
        return "whole"


class MonotoneSolution(NamedTuple):
    curve: StepCurve | KernelCurve | PenalizedCurve
    penalty: tuple[float, float]
    width: float | Floats = 0.0  # the bandwidth or the smoothing, in the user's units

    @property
    def domain(self) -> tuple[float, float]:
        steps = self.curve if isinstance(self.curve, StepCurve) else self.curve.given_steps
        return steps.edges.item(0), steps.edges.item(-1)


def solve_steps(table: RiskTable, options: MonotoneOptions) -> MonotoneSolution:
    steps, _, penalty = _steps(table, options)
    return MonotoneSolution(steps, penalty)


def solve_kernel(table: RiskTable, options: MonotoneOptions) -> MonotoneSolution:
    steps, pilot, penalty = _steps(table, options)
    span = steps.edges.item(-1) - table.start
    bandwidth: float | Floats
    if not isinstance(options.width, str):
        bandwidth = options.width
    elif options.width == "local":
        bandwidth = span * local_bandwidths(pilot)
    else:
        bandwidth = span * global_bandwidth(pilot, TRIWEIGHT)
    # Beyond these bounds the curve barely changes, and its arithmetic would fail.
    shares = np.clip(np.atleast_1d(bandwidth) / span, 1e-100, 1e8)
    return MonotoneSolution(KernelCurve(steps, shares), penalty, bandwidth)


def solve_penalized(table: RiskTable, options: MonotoneOptions) -> MonotoneSolution:
    steps, pilot, penalty = _steps(table, options)
    span, smoothing = steps.edges.item(-1) - table.start, options.width
    if isinstance(smoothing, str):
        length = global_bandwidth(pilot, FIXED_ENDS if options.has_fixed_ends else FREE_ENDS)
        smoothing = (length * span) * (length * span)
    else:
        # Beyond these bounds the curve no longer changes, to the precision of a float.
        length = min(max(math.sqrt(smoothing) / span, 1e-100), 1e20)
    curve = PenalizedCurve(steps, length, options.has_fixed_ends)
    return MonotoneSolution(curve, penalty, smoothing)


def _steps(
    table: RiskTable, options: MonotoneOptions
) -> tuple[StepCurve, Pilot, tuple[float, float]]:
    upper = table.window_end(options.upper)
    return penalised_steps(table, upper, options.shape == "increasing", options.penalty)
