"""What a regression's plots show."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display.effects import Ratio, plot_effect, plot_forest
from ..._util.exceptions import silenced
from ..solver.varying import solve_varying
from .bands import BandRegressionFit
from .model import RegressionFit
from .varying import VaryingFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forest(fit: RegressionFit, level: float, ax: "Axes | None", options: dict[str, Any]) -> "Axes":
    fit.column_of(fit.names[0] if fit.names else None)  # which refuses a fit of no covariates
    table, ratios = fit.table(level), []
    for each, (name, part) in zip(fit.coding.covariates, fit.coding.slices(), strict=True):
        if each.levels:
            ratios.append(Ratio(f"{name}: {each.levels[0]}", note="reference"))
        labels = [f"{name}: {label}" for label in each.levels[1:]] or [name]
        for label, column in zip(labels, range(part.start, part.stop), strict=True):
            if isinstance(fit, VaryingFit) and fit.effects.is_varying[column]:
                label += " (mean)"
            ends = (table[key].item(column) for key in ("hazard_ratio", "low", "high"))
            is_infinite = fit.solution.is_infinite[column]
            ratios.append(
                Ratio(label, np.nan, note="no estimate") if is_infinite else Ratio(label, *ends)
            )
    return plot_forest(ratios, level, ax, options)


def effect(
    fit: RegressionFit,
    covariate: str | None,
    level: float,
    ax: "Axes | None",
    options: dict[str, Any],
) -> "Axes":
    """An effect that the model holds constant is refitted as time-varying, as a check."""
    if isinstance(fit, BandRegressionFit):
        raise ValueError("Effects that change with time need lifetimes, not Exposures.")
    column, rows, constant = fit.column_of(covariate), fit.solution.rows, None
    is_varying = np.zeros(len(fit.names), bool)
    if isinstance(fit, VaryingFit):
        is_varying |= fit.effects.is_varying
    if not (isinstance(fit, VaryingFit) and is_varying[column]):
        for _, part in fit.coding.slices():
            is_varying[part] |= part.start <= column < part.stop
        with silenced():
            solved = solve_varying(
                fit.solution, rows.covariance(), is_varying, fit.is_robust, fit.names
            )
        constant = fit.hazard_ratio(0, covariate)["estimate"].item()
        fit = VaryingFit(fit.coding, fit.settings, *solved)
        fit.review_coefficients()
    effects = fit.effects
    # Before the first failures and after the last, the curve is only the prior's.
    first, last = np.flatnonzero(effects.shares)[[0, -1]]
    t = np.unique(effects.middles[first : last + 1].clip(max=effects.end))
    table = fit.hazard_ratio(t, covariate, level)
    return plot_effect(fit.names[column], table, constant, ax, options)
