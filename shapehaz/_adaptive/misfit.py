"""What a large sample shows of a hazard that the models have not followed."""

from typing import NamedTuple, Self

import numpy as np

from .._data.risk_table import RiskTable
from .._util.typing import Floats, Indices
from .bins import Bins, in_user_units
from .draws import N_DRAWS

# Under a true model the deviance is about the bins' number at most. These add about 7 SEs.
_CHANCE_FACTOR, _CHANCE_MARGIN = 1.6, 40
_WINDOW = np.array([1, 2, 3, 2, 1]) / 9
_LEAST_NOISE = 0.5  # of a bin's own variance, as a model that is wrong in part is biased all over
_FEWEST_EXPECTED = 0.1  # failures in a bin, as such a model may also be far too low where few are
_TRACE = 1e-8  # of the mean rate, so that every interval has some hazard
_CLEAR_SHARE = 0.7  # from which a bin among intervals moves all the way
_STEP = 0.1 * np.pi  # of the cumulative hazard. It is irrational, so that no sum ties with it.
_HIGH_CUMULATIVE = 50  # beyond which the steps grow longer, and not more
_ROUNDS = 300  # of EM, for rows in intervals
_SIDE, _LEAST_JUMP, _SURE_JUMP = 2, 0.1, 8  # in bins, in the log hazard, and in standard errors


def missed_jump(logs: Floats, bins: Bins) -> float | None:
    """Return the time across which the failures' ratio to the estimate's changes beyond doubt."""
    counts = bins.failures, bins.exposure * np.exp(logs)
    observed, expected = (np.convolve(x, np.ones(_SIDE), "valid") + 1 for x in counts)
    ratios = np.log(observed / expected)
    changes = np.abs(ratios[_SIDE:] - ratios[:-_SIDE])
    scores = changes / np.sqrt(1 / observed[_SIDE:] + 1 / observed[:-_SIDE])
    scores[changes < _LEAST_JUMP] = 0
    return bins.edges.item(scores.argmax() + _SIDE) if scores.max() > _SURE_JUMP else None


def is_misfit(logs: Floats, bins: Bins, table: RiskTable) -> bool:
    """Say whether the failures stray from these log hazards far beyond chance."""
    hazards, chance = np.exp(logs) + _TRACE, _CHANCE_FACTOR * logs.size + _CHANCE_MARGIN
    observed, exposure = _counts(hazards, bins)
    deviances = _deviances(observed, exposure * hazards)
    return bool(
        deviances.sum() > chance
        and (deviances / _dispersions(observed, bins, table)).sum() > chance
    )


class OwnRates(NamedTuple):
    """The last resort: log hazards near the observed rates, on bins that heaps and bursts cut."""

    bins: Bins
    parents: Indices  # the bin of the models in which each lies
    shift: Floats
    errors: Floats

    @classmethod
    def of(cls, logs: Floats, coarse: Bins, table: RiskTable) -> Self:
        cuts = np.append(_ends_of_heaps(table, logs.size), _steps_of_bursts(table))
        bins = Bins.of(table, coarse.focus, cuts)
        parents = coarse.edges[1:-1].searchsorted(bins.middles)
        modelled = np.exp(logs[parents]) + _TRACE
        observed, exposure = _counts(modelled, bins)
        exposure, dispersions = exposure + 1e-300, _dispersions(observed, bins, table)
        # Each bin moves towards its own rate by James and Stein's share, from its neighbourhood.
        deviances = _deviances(observed, exposure * modelled) / dispersions
        share = 1 - 1 / np.maximum(np.convolve(deviances, _WINDOW, "same"), 1)
        noise = np.maximum(share, _LEAST_NOISE)
        if bins.rows is not None:
            # EM would bend an interval's other bins to make up for one that moved only in part.
            noise = share = np.maximum(share > _CLEAR_SHARE, share.mean() > 0.5).astype(float)
        modelled = np.maximum(modelled, _FEWEST_EXPECTED / np.maximum(exposure, _FEWEST_EXPECTED))
        least = np.minimum(modelled, 0.5 / exposure)  # for a bin with no failures
        hazards = np.ones(parents.size)
        for _ in range(1 if bins.rows is None else _ROUNDS):
            observed = _counts(hazards, bins)[0]
            hazards = (1 - share) * modelled + share * np.maximum(observed / exposure, least)
        variances = noise * (dispersions * observed + 0.5)
        shift = np.log(hazards) - logs[parents]
        return cls(bins, parents, shift, np.sqrt(variances) / (observed + 0.5))

    def moved(self, logs: Floats) -> Floats:
        return np.asarray(logs[self.parents] + self.shift)

    def moved_draws(self, draws: Floats) -> Floats:
        normals = np.random.RandomState(0).standard_normal((self.shift.size, N_DRAWS // 2))
        noise = self.errors[:, None] * np.hstack([normals, -normals])
        return np.asarray(draws[self.parents] + self.shift[:, None] + noise)


def _ends_of_heaps(table: RiskTable, n_bins: int) -> Floats:
    """Return the ends of the intervals that hold more than a bin's share of the failures."""
    if (rows := table.intervals) is None:
        return np.empty(0)
    is_heap = rows.weight * n_bins > rows.weight.sum() + table.failures.sum()
    ends = np.union1d(rows.lower[is_heap], rows.upper[is_heap])
    return np.asarray(table.edges[ends] / table.end)


def _steps_of_bursts(table: RiskTable) -> Floats:
    """Return the times by which the exact failures' cumulative hazard has grown by each step.

    One rate does not give the survival across a bin in which a burst leaves few at risk.
    """
    failures, at_risk = table.failures[:-1], table.at_risk[:-1]
    cumulative = np.cumsum(failures / (at_risk + 1e-300))
    step = _STEP * max(cumulative.max(initial=0) / _HIGH_CUMULATIVE, 1)
    (cells,) = np.diff(cumulative // step, prepend=0).nonzero()
    return np.asarray((table.edges[cells + 1] + table.edges[cells + 2]) / (2 * table.end))


def _counts(hazards: Floats, bins: Bins) -> tuple[Floats, Floats]:
    """Return each bin's failures and exposure, with those that EM imputes to rows in intervals."""
    if (rows := bins.rows) is None:
        return bins.failures, bins.exposure
    widths = bins.widths * bins.rate
    failures, exposure = rows.imputed(hazards, widths), rows.spread(rows.weight, widths)
    return bins.failures + failures, bins.exposure + exposure


def _deviances(observed: Floats, expected: Floats) -> Floats:
    ratios = (observed + 1e-100) / (expected + 1e-100)
    return np.asarray(2 * (observed * np.log(ratios) - observed + expected))


def _dispersions(observed: Floats, bins: Bins, table: RiskTable) -> Floats:
    """Return each count's variance over its mean. Exact ties and weights count by squares."""
    squared, edges = table._replace(failures=table.failures**2), in_user_units(bins.edges, table)
    scale = bins.failures.sum() / (table.failures.sum() or np.inf)
    excess = np.maximum(scale**2 * squared.binned(edges)[0] - bins.failures, 0)
    return np.asarray(1 + excess / (observed + 1e-300))
