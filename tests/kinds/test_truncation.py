import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, logit
from support.folders import DATA
from support.marks import allows_poor_coverage

import shapehaz as sh
from shapehaz._cli import main

INFECTED, INCUBATION = np.loadtxt(DATA / "aids.csv", delimiter=",", skiprows=1).T
AIDS = sh.Lifetimes(INCUBATION, cutoff=8 - INFECTED)


def windows(n, seed):
    rng = np.random.default_rng(seed)
    time = rng.uniform(1, 3, n)
    return time, time - rng.uniform(0.1, 1, n), time + rng.uniform(0.1, 1, n)


def test_aids_has_the_reverse_time_product_limit_and_greenwoods_errors():
    fit = sh.NPMLE().fit(AIDS)
    assert_allclose(fit.cdf([2, 4]), [0.0693975, 0.250994], rtol=2e-6)
    later = np.unique(INCUBATION[INCUBATION > 4])[:, None]
    failures = (later == INCUBATION).sum(axis=1)
    at_risk = ((later >= INCUBATION) & (later <= 8 - INFECTED)).sum(axis=1)
    cdf = np.prod(1 - failures / at_risk)
    error = np.sqrt(np.sum(failures / at_risk / (at_risk - failures))) / (1 - cdf)
    expected = expit(logit(cdf) + np.array([-1, 1]) * 1.959964 * error)
    assert_allclose(fit.confidence_interval(4), expected, rtol=1e-6)
    assert "conditional on  a failure by 7.25" in fit.summary()
    assert_allclose(fit.score(AIDS), fit.log_likelihood_)


@pytest.mark.filterwarnings("ignore::shapehaz.ConvergenceWarning")
@pytest.mark.parametrize("max_iter", [1, 2, 3, None])
def test_double_truncation_is_within_its_gap_of_a_general_optimiser(max_iter):
    time, entry, cutoff = windows(40, 0)
    sees = (entry[:, None] < time) & (time <= cutoff[:, None])
    best = minimize(lambda x: np.log(sees @ np.exp(x)).sum() - x.sum(), np.zeros(40), tol=1e-9)
    data = sh.Lifetimes(time, entry=entry, cutoff=cutoff)
    fit = sh.NPMLE(max_iter=max_iter, keep_history=True).fit(data)
    assert (fit.history_.sum(axis=1) >= -best.fun - 1e-12).all()
    assert_allclose(fit.score(data), fit.log_likelihood_)
    if max_iter is None:
        assert fit.convergence_.converged
        assert_allclose(fit.mass_, np.exp(best.x[time.argsort()]) / np.exp(best.x).sum(), 1e-4)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(5, 11), st.integers(1, 4), st.integers(0, 3)), min_size=1))
def test_an_estimate_is_returned_exactly_if_the_graph_is_strongly_connected(rows):
    time, before, after = np.transpose(rows)
    data = sh.Lifetimes(time, entry=time - before, cutoff=time + after)
    sees = (data.entry[:, None] < time) & (time <= data.cutoff[:, None])
    if connected_components(sees, connection="strong")[0] > 1:
        with pytest.raises(ValueError, match="have a gap between"):
            sh.NPMLE().fit(data)
    else:
        fit = sh.NPMLE().fit(data)
        assert fit.convergence_.converged
        assert fit.mass_.min() > 0


def test_a_gap_is_named():
    with pytest.raises(ValueError, match=r"does not exist: .* between 2 and 5"):
        sh.NPMLE().fit(data := sh.Lifetimes([1, 2, 5, 6], cutoff=[3, 3, 7, 7]))
    assert_allclose(sh.NPMLE(given=3).fit(data).cdf([2, 5]), [0, 0.5])
    with pytest.raises(ValueError, match=r"is not unique: .* between 2 and 5"):
        sh.NPMLE().fit(sh.Lifetimes([1, 2, 5, 6], entry=[0, 0, 4, 4], cutoff=[3, 3, 7, 7]))


def test_masses_over_many_orders_of_magnitude_keep_their_digits():
    time = np.arange(1.0, 31)
    data = sh.Lifetimes(
        np.r_[time[:-1], time[1:]],
        entry=np.tile(time[:-1] - 1, 2),
        cutoff=np.tile(time[1:], 2),
        weights=np.repeat([10, 1], 29),
    )
    fit = sh.NPMLE().fit(data)
    assert fit.convergence_.converged
    assert_allclose(fit.mass_, 0.9 * 0.1 ** np.arange(30), rtol=1e-6)


@pytest.mark.parametrize(("direction", "shift"), [("up", 0), ("nearest", 0.125), ("down", 0.25)])
def test_grouped_times_have_the_same_masses(direction, shift):
    data = sh.Lifetimes.rounded(
        INCUBATION, direction=direction, resolution=0.25, cutoff=8.1 - INFECTED
    )
    fit, exact = sh.NPMLE().fit(data), sh.NPMLE().fit(AIDS)
    assert_allclose(fit.confidence_interval(4 + shift), exact.confidence_interval(4))
    assert_allclose(fit.cdf_bounds(3.9 + shift), exact.cdf([3.75, 4]))
    low, high = fit.quantile_interval(0.3)
    assert low < fit.quantile(0.3) < high


def test_weights_order_units_and_float_noise_change_nothing():
    rows, counts = np.unique([INCUBATION, 8 - INFECTED], axis=1, return_counts=True)
    noisy = (rows[0] * 0.1 + 700) - 700
    fit = sh.NPMLE().fit(sh.Lifetimes(noisy, cutoff=rows[1] * 0.1, weights=counts)[::-1])
    assert_allclose(fit.mass_, sh.NPMLE().fit(AIDS).mass_)


def test_infinite_cutoffs_are_none_and_fill_in_for_other_samples():
    assert sh.Lifetimes([1, 2], [1, 0], cutoff=[np.inf] * 2).cutoff is None
    both = sh.Lifetimes.concatenate([sh.Lifetimes([1], cutoff=[2]), sh.Lifetimes([3])])
    assert_array_equal(both.cutoff, [2, np.inf])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sh.Lifetimes([1, 5], cutoff=[2, 4]), "earlier than the failure, but row 1"),
        (lambda: sh.Lifetimes([1, 2], [1, 0], cutoff=[2, 4]), "has not failed, but row 1"),
        (lambda: sh.Lifetimes([1, 2], cutoff=[2, None]), "missing, but row 1"),
        (lambda: sh.Lifetimes([1, 2], cutoff=[2]), "one value for each row"),
        (lambda: sh.Lifetimes.from_intervals([0, 1], [2, 3], cutoff=[3, 3]), "overlap.* row 1"),
        (lambda: sh.Lifetimes.from_intervals([0, 1], [1, 3], cutoff=[2, 3]), "inside.* row 0"),
    ],
)
def test_bad_rows_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        sh.NPMLE().fit(make())


@pytest.mark.parametrize(
    "use",
    [
        sh.check_shapes,
        sh.constant_hazard_test,
        sh.monotone_hazard_test,
        sh.StepHazard("increasing").fit([1, 2, 3]).score,
        lambda data: sh.CompetingRisks().fit(data, cause=INFECTED > 4),
        lambda data: sh.gray_test(data, cause=INFECTED > 4, of=True, groups=INFECTED > 2),
        lambda data: sh.logrank_test(data, groups=INFECTED > 4),
        lambda data: sh.ProportionalHazards().fit(data, covariates=INFECTED),
    ],
)
def test_whatever_cannot_use_a_cutoff_refuses_it(use):
    with pytest.raises(ValueError, match="For right truncation use NPMLE"):
        use(AIDS)


def test_what_a_conditional_curve_cannot_answer_is_refused_or_doubted():
    fit = sh.NPMLE().fit(AIDS)
    with pytest.raises(ValueError, match="conditional"):
        fit.forecast([1], 2)
    with pytest.raises(ValueError, match="no cutoff"):
        fit.confidence_band()
    with pytest.raises(ValueError, match="method='auto'"):
        sh.NPMLE(method="em").fit(AIDS)
    with pytest.warns(sh.CoverageWarning, match="Under 10 failures"):
        fit.confidence_interval(0.25)


@allows_poor_coverage
def test_a_saved_fit_gives_the_same_answers(tmp_path):
    time, entry, cutoff = windows(60, 1)
    cutoff[0] = np.inf
    fit = sh.NPMLE(given=1.2).fit(sh.Lifetimes(time, entry=entry, cutoff=cutoff))
    fit.save(tmp_path / "fit.json")
    loaded = sh.load(tmp_path / "fit.json")
    assert loaded.summary() == fit.summary()
    np.testing.assert_equal(loaded.table(), fit.table())


def test_cutoffs_are_read_as_dates():
    text = (
        "onset,report,closed\n2024-01-01,2024-01-03,2024-02-01\n2024-01-30,2024-01-31,2024-02-01"
    )
    data = sh.read_lifetimes(io.StringIO(text), start="onset", end="report", cutoff="closed")
    assert_array_equal([data.time, data.cutoff], [[2, 1], [31, 2]])
    with pytest.warns(sh.DataWarning) as caught:
        sh.read_lifetimes(io.StringIO("time,cutoff\n1,2.5\n"))
    assert any("Give it as cutoff=" in str(each.message) for each in caught)


def test_the_command_fits_a_cutoff(tmp_path, capsys):
    file, out = tmp_path / "aids.csv", tmp_path / "fit.json"
    np.savetxt(file, np.c_[INCUBATION, 8 - INFECTED], delimiter=",", header="time,by", comments="")
    options = [str(file), "--cutoff", "by"]
    plot = ["--plot", str(tmp_path / "fit.png")]
    assert main(["fit", *options, "--at", "2", "--out", str(out), *plot]) == 0
    assert "conditional on" in capsys.readouterr().out
    assert_allclose(json.loads(out.read_text())["fits"][0]["table"][0]["cdf"], 0.0693975, 1e-6)
    assert main(["fit", "--model", "convex", *options]) == 2
    assert "npmle" in capsys.readouterr().err


def test_one_cutoff_serves_every_row():
    assert sh.Lifetimes([1, 2], cutoff=3).cutoff.tolist() == [3, 3]
