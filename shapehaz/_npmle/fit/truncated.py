"""The NPMLE of data with a cutoff, which is conditional on a failure in the range seen."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..._curves.discrete import DiscreteCurve
from ..._data.columns import as_query
from ..._data.lifetimes import Lifetimes
from ..._data.samples import without_weightless_rows
from ..._util.typing import Floats, Values
from ..inference.truncation import TruncatedProfile
from ..solver.iteration import Outcome
from ..solver.truncation import Expansion
from ..solver.windows import WindowTable
from . import SolvedFit
from .profiled import ProfiledFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TruncatedFit(SolvedFit, ProfiledFit):
    def __init__(
        self,
        data: Lifetimes,
        table: WindowTable,
        curve: DiscreteCurve,
        outcome: Outcome,
        history: Floats | None,
    ) -> None:
        super().__init__(data, curve, outcome)
        self._table, self._history, self._rows = table, history, without_weightless_rows(data)

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | (
            {} if self._history is None else {"history_": self._history}
        )

    def facts(self) -> dict[str, str]:
        words = f"{self._condition()}; the data cannot show what share of subjects that is"
        return super().facts() | {"conditional on": words}

    def record(self) -> dict[str, Any]:
        return {"history": self._history} | super().record()

    def cdf_bounds(self, t: ArrayLike) -> tuple[Values, Values]:
        times = as_query("t", t)
        return self._curve.cdf(times)[()], self._curve.greatest_cdf(times)[()]

    def confidence_band(self, *args: object, **kwargs: object) -> NoReturn:
        raise ValueError("The bootstrap band takes no cutoff. Use NPMLE.confidence_interval.")

    def forecast(self, *args: object, **kwargs: object) -> NoReturn:
        raise ValueError(
            f"This curve is conditional on {self._condition()}. Units that are still running may "
            "outlast that, so it cannot forecast their failures."
        )

    def plot(self, /, kind: Any = "survival", **kwargs: Any) -> "Axes":
        ax = super().plot(kind, **kwargs)
        if kind == "probability":  # where the law supplies the share that was not seen
            return ax
        ax.set_ylabel(f"{ax.get_ylabel().partition(',')[0]},\ngiven a failure in the range seen")
        return ax

    def _condition(self) -> str:
        start, end = self._table.start, self._table.support.item(-1)
        bounds = [f"after {start:.6g}"] * (start > -np.inf) + [f"by {end:.6g}"] * (end < np.inf)
        return f"a failure {' and '.join(bounds) or 'at any age'}"

    @cached_property
    def _wald(self) -> TruncatedProfile:
        return TruncatedProfile(Expansion.at(self._table, self._curve.mass))

    def _profile(self, level: float) -> TruncatedProfile:
        return self._wald

    def _calibration(self) -> str:
        return "chi-squared"
