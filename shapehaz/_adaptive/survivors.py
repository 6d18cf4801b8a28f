"""The average hazard of those who reach an age, in a small cohort.

More reach it under a low curve than under a high one. So an estimate errs least, over the time at
risk, if each possible curve counts at an age by the share that it leaves alive.
"""

import math

import numpy as np

from .._data.risk_table import RiskTable
from .._util.typing import Floats
from .bins import Bins
from .curves import last_stretch
from .posterior import MANY_FAILURES

_MOST_EXPOSURE = 0.95  # past this share the shift stays level, or it would flatten a wear-out
_MOST_SHIFT = 0.1  # or a handful of failures, or one long survivor, would understate the risk


def is_small_cohort(table: RiskTable, bins: Bins) -> bool:
    """Late entrants, repaired systems and unequal risks are not one curve's survivors."""
    is_cohort = math.isclose(table.at_risk_at_start, table.total_weight, rel_tol=1e-12)
    return is_cohort and bins.n_failures < MANY_FAILURES and table.intervals is None


def survivors_shift(draws: Floats, weights: Floats, bins: Bins) -> Floats:
    """Return by how much that moves the average log hazard, from a column for each draw."""
    accrued = bins.exposure.cumsum()
    last = min(int(accrued.searchsorted(_MOST_EXPOSURE * accrued[-1])), last_stretch(bins))
    roots = np.exp(draws[: last + 1] / 2)
    areas = roots**2 * (bins.widths * bins.rate)[: last + 1, None]
    cumulative = areas.cumsum(axis=0) - areas / 2
    alive = weights * np.exp(cumulative.min(axis=1, keepdims=True) - cumulative)
    shift = 2 * np.log(np.average(roots, 1, alive) / np.average(roots, 1, weights))
    return np.pad(shift.clip(-_MOST_SHIFT, _MOST_SHIFT), (0, len(draws) - shift.size), "edge")
