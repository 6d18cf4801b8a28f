"""Proportional hazards as a record, and back."""

from typing import Any

import numpy as np

from .._base.hazard_estimator import HazardEstimator
from .._base.results import ScopedConvergence
from .._data.lifetimes import Lifetimes, data_record
from .._data.samples import are_observed
from .._regression.covariates import Coding, Covariate
from .._regression.estimator import ProportionalHazards
from .._regression.fitting import Solution, restore_baseline
from .._regression.rows import Rows
from .._util.records import Record
from .curves import curve_record, read_rises
from .samples import (
    estimator_record,
    fit_record,
    read_convergence,
    read_estimator,
    read_fit,
)


def regression_record(model: ProportionalHazards) -> dict[str, Any]:
    solution, convergence = model._solution, model.convergence_
    rows, baseline = solution.rows, solution.baseline
    estimator = fitted = None
    if isinstance(baseline, HazardEstimator):
        estimator, fitted = estimator_record(baseline), fit_record(baseline)
    elif baseline is not None:
        fitted = curve_record(baseline)
    covariates = model._coding.covariates
    return {
        "estimator": "ProportionalHazards",
        "parameters": {"baseline": estimator, "ties": model.ties},
        "fit": {
            "coef": solution.coef,
            "covariance": solution.covariance,
            "log_likelihood": model.log_likelihood_,
            "convergence": convergence._asdict() | {"scope": convergence.scope},
            "baseline": fitted,
        },
        "covariates": {
            "names": [each.name for each in covariates],
            "levels": {each.name: each.levels for each in covariates if each.levels},
            "centres": rows.centres,
            "scales": rows.scales,
            "values": rows.x,
        },
        "data": data_record(rows.data),
    }


def read_regression(document: Record, data: Lifetimes) -> ProportionalHazards:
    parameters, fit = document.record("parameters"), document.record("fit")
    ties: Any = parameters.choice("ties", ("efron", "breslow"))
    model = ProportionalHazards(ties=ties)
    if parameters.has("baseline"):
        model.baseline = read_estimator(parameters.record("baseline"))
    model._check_params()
    is_in_order = (data.left[:-1] <= data.left[1:]).all()
    document.require("data", is_in_order and are_observed(data).all(), "be observed, and in order")
    coding, rows = _read_covariates(document.record("covariates"), data)

    coef = fit.array("coef", rows.centres.shape)
    covariance = fit.array("covariance", 2 * coef.shape)
    fit.require("covariance", (covariance.diagonal() > 0).all(), "have a positive diagonal")
    fit.require("coef", (np.abs(coef) < 1e100).all(), "be under 1e100")
    baseline: Any = None
    if model.baseline is not None:
        baseline = read_estimator(parameters.record("baseline"))
        read_fit(fit.record("baseline"), baseline)
        restore_baseline(baseline, rows, coef)
    elif not rows.has_only_times:
        baseline = read_rises(fit.record("baseline"))
    convergence = fit.record("convergence")
    scope = convergence.choice("scope", ("all", "baseline", "none"))
    model.convergence_ = ScopedConvergence.of(*read_convergence(convergence), scope)
    model.log_likelihood_ = fit.number("log_likelihood", is_finite=False)
    model._adopt(coding, Solution(rows, coef, covariance, baseline))
    return model


def _read_covariates(record: Record, data: Lifetimes) -> tuple[Coding, Rows]:
    levels, covariates = record.record("levels"), []
    for name in record.texts("names"):
        labels = levels.texts(name) if levels.has(name) else []
        levels.require(name, len(labels) != 1, "hold two levels or more")
        covariates.append(Covariate(name, tuple(labels)))
    coding = Coding(tuple(covariates))
    shape = (len(coding.names()),)
    x, scales = (
        record.array("values", (len(data), *shape), -1),
        record.array("scales", shape, 1e-150),
    )
    record.require("values", (x <= 1).all(), "be at most 1")
    record.require("scales", (scales < 1e150).all(), "be under 1e150")
    return coding, Rows(data, x, record.array("centres", shape), scales)
