"""The small models of the log hazard, and what each expects of its coefficients.

A prior is a normal law, given as its mean and standard deviation. The models' prior weights are in
weights.py.
"""

from math import log
from typing import NamedTuple

Prior = tuple[float, float]

LEVEL: Prior = (0, 10)  # of the log hazard, from that of the mean rate
# Terms are scaled to a mean of 0 and a variance of 1 over the failures.
TERMS: dict[str, Prior] = {
    "time": (0.4, 0.6),
    "log time": (0.1, 0.8),
    "saturation": (0.3, 0.7),  # log(t / (t + c)), for several c
    "jump": (0, 0.65),
    "bend after": (0, 0.7),
    "bend before": (0, 0.7),
}
TRENDS: dict[str, tuple[str, ...]] = {
    "constant": (),
    "Weibull": ("log time",),
    "Gompertz": ("time",),
    "jump": ("jump",),
    "bend after": ("bend after",),
    "bend before": ("bend before",),
    "Weibull times Gompertz": ("log time", "time"),
    "saturating Weibull": ("log time", "saturation"),
    "Weibull with a jump": ("log time", "jump"),
}


class Cause(NamedTuple):
    """A cause of failure: a form in causes.pxd, and the priors of its logarithms.

    The amplitude is relative to the mean rate, and times to the failures' median. Without an
    amplitude the form is a whole law of the lifetime.
    """

    form: str
    amplitude: Prior | None
    parameters: tuple[Prior, ...] = ()


CAUSES = {
    "chance": Cause("constant", (-0.8, 0.8)),
    "defects": Cause("weibull", (-1, 1), ((log(0.6), 0.3),)),
    "burn-in": Cause("decay", (-1, 1), ((log(0.3), 0.9),)),
    "frailty": Cause("hyperbola", (0, 1), ((log(0.5), 1.3),)),
    "drift": Cause("weibull", (-0.7, 1), ((log(2), 0.03),)),
    "strain": Cause("weibull", (-0.3, 1), ((log(2), 0.4),)),
    "wear": Cause("weibull", (-1.2, 1.5), ((log(3.5), 0.45),)),
    "ageing": Cause("gompertz", (-1.2, 1.5), ((log(2), 0.6),)),
    "onset": Cause("onset", (1.1, 1), ((log(0.9), 0.5),)),
    "early hump": Cause("hump", (0, 0.7), ((log(0.6), 0.4), (log(0.3), 0.5))),
    "late hump": Cause("hump", (0.2, 0.7), ((log(1.7), 0.4), (log(0.4), 0.5))),
    "skewed hump": Cause("skewed hump", (0, 0.7), ((0, 0.7), (log(2.2), 0.6))),
    "rise": Cause("step up", (0.3, 0.7), ((0, 0.5), (log(0.15), 0.7))),
    "fall": Cause("step down", (0, 0.7), ((log(1.3), 0.6), (log(0.2), 0.7))),
    "cure": Cause("decay", (0.7, 1), ((log(2), 0.7),)),
    "Burr": Cause("log-logistic", (0, 1), ((0, 1), (log(2.2), 0.5))),
    "logistic": Cause("step up", (0.6, 0.7), ((0, 0.7), (log(0.35), 0.5))),
    "scaled lognormal": Cause("lognormal", (0, 1), ((0, 1), (log(1.3), 0.5))),
    "lognormal": Cause("lognormal", None, ((0.3, 1), (log(1.3), 0.55))),
    "gamma": Cause("gamma", None, ((0.4, 1), (log(2), 0.8))),
    "log-logistic": Cause("log-logistic", None, ((0.3, 1), (log(2), 0.55))),
}
SUMS = (
    *list(CAUSES)[-7:],
    "frailty",
    *(f"chance + {name}" for name in list(CAUSES)[1:-5] if name != "wear"),
    "defects + wear",
    "defects + ageing",
    "frailty + wear",
    "burn-in + drift",
    "burn-in + wear",
    "chance + burn-in + wear",
    "chance + early hump + late hump",
)


class Series(NamedTuple):
    """A smooth Gaussian process in cosines, on a scale of time that runs from 0 to 1.

    Each of its `models` is a standard deviation and a correlation length on that scale.
    """

    scale: str
    models: tuple[tuple[float, float], ...]
    is_root: bool = False  # whether it is of twice the hazard's root, not of its logarithm


# The logarithm of t + c, with c a multiple of a quantile of the failures.
SCALES = {"time": None, "median": (1, 0.5), "early": (0.25, 0.02)}
_WAVES = tuple((size, length) for length in (0.45, 0.28, 0.18, 0.11) for size in (0.5, 1.3))
SERIES = {
    "root on time": Series("time", _WAVES, is_root=True),
    "root on log time": Series("early", _WAVES, is_root=True),
}
# These are added to the likeliest trend or sum, which real data never follow exactly.
_SLIGHT = ((0.15, 0.25), (0.4, 0.25), (0.15, 0.12), (0.4, 0.12))
DEPARTURES = {
    "departure on time": Series("time", _SLIGHT),
    "departure on log time": Series("early", _SLIGHT),
}
# This one also jumps and bends, at one place.
BROKEN_SERIES = Series("median", ((0.5, 0.28),))


class Spline(NamedTuple):
    """Cubic B-splines, for what is too rough for a series.

    The derivative of the `order` is white noise.
    """

    scale: str
    order: int


SPLINES = {"rough spline": Spline("time", 1), "spline on log time": Spline("early", 2)}
# By the order: the root mean squares of the spline and its derivatives, on a window of length 1.
# The last is doubled from one roughness to the next.
SPLINE_SCALES = {1: (10, 0.6), 2: (10, 6, 12)}
N_ROUGHNESSES = 6
N_COURSES = 96  # which are learned: see learned.py
