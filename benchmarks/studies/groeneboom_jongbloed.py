"""Figures 1 to 7 of Groeneboom and Jongbloed (2013), their rates, and our tuning rules."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats
from shapehaz.distributions import groeneboom_jongbloed as family

from ..report import subplots
from .cells import LEVEL, Table, marked, percent
from .simulation import censor, replicate

UPPER = {d: float(family.ppf(0.95, d)) for d in (-1, 0, 1)}
N_RATES, N_TUNING, N_TESTS = 600, 300, 1000
PAPERS_PENALTY = (100 ** (-2 / 3), 2 * 100 ** (-2 / 3))


def draw(rng: Generator, n: int, d: int, is_censored: bool = False) -> sh.Lifetimes:
    """Censoring is uniform up to twice the window, and takes about a quarter of the sample."""
    ends = rng.uniform(0, 2 * UPPER[d], n) if is_censored else np.inf
    while True:
        data = censor(family.rvs(d, size=n, random_state=rng), ends)
        if data.time.max() > UPPER[d]:
            return data


def family_figure() -> Any:
    figure, (hazard, density) = subplots(1, 2, (8, 3.3))
    t = np.linspace(0, 2, 400)
    for d in np.linspace(-1, 1, 9):
        style = {
            "color": "black",
            "linewidth": 1,
            "linestyle": "--" if d < 0 else ":" if d else "-",
        }
        hazard.plot(t, family.hazard(t, d), **style)
        density.plot(t, family.pdf(t, d), **style)
        if d <= 0:  # the slope is 7.5 (t - 3/4)**2 + 2 d t
            level = np.roots([7.5, 2 * d - 7.5 * 1.5, 7.5 * 0.75**2]).real
            hazard.plot(level, family.hazard(level, d), "o", color="C3", markersize=3)
    hazard.set(title="Figure 1: hazards", xlabel="time", xlim=(0, 1.6), ylim=(0, 4))
    density.set(title="densities", xlabel="time", xlim=(0, 2))
    return figure


def cusum_figure() -> Any:
    data, upper = draw(np.random.default_rng(2), 100, 1), UPPER[1]
    t = np.linspace(0, upper, 500)
    figure, axes = subplots(2, 2, (8, 6))
    for (left, right), number, (alpha, beta) in zip(
        axes, (2, 3), ((0, 0), PAPERS_PENALTY), strict=True
    ):
        fit = sh.StepHazardLSE(upper=upper, penalty=(alpha, beta)).fit(data)
        times = np.sort(data.time[data.time < upper])
        heights = alpha - np.log1p(-np.arange(times.size + 1) / 100)
        heights[-1] -= beta
        left.plot([0, *times, upper], [0, *heights], ".", color="black", markersize=3)
        left.plot(t, fit.cumulative_hazard(t), color="C3")
        left.set_title(f"Figure {number}: cusum diagram and minorant", fontsize=10)
        right.plot(t, family.hazard(t, 1), color="black")
        right.plot(t, fit.hazard(t), color="C3")
        right.set_title("hazard", fontsize=10)
    return figure


def smooth_figure() -> Any:
    panels: dict[str, tuple[int, Any]] = {
        "4: kernel, d = 1": (1, sh.KernelHazard),
        "5: kernel, d = -1": (-1, sh.KernelHazard),
        "6: free ends": (1, partial(sh.PenalizedHazard, smoothing=0.1, boundary="free")),
        "7: fixed ends": (1, partial(sh.PenalizedHazard, smoothing=0.1)),
    }
    figure, axes = subplots(4, 3, (9.5, 10))
    for (hazard, slope, density), (title, (d, estimator)) in zip(
        axes, panels.items(), strict=True
    ):
        data, t = draw(np.random.default_rng(2), 100, d), np.linspace(0, UPPER[d], 500)
        options: dict[str, Any] = {"upper": UPPER[d], "penalty": PAPERS_PENALTY}
        fit = estimator(**options).fit(data)
        hazard.plot(t, sh.StepHazardLSE(**options).fit(data).hazard(t), color="C0")
        for ax, truth, estimate, name in (
            (hazard, family.hazard(t, d), fit.hazard(t), f"Figure {title}"),
            (slope, np.gradient(family.hazard(t, d), t), fit.hazard_derivative(t), "derivative"),
            (density, family.pdf(t, d), fit.density(t), "density"),
        ):
            ax.plot(t, truth, color="black")
            ax.plot(t, estimate, color="C3")
            ax.set_title(name, fontsize=10)
    return figure


def absolute_errors(rng: Generator, n: int) -> Floats:
    data, ends = draw(rng, n, 1), np.array([0, UPPER[1]])
    penalties: tuple[Any, ...] = ("auto", 0)
    steps = [sh.StepHazardLSE(upper=UPPER[1], penalty=p).fit(data).hazard(ends) for p in penalties]
    inside = sh.KernelHazard(upper=UPPER[1]).fit(data).hazard(0.75) - family.hazard(0.75, 1)
    return np.append(np.abs(np.array(steps) - family.hazard(ends, 1)), abs(inside))


def rates() -> Table:
    """Medians, as the unpenalised error at the upper end has no mean."""
    sizes = (100, 1000, 10_000, 100_000)
    errors = np.array([replicate(absolute_errors, N_RATES, n) for n in sizes])

    def slopes(medians: Floats) -> Any:
        return np.polyfit(np.log(sizes[1:]), np.log(medians[1:]), 1)[0]

    medians = np.median(errors, axis=1)
    redrawn = np.median(
        errors[:, np.random.default_rng(0).integers(N_RATES, size=(200, N_RATES))], axis=2
    )
    rows = [
        [f"{n:,}", *(f"{m:.3f} ± {e:.3f}" for m, e in zip(row, spread, strict=True))]
        for n, row, spread in zip(sizes, medians, redrawn.std(axis=1), strict=True)
    ]
    spread = np.std([slopes(draw) for draw in redrawn.transpose(1, 0, 2)], axis=0)
    rows.append(
        ["Exponent", *(f"{m:.2f} ± {e:.2f}" for m, e in zip(slopes(medians), spread, strict=True))]
    )
    rows.append(["Published", "-1/3", "-1/3", "0", "0", "-2/5"])
    header = ["Rows", "Step, at 0", "Step, at `upper`", "No penalty, at 0"]
    return Table([*header, "No penalty, at `upper`", "Kernel, at 0.75"], rows)


SHARES = np.geomspace(0.02, 0.8, 14)


def integrated_errors(rng: Generator, d: int, is_censored: bool) -> list[list[float]]:
    data, upper = draw(rng, 1000, d, is_censored), UPPER[d]
    t = np.linspace(0, upper, 301)
    roots: list[Any] = ["auto", *(SHARES * upper)]
    squares: list[Any] = ["auto", *(SHARES * upper) ** 2]
    fits: list[list[Any]] = [
        [sh.KernelHazard(upper=upper, bandwidth=b) for b in roots],
        [sh.PenalizedHazard(upper=upper, smoothing=s) for s in squares],
        [sh.PenalizedHazard(upper=upper, smoothing=s, boundary="free") for s in squares],
    ]
    truth = family.hazard(t, d)
    return [[np.mean((fit.fit(data).hazard(t) - truth) ** 2) for fit in row] for row in fits]


def tuning() -> Table:
    rows = []
    for d in (0, 1):
        for is_censored in (False, True):
            row = [str(d), "yes" if is_censored else "no"]
            for errors in replicate(integrated_errors, N_TUNING, d, is_censored).transpose(
                1, 2, 0
            ):
                best = errors[1 + errors[1:].mean(axis=1).argmin()]
                ratio = errors[0].mean() / best.mean()
                error = np.std(errors[0] - ratio * best) / best.mean() / np.sqrt(best.size)
                row.append(f"{ratio:.2f} ± {error:.2f}")
            rows.append(row)
    header = ["Kernel", "Penalised, fixed ends", "Penalised, free ends"]
    return Table(["d", "Censored", *header], rows)


def rejects(rng: Generator, n: int, d: int, is_censored: bool) -> bool:
    data = draw(rng, n, d, is_censored)
    result = sh.monotone_hazard_test(data, upper=UPPER[d], n_resamples=199, rng=rng)
    return bool(result.pvalue <= LEVEL)


def monotonicity_test() -> Table:
    rows = []
    for d, name in {1: "Rises", 0: "Rises, with a pause", -1: "Falls on a stretch"}.items():
        shares = (replicate(rejects, N_TESTS, 200, d, c).mean() for c in (False, True))
        found = (percent(x) if d < 0 else marked(x, N_TESTS, is_test=True) for x in shares)
        rows.append([f"{name} (d = {d})", *found])
    return Table([f"Hazard ({N_TESTS:,} samples)", "Uncensored", "Censored"], rows)


TABLES = {
    "groeneboom-jongbloed-rates": rates,
    "groeneboom-jongbloed-tuning": tuning,
    "groeneboom-jongbloed-test": monotonicity_test,
}
FIGURES = {"gj_family": family_figure, "cusum": cusum_figure, "smoothers": smooth_figure}
