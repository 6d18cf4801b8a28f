"""The intervals for means, given ages and replacement, against R, brute force and the draws."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq, minimize
from support.marks import allows_poor_coverage
from support.references import fit_example
from support.samples import entered_late, fit_quietly, interval_censored, right_censored

import shapehaz as sh

CRITICAL = stats.chi2(1).ppf(0.95)
with_intervals = pytest.mark.parametrize("make", [sh.AdaptiveHazard, sh.NPMLE])
WEAR = 1000 * np.random.default_rng(0).weibull(2.5, 300)


def questions(early, late):
    """Yield the name of each answer, its arguments, and the least and greatest that it can be."""
    yield "survival", (late,), {}, (0, 1)
    yield "survival", (late,), {"given": early}, (0, 1)
    yield "quantile", (0.2,), {}, (0, np.inf)
    yield "quantile", (0.2,), {"given": early}, (early, np.inf)
    yield "mean", (late,), {}, (0, late)
    yield "mean_residual_life", (early, late), {}, (0, late - early)


@with_intervals
def test_means_against_r(make):
    """R's rmean and its standard error, for all of gbsg and for those alive after two years."""
    fit = fit_example(make(), "gbsg")
    for found, mean, error in (
        (fit.mean_interval(1825), 1318.4171, 24.0770),
        (fit.mean_residual_life_interval(730, 1825), 1616.5788 - 730, 17.4160),
    ):
        slack = 0.15 if make is sh.NPMLE else 0.5
        assert_allclose(found, stats.norm(mean, error).interval(0.95), atol=slack * error)


def test_the_mean_of_exact_times_has_owens_interval():
    x = np.random.default_rng(1).exponential(size=40)

    def excess(mean):
        ends = (1 - 1e-9) / (mean - x.max()), (1 - 1e-9) / (mean - x.min())
        tilt = brentq(lambda tilt: np.sum((x - mean) / (1 + tilt * (x - mean))), *ends)
        return 2 * np.log1p(tilt * (x - mean)).sum() - CRITICAL

    owen = [brentq(excess, x.mean() + 1e-6, x.mean() * side) for side in (0.5, 2)]
    assert_allclose(sh.NPMLE().fit(x).mean_interval(np.inf), owen, rtol=2e-4)


@allows_poor_coverage
@pytest.mark.parametrize("age", [0, 1])
@pytest.mark.parametrize("entry", [None, [0, 0, 1, 0, 1, 0, 0, 2]])
def test_the_mean_from_intervals_against_a_general_optimiser(entry, age):
    left, right = np.array([[0, 0, 1, 2, 2, 1, 3, 4], [1, 2, 3, 3, 4, 5, 5, 5]])
    weights, starts = np.array([4, 3, 5, 2, 6, 3, 4, 7]), np.array(entry or [0] * 8)

    def survival(rises):
        return np.append(np.exp(-np.cumsum(np.append(0, rises))), 0)

    def likelihood(rises):
        alive = survival(rises)
        return weights @ np.log((alive[left] - alive[right] + 1e-300) / alive[starts])

    settings = {"x0": np.full(4, 0.3), "bounds": [(0, 9)] * 4, "method": "SLSQP", "tol": 1e-12}
    best = -minimize(lambda x: -likelihood(x), **settings).fun
    region = {"type": "ineq", "fun": lambda x: CRITICAL - 2 * (best - likelihood(x))}

    def extreme(sign, first):
        def mean(rises):
            return sign * survival(rises)[first + age : first + 4].sum() / survival(rises)[age]

        return sign * minimize(mean, constraints=region, **settings).fun

    rows = left, np.where(right == 5, np.inf, right)
    fit = fit_quietly(sh.NPMLE(), sh.Lifetimes.from_intervals(*rows, entry=entry, weights=weights))
    assert_allclose(fit.mean_residual_life_interval(age, 4), [extreme(1, 1), extreme(-1, 0)], 1e-3)


def test_with_no_failures_the_mean_is_bounded_as_survival_is():
    fit = sh.NPMLE().fit([10] * 30, [0] * 30)
    assert_allclose(fit.mean_interval(10), [10 * np.exp(-CRITICAL / 60), 10])
    assert np.isnan(fit.mean_interval(11)).all()
    assert_allclose(fit.mean_interval(11, extrapolate=True), [10 * np.exp(-CRITICAL / 60), 11])


def test_a_cutoff_that_hides_nobody_gives_the_usual_standard_error():
    fit = sh.NPMLE().fit(sh.Lifetimes(WEAR, cutoff=np.full(WEAR.size, 1e4)))
    for found, x in (
        (fit.mean_interval(1200), np.minimum(WEAR, 1200)),
        (fit.mean_residual_life_interval(500, 1200), np.minimum(WEAR[WEAR > 500], 1200) - 500),
    ):
        error = stats.sem(x, ddof=0)
        assert_allclose(found, stats.norm(x.mean(), error).interval(0.95), atol=0.15 * error)
    plain = sh.NPMLE().fit(WEAR).survival_interval(900, given=500)
    assert_allclose(fit.survival_interval(900, given=500), plain, atol=0.01)


@allows_poor_coverage
@pytest.mark.parametrize(("name", "age", "t"), [("gbsg", 730, 1500), ("cosmesis", 17, 32)])
def test_giving_an_age_is_fitting_from_it(name, age, t):
    fit, later = fit_example(sh.NPMLE(), name), fit_example(sh.NPMLE(given=age), name)
    law = {"calibration": "chi-squared"}
    found = fit.survival_interval(t, given=age, **law)
    assert_allclose(found, later.survival_interval(t, **law), rtol=1e-4)
    assert fit.quantile(0.3, given=age) == later.quantile(0.3)
    assert fit.quantile_interval(0.3, given=age, **law) == later.quantile_interval(0.3, **law)


def test_the_adaptive_intervals_are_quantiles_of_what_each_draw_answers():
    fit = sh.AdaptiveHazard().fit(WEAR)
    t = np.linspace(0, fit.domain_[1], 2001)
    alive = np.exp(-cumulative_trapezoid(fit.draws(t), t, initial=0))
    lived, (a, b) = cumulative_trapezoid(alive, t, initial=0), t[[500, 1200]]
    quantiles = [np.interp(-0.7 * row[500], -row, t) for row in alive]
    costs = (1 + 4 * (1 - alive[:, 1:])) / lived[:, 1:]
    for found, answers in (
        (fit.mean_interval(b), lived[:, 1200]),
        (fit.mean_residual_life_interval(a, b), (lived[:, 1200] - lived[:, 500]) / alive[:, 500]),
        (fit.survival_interval(b, given=a), alive[:, 1200] / alive[:, 500]),
        (fit.quantile_interval(0.3, given=a), quantiles),
        (fit.replacement_interval(1, 5), t[1 + costs.argmin(axis=1)]),
    ):
        assert_allclose(found, np.quantile(answers, [0.025, 0.975]), atol=0.04 * np.ptp(found))


def test_replacement_that_may_not_pay():
    fit = sh.AdaptiveHazard().fit(np.random.default_rng(0).exponential(size=300))
    low, high = fit.replacement_interval(1, 5)
    assert 1 < low <= fit.domain_[1] < high == np.inf
    assert fit.replacement_interval(5, 5) == (np.inf, np.inf)
    with pytest.raises(ValueError, match="failure_cost must be positive"):
        fit.replacement_interval(1, 0)


@pytest.mark.parametrize("estimator", [sh.AdaptiveHazard(), sh.ConvexHazard()], ids=repr)
def test_a_quantile_given_an_age_inverts_survival(estimator):
    fit, ages = estimator.fit(WEAR), np.array([[0], [300], [900]])
    found = fit.quantile([0, 0.1, 0.6], given=ages)
    assert_allclose(fit.survival(found, given=ages), [[1, 0.9, 0.4]] * 3)
    assert_array_equal(found[:, :1], ages)
    assert np.isnan(fit.quantile(0.5, given=[np.nan, -1, 1e4])).all()


def test_a_stepped_quantile_given_an_age_by_hand():
    fit = sh.NPMLE().fit([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0])
    assert_array_equal(fit.quantile([0, 0.25, 0.3, 0.9], given=2), [3, 3, 4, np.inf])
    assert_array_equal(fit.quantile(0.5, given=[0, 1, 7, np.nan]), [3, 4, np.nan, np.nan])


@with_intervals
def test_a_one_sided_bound_is_an_end_of_the_interval_with_twice_the_error(make):
    fit = make().fit(WEAR)
    for name, arguments, options, (least, greatest) in questions(400, 1100):
        ask = getattr(fit, f"{name}_interval")
        low, high = ask(*arguments, 0.8, **options)
        assert low < getattr(fit, name)(*arguments, **options) < high
        assert_allclose(ask(*arguments, 0.9, alternative="greater", **options), (low, greatest))
        assert_allclose(ask(*arguments, 0.9, alternative="less", **options), (least, high))
    with pytest.raises(ValueError, match="alternative must be one of"):
        fit.mean_interval(900, alternative="lower")
    with pytest.raises(ValueError, match=r"above 0\.5 for a one-sided"):
        fit.confidence_interval(900, 0.4, alternative="less")


@with_intervals
def test_shapes_and_missing_values(make):
    fit = make().fit(np.minimum(WEAR, 1000), WEAR < 1000)
    low, high = fit.survival_interval([300, 800, np.nan], given=[[400], [np.nan], [2000]])
    assert_array_equal(np.isnan(low), [[False, False, True]] + [[True] * 3] * 2)
    assert low[0, 0] == high[0, 0] == 1
    assert fit.mean_interval([]).low.shape == (0,)
    assert_array_equal(fit.mean_interval([0, np.nan, 2000]), [[0, np.nan, np.nan]] * 2)
    assert fit.mean_residual_life_interval(500, 500) == (0, 0)
    with pytest.raises(ValueError, match="must not exceed upper"):
        fit.mean_residual_life_interval(600, 500)


@pytest.mark.parametrize("given", [None, 700])
def test_many_points_get_the_intervals_that_few_do(given):
    fit, p = fit_example(sh.AdaptiveHazard(), "gbsg"), np.random.default_rng(0).random(3000)
    p[:3] = 0, 1, p[3]
    for ask, points in ((fit.quantile_interval, p), (fit.survival_interval, 2600 * p)):
        found = np.array(ask(points, given=given))
        assert_array_equal(found[:, :200], ask(points[:200], given=given))


@pytest.mark.parametrize("count", [6, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sample", [right_censored, interval_censored, entered_late])
def test_the_npmles_intervals_hold_its_answers_on_hard_samples(sample, count):
    for seed in range(count):
        data = sample(seed, 150)
        fit = fit_quietly(sh.NPMLE(), data)
        early, late = np.quantile(data.left, [0.3, 0.9], method="lower")
        for name, arguments, options, _ in questions(early, late):
            with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
                low, high = getattr(fit, f"{name}_interval")(*arguments, **options)
            found, slack = getattr(fit, name)(*arguments, **options), 1e-5 * max(late, 1)
            assert not np.any([low > found + slack, found > high + slack]), (seed, name, options)


@allows_poor_coverage
@pytest.mark.parametrize("estimator", [None, sh.AdaptiveHazard()], ids=repr)
def test_the_curves_of_causes_have_them_too(estimator):
    data, cause = sh.datasets.load("mgus2"), sh.datasets.causes("mgus2")
    fit = sh.CompetingRisks(estimator).fit(data, cause=cause)
    alone = sh.NPMLE().fit(data.time, cause == "progression").mean_interval(240)
    with pytest.warns(sh.DataWarning, match="independent"):
        without = fit.without("death")
    for curve in (fit["progression"], without):
        assert_allclose(curve.mean_interval(240), alone, rtol=0.005)
    bound = fit.incidence_interval(240, "death", 0.975, alternative="less")
    assert_allclose(bound, (0, fit.incidence_interval(240, "death").high))


@pytest.mark.parametrize("kind", ["survival", "cdf", "cumulative_hazard"])
def test_plots_shade_their_intervals(kind):
    fit = fit_example(sh.AdaptiveHazard(), "gbsg")
    t, drawn = fit.plot(kind, ax=Figure().subplots()).collections[0].get_paths()[0].vertices.T
    middle = np.sort(t)[t.size // 2]
    alive = np.array(fit.survival_interval(middle))
    ends = {"survival": alive, "cdf": 1 - alive, "cumulative_hazard": -np.log(alive)}[kind]
    assert_allclose(np.unique(drawn[t == middle]), np.sort(ends))
    assert not fit.plot(kind, ax=Figure().subplots(), confidence_level=None).collections


HALVES = sh.Lifetimes(WEAR, weights=np.full(WEAR.size, 1.5))
CAUSES, GROUPS = np.arange(WEAR.size) % 2 + 1, np.arange(WEAR.size) % 3


@pytest.mark.parametrize(
    "ask",
    [
        lambda: sh.AdaptiveHazard().fit(HALVES).confidence_interval(800),
        lambda: sh.AdaptiveHazard().fit(HALVES).mean_interval(800),
        lambda: sh.AdaptiveHazard().fit(HALVES).forecast([100], 100),
        lambda: sh.NPMLE().fit(HALVES).quantile_interval(0.5),
        lambda: sh.ConvexHazard().fit(HALVES).confidence_interval(800),
        lambda: sh.StepHazard("increasing").fit(HALVES).test(800, 0.002),
        lambda: sh.KernelHazard("increasing").fit(HALVES).confidence_interval(800),
        lambda: sh.CompetingRisks().fit(HALVES, cause=CAUSES).incidence_interval(800, 1),
        lambda: sh.gray_test(HALVES, cause=CAUSES, of=1, groups=GROUPS),
    ],
)
def test_fractional_weights_are_said_to_be_frequencies(ask):
    with pytest.warns(sh.CoverageWarning, match="robust") as caught:
        ask()
    assert [each.filename for each in caught] == [__file__]


def test_fractional_exposures_are_no_weights():
    bands = sh.Exposures(
        [0, 1, 2], [1, 2, 3], failures=[40, 45, 50], exposure=[400.5, 380.2, 350.7]
    )
    fit = sh.AdaptiveHazard().fit(bands)
    low, high = fit.mean_interval(3)
    assert low < fit.mean(3) < high


@allows_poor_coverage
@pytest.mark.parametrize(
    "estimator", [sh.StepHazard("increasing"), sh.ConvexHazard(), sh.KernelHazard("increasing")]
)
def test_a_shaped_hazard_has_one_sided_bounds(estimator):
    fit, t = estimator.fit(np.random.default_rng(0).weibull(2, 100)), [0.7, 9]
    low, high = fit.confidence_interval(t, 0.8)
    assert 0 < low[0] < high[0] < np.inf
    assert_allclose(fit.confidence_interval(t, 0.9, alternative="less"), [[0, np.nan], high])
    bound = fit.confidence_interval(t, 0.9, alternative="greater")
    assert_allclose(bound, [low, [np.inf, np.nan]])


@allows_poor_coverage
def test_a_mean_count_has_one_sided_bounds():
    fit = sh.MeanCumulative().fit(sh.Histories([1, 1, 1, 2, 2], [1, 2, 5, 3, 6], [1, 1, 0, 1, 0]))
    low, high = fit.count_interval(4, 0.8)
    assert_allclose(fit.count_interval(4, 0.9, alternative="less"), [0, high])
    assert_allclose(fit.count_interval(4, 0.9, alternative="greater"), [low, np.inf])


@allows_poor_coverage
def test_a_cumulative_hazard_with_no_upper_end_is_shaded_to_the_top():
    from matplotlib.figure import Figure

    fit = sh.NPMLE().fit(np.arange(1, 11), np.arange(1, 11) < 9)
    band = fit.confidence_band(rng=0, n_resamples=100)
    assert band.high[-2] == 1
    ax = fit.plot("cumulative_hazard", band=band, ax=Figure().subplots())
    x, y = np.concatenate([path.vertices for path in ax.collections[-1].get_paths()]).T
    assert y[x >= 8].max() == pytest.approx(ax.get_ylim()[1])


def test_nothing_is_ruled_out_after_the_last_time_at_risk():
    """The second row is alive at 5, but was never at risk."""
    fit = fit_quietly(sh.NPMLE(), [2, 5], [0, 0], entry=[0, 5])
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        assert_allclose(fit.survival_interval([2, 3], given=2), [[1, 0], [1, 1]])


def test_a_stalled_refit_starts_afresh():
    fit = fit_quietly(sh.NPMLE(), interval_censored(967, 150))
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        low, high = fit.mean_interval(2.7897000842525954)  # a ConvergenceWarning would fail
        assert low < fit.mean(2.7897000842525954) < high
