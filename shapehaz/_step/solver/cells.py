"""Step hazards from right-censored data, as isotonic fits to the cells of the risk table."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._core.isotonic import are_level, best_turn, clearly_above, fit_steps, prefix_scores
from ..._core.tables import exposures
from ..._curves.piecewise import StepCurve
from ..._data.hazard_table import per_unit
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats


class Branch(NamedTuple):
    """A run of cells on which the hazard is monotone."""

    edges: Floats
    failures: Floats
    exposure: Floats
    increasing: bool


class Cells(NamedTuple):
    """The table's cells with their exposure, which is positive and in multiples of `unit`."""

    edges: Floats
    failures: Floats  # at each cell's end
    exposure: Floats
    unit: float

    @classmethod
    def of(cls, table: RiskTable) -> Self:
        edges, failures, unit = table.edges, table.failures, table.unit
        exposure = exposures(edges, table.at_risk, unit)
        # A stretch with nobody at risk joins the cell after it.
        if table.has_late_entry and exposure.min() == 0:
            is_exposed = exposure > 0
            edges = np.concatenate([edges[:1], edges[1:][is_exposed]])
            failures, exposure = failures[is_exposed], exposure[is_exposed]
        return cls(edges, failures, exposure, unit)

    def count_until(self, time: float) -> int:
        return int(np.searchsorted(self.edges[1:], time, side="right"))

    def split_at(self, turning_point: float, shape: str) -> int:
        # The middle of a bathtub's floor can be an edge, but for rounding.
        return self.count_until(turning_point * (1 + 1e-15 * (shape == "bathtub")))

    def branches(self, shape: str, split: int, classical: bool) -> list[Branch]:
        """Cut the cells in two, at `split` unless the shape is monotone.

        On a classical rising branch each failure counts in the cell that it starts, so the first
        cell has none.
        """
        size = self.failures.size
        if shape == "decreasing" or (shape == "increasing" and not classical):
            return [Branch(self.edges, self.failures, self.exposure, shape == "increasing")]
        if shape == "increasing":
            split = 0
        if classical and shape == "bathtub":
            split = min(split, size - 1)
        rises_first = shape == "unimodal"
        later = self.failures[split:]
        if classical:
            later = np.concatenate([[0], later[:-1]])
        branches = []
        if split:
            first = self.edges[: split + 1], self.failures[:split], self.exposure[:split]
            branches.append(Branch(*first, rises_first))
        if split < size:
            branches.append(
                Branch(self.edges[split:], later, self.exposure[split:], not rises_first)
            )
        return branches

    def best_branches(self, shape: str, classical: bool) -> list[Branch]:
        """Return branches that give the fit of the greatest likelihood over all splits."""
        if classical:
            scores = prefix_scores(self.failures, self.exposure, False)[:-1]
            scores += prefix_scores(self.failures[-2::-1], self.exposure[:0:-1], False)[::-1]
            return self.branches(shape, _first_maximum(scores), classical)
        split, kept = best_turn(self.failures, self.exposure, shape == "unimodal")
        sums = (np.add.reduceat(column, kept[:-1]) for column in (self.failures, self.exposure))
        pooled = Cells(self.edges[kept], next(sums), next(sums), self.unit)
        return pooled.branches(shape, pooled.count_until(self.edges[split]), classical)

    def leave_one_out_split(self, shape: str, table: RiskTable) -> int:
        """Return the split at the failure without which the others have the greatest likelihood.

        Leaving out a subject lowers the exposure before its time, whichever subject it is. With
        late entry that depends on the subject, so there only its failure is left out.
        """
        failures, exposure, rises_first = self.failures, self.exposure, shape == "unimodal"
        if not failures.any():
            return 0
        one = min(1.0, failures[failures > 0].min())
        if table.has_late_entry:
            reduced, leaving = exposure, failures
        else:
            reduced = exposure * np.maximum(1 - one / table.at_risk, 0)
            leaving = -np.diff(table.at_risk, append=0)
        remaining = np.maximum(failures - one, 0)

        # Where others share the time, its cell remains; otherwise it joins the next.
        before = prefix_scores(failures, reduced, rises_first)[:-1]
        through = prefix_scores(failures, reduced, rises_first, remaining, reduced)[1:]
        backwards = failures[:0:-1], exposure[:0:-1], rises_first
        after = prefix_scores(*backwards)[::-1]
        joined = prefix_scores(*backwards, backwards[0], (exposure[1:] + reduced[:-1])[::-1])[::-1]
        scores = np.where(leaving > one * (1 + 1e-9), through + after, before + joined)
        return _first_maximum(np.where(failures > 0, scores, -np.inf)) + 1


def fit_branches(branches: list[Branch], unit: float, classical: bool) -> tuple[StepCurve, float]:
    """Return the fitted hazard and its log-likelihood."""
    edges, levels, log_likelihood = fit_steps(*branches[0])
    if len(branches) == 2:
        later_edges, later_levels, later_score = fit_steps(*branches[1])
        is_level = int(are_level(levels[-1], later_levels[0]))
        edges = np.concatenate([edges[:-1], later_edges[is_level:]])
        levels = np.concatenate([levels, later_levels[is_level:]])
        log_likelihood += later_score
    if unit != 1:
        log_likelihood -= math.log(unit) * sum(float(b.failures.sum()) for b in branches)
    return StepCurve(edges, per_unit(levels, unit), classical), log_likelihood


def _first_maximum(scores: Floats) -> int:
    """Return the first score that the best is not clearly above."""
    return int((-scores <= clearly_above(-scores.max())).argmax())
