"""Why a law's likelihood can have no maximum, and what the data bound all the same."""

import numpy as np

from ..._curves.laws import Law
from ..._data.risk_table import RiskTable
from .likelihood import Likelihood
from .newton import Point

_NO_LAW = "NPMLE's survival_interval bounds survival without assuming a law"
_KNOWN_SHAPE = "ParametricHazard('exponential') bounds the life if the hazard is constant"


class NoMaximumError(ValueError):
    """The likelihood keeps rising, or is level, towards an edge of the parameters' range."""

    def __init__(self, law_title: str, reason: str, remedy: str) -> None:
        super().__init__(law_title, reason, remedy)
        self.law_title, self.reason, self.remedy = law_title, reason, remedy

    def __str__(self) -> str:
        return f"The {self.law_title} likelihood has no maximum: {self.reason}. {self.remedy}"


class EndlessLifeError(NoMaximumError):
    """Under cutoffs, it rises with life. `search` has where it gave up, and the first entry."""

    search: tuple[Likelihood, Point, float]


def check_failures(table: RiskTable, law: Law) -> None:
    """Refuse the patterns of failures that fix no member of the law, whatever their times."""
    rows, edges = table.intervals, table.edges
    (cells,) = np.nonzero(table.failures > 0)
    ends = np.append(cells[:1] + 1, [] if rows is None else rows.upper).astype(np.intp)
    if not ends.size:
        if law.has_shape:
            when = " after time 0" if table.failures_at_start else ""
            raise NoMaximumError(
                law.title,
                f"nothing failed{when}, so a longer life always fits better, whatever the shape",
                f"{_bound_without_failures(table)}{_KNOWN_SHAPE}.",
            )
        return
    if not table.at_risk.any():
        raise NoMaximumError(
            law.title,
            "every subject had failed when first seen, so a shorter life always fits better",
            f"The data give only an upper bound on life. {_NO_LAW}.",
        )
    last_alive = table.at_risk.size - int((table.at_risk[::-1] > 0).argmax())
    if law.has_shape and last_alive <= (first_end := int(ends.min())):
        first, last = edges[last_alive], edges[first_end]
        when = f"at {last:.6g}" if first == last else f"from {first:.6g} to {last:.6g}"
        reason = f"every failure may have come at one moment, {when}, that nobody outlived"
        remedy = f"{_NO_LAW}, and {_KNOWN_SHAPE}."
        if table.counting is not None:
            reason = f"every failure is in the last band or at the last age, {when}"
            remedy = f"{_KNOWN_SHAPE}."
        raise NoMaximumError(law.title, f"{reason}, so the data do not bound the shape", remedy)


def no_maximum(
    table: RiskTable, likelihood: Likelihood, point: Point, is_truncated: bool
) -> NoMaximumError:
    """Explain a search that ended at this point, on its way to an edge."""
    law, (b, a) = likelihood.law, point.theta
    remedy = "Try another law, as rank_laws does. AdaptiveHazard bounds survival without one."
    if is_truncated and a > 0 and point.value > -np.inf:
        error = EndlessLifeError(
            law.title,
            "the failures do not thin out towards their cutoffs, so they may be any small share "
            "of those to come, and a longer life always fits better",
            "NPMLE estimates the distribution of the lifetimes that were short enough to be seen.",
        )
        error.search = likelihood, point, table.start
        return error
    if not law.has_shape or b > 30:
        reason = "the failures are too close together, or too few have known times"
    elif table.start > 0 or table.counting is not None:
        reason = "at the ages that were observed, the hazard falls faster than this law's can"
    else:
        reason = "the share that has failed grows too slowly with age to fix its shape"
    return NoMaximumError(law.title, reason, remedy)


def _bound_without_failures(table: RiskTable) -> str:
    """If at least n were at risk throughout, survival S leaves them all alive with chance S^n."""
    least = np.minimum.accumulate(table.at_risk)
    if table.counting is not None or not least[0] > 0:
        return ""
    cell = np.count_nonzero(least >= least[0] / 2) - 1
    since = f"from {table.start:.6g} " * (table.start > 0)
    since = "of those who outlive time 0 " if table.failures_at_start else since
    return (
        f"With 95% confidence, whatever the law, survival {since}to {table.edges[cell + 1]:.6g} "
        f"is at least {0.05 ** (1 / least[cell]):.6g}. "
    )
