"""The likeliest step hazard of a shape.

`cells` has the isotonic fits to right-censored data. `inspections` takes intervals, by the search
in `bathtub`, which `screen` shortens.
"""

from typing import NamedTuple, Self

from ..._curves.piecewise import StepCurve
from ..._data.interval_table import IntervalWindow, window_for
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._solvers.hazard import check_within
from ..._util.options import check_choice, check_count, check_number, check_positive
from ..._util.results import CLOSED_FORM, Convergence
from .cells import Cells, fit_branches
from .inspections import fit_inspections

SHAPES = ("increasing", "decreasing", "unimodal", "bathtub")
_RULES = ("likelihood", "leave-one-out")


class StepOptions(NamedTuple):
    shape: str
    turning_point: float | None = None  # if it was given
    leaves_one_out: bool = False
    classical: bool = False
    tol: float = 1e-9
    max_iter: int = 500

    @classmethod
    def checked(
        cls, shape: str, turning_point: object, variant: str, tol: float, max_iter: int
    ) -> Self:
        check_choice("shape", shape, SHAPES)
        classical = (
            check_choice("variant", variant, ("left-continuous", "classical")) == "classical"
        )
        if classical and shape == "unimodal":
            raise ValueError(
                "The classical estimate does not exist for a unimodal hazard: a peak on one "
                "failure makes the likelihood infinite. Use variant='left-continuous'."
            )
        rule = turning_point if isinstance(turning_point, str) else None
        if rule != "likelihood" and shape in ("increasing", "decreasing"):
            raise ValueError(f"turning_point does not apply to shape={shape!r}.")
        time = None
        if rule not in _RULES:
            time = check_number("turning_point", turning_point, " or ".join(map(repr, _RULES)))
        limits = check_positive("tol", tol), check_count("max_iter", max_iter)
        return cls(shape, time, rule == "leave-one-out", classical, *limits)

    @property
    def drops_last(self) -> bool:
        """Whether failures at the last time count as censored."""
        return self.classical and self.shape != "decreasing"

    def window(self, data: Lifetimes) -> IntervalWindow:
        return window_for(self.shape, self.turning_point, data)


class StepSolution(NamedTuple):
    curve: StepCurve
    turning_point: float
    log_likelihood: float
    convergence: Convergence

    @property
    def domain(self) -> tuple[float, float]:
        return self.curve.edges.item(0), self.curve.edges.item(-1)


def solve(table: RiskTable, options: StepOptions) -> StepSolution:
    shape, turn, leaves_one_out, classical, tol, max_iter = options
    if turn is not None:
        check_within("turning_point", turn, (table.start, table.end))
    if table.intervals is None:
        cells, convergence = Cells.of(table), CLOSED_FORM
        if leaves_one_out:
            split = cells.leave_one_out_split(shape, table)
            branches, turn = cells.branches(shape, split, classical), cells.edges.item(split)
        elif turn is not None:
            branches = cells.branches(shape, cells.split_at(turn, shape), classical)
        elif shape in ("unimodal", "bathtub"):
            branches = cells.best_branches(shape, classical)
        else:
            branches = cells.branches(shape, 0, classical)
        curve, log_likelihood = fit_branches(branches, cells.unit, classical)
    else:
        curve, log_likelihood, convergence = fit_inspections(
            table, shape, turn, classical, tol, max_iter
        )
    turn = _extreme_step(curve, shape) if turn is None else turn
    return StepSolution(curve, turn, log_likelihood + table.log_likelihood_at_start, convergence)


def _extreme_step(curve: StepCurve, shape: str) -> float:
    edges, levels, _ = curve
    if shape == "unimodal":
        return float(edges[levels.argmax() + 1])
    if shape == "bathtub":
        lowest = levels.argmin()
        return float(edges[lowest] + (edges[lowest + 1] - edges[lowest]) / 2)
    return edges.item(-1 if shape == "decreasing" else 0)
