"""Time this tree beside another build: ``python -m benchmarks.beside PYTHON [CASE ...]``.

PYTHON is the interpreter of an environment that has the other build installed.
"""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from .report import ROOT, duration, write_table

# By case, the rows and how many times as fast it should be.
GOALS = {
    "Convex, `bathtub`": (10**6, 2),
    "Increasing step, `late_entry`": (10**6, 2),
    "NPMLE, `doubly_censored`": (10**6, 2),
    "NPMLE, `two_visits`": (10**6, 2),
    "NPMLE, `narrow`": (10**6, 2),
    "NPMLE, `partly_exact`": (10**6, 3),
    "Convex, `bathtub`, n = 100": (100, 1.5),
}
N_ROUNDS = 12
# It answers each line with a time. A small sample says little, so it takes the mean over many.
_TIMER = """
import runpy, sys, time
import shapehaz as sh
workloads = runpy.run_path(sys.argv[1])
FITS = {
    "Convex": lambda *data: sh.ConvexHazard().fit(*data),
    "Increasing step": lambda t, e, entry: sh.StepHazard("increasing").fit(t, e, entry=entry),
    "NPMLE": lambda *ends: sh.NPMLE().fit(sh.Lifetimes.from_intervals(*ends)),
}
fit, make, n = FITS[sys.argv[2]], workloads[sys.argv[3]], int(sys.argv[4])
samples = [make(n, seed) for seed in range(200 if n < 10**4 else 2)]
for _ in sys.stdin:
    start = time.perf_counter()
    for sample in samples:
        fit(*sample)
    print((time.perf_counter() - start) / len(samples), flush=True)
"""


def best_times(case: str, n: int, runners: Sequence[tuple[str, dict[str, str]]]) -> list[float]:
    """Let each interpreter, with its variables, take turns at a case."""
    fit, workload = case.replace("`", "").split(", ")[:2]
    arguments = ["-P", "-c", _TIMER, ROOT / "benchmarks/suite/workloads.py", fit, workload, str(n)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with ExitStack() as stack:
        timers = [
            stack.enter_context(
                subprocess.Popen(
                    [python, *map(str, arguments)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=environment | variables,
                )
            )
            for python, variables in runners
        ]
        return list(np.min([list(map(_ask, timers)) for _ in range(N_ROUNDS)], axis=0))


def _ask(timer: "subprocess.Popen[str]") -> float:
    assert timer.stdin is not None
    assert timer.stdout is not None
    print(file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def main(python: str, *words: str) -> None:
    """With `words`, only the cases that hold one are run, and the manual is left alone."""
    runners = (python, {}), (sys.executable, {}), (sys.executable, {"OMP_NUM_THREADS": "1"})
    rows = []
    for case, (n, goal) in GOALS.items():
        if not words or any(word in case for word in words):
            theirs, *ours = best_times(case, n, runners)
            figures = [f"{theirs / seconds:.2f} ({duration(seconds)})" for seconds in ours]
            rows.append([case, f"{goal:g}", *figures, duration(theirs)])
            print(*rows[-1], sep="  ", flush=True)
    if not words:
        header = ["Fit", "Target", "On two cores", "On one thread", "The other build"]
        write_table("beside", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
