"""The wording of the lines in a summary."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._util.typing import Floats
from .results import Convergence


def listed(values: Sequence[float] | Floats) -> str:
    if len(values) > 6:
        return f"{len(values)}, from {values[0]:.6g} to {values[-1]:.6g}"
    return ", ".join(f"{value:.6g}" for value in values) or "none"


def aligned(table: Mapping[str, Iterable[Any]], number_format: str) -> str:
    """Lay out named columns of numbers or text."""
    columns = [
        [name, *(x if isinstance(x, str) else format(x, number_format) for x in values)]
        for name, values in table.items()
    ]
    widths = [max(map(len, column)) + 2 for column in columns]
    return "\n".join("".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))


def likelihood_facts(log_likelihood: float, convergence: Convergence) -> dict[str, str]:
    return {"log-likelihood": f"{log_likelihood:.6f}", **convergence_facts(convergence)}


def convergence_facts(convergence: Convergence) -> dict[str, str]:
    """A closed form has nothing to report."""
    converged, n_iter, gap = convergence
    if converged and not n_iter:
        return {}
    answer = "yes" if converged else "NO"
    return {"converged": f"{answer}, after {n_iter} iterations, within {gap:.1e} of the optimum"}
