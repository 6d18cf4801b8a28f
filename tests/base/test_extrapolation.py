"""A stated tail against SciPy's laws, and the warning for answers that lie past the data."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad
from support.folders import DATA
from support.marks import allows_extrapolation, allows_poor_coverage
from support.references import fit_example
from support.samples import fit_quietly

import shapehaz as sh

LAWS = {
    "weibull": stats.weibull_min(2),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(0.8),
    "loglogistic": stats.fisk(3),
    "gamma": stats.gamma(3),
    "gompertz": stats.gompertz(0.1),
}
FAR = {"extrapolate": True}


def cut_short(tail, n=20_000, unit=1):
    """Fit the law's own quantiles, censored at its median."""
    x, end = LAWS[tail].ppf((np.arange(n) + 0.5) / n), LAWS[tail].median()
    return sh.AdaptiveHazard(tail=tail).fit(unit * np.minimum(x, end), x <= end)


@allows_extrapolation
@allows_poor_coverage
@pytest.mark.parametrize("tail", LAWS)
def test_a_true_law_is_carried_on(tail):
    fit, law = cut_short(tail), LAWS[tail]
    assert_allclose(fit.quantile([0.75, 0.95], **FAR), law.ppf([0.75, 0.95]), rtol=0.04)
    low, high = fit.mean_interval(np.inf, **FAR)
    assert 0.85 * law.mean() < low < law.mean() < high < 1.15 * law.mean()
    end = fit.domain_[1]
    assert fit.hazard(end * (1 + 1e-9), **FAR) == pytest.approx(fit.hazard(end))
    area = quad(lambda t: fit.hazard(t, **FAR), end, 3 * end)[0]
    assert fit.survival(3 * end, given=end, **FAR) == pytest.approx(np.exp(-area))
    assert fit.quantile(fit.cdf(2 * end, **FAR), **FAR) == pytest.approx(2 * end)


@allows_extrapolation
def test_a_tail_is_the_law_past_the_data_and_changes_nothing_within_them():
    plain, t = fit_example(sh.AdaptiveHazard(), "gbsg"), np.array([3000, 6000, 9000, 12_000])
    for tail, scale in (("exponential", t), ("weibull", np.log(t)), ("gompertz", t)):
        fit = fit_example(sh.AdaptiveHazard(tail=tail), "gbsg")
        logs = np.log(np.vstack([fit.hazard(t, **FAR), fit.draws(t, **FAR)]))
        slopes = np.diff(logs) / np.diff(scale)
        assert_allclose(slopes, slopes[:, [0] * 3] * (tail != "exponential"), atol=1e-12)
        for name, column in plain.table().items():
            assert_array_equal(fit.table()[name], column)
        assert np.isnan(fit.survival(3000))
    with pytest.raises(ValueError, match="tail must be one of 'weibull'"):
        sh.AdaptiveHazard(tail="normal").fit([1, 2])


@allows_extrapolation
@pytest.mark.parametrize("tail", ["lognormal", "gompertz"])
def test_a_tail_is_saved_and_ignores_the_unit(tail, tmp_path):
    fit = cut_short(tail, 200)
    fit.save(tmp_path / "fit.json")
    loaded = sh.load(tmp_path / "fit.json")
    assert loaded.summary() == fit.summary()
    assert "takes over" in fit.summary()
    found = fit.quantile_interval(0.9, **FAR)
    assert loaded.quantile_interval(0.9, **FAR) == found
    assert_allclose(
        np.divide(cut_short(tail, 200, 1e9).quantile_interval(0.9, **FAR), 1e9), found, 1e-4
    )


@allows_extrapolation
@pytest.mark.parametrize("tail", LAWS)
@pytest.mark.parametrize(
    "data",
    [
        sh.Lifetimes([5, 5, 5], [0, 0, 0]),
        sh.Lifetimes([0, 7, 7]),
        sh.Lifetimes([1001, 1002, 1004], entry=[1000] * 3),
        sh.Lifetimes.from_intervals([0, 1], [1, 2]),
    ],
)
def test_a_tail_after_next_to_no_data(data, tail):
    fit = fit_quietly(sh.AdaptiveHazard(tail=tail), data)
    t = fit.domain_[1] * np.array([1, 1.001, 2, 1e6])
    for alive in (fit.survival(t, **FAR), *fit.survival_interval(t, **FAR)):
        assert (np.diff(alive, prepend=1, append=0) <= 0).all()


@allows_extrapolation
@allows_poor_coverage
def test_each_cause_keeps_its_tail():
    data, cause = sh.datasets.load("device_g"), sh.datasets.causes("device_g")
    fit = sh.CompetingRisks(sh.AdaptiveHazard(tail="exponential")).fit(data, cause=cause)
    for curve in (fit[fit.causes_[0]], fit.without()):
        near, far = np.transpose(curve.confidence_interval([400, 4000], **FAR))
        assert_allclose(near, far)


@pytest.mark.parametrize("years", [2, 4, 6, 9])
def test_the_life_years_of_a_trial_warn_with_their_interval(years):
    path = DATA / "colon.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    time, event = (rows[name][rows["rx"] == "Obs"] for name in ("time", "event"))
    time = time / 365.25
    fit = sh.AdaptiveHazard().fit(np.minimum(time, years), event * (time <= years))
    fit.mean(1.2 * fit.domain_[1], **FAR)
    with pytest.warns(sh.ExtrapolationWarning, match="mean up to 30 is") as caught:
        mean, interval = fit.mean(30, **FAR), fit.mean_interval(30, **FAR)
    assert [each.filename for each in caught] == [__file__] * 2
    quoted = re.search(r"is (\S+), but.* interval is (\S+) to (\S+)\.", str(caught[0].message))
    assert_allclose(list(map(float, quoted.groups())), [mean, *interval], rtol=1e-3)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, t: fit.hazard([0.1, t], **FAR),
        lambda fit, t: fit.density(t, **FAR),
        lambda fit, t: fit.cdf(t, **FAR),
        lambda fit, t: fit.cumulative_hazard(t, **FAR),
        lambda fit, t: fit.survival(t, given=0.5, **FAR),
        lambda fit, t: fit.failure_probability(0.5, t - 0.5, **FAR),
        lambda fit, t: fit.quantile(LAWS["weibull"].cdf(t), **FAR),
        lambda fit, t: fit.mean_residual_life(0.5, t, **FAR),
        lambda fit, t: fit.forecast([0.5], [0.1, t - 0.5], weights=[99], **FAR),
        lambda fit, t: fit.confidence_interval(t, **FAR),
        lambda fit, t: fit.survival_interval(t, **FAR),
        lambda fit, t: fit.optimal_replacement(1, 1 + 1.2 / t**2, **FAR),
    ],
)
def test_every_answer_warns_once_if_it_goes_far_and_not_before(ask):
    fit = cut_short("weibull", 2000)  # whose data end at 0.83
    ask(fit, 0.9)
    with pytest.warns(sh.ExtrapolationWarning, match=r"past 0\.83.*95% interval is") as caught:
        ask(fit, 1.8)
    assert len(caught) == 1


def test_a_curve_that_claims_no_more_failures_is_extrapolated_too():
    fit = sh.StepHazard("decreasing").fit([1, 5], [1, 0])
    fit.survival(9, **FAR)
    with pytest.warns(sh.ExtrapolationWarning, match="no interval for it"):
        fit.survival(11, **FAR)


@allows_poor_coverage
def test_an_incidence_warns():
    data, cause = sh.datasets.load("device_g"), sh.datasets.causes("device_g")
    fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(data, cause=cause)
    with pytest.warns(sh.ExtrapolationWarning, match="incidence at 900 .* interval is"):
        fit.incidence([100, 900], fit.causes_[0], **FAR)


@allows_extrapolation
@allows_poor_coverage
@pytest.mark.parametrize("estimator", [sh.AdaptiveHazard(), sh.ParametricHazard("loglogistic")])
def test_a_heavy_tail_leaves_the_earlier_means_of_the_same_call_alone(estimator):
    x = stats.fisk(0.3).ppf((np.arange(100) + 0.5) / 100)
    fit = fit_quietly(estimator, np.minimum(x, 2), x <= 2)
    for far in (1e40, np.inf):
        assert_allclose(fit.mean([1, far], **FAR)[0], fit.mean(1), rtol=1e-3)
        together = np.array(fit.mean_interval([1, far], **FAR))[:, 0]
        assert_allclose(together, fit.mean_interval(1), rtol=1e-2)
        together = np.array(fit.mean_residual_life_interval(1, [2, far], **FAR))[:, 0]
        assert_allclose(together, fit.mean_residual_life_interval(1, 2), rtol=1e-2)


@pytest.mark.parametrize("query", ["survival", "cdf", "cumulative_hazard"])
def test_a_level_curve_warns_far_past_the_data_and_assumes_nothing_there(query):
    fit = sh.NPMLE().fit(np.arange(1, 11), np.arange(1, 11) <= 5)
    ask, high = getattr(fit, query), fit.survival_interval(21).high
    ends = {
        "survival": f"0 to {high:.4g}",
        "cdf": f"{1 - high:.4g} to 1",
        "cumulative_hazard": f"{-np.log(high):.4g} to inf",
    }
    words = f" 21 is .* past 10, .* kept level .* interval is {ends[query]}\\."
    with pytest.warns(sh.ExtrapolationWarning, match=words) as caught:
        assert ask(21) == ask(10)
    assert len(caught) == 1
    assert ask(20) == ask(np.inf) == fit.table([21])[query]
    assert sh.NPMLE().fit([1, 2, 3]).survival(100) == 0


@allows_poor_coverage
@pytest.mark.parametrize("query", ["incidence", "incidence_interval"])
def test_a_level_incidence_warns_far_past_the_data(query):
    fit = sh.CompetingRisks().fit(np.arange(1, 11), np.arange(1, 11) <= 5, cause=[1, 2] * 5)
    with pytest.warns(sh.ExtrapolationWarning, match="incidence at 21 is 0.3,"):
        assert getattr(fit, query)(21, 1) == getattr(fit, query)(20, 1)
    assert_allclose(fit.table([21])["incidence"], [0.3, 0.2])
