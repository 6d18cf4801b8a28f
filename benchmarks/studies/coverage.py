"""The coverage of every interval and band, and the size of every test, under field conditions.

To add a method, add its `Check`, and mark a place for its table in docs/coverage.md.
``python -m benchmarks.studies.coverage NAME ...`` reruns some of them.
"""

import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, LAWS, Floats, Kind, Law, early_and_late
from .simulation import covers, replicate

LEAST_COVERAGE, GREATEST_SIZE = 0.92, 0.07


class Case(NamedTuple):
    """One sample, and where to look at it."""

    data: sh.Lifetimes
    law: Law
    t: Floats  # early and late
    visits: Floats  # the same, moved to times that the subjects share, if they do
    rng: Generator

    def cdf(self, t: Floats) -> Floats:
        """Return the true cdf, given survival to the first entry."""
        start = 0 if self.data.entry is None else self.data.entry.min()
        return np.asarray(-np.expm1(self.law.cumulative(start) - self.law.cumulative(t)))


class Check(NamedTuple):
    """`run` returns whether each limit or test held, and each length, or NaN for no answer."""

    run: Callable[[Case], tuple[Any, Any]]
    kinds: tuple[Kind, ...]
    count: int = 2000
    form: Literal["interval", "band", "test"] = "interval"
    laws: tuple[str, ...] = ("flat", "linear", "curved")
    also: tuple[str, ...] = ()  # conditions of other kinds


def _judge(interval: Any, truth: Floats) -> tuple[Any, Any]:
    held = np.where(np.isnan(interval.high), np.nan, covers(interval, truth))
    return held, (interval.high - interval.low) / truth


def hazard(case: Case, make: Callable[[], Any], **options: Any) -> tuple[Any, Any]:
    if options.get("method") == "subsampling":
        options.update(n_resamples=100, rng=case.rng)
    interval = make().fit(case.data).confidence_interval(case.t, **options)
    return _judge(interval, case.law.hazard(case.t))


def kernel_hazard(case: Case) -> tuple[Any, Any]:
    make = partial(sh.KernelHazard, "decreasing" if case.law.power < 1 else "increasing")
    upper = max(make().fit(case.data).upper_, min(case.t[1], case.data.time.max()))
    return hazard(case, partial(make, upper=upper))


def adaptive(case: Case, is_shaped: bool = False) -> tuple[Any, Any]:
    shape: Any = "decreasing" if case.law.power < 1 else "increasing"
    fit = sh.AdaptiveHazard(shape if is_shaped else None).fit(case.data)
    return _judge(fit.confidence_interval(case.t), case.law.hazard(case.t))


def adaptive_lifetime(case: Case, is_shaped: bool = False) -> tuple[Any, Any]:
    """Judge the limits for the B10 life, and for survival late in life."""
    shape: Any = "increasing" if case.law.growth or case.law.power > 1 else "decreasing"
    fit = sh.AdaptiveHazard(shape if is_shaped else None).fit(case.data)
    start = 0 if case.data.entry is None else case.data.entry.min()
    life = case.law.reach(case.law.cumulative(start) - np.log(0.9))
    early = _judge(fit.quantile_interval(0.1, extrapolate=True), life)
    late = _judge(fit.survival_interval(case.t[1]), 1 - case.cdf(case.t)[1])
    return [early[0], late[0]], [early[1], late[1]]


def forecast(case: Case) -> tuple[Any, Any]:
    fit, law, judged = sh.AdaptiveHazard().fit(case.data), case.law, []
    for end in np.maximum(case.t, 1.5 * fit.domain_[0]):
        horizon = (end - fit.domain_[0]) / 5
        ages = case.rng.uniform(fit.domain_[0], end - horizon, 2000)
        count = np.sum(law.draw(case.rng, ages.size, ages) <= ages + horizon)
        _, low, high = fit.forecast(ages, horizon, extrapolate=True)
        judged.append([low <= count <= high, (high - low) / max(count, 1)])
    held, length = np.transpose(judged)
    return held, length


def npmle_cdf(case: Case) -> tuple[Any, Any]:
    interval = sh.NPMLE().fit(case.data).confidence_interval(case.visits)
    return _judge(interval, case.cdf(case.visits))


def npmle_given(case: Case) -> tuple[Any, Any]:
    """Judge the limits late in life, for those who are alive early."""
    early, late = case.visits
    interval = sh.NPMLE(given=early).fit(case.data).confidence_interval([late])
    return _judge(interval, -np.expm1(case.law.cumulative(early) - case.law.cumulative(late)))


def npmle_quantile(case: Case) -> tuple[Any, Any]:
    return _judge(sh.NPMLE().fit(case.data).quantile_interval(case.cdf(case.t)), case.t)


def npmle_band(case: Case) -> tuple[Any, Any]:
    """Judge the band at all times, or for tied data at all that the subjects share."""
    band = sh.NPMLE().fit(case.data).confidence_band(n_resamples=200, rng=case.rng)
    is_tied = case.visits is not case.t
    t = band.time if is_tied else np.append(band.time, np.nextafter(band.time, 0))
    return [covers(band(t), case.cdf(t)).all()], [np.ptp(band(case.visits), axis=0).mean()]


def constant_test(case: Case, method: Any) -> tuple[Any, Any]:
    test = partial(sh.constant_hazard_test, case.data, method=method)
    if case.data.weights @ case.data.event < 2:
        return [np.nan] * 3, [np.nan] * 3
    rising = test(alternative="increasing").pvalue
    return [rising > 0.05, rising < 0.95, 0.025 < rising < 0.975], [np.nan] * 3


def monotone_test(case: Case, shape: Any) -> tuple[Any, Any]:
    result = sh.monotone_hazard_test(case.data, shape=shape, n_resamples=19, rng=case.rng)
    return [result.pvalue > 0.05], [np.nan]


def _split(data: sh.Lifetimes, chances: Any, rng: Generator) -> tuple[sh.Lifetimes, Any]:
    """Mark each subject with its row's chance. Return the marked rows and then the rest.

    Each comes with its place among twice the given rows.
    """
    marked = rng.binomial(data.weights.astype(int), chances)
    weights = np.append(marked, data.weights - marked)
    (rows,) = np.nonzero(weights)
    whole = data[rows % len(data)]
    split = sh.Lifetimes.from_intervals(
        whole.left, whole.right, entry=whole.entry, weights=weights[rows]
    )
    return split, rows


def _with_causes(case: Case) -> tuple[sh.Lifetimes, Any]:
    """Give a failure the cause True with the chance 0.3 + 0.6 G, for the cdf G at its time."""
    left, right = np.maximum(case.data.left, 0), np.minimum(case.data.right, 10)
    if case.visits is not case.t:  # a tied time stands for the unit before it
        left = np.where(left == right, np.maximum(left - 3 * (case.visits - case.t)[0], 0), left)
    data, rows = _split(
        case.data, 0.3 + 0.3 * (case.law.cdf(left) + case.law.cdf(right)), case.rng
    )
    return data, rows < left.size


def incidence(case: Case, estimator: Any) -> tuple[Any, Any]:
    data, causes = _with_causes(case)
    if not (causes & (data.right < np.inf)).any():
        return [np.nan] * 2, [np.nan] * 2
    start = case.law.cdf(0 if data.entry is None else data.entry.min())
    reached = case.law.cdf(case.visits)
    truth = 0.3 * (reached + reached**2 - start - start**2) / (1 - start)
    fit = sh.CompetingRisks(estimator).fit(data, cause=causes)
    return _judge(fit.incidence_interval(case.visits, True, extrapolate=True), truth)


def gray(case: Case) -> tuple[Any, Any]:
    """Compare a third of the subjects with the rest."""
    data, causes = _with_causes(case)
    if not (causes & data.event).any():
        return [np.nan], [np.nan]
    split, rows = _split(data, 1 / 3, case.rng)
    result = sh.gray_test(split, cause=causes[rows % len(data)], of=True, groups=rows < len(data))
    return [result.pvalue > 0.05], [np.nan]


RIGHT: tuple[Kind, ...] = ("exact", "entry", "tied")
ANY: tuple[Kind, ...] = (*RIGHT, "double", "interval")
rising_steps = partial(sh.StepHazard, "increasing")

CHECKS = {
    "adaptive": Check(adaptive, ANY, 150, laws=tuple(LAWS)),
    "adaptive-shaped": Check(partial(adaptive, is_shaped=True), ANY, 100, laws=tuple(LAWS)),
    "adaptive-lifetime": Check(adaptive_lifetime, ANY, 150, laws=("flat", "curved")),
    "adaptive-shaped-lifetime": Check(
        partial(adaptive_lifetime, is_shaped=True), ANY, 100, laws=("flat", "curved")
    ),
    "forecast": Check(forecast, ANY, 100, laws=("curved",)),
    "convex": Check(partial(hazard, make=sh.ConvexHazard), RIGHT, laws=tuple(LAWS)),
    "convex-pivot": Check(partial(hazard, make=sh.ConvexHazard, method="pivot"), RIGHT),
    "step": Check(partial(hazard, make=rising_steps), RIGHT),
    "step-bathtub": Check(partial(hazard, make=partial(sh.StepHazard, "bathtub")), RIGHT),
    "step-wald": Check(partial(hazard, make=rising_steps, method="wald"), RIGHT),
    "step-subsampling": Check(
        partial(hazard, make=rising_steps, method="subsampling"), RIGHT, 200
    ),
    "kernel": Check(kernel_hazard, RIGHT, 500, laws=tuple(LAWS)),
    "npmle-cdf": Check(npmle_cdf, ANY, 1000),
    "npmle-given": Check(npmle_given, ("interval",), 400),
    "npmle-quantile": Check(npmle_quantile, ANY, 400),
    "npmle-band": Check(npmle_band, ("exact", "tied", "double"), 400, "band"),
    "aalen-johansen": Check(partial(incidence, estimator=None), RIGHT, 1000),
    "adaptive-incidence": Check(
        partial(incidence, estimator=sh.AdaptiveHazard()),
        RIGHT,
        150,
        also=("`Lifetimes.rounded`", "4 visits", "12 visits", "24 visits"),
    ),
    "gray": Check(gray, ("exact", "tied"), 2000, "test"),
    "total-time-on-test": Check(
        partial(constant_test, method="total-time-on-test"), RIGHT, 4000, "test", ("flat",)
    ),
    "proschan-pyke": Check(
        partial(constant_test, method="proschan-pyke"), RIGHT, 2000, "test", ("flat",)
    ),
    "increasing": Check(partial(monotone_test, shape="increasing"), RIGHT, 1000, "test"),
    "decreasing": Check(
        partial(monotone_test, shape="decreasing"), RIGHT, 1000, "test", ("flat",)
    ),
}


def trial(rng: Generator, name: str, condition: str, law: str) -> Floats:
    """Return rows of whether each answer held, its length, and whether it came with a warning."""
    draw, _, step, _ = CONDITIONS[condition]
    t = visits = early_and_late(condition, law)
    if step is not None:
        spacing = step(LAWS[law])
        visits = np.maximum(np.round(t / spacing), 1) * spacing
        t = visits - spacing / 3
    case = Case(draw(rng, LAWS[law]), LAWS[law], t, visits, rng)
    with warnings.catch_warnings(record=True, action="always", category=sh.DataWarning) as caught:
        held, length = CHECKS[name].run(case)
    return np.array([held, length, np.full(len(held), bool(caught))], dtype=float)


def cell(held: Floats, length: Floats, warned: Floats, is_test: bool) -> str:
    """Format one figure. It is bold if it misses the goal by two standard errors, unwarned."""
    answered = ~np.isnan(held)
    held, length, warned = held[answered], length[answered], warned[answered]
    least = 1 - GREATEST_SIZE if is_test else LEAST_COVERAGE
    silent_misses = np.mean((held == 0) & (warned == 0))
    is_short = silent_misses > 1 - least + 2 * np.sqrt(least * (1 - least) / held.size)
    text = f"{100 * (1 - held.mean() if is_test else held.mean()):.1f}"
    text = f"**{text}**" if is_short else text
    if not (is_test or np.isnan(length).all()):
        text += f" ({np.median(length):.2g})"
    return text + (f" w{100 * warned.mean():.0f}" if warned.mean() >= 0.05 else "")


def study(name: str) -> None:
    check, rows = CHECKS[name], []
    for condition in (
        key for key, value in CONDITIONS.items() if value.kind in check.kinds or key in check.also
    ):
        row = [condition]
        for law in check.laws:
            results = replicate(trial, check.count, name, condition, law).transpose(2, 1, 0)
            row += [cell(*column, is_test=check.form == "test") for column in results]
        rows.append(row)
    parts = {1: [""], 2: [", early", ", late"], 3: [", for a rise", ", for a fall", ", two-sided"]}
    header = [law.capitalize() + part for law in check.laws for part in parts[len(results)]]
    write_table(f"coverage {name}", [f"{check.count:,} samples each", *header], rows)


def main(names: Iterable[str] = CHECKS) -> None:
    for name in names:
        study(name)


if __name__ == "__main__":
    from . import coverage  # by its own name, so that the workers can import its functions

    coverage.main(sys.argv[1:] or CHECKS)
