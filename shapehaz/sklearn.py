"""Proportional hazards as a scikit-learn estimator, by the conventions of scikit-survival."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import NPMLE, AdaptiveHazard, ConvexHazard, Lifetimes, ProportionalHazards, StepHazard
from ._data.columns import check_length
from ._data.lifetimes import given_weights, is_right_censored, with_columns
from ._data.rules import optional_columns
from ._data.samples import are_observed
from ._regression.inference.concordance import concordance
from ._util.exceptions import DataWarning, warn
from ._util.optional import import_extra
from ._util.typing import Floats, Values

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator
else:
    BaseEstimator = import_extra("sklearn.base", "sklearn", "scikit-learn").BaseEstimator

__all__ = ["HazardRegressor", "TimeFunction"]


class TimeFunction:
    """One subject's survival or cumulative hazard. Call it with any times.

    It stands in for scikit-survival's ``StepFunction``, but is smooth if the baseline is. The
    prediction methods of `HazardRegressor` return these.

    Parameters
    ----------
    function : callable
        Gives the values at an array of times.
    x : ndarray
        The distinct times in the training data.

    Attributes
    ----------
    x : ndarray
        The distinct times in the training data.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> from shapehaz.sklearn import HazardRegressor
    >>> y, X = datasets.load("gbsg"), (datasets.labels("gbsg") == "hormone")[:, None]
    >>> (treated,) = HazardRegressor().fit(X, y).predict_survival_function([[1]])
    >>> treated([365, 1825]).round(2), treated.domain
    (array([0.93, 0.57]), (0.0, 2659.0))
    """

    def __init__(self, function: Callable[[ArrayLike], Values], x: Floats) -> None:
        self._function, self.x = function, x

    @property
    def y(self) -> Floats:
        """The values at `x`."""
        return np.asarray(self(self.x))

    @property
    def domain(self) -> tuple[float, float]:
        """From 0 to the last time in the training data, past which it is extrapolated."""
        return min(self.x.item(0), 0.0), self.x.item(-1)

    def __call__(self, t: ArrayLike) -> Values:
        """Evaluate the function.

        Parameters
        ----------
        t : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The values, in the shape of `t`.
        """
        return self._function(t)


class HazardRegressor(BaseEstimator):  # type: ignore[misc]
    """`ProportionalHazards` for pipelines, cross-validation and scikit-survival's metrics.

    Parameters
    ----------
    baseline : StepHazard, ConvexHazard, AdaptiveHazard or NPMLE, optional
        As for `ProportionalHazards`. By default the model is Cox's [1]_.
    robust : bool, optional
        As for `ProportionalHazards`: True if the weights are sampling or propensity weights, and
        False if they count subjects.

    Attributes
    ----------
    model_ : ProportionalHazards
        The fitted model, which has the intervals, the tests and the summary.
    coef_ : ndarray
        The log hazard ratios.
    unique_times_ : ndarray
        The distinct times in the training data.
    n_features_in_ : int
        The number of columns in `X`.
    feature_names_in_ : ndarray
        Their names, if those are all text.

    References
    ----------
    .. [1] D. R. Cox (1972). Regression models and life-tables. Journal of the Royal Statistical
       Society B 34, 187-220.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> from shapehaz.sklearn import HazardRegressor
    >>> y, X = datasets.load("gbsg"), (datasets.labels("gbsg") == "hormone")[:, None]
    >>> control, treated = HazardRegressor().fit(X, y).predict_survival_function([[0], [1]])
    >>> print(f"{control(1825):.2f} {treated(1825):.2f}")
    0.44 0.57
    """

    def __init__(
        self,
        baseline: StepHazard | ConvexHazard | AdaptiveHazard | NPMLE | None = None,
        *,
        robust: bool | None = None,
    ) -> None:
        self.baseline = baseline
        self.robust = robust

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame
            A row for each subject. A column of text or categories is a factor: each of its
            levels is compared with its first.
        y : structured array or Lifetimes
            Two fields: whether each subject failed, as a boolean, and then its time. A
            `Lifetimes` may have any censoring, delayed entry and weights.
        sample_weight : array_like, optional
            How many subjects each row stands for, unless `robust` is True.

        Returns
        -------
        self
            The fitted estimator.
        """
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        X, data = _as_covariates(X), _as_lifetimes(y, sample_weight)
        self.model_ = ProportionalHazards(self.baseline, robust=self.robust).fit(
            data, covariates=X
        )
        self.coef_ = self.model_.coef_
        ends = np.unique(np.array([data.left, data.right])[:, data.weights > 0])
        self.unique_times_ = ends[np.isfinite(ends)]
        self.n_features_in_ = np.shape(X)[1]
        if names := _feature_names(X):
            self.feature_names_in_ = np.array(names, dtype=object)
        return self

    def predict(self, X: Any) -> Floats:
        """Return each subject's risk score.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame
            A row for each subject, with the columns that `fit` was given.

        Returns
        -------
        ndarray of shape (n,)
            The log hazard ratios to the mean covariates. Higher means an earlier failure.
        """
        return np.log(self._risks(X))

    def predict_survival_function(self, X: Any, return_array: bool = False) -> NDArray[Any]:
        """Return each subject's survival function.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame
            A row for each subject, with the columns that `fit` was given.
        return_array : bool
            Whether to return the values at `unique_times_`, in place of functions.

        Returns
        -------
        ndarray
            A `TimeFunction` for each subject, or a row of values.
        """
        return self._functions(_survival, X, return_array)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False
    ) -> NDArray[Any]:
        """Return each subject's cumulative hazard function.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame
            A row for each subject, with the columns that `fit` was given.
        return_array : bool
            Whether to return the values at `unique_times_`, in place of functions.

        Returns
        -------
        ndarray
            A `TimeFunction` for each subject, or a row of values.
        """
        return self._functions(_cumulative_hazard, X, return_array)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return Harrell's concordance of `predict` with the lifetimes in `y`.

        Parameters
        ----------
        X : array_like, sparse matrix or data frame
            A row for each subject, with the columns that `fit` was given.
        y : structured array or Lifetimes
            Their lifetimes, as for `fit`.
        sample_weight : array_like, optional
            The weight of each row.

        Returns
        -------
        float
            Among the pairs whose order of failure is known, the share in which the riskier
            subject failed first. Chance gives 0.5.
        """
        risks, data = self._risks(X), _as_lifetimes(y, sample_weight)
        check_length("X", risks, "y", len(data))
        (rows,) = np.nonzero(are_observed(data))
        rows = rows[np.argsort(data.left[rows])]
        data = data[rows]
        score = concordance(data, risks[rows], is_right_censored(data) and data.closed == "right")
        if np.isnan(score):
            raise ValueError(
                "y has no pair of subjects of whom one is known to have failed first."
            )
        return score

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.sparse = tags.input_tags.categorical = True
        return tags

    def _risks(self, X: Any) -> Floats:
        from sklearn.utils.validation import check_is_fitted

        check_is_fitted(self)
        X = _as_covariates(X)
        if _feature_names(X) and not hasattr(self, "feature_names_in_"):
            warn(
                "X has feature names, but HazardRegressor was fitted without feature names. Its "
                "columns are taken in order.",
                DataWarning,
            )
            X = np.asarray(X)
        return self.model_.predict_risk(X)

    def _functions(self, query: Callable[..., Values], X: Any, as_array: bool) -> NDArray[Any]:
        risks, typical, times = self._risks(X), self.model_.at(), self.unique_times_
        # A test set may outlast its training set. Cox's baseline is then level by itself.
        options = {"extrapolate": True} if hasattr(typical, "hazard") else {}
        baseline = partial(typical.cumulative_hazard, **options)
        if as_array:
            return np.asarray(query(baseline, risks[:, None], times))
        functions = (TimeFunction(partial(query, baseline, risk), times) for risk in risks)
        return np.fromiter(functions, object, risks.size)


def _cumulative_hazard(baseline: Callable[..., Values], risks: Floats, t: ArrayLike) -> Values:
    return risks * baseline(t)


def _survival(baseline: Callable[..., Values], risks: Floats, t: ArrayLike) -> Values:
    return np.exp(-_cumulative_hazard(baseline, risks, t))


def _as_covariates(X: Any) -> Any:
    X = getattr(X, "__wrapped__", X)  # formulaic's matrices are proxies
    X = X.toarray() if hasattr(type(X), "toarray") else X
    if len(shape := np.shape(X)) != 2:
        raise ValueError(
            f"X must have a row for each subject and a column for each covariate, but has the "
            f"shape {shape}."
        )
    return X


def _feature_names(X: Any) -> list[str]:
    """As in scikit-learn, the columns have names only if all of those are text."""
    names = list(getattr(X, "column_names", getattr(X, "columns", ())))
    return names if all(isinstance(name, str) for name in names) else []


def _as_lifetimes(y: Any, sample_weight: ArrayLike | None) -> Lifetimes:
    if not isinstance(y, Lifetimes):
        names = list(getattr(getattr(y, "dtype", None), "names", None) or ())
        if len(names) != 2 or y.dtype[0].kind != "b":
            raise ValueError(
                "y must be a Lifetimes, or a structured array of two fields: whether each subject "
                "failed, as a boolean, and then its time."
            )
        return Lifetimes(y[names[1]], y[names[0]], weights=sample_weight)
    if sample_weight is None:
        return y
    if given_weights(y) is not None:
        raise ValueError("y has weights of its own, so sample_weight must be None.")
    return with_columns(y, weights=optional_columns(None, sample_weight, "y", len(y))["weights"])
