"""The queries that an estimated discrete distribution answers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base.estimator import Estimator, as_probabilities, uniform_draws
from .._base.facts import likelihood_facts
from .._base.results import Convergence, warn_unless_converged
from .._core.mixture import npmle as kernel
from .._core.mixture.mixture import Mixture
from .._curves.discrete import DiscreteCurve
from .._data.columns import as_query
from .._util.options import check_count, check_positive
from .._util.typing import Floats, Seed, Values

NEWTON_ITERATIONS = 500
LOST_MASS = (
    "Some row's probability is too small beside the others' for 64-bit floats. Leave out the rows "
    "whose weights are under 1e-15 of the total, or raise those weights."
)


class DiscreteEstimator(Estimator):
    support_: Floats
    mass_: Floats
    method_: str
    log_likelihood_: float
    convergence_: Convergence
    _curve: DiscreteCurve

    def cdf(self, t: ArrayLike) -> Values:
        """Return the probability of a lifetime of at most `t`, with each mass at its right end."""
        return self._curve.cdf(as_query("t", t))[()]

    def survival(self, t: ArrayLike) -> Values:
        """Return the probability of a lifetime above `t`."""
        return self._curve.survival(as_query("t", t))[()]

    def cumulative_hazard(self, t: ArrayLike) -> Values:
        """Return minus the logarithm of `survival`."""
        with np.errstate(divide="ignore"):
            return 0 - np.log(self.survival(t))

    def quantile(self, p: ArrayLike) -> Values:
        """Return the first time at which `cdf` reaches `p`, or ``inf`` if it does not.

        A cdf that is within the solver's accuracy of `p` counts as reaching it.
        """
        # A log-likelihood within g of the optimum's puts a share within sqrt(2 g / n) of its own.
        error = 4 * math.sqrt(min(self.convergence_.gap / self._data.total_weight, 1))
        return self._curve.quantile(as_probabilities(p), error)[()]

    def sample(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Values:
        """Draw lifetimes. Those from the mass beyond the last time are ``inf``."""
        return self.quantile(uniform_draws(size, rng))

    def _set_curve(self, curve: DiscreteCurve) -> None:
        self._curve = curve
        self.support_, self.mass_ = curve.support.copy(), curve.mass.copy()

    def _maximise(
        self,
        mixture: Mixture,
        limits: tuple[float, int | None],
        stop: str = "gap",
        is_warm: bool = False,
        history: list[tuple[float, float]] | None = None,
    ) -> None:
        """Run `method_` within the limits, which `check_limits` returned."""
        tol, max_iter = limits
        if max_iter is None:
            max_iter = NEWTON_ITERATIONS if self.method_ == "newton" else 100_000
        self.log_likelihood_, *outcome = kernel.maximise(
            mixture, self.method_, stop, tol, max_iter, is_warm, history
        )
        self.convergence_ = Convergence._make(outcome)
        self._check_convergence()

    def _check_convergence(self) -> None:
        if not math.isfinite(self.log_likelihood_ + self.convergence_.gap):
            raise ValueError(LOST_MASS)
        if self.method_ == "newton":
            warn_unless_converged(self.convergence_)
        else:
            remedy = "It may be self-consistent without being the NPMLE. Use method='auto'."
            warn_unless_converged(self.convergence_, remedy)

    def _span(self) -> tuple[float, float]:
        """Return a range of times that shows the whole estimate."""
        ends = np.concatenate([self._data.left, self._data.right])
        ends = ends[np.isfinite(ends)]
        first, last = (float(ends.min()), float(ends.max())) if ends.size else (0.0, 1.0)
        if 0 < first < last / 2 or 0 < first == last:
            first = 0.0
        return first, last if last > first else first + 1

    def _default_times(self) -> Floats:
        return np.linspace(*self._span(), 21)

    def _columns(self, t: Floats, confidence_level: float | None) -> dict[str, Floats]:
        columns = {
            "cdf": self.cdf(t),
            **self._limit_columns(t, confidence_level),
            "cumulative_hazard": self.cumulative_hazard(t),
            "survival": self.survival(t),
        }
        return {name: np.asarray(column) for name, column in columns.items()}

    def _limit_columns(self, t: Floats, confidence_level: float | None) -> dict[str, Values]:
        return {}

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "support": f"{self.mass_.size:,} masses",
            "method": self.method_,
            **likelihood_facts(self.log_likelihood_, self.convergence_),
        }


def check_limits(tol: object, max_iter: object) -> tuple[float, int | None]:
    return check_positive("tol", tol), None if max_iter is None else check_count(
        "max_iter", max_iter
    )
