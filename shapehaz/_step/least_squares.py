"""The penalised isotonic least-squares estimator of Groeneboom and Jongbloed."""

from typing import Literal

import numpy as np

from .._base.facts import listed
from .._base.hazard_estimator import Claim, HazardEstimator
from .._core.isotonic import isotonic
from .._curves.piecewise import StepCurve
from .._data.hazard_table import per_unit
from .._data.risk_table import RiskTable
from .._data.thin_start import warn_of_thin_start
from .._util.options import check_choice, check_number
from .._util.typing import Floats
from .pilot import Pilot

Monotone = Literal["increasing", "decreasing"]
Penalty = Literal["auto"] | float | tuple[float, float]

# Minimises the mean square of min(t / 2 + (c + W(t)) / t); from tools/simulate_limits.py.
_PENALTY_CONSTANT = 0.87


class CusumEstimator(HazardEstimator):
    """What the step and the smooth estimators on [0, upper] share: the penalised step fit."""

    upper_: float
    penalty_: tuple[float, float]

    def __init__(
        self,
        shape: Monotone = "increasing",
        *,
        upper: float | None = None,
        penalty: Penalty = "auto",
    ) -> None:
        self.shape = shape
        self.upper = upper
        self.penalty = penalty

    def _claims(self) -> list[Claim]:
        return [(self.domain_, (self.shape,))]

    def _fit_steps(self, table: RiskTable) -> tuple[StepCurve, Pilot]:
        increasing = (
            check_choice("shape", self.shape, ("increasing", "decreasing")) == "increasing"
        )
        self.upper_ = table.window_end(self.upper)
        self.domain_ = (table.start, self.upper_)
        penalty = _read_penalty(self.penalty)
        steps, pilot, self.penalty_ = penalised_steps(table, self.upper_, increasing, penalty)
        if table.has_late_entry and increasing and table.at_risk.all():
            warn_of_thin_start(table)
        return steps, pilot


class StepHazardLSE(CusumEstimator):
    r"""The least-squares estimate of a monotone hazard on [0, upper], consistent at both ends.

    Parameters
    ----------
    shape : {"increasing", "decreasing"}
        The direction of the hazard.
    upper : float, optional
        The end of the window, as for `ConvexHazardLSE`.
    penalty : "auto", 0 or pair of float
        How hard to pull the estimate at 0 and at `upper` towards the middle, on the scale of the
        cumulative hazard. "auto" estimates the pair that minimises the mean squared error there.

    Attributes
    ----------
    knots_ : ndarray
        The times at which the hazard jumps.
    penalty_ : tuple of float
        The pair that was used.
    upper_ : float
        The end of the window.
    domain_ : tuple of float
        From the first entry, or 0, to `upper_`.

    Notes
    -----
    With :math:`H_n` minus the logarithm of the Kaplan-Meier estimate, an increasing fit minimises

    .. math:: \frac12 \int_0^a h^2 - \int_0^a h \, dH_n - \alpha h(0) + \beta h(a)

    over non-negative functions. For a decreasing one the two penalties change sign.

    References
    ----------
    .. [1] P. Groeneboom and G. Jongbloed (2013). Smooth and non-smooth estimates of a monotone
       hazard. IMS Collections 9, 174-196.

    Examples
    --------
    >>> from shapehaz import StepHazardLSE, datasets
    >>> fit = StepHazardLSE("decreasing", upper=300).fit(datasets.load("aircraft"))
    >>> bool(fit.hazard(0) > fit.hazard(300) > 0)
    True
    """

    knots_: Floats

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {"knots": listed(self.knots_), "penalty": listed(self.penalty_)}

    def _fit_table(self, table: RiskTable) -> None:
        self._curve = steps = self._fit_steps(table)[0]
        self.knots_ = steps.edges[1:-1].copy()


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


def _read_penalty(penalty: object) -> tuple[float, float] | None:
    if isinstance(penalty, str) and penalty == "auto":
        return None
    given = list(penalty) if isinstance(penalty, tuple | list | np.ndarray) else [penalty]
    values = [check_number("penalty", value, "'auto'") for value in given]
    if not (values == [0] or (len(values) == 2 and min(values) >= 0)):
        raise ValueError(
            f"penalty must be 'auto', 0 or a pair of non-negative numbers, not {penalty!r}."
        )
    return values[0], values[-1]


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
