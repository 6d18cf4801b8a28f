from ..arrays import Floats, Indices
from ..workspace import Workspace
from .binned import BinnedLikelihood

class Family(Workspace):
    def __len__(self) -> int: ...
    def fit(
        self,
        log_priors: Floats,
        best: float,
        log_weights: Floats,
        log_hazards: Floats,
        stand_in: BinnedLikelihood | None = None,
    ) -> tuple[Floats, float]: ...
    def tangent(self, model: int, mode: Floats) -> tuple[Floats, Floats, Floats, Floats]: ...
    def draw(
        self, modes: Floats, counts: Indices, normals: Floats, done: int, draws: Floats
    ) -> int: ...
