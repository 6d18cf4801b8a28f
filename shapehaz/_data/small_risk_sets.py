"""Warnings that a few early entrants decide the survival of all the later ones."""

from typing import NamedTuple

import numpy as np

from .._util.exceptions import DataWarning, warn
from .._util.typing import Flags, Floats
from .risk_table import RiskTable

_HEAVY_SHARE = 0.25  # of the survival


class EarlyLoss(NamedTuple):
    words: str  # what happens to survival
    end: float  # of the stretch with few at risk


def heavy_early_loss(edges: Floats, at_risk: Floats, rises: Floats) -> EarlyLoss | None:
    """Describe what a cumulative hazard with these rises loses while few are at risk, if much."""
    most_later, is_thin = _thin_cells(at_risk)
    (thin,) = np.nonzero(is_thin)
    share = -np.expm1(-rises[thin].sum())
    if share < _HEAVY_SHARE:
        return None
    cells = thin[rises[thin] > 0]
    cells = cells[: np.argmax(rises[cells]) + 1][-1:] if share == 1 else cells
    outcome = "drops to 0" if share == 1 else f"loses {share:.0%}"
    start, end = edges[[cells[0], cells[-1] + 1]]
    place = f"at {end:.10g}" if start == end else f"between {start:.10g} and {end:.10g}"
    words = (
        f"{outcome} {place}, where the number known to be alive is {at_risk[cells].min():g}, "
        f"against up to {most_later[cells[0]]:g} later"
    )
    return EarlyLoss(words, edges.item(thin[-1] + 1))


def warn_of_early_spike(table: RiskTable, cumulative: Floats) -> None:
    """Warn if a hazard that may fall takes much of the survival while few are at risk."""
    if loss := heavy_early_loss(table.edges, table.at_risk, np.diff(cumulative)):
        warn(
            f"The fitted survival {loss.words}. Start later, by dividing it by its value at "
            f"{loss.end:.10g}, or use AdaptiveHazard or an increasing shape.",
            DataWarning,
        )


def warn_of_thin_start(table: RiskTable) -> None:
    """Warn if one failure takes much of Kaplan and Meier's estimate with it."""
    failures, at_risk = table.failures, table.at_risk
    most_later, is_thin = _thin_cells(at_risk)
    is_fatal = (failures == at_risk) & (most_later > 0)
    is_heavy = is_thin & (failures >= _HEAVY_SHARE * at_risk)
    (cells,) = np.nonzero((failures > 0) & (is_fatal | is_heavy))
    if cells.size:
        cell, last = cells[(failures / np.maximum(at_risk, 1e-300))[cells].argmax()], cells[-1]
        outcome = "drops to 0" if is_fatal[cell] else f"loses {failures[cell] / at_risk[cell]:.0%}"
        warn(
            f"Kaplan-Meier survival {outcome} at {table.edges[cell + 1]:.10g}, where "
            f"{failures[cell]:g} of only {at_risk[cell]:g} at risk failed, though up to "
            f"{most_later[cell]:g} are at risk later. Start later, by raising every entry to at "
            f"least {table.edges[last + 1]:.10g} and leaving out who had left by then.",
            DataWarning,
        )


def _thin_cells(at_risk: Floats) -> tuple[Floats, Flags]:
    """Return the most at risk after each cell, and whether those in it are few beside them."""
    most_later = np.append(np.maximum.accumulate(at_risk[:0:-1])[::-1], 0)[: at_risk.size]
    return most_later, (at_risk < 20) & (5 * at_risk <= most_later) & (most_later > 0)
