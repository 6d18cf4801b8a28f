from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Ints
from ..workspace import Workspace

def innermost_intervals(
    left: Floats, right: Floats, closed_left: bool
) -> tuple[Ints, Ints, Ints, Ints]: ...

class Mixture(Workspace):
    def set_rows(
        self,
        n_cells: int,
        lower: Ints,
        upper: Ints,
        weight: Floats | None,
        cost: Floats | None = None,
    ) -> Self: ...
    def set_masses(self, mass: Floats) -> None: ...
    def masses(self) -> Floats: ...

class Increments(Mixture):
    def set_risks(self, lower: Ints, upper: Ints, weight: Floats, risk: Floats) -> None: ...
    def gains(self) -> Floats: ...

@final
class Tilting:
    def __init__(
        self, n_cells: int, lower: Ints, upper: Ints, weight: Floats | None, first: int, after: int
    ) -> None: ...
    def maximise(
        self, multiplier: float, start: Floats, tol: float, max_iter: int
    ) -> tuple[Floats, float, int, float]: ...

def potentials(lower: Indices, upper: Indices, conductance: Floats, sources: Floats) -> Floats: ...

METHODS: tuple[str, ...]
RULES: tuple[str, ...]

def certify(mixture: Mixture) -> tuple[float, float]: ...
def maximise(
    mixture: Mixture,
    method: str,
    rule: str,
    tol: float,
    max_iter: int,
    is_warm: bool,
    history: list[tuple[float, float]] | None = None,
) -> tuple[float, bool, int, float]: ...
def weighted_error(
    lower: Ints,
    upper: Ints,
    weight: Floats,
    mass: Floats,
    importance: Floats,
    draws: NDArray[np.int64],
    row_of_subject: Indices | None,
    tol: float,
    max_iter: int,
) -> tuple[float, float]: ...
