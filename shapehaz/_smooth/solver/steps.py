"""The penalised isotonic least-squares fit, from the cusum diagram of the cumulative hazard."""

import numpy as np

from ..._core.isotonic import isotonic
from ..._curves.piecewise import StepCurve
from ..._data.hazard_table import per_unit
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats
from .pilot import Pilot

# Minimises the mean square of min(t / 2 + (c + W(t)) / t); from tools/simulate_limits.py.
_PENALTY_CONSTANT = 0.87


def penalised_steps(
    table: RiskTable, upper: float, increasing: bool, penalty: tuple[float, float] | None
) -> tuple[StepCurve, Pilot, tuple[float, float]]:
    """Return the step fit, the pilot and the penalty, which the pilot chooses if it is None."""
    pilot = Pilot.of(table, upper)
    edges, jumps = table.hazard_jumps(upper, product_limit=True)
    if penalty is None:
        penalty = _plug_in_penalty(pilot)
        if table.has_late_entry and not increasing:
            penalty = penalty[0] + _opening_excess(table, edges, jumps), penalty[1]
    return cusum_slopes(edges, jumps, increasing, penalty, table.unit), pilot, penalty


def cusum_slopes(
    edges: Floats, jumps: Floats, increasing: bool, penalty: tuple[float, float], unit: float
) -> StepCurve:
    """Return the slopes of the minorant, or the majorant, of the penalised cusum diagram."""
    # The minorant touches the diagram just before a jump, and the majorant just after one.
    rises = np.append(0, jumps[:-1]) if increasing else jumps.copy()
    sign = 1 if increasing else -1
    rises[0] += sign * penalty[0]
    rises[-1] -= sign * penalty[1]
    first, totals, widths = isotonic(rises, np.diff(edges) / unit, increasing)
    levels = per_unit(np.maximum(totals / widths, 0), unit)
    is_jump = np.append(True, levels[1:] != levels[:-1])
    return StepCurve(np.append(edges[first[is_jump]], edges[-1]), levels[is_jump])


def _plug_in_penalty(pilot: Pilot) -> tuple[float, float]:
    """Return c (v**2 / h')**(1/3), written as c sqrt(v L) with L the length that gets pooled.

    Where the hazard is flat L is held to half the window, which gives the right order, 1/sqrt(n).
    """
    variance = pilot.variance[[0, -1]]
    slope = pilot.hazard.deriv()(np.array([0.0, 1.0]))
    length = np.cbrt(variance / np.maximum(slope**2, 8 * variance + 1e-300))
    alpha, beta = _PENALTY_CONSTANT * np.sqrt(variance * length)
    return float(alpha), float(beta)


def _opening_excess(table: RiskTable, edges: Floats, jumps: Floats) -> float:
    """Return how far failures among the first few entrants outrun the rate of the opening.

    Each makes a large jump, which a falling fit would keep as a spike.
    """
    filled = table.edges[np.argmax(table.at_risk >= table.at_risk.max() / 2) + 1]
    failures, exposure = table.binned(np.array([table.start, filled]))
    expected = failures[0] * ((edges[1:] - table.start) / table.unit / exposure[0])
    return float(np.max(np.cumsum(jumps) - expected, where=edges[1:] <= filled, initial=0))
