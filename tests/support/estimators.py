"""Every estimator of one sample, as a function that makes a new one."""

from functools import partial

import pytest

import shapehaz as sh
from shapehaz._estimators.estimator import Estimator
from shapehaz._estimators.registry import REGISTRY

# Each class as the command makes it, or else with its defaults; and then some other options.
ESTIMATORS = [
    *(
        partial(cls, **arguments)
        for cls in REGISTRY.values()
        if issubclass(cls, Estimator)
        for arguments in cls._MODELS.values() or [{}]
    ),
    partial(sh.AdaptiveHazard, "bathtub"),
    partial(sh.ConvexHazard, "increasing"),
    partial(sh.ConvexHazard, "decreasing"),
    partial(sh.StepHazard, "bathtub", variant="classical"),
    partial(sh.StepHazard, "unimodal", turning_point="leave-one-out"),
    partial(sh.KernelHazard, "decreasing", bandwidth="local"),
    partial(sh.PenalizedHazard, "decreasing", boundary="free"),
]
HAZARD_ESTIMATORS = [make for make in ESTIMATORS if hasattr(make.func, "hazard")]


def _over(makers):
    return pytest.mark.parametrize("make", makers, ids=lambda make: repr(make()))


every_estimator = _over(ESTIMATORS)
every_hazard_estimator = _over(HAZARD_ESTIMATORS)
