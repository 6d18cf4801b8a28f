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
from ._comparison.groups import GroupComparison, compare_groups
from ._comparison.logrank import logrank_test
from ._competing.estimator import CompetingRisks
from ._competing.gray import gray_test
from ._convex.estimator import ConvexHazard, ConvexHazardLSE
from ._curves.bands import ConfidenceBand, HazardBand
from ._data.exposures import Exposures
from ._data.histories import Histories
from ._data.lifetimes import Lifetimes
from ._estimators.loading import load
from ._files.reader import read_lifetimes
from ._npmle.estimator import NPMLE, MultiplicativeNPMLE
from ._parametric.accelerated import AcceleratedLife
from ._parametric.estimator import ParametricHazard
from ._parametric.ranking import rank_laws
from ._regression.estimator import ProportionalHazards
from ._repairs.estimator import MeanCumulative
from ._report import Report, report
from ._shapes.check import ShapeCheck, check_shapes
from ._shapes.constant import constant_hazard_test
from ._shapes.monotone import monotone_hazard_test
from ._smooth.estimator import KernelHazard, PenalizedHazard, StepHazardLSE
from ._step.estimator import StepHazard
from ._util.exceptions import (
    ConvergenceWarning,
    CoverageWarning,
    DataWarning,
    ExtrapolationWarning,
    NotFittedError,
    ShapeWarning,
)
from ._util.results import (
    CalibratedInterval,
    ConfidenceInterval,
    Convergence,
    Forecast,
    LogRankResult,
    ProportionalityResult,
    Replacement,
    ScopedConvergence,
    SignificanceResult,
)
from ._util.version import __version__ as __version__

if TYPE_CHECKING:
    from . import distributions
else:

    def __getattr__(name: str) -> object:
        # scipy.stats takes longer to import than most fits take to run.
        if name == "distributions":
            return importlib.import_module(".distributions", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "NPMLE",
    "AcceleratedLife",
    "AdaptiveHazard",
    "CalibratedInterval",
    "CompetingRisks",
    "ConfidenceBand",
    "ConfidenceInterval",
    "Convergence",
    "ConvergenceWarning",
    "ConvexHazard",
    "ConvexHazardLSE",
    "CoverageWarning",
    "DataWarning",
    "Exposures",
    "ExtrapolationWarning",
    "Forecast",
    "GroupComparison",
    "HazardBand",
    "Histories",
    "KernelHazard",
    "Lifetimes",
    "LogRankResult",
    "MeanCumulative",
    "MultiplicativeNPMLE",
    "NotFittedError",
    "ParametricHazard",
    "PenalizedHazard",
    "ProportionalHazards",
    "ProportionalityResult",
    "Replacement",
    "Report",
    "ScopedConvergence",
    "ShapeCheck",
    "ShapeWarning",
    "SignificanceResult",
    "StepHazard",
    "StepHazardLSE",
    "check_shapes",
    "compare_groups",
    "constant_hazard_test",
    "datasets",
    "distributions",
    "gray_test",
    "load",
    "logrank_test",
    "monotone_hazard_test",
    "rank_laws",
    "read_lifetimes",
    "report",
]
