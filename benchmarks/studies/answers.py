"""The coverage of the intervals for means, for answers given an age, and for a replacement age.

``python -m benchmarks.studies.answers [adaptive] [npmle] [forecast]`` reruns some of them.
"""

import sys
import warnings
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.integrate import quad
from scipy.optimize import brentq

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, LAWS, Floats, Law, early_and_late
from .simulation import covers, replicate

FORMS = ("flat", "linear", "curved")
FIELD = (
    *("50 rows", "10 failures", "Fleet", "Late entry", "Rounded, mean 10", "Rounded, mean 30"),
    *("Counts", "4 visits", "12 visits", "24 visits", "Current status"),
)
ANSWERS = ("Mean", "Residual life", "Survival, given", "Quantile, given", "Replacement age")
ESTIMATORS: dict[str, tuple[Callable[[], Any], int]] = {
    "adaptive": (sh.AdaptiveHazard, 40),
    "npmle": (sh.NPMLE, 300),
}
FEWEST_APART = 100  # samples from each form of hazard. Fewer are pooled.
FAILURE_COST = 5  # times that of a planned replacement
Question = tuple[Callable[[], Any], float]  # for an interval, and the true answer


def lived(law: Law, age: float, upper: float) -> float:
    return float(quad(lambda t: np.exp(law.cumulative(age) - law.cumulative(t)), age, upper)[0])


@cache
def best_age(law: Law) -> float:
    def slope(t: float) -> float:
        return float(law.hazard(t) * lived(law, 0, t) - law.cdf(t) - 1 / (FAILURE_COST - 1))

    return float(brentq(slope, 1e-6, 3)) if slope(3) > 0 else np.inf


def judged(questions: Iterable[Question]) -> Floats:
    """Return whether each interval held, or NaN if there is none, and whether it warned."""
    rows = []
    for ask, truth in questions:
        with warnings.catch_warnings(
            record=True, action="always", category=sh.DataWarning
        ) as caught:
            interval = ask()
        rows.append([np.nan if np.isnan(interval.low) else covers(interval, truth), bool(caught)])
    return np.array(rows, dtype=float)


def trial(rng: Generator, name: str, condition: str, form: str) -> Floats:
    """Means run up to a late age. The other answers are for those alive at an early one."""
    (draw, _, step, _), law = CONDITIONS[condition], LAWS[form]
    early, late = early_and_late(condition, form)
    if step is not None:
        early, late = np.maximum(np.round(np.array([early, late]) / step(law)), 1) * step(law)
    data = draw(rng, law)
    with warnings.catch_warnings(record=True, action="always", category=sh.DataWarning) as caught:
        fit = ESTIMATORS[name][0]().fit(data)
    start = 0 if data.entry is None else data.entry.min()
    rise = law.cumulative(late) - law.cumulative(early)
    questions: list[Question] = [
        (partial(fit.mean_interval, late), start + lived(law, start, late)),
        (partial(fit.mean_residual_life_interval, early, late), lived(law, early, late)),
        (partial(fit.survival_interval, late, given=early), np.exp(-rise)),
        (
            partial(fit.quantile_interval, -np.expm1(-rise / 2), given=early),
            law.reach(law.cumulative(early) + rise / 2),
        ),
    ]
    if name == "adaptive":
        questions.append((partial(fit.replacement_interval, 1, FAILURE_COST), best_age(law)))
    return np.asarray(np.maximum(judged(questions), [0, bool(caught)]))


def cell(results: Iterable[Floats]) -> str:
    """Join the percentages held under several laws. A w marks one where most samples warned."""
    return " / ".join(
        f"{100 * np.nanmean(held):.0f}{'w' * bool(warned.mean() > 0.5)}"
        for held, warned in (each.T for each in results)
    )


def study(name: str) -> None:
    count, rows = ESTIMATORS[name][1], []
    for condition in FIELD:
        results = np.array([replicate(trial, count, name, condition, form) for form in FORMS])
        if count < FEWEST_APART:
            results = np.concatenate(results)[None]
        rows.append([condition, *map(cell, results.transpose(2, 0, 1, 3))])
        print(*rows[-1], sep=" | ", flush=True)
    header = [f"{results.shape[1]} samples each", *ANSWERS[: len(rows[0]) - 1]]
    write_table(f"coverage of answers, {name}", header, rows)


def warranty_trial(rng: Generator, sales: int, form: str) -> Floats:
    """Sell for 18 months, with cover for 12, in which 5% fail. Then look 6 months ahead."""
    law, ages = LAWS[form], np.arange(18, 0, -1)
    months = law.quantile(0.05) / 12 * np.arange(13)
    returns = rng.multinomial(sales, np.diff(law.cdf(months), append=1), ages.size)[:, :-1]
    seen = [row[:age] for row, age in zip(returns, ages, strict=True)]
    future = sum(np.pad(row[age:], (0, 12))[:6] for row, age in zip(returns, ages, strict=True))
    fit = sh.AdaptiveHazard().fit(sh.Lifetimes.from_shipments([sales] * ages.size, seen))
    running = [sales - row.sum() for row in seen]
    forecast = partial(fit.forecast, ages, weights=running, max_age=12)
    each, total = forecast([1, 5, 6], cumulative=False), forecast(6)
    truth = np.array([future[0], future[5], future.sum()])
    low, high = np.append(np.array(each)[1:, ::2], np.array(total)[1:, None], axis=1)
    return np.column_stack([(low <= truth) & (truth <= high), np.zeros(3)])


def warranty_study(count: int = 100) -> None:
    rows = []
    for sales in (20, 500, 10_000):
        results = np.array([replicate(warranty_trial, count, sales, form) for form in FORMS])
        rows.append([f"{sales:,} sold a month", *map(cell, results.transpose(2, 0, 1, 3))])
    header = [f"{count} charts each", "First month", "Sixth month", "All six"]
    write_table("coverage of warranty forecasts", header, rows)


def main(names: Iterable[str] = (*ESTIMATORS, "forecast")) -> None:
    for name in names:
        if name == "forecast":
            warranty_study()
        else:
            study(name)


if __name__ == "__main__":
    from . import answers  # by its own name, so that the workers can import its functions

    answers.main(sys.argv[1:] or (*ESTIMATORS, "forecast"))
