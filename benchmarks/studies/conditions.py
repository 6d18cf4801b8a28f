"""The field conditions: the samples that users bring, from hazards of several forms."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .simulation import censor

Kind = Literal["exact", "entry", "tied", "double", "interval"]


class Law(NamedTuple):
    """Weibull's law with a mean of about 1, or with a `growth` Gompertz's."""

    power: float = 1
    growth: float = 0

    def hazard(self, t: Any) -> Any:
        return np.exp(self.growth * t) / 5 if self.growth else self.power * t ** (self.power - 1)

    def cumulative(self, t: Any) -> Any:
        return np.expm1(self.growth * t) / 5 / self.growth if self.growth else t**self.power

    def cdf(self, t: Any) -> Any:
        return -np.expm1(-self.cumulative(t))

    def reach(self, cumulative: Any) -> Any:
        if self.growth:
            return np.log1p(5 * self.growth * cumulative) / self.growth
        return cumulative ** (1 / self.power)

    def quantile(self, p: float) -> float:
        return float(self.reach(-np.log1p(-p)))

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        return np.asarray(self.reach(self.cumulative(alive_at) + rng.exponential(size=n)))


LAWS = {"flat": Law(), "linear": Law(power=2), "curved": Law(growth=2.2), "falling": Law(0.7)}
FORMS = ("flat", "linear", "curved")  # the hazards that never fall


def random_form(rng: Generator) -> str:
    return FORMS[rng.integers(len(FORMS))]


class Condition(NamedTuple):
    """How to draw a sample. `step` gives the spacing of the times that all subjects share."""

    draw: Callable[[Generator, Law], sh.Lifetimes]
    kind: Kind = "exact"
    step: Callable[[Law], float] | None = None
    latest_share: float = 0.9  # of the failures, by the time that counts as late


def _followed(rng: Generator, law: Law, n: int, reach: float) -> sh.Lifetimes:
    return censor(law.draw(rng, n), rng.uniform(0, reach * law.quantile(0.95), n))


def _ten_failures(rng: Generator, law: Law) -> sh.Lifetimes:
    return censor(law.draw(rng, 200), law.quantile(0.05))


def _fleet(rng: Generator, law: Law) -> sh.Lifetimes:
    return censor(law.draw(rng, 2000), rng.exponential(law.quantile(0.045), 2000))


def _late_entry(rng: Generator, law: Law) -> sh.Lifetimes:
    entry = rng.uniform(0, law.quantile(0.6), 500)
    end = entry + rng.uniform(0, 2 * law.quantile(0.95), 500)
    return censor(law.draw(rng, 500, entry), end, entry)


def _rounded(mean: int, is_declared: bool = False) -> Condition:
    step = 1 / mean

    def draw(rng: Generator, law: Law) -> sh.Lifetimes:
        times = law.draw(rng, 1000), rng.uniform(0, 2 * law.quantile(0.95), 1000)
        life, end = (step * np.ceil(time / step) for time in times)
        data = censor(life, end)
        if is_declared:
            return sh.Lifetimes.rounded(data.time, data.event, direction="up", resolution=step)
        return data

    return Condition(draw, "interval" if is_declared else "tied", lambda law: step)


def _visit_step(law: Law, count: int) -> float:
    return law.quantile(0.85) / count


def _counts(rng: Generator, law: Law) -> sh.Lifetimes:
    times = _visit_step(law, 6) * np.arange(1, 7)
    weights = rng.multinomial(10_000, np.diff(law.cdf(times), prepend=0, append=1))
    return sh.Lifetimes([*times, times[-1]], [1] * 6 + [0], weights=weights)


def _between(life: Floats, visits: Floats, entry: Floats | None = None) -> sh.Lifetimes:
    left = np.where(visits < life[:, None], visits, 0).max(axis=1)
    right = np.where(visits >= life[:, None], visits, np.inf).min(axis=1)
    return sh.Lifetimes.from_intervals(left, right, entry=entry)


def _scheduled(count: int, n: int, missed: float = 0) -> Condition:
    def draw(rng: Generator, law: Law) -> sh.Lifetimes:
        visits = _visit_step(law, count) * np.arange(1, count + 1)
        return _between(
            law.draw(rng, n), np.where(rng.random((n, count)) < missed, np.nan, visits)
        )

    return Condition(draw, "interval", partial(_visit_step, count=count))


def _free_visits(rng: Generator, law: Law, count: int) -> sh.Lifetimes:
    return _between(law.draw(rng, 500), rng.uniform(0, law.quantile(0.95), (500, count)))


def _entered_and_visited(rng: Generator, law: Law) -> sh.Lifetimes:
    entry = rng.uniform(0, law.quantile(0.6), 500)
    gaps = law.quantile(0.95) * rng.uniform(0.05, 0.25, (500, 5))
    visits = np.column_stack([entry, entry[:, None] + np.cumsum(gaps, axis=1)])
    return _between(law.draw(rng, 500, entry), visits, entry)


def _entered_at_a_visit(rng: Generator, law: Law) -> sh.Lifetimes:
    visits = _visit_step(law, 12) * np.arange(13)
    entry = rng.choice(visits[:7], 300)
    is_seen = (visits == entry[:, None]) | (visits > entry[:, None]) & (
        rng.random((300, 13)) < 0.8
    )
    return _between(law.draw(rng, 300, entry), np.where(is_seen, visits, np.nan), entry)


def _entered_and_inspected(rng: Generator, law: Law) -> sh.Lifetimes:
    entry = np.maximum(law.quantile(0.6) * rng.uniform(-0.25, 1, 500), 0)
    time = entry + rng.uniform(0, law.quantile(0.8), 500)
    return sh.Lifetimes.current_status(time, law.draw(rng, 500, entry) <= time, entry=entry)


def exposures_in_bands(rng: Generator, law: Any, n: int, reach: float) -> sh.Exposures:
    """Follow about `n` subjects through ten bands of age, until the share `reach` has failed."""
    edges = np.linspace(0, law.quantile(reach), 11)
    exposure = n * (1 - law.cdf(edges[:-1])) * np.diff(edges)
    failures = rng.poisson(np.diff(law.cumulative(edges)) / np.diff(edges) * exposure)
    return sh.Exposures(edges[:-1], edges[1:], failures=failures, exposure=exposure)


def _doubly_censored(rng: Generator, law: Law) -> sh.Lifetimes:
    life = law.draw(rng, 200)
    first = rng.uniform(0, law.quantile(0.3), 200) * (rng.random(200) < 0.7)
    last = first + rng.uniform(0, 2 * law.quantile(0.95), 200)
    kind = np.select([life <= first, life > last], ["left", "right"], "exact")
    return sh.Lifetimes.doubly_censored(np.clip(life, first, last), kind)


CONDITIONS = {
    "1,000 rows": Condition(partial(_followed, n=1000, reach=2)),
    "50 rows": Condition(partial(_followed, n=50, reach=4)),
    "10 failures": Condition(_ten_failures),
    "Fleet": Condition(_fleet, latest_share=1),
    "Late entry": Condition(_late_entry, "entry"),
    "Rounded, mean 10": _rounded(10),
    "Rounded, mean 30": _rounded(30),
    "Rounded, mean 200": _rounded(200),
    "`Lifetimes.rounded`": _rounded(10, is_declared=True),
    "Counts": Condition(_counts, "tied", partial(_visit_step, count=6)),
    "4 visits": _scheduled(4, 100),
    "12 visits": _scheduled(12, 100),
    "24 visits": _scheduled(24, 500),
    "12 visits, 30% missed": _scheduled(12, 200, 0.3),
    "Doubly censored": Condition(_doubly_censored, "double"),
    "Current status": Condition(partial(_free_visits, count=1), "interval"),
    "Two free visits": Condition(partial(_free_visits, count=2), "interval"),
    "Ten free visits": Condition(partial(_free_visits, count=10), "interval"),
    "Late entry, five free visits": Condition(_entered_and_visited, "interval"),
    "Late entry, 12 visits": Condition(
        _entered_at_a_visit, "interval", partial(_visit_step, count=12)
    ),
    "Late entry, current status": Condition(_entered_and_inspected, "interval"),
}
# The slower studies leave out those that repeat another condition but for a constant.
_REPEATS = ("Rounded, mean 200", "12 visits, 30% missed", "Ten free visits")
DISTINCT = tuple(name for name in CONDITIONS if name not in _REPEATS)


class Ages(NamedTuple):
    """An early and a late age, at which answers are judged."""

    visits: Floats  # moved to the nearest times that all subjects share, if there are any
    between: Floats  # then a third of a step before those, where such data say least
    step: float  # the spacing of the shared times, or 0


def early_and_late(condition: str, law: str) -> Ages:
    t, spacing = _failure_quantiles(condition, law), CONDITIONS[condition].step
    if spacing is None:
        return Ages(t, t, 0)
    step = spacing(LAWS[law])
    visits = np.maximum(np.round(t / step), 1) * step
    return Ages(visits, visits - step / 3, step)


@cache
def _failure_quantiles(condition: str, law: str) -> Floats:
    """Return the times by which 15% and 90% of the failures have come.

    The second is earlier if fewer than 25 subjects would be left at risk.
    """
    draw, kind, _, latest_share = CONDITIONS[condition]
    rng = np.random.default_rng(0)
    samples = [draw(rng, LAWS[law]) for _ in range(100)]
    if kind == "interval":
        return np.array([LAWS[law].quantile(0.15), LAWS[law].quantile(0.72)])
    left, right, weights = (
        np.concatenate([getattr(sample, name) for sample in samples])
        for name in ("left", "right", "weights")
    )
    order = np.argsort(left)
    left, failed, weights = left[order], (left == right)[order], weights[order]
    failures = np.cumsum(weights * failed)
    early, late = left[failures.searchsorted(np.array([0.15, latest_share]) * failures[-1])]
    still_watched = left[np.cumsum(weights[::-1])[::-1] >= 25 * len(samples)][-1]
    return np.array([early, min(late, still_watched)])
