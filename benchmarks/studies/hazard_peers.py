"""The smooth hazards of R's mgcv and polspline."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from shapehaz._util.typing import Floats

R_PEERS = {"mgcv": "mgcv", "mgcv_log": "mgcv on log t", "heft": "heft"}
SCRIPT = Path(__file__).with_suffix(".R")
Sample = tuple[Floats, Any]  # times and events


def from_r(peer: str, samples: Sequence[Sample], grid: Floats) -> Floats:
    """Return a row of the hazard for each sample. It is NaN where the peer reports a failure."""
    if not shutil.which("Rscript"):
        raise SystemExit("This study needs R, with its packages mgcv and polspline.")
    parts = [np.concatenate([[time.size], time, event]) for time, event in samples]
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "in"), Path(folder, "out")
        np.concatenate([[grid.size], grid, [len(samples)], *parts]).astype(float).tofile(question)
        subprocess.run(["Rscript", SCRIPT, peer, question, answer], check=True)
        return np.fromfile(answer).reshape(len(samples), grid.size)
