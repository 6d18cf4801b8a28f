"""The coverage of the 95% intervals that go beyond the papers."""

import numpy as np
from scipy import stats

import shapehaz as sh
from shapehaz.distributions import groeneboom_jongbloed, haupt_schaebe

from ..report import write_table
from ..suite import workloads
from .groeneboom_jongbloed import UPPER, draw
from .simulation import censor, covers, replicate

QUARTILES = np.array([0.25, 0.5, 0.75])
CONVEX_HAZARDS = {
    "3 t²": stats.weibull_min(3),
    "Haupt-Schaebe, b = 0": haupt_schaebe(0),
    "Gompertz": stats.gompertz(0.1),
}
EXPONENTIAL = stats.expon(scale=0.5)


def convex(rng, name, is_censored):
    law = CONVEX_HAZARDS[name]
    limits = rng.uniform(0, 2 * law.ppf(0.95), 1000) if is_censored else np.inf
    fit = sh.ConvexHazard().fit(censor(law.rvs(1000, random_state=rng), limits))
    t = law.ppf(QUARTILES)
    return covers(fit.confidence_interval(t), law.pdf(t) / law.sf(t))


def kernel(rng, d, is_censored):
    fit = sh.KernelHazard(upper=UPPER[d]).fit(draw(rng, 1000, d, is_censored))
    t = UPPER[d] * QUARTILES
    return covers(fit.confidence_interval(t), groeneboom_jongbloed.hazard(t, d))


def inspected(rng, design, n=500):
    """Return a sample and its law."""
    if design in ("doubly censored", "two visits"):
        ends = getattr(workloads, design.replace(" ", "_"))(n, rng)
        return sh.Lifetimes.from_intervals(
            *ends
        ), stats.expon() if "visits" in design else EXPONENTIAL
    x = EXPONENTIAL.rvs(n, random_state=rng)
    if design == "current status":
        time = rng.uniform(0, 1.5, n)
        return sh.Lifetimes.current_status(time, x <= time), EXPONENTIAL
    if design == "right-censored":
        return censor(x, rng.uniform(0, 1.5, n)), EXPONENTIAL
    # Seven visits, three of them at the quartiles; each is missed with probability 0.3.
    visits = np.where(rng.random((n, 7)) < 0.3, np.nan, EXPONENTIAL.ppf(np.arange(1, 8) / 8))
    left = np.where(visits < x[:, None], visits, 0).max(axis=1)
    right = np.where(visits >= x[:, None], visits, np.inf).min(axis=1)
    return sh.Lifetimes.from_intervals(left, right), EXPONENTIAL


def npmle(rng, design):
    data, law = inspected(rng, design)
    return covers(sh.NPMLE().fit(data).confidence_interval(law.ppf(QUARTILES)), QUARTILES)


def median(rng, design):
    data, law = inspected(rng, design)
    return [covers(sh.NPMLE().fit(data).quantile_interval(0.5), law.median())]


def main():
    rows = []

    def add(interval, design, trial, count, *arguments):
        shares = replicate(trial, count, *arguments).mean(axis=0)
        cells = [f"{100 * share:.1f}" for share in shares]
        cells = cells if len(cells) == 3 else ["", *cells, ""]
        rows.append([interval, design, *cells, f"{100 * np.sqrt(0.95 * 0.05 / count):.1f}"])

    for is_censored, suffix in ((False, ""), (True, ", censored")):
        for name in CONVEX_HAZARDS:
            add("`ConvexHazard`", name + suffix, convex, 4000, name, is_censored)
    for is_censored, suffix in ((False, ""), (True, ", censored")):
        for d in (0, 1):
            add("`KernelHazard`", f"d = {d}{suffix}", kernel, 2000, d, is_censored)
    designs = (
        "right-censored",
        "doubly censored",
        "current status",
        "two visits",
        "fixed schedule",
    )
    for design in designs:
        add("`NPMLE`, cdf", design, npmle, 2000, design)
    for design in designs:
        add("`NPMLE`, median", design, median, 1000, design)
    write_table("coverage", ["Interval", "Design", "1/4", "1/2", "3/4", "Standard error"], rows)
