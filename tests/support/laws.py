"""The named laws by SciPy's formulas alone, and the real studies that they are tested on."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

import shapehaz as sh
from support.folders import DATA

NAMES = ["weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz"]
_FROZEN = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exponential": lambda scale: stats.expon(scale=scale),
    "lognormal": lambda sigma, scale: stats.lognorm(sigma, scale=scale),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "gompertz": lambda rate, growth: stats.gompertz(rate / growth, scale=1 / growth),
}


def table(name):
    return pd.read_csv(DATA / f"{name}.csv")


def study(name):
    rows = table(name)
    return sh.Lifetimes(rows.time, rows.event, weights=rows.get("weight"))


def frozen(name, params):
    return _FROZEN[name](*params)


def log_likelihood(law, data):
    """`law` is a distribution of SciPy's, perhaps with a scale for each row."""
    left, right = np.maximum(data.left, 0), data.right
    entry = 0 if data.entry is None else data.entry
    cutoff = np.inf if data.cutoff is None else data.cutoff
    with np.errstate(divide="ignore"):
        chances = np.where(left == right, law.pdf(left), law.sf(left) - law.sf(right))
        return data.weights @ np.log(chances / (law.sf(entry) - law.sf(cutoff)))


def slopes(function, values):
    """Return the derivatives in the logarithm of each value."""
    steps = np.exp(1e-5 * np.eye(len(values)))
    return np.array([function(values * x) - function(values / x) for x in steps]) / 2e-5


def best_over(function, guess):
    """Maximise over one positive number, near a guess."""
    bounds = guess / 2.5, guess * 2
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=bounds).fun


def drawn(kind, seed=0, n=80):
    """Return lifetimes that every law can fit, and the covariate that stretched each a little."""
    rng = np.random.default_rng(seed)
    x, weights = rng.normal(size=n), rng.integers(1, 4, n)
    life = 3 * rng.weibull(2, n) * np.exp(0.2 * x)
    entry = life * rng.random(n) * (rng.random(n) < 0.5) if "entry" in kind else None
    if "cutoff" in kind:
        cutoff = np.where(rng.random(n) < 0.8, life + rng.exponential(4, n), np.inf)
        return sh.Lifetimes(life, entry=entry, cutoff=cutoff, weights=weights), x
    is_seen = life < 4
    left, right = np.minimum(life, 4), np.where(is_seen, life, np.inf)
    if "intervals" in kind:
        is_wide = is_seen & (rng.random(n) < 0.7)
        left = np.where(is_wide, np.maximum(life - rng.random(n), 0), left)
        right = np.where(is_wide, life + rng.random(n), right)
    entry = None if entry is None else np.minimum(entry, 0.9 * left)
    return sh.Lifetimes.from_intervals(left, right, entry=entry, weights=weights), x


KINDS = ["right", "entry", "intervals", "intervals entry", "cutoff entry"]
