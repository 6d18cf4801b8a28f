"""Every estimator, on every kind of data, answers the same after `save` and `load`."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_equal
from support.estimators import ESTIMATORS
from support.regression import BASELINES, regress, sample
from support.saved import answers_of

import shapehaz as sh

KINDS = ["right", "tied entry", "visits", "visits entry", "double", "counts", "rounded", "closed"]
QUERIES = {
    **dict.fromkeys(("hazard", "survival", "at_risk", "mean"), ([0, 0.4, 0.7],)),
    **dict.fromkeys(("confidence_interval", "survival_interval"), (0.4,)),
    "quantile": ([0.1, 0.5],),
}
seeds = settings(derandomize=True, max_examples=2, deadline=None)


def draw(kind, seed):
    if kind == "closed":
        data, x = sample("visits", 40, seed)
        return sh.Lifetimes.from_intervals(data.left, data.right, closed="both"), x
    if kind not in ("counts", "rounded"):
        return sample(kind, 40, seed, np.random.default_rng(seed).choice([0, 0.5, 1, 3], 40))
    data, x = sample("right", 1500, seed)
    rows = np.c_[np.floor(5 * data.time) / 5, data.event, x[:, 0], x[:, 1] > 0]  # some fail at 0
    rows, counts = np.unique(rows, axis=0, return_counts=True)
    if kind == "counts":
        return sh.Lifetimes(*rows.T[:2], weights=counts), rows[:, 2:]
    rounding = {"direction": "down", "resolution": 0.2, "weights": counts}
    return sh.Lifetimes.rounded(*rows.T[:2], **rounding), rows[:, 2:]


def assert_round_trip(make_fit):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            fit = make_fit()
        except ValueError:
            return
        with tempfile.TemporaryDirectory() as folder:
            fit.save(path := Path(folder, "fit.json"))
            loaded = sh.load(path)
        assert loaded.summary() == fit.summary()
        assert_equal(answers_of(loaded, QUERIES), answers_of(fit, QUERIES))


@pytest.mark.parametrize("make", ESTIMATORS, ids=lambda make: repr(make()))
@seeds
@given(st.integers(0, 10**6))
def test_every_estimator(make, seed):
    for kind in KINDS:
        assert_round_trip(lambda kind=kind: make().fit(draw(kind, seed)[0]))


@pytest.mark.parametrize("baseline", [*BASELINES, sh.NPMLE()], ids=repr)
@seeds
@given(st.integers(0, 10**6))
def test_every_regression(baseline, seed):
    for kind in KINDS:
        assert_round_trip(lambda kind=kind: regress(baseline, *draw(kind, seed)))


def test_the_mass_at_0_of_counts_is_that_of_the_groups():
    data, x = draw("counts", 0)
    fit = regress(sh.AdaptiveHazard(), data, x)
    with warnings.catch_warnings(action="ignore", category=sh.CoverageWarning):
        masses = [fit.at(row).cdf(0) for row in x]
    observed = data.weights @ (data.event & (data.time == 0))
    assert data.weights @ masses == pytest.approx(observed, rel=0.02)


def test_a_baseline_that_is_changed_later_is_saved_as_it_was_fitted(tmp_path):
    baseline = sh.StepHazard("increasing")
    fit = regress(baseline, *sample("right"))
    baseline.set_params(shape="decreasing")
    fit.save(tmp_path / "fit.json")
    assert sh.load(tmp_path / "fit.json").baseline.shape == "increasing"
