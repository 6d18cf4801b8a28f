"""Choose the prior weights of the adaptive hazard's models, and write them into the package.

Run ``python -m tools.tune_adaptive``, and then `tune_shapes` and `tune_limits`. The weights
minimise the mean log loss over random hazards, none of which the estimator is then measured on.
"""

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import Bounds

from benchmarks.studies.designs import Design, Floats
from benchmarks.studies.random_hazards import random_hazard
from shapehaz._adaptive.priors import TRENDS
from shapehaz._adaptive.weights import GROUPS, PriorWeights

from .loss_records import ALTERED_SHARE, Records, least, record, write_columns

N_HAZARDS, SIZES, N_SAMPLES = 3000, (100, 100, 1000, 10_000), 5
# A sum's amplitudes have tighter priors than a trend's level, which the start offsets.
START = np.where(np.isin(list(GROUPS), list(TRENDS)), -1.0, -3.0)
START[:3] = 1.5
PULL = 3e-5  # towards the start


def cases_of(index: int) -> list[Records]:
    design, priors = Design(random_hazard(index, ALTERED_SHARE), 20), PriorWeights(START, START)
    return [
        Records.stacked([record(design, n, [index, i, j], priors) for j in range(N_SAMPLES)])
        for i, n in enumerate(SIZES)
    ]


def best_weights(records: Records) -> dict[str, Floats]:
    centred = 2 * records.progress[..., None] - 1

    def objective(x: Floats) -> tuple[float, Floats]:
        level, trend = x.reshape(2, -1)
        losses, slopes = records.losses(START + level + centred * trend)
        gradient = [(slopes * factor).sum(axis=1).mean(axis=0) for factor in (1, centred)]
        return np.log(losses).mean(), np.concatenate(gradient)

    level, trend = least(objective, Bounds(np.full(2 * START.size, -np.inf)), PULL).reshape(2, -1)
    return {"few failures": START + level - trend, "many failures": START + level + trend}


if __name__ == "__main__":
    found = Parallel(-1)(delayed(cases_of)(index) for index in range(N_HAZARDS))
    records = Records.stacked([case for cases in found for case in cases])
    write_columns("weights.csv", best_weights(records))
