"""The size and power of the report's verdict on whether the risk changes with age."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._files.samples import Sample
from shapehaz._report.sections.risk import Hazards
from shapehaz._report.settings import Settings
from shapehaz._report.study import Study
from shapehaz._report.words import Words

from ..report import write_table
from . import repairs
from .conditions import CONDITIONS, LAWS, Law
from .verdicts import tally

WEAR_OUT = Law(power=3)


def _until_the_tenth(rng: Generator, law: Law, n: int) -> sh.Lifetimes:
    lives = np.sort(law.draw(rng, n))
    return sh.Lifetimes(np.minimum(lives, lives[9]), np.arange(n) < 10)


def _by_band(rng: Generator, law: Law) -> sh.Exposures:
    edges = np.linspace(0, law.quantile(0.9), 11)
    exposure = 300 * (1 - law.cdf(edges[:-1])) * np.diff(edges)
    rates = np.diff(law.cumulative(edges)) / np.diff(edges)
    failures = rng.poisson(rates * exposure)
    return sh.Exposures(edges[:-1], edges[1:], failures=failures, exposure=exposure)


DESIGNS: dict[str, Callable[[Generator, Law], Any]] = {
    "10 units, all failed": lambda rng, law: _until_the_tenth(rng, law, 10),
    "The first 10 of 200": lambda rng, law: _until_the_tenth(rng, law, 200),
    **{
        name: CONDITIONS[name].draw
        for name in (
            *("10 failures", "50 rows", "1,000 rows", "Fleet", "Late entry", "Rounded, mean 10"),
            *("Rounded, mean 30", "`Lifetimes.rounded`", "Counts", "4 visits", "12 visits"),
            *("24 visits", "Current status", "Two free visits"),
        )
    },
    "Exposures in 10 bands": _by_band,
    "Repairs of 30 systems": lambda rng, law: repairs.histories(rng, "30 systems", law.power),
}
# The cumulatives of hazards that never fall, though a smooth curve may overshoot their corners.
MONOTONE = {
    "Rises, then level": lambda t: np.where(t < 0.5, t**2, t - 0.25),
    "Level, then rises": lambda t: t / 2 + np.maximum(t - 0.7, 0) ** 2 * 2,
    "Jumps up": lambda t: t / 2 + np.maximum(t - 0.7, 0),
}


def directions(data: Any) -> set[bool]:
    """Return True if the page calls some rise sure, and False if it so calls some fall."""
    study = Study(Sample(data), None, Settings(), Words.of("engineering", None, None))
    groups = [group for group in study.groups if group.fit and group.failures]
    return Hazards.of(study, groups).verdicts[0].directions() if groups else set()


def any_change(rng: Generator, design: str) -> tuple[bool]:
    return (bool(directions(DESIGNS[design](rng, LAWS["flat"]))),)


def right_and_wrong(rng: Generator, design: str, law: Law) -> tuple[bool, bool]:
    found, is_rise = directions(DESIGNS[design](rng, law)), law.power >= 1
    return is_rise in found, (not is_rise) in found


def false_fall(rng: Generator, hazard: str, n: int) -> tuple[bool]:
    t = np.linspace(0, 30, 3001)
    lives = np.interp(rng.exponential(size=n), MONOTONE[hazard](t), t)
    limits = rng.uniform(0, 5, n)
    return (False in directions(sh.Lifetimes(np.minimum(lives, limits), lives <= limits)),)


def main(count: int = 500) -> None:
    """A changing hazard gets a fifth of the samples, but wear-out with 10 failures gets twice."""
    rows = []
    for design in DESIGNS:
        cells = [tally(any_change, count, design)[0]]
        for law in (WEAR_OUT, LAWS["linear"], LAWS["curved"], LAWS["falling"]):
            is_hard = law == WEAR_OUT and design in list(DESIGNS)[:3]
            is_drawn = not (law.growth and design.startswith("Repairs"))
            size = 2 * count if is_hard else count // 5
            cells.append(
                " / ".join(tally(right_and_wrong, size, design, law)[:2]) if is_drawn else ""
            )
        rows.append([design, *cells])
        print(*rows[-1], flush=True)
    header = ["Condition", "Flat", "Weibull 3", "Linear", "Gompertz", "Weibull 0.7"]
    write_table("verdicts", header, rows)
    sizes = 100, 1000, 10_000
    rows = [[x, *(tally(false_fall, count // 5, x, n)[0] for n in sizes)] for x in MONOTONE]
    write_table("false falls", ["Hazard", *(f"n = {n:,}" for n in sizes)], rows)


if __name__ == "__main__":
    main()
