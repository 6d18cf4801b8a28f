"""The coverage of the named laws' intervals, and the size and power of their test of fit.

The samples of a row take the true laws in turn.
"""

import warnings
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, conditions_heading, percent
from .conditions import CONDITIONS, exposures_in_bands
from .simulation import censor, covers, tally

N_SAMPLES, N_POWER, N_LIFE_TESTS = 600, 300, 600


class Truth(NamedTuple):
    """A law of SciPy's with a mean of about 1, which the field conditions can draw from."""

    name: Any
    params: dict[str, float]
    frozen: Any

    def cdf(self, t: Any) -> Any:
        return self.frozen.cdf(t)

    def cumulative(self, t: Any) -> Any:
        return -self.frozen.logsf(t)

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
    "Exposures": partial(exposures_in_bands, n=100, reach=0.85),
}


def _fitted(rng: Generator, condition: str) -> tuple[Truth, Any, Any]:
    truth = list(TRUTHS.values())[rng.integers(len(TRUTHS))]
    data = SAMPLERS[condition](rng, truth)
    try:
        return truth, data, sh.ParametricHazard(truth.name).fit(data)
    except ValueError:
        return truth, data, None


def _ignoring_extrapolation(trial: Callable[..., Any]) -> Callable[..., Any]:
    """Count only the warnings about coverage, and not those of extrapolation."""

    @wraps(trial)
    def run(*arguments: Any) -> Any:
        warnings.simplefilter("ignore", sh.ExtrapolationWarning)  # which `tally` undoes
        return trial(*arguments)

    return run


@_ignoring_extrapolation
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
        fit.goodness_of_fit().pvalue <= LEVEL,
    )


@_ignoring_extrapolation
def forecasts(rng: Generator, n: int) -> Any:
    """A fleet of staggered ages runs on for a quarter of the greatest age."""
    truth = list(TRUTHS.values())[rng.integers(len(TRUTHS))]
    oldest = truth.quantile(0.03)
    life, age = truth.draw(rng, n), rng.uniform(0, oldest, n)
    try:
        fit = sh.ParametricHazard(truth.name).fit(censor(life, age))
    except ValueError:
        return None
    count = np.count_nonzero((life > age) & (life <= age + oldest / 4))
    _, low, high = fit.forecast(age[life > age], oldest / 4)
    return [low <= count <= high]


def incidences(rng: Generator, n: int) -> Any:
    """Two Weibull causes of one shape share the failures as 1 to 3."""
    data, cause = censor(rng.weibull(2, n), rng.uniform(0, 3, n)), rng.random(n) < 0.25
    fit = sh.CompetingRisks(sh.ParametricHazard()).fit(data, cause=cause.astype(int))
    return [covers(fit.incidence_interval(1, 1), -0.25 * np.expm1(-1))]


def power(rng: Generator, truth: str, law: Any, n: int) -> Any:
    data = censor(TRUTHS[truth].draw(rng, n), rng.uniform(0, 4 * TRUTHS[truth].quantile(0.95), n))
    return [sh.ParametricHazard(law).fit(data).goodness_of_fit().pvalue <= LEVEL]


# The units at each of the stresses 1, 1.5 and 2, and when the test ends.
TESTS = {
    "12 units, all failed": (4, np.inf),
    "30 units, all failed": (10, np.inf),
    "48 units": (16, 0.15),
    "About 10 failures": (40, 0.022),
    "Fleet": (700, 0.03),
    "Late entry": (30, 0.5),
    "4 visits": (30, 0.15),
    "12 visits": (30, 0.15),
    "Counts, 4 visits": (3000, 0.15),
    "Rounded, undeclared": (30, 0.5),
}


def life_test(rng: Generator, condition: str) -> tuple[Truth, sh.Lifetimes, Floats]:
    """Log life falls by 1.5 for a unit of stress, and the working stress is 0."""
    truth = TRUTHS[str(rng.choice(["flat", "linear", "lognormal", "loglogistic"]))]
    count, end = TESTS[condition]
    stress = np.repeat([1, 1.5, 2], count)
    factors = np.exp(-1.5 * stress)
    entry = factors * rng.uniform(0, truth.quantile(0.6), stress.size) * ("entry" in condition)
    life = factors * truth.draw(rng, stress.size, entry / factors)
    if "visits" in condition:
        visits = np.append(np.linspace(0, end, int(condition.split()[-2]) + 1), np.inf)
        (after, stress), counts = np.unique(
            [visits.searchsorted(life), stress], axis=1, return_counts=True
        )
        ends = visits[after.astype(int) - 1], visits[after.astype(int)]
        return truth, sh.Lifetimes.from_intervals(*ends, weights=counts), stress
    if "undeclared" in condition:
        life = np.ceil(100 * life) / 100  # about a tenth of the mean life
    return truth, censor(life, end, entry if entry.any() else None), stress


@_ignoring_extrapolation
def accelerated(rng: Generator, condition: str) -> Any:
    truth, data, stress = life_test(rng, condition)
    try:
        fit = sh.AcceleratedLife(truth.name).fit(data, covariates=stress)
    except ValueError:
        return None
    working = fit.at(0)
    return (
        covers(fit.confidence_interval(), -1.5),
        covers(working.quantile_interval([0.1, 0.5]), truth.frozen.ppf([0.1, 0.5])),
    )


def lack_of_fit(rng: Generator, condition: str) -> Any:
    truth, data, stress = life_test(rng, condition)
    try:
        test = sh.AcceleratedLife(truth.name).fit(data, covariates=stress).goodness_of_fit()
    except ValueError:
        return None
    return [test.pvalue <= LEVEL]


def interval_table() -> Table:
    header = ["Shape", "Scale", "Early survival", "Late survival", "B10 life", "Late hazard"]
    header += ["Size of the test of fit", "Warned"]
    rows = [[x, *tally(intervals, N_SAMPLES, x).row(tests=[6])] for x in SAMPLERS]
    return Table([conditions_heading(N_SAMPLES), *header], rows)


def power_table() -> Table:
    pairs = [("lognormal", "weibull"), ("linear", "lognormal"), ("curved", "weibull")]
    pairs += [("gamma", "weibull"), ("falling", "exponential")]
    sizes, rows = (50, 500), []
    for truth, law in pairs:
        shares = (tally(power, N_POWER, truth, law, n).shares[0] for n in sizes)
        rows.append([TRUTHS[truth].name, law, *map(percent, shares)])
    header = [f"True law ({N_POWER} samples)", "Law tested"]
    return Table([*header, *(f"Rejected, {n} rows" for n in sizes)], rows)


def accelerated_table() -> Table:
    header = ["Coefficient", "B10 life", "Median life", "Warned"]
    rows = [[x, *tally(accelerated, N_LIFE_TESTS, x).row()] for x in TESTS]
    return Table([conditions_heading(N_LIFE_TESTS), *header], rows)


def lack_of_fit_table() -> Table:
    rows = [[x, *tally(lack_of_fit, N_LIFE_TESTS, x).row(tests=[0])] for x in TESTS]
    return Table([conditions_heading(N_LIFE_TESTS), "Size", "Warned"], rows)


def draw_table() -> Table:
    rows = [
        [f"`forecast`, {n:,} units", *tally(forecasts, N_SAMPLES, n).row()] for n in (500, 2000)
    ]
    rows.append(["`incidence_interval`, 50 rows", *tally(incidences, N_SAMPLES, 50).row()])
    return Table([f"Answer ({N_SAMPLES} samples)", "Coverage", "Warned"], rows)


TABLES = {
    "law-intervals": interval_table,
    "law-power": power_table,
    "law-draws": draw_table,
    "accelerated-life": accelerated_table,
    "accelerated-fit": lack_of_fit_table,
}
