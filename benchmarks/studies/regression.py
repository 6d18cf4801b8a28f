"""The coverage of the regression's intervals, and the size of its tests and the log-rank test."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, cell, cells, conditions_heading
from .conditions import CONDITIONS, DISTINCT, LAWS, Law, early_and_late, random_form
from .simulation import covers, first_entry, held, outcome, recording, replicate, tally

COEF = np.log([2, 0.65])  # of a binary covariate and a normal one
SUBJECT = np.array([0.5, -1])
BASELINES: dict[str, Callable[[], Any]] = {
    "Cox": lambda: None,
    "Step": partial(sh.StepHazard, "increasing"),
    "Convex": sh.ConvexHazard,
    "Adaptive": sh.AdaptiveHazard,
}
# Whatever needs an adaptive fit is slow, and gets fewer samples.
N_FITS = dict.fromkeys(BASELINES, 600) | {"Adaptive": 100}
N_CURVES, N_TESTS = dict.fromkeys(BASELINES, 40) | {"Cox": 150}, 2000
N_BATCHES = 300


def covariates(rng: Generator, n: int) -> Floats:
    return np.column_stack([(rng.random(n) < 0.5) - 0.5, rng.normal(size=n)])


class Population(Law):
    """Subjects whose hazards are multiples of the law's. It keeps the covariates that it draws."""

    coef: Floats
    x: Floats

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        self.x = covariates(rng, n)
        spent = rng.exponential(size=n) / np.exp(self.x @ self.coef)
        return np.asarray(self.reach(self.cumulative(alive_at) + spent))


class Sample(NamedTuple):
    data: sh.Lifetimes
    x: Floats


def draw(rng: Generator, condition: str, law: str, coef: Floats) -> Sample:
    if condition == "Counts":
        return _counts(rng, law, coef)
    population = Population(*LAWS[law])
    population.coef = coef
    return Sample(CONDITIONS[condition].draw(rng, population), population.x)


def _counts(rng: Generator, law: str, coef: Floats) -> Sample:
    """Six groups of 1,500, seen at six visits."""
    times = LAWS[law].quantile(0.85) / 6 * np.arange(7)
    ends, x = np.append(times, np.inf), np.array([[a, b] for a in (-0.5, 0.5) for b in (-1, 0, 1)])
    alive = np.exp(-np.outer(np.exp(x @ coef), LAWS[law].cumulative(ends)))
    weights = rng.multinomial(1500, -np.diff(alive)).ravel()
    data = sh.Lifetimes.from_intervals(np.tile(times, 6), np.tile(ends[1:], 6), weights=weights)
    return Sample(data, x.repeat(7, axis=0))


def subject_survival(law: Law, start: float, t: Floats) -> Floats:
    return np.asarray(
        np.exp(-np.exp(SUBJECT @ COEF) * (law.cumulative(t) - law.cumulative(start)))
    )


def limits_trial(rng: Generator, condition: str, baseline: str, is_curve: bool) -> Floats:
    """Judge the confidence limits of the coefficients, or of a subject's survival and hazard."""
    form = random_form(rng)
    (data, x), law = draw(rng, condition, form, COEF), LAWS[form]
    with recording() as caught:
        fit = sh.ProportionalHazards(BASELINES[baseline]()).fit(data, covariates=x)
        interval, truth = fit.confidence_interval(), COEF
        if is_curve:
            (t, between, _), curve = early_and_late(condition, form), fit.at(SUBJECT)
            interval = curve.survival_interval(t)
            truth = subject_survival(law, first_entry(data), t)
            if baseline != "Cox":
                ends = np.hstack([interval, curve.confidence_interval(between)])
                interval = sh.ConfidenceInterval(*ends)
                truth = np.append(truth, np.exp(SUBJECT @ COEF) * law.hazard(between))
    width = (interval.high - interval.low) / (truth if is_curve else 1)
    return outcome(held(interval, truth), caught, width)


def tests_trial(rng: Generator, condition: str) -> Floats:
    """Test two groups and three. Then test proportionality or, for intervals, use the score."""
    form = random_form(rng)
    (data, x), related = (draw(rng, condition, form, coef) for coef in (0 * COEF, COEF))
    three = np.digitize(x[:, 1], [-0.5, 0.9])
    runs: list[Callable[[], Any]] = [
        partial(sh.logrank_test, data, groups=x[:, 0]),
        partial(sh.logrank_test, data, groups=three),
    ]
    if data.censoring == "right":
        model = sh.ProportionalHazards()
        runs.append(lambda: model.fit(related.data, covariates=related.x).proportionality_test())
    else:
        runs.append(partial(sh.logrank_test, data, groups=x[:, 0], method="score"))
    outcomes = []
    for run in runs:
        with recording() as caught:
            pvalue = run().pvalue
        outcomes.append(outcome(pvalue > LEVEL, caught))
    return np.hstack(outcomes)


def coefficients() -> Table:
    rows = [
        [x, *(cell(replicate(limits_trial, n, x, name, False)) for name, n in N_FITS.items())]
        for x in DISTINCT
    ]
    header = [f"{name} baseline ({n} samples)" for name, n in N_FITS.items()]
    return Table(["Condition", *header], rows)


def curves() -> Table:
    rows = []
    for condition in DISTINCT:
        found = [replicate(limits_trial, n, condition, name, True) for name, n in N_CURVES.items()]
        hazards = (cell(each[..., 2:]) for each in found[1:])
        rows.append([condition, *(cell(each[..., :2]) for each in found), *hazards])
    header = [f"Survival, {name}" for name in BASELINES]
    header += [f"Hazard, {name}" for name in list(BASELINES)[1:]]
    samples = f"{N_CURVES['Adaptive']} samples, or {N_CURVES['Cox']} for Cox"
    return Table([f"Condition ({samples})", *header], rows)


@cache
def _sizes(condition: str) -> list[str]:
    return cells(replicate(tests_trial, N_TESTS, condition), is_test=True)


def _is_right_censored(condition: str) -> bool:
    return CONDITIONS[condition].kind in ("exact", "entry", "tied") and condition != "Counts"


def logrank() -> Table:
    rows = [[x, *_sizes(x)[:2], "" if _is_right_censored(x) else _sizes(x)[2]] for x in DISTINCT]
    header = ["Two groups", "Three unequal groups", 'Two groups, `method="score"`']
    return Table([conditions_heading(N_TESTS), *header], rows)


def proportionality() -> Table:
    rows = [[x, _sizes(x)[2]] for x in DISTINCT if _is_right_censored(x)]
    return Table([conditions_heading(N_TESTS), "Test of proportional hazards"], rows)


def batches_trial(rng: Generator, n: int, baseline: str) -> Any:
    """Sixty batches each have a covariate and two visits. Their hazard is a steep bathtub."""
    z, visits = rng.normal(size=(60, 1)), np.sort(rng.uniform(0, 2, (60, 2)))
    ends = np.column_stack([np.zeros(60), visits, np.full(60, np.inf)])
    survival = np.exp(-(np.sqrt(ends) / 2 + ends**4 / 4) * np.exp(COEF[0] * z))
    counts = rng.multinomial(n // 60, -np.diff(survival)).ravel()
    data = sh.Lifetimes.from_intervals(ends[:, :-1].ravel(), ends[:, 1:].ravel(), weights=counts)
    fit = sh.ProportionalHazards(BASELINES[baseline]()).fit(data, covariates=z.repeat(3))
    return [covers(fit.confidence_interval(), COEF[0])]


def batches() -> Table:
    rows = [
        [f"{n:,}", baseline, *tally(batches_trial, N_BATCHES, n, baseline).row()]
        for baseline in ("Cox", "Adaptive")
        for n in (60_000, 600_000, 6_000_000, 60_000_000)
    ]
    return Table([f"Subjects ({N_BATCHES} samples)", "Baseline", "Coverage", "Warned"], rows)


TABLES = {
    "regression-coefficients": coefficients,
    "regression-batches": batches,
    "regression-curves": curves,
    "regression-proportionality": proportionality,
    "logrank-plain": logrank,
}
