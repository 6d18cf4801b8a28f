"""Evidence that a fit's own data rule out its shape."""

from typing import NamedTuple

import numpy as np

from ..._core.bounds import may_rule_out
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._data.samples import has_whole_weights
from .blocks import MOST_FAILURES, blocks_of
from .bounds import SHAPES, Bounds, Evidence
from .family import threshold
from .groups import Groups

_LEVEL = 0.996  # so that a true shape is questioned in under 0.5% of samples


class Contradiction(NamedTuple):
    message: str
    evidence: list[Evidence]


def find_contradiction(
    data: Lifetimes, table: RiskTable, window: tuple[float, float], shapes: tuple[str, ...]
) -> Contradiction | None:
    """Say whether the data rule out one of these shapes on the window."""
    part = table if window == (table.start, table.end) else table.between(*window)
    failures, at_risk = part.failures, part.at_risk
    if part.intervals is not None:
        if (groups := Groups.of_intervals(part)) is None:
            return None
        failures = np.bincount(groups.last - 1, groups.failures, failures.size).astype(float)
        at_risk = (groups.fewest_at_risk + groups.most_at_risk) / 2
    if not may_rule_out(part.edges, failures, at_risk, shapes):
        return None
    if not (table.counting or has_whole_weights(data)) or table.total_weight >= MOST_FAILURES:
        return None

    whole = Groups.of(table)
    groups = whole if whole is None or part is table else whole.within(*window)
    if whole is None or groups is None:
        return None
    bounds = _bounds(groups, _LEVEL)
    shape = next(filter(bounds.rejects, shapes), None)
    if shape is None:
        return None
    evidence, overall = bounds.evidence_against(shape), _bounds(whole, 0.95)
    facts = "; ".join(
        f"at {'least' if is_lower else 'most'} {rate:.3g} from {start:.6g} to {end:.6g}"
        for start, end, rate, is_lower in evidence
    )
    allowed = ", ".join(other for other in SHAPES if other != shape and not overall.rejects(other))
    where = "" if part is table else f" from {window[0]:.6g} to {window[1]:.6g}"
    message = (
        f"The data rule out the shape {shape!r}{where}, so this fit and its intervals mislead. "
        f"The mean hazard is {facts}. Allowed shapes: {allowed or 'none'}. "
        "AdaptiveHazard needs no shape."
    )
    return Contradiction(message, evidence)


def _bounds(groups: Groups, level: float) -> Bounds:
    blocks = blocks_of(groups)
    return Bounds(blocks, threshold(blocks.spacings, level))
