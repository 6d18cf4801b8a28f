"""The named laws of lifetime, and their curves.

Inside the package a law has a location `a`, which lengthens life, and a shape `b`. They refer to
a `Clock`, so that they are of modest size in any unit. `_core/laws/formulas.pxi` defines them.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import laws as kernels
from .._util.options import check_choice
from .._util.typing import Floats

# Cumulative hazards between which every law is smooth, even one whose hazard starts infinite.
_BREAKS = np.append(10.0 ** np.arange(-12, -2), 2.0 ** np.arange(-6, 4))


class Clock(NamedTuple):
    """How a law reads time: as ``(t - origin) / unit``, or as the logarithm of that."""

    unit: float
    origin: float = 0.0
    is_log: bool = True

    def reading(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            y = (t - self.origin) / self.unit
            return np.log(y, out=y) if self.is_log else y

    def time(self, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.origin + self.unit * (np.exp(y) if self.is_log else y)


class Law(NamedTuple):
    name: str
    title: str
    family: int  # the kernel's
    # The clock's reading at a cumulative hazard, given a and b.
    inverse: Callable[[Floats, Floats, Floats], Floats]
    # The parameters that users see, given a, b and the clock.
    parameters: Callable[[Floats, Floats, Clock], dict[str, Floats]]
    # SciPy's name for it, and its arguments given those parameters.
    in_scipy: tuple[str, Callable[..., tuple[float, ...]]]
    has_shape: bool = True

    def __reduce__(self) -> tuple[Any, ...]:
        return law_named, (self.name,)

    @property
    def reads_log_time(self) -> bool:
        return self.family != kernels.GOMPERTZ

    @property
    def is_location_scale(self) -> bool:
        """Whether log life is ``(a + z) / b``, for a z of some standard law."""
        return self.family not in (kernels.GAMMA, kernels.GOMPERTZ)

    def clock(self, start: float, typical: float) -> Clock:
        """Return a clock for data that begin at `start`, and fail at about the `typical` time."""
        return Clock(typical) if self.reads_log_time else Clock(typical - start, start, False)


def _weibull_inverse(cumulative: Floats, a: Floats, b: Floats) -> Floats:
    return np.asarray((np.log(cumulative) + a) / b)


def _lognormal_inverse(cumulative: Floats, a: Floats, b: Floats) -> Floats:
    from scipy.special import ndtri_exp

    return np.asarray((a - ndtri_exp(-cumulative)) / b)


def _loglogistic_inverse(cumulative: Floats, a: Floats, b: Floats) -> Floats:
    return np.asarray((cumulative + np.log(-np.expm1(-cumulative)) + a) / b)


def _gamma_inverse(cumulative: Floats, a: Floats, b: Floats) -> Floats:
    from scipy.special import gammainccinv, gammaincinv, gammaln

    cumulative, k = np.broadcast_arrays(cumulative, b)
    failed, x = -np.expm1(-cumulative), np.empty(k.shape)
    is_early = failed < 0.5
    x[is_early] = gammaincinv(k[is_early], failed[is_early])
    x[~is_early] = gammainccinv(k[~is_early], np.exp(-cumulative[~is_early]))
    # Where x underflows, the cdf is its power. Where survival does, the rate is all but 1.
    log_x = np.where(x > 1e-100, np.log(x), (np.log(failed) + gammaln(k + 1)) / k)
    far = np.log(gammainccinv(b, np.exp(-700)) + cumulative - 700)
    return np.asarray(np.where(cumulative > 700, far, log_x) - np.log(k) + a)


def _gompertz_inverse(cumulative: Floats, a: Floats, b: Floats) -> Floats:
    log_level = np.log(cumulative) + a + b  # of the time that the first rate would take
    log_growth = log_level + np.log(np.abs(b))
    falling = np.log1p(-np.exp(np.minimum(log_growth, 0)))
    growth = np.where(b > 0, np.logaddexp(0, log_growth), falling)
    return np.where(b == 0, np.exp(log_level), growth / b)


def _shape_and_scale(a: Floats, b: Floats, clock: Clock) -> dict[str, Floats]:
    return {"shape": b, "scale": clock.time(a / b)}


def _gompertz_parameters(a: Floats, b: Floats, clock: Clock) -> dict[str, Floats]:
    growth = b / clock.unit
    return {"rate": np.exp(-a - b - growth * clock.origin) / clock.unit, "growth": growth}


LAWS: Mapping[str, Law] = {
    law.name: law
    for law in (
        Law(
            "weibull",
            "Weibull",
            kernels.EXTREME_VALUE,
            _weibull_inverse,
            _shape_and_scale,
            ("weibull_min", lambda shape, scale: (shape, 0, scale)),
        ),
        Law(
            "exponential",
            "exponential",
            kernels.EXTREME_VALUE,
            _weibull_inverse,
            lambda a, b, clock: {"scale": clock.time(a)},
            ("expon", lambda scale: (0, scale)),
            has_shape=False,
        ),
        Law(
            "lognormal",
            "lognormal",
            kernels.NORMAL,
            _lognormal_inverse,
            lambda a, b, clock: {"sigma": 1 / b, "scale": clock.time(a / b)},
            ("lognorm", lambda sigma, scale: (sigma, 0, scale)),
        ),
        Law(
            "loglogistic",
            "log-logistic",
            kernels.LOGISTIC,
            _loglogistic_inverse,
            _shape_and_scale,
            ("fisk", lambda shape, scale: (shape, 0, scale)),
        ),
        Law(
            "gamma",
            "gamma",
            kernels.GAMMA,
            _gamma_inverse,
            lambda a, b, clock: {"shape": b, "scale": clock.time(a) / b},
            ("gamma", lambda shape, scale: (shape, 0, scale)),
        ),
        Law(
            "gompertz",
            "Gompertz",
            kernels.GOMPERTZ,
            _gompertz_inverse,
            _gompertz_parameters,
            ("gompertz", lambda rate, growth: (rate / growth, 0, 1 / growth)),
        ),
    )
}


def law_named(name: object, argument: str = "law") -> Law:
    return LAWS[check_choice(argument, name, LAWS)]


class LawCurve:
    """One curve of a law, or many, which then run along the last axis of every result.

    The cumulative hazard counts from `start`, and is negative before it.
    """

    def __init__(
        self, law: Law, clock: Clock, a: ArrayLike, b: ArrayLike, start: float = 0.0
    ) -> None:
        self.law, self.clock, self.start = law, clock, start
        self.a, self.b = np.array(a, dtype=float), np.array(b, dtype=float)
        self._spent = self._values(np.array([start]))[0][0] if start else np.zeros(self.a.shape)

    def with_parameters(self, a: ArrayLike, b: ArrayLike) -> Self:
        return type(self)(self.law, self.clock, a, b, self.start)

    def starting_at(self, start: float) -> Self:
        return type(self)(self.law, self.clock, self.a, self.b, start)

    def take(self, columns: Any) -> Self:
        """Return some of many curves, or one."""
        return self.with_parameters(self.a[columns], self.b[columns])

    def parameters(self) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            return self.law.parameters(self.a, self.b, self.clock)

    def hazard(self, t: Floats) -> Floats:
        logs = self._values(t)[1]
        with np.errstate(all="ignore"):
            if not self.clock.is_log:
                return np.asarray(np.exp(logs) / self.clock.unit)
            hazards = np.exp(logs - self._across(self.clock.reading(t)))
            hazards[t == 0], hazards[t == np.inf] = self._hazards_at_the_ends()
            return np.asarray(hazards / self.clock.unit)

    def cumulative(self, t: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(self._values(t)[0] - self._spent)

    def inverse(self, cumulative: Floats) -> Floats:
        """Many curves take a column of integrals each, or one column for all."""
        with np.errstate(all="ignore"):
            t = self.clock.time(self.law.inverse(cumulative + self._spent, self.a, self.b))
        return np.where(cumulative == 0, self.start, t)

    def at_readings(self, y: Floats) -> Floats:
        """Return the cumulative hazard from the clock's origin."""
        return np.asarray(self._values_at(y)[0])

    def breaks(self) -> Floats:
        """Those of many curves are the breaks of the one in their middle."""
        times = self.with_parameters(np.median(self.a), np.median(self.b)).inverse(_BREAKS)
        return np.unique(np.append(times[times < np.inf], self.start))

    def _values(self, t: Floats) -> Floats:
        return self._values_at(self.clock.reading(t))

    def _values_at(self, y: Floats) -> Floats:
        """Return the cumulative hazards from the clock's origin, and the log rates."""
        y = np.minimum(y, 1e100)
        values = kernels.law_values(self.law.family, self.a.ravel(), self.b.ravel(), y)
        values = values.reshape(2, y.size, *self.a.shape)
        values[0][np.isnan(values[0]) & self._across(y > 0)] = np.inf  # as inf - inf
        values[0][y == -np.inf] = 0
        if self.clock.is_log:  # every such law runs out of survivors, unless none ever fails
            values[0][y == 1e100] = np.where(self.a < np.inf, np.inf, 0)
        return values

    def _hazards_at_the_ends(self) -> tuple[Floats, Floats]:
        """Return the limits at 0 and at infinity, for a law of log time and the clock's unit."""
        family, b = self.law.family, self.b
        level, nothing = np.exp(-self.a), np.zeros(b.shape)
        first, last = (np.where(level > 0, level * x ** (b - 1), 0) for x in (0.0, np.inf))
        if family == kernels.NORMAL:
            return nothing, nothing
        if family == kernels.LOGISTIC:
            return first, nothing
        return first, b * level if family == kernels.GAMMA else last

    def _across(self, values: Any) -> Any:
        """Shape one value for each time so that it applies to every curve."""
        return values[:, None] if self.a.ndim else values
