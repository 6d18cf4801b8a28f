"""A broad random family of hazards, from which the adaptive hazard's prior is learned."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from .field_hazards import FIELD_HAZARDS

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
    laws: tuple[Callable[[], Any], ...] = (
        lambda: stats.gamma(a := _between(rng, 0.5, 7), scale=1 / a),
        lambda: stats.lognorm(_between(rng, 0.35, 1.6)),
        lambda: stats.fisk(_between(rng, 0.8, 5)),
        lambda: stats.lomax(c := _between(rng, 0.7, 4), scale=c * _between(rng, 0.2, 1)),
    )
    return of_law(laws[rng.integers(len(laws))]())


def _rarer_law(rng: Generator) -> Hazard:
    """Laws of the whole line are cut off at age 0, which leaves their hazard as it is."""
    laws: tuple[Callable[[], Any], ...] = (
        lambda: stats.invgauss(mu := _between(rng, 0.2, 2), scale=1 / mu),
        lambda: stats.fatiguelife(_between(rng, 0.4, 1.5)),
        lambda: stats.exponweib(_between(rng, 0.2, 5), _between(rng, 0.5, 4)),
        lambda: stats.gengamma(a := _between(rng, 0.3, 4), _between(rng, 0.6, 3), scale=1 / a),
        lambda: stats.burr12(_between(rng, 1.2, 4), _between(rng, 0.4, 3)),
        lambda: stats.invweibull(_between(rng, 1, 3), scale=0.7),
        lambda: stats.invgamma(a := _between(rng, 1.5, 6), scale=a),
        lambda: stats.norm(rng.uniform(0, 2), 0.5),
        lambda: stats.logistic(rng.uniform(0, 1.5), 0.3),
        lambda: stats.gumbel_r(rng.uniform(0, 1.5), 0.5),
        lambda: stats.exponpow(_between(rng, 0.4, 2), scale=2),
        lambda: stats.beta(_between(rng, 0.5, 3), _between(rng, 1, 4), scale=3),
    )
    return of_law(laws[rng.integers(len(laws))]())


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
    power, growth = rng.choice([1, 1, 1.5, 2, 2]), _between(rng, 1.5, 5)
    forms: tuple[Hazard, ...] = (
        lambda t: weibull(t / scale) / scale,
        lambda t: 3 / scale * np.maximum(t - onset, 0) ** power,
        lambda t: np.exp(growth * (t - scale)),
        lambda t: t / scale,
        lambda t: np.log1p(growth * t) / scale,
    )
    return forms[rng.integers(5)]


def _hump(rng: Generator) -> Hazard:
    height, place, width = _between(rng, 0.4, 2), _between(rng, 0.25, 2), _between(rng, 0.12, 0.5)
    power = rng.integers(1, 5)
    forms: tuple[Hazard, ...] = (
        lambda t: height * np.exp(-(((t - place) / width) ** 2)),
        lambda t: height * (t / place * np.exp(1 - t / place)) ** power,
        lambda t: height * np.exp(-((np.log(t / place) / 2 / width) ** 2)),
        lambda t: height / (1 + ((t - place) / width) ** 2),
    )
    return forms[rng.integers(4)]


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
    link = (np.exp, lambda x: 1 + x / max(1, 1.1 * sizes.sum()))[rng.integers(2)]
    return lambda t: 0.8 * link(np.sin(np.multiply.outer(t, speeds) + phases) @ sizes)


def _formula(rng: Generator) -> Hazard:
    level, size, time = _between(rng, 0.1, 0.6), _between(rng, 0.5, 2), _between(rng, 0.3, 1.5)
    power = _between(rng, 0.4, 2.5)
    forms: tuple[Hazard, ...] = (
        lambda t: level + size * np.abs(t - time) ** (1 + power),
        lambda t: level + size * t**power,
        lambda t: size * t**power / (time**power + t**power),
        lambda t: level - size * np.expm1(-t / time),
        lambda t: size * np.exp(-((t / time / 2) ** min(power, 1.5))) + level / 5,
        lambda t: size * np.exp(-t / time / 2),
        lambda t: size * (1 + t / time) ** -power,
        lambda t: size * t ** (power - 0.9) * np.exp(t * (level - 0.2) * 3),
        lambda t: level * np.exp(np.minimum(size * (t - time) ** 2, 20)),
        lambda t: level / 3 + size * t / (time**2 + t**2),
    )
    return forms[rng.integers(len(forms))]


def _cured(rng: Generator) -> Hazard:
    share, scale = rng.uniform(0.15, 0.55), _between(rng, 0.5, 1.5)
    return _mixed(share, stats.expon(scale=1e6), _population(rng, scale))


def _changed(rng: Generator) -> Hazard:
    """A trend that is multiplied at some age, as by a repair, for good or for a while."""
    trend = (_weibull(rng, 0.6, 2.5), _gompertz(rng))[rng.integers(2)]
    age, factor = rng.uniform(0.3, 1.2), _between(rng, 1.6, 3) ** rng.choice([-1, 1])
    fading = rng.integers(2) * _between(rng, 0.5, 3)
    return lambda t: trend(t) * factor ** ((t > age) * np.exp(-fading * np.abs(t - age)))


def _population(rng: Generator, scale: float) -> Any:
    laws: tuple[Callable[[], Any], ...] = (
        lambda: stats.expon(scale=scale),
        lambda: stats.weibull_min(_between(rng, 0.8, 4), scale=scale),
        lambda: stats.weibull_min(_between(rng, 1.3, 4), scale=scale),
        lambda: stats.lognorm(_between(rng, 0.3, 0.9), scale=scale),
        lambda: stats.gamma(a := _between(rng, 1.5, 8), scale=scale / a),
    )
    return laws[rng.integers(len(laws))]()


def _mixed(share: float, one: Any, other: Any) -> Hazard:
    return lambda t: (
        (share * one.pdf(t) + (1 - share) * other.pdf(t) + 1e-200)
        / (share * one.sf(t) + (1 - share) * other.sf(t) + 1e-200)
    )


def _two_populations(rng: Generator) -> Hazard:
    weak, strong = (_population(rng, _between(rng, *ends)) for ends in ((0.1, 0.6), (1.2, 3)))
    return _mixed(rng.uniform(0.1, 0.5), weak, strong)


# Each kind, and how many of 60 hazards are of it. The counts are a language model's judgement of
# what users meet, made without sight of the hazards that accuracy is measured on.
KINDS: tuple[tuple[Callable[[Generator], Hazard], int], ...] = (
    (_floor, 4),
    (_weibull, 9),
    (_gompertz, 5),
    (_textbook, 8),
    (_rarer_law, 4),
    (_formula, 3),
    (_sum(_floor, _early), 4),
    (_sum(_floor, _late), 3),
    (_sum(_early, _late), 2),
    (_sum(_floor, _early, _late), 3),
    (_sum(_floor, _hump), 2),
    (_sum(_floor, _hump, _hump), 1),
    (_sum(_floor, _hump, _late), 1),
    (_pieces, 1),
    (_changed, 1),
    (_sigmoid, 1),
    (_waves, 1),
    (_cured, 4),
    (_two_populations, 3),
)


def _of_a_kind(rng: Generator) -> Hazard:
    kinds = [kind for kind, count in KINDS for _ in range(count)]
    return kinds[rng.integers(len(kinds))](rng)


def _from_a_field(rng: Generator) -> Hazard:
    formula, normals = FIELD_HAZARDS[rng.integers(len(FIELD_HAZARDS))][1], rng.normal(size=20)

    def hazard(t: Any) -> Any:
        left = iter(normals)
        return formula(np.minimum(t, 12), lambda x, sd=0.25: x * np.exp(sd * next(left)))

    return hazard


def _listed(rng: Generator) -> Hazard:
    return (_from_a_field if rng.random() < 0.55 else _of_a_kind)(rng)


def _rippled(rng: Generator) -> Hazard:
    hazard, orders = _listed(rng), np.arange(1, 6)
    sizes, phases = rng.normal(size=5) * _between(rng, 0.1, 0.4) / orders, rng.uniform(0, 7, 5)
    scale = _between(rng, 0.05, 2)
    speeds = np.pi * orders / np.log1p(4 / scale)
    return lambda t: (
        hazard(t) * np.exp(np.cos(np.multiply.outer(np.log1p(t / scale), speeds) + phases) @ sizes)
    )


def _warped(rng: Generator) -> Hazard:
    """The hazard of a power of the lifetime."""
    hazard, power = _listed(rng), _between(rng, 0.75, 1.4)
    return lambda t: hazard(t**power) * power * t ** (power - 1)


def _blended(rng: Generator) -> Hazard:
    one, other, share = _listed(rng), _listed(rng), rng.uniform(0.1, 0.5)
    return lambda t: share * one(t) + (1 - share) * other(t)


def random_hazard(index: int, altered_share: float) -> Hazard:
    """That share of them are altered at random, to stand for the hazards that no list has."""
    rng = np.random.default_rng([14, index])
    if rng.random() >= altered_share:
        return _listed(rng)
    return (_rippled, _warped, _blended)[index % 3](rng)
