"""Tables 1 to 3 of Banerjee (2008)."""

import numpy as np

import shapehaz as sh

from ..report import write_table
from .simulation import censor, mean_and_error, replicate

# By n, the published length and coverage of each method in turn.
TABLE_1 = {
    50: (1.283, 0.927, 1.570, 0.939, 1.565, 0.955),
    100: (0.980, 0.939, 1.103, 0.947, 1.191, 0.957),
    200: (0.767, 0.943, 0.933, 0.970, 0.917, 0.947),
    500: (0.549, 0.947, 0.592, 0.953, 0.653, 0.957),
    1000: (0.426, 0.945, 0.447, 0.931, 0.503, 0.954),
    1500: (0.372, 0.940, 0.392, 0.942, 0.434, 0.953),
    2000: (0.338, 0.946, 0.358, 0.943, 0.391, 0.961),
    5000: (0.247, 0.945, 0.265, 0.957, 0.283, 0.947),
}
TABLE_2 = {
    50: (3.110, 0.911, 9.502, 0.950, 2.647, 0.893),
    100: (2.408, 0.917, 3.270, 0.970, 1.972, 0.906),
    200: (1.684, 0.929, 2.050, 0.972, 1.462, 0.917),
    500: (1.073, 0.932, 1.283, 0.974, 1.016, 0.927),
    1000: (0.782, 0.936, 0.937, 0.975, 0.781, 0.942),
    1500: (0.653, 0.941, 0.785, 0.977, 0.669, 0.944),
}
TABLE_3 = {
    50: (2.673, 0.925, 1.426, 0.664),
    100: (2.037, 0.932, 1.441, 0.802),
    200: (1.522, 0.937, 1.255, 0.892),
    400: (1.159, 0.943, 0.906, 0.947),
    500: (1.072, 0.944, 0.792, 0.935),
}
MEDIAN_A, MEDIAN_B = np.sqrt(2 * np.log(2)), np.cbrt(3 * np.log(2))
SEARCH_LIMIT = 6  # the paper looks for the likelihood-ratio interval on [0, 6]


def outcome(fit, t, truth, method, **options):
    """Return the length and whether it covers. A sample that ends before t gives NaN."""
    low, high = fit.confidence_interval(t, method=method, **options)
    if method == "likelihood-ratio":
        low, high = np.minimum([low, high], SEARCH_LIMIT)
    return high - low, np.nan if np.isnan(high) else low <= truth <= high


def simulation_a(rng, n, limit, method):
    data = censor(np.sqrt(2 * rng.exponential(size=n)), rng.uniform(0, limit, n))
    options = {"n_resamples": 100, "rng": rng} if method == "subsampling" else {}
    return outcome(sh.StepHazard("increasing").fit(data), MEDIAN_A, MEDIAN_A, method, **options)


def simulation_b(rng, n, method):
    data = censor(np.cbrt(3 * rng.exponential(size=n)), rng.uniform(0, 2, n))
    if method == "likelihood-ratio":
        return outcome(sh.StepHazard("increasing").fit(data), MEDIAN_B, MEDIAN_B**2, method)
    low, high = kernel_bootstrap(data, MEDIAN_B, rng)
    return high - low, low <= MEDIAN_B**2 <= high


def kernel_bootstrap(data, t, rng, n_resamples=2000):
    """Smooth Nelson-Aalen with Epanechnikov's kernel, tuned to a known curvature of 2."""
    n, order = len(data), np.argsort(data.time)
    time, event = data.time[order], data.event[order]

    def smooth(counts, bandwidth, first=0):
        kernel = 0.75 * np.maximum(1 - ((t - time[first:]) / bandwidth) ** 2, 0) / bandwidth
        at_risk = np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]
        return (counts / np.maximum(at_risk, 1)) @ (kernel * event[first:])

    pilot = max(smooth(np.ones(n), 2 * n**-0.2), 1e-3)
    bandwidth = (pilot / max(np.sum(time > t), 1) * 0.6 / (0.2 * 2) ** 2) ** 0.2
    estimate = smooth(np.ones(n), bandwidth)
    first = np.searchsorted(time, t - bandwidth)  # earlier rows do not matter
    draws = rng.integers(n, size=(n_resamples, n)) + n * np.arange(n_resamples)[:, None]
    counts = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape)
    errors = smooth(counts[:, first:], bandwidth, first) - estimate
    return estimate - np.quantile(errors, [0.975, 0.025])


def compare(name, published, methods, trial, count, *arguments):
    rows = []
    for index, method in enumerate(methods):
        for n, figures in published.items():
            results = replicate(
                trial, 1000 if method == "subsampling" else count, n, *arguments, method
            )
            length, coverage = results[~np.isnan(results).any(axis=1)].T
            theirs = [f"{figure:.3f}" for figure in figures[2 * index : 2 * index + 2]]
            rows.append(
                [method, n, theirs[0], mean_and_error(length), theirs[1], mean_and_error(coverage)]
            )
    header = ["Method", "n", "Published length", "Ours", "Published coverage", "Ours"]
    write_table(name, header, rows)


def main():
    methods = ("likelihood-ratio", "subsampling", "wald")
    compare("banerjee_1", TABLE_1, methods, simulation_a, 1500, 4)
    compare("banerjee_2", TABLE_2, methods, simulation_a, 6000, 1.5)
    compare("banerjee_3", TABLE_3, ("likelihood-ratio", "kernel bootstrap"), simulation_b, 2000)
