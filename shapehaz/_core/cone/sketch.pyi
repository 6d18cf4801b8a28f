from ..arrays import Floats, Indices, Ints
from .criterion import Criterion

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
