"""The coverage of the named laws' intervals, and the size and power of their test of fit.

The samples of a row take the true laws in turn.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, Floats
from .simulation import censor, covers
from .verdicts import tally


class Truth(NamedTuple):
    """A law of SciPy's with a mean of about 1, which the field conditions can draw from."""

    name: Any
    params: dict[str, float]
    frozen: Any

    def cdf(self, t: Any) -> Any:
        return self.frozen.cdf(t)

    def quantile(self, p: float) -> float:
        return float(self.frozen.ppf(p))

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        return np.asarray(self.frozen.isf(self.frozen.sf(alive_at) * rng.random(n)))


TRUTHS = {
    "flat": Truth("exponential", {"scale": 1}, stats.expon()),
    "falling": Truth("weibull", {"shape": 0.7, "scale": 1}, stats.weibull_min(0.7)),
    "linear": Truth("weibull", {"shape": 2, "scale": 1}, stats.weibull_min(2)),
    "curved": Truth("gompertz", {"growth": 2, "rate": 0.2}, stats.gompertz(0.1, scale=0.5)),
    "lognormal": Truth("lognormal", {"sigma": 0.8, "scale": 0.7}, stats.lognorm(0.8, scale=0.7)),
    "loglogistic": Truth("loglogistic", {"shape": 3, "scale": 0.8}, stats.fisk(3, scale=0.8)),
    "gamma": Truth("gamma", {"shape": 2.5, "scale": 0.4}, stats.gamma(2.5, scale=0.4)),
}


def _counted(rng: Generator, law: Truth) -> sh.Lifetimes:
    edges = np.append(np.linspace(0, law.quantile(0.85), 7), np.inf)
    counts = rng.multinomial(10_000, np.diff(law.cdf(edges)))
    return sh.Lifetimes.from_intervals(edges[:-1], edges[1:], weights=counts)


def _in_whole_units(rng: Generator, law: Truth, n: int, is_declared: bool) -> sh.Lifetimes:
    """The mean life is about 10 units, and the study ends on a whole one."""
    data = censor(np.ceil(10 * law.draw(rng, n)) / 10, np.ceil(10 * law.quantile(0.9)) / 10)
    if not is_declared:
        return data
    return sh.Lifetimes.rounded(data.time, data.event, direction="up", resolution=0.1)


def _cut_off(rng: Generator, law: Truth) -> sh.Lifetimes:
    life, cutoff = law.draw(rng, 300), rng.uniform(0, 1.5 * law.quantile(0.95), 300)
    return sh.Lifetimes(life[life <= cutoff], cutoff=cutoff[life <= cutoff])


def _banded(rng: Generator, law: Truth) -> sh.Exposures:
    edges = np.linspace(0, law.quantile(0.85), 11)
    exposure = 100 * (1 - law.cdf(edges[:-1])) * np.diff(edges)
    rates = -np.diff(law.frozen.logsf(edges)) / np.diff(edges)
    failures = rng.poisson(rates * exposure)
    return sh.Exposures(edges[:-1], edges[1:], failures=failures, exposure=exposure)


_SHARED = ("50 rows", "10 failures", "Fleet", "Late entry", "4 visits", "12 visits", "24 visits")
SAMPLERS: dict[str, Any] = {
    "5 rows, all failed": lambda rng, law: sh.Lifetimes(law.draw(rng, 5)),
    "10 rows, all failed": lambda rng, law: sh.Lifetimes(law.draw(rng, 10)),
    "5 failures in 200": lambda rng, law: censor(law.draw(rng, 200), law.quantile(0.025)),
    **{name: CONDITIONS[name].draw for name in (*_SHARED, "Current status")},
    "Rounded, 1,000 rows": lambda rng, law: _in_whole_units(rng, law, 1000, True),
    "The same, undeclared": lambda rng, law: _in_whole_units(rng, law, 1000, False),
    "50 rows, undeclared": lambda rng, law: _in_whole_units(rng, law, 50, False),
    "Counts": _counted,
    "Cutoffs": _cut_off,
    "Exposures": _banded,
}


def _fitted(rng: Generator, condition: str) -> tuple[Truth, Any, Any]:
    truth = list(TRUTHS.values())[rng.integers(len(TRUTHS))]
    data = SAMPLERS[condition](rng, truth)
    try:
        return truth, data, sh.ParametricHazard(truth.name).fit(data)
    except ValueError:
        return truth, data, None


def intervals(rng: Generator, condition: str) -> Any:
    """Early and late are when 3% and 70% have failed, whether or not the data reach so far."""
    truth, _, fit = _fitted(rng, condition)
    if fit is None:
        return None
    ages, found = truth.frozen.ppf([0.03, 0.7]), fit.parameter_interval()
    first, *_, last = [covers(found[name], x) for name, x in truth.params.items()] * 2
    hazard = truth.frozen.pdf(ages[1]) / 0.3
    return (
        first,
        last,
        covers(fit.survival_interval(ages, given=0), np.array([0.97, 0.3])),
        covers(fit.quantile_interval(0.1, given=0), truth.quantile(0.1)),
        covers(fit.confidence_interval(ages[1]), hazard),
    )


def sizes(rng: Generator, condition: str) -> Any:
    fit = _fitted(rng, condition)[2]
    return None if fit is None else [fit.goodness_of_fit().pvalue <= 0.05]
