"""The comparisons of Jankowski and Wellner (2008): grids, bisection and support size."""

from functools import partial

import numpy as np

import shapehaz as sh

from ..measure import race
from ..report import save, subplots, write_table
from ..suite.jankowski_wellner import ESTIMATORS, METHODS, estimator, gaps, samples
from ..suite.workloads import bathtub
from .simulation import mean_and_error, replicate


def accuracy_and_time():
    rows = []
    for criterion in ESTIMATORS:
        fits = [estimator(criterion, method) for method in METHODS]
        times = np.array(
            [race(*(partial(fit.fit, data) for fit in fits), rounds=2) for data in samples()]
        )
        for name, seconds in zip(METHODS, times.T, strict=True):
            low, median, high = np.quantile(gaps(criterion, name), [0.25, 0.5, 0.75])
            rows.append(
                [
                    criterion,
                    name,
                    f"{median:.2g} ({low:.2g} to {high:.2g})",
                    mean_and_error(1000 * seconds, 1),
                    mean_and_error(seconds / times[:, 2]),
                ]
            )
    header = [
        "Criterion",
        "Method",
        "Gap: median (quartiles)",
        "Milliseconds",
        "Share of grid 1,000",
    ]
    write_table("jankowski_wellner_grids", header, rows)


def bisection():
    data = sh.Lifetimes(*bathtub(100, 4))
    figure, axes = subplots(1, 2, (9, 3.6))
    for ax, criterion in zip(axes, ESTIMATORS, strict=True):
        for name in METHODS:
            estimator(criterion, name).fit(data).plot_profile(
                np.linspace(0.35, 0.75, 41), ax=ax, label=name
            )
        values = np.concatenate(
            [line.get_ydata() for line in ax.lines if line.get_marker() != "o"]
        )
        ax.set(
            xlim=(0.35, 0.75),
            ylim=(values.min() - np.ptp(values) / 20, values.max() + np.ptp(values) / 20),
        )
    axes[0].legend()
    save(figure, "bisection")


def support_size(rng, n, power):
    """Count the knots for the hazard (power + 1) t**power."""
    return (
        sh.ConvexHazardLSE(upper=1.2).fit(np.append(rng.weibull(power + 1, n - 1), 2)).knots_.size
    )


def support_sizes():
    sizes = [10**power for power in range(2, 7)]
    counts = {power: [replicate(support_size, 40, n, power) for n in sizes] for power in (0, 3)}
    rows = [
        [f"{n:,}", mean_and_error(flat, 1), mean_and_error(cubic, 1)]
        for n, flat, cubic in zip(sizes, *counts.values(), strict=True)
    ]
    write_table("jankowski_wellner_support", ["n", "Exponential", "Cubic hazard"], rows)
    figure, ax = subplots()
    for label, values in zip(("exponential", "cubic hazard"), counts.values(), strict=True):
        ax.errorbar(sizes, np.mean(values, axis=1), np.std(values, axis=1), fmt="o-", label=label)
    ax.set(xscale="log", xlabel="sample size", ylabel="knots: mean and standard deviation")
    ax.legend()
    save(figure, "support_size")


def main():
    accuracy_and_time()
    bisection()
    support_sizes()
