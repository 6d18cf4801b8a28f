"""The options that say which file to read, and what its columns mean."""

import argparse
from typing import Any

from .. import datasets
from .._data.dates import UNITS
from .._data.rounding import OFFSETS
from .._files.request import DATE_ORDERS, key_of
from .parsing import Columns, cell, number

ROLES = {
    "event": "whether the row failed (1, yes or true) or is censored (0, no or false)",
    "entry": "the age at which the subject came under observation (delayed entry)",
    "weight": "how many subjects the row stands for",
    "left": "the last time at which the subject was known not to have failed",
    "right": "the first time at which it was known to have failed; empty if it has not",
}
OTHER_ROLES = {
    "cause": "the cause of each failure; with no --event, a blank or a --censored-value means "
    "censored",
    "start": "the date at which a life began",
    "end": "the date at which it ended; empty if it is still running",
    "kind": "the kind of censoring, in words: exact (or failed), left, right (or censored) or "
    "interval",
    "failed": "how many of those --tested had failed by the time; with --exposure, how many "
    "failed in the band of age",
    "tested": "how many were inspected at the time",
    "withdrawn": "in a life table, how many left the study alive in the age group",
    "cutoff": "right truncation: the age, or with --start the date, by which a subject had to "
    "fail to be in the data",
    "system": "for repair histories, the system's name; each system has a row for each repair, "
    "and one with event 0 for the end of its record",
    "exposure": "the total time at risk in a band of age, whose failures are in --failed",
    "cluster": "a label, such as the patient or site, shared by rows that are not independent",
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
        help="text, a workbook, Parquet, or a file of SAS, SPSS, Stata or R; - reads standard "
        "input",
    )
    source.add_argument(
        "--example",
        choices=datasets.names(),
        metavar="NAME",
        help="use a bundled data set in place of a file: %(choices)s",
    )
    command.add_argument(
        "--by",
        action=Columns,
        default=[],
        metavar="COLUMN",
        help="analyse each group in this column separately; repeat it to group by several columns",
    )

    columns = command.add_argument_group(
        "columns",
        "A column that has the option's name, such as time, is found without the option.",
    )
    columns.add_argument(
        "--time",
        nargs="+",
        action=_Times,
        metavar="COLUMN",
        help="the age at failure, or when last seen running; of several columns, each row uses "
        "the first that is filled",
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
        help="compare subjects only with others that have the same label here; repeat it for "
        "several columns",
    )
    _add_meanings(command.add_argument_group("what the columns mean"))
    _add_rows(command.add_argument_group("which rows to read", "A warning counts any left out."))

    reading = command.add_argument_group("reading", "Needed only where the file is ambiguous.")
    reading.add_argument("--encoding", help="the text's encoding, such as cp1251")
    reading.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','"
    )
    reading.add_argument("--sheet", help="the worksheet of a workbook, or the object in an R file")


def _add_meanings(group: "argparse._ArgumentGroup") -> None:
    for name, meaning, other in (
        ("event", "failed", "censored"),
        ("censored", "censored (still running)", "failed"),
    ):
        group.add_argument(
            f"--{name}-value",
            action="append",
            default=[],
            metavar="VALUE",
            help=f"the value of --event that means {meaning}; any other means {other}; repeatable",
        )
    for flag, meaning in (
        ("--no-weight", "count each row once, even if a column is named weight"),
        (
            "--life-table",
            "read a life table: --time starts each age group, and --weight counts its deaths",
        ),
        (
            "--shipments",
            "read a warranty chart: a row for each period of sale, with the units shipped and "
            "then the returns in each period",
        ),
    ):
        group.add_argument(flag, action="store_true", help=meaning)
    group.add_argument(
        "--missing-value",
        type=cell,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="a code that means a missing value, such as age=999; repeatable",
    )
    group.add_argument(
        "--until",
        metavar="DATE",
        help="the date at which rows with no --end are censored, or a column of the dates when "
        "they were last seen",
    )
    group.add_argument(
        "--unit",
        choices=UNITS,
        metavar="UNIT",
        help="the unit for the time between dates, and for durations: %(choices)s; default: days",
    )
    group.add_argument(
        "--date-order",
        choices=DATE_ORDERS,
        help="the order of day, month and year, if the dates do not show it",
    )
    group.add_argument("--rounded", choices=OFFSETS, help="how the failures' times were rounded")
    group.add_argument(
        "--resolution",
        type=number,
        metavar="X",
        help="the step that they were rounded to; default: 1",
    )


def _add_rows(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--where",
        type=cell,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only the rows with this value; repeat it to allow more values, or to test "
        "more columns",
    )
    group.add_argument(
        "--one-row-per",
        metavar="COLUMN",
        help="keep the first row of each subject named in this column; its other rows must agree",
    )
    for fault in ("missing value", "negative time"):
        flag = f"--drop-{fault.split()[0]}"
        group.add_argument(flag, action="store_true", help=f"leave out the rows with a {fault}")
