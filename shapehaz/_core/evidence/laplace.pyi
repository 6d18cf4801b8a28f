from ..arrays import Floats, Indices
from ..workspace import Workspace

class Family(Workspace):
    def __len__(self) -> int: ...
    def fit(
        self, log_priors: Floats, best: float, log_weights: Floats, log_hazards: Floats
    ) -> tuple[Floats, float]: ...
    def draw(
        self, modes: Floats, counts: Indices, normals: Floats, done: int, draws: Floats
    ) -> int: ...
