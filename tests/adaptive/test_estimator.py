import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import samples
from support.marks import allows_extrapolation, allows_poor_coverage, allows_wrong_shape
from support.references import fit_example
from support.samples import fit_quietly, quick, tied_intervals

import shapehaz as sh

pytestmark = [allows_poor_coverage, allows_wrong_shape]

SHAPES = ("increasing", "decreasing", "unimodal", "bathtub")


def assert_sound(fit):
    """Also return whether the estimates all lie in their intervals, as a mean need not."""
    t, p = np.linspace(*fit.domain_, 300), np.array([0.01, 0.1, 0.5])
    hazard = fit.hazard(t)
    assert np.all((hazard > 0) & (hazard < np.inf))
    is_inside = True
    for estimate, (low, high) in (
        (hazard, fit.confidence_interval(t)),
        (fit.survival(t[::30]), fit.survival_interval(t[::30])),
        (fit.quantile(p), fit.quantile_interval(p)),
    ):
        assert np.all(low <= high)
        is_inside &= np.all((low <= estimate * (1 + 1e-12)) & (estimate <= high * (1 + 1e-12)))
    if fit.shape is not None:
        t = np.append(t, fit.domain_[1] * np.array([1.1, 2]))
        changes = np.diff(np.log(fit.hazard(t, extrapolate=True) + 1e-300).clip(max=700))
        signs = np.sign(changes[np.abs(changes) > 1e-10])
        signs *= 1 if fit.shape in ("increasing", "unimodal") else -1
        assert np.all(signs > 0) if fit.shape in SHAPES[:2] else np.all(np.diff(signs) <= 0)
    return is_inside


@allows_extrapolation
@pytest.mark.parametrize("shape", [None, *SHAPES])
@pytest.mark.parametrize("name", sh.datasets.names())
def test_bundled_data(name, shape):
    assert assert_sound(fit_example(sh.AdaptiveHazard(shape), name))


@allows_extrapolation
@pytest.mark.parametrize("draw", [samples.right_censored, samples.interval_censored])
@pytest.mark.parametrize("count", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_hard_samples(draw, count):
    shapes = [None, *SHAPES]
    drawn = ((shapes[seed % 5], draw(seed)) for seed in range(count))
    # Rows that are all (0, inf] say nothing, and are rightly refused.
    fits = (
        fit_quietly(sh.AdaptiveHazard(shape), data)
        for shape, data in drawn
        if data.left.any() or data.right.min() < np.inf
    )
    assert np.mean([assert_sound(fit) for fit in fits]) >= 0.95


@settings(quick, max_examples=20)
@given(rows=tied_intervals())
def test_intervals_in_any_order_and_unit(rows):
    left, right, weights = rows
    order = np.random.default_rng(0).permutation(
        np.repeat(np.arange(left.size), weights.astype(int))
    )
    fit = sh.AdaptiveHazard().fit(sh.Lifetimes.from_intervals(left, right, weights=weights))
    other = sh.AdaptiveHazard().fit(sh.Lifetimes.from_intervals(left[order] / 7, right[order] / 7))
    t = fit.domain_[1] * np.array([0.13, 0.55, 0.91])
    assert_allclose(other.survival_interval(t / 7), fit.survival_interval(t), rtol=1e-5)


def observe(design, rng, law, n):
    entry = law.ppf(rng.uniform(0, 0.6, n)) * ("entry" in design)
    life = law.isf(rng.random(n) * law.sf(entry))
    first, second = entry + np.sort(rng.uniform(0, law.ppf(0.95), (2, n)), axis=0)
    if design.startswith("right"):
        return sh.Lifetimes(np.minimum(life, second), life <= second, entry=entry)
    if design.startswith("status"):
        return sh.Lifetimes.current_status(second, life <= second, entry=entry)
    left = np.select([life <= first, life <= second], [0, first], second)
    right = np.select([life <= first, life <= second], [first, second], np.inf)
    return sh.Lifetimes.from_intervals(left, right, entry=entry)


@pytest.mark.parametrize(
    "design", ["right", "right entry", "status", "status entry", "visits", "visits entry"]
)
def test_large_samples_find_the_truth(design):
    law = stats.exponweib(0.5, 1.7)  # none of the models
    fit, t = (
        fit_quietly(sh.AdaptiveHazard(), observe(design, np.random.default_rng(0), law, 100_000)),
        law.ppf([0.3, 0.5, 0.8]),
    )
    assert_allclose(fit.hazard(t), law.pdf(t) / law.sf(t), rtol=0.05)


def test_limits_cover():
    rng, law, held = np.random.default_rng(0), stats.gamma(2.5), []
    for _ in range(200):
        fit = sh.AdaptiveHazard().fit(observe("right", rng, law, 200))
        limits = fit.confidence_interval(2), fit.survival_interval(2), fit.quantile_interval(0.1)
        truths = law.pdf(2) / law.sf(2), law.sf(2), law.ppf(0.1)
        held.append(
            [low <= truth <= high for (low, high), truth in zip(limits, truths, strict=True)]
        )
    assert_allclose(np.mean(held, axis=0), 0.95, atol=0.04)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("constant", stats.expon()),
        ("weibull", stats.weibull_min(2.5)),
        ("gompertz", stats.gompertz(0.05)),
        ("other", stats.lognorm(1)),
    ],
)
def test_weights_find_the_law(name, law):
    fit = sh.AdaptiveHazard().fit(law.rvs(3000, random_state=0))
    assert fit.model_weights_[name] > 0.5  # the smoothest splines are Weibull hazards too
    assert sum(fit.model_weights_.values()) == pytest.approx(1)
    assert f"Weibull {fit.model_weights_['weibull']:.0%}" in fit.summary()


@pytest.mark.parametrize("failures", [0, 1])
def test_upper_limits_with_hardly_a_failure_are_near_the_binomial_ones(failures):
    fit = sh.AdaptiveHazard().fit(
        [5] * failures + [10] * (100 - failures), np.arange(100) < failures
    )
    jeffreys = stats.beta.ppf(0.975, failures + 0.5, 100.5 - failures)
    assert 1 - fit.survival_interval(10).low == pytest.approx(jeffreys, rel=0.15)
    assert fit.confidence_interval(2).high < jeffreys / 10 * 3
    assert fit.quantile_interval(0.1) == (10, np.inf)


@allows_extrapolation
def test_limits_widen_past_the_data_and_with_the_level():
    fit = fit_example(sh.AdaptiveHazard(), "gbsg")
    t = fit.domain_[1] * np.array([0.5, 1, 1.5, 3])
    low, high = fit.confidence_interval(t, extrapolate=True)
    assert np.all(np.diff(high / low) > 0)
    assert_array_equal(np.isnan(fit.confidence_interval(t).low), [False, False, True, True])
    highs = [fit.confidence_interval(t[0], level).high for level in (0.5, 0.95, 0.99, 0.9999)]
    assert np.all(np.diff(highs) > 0)


def test_coarse_ties_are_read_as_rounded_up_and_make_no_spikes():
    weights = [2000, 1600, 1280, 1024, 819, 655, 2622]
    with pytest.warns(sh.CoverageWarning, match="Lifetimes.rounded"):
        fit = sh.AdaptiveHazard().fit([1, 2, 3, 4, 5, 6, 6], [1] * 6 + [0], weights=weights)
    assert_allclose(fit.hazard(np.linspace(0, 6, 50)), -np.log(0.8), rtol=0.005)


def test_domain_ends_where_the_data_do():
    data = sh.Lifetimes.from_intervals([0, 2, 5], [1000, 3, 6])
    assert sh.AdaptiveHazard().fit(data).domain_ == (0, 6)


def test_rounded_times_after_late_entry_make_no_hole():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 0.5, 20_000)
    fit = fit_quietly(
        sh.AdaptiveHazard(), np.ceil(entry + rng.exponential(10, 20_000)), entry=entry
    )
    assert_allclose(fit.hazard([0.5, 1, 2]), 0.1, rtol=0.1)


@pytest.mark.parametrize("mean", [50, 1e4, 1e6])
def test_tight_wear_out(mean):
    rng, held = np.random.default_rng(0), []
    for _ in range(30):
        fit = sh.AdaptiveHazard().fit(rng.normal(mean, 1, 200))
        low, high = fit.quantile_interval(0.1)
        held.append(low < mean - 1.2816 < high)
        assert high - low < 1
        assert fit.survival_interval(mean - 10).low > 0.97
    assert np.mean(held) > 0.8


@pytest.mark.parametrize(("power", "n"), [(10, 20), (20, 30), (50, 200)])
def test_a_steep_weibull_is_recognised(power, n):
    for seed in range(5):
        fit = sh.AdaptiveHazard().fit(100 * np.random.default_rng(seed).weibull(power, n))
        assert fit.model_weights_["weibull"] > 0.01
        assert fit.quantile_interval(0.1).low > 30


@pytest.mark.parametrize("shape", [None, "increasing"])
@pytest.mark.parametrize("n", [100, 10_000, 10**6, 3 * 10**6])
def test_one_inspection_gives_a_binomial_interval(shape, n):
    data = sh.Lifetimes.from_intervals([0, 5], [5, np.inf], weights=[0.3 * n, 0.7 * n])
    fit, error = sh.AdaptiveHazard(shape).fit(data), np.sqrt(0.21 / n)
    found = np.array([fit.survival(5), *fit.survival_interval(5)])
    assert_allclose((found - 0.7) / error, [0, -1.96, 1.96], atol=0.5)


def test_intervals_stop_narrowing_at_a_million_failures():
    low, high = np.transpose(
        [
            sh.AdaptiveHazard()
            .fit(sh.Lifetimes.from_intervals([0, 5], [5, np.inf], weights=[n, n]))
            .survival_interval(5)
            for n in (1e6, 1e12)
        ]
    )
    assert_allclose([0.5 - low, high - 0.5], 1.96 * np.sqrt(0.25 / 2e6), rtol=0.15)


@pytest.mark.parametrize("width", [0, 0.2])
def test_a_burst_of_failures_does_not_leak_into_survival(width):
    rng = np.random.default_rng(0)
    time = np.append(rng.exponential(100, 1800), rng.normal(50, width, 200))
    low, high = sh.AdaptiveHazard().fit(time).survival_interval(60)
    assert low < np.mean(time > 60) < high < low + 0.06


def test_one_inspection_says_nothing_of_the_shape():
    samples = (
        sh.Lifetimes.current_status([10, 10], [1, 0], weights=[n, 9 * n]) for n in (100, 1e5)
    )
    with pytest.warns(sh.CoverageWarning, match=r"fix survival only at 10\."):
        small, large = (sh.AdaptiveHazard().fit(data) for data in samples)
    assert large.model_weights_["constant"] == pytest.approx(small.model_weights_["constant"], 0.3)
    for fit in (small, large):
        assert fit.model_weights_["weibull"] > 0.01  # under which the manual rejects it
        assert fit.quantile_interval(0.01).high > 4  # as for a Weibull of shape 3


def test_limits_reach_far_before_the_first_visit():
    law, visits = stats.weibull_min(0.3, scale=100), np.array([0, 3, 6, 9, 12, np.inf])
    data = sh.Lifetimes.from_intervals(
        visits[:-1], visits[1:], weights=1000 * np.diff(law.cdf(visits))
    )
    low, high = sh.AdaptiveHazard().fit(data).quantile_interval(0.1)
    assert low < law.ppf(0.1) < high


def test_a_wrong_shape_keeps_the_level_and_is_reported():
    time = 10 * np.random.default_rng(0).weibull(1.5, 2000)
    assert sh.AdaptiveHazard("decreasing").fit(time).hazard(5) == pytest.approx(
        1 / time.mean(), 0.02
    )
    for name, shape in (("baboon", "decreasing"), ("us_life_table", "increasing")):
        with pytest.warns(sh.ShapeWarning, match="speak against"):
            sh.AdaptiveHazard(shape).fit(sh.datasets.load(name))


def test_a_shape_on_shared_visits_keeps_the_likeliest_level():
    data = sh.datasets.load("turbine")
    flat = sh.StepHazard("decreasing").fit(data).hazard(20)
    fit = sh.AdaptiveHazard("decreasing").fit(data)
    low, high = fit.confidence_interval(20)
    assert fit.hazard(20) == pytest.approx(flat, rel=0.1)
    assert low < flat < high


def test_limits_of_survival_warn_where_a_falling_hazard_may_be_flat():
    time = np.random.default_rng(0).exponential(size=100)
    fit = sh.AdaptiveHazard("decreasing").fit(time)
    for limits in (fit.survival_interval, fit.quantile_interval):
        with pytest.warns(sh.CoverageWarning, match="no clear fall"):
            limits(0.1)
    assert fit.fit(time**2).quantile_interval(0.1).high < 0.1


def test_a_first_tie_like_the_next_ones_is_rounded_and_a_long_waits_worth_is_not():
    ages, later = np.arange(60, 66), [150, 150, 100, 100, 200]
    with pytest.warns(sh.CoverageWarning, match="rounded up"):
        sudden = sh.AdaptiveHazard().fit(ages, weights=[300, *later])
    assert sudden.survival(57) > 0.99
    with pytest.warns(sh.CoverageWarning, match="rounded up"):
        waited = sh.AdaptiveHazard().fit(ages, ages < 65, weights=[450, 6, 5, 6, 5, 528])
    assert waited.survival(58) < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_slight_rounding_does_not_speak_against_a_true_shape(seed):
    time = np.ceil(200 * np.random.default_rng(seed).weibull(0.7, 1000)) / 200
    with warnings.catch_warnings(action="error", category=sh.ShapeWarning):
        warnings.simplefilter("ignore", sh.CoverageWarning)
        fit = sh.AdaptiveHazard("decreasing").fit(time)
    assert fit.hazard(1) == pytest.approx(0.7, rel=0.15)


def test_tiny_weights_keep_the_rate():
    time = np.random.default_rng(0).exponential(size=50)
    fit = sh.AdaptiveHazard().fit(time, weights=np.full(50, 1e-9))
    assert fit.hazard(1) == pytest.approx(1, rel=0.5)


def test_a_jump_on_a_trend_is_placed_and_keeps_the_trend():
    """The hazard is 2 t, and three times that from 0.6 on."""
    spent = np.random.default_rng(0).exponential(size=5000)
    fit = sh.AdaptiveHazard().fit(np.sqrt(np.minimum(spent, 0.36 + (spent - 0.36) / 3)))
    t = np.array(
        [0.2, 0.4, 0.57, 0.63, 0.8, 1]
    )  # the places are a thirtieth of the failures apart
    assert_allclose(fit.hazard(t), 2 * t * np.where(t > 0.6, 3, 1), rtol=0.1)


def fit_to_a_large_sample(hazard, n):
    """Return the share of times at which the limits hold the hazard, and their median ratio."""
    rng, ages = np.random.default_rng(0), np.linspace(0, 3, 300_001)
    spent = np.append(0, np.cumsum(hazard(ages[1:] - 5e-6) * 1e-5))
    life, seen = np.interp(rng.exponential(size=n), spent, ages), rng.uniform(0, 2.5, n)
    t = ages[2100:195_000:970]
    low, high = (
        sh.AdaptiveHazard().fit(np.minimum(life, seen), life <= seen).confidence_interval(t)
    )
    return np.mean((low <= hazard(t)) & (hazard(t) <= high)), np.median(high / low)


@pytest.mark.parametrize(
    ("hazard", "least_held"),
    [
        (lambda t: (0.3 + 0.4 * t) * np.where((t > 0.6) & (t < 0.8), 4, 1), 0.85),
        # Twelve cycles leave few bins for each, whose means fall short of the peaks.
        (lambda t: 1 + 0.6 * np.sin(30 * t), 0.5),
    ],
)
def test_a_large_sample_overrules_every_smooth_model(hazard, least_held):
    with pytest.warns(sh.CoverageWarning, match="more sharply than any smooth model"):
        held, ratio = fit_to_a_large_sample(hazard, 100_000)
    assert held > least_held
    assert ratio < 1.5


@pytest.mark.parametrize("n", [1000, 50_000])
def test_yearly_renewals_in_monthly_counts_overrule_every_model(n):
    months = np.arange(1, 61)
    truth = np.cumprod(np.where(months % 12, 0.99, 0.7))
    counts = np.random.default_rng(0).multinomial(n, -np.diff([1, *truth, 0]))
    data = sh.Lifetimes.rounded([*months, 60], [1] * 60 + [0], direction="up", weights=counts)
    with pytest.warns(sh.CoverageWarning, match="more sharply than any smooth model"):
        fit = sh.AdaptiveHazard().fit(data)
    low, high = fit.survival_interval(months)
    observed, error = 1 - counts.cumsum()[:-1] / n, np.sqrt(truth * (1 - truth) / n)
    assert fit.survival(months) == pytest.approx(observed, abs=0.5 / n**0.5)
    assert np.all((low < observed) & (observed < high))
    assert np.median((high - low) / error) < 1.2 * 2 * 1.96


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
@pytest.mark.parametrize("form", ["bursts", "weights", "rounded"])
def test_heaps_of_failures_leave_the_later_hazard_alone(form):
    rng = np.random.default_rng(0)
    time, weights = rng.exponential(size=300), np.repeat([10_000, 1], [3, 297])
    data = {
        "bursts": sh.Lifetimes(time.repeat(weights) + rng.uniform(0, 0.01, weights.sum())),
        "weights": sh.Lifetimes(time, weights=weights),
        "rounded": sh.Lifetimes.rounded(
            np.ceil(100 * time) / 100, resolution=0.01, direction="up", weights=weights
        ),
    }[form]
    with pytest.warns(sh.CoverageWarning, match="more sharply than any smooth model"):
        fit = sh.AdaptiveHazard().fit(data)
    assert fit.survival(4) / fit.survival(2) == pytest.approx(
        np.sum(time > 4) / np.sum(time > 2), rel=0.4
    )
    assert 1 / 3 < fit.survival(2) / np.average(time > 2, weights=weights) < 3


@pytest.mark.parametrize(
    ("seed", "width", "unit", "has_interval"),
    [
        (0, 0.01, 1, False),
        (0, 0.01, 1, True),
        (2, 0.01, 365, False),
        (4, 1e-8, 1, False),
        (9, 1e-11, 365, False),
    ],
)
def test_survival_after_narrow_bursts_is_the_share_that_is_left(seed, width, unit, has_interval):
    rng = np.random.default_rng(seed)
    starts = rng.exponential(size=300).repeat([10_000] * 3 + [1] * 297)
    time = unit * (starts + rng.uniform(0, width, starts.size))
    right = np.append(time[:-1], time[-1] * (1 + has_interval))
    with pytest.warns(sh.CoverageWarning, match="more sharply than any smooth model"):
        fit = sh.AdaptiveHazard().fit(sh.Lifetimes.from_intervals(time, right))
    after = unit * (starts[:30_000:10_000] + 0.1)
    left = np.sum(time > after[:, None], axis=1)
    error = np.abs(time.size * fit.survival(after) - left)
    # By chance, for a bin's share, and for the few in the last bin of a burst.
    assert (error < 2 * np.sqrt(left) + left / 100 + time.size / 2000).all()


def test_a_burst_as_narrow_as_floats_allow():
    rng = np.random.default_rng(0)
    time = np.append(rng.exponential(size=300), 1 + rng.uniform(0, 1e-14, 1000))
    low, high = sh.AdaptiveHazard().fit(time).survival_interval(1.1)
    assert 0.04 < low < np.mean(time > 1.1) < high < 0.15


def test_times_too_few_floats_apart_are_refused():
    with pytest.raises(ValueError, match="too few floats apart"):
        sh.AdaptiveHazard().fit(1e15 + np.arange(1.0, 9), entry=np.full(8, 1e15))


def test_a_large_sample_follows_a_jump_between_two_places_bin_by_bin():
    with pytest.warns(sh.CoverageWarning, match="more sharply than any smooth model"):
        held, ratio = fit_to_a_large_sample(lambda t: 0.5 * t**-0.4 * (1 + 4 * (t > 1.7)), 300_000)
    assert held > 0.85
    assert ratio < 1.1


def test_fine_ties_overrule_no_model():
    time = np.random.default_rng(0).exponential(size=30_000).round(3) + 1e-3
    hazard = sh.AdaptiveHazard().fit(time).hazard(np.linspace(0.1, 2, 400))
    assert np.abs(np.diff(hazard)).sum() < 1


def test_a_small_sample_keeps_its_wear_out_to_the_end():
    rng, powers = np.random.default_rng(0), []
    for _ in range(30):
        fit = sh.AdaptiveHazard().fit(rng.weibull(3, 100))
        early, late = fit.hazard(fit.domain_[1] * np.array([0.8, 1]))
        powers.append(np.log(late / early) / np.log(1 / 0.8))
    assert np.median(powers) == pytest.approx(2, abs=0.3)


def test_the_rate_of_a_few_repaired_systems_keeps_their_count():
    ages = np.cumsum(np.random.default_rng(0).exponential(size=(2, 40)), axis=1)
    entry = np.column_stack([np.zeros(2), ages[:, :-1]])
    fit = sh.AdaptiveHazard().fit(ages.ravel(), entry=entry.ravel())
    assert fit.cumulative_hazard(ages[:, -1]).sum() == pytest.approx(80, rel=0.05)


def test_a_cohort_that_enters_together_late_in_life():
    time = 100 + np.random.default_rng(0).exponential(size=100)
    fit = sh.AdaptiveHazard().fit(time, entry=np.full(100, 100))
    assert fit.hazard(101) == pytest.approx(1 / np.mean(time - 100), rel=0.2)


def test_the_curve_does_not_jump_as_the_weights_pass_a_total_of_one():
    below, above = (
        sh.AdaptiveHazard().fit(np.arange(1, 11), weights=np.full(10, weight)).hazard(9)
        for weight in (0.0999, 0.1001)
    )
    assert above == pytest.approx(below, rel=0.01)


def test_rounded_exits_after_exact_entries_make_no_sawtooth():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 10, 2000)
    with pytest.warns(sh.CoverageWarning, match="share the time"):
        fit = sh.AdaptiveHazard().fit(np.ceil(entry + rng.exponential(3, 2000)), entry=entry)
    assert_allclose(fit.hazard(np.linspace(2, 10, 81)), 1 / 3, 0.1)


@pytest.mark.parametrize("event", [False, True])
def test_a_late_row_of_next_to_no_weight_leaves_the_curve_alone(event):
    data, t = sh.datasets.load("gbsg"), np.linspace(100, 2000, 20)
    more = np.append(data.time, 8000), np.append(data.event, event)
    fit = sh.AdaptiveHazard().fit(*more, weights=np.append(data.weights, 1e-9))
    assert_allclose(fit.hazard(t), sh.AdaptiveHazard().fit(data).hazard(t), 0.01)


def test_a_bend_that_leads_in_a_large_sample_warns():
    rng = np.random.default_rng(100)
    life, limit = rng.lognormal(size=30_000), rng.uniform(0, 6, 30_000)
    with pytest.warns(sh.CoverageWarning, match="three parameters"):
        sh.AdaptiveHazard().fit(np.minimum(life, limit), life < limit)


def test_late_intervals_of_next_to_no_weight_leave_the_curve_alone():
    left, weights = np.array([0, 1, 2, 3, 4, 9, 12.0]), [9, 14, 11, 6, 3, 1e-9, 1e-9]
    data, t = sh.Lifetimes.from_intervals(left, left + 1, weights=weights), [1, 2, 3]
    whole, part = (sh.AdaptiveHazard().fit(rows).survival(t) for rows in (data, data[:5]))
    assert_allclose(whole, part, 0.02)


@allows_poor_coverage
@pytest.mark.parametrize("time", [30, 1000])
def test_a_late_row_of_next_to_no_weight_leaves_one_failures_curve_alone(time):
    fit = sh.AdaptiveHazard().fit([1, time], [1, 0], weights=[1, 1e-12])
    assert_allclose(fit.survival([0.5, 1]), sh.AdaptiveHazard().fit([1]).survival([0.5, 1]), 0.03)
