"""The command's options."""

import argparse

from .. import __version__
from .._estimators.registry import command_models
from .forecast import add_forecast
from .input_arguments import add_input
from .parsing import Columns, Parser, add_adaptive_options, add_output, cell, number
from .report import add_report_options


def parser() -> argparse.ArgumentParser:
    top = Parser(
        prog="shapehaz",
        description="Estimate how the risk of failure changes with age, from lifetimes that may "
        "be censored.",
        epilog="To see what it does, try: shapehaz report --example gbsg --by group",
    )
    top.add_argument("--version", action="version", version=f"shapehaz {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    report = commands.add_parser(
        "report",
        help="write a one-page HTML report, with no model to choose",
        description="Write one HTML page on how the risk changes with age, how many survive, "
        "and how any groups differ.",
        usage="%(prog)s FILE [options]",
        allow_abbrev=False,
    )
    add_input(report)
    add_covariates(report)
    add_report_options(report)
    fit = commands.add_parser(
        "fit",
        help="fit one model, and print or save its table",
        description="Fit one model. Print a summary, a table of its curve, the median life and "
        "the B10 life, by which 10% have failed.",
        usage="%(prog)s FILE [options]",
        allow_abbrev=False,
    )
    model = fit.add_argument_group("the model")
    model.add_argument(
        "--model",
        choices=command_models(),
        metavar="MODEL",
        help="one of %(choices)s. Start with adaptive for a smooth hazard, or with npmle for the "
        "Kaplan-Meier or Turnbull curve. The default is convex; but it is npmle with --covariates "
        "(Cox's model), --cause, --cutoff, --cluster or --robust; adaptive with --exposure, "
        "--tail or --varying; and mean-cumulative with --system",
    )
    add_adaptive_options(model)
    model.add_argument(
        "--weighting",
        type=_weighting,
        metavar="gehan|P,Q",
        help="weight the log-rank test of --by: by Gehan's method, or with Fleming and "
        "Harrington's two powers, such as 1,0",
    )
    model.add_argument(
        "--given",
        type=number,
        metavar="TIME",
        help="with --model npmle, give survival among those who are still alive at this time",
    )
    add_input(fit)
    add_covariates(fit).add_argument(
        "--curve-at",
        type=cell,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="give the curve and the lives at this value of a covariate, such as a working "
        "stress, and not at the mean; repeat it for every covariate",
    )
    table = add_output(fit)
    table.add_argument(
        "--interval-for",
        choices=("survival", "cdf"),
        help="give the table's interval for survival, or for the cdf, which is the share that has "
        "failed; default: the hazard, or with npmle the cdf",
    )
    table.add_argument(
        "--at",
        type=_times,
        nargs="+",
        action="extend",
        metavar="TIME",
        help="the table's times, separated by spaces or commas; default: about ten round ones",
    )
    shapes = commands.add_parser(
        "shapes",
        help="check which shapes of hazard the data allow",
        description="Test which shapes of hazard the data allow, such as constant, increasing or "
        "bathtub, and print where the hazard rises and falls.",
        usage="%(prog)s FILE [options]",
        allow_abbrev=False,
    )
    add_input(shapes)
    add_output(shapes)
    shapes.set_defaults(covariates=[], reference=[])
    add_forecast(commands)
    return top


def add_covariates(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("regression")
    group.add_argument(
        "--covariates",
        nargs="+",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="columns of numbers or labels whose effects on the risk are estimated",
    )
    group.add_argument(
        "--reference",
        type=_reference,
        action="append",
        default=[],
        metavar="COLUMN=LEVEL",
        help="the level of a covariate, or the --by group, that the others are compared with; "
        "default: the first; repeatable",
    )
    group.add_argument(
        "--varying",
        nargs="+",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="covariates whose hazard ratios may change with time",
    )
    group.add_argument(
        "--robust",
        action=argparse.BooleanOptionalAction,
        help="use robust (sandwich) standard errors, which sampling or propensity weights need, "
        "and --cluster implies; --no-robust says that fractional weights count subjects",
    )
    return group


def _times(text: str) -> list[float]:
    return [number(part) for part in text.strip(",").split(",")]


def _weighting(text: str) -> str | tuple[float, ...]:
    if text.lower() == "gehan":
        return "gehan"
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is neither gehan nor two powers, as 1,0 is")
    return tuple(map(number, text.split(",")))


def _reference(text: str) -> tuple[str, str]:
    column, _, level = text.partition("=")
    if not (column and level):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=LEVEL")
    return column, level
