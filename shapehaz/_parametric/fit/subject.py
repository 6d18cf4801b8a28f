"""The law of one subject in an accelerated life model."""

import copy
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ..._curves.laws import LawCurve
from ..._data.risk_table import RiskTable
from ..._util.progress import offers_progress
from ..._util.typing import Floats
from ..inference.region import Region
from .law import LawFit, LawOptions
from .regression import AcceleratedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_LOG = 600


class _Solution(NamedTuple):
    curve: LawCurve
    domain: tuple[float, float]


class SubjectLawFit(LawFit):
    """Its domain ends at the age that matches the most worn of the rows."""

    def __init__(self, model: AcceleratedFit, x: Floats) -> None:
        data, curve = model.data, model.curve_at(x)
        seen = np.where(data.right < np.inf, data.right, data.left)
        with np.errstate(divide="ignore"):
            log_end = float((np.log(seen.clip(0)) + model.log_factors(x)).max())
        if not abs(log_end) < max(_LARGEST_LOG, abs(np.log(seen.max())) + 10):
            raise ValueError(
                "These covariates are so far from the data that the life is beyond the range of a "
                "float. Give them on the scale that fit was given."
            )
        domain = 0.0, float(np.exp(log_end))
        nobody = RiskTable.of_counts(np.array(domain), np.zeros(1), np.zeros(1), 1)
        super().__init__(data, nobody, LawOptions(model.law.name), _Solution(curve, domain))
        self._model, self._end = model, float(seen.max())
        self._region = Region(*model.solution.about(x), model.law.has_shape)

    @offers_progress
    def plot(self, /, kind: Any = "hazard", *, progress: bool = False, **options: Any) -> "Axes":
        if options.get("rates"):
            raise ValueError("One subject's curve has no observed rates.")
        options["empirical"] = False
        return LawFit.plot(self._for_drawing(), kind, **options)

    def _for_drawing(self) -> Self:
        """A plot shows the intervals, and so need not warn of extrapolation."""
        fit = copy.copy(self)
        fit._end = np.inf
        return fit

    def _last_seen(self) -> float:
        return self._end

    def _warn_where_unsound(self) -> None:
        self._model.warn_of_doubts()
