"""The coverage of every interval and band, and the size of every test, under field conditions.

To add a method, add its `Check`, and mark a place for its table on a page of docs/validation.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, cells, conditions_heading
from .conditions import CONDITIONS, FORMS, LAWS, Kind, Law, early_and_late
from .simulation import covers, first_entry, held, outcome, recording, replicate, with_weights

Verdicts = tuple[Any, Any]  # whether each interval held or test passed, or NaN, and its width
EARLY_AND_LATE = (", early", ", late")


class Case(NamedTuple):
    """One sample, and where to look at it."""

    data: sh.Lifetimes
    law: Law
    visits: Floats  # these three as in `Ages`
    t: Floats
    step: float
    rng: Generator

    def cdf(self, t: Floats) -> Floats:
        """Return the true cdf, given survival to the first entry."""
        start = first_entry(self.data)
        return np.asarray(-np.expm1(self.law.cumulative(start) - self.law.cumulative(t)))


class Check(NamedTuple):
    """A method, and the samples that it is run on."""

    run: Callable[[Case], Verdicts]
    kinds: tuple[Kind, ...]
    n_samples: int = 2000
    laws: tuple[str, ...] = FORMS
    answers: tuple[str, ...] = EARLY_AND_LATE  # each ends the heading of a column
    is_test: bool = False
    also: tuple[str, ...] = ()  # conditions of other kinds


def _judge(interval: Any, truth: Floats) -> Verdicts:
    return held(interval, truth), (interval.high - interval.low) / truth


def hazard(case: Case, make: Callable[[], Any], **options: Any) -> Verdicts:
    if options.get("method") == "subsampling":
        options.update(n_resamples=100, rng=case.rng)
    interval = make().fit(case.data).confidence_interval(case.t, **options)
    return _judge(interval, case.law.hazard(case.t))


def kernel_hazard(case: Case) -> Verdicts:
    make = partial(sh.KernelHazard, "decreasing" if case.law.power < 1 else "increasing")
    upper = max(make().fit(case.data).upper_, min(case.t[1], case.data.time.max()))
    return hazard(case, partial(make, upper=upper))


def adaptive(case: Case, is_shaped: bool = False) -> Verdicts:
    shape: Any = "decreasing" if case.law.power < 1 else "increasing"
    fit = sh.AdaptiveHazard(shape if is_shaped else None).fit(case.data)
    return _judge(fit.confidence_interval(case.t), case.law.hazard(case.t))


def adaptive_lifetime(case: Case, is_shaped: bool = False) -> Verdicts:
    """Judge the intervals for the B10 life, and for survival late in life."""
    shape: Any = "increasing" if case.law.growth or case.law.power > 1 else "decreasing"
    fit = sh.AdaptiveHazard(shape if is_shaped else None).fit(case.data)
    life = case.law.reach(case.law.cumulative(first_entry(case.data)) - np.log(0.9))
    early = _judge(fit.quantile_interval(0.1, extrapolate=True), life)
    late = _judge(fit.survival_interval(case.t[1]), 1 - case.cdf(case.t)[1])
    return [early[0], late[0]], [early[1], late[1]]


def forecast(case: Case) -> Verdicts:
    fit, law, judged = sh.AdaptiveHazard().fit(case.data), case.law, []
    for end in np.maximum(case.t, 1.5 * fit.domain_[0]):
        horizon = (end - fit.domain_[0]) / 5
        ages = case.rng.uniform(fit.domain_[0], end - horizon, 2000)
        count = np.sum(law.draw(case.rng, ages.size, ages) <= ages + horizon)
        _, low, high = fit.forecast(ages, horizon, extrapolate=True)
        judged.append([low <= count <= high, (high - low) / max(count, 1)])
    verdicts, widths = np.transpose(judged)
    return verdicts, widths


def npmle_cdf(case: Case) -> Verdicts:
    interval = sh.NPMLE().fit(case.data).confidence_interval(case.visits)
    return _judge(interval, case.cdf(case.visits))


def npmle_given(case: Case) -> Verdicts:
    """Judge the intervals late in life, for those who are alive early."""
    early, late = case.visits
    interval = sh.NPMLE(given=early).fit(case.data).confidence_interval([late])
    return _judge(interval, -np.expm1(case.law.cumulative(early) - case.law.cumulative(late)))


def npmle_quantile(case: Case) -> Verdicts:
    return _judge(sh.NPMLE().fit(case.data).quantile_interval(case.cdf(case.t)), case.t)


def npmle_band(case: Case) -> Verdicts:
    """Judge the band at all times, or for tied data at all that the subjects share."""
    band = sh.NPMLE().fit(case.data).confidence_band(n_resamples=200, rng=case.rng)
    t = band.time if case.step else np.append(band.time, np.nextafter(band.time, 0))
    return [covers(band(t), case.cdf(t)).all()], [np.ptp(band(case.visits), axis=0).mean()]


def constant_test(case: Case, method: Any) -> Verdicts:
    test = partial(sh.constant_hazard_test, case.data, method=method)
    if case.data.weights @ case.data.event < 2:
        return [np.nan] * 3, [np.nan] * 3
    rising = test(alternative="increasing").pvalue
    return [rising > LEVEL, rising < 1 - LEVEL, LEVEL / 2 < rising < 1 - LEVEL / 2], [np.nan] * 3


def monotone_test(case: Case, shape: Any) -> Verdicts:
    result = sh.monotone_hazard_test(case.data, shape=shape, n_resamples=19, rng=case.rng)
    return [result.pvalue > LEVEL], [np.nan]


def _split(data: sh.Lifetimes, chances: Any, rng: Generator) -> tuple[sh.Lifetimes, Any]:
    """Mark each subject with its row's chance. Return the marked rows and then the rest.

    Each comes with its place among twice the given rows.
    """
    marked = rng.binomial(data.weights.astype(int), chances)
    weights = np.append(marked, data.weights - marked)
    (rows,) = np.nonzero(weights)
    return with_weights(data[rows % len(data)], weights[rows]), rows


def _with_causes(case: Case) -> tuple[sh.Lifetimes, Any]:
    """Give a failure the cause True with the chance 0.3 + 0.6 G, for the cdf G at its time."""
    left, right = np.maximum(case.data.left, 0), np.minimum(case.data.right, 10)
    # A tied time stands for the step before it.
    left = np.where(left == right, np.maximum(left - case.step, 0), left)
    data, rows = _split(
        case.data, 0.3 + 0.3 * (case.law.cdf(left) + case.law.cdf(right)), case.rng
    )
    return data, rows < left.size


def incidence(case: Case, estimator: Any) -> Verdicts:
    data, causes = _with_causes(case)
    if not (causes & (data.right < np.inf)).any():
        return [np.nan] * 2, [np.nan] * 2
    start = case.law.cdf(first_entry(data))
    reached = case.law.cdf(case.visits)
    truth = 0.3 * (reached + reached**2 - start - start**2) / (1 - start)
    fit = sh.CompetingRisks(estimator).fit(data, cause=causes)
    return _judge(fit.incidence_interval(case.visits, True, extrapolate=True), truth)


def gray(case: Case) -> Verdicts:
    """Compare a third of the subjects with the rest."""
    data, causes = _with_causes(case)
    if not (causes & data.event).any():
        return [np.nan], [np.nan]
    split, rows = _split(data, 1 / 3, case.rng)
    result = sh.gray_test(split, cause=causes[rows % len(data)], of=True, groups=rows < len(data))
    return [result.pvalue > LEVEL], [np.nan]


RIGHT: tuple[Kind, ...] = ("exact", "entry", "tied")
ANY: tuple[Kind, ...] = (*RIGHT, "double", "interval")
rising_steps = partial(sh.StepHazard, "increasing")
_lifetime_check = partial(
    Check, laws=("flat", "curved"), answers=(", B10 life", ", late survival")
)
_test = partial(Check, answers=("",), is_test=True)
_SIDES = (", test for a rise", ", test for a fall", ", two-sided test")

CHECKS = {
    "adaptive": Check(adaptive, ANY, 150, laws=tuple(LAWS)),
    "adaptive-shaped": Check(partial(adaptive, is_shaped=True), ANY, 100, laws=tuple(LAWS)),
    "adaptive-lifetime": _lifetime_check(adaptive_lifetime, ANY, 150),
    "adaptive-shaped-lifetime": _lifetime_check(
        partial(adaptive_lifetime, is_shaped=True), ANY, 100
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
    "npmle-given": Check(npmle_given, ("interval",), 400, answers=("",)),
    "npmle-quantile": Check(npmle_quantile, ANY, 400),
    "npmle-band": Check(npmle_band, ("exact", "tied", "double"), 400, answers=("",)),
    "aalen-johansen": Check(partial(incidence, estimator=None), RIGHT, 1000),
    "adaptive-incidence": Check(
        partial(incidence, estimator=sh.AdaptiveHazard()),
        RIGHT,
        150,
        also=("`Lifetimes.rounded`", "4 visits", "12 visits", "24 visits"),
    ),
    "gray": _test(gray, ("exact", "tied")),
    "total-time-on-test": _test(
        partial(constant_test, method="total-time-on-test"), RIGHT, 4000, ("flat",), answers=_SIDES
    ),
    "proschan-pyke": _test(
        partial(constant_test, method="proschan-pyke"), RIGHT, 2000, ("flat",), answers=_SIDES
    ),
    "increasing": _test(partial(monotone_test, shape="increasing"), RIGHT, 1000),
    "decreasing": _test(partial(monotone_test, shape="decreasing"), RIGHT, 1000, ("flat",)),
}


def trial(rng: Generator, name: str, condition: str, law: str) -> Floats:
    data = CONDITIONS[condition].draw(rng, LAWS[law])
    case = Case(data, LAWS[law], *early_and_late(condition, law), rng)
    with recording(sh.DataWarning) as caught:
        verdicts, widths = CHECKS[name].run(case)
    return outcome(verdicts, caught, widths)


def table(name: str) -> Table:
    check, rows = CHECKS[name], []
    for condition, (_, kind, _, _) in CONDITIONS.items():
        if kind in check.kinds or condition in check.also:
            found = [replicate(trial, check.n_samples, name, condition, law) for law in check.laws]
            rows.append([condition, *cells(np.concatenate(found, axis=-1), check.is_test)])
    header = [law.capitalize() + answer for law in check.laws for answer in check.answers]
    return Table([conditions_heading(check.n_samples), *header], rows)


TABLES = {
    f"{'size' if check.is_test else 'coverage'}-{name}": partial(table, name)
    for name, check in CHECKS.items()
}
