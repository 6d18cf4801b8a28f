"""What all estimators share: parameters, fitting, and ways to show a fit."""

import html
import inspect
import sys
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import as_query, refuse_rows
from .._data.lifetimes import Lifetimes, describe
from .._data.samples import as_lifetimes, within
from .._util.exceptions import NotFittedError
from .._util.optional import import_extra
from .._util.options import check_window
from .._util.typing import Floats, Seed

if TYPE_CHECKING:
    import pandas as pd


class Estimator(ABC):
    """Constructors only store their arguments; `fit` checks them."""

    _data: Lifetimes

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
        if "_data" in self.__dict__:
            self._forget()
        data = as_lifetimes(time, event, entry, weights)
        try:
            self._fit(data)
        except BaseException:
            self._forget()
            raise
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

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments. `deep` is there for scikit-learn."""
        return {name: getattr(self, name) for name in self._defaults()}

    def set_params(self, **params: object) -> Self:
        """Change constructor arguments, which discards the fit, and return the estimator."""
        known = self._defaults()
        for name in params.keys() - known.keys():
            raise ValueError(
                f"{type(self).__name__} has no parameter {name!r}. It has {', '.join(known)}."
            )
        if params:
            self._forget()
        self.__dict__.update(params)
        return self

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

    def summary(self) -> str:
        """Return a few lines of text on the data and the fit."""
        facts = self._facts()
        width = max(map(len, facts))
        return "\n".join([repr(self), *(f"  {name:{width}}  {facts[name]}" for name in facts)])

    def __sklearn_tags__(self) -> object:
        utils = sys.modules["sklearn.utils"]  # only scikit-learn calls this
        return utils.Tags(estimator_type=None, target_tags=utils.TargetTags(required=False))

    def __repr__(self) -> str:
        shown = (
            f"{name}={' '.join(repr(value).split())}"
            for (name, default), value in zip(
                self._defaults().items(), self.get_params().values(), strict=True
            )
            if name == "shape" or repr(value) != repr(default)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        facts = self._facts() if "_data" in self.__dict__ else {"state": "not fitted"}
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = "".join(
            f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(value))}</tr>"
            for name, value in facts.items()
        )
        return f"<table><caption>{html.escape(repr(self))}</caption>{rows}</table>"

    if not TYPE_CHECKING:  # hidden, so that type checkers still catch misspelt attributes

        def __getattr__(self, name: str) -> object:
            declared = (vars(cls) for cls in type(self).__mro__)
            is_fitted_state = not name.startswith("__") and (
                any(name in names for names in declared)
                or any(name in inspect.get_annotations(cls) for cls in type(self).__mro__)
            )
            if is_fitted_state and "_data" not in self.__dict__:
                raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit first.")
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @classmethod
    def _defaults(cls) -> dict[str, object]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items()}

    def _forget(self) -> None:
        for name in [name for name in self.__dict__ if "_" in (name[0], name[-1])]:
            del self.__dict__[name]

    def _facts(self) -> dict[str, str]:
        """Return the lines of `summary`. Each estimator adds its own."""
        return {"data": describe(self._data)}

    def _scored(self, data: Lifetimes, window: object) -> Lifetimes | None:
        return within(data, *check_window(window))

    def _default_scored(self, data: Lifetimes) -> Lifetimes | None:
        return data

    @abstractmethod
    def _fit(self, data: Lifetimes) -> None: ...

    @abstractmethod
    def _log_probabilities(self, data: Lifetimes) -> Floats: ...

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
