"""The coverage of the regression's limits, and the size of its tests, under field conditions.

``python -m benchmarks.studies.regression [limits] [tests]`` reruns either part.
"""

import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, LAWS, Floats, Law, early_and_late
from .coverage import cell
from .simulation import covers, replicate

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
# These repeat another condition but for a constant.
_LEFT_OUT = ("Rounded, mean 200", "12 visits, 30% missed", "Ten free visits")


class Population(Law):
    """Subjects whose hazards are multiples of the law's. It keeps the covariates that it draws."""

    coef: Floats
    x: Floats

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        self.x = np.column_stack([(rng.random(n) < 0.5) - 0.5, rng.normal(size=n)])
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


def limits_trial(rng: Generator, condition: str, baseline: str, is_curve: bool) -> Floats:
    """Return rows of whether each limit held, its length, and whether a warning came."""
    name = ("flat", "linear", "curved")[rng.integers(3)]
    (data, x), law = draw(rng, condition, name, COEF), LAWS[name]
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        fit = sh.ProportionalHazards(BASELINES[baseline]()).fit(data, covariates=x)
        limits, truth = fit.confidence_interval(), COEF
        if is_curve:
            t, step = early_and_late(condition, name), CONDITIONS[condition].step
            t = t if step is None else np.maximum(np.round(t / step(law)), 1) * step(law)
            ratio, start = np.exp(SUBJECT @ COEF), 0 if data.entry is None else data.entry.min()
            truth = np.exp(-ratio * (law.cumulative(t) - law.cumulative(start)))
            curve = fit.at(SUBJECT)
            limits = curve.survival_interval(t)
            if baseline != "Cox":
                t = t if step is None else t - step(law) / 3
                limits = sh.ConfidenceInterval(*np.hstack([limits, curve.confidence_interval(t)]))
                truth = np.append(truth, ratio * law.hazard(t))
    held = np.where(np.isnan(limits.high), np.nan, covers(limits, truth))
    length = (limits.high - limits.low) / (truth if is_curve else 1)
    return np.array([held, length, np.full(held.size, bool(caught))])


def tests_trial(rng: Generator, condition: str) -> Floats:
    """The same, for the tests that `tests` names."""
    name = ("flat", "linear", "curved")[rng.integers(3)]
    (data, x), related = (draw(rng, condition, name, coef) for coef in (0 * COEF, COEF))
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
    rows = []
    for run in runs:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            rows.append([run().pvalue > 0.05, np.nan, bool(caught)])
    return np.transpose(rows)


def conditions() -> list[str]:
    return [name for name in CONDITIONS if name not in _LEFT_OUT]


def pooled(results: Floats, columns: slice) -> str:
    held, length, warned = (results[:, row, columns].ravel() for row in range(3))
    return cell(held, length, warned, is_test=False)


def limits() -> None:
    coefficients, curves = [], []
    for condition in conditions():
        found = [replicate(limits_trial, n, condition, name, False) for name, n in N_FITS.items()]
        coefficients.append([condition, *(pooled(each, slice(2)) for each in found)])
        found = [replicate(limits_trial, n, condition, name, True) for name, n in N_CURVES.items()]
        hazards = (pooled(each, slice(2, 4)) for each in found[1:])
        curves.append([condition, *(pooled(each, slice(2)) for each in found), *hazards])
        print(coefficients[-1], curves[-1], flush=True)
    samples = f"{N_FITS['Cox']} samples each, or {N_FITS['Adaptive']} if adaptive"
    write_table("coverage coefficients", [samples, *BASELINES], coefficients)
    header = [f"{name}, survival" for name in BASELINES]
    header += [f"{name}, hazard" for name in list(BASELINES)[1:]]
    samples = f"{N_CURVES['Adaptive']} samples each, or {N_CURVES['Cox']} for Cox"
    write_table("coverage at", [samples, *header], curves)


def tests() -> None:
    rows = []
    for condition in conditions():
        found = replicate(tests_trial, N_TESTS, condition).transpose(2, 1, 0)
        two, three, other = (cell(*column, is_test=True) for column in found)
        is_timed = (
            CONDITIONS[condition].kind in ("exact", "entry", "tied") and condition != "Counts"
        )
        rows.append([condition, two, three, *(("", other) if is_timed else (other, ""))])
    header = ["Two groups", "Three, unequal", 'Two, `method="score"`', "Proportionality"]
    write_table("coverage log-rank", [f"{N_TESTS:,} samples each", *header], rows)


def main(names: Iterable[str] = ("limits", "tests")) -> None:
    for name in names:
        {"limits": limits, "tests": tests}[name]()


if __name__ == "__main__":
    from . import regression  # by its own name, so that the workers can import its functions

    regression.main(sys.argv[1:] or ("limits", "tests"))
