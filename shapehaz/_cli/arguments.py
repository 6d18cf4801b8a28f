"""The command's options."""

import argparse

from .. import __version__
from .._curves.laws import LAWS
from .._estimators.registry import command_models
from .._step.solver import SHAPES
from .forecast import add_forecast
from .input_arguments import add_input
from .parsing import Columns, Parser, add_output, cell, number
from .report import add_report_options


def parser() -> argparse.ArgumentParser:
    top = Parser(prog="shapehaz", description="Estimate how the risk of failure changes with age.")
    top.add_argument("--version", action="version", version=f"shapehaz {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    report = commands.add_parser(
        "report",
        help="write a page on a file or an example, with nothing to choose",
        description="Write one page on how the risk changes with age, and what follows from that.",
        allow_abbrev=False,
    )
    add_input(report)
    add_covariates(report)
    add_report_options(report)
    fit = commands.add_parser(
        "fit",
        help="fit a model to a file or an example",
        description="Fit a model, and print a summary and a table.",
        allow_abbrev=False,
    )
    fit.add_argument(
        "--model",
        choices=command_models(),
        help="default: convex; npmle with --covariates, as in Cox, and with --cause or --cutoff; "
        "mean-cumulative with --system; adaptive with --exposure",
    )
    fit.add_argument("--shape", choices=SHAPES, help="a shape that --model adaptive must have")
    fit.add_argument("--tail", choices=LAWS, help="a law that takes over from it past the data")
    fit.add_argument(
        "--weighting",
        type=_weighting,
        metavar="gehan|P,Q",
        help="of the log-rank test under --by: Gehan's, or Fleming and Harrington's two powers",
    )
    fit.add_argument(
        "--given",
        type=number,
        metavar="TIME",
        help="with --model npmle, start from those alive then",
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
    add_output(fit).add_argument(
        "--at",
        type=_times,
        nargs="+",
        action="extend",
        metavar="TIME",
        help="times for the table, separated by spaces or commas",
    )
    shapes = commands.add_parser(
        "shapes",
        help="check which shapes of hazard the data allow",
        description="Print which shapes the data allow, and where the hazard rises and falls.",
        allow_abbrev=False,
    )
    add_input(shapes)
    add_output(shapes)
    shapes.set_defaults(covariates=[], reference=[])
    add_forecast(commands)
    return top


def add_covariates(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("hazard ratios")
    group.add_argument(
        "--covariates",
        nargs="+",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="numbers or labels that multiply the hazard",
    )
    group.add_argument(
        "--reference",
        type=_reference,
        action="append",
        default=[],
        metavar="COLUMN=LEVEL",
        help="the label or --by group to compare with, by default the first; repeatable",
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
        help="sandwich errors, as sampling or propensity weights need; --cluster implies them",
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
