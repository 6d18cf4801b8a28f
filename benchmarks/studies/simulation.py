"""Running a trial on many seeded samples, and judging what it answers."""

import warnings
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import Tally

Trial = Callable[..., Any]


def replicate(trial: Trial, count: int, *arguments: object) -> Floats:
    """Stack ``trial(rng, *arguments)`` over `count` samples."""
    return np.array(_on_all_cores(trial, trial.__name__, count, arguments), dtype=float)


def tally(trial: Trial, count: int, *arguments: object) -> Tally:
    """Average a trial's verdicts, and count its warnings. It returns None for a refused sample."""
    runs = _on_all_cores(partial(_with_warning, trial), trial.__name__, count, arguments)
    answered = [(np.hstack(verdicts), warned) for verdicts, warned in runs if verdicts is not None]
    verdicts, warned = zip(*answered, strict=True)
    refused = 1 - len(answered) / count
    return Tally(np.mean(verdicts, axis=0), count, float(np.mean(warned)), refused)


def _on_all_cores(trial: Trial, name: str, count: int, arguments: tuple[object, ...]) -> list[Any]:
    # So renaming a trial, or one of its conditions, draws new samples.
    seed = zlib.crc32(repr((name, arguments)).encode())
    batches = np.array_split(np.arange(count), min(count, 20))
    tasks = (delayed(_run)(trial, seed, batch, arguments) for batch in batches)
    return [result for batch in Parallel(-1)(tasks) for result in batch]


def _run(trial: Trial, seed: int, batch: Any, arguments: tuple[object, ...]) -> list[Any]:
    with quietly():
        return [trial(np.random.default_rng([seed, index]), *arguments) for index in batch]


def _with_warning(trial: Trial, *arguments: object) -> tuple[Any, bool]:
    with recording(sh.DataWarning) as caught:
        verdicts = trial(*arguments)
    return verdicts, any(issubclass(each.category, sh.DataWarning) for each in caught)


def quietly() -> AbstractContextManager[None]:
    return warnings.catch_warnings(action="ignore", category=sh.DataWarning)


def recording(
    category: type[Warning] = UserWarning,
) -> AbstractContextManager[list[warnings.WarningMessage]]:
    return warnings.catch_warnings(record=True, action="always", category=category)


def covers(interval: Any, truth: Any) -> Any:
    return (interval.low <= truth) & (truth <= interval.high)


def held(interval: Any, truth: Any) -> Floats:
    """Return 1 where the interval covers, 0 where it misses, and NaN where there is none."""
    return np.where(np.isnan(interval.high), np.nan, covers(interval, truth))


def outcome(is_right: ArrayLike, warned: object, width: ArrayLike = np.nan) -> Floats:
    """Return three rows, with a column for each answer: its verdict, its width and any warning."""
    return np.array(np.broadcast_arrays(np.atleast_1d(is_right), width, bool(warned)), dtype=float)


def censor(lifetimes: Floats, ends: Any, entry: Floats | None = None) -> sh.Lifetimes:
    return sh.Lifetimes(np.minimum(lifetimes, ends), lifetimes <= ends, entry=entry)


def with_weights(data: sh.Lifetimes, weights: Any) -> sh.Lifetimes:
    return sh.Lifetimes.from_intervals(data.left, data.right, entry=data.entry, weights=weights)


def first_entry(data: sh.Lifetimes) -> float:
    return 0 if data.entry is None else float(data.entry.min())
