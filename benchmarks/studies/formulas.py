"""Laws and features from which hazards are put together."""

import numpy as np
from numpy import exp, log, log1p, maximum, minimum, pi, sin, sqrt
from numpy.typing import NDArray
from scipy.special import expit, gammaincc, gammaln, log_ndtr

Floats = NDArray[np.float64]
Law = tuple[Floats, Floats]  # hazard and log survival


def _positive_exp(x: Floats) -> Floats:
    """The exponential, kept from underflowing to zero."""
    return exp(maximum(x, -300.0))


def _log_phi(z: Floats) -> Floats:
    """The standard normal log density."""
    return -0.5 * (z**2 + log(2 * pi))


def flat(t: Floats, level: float) -> Floats:
    """A constant."""
    return np.full(np.shape(t), level, dtype=float)


def hump(t: Floats, place: float, width: float) -> Floats:
    """A Gaussian bump of height 1."""
    return exp(-0.5 * ((t - place) / width) ** 2)


def log_hump(t: Floats, place: float, width: float) -> Floats:
    """A right-skewed bump of height 1, Gaussian in log age."""
    return hump(log(t / place), 0.0, width)


def pulse(t: Floats, place: float, power: float = 1.0) -> Floats:
    """A bump of height 1 that starts as a power and decays exponentially."""
    return (t / place * exp(1 - t / place)) ** power


def decay(t: Floats, time: float) -> Floats:
    """Exponential decay from 1."""
    return exp(-t / time)


def saturate(t: Floats, time: float) -> Floats:
    """Exponential approach from 0 to 1."""
    return -np.expm1(-t / time)


def rise(t: Floats, place: float, width: float) -> Floats:
    """A logistic step from 0 to 1."""
    return expit((t - place) / width)


def ramp(t: Floats, place: float) -> Floats:
    """The time elapsed since ``place``, or zero."""
    return maximum(t - place, 0.0)


def wave(t: Floats, period: float, phase: float = 0.0) -> Floats:
    """A sine wave of amplitude 1."""
    return sin(2 * pi * t / period + phase)


def steps(t: Floats, width: float, *levels: float) -> Floats:
    """Constant pieces of equal width, the last of which goes on for ever."""
    return np.asarray(levels)[minimum(t / width, len(levels) - 1).astype(int)]


def weibull(t: Floats, power: float, scale: float) -> Floats:
    """The Weibull hazard."""
    return power / scale * (t / scale) ** (power - 1)


def gompertz(t: Floats, level: float, slope: float) -> Floats:
    """The Gompertz hazard."""
    return level * exp(slope * t)


def log_logistic(t: Floats, power: float, scale: float) -> Floats:
    """The log-logistic hazard."""
    return weibull(t, power, scale) / (1 + (t / scale) ** power)


def normal(t: Floats, mean: float, sd: float) -> Floats:
    """The hazard of the (truncated) normal law."""
    z = (t - mean) / sd
    return _positive_exp(_log_phi(z) - log_ndtr(-z)) / sd


def lognormal(t: Floats, sigma: float, median: float) -> Floats:
    """The lognormal hazard."""
    return normal(log(t / median), 0.0, sigma) / t


def gamma(t: Floats, shape: float, scale: float) -> Floats:
    """The gamma hazard; a continued fraction takes over in the far tail."""
    x = t / scale
    near, far = minimum(x, 300.0), maximum(x, 300.0)
    body = _positive_exp((shape - 1) * log(near) - near - gammaln(shape)) / gammaincc(shape, near)
    tail = (far + 1 - shape + (shape - 1) / (far + 3 - shape)) / far
    return np.where(x < 300.0, body, tail) / scale


def gen_gamma(t: Floats, shape: float, power: float, scale: float) -> Floats:
    """The hazard of Stacy's generalised gamma law."""
    return gamma((t / scale) ** power, shape, 1.0) * weibull(t, power, scale)


def exp_weibull(t: Floats, exponent: float, power: float, scale: float) -> Floats:
    """The exponentiated Weibull hazard."""
    x = minimum((t / scale) ** power, 20.0)
    log_cdf = log(-np.expm1(-x))
    ratio = exponent * _positive_exp((exponent - 1) * log_cdf - x) / -np.expm1(exponent * log_cdf)
    return ratio * weibull(t, power, scale)


def inverse_gaussian(t: Floats, mean: float, shape: float) -> Floats:
    """The inverse Gaussian hazard."""
    a, b = sqrt(shape / t) * (t / mean - 1), sqrt(shape / t) * (t / mean + 1)
    first, second = log_ndtr(-a), 2 * shape / mean + log_ndtr(-b)
    log_survival = first + log1p(-exp(second - first))
    return _positive_exp(_log_phi(a) + 0.5 * log(shape / t**3) - log_survival)


def fatigue(t: Floats, shape: float, median: float) -> Floats:
    """The Birnbaum-Saunders hazard."""
    root = sqrt(t / median)
    return normal(root - 1 / root, 0.0, shape) * (root + 1 / root) / (2 * t)


def frechet(t: Floats, power: float, scale: float) -> Floats:
    """The inverse Weibull hazard."""
    x = (scale / t) ** power
    return power / t * _positive_exp(log(x) - x) / -np.expm1(-x)


def wei(t: Floats, power: float, scale: float) -> Law:
    """A Weibull law, for ``mix``, ``cure`` and ``frail``."""
    return weibull(t, power, scale), -((t / scale) ** power)


def expo(t: Floats, rate: float) -> Law:
    """An exponential law, for ``mix``, ``cure`` and ``frail``."""
    return flat(t, rate), -rate * t


def logn(t: Floats, sigma: float, median: float) -> Law:
    """A lognormal law, for ``mix``, ``cure`` and ``frail``."""
    return lognormal(t, sigma, median), log_ndtr(-log(t / median) / sigma)


def gomp(t: Floats, level: float, slope: float) -> Law:
    """A Gompertz law, for ``mix``, ``cure`` and ``frail``."""
    return gompertz(t, level, slope), -level / slope * np.expm1(slope * t)


def mix(odds: float, first: Law, second: Law) -> Floats:
    """The hazard of a mixture of two laws, with the given odds of the first."""
    logit = log(odds) + first[1] - second[1]
    return expit(logit) * first[0] + expit(-logit) * second[0]


def cure(odds: float, law: Law) -> Floats:
    """The hazard of a mixture cure model, with the given odds of being cured."""
    return law[0] * _positive_exp(-np.logaddexp(0.0, log(odds) - law[1]))


def frail(variance: float, law: Law) -> Floats:
    """The population hazard under gamma frailty of mean 1."""
    return law[0] / (1 - variance * law[1])
