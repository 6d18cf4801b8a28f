"""The estimator of competing causes of failure."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._adaptive.estimator import AdaptiveHazard
from .._data.causes import Cause, Causes
from .._data.columns import check_alignment
from .._data.covariates import label_of
from .._data.hazard_table import warn_of_rounding
from .._data.kinds import ANY_CENSORING, ANY_DATA, Kinds
from .._data.lifetimes import Lifetimes, is_right_censored, tabulate_rows
from .._data.rounding import is_coarse
from .._data.samples import as_lifetimes, observed_rows
from .._data.saved_rows import read_data
from .._data.ties import with_ties_as_intervals
from .._estimators.derived import DerivedCurve
from .._estimators.estimator import HazardEstimator, restored
from .._estimators.model import Model, fit_of, model_record, query, unfitted_copy
from .._estimators.registry import register, require_kinds
from .._npmle.estimator import NPMLE, is_plain_npmle
from .._util.exceptions import DataWarning, concerning, silenced, warn
from .._util.progress import offers_progress
from .._util.records import Record
from .._util.results import Convergence
from .._util.typing import Floats
from .fit.base import CompetingFit
from .fit.free import AalenJohansenFit, MixtureFit
from .fit.hazards import HazardsFit
from .solver import mixture
from .solver.split import failing_of, groups_of, overlap

_INDEPENDENCE = (
    "that the causes are independent, so that removing one leaves the others' hazards as they "
    "are. The data cannot test that"
)


@register
class CompetingRisks(Model):
    r"""Failures of several causes: the cumulative incidence and the hazard of each.

    The cumulative incidence of a cause is the chance of failing of it by each age. For a cause
    with the hazard :math:`h_k` it is :math:`F_k(t) = \int_0^t S(u) h_k(u) \, du`, where S is
    survival from all causes. ``fit[cause]`` is the fitted estimator of one cause's hazard.

    Parameters
    ----------
    estimator : hazard estimator, or mapping from each cause to one, optional
        Such as ``AdaptiveHazard()``. It is copied, and fitted to each cause with the others
        censored. Intervals must then not overlap. Without one the incidences are those of [1]_
        for right-censored data, and the NPMLE of [2]_ [3]_ for intervals.

    Attributes
    ----------
    causes_ : list
        The causes that some subject failed of, sorted or in the order of their categories.
    domain_ : tuple of float
        With an estimator: the range of ages at which every cause has a hazard.
    convergence_ : Convergence
        Without an estimator: its ``gap`` bounds the distance to the maximum log-likelihood.
    log_likelihood_ : float
        Without an estimator: the maximised log-likelihood.
    support_, mass_ : dict
        From intervals: for each cause, the intervals that carry mass, and their probabilities.

    References
    ----------
    .. [1] O. O. Aalen and S. Johansen (1978). An empirical transition matrix for non-homogeneous
       Markov chains based on censored observations. Scandinavian Journal of Statistics 5, 141-150.
    .. [2] P. Groeneboom, M. H. Maathuis and J. A. Wellner (2008). Current status data with
       competing risks: consistency and rates of convergence of the MLE. The Annals of Statistics
       36, 1031-1063.
    .. [3] M. G. Hudgens, G. A. Satten and I. M. Longini (2001). Nonparametric maximum likelihood
       estimation for competing risks survival data subject to interval censoring and truncation.
       Biometrics 57, 74-80.

    Examples
    --------
    >>> from shapehaz import CompetingRisks, datasets
    >>> fit = CompetingRisks().fit(datasets.load("device_g"), cause=datasets.causes("device_g"))
    >>> fit.causes_
    ['surge', 'wearout']
    >>> print(f"{fit.incidence(300, 'surge'):.3f} {fit.incidence(300, 'wearout'):.3f}")
    0.500 0.233
    """

    causes_: list[Cause]
    domain_: tuple[float, float]
    convergence_: Convergence
    log_likelihood_: float
    support_: dict[Cause, Floats]
    mass_: dict[Cause, Floats]

    _TAKES = ANY_DATA

    _fitted: CompetingFit

    def __init__(
        self, estimator: HazardEstimator | Mapping[Any, HazardEstimator] | None = None
    ) -> None:
        self.estimator = estimator

    @offers_progress
    def fit(
        self,
        time: ArrayLike | Lifetimes,
        event: ArrayLike | None = None,
        *,
        cause: Any,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        progress: bool = False,
    ) -> Self:
        """Estimate the cumulative incidence of each cause.

        Parameters
        ----------
        time : array_like or Lifetimes
            Each row's time of failure or censoring, or a `Lifetimes` that holds all the data.
        event : array_like, optional
            1 or True for a failure of any cause, and 0 or False for a censored row.
        cause : array_like
            A label or a code for each row, of at most 100 kinds. A censored row's is ignored.
        entry : array_like, optional
            The age at which each row came under observation. By default 0.
        weights : array_like, optional
            How many subjects each row stands for.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._forget()
        check_alignment({"time": time, "event": event, "cause": cause, "entry": entry})
        data = as_lifetimes(time, event, entry, weights)
        require_kinds(data, self._takes(), self, "For negative times use CompetingRisks().")
        causes, data = Causes.read(data, cause)
        return self._solve(causes, observed_rows(data), None)

    def without(self, *causes: object) -> Any:
        """Return the lifetime's curve as it would be if some causes were removed.

        That assumes that the causes are independent, and a warning says so.

        Parameters
        ----------
        *causes : label
            The causes to remove. With none it is the lifetime as it is, which assumes nothing.

        Returns
        -------
        curve
            It has the methods of a hazard estimator, or with no `estimator` those of `NPMLE`.
        """
        known = self._fitted.causes
        removed = sorted({known.code_of(cause) for cause in causes})
        kept = [code for code in range(len(known.values)) if code not in removed]
        if not kept:
            raise ValueError("without must leave at least one cause, or nothing would ever fail.")
        fit, values = self._fitted.only(kept), [known.values[code] for code in removed]
        facts = {"causes": ", ".join(known.labels()[code] for code in kept)}
        if removed:
            facts["assumes"] = _INDEPENDENCE
            warn(f"This curve assumes {_INDEPENDENCE}.", DataWarning)
        title = f"{self!r}.without({', '.join(map(repr, values))})"
        return DerivedCurve(fit, title, facts, partial(copy.copy(self)._document, without=values))

    def __getitem__(self, cause: object) -> Any:
        """Return the fitted estimator of one cause's hazard.

        Parameters
        ----------
        cause : label
            One of ``causes_``.

        Returns
        -------
        estimator
            Its ``survival`` is that with all other causes removed, not one minus the incidence.
        """
        code = self._fitted.causes.code_of(cause)
        if self._parts:
            return self._parts[code]
        return NPMLE().fit(self._fitted.only([code]).data)

    __iter__ = None  # or Python would try the causes 0, 1 and so on

    incidence = query(CompetingFit.incidence)
    incidence_interval = query(CompetingFit.incidence_interval)
    standard_error = query(CompetingFit.standard_error)
    survival = query(CompetingFit.survival)
    at_risk = query(CompetingFit.at_risk)
    forecast = query(CompetingFit.forecast)
    table = query(CompetingFit.table)
    to_frame = query(CompetingFit.to_frame)
    plot = query(CompetingFit.plot)

    def _takes(self) -> Kinds:
        return ANY_DATA if self.estimator is None else ANY_CENSORING

    def _estimators(self, causes: Causes) -> list[HazardEstimator]:
        """Return an unfitted estimator for each cause, or none."""
        given = self.estimator
        if given is None or is_plain_npmle(given):
            return []
        chosen: list[Any] = [given] * len(causes.values)
        if isinstance(given, Mapping):
            by_label = {label_of(cause): estimator for cause, estimator in given.items()}
            if missing := [x for x in causes.values if label_of(x) not in by_label]:
                names = ", ".join(map(repr, missing))
                raise ValueError(f"estimator must name every cause, but lacks {names}.")
            if unused := [label for label in by_label if label not in causes.labels()]:
                names = ", ".join(map(repr, unused))
                warn(f"No subject failed of {names}, so no hazard is fitted for it.", DataWarning)
            chosen = [by_label[label] for label in causes.labels()]
        for each in given.values() if isinstance(given, Mapping) else [given]:
            if not isinstance(each, HazardEstimator):
                raise TypeError(
                    "estimator must be None, a hazard estimator such as AdaptiveHazard(), or a "
                    f"mapping from each cause to one, but has {each!r}."
                )
        return list(map(unfitted_copy, chosen))

    def _solve(self, causes: Causes, rows: Lifetimes, saved: Record | None) -> Self:
        """Fit, or else take the solution that was `saved`."""
        parts, given = self._estimators(causes), self.estimator
        if parts:
            fit: CompetingFit = _fit_hazards(causes, rows, parts, saved)
        else:
            fit = _fit_free(causes, rows, saved)
        # Its owner may go on to change the argument.
        self._parts, self._estimator = parts, copy.deepcopy(given)
        return self._hold(fit)

    def _document(self, **extras: object) -> dict[str, Any]:
        record = self._fitted.record()
        return model_record(self, estimator=self._estimator) | record | extras

    def _read(self, document: Record) -> object:
        data = read_data(document.record("data"))
        require_kinds(data, self._takes(), self)
        causes, rows = Causes.from_record(document.record("causes"), data)
        self._solve(causes, observed_rows(rows), document.record("fit"))
        return self.without(*document.labels("without")) if document.has("without") else self


def _fit_free(causes: Causes, rows: Lifetimes, saved: Record | None) -> CompetingFit:
    fit: AalenJohansenFit | MixtureFit
    if is_right_censored(rows) and rows.closed == "right":
        fit = AalenJohansenFit(causes, rows)
    elif rows.entry is not None and np.ptp(rows.entry) > 0:
        raise ValueError(
            "The NPMLE of competing causes cannot take intervals together with delayed entry. If "
            "the intervals do not overlap, use CompetingRisks(AdaptiveHazard()). If they do, no "
            "estimator takes them."
        )
    elif saved is not None:
        fit = MixtureFit.from_record(causes, rows, saved)
    else:
        fit = MixtureFit(
            causes, rows, mixture.solve(mixture.CauseCells.of(rows, len(causes.values)))
        )
    fit.review()
    return fit


def _fit_hazards(
    causes: Causes, rows: Lifetimes, parts: list[HazardEstimator], saved: Record | None
) -> HazardsFit:
    if interval := overlap(rows):
        remedy = "Use CompetingRisks() with no estimator for the incidences alone."
        if rows.entry is not None and rows.entry.any():
            remedy = "No estimate by cause takes such intervals together with delayed entry."
        raise ValueError(
            "A hazard for each cause needs intervals that do not overlap, but ({:g}, {:g}] has "
            "the end of another inside it. ".format(*interval)
            + remedy
        )
    grouped = rows
    may_group = is_right_censored(rows) and any(isinstance(x, AdaptiveHazard) for x in parts)
    if may_group and is_coarse((table := tabulate_rows(rows)).failures):
        # AdaptiveHazard reads large ties as rounded, so the other causes' must be read so too.
        warn_of_rounding(table)
        grouped = with_ties_as_intervals(rows, table)
    samples = [grouped if isinstance(part, AdaptiveHazard) else rows for part in parts]
    records: list[Any] = [None] * len(parts) if saved is None else saved.records("hazards")

    def fit_with(shares: Floats | None) -> HazardsFit:
        for code, (part, sample, record) in enumerate(zip(parts, samples, records, strict=True)):
            data = failing_of(sample, [code], None if shares is None else shares[code])
            with concerning(f"cause {causes.values[code]!r}"):
                if record is None:
                    part.fit(data)
                else:
                    restored(part, data, record)
        return HazardsFit(causes, rows, list(map(fit_of, parts)), list(map(repr, parts)), shares)

    if is_right_censored(grouped):
        return fit_with(None)
    groups = np.array(groups_of(grouped))
    if saved is not None:
        shares = saved.array("shares", (len(parts), groups.shape[1]), -1)
        return fit_with(np.where(shares < 0, np.nan, np.minimum(shares, 1)))
    with silenced():  # a first fit says which causes come early in each group, and which late
        pilot = fit_with(None)
    return fit_with(pilot.shares_at_risk(groups))
