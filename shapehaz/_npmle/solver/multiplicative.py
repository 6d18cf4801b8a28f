"""The NPMLE under multiplicative censoring (Vardi, 1989, Biometrika 76, 751-761)."""

import numpy as np

from ..._core.mixture import Mixture
from ..._curves.discrete import DiscreteCurve
from ..._data.columns import refuse_rows
from ..._data.lifetimes import Lifetimes, is_right_censored
from ..._data.samples import without_weightless_rows
from .iteration import NpmleOptions, Outcome, maximise


def solve_multiplicative(data: Lifetimes, options: NpmleOptions) -> tuple[DiscreteCurve, Outcome]:
    require_positive(data if is_right_censored(data) else without_weightless_rows(data))
    data = without_weightless_rows(data)
    times, position = np.unique(data.time, return_inverse=True)
    if float(times[0]) * 1e90 < times[-1]:
        raise ValueError(
            "time spans more than 90 orders of magnitude. Round the smallest times up."
        )

    # In q = p / x, from the largest time down, a shrunken time is a left-censored row.
    cells = np.arange(times.size, dtype=np.intc)
    whole, shrunken = (
        np.bincount(position, data.weights * rows)[::-1] for rows in (data.event, ~data.event)
    )
    cost = times[::-1] / times[-1]
    mixture = Mixture().set_rows(
        times.size,
        np.concatenate([np.zeros_like(cells), cells]),
        np.concatenate([cells + 1, cells + 1]),
        np.concatenate([shrunken, whole]).astype(float),
        cost,
    )
    outcome = maximise(mixture, options)
    constant = float(whole @ np.log(cost) - shrunken.sum() * np.log(times[-1]))
    mass = (mixture.masses() * cost)[::-1]
    curve = DiscreteCurve(np.column_stack([times, times])[mass > 0], mass[mass > 0])
    return curve, outcome._replace(log_likelihood=outcome.log_likelihood + constant)


def require_positive(data: Lifetimes) -> None:
    rule = "must be positive under multiplicative censoring"
    refuse_rows("time", rule, data.time <= 0, data.time)
