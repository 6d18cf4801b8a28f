"""The size of the log-rank tests, and the coverage of the contrasts, under field conditions.

``python -m benchmarks.studies.comparisons [tests] [contrasts]`` reruns either part.
"""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, log_ndtr

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, LAWS, Floats, Law, early_and_late
from .coverage import cell
from .regression import conditions
from .simulation import covers, replicate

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
CONTRASTS = {
    "plain": "Independent rows",
    "propensity": "Propensity weights",
    "clusters": "Clusters",
}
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
        data = sh.Lifetimes.from_intervals(
            data.left, data.right, entry=data.entry, weights=arms.weights
        )
    return data, arms.labels


def size_trial(rng: Generator, condition: str, name: str) -> list[float]:
    """Return whether the null was kept, a length that tests lack, and whether a warning came."""
    design, options = TESTS[name]
    law = LAWS[("flat", "linear", "curved")[rng.integers(3)]]
    data, labels = draw(rng, condition, law, design, differ=False)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        pvalue = sh.logrank_test(data, **labels, **options).pvalue
    return [float(pvalue > 0.05), np.nan, bool(caught)]


def survival_gap(law: Law, start: float, t: Floats) -> Floats:
    spent, before = law.cumulative(t), law.cumulative(start)
    return np.asarray(np.exp(FACTOR * (before**POWER - spent**POWER)) - np.exp(before - spent))


def contrast_trial(rng: Generator, condition: str, design: str) -> Floats:
    """The same, for the mean, survival and the hazard ratio, each early and late."""
    name = ("flat", "linear", "curved")[rng.integers(3)]
    law, t, step = LAWS[name], early_and_late(condition, name), CONDITIONS[condition].step
    data, labels = draw(rng, condition, law, design, differ=True)
    t = t if step is None else np.maximum(np.round(t / step(law)), 1) * step(law)
    between = t if step is None else t - step(law) / 3
    result = sh.compare_groups(data, **labels, robust=design != "plain")
    grid = np.linspace(result.start, t, 401)[1::2]
    gaps = survival_gap(law, result.start, grid)
    queries = [
        (result.mean_difference, t, gaps.mean(axis=0) * (t - result.start)),
        (result.survival_difference, t, survival_gap(law, result.start, t)),
        (result.hazard_ratio, between, FACTOR * POWER * law.cumulative(between) ** (POWER - 1)),
    ]
    rows = []
    for query, times, truths in queries:
        # Kaplan and Meier's curves warn of one time, and a smooth one is slow to ask twice.
        is_stepped = data.censoring == "right" and query != result.hazard_ratio
        for part in ([0], [1]) if is_stepped else ([0, 1],):
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = query(times[part])
            interval = low, high = sh.ConfidenceInterval(found["low"], found["high"])
            held = np.where(np.isnan(high), np.nan, covers(interval, truths[part]))
            length = np.log(high / low) if query == result.hazard_ratio else high - low
            rows.append([held, length, np.full(len(part), bool(caught))])
    return np.hstack(rows)


def tests() -> None:
    rows = []
    for condition in conditions():
        rows.append([condition])
        for name, (design, _) in TESTS.items():
            # The other designs need a row for each subject.
            if condition != "Counts" or design in ("plain", "strata"):
                found = replicate(size_trial, N_TESTS, condition, name)
                rows[-1].append(cell(found[:, 0], found[:, 1], found[:, 2], is_test=True))
            else:
                rows[-1].append("")
        print(rows[-1], flush=True)
    write_table("size of log-rank tests", [f"{N_TESTS:,} samples each", *TESTS], rows)


def contrasts() -> None:
    header = [f"{x}, {y}" for x in ("Mean", "Survival", "Ratio") for y in ("early", "late")]
    for design, title in CONTRASTS.items():
        rows = []
        for condition in conditions() if design == "plain" else FOR_ROBUSTNESS:
            count = (
                N_INTERVALS if CONDITIONS[condition].kind in ("interval", "double") else N_EXACT
            )
            found = replicate(contrast_trial, count, condition, design).transpose(2, 1, 0)
            rows.append([condition, *(cell(a, b, c, is_test=False) for a, b, c in found)])
            print(rows[-1], flush=True)
        name = f"coverage of contrasts, {title.lower()}"
        write_table(name, [f"{N_EXACT} samples, or {N_INTERVALS} of intervals", *header], rows)


def main(names: Iterable[str] = ("tests", "contrasts")) -> None:
    for name in names:
        {"tests": tests, "contrasts": contrasts}[name]()


if __name__ == "__main__":
    from . import comparisons  # by its own name, so that the workers can import its functions

    comparisons.main(sys.argv[1:] or ("tests", "contrasts"))
