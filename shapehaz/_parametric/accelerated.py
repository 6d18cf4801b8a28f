"""Regression of log life on covariates."""

from __future__ import annotations

import copy
import html
from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._curves.laws import LAWS, Law
from .._data.columns import check_alignment, refuse_rows
from .._data.covariates import indexed_columns, read_design
from .._data.kinds import ANY_CENSORING, Kind
from .._data.lifetimes import Lifetimes, has_failed
from .._data.samples import are_observed, as_lifetimes
from .._estimators.derived import DerivedCurve
from .._estimators.model import Model, model_record, query
from .._estimators.registry import register, require_kinds
from .._regression.solver.rows import Rows, refuse_collinear
from .._util.options import check_choice
from .._util.progress import offers_progress
from .._util.records import Record
from .._util.results import Convergence
from .._util.typing import Floats
from .fit.regression import AcceleratedFit
from .fit.subject import SubjectLawFit
from .inference.bounds import no_regression_maximum
from .solver import NoMaximumError
from .solver.regression import solve_regression
from .stress_plots import plot_groups, plot_life

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAWS = [name for name, law in LAWS.items() if law.is_location_scale]


@register
class AcceleratedLife(Model):
    r"""The accelerated failure time model: a regression of log life on covariates.

    The model is :math:`\log T = \beta_0 + x^\top \beta + \sigma Z`, for any kind of censoring.
    Covariates stretch or shrink the whole life, so it suits tests at raised stresses whose
    results are wanted at a working stress [1]_.

    Parameters
    ----------
    law : {"weibull", "exponential", "lognormal", "loglogistic"}
        The law of the life T at any covariates.

    Attributes
    ----------
    intercept_ : float
        :math:`\beta_0`.
    coef_, standard_error_ : ndarray of shape (p,)
        The effects on log life, and their standard errors. A positive effect lengthens life.
    scale_ : float
        :math:`\sigma`. A Weibull or log-logistic law has the shape ``1 / scale_``.
    covariance_ : ndarray of shape (p, p)
        The covariance matrix of `coef_`.
    names_ : list of str
        The name of each coefficient, as in `ProportionalHazards`.
    reference_ : dict
        The reference level of each factor.
    log_likelihood_, aic_ : float
        The maximised log-likelihood of the times, and Akaike's information criterion.
    convergence_ : Convergence
        As for `ParametricHazard`.

    Notes
    -----
    Where the likelihood has no maximum, as when all the failures are at the highest stress, `fit`
    raises a ValueError that says why, and what the data still bound.

    References
    ----------
    .. [1] W. Q. Meeker, L. A. Escobar and F. G. Pascual (2021). Statistical Methods for
       Reliability Data, 2nd edition. Wiley.

    Examples
    --------
    >>> from shapehaz import AcceleratedLife, datasets
    >>> therapy = {"therapy": datasets.labels("gbsg")}
    >>> fit = AcceleratedLife("lognormal").fit(datasets.load("gbsg"), covariates=therapy)
    >>> fit.names_, fit.coef_.round(3), round(fit.scale_, 3)
    (['therapy[no_hormone]'], array([-0.318]), 1.101)
    """

    intercept_: float
    coef_: Floats
    standard_error_: Floats
    scale_: float
    covariance_: Floats
    names_: list[str]
    reference_: dict[str, str]
    log_likelihood_: float
    aic_: float
    convergence_: Convergence

    _TAKES = ANY_CENSORING | {Kind.CUTOFF}

    _fitted: AcceleratedFit

    def __init__(
        self, law: Literal["weibull", "exponential", "lognormal", "loglogistic"] = "weibull"
    ) -> None:
        self.law = law

    @offers_progress
    def fit(
        self,
        time: ArrayLike | Lifetimes,
        event: ArrayLike | None = None,
        *,
        covariates: Any,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        reference: Mapping[str, Hashable] | None = None,
        progress: bool = False,
    ) -> Self:
        """Fit the model by maximum likelihood.

        Parameters
        ----------
        time : array_like or Lifetimes
            Each row's time of failure or censoring. A `Lifetimes` stands for all four data
            arguments, and may hold intervals.
        event : array_like, optional
            1 or True for a failure, and 0 or False for a censored row. By default all failed.
        covariates : array_like, data frame or mapping of columns
            A row for each lifetime. A column of text or categories is a factor: each of its
            levels is compared with its first category, or its first level in sorted order.
        entry : array_like, optional
            The age at which each row came under observation. By default 0.
        weights : array_like, optional
            How many subjects each row stands for.
        reference : mapping, optional
            Another reference level for a factor, by column. Naming a column of numbers here
            makes it a factor.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._forget()
        law = self._law()
        check_alignment({"time": time, "event": event, **indexed_columns(covariates)})
        data = as_lifetimes(time, event, entry, weights)
        require_kinds(data, self._takes(), self)
        is_kept = are_observed(data)
        rule = "must be above 0 for a failure, as the model takes its logarithm"
        remedy = "If the times were rounded, say how with Lifetimes.rounded."
        refuse_rows("time", rule, is_kept & (data.right == 0), data.right, remedy)
        coding, design = read_design(covariates, is_kept, reference)
        rows = Rows.of(data, is_kept, design, names := coding.names())
        del design
        refuse_collinear(rows.covariance(), names)
        if not has_failed(rows.data).any():
            raise NoMaximumError(
                law.title,
                "nothing failed, so the data say nothing of the covariates' effects",
                "ParametricHazard('exponential') gives a lower bound on life in any one group.",
            )
        solution = solve_regression(rows, law)
        if solution.escape is not None:
            raise no_regression_maximum(solution, names)
        fit = AcceleratedFit(coding, solution)
        fit.review()
        return self._hold(fit)

    def at(self, covariates: Any = None) -> Any:
        """Return the lifetime distribution of a subject with these covariates.

        Parameters
        ----------
        covariates : mapping, row of a data frame, sequence or scalar, optional
            A value for each column that `fit` was given, by name or in order. By default, the
            mean covariates.

        Returns
        -------
        curve
            It has the methods of `ParametricHazard`, from age 0. Its likelihood-ratio intervals
            allow for the error in every parameter, and take the model as true at these covariates.
        """
        coding, values, shown = self._fitted.coding, None, ""
        if covariates is not None:
            values = coding.values_of(covariates)
            shown = repr(dict(zip((each.name for each in coding.covariates), values, strict=True)))
        subject = SubjectLawFit(self._fitted, self._standardised(values))
        document = partial(copy.copy(self)._document, subject={"covariates": values})
        facts = {"law": subject.facts()["law"]}
        return DerivedCurve(subject, f"{self!r}.at({shown})", facts, document)

    def summary(self, confidence_level: float = 0.95) -> str:
        """Describe the fit, and list the time ratios with their intervals and p-values.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.

        Returns
        -------
        str
            The text, ready to print.
        """
        ratios = self._fitted.ratios_text(confidence_level)
        return "\n\n".join(filter(None, [super().summary(), ratios]))

    def plot(
        self,
        /,
        kind: Literal["probability", "life"] = "probability",
        *,
        at: Any = None,
        ax: Axes | None = None,
        confidence_level: float | None = 0.95,
        **line_options: Any,
    ) -> Axes:
        """Draw the data beside the model.

        Parameters
        ----------
        kind : {"probability", "life"}
            "probability" puts each set of covariates on the law's probability paper, where the
            model makes their lines parallel. With over eight sets, all the times are rescaled to
            the mean covariates. "life" draws the times and three quantiles against the only
            covariate.
        at : mapping, row of a data frame, sequence or scalar, optional
            The covariates of a working stress to draw too, as for `at`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of the confidence intervals at that stress. None leaves them out.
        **line_options
            Passed to ``ax.plot``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        fit = self._fitted
        draw = {"probability": plot_groups, "life": plot_life}
        x = None if at is None else self._standardised(fit.coding.values_of(at))
        return draw[check_choice("kind", kind, draw)](fit, x, confidence_level, ax, line_options)

    at_risk = query(AcceleratedFit.at_risk)
    confidence_interval = query(AcceleratedFit.confidence_interval)
    goodness_of_fit = query(AcceleratedFit.goodness_of_fit)
    table = query(AcceleratedFit.table)
    to_frame = query(AcceleratedFit.to_frame)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(law={self.law!r})"

    def _law(self) -> Law:
        return LAWS[check_choice("law", self.law, _LAWS)]

    def _standardised(self, values: list[object] | None) -> Floats:
        rows = self._fitted.solution.rows
        if values is None:
            return rows.means()
        with np.errstate(over="ignore"):
            return (self._fitted.coding.encode(values) - rows.centres) / rows.scales

    def _document(self, **extras: object) -> dict[str, Any]:
        return model_record(self) | self._fitted.record() | extras

    def _read(self, document: Record) -> object:
        fit = AcceleratedFit.from_record(document, self._law())
        require_kinds(fit.data, self._takes(), self)
        self._hold(fit)
        if not document.has("subject"):
            return self
        subject = document.record("subject")
        return self.at(
            subject.typed("covariates", list, "a list") if subject.has("covariates") else None
        )

    def _repr_html_(self) -> str:
        ratios = self._fitted.ratios_text(0.95) if "_fitted" in self.__dict__ else ""
        return f"{super()._repr_html_()}<pre>{html.escape(ratios)}</pre>"
