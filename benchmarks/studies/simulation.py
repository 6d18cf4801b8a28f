"""Running replicates on all cores, and reporting them with their Monte Carlo error."""

import warnings
import zlib
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import shapehaz as sh


def replicate(trial, count, *arguments):
    """Stack trial(rng, *arguments). The seed follows from the trial's name and arguments."""
    seed = zlib.crc32(repr((trial.__name__, arguments)).encode())
    batches = np.array_split(np.arange(count), min(count, 20))
    tasks = (delayed(_run)(trial, seed, batch, arguments) for batch in batches)
    return np.concatenate(Parallel(-1)(tasks))


def _run(trial, seed, batch, arguments):
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        rows = [trial(np.random.default_rng([seed, index]), *arguments) for index in batch]
    return np.array(rows, dtype=float)


def mean_and_error(values, digits=3):
    values = np.asarray(values)
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(values.size):.{digits}f}"


def covers(interval: sh.ConfidenceInterval, truth: Any) -> Any:
    return (interval.low <= truth) & (truth <= interval.high)


def censor(lifetimes, limits):
    return sh.Lifetimes(np.minimum(lifetimes, limits), lifetimes <= limits)
