"""The laws' intervals against brute-force profiles, their test of fit, and their ranking."""

import inspect
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.integrate import quad
from support.laws import NAMES, best_over, drawn, frozen, log_likelihood, study, table
from support.marks import allows_extrapolation, allows_poor_coverage

import shapehaz as sh

DROP = stats.chi2.ppf(0.95, 1) / 2
CAGES, SHOCKS = study("bearing_cages"), study("shock_absorbers")


@pytest.mark.parametrize("name", [name for name in NAMES if name != "exponential"])
def test_each_parameters_interval_ends_where_its_profile_has_dropped(name):
    data = drawn("intervals entry", n=60)[0]
    fit = sh.ParametricHazard(name).fit(data)
    (first, firsts), (second, seconds) = fit.parameter_interval().items()
    for end in firsts:
        profile = lambda x, end=end: log_likelihood(frozen(name, (end, x)), data)  # noqa: E731
        drop = fit.log_likelihood_ - best_over(profile, fit.params_[second])
        assert drop == pytest.approx(DROP, abs=1e-3)
    profile = lambda x: log_likelihood(frozen(name, (x, seconds.high)), data)  # noqa: E731
    drop = fit.log_likelihood_ - best_over(profile, fit.params_[first])
    assert drop == pytest.approx(DROP, abs=1e-3)


# For each query, its arguments, and the Weibull scale at which a shape k gives the answer y.
ANSWERS = {
    "survival_interval": ([1500], {}, lambda k, y: 1500 / (-np.log(y)) ** (1 / k)),
    "quantile_interval": ([0.1], {}, lambda k, y: y / (-np.log(0.9)) ** (1 / k)),
    "confidence_interval": ([900], {}, lambda k, y: 900 * (k / y / 900) ** (1 / k)),
    "mean_interval": ([np.inf], {}, lambda k, y: y / special.gamma(1 + 1 / k)),
    "quantile_interval given": (
        [0.01],
        {"given": 1000},
        lambda k, y: ((y**k - 1000**k) / -np.log(0.99)) ** (1 / k),
    ),
}


@allows_extrapolation
@pytest.mark.parametrize("query", ANSWERS)
def test_each_answers_interval_ends_where_its_profile_has_dropped(query):
    """With six failures the region is far from an ellipse."""
    fit, (arguments, options, scale) = sh.ParametricHazard().fit(CAGES), ANSWERS[query]
    for end in getattr(fit, query.split()[0])(*arguments, **options):

        def profile(k, end=end):
            return log_likelihood(stats.weibull_min(k, scale=scale(k, end)), CAGES)

        assert fit.log_likelihood_ - best_over(profile, 2) == pytest.approx(DROP, abs=2e-3)


def test_one_sided_bounds_and_the_exponentials_closed_form():
    fit = sh.ParametricHazard("exponential").fit(SHOCKS)
    low, high = fit.parameter_interval(0.9)["scale"]
    ratios = fit.params_["scale"] / np.array([low, high])
    assert_allclose(2 * 11 * (ratios - 1 - np.log(ratios)), stats.chi2.ppf(0.9, 1))
    assert fit.parameter_interval(alternative="greater")["scale"] == pytest.approx((low, np.inf))
    assert fit.parameter_interval(alternative="less")["scale"] == pytest.approx((0, high))
    assert fit.survival_interval(1e4, alternative="greater") == pytest.approx(
        (np.exp(-1e4 / low), 1)
    )


def test_a_tiny_and_uncertain_risk_keeps_its_upper_end():
    fit = sh.ParametricHazard("lognormal").fit(SHOCKS)
    assert fit.survival_interval(100).low > 1 - 1e-9
    assert fit.confidence_interval(100).high < 1e-9


def test_an_end_that_the_data_do_not_bound_is_open():
    times = 10 * stats.weibull_min(2).ppf(np.arange(0.5, 40) / 40 * stats.weibull_min(2).cdf(0.7))
    fit = sh.ParametricHazard().fit(sh.Lifetimes(times, cutoff=np.full(40, 7)))
    shape, scale = fit.parameter_interval().values()
    assert 1 < shape.low < 2 < shape.high < 4
    assert scale.high == fit.quantile_interval(0.1).high == np.inf
    assert fit.confidence_interval(3).low == 0


@allows_extrapolation
def test_the_replacement_age_solves_its_equation_and_lies_in_its_interval():
    fit = sh.ParametricHazard().fit(SHOCKS)
    age, law = fit.optimal_replacement(1, 10).age, fit.distribution_
    assert fit.hazard(age) * quad(law.sf, 0, age)[0] - law.cdf(age) == pytest.approx(1 / 9, 1e-4)
    low, high = fit.replacement_interval(1, 10)
    assert 0.7 * age < low < age < high < 1.4 * age


@allows_poor_coverage
@pytest.mark.parametrize("count", [12, 20_000])
def test_forecasts_of_an_exponential_law_follow_its_gamma_posterior(count):
    """The count to come is then negative binomial."""
    fit = sh.ParametricHazard("exponential").fit([1, 2], [1, 0], weights=[count, 1e4 * count])
    _, low, high = fit.forecast([0], 2, weights=[5e4 * count])
    assert_allclose(
        [low, high], stats.nbinom(count, 1 / 6).interval(0.95), atol=0.25 * (30 * count) ** 0.5
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sh.Lifetimes([1.1, 2.37, 3.5, 4.9]), "only 4 failures"),
        (
            sh.Lifetimes(np.ceil(stats.weibull_min(1.5, scale=8).ppf(np.arange(0.5, 40) / 40))),
            "multiples of 1.*rounded",
        ),
        (sh.Lifetimes(SHOCKS.time, SHOCKS.event, weights=np.full(38, 1.5)), "fractional"),
    ],
)
def test_intervals_and_the_test_warn_where_they_do_not_hold(data, message):
    with warnings.catch_warnings(action="ignore", category=sh.CoverageWarning):
        fit = sh.ParametricHazard().fit(data)
    for ask in (fit.parameter_interval, fit.goodness_of_fit, lambda: fit.survival_interval(2)):
        with pytest.warns(sh.CoverageWarning, match=message):
            ask()


def test_the_intervals_for_repairs_widen_as_systems_differ():
    rng = np.random.default_rng(0)
    counts = rng.poisson(8 * rng.gamma(2, 0.5, 200))
    system = np.r_[np.arange(200).repeat(counts), :200]
    times = np.r_[rng.random(counts.sum()), np.ones(200)]
    fit = sh.ParametricHazard("exponential").fit(sh.Histories(system, times, times < 1))
    low, high = fit.parameter_interval()["scale"]
    error = stats.sem(counts) / counts.mean()
    assert np.log(high / low) == pytest.approx(2 * stats.t.ppf(0.975, 199) * error, rel=0.01)


def test_incidences_of_exponential_causes_have_the_intervals_of_gamma_rates():
    cause = table("shock_absorbers").cause
    fit = sh.CompetingRisks(sh.ParametricHazard("exponential")).fit(SHOCKS, cause=cause)
    counts = [(cause == name).sum() for name in ("mode1", "mode2")]

    def incidence(own, other):
        return own / (own + other) * -np.expm1(-(own + other) * 2e4 / SHOCKS.time.sum())

    assert fit.incidence(2e4, "mode1") == pytest.approx(incidence(*counts))
    rates = np.random.default_rng(0).gamma(np.add(counts, 1 / 3), size=(20_000, 2))
    expected = np.quantile(incidence(*rates.T), [0.025, 0.975])
    with pytest.warns(sh.CoverageWarning, match="under 15 failures"):
        interval = fit.incidence_interval(2e4, "mode1")
    assert_allclose(interval, expected, rtol=0.08)


@allows_poor_coverage
def test_causes_may_mix_laws_with_the_adaptive_hazard(tmp_path):
    estimators = {"mode1": sh.ParametricHazard("lognormal"), "mode2": sh.AdaptiveHazard()}
    fit = sh.CompetingRisks(estimators).fit(SHOCKS, cause=table("shock_absorbers").cause)
    low, high = fit.incidence_interval(2e4, "mode1")
    assert 0 < low < fit.incidence(2e4, "mode1") < high < 0.5
    fit.save(tmp_path / "fit.json")
    assert sh.load(tmp_path / "fit.json").incidence_interval(2e4, "mode1") == (low, high)


def test_the_test_of_counts_in_four_intervals_is_about_the_chi_squared_test():
    edges, counts = np.array([0, 1, 2, 3, 4, np.inf]), np.array([1050, 2450, 2950, 1950, 1600])
    fit = sh.ParametricHazard().fit(
        sh.Lifetimes.from_intervals(edges[:-1], edges[1:], weights=counts)
    )
    expected = counts.sum() * np.diff(fit.distribution_.cdf(edges))
    peer = stats.power_divergence(counts, expected, ddof=2, lambda_="log-likelihood")
    statistic, pvalue = fit.goodness_of_fit()
    assert statistic == pytest.approx(peer.statistic, rel=0.05)
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, 2))


@pytest.mark.parametrize("is_inspected", [False, True])
def test_the_test_has_about_its_size_and_finds_a_wrong_law(is_inspected):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(25):
        life, limit = rng.lognormal(size=500), rng.uniform(0, 8, 500)
        data = sh.Lifetimes(np.minimum(life, limit), life <= limit)
        if is_inspected:
            left, right = 2 ** np.floor(np.log2(life)), 2 ** np.ceil(np.log2(life))
            data = sh.Lifetimes.from_intervals(left, right)
        fits = (sh.ParametricHazard(name).fit(data) for name in ("lognormal", "weibull"))
        pvalues.append([fit.goodness_of_fit().pvalue for fit in fits])
    true, wrong = np.transpose(pvalues)
    assert (true < 0.05).sum() <= stats.binom(true.size, 0.05).ppf(0.99)
    assert (true < 0.5).sum() >= stats.binom(true.size, 0.5).ppf(0.001)
    assert (wrong < 0.05).mean() > 0.9


def test_two_inspections_leave_nothing_to_test():
    data = sh.Lifetimes.from_intervals([0, 1, 2], [1, 2, None], weights=[20, 30, 50])
    with pytest.raises(ValueError, match=r"only 2 rates.*nothing is left"):
        sh.ParametricHazard().fit(data).goodness_of_fit()
    statistic, pvalue = sh.ParametricHazard("exponential").fit(data).goodness_of_fit()
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, 1))


def test_the_ranking_has_each_laws_own_figures():
    ranking = sh.rank_laws(SHOCKS)
    assert ranking["law"].tolist() == list(ranking.fits)
    assert sorted(ranking["law"]) == sorted(NAMES)
    assert (np.diff(ranking["aic"]) > 0).all()
    assert_allclose(ranking["weight"], special.softmax(-ranking["aic"] / 2))
    fit, best = sh.ParametricHazard("weibull").fit(SHOCKS), ranking.to_frame().iloc[0]
    assert (best.law, best.aic, best.pvalue) == ("weibull", fit.aic_, fit.goodness_of_fit().pvalue)
    assert repr(ranking).splitlines()[1].split()[:3] == ["weibull", "-124.00", "251.99"]


def test_a_law_without_a_maximum_is_ranked_last():
    with pytest.warns(sh.DataWarning, match="Weibull law is not ranked, as every failure"):
        ranking = sh.rank_laws([2, 3, 5], [0, 0, 1], laws=["weibull", "exponential"])
    assert ranking["law"].tolist() == ["exponential", "weibull"]
    assert_allclose(ranking["weight"], [1, np.nan])
    with pytest.raises(ValueError, match="no maximum"):
        sh.rank_laws([2, 3, 5], [0, 0, 1], laws=["weibull"])
    with pytest.raises(TypeError, match="list of names"):
        sh.rank_laws([1, 2], laws="weibull")


@allows_extrapolation
@allows_poor_coverage
def test_one_early_failure_in_a_fleet_still_bounds_life_from_below():
    data = sh.Lifetimes([100, 1000], [1, 0], weights=[1, 999])
    fit = sh.ParametricHazard().fit(data)
    low = fit.quantile_interval(0.1).low
    law = lambda k: frozen("weibull", (k, low / (-np.log(0.9)) ** (1 / k)))  # noqa: E731
    best = max(log_likelihood(law(k), data) for k in np.linspace(1, 2, 41))
    assert fit.log_likelihood_ - best == pytest.approx(DROP, abs=0.01)
    assert fit.parameter_interval()["scale"].low > low


@allows_poor_coverage
def test_a_tiny_gompertz_rate_keeps_its_upper_end():
    data = sh.Lifetimes([95, 97, 98, 100, 103.5])
    fit = sh.ParametricHazard("gompertz").fit(data)
    high = fit.parameter_interval()["rate"].high
    growths = np.linspace(0.1, 0.25, 151)[:, None]
    logs = np.log(high) + growths * data.left - high * np.expm1(growths * data.left) / growths
    assert fit.log_likelihood_ - logs.sum(axis=1).max() == pytest.approx(DROP, abs=0.02)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "gompertz"])
def test_the_test_settles_as_the_times_crowd_together(name):
    times = 10 * np.random.default_rng(1).weibull(1.5, 40)
    near, far = (sh.ParametricHazard(name).fit(times + x).goodness_of_fit() for x in (1e3, 1e5))
    assert far.statistic == pytest.approx(near.statistic, rel=0.05)


def test_failures_only_at_time_0_are_not_called_none():
    refusal = pytest.raises(ValueError, match=r"nothing failed after time 0.*who outlive time 0")
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning), refusal:
        sh.ParametricHazard().fit([0, 0, 3, 4], [1, 1, 0, 0])


def test_the_summary_of_causes_has_each_laws_parameters():
    time, cause = np.arange(1.0, 7), ["a", "b", "a", "b", "b", "b"]
    fit = sh.CompetingRisks(sh.ParametricHazard("exponential")).fit(time, cause=cause)
    assert "exponential, with scale 10.5" in fit.summary()
    assert "exponential, with scale 5.25" in fit.summary()


def test_every_query_of_a_law_extrapolates_by_default():
    methods = inspect.getmembers(sh.ParametricHazard, inspect.isfunction)
    found = {name: inspect.signature(x).parameters.get("extrapolate") for name, x in methods}
    assert found["forecast"]
    assert found["quantile_interval"]
    assert [name for name, x in found.items() if x and name[0] != "_" and not x.default] == []
