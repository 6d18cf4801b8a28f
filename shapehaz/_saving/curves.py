"""Fitted curves as records, and back."""

from typing import Any

import numpy as np

from .._curves.discrete import DiscreteCurve, RiseCurve
from .._curves.kernel import KernelCurve
from .._curves.penalized import PenalizedCurve
from .._curves.piecewise import LinearCurve, StepCurve
from .._curves.power import PowerCurve
from .._util.records import Record
from .._util.typing import Floats

_LARGEST_LOG = 700


def curve_record(curve: object) -> dict[str, Any]:
    match curve:
        case StepCurve(edges, levels, takes_higher_side):
            return {"times": edges, "levels": levels, "takes_higher_side": takes_higher_side}
        case LinearCurve(edges, values):
            return {"times": edges, "hazards": values}
        case KernelCurve():
            return curve_record(curve.given_steps) | {"bandwidths": curve.bandwidths}
        case PenalizedCurve():
            own = {"length": curve.length, "fixed_ends": curve.is_fixed}
            return curve_record(curve.given_steps) | own
        case PowerCurve():
            scale = {"unit": curve.unit, "start": curve.start, "times": curve.nodes}
            return scale | {"log_hazards": curve.logs, "tail_power": curve.tail}
        case DiscreteCurve(support, mass, closed_left):
            return {"support": support, "mass": mass, "closed_left": closed_left}
        case RiseCurve(support, rises, closed_left):
            return {"support": support, "rises": rises, "closed_left": closed_left}
    raise TypeError(f"{curve!r} has no record.")


def read_steps(record: Record) -> StepCurve:
    edges = record.ascending("times")
    levels = record.array("levels", (edges.size - 1,), 0)
    return StepCurve(edges, levels, record.flag("takes_higher_side"))


def read_lines(record: Record) -> LinearCurve:
    edges = record.ascending("times")
    return LinearCurve(edges, record.array("hazards", edges.shape, 0))


def read_kernel(record: Record) -> KernelCurve:
    bandwidths = record.array("bandwidths", (-1,), 1e-100)
    record.require("bandwidths", bandwidths.size and bandwidths.max() <= 1e8, "be shares")
    return KernelCurve(read_steps(record), bandwidths)


def read_penalized(record: Record) -> PenalizedCurve:
    record.require("length", (length := record.number("length", 1e-100)) <= 1e20, "be a share")
    return PenalizedCurve(read_steps(record), length, record.flag("fixed_ends"))


def read_powers(record: Record, draws: tuple[int, ...] = ()) -> PowerCurve:
    start = record.number("start", 0)
    nodes = record.ascending("times", max(start, 1e-300))
    record.require("times", nodes[-1] <= 1, "be shares of the unit")
    logs = record.array("log_hazards", (nodes.size, *draws))
    record.require("log_hazards", logs.max() < _LARGEST_LOG, f"be under {_LARGEST_LOG}")
    unit = record.number("unit", 5e-324)
    return PowerCurve(start, nodes, logs, record.array("tail_power", draws), unit)


def read_masses(record: Record) -> DiscreteCurve:
    support = _read_support(record)
    mass = record.array("mass", (len(support),), 0)
    record.require("mass", mass.max() <= 1 + 1e-6 and abs(mass.sum() - 1) < 1e-6, "sum to 1")
    return DiscreteCurve(support, mass, record.flag("closed_left"))


def read_rises(record: Record) -> RiseCurve:
    support = _read_support(record)
    record.require("support", support[-1, 1] == np.inf, "end with an open interval")
    rises = record.array("rises", (len(support) - 1,), 0, is_finite=False)
    return RiseCurve(support, rises, record.flag("closed_left"))


def _read_support(record: Record) -> Floats:
    support = record.array("support", (-1, 2), is_finite=False)
    starts, ends = support.T
    is_ordered = (starts <= ends).all() and (ends[:-1] < ends[1:]).all()
    record.require("support", ends.size and is_ordered and ends[0] > -np.inf, "be in order")
    return support
