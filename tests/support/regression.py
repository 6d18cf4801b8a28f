"""Samples with covariates, and the likelihoods of proportional hazards written out in full."""

import numpy as np
import pytest

import shapehaz as sh
from support.samples import fit_quietly

BASELINES = [
    None,
    sh.StepHazard("increasing"),
    sh.StepHazard("decreasing"),
    sh.StepHazard("bathtub", variant="classical"),
    sh.ConvexHazard(),
    sh.ConvexHazard("increasing"),
    sh.AdaptiveHazard(),
    sh.AdaptiveHazard("increasing"),
]
KINDS = ["right", "tied entry", "visits", "visits entry", "double"]
every_baseline = pytest.mark.parametrize("baseline", BASELINES, ids=repr)
every_kind = pytest.mark.parametrize("kind", KINDS)
TRUTH = np.array([0.7, -0.4])


def sample(kind, n=80, seed=0, weights=None):
    """Return lifetimes with the baseline hazard 2 t, and a binary and a normal covariate."""
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.random(n) < 0.5, rng.normal(size=n)])
    entry = np.maximum(rng.uniform(-0.4, 0.6, n), 0).round(1) * ("entry" in kind)
    life = np.sqrt(entry**2 + rng.exponential(size=n) / np.exp(x @ TRUTH))
    first, second = entry + np.sort(rng.uniform(0, 1.8, (2, n)), axis=0)
    if kind.startswith("visits"):
        left = np.select([life <= first, life <= second], [0, first], second)
        right = np.select([life <= first, life <= second], [first, second], np.inf)
    elif kind == "double":
        first /= 3
        left = np.where(life <= first, 0, np.minimum(life, second))
        right = np.where(life > second, np.inf, np.maximum(life, first))
    else:
        left = np.minimum(life, second)
        left = np.ceil(left * 40) / 40 if "tied" in kind else left
        right = np.where(life <= second, left, np.inf)
    entry = entry if "entry" in kind else None
    return sh.Lifetimes.from_intervals(left, right, entry=entry, weights=weights), x


def regress(baseline, data, x, **options):
    return fit_quietly(sh.ProportionalHazards(baseline, **options), data, covariates=x)


def partial_log_likelihood(data, log_risks_at, ties):
    """Loop over the times of failure. The rows have no weights."""
    total, entry = 0, -1 if data.entry is None else data.entry
    for t in np.unique(data.time[data.event]):
        log_risks = log_risks_at(t)
        failing, at_risk = data.event & (data.time == t), (entry < t) & (t <= data.time)
        shares = np.arange(failing.sum()) / failing.sum() * (ties == "efron")
        sums = np.exp(log_risks[at_risk]).sum() - shares * np.exp(log_risks[failing]).sum()
        total += log_risks[failing].sum() - np.log(sums).sum()
    return total


def derivatives(function, x, step=1e-3):
    """Return the gradient and minus the Hessian, by central differences."""
    steps = step * np.eye(x.size)
    gradient = [(function(x + a / 10) - function(x - a / 10)) / (step / 5) for a in steps]
    hessian = [
        [sum(i * j * function(x + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps]
        for b in steps
    ]
    return np.array(gradient), np.array(hessian) / (-4 * step**2)
