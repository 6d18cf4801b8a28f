"""A broad random family of hazards, on which the adaptive hazard's prior weights are chosen."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

Hazard = Callable[[Any], Any]


def of_law(law: Any) -> Hazard:
    def hazard(t: Any) -> Any:
        t = np.minimum(t, law.isf(1e-9))
        return np.exp(law.logpdf(t) - law.logsf(t))

    return hazard


def _between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _weibull(rng: Generator, low: float = 0.45, high: float = 5) -> Hazard:
    power = _between(rng, low, high)
    return lambda t: power * t ** (power - 1)


def _gompertz(rng: Generator) -> Hazard:
    level, growth = _between(rng, 0.02, 0.7), _between(rng, 0.5, 4)
    return lambda t: level * np.exp(growth * t)


def _textbook(rng: Generator) -> Hazard:
    laws = (
        stats.gamma(a := _between(rng, 0.5, 7), scale=1 / a),
        stats.lognorm(_between(rng, 0.35, 1.6)),
        stats.fisk(_between(rng, 0.8, 5)),
        stats.invgauss(mu := _between(rng, 0.2, 2), scale=1 / mu),
        stats.lomax(c := _between(rng, 0.7, 4), scale=c * _between(rng, 0.2, 1)),
        stats.exponweib(_between(rng, 0.3, 4), _between(rng, 0.6, 3)),
        stats.invweibull(_between(rng, 1, 3)),
        stats.truncnorm(-_between(rng, 0.5, 4), np.inf, loc=0, scale=0.5),
    )
    law = laws[rng.integers(len(laws))]
    shift = law.support()[0]
    return lambda t: of_law(law)(t + shift)


def _early(rng: Generator) -> Hazard:
    size, time, weibull = (
        _between(rng, 0.1, 0.8),
        _between(rng, 0.04, 0.6),
        _weibull(rng, 0.4, 0.8),
    )
    forms: tuple[Hazard, ...] = (
        lambda t: size / time * np.exp(-t / time),
        lambda t: size / 2 / (t + time / 2),
        lambda t: size * weibull(t),
    )
    return forms[rng.integers(3)]


def _late(rng: Generator) -> Hazard:
    scale, onset, weibull = _between(rng, 1, 2.5), rng.uniform(0.3, 1.6), _weibull(rng, 2, 7)
    power, growth = rng.integers(1, 3), _between(rng, 1.5, 5)
    forms: tuple[Hazard, ...] = (
        lambda t: weibull(t / scale) / scale,
        lambda t: 3 / scale * np.maximum(t - onset, 0) ** power,
        lambda t: np.exp(growth * (t - scale)),
        lambda t: t / scale,
    )
    return forms[rng.integers(4)]


def _hump(rng: Generator) -> Hazard:
    height, place, width = _between(rng, 0.4, 2), _between(rng, 0.25, 2), _between(rng, 0.12, 0.5)
    power = rng.integers(1, 5)
    forms: tuple[Hazard, ...] = (
        lambda t: height * np.exp(-(((t - place) / width) ** 2)),
        lambda t: height * (t / place * np.exp(1 - t / place)) ** power,
    )
    return forms[rng.integers(2)]


def _floor(rng: Generator) -> Hazard:
    level = _between(rng, 0.1, 0.7)
    return lambda t: level + 0 * t


def _sum(*parts: Callable[[Generator], Hazard]) -> Callable[[Generator], Hazard]:
    def draw(rng: Generator) -> Hazard:
        hazards = [part(rng) for part in parts]
        return lambda t: sum(hazard(t) for hazard in hazards)

    return draw


def _pieces(rng: Generator) -> Hazard:
    knots = np.sort(rng.uniform(0.2, 2, rng.choice([1, 1, 2, 3])))
    levels = 0.7 * np.exp(rng.uniform(-1, 1, knots.size + 2))
    levels = np.sort(levels)[:: rng.choice([-1, 1])] if rng.random() < 0.6 else levels
    if rng.random() < 0.5:
        return lambda t: levels[np.searchsorted(knots, t)]
    return lambda t: np.interp(t, [0, *knots, 3], levels)


def _sigmoid(rng: Generator) -> Hazard:
    first, last = rng.permutation([_between(rng, 0.1, 0.6), _between(rng, 0.9, 2.5)])
    place, width = rng.uniform(0.3, 1.3), _between(rng, 0.08, 0.5)
    return lambda t: first + (last - first) * (1 + np.tanh((t - place) / width)) / 2


def _waves(rng: Generator) -> Hazard:
    count = rng.integers(1, 4)
    sizes, phases = rng.uniform(0.3, 0.8, count) / np.sqrt(count), rng.uniform(0, 7, count)
    speeds = np.exp(rng.uniform(0, 2, count))
    return lambda t: 0.8 * np.exp(np.sin(np.multiply.outer(t, speeds) + phases) @ sizes)


def _two_populations(rng: Generator) -> Hazard:
    share, scale = rng.uniform(0.1, 0.5), _between(rng, 0.1, 0.6)
    weak = stats.weibull_min(_between(rng, 0.8, 3), scale=scale)
    strong = stats.weibull_min(_between(rng, 1, 4), scale=_between(rng, 1.2, 3))
    return lambda t: (
        (share * weak.pdf(t) + (1 - share) * strong.pdf(t) + 1e-200)
        / (share * weak.sf(t) + (1 - share) * strong.sf(t) + 1e-200)
    )


# Each kind, and how many of 40 hazards are of it.
KINDS: tuple[tuple[Callable[[Generator], Hazard], int], ...] = (
    (_floor, 2),
    (_weibull, 4),
    (_gompertz, 2),
    (_textbook, 9),
    (_sum(_floor, _early), 2),
    (_sum(_floor, _late), 3),
    (_sum(_early, _late), 2),
    (_sum(_floor, _early, _late), 2),
    (_sum(_floor, _hump), 3),
    (_sum(_floor, _hump, _hump), 1),
    (_sum(_floor, _hump, _late), 1),
    (_pieces, 3),
    (_sigmoid, 2),
    (_waves, 2),
    (_two_populations, 2),
)


def random_hazard(index: int) -> Hazard:
    kinds = [kind for kind, count in KINDS for _ in range(count)]
    return kinds[index % len(kinds)](np.random.default_rng([14, index]))
