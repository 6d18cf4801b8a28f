"""What `report` says of real studies, and of each kind of data."""

import html
import re
import subprocess
import sys
import warnings

import matplotlib
import numpy as np
import pytest
from support.folders import DATA

import shapehaz as sh

pytestmark = pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")


def text_of(data, **options):
    return " ".join(sh.report(data, **options).text().split())


def columns(name):
    return np.genfromtxt(DATA / name, delimiter=",", names=True, dtype=None, encoding="utf-8")


def test_a_trial_in_clinical_words_with_both_medians():
    rows = columns("veteran.csv")
    data, covariates = sh.Lifetimes(rows["time"], rows["status"]), {"karno": rows["karno"]}
    text = text_of(data, by=rows["trt"], covariates=covariates, words="clinical", unit="days")
    assert re.search(r"Kaplan.Meier 103 \(\S+ to \S+\) 52\.0 ", text)  # as in R
    smooth = [sh.AdaptiveHazard().fit(data[rows["trt"] == x]).quantile(0.5) for x in (1, 2)]
    assert re.search(r"smooth curve {:.1f} \(.*?\) {:.1f} ".format(*smooth), text)
    assert "no clear difference between the groups (p = 0.93)" in text
    assert "pooled over “karno”" in text
    assert "is lower with greater “karno”" in text
    assert "events per patient-year" in text
    assert not re.search(r"fail|\bunits\b|subject|\blife\b", text)


def test_groups_are_compared_from_a_common_age():
    samples = sh.read_lifetimes(DATA / "circuit_packs.csv", by="vendor")
    text = text_of(samples, unit="hours")
    assert "so they are compared from 1,000 hours on" in text
    assert "no clear difference between the groups" in text
    assert re.search(r"For “V1”, the risk falls until about 4,\d00 hours, and then rises\.", text)
    assert "Both axes are logarithmic" in text
    assert "Failures, after 1,000 hours 56 69" in text
    assert re.search(r"By 10,000 hours 1\.\d+% \(.*?\) 1\.\d+%", text)  # of V1's, 1.9% in all


def test_a_fleet_gets_figures_that_it_can_give_and_a_forecast():
    text = text_of(sh.read_lifetimes(DATA / "bearing_cages.csv"), unit="hours", horizon=300)
    assert "not reached" not in text
    assert re.search(r"B0\.1 life \d+ .* B1 life 1,\d+ ", text)
    assert "Failures per million hours 5.92 " in text  # 6 in 1,014,146
    assert "Weibull shape 2.04 " in text
    assert "Within 300 hours, Weibull distribution 5.1 " in text
    assert "past the end of the data" in text


def test_causes_chosen_figures_and_a_replacement_age():
    rows = columns("shock_absorbers.csv")
    data = sh.Lifetimes(rows["time"], rows["event"])
    options = {"b_life": [2, 95], "per": 1e4, "log_time": True, "unit": "km"}
    text = text_of(data, cause=rows["cause"], planned_cost=1, failure_cost=5, **options)
    fit = sh.AdaptiveHazard().fit(data)
    assert f"B2 life {fit.quantile(0.02):,.0f} " in text
    assert "B95 life not reached" in text
    # 27718.72 * log(20) ** (1 / 3.16047)
    assert "B95 life, if the best distribution holds 39,200 " in text
    assert (
        f"Best age to replace, in km {round(fit.optimal_replacement(1, 5).age, -2):,.0f}" in text
    )
    assert "failures per 10,000 km" in text
    assert "The axis of age is logarithmic" in text or "Both axes are" in text
    assert "For “mode1”, the risk rises with age" in text
    assert "The data on Weibull paper" in text


def test_repairs():
    data = sh.read_lifetimes(DATA / "cylinders.csv", system="system")
    is_even = data.system.astype(int) % 2 == 0
    text = text_of(data, by=is_even, unit="days", planned_cost=1, failure_cost=2)
    assert "120 systems · 206 repairs" in text
    assert "the rate of repairs rises" in text
    assert "Lawless and Nadeau's test" in text
    own = sh.MeanCumulative().fit(data[~is_even]).count(1500)
    assert f"By 1,500 days {own:.2f} " in text
    assert "Left out: the replacement age." in text


def test_exposures():
    rows = columns("england_wales_2011.csv")
    data = sh.Exposures(
        rows["age"], rows["age"] + 1, failures=rows["deaths"], exposure=rows["exposure"]
    )
    text = text_of(data, words="general", time_name="age", unit="years")
    assert "The risk falls until about 7.8 years, and then rises." in text
    assert f"10 to 20 {rows['deaths'][10:20].sum():,} " in text
    assert "The vertical axis is logarithmic" in text


def test_a_cutoff_gets_no_verdict_and_what_is_left_out_warns():
    rows = columns("aids.csv")
    with pytest.warns(sh.DataWarning) as caught:
        text = text_of(sh.Lifetimes(rows["induct"], cutoff=8 - rows["infect"]), unit="years")
    assert "but not how high the risk is" in text
    assert "By 4 years 25% " in text
    omissions = [str(x.message) for x in caught if str(x.message).startswith("left out")]
    assert len(omissions) == text.count("Left out: ") > 0


def test_an_infinite_ratio_gets_no_p_value():
    time, is_safe = np.arange(1.0, 41), np.arange(40) % 4 == 0
    text = text_of(sh.Lifetimes(time, ~is_safe), covariates={"coated": is_safe})
    assert "coated, per unit cannot be estimated Each ratio" in text
    assert "clear effect" not in text


def test_the_result_saves_prints_and_shows_in_a_notebook(tmp_path):
    data = columns("ball_bearings.csv")["time"]
    with (
        matplotlib.rc_context({"axes.facecolor": "black"}),
        warnings.catch_warnings(action="error"),
    ):
        page = sh.report(data, title='"A" & <B>')
    page.save(tmp_path / "page.html")
    assert (
        (tmp_path / "page.html").read_text("utf-8")
        == page.html()
        == sh.report(data, title='"A" & <B>').html()
    )
    assert html.unescape(re.search(r'srcdoc="([^"]*)"', page._repr_html_())[1]) == page.html()
    assert str(page).startswith('"A" & <B>\n23 units · 23 failures')
    assert all(len(alt) > 40 for alt in re.findall('<img [^>]* alt="([^"]*)"', page.html()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"b_life": 100}, "b_life must be a percentage under 100"),
        ({"horizon": [1, -1]}, "horizon must be positive"),
        ({"max_age": 3}, "needs a horizon"),
        ({"planned_cost": 1}, "needs both"),
        ({"words": "legal"}, "words must be one of"),
        ({"by": ["a", "b"]}, "by"),
        ({"by": ["a", None, "b"]}, "by must have a value"),
        ({"by": ["a", "b", "a"], "reference": "c"}, "reference must be one of the groups"),
        ({"by": ["a", "b", "a"], "covariates": {"group": [1, 2, 3]}}, "is also a covariate"),
        ({"reference": {"x": 1}}, "reference names 'x'"),
        ({"varying": ["x"]}, "varying names 'x'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sh.report([1, 2, 3], **options)


def test_only_a_call_needs_matplotlib():
    code = """import sys; sys.modules["matplotlib"] = None
import shapehaz._cli
assert "shapehaz._report.compose" not in sys.modules
shapehaz.report([1, 2, 3])"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "ImportError: This needs matplotlib" in run.stderr


def test_strata_and_clusters_reach_the_comparisons():
    rng = np.random.default_rng(0)
    pair, arm, dose = np.arange(200) // 2, np.tile(["a", "b"], 100), rng.normal(size=200)
    data = sh.Lifetimes(rng.exponential(size=100)[pair] * rng.weibull(2, 200) * (1 + (arm == "b")))
    labels = {"strata": pair % 3, "cluster": pair}
    text = text_of(data, by=arm, covariates={"dose": dose}, **labels)
    table = sh.ProportionalHazards().fit(data, covariates=arm, **labels).table()
    ratio, low, high = (table[name][0] for name in ("hazard_ratio", "low", "high"))
    ends = f"95% confidence interval: {low:.2f} to {high:.2f}"
    assert f"{ratio:.2f} times that for “a” ({ends})" in text
    assert "within strata, with a robust variance" in text
    assert "pooled over “dose” and the strata" in text
    assert "There are 3 strata" in text
    assert "A forest plot" in text


def test_a_ratio_that_varies_is_drawn():
    rows = columns("veteran.csv")
    data = sh.Lifetimes(rows["time"], rows["status"])
    text = text_of(data, covariates={"karno": rows["karno"]}, varying="karno")
    assert re.search(r"karno: A plot of the hazard ratio with age\. It goes from 0\.9", text)


def test_exposures_that_start_at_different_ages_are_compared_from_the_later():
    def table(ages):
        return sh.Exposures(ages, ages + 1, failures=50 + 0 * ages, exposure=1000 + 0 * ages)

    text = text_of({"young": table(np.arange(20)), "old": table(np.arange(10, 20))})
    assert "compared from age 10 on" in text
    assert "no clear difference" in text
    assert re.search(r"At age 20 60\.7% \(.*?\) 61% ", text)  # exp(-10 * 0.05)


@pytest.mark.parametrize("end", [0.3, 0.6, 3])
def test_the_saving_counts_the_failures_that_come_after_the_data(end):
    """These are a Weibull law's own quantiles, whose risk rises past any end."""
    lives = (-np.log((np.arange(3000) + 0.5) / 3000)) ** (1 / 3)
    data = sh.Lifetimes(np.minimum(lives, end), lives <= end)
    text = text_of(data, planned_cost=1, failure_cost=50, per=1)
    idle = float(re.search(r"with no planned replacement (\S+)", text)[1])
    life = np.minimum(lives, end).mean() + np.exp(-(end**3)) / (3 * end**2)
    assert idle == pytest.approx(50 / life, rel=0.1)
    assert 0 < float(re.search(r"saves about (\S+)%", text)[1]) < 100


def test_a_young_fleet_saves_no_negative_amount_and_its_rise_is_mentioned():
    data = sh.read_lifetimes(DATA / "bearing_cages.csv")
    text = text_of(data, planned_cost=1, failure_cost=20)
    assert re.search(r"saves about \d+%\. But the data cannot rule out", text)
    assert "The curve rises, but there are too few failures to be sure." in text
    assert "It ends near 5.5% at" in text  # Kaplan and Meier's, which is drawn


def test_sampling_weights_invent_no_changes_and_their_scale_changes_nothing():
    rng = np.random.default_rng(0)
    time, weights, arm = rng.exponential(size=120), rng.uniform(1, 3, 120), np.arange(120) % 2
    text, scaled = (
        text_of(
            sh.Lifetimes(time, weights=x * weights),
            by=arm,
            strata=np.arange(120) // 60,
            robust=True,
        )
        for x in (1, 64)
    )
    assert "120 units · 120 failures" in text
    assert "Stratum Rows Failures 0 60 60 1 60 60" in text
    assert "For both groups, the data do not show that the risk changes" in text
    assert text.split("What was read")[0] == scaled.split("What was read")[0]


def test_the_opening_gives_the_adjusted_ratio_of_confounded_groups():
    rng = np.random.default_rng(0)
    arm = np.tile(["a", "b"], 100)
    load = rng.normal(2.0 * (arm == "b"))
    data = sh.Lifetimes(rng.exponential(np.exp(-load)))
    brief = text_of(data, by=arm, covariates={"load": load}).split("Read with care")[0]
    model = sh.ProportionalHazards().fit(data, covariates={"arm": arm, "load": load})
    assert "“a” does better" in brief
    assert "That is not adjusted for “load”." in brief
    assert f"After adjustment, the risk for “b” is {np.exp(model.coef_[0]):.2f} times" in brief


def test_many_groups_have_ratios_and_all_that_is_left_out_warns():
    site = np.arange(180) % 9
    data = sh.Lifetimes(np.random.default_rng(0).exponential(size=180))
    with pytest.warns(sh.DataWarning) as caught:
        text = text_of(data, by=site)
    ratio = np.exp(sh.ProportionalHazards().fit(data, covariates=site.astype(str)).coef_[-1])
    assert f"group 8 {ratio:.2f} (" in text
    told = re.findall(r"left out of the page: (.*?)\.", " ".join(str(x.message) for x in caught))
    assert sorted(told) == sorted(re.findall(r"Left out: (.*?)\.", text))
    assert {"the differences in survival", "the mean rates and the restricted means"} <= {*told}


def test_a_cause_with_few_failures_is_not_called_constant():
    rows = columns("shock_absorbers.csv")
    text = text_of(sh.Lifetimes(rows["time"], rows["event"]), cause=rows["cause"])
    assert "For “mode2”: With under 20 failures" in text
    assert "100.0% (95.1 to 100.0)" in text


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (sh.Histories([1, 1], [2, 3], [1, 0]), {"b_life": 10}),
        (sh.Lifetimes([1, 2], cutoff=[3, 3]), {"per": 100}),
        ([1, 2, 3], {"cluster": [1, 1, 2]}),
        ([1, 2, 3], {"robust": True}),
    ],
)
def test_an_option_that_could_change_nothing_is_refused(data, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))}"):
        sh.report(data, **options)
