"""Strata, weights of time and robust variances in the log-rank test."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.comparisons import R, allows_few_failures, study
from support.marks import allows_poor_coverage
from support.regression import every_kind, sample
from support.samples import quick

import shapehaz as sh
from shapehaz._comparison import cells

pytestmark = allows_few_failures
every_weighting = pytest.mark.parametrize("weighting", [None, "gehan", (1, 0), (0.5, 2)])


def excess_of(result):
    return np.array(list(result.excess.values()))


@pytest.mark.parametrize(
    ("key", "source", "columns", "options"),
    [
        ("strata", ("colon", "Lev"), {"groups": "rx", "strata": "node4"}, {}),
        ("early", ("colon", "Lev"), {"groups": "rx"}, {"weighting": (1, 0)}),
        (
            "three_early_strata",
            ["colon"],
            {"groups": "rx", "strata": "node4"},
            {"weighting": (0.5, 0)},
        ),
        ("three_robust", ["colon"], {"groups": "rx", "strata": "node4"}, {"robust": True}),
        ("matched", ["retinopathy"], {"groups": "trt", "strata": "id"}, {}),
        ("clusters", ["retinopathy"], {"groups": "trt", "cluster": "id"}, {}),
        (
            "clusters_strata",
            ["retinopathy"],
            {"groups": "trt", "cluster": "id", "strata": "type"},
            {},
        ),
        (
            "entry_clusters_strata",
            ["heart"],
            {"groups": "transplant", "cluster": "id", "strata": "surgery"},
            {},
        ),
        ("propensity", ["rotterdam"], {"groups": "hormon"}, {"robust": True}),
    ],
)
def test_against_r(key, source, columns, options):
    data, table = study(*source)
    labels = {argument: table[name] for argument, name in columns.items()}
    assert_allclose(sh.logrank_test(data, **labels, **options).statistic, R[key], rtol=1e-9)


def by_loops(time, event, entry, weights, groups, strata, weighting):
    """Return the scores, their hypergeometric variance and the rows' residuals, time by time."""
    x = (groups[:, None] == np.unique(groups)).astype(float)
    variance, residuals = np.zeros((x.shape[1],) * 2), np.zeros(x.shape)
    for stratum in np.unique(strata):
        survival, is_in = 1.0, strata == stratum
        for t in np.unique(time[event & is_in]):
            exposed = weights * is_in * (entry < t) * (t <= time)
            failed = exposed * event * (time == t)
            d, y = failed.sum(), exposed.sum()
            p, q = weighting if isinstance(weighting, tuple) else (0, 0)
            w = y if weighting == "gehan" else survival**p * (1 - survival) ** q
            shares = exposed @ x / y
            residuals += w * (x - shares) * (failed - exposed * d / y)[:, None]
            ties = (y - d) / (y - 1) if d > 1 else 1
            variance += w**2 * d * ties * (np.diag(shares) - np.outer(shares, shares))
            survival *= 1 - d / y if d < y else 1
    return residuals.sum(axis=0), variance, residuals


@allows_poor_coverage
@every_weighting
@pytest.mark.parametrize("products", [0, 2**22], ids=["in blocks", "at once"])
@given(seed=st.integers(0, 10**6), n_groups=st.integers(2, 6), n_strata=st.integers(1, 8))
@quick
def test_against_loops(weighting, products, seed, n_groups, n_strata):
    rng, n = np.random.default_rng(seed), 50
    entry, weights = rng.integers(0, 8, n), rng.integers(1, 4, n)
    time, event = entry + rng.integers(1, 12, n), rng.random(n) < 0.7
    groups, strata, cluster = (rng.integers(0, k, n) for k in (n_groups, n_strata, 20))
    excess, variance, residuals = by_loops(time, event, entry, weights, groups, strata, weighting)
    sums = (cluster == np.arange(20)[:, None]) @ residuals
    data = sh.Lifetimes(time, event, entry=entry, weights=weights)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "_SHORTEST_BLOCK", 1 + seed % 7)
        patch.setattr(cells, "_PRODUCTS_IN_A_BLOCK", products)
        for labels, matrix in ((None, variance), (cluster, sums.T @ sums)):
            found = sh.logrank_test(
                data, groups=groups, strata=strata, weighting=weighting, cluster=labels
            )
            assert_allclose(excess_of(found), excess, atol=1e-9)
            expected = excess @ np.linalg.pinv(matrix, 1e-11) @ excess
            assert_allclose(found.statistic, expected, rtol=1e-7, atol=1e-9)


@allows_poor_coverage
def test_gehans_excess_counts_the_pairs_that_are_won():
    data, x = sample("right")
    time, event, is_second = data.time, data.event, x[:, 0] == 1
    fails_first = event[:, None] & (time[:, None] < time)
    wins = (fails_first * 1 - fails_first.T)[is_second][:, ~is_second].sum()
    assert sh.logrank_test(data, groups=is_second, weighting="gehan").excess[
        "True"
    ] == pytest.approx(wins)


@allows_poor_coverage
@every_kind
@every_weighting
@pytest.mark.parametrize("method", ["sun", "score"])
def test_the_strata_add_their_own_scores_and_variances(kind, weighting, method):
    (data, x), strata = sample(kind, 120), np.arange(120) % 3
    options = {"method": method, "weighting": weighting}
    parts = [
        sh.logrank_test(data[strata == s], groups=x[strata == s, 0], **options) for s in range(3)
    ]
    excess = sum(part.excess["1"] for part in parts)
    variance = sum(part.excess["1"] ** 2 / part.statistic for part in parts)
    found = sh.logrank_test(data, groups=x[:, 0], strata=strata, **options)
    assert_allclose([found.excess["1"], found.statistic], [excess, excess**2 / variance], 1e-4)


@every_weighting
def test_narrow_intervals_give_the_robust_test_of_exact_times(weighting):
    (data, x), rng = sample("tied entry", 300), np.random.default_rng(0)
    weights, index = rng.uniform(0.5, 3, 300), np.arange(300)
    labels = {
        "groups": np.digitize(x[:, 1], [-0.5, 0.5]),
        "strata": index % 2,
        "cluster": index // 3,
    }
    exact, narrow = (
        sh.Lifetimes.from_intervals(
            data.left - width * data.event, data.right, entry=data.entry, weights=weights
        )
        for width in (0, 1e-6)
    )
    usual, found = (sh.logrank_test(d, **labels, weighting=weighting) for d in (exact, narrow))
    assert_allclose(
        [found.statistic, *excess_of(found)], [usual.statistic, *excess_of(usual)], 1e-5
    )


@allows_poor_coverage
def test_suns_variance_is_that_of_all_shuffles_within_the_strata():
    data = sh.Lifetimes.from_intervals([0, 1, 2, 0, 3, 1], [2, 3, None, 1, 4, 3])
    results = [
        sh.logrank_test(data, groups=first + second, strata=[0, 0, 0, 1, 1, 1])
        for first, second in product(set(permutations("aab")), set(permutations("abb")))
    ]
    excesses = np.array([result.excess["a"] for result in results])
    assert_allclose([r.statistic for r in results], excesses**2 / excesses.var(), atol=1e-9)


def test_the_robust_score_of_intervals_has_the_jackknifes_variance():
    (data, x), step = sample("visits", 60), 1e-4
    weights = np.random.default_rng(0).uniform(0.5, 2, 60)

    def test(weights):
        weighted = sh.Lifetimes.from_intervals(data.left, data.right, weights=weights)
        return sh.logrank_test(weighted, groups=x[:, 0], method="score", robust=True)

    whole = test(weights)
    moved = [test(weights * (1 + step * row)).excess["1"] for row in np.eye(60)]
    parts = (np.array(moved) - whole.excess["1"]) / step
    assert_allclose(whole.statistic, whole.excess["1"] ** 2 / (parts @ parts), rtol=1e-3)


@every_kind
def test_a_robust_test_ignores_the_scale_of_the_weights_and_copies_within_a_cluster(kind):
    (data, x), twice = sample(kind), np.arange(80).repeat(2)
    expected = sh.logrank_test(data, groups=x[:, 0], robust=True).statistic
    light = sample(kind, weights=np.full(80, 0.001))[0]
    assert_allclose(sh.logrank_test(light, groups=x[:, 0], robust=True).statistic, expected, 1e-5)
    copied = sh.logrank_test(data[twice], groups=x[twice, 0], cluster=twice)
    assert_allclose(copied.statistic, expected, 1e-5)


def test_fractional_weights_warn_unless_robust_is_set():
    data, table = study("rotterdam")
    with pytest.warns(sh.CoverageWarning, match="robust=True"):
        default = sh.logrank_test(data, groups=table["hormon"])
    assert sh.logrank_test(data, groups=table["hormon"], robust=False) == default
    assert (
        default.pvalue
        < 1e-6
        < 0.04
        < sh.logrank_test(data, groups=table["hormon"], robust=True).pvalue
    )


@every_kind
@pytest.mark.parametrize("robust", [False, True])
def test_strata_without_failures_or_with_one_group_add_nothing(kind, robust):
    data, x = sample(kind)
    idle = sh.Lifetimes([1, 2, 3, 1, 2], [0, 0, 0, 1, 1])
    groups, strata = [*x[:, 0], 0, 1, 1, 0, 0], ["main"] * 80 + ["calm"] * 3 + ["alone"] * 2
    whole = sh.Lifetimes.concatenate([data, idle])
    found = sh.logrank_test(whole, groups=groups, strata=strata, robust=robust)
    assert_allclose(found, sh.logrank_test(data, groups=x[:, 0], robust=robust), rtol=1e-5)


@pytest.mark.parametrize("kind", ["right", "visits"])
@pytest.mark.parametrize("options", [{}, {"robust": True}, {"method": "score"}])
def test_groups_that_share_no_stratum_are_not_compared(kind, options):
    data, index = sample(kind, 200)[0], np.arange(200)
    with pytest.warns(sh.CoverageWarning, match="only 2 of the 4"):
        sh.logrank_test(data, groups=index % 5, strata=index % 5 // 2, **options)
    with pytest.raises(ValueError, match="No stratum holds two groups"):
        sh.logrank_test(data, groups=index % 2, strata=index % 4, **options)


@pytest.mark.parametrize(
    "options", [{}, {"robust": True}, {"weighting": (0, 1)}, {"method": "score"}]
)
@pytest.mark.parametrize("closed", ["right", "both"])
def test_no_failures(options, closed):
    data = sh.Lifetimes.from_intervals(np.arange(1, 121), [None] * 120, closed=closed)
    with pytest.warns(sh.CoverageWarning, match="only 0 of the 1"):
        result = sh.logrank_test(data, groups=[0, 1] * 60, strata=[0] * 60 + [1] * 60, **options)
    assert result == (0, 1)


def test_small_strata_and_few_clusters_get_a_warning():
    (exact, _), (visits, _), index = sample("right"), sample("visits"), np.arange(80)
    pairs = {"groups": index % 2, "strata": index // 2}
    with pytest.warns(sh.CoverageWarning, match="strata as cluster"):
        sh.logrank_test(exact, **pairs, robust=True)
    assert sh.logrank_test(exact, **pairs, cluster=index // 2) == pytest.approx(
        sh.logrank_test(exact, **pairs)
    )
    with pytest.warns(sh.CoverageWarning, match="too small for method='score'"):
        sh.logrank_test(visits, **pairs, method="score")
    for options in ({"robust": True}, {"weighting": (0, 1)}):
        with pytest.warns(sh.CoverageWarning, match="effective failures"):
            sh.logrank_test(exact, groups=index % 2, **options)
    with pytest.warns(sh.CoverageWarning, match="too few clusters, 4,"):
        sh.logrank_test(exact, groups=index % 2, cluster=index // 20)


def test_several_columns_make_a_stratum_of_each_combination():
    (data, x), index = sample("right"), np.arange(80)
    found = sh.logrank_test(data, groups=x[:, 0], strata={"site": index % 2, "sex": index % 3})
    assert_allclose(found, sh.logrank_test(data, groups=x[:, 0], strata=index % 6))


def test_the_origin_of_time_changes_nothing():
    data, x = sample("tied entry")
    moved = sh.Lifetimes(
        np.rint(40 * data.time) - 8, data.event, entry=np.rint(40 * data.entry) - 8
    )
    assert (moved.entry == 0).any()
    assert_allclose(*(sh.logrank_test(each, groups=x[:, 0]) for each in (data, moved)))


def test_repairs_are_compared_as_rows_at_risk_in_clusters():
    rng, n = np.random.default_rng(0), 160
    system = np.arange(n).repeat(rng.poisson(2, n) + 1)
    is_last, is_first = (np.diff(system, **{x: -1}) != 0 for x in ("append", "prepend"))
    time = np.concatenate([np.sort(rng.random(count)) for count in np.bincount(system)])
    rows = sh.Lifetimes(time, ~is_last, entry=np.where(is_first, 0, np.roll(time, 1)))
    histories = sh.Histories(system, time, ~is_last)
    options = {"groups": system % 2, "strata": system // 80, "weighting": "gehan"}
    for own, cluster in ((None, system), (system // 2, system // 2)):
        found = sh.logrank_test(histories, **options, cluster=own)
        assert_allclose(found, sh.logrank_test(rows, **options, cluster=cluster))
    with pytest.raises(ValueError, match="strata must have one label for each system"):
        sh.logrank_test(histories, groups=system % 2, strata=is_last)
    for refused in ({"weighting": (1, 0)}, {"robust": False}):
        with pytest.raises(ValueError, match="Histories have no survival"):
            sh.logrank_test(histories, groups=system % 2, **refused)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": [1, None, 2, 2]}, "strata must have a value, but row 1"),
        ({"cluster": [1, 1, np.nan, 2]}, "cluster must have a value, but row 2"),
        ({"strata": [1, 2]}, "strata must have one value for each row"),
        ({"cluster": list("aaaa")}, "cluster is 'a' in every row"),
        ({"cluster": list("aabb"), "robust": False}, "robust must not be False"),
        ({"robust": "yes"}, "robust must be True, False or None"),
        *(
            ({"weighting": x}, "weighting must be")
            for x in ("peto", 1, (1,), (-1, 0), (1, np.nan))
        ),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sh.logrank_test([1, 2, 3, 4], groups=list("abab"), **options)


@pytest.mark.filterwarnings("error")
def test_effective_failures_are_kishs():
    # All fail together, so each row expects one failure: (10 + 30)^2 / (10 + 90) is 16.
    weights, groups = [1] * 10 + [3] * 10 + [1] * 40, [0] * 20 + [1] * 40
    with pytest.warns(sh.CoverageWarning, match="'0' has only 16 effective failures"):
        sh.logrank_test([1] * 59 + [2], groups=groups, weights=weights, robust=True)


@pytest.mark.parametrize("n_groups", [11, 17])
def test_too_few_clusters_for_so_many_groups_get_a_warning(n_groups):
    index = np.arange(1200)
    time = np.random.default_rng(0).exponential(1 + 20 * (index % n_groups))
    with pytest.warns(sh.CoverageWarning, match=f"only 12 clusters for {n_groups} groups"):
        result = sh.logrank_test(time, groups=index % n_groups, cluster=index % 12)
    assert result.pvalue > 0.2


@pytest.mark.parametrize("compare", [sh.logrank_test, sh.compare_groups])
def test_labels_in_another_order_than_the_data_are_refused(compare):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"time": [1, 2, 3, 4], "event": True, "arm": [0, 1] * 2, "site": 1})
    turned = frame[::-1]
    with pytest.raises(ValueError, match="time and cluster column 'site' are pandas columns"):
        compare(frame["time"], groups=frame["arm"], cluster=turned[["site", "time"]])
    with pytest.raises(ValueError, match="event and groups are pandas columns"):
        compare(frame["time"].to_numpy(), frame["event"], groups=turned["arm"])


def test_unequal_weights_on_intervals_get_a_warning():
    index = np.arange(600)
    data = sample("visits", 600, weights=np.where(index % 5, 1, 4))[0]
    with pytest.warns(sh.CoverageWarning, match="such unequal weights"):
        sh.logrank_test(data, groups=index % 2, robust=True)
    # Weights that differ only between the groups skew nothing.
    sh.logrank_test(data, groups=index % 5 == 0, robust=True)


@pytest.mark.filterwarnings("error")
def test_skewed_weights_on_exact_times_get_a_warning_until_there_are_enough_failures():
    def test(copies):
        weights = np.tile([1] * 9 + [5], 2 * copies)
        time = np.random.default_rng(0).exponential(size=weights.size)
        groups = np.arange(weights.size) // 10 % 2
        sh.logrank_test(time, groups=groups, weights=weights, robust=True)

    # Ten rows are as skewed as (9 + 25)^3 / (9 + 125)^2 = 2.189 equal ones. Kish's count is 5.8.
    with pytest.warns(sh.CoverageWarning, match="large weights leave .* only 109 effective fail"):
        test(50)
    test(100)
    data, table = study("rotterdam")
    with pytest.warns(sh.CoverageWarning, match="large weights leave the group '1'"):
        sh.logrank_test(data, groups=table["hormon"], robust=True)


def test_a_mapping_of_samples_stands_for_the_groups():
    """The statistic is that of R's survdiff."""
    arms = {name: sh.datasets.load("gbsg", group=name) for name in ("no_hormone", "hormone")}
    result, comparison = sh.logrank_test(arms), sh.compare_groups(arms)
    assert result.statistic == pytest.approx(8.565, abs=1e-3)
    assert result.excess["hormone"] < 0
    assert comparison.reference == "no_hormone"
    assert comparison.test().statistic == pytest.approx(result.statistic)
    for data, groups in ((arms, [0, 1]), (arms["hormone"], None), ({}, None)):
        with pytest.raises(TypeError, match="Give either"):
            sh.logrank_test(data, groups=groups)


@pytest.mark.parametrize(
    ("compare", "option"),
    [(sh.logrank_test, "strata"), (sh.logrank_test, "cluster"), (sh.compare_groups, "cluster")],
)
def test_a_file_s_column_is_not_matched_with_rows_that_were_sorted_into_groups(compare, option):
    table = {"time": [1, 2, 3, 4], "arm": ["a", "b", "a", "b"], "site": [1, 1, 2, 2]}
    arms = {"a": sh.Lifetimes(table["time"][::2]), "b": sh.Lifetimes(table["time"][1::2])}
    with pytest.raises(TypeError, match=f"{option}= has a label for each row"):
        compare(arms, **{option: table["site"]})


@pytest.mark.parametrize("compare", [sh.logrank_test, sh.compare_groups])
def test_a_table_s_columns_are_not_compared_as_groups(compare):
    with pytest.raises(TypeError, match="'time' is of type list"):
        compare({"time": [3, 5, 8], "event": [1, 1, 1]})
