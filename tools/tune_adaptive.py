"""Choose the prior weights of the adaptive hazard's models, and write them into the package.

Run ``python -m tools.tune_adaptive``. The weights minimise the mean logarithm of the loss over
random hazards, none of which is among those that the estimator is then measured on.
"""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize
from scipy.special import logsumexp, softmax

import shapehaz as sh
from benchmarks.studies.designs import Design
from benchmarks.studies.random_hazards import random_hazard
from shapehaz._adaptive.curves import SHAPES
from shapehaz._adaptive.flexible import DEPARTURE_GROUPS
from shapehaz._adaptive.models import SIMPLE_GROUPS
from shapehaz._adaptive.posterior import BREAKS, GROUPS, Posterior, PriorWeights
from shapehaz._adaptive.priors import TRENDS
from shapehaz._data.risk_table import risk_table

Floats = NDArray[np.float64]
TABLE = Path(__file__).parents[1] / "shapehaz" / "_adaptive" / "weights.csv"
N_HAZARDS, SIZES, N_SAMPLES = 3000, (100, 100, 1000, 10_000), 5
ALTERED_SHARE = 0.25
IS_SIMPLE, IS_DEPARTURE = (
    np.isin(list(GROUPS), list(g)) for g in (SIMPLE_GROUPS, DEPARTURE_GROUPS)
)
# A sum's amplitudes have tighter priors than a trend's level, which the start offsets.
START = np.where(np.isin(list(GROUPS), list(TRENDS)), -1.0, -3.0)
START[:3] = 1.5
PULL, PULL_OF_SHAPES = 3e-5, 3e-6  # towards the start, and towards the weights for any shape


class Records(NamedTuple):
    """The first two axes are the case, a hazard at one size, and its samples."""

    evidence: Floats  # the log of each group's, and for a departure over the simple models'
    errors: NDArray[np.float32]  # of each group, whose squares sum to its loss
    progress: Floats  # from few failures to many

    def losses(self, log_priors: Floats) -> tuple[Floats, Floats]:
        """Return each case's loss, and its log's derivatives in each sample's log priors."""
        logs = self.evidence + log_priors
        simple = logsumexp(logs[..., IS_SIMPLE], axis=-1, keepdims=True)
        weights = softmax(logs + simple * IS_DEPARTURE, axis=-1)
        weights = np.where(weights > 1e-12, weights, 0).astype(np.float32)
        error = weights[..., None, :] @ self.errors
        losses = (error**2).sum(axis=-1)
        slopes = 2 * weights * ((self.errors @ error.swapaxes(-1, -2))[..., 0] - losses)
        through_departures = slopes[..., IS_DEPARTURE].sum(axis=-1, keepdims=True)
        slopes[..., IS_SIMPLE] += through_departures * np.exp(logs[..., IS_SIMPLE] - simple)
        return losses.mean(axis=(1, 2), dtype=float), slopes / losses.sum(axis=1, keepdims=True)


def record(design: Design, n: int, seed: list[int]) -> tuple[Floats, NDArray[np.float32], float]:
    table = risk_table(sh.Lifetimes(*design.sample(n, seed)))
    posterior = Posterior.of(table, PriorWeights(START, START))
    sizes, weights = np.array(list(GROUPS.values())), posterior.group_weights() + 1e-30
    roots = np.exp(np.minimum(posterior.log_hazards, 20) / 2) * posterior.weights[:, None]
    roots = np.add.reduceat(roots, np.cumsum(sizes) - sizes) / weights[:, None]
    t, bins = design.grid[2::5], posterior.bins
    place = np.interp(np.log(t / table.end), np.log(bins.middles), np.arange(bins.middles.size))
    below = np.minimum(place.astype(int), bins.middles.size - 2)
    found = roots[:, below] + (roots[:, below + 1] - roots[:, below]) * (place - below)
    errors = found * np.sqrt(bins.rate / table.end) - np.sqrt(design.hazard(t))
    errors *= np.sqrt(4 * n * design.exposure.reshape(-1, 5).sum(1))
    evidence = np.log(weights) - START - np.log(weights[IS_SIMPLE].sum()) * IS_DEPARTURE
    return evidence, errors.astype(np.float32), PriorWeights.progress(bins.n_failures)


def all_records() -> tuple[Records, NDArray[np.bool_]]:
    """Also says which of the cases have each shape."""

    def of_hazard(index: int) -> tuple[list[Any], list[bool]]:
        design = Design(random_hazard(index, ALTERED_SHARE), 20)
        seeds = np.ndindex(len(SIZES), N_SAMPLES)
        found = [record(design, SIZES[i], [index, i, j]) for i, j in seeds]
        return found, list(map(design.has_shape, SHAPES))

    results = Parallel(-1)(delayed(of_hazard)(index) for index in range(N_HAZARDS))
    columns = map(np.array, zip(*(one for found, _ in results for one in found), strict=True))
    records = Records(
        *(x.reshape(x.shape[0] // N_SAMPLES, N_SAMPLES, *x.shape[1:]) for x in columns)
    )
    return records, np.repeat([shapes for _, shapes in results], len(SIZES), axis=0).T


def least(
    objective: Callable[[Floats], tuple[float, Floats]], bounds: Bounds, pull: float
) -> Floats:
    def pulled(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x)
        return 100 * (value + pull * x @ x), 100 * (gradient + 2 * pull * x)

    start, options = np.zeros(bounds.lb.size), {"maxiter": 40}
    found = minimize(pulled, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(found.x)


def best_weights(records: Records) -> PriorWeights:
    centred = 2 * records.progress[..., None] - 1

    def objective(x: Floats) -> tuple[float, Floats]:
        level, trend = x.reshape(2, -1)
        losses, slopes = records.losses(START + level + centred * trend)
        gradient = [(slopes * factor).sum(axis=1).mean(axis=0) for factor in (1, centred)]
        return np.log(losses).mean(), np.concatenate(gradient)

    level, trend = least(objective, Bounds(np.full(2 * START.size, -np.inf)), PULL).reshape(2, -1)
    return PriorWeights(START + level - trend, START + level + trend)


def best_shift(records: Records, priors: PriorWeights, shape: str) -> Floats:
    """Minimise the squared ratio to the loss without the shift, so that few hazards lose by it.

    A shape can only rule models out. A break can go either way, so no monotone one rules it out.
    """
    progress = records.progress[..., None]
    before = records.losses(priors.at(progress))[0]
    fading = PriorWeights(0 * START, 0 * START, 1).at(progress)

    def objective(shift: Floats) -> tuple[float, Floats]:
        losses, slopes = records.losses(priors._replace(shift=shift).at(progress))
        squares = (losses / before) ** 2
        return squares.mean() / 2, squares @ (slopes * fading).sum(axis=1) / squares.size

    is_kept = np.isin(list(GROUPS), BREAKS) & ~IS_DEPARTURE & (shape in SHAPES[:2])
    return least(objective, Bounds(np.where(is_kept, 0, -np.inf), 0), PULL_OF_SHAPES)


def write_weights(records: Records, has_shape: NDArray[np.bool_]) -> None:
    priors = best_weights(records)
    shifts = [
        best_shift(Records(*(x[cases] for x in records)), priors, shape)
        for shape, cases in zip(SHAPES, has_shape, strict=True)
    ]
    rows = zip(GROUPS, *(np.round([*priors[:2], *shifts], 1) + 0.0), strict=True)
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        header = ["model", "few failures", "many failures", *SHAPES]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    write_weights(*all_records())
