"""Tables 1 to 5 and Figures 1 and 2 of Wellner and Zhan (1997)."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._npmle.inference.band import bootstrap_errors

from ..report import subplots
from ..suite.wellner_zhan import DESIGNS, SIZES, deviation, run, samples, small_counts
from ..suite.wellner_zhan import TABLES as SETTINGS
from ..suite.workloads import doubly_censored
from .cells import Table, mean_and_error
from .simulation import replicate

# By design, the published iterations of ICM, the hybrid and EM.
TABLE_1 = (
    ("1 ± 0", "1 ± 0", "1 ± 0"),
    ("17.1 ± 9.3", "2.9 ± 2.2", "17.9 ± 14.0"),
    ("3.6 ± 1.7", "2.0 ± 0.9", "34.7 ± 30.5"),
    ("20.4 ± 15.5", "3.0 ± 2.4", "20.4 ± 24.9"),
)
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


def table_1() -> Table:
    rows = []
    for design, published in zip(DESIGNS, TABLE_1, strict=True):
        for method, theirs in zip(
            ("icm", "hybrid", "em", "newton"), (*published, ""), strict=True
        ):
            row = [design, method, theirs]
            for stop in ("half-fenchel", "fenchel"):
                counts = small_counts(design, method, stop)
                row += [
                    f"{counts.mean():.1f} ± {deviation(counts):.1f}",
                    f"{np.median(counts):g}",
                ]
            rows.append(row)
    header = ["Half rule, mean", "Half rule, median", "Printed rule, mean", "Printed rule, median"]
    return Table(["Censoring", "Method", "Published mean", *header], rows)


def large_sample_row(table: int, index: int) -> dict[str, str]:
    em, hybrid, em_time, hybrid_time = (column[index] for column in PUBLISHED[table])
    data, stop = samples(table, SIZES[index]), SETTINGS[table][0]
    row, seconds = {"Rows": f"{SIZES[index]:,}"}, {}
    for name, published in (("EM", [em]), ("Hybrid", [hybrid]), ("Newton", [])):
        has_half = stop == "fenchel" and published
        figures = list(map(str, published))
        for rule in ("half-fenchel", stop) if has_half else (stop,):
            counts, seconds[name] = np.transpose([run(name.lower(), each, rule) for each in data])
            figures.append(mean_and_error(counts, 0 if published else 1))
        row[f"Iterations, {name}"] = " / ".join(figures)
    ours = mean_and_error(seconds["EM"] / seconds["Hybrid"], 0)
    return row | {
        "Time, EM over hybrid": f"{em_time / hybrid_time:.0f} / {ours}",
        "Time, hybrid over Newton": mean_and_error(seconds["Hybrid"] / seconds["Newton"], 0),
    }


def large_samples(table: int) -> Table:
    rows = [large_sample_row(table, index) for index in range(len(SIZES))]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def figures() -> Any:
    large, small = (
        sh.NPMLE().fit(sh.Lifetimes.from_intervals(*doubly_censored(n, 0))) for n in (3000, 500)
    )
    figure, axes = subplots(1, 3)
    large.plot("cdf", ax=axes[0], confidence_level=None)
    band = small.confidence_band(n_resamples=500, rng=0)
    small.plot("cdf", ax=axes[1], band=band)
    t = np.linspace(0, 1, 200)
    for ax, title in zip(axes, ("1: n = 3,000", "2a: n = 500"), strict=False):
        ax.plot(t, -np.expm1(-2 * t), "k:")
        ax.set(title=f"Figure {title}", xlim=(0, 1), ylim=(0, 1))
    fitted: Any = small._fitted  # the band keeps only the errors' quantile
    errors = bootstrap_errors(fitted.data, fitted._curve, small.tol, 500, 0, None, False)
    axes[2].hist(np.sqrt(500) * errors, 25)
    axes[2].axvline(band.critical_value, color="k")
    axes[2].set(title="Figure 2b", xlabel="greatest weighted error", ylabel="resamples")
    return figure


ALPHAS = (0.01, 0.05, 0.10, 0.15, 0.20)


def band_misses(rng: Generator) -> list[list[Any]]:
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(*doubly_censored(100, rng)))
    seed, misses = int(rng.integers(2**32)), []
    for alpha in ALPHAS:
        band = fit.confidence_band(1 - alpha, n_resamples=800, rng=seed)
        truth = -np.expm1(-2 * band.time)
        # Each interval must hold until the next time, while the true cdf goes on rising.
        until_next = np.append(truth[1:], truth[-1])
        at_times = np.any((truth < band.low) | (truth > band.high))
        misses.append([at_times, at_times or np.any(until_next > band.high)])
    return misses


def table_5() -> Table:
    misses = replicate(band_misses, 1000)
    published = (0.013, 0.048, 0.097, 0.138, 0.183)
    rows = [
        [alpha, theirs, mean_and_error(ours[:, 0]), mean_and_error(ours[:, 1])]
        for alpha, theirs, ours in zip(ALPHAS, published, misses.transpose(1, 0, 2), strict=True)
    ]
    header = ["Level", "Published", "Ours, at the observed times", "Ours, between them too"]
    return Table(header, rows)


TABLES = {
    "wellner-zhan-1": table_1,
    **{f"wellner-zhan-{table}": partial(large_samples, table) for table in PUBLISHED},
    "wellner-zhan-5": table_5,
}
FIGURES = {"wellner_zhan": figures}
