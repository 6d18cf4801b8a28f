"""Other packages' smooth hazards. R's take long, so their answers are kept in build/peers."""

import hashlib
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..report import ROOT
from .designs import Floats

R_PEERS = ("mgcv", "mgcv on log t", "heft")
SCRIPT, CACHE = Path(__file__).with_suffix(".R"), ROOT / "build" / "peers"
Sample = tuple[Floats, Any]  # times and events


def cache_path(samples: Sequence[Sample], grid: Floats) -> tuple[Path, Floats]:
    """Return where R's answer is kept, and the numbers that it is asked."""
    parts = [np.concatenate([[t.size], t, event, [grid.size], grid]) for t, event in samples]
    numbers = np.concatenate([[len(samples)], *parts]).astype(float)
    return (
        CACHE / f"{hashlib.sha256(numbers.tobytes() + SCRIPT.read_bytes()).hexdigest()}.npy",
        numbers,
    )


def from_r(samples: Sequence[Sample], grid: Floats) -> Floats:
    """Return the estimate and its two limits, by sample, peer, those three and time.

    They are NaN where a peer fails or has no limits.
    """
    path, numbers = cache_path(samples, grid)
    if not path.exists():
        if not shutil.which("Rscript"):
            raise SystemExit("This study needs R, with its packages mgcv and polspline.")
        with tempfile.TemporaryDirectory() as folder:
            question, answer = Path(folder, "in"), Path(folder, "out")
            numbers.tofile(question)
            subprocess.run(["Rscript", SCRIPT, question, answer], check=True)
            CACHE.mkdir(parents=True, exist_ok=True)
            np.save(path, np.fromfile(answer).reshape(len(samples), len(R_PEERS), 3, -1))
    return np.asarray(np.load(path))


def from_lifelines(sample: Sample, grid: Floats) -> Floats:
    """Fit `SplineFitter`, with its knots at the failures' extremes and quartiles.

    Its hazard can be negative, and is then raised to a thousandth of the mean rate.
    """
    from lifelines import SplineFitter
    from lifelines.exceptions import ConvergenceError

    time, event = sample
    fitter = SplineFitter(np.quantile(time[event], np.linspace(0, 1, 5)))
    with warnings.catch_warnings(action="ignore"):
        try:
            fitter.fit(time, event, timeline=[1.0])
        # The last is its own slip, after a Hessian that cannot be inverted.
        except (ConvergenceError, np.linalg.LinAlgError, UnboundLocalError):
            return np.full(grid.size, np.nan)
        hazard = np.asarray(fitter.hazard_at_times(np.minimum(grid, time.max())))
    return np.asarray(np.maximum(hazard, event.sum() / time.sum() / 1000))


def mgcv_seconds(sample: Sample, grid: Floats) -> float | None:
    """Return the best time of a fit and its limits, measured inside R, or None without R."""
    if not shutil.which("Rscript"):
        return None
    definitions = SCRIPT.read_text().partition("# As a program")[0]
    columns = ", ".join(f"c({', '.join(map(str, np.asarray(x, float)))})" for x in (*sample, grid))
    program = (
        f"{definitions}\ncolumns <- list({columns})\n"
        "cat(min(replicate(6, system.time(for (i in 1:5) do.call(peers$mgcv, columns))[3])) / 5)"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "time.R").write_text(program)
        return float(subprocess.check_output(["Rscript", Path(folder, "time.R")], text=True))
