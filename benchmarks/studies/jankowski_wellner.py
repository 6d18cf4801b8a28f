"""Jankowski and Wellner's (2008, 2009) studies of their algorithm, and of the support's size."""

import time
import timeit
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from ..measure import race
from ..report import subplots
from ..suite.jankowski_wellner import ESTIMATORS, METHODS, estimator, gaps, samples
from ..suite.workloads import bathtub
from .cells import Table, mean_and_error
from .simulation import quietly, replicate

GRIDS = ("grid 100", "gridless 100", "grid 1,000")
SIZES = tuple(10**power for power in range(2, 7))
POWERS = {"exponential": 0, "cubic hazard": 3}
_UPPER, _TOLERANCE = 1.5, 1e-8  # of the report's Figure 2
_GRID = np.linspace(0, _UPPER, 101)


def support_reduction(lifetimes: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield each iterate of the report's Section 2.1 on its grid, and its directional derivatives.

    The antimode is 0, so the basis is 1 and the elbows (t - knot)+. The library shows no single
    steps, so this follows the report apart from it.
    """

    def basis(t: Floats) -> Floats:
        return np.vstack([np.ones(t.size), np.maximum(t - _GRID[:-1, None], 0)])

    # Simpson's rule is exact for the products, which are quadratic between the knots.
    nodes = np.linspace(0, _UPPER, 201)
    simpson = np.r_[1, np.tile([4, 2], 99), 4, 1] * nodes[1] / 3
    gram = basis(nodes) * simpson @ basis(nodes).T
    ages = np.sort(lifetimes)
    target = basis(ages) @ ((ages < _UPPER) / np.arange(ages.size, 0, -1))

    weights = np.zeros(target.size)
    weights[0] = target[0] / _UPPER
    while True:
        derivatives = gram @ weights - target
        yield weights @ basis(_GRID), derivatives
        if derivatives.min() >= -_TOLERANCE:
            return
        support = np.union1d(np.flatnonzero(weights), [derivatives.argmin()])
        while True:
            best = np.linalg.solve(gram[np.ix_(support, support)], target[support])
            if best.min() >= 0:
                break
            current = weights[support]
            steps = np.where(best < 0, current / (current - best), np.inf)
            weights[support] += steps.min() * (best - current)
            weights[support[steps.argmin()]] = 0
            support = np.delete(support, steps.argmin())
        weights[support] = best


def _weibull_sample(seed: int) -> tuple[Floats, Floats]:
    """Return the lifetimes, and the library's fit to them on the grid."""
    lifetimes = np.random.default_rng(seed).weibull(2, 100)
    with quietly():
        fit = sh.ConvexHazardLSE(upper=_UPPER, antimode=0, method="grid").fit(lifetimes)
    return lifetimes, np.asarray(fit.hazard(_GRID))


def iterations() -> Any:
    lifetimes, fitted = _weibull_sample(0)
    steps = list(support_reduction(lifetimes))
    figure, (left, right) = subplots(1, 2, (9, 3.6))
    left.plot(_GRID, 2 * _GRID, color="black", linewidth=2, label="truth")
    for number, (hazard, _) in enumerate(steps):
        left.plot(_GRID, hazard, color="0.7", linewidth=0.8, label=None if number else "iterates")
    left.plot(_GRID, steps[-1][0], linewidth=3, label=f"iterate {len(steps) - 1}, the last")
    left.plot(_GRID, fitted, "--", label="ConvexHazardLSE")
    left.set(xlabel="time", ylabel="hazard")
    left.legend()
    right.semilogy([max(-each.min(), 1e-16) for _, each in steps], "o-")
    right.axhline(_TOLERANCE, color="black", linestyle=":")
    right.set(xlabel="iteration", ylabel="steepest descent that is left", xticks=range(len(steps)))
    return figure


def grid_table() -> Table:
    rows = []
    for criterion in ESTIMATORS:
        fits = [estimator(criterion, method) for method in METHODS]
        times = np.array(
            [race(*(partial(fit.fit, data) for fit in fits), rounds=2) for data in samples()]
        )
        for name, seconds in zip(METHODS, times.T, strict=True):
            low, median, high = np.quantile(gaps(criterion, name), [0.25, 0.5, 0.75])
            timings = mean_and_error(1000 * seconds, 1), mean_and_error(seconds / times[:, 2])
            rows.append([criterion, name, f"{median:.2g} ({low:.2g} to {high:.2g})", *timings])
    header = ["Distance from the optimum: median (quartiles)", "Milliseconds"]
    return Table(["Criterion", "Method", *header, "Time over that of grid 1,000"], rows)


def bisection() -> Any:
    figure, axes = subplots(1, 2, (9, 3.6))
    for ax, criterion in zip(axes, ESTIMATORS, strict=True):
        for name in METHODS:
            estimator(criterion, name).fit(*bathtub(100, 4)).plot_profile(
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
    return figure


@cache
def _fits_on_grids() -> tuple[Floats, Floats]:
    """Return minus the log-likelihoods, and the seconds, of 25 fits with the antimode at 0."""
    losses, seconds = np.empty((2, 25, len(GRIDS)))
    for seed, place in np.ndindex(losses.shape):
        fit = estimator("likelihood", GRIDS[place]).set_params(antimode=0)
        run = partial(fit.fit, *bathtub(100, seed))
        with quietly():  # about the shape, which is wrong by design
            times = timeit.repeat(run, timer=time.process_time, repeat=5, number=1)
        losses[seed, place], seconds[seed, place] = -fit.log_likelihood_, min(times)
    return losses, seconds


def algorithm_table() -> Table:
    counts, errors = [], []
    for lifetimes, fitted in map(_weibull_sample, range(100)):
        steps = list(support_reduction(lifetimes))
        counts.append(len(steps) - 1)
        errors.append(np.abs(steps[-1][0] - fitted).max())
    _, gridless, fine = _fits_on_grids()[0].T
    rows = [
        [
            "Iterations of support reduction",
            "11, in one sample",
            f"{min(counts)} to {max(counts)}, with a median of {np.median(counts):g}, in 100",
        ],
        ["Greatest distance of the last from `ConvexHazardLSE`", "", f"{max(errors):.0e}"],
        [
            "Gridless 100 is about as good as grid 1,000",
            "In 23 of 25 samples",
            f"In {np.sum(gridless <= fine + 0.01)} of 25, to 0.01 in log-likelihood",
        ],
    ]
    return Table(["Finding", "Published", "Ours"], rows)


def grids() -> Any:
    losses, seconds = _fits_on_grids()
    figure, (left, right) = subplots(1, 2, (9, 3.6))
    left.plot(GRIDS, (losses - losses.min(axis=1, keepdims=True)).T, "o-", color="C0", alpha=0.4)
    left.set(ylabel="log-likelihood below the best of the three")
    right.boxplot(1000 * seconds, tick_labels=GRIDS)
    right.set(ylabel="milliseconds", ylim=(0, None))
    return figure


def support_size(rng: Generator, n: int, power: int) -> int:
    """Count the least-squares fit's knots, for the hazard (power + 1) t**power."""
    lifetimes = np.append(rng.weibull(power + 1, n - 1), 2)
    return sh.ConvexHazardLSE(upper=1.2).fit(lifetimes).knots_.size


def likelihood_support_size(rng: Generator, n: int, power: int) -> int:
    """Count the MLE's basis functions: one for each sloping piece, and one for a floor above 0."""
    fit = sh.ConvexHazard().fit(rng.weibull(power + 1, n))
    hazard = fit.hazard(np.r_[0, fit.knots_, fit.domain_[1]])
    return int(np.count_nonzero(np.diff(hazard)) + (hazard.min() > 0))


@cache
def _knots() -> dict[str, list[Floats]]:
    return {x: [replicate(support_size, 40, n, p) for n in SIZES] for x, p in POWERS.items()}


def support_table() -> Table:
    rows = [
        [f"{n:,}", *(mean_and_error(each, 1) for each in counts)]
        for n, *counts in zip(SIZES, *_knots().values(), strict=True)
    ]
    return Table(["Rows", *(f"Knots, {name}" for name in POWERS)], rows)


def support_figure() -> Any:
    figure, ax = subplots()
    for label, counts in _knots().items():
        ax.errorbar(SIZES, np.mean(counts, axis=1), np.std(counts, axis=1), fmt="o-", label=label)
    ax.set(xscale="log", xlabel="sample size", ylabel="knots: mean and standard deviation")
    ax.legend()
    return figure


def likelihood_support() -> Any:
    figure, ax = subplots(size=(7, 3.8))
    places = np.arange(2, 5.1, 0.5)
    sizes = np.round(10**places).astype(int)
    for (label, power), color, shift in zip(POWERS.items(), ("C0", "C1"), (-1, 1), strict=True):
        counts = np.array([replicate(likelihood_support_size, 10, int(n), power) for n in sizes])
        style = {"boxprops": {"facecolor": color}, "medianprops": {"color": "black"}}
        ax.boxplot(
            counts.T,
            positions=places + shift / 15,
            widths=0.1,
            patch_artist=True,
            label=label,
            **style,
        )
        if power:
            constant = np.mean(counts.mean(axis=1) / sizes**0.2)
            ax.plot(
                places, constant * sizes**0.2, color="black", label=f"{constant:.1f} $n^{{1/5}}$"
            )
    ax.set_xticks(places[::2], [f"{n:,}" for n in sizes[::2]])
    ax.set(xlabel="sample size", ylabel="support points of the MLE", xlim=(1.8, 5.2))
    ax.legend()
    return figure


TABLES = {
    "jankowski-wellner-algorithm": algorithm_table,
    "jankowski-wellner-grids": grid_table,
    "jankowski-wellner-support": support_table,
}
FIGURES = {
    "jw_iterations": iterations,
    "bisection": bisection,
    "jw_grids": grids,
    "support_size": support_figure,
    "jw_likelihood_support": likelihood_support,
}
