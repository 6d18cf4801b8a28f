"""The coverage of the intervals for means, conditional answers, replacement ages and returns."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.integrate import quad
from scipy.optimize import brentq

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import Table, conditions_heading, is_announced, marked
from .conditions import CONDITIONS, FORMS, LAWS, Law, early_and_late
from .simulation import first_entry, held, recording, replicate

FIELD = (
    *("50 rows", "10 failures", "Fleet", "Late entry", "Rounded, mean 10", "Rounded, mean 30"),
    *("Counts", "4 visits", "12 visits", "24 visits", "Current status"),
)
ANSWERS = (
    *("Mean life", "Mean residual life", "Conditional survival", "Conditional quantile"),
    "Replacement age",
)
ESTIMATORS: dict[str, tuple[Callable[[], Any], int]] = {
    "adaptive": (sh.AdaptiveHazard, 40),
    "npmle": (sh.NPMLE, 300),
}
FEWEST_APART = 100  # samples from each form of hazard. Fewer are pooled.
N_CHARTS = 100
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
        with recording(sh.DataWarning) as caught:
            interval = ask()
        rows.append([held(interval, truth), bool(caught)])
    return np.array(rows, dtype=float)


def trial(rng: Generator, name: str, condition: str, form: str) -> Floats:
    """Means run up to a late age. The other answers are for those alive at an early one."""
    law, (early, late) = LAWS[form], early_and_late(condition, form).visits
    data = CONDITIONS[condition].draw(rng, law)
    with recording(sh.DataWarning) as caught:
        fit = ESTIMATORS[name][0]().fit(data)
    start = first_entry(data)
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


def by_form(results: Floats) -> list[str]:
    """Join the forms of hazard in a cell for each answer. A w marks where most samples warned.

    The axes are the forms, the samples, the answers, and the two columns of `judged`.
    """
    count = results.shape[1]
    return [
        " / ".join(
            marked(share, count, warned, digits=0) + " w" * is_announced(warned)
            for share, warned in answer
        )
        for answer in np.nanmean(results, axis=1).swapaxes(0, 1)
    ]


def answers(name: str) -> Table:
    count, rows = ESTIMATORS[name][1], []
    for condition in FIELD:
        results = np.array([replicate(trial, count, name, condition, form) for form in FORMS])
        if count < FEWEST_APART:
            results = np.concatenate(results)[None]
        rows.append([condition, *by_form(results)])
    return Table([conditions_heading(results.shape[1]), *ANSWERS[: results.shape[2]]], rows)


def warranty_trial(rng: Generator, sales: int, form: str) -> Floats:
    """Sell for 18 months, with cover for 12, in which 5% fail. Then look 6 months ahead."""
    law, ages = LAWS[form], np.arange(18, 0, -1)
    months = law.quantile(0.05) / 12 * np.arange(13)
    returns = rng.multinomial(sales, np.diff(law.cdf(months), append=1), ages.size)[:, :-1]
    seen = [row[:age] for row, age in zip(returns, ages, strict=True)]
    future: Any = sum(
        np.pad(row[age:], (0, 12))[:6] for row, age in zip(returns, ages, strict=True)
    )
    fit = sh.AdaptiveHazard().fit(sh.Lifetimes.from_shipments([sales] * ages.size, seen))
    running = [sales - row.sum() for row in seen]
    forecast = partial(fit.forecast, ages, weights=running, max_age=12)
    each, total = forecast([1, 5, 6], cumulative=False), forecast(6)
    truth = np.array([future[0], future[5], future.sum()])
    low, high = np.append(np.array(each)[1:, ::2], np.array(total)[1:, None], axis=1)
    return np.column_stack([(low <= truth) & (truth <= high), np.zeros(3)])


def warranties() -> Table:
    rows = []
    for sales in (20, 500, 10_000):
        results = np.array([replicate(warranty_trial, N_CHARTS, sales, form) for form in FORMS])
        rows.append([f"{sales:,} sold a month", *by_form(results)])
    header = ["Returns in the first month", "In the sixth month", "In all six"]
    return Table([conditions_heading(N_CHARTS), *header], rows)


TABLES = {
    **{f"answers-{name}": partial(answers, name) for name in ESTIMATORS},
    "warranty-forecasts": warranties,
}
