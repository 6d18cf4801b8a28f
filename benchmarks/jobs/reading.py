"""Time the reader beside pandas and python-calamine: ``python -m benchmarks.jobs.reading``."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from python_calamine import CalamineWorkbook

import shapehaz as sh

from ..measure import race
from ..report import duration, write_table
from ..suite.files import DATED, dated_rows, numbered_rows

MILLION, SHEET_ROWS = 10**6, 10**5
AMERICAN = "%m/%d/%Y %I:%M:%S %p"


class Case(NamedTuple):
    title: str
    options: dict[str, Any]
    peer: str
    read: Callable[[Path], object]
    target: int


def sheet_of(path: Path) -> object:
    return CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()


def cases(path: Path) -> Iterator[Case]:
    """Write each case's file before it is yielded. pandas is told which columns are dates."""
    numbers, dated = pd.DataFrame(numbered_rows(MILLION)), pd.DataFrame(dated_rows(MILLION))
    read_dated = partial(pd.read_csv, parse_dates=list(DATED.values()))
    numbers.to_csv(path, index=False)
    yield Case("CSV, a million times of 17 digits", {}, "`read_csv`", pd.read_csv, 3)
    numbers.round(1).to_csv(path, index=False)
    yield Case("CSV, a million times to a tenth", {}, "`read_csv`", pd.read_csv, 3)
    dated.to_csv(path, index=False)
    yield Case("CSV, a million pairs of ISO timestamps", DATED, "`read_csv`", read_dated, 3)
    dated[:SHEET_ROWS].to_csv(path, index=False, date_format=AMERICAN)
    read_american = partial(read_dated, date_format=AMERICAN)
    yield Case(
        "CSV, 100,000 pairs as `01/31/2021 02:00:00 PM`", DATED, "`read_csv`", read_american, 3
    )
    dated.to_parquet(path)
    yield Case(
        "Parquet, a million pairs of timestamps", DATED, "`read_parquet`", pd.read_parquet, 3
    )
    for title, frame, options in (("times", numbers, {}), ("pairs of timestamps", dated, DATED)):
        frame[:SHEET_ROWS].to_excel(path, index=False, engine="xlsxwriter")
        yield Case(f"xlsx, 100,000 {title}", options, "python-calamine", sheet_of, 2)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(
            folder, "rows.xlsx"
        )  # the content shows the format, but calamine asks the name
        for case in cases(path):
            ours, theirs = race(
                partial(sh.read_lifetimes, path, **case.options),
                partial(case.read, path),
                rounds=3,
            )
            peer = f"{duration(theirs)}, {case.peer}"
            rows.append([case.title, duration(ours), peer, f"{ours / theirs:.1f}", case.target])
    write_table("reading", ["File", "`read_lifetimes`", "Peer", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
