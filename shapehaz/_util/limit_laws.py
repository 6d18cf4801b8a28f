"""The cut-offs of the intervals. The usual ones do without SciPy, which is slow to import."""

from functools import cache, lru_cache
from importlib import resources

import numpy as np

from .typing import Floats

_TAIL_ROWS = 12  # of the table, that fix the slope with which each tail goes on
_TABLES = {
    "banerjee-wellner": "banerjee_wellner",
    # The absolute value of Deng, Han and Sen's pivot for the value of a convex function.
    "convex": "convex_pivot",
    # Twice the log likelihood ratio for the value of a convex hazard that is in truth straight.
    "convex-ratio": "convex_ratio",
}


@lru_cache
def critical_value(law: str, level: float) -> float:
    """Return the bound that the law's absolute value stays within, with this probability."""
    if law in _TABLES:
        return float(log_odds(_TABLES[law]).inverse(np.array(np.log(level / (1 - level)))))
    from statistics import NormalDist

    normal = -NormalDist().inv_cdf((1 - level) / 2)
    return {"normal": normal, "chi-squared": normal**2}[law]


def student_critical_value(df: float | None, level: float) -> float:
    """Return that of Student's law, or with no degrees of freedom that of the normal one."""
    if not df:
        return critical_value("normal", level)
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))


class _MonotoneCubic:
    """Interpolates rising values, with the slopes that SciPy's PchipInterpolator takes."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.y, self.widths = x, y, np.diff(x)
        self.chords = chords = np.diff(y) / self.widths
        before, after = self.widths[:-1], self.widths[1:]
        inner = (
            3
            * (before + after)
            / ((before + 2 * after) / chords[:-1] + (2 * before + after) / chords[1:])
        )
        outer, next_in = [0, -1], [1, -2]
        share = self.widths[outer] / (self.widths[outer] + self.widths[next_in])
        first, last = np.maximum(chords[outer] + share * (chords[outer] - chords[next_in]), 0)
        self.slopes = np.concatenate([[first], inner, [last]])

    def __call__(self, x: Floats, derivative: int = 0) -> Floats:
        piece = self.x[1:-1].searchsorted(x, side="right")
        past, slope = x - self.x[piece], self.slopes[piece]
        share = past / self.widths[piece]
        cubic = slope + self.slopes[piece + 1] - 2 * self.chords[piece]
        square = self.chords[piece] - slope - cubic
        if derivative:
            return np.asarray(slope + share * (2 * square + 3 * share * cubic))
        return np.asarray(self.y[piece] + past * (slope + share * (square + share * cubic)))


class LogOdds:
    """The log odds of the cdf as a function of x, from a table of quantiles.

    Past the table, the lower tail follows a power of x and the upper one is exponential.
    """

    def __init__(self, name: str) -> None:
        text = (resources.files("shapehaz") / "distributions" / f"{name}.csv").read_text("utf-8")
        probabilities, self.x = np.loadtxt(text.splitlines(), delimiter=",").T
        self.odds = np.log(probabilities / (1 - probabilities))
        self.spline = _MonotoneCubic(np.log(self.x), self.odds)
        rise = self.odds[_TAIL_ROWS] - self.odds[0]
        self.power = rise / np.log(self.x[_TAIL_ROWS] / self.x[0])
        self.rate = rise / (self.x[-1] - self.x[-1 - _TAIL_ROWS])

    def at(self, x: Floats) -> Floats:
        below = self.power * np.log(np.minimum(x / self.x[0], 1))
        above = self.rate * np.maximum(x - self.x[-1], 0)
        return np.asarray(self.spline(np.log(np.clip(x, self.x[0], self.x[-1]))) + below + above)

    def slope(self, x: Floats) -> Floats:
        inside = self.spline(np.log(np.clip(x, self.x[0], self.x[-1])), 1)
        return np.where(x > self.x[-1], self.rate, np.where(x < self.x[0], self.power, inside) / x)

    def inverse(self, odds: Floats) -> Floats:
        inside = np.clip(odds, self.odds[0], self.odds[-1])
        log_x = np.interp(inside, self.odds, np.log(self.x))
        for _ in range(5):
            log_x = log_x - (self.spline(log_x) - inside) / self.spline(log_x, 1)
        beyond = odds - inside
        below, above = np.minimum(beyond, 0) / self.power, np.maximum(beyond, 0) / self.rate
        return np.asarray(np.exp(log_x + below) + above)


log_odds = cache(LogOdds)
