"""Fitted discrete distributions: the NPMLE, and that under multiplicative censoring."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._curves.bands import ConfidenceBand
from ..._curves.discrete import DiscreteCurve
from ..._curves.life import Life
from ..._data.columns import as_query
from ..._data.lifetimes import Lifetimes, is_right_censored, tied_to
from ..._data.samples import alive_from, has_whole_weights, require_whole_weights
from ..._data.small_risk_sets import warn_of_thin_start
from ..._display.distributions import plot_distribution
from ..._fits.discrete import DiscreteFit
from ..._fits.facts import likelihood_facts
from ..._fits.paper import PaperRequest, is_paper, plot_on_paper
from ..._fits.scoring import weighted_sum
from ..._util.options import check_level
from ..._util.records import Record
from ..._util.results import read_convergence, warn_unless_converged
from ..._util.typing import Floats, Seed, Values
from ..inference.band import band_obstacle, bootstrap_band
from ..inference.calibration import choose_calibration
from ..inference.entry_profile import EntryProfile
from ..inference.identifiability import warn_if_undetermined
from ..inference.profiles import Profile, profile_of
from ..solver import NpmleSolution
from ..solver.iteration import NpmleOptions, Outcome
from ..solver.multiplicative import require_positive
from .profiled import ProfiledFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_FOR_DEFAULT_BAND = 20_000


class SolvedFit(DiscreteFit):
    """A discrete estimate, with a bound on its solver's error."""

    def __init__(self, data: Lifetimes, curve: DiscreteCurve, outcome: Outcome) -> None:
        super().__init__(data, curve)
        self._outcome = outcome

    def attributes(self) -> dict[str, Any]:
        method, log_likelihood, convergence = self._outcome
        own = {"method_": method, "log_likelihood_": log_likelihood, "convergence_": convergence}
        return super().attributes() | own

    def facts(self) -> dict[str, str]:
        method, log_likelihood, convergence = self._outcome
        own = {
            "support": f"{self._curve.mass.size:,} times or intervals with mass",
            "method": method,
        }
        return super().facts() | own | likelihood_facts(log_likelihood, convergence)

    def record(self) -> dict[str, Any]:
        parts = {"convergence": self._outcome.convergence._asdict(), "curve": self._curve.record()}
        return self._outcome._asdict() | parts

    def review(self) -> None:
        super().review()
        if self._outcome.method == "newton":
            warn_unless_converged(self._outcome.convergence)
        else:
            remedy = "It may be self-consistent without being the NPMLE. Use method='auto'."
            warn_unless_converged(self._outcome.convergence, remedy)

    def _solver_error(self) -> float:
        # A log-likelihood within g of the optimum's puts a share within sqrt(2 g / n) of its own.
        return 4 * math.sqrt(min(self._outcome.convergence.gap / self._data.total_weight, 1))


def read_solved(record: Record) -> tuple[DiscreteCurve, Outcome]:
    outcome = Outcome(
        record.choice("method", ("product-limit", "pava", "newton", "hybrid", "icm", "em")),
        record.number("log_likelihood", is_finite=False),
        read_convergence(record.record("convergence")),
    )
    return DiscreteCurve.from_record(record.record("curve")), outcome


def read_history(record: Record) -> Floats | None:
    return record.array("history", (-1, 2), is_finite=False) if record.has("history") else None


class NpmleFit(SolvedFit, ProfiledFit):
    def __init__(self, data: Lifetimes, options: NpmleOptions, solution: NpmleSolution) -> None:
        super().__init__(data, solution.curve, solution.outcome)
        self._options, self._solution, self._rows = options, solution, solution.rows
        increments, total = solution.increments, solution.rows.total_weight
        self._entry_profile = None if increments is None else EntryProfile(*increments, total)

    def attributes(self) -> dict[str, Any]:
        history = self._solution.history
        return super().attributes() | ({} if history is None else {"history_": history})

    def record(self) -> dict[str, Any]:
        return {"history": self._solution.history} | super().record()

    def review(self) -> None:
        super().review()
        if self._solution.late_table is not None:
            warn_of_thin_start(self._solution.late_table)
        if self._solution.increments is not None:
            warn_if_undetermined(*self._solution.increments)

    def log_likelihood_of(self, data: Lifetimes, window: object) -> float:
        given = self._options.given
        if window is not None or given is None:
            return super().log_likelihood_of(data, window)
        is_later = data.right > given
        scored = alive_from(data[is_later], given) if is_later.any() else None
        return 0.0 if scored is None else super().log_likelihood_of(scored, None)

    def cdf_bounds(self, t: ArrayLike) -> tuple[Values, Values]:
        """Return the least and the greatest cdf over all ways to place the masses.

        They differ only inside a support interval, or if `given` lies in one. They show what the
        censoring hides, and are no confidence interval.

        Parameters
        ----------
        t : array_like
            The times.

        Returns
        -------
        least : float or ndarray
            The cdf with each mass at the right end of its interval.
        greatest : float or ndarray
            The cdf with each mass at the left end.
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

        Its half-width is inversely proportional to K(t), the estimated probability that a failure
        at t is seen exactly. It is cut to [0, 1] and made monotone. It needs whole weights, and
        takes no delayed entry.

        Parameters
        ----------
        confidence_level : float
            The probability that the band covers the cdf at every time.
        n_resamples : int
            The number of bootstrap samples.
        rng : int or numpy.random.Generator, optional
            A seed, or the source of randomness.
        n_jobs : int, optional
            The number of joblib workers, threads by default. It does not change the result.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceBand
            Call it for the band's ends at any times, or pass it to `plot`.
        """
        data = self._rows
        if obstacle := self._band_obstacle():
            raise ValueError(obstacle)
        require_whole_weights(self._data, "the bootstrap")
        tol = self._options.tol if self._options.stop == "gap" else 1e-9
        level = check_level(confidence_level)
        return bootstrap_band(data, self._curve, level, tol, n_resamples, rng, n_jobs, progress)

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
        life, given = super()._life(), self._options.given
        return life if given is None else life._replace(start=max(life.start, given))

    def _band_obstacle(self) -> str | None:
        if self._options.given is not None:
            return "The bootstrap band does not cover given. Use NPMLE.confidence_interval."
        return band_obstacle(self._rows)

    def _span(self) -> tuple[float, float]:
        first, last = super()._span()
        given = self._options.given
        return max(first, given) if given is not None and given < last else first, last


class MultiplicativeFit(SolvedFit):
    def log_likelihood_of(self, data: Lifetimes, window: object) -> float:
        if window is not None or data.entry is not None or not is_right_censored(data):
            raise ValueError(
                "MultiplicativeNPMLE scores times and events only, with no window: a time that "
                "was multiplied by an unknown factor cannot be placed in one."
            )
        require_positive(data)
        times, mass = self._curve.support[:, 1], self._curve.mass
        data = tied_to(data, times)
        density = np.append(np.cumsum((mass / times)[::-1])[::-1], 0)
        position = np.searchsorted(times, data.time)
        at_time = np.append(mass, 0)[position] * (np.append(times, np.inf)[position] == data.time)
        with np.errstate(divide="ignore"):
            return weighted_sum(data, np.log(np.where(data.event, at_time, density[position])))

    def plot(
        self,
        /,
        kind: Literal["survival", "cdf", "cumulative_hazard", "probability"] = "survival",
        *,
        law: str | None = None,
        ax: Axes | None = None,
        **line_options: Any,
    ) -> Axes:
        """Draw the estimate.

        Parameters
        ----------
        kind : {"survival", "cdf", "cumulative_hazard", "probability"}
            The function to draw, as for `NPMLE.plot`.
        law : str, optional
            The law of a probability plot. By default "weibull".
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if is_paper(kind, law):
            level = line_options.pop("confidence_level", 0.95)
            return plot_on_paper(self, PaperRequest(law, ax, level, line_options))
        return plot_distribution(self._curve, self._span(), kind, ax, None, line_options)
