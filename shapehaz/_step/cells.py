"""Step hazards from right-censored data, as isotonic fits to the cells of the risk table."""

from typing import NamedTuple, Self

import numpy as np

from .._core.pava import isotonic, prefix_scores
from .._curves.piecewise import StepCurve
from .._hazard_estimator import per_unit
from .._risk_table import RiskTable
from .._typing import Floats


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
        edges, failures, exposure = table.edges, table.failures, table.exposure()
        if table.has_late_entry:  # a stretch with nobody at risk joins the cell after it
            is_exposed = exposure > 0
            edges = np.concatenate([edges[:1], edges[1:][is_exposed]])
            failures, exposure = failures[is_exposed], exposure[is_exposed]
        return cls(edges, failures, exposure, table.unit)

    def count_until(self, time: float) -> int:
        return int(np.searchsorted(self.edges[1:], time, side="right"))

    def branches(self, shape: str, split: int, classical: bool) -> list[Branch]:
        """Cut the cells in two, at `split` unless the shape is monotone.

        On a classical rising branch each failure counts in the cell that it starts, so the first
        cell has none.
        """
        size = self.failures.size
        split = {"increasing": 0, "decreasing": size}.get(shape, split)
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

    def best_split(self, shape: str, classical: bool) -> int:
        """Return the split of the greatest likelihood, from one pass in each direction."""
        rises_first = shape == "unimodal"
        scores = prefix_scores(self.failures, self.exposure, rises_first)
        if classical:
            scores = scores[:-1]
            later = prefix_scores(self.failures[-2::-1], self.exposure[:0:-1], rises_first)
        else:
            later = prefix_scores(self.failures[::-1], self.exposure[::-1], rises_first)
        scores += later[::-1]
        return _first_maximum(scores)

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
    starts, levels, log_likelihood = [], [], 0.0
    for branch in branches:
        first, failures, exposure = isotonic(branch.failures, branch.exposure, branch.increasing)
        rates = per_unit(failures / exposure, unit)
        log_likelihood += failures @ (np.log(rates + (failures == 0)) - 1)
        starts.append(branch.edges[first])
        levels.append(rates)
    if len(branches) == 2 and levels[0][-1] == levels[1][0]:
        starts[1], levels[1] = starts[1][1:], levels[1][1:]
    edges = np.concatenate([*starts, branches[-1].edges[-1:]])
    return StepCurve(edges, np.concatenate(levels), classical), float(log_likelihood)


def _first_maximum(scores: Floats) -> int:
    """Break ties the same way in every unit of time, whatever the rounding."""
    best = scores.max()
    return int((scores >= best - 1e-13 * (abs(best) + 100)).argmax())
