"""The one driver of all resampling."""

from collections.abc import Callable
from numbers import Integral

import numpy as np

from .._core.threads import alone
from .._util.options import check_count
from .._util.progress import counting, progress_bar
from .._util.typing import Floats, Seed

Statistic = Callable[[np.random.Generator], Floats | float]

# Resamples that share a random stream and a task. Fixed, so that no result depends on the jobs.
_BATCH = 20


def resample(
    statistic: Statistic, n_resamples: int, rng: Seed, n_jobs: int | None, progress: bool
) -> Floats:
    """Stack the values of `statistic`, which draws its own resample from the generator it gets.

    Threads are the default, as the kernels release the GIL. Under ``joblib.parallel_config``
    any backend works, so `statistic` must pickle.
    """
    from joblib import Parallel, delayed

    count = check_count("n_resamples", n_resamples)
    is_integer = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and not (is_integer and n_jobs != 0):
        raise ValueError(f"n_jobs must be None, a count, or -1 for all cores, not {n_jobs!r}.")
    sizes = np.diff([*range(0, count, _BATCH), count])
    entropy = np.random.default_rng(rng).integers(2**63, size=2)
    seeds = np.random.SeedSequence(entropy.tolist()).spawn(sizes.size)
    tasks = (delayed(_run_batch)(statistic, *task) for task in zip(seeds, sizes, strict=True))
    # Bigger tasks would only delay Ctrl-C and the progress bar.
    options = {"prefer": "threads", "batch_size": 1}
    try:
        parallel = Parallel(n_jobs, return_as="generator", **options)
    except ValueError:  # "multiprocessing", for one, returns all its results at once
        parallel = Parallel(n_jobs, **options)
    batches = []
    with progress_bar(progress), counting("resample", count) as advance:
        for batch in parallel(tasks):
            batches.append(batch)
            advance(len(batch))
    return np.concatenate(batches)


def _run_batch(statistic: Statistic, seed: np.random.SeedSequence, size: int) -> Floats:
    rng = np.random.default_rng(seed)
    with alone():
        return np.array([statistic(rng) for _ in range(size)])
