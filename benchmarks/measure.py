"""Times and peaks of memory. As a program, measures one contender and prints three numbers."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from .contenders import OWN_TASKS, TASKS, run_npsurv
from .suite import workloads

MEMORY_CAP = 8 * 2**30


def seconds_of(function):
    """Time one call, or as many as fill a few milliseconds."""
    count, start = 0, time.perf_counter()
    while count == 0 or time.perf_counter() - start < 0.005:
        for _ in range(count or 1):
            function()
        count += count or 1
    return (time.perf_counter() - start) / count


def race(*functions, rounds=9):
    """Return the best time of each. They take turns, so that a busy spell slows them alike."""
    return np.min(
        [[seconds_of(function) for function in functions] for _ in range(rounds)], axis=0
    )


def isolated(task, workload, contender, n, cap=600):
    """Measure in a new process. Returns seconds, log-likelihood and bytes, or why it failed."""
    command = [sys.executable, "-m", __spec__.name, task, workload, contender, str(n)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        try:
            output, errors = child.communicate(timeout=cap)
        except subprocess.TimeoutExpired:
            return f"over {cap} s"
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
    if child.returncode:
        return "out of memory" if "Memory" in errors or "allocat" in errors else "failed"
    return tuple(map(float, output.split()[-3:]))


def _resident_bytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def _measure(task, workload, contender, n):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    fit, make = OWN_TASKS.get(task) or TASKS[task][1][contender], getattr(workloads, workload)
    data = make(int(n), 0)
    if isinstance(fit, str):
        try:
            return run_npsurv(fit, *data)
        except subprocess.CalledProcessError as error:
            sys.exit(error.stderr)
    fit(*make(20, 1))  # imports are not part of a fit
    Path("/proc/self/clear_refs").write_text("5")  # resets Linux's record of the peak
    before, start = _resident_bytes("VmRSS"), time.perf_counter()
    score = fit(*data)
    seconds, peak = time.perf_counter() - start, _resident_bytes("VmHWM") - before
    if seconds < 2:
        seconds = race(lambda: fit(*data), rounds=3)[0]
    return seconds, score(), peak


if __name__ == "__main__":
    print(*_measure(*sys.argv[1:]))
