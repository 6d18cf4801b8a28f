"""Workloads that are files. Each is written once, in the folder that the workers share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from ..suite import workloads
from ..suite.files import dated_rows, numbered_rows
from .job import Workload
from .peers import AMERICAN_DATES

N_SITES = 200


def _file(suffix: str, **options: Any) -> Callable[[Callable[[int], Any]], Workload]:
    """Make a workload of a function that returns so many rows, as named columns."""

    def decorate(columns: Callable[[int], Any]) -> Workload:
        @wraps(columns)
        def write(n: int, seed: int) -> tuple[Path]:
            import pandas as pd

            path = Path(f"{columns.__name__}_{n}.{suffix}")
            if not path.exists():
                frame = pd.DataFrame(columns(n))
                writers = {
                    "csv": frame.to_csv,
                    "parquet": frame.to_parquet,
                    "xlsx": frame.to_excel,
                }
                writers[suffix](path, index=False, **options)
            return (path,)

        return write

    return decorate


@_file("csv")
def csv_17_digits(n: int) -> dict[str, Any]:
    return numbered_rows(n)


@_file("csv", float_format="%.1f")
def csv_tenths(n: int) -> dict[str, Any]:
    return numbered_rows(n)


@_file("csv")
def csv_iso_dates(n: int) -> dict[str, Any]:
    return dated_rows(n)


@_file("csv", date_format=AMERICAN_DATES)
def csv_american_dates(n: int) -> dict[str, Any]:
    return dated_rows(n)


@_file("parquet")
def parquet_dates(n: int) -> dict[str, Any]:
    return dated_rows(n)


@_file("xlsx", engine="xlsxwriter")
def xlsx_numbers(n: int) -> dict[str, Any]:
    return numbered_rows(n)


@_file("xlsx", engine="xlsxwriter")
def xlsx_dates(n: int) -> dict[str, Any]:
    return dated_rows(n)


@_file("csv")
def csv_two_visits(n: int) -> dict[str, Any]:
    return dict(zip(("left", "right"), workloads.two_visits(n, 0), strict=True))


@_file("csv")
def csv_cox_visits(n: int) -> dict[str, Any]:
    left, right, x = workloads.cox_visits(n, 0)
    return {"left": left, "right": right} | {f"x{j}": column for j, column in enumerate(x.T)}


@_file("csv")
def csv_sites(n: int) -> dict[str, Any]:
    return numbered_rows(n) | {"site": np.arange(n) % N_SITES}
