"""Time this tree beside another build, in turns: ``python -m benchmarks.beside PYTHON``."""

import argparse
import os
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import shapehaz

from .report import duration
from .speed.job import OURS
from .speed.turns import Entrant, Timing, Worker, take_turns

SLOWER = 1.1
COMMAND = "`fit --covariates`, `csv_cox_visits`", 100_000
ITS_FIT = "Free baseline, `cox_visits`", 100_000
_SMALL_AND_A_MILLION = [
    "Adaptive hazard and 100 intervals, `weibull_censored`",
    "Convex hazard, `bathtub`",
    "Convex least squares, `weibull_censored`",
    "Increasing steps, `weibull_censored`",
    "Increasing steps, `late_entry`",
    "Bathtub steps, `weibull_censored`",
    "Steps by least squares, `weibull_censored`",
    "Kernel hazard at 10,000 times, `weibull_censored`",
    "Penalised hazard at 10,000 times, `weibull_censored`",
    "Check of shapes, `weibull_censored`",
    "Kaplan-Meier, `weibull_censored`",
    "NPMLE, `doubly_censored`",
    "NPMLE, `two_visits`",
    "NPMLE, `partly_exact`",
    "NPMLE, `narrow`",
    "Cox's model, `cox_censored`",
    "Log-rank test, `weibull_censored`",
]
_SMALL_AND_100_000 = [
    "Adaptive hazard, `two_visits`",
    "Convex hazard, `two_visits`",
    "Increasing steps, `two_visits`",
    "NPMLE, `truncated_visits`",
    "Multiplicative NPMLE, `weibull_censored`",
    "NPMLE's table, `partly_exact`",
    "Step baseline, `cox_censored`",
    "Convex baseline, `cox_censored`",
    "Free baseline, `cox_visits`",
    "Adaptive baseline, `cox_visits`",
]
# Each is a job of `speed.jobs` and its rows.
CASES = [
    *((name, n) for name in _SMALL_AND_A_MILLION for n in (100, 1_000_000)),
    *((name, n) for name in _SMALL_AND_100_000 for n in (100, 100_000)),
    ("NPMLE, `partly_exact`", 100_000),
    ("Adaptive baseline, weights of 10,000, `cox_visits`", 200),
    ("Adaptive quantile intervals, `shares`", 100_000),
    ("Reading, `csv_17_digits`", 100_000),
    COMMAND,
]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beside", description=__doc__)
    parser.add_argument("python", help="the interpreter of an environment with the other build")
    parser.add_argument(
        "words", nargs="*", help="run only the cases whose line holds one of these"
    )
    parser.add_argument("--cpu", action="store_true", help="take CPU time on one thread")
    options = parser.parse_intermixed_args()
    options.python = os.path.abspath(
        options.python
    )  # resolving a link would leave its environment
    where = [options.python, "-I", "-c", "import shapehaz; print(shapehaz.__file__)"]
    found = subprocess.run(where, capture_output=True, text=True)
    if found.returncode or Path(found.stdout.strip()).samefile(shapehaz.__file__):
        parser.error(f"{options.python} has no other build of shapehaz.")
    return options


def _title(name: str, n: int) -> str:
    return f"{name.replace('`', '')}, n={n:,}"


def _line(title: str, other: Timing | str, ours: Timing | str) -> str:
    cells = [each if isinstance(each, str) else duration(each.seconds) for each in (other, ours)]
    if isinstance(other, Timing) and isinstance(ours, Timing):
        ratio = other.seconds / ours.seconds
        cells += [f"{ratio:.2f}", "SLOWER" * (ratio < 1 / SLOWER)]
    return f"{title:66}" + "".join(f"{cell:>11}" for cell in cells).rstrip()


def main() -> None:
    options = _options()
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} if options.cpu else {}
    cases = [x for x in CASES if any(word in _title(*x) for word in options.words or [""])]
    if COMMAND in cases and ITS_FIT not in cases:
        cases.append(ITS_FIT)
    print(f"{'':66}{'The other':>11}{'This tree':>11}{'Speed-up':>11}")
    ours = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Worker(folder, options.python, **threads)) as other,
        closing(Worker(folder, **threads)) as this,
    ):
        entrants = {"other": Entrant(other, OURS), "this": Entrant(this, OURS)}
        for name, n in cases:
            seeds = 10 if n == 100 else 1  # as one small sample says little
            found = take_turns(
                name, n, entrants, most_turns=25, budget=1.2, seeds=seeds, cpu=options.cpu
            )
            ours[name, n] = found["this"]
            print(_line(_title(name, n), found["other"], found["this"]), flush=True)
    command, fit = ours.get(COMMAND), ours.get(ITS_FIT)
    if isinstance(command, Timing) and isinstance(fit, Timing):
        print(
            f"This tree's fit --covariates takes {command.seconds / fit.seconds:.1f} of its fits."
        )


if __name__ == "__main__":
    main()
