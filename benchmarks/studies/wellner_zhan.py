"""Tables 1 to 5 of Wellner and Zhan (1997)."""

import itertools
import time
import warnings

import numpy as np

import shapehaz as sh

from ..report import write_table
from ..suite.workloads import doubly_censored
from .simulation import mean_and_error, replicate

SIZES = (500, 1000, 1500, 2000, 2500, 3000, 4000, 5000)
# The published iterations of EM and the hybrid, then their times.
PUBLISHED = {
    2: (
        (1300, 3089, 4106, 4790, 6749, 7999, 10140, 12620),
        (33, 40, 58, 88, 88, 114, 104, 129),
        (55.33, 583.92, 1780, 3651, 7982, 13529, 37191, 60461),
        (2.42, 8.84, 24.46, 56.0, 89.92, 157.58, 280.10, 513.88),
    ),
    3: (
        (832, 1852, 2338, 2801, 3611, 4175, 5297, 6237),
        (30, 45, 52, 53, 63, 80, 94, 94),
        (36.48, 356.05, 1012.81, 2154.12, 4334.79, 7184.76, 17363, 29614),
        (2.33, 9.65, 23.48, 40.26, 72.47, 124.48, 261.05, 410.34),
    ),
    4: (
        (2090, 3927, 5889, 7344, 8507, 5473, 14390, 14161),
        (45, 79, 106, 120, 125, 143, 205, 124),
        (106.28, 907.52, 3172, 6803, 12279, 11145, 55001, 81481),
        (2.50, 9.29, 23.49, 42.70, 71.19, 119.35, 274.63, 312.68),
    ),
}


def equal_masses(data):
    """Return the paper's start for distinct times, without the trivial ones at both ends."""
    is_left, is_right = data.left <= 0, data.right == np.inf
    order = np.argsort(np.where(is_right, data.left, data.right))
    first, last = np.flatnonzero(~is_right[order]), np.flatnonzero(~is_left[order])[-1]
    size = last + is_right[order[last]] + 1 - first[0]
    return np.clip((np.arange(1, len(data) + 1) - first[0]) / size, 0, 1)


def run(method, data, stop):
    """Return the iterations and seconds from the paper's start; Newton uses its own."""
    start = None if method == "newton" else equal_masses(data)
    estimator = sh.NPMLE(method=method, stop=stop, tol=1e-7, start=start)
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=sh.ConvergenceWarning):
        estimator.fit(data)
    return estimator.convergence_.n_iter, time.perf_counter() - began


def table_1():
    names = {"1": "exact", "2": "right", "3": "left"}
    designs = {
        "Empirical": ("11111", ("1 ± 0", "1 ± 0", "1 ± 0")),
        "Kaplan-Meier": ("11222", ("17.1 ± 9.3", "2.9 ± 2.2", "17.9 ± 14.0")),
        "Interval, case 1": ("22233", ("3.6 ± 1.7", "2.0 ± 0.9", "34.7 ± 30.5")),
        "Double": ("11223", ("20.4 ± 15.5", "3.0 ± 2.4", "20.4 ± 24.9")),
    }
    rows = []
    for design, (kinds, published) in designs.items():
        samples = [
            sh.Lifetimes.doubly_censored(range(1, 6), [names[kind] for kind in order])
            for order in sorted(set(itertools.permutations(kinds)))
        ]
        for method, theirs in zip(
            ("icm", "hybrid", "em", "newton"), (*published, ""), strict=True
        ):
            counts = np.array([run(method, data, "fenchel")[0] for data in samples])
            ours = f"{counts.mean():.1f} ± {counts.std():.1f}"
            rows.append(
                [design, method, theirs, ours, f"{np.median(counts):g}", sum(counts > 1000)]
            )
    header = ["Censoring", "Method", "Published", "Ours", "Our median", "Over 1,000"]
    write_table("wellner_zhan_1", header, rows)


def tables_2_to_4():
    for number, stop, ranks in (
        (2, "fenchel", (5, 16)),
        (3, "likelihood", (5, 16)),
        (4, "fenchel", (8, 12)),
    ):
        rows = []
        for n, em, hybrid, em_time, hybrid_time in zip(SIZES, *PUBLISHED[number], strict=True):
            samples = [
                sh.Lifetimes.from_intervals(*doubly_censored(n, seed, *ranks)) for seed in range(5)
            ]
            counts, seconds = np.array(
                [
                    [run(method, data, stop) for data in samples]
                    for method in ("em", "hybrid", "newton")
                ]
            ).transpose(2, 0, 1)
            rows.append(
                [
                    n,
                    f"{em} / {mean_and_error(counts[0], 0)}",
                    f"{hybrid} / {mean_and_error(counts[1], 0)}",
                    mean_and_error(counts[2], 1),
                    f"{em_time / hybrid_time:.0f} / {mean_and_error(seconds[0] / seconds[1], 0)}",
                    mean_and_error(seconds[1] / seconds[2], 0),
                ]
            )
        header = [
            "n",
            "EM",
            "Hybrid",
            "Newton",
            "Time, EM over hybrid",
            "Time, hybrid over Newton",
        ]
        write_table(f"wellner_zhan_{number}", header, rows)


ALPHAS = (0.01, 0.05, 0.10, 0.15, 0.20)


def band_misses(rng):
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(*doubly_censored(100, rng)))
    seed, misses = rng.integers(2**32), []
    for alpha in ALPHAS:
        band = fit.confidence_band(1 - alpha, n_resamples=800, rng=seed)
        truth = -np.expm1(-2 * band.time)
        # Each pair of limits must hold until the next time, while the true cdf goes on rising.
        until_next = np.append(truth[1:], truth[-1])
        at_times = np.any((truth < band.low) | (truth > band.high))
        misses.append([at_times, at_times or np.any(until_next > band.high)])
    return misses


def table_5():
    misses = replicate(band_misses, 1000)
    published = (0.013, 0.048, 0.097, 0.138, 0.183)
    rows = [
        [alpha, theirs, mean_and_error(ours[:, 0]), mean_and_error(ours[:, 1])]
        for alpha, theirs, ours in zip(ALPHAS, published, misses.transpose(1, 0, 2), strict=True)
    ]
    header = ["Nominal", "Published", "Ours, at the observed times", "Ours, between them too"]
    write_table("wellner_zhan_5", header, rows)


def main():
    table_1()
    tables_2_to_4()
    table_5()
