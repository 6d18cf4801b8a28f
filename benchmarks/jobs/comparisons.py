"""Time the comparisons of groups: ``python -m benchmarks.jobs.comparisons``."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import shapehaz as sh

from ..measure import race
from ..report import duration, write_table
from ..suite.comparisons import OPTIONS, arguments_of
from ..suite.regression import _lifetimes

N_ROWS = 100_000
WORKLOADS = "cox_censored", "cox_visits"


def jobs_on(data: sh.Lifetimes) -> dict[str, Callable[[], object]]:
    def compared(n_groups: int) -> sh.GroupComparison:
        return sh.compare_groups(data, groups=np.arange(N_ROWS) % n_groups)

    tests = {
        f"`logrank_test`: {option.lower()}": partial(
            sh.logrank_test, data, **arguments_of(option, N_ROWS)
        )
        for option in ("2 groups", *OPTIONS)
    }
    middle = np.median(data.left[data.left > 0])
    return tests | {
        "`table`: 2 groups": lambda: compared(2).table(),
        "`mean_difference`: 200 groups": lambda: compared(200).mean_difference(middle),
        "`pairwise_tests`: 10 groups": lambda: compared(10).pairwise_tests(),
    }


def main() -> None:
    columns = []
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        for workload in WORKLOADS:
            jobs = jobs_on(_lifetimes(workload, N_ROWS)[0])
            columns.append(map(duration, race(*jobs.values(), rounds=3)))
    header = [f"{N_ROWS:,} rows", *(f"`{workload}`" for workload in WORKLOADS)]
    write_table("speed of comparisons", header, zip(jobs, *columns, strict=True))


if __name__ == "__main__":
    main()
