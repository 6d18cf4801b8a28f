"""The NPMLE of a distribution function."""

from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.results import CLOSED_FORM, ConfidenceBand, Convergence
from .._core import mixture as kernel
from .._core.mixture import Mixture
from .._curves.discrete import DiscreteCurve
from .._curves.life import Life
from .._data.columns import as_floats, as_query, refuse_rows
from .._data.lifetimes import (
    Lifetimes,
    given_weights,
    is_right_censored,
    open_left,
    with_entry,
)
from .._data.risk_table import RiskTable, risk_table, tabulate_rows
from .._data.samples import (
    alive_from,
    has_whole_weights,
    observed_rows,
    require_whole_weights,
    without_weightless_rows,
)
from .._data.thin_start import warn_of_thin_start
from .._util.options import check_choice, check_level, check_number
from .._util.typing import Floats, Seed, Values
from . import closed_forms
from .band import band_obstacle, bootstrap_band
from .base import LOST_MASS, NEWTON_ITERATIONS, DiscreteEstimator, check_limits
from .calibration import choose_calibration
from .entry_profile import EntryProfile
from .fragility import warn_if_fragile
from .increments import EntryTable, History
from .intervals import Profile, profile_of
from .limits import ProfiledFit
from .table import CellTable

_MOST_ROWS_FOR_DEFAULT_BAND = 20_000


class NPMLE(DiscreteEstimator, ProfiledFit):
    """The nonparametric maximum likelihood estimate of a distribution, for any censoring.

    Parameters
    ----------
    method : {"auto", "newton", "hybrid", "icm", "em"}
        "auto" takes a closed form for right-censored and current-status data, and otherwise
        "newton", an active-set Newton method. The last three are those of [1]_, and take no
        delayed entry.
    tol : float
        The tolerance of the stopping rule.
    max_iter : int, optional
        By default 500 for "newton", and 100,000 for the others.
    stop : {"gap", "distance", "likelihood", "fenchel"}
        "gap" stops on a proof: a gap of at most `tol` times the total weight. The others are the
        rules (23), (24) and (25) of [1]_, with an absolute `tol`. The first two of those can stop
        far from the optimum; ``convergence_.gap`` then says how far.
    start : array_like or callable, optional
        A cdf to start from, or its values at the distinct finite ends of the rows, in order.
        Mass may then lie at any of those ends, not only in the innermost intervals.
    keep_history : bool
        Whether to fill `history_`.
    given : float, optional
        Estimate the lifetime of those who are alive at this time, from all the rows. Under delayed
        entry that leaves out a start at which few were at risk.

    Attributes
    ----------
    support_ : ndarray of shape (k, 2)
        The ends of the intervals that carry mass. The data do not say where in each it lies.
    mass_ : ndarray of shape (k,)
        Their probabilities.
    log_likelihood_ : float
        The maximised log-likelihood of all the rows, whatever `given`.
    method_ : str
        The method used, which for "auto" may be "product-limit" or "pava".
    convergence_ : Convergence
        Its ``gap`` bounds the distance to the optimum, whatever the method and rule.
    history_ : ndarray of shape (n_iter + 1, 2)
        With `keep_history`, the log-likelihood and gap of the start and of every iterate.

    References
    ----------
    .. [1] J. A. Wellner and Y. Zhan (1997). A hybrid algorithm for computation of the
       nonparametric maximum likelihood estimator from censored data. Journal of the American
       Statistical Association 92, 945-959.

    Examples
    --------
    >>> from shapehaz import NPMLE, Lifetimes
    >>> data = Lifetimes.from_intervals([0, 1, 2], [1, 2, None], weights=[30, 50, 20])
    >>> fit = NPMLE().fit(data)
    >>> fit.cdf([1, 2]).round(6)
    array([0.3, 0.8])
    >>> print("{:.6f} {:.6f}".format(*fit.confidence_interval(1)))
    0.216028 0.394095
    """

    _STOPPING_RULES: ClassVar[tuple[str, ...]] = ("gap", "distance", "likelihood", "fenchel")

    history_: Floats
    _entry_profile: EntryProfile | None

    def __init__(
        self,
        *,
        method: Literal["auto", "newton", "hybrid", "icm", "em"] = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
        stop: Literal["gap", "distance", "likelihood", "fenchel"] = "gap",
        start: ArrayLike | Callable[[Floats], ArrayLike] | None = None,
        keep_history: bool = False,
        given: float | None = None,
    ) -> None:
        self.method = method
        self.tol = tol
        self.max_iter = max_iter
        self.stop = stop
        self.start = start
        self.keep_history = keep_history
        self.given = given

    def cdf_bounds(self, t: ArrayLike) -> tuple[Values, Values]:
        """Return the least and greatest cdf at `t` over all ways to place the masses.

        They differ only inside a support interval, or if `given` lies in one. They are not
        confidence limits.
        """
        times, profile = as_query("t", t), self._entry_profile
        least = self._curve if profile is None else profile.least_curve()
        return least.cdf(times)[()], self._curve.greatest_cdf(times)[()]

    def confidence_band(
        self,
        confidence_level: float = 0.95,
        *,
        n_resamples: int = 1000,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> ConfidenceBand:
        """Return a simultaneous bootstrap band for the cdf of right- or doubly censored data.

        Its half-width is inversely proportional to K(t), the estimated probability that a
        failure at t is seen exactly. It is cut to [0, 1] and made monotone.

        Parameters
        ----------
        confidence_level : float
            The probability that the band holds the whole cdf.
        n_resamples : int
            The number of bootstrap samples.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        n_jobs : int, optional
            The number of joblib workers, threads by default. It does not change the result.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        """
        data = self._rows
        if obstacle := self._band_obstacle():
            raise ValueError(obstacle)
        require_whole_weights(self._data, "the bootstrap")
        tol = self.tol if self.stop == "gap" else 1e-9
        level = check_level(confidence_level)
        return bootstrap_band(data, self._curve, level, tol, n_resamples, rng, n_jobs, progress)

    def _fit(self, data: Lifetimes) -> None:
        check_choice("method", self.method, ("auto", *kernel.METHODS))
        check_choice("stop", self.stop, self._STOPPING_RULES)
        limits = check_limits(self.tol, self.max_iter)
        given = None if self.given is None else check_number("given", self.given, "None")
        self._rows = data = without_weightless_rows(data)
        self._entry_profile = None
        history: History | None = [] if self.keep_history else None

        is_plain = self.method == "auto" and self.start is None
        if is_plain and is_right_censored(data) and data.closed == "right":
            if given is not None:
                whole = observed_rows(data)
                self._rows = data = _alive_at(whole, given)
            risks = risk_table(data)
            curve, self.log_likelihood_ = closed_forms.product_limit(risks)
            _check_survivors(curve, risks, data)
            if given is not None:
                self.log_likelihood_ = closed_forms.product_limit(tabulate_rows(whole))[1]
            self.method_, self.convergence_ = "product-limit", CLOSED_FORM
        elif data.entry is not None or given is not None:
            curve = self._fit_with_entry(given, limits, history)
        else:
            reduce = CellTable.innermost if self.start is None else CellTable.at_every_end
            table = reduce(data)
            mixture = table.mixture()
            if not (is_plain and self._fit_current_status(table, mixture, data.total_weight)):
                self.method_ = "newton" if self.method == "auto" else self.method
                if self.start is not None:
                    mixture.set_masses(self._starting_masses(table))
                self._maximise(mixture, limits, self.stop, self.start is not None, history)
            curve = table.curve(mixture.masses())

        self._set_curve(curve)
        if self.keep_history:
            self.history_ = np.array(history or [(self.log_likelihood_, self.convergence_.gap)])

    def _restore(self, data: Lifetimes) -> None:
        max_iter = check_limits(self.tol, self.max_iter)[1]
        self._rows, self._entry_profile = without_weightless_rows(data), None
        if data.entry is not None or self.given is not None:
            # The limits start from the solver's own state, which is quickly found again.
            most = min(max_iter or NEWTON_ITERATIONS, 20 * NEWTON_ITERATIONS)
            solved = NPMLE(**self.get_params()).set_params(max_iter=most).fit(data)
            self._rows, self._entry_profile = solved._rows, solved._entry_profile
        self._set_curve(self._curve)

    def _fit_with_entry(
        self, given: float | None, limits: tuple[float, int | None], history: History | None
    ) -> DiscreteCurve:
        if self.method not in ("auto", "newton") or self.start is not None or self.stop != "gap":
            raise ValueError(
                "Delayed entry and given need method='auto', stop='gap' and no start."
            )
        self._rows = observed_rows(self._rows)
        table, since = EntryTable.of(self._rows), 0
        if given is not None and given > table.edges[0]:
            _check_given(given, table.times().item(table.last_watched()))
            table, since = table.cut_at(given)
        maximum = table.maximise(limits[0], limits[1] or NEWTON_ITERATIONS, history=history)
        self.method_, self.log_likelihood_ = "newton", maximum.log_likelihood
        self.convergence_ = maximum.convergence
        self._check_convergence()
        warn_if_fragile(table, maximum, since)
        self._entry_profile = EntryProfile(table, maximum, since, self._rows.total_weight)
        return table.curve(maximum.rises, maximum.first, since).distribution()

    def _profile(self, level: float) -> Profile:
        return self._entry_profile or profile_of(self._rows)

    def _calibration(self) -> str:
        profile = self._entry_profile
        curve = self._curve if profile is None else profile.tempered_curve()
        return choose_calibration(self._rows, curve)

    def _default_band(self, level: float) -> ConfidenceBand | None:
        data = self._rows
        is_countable = has_whole_weights(data) and data.total_weight < 2**53
        if is_countable and len(data) <= _MOST_ROWS_FOR_DEFAULT_BAND and not self._band_obstacle():
            return self.confidence_band(level, rng=0)
        return None

    def _life(self) -> Life:
        life = super()._life()
        return life if self.given is None else life._replace(start=max(life.start, self.given))

    def _band_obstacle(self) -> str | None:
        if self.given is not None:
            return "The bootstrap band does not cover given. Use NPMLE.confidence_interval."
        return band_obstacle(self._rows)

    def _fit_current_status(self, table: CellTable, mixture: Mixture, total: float) -> bool:
        """Try the closed form. With extreme weights, rounding can leave it short of `tol`."""
        if not closed_forms.is_current_status(table):
            return False
        mixture.set_masses(closed_forms.current_status(table))
        self.log_likelihood_, gap = kernel.certify(mixture)
        self.method_, self.convergence_ = "pava", Convergence(True, 0, gap)
        return gap <= self.tol * total

    def _starting_masses(self, table: CellTable) -> Floats:
        times = table.ends.rights()[:-1]
        cdf = as_floats("start", self.start(times) if callable(self.start) else self.start)
        if cdf.size != times.size:
            raise ValueError(
                f"start must give the cdf at each of the {times.size} distinct finite ends of the "
                f"rows, but has {cdf.size} values."
            )
        running = np.concatenate([[0], cdf, [1]])
        is_bad = ~((cdf >= running[:-2]) & (cdf <= 1))
        refuse_rows("start", "must be a cdf, rising within [0, 1]", is_bad, cdf)
        if not (running[table.upper] > running[table.lower]).all():
            raise ValueError("start must give every row a positive probability.")
        return np.diff(running)

    def _span(self) -> tuple[float, float]:
        first, last = super()._span()
        if self.given is not None and self.given < last:
            return max(first, float(self.given)), last
        return first, last

    def _default_scored(self, data: Lifetimes) -> Lifetimes | None:
        if self.given is None:
            return data
        is_later = data.right > self.given
        return alive_from(data[is_later], self.given) if is_later.any() else None

    def _log_probabilities(self, data: Lifetimes) -> Floats:
        left, right = open_left(data), data.right
        is_closed = (left == right) | (data.closed == "both")
        outlived = self._curve.survival(np.where(is_closed, np.nextafter(left, -np.inf), left))
        probability = outlived - np.where(right < np.inf, self._curve.survival(right), 0)
        if data.entry is not None:
            is_from_birth = (data.entry == 0) & (data.entry.min() == 0)  # who can fail at 0
            is_unobserved = (data.entry == right) & ~is_from_birth
            entered = self._curve.survival(
                np.where(is_from_birth, np.nextafter(0, -1), data.entry)
            )
            probability -= np.maximum(outlived - entered, 0)  # a closed end at the entry is open
            probability = np.divide(probability, entered, out=probability, where=entered > 0)
            probability[is_unobserved] = 1
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(probability))


def _check_given(given: float, last: float) -> None:
    if given >= last:
        raise ValueError(
            f"given={given!r} must be before {last!r}, the last time that anyone is watched alive."
        )


def _alive_at(data: Lifetimes, given: float) -> Lifetimes:
    """Return what a study of right-censored rows would have seen from a time on."""
    _check_given(given, float(data.time.max()))
    data = data[data.time > given]
    entry = np.full(len(data), given) if data.entry is None else np.maximum(data.entry, given)
    return with_entry(data, entry)


def _check_survivors(curve: DiscreteCurve, table: RiskTable, data: Lifetimes) -> None:
    if table.has_late_entry:
        warn_of_thin_start(table)
    elif (last := curve.support[-1, 1]) < np.inf and given_weights(data) is not None:
        rows = observed_rows(data, quiet=True)
        if np.where(rows.event, rows.time > last, rows.time >= last).any():
            raise ValueError(LOST_MASS)
