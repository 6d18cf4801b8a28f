from ..arrays import Floats, Indices, Ints
from ..workspace import Workspace

class Criterion(Workspace): ...

class Likelihood(Criterion):
    def __init__(
        self, edges: Floats, failures: Floats, at_risk: Floats, total_weight: float
    ) -> None: ...

class IntervalLikelihood(Likelihood):
    def __init__(
        self,
        edges: Floats,
        failures: Floats,
        at_risk: Floats,
        total_weight: float,
        lower: Indices,
        upper: Indices,
        weight: Floats,
        risk: Floats | None = None,
    ) -> None: ...

class LeastSquares(Criterion):
    def __init__(self, edges: Floats, jumps: Floats) -> None: ...

def ripples(times: Floats, values: Floats, grid: Indices) -> Floats: ...

class Sketch(Criterion):
    def __init__(
        self,
        edges: Floats,
        at_risk: Floats,
        times: Floats,
        cells: Ints,
        lower: Indices,
        upper: Indices,
        weight: Floats,
        integral: Floats,
        odds: Floats,
    ) -> None: ...
    def tangents(self, cumulative: Floats) -> tuple[float, Floats, Floats]: ...

class Cone(Workspace):
    def __init__(
        self, start: float, end: float, last_falling: float, first_rising: float
    ) -> None: ...
    def weights(self) -> Floats: ...
    def set_weights(self, table: Floats) -> None: ...
    def kinks(self) -> Floats: ...

class StepCone(Cone): ...
class ConvexCone(Cone): ...

class FreeKnotCone(ConvexCone):
    def merge_close_knots(self) -> None: ...

def reduce_support(
    cone: Cone,
    criterion: Criterion,
    tol: float,
    max_iter: int,
    cutoff: float = ...,
    ceiling: float = ...,
) -> tuple[float, float, float, int]: ...
def reduce_on_grid(
    cone: ConvexCone, criterion: Criterion, grid: Floats, refine: bool, tol: float, max_iter: int
) -> tuple[float, bool, int]: ...
def coarsen(
    edges: Floats, mass: Floats, knots: Floats, at_risk: Floats | None = None
) -> tuple[Floats, Floats, Floats]: ...
