"""What every fitted distribution of lifetimes answers, however it was estimated."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import as_query, refuse_rows
from .._util.optional import import_extra
from .._util.typing import Floats, Seed
from .model import Described

if TYPE_CHECKING:
    import pandas as pd


class Fit(Described):
    def table(
        self, t: ArrayLike | None = None, confidence_level: float | None = 0.95
    ) -> dict[str, Floats]:
        """Return the estimate as named columns, with one row for each time.

        Parameters
        ----------
        t : array_like, optional
            The times. By default 21 that span the estimate.
        confidence_level : float or None
            The level of the columns "low" and "high", which bound the column before them. They
            are left out with None, and where the fit has no intervals.
        """
        times = self._default_times() if t is None else as_query("t", t).flatten()
        return {"time": times, **self._columns(times, confidence_level)}

    def to_frame(
        self, t: ArrayLike | None = None, confidence_level: float | None = 0.95
    ) -> "pd.DataFrame":
        """Return `table` as a pandas data frame."""
        return import_extra("pandas", "frames").DataFrame(self.table(t, confidence_level))

    @abstractmethod
    def _default_times(self) -> Floats: ...

    @abstractmethod
    def _columns(self, t: Floats, confidence_level: float | None) -> dict[str, Floats]: ...


def as_probabilities(p: ArrayLike) -> Floats:
    probabilities = as_query("p", p)
    is_bad = (probabilities < 0) | (probabilities > 1)
    refuse_rows("p", "must lie between 0 and 1", is_bad.ravel(), probabilities.ravel())
    return probabilities


def uniform_draws(size: int | tuple[int, ...] | None, rng: Seed) -> Floats:
    """Draw from (0, 1], as the quantile at 0 need not be a possible lifetime."""
    return np.asarray(1 - np.random.default_rng(rng).random(size))
