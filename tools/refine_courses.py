"""Move the learned courses down the gradient of the estimate's loss, on ever fresh samples.

A mixture of normal laws only approximates the hazards, and its likeliest form is not the one that
estimates best. The estimate is the sum over courses of w exp(l / 2). A course's weight w is from
its Laplace evidence, and l = m + V'z is its log hazard at the mode z. Both are differentiated in
the mean m and the variations V, with the mode's own movement allowed for.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.special import softmax

from benchmarks.studies.designs import Floats
from shapehaz._adaptive.learned import course_precisions

from .course_examples import BASIS, N_SPLINES, TIMES, TO_SPLINES, Examples, fit

N_STEPS = 700  # three times as many lower the loss by under 1% in samples of up to 1,000
N_BATCHES, N_HAZARDS, N_SAMPLES = 2, 64, 6  # in a step, in a batch, and of each hazard
FAILURES = 40, 2000  # the range of a sample's
RATE, RATE_OF_WEIGHTS = 0.003, 0.018  # the size of a step in the courses, and in their log priors
PLAIN_WEIGHTS = -3, -2.5, -3  # the log priors from which the `plain_laws` start

# Steps are taken in cosines, the short ones damped, so that the courses stay smooth.
_ORDERS = np.arange(N_SPLINES)[:, None]
_DAMPING = (1 + (_ORDERS / 4) ** 2) ** 0.75
_WAVES = np.cos(np.pi * _ORDERS * (_ORDERS.T + 0.5) / N_SPLINES) / _DAMPING


def plain_laws(n_rows: int) -> Floats:
    """Return a constant, a Weibull and a Gompertz hazard as courses, which the rest complement."""
    laws = np.zeros((3, n_rows, TIMES.size))
    laws[1, :2] = np.outer([0.3, 1.1], np.log(TIMES / 0.3))
    laws[2, :2] = np.outer([1.2, 2.2], TIMES - 0.3)
    return np.asarray(laws @ TO_SPLINES)


def through_the_fit(
    course: Floats, modes: Floats, counts: Floats, in_logs: Floats, in_evidence: Floats
) -> Floats:
    """Turn the loss's derivatives in each sample's l and log evidence into those in the course.

    `counts` has the observed and the expected failures.
    """
    (observed, expected), size = counts, len(course)
    rows, residuals = course @ BASIS.T, observed - expected
    rows[0] = 1
    products = (rows[:, None] * rows).reshape(size**2, -1)
    curvatures = (expected @ products.T).reshape(-1, size, size) + np.diag(course_precisions(size))
    covariances = np.linalg.inv(curvatures)
    weighted = in_evidence * covariances.reshape(-1, size**2)
    in_logs = in_logs - expected * (weighted @ products) / 2  # through the determinant
    pulls = (covariances @ (in_logs @ rows.T)[..., None])[..., 0]
    in_mean = in_logs - expected * (pulls @ rows) + in_evidence * residuals
    volumes = ((weighted.T @ expected).reshape(size, size, -1) * rows).sum(axis=1)
    found = modes.T @ in_mean + pulls.T @ residuals - volumes
    found[0] = in_mean.sum(axis=0)
    return np.asarray(found @ BASIS)


def gradients(
    examples: Examples, courses: Floats, log_priors: Floats, seed: list[int]
) -> tuple[Floats, Floats]:
    """Of the mean log loss. `log_priors` has a row of levels, and one of trends with the size."""
    rng = np.random.default_rng(seed)
    chosen = rng.integers(len(examples.logs), size=N_HAZARDS).repeat(N_SAMPLES)
    sizes = rng.uniform(-1, 1, N_HAZARDS).repeat(N_SAMPLES)
    totals = np.exp(np.interp(sizes, [-1, 1], np.log(FAILURES)))
    exposure = examples.exposure[chosen] * totals[:, None]
    truth = np.exp(examples.logs[chosen] / 2)
    failures = rng.poisson(exposure * truth**2).astype(float)
    powers = np.array([sizes**0, sizes])
    fits = fit(courses, failures, exposure, powers.T @ log_priors)
    weights = softmax(fits.log_weights, axis=1)
    weights[weights < 0.004] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    roots = np.exp(fits.log_hazards.clip(-40, 8) / 2)
    estimates = (weights[:, None] @ roots)[:, 0]

    # A sample counts in inverse proportion to its hazard's risk, as the other samples show it.
    losses = 4 * ((estimates - truth) ** 2 * exposure).sum(axis=1).reshape(-1, N_SAMPLES)
    risks = (losses.sum(axis=1, keepdims=True) - losses) / (N_SAMPLES - 1) + 0.3
    slopes = 8 * (estimates - truth) * exposure / np.maximum(risks, losses / 10).reshape(-1, 1)
    gains = (roots @ slopes[..., None])[..., 0] - (estimates * slopes).sum(axis=1, keepdims=True)
    in_evidence, in_courses = weights * gains, np.zeros_like(courses)
    for k in np.flatnonzero(weights.any(axis=0)):
        rows = np.flatnonzero(weights[:, k])
        counts = np.array([failures[rows], exposure[rows] * roots[rows, k] ** 2])
        in_logs = slopes[rows] * weights[rows, k, None] * roots[rows, k] / 2
        in_courses[k] = through_the_fit(
            courses[k], fits.modes[rows, k], counts, in_logs, in_evidence[rows, k, None]
        )
    return in_courses, powers @ in_evidence


class Adam:
    """Kingma and Ba's steps, which start gently and die away."""

    def __init__(self, rate: float) -> None:
        self.rate, self.count = rate, 0
        self.mean, self.square = np.zeros(1), np.zeros(1)

    def step(self, gradient: Floats) -> Floats:
        self.count += 1
        self.mean = 0.9 * self.mean + 0.1 * gradient
        self.square = 0.98 * self.square + 0.02 * gradient**2
        rate = self.rate * min(1, self.count / 15, 2.02 - 2 * self.count / N_STEPS)
        return np.asarray(
            -rate * self.mean / (np.sqrt(self.square / (1 - 0.98**self.count)) + 1e-6)
        )


def refined(examples: Examples, courses: Floats, shares: Floats) -> Floats:
    n_plain = len(PLAIN_WEIGHTS)
    courses = np.concatenate([plain_laws(courses.shape[1]), courses])
    log_priors = np.outer([1, 0], np.append(PLAIN_WEIGHTS, np.log(shares)))
    of_courses, of_weights = Adam(RATE), Adam(RATE_OF_WEIGHTS)
    with ThreadPoolExecutor(N_BATCHES) as pool:
        for step in range(N_STEPS):
            seeds = ([step, batch] for batch in range(N_BATCHES))
            found = pool.map(partial(gradients, examples, courses, log_priors), seeds)
            in_courses, in_priors = (np.sum(part, axis=0) for part in zip(*found, strict=True))
            courses[n_plain:] += of_courses.step(in_courses[n_plain:] @ _WAVES.T) @ _WAVES
            log_priors += of_weights.step(in_priors)
    return courses[n_plain:]
