"""The size of the log-rank tests, and the coverage of the contrasts, under field conditions."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, log_ndtr

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, cell, cells, conditions_heading
from .conditions import CONDITIONS, DISTINCT, LAWS, Law, early_and_late, random_form
from .simulation import held, outcome, recording, replicate, with_weights

N_TESTS, N_EXACT, N_INTERVALS = 500, 200, 100  # the mean of a smooth curve is slow
# The second group's cumulative hazard is FACTOR * H**POWER, so the hazards cross.
FACTOR, POWER = 1.5, 1.25
TESTS: dict[str, tuple[str, dict[str, Any]]] = {
    "5 strata": ("strata", {}),
    "Pairs as strata": ("matched", {}),
    "Gehan": ("plain", {"weighting": "gehan"}),
    "(0, 1)": ("plain", {"weighting": (0, 1)}),
    "Propensity weights": ("propensity", {"robust": True}),
    "Clusters": ("clusters", {}),
}
HEADINGS = {"Gehan": "Gehan's weighting", "(0, 1)": "Fleming-Harrington (0, 1)"}
FOR_ROBUSTNESS = (
    *("1,000 rows", "50 rows", "Fleet", "Late entry", "Rounded, mean 10"),
    *("12 visits", "Two free visits", "Late entry, 12 visits"),
)


class Arms(Law):
    """Two groups, whose lives share a normal cause with their labels. It keeps what it draws."""

    design: str
    differ: bool
    labels: dict[str, Any]
    weights: Floats | None = None

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        index = np.arange(n)
        unit = {"strata": index % 5, "matched": index // 2, "clusters": index // 5}.get(
            self.design, index
        )
        cause = rng.normal(size=n)[unit]
        chance = expit(cause - 0.5) if self.design in ("strata", "propensity") else 0.5
        groups = rng.random(n) < chance
        if self.design == "propensity":
            self.weights = 1 / np.where(groups, chance, 1 - chance)
        elif self.design in ("matched", "clusters"):
            groups = (index if self.design == "matched" else unit) % 2 == 1
        self.labels = {"groups": groups}
        if self.design in ("strata", "matched", "clusters"):
            self.labels["cluster" if self.design == "clusters" else "strata"] = unit

        factor, power = (np.where(groups & self.differ, x, 1) for x in (FACTOR, POWER))
        exponential = -log_ndtr(0.6 * cause + 0.8 * rng.normal(size=n))
        spent = self.cumulative(alive_at) ** power + exponential / factor
        return np.asarray(self.reach(spent ** (1 / power)))


class Second(Law):
    """The second group, for counts that are drawn from the cdf."""

    def cdf(self, t: Any) -> Any:
        return -np.expm1(-FACTOR * self.cumulative(t) ** POWER)


def draw(
    rng: Generator, condition: str, law: Law, design: str, differ: bool
) -> tuple[sh.Lifetimes, dict[str, Any]]:
    if condition == "Counts":
        laws = [law, Second(*law) if differ else law] * (5 if design == "strata" else 1)
        parts = [CONDITIONS[condition].draw(rng, each) for each in laws]
        part = np.arange(len(parts)).repeat(len(parts[0]))
        strata = {"strata": part // 2} if design == "strata" else {}
        return sh.Lifetimes.concatenate(parts), {"groups": part % 2, **strata}
    arms = Arms(*law)
    arms.design, arms.differ = design, differ
    data = CONDITIONS[condition].draw(rng, arms)
    if arms.weights is not None:
        data = with_weights(data, arms.weights)
    return data, arms.labels


def size_trial(rng: Generator, condition: str, name: str) -> Floats:
    design, options = TESTS[name]
    data, labels = draw(rng, condition, LAWS[random_form(rng)], design, differ=False)
    with recording() as caught:
        pvalue = sh.logrank_test(data, **labels, **options).pvalue
    return outcome(pvalue > LEVEL, caught)


def survival_gap(law: Law, start: float, t: Floats) -> Floats:
    spent, before = law.cumulative(t), law.cumulative(start)
    return np.asarray(np.exp(FACTOR * (before**POWER - spent**POWER)) - np.exp(before - spent))


def contrast_trial(rng: Generator, condition: str, design: str) -> Floats:
    """Judge the differences in mean and in survival, and the hazard ratio, early and late."""
    form = random_form(rng)
    law, (t, between, _) = LAWS[form], early_and_late(condition, form)
    data, labels = draw(rng, condition, law, design, differ=True)
    result = sh.compare_groups(data, **labels, robust=design != "plain")
    grid = np.linspace(result.start, t, 401)[1::2]
    gaps = survival_gap(law, result.start, grid)
    queries: list[tuple[Any, Floats, Floats]] = [
        (result.mean_difference, t, gaps.mean(axis=0) * (t - result.start)),
        (result.survival_difference, t, survival_gap(law, result.start, t)),
        (result.hazard_ratio, between, FACTOR * POWER * law.cumulative(between) ** (POWER - 1)),
    ]
    rows = []
    for query, times, truths in queries:
        # Kaplan and Meier's curves warn of one time, and a smooth one is slow to ask twice.
        is_stepped = data.censoring == "right" and query != result.hazard_ratio
        for part in ([0], [1]) if is_stepped else ([0, 1],):
            with recording(Warning) as caught:
                found = query(times[part])
            interval = low, high = sh.ConfidenceInterval(found["low"], found["high"])
            width = np.log(high / low) if query == result.hazard_ratio else high - low
            rows.append(outcome(held(interval, truths[part]), caught, width))
    return np.hstack(rows)


def tests() -> Table:
    rows = []
    for condition in DISTINCT:
        row = [condition]
        for name, (design, _) in TESTS.items():
            # The other designs need a row for each subject.
            if condition != "Counts" or design in ("plain", "strata"):
                row.append(cell(replicate(size_trial, N_TESTS, condition, name), is_test=True))
            else:
                row.append("")
        rows.append(row)
    return Table([conditions_heading(N_TESTS), *(HEADINGS.get(x, x) for x in TESTS)], rows)


def contrasts(design: str) -> Table:
    rows = []
    for condition in DISTINCT if design == "plain" else FOR_ROBUSTNESS:
        count = N_INTERVALS if CONDITIONS[condition].kind in ("interval", "double") else N_EXACT
        rows.append([condition, *cells(replicate(contrast_trial, count, condition, design))])
    answers = "Mean difference", "Survival difference", "Hazard ratio"
    header = [f"{answer}, {age}" for answer in answers for age in ("early", "late")]
    return Table([f"Condition ({N_EXACT} or {N_INTERVALS} samples)", *header], rows)


TABLES = {
    "logrank-variants": tests,
    **{f"contrasts-{x}": partial(contrasts, x) for x in ("plain", "propensity", "clusters")},
}
