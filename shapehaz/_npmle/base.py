"""What the estimators of a discrete distribution share: the solver, and its proof."""

import math

from .._base.discrete_fit import DiscreteFit
from .._base.estimator import Estimator
from .._base.facts import likelihood_facts
from .._base.results import Convergence, warn_unless_converged
from .._core import mixture as kernel
from .._core.mixture import Mixture
from .._util.options import check_count, check_positive

NEWTON_ITERATIONS = 500
LOST_MASS = (
    "Some row's probability is too small beside the others' for 64-bit floats. Leave out the rows "
    "whose weights are under 1e-15 of the total, or raise those weights."
)


class DiscreteEstimator(Estimator, DiscreteFit):
    method_: str
    log_likelihood_: float
    convergence_: Convergence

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

    def _solver_error(self) -> float:
        # A log-likelihood within g of the optimum's puts a share within sqrt(2 g / n) of its own.
        return 4 * math.sqrt(min(self.convergence_.gap / self._data.total_weight, 1))

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "support": f"{self.mass_.size:,} masses",
            "method": self.method_,
            **likelihood_facts(self.log_likelihood_, self.convergence_),
        }


def check_limits(tol: object, max_iter: object) -> tuple[float, int | None]:
    tolerance = check_positive("tol", tol)
    return tolerance, None if max_iter is None else check_count("max_iter", max_iter)
