"""Choose how each known shape shifts the adaptive hazard's prior weights.

Run ``python -m tools.tune_shapes``. The shifts minimise a high power of the loss with the shape
over the loss without it, on the random hazards of that shape, so that few hazards lose by them.
"""

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import Bounds

from benchmarks.studies.designs import Design, Floats
from benchmarks.studies.random_hazards import random_hazard
from shapehaz._adaptive.curves import SHAPES
from shapehaz._adaptive.weights import BREAKS, GROUPS, prior_weights

from .loss_records import ALTERED_SHARE, IS_DEPARTURE, Records, least, record, write_columns

N_HAZARDS = 5000
SIZES = {100: (20, 0.5), 1000: (8, 0.3), 10_000: (4, 0.2)}  # the samples, and their say
POWER, PULL = 8, 3e-6


def cases_of(index: int, shape: str) -> list[Records] | None:
    design, priors = Design(random_hazard(index, ALTERED_SHARE), 20), prior_weights(None)
    if not design.has_shape(shape):
        return None
    return [
        Records.stacked([record(design, n, [index, n, j], priors, shape) for j in range(count)])
        for n, (count, _) in SIZES.items()
    ]


def best_shifts(shape: str) -> dict[str, Floats]:
    found = Parallel(-1)(delayed(cases_of)(index, shape) for index in range(N_HAZARDS))
    by_size = [Records.stacked(list(cases)) for cases in zip(*filter(None, found), strict=True)]
    priors = prior_weights(None)

    def objective(x: Floats) -> tuple[float, Floats]:
        shifted, value, gradient = priors.shifted(*x.reshape(2, -1)), 0.0, np.zeros(x.size)
        for records, (_, say) in zip(by_size, SIZES.values(), strict=True):
            progress = records.progress[..., None]
            losses, slopes = records.losses(shifted.at(progress))
            terms = say / losses.size * (losses / records.free_loss.mean(axis=1)) ** POWER
            shares = priors.fading(progress), 1 - priors.fading(progress)
            value += terms.sum() / POWER
            gradient += np.concatenate([terms @ (slopes * share).sum(axis=1) for share in shares])
        return value, gradient

    # A break can go either way, so no monotone shape speaks against it.
    is_kept = np.isin(list(GROUPS), BREAKS) & ~IS_DEPARTURE & (shape in SHAPES[:2])
    bounds = Bounds(np.tile(np.where(is_kept, 0, -np.inf), 2))
    few, many = least(objective, bounds, PULL).reshape(2, -1)
    return {f"{shape} with few": few, f"{shape} with many": many}


if __name__ == "__main__":
    write_columns("shifts.csv", {k: v for s in SHAPES for k, v in best_shifts(s).items()})
