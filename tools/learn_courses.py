"""Learn the typical courses of a hazard from random ones, and write them into the package.

Run ``python -m tools.learn_courses``, and then ``python -m tools.tune_adaptive``. Each round draws
a sample from every hazard, and shares the hazard out among the courses by their posterior weights.
A course then takes the mean and the principal components of the log hazards that it was given.
"""

from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.cluster.vq import kmeans2
from scipy.special import softmax

from benchmarks.studies.designs import Floats
from shapehaz._adaptive.priors import N_COURSES

from .course_examples import TO_SPLINES, Examples, all_examples, fit
from .refine_courses import refined

TABLE = Path(__file__).parents[1] / "shapehaz" / "_adaptive" / "courses.npy"
N_VARIATIONS, N_ROUNDS, N_PARTS = 5, 5, 100
FAILURES = 200, 3000  # the range of a sample's


def course_of(examples: Examples, shares: Floats) -> Floats:
    """Return the mean and the variations, of which each bin counts by its failures."""
    members = shares > 1e-3
    shares, logs = shares[members] / shares[members].sum(), examples.logs[members]
    mean, failures = shares @ logs, shares @ (np.exp(logs) * examples.exposure[members])
    errors = logs - mean
    errors -= (errors @ failures / failures.sum())[:, None]  # the level is free anyway
    covariance, scale = errors.T * shares @ errors, np.sqrt(failures)
    variances, axes = np.linalg.eigh(scale[:, None] * covariance * scale)
    leading = (axes / np.sqrt(variances.clip(1e-12)))[:, : -N_VARIATIONS - 1 : -1]
    return np.asarray(np.vstack([mean, leading.T * scale @ covariance]) @ TO_SPLINES)


def posterior_shares(part: Examples, courses: Floats, sizes: Floats, seed: list[int]) -> Floats:
    rng = np.random.default_rng(seed)
    exposure = part.exposure * np.exp(rng.uniform(*np.log(FAILURES), (len(part.logs), 1)))
    failures = rng.poisson(np.exp(part.logs) * exposure).astype(float)
    fits = fit(courses, failures, exposure, np.tile(np.log(sizes), (len(failures), 1)))
    return np.asarray(softmax(fits.log_weights, axis=1))


def mixture(examples: Examples) -> tuple[Floats, Floats]:
    """Return the courses, from the commonest on, and the share of the examples that each has."""
    roots = np.exp(examples.logs / 2) * np.sqrt(examples.exposure.mean(axis=0))
    shares = np.eye(N_COURSES)[kmeans2(roots, N_COURSES, 15, minit="++", rng=0)[1]]
    parts = list(map(Examples, *(np.array_split(column, N_PARTS) for column in examples)))
    for turn in range(N_ROUNDS):
        courses = np.array([course_of(examples, column) for column in shares.T])
        tasks = (
            delayed(posterior_shares)(part, courses, shares.mean(axis=0), [turn, i])
            for i, part in enumerate(parts)
        )
        shares = np.concatenate(Parallel(-1)(tasks))
    shares = shares[:, np.argsort(-shares.mean(axis=0))]
    return np.array([course_of(examples, column) for column in shares.T]), shares.mean(axis=0)


if __name__ == "__main__":
    every = all_examples()
    np.save(TABLE, refined(every, *mixture(every)).astype("<f4"))
