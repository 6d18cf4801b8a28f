"""A small fit of every kind, and all that can be asked of one."""

import warnings

import numpy as np

import shapehaz as sh
from support.regression import regress, sample
from support.samples import fit_quietly


def _one(estimator, kind="right"):
    return lambda: fit_quietly(estimator, sample(kind, 40)[0])


def _regression(baseline, kind):
    data, x = sample(kind, 40)
    return regress(baseline, data, {"arm": np.where(x[:, 0], "new", "old"), "dose": x[:, 1]})


FITS = {
    "AdaptiveHazard": _one(sh.AdaptiveHazard("increasing"), "visits entry"),
    "ConvexHazard": _one(sh.ConvexHazard(method="grid", grid_size=20)),
    "ConvexHazardLSE": _one(sh.ConvexHazardLSE(upper=1)),
    "StepHazard": _one(sh.StepHazard("bathtub"), "tied entry"),
    "StepHazardLSE": _one(sh.StepHazardLSE(penalty=(0.01, 0.02))),
    "KernelHazard": _one(sh.KernelHazard(bandwidth="local")),
    "PenalizedHazard": _one(sh.PenalizedHazard(boundary="free")),
    "NPMLE": _one(sh.NPMLE(keep_history=True), "double"),
    "NPMLE with entry": _one(sh.NPMLE(given=0.25), "visits entry"),
    "MultiplicativeNPMLE": _one(sh.MultiplicativeNPMLE()),
    "ProportionalHazards": lambda: _regression(None, "tied entry"),
    "ProportionalHazards from intervals": lambda: _regression(None, "visits"),
    "ProportionalHazards with steps": lambda: _regression(sh.StepHazard("increasing"), "right"),
    "ProportionalHazards at": lambda: _regression(sh.ConvexHazard(), "double").at(["new", 0.5]),
}
ESTIMATES = {
    **dict.fromkeys(("hazard", "survival", "density", "mean", "at_risk"), ([0.4, 0.7],)),
    "quantile": ([0.1, 0.5],),
    "hazard_derivative": (0.5,),
    "mean_residual_life": (0.4, 0.7),
}
INTERVALS = {
    **dict.fromkeys(("confidence_interval", "survival_interval"), ([0.4, 0.7],)),
    "quantile_interval": (0.3,),
    "turning_point_interval": (),
    "test": (0.6, 1),
    "profile": (0.5,),
    "forecast": ([0.3, 0.5], 0.2),
    "optimal_replacement": (1, 8),
    "score": ([0.5, 0.6], [0, 1]),
}


def answers_of(fit, queries):
    """Return each answer as an array, or None if the fit refuses the question."""
    if isinstance(fit, sh.ProportionalHazards):
        own = {"coef_": fit.coef_, "covariance_": fit.covariance_}
        return own | answers_of(fit.at(), queries)
    found = {}
    for name in filter(lambda name: hasattr(fit, name), queries):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                found[name] = np.array(getattr(fit, name)(*queries[name]), dtype=float)
            except ValueError:
                found[name] = None
    return found


def answer_to(fit, name, *arguments):
    """Return an attribute, a method's result or a table's estimates, as an array."""
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        found = getattr(fit, name)
        found = found(*arguments) if callable(found) else found
    return np.array(found["estimate"] if isinstance(found, dict) else found, dtype=float)
