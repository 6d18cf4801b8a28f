"""The proportional hazards model."""

from __future__ import annotations

import copy
import html
from collections.abc import Collection, Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

from numpy.typing import ArrayLike

from .._adaptive.estimator import AdaptiveHazard
from .._adaptive.solver import AdaptiveOptions
from .._convex.estimator import ConvexHazard
from .._data.clusters import check_robust, read_clusters
from .._data.columns import check_alignment
from .._data.covariates import Labels, indexed_columns, read_design
from .._data.exposures import Exposures
from .._data.histories import Histories
from .._data.kinds import ANY_CENSORING, ANY_DATA, BANDS, Kinds
from .._data.lifetimes import Lifetimes
from .._data.samples import are_observed
from .._data.sources import as_source
from .._estimators.derived import DerivedCurve
from .._estimators.estimator import options_of
from .._estimators.model import Model, model_record, query, unfitted_copy
from .._estimators.registry import kinds_taken, register, require_kinds
from .._npmle.estimator import NPMLE, is_plain_npmle
from .._step.estimator import StepHazard
from .._util.options import check_choice
from .._util.progress import offers_progress
from .._util.records import Record
from .._util.results import ScopedConvergence
from .._util.typing import Floats
from .fit import plots, prediction
from .fit.bands import BandRegressionFit
from .fit.coefficients import Settings
from .fit.fitting import fit_exposures, fit_lifetimes
from .fit.model import RegressionFit
from .fit.records import read_fit, record_of
from .solver.shaped import BaselineOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BASELINES = (StepHazard, ConvexHazard, AdaptiveHazard, NPMLE)
_GRIDS = ("grid", "gridless")


@register
class ProportionalHazards(Model):
    r"""Cox's proportional hazards regression, with a free, shaped or smooth baseline.

    The model is :math:`h(t \mid x) = h_0(t) \exp(x^\top \beta)` [1]_, so each covariate multiplies
    the baseline hazard by a hazard ratio. It takes any censoring, delayed entry and weights.

    Parameters
    ----------
    baseline : StepHazard, ConvexHazard, AdaptiveHazard or NPMLE, optional
        The estimator of :math:`h_0`, with its shape and options. It is left unfitted. Without
        one, or with `NPMLE`, this is Cox's model: the partial likelihood for right-censored data,
        and the semiparametric maximum likelihood estimate for intervals.
    ties : {"efron", "breslow"}
        How the partial likelihood counts tied failures.
    robust : bool, optional
        Whether to use robust (sandwich) standard errors [2]_, which hold for sampling or
        propensity weights. A `cluster` implies them. With False, fractional weights count
        subjects without a warning.
    varying : sequence of str
        The covariates whose effects change smoothly with time; see `hazard_ratio`. The baseline
        is then a smooth curve too, so `baseline` must be None or ``AdaptiveHazard()``.

    Attributes
    ----------
    coef_, standard_error_ : ndarray of shape (p,)
        The log hazard ratios and their standard errors. A time-varying effect has its mean over
        the failures. An infinite one has the value where the fit stopped, and the error ``inf``.
    covariance_ : ndarray of shape (p, p)
        The covariance matrix of `coef_`.
    names_ : list of str
        The name of each coefficient. A factor's are "column[level]", and an array's columns are
        "x0", "x1" and so on.
    reference_ : dict
        The reference level of each factor.
    strata_ : list of str
        The labels of the strata, if there are any.
    log_likelihood_ : float
        The maximised partial log-likelihood of Cox's model, and otherwise the full one.
    convergence_ : ScopedConvergence
        Whether the solver converged. Its ``scope`` says for which parameters the ``gap`` is a
        proven bound on the solver's error.
    dispersion_ : float
        Only from `Exposures`: the variance of the counts over the Poisson variance.

    See Also
    --------
    AcceleratedLife : A parametric regression, which can extrapolate.
    compare_groups : Differences between groups, without proportional hazards.

    References
    ----------
    .. [1] D. R. Cox (1972). Regression models and life-tables. Journal of the Royal Statistical
       Society B 34, 187-220.
    .. [2] D. Y. Lin and L. J. Wei (1989). The robust inference for the Cox proportional hazards
       model. Journal of the American Statistical Association 84, 1074-1078.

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
    strata_: list[str]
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
        robust: bool | None = None,
        varying: Collection[str] = (),
    ) -> None:
        self.baseline = baseline
        self.ties = ties
        self.robust = robust
        self.varying = varying

    @offers_progress
    def fit(
        self,
        time: ArrayLike | Lifetimes | Exposures,
        event: ArrayLike | None = None,
        *,
        covariates: Any,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        reference: Mapping[str, Hashable] | None = None,
        strata: Any = None,
        cluster: Any = None,
        progress: bool = False,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        time : array_like, Lifetimes or Exposures
            Each row's time of failure or censoring, or an object that holds all the data.
            `Exposures` have a row for each band and set of covariates, and with no `baseline`
            each band has a rate of its own.
        event : array_like, optional
            1 or True for a failure, and 0 or False for a censored row. By default all failed.
        covariates : array_like, data frame or mapping of columns
            A row for each lifetime. A column of text or categories is a factor: each of its
            levels is compared with its first category, or its first level in sorted order.
        entry : array_like, optional
            The age at which each row came under observation. By default 0.
        weights : array_like, optional
            How many subjects each row stands for, or with ``robust=True`` its sampling weight.
        reference : mapping, optional
            Another reference level for a factor, by column. Naming a column of numbers here
            makes it a factor.
        strata : array_like, data frame or mapping of columns, optional
            A label for each row. Each stratum has a baseline of its own, and all share the
            coefficients. Several columns make a stratum of each combination.
        cluster : array_like, optional
            A label for each row, shared by rows that may depend on each other, such as a
            patient's two eyes. It makes the standard errors robust.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._forget()
        settings, varying = self._settings(), self._varying()
        check_robust(settings.robust, cluster)
        columns = indexed_columns(covariates) | indexed_columns(strata, "strata")
        columns |= indexed_columns(cluster, "cluster")
        check_alignment(
            {"time": time, "event": event, "entry": entry, "weights": weights} | columns
        )
        data = as_source(time, event, entry, weights)
        if isinstance(data, Exposures) and (varying or settings.robust or cluster is not None):
            raise ValueError(
                "robust, cluster and varying need lifetimes. The standard errors from Exposures "
                "already allow for counts that vary more than Poisson counts do."
            )
        require_kinds(data, self._takes(), self)
        assert not isinstance(data, Histories)
        is_kept = data.exposure > 0 if isinstance(data, Exposures) else are_observed(data)
        coding, design = read_design(covariates, is_kept, reference)
        coding = coding.with_strata(strata)
        if strata is not None:
            strata = Labels.combined("strata", strata).among("strata", is_kept)
        if cluster is not None:
            cluster = read_clusters(cluster, is_kept)
        fit: RegressionFit
        if isinstance(data, Exposures):
            fit = fit_exposures(data, coding, design, settings, strata)
        else:
            fit = fit_lifetimes(data, is_kept, coding, design, settings, strata, cluster, varying)
        fit.review()
        return self._hold(fit)

    @property
    def concordance_(self) -> float:
        """Harrell's concordance: the share of pairs in which the riskier subject failed first.

        It counts the pairs within a stratum whose order of failure is known. Equal risks count a
        half, so chance gives 0.5.
        """
        return self._fitted.concordance

    def at(self, covariates: Any = None, *, stratum: object = None) -> Any:
        """Return the fitted curve of a subject with these covariates.

        Parameters
        ----------
        covariates : mapping, row of a data frame, sequence or scalar, optional
            A value for each column that `fit` was given, by name or in order. By default, the
            mean covariates.
        stratum : label, optional
            The subject's stratum, if there are any. For several columns, a mapping or a tuple.

        Returns
        -------
        curve
            With a `baseline` or `varying` it has the methods of a hazard estimator, and otherwise
            those of `NPMLE`. Its intervals allow for the error in the coefficients. Where a step
            or convex baseline has no such interval, it gives the adaptive model's and warns.
        """
        fit = self._fitted
        rows, coding, index = fit.solution.rows, fit.coding, fit.stratum_of(stratum)
        x, values, shown = rows.means(), None, []
        if covariates is not None:
            values = coding.values_of(covariates)
            x = (coding.encode(values) - rows.centres) / rows.scales
            names = (each.name for each in coding.covariates)
            shown.append(repr(dict(zip(names, values, strict=True))))
        label = rows.strata[index] if rows.strata else None
        shown += [f"stratum={label!r}"] * bool(rows.strata)
        prediction.warn_of_subjects(fit, x[None, rows.design.places])
        document = partial(
            copy.copy(self)._document, subject={"covariates": values, "stratum": label}
        )
        subject = prediction.subject_of(fit, x, index)
        ratio = f"{subject.ratio_to_mean():.6g} times that at the mean covariates"
        facts = {"hazard": ratio + ", on average" * bool(self._varying())} if fit.names else {}
        facts |= {"intervals": "robust"} if fit.is_robust else {}
        return DerivedCurve(subject.fit(), f"{self!r}.at({', '.join(shown)})", facts, document)

    def predict_risk(self, covariates: Any) -> Floats:
        """Return the hazard of each row, as a multiple of that at the mean covariates.

        Parameters
        ----------
        covariates : array_like, data frame or mapping of columns
            A row for each subject. Columns are found by name if they have names, and otherwise in
            the order that `fit` was given.

        Returns
        -------
        ndarray of shape (n,)
            The hazard ratios. An effect that varies counts by its mean.
        """
        return prediction.risks(self._fitted, prediction.design_of(self._fitted, covariates))

    def predict_survival(
        self, covariates: Any, t: ArrayLike, *, strata: Any = None, extrapolate: bool = False
    ) -> Floats:
        """Return the probability that each subject survives past each time.

        Parameters
        ----------
        covariates : array_like, data frame or mapping of columns
            A row for each subject, as for `predict_risk`.
        t : array_like
            The ages.
        strata : array_like or label, optional
            Each row's stratum, or one stratum for all rows, if the model has several.
        extrapolate : bool
            Whether a smooth, step or convex baseline answers past the data, in place of NaN.
            Cox's baseline stays level there in either case.

        Returns
        -------
        ndarray of shape (n, len(t))
            Each row is the `survival` of that subject's curve from `at`.
        """
        return prediction.survival(self._fitted, covariates, t, strata, extrapolate)

    def plot(
        self,
        /,
        kind: Literal["forest", "effect"] = "forest",
        covariate: str | None = None,
        *,
        ax: Axes | None = None,
        confidence_level: float = 0.95,
        **line_options: Any,
    ) -> Axes:
        """Draw the hazard ratios with their confidence intervals.

        Parameters
        ----------
        kind : {"forest", "effect"}
            "forest" has a row for each ratio. "effect" draws one ratio against time. If the model
            holds it constant, it is refitted as time-varying for the plot, and the constant is a
            dashed line.
        covariate : str, optional
            Which effect to draw, as for `hazard_ratio`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float
            The confidence level of the intervals.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if check_choice("kind", kind, ("forest", "effect")) == "effect":
            return plots.effect(self._fitted, covariate, confidence_level, ax, line_options)
        if covariate is not None:
            raise ValueError("A forest plot shows every covariate. For one, use kind='effect'.")
        return plots.forest(self._fitted, confidence_level, ax, line_options)

    def summary(self, confidence_level: float = 0.95) -> str:
        """Describe the fit, and list the hazard ratios with their intervals and p-values.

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

    at_risk = query(RegressionFit.at_risk)
    confidence_interval = query(RegressionFit.confidence_interval)
    actual_to_expected = query(RegressionFit.actual_to_expected)
    table = query(RegressionFit.table)
    to_frame = query(RegressionFit.to_frame)
    hazard_ratio = query(RegressionFit.hazard_ratio)
    residuals = query(RegressionFit.residuals)
    term_tests = query(RegressionFit.term_tests)
    proportionality_test = query(RegressionFit.proportionality_test)

    def _settings(self) -> Settings:
        check_choice("ties", self.ties, ("efron", "breslow"))
        robust, options = check_robust(self.robust), self._options()
        if self._varying() and not (self.baseline is None or options == AdaptiveOptions()):
            raise ValueError(
                "With time-varying effects the subjects' hazards differ in shape, so baseline "
                f"must be None or AdaptiveHazard(), not {self.baseline}."
            )
        return Settings(self.ties, options, robust)

    def _varying(self) -> list[str]:
        if isinstance(self.varying, str):
            return [self.varying]
        if not isinstance(self.varying, Collection):
            raise TypeError(f"varying must be a list of covariates' names, not {self.varying!r}.")
        return list(dict.fromkeys(map(str, self.varying)))

    def _options(self) -> BaselineOptions | None:
        """Return the options of the baseline's solver, or None for a free baseline."""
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
                f"The baseline {baseline} does not maximise the likelihood, so the coefficients "
                "cannot be fitted with it. Leave out its turning_point or its method."
            )
        return options

    def _takes(self) -> Kinds:
        if self._varying():
            return ANY_CENSORING
        if self.baseline is None or isinstance(self.baseline, NPMLE):
            return self._TAKES
        return self._TAKES & kinds_taken(self.baseline)

    def _hold(self, fit: RegressionFit) -> Self:
        # The owner of these arguments may go on to change them.
        baseline = self.baseline and unfitted_copy(self.baseline)
        self._arguments = {"baseline": baseline, "varying": self._varying()}
        return super()._hold(fit)

    def _document(self, **extras: object) -> dict[str, Any]:
        return model_record(self, **self._arguments) | record_of(self._fitted) | extras

    def _read(self, document: Record) -> object:
        self.varying = self.varying or ()
        fit = read_fit(document, self._settings(), bool(self._varying()))
        data = fit.band_rows.data if isinstance(fit, BandRegressionFit) else fit.data
        require_kinds(data, self._takes(), self)
        self._hold(fit)
        if not document.has("subject"):
            return self
        subject = document.record("subject")
        values = subject.typed("covariates", list, "a list") if subject.has("covariates") else None
        return self.at(values, stratum=subject.fields.get("stratum"))

    def _repr_html_(self) -> str:
        ratios = self._fitted.ratios_text(0.95) if "_fitted" in self.__dict__ else ""
        return f"{super()._repr_html_()}<pre>{html.escape(ratios)}</pre>"
