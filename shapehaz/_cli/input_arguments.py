"""The options that say which file to read, and what its columns mean."""

import argparse
from typing import Any

from .. import datasets
from .._data.dates import UNITS
from .._data.rounding import OFFSETS
from .._files.request import DATE_ORDERS, key_of
from .parsing import Columns, cell, number

ROLES = {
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
    "cluster": "the subject or site, where rows that share one are not independent",
}


class _Times(argparse.Action):
    """Store the first column as the time, and any others as `other_times`."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, names: Any, option: str | None = None
    ) -> None:
        if namespace.time is not None and key_of(namespace.time) != key_of(names[0]):
            parser.error(
                f"--time takes one value, but is given as {namespace.time!r} and as {names[0]!r}. "
                "Name several columns as --time A B"
            )
        namespace.time, namespace.other_times = names[0], names[1:]


class _File(argparse.Action):
    """argparse calls this last if it saw no file, which --time may have taken for a column."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, file: Any, option: str | None = None
    ) -> None:
        if file is None and namespace.example is None:
            if not namespace.other_times:
                parser.error("one of the arguments FILE --example is required")
            *namespace.other_times, file = namespace.other_times
        namespace.file = file


def add_input(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group()
    source.add_argument(
        "file",
        nargs="?",
        action=_File,
        metavar="FILE",
        help="text, a workbook, Parquet, or a file of SAS, SPSS, Stata or R; - reads stdin",
    )
    source.add_argument("--example", choices=datasets.names(), help="a bundled data set")
    command.add_argument(
        "--by",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="take each group in this column on its own; repeat it for combinations",
    )

    columns = command.add_argument_group("columns", "By default each is found by its own name.")
    columns.add_argument(
        "--time",
        nargs="+",
        action=_Times,
        metavar="COLUMN",
        help="the time of failure or censoring; of several columns, the first that has one",
    )
    command.set_defaults(other_times=[])
    for role, meaning in ROLES.items():
        columns.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    others = command.add_argument_group("other columns", "These are used only when named.")
    for role, meaning in OTHER_ROLES.items():
        others.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    others.add_argument(
        "--strata",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="compare only within each label of this column; repeat it for combinations",
    )
    _add_meanings(command.add_argument_group("what the columns mean"))
    _add_rows(command.add_argument_group("which rows to read", "A warning counts any left out."))

    reading = command.add_argument_group("reading", "Needed only where the file is ambiguous.")
    reading.add_argument("--encoding", help="such as cp1251")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--sheet", help="the worksheet of a workbook, or the object in an R file")


def _add_meanings(group: "argparse._ArgumentGroup") -> None:
    for name, meaning in (("event", "failed"), ("censored", "censored")):
        group.add_argument(
            f"--{name}-value",
            action="append",
            default=[],
            metavar="VALUE",
            help=f"a value of --event that means {meaning}; any other does not; repeatable",
        )
    for flag, meaning in (
        ("--no-weight", "no column counts subjects, even one named weight"),
        ("--life-table", "each row's weight died between its time and the next row's"),
        ("--shipments", "a warranty chart: period of sale, units shipped, then returns by period"),
    ):
        group.add_argument(flag, action="store_true", help=meaning)
    group.add_argument(
        "--missing-value",
        type=cell,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="a value that stands for none, as age=999; repeatable",
    )
    group.add_argument(
        "--until",
        metavar="DATE",
        help="the date of the data, or a column of the dates when rows with no end were last seen",
    )
    group.add_argument(
        "--unit", choices=UNITS, help="of the time between dates, or of durations; default: days"
    )
    group.add_argument("--date-order", choices=DATE_ORDERS, help="where the dates do not show it")
    group.add_argument("--rounded", choices=OFFSETS, help="how the failures' times were rounded")
    group.add_argument("--resolution", type=number, metavar="X", help="to what; default: 1")


def _add_rows(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--where",
        type=cell,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for other values, or for other columns",
    )
    group.add_argument(
        "--one-row-per", metavar="COLUMN", help="keep one of each subject's rows, which must agree"
    )
    for fault in ("missing value", "negative time"):
        flag = f"--drop-{fault.split()[0]}"
        group.add_argument(flag, action="store_true", help=f"leave out the rows with a {fault}")
