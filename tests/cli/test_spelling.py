"""The library's messages name the command's options on the terminal."""

import pytest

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
