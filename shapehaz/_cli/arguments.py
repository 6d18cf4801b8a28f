"""The command's options."""

import argparse
import math
from typing import NoReturn

from .. import __version__, datasets
from .._adaptive.curves import SHAPES
from .errors import CommandError

MODELS = (
    "convex",
    "increasing",
    "decreasing",
    "unimodal",
    "bathtub",
    "smooth-increasing",
    "smooth-decreasing",
    "npmle",
    "adaptive",
)
ROLES = {
    "time": "the time of failure or censoring",
    "event": "whether the row is a failure",
    "entry": "the time of entry",
    "weight": "how many subjects the row stands for",
    "left": "the left end of an interval",
    "right": "the right end of an interval",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="shapehaz", description="Estimate how the risk of failure changes with age."
    )
    top.add_argument("--version", action="version", version=f"shapehaz {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    fit = commands.add_parser(
        "fit",
        help="fit a model to a file or an example",
        description="Fit a model, and print a summary and a table.",
        allow_abbrev=False,
    )
    fit.add_argument("--model", choices=MODELS, default="convex", help="default: convex")
    fit.add_argument("--shape", choices=SHAPES, help="a shape that --model adaptive must have")
    fit.add_argument(
        "--given",
        type=_number,
        metavar="TIME",
        help="with --model npmle, start from those alive then",
    )
    _add_input(fit)
    _add_output(fit).add_argument(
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
    _add_input(shapes)
    _add_output(shapes)
    return top


def _add_input(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="CSV, TSV or xlsx; - reads stdin")
    source.add_argument("--example", choices=datasets.names(), help="a bundled data set")
    command.add_argument(
        "--by", metavar="COLUMN", help="take each group in this column on its own"
    )

    columns = command.add_argument_group("columns", "By default each is found by its own name.")
    for role, meaning in ROLES.items():
        columns.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    columns.add_argument(
        "--event-value", metavar="VALUE", help="the event that is a failure; others are censored"
    )

    reading = command.add_argument_group("reading", "Needed only where the file is ambiguous.")
    reading.add_argument("--encoding", help="such as cp1251")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--sheet", help="the worksheet of an xlsx file")


def _add_output(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    output = command.add_argument_group("output")
    output.add_argument(
        "--confidence-level", type=_level, default=0.95, metavar="LEVEL", help="default: 0.95"
    )
    output.add_argument("--plot", metavar="IMAGE", help="write a plot: .png, .svg or .pdf")
    output.add_argument("--out", metavar="TABLE", help="write the table: .csv or .json")
    return output


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return number


def _times(text: str) -> list[float]:
    return [_number(part) for part in text.strip(",").split(",")]


def _level(text: str) -> float:
    if not 0 < (level := _number(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1, as 0.95 is")
    return level
