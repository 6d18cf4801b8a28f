"""The size and power of the report's verdict on whether the risk changes with age."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._files.samples import Sample
from shapehaz._report.sections.risk import Hazards
from shapehaz._report.settings import Settings
from shapehaz._report.study import Study
from shapehaz._report.words import Words

from . import repairs
from .cells import Table, marked, percent
from .conditions import CONDITIONS, LAWS, Law, exposures_in_bands
from .simulation import censor, tally

N_FLAT, N_CHANGING, N_HARD = 500, 100, 1000
WEAR_OUT = Law(power=3)


def _until_the_tenth(rng: Generator, law: Law, n: int) -> sh.Lifetimes:
    lives = np.sort(law.draw(rng, n))
    return sh.Lifetimes(np.minimum(lives, lives[9]), np.arange(n) < 10)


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
    "Exposures in 10 bands": partial(exposures_in_bands, n=300, reach=0.9),
    "Repairs of 30 systems": lambda rng, law: repairs.histories(rng, "30 systems", law.power),
}
# Cumulative hazards. The hazards never fall, but a smooth curve may overshoot their corners.
MONOTONE: dict[str, Callable[[Any], Any]] = {
    "Rises, then level": lambda t: np.where(t < 0.5, t**2, t - 0.25),
    "Level, then rises": lambda t: t / 2 + np.maximum(t - 0.7, 0) ** 2 * 2,
    "Jumps up": lambda t: t / 2 + np.maximum(t - 0.7, 0),
}


def directions(data: Any) -> set[bool]:
    """Return True if the page calls some rise clear, and False if it so calls some fall."""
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
    return (False in directions(censor(lives, rng.uniform(0, 5, n))),)


def verdicts() -> Table:
    """Wear-out with only 10 failures, in the first three designs, gets the most samples."""
    changing = {
        "Steep rise": WEAR_OUT,
        "Linear rise": LAWS["linear"],
        "Curved rise": LAWS["curved"],
        "Fall": LAWS["falling"],
    }
    rows = []
    for place, design in enumerate(DESIGNS):
        row = [design, marked(tally(any_change, N_FLAT, design).shares[0], N_FLAT, is_test=True)]
        for law in changing.values():
            if law.growth and design.startswith("Repairs"):  # whose rates are powers of the age
                row.append("")
                continue
            count = N_HARD if law == WEAR_OUT and place < 3 else N_CHANGING
            right, wrong = tally(right_and_wrong, count, design, law).shares
            row.append(f"{percent(right)} / {marked(wrong, count, is_test=True)}")
        rows.append(row)
    header = [f"{name}: found / reversed" for name in changing]
    return Table(["Condition", "Flat: false alarms", *header], rows)


def false_falls() -> Table:
    sizes, rows = (100, 1000, 10_000), []
    for hazard in MONOTONE:
        shares = (tally(false_fall, N_CHANGING, hazard, n).shares[0] for n in sizes)
        rows.append([hazard, *(marked(share, N_CHANGING, is_test=True) for share in shares)])
    return Table([f"Hazard ({N_CHANGING} samples)", *(f"{n:,} rows" for n in sizes)], rows)


TABLES = {"report-verdicts": verdicts, "report-false-falls": false_falls}
