"""What the estimators of one sample share: fitting, and scoring other data."""

from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._data.lifetimes import Lifetimes
from .._data.samples import as_lifetimes, within
from .._util.options import check_window
from .._util.typing import Floats
from .fit import Fit
from .model import Model, Refitting


class Estimator(Model, Fit):
    def fit(
        self,
        time: ArrayLike | Lifetimes,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Fit the estimator and return it.

        Parameters
        ----------
        time : array_like, Lifetimes or scipy.stats.CensoredData
            When each subject failed or was last seen alive, or else all the data.
        event : array_like, optional
            1 or True for a failure, 0 or False for a censored time. By default all failed.
        entry : array_like, optional
            When each subject came under observation.
        weights : array_like, optional
            How many subjects each row stands for.
        """
        with Refitting(self):
            data = as_lifetimes(time, event, entry, weights)
            self._fit(data)
            self._data = data
        return self

    def score(
        self,
        time: ArrayLike | Lifetimes,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        window: tuple[float, float] | None = None,
    ) -> float:
        """Return the log-likelihood of other data, summed over their rows.

        Data that the fit holds impossible score ``-inf``.

        Parameters
        ----------
        time, event, entry, weights
            As for `fit`.
        window : pair of float, optional
            Score only what happens in ``(start, end]``: subjects enter at `start` and are
            censored at `end`. Scores of different fits compare only on one window. By default a
            hazard is scored from the start of its domain, and extrapolated past the end.
        """
        data = as_lifetimes(time, event, entry, weights)
        scored = self._default_scored(data) if window is None else self._scored(data, window)
        if scored is None:
            return 0.0
        logs = self._log_probabilities(scored)
        return float(scored.weights @ np.where(scored.weights > 0, logs, 0))

    def _scored(self, data: Lifetimes, window: object) -> Lifetimes | None:
        return within(data, *check_window(window))

    def _default_scored(self, data: Lifetimes) -> Lifetimes | None:
        return data

    @abstractmethod
    def _fit(self, data: Lifetimes) -> None: ...

    @abstractmethod
    def _restore(self, data: Lifetimes) -> None:
        """Rebuild the private state of a loaded fit, which has its curve and public attributes."""

    @abstractmethod
    def _log_probabilities(self, data: Lifetimes) -> Floats: ...
