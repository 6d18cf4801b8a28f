"""The process in which one contender is timed. It answers each line of JSON with another."""

import ctypes
import functools
import importlib
import importlib.metadata
import json
import math
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..report import ROOT
from .job import OURS, Job, Peer
from .jobs import JOBS

MEMORY_LIMIT = 8 * 2**30
NOT_INSTALLED = "not installed"
_LEAST_SECONDS = 0.02  # that a turn lasts, so that a quick call is repeated
_CLEAR_REFS = Path("/proc/self/clear_refs")


def cpu_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _resident_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def _watch_memory() -> Callable[[], float]:
    """Return what tells how far this process's peak has risen since now. That needs Linux."""
    libc = ctypes.CDLL(None)
    if not (os.access(_CLEAR_REFS, os.W_OK) and hasattr(libc, "malloc_trim")):
        return lambda: math.nan
    libc.malloc_trim(0)  # or a call could fill the heap that an earlier one freed, unseen
    _CLEAR_REFS.write_text("5")
    before = _resident_bytes("VmRSS")
    return lambda: _resident_bytes("VmHWM") - before


class PythonCall:
    def __init__(
        self, job: Job, peer: Peer | None, samples: Sequence[Any], clock: Callable[[], float]
    ) -> None:
        self.samples, self.clock, self.is_first = samples, clock, True
        if peer is None:
            self.call, self.setup = job.call, job.setup
            self.answer = job.answer if job.peers else None
            self.version = sys.modules[OURS].__version__
        else:
            assert callable(peer.call)
            importlib.import_module(peer.package.lower().replace("-", "_"))
            self.call, self.setup, self.answer = peer.call, None, lambda find: find()
            self.version = importlib.metadata.version(peer.package)

    def turn(self) -> list[float]:
        """Return the mean seconds of a call, and on the first turn its answer and peak memory."""
        spent, count, answer, peak = 0.0, 0, math.nan, math.nan
        while spent < _LEAST_SECONDS:
            for sample in self.samples:
                arguments = [self.setup(*sample)] if self.setup else sample
                rise = _watch_memory() if self.is_first else None
                start = self.clock()
                result = self.call(*arguments)
                spent, count = spent + self.clock() - start, count + 1
                if rise:
                    peak, self.is_first = rise(), False
                    answer = float(self.answer(result)) if self.answer else math.nan
                del result
        return [spent / count, answer, peak]


class RSession:
    """R with one package loaded, which times its own calls."""

    def __init__(self, package: str) -> None:
        scripts = Path(__file__).with_name("peers.R"), ROOT / "benchmarks/studies/hazard_peers.R"
        try:
            self.process = subprocess.Popen(
                ["Rscript", str(scripts[0]), package, str(scripts[1])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            (self.version,) = self.reply()
        except (FileNotFoundError, EOFError) as error:
            raise ModuleNotFoundError(package) from error

    def reply(self) -> list[str]:
        assert self.process.stdout is not None
        for line in self.process.stdout:
            if line.startswith("reply "):
                return line.split()[1:]
        raise EOFError("R stopped.")


_r_session = functools.cache(RSession)


class RCall:
    def __init__(self, peer: Peer, columns: Sequence[Any]) -> None:
        self.session, path = _r_session(peer.package), f"{os.getpid()}.bin"
        np.column_stack(columns).astype(float).T.tofile(path)
        widths = (column[0].size for column in columns)
        self.words = peer.call, path, len(columns[0]), _LEAST_SECONDS, *widths
        self.version = self.session.version

    def turn(self) -> list[float]:
        print(*self.words, file=self.session.process.stdin, flush=True)
        return list(map(float, self.session.reply()))


def _prepared(name: str, contender: str, n: int, seeds: int, cpu: bool) -> PythonCall | RCall:
    job = JOBS[name]
    peer = None if contender == OURS else job.peer(contender)
    samples = [job.workload(n, seed) for seed in range(seeds)]
    if peer and peer.is_in_r:
        return RCall(peer, samples[0])
    return PythonCall(job, peer, samples, cpu_time if cpu else time.perf_counter)


def main() -> None:
    """A line with arguments prepares a call, and one without takes a turn at it."""
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a contender prints is no reply
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    call: Any = None
    for line in sys.stdin:
        try:
            with warnings.catch_warnings(action="ignore"):
                if arguments := json.loads(line):
                    call = None  # which frees the last workload
                    call = _prepared(*arguments)
                reply = [call.version] if arguments else call.turn()
        except ImportError:
            reply = NOT_INSTALLED
        print(json.dumps(reply), file=replies, flush=True)
