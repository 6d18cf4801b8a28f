"""Shape-constrained hazard estimation, and the NPMLE for any kind of censored data."""

import importlib
from typing import TYPE_CHECKING

try:
    from ._core import tables as _tables  # noqa: F401
except ImportError as error:
    raise ImportError(
        "shapehaz's kernels are not built. If this is a source checkout, run 'make demo' or "
        "'pip install .', and import an installed copy from another folder."
    ) from error

from . import datasets
from ._adaptive.estimator import AdaptiveHazard
from ._base.results import (
    CalibratedInterval,
    ConfidenceBand,
    ConfidenceInterval,
    Convergence,
    Forecast,
    HazardBand,
    LogRankResult,
    ProportionalityResult,
    Replacement,
    ScopedConvergence,
    SignificanceResult,
)
from ._convex.least_squares import ConvexHazardLSE
from ._convex.likelihood import ConvexHazard
from ._data.lifetimes import Lifetimes
from ._files.reader import read_lifetimes
from ._npmle.estimator import NPMLE
from ._npmle.multiplicative import MultiplicativeNPMLE
from ._regression.estimator import ProportionalHazards
from ._regression.logrank import logrank_test
from ._saving.fits import load
from ._shapes.check import ShapeCheck, check_shapes
from ._shapes.constant import constant_hazard_test
from ._shapes.monotone import monotone_hazard_test
from ._smooth.kernel import KernelHazard
from ._smooth.penalized import PenalizedHazard
from ._step.least_squares import StepHazardLSE
from ._step.likelihood import StepHazard
from ._util.exceptions import (
    ConvergenceWarning,
    CoverageWarning,
    DataWarning,
    NotFittedError,
    ShapeWarning,
)

if TYPE_CHECKING:
    from . import distributions
else:

    def __getattr__(name: str) -> object:
        # scipy.stats takes longer to import than most fits take to run.
        if name == "distributions":
            return importlib.import_module(".distributions", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__version__ = "0.2.0"

__all__ = [
    "NPMLE",
    "AdaptiveHazard",
    "CalibratedInterval",
    "ConfidenceBand",
    "ConfidenceInterval",
    "Convergence",
    "ConvergenceWarning",
    "ConvexHazard",
    "ConvexHazardLSE",
    "CoverageWarning",
    "DataWarning",
    "Forecast",
    "HazardBand",
    "KernelHazard",
    "Lifetimes",
    "LogRankResult",
    "MultiplicativeNPMLE",
    "NotFittedError",
    "PenalizedHazard",
    "ProportionalHazards",
    "ProportionalityResult",
    "Replacement",
    "ScopedConvergence",
    "ShapeCheck",
    "ShapeWarning",
    "SignificanceResult",
    "StepHazard",
    "StepHazardLSE",
    "check_shapes",
    "constant_hazard_test",
    "datasets",
    "distributions",
    "load",
    "logrank_test",
    "monotone_hazard_test",
    "read_lifetimes",
]
