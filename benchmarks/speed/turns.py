"""Contenders take turns at a job, each in a process of its own, so that none can stop the rest."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapehaz

from ..report import ROOT

OUR_LIMIT = 120  # seconds, for a call of ours and for anyone's preparation
LEAST_TURNS = 3
# The tree is on the path only to bring its benchmarks, so that it hides no installed build.
_START = """
import sys
sys.path.insert(0, sys.argv[1])
import benchmarks
del sys.path[0]
from benchmarks.speed.worker import main
main()
"""


class NoTimeError(Exception):
    """Its text stands in a table's cell."""


class Worker:
    """A process that starts when it is asked, and again after it has failed or been stopped.

    By default it has the build of shapehaz that this process has. Another `python` has its own.
    """

    def __init__(self, folder: str, python: str | None = None, **variables: str) -> None:
        # Without cached bytecode, each start of the command would compile the package.
        dropped = "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"
        self._variables = {k: v for k, v in os.environ.items() if k not in dropped} | variables
        if python is None:
            self._variables["PYTHONPATH"] = str(Path(shapehaz.__file__).parents[1])
        self._folder, self._python = folder, python or sys.executable
        self._process: subprocess.Popen[str] | None = None

    def ask(self, arguments: Sequence[Any], limit: float) -> list[Any]:
        process = self._process or self._start()
        assert process.stdout is not None
        with suppress(BrokenPipeError):
            print(json.dumps(arguments), file=process.stdin, flush=True)
        if not select.select([process.stdout], [], [], limit)[0]:
            self.close()
            raise NoTimeError(f"over {limit:g} s")
        if not (line := process.stdout.readline()):
            complaint = self.close()[-1500:]
            print(complaint, file=sys.stderr)
            is_memory = "MemoryError" in complaint or "allocat" in complaint
            raise NoTimeError("out of memory" if is_memory else "failed")
        if isinstance(reply := json.loads(line), str):
            raise NoTimeError(reply)
        return list(reply)

    def close(self) -> str:
        """Stop the process and all that it started, and return what they printed."""
        if self._process is None:
            return ""
        process, self._process = self._process, None
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        with self._log:
            self._log.seek(0)
            return self._log.read().decode(errors="replace")

    def _start(self) -> "subprocess.Popen[str]":
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [self._python, "-P", "-c", _START, str(ROOT)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            cwd=self._folder,
            env=self._variables,
            start_new_session=True,
        )
        return self._process


@dataclass(frozen=True)
class Entrant:
    worker: Worker
    contender: str
    limit: float = OUR_LIMIT  # in seconds, for one turn
    least_turns: int = LEAST_TURNS


@dataclass
class Timing:
    seconds: float  # the best
    answer: float
    peak: float  # in bytes
    version: str


def take_turns(
    name: str,
    n: int,
    entrants: Mapping[str, Entrant],
    *,
    most_turns: int,
    budget: float,
    seeds: int = 1,
    cpu: bool = False,
) -> dict[str, Timing | str]:
    """Return each entrant's timing, or why it has none.

    After its least number of turns, one drops out once its calls have taken `budget` seconds.
    """
    found: dict[str, Timing | str] = {}
    spent = dict.fromkeys(entrants, 0.0)
    for turn in range(most_turns):
        for key, entrant in entrants.items():
            best, ask = found.get(key), entrant.worker.ask
            if isinstance(best, str) or (turn >= entrant.least_turns and spent[key] >= budget):
                continue
            try:
                if best is None:
                    (version,) = ask([name, entrant.contender, n, seeds, cpu], OUR_LIMIT)
                seconds, answer, peak = ask([], entrant.limit)
            except NoTimeError as error:
                found[key] = str(error)
                continue
            best = found[key] = best or Timing(seconds, answer, peak, version)
            best.seconds, spent[key] = min(best.seconds, seconds), spent[key] + seeds * seconds
    return found
