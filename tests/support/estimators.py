"""Every estimator of one sample, as a function that makes a new one."""

from functools import partial

import pytest

import shapehaz as sh
from shapehaz._estimators.estimator import Estimator
from shapehaz._estimators.registry import REGISTRY

# One law stands for all six here, as they differ only in formulas that have tests of their own.
WEIBULL = partial(sh.ParametricHazard, law="weibull")

# Each class as the command makes it, or else with its defaults; and then some other options.
ESTIMATORS = [
    *(
        partial(cls, **arguments)
        for cls in REGISTRY.values()
        if issubclass(cls, Estimator) and cls is not WEIBULL.func
        for arguments in cls._MODELS.values() or [{}]
    ),
    WEIBULL,
    partial(sh.AdaptiveHazard, "bathtub"),
    partial(sh.ConvexHazard, "increasing"),
    partial(sh.ConvexHazard, "decreasing"),
    partial(sh.StepHazard, "bathtub", variant="classical"),
    partial(sh.StepHazard, "unimodal", turning_point="leave-one-out"),
    partial(sh.KernelHazard, "decreasing", bandwidth="local"),
    partial(sh.PenalizedHazard, "decreasing", boundary="free"),
]
# Those that assume at most a shape, and so stop at the end of the data.
HAZARD_ESTIMATORS = [x for x in ESTIMATORS if hasattr(x.func, "hazard") and x is not WEIBULL]


def _over(makers):
    return pytest.mark.parametrize("make", makers, ids=lambda make: repr(make()))


every_estimator = _over(ESTIMATORS)
every_hazard_estimator = _over(HAZARD_ESTIMATORS)
every_hazard_estimator_and_law = _over([*HAZARD_ESTIMATORS, WEIBULL])
every_estimator_but_laws = _over([make for make in ESTIMATORS if make is not WEIBULL])
