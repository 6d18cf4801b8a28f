"""The options and the solution of a discrete estimate, and the call of its kernel."""

import math
from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..._core import mixture as kernel
from ..._core.mixture import Mixture
from ..._util.options import check_choice, check_count, check_positive
from ..._util.results import Convergence
from ..._util.typing import Floats
from .increments import History

NEWTON_ITERATIONS = 500
LOST_MASS = (
    "The weights differ so much that 64-bit floats cannot hold some row's probability. Leave out "
    "the rows whose weights are under 1e-15 of the total, or raise those weights."
)


class NpmleOptions(NamedTuple):
    method: str
    tol: float
    max_iter: int | None
    stop: str = "gap"
    start: ArrayLike | Callable[[Floats], ArrayLike] | None = None
    keep_history: bool = False
    given: float | None = None

    @classmethod
    def checked(cls, method: str, tol: float, max_iter: int | None) -> "NpmleOptions":
        return cls(
            check_choice("method", method, ("auto", *kernel.METHODS)),
            check_positive("tol", tol),
            None if max_iter is None else check_count("max_iter", max_iter),
        )


class Outcome(NamedTuple):
    """How a maximum was found, and how good it is."""

    method: str
    log_likelihood: float
    convergence: Convergence

    def checked(self) -> "Outcome":
        if not math.isfinite(self.log_likelihood + self.convergence.gap):
            raise ValueError(LOST_MASS)
        return self


def maximise(mixture: Mixture, options: NpmleOptions, history: History | None = None) -> Outcome:
    """Leave the mixture at its maximum."""
    method = "newton" if options.method == "auto" else options.method
    max_iter = options.max_iter or (NEWTON_ITERATIONS if method == "newton" else 100_000)
    log_likelihood, *convergence = kernel.maximise(
        mixture, method, options.stop, options.tol, max_iter, options.start is not None, history
    )
    return Outcome(method, log_likelihood, Convergence._make(convergence)).checked()
