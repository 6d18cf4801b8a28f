"""Choose which of the adaptive hazard's models its draws favour, at about 60 failures.

Run ``python -m tools.tune_limits``. The favours minimise, over random hazards, the logarithm of
the interval score plus a penalty on each hazard that 95% limits cover less than 90% of the time.
"""

from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy.special import expit

import shapehaz as sh
from benchmarks.studies.designs import Design, Floats
from benchmarks.studies.random_hazards import random_hazard
from shapehaz._adaptive.posterior import Posterior
from shapehaz._adaptive.weights import GROUPS, PLAIN_CAUTION, prior_weights
from shapehaz._data.risk_table import risk_table

from .loss_records import ALTERED_SHARE, at_times, write_columns

N_HAZARDS, SIZE, N_SAMPLES = 8000, 100, 16
TAIL, N_KEPT = 0.025, 60  # and the draws that are kept at each end
FLOOR, FLOOR_BLUR = 0.9, 0.02
PENALTY = 15  # the heaviest tried that leaves the score no worse than under `PLAIN_CAUTION`
N_STEPS, BATCH, STEP, PULL = 600, 100, 0.08, 2e-5
GROUP_OF_MODEL = np.arange(len(GROUPS), dtype=np.uint8).repeat(list(GROUPS.values()))


class Tails(NamedTuple):
    """The outer draws, with axes of the hazard, sample, end, decile and rank from that end."""

    errors: NDArray[np.float32]  # of the log hazard
    groups: NDArray[np.uint8]
    counts: NDArray[np.intp]  # of all the draws, by hazard, sample and group


def tails_of(design: Design, seed: list[int]) -> tuple[Any, ...]:
    table = risk_table(sh.Lifetimes(*design.sample(SIZE, seed)))
    posterior, t = Posterior.of(table, prior_weights(None)), design.grid[design.failure_deciles()]
    counts, bins = posterior.pair_counts(PLAIN_CAUTION), posterior.bins
    logs = at_times(posterior.draws(counts).T, bins, t / table.end)
    errors = (logs + np.log(bins.rate / table.end / design.hazard(t))).T.astype(np.float32)
    groups, order = np.tile(GROUP_OF_MODEL.repeat(counts), 2), errors.argsort(axis=1)
    outer = np.stack([order[:, :N_KEPT], order[:, ::-1][:, :N_KEPT]])
    kept = np.take_along_axis(errors[None], outer, axis=2)
    return kept, groups[outer], np.bincount(groups, minlength=len(GROUPS))


def samples_of(index: int) -> list[Any]:
    design = Design(random_hazard(index, ALTERED_SHARE), 20)
    found = (tails_of(design, [index, SIZE, j]) for j in range(N_SAMPLES))
    return list(map(np.array, zip(*found, strict=True)))


def slopes_in_limits(low: Floats, high: Floats) -> Floats:
    """Return each hazard's derivatives of the objective, as its log limits move outwards.

    A miss is blurred, so that it has a slope.
    """
    axes, blur = (1, 2), (high - low) / 20 + 1e-6
    below, above = expit(low / blur), expit(-high / blur)
    least, most = np.exp(low), np.exp(high)
    misses = np.maximum(least - 1, 0) + np.maximum(1 - most, 0)
    score = (most - least + misses / TAIL).mean(axes, keepdims=True)
    need = PENALTY * expit((FLOOR - (misses == 0).mean(axes, keepdims=True)) / FLOOR_BLUR)
    slopes = [
        limit * (1 - miss / TAIL) / score - need * miss * (1 - miss) / blur
        for limit, miss in ((least, below), (most, above))
    ]
    return np.asarray(np.stack(slopes, axis=2) / low[0].size)


def gradient(tails: Tails, change: Floats) -> Floats:
    """Weight the draws as if their groups' log favours had been changed so."""
    errors, groups, counts = tails
    each = np.exp(change) / (counts @ np.exp(change))[..., None]
    cells = groups + len(GROUPS) * np.arange(each[..., 0].size).reshape(-1, N_SAMPLES, 1, 1, 1)
    weights = each.ravel()[cells]
    is_outside = weights.cumsum(axis=-1) - weights / 2 < TAIL
    ranks = is_outside.sum(axis=-1, keepdims=True).clip(1, N_KEPT - 1)
    limits = np.take_along_axis(errors, ranks - np.arange(2), axis=-1).mean(axis=-1)
    low, high = limits[:, :, 0], limits[:, :, 1]
    # Weight that is added outside a limit moves it by that over the density, about 0.2 / width.
    slopes = slopes_in_limits(low, high) * (high - low)[:, :, None] / 0.2
    pulls = np.bincount(
        cells.ravel(), (weights * is_outside * slopes[..., None]).ravel(), each.size
    )
    pulls = pulls.reshape(each.shape)
    pulls -= each * counts * pulls.sum(axis=-1, keepdims=True)
    return np.asarray(pulls.sum(axis=1).mean(axis=0))


def best_change(tails: Tails) -> Floats:
    """Descend by Adam's rule on batches of the hazards, and average the path's second half."""
    rng = np.random.default_rng(0)
    path, drift, square = np.zeros((N_STEPS + 1, len(GROUPS))), *np.zeros((2, len(GROUPS)))
    for step in range(N_STEPS):
        batch = rng.choice(N_HAZARDS, BATCH)
        slope = gradient(Tails(*(x[batch] for x in tails)), path[step]) + PULL * path[step]
        drift, square = 0.8 * drift + 0.2 * slope, 0.98 * square + 0.02 * slope**2
        size = np.sqrt(square / (1 - 0.98 ** (step + 1))) + 1e-5
        path[step + 1] = path[step] - STEP * drift / size
    return np.asarray(path[N_STEPS // 2 :].mean(axis=0))


if __name__ == "__main__":
    found = Parallel(-1)(delayed(samples_of)(index) for index in range(N_HAZARDS))
    change = best_change(Tails(*map(np.array, zip(*found, strict=True))))
    write_columns("caution.csv", {"log favour": PLAIN_CAUTION + change})
