"""The options that say which file to read, and what its columns mean."""

import argparse

from .. import datasets
from .._data.dates import UNITS
from .._data.rounding import OFFSETS
from .._files.request import DATE_ORDERS
from .parsing import Columns, number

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
    "cluster": "the subject or site, where rows that share one are not independent",
}


def add_input(command: argparse.ArgumentParser) -> None:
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
        action=Columns,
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
    others.add_argument(
        "--strata",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="compare only within each label of this column; repeat it for combinations",
    )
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
    group.add_argument("--resolution", type=number, metavar="X", help="to what; default: 1")
