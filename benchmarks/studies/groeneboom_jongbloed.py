"""Figures 2 to 7 of Groeneboom and Jongbloed (2013), their rates, and our tuning rules."""

from functools import partial

import numpy as np

import shapehaz as sh
from shapehaz.distributions import groeneboom_jongbloed as family

from ..report import save, subplots, write_table
from .simulation import censor, mean_and_error, replicate

UPPER = {d: float(family.ppf(0.95, d)) for d in (-1, 0, 1)}
PAPERS_PENALTY = (100 ** (-2 / 3), 2 * 100 ** (-2 / 3))


def draw(rng, n, d, is_censored=False):
    """Censoring is uniform up to twice the window, and takes about a quarter of the sample."""
    limits = rng.uniform(0, 2 * UPPER[d], n) if is_censored else np.inf
    while True:
        data = censor(family.rvs(d, size=n, random_state=rng), limits)
        if data.time.max() > UPPER[d]:
            return data


def cusum_figure():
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
    save(figure, "cusum")


def smooth_figure():
    panels = {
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
        options = {"upper": UPPER[d], "penalty": PAPERS_PENALTY}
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
    save(figure, "smoothers")


def absolute_errors(rng, n):
    data, ends = draw(rng, n, 1), np.array([0, UPPER[1]])
    steps = [
        sh.StepHazardLSE(upper=UPPER[1], penalty=p).fit(data).hazard(ends) for p in ("auto", 0)
    ]
    inside = sh.KernelHazard(upper=UPPER[1]).fit(data).hazard(0.75) - family.hazard(0.75, 1)
    return np.append(np.abs(steps - family.hazard(ends, 1)), abs(inside))


def rates():
    """Medians, as the unpenalised error at the upper end has no mean."""
    sizes = (100, 1000, 10_000, 100_000)
    errors = np.array([replicate(absolute_errors, 600, n) for n in sizes])

    def slopes(medians):
        return np.polyfit(np.log(sizes[1:]), np.log(medians[1:]), 1)[0]

    medians = np.median(errors, axis=1)
    redrawn = np.median(errors[:, np.random.default_rng(0).integers(600, size=(200, 600))], axis=2)
    rows = [
        [f"{n:,}", *(f"{m:.3f} ± {e:.3f}" for m, e in zip(row, spread, strict=True))]
        for n, row, spread in zip(sizes, medians, redrawn.std(axis=1), strict=True)
    ]
    spread = np.std([slopes(draw) for draw in redrawn.transpose(1, 0, 2)], axis=0)
    rows.append(
        ["Exponent", *(f"{m:.2f} ± {e:.2f}" for m, e in zip(slopes(medians), spread, strict=True))]
    )
    rows.append(["Published", "-1/3", "-1/3", "0", "0", "-2/5"])
    header = [
        "n",
        "At 0",
        "At `upper`",
        "At 0, no penalty",
        "At `upper`, no penalty",
        "Kernel, at 0.75",
    ]
    write_table("groeneboom_jongbloed_rates", header, rows)


SHARES = np.geomspace(0.02, 0.8, 14)


def integrated_errors(rng, d, is_censored):
    data, upper = draw(rng, 1000, d, is_censored), UPPER[d]
    t = np.linspace(0, upper, 301)
    roots = ["auto", *(SHARES * upper)]
    squares = ["auto", *(SHARES * upper) ** 2]
    fits = [
        [sh.KernelHazard(upper=upper, bandwidth=b) for b in roots],
        [sh.PenalizedHazard(upper=upper, smoothing=s) for s in squares],
        [sh.PenalizedHazard(upper=upper, smoothing=s, boundary="free") for s in squares],
    ]
    truth = family.hazard(t, d)
    return [[np.mean((fit.fit(data).hazard(t) - truth) ** 2) for fit in row] for row in fits]


def tuning():
    rows = []
    for d in (0, 1):
        for is_censored in (False, True):
            row = [d, "yes" if is_censored else "no"]
            for errors in replicate(integrated_errors, 300, d, is_censored).transpose(1, 2, 0):
                best = errors[1 + errors[1:].mean(axis=1).argmin()]
                ratio = errors[0].mean() / best.mean()
                error = np.std(errors[0] - ratio * best) / best.mean() / np.sqrt(best.size)
                row.append(f"{ratio:.2f} ± {error:.2f}")
            rows.append(row)
    write_table("tuning", ["d", "Censored", "Kernel", "Fixed ends", "Free ends"], rows)


def rejects(rng, n, d, is_censored):
    data = draw(rng, n, d, is_censored)
    return sh.monotone_hazard_test(data, upper=UPPER[d], n_resamples=199, rng=rng).pvalue <= 0.05


def monotonicity_test():
    rows = [
        [d, *(mean_and_error(replicate(rejects, 1000, 200, d, c)) for c in (False, True))]
        for d in (1, 0, -1)
    ]
    write_table("monotonicity_test", ["d", "Uncensored", "Censored"], rows)


def main():
    cusum_figure()
    smooth_figure()
    rates()
    tuning()
    monotonicity_test()
