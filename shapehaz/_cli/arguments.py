"""The command's options."""

import argparse
import math
from typing import Any, NoReturn

from .. import __version__, datasets
from .._data.dates import UNITS
from .._data.rounding import OFFSETS
from .._estimators.registry import command_models
from .._files.request import DATE_ORDERS, distinct_names, key_of
from .._step.solver import SHAPES
from .errors import CommandError

ROLES = {
    "time": "the time of failure or censoring",
    "event": "whether the row is a failure",
    "entry": "the time of entry",
    "weight": "how many subjects the row stands for",
    "left": "the left end of an interval",
    "right": "the right end of an interval",
}
OTHER_ROLES = {
    "cause": "the cause of a failure; with no --event, a blank or --censored-value is censored",
    "start": "the date at which a life began",
    "end": "the date at which it ended; empty if it is still running",
    "kind": "words that say exact (or failed), left, right (or censored) or interval",
    "failed": "how many had failed by the time, or with --exposure in the band",
    "tested": "of how many that were inspected then",
    "withdrawn": "in a life table, how many left alive in the age group",
    "cutoff": "the age, or with dates the date, by which the row had to fail to be seen",
    "system": "the system that was repaired; its row with no event ends its record",
    "exposure": "the time at risk in a band of age, whose failures are --failed",
}


class _Once(argparse.Action):
    """Store a value, and refuse another in its place, where argparse would keep the last."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None
    ) -> None:
        first = vars(namespace).setdefault("_given", {}).setdefault(self.dest, value)
        if first != value and not (self.metavar == "COLUMN" and key_of(first) == key_of(value)):
            parser.error(f"{option} takes one value, but is given as {first!r} and as {value!r}")
        setattr(namespace, self.dest, value)


class _Columns(argparse.Action):
    """Gather the names of columns, each once."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None
    ) -> None:
        names = [*getattr(namespace, self.dest), *([value] if isinstance(value, str) else value)]
        setattr(namespace, self.dest, list(distinct_names(names)))


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="shapehaz", description="Estimate how the risk of failure changes with age."
    )
    top.add_argument("--version", action="version", version=f"shapehaz {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    report = commands.add_parser(
        "report",
        help="write a page on a file or an example, with nothing to choose",
        description="Write one page with the hazard, survival, key figures and allowed shapes.",
        allow_abbrev=False,
    )
    _add_input(report)
    _add_covariates(report)
    page = report.add_argument_group("output")
    _add_level(page)
    page.add_argument("--out", default="report.html", metavar="PAGE", help="default: report.html")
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
    fit.add_argument(
        "--given",
        type=_number,
        metavar="TIME",
        help="with --model npmle, start from those alive then",
    )
    _add_input(fit)
    _add_covariates(fit)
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
    shapes.set_defaults(covariates=[], reference=[])
    return top


def _add_input(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a text table, a workbook or Parquet; - reads stdin",
    )
    source.add_argument("--example", choices=datasets.names(), help="a bundled data set")
    command.add_argument(
        "--by",
        action=_Columns,
        default=[],
        metavar="COLUMN",
        help="take each group in this column on its own; repeat it for combinations",
    )

    columns = command.add_argument_group("columns", "By default each is found by its own name.")
    for role, meaning in ROLES.items():
        columns.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    others = command.add_argument_group("other columns", "These are used only when named.")
    for role, meaning in OTHER_ROLES.items():
        others.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    _add_meanings(command.add_argument_group("what the columns mean"))

    reading = command.add_argument_group("reading", "Needed only where the file is ambiguous.")
    reading.add_argument("--encoding", help="such as cp1251")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--sheet", help="the worksheet of a workbook")


def _add_meanings(group: "argparse._ArgumentGroup") -> None:
    for name, meaning in (("event", "a failure"), ("censored", "censored")):
        group.add_argument(
            f"--{name}-value",
            action="append",
            default=[],
            metavar="VALUE",
            help=f"an event that is {meaning}, as all unnamed ones are not; repeatable",
        )
    for flag, meaning in (
        ("--no-weight", "no column counts subjects, even one named weight"),
        ("--drop-missing", "leave out the rows with a missing value"),
        ("--life-table", "each row's weight died between its time and the next row's"),
    ):
        group.add_argument(flag, action="store_true", help=meaning)
    group.add_argument("--until", metavar="DATE", help="when rows with no end were still running")
    group.add_argument("--unit", choices=UNITS, help="of the time between dates; default: days")
    group.add_argument("--date-order", choices=DATE_ORDERS, help="where the dates do not show it")
    group.add_argument("--rounded", choices=OFFSETS, help="how the failures' times were rounded")
    group.add_argument("--resolution", type=_number, metavar="X", help="to what; default: 1")


def _add_covariates(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("hazard ratios")
    group.add_argument(
        "--covariates",
        nargs="+",
        action=_Columns,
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
        help="the label to compare with, by default the first in sorted order; repeatable",
    )


def _add_level(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--confidence-level", type=_level, default=0.95, metavar="LEVEL", help="default: 0.95"
    )


def _add_output(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    output = command.add_argument_group("output")
    _add_level(output)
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


def _reference(text: str) -> tuple[str, str]:
    column, _, level = text.partition("=")
    if not (column and level):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=LEVEL")
    return column, level


def _level(text: str) -> float:
    if not 0 < (level := _number(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1, as 0.95 is")
    return level
