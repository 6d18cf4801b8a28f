"""The proportional hazards model."""

import copy
import html
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._adaptive.estimator import AdaptiveHazard
from .._convex.estimator import ConvexHazard
from .._data.columns import check_alignment
from .._data.covariates import indexed_columns, read_covariates
from .._data.exposures import Exposures
from .._data.hazard_table import warn_of_rounding
from .._data.histories import Histories
from .._data.kinds import ANY_DATA, BANDS, Kinds
from .._data.lifetimes import Lifetimes, has_failed
from .._data.samples import are_observed
from .._data.sources import as_source
from .._estimators.derived import DerivedCurve
from .._estimators.estimator import options_of
from .._estimators.model import Model, model_record, query, unfitted_copy
from .._estimators.registry import kinds_taken, register, require_kinds
from .._npmle.estimator import NPMLE, is_plain_npmle
from .._step.estimator import StepHazard
from .._util.exceptions import CoverageWarning, DataWarning, warn
from .._util.options import check_choice
from .._util.records import Record
from .._util.results import ScopedConvergence
from .._util.typing import Floats
from .fit.bands import BandRegressionFit
from .fit.coefficients import RegressionFit
from .fit.subjects import subject_of
from .solver.bands import BandRows, solve_bands
from .solver.fitting import RegressionSolution, solve_free, solve_shaped, tabulated
from .solver.newton import UninformedError
from .solver.rows import Rows, refuse_collinear
from .solver.shaped import BaselineOptions

BASELINES = (StepHazard, ConvexHazard, AdaptiveHazard, NPMLE)
_GRIDS = ("grid", "gridless")


@register
class ProportionalHazards(Model):
    r"""The model :math:`h(t \mid x) = h_0(t) \exp(x^\top \beta)`, for any kind of censoring.

    Parameters
    ----------
    baseline : StepHazard, ConvexHazard, AdaptiveHazard or NPMLE, optional
        The estimator of :math:`h_0`, with its shape and options. It is left unfitted. Without
        one, or with `NPMLE`, this is Cox's model: the partial likelihood for right-censored data,
        and the semiparametric maximum likelihood estimate for intervals.
    ties : {"efron", "breslow"}
        How the partial likelihood counts tied failures.

    Attributes
    ----------
    coef_, standard_error_ : ndarray of shape (p,)
        The log hazard ratios, and their errors from the curvature of the profile likelihood.
        An infinite coefficient has the value at which the fit stopped, and the error ``inf``.
    covariance_ : ndarray of shape (p, p)
        The coefficients' covariance.
    names_ : list of str
        The name of each coefficient. A label's is "column[level]", and an array's columns are
        "x0", "x1" and so on.
    reference_ : dict
        For each column of labels, the level that the others are compared with.
    log_likelihood_ : float
        The maximised partial log-likelihood of Cox's model, and otherwise the full one.
    convergence_ : ScopedConvergence
        Its ``scope`` says what its ``gap`` proves.

    Examples
    --------
    >>> from shapehaz import ProportionalHazards, datasets
    >>> therapy = {"therapy": datasets.labels("gbsg")}
    >>> fit = ProportionalHazards().fit(datasets.load("gbsg"), covariates=therapy)
    >>> fit.names_, fit.coef_.round(4), fit.standard_error_.round(4)
    (['therapy[no_hormone]'], array([0.364]), array([0.125]))
    >>> print(f"{fit.at('hormone').survival(1825):.3f}")
    0.569
    """

    coef_: Floats
    standard_error_: Floats
    covariance_: Floats
    names_: list[str]
    reference_: dict[str, str]
    log_likelihood_: float
    convergence_: ScopedConvergence
    dispersion_: float  # only of a fit to Exposures

    _TAKES = ANY_DATA | BANDS

    _fitted: RegressionFit

    def __init__(
        self,
        baseline: StepHazard | ConvexHazard | AdaptiveHazard | NPMLE | None = None,
        *,
        ties: Literal["efron", "breslow"] = "efron",
    ) -> None:
        self.baseline = baseline
        self.ties = ties

    def fit(
        self,
        time: ArrayLike | Lifetimes | Exposures,
        event: ArrayLike | None = None,
        *,
        covariates: Any,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        reference: Mapping[str, Hashable] | None = None,
    ) -> Self:
        """Fit the model and return it.

        Parameters
        ----------
        time, event, entry, weights
            The data, as for any estimator's ``fit``. `Exposures` have a row for each band and set
            of covariates, and with no `baseline` each band has a rate of its own.
        covariates : array_like, data frame or mapping of columns
            A row for each lifetime. A column of text or of categories becomes a contrast of each
            other level with its first category, or with its first level in sorted order.
        reference : mapping, optional
            Another level to compare with, by column. A column of numbers that is named here is
            taken as labels.
        """
        self._forget()
        options = self._options()
        check_alignment({"time": time, "event": event, **indexed_columns(covariates)})
        data = as_source(time, event, entry, weights)
        require_kinds(data, self._takes(), self)
        assert not isinstance(data, Histories)
        is_kept = data.exposure > 0 if isinstance(data, Exposures) else are_observed(data)
        coding, matrix = read_covariates(covariates, is_kept, reference)
        names = coding.names()
        fit: RegressionFit
        if isinstance(data, Exposures):
            table = BandRows.of(data, matrix, names)
            solution = self._solve(table.rows, names, options, table)
            fit = BandRegressionFit(coding, self.ties, solution, table)
        else:
            rows = Rows.of(data, is_kept, matrix, names)
            del matrix
            fit = RegressionFit(coding, self.ties, self._solve(rows, names, options))
        fit.review()
        return self._hold(fit)

    def at(self, covariates: Any = None) -> Any:
        """Return the fitted curve of one subject, by default of one with the mean covariates.

        With a `baseline` it answers the queries of a hazard estimator, and without one those of
        `NPMLE`. Both have ``confidence_interval``, ``survival_interval`` and
        ``quantile_interval``, which allow for the error in the coefficients. Where a step or
        convex baseline has no such interval, it returns the adaptive model's and says so.

        Parameters
        ----------
        covariates : mapping, row of a data frame, sequence or scalar
            A value for each column that `fit` was given, by name or in order.
        """
        rows, coding = self._fitted.solution.rows, self._fitted.coding
        x, values, shown = rows.means(), None, ""
        if covariates is not None:
            values = coding.values_of(covariates)
            x = (coding.encode(values) - rows.centres) / rows.scales
            shown = repr(dict(zip((each.name for each in coding.covariates), values, strict=True)))
        for column in np.flatnonzero(np.abs(x) > 2)[:1]:
            warn(
                f"covariate {self.names_[column]!r} is far outside the range of the data, so the "
                "curve rests on its effect staying linear.",
                DataWarning,
            )
        if self._fitted.solution.is_infinite.any():
            warn(
                f"{self._fitted.infinite_words()}, and this curve may rest on where the fit "
                "stopped. It is sound only for a subject of a group that had both failures and "
                "survivors, and never at the mean covariates.",
                CoverageWarning,
            )
        document = partial(copy.copy(self)._document, subject={"covariates": values})
        subject = subject_of(self._fitted, x)
        facts = {"hazard": f"{subject.ratio_to_mean():.6g} times that at the mean covariates"}
        return DerivedCurve(subject.fit(), f"{self!r}.at({shown})", facts, document)

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return a few lines on the fit, and the hazard ratios with intervals and p-values."""
        ratios = self._fitted.ratios_text(confidence_level)
        return "\n\n".join(filter(None, [super().summary(), ratios]))

    at_risk = query(RegressionFit.at_risk)
    confidence_interval = query(RegressionFit.confidence_interval)
    actual_to_expected = query(RegressionFit.actual_to_expected)
    table = query(RegressionFit.table)
    to_frame = query(RegressionFit.to_frame)
    proportionality_test = query(RegressionFit.proportionality_test)

    def _options(self) -> BaselineOptions | None:
        """Return the options of the baseline's solver, or None for a free baseline."""
        check_choice("ties", self.ties, ("efron", "breslow"))
        if (baseline := self.baseline) is None:
            return None
        if not isinstance(baseline, BASELINES):
            raise TypeError(
                "baseline must be a StepHazard, a ConvexHazard, an AdaptiveHazard, an NPMLE or "
                f"None, such as StepHazard('increasing'), not {baseline!r}."
            )
        if isinstance(baseline, NPMLE):
            if not is_plain_npmle(baseline):
                raise ValueError(f"A free baseline takes no options: use NPMLE(), not {baseline}.")
            return None
        options: BaselineOptions = options_of(baseline)
        if getattr(options, "leaves_one_out", False) or getattr(options, "method", "") in _GRIDS:
            raise ValueError(
                f"The baseline {baseline} does not maximise the likelihood, so it has no profile "
                "in the coefficients. Leave out its turning_point or its method."
            )
        return options

    def _takes(self) -> Kinds:
        if self.baseline is None or isinstance(self.baseline, NPMLE):
            return self._TAKES
        return self._TAKES & kinds_taken(self.baseline)

    def _solve(
        self,
        rows: Rows,
        names: list[str],
        options: BaselineOptions | None,
        bands: BandRows | None = None,
    ) -> RegressionSolution:
        spread = rows.covariance()
        refuse_collinear(spread, names)
        if names and not has_failed(rows.data).any():
            raise ValueError("No subject failed, so the data say nothing of the hazard ratios.")
        try:
            if bands is not None:
                return solve_bands(bands, spread, options)
            if options is None:
                return solve_free(rows, spread, self.ties)
            rows, table = tabulated(rows, options)
            warn_of_rounding(table)
            return solve_shaped(rows, spread, table, options)
        except UninformedError as error:
            raise error.named(names) from None

    def _hold(self, fit: RegressionFit) -> Self:
        self._baseline = self.baseline and unfitted_copy(
            self.baseline
        )  # which its owner may go on to change
        return super()._hold(fit)

    def _document(self, **extras: object) -> dict[str, Any]:
        return model_record(self, baseline=self._baseline) | self._fitted.record() | extras

    def _read(self, document: Record) -> object:
        kind = BandRegressionFit if document.record("data").has("exposure") else RegressionFit
        fit = kind.from_record(document, self.ties, self._options())
        data = fit.band_rows.data if isinstance(fit, BandRegressionFit) else fit.data
        require_kinds(data, self._takes(), self)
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
