"""The library's messages name the command's options on the terminal."""

import re

import pytest
from support.messages import messages

import shapehaz as sh
from shapehaz._cli import spelling
from shapehaz._cli.arguments import parser
from shapehaz._cli.spelling import in_options


@pytest.mark.parametrize(
    ("words", "message", "spelt"),
    [
        (
            "fit",
            "Ties. In that case fit Lifetimes.rounded(time, event, direction=...).",
            "Ties. In that case give --rounded.",
        ),
        (
            "fit",
            "Start later, with given=2.5, or use AdaptiveHazard.",
            "Start later, with --given 2.5, or use --model adaptive.",
        ),
        (
            "fit",
            "Use baseline=AdaptiveHazard(shape='bathtub').",
            "Use --model adaptive --shape bathtub.",
        ),
        ("fit", "Try ParametricHazard('gamma').", "Try --model gamma."),
        (
            "fit --model bathtub",
            "StepHazard's intervals are narrow.",
            "--model bathtub's intervals are narrow.",
        ),
        ("fit --cause c", "No. Use CompetingRisks() with no estimator.", "No. Leave out --model."),
        ("fit", "Ask for a higher confidence_level.", "Ask for a higher --confidence-level."),
        ("fit", "It stopped early. Raise max_iter, or tol.", "It stopped early."),
        ("fit", "Set robust=True for those.", "Set --robust for those."),
        ("forecast --periods 1", "Odd. ProportionalHazards allows it, with robust=True.", "Odd."),
        ("fit", "Try another law, as rank_laws does.", "Try another law."),
        (
            "fit --model gamma --covariates x --",
            "Fit ParametricHazard to these rows. AcceleratedLife('exponential') may do.",
            "Fit --model gamma without --covariates to these rows. --model exponential may do.",
        ),
        (
            "fit",
            "Use AcceleratedLife.",
            "Use --model weibull (or another law) with --covariates.",
        ),
        (
            "shapes",
            "No shape fits. Use AdaptiveHazard.",
            "No shape fits. Use 'shapehaz fit --model adaptive'.",
        ),
    ],
)
def test_python_becomes_options(words, message, spelt):
    assert in_options(message, parser().parse_args([*words.split(), "in.csv"])) == spelt


@pytest.mark.parametrize(
    "message",
    [
        "The NPMLE is not unique, and its survival is a score.",
        "row 2, column 'max_iter': 'AdaptiveHazard' is not a number. Use --where 'given=3'.",
        "cannot read data/check_shapes.csv, nor age_group[old].",
    ],
)
def test_plain_words_and_a_users_own_stay(message):
    assert in_options(message, parser().parse_args(["fit", "in.csv"])) == message


@pytest.fixture(scope="module")
def respelt():
    """Each of the package's own messages that names Python, with its options and its new text."""
    commands = [parser().parse_args(["fit", "in.csv", *more]) for more in ([], ["--cause", "c"])]
    texts = [text for text in messages() if re.search(r"[a-z][A-Z]|\w=", text)]
    found = [(text, options, in_options(text, options)) for text in texts for options in commands]
    return [each for each in found if each[0] != each[2]]


@pytest.mark.parametrize("pattern", list(spelling._GRAMMAR))
def test_each_rule_of_grammar_still_mends_a_message(pattern, respelt, monkeypatch):
    others = {key: words for key, words in spelling._GRAMMAR.items() if key != pattern}
    monkeypatch.setattr(spelling, "_GRAMMAR", others)
    assert any(in_options(text, options) != spelt for text, options, spelt in respelt)


def test_the_other_patterns_still_find_something():
    assert all(hasattr(sh, name) or hasattr(sh.Lifetimes, name) for name in spelling._OPTIONS)
    assert any(map(spelling._ASIDE.search, messages()))
