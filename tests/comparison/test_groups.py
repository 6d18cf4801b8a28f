"""The contrasts of `compare_groups`."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from support.comparisons import R, allows_few_failures, study
from support.marks import allows_poor_coverage
from support.regression import every_kind, sample
from support.samples import quick

import shapehaz as sh
from shapehaz._fits.document import checksum

Z = stats.norm.ppf(0.975)
CONTRASTS = ["mean_difference", "survival_difference", "hazard_ratio"]
ignores_doubts = pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")


def ends(columns):
    return np.squeeze([columns[name] for name in ("estimate", "low", "high")])


def newcombes(groups, t, first, second, first_error, second_error):
    """Join Wilson's intervals, found as the roots of his quadratic."""

    def share_left(data):
        last = data.time[data.event & (data.time <= t)].max()
        outlive = (data.time > last) | (data.time == last) & ~data.event
        return min(data.weights[data.time >= t].sum() / data.weights[outlive].sum(), 1)

    (a, b), (c, d) = (
        np.sort(np.roots([1 + k, -2 * p - k, p**2]))
        for data, p, error in zip(
            groups, (first, second), (first_error, second_error), strict=True
        )
        for k in [Z**2 * error**2 / (p * (1 - p)) / share_left(data)]
    )
    distances = 0, -np.hypot(first - a, d - second), np.hypot(b - first, second - c)
    return first - second + np.array(distances)


def test_the_colon_trial_against_r():
    data, table = study("colon", "Lev")
    result = sh.compare_groups(data, groups=table["rx"], reference="Obs")
    means = result.mean_difference(1826)
    assert means["group"].tolist() == ["Lev+5FU"]
    assert_allclose(ends(means), [111.4399, 19.2904, 203.5894], atol=2e-3)  # found with 1.96
    treated, control, *errors = R["colon_means"]
    assert_allclose(ends(means), treated - control + Z * np.hypot(*errors) * np.array([0, -1, 1]))
    arms = data[table["rx"] != "Obs"], data[table["rx"] == "Obs"]
    expected = newcombes(arms, 1826, *R["colon_survival"])
    assert_allclose(ends(result.survival_difference(1826)), expected)


@allows_few_failures
def test_pairs_of_eyes_against_r():
    data, table = study("retinopathy")
    result = sh.compare_groups(data, groups=table["trt"], cluster=table["id"])
    control, treated, error = R["paired_means"]
    expected = treated - control + Z * error * np.array([0, -1, 1])
    assert_allclose(ends(result.mean_difference(48)), expected)
    last = min(np.sort(data.time[table["trt"] == arm])[-10] for arm in (0, 1))
    assert f"Survival from 0 to {last:g}:" in (text := result.summary(0.9))
    assert text.endswith("90% confidence interval")


@allows_few_failures
def test_propensity_weights_against_r():
    data, table = study("rotterdam")
    result = sh.compare_groups(data, groups=table["hormon"], robust=True)
    arms = data[table["hormon"] == 1], data[table["hormon"] == 0]
    expected = newcombes(arms, 1826, *np.take(R["weighted_survival"], [1, 0, 3, 2]))
    assert_allclose(ends(result.survival_difference(1826)), expected)
    assert_allclose(result.test().statistic, R["propensity"])
    with pytest.warns(sh.CoverageWarning, match="robust=True"):
        sh.compare_groups(data, groups=table["hormon"])
    sh.compare_groups(data, groups=table["hormon"], robust=False).survival_difference(1826)


def test_pairwise_tests_against_r():
    data, table = study("colon")
    tests = sh.compare_groups(data, groups=table["rx"]).pairwise_tests()
    assert tests["group"].tolist() == ["Lev+5FU", "Obs", "Obs"]
    assert tests["other"].tolist() == ["Lev", "Lev", "Lev+5FU"]
    assert_allclose(tests["pvalue"], R["holm"])
    assert_allclose(tests["unadjusted_pvalue"], stats.chi2.sf(tests["statistic"], 1))
    tests = sh.compare_groups(data, groups=table["rx"], reference="Obs").pairwise_tests()
    assert tests["other"].tolist() == ["Obs", "Obs", "Lev"]


def test_unlike_inspections_get_the_score_test():
    rng, is_few = np.random.default_rng(0), np.arange(600) < 100
    time = rng.uniform(0, np.where(is_few, 3, 0.1)).round(2) + 0.01
    data = sh.Lifetimes.current_status(time, rng.exponential(size=600) < time)
    expected = sh.logrank_test(data, groups=is_few, method="score")
    result = sh.compare_groups(data, groups=is_few)
    assert_allclose([result.test().pvalue, *result.pairwise_tests()["pvalue"]], expected.pvalue)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [  # Newcombe (1998), table II, method 10
        ((56, 70, 48, 80), (0.0524, 0.3339)),
        ((5, 56, 0, 29), (-0.0381, 0.1926)),
        ((0, 10, 0, 20), (-0.1611, 0.2775)),
        ((10, 10, 0, 20), (0.6791, 1)),
    ],
)
def test_without_censoring_survival_gets_newcombes_interval(counts, expected):
    first, n, second, m = counts
    weights = [second, m - second, first, n - first]
    result = sh.compare_groups([3, 1, 3, 1], groups=list("aabb"), weights=weights)
    assert_allclose(ends(result.survival_difference(2))[1:], expected, atol=5e-5)


def test_vendors_are_compared_from_the_age_at_which_both_are_watched():
    data, table = study("circuit_packs")
    result = sh.compare_groups(data, groups=table["vendor"])
    assert result.start == 1000
    assert "from 1000 to 10000" in result.summary()
    # From 0 the first vendor would seem worse by 0.008, for its 40 early failures.
    estimate, low, high = ends(result.survival_difference(10_000))
    assert estimate == pytest.approx(56 / 4953 - 55 / 4993, abs=6e-4)
    assert (high - low) / 2 == pytest.approx(Z * np.sqrt(111) / 4973, rel=0.15)
    assert np.isnan(ends(result.survival_difference([999, 10_001]))).all()


@pytest.mark.filterwarnings("ignore:4 rows with entry equal to time")
def test_a_thin_start_is_passed_over():
    data, sex = sh.datasets.load("channing"), sh.datasets.labels("channing")
    result = sh.compare_groups(data, groups=sex)
    assert result.start == np.sort(data.entry[sex == "male"])[9]
    assert -0.3 < result.survival_difference(1000)["estimate"] < 0
    with pytest.warns(sh.DataWarning, match="group 'male': ") as caught:
        sh.compare_groups(data, groups=sex, start=751).survival_difference(1000)
    assert "drops to 0" in str(caught[-1].message)


@allows_poor_coverage
def test_late_entry_by_hand():
    # From 2 on, a's survival falls to 1/2 at 3, and b's to 2/3 at 4.
    time, event, entry = [1, 3, 6, 4, 6, 6], [1, 1, 0, 1, 0, 0], [0, 0, 0, 2, 2, 3]
    result = sh.compare_groups(time, event, entry=entry, groups=list("aaabbb"))
    assert result.start == 2
    assert_allclose(result.survival_difference([2, 3, 5])["estimate"], [0, 1 / 2, 1 / 6])
    assert_allclose(result.mean_difference([2, 6, 7])["estimate"], [0, 10 / 3 - 5 / 2, np.nan])
    later = sh.compare_groups(time, event, entry=entry, groups=list("aaabbb"), start=3)
    assert_allclose(later.survival_difference(5)["estimate"], -1 / 3)


@allows_poor_coverage
def test_failures_at_0_count_and_a_curve_that_reaches_0_stays_there():
    result = sh.compare_groups([0, 2, 1, 5], groups=list("aabb"))
    assert_allclose(result.survival_difference([0, 3, 9])["estimate"], [0.5, 0.5, 0])
    assert_allclose(result.mean_difference(np.inf)["estimate"], 2)


@ignores_doubts
@every_kind
def test_the_estimates_are_those_of_each_groups_own_fit(kind):
    (data, x), t = sample(kind, 200), np.array([0.5, 0.9])
    result = sh.compare_groups(data, groups=x[:, 0], start=0.2)
    first, second = (sh.AdaptiveHazard().fit(data[x[:, 0] == code]) for code in (0, 1))
    assert_allclose(result.hazard_ratio(t)["estimate"], second.hazard(t) / first.hazard(t))
    if data.censoring == "right":
        first, second = (sh.NPMLE().fit(data[x[:, 0] == code]) for code in (0, 1))
    gain = second.survival(t, given=0.2) - first.survival(t, given=0.2)
    assert_allclose(result.survival_difference(t)["estimate"], gain)
    gain = second.mean_residual_life(0.2, t) - first.mean_residual_life(0.2, t)
    assert_allclose(result.mean_difference(t)["estimate"], gain)


@ignores_doubts
@every_kind
@pytest.mark.parametrize("contrast", CONTRASTS)
def test_swapping_the_reference_mirrors_a_contrast(kind, contrast):
    data, x = sample(kind)
    one, other = (
        ends(getattr(sh.compare_groups(data, groups=x[:, 0], reference=code), contrast)(0.8))
        for code in (0, 1)
    )
    assert one[1] < one[0] < one[2]
    assert_allclose(one[[0, 2, 1]], 1 / other if contrast == "hazard_ratio" else -other)


def test_the_errors_of_two_equal_samples_do_not_cancel():
    data = sample("visits", 300)[0]
    result = sh.compare_groups(sh.Lifetimes.concatenate([data] * 2), groups=np.arange(600) < 300)
    estimate, low, high = np.log(ends(result.hazard_ratio(0.7)))
    logs = np.log(sh.AdaptiveHazard().fit(data).draws(0.7))
    assert estimate == 0
    assert_allclose([low, high], np.quantile(logs - logs[:, None], [0.025, 0.975]), rtol=0.15)


@allows_few_failures
@pytest.mark.parametrize("kind", ["right", "visits"])
def test_robust_contrasts_ignore_the_scale_of_the_weights_and_copies(kind):
    (data, x), twice = sample(kind, 200), np.arange(200).repeat(2)
    expected = ends(sh.compare_groups(data, groups=x[:, 0], robust=True).table([0.6, 0.9]))
    plain = ends(sh.compare_groups(data, groups=x[:, 0]).table([0.6, 0.9]))
    assert_allclose(expected, plain, rtol=1e-5)
    heavy = sample(kind, 200, weights=np.full(200, 37.5))[0]
    for result in (
        sh.compare_groups(heavy, groups=x[:, 0], robust=True),
        sh.compare_groups(data[twice], groups=x[twice, 0], cluster=twice),
    ):
        assert_allclose(ends(result.table([0.6, 0.9])), expected, rtol=1e-5)


@ignores_doubts
@given(seed=st.integers(0, 10**6), unit=st.sampled_from([2.0**-70, 2.0**50]))
@quick
def test_weights_count_rows_and_the_unit_and_the_order_change_nothing(seed, unit):
    rng, groups = np.random.default_rng(seed), np.arange(12) % 3
    time, event, weights = (
        rng.integers(0, 6, 12) + (np.arange(12) < 3),
        rng.random(12) < 0.7,
        rng.integers(1, 4, 12),
    )
    rows, t = rng.permutation(np.arange(12).repeat(weights)), np.arange(7.0)
    one = sh.compare_groups(time, event, groups=groups, weights=weights)
    other = sh.compare_groups(unit * time[rows], event[rows], groups=groups[rows])
    assert_allclose(
        ends(other.mean_difference(unit * t)) / unit, ends(one.mean_difference(t)), atol=1e-12
    )
    found = ends(other.survival_difference(unit * t))
    assert_allclose(found, ends(one.survival_difference(t)), atol=1e-12)
    assert not (np.abs(found) > 1 + 1e-12).any()


def test_doubtful_intervals_say_so():
    (data, x), index = sample("right"), np.arange(80)
    with pytest.warns(sh.CoverageWarning, match="by 0.1, so 95% intervals of mean_difference"):
        sh.compare_groups(data, groups=x[:, 0]).mean_difference(0.1)
    with pytest.warns(sh.CoverageWarning, match="effective failures, so 95% intervals of hazard"):
        sh.compare_groups(data, groups=x[:, 0], robust=True).hazard_ratio(0.5)
    with pytest.warns(sh.CoverageWarning, match="only 8 clusters"):
        sh.compare_groups(data, groups=x[:, 0], cluster=index % 8).survival_difference(0.5)
    with pytest.warns(sh.CoverageWarning, match="Lifetimes.rounded"):
        sh.compare_groups([1, 2, 1, 2], groups=list("aabb"), weights=[500] * 4).mean_difference(2)
    with pytest.warns(sh.CoverageWarning, match="2 of the 3 tests are in doubt"):
        sh.compare_groups(data, groups=np.where(index < 1, 2, x[:, 0])).pairwise_tests()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "c"}, "reference must be one of 'a', 'b', not 'c'"),
        ({"groups": ["a", "a", "", "b"]}, "groups must have a value, but row 2"),
        ({"groups": list("aaaa")}, "two labels or more"),
        ({"entry": [0, 0, 2, 2]}, "share no ages.*'a' end at 2"),
        ({"entry": [0, 0, 1, 1], "start": 0.5}, "start must be at least 1.0"),
        ({"start": np.nan}, "start must be a finite number"),
        ({"cluster": [1, 1, 2, 3]}, "two clusters or more in each group, but 'a' has one"),
        ({"time": [-1, 2, 3, 4]}, "must not be negative"),
        ({"time": sh.Lifetimes([1, 2, 3, 4], cutoff=[5] * 4)}, "takes no right truncation"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        sh.compare_groups(**{"time": [1, 2, 3, 4], "groups": list("aabb")} | options)


@ignores_doubts
@every_kind
def test_saving(kind, tmp_path):
    (data, x), path = sample(kind), tmp_path / "groups.json"
    groups = np.array(["z", "é", "a"])[np.digitize(x[:, 1], [-0.5, 0.5])]
    cluster = np.arange(80) // 2 if "entry" in kind else None
    result = sh.compare_groups(data, groups=groups, reference="z", start=0.1, cluster=cluster)
    result.save(path)
    expected = result.table(), result.pairwise_tests(), result.summary()
    for copy in (sh.load(path), pickle.loads(pickle.dumps(result))):
        assert_equal((copy.table(), copy.pairwise_tests(), copy.summary()), expected)
    document = json.loads(path.read_text())
    document["comparison"]["groups"][0] = 3
    del document["checksum"]
    path.write_text(json.dumps(document | {"checksum": checksum(document)}))
    with pytest.raises(ValueError, match="groups must hold codes"):
        sh.load(path)


@ignores_doubts
@pytest.mark.parametrize(
    "data",
    [
        sh.Lifetimes([1, 2, 3] * 2, [0] * 6),
        sh.Lifetimes([2] * 6),
        sh.Lifetimes.current_status([1, 2, 3] * 2, [1, 1, 1, 0, 1, 0]),
    ],
    ids=["no failures", "one time", "no survivors in a group"],
)
@pytest.mark.parametrize("robust", [False, True])
def test_the_default_times_have_answers_on_poor_data(data, robust):
    estimate, low, high = ends(
        sh.compare_groups(data, groups=list("aaabbb"), robust=robust).table()
    )
    assert ((low <= estimate) & (estimate <= high) & (high < np.inf)).all()


def test_the_frame_holds_every_contrast():
    pytest.importorskip("pandas")
    data, table = study("colon")
    result = sh.compare_groups(data, groups=table["rx"], reference="Obs")
    frame = result.to_frame([500, 1000], 0.9).set_index(["contrast", "group", "time"])
    assert len(frame) == 12
    for contrast in CONTRASTS:
        expected = ends(getattr(result, contrast)(1000, 0.9))[:, 1]
        assert_allclose(ends(frame.loc[contrast, "Lev+5FU", 1000]), expected)


@pytest.mark.parametrize("kind", CONTRASTS)
def test_the_plot_shows_the_contrast(kind):
    ax = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    data, table = study("colon")
    result = sh.compare_groups(data, groups=np.char.add("_$", table["rx"]))
    assert result.plot(kind, ax=ax) is ax
    t, values = ax.lines[-1].get_data()
    assert_allclose(values[-1], getattr(result, kind)(t[-1])["estimate"][-1])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_$Lev+5FU", "_$Obs"]
    assert len(ax.collections) == 2


@ignores_doubts
def test_a_summary_says_why_it_has_no_answer():
    result = sh.compare_groups([2, 3, 4, 9], [1, 0, 1, 0], groups=list("aabb"), start=1)
    text = result.summary(t=5)
    assert "nan: the data of a end at 3" in text
    assert "data of b" not in text
    assert "nan" not in result.summary(t=3)
    with pytest.raises(ValueError, match="t must be at least 1, the age from which"):
        result.summary(t=0.5)


def test_a_group_without_failures_gets_a_warning():
    index = np.arange(40)
    result = sh.compare_groups(1 + index, index % 2 == 0, groups=index % 2)
    with pytest.warns(sh.CoverageWarning, match="'1' has no failures, so the estimates of hazard"):
        result.hazard_ratio(20)
    with pytest.warns(sh.CoverageWarning, match="'1' has no failures by 20"):
        result.mean_difference(20)
    with pytest.warns(sh.CoverageWarning, match="'0' has only 1 failure by 2,"):
        sh.compare_groups([2, 3, 1, 2], groups=[0, 0, 1, 1]).mean_difference(2)
