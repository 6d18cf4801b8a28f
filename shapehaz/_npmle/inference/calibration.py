"""Which limit law the likelihood ratio for F(t) follows.

Where subjects share their visits, each mass is a share of the subjects and the law is
chi-squared. Where the rows' ends vary freely, it is the order of the cdf that holds the masses in
place, and the law is Banerjee and Wellner's.
"""

import numpy as np

from ..._curves.discrete import DiscreteCurve
from ..._data.lifetimes import Lifetimes, open_left

# Between the regimes both laws cover well enough. These lie where chi-squared falls below 98.5%.
_LEAST_SHARED = 0.65
_LEAST_SHORT = 0.3
_SHORT_ROW = 3  # masses


def choose_calibration(data: Lifetimes, curve: DiscreteCurve) -> str:
    if data.censoring == "right" or not (curve.support[:, 1] < np.inf).any():
        return "chi-squared"
    shared, short = evidence_for_masses(data, curve)
    is_held = shared >= _LEAST_SHARED or short >= _LEAST_SHORT
    return "chi-squared" if is_held else "banerjee-wellner"


def evidence_for_masses(data: Lifetimes, curve: DiscreteCurve) -> tuple[float, float]:
    """Measure how firmly the rows themselves hold a typical mass in place.

    A row holds the first and the last of its masses by weight * (mass / probability)**2, its part
    in their squared z-scores; for grouped data that sums to the count in the group. Returns the
    median sum over the rows that share a mass's very ends, and the share of the whole that comes
    from short rows with two finite ends, which are nearly as good as exact times.
    """
    left, right, mass = open_left(data), data.right, curve.mass
    starts, ends = curve.support.T
    is_closed = (left == right) | (data.closed == "both")
    first = np.where(is_closed, ends.searchsorted(left), ends.searchsorted(left, side="right"))
    last = ends.searchsorted(right, side="right") - 1
    running = np.append(0, np.cumsum(mass))
    probability = np.maximum(running[last + 1] - running[first], mass[last])
    is_short = (last - first < _SHORT_ROW) & np.isfinite(right - left)

    shared, short, whole = np.zeros((3, mass.size))
    for cell, is_shared in ((first, left >= starts[first]), (last, right <= ends[last])):
        hold = data.weights * (mass[cell] / probability) ** 2 / 2
        shared += np.bincount(cell, hold * is_shared, mass.size)
        short += np.bincount(cell, hold * is_short, mass.size)
        whole += np.bincount(cell, hold, mass.size)
    weight = np.where(ends < np.inf, mass, 0)
    order = np.argsort(shared)
    median = order[np.cumsum(weight[order]).searchsorted(weight.sum() / 2)]
    return float(shared[median]), float(weight @ (short / (whole + 1e-300)) / weight.sum())
