"""The wording of the lines in a summary."""

from collections.abc import Sequence

from .._util.typing import Floats
from .results import Convergence


def listed(values: Sequence[float] | Floats) -> str:
    if len(values) > 6:
        return f"{len(values)}, from {values[0]:.6g} to {values[-1]:.6g}"
    return ", ".join(f"{value:.6g}" for value in values) or "none"


def likelihood_facts(log_likelihood: float, convergence: Convergence) -> dict[str, str]:
    return {"log-likelihood": f"{log_likelihood:.6f}", **convergence_facts(convergence)}


def convergence_facts(convergence: Convergence) -> dict[str, str]:
    """A closed form has nothing to report."""
    converged, n_iter, gap = convergence
    if converged and not n_iter:
        return {}
    answer = "yes" if converged else "NO"
    return {"converged": f"{answer}, after {n_iter} iterations, within {gap:.1e} of the optimum"}
