"""The cases in which the NPMLE needs no iteration."""

import numpy as np

from ..._core.isotonic import isotonic
from ..._core.threads import inner
from ..._curves.discrete import DiscreteCurve
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats
from .table import CellTable


def failure_counts(table: RiskTable) -> tuple[Floats, Floats, Floats]:
    """Return the times of failure, the failures at each, and the number at risk."""
    (cells,) = (table.failures > 0).nonzero()
    columns = table.edges[1:][cells], table.failures[cells], table.at_risk[cells]
    if not table.failures_at_start:
        return columns
    return (
        np.append(table.start, columns[0]),
        np.append(table.failures_at_start, columns[1]),
        np.append(table.at_risk_at_start, columns[2]),
    )


def product_limit(table: RiskTable) -> tuple[DiscreteCurve, float]:
    """Return Kaplan and Meier's estimate and its log-likelihood."""
    times, failures, at_risk = failure_counts(table)
    survivors = at_risk - failures
    if not table.has_late_entry and not survivors[:-1].all():
        # The subtraction has lost survivors of far smaller weight.
        survivors[:-1] = np.maximum(survivors[:-1], at_risk[1:])
    hazard, mass = failures / at_risk, np.ones(times.size + 1)
    (survivors / at_risk).cumprod(out=mass[1:])
    mass[:-1] *= hazard
    support = np.empty((mass.size, 2))
    support[:-1, 0] = support[:-1, 1] = times
    support[-1] = table.end, np.inf
    log_likelihood = inner(failures, np.log(hazard))
    log_likelihood += inner(survivors, np.log1p(-hazard * (failures < at_risk)))
    kept = np.count_nonzero(mass)  # once it is zero it stays so
    return DiscreteCurve(support[:kept], mass[:kept]), float(log_likelihood)


def is_current_status(table: CellTable) -> bool:
    """The rows must be in the order of their left ends."""
    later = table.upper[table.lower.searchsorted(np.intc(0), side="right") :]
    return bool(later.min(initial=table.n_cells) == table.n_cells)


def current_status(table: CellTable) -> Floats:
    """Return the masses: the cdf is the isotonic fit to the shares found failed."""
    size = table.n_cells
    has_failed = table.lower == 0
    node = np.where(has_failed, table.upper, table.lower)
    weight = np.ones(node.size) if table.weight is None else table.weight
    failed, alive = (
        np.bincount(node, weight * rows, size + 1)[1:size].astype(float)
        for rows in (has_failed, ~has_failed)
    )
    first, failed, inspected = isotonic(failed, failed + alive, True)
    mass = np.zeros(size)
    mass[first] = np.diff(failed / inspected, prepend=0)
    # Summed apart, since one minus the cdf loses a small last mass.
    mass[-1] = alive[first[-1] :].sum() / inspected[-1] if first.size else 1
    return mass
