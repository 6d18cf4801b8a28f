"""The parser, and the options and types of value that the commands share."""

import argparse
import math
from typing import Any, NoReturn

from .._curves.laws import LAWS
from .._files.request import distinct_names, key_of
from .._step.solver import SHAPES
from .errors import CommandError


class _Once(argparse.Action):
    """Store a value, and refuse another in its place, where argparse would keep the last."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None
    ) -> None:
        first = vars(namespace).setdefault("_given", {}).setdefault(self.dest, value)
        if first != value and not (self.metavar == "COLUMN" and key_of(first) == key_of(value)):
            parser.error(f"{option} takes one value, but is given as {first!r} and as {value!r}")
        setattr(namespace, self.dest, value)


class Columns(argparse.Action):
    """Gather the names of columns, each once."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None
    ) -> None:
        names = [*getattr(namespace, self.dest), *([value] if isinstance(value, str) else value)]
        setattr(namespace, self.dest, list(distinct_names(names)))


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message}. See '{self.prog} --help'.")


def add_adaptive_options(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--shape",
        choices=SHAPES,
        metavar="SHAPE",
        help="with --model adaptive, a shape that the hazard must have: %(choices)s",
    )
    group.add_argument(
        "--tail",
        choices=LAWS,
        metavar="LAW",
        help="with --model adaptive, the distribution to assume past the end of the data: "
        "%(choices)s",
    )


def add_level(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--confidence-level",
        type=_level,
        default=0.95,
        metavar="LEVEL",
        help="the level of the intervals and tests; default: 0.95",
    )


def add_output(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    output = command.add_argument_group("output")
    add_level(output)
    output.add_argument(
        "--plot", metavar="IMAGE", help="write a plot to a .png, .svg or .pdf file"
    )
    output.add_argument("--out", metavar="TABLE", help="write the table to a .csv or .json file")
    return output


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def cell(text: str) -> tuple[str, str]:
    column, sign, value = text.partition("=")
    if not (column and sign):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE")
    return column, value


def _level(text: str) -> float:
    if not 0 < (level := number(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1, as 0.95 is")
    return level
