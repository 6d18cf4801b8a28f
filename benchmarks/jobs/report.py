"""Time ``shapehaz report``: ``python -m benchmarks.jobs.report``.

An editable install checks its build on every start, so measure this on a wheel.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ..measure import race
from ..report import duration, write_table
from ..suite import workloads

N_ROWS, N_GROUPS = 100_000, 200
_START_UP = "-c", "import shapehaz._cli, matplotlib.figure"


def cases() -> Iterator[tuple[str, int, str, workloads.Floats, list[str]]]:
    """Yield each page's name and target, its file's header and rows, and its options."""
    for name, header in (("weibull_censored", "time,event"), ("two_visits", "left,right")):
        rows = np.column_stack(getattr(workloads, name)(N_ROWS, 0))
        yield f"`{name}`, {N_ROWS:,} rows", 3, header, rows, []
    for size in (20_000, N_ROWS):
        rows = np.column_stack([*workloads.weibull_censored(size, 0), np.arange(size) % N_GROUPS])
        name = f"`weibull_censored`, {size:,} rows in {N_GROUPS} groups"
        yield name, 10, "time,event,site", rows, ["--by", "site"]


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each start-up compiles the package
    table = []
    with tempfile.TemporaryDirectory() as folder:
        file, page = Path(folder, "rows.csv"), Path(folder, "page.html")
        for name, target, header, rows, options in cases():
            np.savetxt(file, rows, "%.9g", ",", header=header, comments="")
            command = "-m", "shapehaz", "report", str(file), "--out", str(page), *options
            runs = (
                partial(subprocess.run, [sys.executable, *x], check=True, capture_output=True)
                for x in (command, _START_UP)
            )
            ours, start_up = race(*runs, rounds=2)
            table.append([name, f"at most {target}", f"{ours / start_up:.2f}", duration(ours)])
    write_table("report speed", ["Page", "Target, in start-ups", "Start-ups", "Time"], table)


if __name__ == "__main__":
    main()
