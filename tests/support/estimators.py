"""Every estimator, as a function that makes a new one."""

from functools import partial

import pytest

import shapehaz as sh

HAZARD_ESTIMATORS = [
    sh.AdaptiveHazard,
    partial(sh.AdaptiveHazard, "bathtub"),
    sh.ConvexHazard,
    partial(sh.ConvexHazard, "increasing"),
    partial(sh.ConvexHazard, "decreasing"),
    sh.ConvexHazardLSE,
    *(
        partial(sh.StepHazard, shape)
        for shape in ("increasing", "decreasing", "unimodal", "bathtub")
    ),
    partial(sh.StepHazard, "bathtub", variant="classical"),
    partial(sh.StepHazard, "unimodal", turning_point="leave-one-out"),
    sh.StepHazardLSE,
    sh.KernelHazard,
    partial(sh.KernelHazard, "decreasing", bandwidth="local"),
    sh.PenalizedHazard,
    partial(sh.PenalizedHazard, "decreasing", boundary="free"),
]
ESTIMATORS = [*HAZARD_ESTIMATORS, sh.NPMLE, sh.MultiplicativeNPMLE]


def _over(makers):
    return pytest.mark.parametrize("make", makers, ids=lambda make: repr(make()))


every_estimator = _over(ESTIMATORS)
every_hazard_estimator = _over(HAZARD_ESTIMATORS)
