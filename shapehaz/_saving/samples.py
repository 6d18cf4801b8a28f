"""The data, and the fits to one sample, as records and back."""

from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._adaptive.draws import N_DRAWS
from .._adaptive.estimator import MODEL_NAMES, AdaptiveHazard
from .._base.estimator import Estimator
from .._base.results import Convergence
from .._convex.least_squares import ConvexHazardLSE
from .._convex.likelihood import ConvexHazard
from .._npmle.estimator import NPMLE
from .._npmle.multiplicative import MultiplicativeNPMLE
from .._npmle.table import distinct_ends
from .._smooth.kernel import KernelHazard
from .._smooth.penalized import PenalizedHazard
from .._step.least_squares import StepHazardLSE
from .._step.likelihood import StepHazard
from .._util.records import Record
from . import curves

_MONOTONE = ("increasing", "decreasing")
_CONVEX = {"shape": (*_MONOTONE, "bathtub"), "method": ("exact", "grid", "gridless")}
_ANY_SHAPE = (*_MONOTONE, "unimodal", "bathtub")
_METHODS = ("auto", "newton", "hybrid", "icm", "em")
_SOLVED = ("log_likelihood", "convergence")
_WINDOWED = ("domain", "upper", "penalty")


class Form(NamedTuple):
    """What is stored of one estimator."""

    estimator: Any
    read_curve: Callable[[Record], object]
    attributes: tuple[str, ...]  # without their last underscore
    choices: Mapping[str, tuple[str | None, ...]]  # of the parameters that are always one of a few


FORMS = {
    form.estimator.__name__: form
    for form in (
        Form(
            AdaptiveHazard,
            curves.read_powers,
            ("domain", "model_weights"),
            {"shape": (None, *_ANY_SHAPE)},
        ),
        Form(
            ConvexHazard,
            curves.read_lines,
            ("domain", "antimode", "bisection_trace", *_SOLVED),
            _CONVEX,
        ),
        Form(
            ConvexHazardLSE,
            curves.read_lines,
            ("domain", "upper", "antimode", "bisection_trace", "criterion", "convergence"),
            _CONVEX,
        ),
        Form(
            StepHazard,
            curves.read_steps,
            ("domain", "turning_point", *_SOLVED),
            {"shape": _ANY_SHAPE, "variant": ("left-continuous", "classical")},
        ),
        Form(StepHazardLSE, curves.read_steps, _WINDOWED, {"shape": _MONOTONE}),
        Form(KernelHazard, curves.read_kernel, (*_WINDOWED, "bandwidth"), {"shape": _MONOTONE}),
        Form(
            PenalizedHazard,
            curves.read_penalized,
            (*_WINDOWED, "smoothing"),
            {"shape": _MONOTONE, "boundary": ("fixed", "free")},
        ),
        Form(NPMLE, curves.read_masses, ("method", "history", *_SOLVED), {"method": _METHODS}),
        Form(MultiplicativeNPMLE, curves.read_masses, ("method", *_SOLVED), {"method": _METHODS}),
    )
}


def estimator_record(estimator: Estimator) -> dict[str, Any]:
    name = type(estimator).__name__
    if name not in FORMS or FORMS[name].estimator is not type(estimator):
        raise TypeError(
            f"Only shapehaz's own estimators can be saved, not a subclass like {name}."
        )
    parameters = estimator.get_params()
    if callable(start := parameters.get("start")):
        parameters["start"] = start(distinct_ends(vars(estimator)["_rows"]))
    return {"estimator": name, "parameters": {k: _parameter(v) for k, v in parameters.items()}}


def read_estimator(record: Record) -> Any:
    form, parameters = FORMS[record.choice("estimator", FORMS)], record.record("parameters")
    names, values = list(form.estimator._defaults()), dict(parameters.fields)
    record.require("parameters", values.keys() == set(names), f"be {', '.join(names)}")
    for name, value in parameters.fields.items():
        if name in form.choices:
            parameters.require(name, value in form.choices[name], f"be in {form.choices[name]}")
        elif type(value) is list:
            numbers = parameters.array(name, (-1,)).tolist()
            values[name] = tuple(numbers) if name == "penalty" else numbers
        elif type(value) in (int, float):
            parameters.require(
                name, abs(value) < (2**62 if type(value) is int else np.inf), "be finite"
            )
        else:
            parameters.require(name, type(value) is not dict, "not be an object")
    return form.estimator(**values)


def fit_record(estimator: Estimator) -> dict[str, Any]:
    fitted = vars(estimator)
    record = {name: fitted.get(f"{name}_") for name in FORMS[type(estimator).__name__].attributes}
    if "convergence" in record:
        record["convergence"] = fitted["convergence_"]._asdict()
    record["curve"] = curves.curve_record(fitted["_curve"])
    if isinstance(estimator, AdaptiveHazard):
        record["draws"] = {
            "log_hazards": estimator._draws.logs,
            "tail_power": estimator._draws.tail,
        }
    return record


def read_fit(record: Record, estimator: Estimator) -> None:
    """Set the estimator's curve and its public attributes."""
    form, fitted = FORMS[type(estimator).__name__], vars(estimator)
    for name in form.attributes:
        if name != "history" or record.has(name):
            fitted[f"{name}_"] = _read_attribute(record, name)
    fitted["_curve"] = form.read_curve(stored := record.record("curve"))
    if isinstance(estimator, AdaptiveHazard):
        draws = record.record("draws")
        draws = draws._replace(fields=stored.fields | draws.fields)
        estimator._draws = curves.read_powers(draws, (N_DRAWS,))
        record.require(
            "draws",
            np.array_equal(estimator._draws.nodes, stored.fields["times"]),
            "share the curve's times",
        )
    elif "domain" in form.attributes:
        ends = stored.array("times", (-1,))[[0, -1]]
        stored.require("times", tuple(ends) == fitted["domain_"], "span the domain")
    if form.read_curve in (curves.read_lines, curves.read_steps):
        fitted["knots_"] = stored.array("times", (-1,))[1:-1]


def read_convergence(record: Record) -> Convergence:
    gap = record.number("gap", 0, is_finite=False)
    return Convergence(record.flag("converged"), record.count("n_iter"), gap)


def _read_attribute(record: Record, name: str) -> object:
    match name:
        case "convergence":
            return read_convergence(record.record(name))
        case "domain" | "penalty":
            return tuple(record.array(name, (2,), 0).tolist())
        case "bisection_trace" | "history":
            return record.array(name, (-1, 2), is_finite=False)
        case "model_weights":
            return {key: record.record(name).number(key, 0) for key in MODEL_NAMES}
        case "method":
            return record.choice(name, ("product-limit", "pava", *_METHODS))
        case "bandwidth" if type(record.fields.get(name)) is list:
            return record.array(name, (-1,), 0)
        case "log_likelihood" | "criterion" | "smoothing":
            return record.number(name, is_finite=False)
    return record.number(name, 0)


def _parameter(value: Any) -> object:
    if value is None or isinstance(value, str | bool | np.bool_):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return np.array(list(value), dtype=float)
