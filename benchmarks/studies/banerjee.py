"""Tables 1 to 3 of Banerjee (2008)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import Table, bold, falls_short, mean_and_error
from .simulation import Trial, censor, held, replicate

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
SEARCH_END = 6  # the paper looks for the likelihood-ratio interval on [0, 6]
N_SUBSAMPLED = 1000
LengthAndVerdict = tuple[Any, Any]


def judge(fit: Any, t: float, truth: float, method: str, **options: Any) -> LengthAndVerdict:
    """Return the length and whether it covers. A sample that ends before t gives NaN."""
    interval = fit.confidence_interval(t, method=method, **options)
    if method == "likelihood-ratio":
        interval = sh.ConfidenceInterval(*np.minimum(interval, SEARCH_END))
    return interval.high - interval.low, held(interval, truth)


def simulation_a(rng: Generator, n: int, end: float, method: str) -> LengthAndVerdict:
    data = censor(np.sqrt(2 * rng.exponential(size=n)), rng.uniform(0, end, n))
    options = {"n_resamples": 100, "rng": rng} if method == "subsampling" else {}
    return judge(sh.StepHazard("increasing").fit(data), MEDIAN_A, MEDIAN_A, method, **options)


def simulation_b(rng: Generator, n: int, method: str) -> LengthAndVerdict:
    data = censor(np.cbrt(3 * rng.exponential(size=n)), rng.uniform(0, 2, n))
    if method == "likelihood-ratio":
        return judge(sh.StepHazard("increasing").fit(data), MEDIAN_B, MEDIAN_B**2, method)
    low, high = kernel_bootstrap(data, MEDIAN_B, rng)
    return high - low, low <= MEDIAN_B**2 <= high


def kernel_bootstrap(
    data: sh.Lifetimes, t: float, rng: Generator, n_resamples: int = 2000
) -> Floats:
    """Smooth Nelson-Aalen with Epanechnikov's kernel, tuned to a known curvature of 2."""
    n, order = len(data), np.argsort(data.time)
    time, event = data.time[order], data.event[order]

    def smooth(counts: Any, bandwidth: float, first: Any = 0) -> Any:
        kernel = 0.75 * np.maximum(1 - ((t - time[first:]) / bandwidth) ** 2, 0) / bandwidth
        at_risk = np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]
        return (counts / np.maximum(at_risk, 1)) @ (kernel * event[first:])

    pilot = max(smooth(np.ones(n), 2 * n**-0.2), 1e-3)
    bandwidth = (pilot / max(int(np.sum(time > t)), 1) * 0.6 / (0.2 * 2) ** 2) ** 0.2
    estimate = smooth(np.ones(n), bandwidth)
    first = np.searchsorted(time, t - bandwidth)  # earlier rows do not matter
    draws = rng.integers(n, size=(n_resamples, n)) + n * np.arange(n_resamples)[:, None]
    counts = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape)
    errors = smooth(counts[:, first:], bandwidth, first) - estimate
    return np.asarray(estimate - np.quantile(errors, [0.975, 0.025]))


def compare(
    published: Mapping[int, Sequence[float]],
    methods: Sequence[str],
    trial: Trial,
    count: int,
    *arguments: float,
) -> Table:
    rows = []
    for index, method in enumerate(methods):
        n_samples = N_SUBSAMPLED if method == "subsampling" else count
        for n, figures in published.items():
            results = replicate(trial, n_samples, n, *arguments, method)
            length, coverage = results[~np.isnan(results).any(axis=1)].T
            theirs = [f"{figure:.3f}" for figure in figures[2 * index : 2 * index + 2]]
            is_short = falls_short(round(100 * coverage.mean(), 1), n_samples)
            ours = mean_and_error(length), bold(mean_and_error(coverage), is_short)
            rows.append([method, f"{n:,}", theirs[0], ours[0], theirs[1], ours[1]])
    header = ["Published length", "Our length", "Published coverage", "Our coverage"]
    return Table(["Method", "Rows", *header], rows)


_METHODS_A = ("likelihood-ratio", "subsampling", "wald")
_METHODS_B = ("likelihood-ratio", "kernel bootstrap")
TABLES = {
    "banerjee-1": partial(compare, TABLE_1, _METHODS_A, simulation_a, 1500, 4),
    "banerjee-2": partial(compare, TABLE_2, _METHODS_A, simulation_a, 6000, 1.5),
    "banerjee-3": partial(compare, TABLE_3, _METHODS_B, simulation_b, 2000),
}
