"""The verdict on whether the risk changes, and its agreement with the curve that is drawn."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.folders import DATA
from support.samples import quick

import shapehaz as sh
from shapehaz._files.samples import Sample
from shapehaz._report import figures, story
from shapehaz._report.sections.risk import Hazards
from shapehaz._report.settings import Settings
from shapehaz._report.study import Study
from shapehaz._report.verdict import Curve, Verdict, turning_points
from shapehaz._report.words import RateUnit, Words
from shapehaz._shapes.evidence import Change, sure_changes

WORDS, UNIT = Words.of("engineering", None, "hours"), RateUnit(1, "failures per hour")


def hazards_of(data):
    study = Study(Sample(data), None, Settings(), WORDS)
    return Hazards.of(study, study.groups)


def read(name):
    columns = np.genfromtxt(DATA / f"{name}.csv", delimiter=",", names=True)
    return sh.Lifetimes(columns["time"], columns["event"] if len(columns.dtype) > 1 else None)


def told(rates, changes=(), width=10.0, first_seen=0):
    rates = np.array(rates, float)
    curve = Curve(np.arange(1.0, rates.size + 1), rates, rates / width, rates * width, False)
    verdict = Verdict.of(curve._replace(first_seen=first_seen), changes)
    parts = story.description(verdict, WORDS, UNIT), story.certainty(verdict, WORDS)
    return story.headline([verdict], WORDS), " ".join(parts)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (read("shock_absorbers"), "rises with age"),
        (read("ball_bearings"), "rises with age"),
        (sh.datasets.load("aircraft"), "falls with age"),
        (sh.datasets.load("turbine"), "rises with age"),  # intervals that overlap
        (sh.datasets.load("gbsg"), "rises to a peak at about 540 hours, and then falls"),
        (sh.datasets.load("angina"), "falls until about 2.5 hours, and then rises."),
    ],
)
def test_textbook_cases(data, expected):
    assert hazards_of(data).findings("group")[0].startswith(f"The risk {expected}")


def test_size_and_power_with_ten_failures():
    rng = np.random.default_rng(0)

    def share_found(shape):
        lives = np.sort(rng.weibull(shape, (150, 200)))
        samples = (sh.Lifetimes(np.minimum(x, x[9]), x <= x[9]) for x in lives)
        return np.mean([bool(sure_changes(data, 0.95)) for data in samples])

    assert share_found(1) < 0.1
    assert share_found(3) > 0.88


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
@pytest.mark.parametrize("rounding", [np.ceil, np.floor, np.round])
def test_rounding_is_no_change(rounding):
    """These are an exponential law's own quantiles."""
    lives = -10 * np.log((np.arange(5000) + 0.5) / 5000)
    assert sure_changes(sh.Lifetimes(rounding(lives)), 0.95) == []


def test_turns_by_hand():
    heights = np.array([5, 5.5, 1, 1.5, 1.2, 9, 8.5, 9.2, 3, 3.5])
    assert turning_points(heights, 1) == [1, 2, 7, 8]
    assert turning_points(heights, 9) == []


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
def test_no_turn_is_told_before_the_first_inspection():
    rates = [4, 2, 1, 2, 4, 8, 16, 32]
    assert told(rates, width=1.1)[0] == "the risk falls until about 3 hours, and then rises"
    assert told(rates, width=1.1, first_seen=5)[0] == "the risk rises with age"
    assert told(rates[::-1][:6] + [1] * 30, first_seen=9)[1].count("mostly before 9 hours") == 1
    data, causes = sh.read_lifetimes(DATA / "menopause.csv", cause="cause")
    text = sh.report(data, cause=causes, unit="years").text()
    assert "The risk rises with age" in text
    assert "By 20 years" not in text  # the first women were seen at 27.5


def test_a_trend_makes_only_its_own_leg_sure():
    headline, text = told([1, 5, 9, 6, 4], [Change(0, np.inf, True)])
    assert headline == "the risk rises until about 3 hours; after that, no change is clear"
    assert text == (
        "The curve rises from 1 to 9 failures per hour at about 3 hours. It then falls to 4. The "
        "early rise is clear. The later fall could be chance."
    )


def test_intervals_that_part_need_no_test():
    assert told([9, 5, 1, 5, 9], width=2)[0].endswith("falls until about 3 hours, and then rises")
    assert "do not show" in told([9, 5, 1, 5, 9], width=3.1)[0]


def test_a_change_that_no_one_leg_holds_is_told_apart():
    headline, text = told([9, 7, 5, 3, 1], [Change(2, 3, True)])
    assert "at some point clearly rises" in headline
    assert "a rise between 2 hours and 3 hours, too slight or too brief for the curve" in text
    assert "some rise, but not exactly where" in told([1, 9, 1, 9], [Change(0, np.inf, True)])[1]


changes = st.tuples(st.floats(0, 10), st.floats(0.1, 20), st.booleans()).map(
    lambda x: Change(x[0], x[0] + x[1], x[2])
)


@quick
@given(
    st.lists(st.floats(0.01, 100), min_size=3, max_size=10),
    st.lists(changes, max_size=3),
    st.floats(1.01, 30),
    st.booleans(),
)
def test_no_curve_and_no_evidence_make_the_words_disagree(rates, changes, width, is_log):
    rates = np.array(rates)
    curve = Curve(np.arange(1.0, rates.size + 1), rates, rates / width, rates * width, is_log)
    verdict = Verdict.of(curve, changes)
    headline = story.headline([verdict], WORDS)
    drawn, sure = story.description(verdict, WORDS, UNIT), story.certainty(verdict, WORDS)

    assert {change.is_rise for change in changes} <= verdict.directions()
    assert ("do not show" in headline) == ("o rise or fall of the risk is clear" in sure)
    for verb, sign in (("rises", 1), ("falls", -1)):
        assert (verb in headline) == ((sign > 0) in verdict.directions())
        is_drawn = any(sign * (rates[leg.last] - rates[leg.first]) > 0 for leg in verdict.legs)
        assert (verb in drawn) == is_drawn or "turns" in drawn
        assert is_drawn or verb not in headline or "for the curve to show" in sure
        # A curve that is said to go only one way never goes visibly back.
        if headline.startswith(f"the risk {verb} with age"):
            heights = sign * curve.heights()
            room = max(0.04 * np.ptp(heights), np.log(1.25)) if is_log else 0.08 * rates.max()
            assert (np.maximum.accumulate(heights) - heights).max() <= room * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_solid_lines_of_the_plot_are_what_the_verdict_calls_sure(seed):
    rng = np.random.default_rng(seed)
    lives = np.minimum(rng.weibull(rng.uniform(0.5, 1.5), 300), rng.lognormal(0, 0.3 + seed, 300))
    hazards = hazards_of(sh.Lifetimes(lives, rng.random(300) < 0.8))
    hazards._draw(ax := figures.new_axes(), 0, False, False)
    solid = [line.get_ydata() for line in ax.lines if line.get_linestyle() == "-"]
    finding = hazards.findings("group")[0]
    assert {bool(y.argmax() > y.argmin()) for y in solid} == {
        is_rise for is_rise, verb in ((True, "rises"), (False, "falls")) if verb in finding
    }
    t, rates = np.concatenate([line.get_xydata() for line in ax.lines]).T
    fit, factor = hazards.groups[0].fit, hazards.study.rate_unit.factor
    np.testing.assert_allclose(rates, factor * fit.hazard(t))


def test_one_sure_fall_among_wiggles_is_told_plainly():
    headline, text = told([8, 9.5, 8, 9.5, 5, 3, 1], [Change(4, 7, False)])
    assert headline == "the risk falls from about 4 hours on; before that, no change is clear"
    assert "turns 3 times" in text
    assert "highest at the start" in told([9, 5, 8, 5, 8, 1])[1]
