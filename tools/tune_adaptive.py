"""Choose the prior weights of the adaptive hazard's models, and write them into the package.

Run ``python -m tools.tune_adaptive``. The weights minimise the mean logarithm of the loss over
random hazards, none of which is among those that the estimator is then measured on.
"""

import csv
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import softmax

import shapehaz as sh
from benchmarks.studies.designs import Design
from benchmarks.studies.random_hazards import random_hazard
from shapehaz._adaptive.models import GROUPS
from shapehaz._adaptive.posterior import Posterior
from shapehaz._adaptive.priors import SPLINES, SUMS
from shapehaz._data.risk_table import risk_table

Floats = NDArray[np.float64]
TABLE = Path(__file__).parents[1] / "shapehaz" / "_adaptive" / "weights.csv"
N_HAZARDS, SIZES, N_SAMPLES = 1200, (100, 100, 300, 1000, 10_000), 4
SHAPES = ("increasing", "decreasing", "unimodal", "bathtub")
# A sum's amplitudes have tighter priors than the other models' level, which the start offsets.
START = np.array([-4.0 if name in SUMS else -3 if name[:-2] in SPLINES else -1 for name in GROUPS])
START[:3] = 0
PULL, PULL_OF_SHAPES = 1e-4, 5e-5  # towards the start, and towards the weights for any shape


def record(design: Design, n: int, seed: list[int]) -> tuple[Floats, Floats]:
    """Return each group's log evidence, and the errors whose squares sum to its loss."""
    table = risk_table(sh.Lifetimes(*design.sample(n, seed)))
    posterior = Posterior.of(table, START)
    sizes, weights = np.array(list(GROUPS.values())), posterior.group_weights() + 1e-30
    roots = np.exp(np.minimum(posterior.log_hazards, 20) / 2) * posterior.weights[:, None]
    roots = np.add.reduceat(roots, np.cumsum(sizes) - sizes) / weights[:, None]
    t, bins = design.grid[2::5], posterior.bins
    found = np.array([np.interp(t / table.end, bins.middles, row) for row in roots])
    errors = found * np.sqrt(bins.rate / table.end) - np.sqrt(design.hazard(t))
    return np.log(weights) - START, errors * np.sqrt(4 * n * design.exposure.reshape(-1, 5).sum(1))


def records(index: int) -> tuple[Floats, NDArray[np.float32], list[bool]]:
    design = Design(random_hazard(index), thinning=20)
    seeds = np.ndindex(len(SIZES), N_SAMPLES)
    evidence, errors = zip(
        *(record(design, SIZES[i], [index, i, j]) for i, j in seeds), strict=True
    )
    return np.array(evidence), np.array(errors, np.float32), list(map(design.has_shape, SHAPES))


def best_weights(
    evidence: Floats, errors: NDArray[np.float32], start: Floats, pull: float
) -> Floats:
    """The arrays' first two axes are the case, a hazard at one size, and its samples."""

    def objective(shift: Floats) -> tuple[float, Floats]:
        weights = softmax(evidence + start + shift, axis=-1)
        weights = np.where(weights > 1e-12, weights, 0).astype(np.float32)
        error = weights[..., None, :] @ errors
        losses = (error**2).sum(axis=-1)
        slopes = 2 * weights * ((errors @ error.swapaxes(-1, -2))[..., 0] - losses)
        gradient = (slopes.sum(axis=1) / losses.sum(axis=1)).mean(axis=0, dtype=float)
        value = np.log(losses.mean(axis=1)).mean(dtype=float) + pull * shift @ shift
        return 100 * value, 100 * (gradient + 2 * pull * shift)

    found = minimize(objective, 0 * start, jac=True, method="L-BFGS-B", options={"maxiter": 50})
    print(f"{len(errors)} cases: loss {np.exp(found.fun / 100):.3f}")
    return np.asarray(start + found.x)


def main() -> None:
    results = Parallel(-1)(delayed(records)(index) for index in range(N_HAZARDS))
    evidence, errors, has_shape = map(np.array, zip(*results, strict=True))
    evidence, errors = (x.reshape(-1, N_SAMPLES, *x.shape[2:]) for x in (evidence, errors))
    columns = {"any": best_weights(evidence, errors, START, PULL)}
    for shape, cases in zip(SHAPES, np.repeat(has_shape, len(SIZES), axis=0).T, strict=True):
        columns[shape] = best_weights(
            evidence[cases], errors[cases], columns["any"], PULL_OF_SHAPES
        )
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        rows = zip(
            GROUPS, *(np.round(column, 1) + 0.0 for column in columns.values()), strict=True
        )
        csv.writer(file, lineterminator="\n").writerows([["model", *columns], *rows])


if __name__ == "__main__":
    main()
